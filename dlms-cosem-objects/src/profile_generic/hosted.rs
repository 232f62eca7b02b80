//! A profile that captures from the objects around it.

use dlms_core::apdu::{DataAccessResult, Selection};
use dlms_core::time::{DateTime, TimeRules};
use dlms_core::{Data, Instant, Obis, Writer};
use heapless::Vec;

use super::{Buffer, CLASS, CaptureObject, Encoding, SortMethod, Storage};
use crate::{Class, Cursor, Environment, Object, PeriodTimer, Reply, Zero};

const REFUSED: DataAccessResult = DataAccessResult::OTHER_REASON;

/// The longest attribute of which one element can be captured, in bytes.
const MAX_INDEXED: usize = 256;

/// A hosted profile with up to `COLUMNS` columns, whose rows are first in, first out.
///
/// A value that cannot be read at a capture is stored as null-data. A column with a data index
/// needs its whole attribute to fit 256 bytes. The device reads the columns, not the client, so the
/// right to write `capture_objects` is in effect the right to read every hosted object.
#[derive(Clone, Debug)]
pub struct ProfileGeneric<S, const COLUMNS: usize = 8> {
    logical_name: Obis,
    columns: Vec<CaptureObject, COLUMNS>,
    timer: PeriodTimer,
    encoding: Encoding,
    rules: TimeRules<'static>,
    fault: Option<DataAccessResult>,
    storage: S,
}

impl<S: Storage, const COLUMNS: usize> ProfileGeneric<S, COLUMNS> {
    /// A plain profile with no period. Any rows in `storage` must have these columns.
    pub fn new<const N: usize>(
        logical_name: Obis,
        columns: [CaptureObject; N],
        storage: S,
    ) -> Self {
        Self {
            logical_name,
            columns: Vec::from_array(columns),
            timer: PeriodTimer::new(0),
            encoding: Encoding::PLAIN,
            rules: TimeRules::new(),
            fault: None,
            storage,
        }
    }

    /// Takes columns that were saved, in place of those given to [`new`](Self::new). The rows stay.
    ///
    /// # Errors
    ///
    /// `other-reason` if there are more than `COLUMNS`.
    pub fn with_columns(self, columns: &[CaptureObject]) -> Result<Self, DataAccessResult> {
        Ok(Self { columns: Vec::from_slice(columns).map_err(|_| REFUSED)?, ..self })
    }

    /// Captures a row at the end of each period of this many seconds; see [`PeriodTimer`].
    #[must_use]
    pub fn with_period(self, seconds: u32) -> Self {
        Self { timer: PeriodTimer::new(seconds), ..self }
    }

    /// Sends the buffer in this way.
    #[must_use]
    pub fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Reads ranges of times by these rules; see [`Buffer::with_time_rules`].
    #[must_use]
    pub fn with_time_rules(self, rules: TimeRules<'static>) -> Self {
        Self { rules, ..self }
    }

    /// The columns.
    pub fn columns(&self) -> &[CaptureObject] {
        &self.columns
    }

    /// The capture period in seconds, or 0.
    pub const fn period(&self) -> u32 {
        self.timer.seconds()
    }

    /// The rows.
    pub const fn storage(&self) -> &S {
        &self.storage
    }

    /// The rows, to read them or to append one that was not captured.
    pub const fn storage_mut(&mut self) -> &mut S {
        &mut self.storage
    }

    /// Why the row of some period could not be stored, if that has happened since the last call.
    pub const fn take_fault(&mut self) -> Option<DataAccessResult> {
        self.fault.take()
    }

    /// Captures a row now.
    ///
    /// # Errors
    ///
    /// If the row is too long for the storage, or that fails.
    pub fn capture(&mut self, environment: &mut dyn Environment) -> Result<(), DataAccessResult> {
        self.capture_at(None, environment)
    }

    fn capture_at(
        &mut self,
        time: Option<DateTime>,
        environment: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        self.storage
            .append(&mut |writer| write_row(&self.columns, time, environment, writer).map(drop))
    }

    fn set_columns(
        &mut self,
        columns: Vec<CaptureObject, COLUMNS>,
        environment: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        if columns == self.columns {
            return Ok(());
        }
        // A trial row, which is never stored, shows that the columns can be read and fit.
        let mut works = false;
        _ = self.storage.append(&mut |writer| {
            works = write_row(&columns, None, environment, writer)?;
            Err(REFUSED)
        });
        if !works {
            return Err(REFUSED);
        }
        self.storage.clear().map(|()| self.columns = columns)
    }

    fn send(
        &mut self,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        let buffer =
            Buffer::new(&self.columns).with_period(self.period()).with_encoding(self.encoding);
        buffer.with_time_rules(self.rules).send(&mut self.storage, selection, reply)
    }
}

/// Writes a row, with `time` for the clock's if there is one. Returns whether all cells were read.
pub(crate) fn write_row(
    columns: &[CaptureObject],
    time: Option<DateTime>,
    environment: &mut dyn Environment,
    writer: &mut Writer<'_>,
) -> Result<bool, DataAccessResult> {
    let mut is_whole = true;
    writer.structure(columns.len());
    for &column in columns {
        writer.check()?;
        let start = writer.len();
        let fits = match time {
            Some(time) if column == CaptureObject::CLOCK => Ok(writer.value(time).check().is_ok()),
            _ if column.data_index != 0 => write_element(column, environment, writer),
            _ => {
                let mut cursor = Cursor::default();
                let mut reply = Reply::new(writer, &mut cursor);
                environment.get(column.attribute(), &mut reply).map(|()| !reply.has_more())
            }
        };
        match fits {
            Ok(true) => {}
            Ok(false) => return Err(REFUSED),
            Err(_) => {
                writer.truncate(start);
                writer.value(());
                is_whole = false;
            }
        }
    }
    writer.check()?;
    Ok(is_whole)
}

/// Not inlined, so that only a column with a data index costs the stack for it.
#[inline(never)]
fn write_element(
    column: CaptureObject,
    environment: &mut dyn Environment,
    writer: &mut Writer<'_>,
) -> Result<bool, DataAccessResult> {
    let mut buffer = [0; MAX_INDEXED];
    let mut elements = environment.read(column.attribute(), &mut buffer)?.items()?;
    let element = elements.nth(usize::from(column.data_index) - 1).ok_or(REFUSED)?;
    Ok(writer.value(element).check().is_ok())
}

impl<S: Storage, const COLUMNS: usize> Object for ProfileGeneric<S, COLUMNS> {
    fn class(&self) -> Class {
        CLASS
    }

    fn logical_name(&self) -> Obis {
        self.logical_name
    }

    fn get(&mut self, attribute: i8, reply: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        match attribute {
            2 => self.send(None, reply),
            3 => reply.value(self.columns()),
            4 => reply.value(self.period()),
            5 => reply.value(SortMethod::FIFO),
            6 => reply.value(CaptureObject::NONE),
            7 => reply.value(self.storage.serials().len() as u32),
            8 => reply.value(self.storage.capacity()),
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }

    fn selectors(&self, attribute: i8) -> &'static [i8] {
        if attribute == 2 { &[1, 2] } else { &[] }
    }

    fn select(
        &mut self,
        attribute: i8,
        selection: Selection<'_>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        match attribute {
            2 => self.send(Some(selection), reply),
            _ => Err(DataAccessResult::SCOPE_OF_ACCESS_VIOLATED),
        }
    }

    fn set(
        &mut self,
        attribute: i8,
        value: Data<'_>,
        environment: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        match attribute {
            3 if value.items()?.len() > COLUMNS => return Err(REFUSED),
            3 => self.set_columns(value.decode()?, environment)?,
            4 => {
                let seconds = value.decode()?;
                if seconds != self.period() {
                    self.timer = PeriodTimer::new(seconds);
                    self.advance(environment);
                }
            }
            _ => return Err(DataAccessResult::READ_WRITE_DENIED),
        }
        Ok(())
    }

    fn action(
        &mut self,
        method: i8,
        parameters: Data<'_>,
        _: &mut Reply<'_, '_>,
        environment: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        parameters.decode::<Zero>()?;
        match method {
            1 => self.storage.clear(),
            2 => self.capture(environment),
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }

    fn advance(&mut self, environment: &mut dyn Environment) -> Option<Instant> {
        if let Some(end) = self.timer.poll(environment.now(), environment.time())
            && let Err(fault) = self.capture_at(Some(end.time), environment)
        {
            self.fault = Some(fault);
        }
        self.timer.deadline()
    }
}
