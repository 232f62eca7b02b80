//! The two kinds of selective access, as a client asks for them.

use dlms_core::apdu::Selection;
use dlms_core::time::DateTime;
use dlms_core::{Data, Error, ToData, Writer};

use super::CaptureObject;

/// The parameters of a selective access, with the number of their selector.
///
/// ```
/// use dlms_cosem_objects::profile_generic::{ByEntry, Selector};
///
/// let mut buffer = [0; 32];
/// let selection = ByEntry::new(1, 96).with_columns(1, 3).selection(&mut buffer)?;
/// assert_eq!(selection.selector, 2);
/// # Ok::<(), dlms_core::Error>(())
/// ```
pub trait Selector: ToData {
    /// The `access-selector`.
    const SELECTOR: u8;

    /// The selection to send, encoded in `buffer`. A range of times takes 50 bytes, and 18 more for
    /// each chosen column.
    ///
    /// # Errors
    ///
    /// If `buffer` is too small.
    fn selection<'b>(&self, buffer: &'b mut [u8]) -> Result<Selection<'b>, Error> {
        let mut writer = Writer::new(buffer);
        self.to_data(&mut writer);
        Ok(Selection { selector: Self::SELECTOR, parameters: Data::parse(writer.finish()?)? })
    }
}

/// `range_descriptor`: the rows in which one column lies between two values, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByRange<'a, T = DateTime> {
    restricting_object: CaptureObject,
    from: T,
    to: T,
    columns: &'a [CaptureObject],
}

impl ByRange<'_> {
    /// The rows from one time of the device's clock to another.
    pub const fn time(from: DateTime, to: DateTime) -> Self {
        Self::new(CaptureObject::CLOCK, from, to)
    }
}

impl<'a, T> ByRange<'a, T> {
    /// The rows in which `column` is from `from` to `to`.
    pub const fn new(column: CaptureObject, from: T, to: T) -> Self {
        Self { restricting_object: column, from, to, columns: &[] }
    }

    /// Only these columns.
    #[must_use]
    pub const fn with_columns(mut self, columns: &'a [CaptureObject]) -> Self {
        self.columns = columns;
        self
    }
}

impl<T: ToData> ToData for ByRange<'_, T> {
    fn to_data(&self, writer: &mut Writer<'_>) {
        writer.value((self.restricting_object, &self.from, &self.to, self.columns));
    }
}

impl<T: ToData> Selector for ByRange<'_, T> {
    const SELECTOR: u8 = 1;
}

structure! {
    /// `entry_descriptor`: rows and columns by their numbers, from 1. An end of 0 is the last.
    #[derive(Copy, Eq)]
    ByEntry {
        /// The first row.
        from_entry: u32,
        /// The last row.
        to_entry: u32,
        /// The first column.
        from_selected_value: u16,
        /// The last column.
        to_selected_value: u16,
    }
}

impl ByEntry {
    /// These rows, with all columns.
    pub const fn new(from_entry: u32, to_entry: u32) -> Self {
        Self { from_entry, to_entry, from_selected_value: 1, to_selected_value: 0 }
    }

    /// Only these columns.
    #[must_use]
    pub const fn with_columns(self, from: u16, to: u16) -> Self {
        Self { from_selected_value: from, to_selected_value: to, ..self }
    }
}

impl Selector for ByEntry {
    const SELECTOR: u8 = 2;
}
