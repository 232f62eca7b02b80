//! Profiles whose rows are other attributes, captured as A-XDR: logs, closures and snapshots.

use core::ops::Range;

use dlms_core::apdu::{Attribute, DataAccessResult};
use dlms_core::axdr::Type;
use dlms_core::{Data, Obis, Writer};
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::profile_generic::{Buffer, CaptureObject, Encoding, Rows, SortMethod};
use edp_profile::{Column, MAX_BILLING_COLUMNS, Object, Profile};

use crate::app::App;
use crate::device::write_number;
use crate::settings::key;
use crate::storage::{Flash, RingId, Storage};
use crate::subsystem::{INVALID, Outcome, Request, UNAVAILABLE};

/// Sixty and the clock (FF_03).
const MAX_COLUMNS: usize = MAX_BILLING_COLUMNS + 1;

/// The longest row: a closure with every time of a maximum demand, and its mark.
pub(crate) const MAX_ROW: usize = 588;

pub(crate) type Columns = heapless::Vec<Column, MAX_COLUMNS, u8>;

/// What a Profile Generic object is, besides its rows.
pub(crate) struct Shape<'a> {
    pub(crate) columns: &'a [Column],
    pub(crate) period: u32,
    pub(crate) capacity: u32,
    pub(crate) encoding: Encoding,
}

/// Answers for any attribute of a Profile Generic object.
pub(crate) fn send_attribute(
    (profile, zone): (&Profile, &dlms_cosem_objects::clock::Settings),
    shape: &Shape<'_>,
    rows: &mut dyn Rows,
    request: &Request<'_>,
    reply: &mut Reply<'_, '_>,
) -> Outcome {
    let describe = |&Column { object, attribute }: &Column| {
        CaptureObject::new(Attribute::new(object.class_id(), profile.obis(object), attribute))
    };
    match request.index {
        2 => Buffer::from_fn(&|index| shape.columns.get(index).map(describe))
            .with_period(shape.period)
            .with_encoding(shape.encoding)
            .with_time_rules(zone.time_rules())
            .send(rows, request.selection, reply),
        3 => reply.write(&mut |writer| _ = writer.array_of(shape.columns.iter().map(describe))),
        4 => reply.value(shape.period),
        5 => reply.value(SortMethod::FIFO),
        6 => reply.value(CaptureObject::NONE),
        7 => reply.value(rows.serials().len() as u32),
        8 => reply.value(shape.capacity),
        _ => UNAVAILABLE,
    }
}

/// The rows of a ring, or else the one row that is in the buffer.
struct Captured<'a, F> {
    ring: Option<(&'a mut Storage<F>, RingId)>,
    buffer: &'a mut [u8],
}

impl<F: Flash> Rows for Captured<'_, F> {
    fn serials(&self) -> Range<u32> {
        self.ring.as_ref().map_or(0..1, |(storage, id)| storage.ring(*id).rows())
    }

    fn row(&mut self, serial: u32) -> Result<Data<'_>, DataAccessResult> {
        if let Some((storage, id)) = &mut self.ring {
            storage.row(*id, serial, self.buffer).map_err(|_| DataAccessResult::HARDWARE_FAULT)?;
        }
        Ok(Data::parse_prefix(self.buffer)?.0)
    }
}

impl<F: Flash> App<F> {
    /// What a profile captures: what a client wrote, or else its factory columns.
    pub(crate) fn columns(&mut self, object: Object) -> Columns {
        let (mut columns, mut buffer) = (Columns::new(), [[0; 6]; MAX_COLUMNS]);
        let len = self.storage.read(key(object, 3), 0, buffer.as_flattened_mut()).len() / 6;
        if len == 0 {
            self.profile().default_columns(object).for_each(|column| _ = columns.push(column));
        }
        for &[a, b, c, d, e, attribute] in &buffer[..len] {
            if let Some(source) = Object::find(Obis::new(a, b, c, d, e, 255)) {
                _ = columns.push(Column::new(source, attribute as i8));
            }
        }
        columns
    }

    /// Reads a value of `capture_objects`: at least one column, each allowed, and none twice.
    pub(crate) fn parse_columns(&self, request: &Request<'_>) -> Result<Columns, DataAccessResult> {
        let mut columns = Columns::new();
        for entry in request.data.elements()? {
            let entry: CaptureObject = entry.decode()?;
            let source = self.profile().find(entry.logical_name).ok_or(INVALID)?;
            let column = Column::new(source, entry.attribute_index);
            let is_allowed = (entry.class_id, entry.data_index) == (source.class_id(), 0)
                && self.profile().may_capture(request.object, column)
                && !columns.contains(&column);
            if !is_allowed || columns.push(column).is_err() {
                return Err(INVALID);
            }
        }
        if columns.is_empty() { Err(INVALID) } else { Ok(columns) }
    }

    /// Keeps a profile's columns until a data reset.
    pub(crate) fn set_columns(&mut self, object: Object, columns: &[Column]) {
        let mut buffer = [[0; 6]; MAX_COLUMNS];
        for (entry, column) in buffer.iter_mut().zip(columns) {
            *entry = column.object.obis().to_bytes();
            entry[5] = column.attribute as u8;
        }
        self.storage.put(key(object, 3), buffer[..columns.len().min(MAX_COLUMNS)].as_flattened());
    }

    /// Writes the present values of the columns, with `utc` for the clock. What the meter lacks is
    /// a zero (R085).
    pub(crate) fn encode_row(&mut self, columns: &[Column], utc: u32, writer: &mut Writer<'_>) {
        writer.structure(columns.len());
        for &Column { object, attribute } in columns {
            let start = writer.len();
            if let Object::Clock = object {
                writer.value(self.date_time(utc));
            } else if self.encode(object, attribute, writer).is_err() {
                writer.truncate(start);
                let ty =
                    if attribute == 2 { self.profile().value_type(object) } else { Type::Enum };
                write_number(ty, 0, writer);
            }
        }
    }

    /// Appends a row with the present values of a profile's columns, stamped `utc`, and `mark` after
    /// it. The ring keeps as many rows as the catalogue says. Rows of one profile must all have one
    /// length.
    #[inline(never)]
    pub(crate) fn capture(&mut self, object: Object, ring: RingId, utc: u32, mark: &[u8]) {
        let mut buffer = [0; MAX_ROW];
        let mut writer = Writer::new(&mut buffer);
        let columns = self.columns(object);
        self.encode_row(&columns, utc, &mut writer);
        writer.put(mark);
        if let Ok(row) = writer.finish() {
            if self.storage.ring(ring).row_len() < row.len() {
                self.storage.clear(ring, row.len());
            }
            let depth = self.profile().depth(object).map_or(1, u32::from);
            self.storage.append(ring, row, depth);
        }
    }

    /// Deletes all rows of a ring, if it has any.
    pub(crate) fn empty(&mut self, ring: RingId) {
        let bounds = self.storage.ring(ring);
        if !bounds.rows().is_empty() {
            self.storage.clear(ring, bounds.row_len());
        }
    }

    /// Answers for any attribute of a profile whose rows are [captured](Self::capture) in `ring`.
    /// With no ring, its one row is the present values.
    #[inline(never)]
    pub(crate) fn send_profile(
        &mut self,
        ring: Option<RingId>,
        request: &Request<'_>,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        let (columns, mut buffer) = (self.columns(request.object), [0; MAX_ROW]);
        if ring.is_none() && request.index == 2 {
            let mut writer = Writer::new(&mut buffer);
            self.encode_row(&columns, self.utc(), &mut writer);
            writer.check()?;
        }
        let capacity = self.profile().depth(request.object).map_or(1, u32::from);
        let shape = Shape { columns: &columns, period: 0, capacity, encoding: Encoding::PLAIN };
        let mut rows =
            Captured { ring: ring.map(|id| (&mut self.storage, id)), buffer: &mut buffer };
        send_attribute(
            (self.identity.profile(), self.clock.zone()),
            &shape,
            &mut rows,
            request,
            reply,
        )
    }
}
