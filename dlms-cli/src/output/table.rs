//! Rows under headings, in any format.

use dlms_core::time::{Moment, TimeRules};
use dlms_core::{Content, Data, Decimal, ToData, Value};
use serde::{Serialize, Serializer};

use super::{Format, Output, inert, safe, value};
use crate::error::Result;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Cell {
    /// `null` in JSON.
    Empty,
    Time(Moment),
    /// A code or a count, which is a number in JSON.
    Integer(i64),
    /// A measure as an exact decimal, which is a string in JSON.
    Number(Decimal),
    Text(String),
    /// A value as it was sent, which is typed in JSON.
    Value(Value),
}

impl Cell {
    /// The cell in text and CSV: a time, a number, or text.
    pub(crate) fn plain(&self, rules: TimeRules<'_>) -> Self {
        let Self::Value(sent) = self else { return self.clone() };
        if let Some(number) = sent.number() {
            return Self::Number(number);
        }
        let encoded = sent.to_axdr().unwrap_or_default();
        let Ok(data) = Data::parse(&encoded) else { return Self::Empty };
        let time = match data.content() {
            Content::Null => return Self::Empty,
            Content::DateTime(time) => Some(time),
            Content::OctetString(bytes) => value::as_date_time(bytes),
            _ => None,
        };
        match (time.and_then(|time| rules.resolve(time).ok()), value::as_text(data)) {
            (Some(moment), _) => Self::Time(moment),
            (_, Some(text)) => Self::Text(text.into()),
            _ => Self::Text(value::text(data, rules)),
        }
    }

    pub(super) fn text(&self, rules: TimeRules<'_>, format: Format) -> String {
        match self.plain(rules) {
            Self::Time(moment) => moment.to_string(),
            Self::Integer(number) => number.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Text(text) if format == Format::Csv => inert(&text),
            Self::Text(text) => safe(&text).into(),
            Self::Empty | Self::Value(_) => String::new(),
        }
    }

    pub(crate) fn number(&self) -> Option<Decimal> {
        match self {
            Self::Integer(number) => Some((*number).into()),
            Self::Number(number) => Some(*number),
            Self::Value(value) => value.number(),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// They are also the keys in JSON, so no two are the same.
    pub(crate) headings: Vec<String>,
    pub(crate) rows: Vec<Vec<Cell>>,
}

struct Object<'a>(&'a [String], &'a [Cell]);

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

impl Table {
    pub(crate) fn new<'a>(
        headings: impl IntoIterator<Item = &'a str>,
        rows: Vec<Vec<Cell>>,
    ) -> Self {
        Self { headings: headings.into_iter().map(String::from).collect(), rows }
    }

    /// The rows as JSON has them.
    pub(crate) fn objects(&self) -> impl Iterator<Item = impl Serialize> {
        self.rows.iter().map(|row| Object(&self.headings, row))
    }

    /// Keeps the columns for which `kept` is true.
    pub(crate) fn retain_columns(&mut self, kept: &[bool]) {
        fn retain<T>(cells: &mut Vec<T>, kept: &[bool]) {
            let mut kept = kept.iter();
            cells.retain(|_| kept.next() == Some(&true));
        }
        retain(&mut self.headings, kept);
        self.rows.iter_mut().for_each(|row| retain(row, kept));
    }

    /// The same without the columns that have nothing in any row, but for the first.
    pub(crate) fn without_blank_columns(mut self) -> Self {
        let blank = [Cell::Empty, Cell::Text(String::new())];
        let used = |n| n == 0 || self.rows.iter().any(|row| !blank.contains(&row[n]));
        self.retain_columns(&(0..self.headings.len()).map(used).collect::<Vec<_>>());
        self
    }

    /// Prints aligned text, an object a row, or CSV with a header. `rules` are for the date-times
    /// inside values.
    pub(crate) fn print(&self, out: &mut Output, rules: TimeRules<'_>) -> Result {
        match out.format() {
            Format::Text => return self.print_text(out, rules, 0),
            Format::Csv => out.record(self.headings.iter().map(|heading| inert(heading)))?,
            Format::Json => {}
        }
        self.print_rows(out, rules)
    }

    /// Prints JSON or CSV with no header, to go on with an earlier table.
    pub(crate) fn print_rows(&self, out: &mut Output, rules: TimeRules<'_>) -> Result {
        self.rows.iter().try_for_each(|row| match out.format() {
            Format::Json => out.json(&Object(&self.headings, row)),
            format => out.record(row.iter().map(|cell| cell.text(rules, format))),
        })
    }

    /// Prints aligned text after `indent` spaces, with numbers to the right.
    pub(crate) fn print_text(
        &self,
        out: &mut Output,
        rules: TimeRules<'_>,
        indent: usize,
    ) -> Result {
        /// One long cell does not push all the others apart.
        const WIDEST: usize = 60;

        let texts =
            |row: &Vec<Cell>| row.iter().map(|cell| cell.text(rules, Format::Text)).collect();
        let mut lines = vec![self.headings.clone()];
        lines.extend(self.rows.iter().map(texts));
        let columns: Vec<_> = (0..self.headings.len())
            .map(|index| {
                let widths = lines.iter().filter_map(|line| Some(line.get(index)?.chars().count()));
                let numeric =
                    self.rows.iter().any(|row| row.get(index).and_then(Cell::number).is_some());
                (widths.max().unwrap_or(0).min(WIDEST), numeric)
            })
            .collect();
        lines.iter().try_for_each(|line| {
            let cells = line.iter().zip(&columns).map(|(cell, &(width, numeric))| {
                if numeric { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
            });
            let line = cells.collect::<Vec<_>>().join("  ");
            out.line(format_args!("{:indent$}{}", "", line.trim_end()))
        })
    }
}

/// Prints one record: a line for each field that has a value, or else a table of one row.
pub(crate) fn print_record<const N: usize>(out: &mut Output, fields: [(&str, Cell); N]) -> Result {
    let rules = TimeRules::new();
    if out.format() != Format::Text {
        let (headings, row): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        return Table::new(headings, vec![row]).print(out, rules);
    }
    let lines = fields.iter().filter(|(_, cell)| *cell != Cell::Empty).map(|(key, cell)| {
        let (label, unit) = key.strip_suffix("_va").map_or((*key, ""), |label| (label, " VA"));
        (label.replace('_', " "), cell.text(rules, Format::Text) + unit)
    });
    let width = lines.clone().map(|(label, _)| label.len()).max().unwrap_or(0);
    lines.into_iter().try_for_each(|(label, text)| out.line(format_args!("{label:width$}  {text}")))
}
