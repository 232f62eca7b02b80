//! Periods in which the mean voltage is too low or too high (QS_05, QS_06, AL_05, RST_03).

use dlms_core::Instant;
use dlms_core::time::DateTime;
use dlms_cosem_objects::Reply;
use edp_profile::{Alarm, Event, Object, Scope, Script, Variation, events};

use super::{SCOPES, of_scope};
use crate::app::App;
use crate::clock::DAY;
use crate::metering::{integrate, product};
use crate::stopwatch::{NEVER, earliest};
use crate::storage::{Field, Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// The events of a variation's beginning and of its end.
const fn events_of(variation: Variation) -> [(Event, [Event; 3]); 2] {
    use events::*;
    match variation {
        Variation::Under => [
            (UNDERVOLTAGE_BEGIN, PHASE_UNDERVOLTAGE_BEGIN),
            (UNDERVOLTAGE_END, PHASE_UNDERVOLTAGE_END),
        ],
        Variation::Over => {
            [(OVERVOLTAGE_BEGIN, PHASE_OVERVOLTAGE_BEGIN), (OVERVOLTAGE_END, PHASE_OVERVOLTAGE_END)]
        }
    }
}

/// The period over which the mean is being taken.
#[derive(Clone, Copy)]
struct Period {
    /// As Unix times.
    start: u32,
    end: u32,
    millis: u32,
    /// Each phase's millivolts times milliseconds.
    sums: [u64; 3],
    /// A bit for each phase that has had voltage all through.
    whole: u8,
}

impl Period {
    /// Whether the mean of these phases is beyond the limit, unless one of them was interrupted.
    fn is_beyond(&self, phases: u8, variation: Variation, millivolts: u32) -> Option<bool> {
        let of_phases = self.sums.iter().enumerate().filter(|(n, _)| phases >> n & 1 != 0);
        let sum = of_phases.fold(0u64, |total, (_, &sum)| total.saturating_add(sum));
        let limit =
            product(u64::from(millivolts) * u64::from(self.millis), phases.count_ones().into());
        (self.millis != 0 && self.whole & phases == phases).then_some(match variation {
            Variation::Under => sum < limit,
            Variation::Over => sum > limit,
        })
    }
}

/// The watch for one kind of variation.
#[derive(Clone, Copy)]
struct Watch {
    /// T, in seconds; 0 on a meter that does not watch.
    seconds: u32,
    millivolts: u32,
    period: Period,
    /// While a variation lasts, the time of the event of its beginning.
    began: [Option<u32>; SCOPES],
    counts: [u32; SCOPES],
    durations: [u32; SCOPES],
}

impl Watch {
    const NEW: Self = Self {
        seconds: 0,
        millivolts: 0,
        period: Period { start: 0, end: 0, millis: 0, sums: [0; 3], whole: 0 },
        began: [None; SCOPES],
        counts: [0; SCOPES],
        durations: [0; SCOPES],
    };

    fn count(&mut self, scope: Scope) {
        let n = scope.index();
        self.counts[n] = self.counts[n].saturating_add(1);
        self.durations[n] = self.durations[n].saturating_add(self.seconds);
    }
}

impl Field for Watch {
    fn visit(&mut self, record: &mut Record<'_>) {
        record.field(&mut self.began).field(&mut self.counts).field(&mut self.durations);
    }
}

pub(crate) struct Variations([Watch; 2]);

impl<F: Flash> App<F> {
    /// Periods count from midnight. One that the meter does not see from its start counts for
    /// nothing, and neither does the rest of a day that T does not divide.
    fn open_mean(&mut self, variation: Variation) {
        let (utc, of_day) = (self.utc(), self.local_seconds() % DAY);
        let is_on_the_second = self.utc_millis() % 1000 == 0;
        let watch = &mut self.variations.0[variation.index()];
        let Some(late) = of_day.checked_rem(watch.seconds) else { return };
        let (start, seconds) = (utc - late, watch.seconds.min(DAY - (of_day - late)));
        let is_whole = late == 0 && is_on_the_second && seconds == watch.seconds;
        let whole = if is_whole { 0b111 } else { 0 };
        watch.period = Period { start, end: start + seconds, millis: 0, sums: [0; 3], whole };
    }

    fn close_mean(&mut self, variation: Variation) {
        let (all, utc) = ((1 << self.supply.phases()) - 1, self.utc());
        let [begin, end] = events_of(variation);
        let mut is_any_beyond = false;
        for &(scope, phases) in &[(Scope::L1, 1), (Scope::L2, 2), (Scope::L3, 4), (Scope::All, all)]
        {
            let watch = &mut self.variations.0[variation.index()];
            let verdict = watch.period.is_beyond(phases, variation, watch.millivolts);
            match (verdict, watch.began[scope.index()]) {
                (Some(true), began) => {
                    is_any_beyond = true;
                    watch.count(scope);
                    if began.is_none() {
                        watch.began[scope.index()] = Some(utc);
                        self.raise(Alarm::VoltageVariation);
                        if let Some(event) = of_scope(scope, begin.0, begin.1) {
                            self.log(event);
                        }
                    }
                }
                (Some(false), Some(began)) => {
                    watch.began[scope.index()] = None;
                    if let Some(event) = of_scope(scope, end.0, end.1) {
                        self.log_end(event, began);
                    }
                }
                _ => {}
            }
        }
        if is_any_beyond {
            self.variations.0[variation.index()].count(Scope::Any);
            self.save();
        } else if self.variations.0.iter().all(|watch| watch.began.iter().all(Option::is_none)) {
            self.clear(Alarm::VoltageVariation);
        }
    }
}

impl Subsystem for Variations {
    const NEW: Self = Self([Watch::NEW; 2]);
    const RECORDS: &'static [Key] = &[Key::named(*b"qual", 1)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.0);
    }

    fn configure(app: &mut App<impl Flash>) {
        if !app.profile().has(Object::ReferenceVoltage) {
            return;
        }
        for &variation in &Variation::ALL {
            let threshold = Object::VariationThreshold(variation);
            app.variations.0[variation.index()].millivolts = match variation {
                Variation::Under => app.below_reference(threshold),
                Variation::Over => app.above_reference(threshold),
            };
            let seconds = app.setting(Object::VariationTime(variation));
            let watch = &mut app.variations.0[variation.index()];
            if core::mem::replace(&mut watch.seconds, seconds) != seconds {
                app.open_mean(variation);
            }
        }
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match notice {
            Notice::ClockSet { .. } => {
                for &variation in &Variation::ALL {
                    let Period { start, end, .. } = app.variations.0[variation.index()].period;
                    if !(start..end).contains(&app.utc()) {
                        app.open_mean(variation);
                    }
                }
            }
            Notice::DataReset => app.variations = Self::NEW,
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        let end = |it: &Watch| if it.seconds == 0 { NEVER } else { app.instant_at(it.period.end) };
        earliest(&app.variations.0.each_ref().map(end))
    }

    fn elapse(app: &mut App<impl Flash>, millis: u32) {
        if !app.supply.is_measured {
            return;
        }
        let presence = app.supply.presence();
        for Watch { period, .. } in &mut app.variations.0 {
            period.whole &= presence;
            period.millis = period.millis.saturating_add(millis);
            for (sum, phase) in period.sums.iter_mut().zip(&app.supply.sample.phases) {
                integrate(sum, phase.millivolts.into(), millis);
            }
        }
    }

    fn tick(app: &mut App<impl Flash>) {
        for &variation in &Variation::ALL {
            let watch = &app.variations.0[variation.index()];
            if watch.seconds != 0 && watch.period.end <= app.utc() {
                app.close_mean(variation);
                app.open_mean(variation);
            }
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let watches = &app.variations.0;
        let value = match request.object {
            Object::VariationCount(kind, scope) => watches[kind.index()].counts[scope.index()],
            Object::VariationDuration(kind, scope) => {
                watches[kind.index()].durations[scope.index()]
            }
            Object::QualityEventStart => {
                return Ok(app.send_stored(request, &DateTime::ANY, reply)?);
            }
            _ => return PASS,
        };
        Ok(app.send_number(request.object, value.into(), reply)?)
    }

    fn run(app: &mut App<impl Flash>, script: Script) -> Claim {
        if script != Script::ResetQuality {
            return PASS;
        }
        for watch in &mut app.variations.0 {
            (watch.counts, watch.durations) = ([0; SCOPES], [0; SCOPES]);
        }
        app.failures.clear_registers();
        app.log(events::QUALITY_RESET);
        Ok(())
    }
}
