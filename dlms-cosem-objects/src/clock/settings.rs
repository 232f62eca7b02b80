//! The time zone and the rule of daylight saving.

use dlms_core::time::{
    Date, DateTime, DeviationSign, Moment, Time, TimeError, TimeRules, Zone, ZoneOffset,
    days_in_month,
};
use dlms_core::{Data, Error, FromData, ToData, Writer};

const MAX_OFFSET_MINUTES: i32 = 14 * 60;
const FORMAT: u8 = 1;

/// Attributes 3 and 5 to 8 of a clock. They make a [`Zone`], and convert to and from A-XDR for
/// storage.
///
/// A change of daylight saving has a month, a day and an hour, and a year unless it recurs. With a
/// day of the week, "last day" means the last such day, and a recurring day of the month means the
/// first such day from then on. All wildcards mean that there is no change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Settings {
    /// The deviation of normal local time, in minutes.
    pub time_zone: i16,
    /// When daylight saving begins, in normal local time.
    pub daylight_savings_begin: DateTime,
    /// When daylight saving ends, in daylight-saving time.
    pub daylight_savings_end: DateTime,
    /// The minutes by which the clock goes forward, from -120 to 120.
    pub daylight_savings_deviation: i8,
    /// Whether daylight saving is applied.
    pub daylight_savings_enabled: bool,
    /// Which way `time_zone` and the deviation of each date-time count.
    pub sign: DeviationSign,
}

impl Settings {
    /// UTC, with no daylight saving.
    pub const UTC: Self = Self::fixed(0);

    /// A zone that is always this many minutes ahead of UTC.
    pub const fn fixed(minutes_ahead: i16) -> Self {
        Self {
            time_zone: minutes_ahead.saturating_neg(),
            daylight_savings_begin: DateTime::ANY,
            daylight_savings_end: DateTime::ANY,
            daylight_savings_deviation: 0,
            daylight_savings_enabled: false,
            sign: DeviationSign::LocalToUtc,
        }
    }

    /// A zone under Directive 2000/84/EC that is -1 to 2 hours ahead of UTC in winter: 0 for Lisbon.
    pub const fn european(hours_ahead: i8) -> Self {
        const fn last_sunday(month: u8, hour: i8) -> DateTime {
            let date = Date::pattern(None, Some(month), Some(Date::LAST_DAY), Some(7));
            DateTime::new(date, Time::from_be_bytes([hour as u8, 0, 0, 0]))
        }
        Self {
            daylight_savings_begin: last_sunday(3, hours_ahead.saturating_add(1)),
            daylight_savings_end: last_sunday(10, hours_ahead.saturating_add(2)),
            daylight_savings_deviation: 60,
            daylight_savings_enabled: true,
            ..Self::fixed(hours_ahead as i16 * 60)
        }
    }

    /// The same zone, for a device that counts deviations this way.
    #[must_use]
    pub const fn with_deviation_sign(self, sign: DeviationSign) -> Self {
        let same = self.sign as u8 == sign as u8;
        let time_zone = if same { self.time_zone } else { self.time_zone.saturating_neg() };
        Self { time_zone, sign, ..self }
    }

    /// How to read the date-times of a clock with these settings.
    pub const fn time_rules(&self) -> TimeRules<'_> {
        TimeRules::new().with_zone(self).with_deviation_sign(self.sign)
    }

    /// Whether a clock can run on these settings.
    ///
    /// # Errors
    ///
    /// If local time would be more than 14 hours from UTC, or a change names no one time a year.
    pub fn check(&self) -> Result<(), TimeError> {
        let (normal, shift) = (self.minutes_ahead(), i32::from(self.daylight_savings_deviation));
        if normal.abs().max((normal + shift).abs()) > MAX_OFFSET_MINUTES || shift.abs() > 120 {
            return Err(TimeError::InvalidDeviation);
        }
        for change in [&self.daylight_savings_begin, &self.daylight_savings_end] {
            if change.date() != Date::ANY {
                // Not a leap year, so that 29 February is refused as a yearly date.
                occurrence(change, 2001)?;
            }
        }
        Ok(())
    }

    pub(super) fn minutes_ahead(&self) -> i32 {
        match self.sign {
            DeviationSign::LocalToUtc => -i32::from(self.time_zone),
            DeviationSign::UtcToLocal => i32::from(self.time_zone),
        }
    }
}

/// The local seconds at which `change` falls in `year`, or in its own year if it has one.
fn occurrence(change: &DateTime, year: u16) -> Result<i64, TimeError> {
    let (date, time) = (change.date(), change.time());
    let year = date.year().unwrap_or(year);
    let (Some(month), Some(day)) = (date.month(), date.day()) else {
        return Err(TimeError::Unspecified);
    };
    let from_end = day >= Date::SECOND_LAST_DAY;
    let day = if from_end {
        days_in_month(year, month).saturating_sub(Date::LAST_DAY - day)
    } else {
        day
    };
    let anchor = Date::new(year, month, day)?;
    let shift = match (date.weekday().map(i32::from), anchor.weekday().map(i32::from)) {
        (Some(wanted @ 1..=7), Some(found)) if from_end => -(found - wanted).rem_euclid(7),
        (Some(wanted @ 1..=7), Some(found)) if date.year().is_none() => {
            (wanted - found).rem_euclid(7)
        }
        (Some(8..), _) => return Err(TimeError::InvalidDate),
        _ => 0,
    };
    let time = Time::pattern(time.hour(), time.minute().or(Some(0)), time.second(), None);
    Ok(i64::from(anchor.days()? + shift) * 86_400 + i64::from(time.seconds()?))
}

impl Zone for Settings {
    fn offset_at(&self, unix_seconds: i64) -> ZoneOffset {
        let normal = self.minutes_ahead() * 60;
        let shifted = normal + i32::from(self.daylight_savings_deviation) * 60;
        let mut offset = ZoneOffset::new(normal, i64::MAX);
        let (begin, end) = (&self.daylight_savings_begin, &self.daylight_savings_end);
        let applies =
            self.daylight_savings_enabled && begin.date() != Date::ANY && end.date() != Date::ANY;
        let utc = Moment::from_local_seconds(unix_seconds).ok().filter(|_| applies);
        let Some(year) = utc.and_then(|utc| utc.date().year()) else { return offset };
        let mut latest = i64::MIN;
        for year in year.saturating_sub(1)..year + 2 {
            for &(change, before, after) in &[(begin, normal, shifted), (end, shifted, normal)] {
                let Ok(local) = occurrence(change, year) else { continue };
                let at = local - i64::from(before);
                if at > unix_seconds {
                    offset.until = offset.until.min(at);
                } else if at >= latest {
                    latest = at;
                    (offset.seconds, offset.daylight_saving) = (after, after != normal);
                }
            }
        }
        offset
    }
}

impl ToData for Settings {
    fn to_data(&self, writer: &mut Writer<'_>) {
        writer.structure(7).value(FORMAT).value(self.time_zone);
        writer.value(self.daylight_savings_begin).value(self.daylight_savings_end);
        writer.value(self.daylight_savings_deviation).value(self.daylight_savings_enabled);
        writer.value(self.sign == DeviationSign::UtcToLocal);
    }
}

impl FromData<'_> for Settings {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        data.decode_fields(7, |fields| {
            fields.take().filter(|&format: &u8| format == FORMAT)?;
            Some(Self {
                time_zone: fields.take()?,
                daylight_savings_begin: fields.take()?,
                daylight_savings_end: fields.take()?,
                daylight_savings_deviation: fields.take()?,
                daylight_savings_enabled: fields.take()?,
                sign: match fields.take()? {
                    true => DeviationSign::UtcToLocal,
                    false => DeviationSign::LocalToUtc,
                },
            })
        })
    }
}
