//! Where rows are kept.

#[cfg(feature = "sqlite")]
mod sqlite;
pub(crate) mod writer;

use std::io;
use std::ops::RangeInclusive;

use edp_headend::{
    Channel, Closure, ClosureRecord, Contract, Decimal, EventRecord, Moment, Status,
};

#[cfg(feature = "sqlite")]
pub use self::sqlite::Sqlite;
use crate::named::named;

/// A collector's memory. It is called on a thread of its own, so it may block.
///
/// It is never given a password or a key. A field that a later release adds to [`Update`] is filled
/// only by a task that has to be asked for, so a store that ignores it loses nothing.
pub trait Store: Send + 'static {
    /// The last [position](Update::position) that was committed for a meter.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    fn position(&mut self, meter: &str) -> io::Result<Option<String>>;

    /// The rows of a meter's series at these Unix times, oldest first, without the superseded.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    fn profile_rows(
        &mut self,
        meter: &str,
        series: u32,
        times: RangeInclusive<i64>,
    ) -> io::Result<Vec<ProfileRow>>;

    /// Applies updates in order, durably. Each must be applied whole or not at all, also across a
    /// crash. It returns how many rows and records each one added.
    ///
    /// # Errors
    ///
    /// If any of them is not durable.
    fn commit(&mut self, updates: &[Update]) -> io::Result<Vec<usize>>;

    /// The text that was last saved under a name.
    ///
    /// # Errors
    ///
    /// If the store cannot be read.
    fn setting(&mut self, name: &str) -> io::Result<Option<String>>;

    /// Saves a text under a name, durably.
    ///
    /// # Errors
    ///
    /// If it is not durable.
    fn save_setting(&mut self, name: &str, value: &str) -> io::Result<()>;
}

/// What was learnt from one meter, with the position that it leads to.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The meter's identifier in the fleet.
    pub meter: String,
    /// The serial number of the device that is there now.
    pub serial_number: String,
    /// How far it has been read: a text with its own version, which only the collector reads.
    pub position: String,
    /// Rows that the meter has deleted, and whose energy it will give to another (DC_05). They
    /// must no longer count. This comes first.
    pub superseded: Option<Superseded>,
    /// The series of [`rows`](Self::rows), to be added or brought up to date.
    pub series: Option<Series>,
    /// New rows of the load profile, later than all others of their series.
    pub rows: Vec<ProfileRow>,
    /// Events and closures. One whose [fingerprint](Record::fingerprint) the store has for this
    /// meter and serial number is to be ignored.
    pub records: Vec<Record>,
    /// What a person should know about the rows.
    pub notes: Vec<Note>,
}

/// The rows of a series after some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Superseded {
    /// The series' number.
    pub series: u32,
    /// A Unix time.
    pub after: i64,
}

/// An unbroken run of rows, from one device and with the same channels.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Series {
    /// Its number among those of its meter, from 1.
    pub number: u32,
    /// Its rows up to this Unix time do not count, since an earlier series covers them. A meter
    /// that replaces another brings such rows from the warehouse.
    pub counts_after: Option<i64>,
    /// The channels, in the order of each row's values.
    pub channels: Vec<Channel>,
}

/// One period of a load profile.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProfileRow {
    /// When it ends, with its offset from UTC.
    pub time: Moment,
    /// What happened in it (DC_04).
    pub status: Status,
    /// The value of each channel.
    pub values: Vec<Decimal>,
}

impl ProfileRow {
    /// A row.
    pub const fn new(time: Moment, status: Status, values: Vec<Decimal>) -> Self {
        Self { time, status, values }
    }
}

/// An event or a closure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// What tells it from all others of its device, also from an equal one of the same second. It
    /// is the same in every release.
    pub fingerprint: u64,
    /// What it is.
    pub entry: Entry,
}

/// What a [`Record`] is. A store must handle every kind, so there will be no other.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    /// An event.
    Event(EventRecord),
    /// A closure.
    Closure(Closure, Contract, ClosureRecord),
}

/// Something that broke the run of a meter's rows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What it was.
    pub kind: NoteKind,
    /// The same for a person, with the times or serial numbers.
    pub text: String,
}

named! {
    /// What a [`Note`] is about.
    NoteKind {
        /// Another serial number answers:
        Replaced "replaced",
        /// The load profile has other channels:
        ChannelsChanged "channels-changed",
        /// The load profile was reset:
        Reset "reset",
        /// The meter has deleted or rewritten rows that were stored:
        ClockSetBack "clock-set-back",
        /// The meter no longer has the last stored row, so later ones may be lost too:
        Overrun "overrun",
    }
}
