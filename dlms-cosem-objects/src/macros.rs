//! Declarations that keep an interface class short.

/// Declares a module's interface class: its `CLASS`, its `NAMES` and a handle for each attribute
/// and method. `logical_name` is implied. `mut` marks what a hosted object lets a client write,
/// and `as "text"` gives the standard's name where it is not the function's.
macro_rules! class {
    (
        $id:literal $name:literal, version $version:literal;
        attributes {$(
            $(#[$attribute_meta:meta])*
            $attribute_index:literal $attribute:ident $(as $attribute_name:literal)?:
                $ty:ty $(, $writable:tt)?;
        )*}
        methods {$(
            $(#[$method_meta:meta])*
            $method_index:literal $method:ident $(as $method_name:literal)?
                ($parameters:ty) $(-> $returns:ty)?;
        )*}
    ) => {
        #[doc = concat!("Class ", $id, ", ", $name, ", in version ", $version, ".")]
        pub const CLASS: $crate::Class = $crate::Class::new(
            $id,
            $version,
            $crate::class::highest(&[1, $($attribute_index),*]),
            $crate::class::highest(&[$($method_index),*]),
        )$($(.writable(class!(@$writable $attribute_index)))?)*;

        pub(crate) const NAMES: $crate::Names = $crate::Names {
            class: CLASS,
            name: $name,
            attributes: &[
                (1, "logical_name"),
                $(($attribute_index, class!(@name $attribute $($attribute_name)?))),*
            ],
            methods: &[$(($method_index, class!(@name $method $($method_name)?))),*],
        };

        $(
            $(#[$attribute_meta])*
            #[doc = concat!("\n\nAttribute ", $attribute_index, ".")]
            pub const fn $attribute(obis: dlms_core::Obis) -> $crate::TypedAttribute<$ty> {
                $crate::TypedAttribute::new($id, obis, $attribute_index)
            }
        )*

        $(
            $(#[$method_meta])*
            #[doc = concat!("\n\nMethod ", $method_index, ".")]
            pub const fn $method(
                obis: dlms_core::Obis,
            ) -> $crate::TypedMethod<$parameters $(, $returns)?> {
                $crate::TypedMethod::new($id, obis, $method_index)
            }
        )*
    };
    (@mut $index:literal) => { $index };
    (@name $function:ident) => { stringify!($function) };
    (@name $function:ident $name:literal) => { $name };
}

/// An A-XDR structure with public fields, in both directions.
///
/// A field that is a list, a string or any value takes a type parameter whose default is from
/// `owned`. A client then gets vectors, and a server puts `Array`, `&[u8]`, `Data` or
/// `heapless::Vec` in their place.
macro_rules! structure {
    ($(#[$meta:meta])* $name:ident $(<$($parameter:ident = $default:ty),+>)? {
        $($(#[$field_meta:meta])* $field:ident: $ty:ty,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $name $(<$($parameter = $default),+>)? {
            $($(#[$field_meta])* pub $field: $ty,)+
        }

        impl $(<$($parameter: dlms_core::ToData),+>)? dlms_core::ToData
            for $name $(<$($parameter),+>)?
        {
            fn to_data(&self, writer: &mut dlms_core::Writer<'_>) {
                writer.structure([$(stringify!($field)),+].len())$(.value(&self.$field))+;
            }
        }

        impl<'a, $($($parameter: dlms_core::FromData<'a>),+)?> dlms_core::FromData<'a>
            for $name $(<$($parameter),+>)?
        {
            fn from_data(data: dlms_core::Data<'a>) -> Result<Self, dlms_core::Error> {
                let len = [$(stringify!($field)),+].len();
                data.decode_fields(len, |fields| Some(Self { $($field: fields.take()?,)+ }))
            }
        }
    };
}

/// An A-XDR `enum`. It is a struct with constants, so that a client passes on a code from a later
/// edition or a vendor. Strict data, which is what a server gets, must hold a known code.
macro_rules! enumeration {
    ($(#[$meta:meta])* $name:ident { $($constant:ident = $code:literal $text:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $name(pub u8);

        impl $name {
            $(
                #[doc = concat!("Code ", $code, ": ", $text, ".")]
                pub const $constant: Self = Self($code);
            )+

            /// What the standard calls this code, if it is a known one.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($text),)+
                    _ => None,
                }
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                match self.name() {
                    Some(name) => f.pad(name),
                    None => write!(f, "code {}", self.0),
                }
            }
        }

        impl dlms_core::ToData for $name {
            fn to_data(&self, writer: &mut dlms_core::Writer<'_>) {
                writer.value(dlms_core::axdr::Enum(self.0));
            }
        }

        impl dlms_core::FromData<'_> for $name {
            fn from_data(data: dlms_core::Data<'_>) -> Result<Self, dlms_core::Error> {
                let dlms_core::axdr::Enum(code) = data.decode()?;
                if data.is_strict() && Self(code).name().is_none() {
                    return Err(dlms_core::ErrorKind::OutOfRange.into());
                }
                Ok(Self(code))
            }
        }
    };
}
