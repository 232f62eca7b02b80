//! The backup battery (ALIM_01, ALIM_02, AL_03).

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use edp_profile::{Alarm, Object, events};

use crate::app::App;
use crate::clock::DAY;
use crate::stopwatch::Stopwatch;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};
use crate::{Output, Sensor};

/// The shortest month, so that none goes without a measurement.
const INTERVAL: u32 = 28 * DAY;

const LOW_PERCENT: u8 = 10;
const CHARGED_PERCENT: u8 = 50;

pub(crate) struct Battery {
    millivolts: u16,
    measured_at: Option<u32>,
    is_low: bool,
    /// Runs from the last request to measure.
    asked: Stopwatch,
}

impl Subsystem for Battery {
    const NEW: Self =
        Self { millivolts: 0, measured_at: None, is_low: false, asked: Stopwatch::STOPPED };
    const RECORDS: &'static [Key] = &[Key::named(*b"batt", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.millivolts).field(&mut self.measured_at).field(&mut self.is_low);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match *notice {
            Notice::Sensor(Sensor::Battery { millivolts, percent }) => {
                (app.battery.millivolts, app.battery.measured_at) = (millivolts, Some(app.utc()));
                let was_low = app.battery.is_low;
                let is_low = percent < LOW_PERCENT || was_low && percent <= CHARGED_PERCENT;
                if is_low != was_low {
                    app.battery.is_low = is_low;
                    app.log(if is_low { events::LOW_BATTERY } else { events::BATTERY_CHARGED });
                    app.set_alarm(Alarm::Battery, is_low);
                }
            }
            Notice::DataReset => app.battery = Self::NEW,
            _ => {}
        }
    }

    fn wake(app: &App<impl Flash>) -> Instant {
        app.soonest(&[app.battery.asked.after(INTERVAL)])
    }

    fn poll(app: &mut App<impl Flash>) -> Option<Output<'static>> {
        let asked = &mut app.battery.asked;
        if asked.is_running() && !asked.has_run(INTERVAL, app.now) {
            return None;
        }
        *asked = Stopwatch::STOPPED;
        asked.run_while(true, app.now);
        Some(Output::MeasureBattery)
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let Object::BatteryVoltage = request.object else { return PASS };
        match request.index {
            2 => Ok(app.send_scaled(request.object, app.battery.millivolts.into(), reply)?),
            4 => Ok(reply.value(u8::from(app.battery.is_low))?),
            _ => Ok(app.send_time(app.battery.measured_at, reply)?),
        }
    }
}
