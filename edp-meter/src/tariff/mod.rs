//! The two contracts, and the rate that each has in force (TARIF_01 to TARIF_10, R064, R082).

mod passive;
mod tables;

use dlms_core::Instant;
use dlms_core::time::DateTime;
use dlms_cosem_objects::Reply;
use edp_profile::{Contract, Measurand, Model, Object, Rate, Tariff, TariffSelector, events};

use self::passive::ACTIVATION;
use self::tables::{ACTIVE, Holidays, PASSIVE, Tables, write_part};
use crate::app::App;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, Outcome, PASS, Request, Subsystem};

/// What a contract's active calendar says. It is saved, because the period that a power failure
/// interrupts belongs to the rate of before.
#[derive(Clone, Copy)]
struct InForce {
    /// Whether there is an active calendar.
    is_active: bool,
    selector: u16,
    season: Option<u8>,
    /// The rates that the calendar names, a bit each: for active and for reactive energy.
    used: [u8; 2],
    /// The Unix time at which to look again.
    until: u32,
    /// The Unix time at which the passive contract comes into force.
    activation: Option<u32>,
}

pub(crate) struct Tariffs {
    contracts: [InForce; 2],
    activated_at: Option<u32>,
}

/// The BTE's selectors include those of the other models.
fn parse(selector: u16) -> TariffSelector {
    TariffSelector::parse(Model::BteLd, selector).unwrap_or_default()
}

impl Tariffs {
    /// Whether the contract has an active calendar.
    pub(crate) const fn is_active(&self, contract: Contract) -> bool {
        self.contracts[contract.index()].is_active
    }

    pub(crate) fn selector(&self, contract: Contract) -> TariffSelector {
        parse(self.contracts[contract.index()].selector)
    }

    /// The rate of active energy, unless only the totals count.
    pub(crate) fn rate(&self, contract: Contract) -> Option<Rate> {
        self.selector(contract).active()
    }

    /// Whether the active calendar counts in a register. The display hides the others (TARIF_09).
    pub(crate) const fn uses(&self, measurand: Measurand, tariff: Tariff) -> bool {
        match tariff {
            Tariff::Total => true,
            Tariff::Contract(contract) => self.is_active(contract),
            Tariff::Rate(contract, rate) => {
                let used = self.contracts[contract.index()].used[!measurand.is_active() as usize];
                used >> rate.index() & 1 != 0
            }
        }
    }
}

impl<F: Flash> App<F> {
    /// Finds what is in force now, and returns whether the season has changed.
    #[inline(never)]
    fn look_up(&mut self, contract: Contract) -> bool {
        let (mut tables, mut holidays, utc) = (Tables::new(), Holidays::new(), self.utc());
        self.load_tables(contract, ACTIVE, &mut tables);
        self.load_holidays(Object::SpecialDays(contract), &mut holidays);
        let period = self.local_time(utc).and_then(|time| tables.lookup(time, &holidays));
        let until = period.map_or(self.boundary_after(utc, 900), |it| utc + it.seconds_left);
        let change_of_time = self.clock.offset_at(utc).until.try_into().unwrap_or(u32::MAX);

        let state = &mut self.tariffs.contracts[contract.index()];
        state.is_active = !tables.is_empty();
        state.selector = period.map_or(0, |period| period.script.selector);
        state.until = until.min(change_of_time);
        state.used = [0; 2];
        for selector in tables.actions().map(|it| parse(it.selector)) {
            let bit = |rate: Option<Rate>| rate.map_or(0, |rate| 1 << rate.index());
            state.used[0] |= bit(selector.active());
            state.used[1] |= bit(selector.reactive());
        }
        let season = period.map(|period| period.season as u8);
        core::mem::replace(&mut state.season, season).is_some_and(|before| season != Some(before))
    }

    #[inline(never)]
    fn send_tables(&mut self, contract: Contract, index: i8, reply: &mut Reply<'_, '_>) -> Outcome {
        let (first, mut tables) = (if index < PASSIVE { ACTIVE } else { PASSIVE }, Tables::new());
        self.load_tables(contract, first, &mut tables);
        reply.write(&mut |writer| write_part(&tables, index - first, writer))
    }

    #[inline(never)]
    fn send_holidays(&mut self, table: Object, reply: &mut Reply<'_, '_>) -> Outcome {
        let mut holidays = Holidays::new();
        self.load_holidays(table, &mut holidays);
        reply.value(holidays.as_slice())
    }

    fn has_contracts(&self) -> bool {
        self.profile().has(Object::ActivityCalendar(Contract::One))
    }
}

impl Subsystem for Tariffs {
    const NEW: Self = Self {
        contracts: [InForce {
            is_active: false,
            selector: 0,
            season: None,
            used: [0; 2],
            until: u32::MAX,
            activation: None,
        }; 2],
        activated_at: None,
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"rate", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        for it in &mut self.contracts {
            record.field(&mut it.is_active).field(&mut it.selector);
            record.field(&mut it.season).field(&mut it.used);
        }
        record.field(&mut self.activated_at);
    }

    /// Any write may have moved the clock or its zone, so the rate is looked up again.
    fn configure(app: &mut App<impl Flash>) {
        if !app.has_contracts() {
            return;
        }
        for &contract in &Contract::ALL {
            let mut buffer = [0; 14];
            let stored = app.stored(Object::ActivityCalendar(contract), ACTIVATION, &mut buffer);
            let activation = stored.and_then(|time| app.activation_time(time.decode().ok()?));
            let state = &mut app.tariffs.contracts[contract.index()];
            (state.until, state.activation) = (0, activation);
        }
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match notice {
            Notice::DataReset if app.has_contracts() => {
                app.tariffs = Self::NEW;
                for &contract in &Contract::ALL {
                    app.store_factory_calendar(contract);
                    app.look_up(contract);
                }
            }
            Notice::Written(Object::PassiveContractedPower(_), _) => {
                app.log_last_in_session(events::CONTRACTED_POWER_CHANGED);
            }
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        let next = |it: &InForce| it.until.min(it.activation.unwrap_or(u32::MAX));
        let [one, two] = &app.tariffs.contracts;
        app.instant_at(next(one).min(next(two)))
    }

    fn tick(app: &mut App<impl Flash>) {
        let utc = app.utc();
        for &contract in &Contract::ALL {
            if app.tariffs.contracts[contract.index()].activation.is_some_and(|at| at <= utc) {
                app.activate(contract);
            }
        }
        for &contract in &Contract::ALL {
            if app.tariffs.contracts[contract.index()].until <= utc && app.look_up(contract) {
                app.log(events::SEASON_CHANGED[contract]);
            }
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match (request.object, request.index) {
            (Object::ActivityCalendar(_), ACTIVE | PASSIVE) => {
                Ok(app.send_stored(request, b"", reply)?)
            }
            (Object::ActivityCalendar(_), ACTIVATION) => {
                Ok(app.send_stored(request, &DateTime::ANY, reply)?)
            }
            (Object::ActivityCalendar(contract), index) => {
                Ok(app.send_tables(contract, index, reply)?)
            }
            (Object::SpecialDays(_) | Object::PassiveSpecialDays(_), _) => {
                Ok(app.send_holidays(request.object, reply)?)
            }
            (Object::ActiveRate(contract), _) => {
                let rate = app.tariffs.rate(contract).map_or(0, Rate::number);
                Ok(app.send_number(request.object, rate.into(), reply)?)
            }
            (Object::CalendarActivationTime, _) => {
                Ok(app.send_time(app.tariffs.activated_at, reply)?)
            }
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        match (request.object, request.index) {
            (Object::ActivityCalendar(contract), ACTIVATION) => {
                Ok(app.write_activation(contract, request.data.decode()?)?)
            }
            (Object::ActivityCalendar(contract), index @ PASSIVE..ACTIVATION) => {
                Ok(app.write_passive(contract, index - PASSIVE, request.data)?)
            }
            (Object::PassiveSpecialDays(contract), _) => {
                Ok(app.change_holidays(contract, 0, request.data)?)
            }
            _ => PASS,
        }
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Object::PassiveSpecialDays(contract) = request.object else { return PASS };
        Ok(app.change_holidays(contract, request.index, request.data)?)
    }
}
