//! Declarations that several modules share.

/// A small enumeration whose variants each have a number and a text. An `open` one may gain
/// variants, so the type of its `ALL` does not count them.
macro_rules! members {
    (@all [] $count:expr, $all:expr) => {
        /// Every one, in order.
        pub const ALL: [Self; $count] = $all;
    };
    (@all [open] $count:expr, $all:expr) => {
        /// Every one, in order. A later release may add more.
        pub const ALL: &'static [Self] = &$all;
    };
    ($(#[$meta:meta])* open $name:ident, $($rest:tt)*) => {
        members!(@declare [open] $(#[$meta])* #[non_exhaustive] $name, $($rest)*);
    };
    ($(#[$meta:meta])* $name:ident, $($rest:tt)*) => {
        members!(@declare [] $(#[$meta])* $name, $($rest)*);
    };
    (@declare $kind:tt $(#[$meta:meta])* $name:ident, $(#[$number_meta:meta])* $number:ident {
        $($(#[$variant_meta:meta])* $variant:ident = $code:literal $text:literal,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        pub enum $name {
            $(
                #[doc = concat!("Number ", $code, ", \"", $text, "\".")]
                $(#[$variant_meta])*
                #[cfg_attr(feature = "serde", serde(rename = $text))]
                $variant,
            )*
        }

        impl $name {
            members!(@all $kind [$($code),*].len(), [$(Self::$variant),*]);

            /// Its place in [`ALL`](Self::ALL), from 0.
            pub const fn index(self) -> usize {
                self as usize
            }

            $(#[$number_meta])*
            pub const fn $number(self) -> u8 {
                match self {
                    $(Self::$variant => $code,)*
                }
            }

            /// The one with this number.
            pub const fn new($number: u8) -> Option<Self> {
                match $number {
                    $($code => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// Its name, as it displays.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.name())
            }
        }

        /// Parses the name, in either case.
        impl core::str::FromStr for $name {
            type Err = $crate::ParseNameError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let found = Self::ALL.iter().copied().find(|it| it.name().eq_ignore_ascii_case(text));
                found.ok_or($crate::ParseNameError(&[$($text),*]))
            }
        }
    };
}

/// A set of flags in one byte.
macro_rules! flags {
    ($(#[$meta:meta])* $name:ident {
        $($(#[$flag_meta:meta])* $flag:ident = $bit:literal $text:literal,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        pub struct $name(u8);

        impl $name {
            /// No flag.
            pub const NONE: Self = Self(0);
            $($(#[$flag_meta])* pub const $flag: Self = Self(1 << $bit);)*

            /// The flags with these bits.
            pub const fn from_bits(bits: u8) -> Self {
                Self(bits)
            }

            /// The bits.
            pub const fn bits(self) -> u8 {
                self.0
            }

            /// Whether all flags of `other` are set.
            pub const fn contains(self, other: Self) -> bool {
                self.0 & other.0 == other.0
            }

            /// The flags of either; `|` for constants.
            #[must_use]
            pub const fn union(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }

            /// The names of the flags that are set.
            pub fn names(self) -> impl Iterator<Item = &'static str> {
                [$((Self::$flag, $text)),*]
                    .into_iter()
                    .filter_map(move |(flag, name)| self.contains(flag).then_some(name))
            }
        }

        impl core::ops::BitOr for $name {
            type Output = Self;

            fn bitor(self, other: Self) -> Self {
                self.union(other)
            }
        }

        impl core::ops::BitOrAssign for $name {
            fn bitor_assign(&mut self, other: Self) {
                *self = self.union(other);
            }
        }

        /// The names of the flags that are set, with commas between them.
        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                $crate::name::write_list(f, self.names())
            }
        }
    };
}
