//! The object catalogue. `list.rs` describes each family once; the compiler expands that into the
//! tables below, so neither the descriptions nor the names reach a firmware image.

/// Declares `Object`. A line is a variant, its name, and the [`Entry`] of each of its members.
macro_rules! catalogue {
    (@place $field:ident: $ty:ident) => { $field.index() };
    (@place $major:ident: $_ty:ident, $minor:ident: $ty:ident) => {
        $major.index() * $ty::ALL.len() + $minor.index()
    };
    (@member $variant:ident $place:ident) => { Self::$variant };
    (@member $variant:ident $place:ident $ty:ident) => { Self::$variant($ty::ALL[$place]) };
    (@member $variant:ident $place:ident $major:ident, $minor:ident) => {
        Self::$variant($major::ALL[$place / $minor::ALL.len()], $minor::ALL[$place % $minor::ALL.len()])
    };
    ($($(#[$meta:meta])* $variant:ident $(($($field:ident: $ty:ident),+))? $name:literal => $entry:expr;)*) => {
        /// An object of the profile: its family, and which member of the family it is.
        ///
        /// It displays as its English name. Ask a [`Profile`](crate::Profile) whether a meter has
        /// it, and for what depends on the model.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        pub enum Object {
            $(#[doc = concat!($name, ".")] $(#[$meta])* $variant $(($($ty),+))?,)*
        }

        #[derive(Clone, Copy)]
        enum Family {
            $($variant,)*
        }

        static FAMILIES: [Family; SIZES.len()] = [$(Family::$variant,)*];

        /// The number of members of each family.
        pub(super) const SIZES: &[usize] = &[$(1 $($(* $ty::ALL.len())+)?,)*];

        /// The index of each family's first member.
        static FIRST: [u16; SIZES.len()] =
            [$(super::sum(SIZES.split_at(Family::$variant as usize).0) as u16,)*];

        impl Object {
            /// The object at a place in [`all`](Self::all), without that table, which takes 2 KB.
            #[doc(hidden)]
            pub const fn at(index: usize) -> Option<Self> {
                if index >= super::COUNT {
                    return None;
                }
                let (mut family, mut step) = (0, FIRST.len().next_power_of_two());
                while step > 1 {
                    step /= 2;
                    if family + step < FIRST.len() && FIRST[family + step] as usize <= index {
                        family += step;
                    }
                }
                let member = index - FIRST[family] as usize;
                Some(match FAMILIES[family] {
                    $(Family::$variant => catalogue!(@member $variant member $($($ty),+)?),)*
                })
            }

            /// Its place in [`all`](Self::all), which is the order of object lists.
            ///
            /// A later release may add objects anywhere: store the logical name, not this.
            pub const fn index(self) -> usize {
                let family = match self {
                    $(Self::$variant { .. } => Family::$variant,)*
                };
                FIRST[family as usize] as usize + self.member()
            }

            /// Its place in its family. Apart from `index`, it has one arm for each kind of member.
            #[inline(never)]
            const fn member(self) -> usize {
                match self {
                    $($(Self::$variant($($field),+) => catalogue!(@place $($field: $ty),+),)?)*
                    _ => 0,
                }
            }

            pub(super) const fn entry(self) -> Entry {
                match self {
                    $(Self::$variant $(($($field),+))? => $entry,)*
                }
            }
        }

        impl core::fmt::Display for Object {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                match self {
                    $(Self::$variant $(($($field),+))? => write!(f, $name),)*
                }
            }
        }
    };
}

mod entry;
mod list;

use dlms_core::Obis;
use dlms_core::apdu::{Attribute, Method};
use dlms_cosem_objects::Class;

pub use entry::Assumed;
use entry::CLASSES;
pub(crate) use entry::{Audience, KILO, Shape, Usage};
pub use list::Object;

const fn sum(mut sizes: &[usize]) -> usize {
    let mut sum = 0;
    while let [size, rest @ ..] = sizes {
        (sum, sizes) = (sum + *size, rest);
    }
    sum
}

const COUNT: usize = sum(list::SIZES);

/// Groups C to E of a logical name, with A in the top bit of D, and B apart. A is 0 or 1, D is below
/// 128 and F is 255 throughout.
const fn pack(obis: Obis) -> Option<([u8; 3], u8)> {
    match obis.to_bytes() {
        [a @ 0..=1, b, c, d @ 0..=127, e, 255] => Some(([c, a << 7 | d, e], b)),
        _ => None,
    }
}

/// What many objects have in common: the places of a shape and a usage, and group B of the name.
#[derive(Clone, Copy)]
struct Kind {
    shape: u8,
    usage: u8,
    b: u8,
}

/// The distinct values among those of the objects, and each object's place among them.
struct Shared<T> {
    values: [T; 256],
    fingerprints: [u64; 256],
    count: usize,
    places: [u8; COUNT],
}

impl<T: Copy> Shared<T> {
    const fn new(any: T) -> Self {
        Self { values: [any; 256], fingerprints: [0; 256], count: 0, places: [0; COUNT] }
    }

    const fn set(&mut self, index: usize, value: T, fingerprint: u64) -> u8 {
        let mut place = 0;
        while place < self.count && self.fingerprints[place] != fingerprint {
            place += 1;
        }
        if place == self.count {
            (self.values[place], self.fingerprints[place]) = (value, fingerprint);
            self.count += 1;
        }
        self.places[index] = place as u8;
        place as u8
    }

    const fn distinct<const N: usize>(&self) -> [T; N] {
        match self.values.first_chunk() {
            Some(values) => *values,
            None => unreachable!(),
        }
    }
}

/// What the compiler works out. Only the statics below are kept.
struct Tables {
    objects: [Object; COUNT],
    names: [[u8; 3]; COUNT],
    assumed: [Assumed; COUNT],
    shapes: Shared<Shape>,
    usages: Shared<Usage>,
    kinds: Shared<Kind>,
}

const TABLES: Tables = {
    let mut tables = Tables {
        objects: [Object::Clock; COUNT],
        names: [[0; 3]; COUNT],
        assumed: [Assumed::NONE; COUNT],
        shapes: Shared::new(Object::Clock.entry().shape),
        usages: Shared::new(Object::Clock.entry().usage),
        kinds: Shared::new(Kind { shape: 0, usage: 0, b: 0 }),
    };
    let mut n = 0;
    while let Some(object) = Object::at(n) {
        let entry::Entry { name: [a, b, c, d, e], shape, usage, assumed } = object.entry();
        (tables.objects[n], tables.assumed[n]) = (object, assumed);
        let packed = pack(Obis::new(a, b, c, d, e, 255));
        assert!(packed.is_some(), "a logical name does not fit the packed form");
        if let Some((name, _)) = packed {
            tables.names[n] = name;
        }
        let shape = tables.shapes.set(n, shape, shape.fingerprint());
        let usage = tables.usages.set(n, usage, usage.fingerprint());
        let fingerprint = u32::from_le_bytes([shape, usage, b, 0]) as u64;
        tables.kinds.set(n, Kind { shape, usage, b }, fingerprint);
        n += 1;
    }
    tables
};

static OBJECTS: [Object; COUNT] = TABLES.objects;
static NAMES: [[u8; 3]; COUNT] = TABLES.names;
static ASSUMED: [Assumed; COUNT] = TABLES.assumed;
static KIND_OF: [u8; COUNT] = TABLES.kinds.places;
static KINDS: [Kind; TABLES.kinds.count] = TABLES.kinds.distinct();
static SHAPES: [Shape; TABLES.shapes.count] = TABLES.shapes.distinct();
static USAGES: [Usage; TABLES.usages.count] = TABLES.usages.distinct();

const fn kind(index: usize) -> &'static Kind {
    &KINDS[KIND_OF[index] as usize]
}

impl Object {
    /// The number of objects, over all models.
    #[doc(hidden)]
    pub const COUNT: usize = COUNT;

    /// Every object of every model, in the order of object lists.
    pub const fn all() -> &'static [Self] {
        &OBJECTS
    }

    /// The object with this logical name, on whichever model has it.
    pub fn find(obis: Obis) -> Option<Self> {
        let (name, b) = pack(obis)?;
        Self::at((0..COUNT).find(|&index| NAMES[index] == name && kind(index).b == b)?)
    }

    /// Its logical name. [`Profile::obis`](crate::Profile::obis) also heeds overrides.
    pub const fn obis(self) -> Obis {
        let index = self.index();
        let [c, d, e] = NAMES[index];
        Obis::new(d >> 7, kind(index).b, c, d & 0x7F, e, 255)
    }

    /// The number of its interface class.
    pub const fn class_id(self) -> u16 {
        self.class().id()
    }

    /// Its interface class. No public document states a version.
    pub const fn class(self) -> Class {
        CLASSES[self.shape().class as usize]
    }

    /// The version of its interface class.
    pub const fn version(self) -> u8 {
        self.class().version()
    }

    /// The number of its attributes.
    pub const fn attribute_count(self) -> u8 {
        self.class().attributes()
    }

    /// The number of its methods.
    pub const fn method_count(self) -> u8 {
        self.class().methods()
    }

    /// The descriptor of one of its attributes.
    pub const fn attribute(self, index: i8) -> Attribute {
        Attribute::new(self.class_id(), self.obis(), index)
    }

    /// The descriptor of one of its methods.
    pub const fn method(self, index: i8) -> Method {
        Method::new(self.class_id(), self.obis(), index)
    }

    /// Which facts about it are assumptions on the models of Annex B.
    /// [`Profile::assumed`](crate::Profile::assumed) knows the totaliser too.
    pub const fn assumed(self) -> Assumed {
        ASSUMED[self.index()]
    }

    /// `==`, of which each crate that uses it would add a large copy to a firmware image.
    pub(crate) const fn is(self, other: Self) -> bool {
        self.index() == other.index()
    }

    pub(crate) const fn shape(self) -> &'static Shape {
        &SHAPES[kind(self.index()).shape as usize]
    }

    pub(crate) const fn usage(self) -> &'static Usage {
        &USAGES[kind(self.index()).usage as usize]
    }
}
