//! Periods in which the power limit is lower (GP_01 to GP_07, ICP_03, ICP_10, FF_05).

use dlms_core::Instant;
use dlms_core::time::DateTime;
use dlms_cosem_objects::Reply;
use edp_profile::{Contract, Event, ManagedPeriod, Object, PeriodKind, Restriction, events};

use crate::app::App;
use crate::stopwatch::{NEVER, Stopwatch};
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};

/// What the object holds before the first order. Writing it withdraws an order.
const NO_PERIOD: ManagedPeriod =
    ManagedPeriod::new(DateTime::ANY, DateTime::ANY, Restriction::Residual);

/// The events of a period's order, beginning and end.
const fn events_of(restriction: Restriction) -> [Event; 3] {
    use events::*;
    match restriction {
        Restriction::Residual => {
            [RESIDUAL_PERIOD_ORDERED, RESIDUAL_PERIOD_BEGIN, RESIDUAL_PERIOD_END]
        }
        Restriction::Percentage(_) => {
            [PERCENTAGE_PERIOD_ORDERED, PERCENTAGE_PERIOD_BEGIN, PERCENTAGE_PERIOD_END]
        }
        Restriction::Absolute(_) => {
            [ABSOLUTE_PERIOD_ORDERED, ABSOLUTE_PERIOD_BEGIN, ABSOLUTE_PERIOD_END]
        }
    }
}

pub(crate) struct DemandManagement {
    restriction: Restriction,
    residual_power: u32,
    /// The Unix time at which the ordered period begins, until it has.
    start: Option<u32>,
    end: u32,
    is_active: bool,
    /// The limit that the period's events have last shown.
    logged_limit: u32,
    /// Whether the breaker was closed when the period began, and has had no order to open since.
    was_closed: bool,
    /// Whether the period that the breaker is still to close after was critical.
    owed: Option<bool>,
    waiting: Stopwatch,
    /// The milliseconds in non-critical and in critical periods.
    durations: [u64; 2],
}

impl DemandManagement {
    /// The kind of the period in progress.
    pub(crate) const fn kind(&self) -> Option<PeriodKind> {
        match self.restriction {
            _ if !self.is_active => None,
            Restriction::Residual => Some(PeriodKind::NonCritical),
            _ => Some(PeriodKind::Critical),
        }
    }
}

impl<F: Flash> App<F> {
    /// In VA (ICP_04, GP_04).
    pub(super) fn power_limit(&self) -> u32 {
        let (contracted, it) = (self.contracted_power(), &self.demand_management);
        match it.restriction {
            _ if !it.is_active => contracted,
            Restriction::Residual if it.residual_power == 0 => contracted,
            Restriction::Residual => contracted.min(it.residual_power),
            Restriction::Percentage(percent) => {
                contracted.saturating_mul(100u32.saturating_sub(percent.into())) / 100
            }
            Restriction::Absolute(power) => contracted.min(power),
        }
    }

    fn ordered_period(&mut self) -> ManagedPeriod {
        let mut buffer = [0; 48];
        let stored = self.stored(Object::DemandManagementPeriod, 2, &mut buffer);
        stored.and_then(|data| data.decode().ok()).unwrap_or(NO_PERIOD)
    }

    fn begin_period(&mut self) {
        let (contracted, utc) = (self.contracted_power(), self.utc());
        let it = &mut self.demand_management;
        it.start = None;
        it.is_active = utc < it.end
            && (it.restriction != Restriction::Residual
                || (1..=contracted).contains(&it.residual_power));
        it.was_closed = self.breaker.is_closed() || it.owed.is_some();
        self.save();
        if self.demand_management.is_active {
            self.demand_management.logged_limit = self.power_limit();
            self.log(events_of(self.demand_management.restriction)[1]);
        }
    }

    fn end_period(&mut self) {
        let it = &mut self.demand_management;
        let Some(kind) = it.kind() else { return };
        it.is_active = false;
        if it.was_closed && self.breaker.is_ready() && !self.overvoltage.has_tripped() {
            it.owed = Some(kind == PeriodKind::Critical);
        }
        self.log(events_of(self.demand_management.restriction)[2]);
    }

    fn order_period(&mut self, period: ManagedPeriod) -> Outcome {
        let restriction = period.restriction(self.profile().model()).ok_or(INVALID)?;
        let (start, end) = (self.unix_time(period.start), self.unix_time(period.end));
        if period != NO_PERIOD && (start.is_none() || end <= start) {
            return Err(INVALID);
        }
        self.end_period();
        self.store(Object::DemandManagementPeriod, 2, &period)?;
        let it = &mut self.demand_management;
        (it.restriction, it.start, it.end) = (restriction, start, end.unwrap_or(0));
        self.log(start.map_or(events::OTHER_PARAMETERS_CHANGED, |_| events_of(restriction)[0]));
        Ok(())
    }

    fn reconnection_after_period(&self) -> Instant {
        let it = &self.demand_management;
        it.owed.map_or(NEVER, |_| it.waiting.at(self.random_delay(it.end)))
    }
}

impl Subsystem for DemandManagement {
    const NEW: Self = Self {
        restriction: Restriction::Residual,
        residual_power: 0,
        start: None,
        end: 0,
        is_active: false,
        logged_limit: 0,
        was_closed: false,
        owed: None,
        waiting: Stopwatch::STOPPED,
        durations: [0; 2],
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"dmgt", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.start).field(&mut self.end).field(&mut self.is_active);
        record.field(&mut self.logged_limit).field(&mut self.was_closed).field(&mut self.owed);
        record.field(&mut self.durations);
    }

    fn configure(app: &mut App<impl Flash>) {
        let period = app.ordered_period();
        app.demand_management.restriction =
            period.restriction(app.profile().model()).unwrap_or(Restriction::Residual);
        app.demand_management.residual_power = app.setting(Object::ResidualPower);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match notice {
            Notice::MonthClosed(Contract::One) => app.demand_management.durations = [0; 2],
            // A clock that was ahead began the period early, so it waits for its start again.
            Notice::ClockSet { .. } if app.demand_management.is_active => {
                let period = app.ordered_period();
                let start = app.unix_time(period.start);
                if start > Some(app.utc()) {
                    app.end_period();
                    app.demand_management.start = start;
                }
            }
            Notice::DataReset => app.demand_management = Self::NEW,
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        let it = &app.demand_management;
        let change = if it.is_active { Some(it.end) } else { it.start };
        let change = change.map_or(NEVER, |utc| app.instant_at(utc));
        app.soonest(&[change, app.reconnection_after_period()])
    }

    fn elapse(app: &mut App<impl Flash>, millis: u32) {
        if let Some(kind) = app.demand_management.kind()
            && !app.breaker.is_disconnected()
            && app.supply.presence() != 0
        {
            app.demand_management.durations[kind.index()] += u64::from(millis);
        }
    }

    fn tick(app: &mut App<impl Flash>) {
        let (utc, it) = (app.utc(), &mut app.demand_management);
        it.was_closed &= !app.breaker.is_disconnected();
        it.owed = it.owed.filter(|_| app.breaker.is_ready());
        if it.start.is_some_and(|start| start <= utc) {
            app.begin_period();
        }
        if app.demand_management.end <= utc {
            app.end_period();
        }
        if app.demand_management.is_active {
            let limit = app.power_limit();
            if core::mem::replace(&mut app.demand_management.logged_limit, limit) != limit {
                app.log(events::POWER_LIMIT_CHANGED_IN_PERIOD);
            }
        }
        let it = &mut app.demand_management;
        it.waiting.run_while(it.owed.is_some() && !app.overvoltage.lasts(), app.now);
        if app.reconnection_after_period() <= app.now {
            let event = match app.demand_management.owed.take() {
                Some(true) => events::CRITICAL_PERIOD_CONNECTION,
                _ => events::RESIDUAL_POWER_CONNECTION,
            };
            app.demand_management.waiting = Stopwatch::STOPPED;
            app.reconnect_manually(event);
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let it = &app.demand_management;
        let value = match request.object {
            Object::DemandManagementPeriod => {
                return Ok(app.send_stored(request, &NO_PERIOD, reply)?);
            }
            Object::DemandManagementStatus => it.kind().map_or(0, PeriodKind::code).into(),
            Object::NonCriticalPeriodDuration => it.durations[0] / 1000,
            Object::CriticalPeriodDuration => it.durations[1] / 1000,
            _ => return PASS,
        };
        Ok(app.send_number(request.object, value, reply)?)
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        match request.object {
            Object::DemandManagementPeriod => Ok(app.order_period(request.data.decode()?)?),
            _ => PASS,
        }
    }
}
