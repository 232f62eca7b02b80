//! The time and the changes of legal time (REL_01 to REL_04).

use dlms_core::time::{DateTime, EuropeanZone, Moment, Zone};
use dlms_cosem_objects::clock::Settings;
use edp_profile::Object;

use super::{Checker, Topic};
use crate::Result;
use crate::clock::{is_doubtful, system_seconds};

const CLOCK: Object = Object::Clock;
const REL_01: &str = "DEF-C44-506/N REL_01";
const REL_02: &str = "DEF-C44-506/N REL_02";
const REL_03: &str = "DEF-C44-506/N REL_03";
const REL_04: &str = "DEF-C44-506/N REL_04";

/// The shift from which setting a clock is more than synchronising it (DC_04).
const SYNCHRONISATION_LIMIT: u64 = 30;

impl Checker<'_> {
    pub(super) async fn check_clock(&mut self) -> Result<()> {
        let Some(shown) = self.read::<DateTime>(CLOCK, 2).await? else { return Ok(()) };
        let ours = system_seconds();
        let resolved = self.meter.time_rules().resolve(shown).ok();
        let time = resolved.filter(|_| shown.time().second().is_some());
        let Some((time, now)) = time.zip(time.and_then(Moment::unix_seconds)) else {
            self.fail(
                Topic::Clock,
                REL_01,
                CLOCK,
                format!("it shows {shown}, which is no instant"),
            );
            return Ok(());
        };
        if is_doubtful(shown.status()) {
            self.fail(Topic::Clock, REL_03, CLOCK, "it marks its time as invalid or doubtful");
        }
        let weekday = Moment::from_local(shown).ok().and_then(|it| it.date().weekday());
        if let Some((found, right)) = shown.date().weekday().zip(weekday).filter(|(a, b)| a != b) {
            let message = format!("it has {} as day {found} of the week, not {right}", time.date());
            self.fail(Topic::Clock, REL_04, CLOCK, message);
        }
        let (drift, way) = (now.abs_diff(ours), if now > ours { "ahead of" } else { "behind" });
        let message = format!("it shows {time}, {drift} s {way} this computer's clock");
        match self.checks.max_drift {
            Some(most) if drift > most.as_secs() => self.fail(Topic::Clock, REL_03, CLOCK, message),
            None if drift >= SYNCHRONISATION_LIMIT => {
                self.remark(Topic::Clock, REL_03, CLOCK, message)
            }
            _ => {}
        }
        self.check_legal_time(shown, now).await
    }

    async fn check_legal_time(&mut self, shown: DateTime, now: i64) -> Result<()> {
        let (zone, enabled) = (self.read::<i16>(CLOCK, 3).await?, self.read(CLOCK, 8).await?);
        let (begin, end) = (self.read(CLOCK, 5).await?, self.read(CLOCK, 6).await?);
        let deviation = self.read(CLOCK, 7).await?;
        let (Some(zone), Some(enabled), Some(begin), Some(end), Some(deviation)) =
            (zone, enabled, begin, end, deviation)
        else {
            return Ok(());
        };
        // Portugal has no zone ahead of UTC, so the sign of the deviation does not matter.
        let (legal, mut rule) = match zone.unsigned_abs() {
            0 => (EuropeanZone::WESTERN, Settings::european(0)),
            60 => (EuropeanZone::AZORES, Settings::european(-1)),
            _ => {
                let message = format!("its zone, {zone} minutes, is not one of Portugal's");
                self.fail(Topic::Clock, REL_02, CLOCK, message);
                return Ok(());
            }
        };
        (rule.daylight_savings_begin, rule.daylight_savings_end) = (begin, end);
        (rule.daylight_savings_deviation, rule.daylight_savings_enabled) = (deviation, enabled);
        // Both sides of the next two changes.
        let first = legal.offset_at(now).until;
        let second = legal.offset_at(first).until;
        let agrees = |time| rule.offset_at(time).seconds == legal.offset_at(time).seconds;
        if !enabled {
            self.fail(Topic::Clock, REL_02, CLOCK, "it does not change to summer time");
        } else if ![first - 1, first, second - 1, second].into_iter().all(agrees) {
            let message = format!(
                "it changes by {deviation} minutes at {begin} and {end}, not when legal time does"
            );
            self.fail(Topic::Clock, REL_02, CLOCK, message);
        }
        let offset = legal.offset_at(now);
        let is_contradicted = shown.status().daylight_saving() == Some(!offset.daylight_saving)
            || shown.deviation().is_some_and(|it| i32::from(it).abs() * 60 != offset.seconds.abs());
        if enabled && is_contradicted {
            let message =
                format!("the deviation or the summer-time bit of {shown} is not its zone's");
            self.remark(Topic::Clock, REL_02, CLOCK, message);
        }
        Ok(())
    }
}
