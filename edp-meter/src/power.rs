//! Stopping and starting, and the events for that (QS_01).

use edp_profile::events;

use crate::app::App;
use crate::error::Down;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Notice, Subsystem};

/// Why the meter stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// With no warning. What happened after the last commit is lost.
    Cut = 0,
    /// The firmware announced that the power was failing.
    PowerFailure = 1,
    /// On purpose, with the power on.
    Restart = 2,
    /// It has never run.
    Factory = 3,
}

/// The time for which the meter was off, up to now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outage {
    pub(crate) halt: Halt,
    /// The Unix time of the last commit, or now for a new meter.
    pub(crate) since: u32,
}

impl Outage {
    pub(crate) const fn is_power_failure(&self) -> bool {
        matches!(self.halt, Halt::Cut | Halt::PowerFailure)
    }
}

pub(crate) struct Power {
    /// The [`Halt`] that the next start is to assume.
    halt: u8,
}

impl Power {
    pub(crate) const fn outage(&self, since: u32) -> Outage {
        let halt = match self.halt {
            0 => Halt::Cut,
            1 => Halt::PowerFailure,
            2 => Halt::Restart,
            _ => Halt::Factory,
        };
        Outage { halt, since }
    }
}

impl Subsystem for Power {
    const NEW: Self = Self { halt: Halt::Factory as u8 };
    const RECORDS: &'static [Key] = &[Key::named(*b"powr", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.halt);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        let Notice::Started(outage) = notice else { return };
        app.power.halt = Halt::Cut as u8;
        if outage.halt == Halt::Cut {
            app.lose_power(outage.since);
            app.log(events::REBOOT_WITH_DATA_LOSS);
        } else {
            app.log(events::REBOOT);
        }
        if outage.halt == Halt::Factory {
            app.log(events::POWER_UP);
        }
        app.regain_power(outage);
    }
}

impl<F: Flash> App<F> {
    pub(crate) fn halt(&mut self, halt: Halt) -> Result<(), Down> {
        self.power.halt = halt as u8;
        if halt == Halt::PowerFailure {
            self.lose_power(self.utc());
        }
        self.stop()
    }
}
