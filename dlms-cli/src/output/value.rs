//! A-XDR values for people: dates as dates, logical names as OBIS codes, text as text.
//!
//! Their JSON is their `Serialize`.

use dlms_core::time::{ClockStatus, Date, DateTime, Time, TimeRules};
use dlms_core::{Content, Data, Obis, ScalerUnit, Unit};

/// A value on one line, with text in quotes.
pub(crate) fn text(data: Data<'_>, rules: TimeRules<'_>) -> String {
    let joined = |items: dlms_core::axdr::Items<'_>| {
        items.map(|item| text(item, rules)).collect::<Vec<_>>().join(", ")
    };
    if let Some(text) = as_text(data) {
        return format!("{text:?}");
    }
    match data.content() {
        Content::Null => "null".into(),
        Content::DontCare => "any".into(),
        Content::Bool(value) => value.to_string(),
        Content::Enum(value) => value.to_string(),
        Content::Bcd(digits) => format!("{digits:02X}"),
        Content::DeltaI8(step) => format!("{step:+}"),
        Content::DeltaI16(step) => format!("{step:+}"),
        Content::DeltaI32(step) => format!("{step:+}"),
        Content::DeltaU8(step) => format!("{step:+}"),
        Content::DeltaU16(step) => format!("{step:+}"),
        Content::DeltaU32(step) => format!("{step:+}"),
        Content::F32(value) => value.to_string(),
        Content::F64(value) => value.to_string(),
        Content::DateTime(value) => date_time(value, rules),
        Content::Date(value) => value.to_string(),
        Content::Time(value) => value.to_string(),
        Content::BitString(bits) => bits.to_string(),
        Content::OctetString(bytes) => {
            meaning(bytes, rules).unwrap_or_else(|| hex::encode_upper(bytes))
        }
        Content::VisibleString(bytes) | Content::Utf8String(bytes) => {
            format!("\"{}\"", bytes.escape_ascii())
        }
        Content::Structure(fields) => format!("{{{}}}", joined(fields)),
        Content::Array(items) | Content::CompactArray(_, items) => format!("[{}]", joined(items)),
        other => other.number().map_or_else(|| format!("{other:?}"), |number| number.to_string()),
    }
}

/// The text of a string, or of an octet-string that is all printable.
pub(crate) fn as_text(data: Data<'_>) -> Option<&str> {
    match data.content() {
        Content::VisibleString(bytes) | Content::Utf8String(bytes) => str::from_utf8(bytes).ok(),
        Content::OctetString(bytes) => printable(bytes),
        _ => None,
    }
}

/// `bytes` as text, if they are too many printable characters to be a code.
pub(crate) fn printable(bytes: &[u8]) -> Option<&str> {
    let shown = |byte: &u8| byte.is_ascii_graphic() || b" \r\n".contains(byte);
    str::from_utf8(bytes).ok().filter(|_| bytes.len() >= 3 && bytes.iter().all(shown))
}

/// What an octet-string most likely stands for. Only its length and its ranges tell.
fn meaning(bytes: &[u8], rules: TimeRules<'_>) -> Option<String> {
    match *bytes {
        [a @ (0..=9 | 15), b, c, d, e, f] => Some(Obis::new(a, b, c, d, e, f).to_string()),
        [_, _, _, _, _] => as_date(bytes).map(|date| date.to_string()),
        _ => as_date_time(bytes).map(|value| date_time(value, rules)),
    }
}

fn as_date(bytes: &[u8]) -> Option<Date> {
    let date = Date::from_be_bytes(*bytes.first_chunk()?);
    let likely = date.year().is_none_or(|year| (1900..2200).contains(&year))
        && date.month().is_none_or(|month| matches!(month, 1..=12 | 0xFD..))
        && date.day().is_none_or(|day| matches!(day, 1..=31 | 0xFD..))
        && date.weekday().is_none_or(|weekday| weekday <= 7);
    likely.then_some(date)
}

/// The date-time in an octet-string, if its fields are in range.
pub(crate) fn as_date_time(bytes: &[u8]) -> Option<DateTime> {
    let value = DateTime::from_be_bytes(bytes.try_into().ok()?);
    let time: Time = value.time();
    let fields = [(time.hour(), 24), (time.minute(), 60), (time.second(), 60)];
    let likely = fields.iter().all(|(field, end)| field.is_none_or(|field| field < *end));
    as_date(bytes).filter(|_| likely).map(|_| value)
}

/// RFC 3339 if it names one moment, and else its fields; then what its status warns of.
pub(crate) fn date_time(value: DateTime, rules: TimeRules<'_>) -> String {
    let shown =
        rules.resolve(value).map_or_else(|_| value.to_string(), |moment| moment.to_string());
    let flags = [
        (ClockStatus::INVALID, "invalid"),
        (ClockStatus::DOUBTFUL, "doubtful"),
        (ClockStatus::DIFFERENT_BASE, "different clock base"),
        (ClockStatus::INVALID_STATUS, "invalid status"),
        (ClockStatus::DAYLIGHT_SAVING, "daylight saving"),
    ];
    let status = value.status();
    let set = flags.iter().filter(|(flag, _)| status.is_specified() && status.contains(*flag));
    match set.map(|(_, name)| *name).collect::<Vec<_>>().join(", ") {
        names if names.is_empty() => shown,
        names => format!("{shown} ({names})"),
    }
}

/// A value's own line in a tree: its type, then its content or its size.
pub(crate) fn heading(data: Data<'_>, rules: TimeRules<'_>) -> String {
    let ty = data.data_type();
    if let Ok(items) = data.items() {
        return format!("{ty} of {}", items.len());
    }
    let shown = text(data, rules);
    match data.content() {
        Content::Null | Content::DontCare => ty.to_string(),
        Content::OctetString([]) => format!("{ty} (empty)"),
        // The reading of an octet-string is a guess, so its bytes are shown too.
        Content::OctetString(bytes) if bytes.len() <= 32 && shown != hex::encode_upper(bytes) => {
            format!("{ty} {shown} [{}]", hex::encode_upper(bytes))
        }
        _ => format!("{ty} {shown}"),
    }
}

/// The quantity that a number and the scaler and unit after it make.
pub(crate) fn scaled(number: Data<'_>, scaler_unit: Data<'_>) -> Option<String> {
    let scaler_unit: ScalerUnit = scaler_unit.strict().decode().ok()?;
    Some(scaler_unit.apply(number.content().number()?).to_string())
}

/// A unit's symbol, unless it is that of a plain count.
pub(crate) fn symbol(unit: Unit) -> Option<String> {
    (![Unit::COUNT, Unit(0)].contains(&unit)).then(|| unit.to_string())
}
