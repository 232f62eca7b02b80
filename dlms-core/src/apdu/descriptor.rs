//! What the logical-name services share: identifiers, references to objects, and blocks.

use core::fmt;

use crate::{Data, Obis};

/// `Invoke-Id-And-Priority`: pairs a response with its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct InvokeId(pub u8);

transparent!(InvokeId);

impl InvokeId {
    /// The byte for the low four bits of `id`, of a confirmed service with normal priority.
    pub const fn new(id: u8) -> Self {
        Self(id & 0x0F | 0x40)
    }

    /// Sets whether the service class asks for a response.
    #[must_use]
    pub const fn with_confirmed(self, confirmed: bool) -> Self {
        Self(self.0 & !0x40 | (confirmed as u8) << 6)
    }

    /// Sets whether the priority is high.
    #[must_use]
    pub const fn with_high_priority(self, high: bool) -> Self {
        Self(self.0 & !0x80 | (high as u8) << 7)
    }

    /// The identifier, 0 to 15.
    pub const fn id(self) -> u8 {
        self.0 & 0x0F
    }

    /// Whether the service class asks for a response.
    pub const fn is_confirmed(self) -> bool {
        self.0 & 0x40 != 0
    }

    /// Whether the priority is high.
    pub const fn is_high_priority(self) -> bool {
        self.0 & 0x80 != 0
    }
}

/// `Long-Invoke-Id-And-Priority`, of notifications and the ACCESS service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LongInvokeId(pub u32);

transparent!(LongInvokeId);

impl LongInvokeId {
    /// The identifier, in 24 bits.
    pub const fn id(self) -> u32 {
        self.0 & 0x00FF_FFFF
    }

    /// Whether the response is to repeat the request's specification.
    pub const fn is_self_descriptive(self) -> bool {
        self.0 & 1 << 28 != 0
    }

    /// Whether processing stops at the first error.
    pub const fn breaks_on_error(self) -> bool {
        self.0 & 1 << 29 != 0
    }

    /// Whether the service class asks for a response.
    pub const fn is_confirmed(self) -> bool {
        self.0 & 1 << 30 != 0
    }

    /// Whether the priority is high.
    pub const fn is_high_priority(self) -> bool {
        self.0 & 1 << 31 != 0
    }
}

macro_rules! member {
    ($(#[$meta:meta])* $name:ident) => {
        sequence! {
            $(#[$meta])*
            #[derive(Eq, Hash)]
            #[cfg_attr(feature = "defmt", derive(defmt::Format))]
            $name {
                /// The number of the object's interface class.
                class_id: u16,
                /// The object's logical name.
                obis: Obis,
                /// The number within the class, from 1. Manufacturers' own are negative.
                index: i8,
            }
        }

        impl $name {
            /// Number `index` of the object `obis` of class `class_id`.
            pub const fn new(class_id: u16, obis: Obis, index: i8) -> Self {
                Self { class_id, obis, index }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}:{} (class {})", self.obis, self.index, self.class_id)
            }
        }
    };
}

member! {
    /// `Cosem-Attribute-Descriptor`: one attribute of one object. Index 0 stands for all of them.
    Attribute
}

member! {
    /// `Cosem-Method-Descriptor`: one method of one object.
    Method
}

sequence! {
    /// `Selective-Access-Descriptor`: which part of an attribute is meant.
    Selection<'a> {
        /// The kind of selection, as the interface class numbers them.
        selector: u8,
        /// Its parameters.
        parameters: Data<'a>,
    }
}

sequence! {
    /// `Cosem-Attribute-Descriptor-With-Selection`.
    SelectedAttribute<'a> {
        /// The attribute.
        attribute: Attribute,
        /// The part of it, or none for the whole.
        selection: Option<Selection<'a>>,
    }
}

impl From<Attribute> for SelectedAttribute<'_> {
    fn from(attribute: Attribute) -> Self {
        Self { attribute, selection: None }
    }
}

sequence! {
    /// `DataBlock-SA`: a part of a value too long for one SET or ACTION APDU.
    DataBlock<'a> {
        /// Whether this part ends the value.
        last: bool,
        /// The part's number, from 1.
        number: u32,
        /// The part of the encoded value.
        data: &'a [u8],
    }
}
