//! Interruptions of the supply, and the long ones among them (QS_01, QS_03, QS_04, AL_06, AF_04).

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use edp_profile::{Alarm, Object, Phase, Scope, events};

use super::{Fraud, SCOPES, of_scope};
use crate::app::App;
use crate::power::Outage;
use crate::stopwatch::NEVER;
use crate::storage::{Field, Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// More than this on a phase that has failed is fraud (AF_04).
const STRAY_MILLIAMPERES: u32 = 1000;

#[derive(Clone, Copy, Default)]
struct Interruption {
    began: u32,
    /// How long it has lasted, whatever was done to the clock.
    millis: u64,
    is_long: bool,
}

impl Field for Interruption {
    fn visit(&mut self, record: &mut Record<'_>) {
        record.field(&mut self.began).field(&mut self.millis).field(&mut self.is_long);
    }
}

pub(crate) struct Failures {
    /// An interruption of more than this is long.
    long_millis: u64,
    present: [Option<Interruption>; SCOPES],
    counts: [u32; SCOPES],
    millis: [u64; SCOPES],
    /// The phase that had current without voltage, until its failure ends.
    stray: Option<u8>,
}

impl Failures {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        Self {
            long_millis: 0,
            present: [None; SCOPES],
            counts: [0; SCOPES],
            millis: [0; SCOPES],
            stray: None,
        }
    }

    fn is_long(&self, phase: Phase) -> bool {
        self.present[Scope::from(phase).index()].is_some_and(|it| it.is_long)
    }

    fn lengthen(&mut self, millis: u64) {
        for (present, total) in self.present.iter_mut().zip(&mut self.millis) {
            let Some(it) = present else { continue };
            it.millis += millis;
            *total += if it.is_long { millis } else { 0 };
        }
    }

    /// Of those that are not long yet, the one that has lasted longest, and for how long.
    fn oldest(&self) -> Option<(Scope, u64)> {
        let mut oldest = None;
        for (scope, it) in Scope::ALL.iter().copied().zip(&self.present) {
            if let Some(Interruption { millis, is_long: false, .. }) = *it
                && oldest.is_none_or(|(_, longest)| millis > longest)
            {
                oldest = Some((scope, millis));
            }
        }
        oldest
    }

    pub(super) fn clear_registers(&mut self) {
        (self.counts, self.millis) = ([0; SCOPES], [0; SCOPES]);
    }
}

impl<F: Flash> App<F> {
    fn interrupt(&mut self, scope: Scope, utc: u32) {
        let present = &mut self.failures.present[scope.index()];
        if present.is_none() {
            *present = Some(Interruption { began: utc, millis: 0, is_long: false });
            if let Some(event) = of_scope(scope, events::POWER_DOWN, events::PHASE_POWER_DOWN) {
                self.log_at(event, utc);
            }
        }
    }

    fn resume(&mut self, scope: Scope) {
        let Some(it) = self.failures.present[scope.index()].take() else { return };
        if let Some(event) = of_scope(scope, events::POWER_UP, events::PHASE_POWER_UP) {
            self.log(event);
        }
        let end = of_scope(scope, events::LONG_FAILURE_END, events::PHASE_LONG_FAILURE_END);
        if let Some(event) = end.filter(|_| it.is_long) {
            self.log_end(event, it.began);
        }
        if it.is_long && !Phase::ALL.iter().any(|&phase| self.failures.is_long(phase)) {
            self.clear(Alarm::PhaseFailure);
        }
    }

    /// Every phase failed at this Unix time, unless it had already.
    pub(crate) fn lose_power(&mut self, utc: u32) {
        for &phase in Phase::ALL.iter().take(self.supply.phases()) {
            self.interrupt(phase.into(), utc);
        }
        self.interrupt(Scope::All, utc);
        self.interrupt(Scope::Any, utc);
    }

    /// The meter runs again. After a power failure that shows that one phase is back, and the first
    /// sample tells which.
    pub(crate) fn regain_power(&mut self, outage: &Outage) {
        self.failures.lengthen(u64::from(self.utc().saturating_sub(outage.since)) * 1000);
        self.find_long_failures();
        if outage.is_power_failure() {
            let scopes = if self.supply.phases() == 1 { SCOPES } else { 1 };
            Scope::ALL.iter().take(scopes).for_each(|&scope| self.resume(scope));
        }
    }

    /// An event has the time at which the failure became long, though the meter was off then.
    fn find_long_failures(&mut self) {
        while let Some((scope, millis)) = self.failures.oldest()
            && millis > self.failures.long_millis
        {
            let (it, n) = (&mut self.failures, scope.index());
            it.present[n] = it.present[n].map(|present| Interruption { is_long: true, ..present });
            it.counts[n] = it.counts[n].saturating_add(1);
            it.millis[n] += millis;
            let ago = ((millis - it.long_millis) / 1000) as u32;
            self.save();
            let begin =
                of_scope(scope, events::LONG_FAILURE_BEGIN, events::PHASE_LONG_FAILURE_BEGIN);
            if let Some(event) = begin {
                self.log_at(event, self.utc().saturating_sub(ago));
            }
            if !matches!(scope, Scope::All | Scope::Any) {
                self.raise(Alarm::PhaseFailure);
            }
        }
    }

    fn follow_phases(&mut self) {
        let (presence, phases) = (self.supply.presence(), self.supply.phases());
        if presence == 0 {
            return self.lose_power(self.utc());
        }
        self.resume(Scope::All);
        for &phase in Phase::ALL.iter().take(phases) {
            if presence >> phase.index() & 1 == 0 {
                self.interrupt(phase.into(), self.utc());
                self.interrupt(Scope::Any, self.utc());
            } else {
                self.resume(phase.into());
            }
        }
        if presence.count_ones() as usize == phases {
            self.resume(Scope::Any);
        }
    }

    fn watch_stray_current(&mut self) {
        let it = &mut self.failures;
        if let Some(phase) = it.stray.and_then(Phase::new) {
            if it.is_long(phase) {
                return;
            }
            it.stray = None;
            self.set_fraud(Fraud::CurrentWithoutVoltage, false);
        }
        let is_stray = |&phase: &Phase| {
            self.failures.is_long(phase)
                && self.supply.reading.phases[phase.index()].milliamperes > STRAY_MILLIAMPERES
        };
        if let Some(phase) = Phase::ALL.iter().copied().find(is_stray) {
            self.failures.stray = Some(phase.number());
            self.log(events::CURRENT_WITHOUT_VOLTAGE);
            self.set_fraud(Fraud::CurrentWithoutVoltage, true);
        }
    }
}

impl Subsystem for Failures {
    const NEW: Self = Self::new();
    const RECORDS: &'static [Key] = &[Key::named(*b"qual", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.present).field(&mut self.counts).field(&mut self.millis);
        record.field(&mut self.stray);
    }

    fn configure(app: &mut App<impl Flash>) {
        app.failures.long_millis = u64::from(app.setting(Object::LongFailureTime)) * 1000;
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        if *notice == Notice::DataReset {
            app.failures = Self::new();
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        let Some((_, millis)) = app.failures.oldest() else { return NEVER };
        let left = app.failures.long_millis.saturating_sub(millis);
        Instant::from_millis(app.now.as_millis().saturating_add(left + 1))
    }

    fn elapse(app: &mut App<impl Flash>, millis: u32) {
        app.failures.lengthen(millis.into());
    }

    fn tick(app: &mut App<impl Flash>) {
        app.find_long_failures();
        if app.supply.is_measured {
            app.follow_phases();
            if app.supply.phases() > 1 {
                app.watch_stray_current();
            }
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let value = match request.object {
            Object::LongFailureCount(scope) => app.failures.counts[scope.index()].into(),
            Object::LongFailureDuration(scope) => app.failures.millis[scope.index()] / 1000,
            _ => return PASS,
        };
        Ok(app.send_number(request.object, value, reply)?)
    }
}
