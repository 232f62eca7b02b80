//! The object catalogue. `list.rs` describes each family once; the compiler expands that into the
//! tables below, so neither the descriptions nor the names reach a firmware image.

/// Declares `Object`. A line is a variant, its name, and the [`Entry`] of each of its members.
macro_rules! catalogue {
    (@place $field:ident: $ty:ident) => { $field.index() };
    (@place $major:ident: $_ty:ident, $minor:ident: $ty:ident) => {
        $major.index() * $ty::ALL.len() + $minor.index()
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

        enum Family {
            $($variant,)*
        }

        /// The number of members of each family.
        pub(super) const SIZES: &[usize] = &[$(1 $($(* $ty::ALL.len())+)?,)*];

        /// The index of each family's first member.
        static FIRST: [u16; SIZES.len()] =
            [$(super::sum(SIZES.split_at(Family::$variant as usize).0) as u16,)*];

        pub(super) const fn expand() -> [Object; super::COUNT] {
            let mut all = [Object::Clock; super::COUNT];
            $(
                let (start, size) = (FIRST[Family::$variant as usize] as usize, SIZES[Family::$variant as usize]);
                let mut n = 0;
                while n < size {
                    $(
                        let stride = size;
                        $(
                            let stride = stride / $ty::ALL.len();
                            let $field = $ty::ALL[n / stride % $ty::ALL.len()];
                        )+
                    )?
                    all[start + n] = Object::$variant $(($($field),+))?;
                    n += 1;
                }
            )*
            all
        }

        impl Object {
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

/// A logical name in 32 bits. A is 0 or 1 and F is 255 throughout, and D is below 128, so A takes
/// the top bit of D.
const fn pack(obis: Obis) -> Option<u32> {
    match obis.to_bytes() {
        [a @ 0..=1, b, c, d @ 0..=127, e, 255] => Some(u32::from_be_bytes([b, c, a << 7 | d, e])),
        _ => None,
    }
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

    const fn set(&mut self, index: usize, value: T, fingerprint: u64) {
        let mut place = 0;
        while place < self.count && self.fingerprints[place] != fingerprint {
            place += 1;
        }
        if place == self.count {
            (self.values[place], self.fingerprints[place]) = (value, fingerprint);
            self.count += 1;
        }
        self.places[index] = place as u8;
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
    names: [u32; COUNT],
    assumed: [Assumed; COUNT],
    shapes: Shared<Shape>,
    usages: Shared<Usage>,
}

const TABLES: Tables = {
    let mut tables = Tables {
        objects: list::expand(),
        names: [0; COUNT],
        assumed: [Assumed::NONE; COUNT],
        shapes: Shared::new(Object::Clock.entry().shape),
        usages: Shared::new(Object::Clock.entry().usage),
    };
    let mut n = 0;
    while n < COUNT {
        let entry::Entry { name: [a, b, c, d, e], shape, usage, assumed } =
            tables.objects[n].entry();
        tables.assumed[n] = assumed;
        let packed = pack(Obis::new(a, b, c, d, e, 255));
        assert!(packed.is_some(), "a logical name does not fit the packed form");
        if let Some(name) = packed {
            tables.names[n] = name;
        }
        tables.shapes.set(n, shape, shape.fingerprint());
        tables.usages.set(n, usage, usage.fingerprint());
        n += 1;
    }
    tables
};

static OBJECTS: [Object; COUNT] = TABLES.objects;
static NAMES: [u32; COUNT] = TABLES.names;
static ASSUMED: [Assumed; COUNT] = TABLES.assumed;
static SHAPE_OF: [u8; COUNT] = TABLES.shapes.places;
static SHAPES: [Shape; TABLES.shapes.count] = TABLES.shapes.distinct();
static USAGE_OF: [u8; COUNT] = TABLES.usages.places;
static USAGES: [Usage; TABLES.usages.count] = TABLES.usages.distinct();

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
        let name = pack(obis)?;
        OBJECTS.get(NAMES.iter().position(|&it| it == name)?).copied()
    }

    /// Its logical name. [`Profile::obis`](crate::Profile::obis) also heeds overrides.
    pub const fn obis(self) -> Obis {
        let [b, c, d, e] = NAMES[self.index()].to_be_bytes();
        Obis::new(d >> 7, b, c, d & 0x7F, e, 255)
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
        &SHAPES[SHAPE_OF[self.index()] as usize]
    }

    pub(crate) const fn usage(self) -> &'static Usage {
        &USAGES[USAGE_OF[self.index()] as usize]
    }
}
