//! Times from text.

use core::str::FromStr;

use super::{Date, DateTime, Moment, Time};

/// Text that is no [`Moment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("not a valid time such as 2026-10-25T01:30:00+01:00, to a hundredth of a second at most")]
#[non_exhaustive]
pub struct ParseMomentError;

/// RFC 3339, in which the offset may be left out.
///
/// ```
/// use dlms_core::time::Moment;
///
/// assert_eq!("1970-01-01T01:00:30+01:00".parse::<Moment>()?.unix_seconds(), Some(30));
/// assert_eq!("2026-10-25T01:30:00".parse::<Moment>()?.offset(), None);
/// assert!("2026-02-30T00:00:00".parse::<Moment>().is_err());
/// # Ok::<(), dlms_core::time::ParseMomentError>(())
/// ```
impl FromStr for Moment {
    type Err = ParseMomentError;

    fn from_str(text: &str) -> Result<Self, ParseMomentError> {
        moment(text.as_bytes()).ok_or(ParseMomentError)
    }
}

/// Takes one of `prefixes`, if there are any, and two digits.
fn pair(text: &mut &[u8], prefixes: &[u8]) -> Option<u8> {
    if !prefixes.is_empty() {
        text.split_off_first().filter(|first| prefixes.contains(first))?;
    }
    let [high @ b'0'..=b'9', low @ b'0'..=b'9', ref rest @ ..] = **text else { return None };
    *text = rest;
    Some((high - b'0') * 10 + (low - b'0'))
}

fn moment(mut text: &[u8]) -> Option<Moment> {
    let text = &mut text;
    let year = u16::from(pair(text, b"")?) * 100 + u16::from(pair(text, b"")?);
    let date = Date::new(year, pair(text, b"-")?, pair(text, b"-")?).ok()?;
    let mut time = [pair(text, b"Tt ")?, pair(text, b":")?, pair(text, b":")?, 0];
    if let Some(rest) = text.strip_prefix(b".") {
        let (digits, rest) = rest.split_at(rest.iter().take_while(|c| c.is_ascii_digit()).count());
        let mut values = digits.iter().map(|digit| digit - b'0');
        time[3] = values.next()? * 10 + values.next().unwrap_or(0);
        *text = values.all(|finer| finer == 0).then_some(rest)?;
    }
    let local = Moment::from_local(DateTime::new(date, Time::from_be_bytes(time))).ok()?;
    let sign = match **text {
        [] => return Some(local),
        [b'Z' | b'z'] => return local.with_offset(0).ok(),
        [b'-', ..] => -1,
        _ => 1,
    };
    let (hours, minutes) = (pair(text, b"+-")?, pair(text, b":")?);
    let seconds = if text.is_empty() { 0 } else { pair(text, b":")? };
    let offset = i32::from(hours) * 3600 + i32::from(minutes) * 60 + i32::from(seconds);
    local.with_offset(sign * offset).ok().filter(|_| text.is_empty() && minutes.max(seconds) < 60)
}
