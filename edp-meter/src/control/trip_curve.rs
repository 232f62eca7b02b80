//! Power control: the limit, and the curve by which the breaker opens above it (ICP_04, ICP_07,
//! ICP_09, ICP_13, B1).
//!
//! The curve is no limiter (class 71), whose delay is fixed: here it is Q / (S / limit - k), and
//! follows the present power S.

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use edp_profile::{Contract, Object, PeriodKind, Rate, events};

use crate::app::App;
use crate::metering::{LINES, product};
use crate::stopwatch::{NEVER, Stopwatch};
use crate::storage::Flash;
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// A limit in VA, as a numerator and a denominator, so that nothing is rounded.
type Limit = (u64, u64);

pub(crate) struct TripCurve {
    contracted: [u32; 6],
    phase_limit: u32,
    q: u32,
    k_percent: u32,
    is_inhibited: bool,
    controls_export: bool,
    /// Ti of the sum and of each phase.
    excess: [Stopwatch; LINES],
    trips_at: Instant,
    is_over_limit: bool,
}

impl TripCurve {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        Self {
            contracted: [0; 6],
            phase_limit: 0,
            q: 0,
            k_percent: 0,
            is_inhibited: false,
            controls_export: false,
            excess: [Stopwatch::STOPPED; LINES],
            trips_at: NEVER,
            is_over_limit: false,
        }
    }

    /// SF of B1.2.
    fn limit_of_phase(&self, total: u64) -> Limit {
        let (own, k) = (u64::from(self.phase_limit) * 100, u64::from(self.k_percent));
        if own * 3 > total * k { (own, k) } else { (total, 3) }
    }

    /// The first whole millisecond beyond the trip time, if the power is above k times the limit.
    fn delay(&self, millivolt_amperes: u64, (numerator, denominator): Limit) -> Option<u64> {
        let tolerated = product(numerator, u64::from(self.k_percent) * 10);
        let excess = product(millivolt_amperes, denominator).checked_sub(tolerated)?;
        let scaled = product(numerator, u64::from(self.q) * 1_000_000);
        Some(scaled.checked_div(excess)?.saturating_add(1))
    }
}

impl<F: Flash> App<F> {
    /// That of the rate in force, in VA; 0 if it is not defined (ICP_02).
    pub(super) fn contracted_power(&self) -> u32 {
        self.tariffs.rate(Contract::One).map_or(0, |rate| self.trip_curve.contracted[rate.index()])
    }

    /// Runs each line's timer, and returns whether the first to expire is on exported power.
    fn time_excess(&mut self) -> bool {
        let is_defined = self.contracted_power() != 0;
        let limit = u64::from(self.power_limit());
        let lines = if self.supply.phases() == 1 { 1 } else { LINES };
        let (curve, mut is_export) = (&mut self.trip_curve, false);
        let is_armed = is_defined && !curve.is_inhibited && self.breaker.is_closed();
        (curve.trips_at, curve.is_over_limit) = (NEVER, false);
        for line in 0..lines {
            let [imported, exported] = self.supply.reading.apparent(line);
            let power = if curve.controls_export { imported.max(exported) } else { imported };
            let of_line = if line == 0 { (limit, 1) } else { curve.limit_of_phase(limit) };
            let delay = curve.delay(power, of_line);
            curve.is_over_limit |= is_defined && (delay.is_some() || power > limit * 1000);
            let timer = curve.excess[line].run_while(is_armed && delay.is_some(), self.now);
            let trips_at = timer.at(delay.unwrap_or(0));
            if trips_at < curve.trips_at {
                (curve.trips_at, is_export) = (trips_at, power > imported);
            }
        }
        is_export
    }
}

impl Subsystem for TripCurve {
    const NEW: Self = Self::new();

    fn configure(app: &mut App<impl Flash>) {
        if !app.profile().model().has_breaker() {
            return;
        }
        for &rate in &Rate::ALL {
            app.trip_curve.contracted[rate.index()] = app.setting(Object::ContractedPower(rate));
        }
        app.trip_curve.phase_limit = app.setting(Object::PhasePowerLimit);
        app.trip_curve.q = app.setting(Object::TripCurveQ);
        app.trip_curve.k_percent = app.setting(Object::TripCurveK);
        app.trip_curve.is_inhibited = app.setting(Object::PowerControlInhibition) != 0;
        app.trip_curve.controls_export = app.setting(Object::ExportPowerControl) != 0;
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        let Notice::Written(object, _) = *notice else { return };
        let [off, on] = match object {
            Object::PowerControlInhibition => {
                [events::INHIBITION_DISABLED, events::INHIBITION_ENABLED]
            }
            Object::ExportPowerControl => {
                [events::EXPORT_CONTROL_DISABLED, events::EXPORT_CONTROL_ENABLED]
            }
            _ => return,
        };
        let event = if app.setting(object) == 0 { off } else { on };
        app.log(event);
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.soonest(&[app.trip_curve.trips_at])
    }

    fn tick(app: &mut App<impl Flash>) {
        let is_export = app.time_excess();
        if app.trip_curve.trips_at > app.now {
            return;
        }
        let event = match app.demand_management.kind() {
            Some(PeriodKind::NonCritical) => events::RESIDUAL_POWER_DISCONNECTION,
            Some(PeriodKind::Critical) => events::CRITICAL_PERIOD_DISCONNECTION,
            None if is_export => events::EXPORT_POWER_DISCONNECTION,
            None => events::IMPORT_POWER_DISCONNECTION,
        };
        if app.trip(event) {
            app.time_excess();
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let value = match request.object {
            Object::PowerLimit => app.power_limit(),
            Object::PowerOverLimit => app.trip_curve.is_over_limit.into(),
            _ => return PASS,
        };
        Ok(app.send_number(request.object, value.into(), reply)?)
    }
}
