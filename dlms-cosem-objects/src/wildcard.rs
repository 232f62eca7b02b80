//! Which days and times a pattern with wildcards stands for (IEC 62056-6-2, 4.6.1).
//!
//! Times are seconds from 1970 on the local clock.

use dlms_core::time::{Date, DateTime, DeviationSign, Moment, Time, TimeRules, days_in_month};

use crate::LocalTime;

pub(crate) const DAY: u32 = 86_400;

/// The longest wait for a 29 February, which is across a year such as 2100.
const MONTHS_SEARCHED: usize = 8 * 12 + 1;

/// The date at a local time, and the seconds since its midnight.
pub(crate) fn split(local: i64) -> Option<(Date, u32)> {
    let moment = Moment::from_local_seconds(local).ok()?;
    Some((moment.date(), moment.time().seconds().ok()?))
}

/// The start of a definite date.
pub(crate) fn midnight(date: Date) -> Option<i64> {
    Some(i64::from(date.days().ok()?) * i64::from(DAY))
}

/// Whether every field is in range or a wildcard, and some month has such a day. The months that
/// stand for a change of legal time are not in range.
pub(crate) fn is_date(pattern: Date) -> bool {
    let year = pattern.year().unwrap_or(2000);
    let last = days_in_month(year, pattern.month().unwrap_or(1));
    let is_day = |day| (1..=last).contains(&day) || day >= Date::SECOND_LAST_DAY;
    let is_weekday = pattern.weekday().is_none_or(|weekday| (1..=7).contains(&weekday));
    pattern.days().is_ok()
        || year <= 9999 && last != 0 && pattern.day().is_none_or(is_day) && is_weekday
}

/// Whether every field is in range or a wildcard.
pub(crate) fn is_time(pattern: Time) -> bool {
    earliest(pattern).seconds().is_ok()
}

/// The days of one month that match, as bits 1 to 31.
///
/// A day with a day of the week means the first such weekday from that day on, or the last one up
/// to the month's last or second last day. A definite date's weekday is ignored.
fn days_of(pattern: Date, year: u16, month: u8) -> u32 {
    if pattern.year().is_some_and(|y| y != year) || pattern.month().is_some_and(|m| m != month) {
        return 0;
    }
    let Some(first) = Date::new(year, month, 1).ok().and_then(Date::weekday) else { return 0 };
    let last = days_in_month(year, month);
    let weekday = pattern.weekday().filter(|_| pattern.days().is_err());
    let reach = if weekday.is_some() { 6 } else { 0 };
    let (from, to) = match pattern.day() {
        None => (1, last),
        Some(Date::LAST_DAY) => (last - reach, last),
        Some(Date::SECOND_LAST_DAY) => (last - 1 - reach, last - 1),
        Some(day) => (day.max(1), day.saturating_add(reach).min(last)),
    };
    let mut days = 0;
    for day in from..to + 1 {
        if weekday.is_none_or(|weekday| (first + day - 2) % 7 + 1 == weekday) {
            days |= 1 << day;
        }
    }
    days
}

/// Whether a definite date is one of the pattern's.
pub(crate) fn matches(pattern: Date, date: Date) -> bool {
    match (date.year(), date.month(), date.day()) {
        (Some(year), Some(month), Some(day @ ..32)) => {
            days_of(pattern, year, month) >> day & 1 != 0
        }
        _ => false,
    }
}

/// Which way to search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Back,
    Forward,
}

/// The start of the nearest matching day, from the day of `local` on.
pub(crate) fn nearest_day(pattern: Date, local: i64, direction: Direction) -> Option<i64> {
    let (date, _) = split(local)?;
    let (mut year, mut month, day) = (date.year()?, date.month()?, date.day()?);
    let forward = direction == Direction::Forward;
    let mut open = if forward { u32::MAX << day } else { u32::MAX >> (31 - day) };
    if let Some(fixed) = pattern.year().filter(|&fixed| fixed != year) {
        if (fixed > year) != forward {
            return None;
        }
        (year, month, open) = (fixed, if forward { 1 } else { 12 }, u32::MAX);
    }
    for _ in 0..MONTHS_SEARCHED {
        let days = days_of(pattern, year, month) & open;
        if days != 0 {
            let day = if forward { days.trailing_zeros() } else { days.ilog2() };
            return midnight(Date::new(year, month, day as u8).ok()?);
        }
        open = u32::MAX;
        (year, month) = match (forward, month) {
            (true, 12) => (year.checked_add(1)?, 1),
            (true, _) => (year, month + 1),
            (false, 1) => (year.checked_sub(1)?, 12),
            (false, _) => (year, month - 1),
        };
    }
    None
}

/// The nearest matching second of a day, from `second` on. A wildcard hour or minute is each one;
/// a wildcard second is 0.
pub(crate) fn nearest_second(pattern: Time, second: u32, direction: Direction) -> Option<u32> {
    let offset = u32::from(pattern.second().unwrap_or(0));
    let forward = direction == Direction::Forward;
    let mut minute = match forward {
        true => second.saturating_sub(offset).div_ceil(60),
        false => second.checked_sub(offset)? / 60,
    };
    while minute < DAY / 60 {
        let differs = |field: Option<u8>, value| field.is_some_and(|it| u32::from(it) != value);
        let step = match differs(pattern.hour(), minute / 60) {
            true if forward => 60 - minute % 60,
            true => minute % 60 + 1,
            false if differs(pattern.minute(), minute % 60) => 1,
            false => return Some(minute * 60 + offset),
        };
        minute = if forward { minute + step } else { minute.checked_sub(step)? };
    }
    None
}

/// The nearest time that matches both patterns, from `local` on.
pub(crate) fn nearest(date: Date, time: Time, local: i64, direction: Direction) -> Option<i64> {
    let mut from = local;
    // The first day may have no such time left. Any other has all of its times.
    for _ in 0..2 {
        let start = nearest_day(date, from, direction)?;
        let second = (from - start).max(0).min(i64::from(DAY - 1)) as u32;
        if let Some(second) = nearest_second(time, second, direction) {
            return Some(start + i64::from(second));
        }
        from = start + if direction == Direction::Forward { DAY.into() } else { -1 };
    }
    None
}

/// Replaces each wildcard among the first `fields` by the byte in its place in `with`.
pub(crate) fn fill(fields: &mut [u8], with: &[u8]) {
    for (field, &byte) in fields.iter_mut().zip(with) {
        if *field == 0xFF {
            *field = byte;
        }
    }
}

/// The time with 0 for each wildcard, for things that begin once in a day.
pub(crate) fn earliest(time: Time) -> Time {
    let mut fields = time.to_be_bytes();
    fill(&mut fields, &[0; 4]);
    Time::from_be_bytes(fields)
}

/// Whether neither the date nor the time is given, which is how a client turns a timer off.
pub(crate) fn is_never(time: DateTime) -> bool {
    is_same_local(time, DateTime::ANY)
}

/// Whether the dates and the times are the same, whatever the deviation and the status.
pub(crate) fn is_same_local(one: DateTime, other: DateTime) -> bool {
    one.to_be_bytes()[..9] == other.to_be_bytes()[..9]
}

/// Whether the time is one moment, or [never](is_never).
pub(crate) fn is_deadline(time: DateTime) -> bool {
    is_never(time) || TimeRules::new().resolve(time).is_ok()
}

/// The seconds from `now` to a definite time. With no deviation it is a local time.
pub(crate) fn seconds_until(time: DateTime, now: LocalTime, sign: DeviationSign) -> Option<i64> {
    let then = TimeRules::new().with_deviation_sign(sign).resolve(time).ok()?;
    Some(match (then.unix_seconds(), now.moment.unix_seconds()) {
        (Some(then), Some(now)) => then - now,
        _ => then.local_seconds() - now.moment.local_seconds(),
    })
}
