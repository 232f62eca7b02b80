//! A clock that runs on the monotonic time.

use dlms_core::apdu::DataAccessResult;
use dlms_core::time::{ClockStatus, DateTime, Moment, TimeError, Zone};
use dlms_core::{Data, Instant, Obis};

use super::{CLASS, ClockBase, LOGICAL_NAME, PresetTime, Settings};
use crate::{Class, Environment, LocalTime, Object, Reply, Zero, wildcard};

const REFUSED: DataAccessResult = DataAccessResult::OTHER_REASON;

/// 2000-01-01T00:00:00Z.
const NEVER_SET: i64 = 946_684_800_000;

/// A hosted clock. It keeps UTC, so a change of its settings moves the local time only.
///
/// To outlive a restart, save [`settings`](Self::settings), and give
/// [`set_unix_millis`](Self::set_unix_millis) the time of a real-time clock. A change of
/// [`unix_millis`](Self::unix_millis) over a request is the amount by which a client set it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clock {
    logical_name: Obis,
    /// The Unix time in milliseconds at `Instant::ZERO`.
    origin: i64,
    now: Instant,
    settings: Settings,
    status: ClockStatus,
    base: ClockBase,
    measuring_period: u32,
    preset: Option<PresetTime>,
}

impl Clock {
    /// The clock 0.0.1.0.0.255. Until it is set it counts from the year 2000, marked invalid.
    ///
    /// # Errors
    ///
    /// As [`Settings::check`].
    pub fn new(settings: Settings) -> Result<Self, TimeError> {
        settings.check()?;
        Ok(Self { settings, ..Self::utc() })
    }

    /// The same for UTC, with no daylight saving.
    pub const fn utc() -> Self {
        Self {
            logical_name: LOGICAL_NAME,
            origin: NEVER_SET,
            now: Instant::ZERO,
            settings: Settings::UTC,
            status: ClockStatus::INVALID,
            base: ClockBase::CRYSTAL,
            measuring_period: 900,
            preset: None,
        }
    }

    /// Gives it another logical name.
    #[must_use]
    pub const fn with_logical_name(self, logical_name: Obis) -> Self {
        Self { logical_name, ..self }
    }

    /// Says what keeps its time. By default a crystal does.
    #[must_use]
    pub const fn with_base(self, base: ClockBase) -> Self {
        Self { base, ..self }
    }

    /// Sets the seconds that `adjust_to_measuring_period` rounds to. By default they are 900.
    pub const fn set_measuring_period(&mut self, seconds: u32) {
        self.measuring_period = seconds;
    }

    /// The zone and the rule of daylight saving.
    pub const fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Replaces the settings.
    ///
    /// # Errors
    ///
    /// As [`Settings::check`].
    pub fn set_settings(&mut self, settings: Settings) -> Result<(), TimeError> {
        settings.check().map(|()| self.settings = settings)
    }

    /// Replaces the flags of the status, but for daylight saving, which follows from the time.
    pub const fn set_status(&mut self, status: ClockStatus) {
        self.status = ClockStatus(status.0 & !ClockStatus::DAYLIGHT_SAVING.0);
    }

    /// The Unix time at `now`, in milliseconds.
    #[inline(never)]
    pub const fn unix_millis(&self, now: Instant) -> i64 {
        self.origin.saturating_add_unsigned(now.as_millis())
    }

    /// Sets the time, which is then neither invalid nor doubtful.
    ///
    /// # Errors
    ///
    /// If it is outside the years 0 to 9999.
    pub fn set_unix_millis(&mut self, now: Instant, millis: i64) -> Result<(), TimeError> {
        self.reading(millis)?;
        (self.origin, self.now) = (millis.saturating_sub_unsigned(now.as_millis()), now);
        self.status.0 &= !(ClockStatus::INVALID | ClockStatus::DOUBTFUL).0;
        Ok(())
    }

    /// The local time at `now`, unless that is past the year 9999.
    pub fn time(&self, now: Instant) -> Option<LocalTime> {
        self.reading(self.unix_millis(now)).ok()
    }

    /// Sets the time as a client does. A wildcard keeps that field as it is.
    ///
    /// # Errors
    ///
    /// If it is all wildcards, there is no such time, or daylight saving repeats or skips it and it
    /// has neither a deviation nor a status.
    pub fn set_time(&mut self, now: Instant, time: DateTime) -> Result<(), TimeError> {
        if wildcard::is_never(time) {
            return Err(TimeError::Unspecified);
        }
        let mut current = self.reading(self.unix_millis(now))?;
        if let Some(time_zone) = time.deviation() {
            let offset = Settings { time_zone, ..self.settings }.minutes_ahead() * 60;
            current.moment = current.moment.to_offset(offset)?;
        }
        let mut kept = current.moment.to_date_time(self.settings.sign).to_be_bytes();
        if time.time().second().is_none() {
            kept[8] = current.date_time.to_be_bytes()[8];
        }
        let mut bytes = time.to_be_bytes();
        if time.date().year().is_none() {
            [bytes[0], bytes[1]] = [kept[0], kept[1]];
        }
        wildcard::fill(&mut bytes[2..], &kept[2..9]);
        self.set_unix_millis(now, self.resolve(DateTime::from_be_bytes(bytes))?)
    }

    /// The Unix time in milliseconds that a date-time names on this clock.
    fn resolve(&self, time: DateTime) -> Result<i64, TimeError> {
        let moment = self.settings.time_rules().resolve(time)?;
        let hundredths = time.time().hundredths().unwrap_or(0);
        Ok(moment.unix_seconds().ok_or(TimeError::NoOffset)? * 1000 + i64::from(hundredths) * 10)
    }

    fn reading(&self, millis: i64) -> Result<LocalTime, TimeError> {
        let seconds = millis.div_euclid(1000);
        let offset = self.settings.offset_at(seconds);
        let moment = Moment::from_unix_seconds(seconds, offset.seconds)?;
        let shifted = ClockStatus(u8::from(offset.daylight_saving) << 7);
        let mut time = LocalTime::with_sign(moment, self.status | shifted, self.settings.sign);
        let mut bytes = time.date_time.to_be_bytes();
        bytes[8] = ((millis - seconds * 1000) as u16 / 10) as u8;
        time.date_time = DateTime::from_be_bytes(bytes);
        Ok(time)
    }

    /// Moves the time without vouching for it: a small correction does not mend a lost time.
    fn shift(&mut self, now: Instant, millis: i64) -> Result<(), TimeError> {
        let status = self.status;
        self.set_unix_millis(now, self.unix_millis(now).saturating_add(millis))?;
        self.status = status;
        Ok(())
    }

    fn round(&mut self, now: Instant, seconds: u32) -> Result<(), TimeError> {
        let unix = self.unix_millis(now);
        let offset = self.reading(unix)?.moment.offset().unwrap_or(0);
        let step = i64::from(seconds.max(1)) * 1000;
        let past = (unix + i64::from(offset) * 1000).rem_euclid(step);
        self.shift(now, if past * 2 < step { -past } else { step - past })
    }

    /// The preset time and the ends of its interval, in Unix milliseconds.
    fn resolve_preset(&self, preset: PresetTime) -> Result<[i64; 3], TimeError> {
        let start = self.resolve(preset.validity_interval_start)?;
        let end = self.resolve(preset.validity_interval_end)?;
        if start > end {
            return Err(TimeError::InvalidTime);
        }
        Ok([self.resolve(preset.preset_time)?, start, end])
    }

    fn adjust_to_preset(&mut self, now: Instant) -> Result<(), TimeError> {
        let [time, start, end] = self.resolve_preset(self.preset.ok_or(TimeError::Unspecified)?)?;
        if !(start..=end).contains(&self.unix_millis(now)) {
            return Err(TimeError::InvalidTime);
        }
        // Used up, or a repeated broadcast would set the clock back.
        self.set_unix_millis(now, time).map(|()| self.preset = None)
    }
}

impl Object for Clock {
    fn class(&self) -> Class {
        CLASS
    }

    fn logical_name(&self) -> Obis {
        self.logical_name
    }

    /// The time is that of the last [`advance`](Object::advance).
    fn get(&mut self, attribute: i8, reply: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        let time = || self.time(self.now).map(|time| time.date_time).ok_or(REFUSED);
        match attribute {
            2 => reply.value(time()?),
            3 => reply.value(self.settings.time_zone),
            4 => reply.value(time()?.status().0),
            5 => reply.value(self.settings.daylight_savings_begin),
            6 => reply.value(self.settings.daylight_savings_end),
            7 => reply.value(self.settings.daylight_savings_deviation),
            8 => reply.value(self.settings.daylight_savings_enabled),
            9 => reply.value(self.base),
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }

    fn set(
        &mut self,
        attribute: i8,
        value: Data<'_>,
        environment: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        let mut settings = self.settings;
        match attribute {
            2 => return self.set_time(environment.now(), value.decode()?).map_err(|_| REFUSED),
            3 => settings.time_zone = value.decode()?,
            5 => settings.daylight_savings_begin = value.decode()?,
            6 => settings.daylight_savings_end = value.decode()?,
            7 => settings.daylight_savings_deviation = value.decode()?,
            8 => settings.daylight_savings_enabled = value.decode()?,
            _ => return Err(DataAccessResult::READ_WRITE_DENIED),
        }
        self.set_settings(settings).map_err(|_| REFUSED)
    }

    fn action(
        &mut self,
        method: i8,
        parameters: Data<'_>,
        _: &mut Reply<'_, '_>,
        environment: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        let now = environment.now();
        if (1..=4).contains(&method) {
            parameters.decode::<Zero>()?;
        }
        match method {
            1 => self.round(now, 900),
            2 => self.round(now, self.measuring_period),
            3 => self.round(now, 60),
            4 => self.adjust_to_preset(now),
            5 => {
                let preset = parameters.decode()?;
                self.resolve_preset(preset).map(|_| self.preset = Some(preset))
            }
            6 => match parameters.decode::<i16>()? {
                seconds @ -900..=900 => self.shift(now, i64::from(seconds) * 1000),
                _ => Err(TimeError::InvalidTime),
            },
            _ => return Err(DataAccessResult::OBJECT_UNDEFINED),
        }
        .map_err(|_| REFUSED)
    }

    /// The deadline is the next change of daylight saving, which moves what other objects wait for.
    fn advance(&mut self, environment: &mut dyn Environment) -> Option<Instant> {
        self.now = environment.now();
        let millis = self.unix_millis(self.now);
        let change = self.settings.offset_at(millis.div_euclid(1000)).until.checked_mul(1000)?;
        self.now.as_millis().checked_add(change.abs_diff(millis)).map(Instant::from_millis)
    }

    fn time_at(&self, now: Instant) -> Option<LocalTime> {
        self.time(now)
    }
}
