//! Collections of objects, and the environment that they make for each other.

use dlms_core::apdu::{Attribute, DataAccessResult, Method, Selection};
use dlms_core::{Data, Instant, Obis, Writer};

use crate::{Class, Cursor, Environment, LocalTime, Object, Reply};

/// The objects of a [`LogicalDevice`](crate::LogicalDevice), by their places from 0.
///
/// It is implemented for one [`Object`], for arrays and slices of them (which may be
/// `&mut dyn Object`), for tuples of any of these, and by [`objects!`](crate::objects) for a struct.
pub trait Objects {
    /// The number of objects.
    fn count(&self) -> usize;

    /// The object at a place.
    fn object(&self, place: usize) -> Option<&dyn Object>;

    /// Calls `borrower` with the object at a place, if there is one, and with all the others.
    fn lend(&mut self, place: usize, borrower: &mut dyn FnMut(&mut dyn Object, &mut dyn Objects));
}

impl<T: Object> Objects for T {
    fn count(&self) -> usize {
        1
    }

    fn object(&self, place: usize) -> Option<&dyn Object> {
        (place == 0).then_some(self)
    }

    fn lend(&mut self, place: usize, borrower: &mut dyn FnMut(&mut dyn Object, &mut dyn Objects)) {
        if place == 0 {
            borrower(self, &mut parts(&mut []));
        }
    }
}

impl<T: Object> Objects for &mut [T] {
    fn count(&self) -> usize {
        self.len()
    }

    fn object(&self, place: usize) -> Option<&dyn Object> {
        Some(self.get(place)?)
    }

    fn lend(&mut self, place: usize, borrower: &mut dyn FnMut(&mut dyn Object, &mut dyn Objects)) {
        if let Some((mut before, [object, after @ ..])) = self.split_at_mut_checked(place) {
            borrower(object, &mut parts(&mut [&mut before, &mut &mut *after]));
        }
    }
}

impl<T: Object, const N: usize> Objects for [T; N] {
    fn count(&self) -> usize {
        N
    }

    fn object(&self, place: usize) -> Option<&dyn Object> {
        Some(self.get(place)?)
    }

    fn lend(&mut self, place: usize, borrower: &mut dyn FnMut(&mut dyn Object, &mut dyn Objects)) {
        self.as_mut_slice().lend(place, borrower);
    }
}

/// Several collections, one after the other.
impl Objects for &mut [&mut dyn Objects] {
    fn count(&self) -> usize {
        self.iter().map(|part| part.count()).sum()
    }

    fn object(&self, mut place: usize) -> Option<&dyn Object> {
        for part in self.iter() {
            match place.checked_sub(part.count()) {
                Some(rest) => place = rest,
                None => return part.object(place),
            }
        }
        None
    }

    fn lend(
        &mut self,
        mut place: usize,
        borrower: &mut dyn FnMut(&mut dyn Object, &mut dyn Objects),
    ) {
        let mut index = 0;
        while let Some((before, [part, after @ ..])) = self.split_at_mut_checked(index) {
            let Some(rest) = place.checked_sub(part.count()) else {
                return part.lend(place, &mut |object, others| {
                    borrower(
                        object,
                        &mut parts(&mut [&mut parts(before), others, &mut parts(after)]),
                    );
                });
            };
            (place, index) = (rest, index + 1);
        }
    }
}

fn parts<'a, 'b>(parts: &'a mut [&'b mut dyn Objects]) -> impl Objects + use<'a, 'b> {
    parts
}

/// Implements [`Objects`] for a struct, from the names of the fields that are objects or
/// collections of them.
///
/// ```
/// use dlms_cosem_objects::{clock::Clock, objects, register::Register};
///
/// struct Meter {
///     clock: Clock,
///     energy: [Register<u32>; 2],
/// }
/// objects!(Meter { clock, energy });
///
/// // Generic parameters go in brackets.
/// struct Extended<O> {
///     meter: Meter,
///     more: O,
/// }
/// objects!(impl[O: dlms_cosem_objects::Objects] Extended<O> { meter, more });
/// ```
#[macro_export]
macro_rules! objects {
    (impl[$($generics:tt)*] $name:ty { $($field:tt),+ $(,)? }) => {
        impl<$($generics)*> $crate::Objects for $name {
            fn count(&self) -> usize {
                0 $(+ $crate::Objects::count(&self.$field))+
            }

            fn object(&self, mut place: usize) -> ::core::option::Option<&dyn $crate::Object> {
                for part in [$(&self.$field as &dyn $crate::Objects),+] {
                    match place.checked_sub(part.count()) {
                        ::core::option::Option::Some(rest) => place = rest,
                        ::core::option::Option::None => return part.object(place),
                    }
                }
                ::core::option::Option::None
            }

            fn lend(
                &mut self,
                place: usize,
                borrower: &mut dyn FnMut(&mut dyn $crate::Object, &mut dyn $crate::Objects),
            ) {
                let mut parts: &mut [&mut dyn $crate::Objects] = &mut [$(&mut self.$field),+];
                $crate::Objects::lend(&mut parts, place, borrower);
            }
        }
    };
    ($name:ty { $($field:tt),+ $(,)? }) => {
        $crate::objects!(impl[] $name { $($field),+ });
    };
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($name:ident $field:tt)*] $next:ident $next_field:tt $($rest:tt)*) => {
        objects!(impl[$($name: Objects,)* $next: Objects] ($($name,)* $next,) {
            $($field,)* $next_field
        });
        tuples!([$($name $field)* $next $next_field] $($rest)*);
    };
}
tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);

macro_rules! pointers {
    ($($(#[$meta:meta])* $pointer:ty,)*) => {$(
        $(#[$meta])*
        impl<T: Object + ?Sized> Object for $pointer {
            fn class(&self) -> Class {
                T::class(self)
            }

            fn logical_name(&self) -> Obis {
                T::logical_name(self)
            }

            fn get(&mut self, index: i8, reply: &mut Reply<'_, '_>) -> Outcome {
                T::get(self, index, reply)
            }

            fn selectors(&self, index: i8) -> &'static [i8] {
                T::selectors(self, index)
            }

            fn select(&mut self, index: i8, by: Selection<'_>, reply: &mut Reply<'_, '_>) -> Outcome {
                T::select(self, index, by, reply)
            }

            fn set(&mut self, index: i8, value: Data<'_>, around: &mut dyn Environment) -> Outcome {
                T::set(self, index, value, around)
            }

            fn action(
                &mut self,
                index: i8,
                parameters: Data<'_>,
                reply: &mut Reply<'_, '_>,
                around: &mut dyn Environment,
            ) -> Outcome {
                T::action(self, index, parameters, reply, around)
            }

            fn advance(&mut self, around: &mut dyn Environment) -> Option<Instant> {
                T::advance(self, around)
            }

            fn time_at(&self, now: Instant) -> Option<LocalTime> {
                T::time_at(self, now)
            }
        }
    )*};
}

pointers! {
    &mut T,
    #[cfg(feature = "alloc")]
    alloc::boxed::Box<T>,
}

type Outcome = Result<(), DataAccessResult>;

/// Some objects at one instant.
pub(super) struct Neighbours<'a> {
    pub(super) objects: &'a mut dyn Objects,
    pub(super) now: Instant,
}

impl Neighbours<'_> {
    fn all(&self) -> impl Iterator<Item = &dyn Object> {
        (0..).map_while(|place| self.objects.object(place))
    }

    fn with(
        &mut self,
        class_id: u16,
        obis: Obis,
        task: &mut dyn FnMut(&mut dyn Object, &mut dyn Environment) -> Outcome,
    ) -> Outcome {
        let mut outcome = Err(DataAccessResult::OBJECT_UNDEFINED);
        let (place, now) = (self.all().position(|object| object.logical_name() == obis), self.now);
        self.objects.lend(place.unwrap_or(usize::MAX), &mut |object, objects| {
            outcome = match object.class().id() == class_id {
                true => task(object, &mut Neighbours { objects, now }),
                false => Err(DataAccessResult::OBJECT_CLASS_INCONSISTENT),
            };
        });
        outcome
    }

    pub(super) fn select(
        &mut self,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        let Attribute { class_id, obis, index } = attribute;
        self.with(class_id, obis, &mut |object, _| match selection {
            Some(selection) => object.select(index, selection, reply),
            None if index == 1 => reply.value(obis),
            None => object.get(index, reply),
        })
    }

    pub(super) fn call(
        &mut self,
        method: Method,
        parameters: Data<'_>,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        self.with(method.class_id, method.obis, &mut |object, environment| {
            object.action(method.index, parameters.strict(), reply, environment)
        })
    }

    /// Clocks go first and profiles last, so that a row holds what its period ended with.
    pub(super) fn advance(&mut self) -> Option<Instant> {
        let turn = |object: &dyn Object| match object.class().id() {
            8 => 0,
            7 => 2,
            _ => 1,
        };
        let (mut deadline, now) = (None::<Instant>, self.now);
        for round in 0..3 {
            for place in 0..self.objects.count() {
                if self.objects.object(place).map(turn) == Some(round) {
                    self.objects.lend(place, &mut |object, objects| {
                        if let Some(next) = object.advance(&mut Neighbours { objects, now }) {
                            deadline = Some(deadline.map_or(next, |other| other.min(next)));
                        }
                    });
                }
            }
        }
        deadline
    }
}

impl Environment for Neighbours<'_> {
    fn now(&self) -> Instant {
        self.now
    }

    fn time(&self) -> Option<LocalTime> {
        self.all().find_map(|object| object.time_at(self.now))
    }

    fn get(&mut self, attribute: Attribute, reply: &mut Reply<'_, '_>) -> Outcome {
        self.select(attribute, None, reply)
    }

    fn set(&mut self, attribute: Attribute, value: Data<'_>) -> Outcome {
        self.with(attribute.class_id, attribute.obis, &mut |object, environment| {
            object.set(attribute.index, value.strict(), environment)
        })
    }

    fn action(&mut self, method: Method, parameters: Data<'_>) -> Outcome {
        let (mut nowhere, mut cursor) = (Writer::new(&mut []), Cursor::default());
        self.call(method, parameters, &mut Reply::new(&mut nowhere, &mut cursor))
    }
}
