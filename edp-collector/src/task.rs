//! What is done with each meter, and how urgently.

use std::fmt;

use crate::named::named;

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
    /// Those that a collector does unless it is told otherwise. None of them changes a meter.
    pub const DEFAULT: &[Self] =
        &[Self::LoadProfile, Self::DailyClosures, Self::MonthlyClosures, Self::Events];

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
