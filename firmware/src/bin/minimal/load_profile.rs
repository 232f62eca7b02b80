//! A ring of times and readings, with selective access by range and by entry. Times are in UTC.

use core::ops::Range;

use dlms_core::apdu::{DataAccessResult, Selection};
use dlms_core::time::{DateTime, DeviationSign, Moment};
use dlms_core::{Data, Writer};
use dlms_cosem_objects::profile_generic::{ByEntry, CaptureObject};
use dlms_cosem_objects::{Reply, register};

use crate::objects::ENERGY;

pub const PERIOD: u32 = 900;
pub const COLUMNS: [CaptureObject; 2] =
    [CaptureObject::CLOCK, CaptureObject::new(register::value(ENERGY).attribute())];

const REFUSED: DataAccessResult = DataAccessResult::OTHER_REASON;

pub fn date_time(seconds: u32) -> Option<DateTime> {
    let moment = Moment::from_unix_seconds(seconds.into(), 0).ok()?;
    Some(moment.to_date_time(DeviationSign::LocalToUtc))
}

/// The Unix time of a date-time, which is taken for UTC if it has no deviation.
pub fn seconds(data: Data<'_>) -> Result<u32, DataAccessResult> {
    let time: DateTime = data.decode()?;
    let local = Moment::from_local(time).map_err(|_| REFUSED)?.local_seconds();
    (local + 60 * i64::from(time.deviation().unwrap_or(0))).try_into().map_err(|_| REFUSED)
}

/// Which column a capture object definition names, from 1.
fn place(definition: Data<'_>) -> Result<u16, DataAccessResult> {
    for (place, column) in (1..).zip(&COLUMNS) {
        let mut encoding = [0; 18];
        Writer::new(&mut encoding).value(column);
        if definition.encoding() == encoding {
            return Ok(place);
        }
    }
    Err(REFUSED)
}

#[derive(Clone, Copy)]
pub struct Row {
    pub seconds: u32,
    pub energy: u32,
}

pub struct LoadProfile {
    rows: [Row; Self::CAPACITY as usize],
    /// Each row gets the next number, so a transfer can tell when one is gone.
    serials: Range<u32>,
}

/// What a client has asked for. Entries and columns count from 1, and each pair includes its ends.
struct Choice {
    entries: [u32; 2],
    times: [u32; 2],
    columns: [u16; 2],
}

impl Choice {
    fn new(selection: Option<Selection<'_>>) -> Result<Self, DataAccessResult> {
        let mut choice = Self { entries: [1, 0], times: [0, u32::MAX], columns: [1, 0] };
        match selection {
            None => {}
            Some(Selection { selector: 1, parameters }) => {
                let [restricting, from, to, columns] = parameters.fields()?;
                choice.times = [seconds(from)?, seconds(to)?];
                let mut last = 0;
                for column in columns.items()? {
                    let place = place(column)?;
                    if place <= last {
                        return Err(REFUSED);
                    }
                    choice.columns = [if last == 0 { place } else { last }, place];
                    last = place;
                }
                if place(restricting)? != 1 {
                    return Err(REFUSED);
                }
            }
            Some(Selection { selector: 2, parameters }) => {
                let by: ByEntry = parameters.decode()?;
                choice.entries = [by.from_entry, by.to_entry];
                choice.columns = [by.from_selected_value, by.to_selected_value];
            }
            Some(_) => return Err(DataAccessResult::SCOPE_OF_ACCESS_VIOLATED),
        }
        Ok(choice)
    }
}

impl LoadProfile {
    pub const CAPACITY: u32 = 16;

    pub const fn new() -> Self {
        Self { rows: [Row { seconds: 0, energy: 0 }; _], serials: 0..0 }
    }

    pub const fn len(&self) -> u32 {
        self.serials.end - self.serials.start
    }

    pub const fn clear(&mut self) {
        self.serials.start = self.serials.end;
    }

    pub const fn append(&mut self, row: Row) {
        self.rows[(self.serials.end % Self::CAPACITY) as usize] = row;
        self.serials.start += (self.len() == Self::CAPACITY) as u32;
        self.serials.end += 1;
    }

    pub fn send(
        &self,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        let Choice { entries: [from, to], times, columns } = Choice::new(selection)?;
        let (has_time, has_energy) = (columns[0] <= 1, columns[0] <= 2 && columns[1] != 1);
        // The bookmark has a bit for each row that is still to be sent.
        reply.stream(&mut |bookmark, writer| {
            let [started, first, chosen] = bookmark.words();
            if *started == 0 {
                (*started, *first) = (1, self.serials.start);
                let mut count = 0;
                for (entry, serial) in (1..).zip(self.serials.clone()) {
                    let seconds = self.rows[(serial % Self::CAPACITY) as usize].seconds;
                    if entry >= from
                        && (to == 0 || entry <= to)
                        && (times[0]..=times[1]).contains(&seconds)
                    {
                        *chosen |= 1 << (entry - 1);
                        count += 1;
                    }
                }
                writer.array(count);
            } else {
                let serial = *first + chosen.trailing_zeros();
                if serial < self.serials.start {
                    return Err(DataAccessResult::LONG_GET_ABORTED);
                }
                *chosen &= *chosen - 1;
                let row = self.rows[(serial % Self::CAPACITY) as usize];
                writer.structure(usize::from(has_time) + usize::from(has_energy));
                if has_time {
                    writer.value(date_time(row.seconds));
                }
                if has_energy {
                    writer.value(row.energy);
                }
            }
            Ok(*chosen != 0)
        })
    }
}
