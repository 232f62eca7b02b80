//! What is done with each meter, and how urgently.

use std::fmt;

/// Text that names none of an enumeration's members. It lists their names.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it must be one of {}", .0.join(", "))]
pub struct ParseNameError(pub(crate) &'static [&'static str]);

/// An enumeration whose members display, parse and serialise as their names.
macro_rules! named {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident $text:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$doc])* #[doc = concat!("`", $text, "`")] #[serde(rename = $text)] $variant,)*
        }

        impl $name {
            /// Every one, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name, as it displays.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::ParseNameError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let found = Self::ALL.iter().find(|it| it.name().eq_ignore_ascii_case(text));
                found.copied().ok_or($crate::ParseNameError(&[$($text),*]))
            }
        }
    };
}
pub(crate) use named;

named! {
    /// One kind of work with a meter. Those of the same [`Priority`] are done in this order.
    Task {
        /// The new rows of the load profile:
        LoadProfile "load-profile",
        /// The new daily closures of both contracts:
        DailyClosures "daily",
        /// The new monthly closures of both contracts:
        MonthlyClosures "monthly",
        /// Setting a clock that is off to this computer's time:
        SyncClock "sync-clock",
        /// The new entries of all event logs:
        Events "events",
    }
}

impl Task {
    /// 3 for what is billed, and 5 for the rest.
    pub const fn default_priority(self) -> Priority {
        match self {
            Self::LoadProfile | Self::DailyClosures | Self::MonthlyClosures => Priority(3),
            Self::SyncClock | Self::Events => Priority(5),
        }
    }
}

/// How urgent a task is, from 0 (the most) to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Priority(u8);

impl Priority {
    /// The priority with this number, unless it is above 9.
    pub const fn new(number: u8) -> Option<Self> {
        if number <= 9 { Some(Self(number)) } else { None }
    }

    /// Its number.
    pub const fn number(self) -> u8 {
        self.0
    }
}

impl fmt::Display for Priority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
