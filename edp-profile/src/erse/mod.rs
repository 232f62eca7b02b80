//! The time-of-use cycles that ERSE sets for mainland Portugal, as calendars for a meter.
//!
//! Meters move to the 2027 tables one by one, so the date does not tell which a meter follows:
//! its own activity calendar does.
//!
//! ```
//! use dlms_core::time::{ClockStatus, Date, DateTime, Moment, Time};
//! use dlms_cosem_objects::LocalTime;
//! use dlms_cosem_objects::activity_calendar::Calendar;
//! use edp_profile::erse::{Period, Schedule};
//!
//! let schedule: Schedule = "cs3t".parse()?;
//! let monday = DateTime::new(Date::new(2026, 1, 5)?, Time::new(19, 0, 0)?);
//! let time = LocalTime::new(Moment::from_local(monday)?, ClockStatus::OK);
//! assert_eq!(schedule.period(time), Some(Period::Peak));
//!
//! // The same as the tables of an Activity Calendar object, in which the peak is rate 2.
//! let mut calendar = Calendar::<2, 2, 5, 32, 1>::new();
//! schedule.write_into(&mut calendar)?;
//! assert_eq!(calendar.lookup(time, &[]).map(|period| period.script.selector), Some(2));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod holidays;
mod hours;

use core::fmt;
use core::ops::RangeInclusive;
use core::str::FromStr;

use dlms_core::Obis;
use dlms_core::time::{ClockStatus, Date, DateTime, Time};
use dlms_cosem_objects::LocalTime;
use dlms_cosem_objects::activity_calendar::{
    Calendar, CalendarError, Day, DayAction, Season, Week,
};
use dlms_cosem_objects::special_days::SpecialDay;

pub use holidays::holidays;

use crate::{Rate, TariffSelector};

members! {
    /// Whether the days of the week differ.
    open Cycle,
    /// A number to store it by.
    code {
        /// Ciclo diário.
        Daily = 0 "daily",
        /// Ciclo semanal.
        Weekly = 1 "weekly",
    }
}

members! {
    /// A set of ERSE's tables.
    open Edition,
    /// The last two digits of its year.
    year {
        /// Those of Diretiva 1/2026.
        V2026 = 26 "2026",
        /// Those of Diretiva 3/2026, to which meters move from 2027 on.
        V2027 = 27 "2027",
    }
}

members! {
    /// A time-of-use period.
    Period,
    /// Its rate on a meter with four. That of super vazio is an assumption.
    rate {
        /// Vazio normal.
        OffPeak = 1 "off-peak",
        /// Ponta.
        Peak = 2 "peak",
        /// Cheias.
        Shoulder = 3 "shoulder",
        /// Super vazio.
        SuperOffPeak = 4 "super off-peak",
    }
}

members! {
    /// How many rates the four periods are billed in.
    Rates,
    /// Their number.
    count {
        /// Simples.
        One = 1 "simple",
        /// Bi-horário: vazio is rate 1 and fora de vazio rate 2, which is an assumption.
        Two = 2 "two-rate",
        /// Tri-horário: super vazio counts as vazio.
        Three = 3 "three-rate",
        /// Tetra-horário.
        Four = 4 "four-rate",
    }
}

impl Rates {
    /// The rate in which a period counts.
    pub const fn rate(self, period: Period) -> Rate {
        match (self, period) {
            (Self::One, _) | (Self::Two | Self::Three, Period::SuperOffPeak) => Rate::T1,
            (Self::Two, Period::Shoulder) => Rate::T2,
            _ => Rate::ALL[period.rate() as usize - 1],
        }
    }
}

/// The script table that switching points name. A meter ignores it (C1.1).
pub const SCRIPT_TABLE: Obis = Obis::new(0, 0, 10, 0, 100, 255);

/// The names of the winter's and the summer's season and week.
const NAMES: [&[u8]; 2] = [&[1], &[2]];

const fn season(n: usize) -> Season<&'static [u8]> {
    let month = [Date::DAYLIGHT_SAVING_END, Date::DAYLIGHT_SAVING_BEGIN][n];
    let start = DateTime::new(Date::pattern(None, Some(month), None, None), Time::ANY);
    Season { name: NAMES[n], start, week: NAMES[n] }
}

/// A cycle, billed in some number of rates.
///
/// It parses from and displays as the name of its calendar: `CD3T` is the daily cycle in three
/// rates, `CS4T` the weekly one in four, and `CS4T27` that by the 2027 tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Schedule {
    cycle: Cycle,
    rates: Rates,
    edition: Edition,
    reactive: Option<Rates>,
}

/// Text that names no schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error(
    "a cycle is named cd (daily) or cs (weekly), then 1t to 4t for its rates, then 27 for the 2027 tables: cd3t, cs4t27"
)]
#[non_exhaustive]
pub struct ParseScheduleError;

impl Schedule {
    /// A cycle, billed in these rates, by these tables.
    pub const fn new(cycle: Cycle, rates: Rates, edition: Edition) -> Self {
        Self { cycle, rates, edition, reactive: None }
    }

    /// Every schedule.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Edition::ALL.iter().copied().flat_map(|edition| {
            let of = move |cycle| Rates::ALL.map(|rates| Self::new(cycle, rates, edition));
            Cycle::ALL.iter().copied().flat_map(of)
        })
    }

    /// The schedule whose calendar has this name, in either case and with any padding.
    pub fn from_name(name: &[u8]) -> Option<Self> {
        let end = name.iter().rposition(|byte| !b" \0".contains(byte))?;
        let name = name.get(..=end)?.trim_ascii_start();
        Self::all().find(|it| it.name().trim_ascii_end().eq_ignore_ascii_case(name))
    }

    /// Counts reactive energy in rates of its own, as a BTE meter can (R082).
    #[must_use]
    pub const fn with_reactive(self, rates: Rates) -> Self {
        Self { reactive: Some(rates), ..self }
    }

    /// The cycle.
    pub const fn cycle(self) -> Cycle {
        self.cycle
    }

    /// The rates of active energy.
    pub const fn rates(self) -> Rates {
        self.rates
    }

    /// The tables.
    pub const fn edition(self) -> Edition {
        self.edition
    }

    /// The calendar's name. Its last two bytes are an assumption.
    pub const fn name(self) -> [u8; 6] {
        let [e, f] = match self.edition {
            Edition::V2026 => *b"  ",
            Edition::V2027 => *b"27",
        };
        [b'C', b"DS"[self.cycle.index()], b'0' + self.rates.count(), b'T', e, f]
    }

    /// The period at a time on an ordinary day. The season goes by the time's daylight-saving bit.
    pub fn period(self, time: LocalTime) -> Option<Period> {
        let summer = time.date_time.status().contains(ClockStatus::DAYLIGHT_SAVING);
        let (table, clock) = (self.table(), time.moment.time());
        let weekday = usize::from(time.moment.date().weekday()?).checked_sub(1)?;
        let id = table.weeks[usize::from(summer)].get(weekday)?;
        let now = u16::from(clock.hour()?) * 100 + u16::from(clock.minute()?);
        let day = table.days.get(usize::from(*id) - 1)?;
        day.iter().rfind(|(start, _)| *start <= now).map(|&(_, period)| period)
    }

    /// What a switching point selects for a period.
    pub const fn selector(self, period: Period) -> TariffSelector {
        let selector = TariffSelector::new(self.rates.rate(period));
        match self.reactive {
            Some(rates) => selector.with_reactive(rates.rate(period)),
            None => selector,
        }
    }

    /// Winter and summer, which change with legal time (TARIF_02).
    pub fn seasons(self) -> impl ExactSizeIterator<Item = Season<&'static [u8]>> + Clone {
        (0..NAMES.len()).map(season)
    }

    /// The week of each season.
    pub fn weeks(self) -> impl ExactSizeIterator<Item = Week<&'static [u8]>> + Clone {
        (0..NAMES.len()).map(move |n| self.week(n))
    }

    const fn week(self, n: usize) -> Week<&'static [u8]> {
        Week { name: NAMES[n], days: self.table().weeks[n] }
    }

    /// The days. Each starts at midnight, and switches only where the rate changes.
    pub fn days(
        self,
    ) -> impl ExactSizeIterator<Item = Day<impl Iterator<Item = DayAction> + Clone>> + Clone {
        self.table().days.iter().enumerate().map(move |(n, day)| {
            let mut last = None;
            let actions = day.iter().filter_map(move |&(start, period)| {
                let start = Time::from_be_bytes([(start / 100) as u8, (start % 100) as u8, 0, 0]);
                let selector = self.selector(period).to_u16();
                (last.replace(selector) != Some(selector)).then_some(DayAction::new(
                    start,
                    SCRIPT_TABLE,
                    selector,
                ))
            });
            Day { id: n as u8 + 1, actions }
        })
    }

    /// Replaces a calendar's name and tables.
    ///
    /// # Errors
    ///
    /// If it lacks room, and it is then partly replaced. Today's schedules need two seasons, two
    /// weeks, five days and 32 switching points at most.
    pub fn write_into<
        const S: usize,
        const W: usize,
        const D: usize,
        const A: usize,
        const N: usize,
    >(
        self,
        calendar: &mut Calendar<S, W, D, A, N>,
    ) -> Result<(), CalendarError> {
        *calendar = Calendar::new();
        calendar.set_name(&self.name())?;
        for n in 0..NAMES.len() {
            calendar.push_season(season(n))?;
            calendar.push_week(self.week(n))?;
        }
        self.days().try_for_each(|day| calendar.push_day(day.id, day.actions))
    }

    /// A special days table that makes the national holidays Sundays: ten entries that recur, and
    /// two for each of `years`, so that 45 years fill the 100 of REL_05.
    ///
    /// ERSE does so at medium voltage and above. In low voltage a holiday counts as its weekday,
    /// and the table stays empty. In the daily cycle, where days do not differ, this gives none.
    pub fn special_days(
        self,
        years: RangeInclusive<u16>,
    ) -> impl Iterator<Item = SpecialDay> + Clone {
        let day_id = self.table().weeks[0][6];
        let dates = holidays::patterns(years).take_while(move |_| self.cycle == Cycle::Weekly);
        (1..=u16::MAX).zip(dates).map(move |(index, date)| SpecialDay { index, date, day_id })
    }

    const fn table(self) -> &'static hours::Table {
        hours::table(self.cycle, self.edition)
    }
}

impl FromStr for Schedule {
    type Err = ParseScheduleError;

    fn from_str(name: &str) -> Result<Self, ParseScheduleError> {
        Self::from_name(name.as_bytes()).ok_or(ParseScheduleError)
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(core::str::from_utf8(self.name().trim_ascii_end()).unwrap_or_default())
    }
}
