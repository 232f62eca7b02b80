//! A row of the load profile as it is stored, and as it is sent (R065 to R067).

use core::ops::Range;

use dlms_core::apdu::{DataAccessResult, Selection};
use dlms_core::axdr::Type;
use dlms_core::time::{ClockStatus, DateTime};
use dlms_core::{Data, Writer};
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::profile_generic::{CaptureObject, Encoding, Rows};
use edp_profile::{Column, Object, Profile, Status};

use super::channel::size;
use super::{Channels, MAX_CHANNELS, RING};
use crate::app::App;
use crate::capture::{Shape, send_attribute};
use crate::clock::{DAY, MeterClock};
use crate::device::write_number;
use crate::storage::{Flash, Storage};
use crate::subsystem::{Outcome, Request};

const HEAD: usize = 9;
const MAX_STORED: usize = HEAD + 4 * MAX_CHANNELS;
const MAX_SENT: usize = 2 + 14 + 2 + 5 * MAX_CHANNELS;

/// Every row has its own time (R066).
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The end of the period, as a Unix time.
    pub(super) end: u32,
    pub(super) offset_minutes: i16,
    pub(super) clock_status: ClockStatus,
    pub(super) period_minutes: u8,
    pub(super) status: Status,
    pub(super) values: [u32; MAX_CHANNELS],
}

pub(super) fn stored_len(profile: &Profile, channels: &[Object]) -> usize {
    HEAD + channels.iter().map(|&channel| size(profile, channel).0).sum::<usize>()
}

impl Row {
    pub(super) fn append(
        &self,
        storage: &mut Storage<impl Flash>,
        profile: &Profile,
        channels: &[Object],
    ) {
        let mut buffer = [0; MAX_STORED];
        let mut writer = Writer::new(&mut buffer);
        writer.put(&self.end.to_le_bytes()).put(&self.offset_minutes.to_le_bytes());
        writer.put(&[self.clock_status.0, self.period_minutes, self.status.bits()]);
        for (&channel, value) in channels.iter().zip(&self.values) {
            writer.put(&value.to_le_bytes()[..size(profile, channel).0]);
        }
        storage.append(RING, writer.finish().unwrap_or_default(), u32::MAX);
    }

    /// A row of the ring, unless it is damaged.
    pub(super) fn read(
        storage: &mut Storage<impl Flash>,
        profile: &Profile,
        channels: &[Object],
        number: u32,
    ) -> Option<Self> {
        let mut buffer = [0; MAX_STORED];
        let (head, mut rest) =
            storage.row(RING, number, &mut buffer).ok()?.split_first_chunk::<HEAD>()?;
        let mut values = [0; MAX_CHANNELS];
        for (&channel, value) in channels.iter().zip(&mut values) {
            let bytes = rest.split_off(..size(profile, channel).0)?;
            *value = bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
        }
        let &[a, b, c, d, low, high, clock_status, period_minutes, status] = head;
        Some(Self {
            end: u32::from_le_bytes([a, b, c, d]),
            offset_minutes: i16::from_le_bytes([low, high]),
            clock_status: ClockStatus(clock_status),
            period_minutes,
            status: Status::from_bits(status),
            values,
        })
    }
}

/// What is sent for a row that the flash has damaged: a missing reading, as in DC_06, so that it
/// holds up no collection. Its time follows from its neighbours', and is never too late.
fn missing(storage: &mut Storage<impl Flash>, profile: &Profile, number: u32) -> Option<Row> {
    /// More rows than a sector holds.
    const REACH: usize = 300;
    let rows = storage.ring(RING).rows();
    let mut nearest = |mut at: u32, step: i32| {
        for _ in 0..REACH {
            if rows.contains(&at)
                && let Some(row) = Row::read(storage, profile, &[], at)
            {
                return Some((row, at));
            }
            at = at.wrapping_add_signed(step);
        }
        None
    };
    let (before, after) = (nearest(number.wrapping_sub(1), -1), nearest(number, 1));
    let (near, at) = before.or(after)?;
    let minutes = near.period_minutes.min(after.map_or(u8::MAX, |(row, _)| row.period_minutes));
    let shift = number.wrapping_sub(at).wrapping_mul(u32::from(minutes) * 60);
    Some(Row { end: near.end.wrapping_add(shift), status: Status::INCOMPLETE, ..near })
}

/// The number of the first row that ends after a Unix time. Rows are in the order of their times,
/// because a clock that is set back deletes the later ones. A damaged row goes with the next.
pub(super) fn first_after(storage: &mut Storage<impl Flash>, profile: &Profile, utc: i64) -> u32 {
    let Range { start: mut low, end: mut high } = storage.ring(RING).rows();
    while low < high {
        let middle = low + (high - low) / 2;
        let readable = (middle..high).find_map(|number| Row::read(storage, profile, &[], number));
        if readable.is_some_and(|row| i64::from(row.end) <= utc) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}

/// The Unix times between which a selection's rows must end, if it is a range of the clock. It is
/// whole days and the widest zone too generous, and so leaves the exact choice to the buffer.
fn span(selection: Selection<'_>) -> Option<[Option<i64>; 2]> {
    let mut parameters = selection.parameters.items().ok()?;
    let column: CaptureObject = parameters.next()?.decode().ok()?;
    let mut day = |margin: i64| {
        let days = parameters.next()?.decode::<DateTime>().ok()?.date().days().ok()?;
        Some(i64::from(days) * i64::from(DAY) + margin * 3600)
    };
    (selection.selector == 1 && column.is_time()).then(|| [day(-15), day(24 + 15)])
}

struct Sent<'a, F> {
    storage: &'a mut Storage<F>,
    profile: &'a Profile,
    clock: &'a MeterClock,
    channels: &'a Channels,
    numbers: Range<u32>,
    skew: u32,
    buffer: [u8; MAX_SENT],
}

impl<F: Flash> Rows for Sent<'_, F> {
    fn serials(&self) -> Range<u32> {
        self.numbers.start + self.skew..self.numbers.end + self.skew
    }

    fn row(&mut self, serial: u32) -> Result<Data<'_>, DataAccessResult> {
        let number = serial.wrapping_sub(self.skew);
        let row = Row::read(self.storage, self.profile, self.channels, number)
            .or_else(|| missing(self.storage, self.profile, number))
            .ok_or(DataAccessResult::HARDWARE_FAULT)?;
        let time = self.clock.stamp(row.end, i32::from(row.offset_minutes) * 60, row.clock_status);
        let mut writer = Writer::new(&mut self.buffer);
        writer.structure(2 + self.channels.len());
        writer.value(time.map_or(DateTime::ANY, |time| time.date_time)).value(row.status);
        for (&channel, &value) in self.channels.iter().zip(&row.values) {
            write_number(self.profile.value_type(channel), value.into(), &mut writer);
        }
        Ok(Data::parse(writer.finish()?)?)
    }
}

impl<F: Flash> App<F> {
    /// How many rows the load profile has.
    pub(crate) fn load_profile_entries(&self) -> u32 {
        self.storage.ring(RING).rows().len() as u32
    }

    /// Shows a row that exists, as the plain profile sends it. The oldest is 1.
    pub(crate) fn with_load_profile_row(
        &mut self,
        entry: u32,
        visit: &mut dyn FnMut(Data<'_>) -> Result<(), dlms_core::Error>,
    ) -> Outcome {
        let numbers = self.storage.ring(RING).rows();
        let serial = numbers.start + entry - 1;
        let mut rows = Sent {
            storage: &mut self.storage,
            profile: self.identity.profile(),
            clock: &self.clock,
            channels: &self.load_profile.channels,
            numbers,
            skew: 0,
            buffer: [0; MAX_SENT],
        };
        Ok(visit(rows.row(serial)?)?)
    }

    /// Answers for either of the two objects that show the one store.
    #[inline(never)]
    pub(super) fn send_load_profile(
        &mut self,
        request: &Request<'_>,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        let (profile, state, storage) =
            (self.identity.profile(), &self.load_profile, &mut self.storage);
        let mut columns = [Column::value(Object::Clock); 2 + MAX_CHANNELS];
        columns[1] = Column::value(Object::LoadProfileStatus);
        for (column, &channel) in columns[2..].iter_mut().zip(&state.channels) {
            *column = profile.channel(channel).unwrap_or(Column::value(channel));
        }
        let shape = Shape {
            columns: &columns[..2 + state.channels.len()],
            period: state.period,
            capacity: storage.capacity(RING),
            encoding: match profile.value_type(request.object) {
                Type::CompactArray => Encoding::COMPACT.omitting_times(),
                _ => Encoding::PLAIN,
            },
        };
        let ring = storage.ring(RING);
        let [from, to] = request.selection.and_then(span).unwrap_or_default();
        let start = from.map_or(ring.rows().start, |utc| first_after(storage, profile, utc));
        let end = to.map_or(ring.rows().end, |utc| first_after(storage, profile, utc));
        let mut rows = Sent {
            storage,
            profile,
            clock: &self.clock,
            channels: &state.channels,
            numbers: start..end.max(start),
            skew: ring.skew,
            buffer: [0; MAX_SENT],
        };
        send_attribute((profile, self.clock.zone()), &shape, &mut rows, request, reply)
    }
}
