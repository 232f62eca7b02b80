//! Sending a profile's rows, block by block.

use core::fmt;

use dlms_core::apdu::{DataAccessResult, Selection};
use dlms_core::axdr::{MAX_DEPTH, MAX_EXPANSION, Type};
use dlms_core::time::{DateTime, Moment, TimeRules};
use dlms_core::{Data, ErrorKind, Writer};

use super::filter::Filter;
use super::{CaptureObject, Rows};
use crate::Reply;

const ABORTED: DataAccessResult = DataAccessResult::LONG_GET_ABORTED;

/// The longest type description of a compact array, in bytes.
const MAX_DESCRIPTION: usize = 64;

/// How a buffer is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Encoding {
    compact: bool,
    omits_times: bool,
}

impl Encoding {
    /// An array of structures.
    pub const PLAIN: Self = Self { compact: false, omits_times: false };

    /// A compact array. A plain one is sent instead when there are no rows, when they differ in
    /// type or hold arrays, or when their type takes more than 64 bytes to describe.
    pub const COMPACT: Self = Self { compact: true, omits_times: false };

    /// Leaves out each time that is one capture period after that of the row sent before it, with
    /// the same deviation and status. It becomes null-data, or in a compact array an empty string.
    #[must_use]
    pub const fn omitting_times(self) -> Self {
        Self { omits_times: true, ..self }
    }
}

/// Answers a GET of a profile's `buffer` from any [`Rows`], with selective access and no heap.
///
/// The first block settles which rows are sent, in one pass over them. A row captured later is not
/// among them. If one that is still to be sent is overwritten or reset, or the columns or the
/// period change, the transfer ends with `long-get-aborted`.
#[derive(Clone, Copy)]
pub struct Buffer<'a> {
    columns: Columns<'a>,
    period: u32,
    encoding: Encoding,
    rules: TimeRules<'a>,
}

#[derive(Clone, Copy)]
enum Columns<'a> {
    Listed(&'a [CaptureObject]),
    Computed(&'a dyn Fn(usize) -> Option<CaptureObject>),
}

impl<'a> Buffer<'a> {
    /// A plain buffer with these columns.
    pub const fn new(columns: &'a [CaptureObject]) -> Self {
        let (columns, rules) = (Columns::Listed(columns), TimeRules::new());
        Self { columns, period: 0, encoding: Encoding::PLAIN, rules }
    }

    /// A plain buffer whose columns `column` gives, from 0 up to its first `None`.
    pub const fn from_fn(column: &'a dyn Fn(usize) -> Option<CaptureObject>) -> Self {
        Self { columns: Columns::Computed(column), ..Self::new(&[]) }
    }

    /// The capture period in seconds, by which clients restore omitted times.
    #[must_use]
    pub const fn with_period(self, seconds: u32) -> Self {
        Self { period: seconds, ..self }
    }

    /// How it is sent.
    #[must_use]
    pub const fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// The device's zone and sign of the deviation, for ranges of times.
    ///
    /// Times are compared in whole seconds, as instants if both have a known offset, and otherwise
    /// as local times. Only with a zone, then, does the daylight-saving bit of a time with no
    /// deviation tell the two passes of a repeated hour apart.
    #[must_use]
    pub const fn with_time_rules(self, rules: TimeRules<'a>) -> Self {
        Self { rules, ..self }
    }

    /// Gives the selected rows to `reply`. Call it for each block, with the same selection.
    ///
    /// # Errors
    ///
    /// `scope-of-access-violated` for an unknown selector, `type-unmatched` for malformed
    /// parameters, `other-reason` for a column that is not there or a bound that is no time,
    /// `long-get-aborted`, and the errors of `rows`.
    pub fn send(
        &self,
        rows: &mut dyn Rows,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        let omits = self.encoding.omits_times && self.period != 0;
        // The digest tells, against accident only, whether the period or the columns have changed.
        let mix = |digest: u32, word: u32| (digest ^ word).wrapping_mul(0x0100_0193);
        let (mut width, mut time_column, mut digest) = (0, None, mix(0, self.period));
        while let Some(column) = self.column(width) {
            if omits && column.is_time() {
                time_column.get_or_insert(width);
            }
            for &byte in &column.logical_name.to_bytes() {
                digest = mix(digest, byte.into());
            }
            digest = mix(mix(digest, column.attribute_index as u32), column.data_index.into());
            width += 1;
        }
        let mut transfer = Transfer {
            filter: Filter::new(width, self.rules),
            compact: self.encoding.compact,
            period: self.period,
            time_column,
            layout: digest << STAGE_BITS,
        };
        if let Some(selection) = &selection {
            transfer.filter.select(self, selection)?;
        }
        reply.stream(&mut |bookmark, writer| transfer.piece(rows, bookmark.words(), writer))
    }

    fn column(&self, index: usize) -> Option<CaptureObject> {
        match self.columns {
            Columns::Listed(columns) => columns.get(index).copied(),
            Columns::Computed(column) => column(index),
        }
    }

    /// The first column from `index` on that holds `object`.
    pub(super) fn find(&self, object: &CaptureObject, mut index: usize) -> Option<usize> {
        while self.column(index)? != *object {
            index += 1;
        }
        Some(index)
    }
}

impl fmt::Debug for Buffer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut buffer = f.debug_struct("Buffer");
        buffer.field("period", &self.period).field("encoding", &self.encoding);
        buffer.finish_non_exhaustive()
    }
}

// A bookmark is the stage under the layout's digest, the serial of the next row and that after the
// last, and then three words: the size for the header, and later the time of the row before.
type Bookmark = [u32; 6];
const STAGE_BITS: u32 = 3;
const HEADER: u32 = 1;
const ROWS: u32 = 2;
const PACKED: u32 = 4;

struct Transfer<'a> {
    filter: Filter<'a>,
    compact: bool,
    period: u32,
    /// The column whose times may be left out.
    time_column: Option<usize>,
    layout: u32,
}

impl Transfer<'_> {
    fn piece(
        &self,
        rows: &mut dyn Rows,
        bookmark: &mut Bookmark,
        writer: &mut Writer<'_>,
    ) -> Result<bool, DataAccessResult> {
        let [stage, next, end, before @ ..] = bookmark;
        if *stage == 0 {
            // This piece is empty, so no block can end inside it and have the rows counted again.
            *bookmark = self.survey(rows)?;
            return Ok(true);
        }
        let held = rows.serials();
        let is_gone = *next < *end && (*next < held.start || *end > held.end);
        if is_gone || (*stage ^ self.layout) >> STAGE_BITS != 0 {
            return Err(ABORTED);
        }
        let packed = *stage & PACKED != 0;
        if *stage & HEADER != 0 {
            let size = core::mem::take(before)[0] as usize;
            if packed {
                self.describe(&rows.row(*next)?, writer.put_u8(Type::CompactArray.tag()))?;
                writer.put_length(size);
            } else {
                writer.array(size);
            }
            *stage ^= HEADER | ROWS;
        } else {
            let row = &rows.row(*next)?;
            if self.filter.admits(row) {
                self.write(row, packed, before, writer)?;
            }
            *next += 1;
        }
        Ok(*next < *end)
    }

    /// Finds the first and the last row to send, and the size to announce.
    fn survey(&self, rows: &mut dyn Rows) -> Result<Bookmark, DataAccessResult> {
        let mut serials = self.filter.serials(rows.serials());
        let (mut count, mut packed) = (serials.len() as u32, self.compact);
        let (mut size, mut before) = (0, [0; 3]);
        let mut first = [0; MAX_DESCRIPTION];
        if self.compact || self.filter.has_range() {
            count = 0;
            for serial in serials.clone() {
                let row = &rows.row(serial)?;
                if !self.filter.admits(row) {
                    continue;
                }
                if packed {
                    let mut description = [0; MAX_DESCRIPTION];
                    let mut writer = Writer::new(&mut description);
                    self.describe(row, &mut writer)?;
                    packed = writer.check().is_ok() && (count == 0 || description == first);
                    first = description;
                    let mut measure = Writer::new(&mut []);
                    self.write(row, true, &mut before, &mut measure)?;
                    size = u32::try_from(measure.len())
                        .ok()
                        .and_then(|len| len.checked_add(size))
                        .ok_or(DataAccessResult::OTHER_REASON)?;
                }
                serials = if count == 0 { serial } else { serials.start }..serial + 1;
                count += 1;
            }
        }
        let stage = self.layout | HEADER;
        Ok(match count {
            0 => [stage, 0, 0, 0, 0, 0],
            _ if packed => [stage | PACKED, serials.start, serials.end, size, 0, 0],
            _ => [stage, serials.start, serials.end, count, 0, 0],
        })
    }

    fn describe(&self, row: &Data<'_>, writer: &mut Writer<'_>) -> Result<(), DataAccessResult> {
        writer.structure(self.filter.width());
        let mut room = -1;
        self.filter.cells(row, &mut |_, cell| room += describe(cell, 2, writer))?;
        if room < 0 {
            writer.fail(ErrorKind::Expansion);
        }
        Ok(())
    }

    fn write(
        &self,
        row: &Data<'_>,
        packed: bool,
        before: &mut [u32; 3],
        writer: &mut Writer<'_>,
    ) -> Result<(), DataAccessResult> {
        if !packed {
            writer.structure(self.filter.width());
        }
        let mut omitted = None;
        self.filter.cells(row, &mut |column, cell| {
            let omit = Some(column) == self.time_column
                && *omitted.get_or_insert_with(|| self.follows(cell, before));
            match (omit, packed) {
                // Both null-data and the length of an empty string.
                (true, _) => writer.put_u8(0),
                (false, true) => writer.packed(|writer| _ = writer.value(cell)),
                (false, false) => writer.value(cell),
            };
        })
    }

    /// Whether a client can work out the time in `cell` from `before`, which then becomes that time.
    fn follows(&self, cell: &Data<'_>, before: &mut [u32; 3]) -> bool {
        let stamp =
            cell.decode::<DateTime>().ok().filter(|_| cell.data_type() == Type::OctetString);
        let Some((stamp, Ok(time))) = stamp.map(|stamp| (stamp, Moment::from_local(stamp))) else {
            *before = [0; 3];
            return false;
        };
        let [.., hundredths, high, low, status] = stamp.to_be_bytes();
        let rest = u32::from_be_bytes([hundredths, high, low, status]);
        // The top bit keeps any time apart from the zeros that stand for none.
        let words = |seconds: i64| [(seconds >> 32) as u32 | 1 << 31, seconds as u32, rest];
        let expected = words(time.local_seconds() - i64::from(self.period));
        core::mem::replace(before, words(time.local_seconds())) == expected
    }
}

/// Writes the type description of a cell that is in `depth` containers. An array's would have to
/// hold for each of its elements.
///
/// Returns how many more values than its own the cell's width allows, by [`MAX_EXPANSION`].
fn describe(cell: &Data<'_>, depth: usize, writer: &mut Writer<'_>) -> isize {
    let mut room = -1;
    match (cell.data_type(), cell.items()) {
        (Type::Structure, Ok(fields)) if depth < MAX_DEPTH => {
            writer.structure(fields.len());
            fields.for_each(|field| room += describe(&field, depth + 1, writer));
        }
        (ty @ (Type::Structure | Type::Array | Type::CompactArray | Type::Null), _) => {
            writer.fail(ErrorKind::UnknownType(ty.tag()));
        }
        (ty, _) => {
            writer.put_u8(ty.tag());
            room += isize::from(ty.width().unwrap_or(1)) * MAX_EXPANSION as isize;
        }
    }
    room
}
