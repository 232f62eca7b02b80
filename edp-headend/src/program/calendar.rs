//! A tariff's calendar: which rate holds when (TARIF_02 to TARIF_08).

use dlms_core::time::{DateTime, Time};
use dlms_cosem_objects::activity_calendar::{self as cosem, CalendarError, Day, DayAction, Week};
use edp_profile::erse::{Rates, SCRIPT_TABLE, Schedule};
use edp_profile::{CALENDAR_SWITCHING_POINTS, Model, Rate, TariffSelector};
use serde::{Serialize, Serializer};

use crate::reading::text;

/// The sizes of DMA-C44-518/N Annex C1.1.
const NAME: usize = 6;
const SEASONS: usize = 12;
const DAYS: usize = 24;
type Checked = cosem::Calendar<SEASONS, SEASONS, DAYS, { DAYS * CALENDAR_SWITCHING_POINTS }>;

/// Which rate holds when. An ERSE [`Schedule`] converts into it.
///
/// ```
/// use edp_headend::{Calendar, Rate, Schedule, Switch};
/// # use edp_headend::dlms_core::time::Time;
///
/// let erse = Calendar::from("cd3t".parse::<Schedule>()?);
/// assert_eq!((erse.name(), erse.seasons().len()), ("CD3T", 2));
///
/// let night = [(0, Rate::T1), (7, Rate::T2)].map(|(hour, rate)| Switch::new(hour, 0, rate));
/// let own = Calendar::new("NIGHT").with_day(1, night).with_season(Calendar::NEW_YEAR, [1; 7]);
/// assert_eq!(own.schedule(), None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Calendar {
    name: String,
    seasons: Vec<Season>,
    days: Vec<DayProfile>,
}

/// A part of the year. It lasts until another starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Season {
    /// When it starts. It has wildcards, so that it recurs.
    #[serde(serialize_with = "shown")]
    pub start: DateTime,
    /// The [day profiles](DayProfile::id) of Monday to Sunday.
    pub days: [u8; 7],
}

/// A kind of day.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DayProfile {
    /// The number by which seasons and holidays name it.
    pub id: u8,
    /// Its switching points, in order.
    pub switches: Vec<Switch>,
}

/// The time of day from which a rate holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Switch {
    /// The hour, in legal time.
    pub hour: u8,
    /// The minute: 0, 15, 30 or 45 (TARIF_08).
    pub minute: u8,
    /// The rate of active energy. With none, only the totals count (R082).
    pub rate: Option<Rate>,
    /// The rate of reactive energy, if it has one of its own, as on BTE it may (R082).
    pub reactive_rate: Option<Rate>,
}

pub(crate) fn shown<S: Serializer>(value: &impl ToString, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(&value.to_string())
}

impl Switch {
    /// One rate for active and reactive energy.
    pub const fn new(hour: u8, minute: u8, rate: Rate) -> Self {
        Self { hour, minute, rate: Some(rate), reactive_rate: None }
    }

    /// The same, with a rate of its own for reactive energy.
    #[must_use]
    pub const fn with_reactive(self, rate: Rate) -> Self {
        Self { reactive_rate: Some(rate), ..self }
    }

    fn from_action(action: DayAction) -> Result<Self, String> {
        let selector = TariffSelector::parse(Model::BteLd, action.selector);
        let selector = selector.map_err(|error| error.to_string())?;
        let hour = action.start.hour().ok_or("a switching point has no hour")?;
        let (rate, reactive_rate) = (selector.active(), Rate::new(selector.to_u16() as u8 >> 4));
        Ok(Self { hour, minute: action.start.minute().unwrap_or(0), rate, reactive_rate })
    }

    fn to_action(self) -> DayAction {
        let selector = self.rate.map_or(TariffSelector::NONE, TariffSelector::new);
        let selector = self.reactive_rate.map_or(selector, |rate| selector.with_reactive(rate));
        let start = Time::from_be_bytes([self.hour, self.minute, 0, 0]);
        DayAction::new(start, SCRIPT_TABLE, selector.to_u16())
    }
}

/// The name and the three tables of an Activity calendar object.
pub(crate) struct Tables {
    pub(crate) name: Vec<u8>,
    pub(crate) seasons: Vec<cosem::Season>,
    pub(crate) weeks: Vec<Week>,
    pub(crate) days: Vec<Day>,
}

impl Calendar {
    /// The start of a season that begins on 1 January.
    pub const NEW_YEAR: DateTime =
        DateTime::new(dlms_core::time::Date::pattern(None, Some(1), Some(1), None), Time::MIDNIGHT);

    /// An empty calendar. Its name has up to six ASCII characters.
    pub fn new(name: &str) -> Self {
        Self { name: name.trim_end().to_owned(), ..Self::default() }
    }

    /// Adds a season, with the day profiles of Monday to Sunday.
    #[must_use]
    pub fn with_season(mut self, start: DateTime, days: [u8; 7]) -> Self {
        // The hundredths, the deviation and the status mean nothing here, and meters change them.
        let time = start.time();
        let time = time.hour().map_or(Time::ANY, |hour| {
            Time::from_be_bytes([hour, time.minute().unwrap_or(0), time.second().unwrap_or(0), 0])
        });
        self.seasons.push(Season { start: DateTime::new(start.date(), time), days });
        self
    }

    /// Adds a day profile.
    #[must_use]
    pub fn with_day(mut self, id: u8, switches: impl IntoIterator<Item = Switch>) -> Self {
        let place = self.days.partition_point(|day| day.id <= id);
        self.days.insert(place, DayProfile { id, switches: switches.into_iter().collect() });
        self
    }

    /// The name, which the display shows.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The seasons.
    pub fn seasons(&self) -> &[Season] {
        &self.seasons
    }

    /// The day profiles, by their numbers.
    pub fn days(&self) -> &[DayProfile] {
        &self.days
    }

    /// The ERSE cycle that it is, by its name and by its hours too.
    pub fn schedule(&self) -> Option<Schedule> {
        let named = Schedule::from_name(self.name.as_bytes())?;
        let mut variants = [named].into_iter().chain(Rates::ALL.map(|it| named.with_reactive(it)));
        variants.find(|&schedule| Self::from(schedule).hours() == self.hours())
    }

    /// Each season's start and week, whatever the numbers of the days.
    fn hours(&self) -> Vec<(DateTime, [Option<&[Switch]>; 7])> {
        self.seasons.iter().map(|it| (it.start, it.days.map(|id| self.day(id)))).collect()
    }

    pub(super) fn day(&self, id: u8) -> Option<&[Switch]> {
        self.days.iter().find(|day| day.id == id).map(|day| day.switches.as_slice())
    }

    /// The day profile of Sundays, if it is the same all year.
    pub(super) fn sunday(&self) -> Option<u8> {
        let id = self.seasons.first()?.days[6];
        self.seasons.iter().all(|season| self.day(season.days[6]) == self.day(id)).then_some(id)
    }

    pub(super) fn has_weekly_cycle(&self) -> bool {
        self.hours().iter().any(|(_, week)| week.iter().any(|day| *day != week[0]))
    }

    /// What is wrong with it for a model.
    pub(crate) fn validate(&self, model: Model) -> Result<(), String> {
        let is_printable = self.name.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic());
        if self.name.len() > NAME || !is_printable {
            return Err(format!("its name is not up to {NAME} printable ASCII characters"));
        }
        if !(1..=SEASONS).contains(&self.seasons.len()) || self.days.len() > DAYS {
            return Err(format!("it must have 1 to {SEASONS} seasons, and up to {DAYS} days"));
        }
        for DayProfile { id, switches } in &self.days {
            if switches.len() > CALENDAR_SWITCHING_POINTS {
                return Err(format!(
                    "day {id} has more than {CALENDAR_SWITCHING_POINTS} switching points (TARIF_06)"
                ));
            }
            for switch @ Switch { hour, minute, .. } in switches {
                let at = format!("day {id} switches at {hour:02}:{minute:02}");
                if *hour > 23 || *minute > 45 || minute % 15 != 0 {
                    return Err(format!("{at}, which is no quarter of an hour (TARIF_08)"));
                }
                if TariffSelector::parse(model, switch.to_action().selector).is_err() {
                    return Err(format!("{at} to rates that only a BTE meter has (R082)"));
                }
            }
        }
        self.check_tables().map_err(|error| error.to_string())
    }

    fn check_tables(&self) -> Result<(), CalendarError> {
        let (tables, mut checked) = (self.to_tables(), Box::new(Checked::new()));
        let seasons = tables.seasons.iter();
        checked.set_seasons(seasons.map(|it| cosem::Season {
            name: it.name.as_slice(),
            start: it.start,
            week: it.week.as_slice(),
        }))?;
        checked.set_weeks(tables.weeks.iter().map(|it| Week { name: &*it.name, days: it.days }))?;
        checked.set_days(tables.days)?;
        checked.validate()
    }

    pub(super) fn to_tables(&self) -> Tables {
        let numbered = || (1..=u8::MAX).map(|n| vec![n]).zip(&self.seasons);
        let season = |(name, it): (Vec<u8>, &Season)| cosem::Season {
            week: name.clone(),
            start: it.start,
            name,
        };
        let day = |it: &DayProfile| Day {
            id: it.id,
            actions: it.switches.iter().map(|switch| switch.to_action()).collect(),
        };
        Tables {
            name: format!("{:NAME$}", self.name).into_bytes(),
            seasons: numbered().map(season).collect(),
            weeks: numbered().map(|(name, it)| Week { name, days: it.days }).collect(),
            days: self.days.iter().map(day).collect(),
        }
    }

    /// A season whose week is missing has the day profile 0 throughout, which is then missing too.
    pub(crate) fn from_tables(tables: Tables) -> Result<Self, String> {
        let is_blank = tables.name.iter().all(|&byte| byte == 0xFF);
        let mut calendar = Self::new(&if is_blank { String::new() } else { text(&tables.name) });
        for season in &tables.seasons {
            let week = tables.weeks.iter().find(|week| week.name == season.week);
            calendar = calendar.with_season(season.start, week.map_or([0; 7], |week| week.days));
        }
        for Day { id, actions } in tables.days {
            let switches: Result<Vec<_>, _> =
                actions.into_iter().map(Switch::from_action).collect();
            calendar = calendar.with_day(id, switches?);
        }
        Ok(calendar)
    }
}

impl From<Schedule> for Calendar {
    fn from(schedule: Schedule) -> Self {
        let mut calendar = Self::new(&schedule.to_string());
        for (season, week) in schedule.seasons().zip(schedule.weeks()) {
            calendar = calendar.with_season(season.start, week.days);
        }
        schedule.days().fold(calendar, |calendar, day| {
            calendar.with_day(day.id, day.actions.flat_map(Switch::from_action))
        })
    }
}
