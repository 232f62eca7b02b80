//! Setting the clock and its zone (REL_02, REL_03, DC_05).

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use dlms_core::time::{DateTime, EuropeanZone, Moment, Zone};
use dlms_cosem_objects::clock::Settings;
use dlms_cosem_objects::profile_generic;
use edp_profile::{Object, objects};
use serde::Serialize;

use super::{confirm, invalid};
use crate::clock::unix;
use crate::{Error, Meter, Result};

/// The seconds by which a clock that was just set may be off, besides the time that took.
const TOLERANCE: u64 = 2;

/// What a clock showed before it was set, and after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ClockChange {
    /// The time before, unless the clock had none.
    pub before: Option<Moment>,
    /// The time that was read back.
    pub after: Moment,
}

impl Meter {
    /// Sets the clock. A time with no offset is in the meter's legal time.
    ///
    /// A clock that goes back [erases rows](Self::rows_erased_by_clock) of the load profile.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). The year must be from 2000 to 2099.
    pub async fn set_clock(&mut self, time: Moment) -> Result<ClockChange> {
        self.change_clock(|| Ok(time)).await
    }

    /// Sets the clock to this computer's.
    ///
    /// # Errors
    ///
    /// As [`set_clock`](Self::set_clock).
    pub async fn sync_clock(&mut self) -> Result<ClockChange> {
        self.change_clock(|| {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
            let nearest = (now + Duration::from_millis(500)).as_secs();
            Ok(Moment::from_unix_seconds(nearest.try_into().unwrap_or(i64::MAX), 0)?)
        })
        .await
    }

    /// `time` is called as late as it can be, so that a slow link does not make it stale.
    async fn change_clock(&mut self, time: impl FnOnce() -> Result<Moment>) -> Result<ClockChange> {
        self.require_write(Object::Clock, 2)?;
        let before = self.get(objects::CLOCK).await?;
        let (time, started) = (self.legal_time(time()?)?, Instant::now());
        if !matches!(time.date().year(), Some(2000..=2099)) {
            return invalid(format!("a clock takes the years 2000 to 2099, not {time}"));
        }
        let sent = self.time_rules().date_time(time)?;
        self.write(Object::Clock, 2, sent).await?;
        let after = self.confirm_clock(time, started).await?;
        Ok(ClockChange { before: self.instant(before), after })
    }

    /// Reads the clock, which should have shown `time` when `started`.
    async fn confirm_clock(&mut self, time: Moment, started: Instant) -> Result<Moment> {
        let after = self.clock().await?.time;
        if unix(after)?.abs_diff(unix(time)?) > TOLERANCE + started.elapsed().as_secs() {
            let (expected, found) = (time.to_string(), after.to_string());
            return Err(Error::ReadBack { object: Object::Clock, expected, found });
        }
        Ok(after)
    }

    /// How many rows of the load profile the meter would erase if its clock were set to `time`:
    /// those that are stamped later (DC_05). It counts them by the present period.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn rows_erased_by_clock(&mut self, time: Moment) -> Result<u32> {
        let (time, now) = (unix(self.legal_time(time)?)?, self.get(objects::CLOCK).await?);
        let now = self.instant(now).and_then(Moment::unix_seconds);
        let Some(now) = now.filter(|&now| time < now) else { return Ok(0) };
        let period = self.get(profile_generic::capture_period(Object::LoadProfile.obis())).await?;
        let period = i64::from(period).max(1);
        let later = (now.div_euclid(period) - time.div_euclid(period)).try_into();
        Ok(self.stored_rows(Object::LoadProfile).await?.min(later.unwrap_or(u32::MAX)))
    }

    /// Sets the zone and the changes of legal time (REL_02): [`EuropeanZone::WESTERN`] for the
    /// mainland and Madeira, or [`EuropeanZone::AZORES`]. Times are read in that zone from then on.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). After an [`Error::ReadBack`] that shows two times,
    /// the zone is set and the clock must be.
    pub async fn set_zone(&mut self, zone: EuropeanZone) -> Result<()> {
        const CLOCK: Object = Object::Clock;
        self.require_write(CLOCK, 3)?;
        let (started, before) = (Instant::now(), self.get(objects::CLOCK).await?);
        let before = self.instant(before);
        let winter = zone.offset_at(0).seconds;
        let wanted = Settings::european((winter / 3600) as i8);
        // The zone counts in the same direction as the deviation of the meter's times.
        let rules = self.time_rules().with_zone(&zone);
        let deviation = rules.date_time(Moment::from_unix_seconds(0, winter)?)?.deviation();
        self.write_confirmed(CLOCK, 3, &deviation.unwrap_or(wanted.time_zone)).await?;
        for (index, time) in [(5, wanted.daylight_savings_begin), (6, wanted.daylight_savings_end)]
        {
            self.write(CLOCK, index, time).await?;
            let found: DateTime = self.attribute(CLOCK, index).await?;
            let rule = |time: DateTime| (time.date(), time.time().hour());
            confirm(CLOCK, &rule(time), &rule(found))?;
        }
        self.write_confirmed(CLOCK, 7, &wanted.daylight_savings_deviation).await?;
        self.write_confirmed(CLOCK, 8, &true).await?;
        self.zone = Some(Box::new(zone));
        // A meter that keeps its local time, and not the instant, is now an hour off.
        match before {
            Some(before) => self.confirm_clock(self.legal_time(before)?, started).await.map(drop),
            None => Ok(()),
        }
    }
}
