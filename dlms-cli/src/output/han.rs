//! HAN values and load-profile entries as text and cells.

use dlms_core::time::TimeRules;
use edp_profile::Column;
use edp_profile::han::{Columns, Entry, Register, Value};

use super::profile::Channel;
use super::table::{Cell, Table};
use super::value::{date_time, printable, symbol};

/// The headings of a [`row`].
pub(crate) const HEADINGS: [&str; 5] = ["register", "name", "obis", "value", "unit"];

pub(crate) fn line(register: Register, value: Value<'_>, rules: TimeRules<'_>) -> String {
    let text = match value {
        Value::Clock(time) => date_time(time, rules),
        _ => value.to_string(),
    };
    format!("{:#06X} {register}: {text}", register.address())
}

pub(crate) fn row(register: Register, value: Value<'_>, rules: TimeRules<'_>) -> [Cell; 5] {
    let unit = value.quantity().and_then(|it| symbol(it.unit));
    [
        Cell::Text(format!("{:#06X}", register.address())),
        Cell::Text(register.to_string()),
        register.source().map_or(Cell::Empty, |it| Cell::Text(it.object.obis().to_string())),
        cell(value, rules),
        unit.map_or(Cell::Empty, Cell::Text),
    ]
}

fn cell(value: Value<'_>, rules: TimeRules<'_>) -> Cell {
    match value {
        Value::Number { raw, scale } => Cell::Number(scale.apply(raw).value),
        Value::Enum { code, .. } => Cell::Integer(code.into()),
        Value::Status(status) => Cell::Value(dlms_core::Value::U8(status.bits())),
        Value::Clock(time) => rules.resolve(time).map_or(Cell::Text(time.to_string()), Cell::Time),
        Value::Octets(bytes) => {
            Cell::Text(printable(bytes).map_or_else(|| hex::encode_upper(bytes), String::from))
        }
        _ => Cell::Text(value.to_string()),
    }
}

/// `time`, `status`, then the channels by OBIS code, in base units.
pub(crate) fn profile<'a>(
    columns: Columns,
    entries: impl Iterator<Item = Entry<'a>>,
    rules: TimeRules<'_>,
) -> Table {
    let heading = |it: Column| Channel::new(it.object.obis(), it.attribute).heading;
    let channels = columns.iter().skip(2).map(|it| heading(it.source()));
    let headings = ["time", "status"].map(String::from).into_iter().chain(channels);
    let row = |entry: Entry<'_>| {
        let fixed =
            [Value::Clock(entry.time())].into_iter().chain(entry.status().map(Value::Status));
        fixed.chain(entry.channels().map(|it| it.1)).map(|value| cell(value, rules)).collect()
    };
    Table { headings: headings.take(columns.count()).collect(), rows: entries.map(row).collect() }
}
