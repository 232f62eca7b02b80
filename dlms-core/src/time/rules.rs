//! From a date-time as sent to a definite moment.

use core::fmt;

use super::civil::DAY;
use super::{ClockStatus, Date, DateTime, Moment, TimeError, Zone, ZoneOffset};

/// Which way a meter counts the deviation. Both are in use, and the bytes do not tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum DeviationSign {
    /// UTC is local time plus the deviation, so UTC+1 is -60. This is the standard's.
    #[default]
    LocalToUtc,
    /// Local time is UTC plus the deviation, so UTC+1 is 60.
    UtcToLocal,
}

impl DeviationSign {
    /// Turns a deviation into an offset, or back.
    pub(super) const fn apply(self, minutes: i32) -> i32 {
        match self {
            Self::LocalToUtc => -minutes,
            Self::UtcToLocal => minutes,
        }
    }
}

/// How to read a meter's date-times.
///
/// A deviation, where there is one, settles the offset. Otherwise the zone does, and the
/// daylight-saving bit chooses between the two readings of a local time that a change of legal time
/// repeats or skips. With neither, the moment has no offset.
#[derive(Clone, Copy, Default)]
pub struct TimeRules<'z> {
    zone: Option<&'z (dyn Zone + Sync)>,
    sign: DeviationSign,
}

impl<'z> TimeRules<'z> {
    /// No zone, and the standard's sign.
    pub const fn new() -> Self {
        Self { zone: None, sign: DeviationSign::LocalToUtc }
    }

    /// The zone whose legal time the meter keeps.
    #[must_use]
    pub const fn with_zone(self, zone: &'z (dyn Zone + Sync)) -> Self {
        Self { zone: Some(zone), ..self }
    }

    /// The way that the meter counts the deviation.
    #[must_use]
    pub const fn with_deviation_sign(self, sign: DeviationSign) -> Self {
        Self { sign, ..self }
    }

    /// The moment that `date_time` names.
    ///
    /// # Errors
    ///
    /// If it has wildcards above the second, is not valid, or falls in a change of legal time with
    /// neither a deviation nor a status.
    pub fn resolve(&self, date_time: DateTime) -> Result<Moment, TimeError> {
        let local = Moment::from_local(date_time)?;
        let offset = match (date_time.deviation(), self.zone) {
            (Some(deviation), _) => self.sign.apply(deviation.into()) * 60,
            (None, Some(zone)) => {
                let bit = date_time.status().daylight_saving();
                let offset_at = |unix| zone.offset_at(unix);
                offset_of(local.local_seconds(), bit, None, offset_at)?.seconds
            }
            (None, None) => return Ok(local),
        };
        local.with_offset(offset)
    }

    /// The date-time to send for `moment`: in the zone's legal time and with its daylight-saving
    /// bit if there is a zone, and else as it is, with an unspecified status.
    ///
    /// # Errors
    ///
    /// If `moment` has no offset and falls in a change of legal time.
    pub fn date_time(&self, moment: Moment) -> Result<DateTime, TimeError> {
        let as_given = moment.to_date_time(self.sign);
        let Some(zone) = self.zone else { return Ok(as_given) };
        let moment = if moment.offset().is_some() { moment } else { self.resolve(as_given)? };
        let offset = zone.offset_at(moment.unix_seconds().ok_or(TimeError::NoOffset)?);
        let status =
            if offset.daylight_saving { ClockStatus::DAYLIGHT_SAVING } else { ClockStatus::OK };
        Ok(moment.to_offset(offset.seconds)?.to_date_time(self.sign).with_status(status))
    }
}

impl fmt::Debug for TimeRules<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rules = f.debug_struct("TimeRules");
        rules.field("has_zone", &self.zone.is_some()).field("sign", &self.sign).finish()
    }
}

pub(crate) struct Resolved {
    pub(crate) moment: Moment,
    /// Whether the deviation or the daylight-saving bit contradicts the zone.
    pub(crate) contradicts_zone: bool,
}

/// Applies [`TimeRules`] to a series of date-times. It remembers the last day and the last offsets,
/// which seldom change from one row of a profile to the next.
#[derive(Clone, Debug)]
pub(crate) struct Resolver<'z> {
    rules: TimeRules<'z>,
    day: Option<(Date, i32)>,
    /// The zone's last two answers, each with the time asked about. Around a change both are used.
    offsets: [(i64, ZoneOffset); 2],
    /// Set once the meter's daylight-saving bit has contradicted the zone.
    distrusts_status: bool,
}

impl<'z> Resolver<'z> {
    pub(crate) const fn new(rules: TimeRules<'z>) -> Self {
        let offset = ZoneOffset::new(0, i64::MIN);
        Self { rules, day: None, offsets: [(0, offset); 2], distrusts_status: false }
    }

    /// The zone's offset at a Unix time, if there is a zone.
    #[inline]
    pub(crate) fn offset_at(&mut self, unix: i64) -> Option<ZoneOffset> {
        self.rules.zone.map(|zone| self.offset_in(zone, unix))
    }

    #[inline]
    fn offset_in(&mut self, zone: &dyn Zone, unix: i64) -> ZoneOffset {
        let known =
            self.offsets.iter().find(|(since, known)| (*since..known.until).contains(&unix));
        if let Some(&(_, offset)) = known {
            return offset;
        }
        self.offsets = [(unix, zone.offset_at(unix)), self.offsets[0]];
        self.offsets[0].1
    }

    /// Whether legal time stays the same from a day before this local day to a day after it, so
    /// that stamps which differ only in their time of day resolve alike.
    #[cfg(feature = "alloc")]
    pub(crate) fn is_steady(&mut self, midnight: Moment) -> bool {
        let start = midnight.local_seconds();
        self.offset_at(start - DAY).is_none_or(|zone| zone.until >= start + 2 * DAY)
    }

    /// `expected` is the Unix time that the row before leads to. It decides only what the status
    /// leaves open.
    #[inline]
    pub(crate) fn resolve(
        &mut self,
        sent: DateTime,
        expected: Option<i64>,
    ) -> Result<Resolved, TimeError> {
        let days = match self.day {
            Some((date, days)) if date == sent.date() => days,
            _ => self.day.insert((sent.date(), sent.date().days()?)).1,
        };
        let local = Moment::on_day(days, sent.time())?;
        let Some(deviation) = sent.deviation() else {
            return self.in_zone(local, sent.status(), expected);
        };
        let offset = self.rules.sign.apply(deviation.into()) * 60;
        let moment = local.with_offset(offset)?;
        let unix = local.local_seconds() - i64::from(offset);
        let mut differs = |unix| self.offset_at(unix).is_some_and(|zone| zone.seconds != offset);
        // A period that ends as legal time changes may be stamped on the old clock.
        Ok(Resolved { moment, contradicts_zone: differs(unix) && differs(unix - 1) })
    }

    fn in_zone(
        &mut self,
        local: Moment,
        status: ClockStatus,
        expected: Option<i64>,
    ) -> Result<Resolved, TimeError> {
        let Some(zone) = self.rules.zone else {
            return Ok(Resolved { moment: local, contradicts_zone: false });
        };
        let bit = status.daylight_saving();
        let trusted = bit.filter(|_| !self.distrusts_status);
        let offset_at = |unix| self.offset_in(zone, unix);
        let chosen = offset_of(local.local_seconds(), trusted, expected, offset_at)?;
        let contradicts_zone = bit.is_some_and(|bit| bit != chosen.daylight_saving);
        self.distrusts_status |= contradicts_zone;
        Ok(Resolved { moment: local.with_offset(chosen.seconds)?, contradicts_zone })
    }
}

/// The offset of a local time in the zone that `offset_at` gives. What a change of legal time leaves
/// open is decided by the daylight-saving `bit`, or else by the `expected` Unix time.
#[inline]
fn offset_of(
    seconds: i64,
    bit: Option<bool>,
    expected: Option<i64>,
    mut offset_at: impl FnMut(i64) -> ZoneOffset,
) -> Result<ZoneOffset, TimeError> {
    let before = offset_at(seconds - DAY);
    if before.until > seconds + DAY {
        return Ok(before);
    }
    let after = offset_at(seconds + DAY);
    if before.seconds == after.seconds {
        return Ok(before);
    }
    let unix = |offset: ZoneOffset| seconds - i64::from(offset.seconds);
    let mut holds = |offset: ZoneOffset, at: i64| offset_at(at).seconds == offset.seconds;
    let (early, late) = (holds(before, unix(before)), holds(after, unix(after)));
    // A period that ends as legal time changes may be stamped on the old clock.
    let on_the_change = !early && holds(before, unix(before) - 1);
    let by_status = bit
        .filter(|_| before.daylight_saving != after.daylight_saving)
        .map(|bit| if bit == before.daylight_saving { before } else { after });
    let by_sequence = [before, after].into_iter().find(|&o| Some(unix(o)) == expected);
    Ok(match (early, late, by_status.or(by_sequence)) {
        (true, false, _) => before,
        (false, true, Some(choice)) if on_the_change => choice,
        (false, true, _) => after,
        (_, _, Some(choice)) => choice,
        (false, false, None) if on_the_change => before,
        (_, _, None) => return Err(TimeError::Ambiguous),
    })
}
