//! Alarms and internal errors (AL_01 to AL_12).
//!
//! The display shows each register as two groups of eight bits, critical and non-critical
//! (Annex H). No public document places them: here the low byte is the critical one.

use crate::profile::overridden;
use crate::{Firmware, Object, Override, Profile};

members! {
    /// An alarm: a bit of [`Object::Alarms`] and of [`Object::AlarmFilter`].
    open Alarm,
    /// Its bit, which is an assumption. [`Profile::alarm_mask`] also heeds overrides.
    bit {
        /// AL_06.
        PhaseFailure = 0 "phase failure",
        /// AL_07.
        NeutralLoss = 1 "neutral loss",
        /// AL_11.
        OvervoltageTrip = 2 "breaker opened by overvoltage",
        /// AL_12.
        PhaseSequence = 3 "phase sequence inverted",
        /// AL_03.
        Battery = 8 "low battery",
        /// AL_04.
        Fraud = 9 "fraud",
        /// AL_05.
        VoltageVariation = 10 "voltage variation",
        /// AL_09.
        OutputVoltage = 11 "output voltage with the breaker open",
        /// AL_10.
        Security = 12 "security",
    }
}

impl Alarm {
    /// Whether it is critical.
    pub const fn is_critical(self) -> bool {
        self.bit() < 8
    }

    /// Whether the display may signal it (AL_04, AL_09, AL_10).
    pub const fn is_displayed(self) -> bool {
        !matches!(self, Self::Fraud | Self::OutputVoltage | Self::Security)
    }
}

members! {
    /// An internal error: a bit of [`Object::Errors`]. AL_08 leaves them to the manufacturer.
    open InternalError,
    /// Its bit.
    bit {
        ProgramMemory = 0 "program memory",
        Ram = 1 "RAM",
        Storage = 2 "non-volatile memory",
        Measurement = 3 "measurement",
        Watchdog = 8 "watchdog",
        Clock = 9 "clock",
        Modem = 10 "modem",
    }
}

impl InternalError {
    /// Whether it is critical, so that the meter may have to be replaced.
    pub const fn is_critical(self) -> bool {
        self.bit() < 8
    }

    /// The register with only this error set.
    pub const fn mask(self) -> u32 {
        1 << self.bit()
    }
}

impl Profile {
    /// Whether the meter can raise the alarm.
    pub fn has_alarm(&self, alarm: Alarm) -> bool {
        self.has(Object::Alarms)
            && match alarm {
                Alarm::PhaseFailure | Alarm::PhaseSequence => self.model().is_three_phase(),
                Alarm::OvervoltageTrip | Alarm::OutputVoltage => self.model().has_breaker(),
                Alarm::Security => self.firmware() == Firmware::Secured,
                _ => true,
            }
    }

    /// The register with only this alarm set.
    pub fn alarm_mask(&self, alarm: Alarm) -> u32 {
        let bit = overridden!(self, Override::AlarmBit(it, bit) if it == alarm => bit);
        1u32.checked_shl(bit.unwrap_or(alarm.bit()).into()).unwrap_or(0)
    }

    /// The alarms that are set in a value of the register.
    pub fn alarms(&self, register: u32) -> impl Iterator<Item = Alarm> + Clone {
        Alarm::ALL.iter().copied().filter(move |&alarm| register & self.alarm_mask(alarm) != 0)
    }
}
