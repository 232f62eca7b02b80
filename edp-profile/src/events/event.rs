//! An event, and what the catalogue says of it.

use core::fmt;
use core::ops::Index;

use super::{MANUFACTURER_ERRORS, NAMES, ROWS};
use crate::model::Models;
use crate::profile::overridden;
use crate::{Contract, Firmware, Log, Object, Override, Phase, Profile};

/// A code in a log. The known ones are in [`events`](crate::events).
///
/// It displays as its English name, or as its group and code if it has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Event {
    log: Log,
    code: u8,
}

/// Which meters raise an event, provided that they have its log.
#[derive(Clone, Copy)]
pub(super) struct Raised(pub(super) Models, pub(super) Option<Firmware>);

/// One event, or a family of them.
pub(super) struct Row {
    pub(super) events: &'static [Event],
    pub(super) raised: Raised,
}

const LOG_RESET: u8 = 255;

impl Event {
    /// The event with this code in this log, known or not.
    pub const fn new(log: Log, code: u8) -> Self {
        Self { log, code }
    }

    /// The event that a log records when it is reset (EV_01).
    pub const fn log_reset(log: Log) -> Self {
        Self::new(log, LOG_RESET)
    }

    /// Every known event, log by log.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Log::ALL.iter().copied().flat_map(|log| {
            let known = ROWS.iter().flat_map(|row| row.events.iter().copied());
            known.filter(move |event| event.log == log).chain([Self::log_reset(log)])
        })
    }

    /// Its log.
    pub const fn log(self) -> Log {
        self.log
    }

    /// Its code. [`Profile::event_code`] also heeds overrides.
    pub const fn code(self) -> u8 {
        self.code
    }

    /// Whether the catalogue knows its code, in its log or in another of the same group.
    pub fn is_known(self) -> bool {
        self.code == LOG_RESET || self.place().is_some()
    }

    /// The requirements that ask for it, with spaces between them; empty if it is not known.
    pub fn requirements(self) -> &'static str {
        match self.place().and_then(|(row, _)| NAMES.get(row)) {
            Some((_, requirements)) => requirements,
            None if self.code == LOG_RESET => "EV_01",
            None => "",
        }
    }

    /// Whether its code or its log is an assumption.
    pub fn is_assumed(self) -> bool {
        matches!(self.log, Log::PublicLighting)
            || matches!(self.log, Log::SecuritySuccess | Log::SecurityFailure)
                && self.code != LOG_RESET
            || self == super::HAN_CONNECTION
    }

    /// Its row and its place in the row. The documents disagree on the log of some codes, so this
    /// goes by the group.
    fn place(self) -> Option<(usize, usize)> {
        let same = |it: &Self| it.code == self.code && it.log.group() == self.log.group();
        ROWS.iter().enumerate().find_map(|(n, row)| Some((n, row.events.iter().position(same)?)))
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((row, member)) = self.place() else {
            return match self.code {
                LOG_RESET => f.write_str("Event log reset"),
                code => write!(f, "Unknown event {code} of group {}", self.log.group()),
            };
        };
        f.write_str(NAMES[row].0)?;
        match ROWS[row].events.len() {
            1 => Ok(()),
            2 => write!(f, ", {}", Contract::ALL[member]),
            3 => write!(f, ", {}", Phase::ALL[member]),
            _ => write!(f, " {}", member + 1),
        }
    }
}

const _: () = assert!(MANUFACTURER_ERRORS.len() > 3, "a family's size tells what its members are");

impl Index<Phase> for [Event; 3] {
    type Output = Event;

    fn index(&self, phase: Phase) -> &Event {
        &self[phase.index()]
    }
}

impl Index<Contract> for [Event; 2] {
    type Output = Event;

    fn index(&self, contract: Contract) -> &Event {
        &self[contract.index()]
    }
}

/// For each event that not all meters raise: the event, and which do. It spares firmware `ROWS`.
static EXCEPTIONS: [(Event, Raised); exceptions::<0>().1] = exceptions().0;

/// The first `N` exceptions, and how many there are.
const fn exceptions<const N: usize>() -> ([(Event, Raised); N], usize) {
    let mut found = [(Event::log_reset(Log::Standard), super::ALL); N];
    let (mut count, mut rows) = (0, ROWS);
    while let [row, rest @ ..] = rows {
        let mut n = 0;
        while n < row.events.len() && (row.raised.0 != super::ALL.0 || row.raised.1.is_some()) {
            if count < N {
                found[count] = (row.events[n], row.raised);
            }
            (count, n) = (count + 1, n + 1);
        }
        rows = rest;
    }
    (found, count)
}

impl Profile {
    /// The meter's event logs.
    pub fn logs(&self) -> impl Iterator<Item = Log> + Clone {
        Log::ALL.iter().copied().filter(|&log| self.has(Object::EventLog(log)))
    }

    /// Whether the meter has the event's log, and no requirement exempts it from the event.
    pub fn raises(&self, event: Event) -> bool {
        self.has(Object::EventLog(event.log))
            && EXCEPTIONS.iter().find(|(it, _)| *it == event).is_none_or(|(_, raised)| {
                self.model().is_in(raised.0) && raised.1.is_none_or(|it| it == self.firmware())
            })
    }

    /// The code that the meter records for the event.
    pub fn event_code(&self, event: Event) -> u8 {
        overridden!(self, Override::EventCode(it, code) if it == event => code)
            .unwrap_or(event.code)
    }

    /// The event that a code in one of the meter's logs stands for.
    pub fn event(&self, log: Log, code: u8) -> Event {
        overridden!(self, Override::EventCode(event, it) if (event.log, it) == (log, code) => event)
            .unwrap_or(Event::new(log, code))
    }
}
