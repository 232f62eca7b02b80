//! The registers of energy (REG_01, REG_03, R064).
//!
//! Each total counts whole watt-hours and keeps its remainder. A watt-hour goes to the rates and
//! to the load profile at the moment that the total counts it, so they always add up to the total.

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use edp_profile::{Contract, Measurand, Object, events};

use super::{LINES, QUANTITIES, line};
use crate::app::App;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

const MICROJOULES_PER_WH: u64 = 3_600_000_000;

/// The longest that energy goes unsaved, in seconds.
const CHECKPOINT: u32 = 900;

/// Registers never wrap here; they do when they are read.
pub(crate) struct Energy {
    totals: [[u64; QUANTITIES]; LINES],
    /// What each total has beyond its watt-hours, in microjoules.
    remainders: [[u32; QUANTITIES]; LINES],
    /// For each contract, its six rates and then its total.
    tariffs: [[[u64; QUANTITIES]; 7]; 2],
    has_overflowed: bool,
    checkpoint: u32,
}

impl Energy {
    /// All that a line has counted, in Wh or varh.
    pub(crate) const fn total(&self, line: usize, quantity: usize) -> u64 {
        self.totals[line][quantity]
    }
}

impl<F: Flash> App<F> {
    /// The watt-hours at which a register goes back to zero: it has nine digits of its unit (C1.5).
    fn full_scale(&self) -> u64 {
        if self.profile().model().counts_in_kilo() { 1_000_000_000_000 } else { 1_000_000_000 }
    }

    /// The raw value of a register of energy.
    pub(crate) fn energy_register(&self, object: Object) -> Option<u64> {
        let watt_hours = match object {
            Object::Energy(measurand, tariff) => match tariff.index().checked_sub(1) {
                None => self.energy.totals[0][measurand.index()],
                Some(place) => self.energy.tariffs[place / 7][place % 7][measurand.index()],
            },
            Object::PhaseEnergy(measurand, phase) => {
                self.energy.totals[line(phase)][measurand.index()]
            }
            _ => return None,
        };
        Some(watt_hours % self.full_scale() * 1000 / self.step(object))
    }

    fn count(&mut self, line: usize, measurand: Measurand, watt_hours: u64) {
        let (full_scale, quantity) = (self.full_scale(), measurand.index());
        let Energy { totals, tariffs, has_overflowed, .. } = &mut self.energy;
        let mut add = |register: &mut u64| {
            *has_overflowed |= *register % full_scale + watt_hours >= full_scale;
            *register += watt_hours;
        };
        add(&mut totals[line][quantity]);
        for &contract in &Contract::ALL {
            if line == 0 && self.tariffs.is_active(contract) {
                let registers = &mut tariffs[contract.index()];
                add(&mut registers[6][quantity]);
                if let Some(rate) = self.tariffs.selector(contract).rate(measurand) {
                    add(&mut registers[rate.index()][quantity]);
                }
            }
        }
        self.load_profile.count(line, quantity, watt_hours);
    }
}

impl Subsystem for Energy {
    const NEW: Self = Self {
        totals: [[0; QUANTITIES]; LINES],
        remainders: [[0; QUANTITIES]; LINES],
        tariffs: [[[0; QUANTITIES]; 7]; 2],
        has_overflowed: false,
        checkpoint: 0,
    };
    const RECORDS: &'static [Key] =
        &[Key::named(*b"enrg", 0), Key::named(*b"enrg", 1), Key::named(*b"enrg", 2)];

    fn persist(&mut self, number: usize, record: &mut Record<'_>) {
        match number {
            0 => record.field(&mut self.totals).field(&mut self.remainders),
            contract => record.field(&mut self.tariffs[contract - 1]),
        };
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        if let Notice::ClockSet { .. } = notice {
            app.energy.checkpoint = 0;
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.instant_at(app.energy.checkpoint)
    }

    fn elapse(app: &mut App<impl Flash>, millis: u32) {
        for line in 0..LINES {
            for &measurand in &Measurand::ALL {
                let power = app.supply.flows[line][measurand.index()];
                if power == 0 {
                    continue;
                }
                let remainder = &mut app.energy.remainders[line][measurand.index()];
                let microjoules = power * u64::from(millis) + u64::from(*remainder);
                *remainder = (microjoules % MICROJOULES_PER_WH) as u32;
                if microjoules >= MICROJOULES_PER_WH {
                    app.count(line, measurand, microjoules / MICROJOULES_PER_WH);
                }
            }
        }
    }

    fn tick(app: &mut App<impl Flash>) {
        if core::mem::take(&mut app.energy.has_overflowed) {
            app.log(events::OVERFLOW);
            app.notify(&Notice::Overflow);
        }
        if app.utc() >= app.energy.checkpoint {
            app.energy.checkpoint = app.boundary_after(app.utc(), CHECKPOINT);
            app.save();
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let Some(value) = app.energy_register(request.object) else { return PASS };
        Ok(app.send_number(request.object, value, reply)?)
    }
}
