//! Mean power over the integration period, and its maxima (MEP_02, MEP_03, REG_02, REG_04).

use dlms_core::Instant;
use dlms_cosem_objects::{Reply, Zero};
use edp_profile::{Contract, Direction, Object, Phase, Tariff, events};

use super::{QUANTITIES, integrate};
use crate::app::App;
use crate::storage::{Field, Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem, UNAVAILABLE};

/// The six quantities of the sum, and then +A and -A of each phase.
const DEMANDS: usize = QUANTITIES + 6;

/// The fifteen of [`Tariff::ALL`], then each phase's own and each phase's of contract 1.
const MAXIMA: usize = 21;

#[derive(Clone, Copy)]
struct Maximum {
    watts: u32,
    /// The end of its period, as a Unix time; 0 after a reset.
    at: u32,
}

impl Maximum {
    const NONE: Self = Self { watts: 0, at: 0 };
}

#[inline(never)]
fn forget(maxima: &mut [Maximum]) {
    maxima.fill(Maximum::NONE);
}

impl Field for Maximum {
    fn visit(&mut self, record: &mut Record<'_>) {
        record.field(&mut self.watts).field(&mut self.at);
    }
}

pub(crate) struct Demand {
    period: u32,
    /// The open period, in Unix time.
    start: u32,
    end: u32,
    /// Whether the open period is not of the right length, and so counts for no maximum.
    is_disturbed: bool,
    microjoules: [u64; DEMANDS],
    /// The means of the period before, in W and var.
    last: [u32; DEMANDS],
    /// For import and for export.
    maxima: [[Maximum; MAXIMA]; 2],
}

/// What a Demand Register (class 5) shows, as raw values.
pub(crate) struct Mean {
    pub(crate) current: u64,
    pub(crate) last: u64,
    /// When the open period began, which is when the last mean was taken.
    pub(crate) start: u32,
    pub(crate) period: u32,
}

pub(crate) fn send_mean(
    app: &App<impl Flash>,
    mean: &Mean,
    request: &Request<'_>,
    reply: &mut Reply<'_, '_>,
) -> Outcome {
    match request.index {
        2 => app.send_number(request.object, mean.current, reply),
        3 => app.send_number(request.object, mean.last, reply),
        5 => reply.value(()),
        6 | 7 => app.send_time(Some(mean.start), reply),
        8 => reply.value(mean.period),
        9 => reply.value(1u16),
        _ => UNAVAILABLE,
    }
}

const fn of_phase(way: Direction, phase: Phase) -> usize {
    QUANTITIES + 2 * phase.index() + way.index()
}

/// Where a maximum demand is kept, and the tariff that it belongs to.
const fn maximum(object: Object) -> Option<(Direction, usize, Tariff)> {
    Some(match object {
        Object::MaximumDemand(way, tariff) => (way, tariff.index(), tariff),
        Object::PhaseMaximumDemand(way, phase) => (way, 15 + phase.index(), Tariff::Total),
        Object::PhaseContractMaximumDemand(way, phase) => {
            (way, 18 + phase.index(), Tariff::Contract(Contract::One))
        }
        _ => return None,
    })
}

impl Demand {
    /// The energy so far over the whole period, since time without power counts as no load.
    fn watts(&self, demand: usize) -> u32 {
        let watts = self.microjoules[demand] / (u64::from(self.period.max(1)) * 1_000_000);
        watts.try_into().unwrap_or(u32::MAX)
    }

    fn offer(&mut self, way: Direction, place: usize, demand: usize) {
        let (maximum, watts) = (&mut self.maxima[way.index()][place], self.last[demand]);
        if watts > maximum.watts {
            *maximum = Maximum { watts, at: self.end };
        }
    }
}

impl<F: Flash> App<F> {
    fn close_demand_period(&mut self) {
        let (demand, tariffs) = (&mut self.demand, &self.tariffs);
        for n in 0..DEMANDS {
            demand.last[n] = demand.watts(n);
        }
        demand.microjoules = [0; DEMANDS];
        if core::mem::take(&mut demand.is_disturbed) {
            return;
        }
        for &way in &Direction::ALL {
            for &tariff in &Tariff::ALL {
                let applies = match tariff {
                    Tariff::Total => true,
                    Tariff::Contract(contract) => tariffs.is_active(contract),
                    Tariff::Rate(contract, rate) => tariffs.rate(contract) == Some(rate),
                };
                if applies {
                    demand.offer(way, tariff.index(), way.index());
                }
            }
            for &phase in &Phase::ALL {
                demand.offer(way, 15 + phase.index(), of_phase(way, phase));
                if tariffs.is_active(Contract::One) {
                    demand.offer(way, 18 + phase.index(), of_phase(way, phase));
                }
            }
        }
    }

    fn open_demand_period(&mut self) {
        self.demand.end = self.boundary_after(self.utc(), self.demand.period);
        self.demand.start = self.demand.end - self.demand.period;
    }

    /// A power in the object's unit, rounded down (VISOR_07).
    fn in_steps(&self, object: Object, watts: u32) -> u64 {
        u64::from(watts) * 1000 / self.step(object)
    }
}

impl Subsystem for Demand {
    const NEW: Self = Self {
        period: 0,
        start: 0,
        end: 0,
        is_disturbed: false,
        microjoules: [0; DEMANDS],
        last: [0; DEMANDS],
        maxima: [[Maximum::NONE; MAXIMA]; 2],
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"dmnd", 0), Key::named(*b"dmnd", 1)];

    fn persist(&mut self, number: usize, record: &mut Record<'_>) {
        if number == 0 {
            record.field(&mut self.period).field(&mut self.start).field(&mut self.end);
            record.field(&mut self.is_disturbed).field(&mut self.microjoules).field(&mut self.last);
        } else {
            record.field(&mut self.maxima);
        }
    }

    /// A new period starts from nothing, so that no energy from outside it inflates its mean.
    fn configure(app: &mut App<impl Flash>) {
        let period = app.setting(Object::DemandPeriod);
        if core::mem::replace(&mut app.demand.period, period) != period {
            app.demand.microjoules = [0; DEMANDS];
            app.open_demand_period();
        }
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match *notice {
            // MEP_03: neither the period that the clock leaves nor the one that it enters counts.
            Notice::ClockSet { .. } => {
                app.demand.is_disturbed = true;
                // A little way back only lengthens the period: the one before has been closed.
                let Demand { start, end, period, .. } = app.demand;
                if !(start.saturating_sub(period)..end).contains(&app.utc()) {
                    app.close_demand_period();
                    app.open_demand_period();
                    app.demand.is_disturbed = true;
                }
            }
            Notice::MonthClosed(contract) => {
                let first = Tariff::Contract(contract).index() - 6;
                for maxima in &mut app.demand.maxima {
                    forget(&mut maxima[first..first + 7]);
                    if contract == Contract::One {
                        forget(&mut maxima[18..]);
                    }
                }
                app.log(events::MAXIMUM_DEMAND_RESET[contract]);
            }
            Notice::DataReset => {
                app.demand.last = [0; DEMANDS];
                forget(app.demand.maxima.as_flattened_mut());
            }
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.instant_at(app.demand.end)
    }

    fn elapse(app: &mut App<impl Flash>, millis: u32) {
        let flows = &app.supply.flows;
        for (n, microjoules) in app.demand.microjoules.iter_mut().enumerate() {
            let power = match n.checked_sub(QUANTITIES) {
                None => flows[0][n],
                Some(n) => flows[1 + n / 2][n % 2],
            };
            integrate(microjoules, power, millis);
        }
    }

    fn tick(app: &mut App<impl Flash>) {
        let end = app.demand.end;
        if app.utc() >= end {
            app.close_demand_period();
            app.open_demand_period();
            if app.demand.start > end {
                // Whole periods went by without power.
                app.demand.last = [0; DEMANDS];
            }
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let (demand, object) = (&app.demand, request.object);
        if let Some((way, place, tariff)) = maximum(object) {
            let Maximum { watts, at } = demand.maxima[way.index()][place];
            return match request.index {
                2 => Ok(app.send_number(object, app.in_steps(object, watts), reply)?),
                4 => Ok(reply.value(u8::from(app.tariffs.uses(way.active(), tariff)))?),
                _ => Ok(app.send_time((at != 0).then_some(at), reply)?),
            };
        }
        let one = |n: usize| n..n + 1;
        let parts = match object {
            Object::Demand(measurand) => one(measurand.index()),
            Object::PhaseDemand(way, phase) => one(of_phase(way, phase)),
            Object::ReactiveDemand(Direction::Import) => 2..4,
            Object::ReactiveDemand(Direction::Export) => 4..6,
            _ => return PASS,
        };
        let (current, last) = parts.fold((0u32, 0u32), |(current, last), n| {
            (current.saturating_add(demand.watts(n)), last.saturating_add(demand.last[n]))
        });
        let (current, last) = (app.in_steps(object, current), app.in_steps(object, last));
        let mean = Mean { current, last, start: demand.start, period: demand.period };
        Ok(send_mean(app, &mean, request, reply)?)
    }

    /// Annex C1.6 lets `number_of_periods` be written, and gives it no value but 1.
    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        if (request.object.class_id(), request.index) != (5, 9) {
            return PASS;
        }
        if request.data.decode::<u16>()? != 1 {
            return Err(INVALID.into());
        }
        app.log(events::OTHER_PARAMETERS_CHANGED);
        Ok(())
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Some((way, place, tariff)) = maximum(request.object) else { return PASS };
        request.data.decode::<Zero>()?;
        app.demand.maxima[way.index()][place] = Maximum::NONE;
        app.log(match tariff {
            Tariff::Total => events::OTHER_PARAMETERS_CHANGED,
            Tariff::Contract(contract) | Tariff::Rate(contract, _) => {
                events::MAXIMUM_DEMAND_RESET[contract]
            }
        });
        Ok(())
    }
}
