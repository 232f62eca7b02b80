//! What is to change in a tariff, and whether the profile allows the result.

use std::ops::RangeInclusive;

use dlms_core::time::Date;
use dlms_cosem_objects::special_days::{SpecialDay, SpecialDays};
use edp_profile::erse::{Cycle, Edition, Rates, Schedule};
use edp_profile::{Contract, Model, Object, Rate, SPECIAL_DAYS};

use super::{Calendar, Holiday, TariffPlan};

/// The parts of a tariff that [`Meter::set_tariff`](crate::Meter::set_tariff) is to change.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TariffChange {
    calendar: Option<Hours>,
    holidays: Option<Holidays>,
    billing_day: Option<u8>,
    power: [Option<u32>; Rate::ALL.len()],
    pub(super) replaces_pending: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Hours {
    Erse(Schedule),
    Own(Calendar),
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Holidays {
    Sundays(Vec<Date>),
    Own(Vec<Holiday>),
}

impl TariffChange {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// One of ERSE's cycles, which parse from their names: `cd3t`, `cs4t27`.
    ///
    /// On a BTE meter, a cycle of four rates counts reactive energy in two, off-peak and the rest,
    /// unless it [says otherwise](Schedule::with_reactive).
    #[must_use]
    pub fn with_schedule(self, schedule: Schedule) -> Self {
        Self { calendar: Some(Hours::Erse(schedule)), ..self }
    }

    /// Any other calendar.
    #[must_use]
    pub fn with_calendar(self, calendar: Calendar) -> Self {
        Self { calendar: Some(Hours::Own(calendar)), ..self }
    }

    /// Makes these dates, and no others, count as Sundays. With none, the table is emptied; it is
    /// also in a daily cycle, where days do not differ.
    #[must_use]
    pub fn with_holidays(self, dates: impl IntoIterator<Item = Date>) -> Self {
        Self { holidays: Some(Holidays::Sundays(dates.into_iter().collect())), ..self }
    }

    /// [`with_holidays`](Self::with_holidays) for Portugal's national holidays: those that recur,
    /// and those that move for up to 45 `years`. ERSE has this for medium voltage and above.
    #[must_use]
    pub fn with_national_holidays(self, years: RangeInclusive<u16>) -> Self {
        let weekly = Schedule::new(Cycle::Weekly, Rates::Four, Edition::V2026);
        self.with_holidays(weekly.special_days(years).map(|day| day.date))
    }

    /// Replaces the holidays with dates that each name their day profile.
    #[must_use]
    pub fn with_special_days(self, holidays: impl IntoIterator<Item = Holiday>) -> Self {
        Self { holidays: Some(Holidays::Own(holidays.into_iter().collect())), ..self }
    }

    /// The day of the month, from 1 to 31, on which the billing period closes (FF_02).
    #[must_use]
    pub fn with_billing_day(self, day: u8) -> Self {
        Self { billing_day: Some(day), ..self }
    }

    /// The contracted power of every rate, in VA. With 0, power is not controlled (ICP_04).
    #[must_use]
    pub fn with_contracted_power(self, volt_amperes: u32) -> Self {
        Self { power: [Some(volt_amperes); Rate::ALL.len()], ..self }
    }

    /// The contracted power of one rate, in VA.
    #[must_use]
    pub fn with_contracted_power_of(mut self, rate: Rate, volt_amperes: u32) -> Self {
        self.power[rate.index()] = Some(volt_amperes);
        self
    }

    /// Allows it to take the place of a tariff that waits for its date. All of that one is lost.
    #[must_use]
    pub fn replacing_pending(self) -> Self {
        Self { replaces_pending: true, ..self }
    }

    /// The tariff that results from changing `active`, or what is wrong with it.
    pub(super) fn apply(&self, active: &TariffPlan, model: Model) -> Result<TariffPlan, String> {
        let mut plan = active.clone();
        match &self.calendar {
            Some(Hours::Own(calendar)) => plan.calendar = calendar.clone(),
            &Some(Hours::Erse(it)) => {
                let is_plain = it == Schedule::new(it.cycle(), Rates::Four, it.edition());
                let it = if is_plain && model.is_bte() { it.with_reactive(Rates::Two) } else { it };
                plan.calendar = it.into();
            }
            None => {}
        }
        plan.calendar.validate(model).map_err(|it| format!("the calendar is not valid: {it}"))?;
        plan.holidays = match &self.holidays {
            Some(Holidays::Own(holidays)) => holidays.clone(),
            Some(Holidays::Sundays(dates)) => sundays(dates.iter().copied(), &plan.calendar)?,
            None => carry_over(active, &plan.calendar)?,
        };
        check_holidays(&plan)?;
        match self.billing_day {
            Some(day @ 1..=31) => plan.billing_day = Some(day),
            Some(day) => return Err(format!("a billing day is 1 to 31, not {day}")),
            None => {}
        }
        for (n, power) in self.power.iter().enumerate().filter_map(|(n, it)| Some((n, (*it)?))) {
            let old = plan.contracted_power.get_mut(n);
            old.ok_or("only contract 1 of a meter with a breaker has a contracted power")?.value =
                power.into();
        }
        Ok(plan)
    }
}

fn sundays(dates: impl Iterator<Item = Date>, calendar: &Calendar) -> Result<Vec<Holiday>, String> {
    const UNLIKE: &str = "the calendar's Sundays differ by season, so a holiday must name its day";
    let dates = dates.filter(|_| calendar.has_weekly_cycle());
    dates.map(|date| Ok(Holiday { date, day: calendar.sunday().ok_or(UNLIKE)? })).collect()
}

/// The holidays in force, for a calendar in which their numbers may mean other days.
fn carry_over(active: &TariffPlan, new: &Calendar) -> Result<Vec<Holiday>, String> {
    let (old, holidays) = (&active.calendar, active.holidays.iter());
    if holidays.clone().all(|holiday| old.day(holiday.day) == new.day(holiday.day)) {
        return Ok(active.holidays.clone());
    }
    let sunday = old.sunday().and_then(|id| old.day(id));
    if holidays.clone().all(|holiday| old.day(holiday.day) == sunday) {
        return sundays(holidays.map(|holiday| holiday.date), new);
    }
    Err("the holidays in force name days that the new calendar changes: give them anew".into())
}

fn check_holidays(plan: &TariffPlan) -> Result<(), String> {
    let count = plan.holidays.len();
    if count > SPECIAL_DAYS {
        return Err(format!("a table holds {SPECIAL_DAYS} holidays, not {count} (REL_05)"));
    }
    let mut table = SpecialDays::<SPECIAL_DAYS>::new(Object::SpecialDays(Contract::One).obis());
    for (index, &Holiday { date, day }) in (1..).zip(&plan.holidays) {
        if plan.calendar.day(day).is_none() {
            return Err(format!("the holiday {date} names day {day}, which the calendar lacks"));
        }
        if table.insert(SpecialDay { index, date, day_id: day }).is_err() {
            return Err(format!("the holiday {date} is no possible date"));
        }
        if table.entries().len() < index.into() {
            return Err(format!("the holiday {date} is given twice"));
        }
    }
    Ok(())
}
