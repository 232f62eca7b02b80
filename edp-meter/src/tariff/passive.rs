//! Writing a passive contract, and putting it in force (TARIF_01, TARIF_10, REL_05, ICP_02).

use dlms_core::Data;
use dlms_core::time::{Date, DateTime, Time};
use dlms_cosem_objects::activity_calendar::DayAction;
use dlms_cosem_objects::special_days::SpecialDays;
use edp_profile::erse::{Cycle, Edition, Rates, Schedule};
use edp_profile::{Closure, Contract, Object, Rate, SPECIAL_DAYS, TariffSelector, events};

use super::tables::{ACTIVE, Holidays, PASSIVE, Tables, fill_part};
use crate::app::App;
use crate::settings::key;
use crate::storage::Flash;
use crate::subsystem::{INVALID, Outcome};

/// `activate_passive_calendar_time`.
pub(super) const ACTIVATION: i8 = 10;

const MAX_NAME: usize = 6;

impl<F: Flash> App<F> {
    /// The cycle that a meter leaves the factory with, which is an assumption.
    #[inline(never)]
    pub(super) fn store_factory_calendar(&mut self, contract: Contract) {
        let schedule = if self.profile().model().is_bte() {
            Schedule::new(Cycle::Weekly, Rates::Four, Edition::V2026).with_reactive(Rates::Two)
        } else {
            Schedule::new(Cycle::Daily, Rates::Three, Edition::V2026)
        };
        let mut tables = Tables::new();
        if schedule.write_into(&mut tables).is_ok() {
            for part in 0..8 {
                let first = if part < 4 { ACTIVE } else { PASSIVE };
                _ = self.store_part(contract, first, part % 4, &tables);
            }
        }
    }

    #[inline(never)]
    pub(super) fn write_passive(
        &mut self,
        contract: Contract,
        part: i8,
        data: Data<'_>,
    ) -> Outcome {
        let mut tables = Tables::new();
        fill_part(&mut tables, part, data)?;
        for other in (0..4).filter(|&other| other != part) {
            self.load_part(contract, PASSIVE, other, &mut tables);
        }
        // TARIF_08: switching points fall on quarters of an hour.
        let is_allowed = |action: DayAction| {
            action.start.seconds().is_ok_and(|seconds| seconds % 900 == 0)
                && TariffSelector::parse(self.profile().model(), action.selector).is_ok()
        };
        if tables.name().len() > MAX_NAME || !tables.actions().all(is_allowed) {
            return Err(INVALID);
        }
        self.store_part(contract, PASSIVE, part, &tables)?;
        let is_cleared =
            tables.is_empty() && tables.name().iter().all(|it| matches!(it, b' ' | 0 | 0xFF));
        self.log_first_in_session(match is_cleared {
            true => events::PASSIVE_CONTRACT_CLEARED[contract],
            false => events::PASSIVE_CONTRACT_CHANGED[contract],
        });
        Ok(())
    }

    /// Writes the passive special days (`method` 0), or inserts (1) or deletes (2) one.
    #[inline(never)]
    pub(super) fn change_holidays(
        &mut self,
        contract: Contract,
        method: i8,
        data: Data<'_>,
    ) -> Outcome {
        let object = Object::PassiveSpecialDays(contract);
        let mut table = SpecialDays::<SPECIAL_DAYS>::new(object.obis());
        if method == 0 {
            for (place, entry) in data.elements()?.enumerate() {
                table.insert(entry.decode()?)?;
                // It has replaced an entry with the same index or date.
                if table.entries().len() <= place {
                    return Err(INVALID);
                }
            }
        } else {
            let mut holidays = Holidays::new();
            self.load_holidays(object, &mut holidays);
            holidays.iter().try_for_each(|&day| table.insert(day))?;
            if method == 1 {
                table.insert(data.decode()?)?
            } else {
                table.delete(data.decode()?)?
            }
        }
        self.store_holidays(object, table.entries())?;
        self.log_first_in_session(events::PASSIVE_SPECIAL_DAYS_CHANGED[contract]);
        Ok(())
    }

    /// The Unix time of an activation. With no time of day, it is midnight.
    pub(super) fn activation_time(&self, time: DateTime) -> Option<u32> {
        let midnight = DateTime::new(time.date(), Time::MIDNIGHT);
        self.unix_time(if time.time() == Time::ANY { midnight } else { time })
    }

    pub(super) fn write_activation(&mut self, contract: Contract, time: DateTime) -> Outcome {
        // For a later date the tables may still be on their way, so they are checked then.
        if time.date() != Date::ANY
            && self.activation_time(time).ok_or(INVALID)? <= self.utc()
            && !self.is_passive_valid(contract)
        {
            return Err(INVALID);
        }
        self.store(Object::ActivityCalendar(contract), ACTIVATION, &time)?;
        self.log(events::ACTIVATION_DATE_CHANGED[contract]);
        Ok(())
    }

    /// Before its first season a calendar has no rate to bill, so it must have one by now.
    #[inline(never)]
    fn is_passive_valid(&mut self, contract: Contract) -> bool {
        let mut tables = Tables::new();
        self.load_tables(contract, PASSIVE, &mut tables);
        let has_rate = |time| tables.lookup(time, &[]).is_some();
        tables.validate().is_ok()
            && (tables.is_empty() || self.local_time(self.utc()).is_some_and(has_rate))
    }

    pub(super) fn activate(&mut self, contract: Contract) {
        let calendar = Object::ActivityCalendar(contract);
        self.storage.put(key(calendar, ACTIVATION), &[]);
        self.tariffs.contracts[contract.index()].activation = None;
        if !self.is_passive_valid(contract) {
            return self.log(events::MANUFACTURER_ERRORS[0]);
        }
        self.close_for_activation(contract);

        let (mut old, mut new) = ([0; 2 + MAX_NAME], [0; 2 + MAX_NAME]);
        let old = self.storage.read(key(calendar, ACTIVE), 0, &mut old);
        let is_renamed = old != self.storage.read(key(calendar, PASSIVE), 0, &mut new);
        for part in 0..4 {
            self.storage.copy(key(calendar, PASSIVE + part), key(calendar, ACTIVE + part));
        }
        let mut copy = |from, to, index| self.storage.copy(key(from, index), key(to, index));
        copy(Object::PassiveSpecialDays(contract), Object::SpecialDays(contract), 2);
        let schedule = Object::BillingSchedule(Closure::Monthly, contract);
        copy(Object::PassiveBillingSchedule(contract), schedule, 4);
        if contract == Contract::One {
            for &rate in &Rate::ALL {
                copy(Object::PassiveContractedPower(rate), Object::ContractedPower(rate), 2);
            }
        }

        self.tariffs.activated_at = Some(self.utc());
        self.tariffs.contracts[contract.index()].season = None;
        self.look_up(contract);
        self.configure();
        self.log(events::CONTRACT_CHANGED[contract]);
        if contract == Contract::One && is_renamed {
            self.log(events::CALENDAR_NAME_CHANGED);
        }
    }
}
