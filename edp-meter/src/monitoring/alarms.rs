//! The registers of alarms and of internal errors, and the filter (AL_01, AL_02, AL_04, AL_08).

use dlms_cosem_objects::Reply;
use edp_profile::{Alarm, InternalError, Object, events};

use crate::Sensor;
use crate::app::App;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// A cause of the fraud alarm (AL_04).
#[derive(Clone, Copy)]
pub(crate) enum Fraud {
    WrongPassword,
    CurrentWithoutVoltage,
    Casing,
    Unbalance,
    MagneticField,
}

pub(crate) struct Alarms {
    pub(crate) alarms: u32,
    pub(crate) errors: u32,
    filter: u32,
    /// The causes that keep the fraud alarm up, a bit each.
    frauds: u8,
}

impl<F: Flash> App<F> {
    fn set_alarms(&mut self, alarms: u32) {
        if core::mem::replace(&mut self.alarms.alarms, alarms) != alarms {
            self.save();
        }
        if !self.is_raised(Alarm::Fraud) {
            self.alarms.frauds = 0;
        }
    }

    pub(crate) fn is_raised(&self, alarm: Alarm) -> bool {
        self.alarms.alarms & self.profile().alarm_mask(alarm) != 0
    }

    /// Call it when the cause begins: the filter counts only then (AL_02).
    pub(crate) fn raise(&mut self, alarm: Alarm) {
        if self.profile().has_alarm(alarm) {
            let allowed = self.profile().alarm_mask(alarm) & self.alarms.filter;
            self.set_alarms(self.alarms.alarms | allowed);
        }
    }

    pub(crate) fn clear(&mut self, alarm: Alarm) {
        self.set_alarms(self.alarms.alarms & !self.profile().alarm_mask(alarm));
    }

    pub(crate) fn set_alarm(&mut self, alarm: Alarm, is_on: bool) {
        if is_on { self.raise(alarm) } else { self.clear(alarm) }
    }

    /// A cause of the fraud alarm begins or ends. The alarm ends with the last.
    pub(crate) fn set_fraud(&mut self, cause: Fraud, is_on: bool) {
        let (before, bit) = (self.alarms.frauds, 1 << cause as u8);
        self.alarms.frauds = if is_on { before | bit } else { before & !bit };
        if self.alarms.frauds != before {
            self.set_alarm(Alarm::Fraud, self.alarms.frauds != 0);
            self.save();
        }
    }

    /// Clears the bits of [`Object::Alarms`] or [`Object::Errors`] that `kept` lacks.
    pub(crate) fn acknowledge(&mut self, register: Object, kept: u32) {
        match register {
            Object::Alarms => self.set_alarms(self.alarms.alarms & kept),
            _ => self.alarms.errors &= kept,
        }
        self.log(events::OTHER_PARAMETERS_CHANGED);
    }

    fn note_error(&mut self, error: InternalError) {
        if self.alarms.errors & error.mask() == 0 {
            self.alarms.errors |= error.mask();
            // Bit 8 is the second of the manufacturer's codes; the first is a calendar's.
            let other = events::MANUFACTURER_ERRORS.get(usize::from(error.bit()).wrapping_sub(7));
            self.log(*other.filter(|_| !error.is_critical()).unwrap_or(&events::CRITICAL_ERROR));
        }
    }
}

impl Subsystem for Alarms {
    const NEW: Self = Self { alarms: 0, errors: 0, filter: 0, frauds: 0 };
    const RECORDS: &'static [Key] = &[Key::named(*b"alrm", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.alarms).field(&mut self.errors).field(&mut self.frauds);
    }

    fn configure(app: &mut App<impl Flash>) {
        app.alarms.filter = app.setting(Object::AlarmFilter);
        app.set_alarms(app.alarms.alarms & app.alarms.filter);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match *notice {
            Notice::Sensor(Sensor::SelfTestFailed(error)) => app.note_error(error),
            Notice::DataReset => app.alarms = Self::NEW,
            _ => {}
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match request.object {
            Object::Alarms => Ok(reply.value(app.alarms.alarms)?),
            Object::Errors => Ok(reply.value(app.alarms.errors)?),
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let (Object::Alarms | Object::Errors) = request.object else { return PASS };
        app.acknowledge(request.object, request.data.decode()?);
        Ok(())
    }
}
