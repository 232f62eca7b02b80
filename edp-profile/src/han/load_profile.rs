//! The load profile's columns and entries (DEF-C44-509/N 5.4.2).

use core::ops::RangeInclusive;

use dlms_core::time::DateTime;
use dlms_core::{Data, Error, ErrorKind, Writer};

use super::frame::MAX_DATA_LEN;
use super::{Exception, Map, Measurement, Request, Value, ValueError, Version};
use crate::{Column, Status};

/// Fills the places of register 0x0080 that have no measurement.
const UNUSED: u8 = 0xFF;
/// The most entries that a request may ask for.
const MAX_COUNT: u8 = 6;

/// The measurements of an entry, in order: the clock, the status, then the channels.
///
/// Meters in service do not keep to the default, so read them from register 0x0080, and again
/// whenever the [reset counter](super::StatusControl::reset_counter) moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Columns([u8; Columns::MAX]);

/// No measurement's size depends on the version.
fn size(measurement: Measurement) -> usize {
    measurement.encoding().size(Version::V2024)
}

impl Columns {
    /// The most columns of any version.
    pub(super) const MAX: usize = 14;

    pub(super) const EMPTY: Self = Self([UNUSED; Self::MAX]);

    /// The columns of a meter whose load profile captures these attributes.
    ///
    /// # Errors
    ///
    /// An attribute with no ID in the meter's version, too many, or a first two that are not the
    /// clock and the status.
    pub fn new(map: &Map, captured: impl IntoIterator<Item = Column>) -> Result<Self, ValueError> {
        let mut columns = Self::EMPTY;
        captured.into_iter().try_for_each(|column| columns.push(map, column))?;
        if columns.count() < 2 { Err(ValueError::Columns) } else { Ok(columns) }
    }

    /// Reads register 0x0080.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new), or an ID after an unused place.
    pub fn parse(map: &Map, ids: &[u8]) -> Result<Self, ValueError> {
        let used = ids.iter().rposition(|&id| id != UNUSED).map_or(0, |last| last + 1);
        let ids = ids.iter().take(used);
        match ids.clone().find(|&&id| Measurement::new(id).is_none()) {
            Some(&UNUSED) => Err(ValueError::Columns),
            Some(&id) => Err(ValueError::UnknownMeasurement(id)),
            None => {
                Self::new(map, ids.flat_map(|&id| Measurement::new(id)).map(Measurement::source))
            }
        }
    }

    pub(super) fn push(&mut self, map: &Map, column: Column) -> Result<(), ValueError> {
        let measurement = Measurement::of(column).ok_or(ValueError::NoMeasurement(column))?;
        if !map.has_measurement(measurement) {
            return Err(ValueError::UnknownMeasurement(measurement.id()));
        }
        let place = self.count();
        let in_place = match [Measurement::CLOCK, Measurement::STATUS].get(place) {
            Some(&fixed) => measurement == fixed,
            None => measurement > Measurement::STATUS && place < map.version().max_columns(),
        };
        *self.0.get_mut(place).filter(|_| in_place).ok_or(ValueError::Columns)? = measurement.id();
        Ok(())
    }

    /// Writes register 0x0080.
    pub fn write(&self, version: Version, out: &mut Writer<'_>) {
        out.put(self.0.get(..version.max_columns()).unwrap_or_default());
    }

    /// The measurements, in order.
    pub fn iter(&self) -> impl Iterator<Item = Measurement> + Clone + use<> {
        self.0.into_iter().map_while(Measurement::new)
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.iter().count()
    }

    /// The columns that a request's index selects: that many from the left, or all for 0. `None` if
    /// there are fewer.
    pub fn leading(mut self, index: u8) -> Option<Self> {
        let (index, count) = (usize::from(index), self.count());
        self.0.iter_mut().skip(if index == 0 { count } else { index }).for_each(|id| *id = UNUSED);
        (index <= count).then_some(self)
    }

    /// The number of bytes in an entry.
    pub fn entry_size(&self) -> usize {
        self.iter().map(size).sum()
    }

    /// The most entries that one request can fetch.
    pub fn max_entries(&self) -> u8 {
        (MAX_DATA_LEN / self.entry_size().max(1)).min(MAX_COUNT.into()) as u8
    }

    /// The fewest requests that fetch these columns of these entries, oldest first.
    ///
    /// Entries move down by one whenever a full buffer gets a new one, so go by their times.
    pub fn requests(
        &self,
        entries: RangeInclusive<u32>,
    ) -> impl Iterator<Item = Request<'static>> + use<> {
        let (columns, step, last) = (self.count() as u8, self.max_entries(), *entries.end());
        entries.step_by(step.into()).map(move |first| {
            let count = (last - first).min(u32::from(step) - 1) as u8 + 1;
            Request::Entries { columns, first, count }
        })
    }

    /// For a meter: the columns and the entries that answer a request, in the order to send them.
    /// The oldest entry is 1.
    ///
    /// # Errors
    ///
    /// The exception to answer with.
    pub fn select(
        &self,
        request: Request<'_>,
        entries_in_use: u32,
    ) -> Result<(Self, impl Iterator<Item = u32> + use<>), Exception> {
        let (index, first, count) = match request {
            Request::LastEntries { columns, count } => (columns, None, count),
            Request::Entries { columns, first, count } => (columns, Some(first), count),
            _ => return Err(Exception::ILLEGAL_FUNCTION),
        };
        if !(1..=MAX_COUNT).contains(&count) {
            return Err(Exception::ILLEGAL_VALUE);
        }
        let columns = self.leading(index).ok_or(Exception::NO_MEASUREMENT)?;
        // Read literally, 5.5 would refuse the last entry of a full buffer.
        let latest_start = entries_in_use.saturating_sub(u32::from(count) - 1);
        if !(1..=latest_start).contains(&first.unwrap_or(1)) {
            return Err(Exception::NO_ENTRY);
        }
        if count > columns.max_entries() {
            return Err(Exception::TOO_MUCH_DATA);
        }
        let number = move |n| first.map_or(entries_in_use - n, |first| first + n);
        Ok((columns, (0..count.into()).map(number)))
    }

    /// Writes an entry from the A-XDR structure that DLMS gives for the row. Cells beyond these
    /// columns are left out.
    ///
    /// # Errors
    ///
    /// Too few cells, or one of another type or range. A timestamp must be written out.
    pub fn write_entry(&self, row: Data<'_>, out: &mut Writer<'_>) -> Result<(), Error> {
        let cells = row.items()?;
        if cells.len() < self.count() {
            return Err(ErrorKind::size(self.count(), cells.len()).into());
        }
        let mut columns = self.iter();
        for cell in cells {
            let Some(measurement) = columns.next() else { break };
            measurement.encoding().write(cell, out)?;
        }
        Ok(())
    }
}

impl Map {
    /// Reads the response to a request for `count` entries with these columns, in its order.
    ///
    /// # Errors
    ///
    /// Bytes of another total size, as when the columns have changed.
    pub fn entries<'a>(
        &self,
        columns: Columns,
        count: u8,
        bytes: &'a [u8],
    ) -> Result<impl DoubleEndedIterator<Item = Entry<'a>> + Clone + use<'a>, ValueError> {
        let (map, size) = (*self, columns.entry_size().max(1));
        let total = size * usize::from(count);
        // The document has no padding here, but a zero as after function 0x04 does no harm.
        match (bytes.split_at_checked(total), total % 2) {
            (Some((entries, [])), _) | (Some((entries, [0])), 1) => {
                Ok(entries.chunks_exact(size).map(move |bytes| Entry { map, columns, bytes }))
            }
            _ => Err(ValueError::size(total, bytes.len())),
        }
    }
}

/// One entry of the load profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    map: Map,
    columns: Columns,
    bytes: &'a [u8],
}

impl<'a> Entry<'a> {
    /// When its period ended.
    pub fn time(&self) -> DateTime {
        self.bytes.first_chunk().map_or(DateTime::ANY, |&bytes| DateTime::from_be_bytes(bytes))
    }

    /// Its status, unless only the clock was asked for.
    pub fn status(&self) -> Option<Status> {
        self.bytes.get(size(Measurement::CLOCK)).copied().map(Status::from_bits)
    }

    /// Its channels: the columns after the clock and the status.
    pub fn channels(&self) -> impl Iterator<Item = (Measurement, Value<'a>)> + Clone + use<'a> {
        let Self { map, columns, mut bytes } = *self;
        let cells = columns.iter().map_while(move |it| {
            let cell = bytes.split_off(..size(it))?;
            Some((it, Value::parse(&map, it.encoding(), Some(it.source()), cell)?))
        });
        cells.skip(2)
    }
}
