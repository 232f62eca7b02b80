//! The clock and legal time (REL_01 to REL_04, TARIF_03).
//!
//! The meter keeps UTC as the real-time clock plus a correction in flash. So setting the time is
//! one commit with its effects on the load profile, and no cut can part them.

use core::ops::Range;

use dlms_core::Instant;
use dlms_core::time::{ClockStatus, DateTime, Moment, Zone, ZoneOffset};
use dlms_cosem_objects::clock::{Clock, Settings};
use dlms_cosem_objects::{Alone, LocalTime, Object as _, Reply};
use edp_profile::{Object, events};

use crate::app::App;
use crate::stopwatch::NEVER;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};

pub(crate) const DAY: u32 = 86_400;

/// The times that the clock can be set to, in Unix milliseconds: the years 2000 to 2099.
const CENTURY: Range<i64> = 946_684_800_000..4_102_444_800_000;

/// By how much a real-time clock that counts whole seconds may seem to have gone back.
const RTC_TOLERANCE: i64 = 2000;

const ZONE: Key = Key::named(*b"zone", 0);

pub(crate) struct MeterClock {
    clock: Clock,
    /// The zone's offset, which holds from `offset_since`.
    offset: ZoneOffset,
    offset_since: u32,
    /// The clock less the real-time clock, in milliseconds.
    correction: i64,
    /// The time of the last commit, in Unix milliseconds; 0 before the first.
    saved_at: i64,
    /// The flags of the clock's status, but for daylight saving.
    status: u8,
    is_summer: bool,
    /// The time just before the clock was last set.
    before_set: Option<u32>,
}

impl MeterClock {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        Self {
            clock: Clock::utc(),
            offset: ZoneOffset::new(0, 0),
            offset_since: 0,
            correction: 0,
            saved_at: 0,
            status: 0,
            is_summer: false,
            before_set: None,
        }
    }

    pub(crate) const fn note_time(&mut self, now: Instant) {
        self.saved_at = self.clock.unix_millis(now);
    }

    pub(crate) const fn zone(&self) -> &Settings {
        self.clock.settings()
    }

    /// The zone's offset at a Unix time.
    pub(crate) fn offset_at(&self, utc: u32) -> ZoneOffset {
        if self.offset_since <= utc && i64::from(utc) < self.offset.until {
            self.offset
        } else {
            self.zone().offset_at(utc.into())
        }
    }

    /// The date-time to send for a Unix time, on a clock with this offset and status.
    pub(crate) fn stamp(&self, utc: u32, offset: i32, status: ClockStatus) -> Option<LocalTime> {
        let moment = Moment::from_unix_seconds(utc.into(), offset).ok()?;
        Some(LocalTime::with_sign(moment, status, self.zone().sign))
    }

    pub(crate) fn status(&self, offset: ZoneOffset) -> ClockStatus {
        ClockStatus(self.status | u8::from(offset.daylight_saving) << 7)
    }
}

impl<F: Flash> App<F> {
    #[inline(never)]
    pub(crate) const fn utc_millis(&self) -> i64 {
        self.clock.clock.unix_millis(self.now)
    }

    /// The Unix time.
    #[inline(never)]
    pub(crate) const fn utc(&self) -> u32 {
        (self.utc_millis() as u64 / 1000) as u32
    }

    /// The Unix time when the real-time clock showed `rtc`, or now if that is still to come.
    pub(crate) fn utc_at_rtc(&self, rtc: u32) -> u32 {
        let millis = (i64::from(rtc) * 1000 + self.clock.correction).max(CENTURY.start);
        (millis.min(self.utc_millis()) / 1000) as u32
    }

    /// Seconds from 1970 in legal time.
    #[inline(never)]
    pub(crate) const fn local_seconds(&self) -> u32 {
        self.utc().wrapping_add_signed(self.clock.offset.seconds)
    }

    /// When the clock will show a Unix time, unless it is set; now if it has.
    #[inline(never)]
    pub(crate) fn instant_at(&self, utc: u32) -> Instant {
        let wait = (i64::from(utc) * 1000 - self.utc_millis()).max(0);
        Instant::from_millis(self.now.as_millis().saturating_add(wait as u64))
    }

    /// The first Unix time after `utc` at which legal time is a multiple of `period` seconds.
    #[inline(never)]
    pub(crate) fn boundary_after(&self, utc: u32, period: u32) -> u32 {
        let local = utc.wrapping_add_signed(self.clock.offset.seconds);
        utc.saturating_add(period - local.checked_rem(period).unwrap_or(0))
    }

    pub(crate) fn local_time(&self, utc: u32) -> Option<LocalTime> {
        let offset = self.clock.offset_at(utc);
        self.clock.stamp(utc, offset.seconds, self.clock.status(offset))
    }

    /// The date-time to send for a Unix time; all wildcards for none.
    pub(crate) fn date_time(&self, utc: impl Into<Option<u32>>) -> DateTime {
        let time = utc.into().and_then(|utc| self.local_time(utc));
        time.map_or(DateTime::ANY, |time| time.date_time)
    }

    /// Answers with that [`date_time`](Self::date_time).
    #[inline(never)]
    pub(crate) fn send_time(&self, utc: Option<u32>, reply: &mut Reply<'_, '_>) -> Outcome {
        reply.value(self.date_time(utc))
    }

    /// The Unix time that a client's date-time names, if it is definite. Times outside the clock's
    /// range become its ends.
    pub(crate) fn unix_time(&self, time: DateTime) -> Option<u32> {
        let utc = self.clock.zone().time_rules().resolve(time).ok()?.unix_seconds()?;
        Some(utc.clamp(CENTURY.start / 1000, CENTURY.end / 1000) as u32)
    }

    /// Sets the clock running, and returns the time of the last commit.
    pub(crate) fn start_clock(&mut self, rtc: u32) -> u32 {
        let mut buffer = [0; 48];
        let stored = dlms_core::Data::parse(self.storage.read(ZONE, 0, &mut buffer));
        let (zone, state) = (stored.and_then(dlms_core::Data::decode), &mut self.clock);
        // Both were checked before. The clock is new, and so on UTC until then.
        _ = state.clock.set_settings(*zone.as_ref().unwrap_or(self.identity.zone()));

        let (rtc, is_new) = (i64::from(rtc) * 1000, state.saved_at == 0);
        let (mut time, earliest) = (rtc + state.correction, state.saved_at.max(CENTURY.start));
        if !(earliest - RTC_TOLERANCE..CENTURY.end).contains(&time) {
            // The real-time clock has lost the time. The last that is known is the best guess.
            state.status |= if is_new { ClockStatus::INVALID } else { ClockStatus::DOUBTFUL }.0;
            (time, state.correction) = (earliest, earliest - rtc);
        }
        if state.clock.set_unix_millis(self.now, time.max(earliest)).is_err() {
            state.status |= ClockStatus::INVALID.0;
        }
        self.find_offset();
        if is_new {
            self.clock.is_summer = self.clock.offset.daylight_saving;
            self.clock.note_time(self.now);
        }
        (self.clock.saved_at / 1000) as u32
    }

    #[inline(never)]
    fn find_offset(&mut self) {
        self.clock.offset_since = self.utc();
        self.clock.offset = self.clock.zone().offset_at(self.utc().into());
    }

    fn set_clock(&mut self, request: &Request<'_>) -> Outcome {
        let (before, mut clock) = (self.utc(), self.clock.clock.clone());
        clock.set(request.index, request.data, &mut Alone::new(self.now, None))?;
        let time = clock.unix_millis(self.now);
        if !CENTURY.contains(&time) {
            return Err(INVALID);
        }
        let shift_millis = time - self.utc_millis();
        self.clock.clock.clone_from(&clock);
        self.find_offset();
        self.clock.is_summer = self.clock.offset.daylight_saving;
        if request.index == 2 {
            self.clock.correction += shift_millis;
            (self.clock.status, self.clock.before_set) = (0, Some(before));
            self.log(events::CLOCK_SYNCHRONIZED);
            self.notify(&Notice::ClockSet { shift_millis });
        } else {
            self.put_value(ZONE, clock.settings())?;
            self.log(match request.index {
                3 => events::OTHER_PARAMETERS_CHANGED,
                _ => events::DAYLIGHT_SAVING_CHANGED,
            });
        }
        Ok(())
    }
}

impl Subsystem for MeterClock {
    const NEW: Self = Self::new();
    const RECORDS: &'static [Key] = &[Key::named(*b"time", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.saved_at).field(&mut self.correction).field(&mut self.status);
        record.field(&mut self.is_summer).field(&mut self.before_set);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        if *notice == Notice::DataReset {
            app.clock.before_set = None;
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.clock.offset.until.try_into().map_or(NEVER, |utc| app.instant_at(utc))
    }

    fn tick(app: &mut App<impl Flash>) {
        if i64::from(app.utc()) >= app.clock.offset.until {
            app.find_offset();
        }
        let is_summer = app.clock.offset.daylight_saving;
        if core::mem::replace(&mut app.clock.is_summer, is_summer) != is_summer {
            app.log(if is_summer { events::SUMMER_TIME } else { events::WINTER_TIME });
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let now = || app.date_time(app.utc());
        let outcome = match (request.object, request.index) {
            (Object::Clock, 2) => {
                let mut bytes = now().to_be_bytes();
                bytes[8] = (app.utc_millis() as u64 % 1000 / 10) as u8;
                reply.value(DateTime::from_be_bytes(bytes))
            }
            (Object::Clock, 4) => reply.value(now().status().0),
            (Object::Clock, index) => app.clock.clock.get(index, reply),
            (Object::LocalTime, _) => reply.value(now().time()),
            (Object::LocalDate, _) => reply.value(now().date()),
            (Object::ClockSynchronization, _) => app.send_time(app.clock.before_set, reply),
            _ => return PASS,
        };
        Ok(outcome?)
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let Object::Clock = request.object else { return PASS };
        Ok(app.set_clock(request)?)
    }
}
