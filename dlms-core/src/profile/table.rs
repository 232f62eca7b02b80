//! A whole buffer as typed columns.

use alloc::vec::Vec;

use super::column::Store;
use super::layout::Layout;
use super::rows::Cursor;
use super::timeline::{Timeline, stamp};
use super::{Cause, Column, Options, RebuildError};
use crate::time::{ClockStatus, Moment};

/// Rows are appended column by column, in batches that stay in the processor's first-level cache.
const BATCH: usize = 256;

/// A profile buffer as typed columns. Decoding into a table again reuses its memory.
///
/// ```
/// use dlms_core::profile::{Column, Options, Table};
///
/// let buffer = b"\x13\x02\x02\x09\x12\x12\
///     \x0C\x07\xEA\x01\x01\x04\x17\x2D\x00\x00\x00\x00\x00\x01\x01\
///     \x00\x01\x02";
/// let mut table = Table::new();
/// table.decode(buffer, Options::new().with_period(900))?;
/// assert_eq!(table.times()[1].to_string(), "2026-01-02T00:00:00+00:00");
/// assert_eq!(table.column(1), Some(Column::U16(&[257, 258])));
/// # Ok::<(), dlms_core::profile::RebuildError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Table {
    len: usize,
    width: usize,
    time_column: Option<usize>,
    times: Vec<Moment>,
    statuses: Vec<ClockStatus>,
    stores: Vec<Store>,
    filled: usize,
    contradictions: usize,
    layout: Layout,
}

impl Table {
    /// An empty table.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces the contents with the rows of `buffer`, the A-XDR encoding of a profile's `buffer`
    /// attribute.
    ///
    /// # Errors
    ///
    /// If the buffer cannot be rebuilt. The table then holds the rows before the fault.
    pub fn decode(&mut self, buffer: &[u8], options: Options<'_>) -> Result<(), RebuildError> {
        (self.len, self.width, self.filled) = (0, 0, 0);
        self.time_column = options.time_column;
        self.times.clear();
        self.statuses.clear();
        self.layout.reset();
        let mut timeline = Timeline::new(&options);
        let outcome = Cursor::new(buffer).and_then(|cursor| self.fill(cursor, &mut timeline));
        self.contradictions = timeline.contradictions;
        if self.len == 0 {
            self.width = 0;
        }
        outcome
    }

    fn fill(
        &mut self,
        mut cursor: Cursor<'_>,
        timeline: &mut Timeline<'_>,
    ) -> Result<(), RebuildError> {
        let mut run = 0;
        loop {
            // Looking only twice as far as last time keeps the work linear when layouts alternate.
            run = self.layout.run(cursor.unread, cursor.left.min(BATCH).min(2 * run));
            if run == 0 {
                let Some((cells, row)) = cursor.peek()? else { return Ok(()) };
                self.layout.learn(cursor.buffer, row, cells);
                run = 1;
            }
            if self.len == 0 {
                self.start_columns();
            }
            let size = self.layout.size;
            let timed = self.append_times(&cursor.unread[..run * size], timeline);
            if timed.is_err() {
                run = self.times.len() - self.len;
            }
            let rows = cursor.unread[..run * size].chunks_exact(size);
            for (index, (store, place)) in
                self.stores.iter_mut().zip(&self.layout.places).enumerate()
            {
                if run != 0 && Some(index) != self.time_column {
                    store.append(cursor.buffer, place, rows.clone());
                }
            }
            self.len += run;
            cursor.advance(run, size);
            timed.map_err(|cause| cursor.error(cause))?;
        }
    }

    fn start_columns(&mut self) {
        self.width = self.layout.places.len();
        self.stores.resize_with(self.width, Store::default);
        self.stores.iter_mut().zip(&self.layout.places).for_each(|(s, place)| s.reset(place.ty));
    }

    /// Appends the times of `rows` as far as they can be worked out.
    fn append_times(&mut self, mut rows: &[u8], timeline: &mut Timeline<'_>) -> Result<(), Cause> {
        let Some(column) = self.time_column else { return Ok(()) };
        let place = self.layout.places.get(column).ok_or(Cause::NotATime)?;
        let size = self.layout.size;
        while let Some((row, after)) = rows.split_at_checked(size) {
            let (before, after) = (self.times.len(), after.chunks_exact(size));
            let status = match stamp(place.ty, &row[place.payload.clone()])? {
                Some(sent) => {
                    let at = place.payload.start;
                    let following = after.map_while(|row| row.get(at..)?.first_chunk());
                    timeline.extend_sent(sent, following, &mut self.times)?;
                    sent.status()
                }
                None => {
                    timeline.extend_omitted(after.len(), &mut self.times)?;
                    self.filled += self.times.len() - before;
                    ClockStatus::UNSPECIFIED
                }
            };
            self.statuses.resize(self.times.len(), status);
            rows = &rows[(self.times.len() - before) * size..];
        }
        Ok(())
    }

    /// The number of rows.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The time of each row. Empty if the options name no time column.
    pub fn times(&self) -> &[Moment] {
        &self.times
    }

    /// The clock's status in each row's timestamp; unspecified where that was left out.
    pub fn clock_statuses(&self) -> &[ClockStatus] {
        &self.statuses
    }

    /// Column `index`, from 0, in the order of the capture objects. With no rows there are none.
    pub fn column(&self, index: usize) -> Option<Column<'_>> {
        (index < self.width).then(|| self.view(index))
    }

    /// All columns, in the order of the capture objects.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = Column<'_>> + Clone {
        (0..self.width).map(|index| self.view(index))
    }

    fn view(&self, index: usize) -> Column<'_> {
        match self.time_column {
            Some(column) if column == index => Column::Time(&self.times),
            _ => self.stores[index].view(),
        }
    }

    /// How many times were left out by the meter and filled in.
    pub const fn filled_times(&self) -> usize {
        self.filled
    }

    /// How many timestamps had a deviation or a daylight-saving bit that contradicts the zone. If
    /// any did, the zone or the sign of the deviation is probably not the meter's.
    pub const fn zone_contradictions(&self) -> usize {
        self.contradictions
    }
}
