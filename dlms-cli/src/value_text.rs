//! VALUE on the command line: `u32:6900`, `{enum:1, [u8:1, u8:2]}` or typed JSON.
//!
//! A value may be a password or a key, so no error quotes it.

use std::path::Path;

use dlms_core::axdr::MAX_DEPTH;
use dlms_core::time::{Date, DateTime, Time};
use dlms_core::{Obis, Value};

use crate::error::{Error, Result};
use crate::text_file;
use crate::time_text::When;

pub(crate) const HELP: &str = "VALUE is one of:
  u8: u16: u32: u64: i8: i16: i32: i64: enum: f32: f64:   a number, unscaled: u32:6900, u8:0xFF
  bool:true  null  bits:0110  bcd:42  obis:1.0.1.8.0.255
  octets:0A0B  ascii:TEXT                an octet-string, in hex or as text
  string:TEXT  utf8:TEXT                 a visible-string or a utf8-string
  datetime:TIME  date:2026-12-25  time:08:30   as octet-strings; TIME may be now
  {u8:1, string:\"a, b\"}  [u8:1, u8:2]    a structure and an array, which nest
  axdr:1208FC  {\"long-unsigned\":2300}    the encoding, and typed JSON
  @FILE  -                               any of these from a file or standard input";

/// A value whose times may still need the meter's zone.
#[derive(Debug, PartialEq)]
pub(crate) enum Given {
    Value(Value),
    Time(When),
    Structure(Vec<Given>),
    Array(Vec<Given>),
}

impl Given {
    /// The argument itself, or what the file or standard input that it names holds.
    pub(crate) fn read(argument: &str) -> Result<Self> {
        let refused = |cause| Error::usage(format_args!("VALUE: {cause}"));
        let Some(path) = argument.strip_prefix('@').or((argument == "-").then_some("-")) else {
            return parse(argument).map_err(refused);
        };
        let text = text_file::text(&text_file::read(Path::new(path))?);
        // A legacy code page cannot be told, and a guess would write other characters.
        let text = text.filter(|text| !text.contains('\u{FFFD}'));
        let text = text.ok_or_else(|| refused("the file is not Unicode text".into()))?;
        parse(text.trim_end_matches('\n')).map_err(refused)
    }

    pub(crate) fn has_time(&self) -> bool {
        match self {
            Self::Value(_) => false,
            Self::Time(_) => true,
            Self::Structure(items) | Self::Array(items) => items.iter().any(Self::has_time),
        }
    }

    pub(crate) fn value(&self, date_time: &impl Fn(When) -> Result<DateTime>) -> Result<Value> {
        let all =
            |items: &[Self]| items.iter().map(|it| it.value(date_time)).collect::<Result<_>>();
        Ok(match self {
            Self::Value(value) => value.clone(),
            Self::Time(when) => Value::OctetString(date_time(*when)?.to_be_bytes().into()),
            Self::Structure(items) => Value::Structure(all(items)?),
            Self::Array(items) => Value::Array(all(items)?),
        })
    }
}

type Parsed<T> = std::result::Result<T, String>;

fn parse(text: &str) -> Parsed<Given> {
    if text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) {
        return serde_json::from_str(text).map(Given::Value).map_err(unquoted);
    }
    let mut rest = text;
    let given = item(&mut rest, 0).and_then(|given| match rest.trim() {
        "" => Ok(given),
        _ => Err("something follows the value".into()),
    });
    given.map_err(|cause| match text[..text.len() - rest.len()].chars().count() {
        0 => cause,
        before => format!("at character {}: {cause}", before + 1),
    })
}

/// serde's message without the string that it may quote.
fn unquoted(error: serde_json::Error) -> String {
    let message = error.to_string();
    match message.find('"').zip(message.rfind('"')) {
        Some((start, end)) => format!("{}(hidden){}", &message[..start], &message[end + 1..]),
        None => message,
    }
}

/// Takes one value off `rest`, which after an error starts at the fault.
fn item(rest: &mut &str, depth: usize) -> Parsed<Given> {
    *rest = rest.trim_start();
    if let Some(inside) = rest.strip_prefix('{') {
        *rest = inside;
        return items(rest, '}', depth + 1).map(Given::Structure);
    } else if let Some(inside) = rest.strip_prefix('[') {
        *rest = inside;
        return items(rest, ']', depth + 1).map(Given::Array);
    }
    let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(rest.len());
    let (kind, after) = (rest[..end].to_ascii_lowercase(), &rest[end..]);
    let (given, after) = match after.strip_prefix(':') {
        None if kind == "null" || kind == "null-data" => (Given::Value(Value::Null), after),
        None => return Err("a value starts with its type, as in u32:6900; see --help".into()),
        Some(quoted) if quoted.starts_with('"') => {
            let mut strings = serde_json::Deserializer::from_str(quoted).into_iter::<String>();
            let text = strings.next().and_then(std::result::Result::ok);
            let text = text.ok_or("the text lacks its closing quote, or has a bad escape")?;
            (leaf(&kind, &text)?, &quoted[strings.byte_offset()..])
        }
        Some(text) if depth == 0 => (leaf(&kind, text)?, ""),
        Some(text) => {
            let (text, after) = text.split_at(text.find([',', '}', ']']).unwrap_or(text.len()));
            (leaf(&kind, text.trim())?, after)
        }
    };
    *rest = after;
    Ok(given)
}

fn items(rest: &mut &str, close: char, depth: usize) -> Parsed<Vec<Given>> {
    if depth > MAX_DEPTH {
        return Err(format!("values nest {MAX_DEPTH} deep at most"));
    }
    let mut all = Vec::new();
    loop {
        if let Some(after) = rest.trim_start().strip_prefix(close) {
            *rest = after;
            return Ok(all);
        }
        all.push(item(rest, depth)?);
        *rest = rest.trim_start();
        match rest.strip_prefix(',') {
            Some(after) => *rest = after,
            None if rest.starts_with(close) => {}
            None => return Err(format!("expected a comma or {close}")),
        }
    }
}

fn leaf(kind: &str, text: &str) -> Parsed<Given> {
    macro_rules! integer {
        ($variant:ident, $ty:ty) => {{
            let (min, max) = (<$ty>::MIN, <$ty>::MAX);
            let number = integer(text).and_then(|number| number.try_into().ok());
            Value::$variant(
                number.ok_or(format!("{kind} takes a whole number from {min} to {max}"))?,
            )
        }};
    }
    let takes = |what: &str| format!("{kind} takes {what}");
    let word = text.trim();
    Ok(Given::Value(match kind {
        "u8" | "unsigned" => integer!(U8, u8),
        "u16" | "long-unsigned" => integer!(U16, u16),
        "u32" | "double-long-unsigned" => integer!(U32, u32),
        "u64" | "long64-unsigned" => integer!(U64, u64),
        "i8" | "integer" => integer!(I8, i8),
        "i16" | "long" => integer!(I16, i16),
        "i32" | "double-long" => integer!(I32, i32),
        "i64" | "long64" => integer!(I64, i64),
        "enum" => integer!(Enum, u8),
        "f32" | "float32" => Value::F32(
            word.parse().ok().filter(|it: &f32| it.is_finite()).ok_or(takes("a finite number"))?,
        ),
        "f64" | "float64" => Value::F64(
            word.parse().ok().filter(|it: &f64| it.is_finite()).ok_or(takes("a finite number"))?,
        ),
        "bool" | "boolean" => Value::Bool(match &*word.to_ascii_lowercase() {
            "true" | "1" => true,
            "false" | "0" => false,
            _ => return Err(takes("true or false")),
        }),
        "bcd" => match word.parse::<u8>() {
            Ok(number @ ..100) => Value::Bcd((number / 10) << 4 | (number % 10)),
            _ => return Err(takes("a number from 0 to 99")),
        },
        "bits" | "bit-string" => {
            let bits = word.chars().map(|digit| digit.to_digit(2).map(|bit| bit == 1));
            Value::BitString(bits.collect::<Option<_>>().ok_or(takes("the digits 0 and 1"))?)
        }
        "octets" | "octet-string" | "hex" => {
            Value::OctetString(bytes(word).ok_or(takes("pairs of hex digits; text is ascii:"))?)
        }
        "axdr" => Value::parse(&bytes(word).ok_or(takes("pairs of hex digits"))?)
            .map_err(|cause| cause.to_string())?,
        "ascii" | "string" | "str" | "visible-string" if !text.is_ascii() => {
            return Err(takes("ASCII alone; for other text, use utf8: or octets:"));
        }
        "ascii" => Value::OctetString(text.into()),
        "string" | "str" | "visible-string" => Value::VisibleString(text.into()),
        "utf8" | "utf8-string" => Value::Utf8String(text.into()),
        "obis" => {
            let obis = word.parse::<Obis>().map_err(|cause| cause.to_string())?;
            Value::OctetString(obis.to_bytes().into())
        }
        "datetime" | "date-time" => return Ok(Given::Time(word.parse()?)),
        "date" => {
            let date = match word.parse() {
                Ok(When::DayStart(midnight)) => midnight.date(),
                _ => return Err(takes("a date such as 2026-12-25")),
            };
            Value::OctetString(Date::to_be_bytes(date).into())
        }
        "time" => {
            let plain = word.chars().all(|c| c.is_ascii_digit() || ":.".contains(c));
            let time = word.parse::<jiff::civil::Time>().ok().filter(|_| plain);
            let time = time.ok_or(takes("a time of day such as 08:30; see also datetime:"))?;
            Value::OctetString(Time::from(time).to_be_bytes().into())
        }
        _ => return Err("no such type; --help lists them".into()),
    }))
}

fn integer(text: &str) -> Option<i128> {
    let text = text.trim();
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(i128::from),
        None => text.parse().ok(),
    }
}

fn bytes(text: &str) -> Option<Vec<u8>> {
    let groups = text.split(|c: char| c.is_whitespace() || c == ':' || c == '-');
    let groups = groups.map(|group| hex::decode(group.strip_prefix("0x").unwrap_or(group)).ok());
    groups.collect::<Option<Vec<_>>>().map(|groups| groups.concat())
}

#[cfg(test)]
mod tests {
    use dlms_core::ToData;
    use dlms_core::time::{EuropeanZone, TimeRules};

    use super::*;

    #[test]
    fn each_form_has_its_encoding() {
        let lisbon = |when: When| {
            let moment = when.moment(Some(&EuropeanZone::WESTERN))?;
            Ok(TimeRules::new().with_zone(&EuropeanZone::WESTERN).date_time(moment)?)
        };
        for (text, encoding) in [
            ("u32:6900", "0600001AF4"),
            ("U8:0xFF", "11FF"),
            ("long:-2", "10FFFE"),
            ("u64:18446744073709551615", "15FFFFFFFFFFFFFFFF"),
            ("enum:1", "1601"),
            ("f32:1.5", "173FC00000"),
            ("bool:false", "0300"),
            ("bcd:42", "0D42"),
            ("null", "00"),
            ("bits:101", "0403A0"),
            ("octets:0A 0b", "09020A0B"),
            ("octets:", "0900"),
            ("ascii:a,}", "0903612C7D"),
            ("utf8:é", "0C02C3A9"),
            ("obis:1-0:1.8.0", "09060100010800FF"),
            ("date:2026-12-25", "090507EA0C1905"),
            ("time:08:30", "0904081E0000"),
            ("datetime:2026-07-01T12:00", "090C07EA0701030C000000FFC480"),
            ("axdr:1208FC", "1208FC"),
            (r#"{ string:"a,b" , [u8:1,u8:2], null, {} }"#, "02040A03612C62010211011102000200"),
            (r#"{"structure":[{"long-unsigned":2300}]}"#, "02011208FC"),
        ] {
            let value = parse(text).unwrap().value(&lisbon).unwrap();
            assert_eq!(hex::encode_upper(value.to_axdr().unwrap()), encoding, "{text}");
        }
    }

    #[test]
    fn errors_name_the_cause_and_quote_nothing() {
        for (text, cause) in [
            ("hunter2", "starts with its type"),
            ("hunter2:1", "no such type"),
            ("u8:256", "u8 takes a whole number from 0 to 255"),
            ("u32:-1", "from 0 to 4294967295"),
            ("f32:1e39", "a finite number"),
            ("octets:hunter2", "pairs of hex digits"),
            ("octets:A B", "pairs of hex digits"),
            ("string:é", "ASCII alone"),
            ("{u8:1, u8:x}", "at character 8: u8 takes"),
            ("[u8:1}", "expected a comma or ]"),
            ("{u8:1} hunter2", "something follows"),
            ("ascii:\"hunter2", "closing quote"),
            ("time:2026-12-25T08:30", "a time of day"),
            (r#"{"structure":"hunter2"}"#, "line 1"),
            (r#"{"octet-string":"hunter2"}"#, "line 1"),
            (&"[".repeat(10_000), "deep at most"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.contains(cause) && !error.contains("hunter2"), "{text}: {error}");
        }
    }
}
