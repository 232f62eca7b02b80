//! Reading a contract's tariff, and putting another in its place (TARIF_01, TARIF_10).

use dlms_core::Quantity;
use dlms_core::time::{Date, DateTime, Moment, Time};
use dlms_cosem_objects::single_action_schedule::{ExecutionTime, execution_time};
use dlms_cosem_objects::special_days::{self, SpecialDay};
use edp_profile::{Closure, Contract, Object, Rate};
use serde::Serialize;

use super::calendar::{Tables, shown};
use super::{Activation, Calendar, TariffChange, confirm, invalid};
use crate::clock::unix;
use crate::{Error, Meter, Result};

/// The first of the four attributes that hold a calendar's name and tables.
const ACTIVE: i8 = 2;
const PASSIVE: i8 = 6;
const ACTIVATION: i8 = 10;

/// A date that counts as another kind of day (REL_05).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Holiday {
    /// The date. With no year, it recurs.
    #[serde(serialize_with = "shown")]
    pub date: Date,
    /// The [day profile](crate::DayProfile::id) that it follows.
    pub day: u8,
}

impl Holiday {
    /// A date that follows the day profile with this [number](crate::DayProfile::id).
    pub const fn new(date: Date, day: u8) -> Self {
        Self { date, day }
    }
}

/// All that comes into force together (TARIF_10).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TariffPlan {
    /// The calendar.
    pub calendar: Calendar,
    /// The holidays.
    pub holidays: Vec<Holiday>,
    /// The day of the month on which the billing period closes (FF_02), unless it never does. 254
    /// is the last day, and 253 the one before.
    pub billing_day: Option<u8>,
    /// The contracted power of rates 1 to 6 (ICP_02). Only contract 1 of a meter with a breaker
    /// has any.
    pub contracted_power: Vec<Quantity>,
}

/// The tariffs of one contract.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tariffs {
    /// The tariff in force.
    pub active: TariffPlan,
    /// Its rate now, unless only the totals count.
    pub rate: Option<Rate>,
    /// The tariff that waits.
    pub passive: TariffPlan,
    /// When that comes into force, if it is to.
    pub activation: Option<Moment>,
}

/// The objects of one of a contract's two tariffs.
#[derive(Clone, Copy)]
struct Side {
    calendar: Object,
    first: i8,
    holidays: Object,
    billing: Object,
    power: Option<fn(Rate) -> Object>,
}

impl Side {
    fn active(contract: Contract) -> Self {
        Self {
            calendar: Object::ActivityCalendar(contract),
            first: ACTIVE,
            holidays: Object::SpecialDays(contract),
            billing: Object::BillingSchedule(Closure::Monthly, contract),
            power: (contract == Contract::One).then_some(Object::ContractedPower),
        }
    }

    fn passive(contract: Contract) -> Self {
        Self {
            calendar: Object::ActivityCalendar(contract),
            first: PASSIVE,
            holidays: Object::PassiveSpecialDays(contract),
            billing: Object::PassiveBillingSchedule(contract),
            power: (contract == Contract::One).then_some(Object::PassiveContractedPower),
        }
    }
}

/// Names the first part in which two tariffs differ.
fn confirm_plan(side: Side, expected: &TariffPlan, found: &TariffPlan) -> Result<()> {
    confirm(side.calendar, &expected.calendar.name(), &found.calendar.name())?;
    confirm(side.calendar, &expected.calendar, &found.calendar)?;
    confirm(side.holidays, &expected.holidays, &found.holidays)?;
    confirm(side.billing, &expected.billing_day, &found.billing_day)?;
    let power = side.power.map_or(side.calendar, |power| power(Rate::T1));
    confirm(power, &expected.contracted_power, &found.contracted_power)
}

impl Meter {
    /// Reads a contract's tariffs: the one in force, and the one that waits.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn tariffs(&mut self, contract: Contract) -> Result<Tariffs> {
        let active = self.plan(Side::active(contract)).await?;
        let rate = self.optional_setting(Object::ActiveRate(contract)).await?;
        Ok(Tariffs {
            active,
            rate: rate.and_then(|rate| Rate::new(rate.value.to_raw(0)?.try_into().ok()?)),
            passive: self.plan(Side::passive(contract)).await?,
            activation: self.activation(contract).await?,
        })
    }

    pub(crate) async fn active_tables(&mut self, contract: Contract) -> Result<Tables> {
        self.tables(Side::active(contract)).await
    }

    async fn tables(&mut self, Side { calendar, first, .. }: Side) -> Result<Tables> {
        Ok(Tables {
            name: self.attribute(calendar, first).await?,
            seasons: self.attribute(calendar, first + 1).await?,
            weeks: self.attribute(calendar, first + 2).await?,
            days: self.attribute(calendar, first + 3).await?,
        })
    }

    async fn plan(&mut self, side: Side) -> Result<TariffPlan> {
        let calendar = Calendar::from_tables(self.tables(side).await?);
        let calendar = calendar.map_err(|it| Error::unexpected(self.obis(side.calendar), it))?;
        let holidays = self.get_optional(special_days::entries(side.holidays.obis())).await?;
        let mut holidays = holidays.unwrap_or_default();
        holidays.sort_by_key(|entry| entry.index);
        let closures = self.get_optional(execution_time(side.billing.obis())).await?;
        let mut contracted_power = Vec::new();
        for object in side.power.into_iter().flat_map(|power| Rate::ALL.map(power)) {
            if self.may_have(object) {
                contracted_power.push(self.setting(object).await?);
            }
        }
        Ok(TariffPlan {
            calendar,
            holidays: holidays.iter().map(|it| Holiday { date: it.date, day: it.day_id }).collect(),
            billing_day: closures.unwrap_or_default().iter().find_map(|entry| entry.date.day()),
            contracted_power,
        })
    }

    /// Some meters keep the date after it has come.
    async fn activation(&mut self, contract: Contract) -> Result<Option<Moment>> {
        let time: DateTime = self.attribute(Object::ActivityCalendar(contract), ACTIVATION).await?;
        let midnight = DateTime::new(time.date(), Time::MIDNIGHT);
        let time = self.instant(if time.time() == Time::ANY { midnight } else { time });
        let Some(time) = time else { return Ok(None) };
        Ok((unix(time)? > unix(self.clock().await?.time)?).then_some(time))
    }

    /// Changes a contract's tariff, and returns the tariffs as they are read back.
    ///
    /// What `change` leaves out stays as it is in force, whatever the passive tariff held. The
    /// meter **closes the billing period** as the new tariff comes into force (TARIF_10). So if
    /// the meter is as asked already, nothing is written, and a call that broke can be repeated.
    ///
    /// ```no_run
    /// # use edp_headend::{Activation, Contract, Meter, TariffChange};
    /// # async fn change(meter: &mut Meter) -> Result<(), Box<dyn std::error::Error>> {
    /// let change = TariffChange::new().with_schedule("cs3t".parse()?).with_contracted_power(4600);
    /// let new_year = Activation::At("2027-01-01T00:00:00".parse()?);
    /// meter.set_tariff(Contract::One, &change, new_year).await?;
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). If another tariff waits for its date, the change must
    /// [say that it replaces that one](TariffChange::replacing_pending). A tariff that is half
    /// written never comes into force.
    pub async fn set_tariff(
        &mut self,
        contract: Contract,
        change: &TariffChange,
        activation: Activation,
    ) -> Result<Tariffs> {
        let side = Side::passive(contract);
        let profile = self.profile_with(side.calendar)?;
        self.require_write(side.calendar, ACTIVATION)?;
        let date = match activation {
            Activation::At(time) => Some(self.future("the activation", time).await?),
            Activation::Now => None,
        };
        let before = self.tariffs(contract).await?;
        let wanted = change.apply(&before.active, profile.model()).map_err(Error::Invalid)?;
        let mut powers = Vec::new();
        let objects = side.power.into_iter().flat_map(|power| Rate::ALL.map(power));
        for (object, power) in objects.zip(&wanted.contracted_power) {
            powers.push(self.check_setting(object, power.value).await?);
        }
        let target = if date.is_some() { &before.passive } else { &before.active };
        if *target == wanted && before.activation == date {
            return Ok(before);
        }
        if let Some(pending) = before.activation {
            if !change.replaces_pending {
                let name = before.passive.calendar.name();
                return invalid(format!(
                    "the tariff \"{name}\" waits for {pending}: cancel it first, or replace it"
                ));
            }
            self.cancel_tariff(contract).await?;
        }
        if date.is_some() || before.active != wanted {
            self.write_plan(side, &wanted, &before.passive).await?;
            for power in &powers {
                self.update_setting(power).await?;
            }
            confirm_plan(side, &wanted, &self.plan(side).await?)?;
            self.activate_plan(contract, &wanted, date).await?;
        }
        self.tariffs(contract).await
    }

    async fn write_plan(&mut self, side: Side, new: &TariffPlan, old: &TariffPlan) -> Result<()> {
        if new.calendar != old.calendar {
            let Tables { name, seasons, weeks, days } = new.calendar.to_tables();
            self.write(side.calendar, PASSIVE, name).await?;
            // Each table names entries of the one before, which some meters check at once.
            self.write(side.calendar, PASSIVE + 3, days).await?;
            self.write(side.calendar, PASSIVE + 2, weeks).await?;
            self.write(side.calendar, PASSIVE + 1, seasons).await?;
        }
        if new.holidays != old.holidays {
            let entry =
                |(index, it): (u16, &Holiday)| SpecialDay { index, date: it.date, day_id: it.day };
            let entries: Vec<_> = (1..).zip(&new.holidays).map(entry).collect();
            self.write(side.holidays, 2, entries).await?;
        }
        if new.billing_day != old.billing_day {
            let entry = new.billing_day.map_or(ExecutionTime::NEVER, |day| ExecutionTime {
                time: Time::MIDNIGHT,
                date: Date::pattern(None, None, Some(day), None),
            });
            self.write(side.billing, 4, [entry].as_slice()).await?;
        }
        Ok(())
    }

    async fn activate_plan(
        &mut self,
        contract: Contract,
        wanted: &TariffPlan,
        date: Option<Moment>,
    ) -> Result<()> {
        let (side, now) = (Side::active(contract), unix(self.clock().await?.time)?);
        // A date that has passed means at once (TARIF_10).
        let time = self.time_rules().date_time(date.map_or_else(|| self.at(now - 60), Ok)?)?;
        self.write(side.calendar, ACTIVATION, time).await?;
        let pending = self.activation(contract).await?;
        if let Some(date) = date
            && (pending.is_some() || unix(date)? > unix(self.clock().await?.time)?)
        {
            return confirm(side.calendar, &Some(date), &pending);
        }
        let mut wait = self.wait(1);
        loop {
            let outcome = confirm_plan(side, wanted, &self.plan(side).await?);
            if outcome.is_ok() || !wait.again().await {
                return outcome;
            }
        }
    }

    /// Sets the contracted power of all six rates, in VA (ICP_02). It is a change of the tariff of
    /// contract 1.
    ///
    /// # Errors
    ///
    /// As [`set_tariff`](Self::set_tariff).
    pub async fn set_contracted_power(
        &mut self,
        volt_amperes: u32,
        activation: Activation,
    ) -> Result<Tariffs> {
        let change = TariffChange::new().with_contracted_power(volt_amperes);
        self.set_tariff(Contract::One, &change, activation).await
    }

    /// Withdraws the date of the tariff that waits, so that it does not come into force.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn cancel_tariff(&mut self, contract: Contract) -> Result<()> {
        let calendar = Object::ActivityCalendar(contract);
        self.write(calendar, ACTIVATION, DateTime::ANY).await?;
        confirm(calendar, &None, &self.activation(contract).await?)
    }
}
