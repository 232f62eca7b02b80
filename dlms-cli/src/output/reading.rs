//! The named values of `edp-headend`, in the columns that `get` has.

use dlms_core::Obis;
use dlms_core::time::TimeRules;
use edp_headend::{Datum, Reading};
use serde::Serialize;

use super::Format;
use super::table::Cell;
use crate::output::value::symbol;

/// A reading with its unit apart. It is also its object in JSON.
#[derive(Serialize)]
pub(crate) struct Named<'a> {
    obis: Obis,
    attribute: i8,
    name: &'a str,
    value: Cell,
    unit: Option<String>,
}

impl<'a> From<&'a Reading> for Named<'a> {
    fn from(reading: &'a Reading) -> Self {
        let value = match &reading.value {
            Datum::Quantity(quantity) => Cell::Number(quantity.value),
            Datum::Number(number) => Cell::Number(*number),
            Datum::Time(time) => Cell::Time(*time),
            Datum::Unset => Cell::Empty,
            Datum::Other(value) => Cell::Value(value.clone()),
            text => Cell::Text(text.to_string()),
        };
        let unit = reading.value.quantity().and_then(|quantity| symbol(quantity.unit));
        Self { obis: reading.obis, attribute: reading.attribute, name: &reading.name, value, unit }
    }
}

impl Named<'_> {
    /// `Apparent power limit: 6900 VA`.
    pub(crate) fn text(&self) -> String {
        let value = self.value.text(TimeRules::new(), Format::Text);
        format!("{}: {value} {}", self.name, self.unit.as_deref().unwrap_or("")).trim_end().into()
    }

    pub(crate) const HEADINGS: [&'static str; 5] = ["obis", "attribute", "name", "value", "unit"];

    pub(crate) fn cells(self) -> [Cell; 5] {
        [
            Cell::Text(self.obis.to_string()),
            Cell::Integer(self.attribute.into()),
            Cell::Text(self.name.into()),
            self.value,
            self.unit.map_or(Cell::Empty, Cell::Text),
        ]
    }
}
