//! From the bytes of a buffer to scaled rows.

use dlms_core::axdr::{Description, Type};
use dlms_core::profile::{Column, Options, Table};
use dlms_core::time::{Moment, TimeRules};
use dlms_core::{Decimal, Writer};
use dlms_cosem_objects::profile_generic::CaptureObject;
use dlms_tokio::ProfileLayout;
use edp_profile::{Object, Status};

use super::{Channel, Fault, Row};
use crate::clock::is_doubtful;
use crate::span::Window;
use crate::{Error, Meter, Result};

/// The Unix time of a row. A meter always has a zone, so its rows have offsets.
pub(super) fn instant(time: Moment) -> i64 {
    time.unix_seconds().unwrap_or(time.local_seconds())
}

/// Rows, with all their values in one allocation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Rows {
    stamps: Vec<(Moment, Status)>,
    values: Vec<Decimal>,
}

impl Rows {
    pub(super) fn iter(
        &self,
    ) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator + Clone {
        let width = self.values.len().checked_div(self.stamps.len()).unwrap_or(0);
        self.stamps.iter().enumerate().map(move |(n, &(time, status))| Row {
            time,
            status,
            values: &self.values[n * width..][..width],
        })
    }

    pub(super) fn within(&self, window: Window) -> impl Iterator<Item = Row<'_>> + Clone {
        self.iter().filter(move |row| window.contains(instant(row.time)))
    }

    pub(super) fn extend<'a>(&mut self, rows: impl Iterator<Item = Row<'a>>) {
        for row in rows {
            self.stamps.push((row.time, row.status));
            self.values.extend_from_slice(row.values);
        }
        self.stamps.shrink_to_fit();
        self.values.shrink_to_fit();
    }
}

/// What each column of the load profile is.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Columns {
    pub(super) period: u32,
    pub(super) captured: Vec<CaptureObject>,
    pub(super) time: usize,
    pub(super) status: Option<usize>,
    pub(super) channels: Vec<(usize, Channel)>,
}

/// The rows of one response.
#[derive(Default)]
pub(super) struct Piece {
    pub(super) rows: Rows,
    /// The type of each column, if it is a compact array.
    pub(super) description: Option<Vec<u8>>,
    /// Whether its times rest on the number of its rows, or its types on one description.
    pub(super) is_packed: bool,
    pub(super) doubtful_times: usize,
    pub(super) zone_contradictions: usize,
}

impl Columns {
    pub(super) fn new(meter: &Meter, layout: &ProfileLayout) -> Result<Self> {
        let time = layout.time_column();
        let time = time.ok_or_else(|| Error::unexpected(layout.obis, "it captures no clock"))?;
        let captured: Vec<_> = layout.columns.iter().map(|column| column.object).collect();
        let status = captured.iter().position(|it| {
            it.logical_name == meter.obis(Object::LoadProfileStatus)
                || matches!(it.logical_name.to_bytes(), [0, _, 96, 10, ..])
        });
        let mut channels = Vec::new();
        for (n, column) in layout.columns.iter().enumerate() {
            let attribute = column.object.attribute();
            if column.lacks_scaler() {
                let reason = "the load profile captures it, but the meter does not tell its scaler";
                return Err(Error::unexpected(attribute.obis, reason));
            }
            if n != time && Some(n) != status {
                let scale = column.scaler_unit.unwrap_or(dlms_core::ScalerUnit::NONE);
                let channel = Channel {
                    obis: attribute.obis,
                    attribute: attribute.index,
                    object: meter.find(attribute.obis),
                    name: meter.name(attribute),
                    unit: scale.unit,
                    scaler: scale.scaler,
                };
                channels.push((n, channel));
            }
        }
        Ok(Self { period: layout.period, captured, time, status, channels })
    }

    pub(super) fn clock(&self) -> CaptureObject {
        self.captured[self.time]
    }

    /// The rows of a whole buffer.
    pub(super) fn decode(&self, bytes: &[u8], rules: TimeRules<'_>) -> Result<Piece, Fault> {
        let mut table = Table::new();
        let decoded = table.decode(bytes, self.options(rules));
        // With other columns, whatever else looks wrong is only a consequence.
        let described = split_compact(bytes).map(|(types, _)| types.len());
        let found = described.or((!table.is_empty()).then(|| table.columns().len()));
        if let Some(found) = found.filter(|&found| found != self.captured.len()) {
            return Err(Fault::Layout(format!("{found} columns for {}", self.captured.len())));
        }
        decoded?;
        self.scale(&table, bytes)
    }

    /// The whole rows at the start of a buffer that broke off.
    pub(super) fn salvage(&self, bytes: &[u8], rules: TimeRules<'_>) -> Piece {
        // A compact array states its length, which must be what came for any row to be read.
        let restated = split_compact(bytes).and_then(|(types, contents)| {
            let write = |writer: &mut Writer<'_>| {
                writer.put_u8(Type::CompactArray.tag()).structure(types.len()).put(types);
                writer.put_length(contents.len()).put(contents);
            };
            Writer::collect(write).ok()
        });
        let (bytes, mut table) = (restated.as_deref().unwrap_or(bytes), Table::new());
        // The error only tells where it broke off.
        _ = table.decode(bytes, self.options(rules));
        let fits = table.columns().len() == self.captured.len();
        self.scale(&table, bytes).ok().filter(|_| fits).unwrap_or_default()
    }

    fn options<'z>(&self, rules: TimeRules<'z>) -> Options<'z> {
        Options::new()
            .with_period(self.period)
            .with_time_column(Some(self.time))
            .with_time_rules(rules)
    }

    fn scale(&self, table: &Table, bytes: &[u8]) -> Result<Piece, Fault> {
        let columns: Vec<Column<'_>> = table.columns().collect();
        let number = |column: usize, row| columns.get(column)?.number(row);
        let wrong = |column: usize, what| {
            Fault::Layout(format!("{} is not {what}", self.captured[column].logical_name))
        };
        let mut rows = Rows::default();
        rows.values.reserve(table.len() * self.channels.len());
        for (row, &time) in table.times().iter().enumerate().take(table.len()) {
            let status = self.status.map(|column| {
                let bits = number(column, row).and_then(|it| it.to_raw(0)?.try_into().ok());
                bits.map(Status::from_bits).ok_or_else(|| wrong(column, "one byte of flags"))
            });
            rows.stamps.push((time, status.transpose()?.unwrap_or_default()));
            for (column, channel) in &self.channels {
                let raw = number(*column, row).ok_or_else(|| wrong(*column, "a number"))?;
                rows.values.push(raw.scaled(channel.scaler));
            }
        }
        let is_compact = bytes.first() == Some(&Type::CompactArray.tag());
        Ok(Piece {
            rows,
            description: is_compact.then(|| split_compact(bytes).unwrap_or_default().0.to_vec()),
            is_packed: is_compact || table.filled_times() > 0,
            doubtful_times: table.clock_statuses().iter().filter(|&&it| is_doubtful(it)).count(),
            zone_contradictions: table.zone_contradictions(),
        })
    }
}

/// The tags of the columns of a compact array of flat rows, and all that follows its length.
fn split_compact(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let [0x13, 0x02, count @ 0..0x80, rest @ ..] = bytes else { return None };
    let (types, rest) = rest.split_at_checked(usize::from(*count))?;
    Description::parse(bytes.get(1..3 + types.len())?).ok()?;
    let (length, rest) = rest.split_first()?;
    Some((types, rest.get(usize::from(length.saturating_sub(0x80))..)?))
}
