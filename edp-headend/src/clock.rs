//! The meter's clock and its zone.

use std::time::{SystemTime, UNIX_EPOCH};

use dlms_core::time::{
    ClockStatus, Date, DateTime, EuropeanZone, FixedZone, Moment, Time, TimeError, TimeRules,
};
use dlms_cosem_objects::clock;
use edp_profile::objects;
use serde::Serialize;

use crate::{Meter, Result};

/// What a meter's clock shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ClockReading {
    /// The time.
    pub time: Moment,
    /// Whether the meter marks it as invalid or doubtful.
    pub doubtful: bool,
    /// How many seconds it is ahead of this computer's clock.
    pub drift: i64,
}

/// This computer's Unix time.
pub(crate) fn system_seconds() -> i64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    i64::try_from(elapsed.as_secs()).unwrap_or(i64::MAX)
}

pub(crate) fn unix(moment: Moment) -> Result<i64, TimeError> {
    moment.unix_seconds().ok_or(TimeError::NoOffset)
}

pub(crate) const fn is_doubtful(status: ClockStatus) -> bool {
    status.contains(ClockStatus::INVALID) || status.contains(ClockStatus::DOUBTFUL)
}

impl Meter {
    /// Reads the clock.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get), or if the time has wildcards.
    pub async fn clock(&mut self) -> Result<ClockReading> {
        let shown = self.get(objects::CLOCK).await?;
        let time = self.time_rules().resolve(shown)?;
        let drift = unix(time)? - system_seconds();
        Ok(ClockReading { time, doubtful: is_doubtful(shown.status()), drift })
    }

    /// How the meter's times are read: in the zone that was given, or else in its clock's.
    pub fn time_rules(&self) -> TimeRules<'_> {
        let rules = self.settings.association.time_rules();
        self.zone.as_deref().map_or(rules, |zone| rules.with_zone(zone))
    }

    /// The same instant in the meter's legal time. A time with no offset is taken to be in it.
    ///
    /// # Errors
    ///
    /// If the time has no offset, and a change of legal time repeats or skips it.
    pub fn legal_time(&self, time: Moment) -> Result<Moment> {
        let rules = self.time_rules();
        Ok(rules.resolve(rules.date_time(time)?)?)
    }

    /// The meter's legal time at a Unix time.
    pub(crate) fn at(&self, unix_seconds: i64) -> Result<Moment> {
        self.legal_time(Moment::from_unix_seconds(unix_seconds, 0)?)
    }

    /// Takes the zone from the clock object, unless one was given. A clock that does not tell is
    /// in Lisbon.
    pub(crate) async fn learn_zone(&mut self) -> Result<()> {
        let any_day = DateTime::new(Date::new(2000, 1, 1)?, Time::MIDNIGHT);
        if self.time_rules().resolve(any_day)?.offset().is_some() {
            return Ok(());
        }
        let deviation = self.peek(clock::time_zone(clock::LOGICAL_NAME)).await?;
        let changes = self.peek(clock::daylight_savings_enabled(clock::LOGICAL_NAME)).await?;
        let winter = self.time_rules().resolve(any_day.with_deviation(deviation));
        self.zone = Some(match (winter.ok().and_then(Moment::offset), changes) {
            (Some(offset), Some(false)) => Box::new(FixedZone(offset)),
            (None | Some(0), _) => Box::new(EuropeanZone::WESTERN),
            (Some(-3600), _) => Box::new(EuropeanZone::AZORES),
            (Some(3600), _) => Box::new(EuropeanZone::CENTRAL),
            (Some(7200), _) => Box::new(EuropeanZone::EASTERN),
            (Some(offset), _) => Box::new(FixedZone(offset)),
        });
        Ok(())
    }
}
