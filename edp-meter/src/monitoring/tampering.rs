//! The cover, the casing, magnets, and ways around the meter (AF_01, AF_05 to AF_08, AL_09, R050,
//! R051).

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use edp_profile::{Alarm, Event, Object, events};

use super::Fraud;
use crate::app::App;
use crate::stopwatch::Stopwatch;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};
use crate::{PhaseSample, Sensor};

/// How long the cover must stay as it is. AF_01 asks for one to two seconds.
const COVER_MILLIS: u64 = 1500;

/// AF_05.
const OUTPUT_SECONDS: u32 = 60;

/// The resolution of the differential current. Less is none, however small the neutral's is.
const LEAST_DIFFERENTIAL_MILLIAMPERES: u32 = 100;

/// Something that begins and ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    Cover,
    Casing,
    Magnet,
    OutputVoltage,
    Unbalance,
}

impl Sign {
    /// The events of its end and of its beginning.
    const fn events(self) -> [Event; 2] {
        use events::*;
        match self {
            Self::Cover => [COVER_CLOSED, COVER_OPENED],
            Self::Casing => [CASING_CLOSED, CASING_OPENED],
            Self::Magnet => [MAGNETIC_FIELD_END, MAGNETIC_FIELD_BEGIN],
            Self::OutputVoltage => [OUTPUT_VOLTAGE_END, OUTPUT_VOLTAGE_BEGIN],
            Self::Unbalance => [CURRENT_UNBALANCE_END, CURRENT_UNBALANCE_BEGIN],
        }
    }
}

pub(crate) struct Tampering {
    /// For each [`Sign`], whether its last event was its beginning.
    lasts: [bool; 5],
    /// What the sensors of the first three have said since the start.
    reported: [Option<bool>; 3],
    cover: Stopwatch,
    output: [Stopwatch; 3],
    unbalance: Stopwatch,
    /// In hundredths of a percent of the current in the neutral, on a meter that compares.
    differential_threshold: Option<u32>,
    differential_seconds: u32,
    minimum_milliamperes: u32,
}

impl Tampering {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        Self {
            lasts: [false; 5],
            reported: [None; 3],
            cover: Stopwatch::STOPPED,
            output: [Stopwatch::STOPPED; 3],
            unbalance: Stopwatch::STOPPED,
            differential_threshold: None,
            differential_seconds: 0,
            minimum_milliamperes: 0,
        }
    }

    pub(crate) const fn is_cover_open(&self) -> bool {
        self.lasts[Sign::Cover as usize]
    }
}

/// Whether the output is within a tenth of the input.
fn is_bridged(phase: &PhaseSample) -> bool {
    phase.output_millivolts.abs_diff(phase.millivolts) <= phase.millivolts / 10
}

/// Whether the output is below half of the input, or has nothing.
const fn is_dead(phase: &PhaseSample) -> bool {
    phase.output_millivolts < phase.millivolts.div_ceil(2) || phase.output_millivolts == 0
}

impl<F: Flash> App<F> {
    fn note_sign(&mut self, sign: Sign, lasts: bool, utc: u32) {
        if core::mem::replace(&mut self.tampering.lasts[sign as usize], lasts) == lasts {
            return;
        }
        self.log_at(sign.events()[usize::from(lasts)], utc);
        match sign {
            Sign::Cover => {}
            Sign::Casing => self.set_fraud(Fraud::Casing, lasts),
            Sign::Magnet => self.set_fraud(Fraud::MagneticField, lasts),
            Sign::OutputVoltage => self.set_alarm(Alarm::OutputVoltage, lasts),
            Sign::Unbalance => self.set_fraud(Fraud::Unbalance, lasts),
        }
    }

    fn watch_sensors(&mut self) {
        let it = &mut self.tampering;
        let has_moved = it.reported[Sign::Cover as usize] == Some(!it.is_cover_open());
        let has_settled = it.cover.run_while(has_moved, self.now).at(COVER_MILLIS) <= self.now;
        if has_settled {
            it.cover = Stopwatch::STOPPED;
        }
        for &sign in &[Sign::Cover, Sign::Casing, Sign::Magnet] {
            if let Some(lasts) = self.tampering.reported[sign as usize]
                && (has_settled || sign != Sign::Cover)
            {
                self.note_sign(sign, lasts, self.utc());
            }
        }
    }

    fn watch_output(&mut self) {
        let (it, presence) = (&mut self.tampering, self.supply.presence());
        let phases = &self.supply.sample.phases[..self.supply.phases()];
        let mut lasts = it.lasts[Sign::OutputVoltage as usize]
            && !self.breaker.is_closed()
            && !phases.iter().all(is_dead);
        for (n, (timer, phase)) in it.output.iter_mut().zip(phases).enumerate() {
            let holds = self.breaker.is_disconnected() && presence >> n & 1 != 0;
            let timer = timer.run_while(holds && is_bridged(phase), self.now);
            lasts |= timer.has_run(OUTPUT_SECONDS, self.now);
        }
        self.note_sign(Sign::OutputVoltage, lasts, self.utc());
    }

    /// In mA. It is 0 unless the neutral is measured and a phase has more than the minimum (R102).
    fn differential_current(&self) -> u32 {
        let (supply, minimum) = (&self.supply, self.tampering.minimum_milliamperes);
        let is_compared = supply.sample.neutral_milliamperes.is_some()
            && supply.reading.phases.iter().any(|phase| phase.milliamperes > minimum);
        if is_compared { supply.vector_sum().abs_diff(supply.neutral_current()) } else { 0 }
    }

    fn watch_balance(&mut self, threshold: u32) {
        let differential = self.differential_current();
        let is_unbalanced = differential >= LEAST_DIFFERENTIAL_MILLIAMPERES
            && u64::from(differential) * 10_000
                > u64::from(self.supply.neutral_current()) * u64::from(threshold);
        let it = &mut self.tampering;
        let timer = it.unbalance.run_while(is_unbalanced, self.now);
        let lasts = is_unbalanced && it.lasts[Sign::Unbalance as usize]
            || timer.has_run(it.differential_seconds, self.now);
        self.note_sign(Sign::Unbalance, lasts, self.utc());
    }
}

impl Subsystem for Tampering {
    const NEW: Self = Self::new();
    const RECORDS: &'static [Key] = &[Key::named(*b"tamp", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.lasts);
    }

    fn configure(app: &mut App<impl Flash>) {
        let compares = app.profile().has(Object::DifferentialThreshold);
        app.tampering.differential_threshold =
            compares.then(|| app.setting(Object::DifferentialThreshold));
        app.tampering.differential_seconds = app.setting(Object::DifferentialTime);
        app.tampering.minimum_milliamperes =
            app.setting(Object::DifferentialMinimumCurrent).saturating_mul(100);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        let it = &mut app.tampering;
        let (sign, lasts, rtc) = match *notice {
            Notice::Sensor(Sensor::CoverOpen(is_open)) => (Sign::Cover, is_open, None),
            Notice::Sensor(Sensor::CasingOpen(is_open)) => (Sign::Casing, is_open, None),
            Notice::Sensor(Sensor::StrongMagneticField(is_on)) => (Sign::Magnet, is_on, None),
            Notice::Sensor(Sensor::CoverMovedWhileOff { is_open, rtc }) => {
                (Sign::Cover, is_open, Some(rtc))
            }
            Notice::Sensor(Sensor::CasingMovedWhileOff { is_open, rtc }) => {
                (Sign::Casing, is_open, Some(rtc))
            }
            // What still holds is logged again, in the emptied log.
            Notice::DataReset => return it.lasts = [false; _],
            _ => return,
        };
        match rtc {
            Some(rtc) => app.note_sign(sign, lasts, app.utc_at_rtc(rtc)),
            None => it.reported[sign as usize] = Some(lasts),
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        let it = &app.tampering;
        let output = app.soonest_after(&it.output, OUTPUT_SECONDS);
        let unbalance = it.unbalance.after(it.differential_seconds);
        app.soonest(&[output, unbalance, it.cover.at(COVER_MILLIS)])
    }

    fn tick(app: &mut App<impl Flash>) {
        app.watch_sensors();
        if app.supply.is_measured && app.profile().model().has_breaker() {
            app.watch_output();
        }
        if let Some(threshold) = app.tampering.differential_threshold
            && app.supply.is_measured
        {
            app.watch_balance(threshold);
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let Object::DifferentialCurrent = request.object else { return PASS };
        Ok(app.send_scaled(request.object, app.differential_current().into(), reply)?)
    }
}
