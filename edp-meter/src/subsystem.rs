//! How a part of the meter plugs in.
//!
//! A subsystem is one module with a struct for its state. It implements [`Subsystem`], overriding
//! only the hooks that it needs, and has one line in the list in `app.rs`. That makes it a field of
//! [`App`]. Every hook is given the whole `App`, so a subsystem can call any other. `power.rs` is a
//! small example.
//!
//! | To | Use |
//! |---|---|
//! | See the load and the voltages | `app.supply`: `sample` as given, `reading` in primary values |
//! | Know the time | `app.now` (monotonic), `app.utc()`, `app.utc_millis()`, `app.local_seconds()`, `app.date_time(utc)`, `app.instant_at(utc)` |
//! | Know the rate | `app.tariffs.rate(contract)`, `app.tariffs.uses(..)` |
//! | Read a setting | `app.setting(object)`; cache it in [`configure`](Subsystem::configure) if each sample needs it |
//! | Keep any other attribute | `app.store(object, index, value)`, `app.stored(..)`, `app.send_stored(..)` |
//! | Read any attribute | `app.number(object, index)`, `app.read(object, index, buffer)` |
//! | Answer with the catalogue's type | `app.send_number(..)` for a raw number, `app.send_scaled(..)` for thousandths |
//! | Log an event | `app.log(event)`, `app.log_at(..)`, `app.log_first_in_session(..)`, `app.log_last_in_session(..)` |
//! | Keep a profile | `app.capture(..)`, `app.send_profile(..)`, `app.columns(..)`, `app.set_columns(..)` |
//! | Run a script, or a schedule's | `app.run(script)` |
//! | Tell the others | `app.notify(notice)` |
//! | Use the flash directly | `app.storage`: records, rings, counters and the image area |
//!
//! # Time
//!
//! A sample holds until the next. The frame cuts time into steps that end no later than any
//! subsystem is [`due`](Subsystem::due), and are at most 15 minutes long. For each step it calls
//! [`elapse`](Subsystem::elapse) on all, moves the time, and calls [`tick`](Subsystem::tick) on all.
//! It also ticks after the start and after each input and request. So a tick acts on conditions
//! ("the end of the period has passed"), and must be cheap when there is nothing to do.
//!
//! # Durability
//!
//! After the ticks, if anything was written (an event, a row, a setting) or `app.save()` was
//! called, the frame writes each subsystem's [`RECORDS`](Subsystem::RECORDS) that changed, and
//! commits. So an event, the state that caused it and the energy so far survive a cut together or
//! not at all, before any answer or command leaves the meter. It commits every 15 minutes at least.
//! Writes do not fail: a fault of the flash stops the meter at the commit. There is no rollback, so
//! check a request wholly before changing anything.
//!
//! # Objects
//!
//! The frame finds the object, checks the rights and answers for `logical_name` and `scaler_unit`.
//! It then asks each subsystem in the order of the list until one does not [`PASS`]. The last,
//! `settings.rs`, keeps whatever the catalogue describes as a number setting, and writable strings
//! and bit-strings, with their range checks and events. So most settings need no code but a line in
//! its table of events. To add a check or an effect, do that in `set` and then `PASS`, or call
//! `app.write_setting(request)`.
//!
//! # Ports
//!
//! An association server borrows the `App` as its device, so links and servers live beside it in
//! [`Meter`](crate::Meter), not in it: see `comms/ports.rs`. `app.sessions.open()` tells which client
//! is associated, and on which port.

use dlms_core::apdu::{DataAccessResult, Selection};
use dlms_core::{Data, Instant};
use dlms_cosem_objects::{Caller, Reply};
use edp_profile::{Contract, Event, Object, Script};

use crate::app::App;
use crate::power::Outage;
use crate::stopwatch::NEVER;
use crate::storage::{Flash, Key, Record};
use crate::{Button, Output, Sensor};

/// How a request went.
pub(crate) type Outcome = Result<(), DataAccessResult>;

/// What a subsystem makes of a request.
pub(crate) type Claim = Result<(), Unserved>;

/// Why a subsystem has not served a request.
#[derive(Clone, Copy)]
pub(crate) enum Unserved {
    NotItsOwn,
    Refused(DataAccessResult),
}

impl<E: Into<DataAccessResult>> From<E> for Unserved {
    fn from(cause: E) -> Self {
        Self::Refused(cause.into())
    }
}

/// The answer of a subsystem to a request that is not its own.
pub(crate) const PASS: Claim = Err(Unserved::NotItsOwn);

/// The answer for what the catalogue has and nothing serves.
pub(crate) const UNAVAILABLE: Outcome = Err(DataAccessResult::OBJECT_UNAVAILABLE);

/// The answer to a value of the right type that is not allowed.
pub(crate) const INVALID: DataAccessResult = DataAccessResult::OTHER_REASON;

/// A read, a write or a call that the rights allow.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    /// The client; address 0 when the meter reads its own attribute.
    pub(crate) caller: &'a Caller,
    pub(crate) object: Object,
    /// The attribute or the method.
    pub(crate) index: i8,
    /// Only ever given for a profile's buffer.
    pub(crate) selection: Option<Selection<'a>>,
    /// The value to write or the parameter, strict; null-data if there is none.
    pub(crate) data: Data<'a>,
}

/// Something that happened, of which every subsystem is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    /// The meter has started. State is restored and configured, and the clock runs. There is no
    /// sample yet.
    Started(Outage),
    /// The meter is about to save its state and stop.
    Stopping,
    /// `app.supply` has a new sample.
    Sample,
    Sensor(Sensor),
    /// A button went down (`true`) or up.
    Button(Button, bool),
    /// The clock was moved by this much. `app.utc()` is the new time.
    ClockSet {
        shift_millis: i64,
    },
    /// A client wrote this attribute.
    Written(Object, i8),
    /// An event was stored with this time. `is_sent` is whether its filter makes it spontaneous.
    Logged {
        event: Event,
        utc: u32,
        is_sent: bool,
    },
    /// An association has ended.
    SessionEnded,
    /// The billing period of a contract was closed, and its row captured (FF_04, FF_05).
    MonthClosed(Contract),
    /// A register of energy has gone back to zero.
    Overflow,
    /// Stored data is to be cleared (RST_02); the settings have their factory values already. Also
    /// sent at the very first start, before `Started`.
    DataReset,
}

/// A part of the meter.
pub(crate) trait Subsystem {
    /// The state before anything is restored.
    const NEW: Self;

    /// The records in which its state is saved, of up to 512 bytes each. Keep what changes often
    /// apart from what seldom does, since a record is written whole.
    const RECORDS: &'static [Key] = &[];

    /// Lists the fields of `RECORDS[number]`, for saving and for restoring.
    fn persist(&mut self, _number: usize, _record: &mut Record<'_>) {}

    /// Settings may have changed: at the start, and after a write, an activation or a reset.
    fn configure(_app: &mut App<impl Flash>) {}

    fn notice(_app: &mut App<impl Flash>, _notice: &Notice) {}

    /// When the next step must end, if the sample stays as it is; [`NEVER`] if it need not.
    fn due(_app: &App<impl Flash>) -> Instant {
        NEVER
    }

    /// When the firmware should poll next, for what changes no state, such as a display that
    /// scrolls. Unlike [`due`](Self::due), it does not slow down a simulation.
    fn wake(_app: &App<impl Flash>) -> Instant {
        NEVER
    }

    /// The sample has held for `millis` from `app.now`.
    fn elapse(_app: &mut App<impl Flash>, _millis: u32) {}

    /// Does what has become due.
    fn tick(_app: &mut App<impl Flash>) {}

    /// The next thing that the firmware is to do.
    fn poll(_app: &mut App<impl Flash>) -> Option<Output<'static>> {
        None
    }

    /// Gives an attribute's value. It is called again for each block, and must change nothing.
    fn get(
        _app: &mut App<impl Flash>,
        _request: &Request<'_>,
        _reply: &mut Reply<'_, '_>,
    ) -> Claim {
        PASS
    }

    fn set(_app: &mut App<impl Flash>, _request: &Request<'_>) -> Claim {
        PASS
    }

    fn action(
        _app: &mut App<impl Flash>,
        _request: &Request<'_>,
        _reply: &mut Reply<'_, '_>,
    ) -> Claim {
        PASS
    }

    /// Runs a script. `scripts.rs` lists the tables and answers their `execute`.
    fn run(_app: &mut App<impl Flash>, _script: Script) -> Claim {
        PASS
    }
}
