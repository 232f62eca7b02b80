//! Encoding into the caller's buffer.

use crate::axdr::compact::Shape;
use crate::axdr::{Description, ToData, Type};
use crate::error::{Error, ErrorKind, narrow};

/// Writes A-XDR values and APDUs into a buffer that the caller owns.
///
/// No single write fails. Bytes beyond the buffer are counted and dropped, and [`finish`] reports
/// the first fault, so encoders need no error handling and an empty buffer measures a value.
///
/// ```
/// use dlms_core::Writer;
///
/// let mut buffer = [0; 16];
/// let mut writer = Writer::new(&mut buffer);
/// writer.structure(2).value(1000u16).value(b"ok");
/// assert_eq!(writer.finish()?, b"\x02\x02\x12\x03\xE8\x09\x02ok");
/// # Ok::<(), dlms_core::Error>(())
/// ```
///
/// [`finish`]: Self::finish
#[derive(Debug)]
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
    /// Bytes still to be dropped because an earlier block carried them, and their digest so far.
    skip: Progress,
    packed: bool,
    /// What was left out while `packed`.
    shape: Shape,
    fault: Option<ErrorKind>,
}

/// How much of a value earlier buffers have carried; see [`Writer::resume`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    bytes: usize,
    digest: u32,
}

impl Progress {
    /// A multiplicative hash in the manner of FNV-1a. It tells a changed value from the same one
    /// and guards against accident only.
    fn absorb(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.digest = (self.digest ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        }
    }
}

impl<'a> Writer<'a> {
    /// A writer at the start of `buffer`.
    #[inline(never)]
    pub const fn new(buffer: &'a mut [u8]) -> Self {
        let skip = Progress { bytes: 0, digest: 0 };
        Self { buffer, len: 0, skip, packed: false, shape: Shape::EMPTY, fault: None }
    }

    /// The number of bytes that `write` produces.
    pub fn measure(write: impl FnOnce(&mut Writer<'_>)) -> usize {
        let mut writer = Writer::new(&mut []);
        write(&mut writer);
        writer.len
    }

    /// What `write` produces, in a vector of the exact size. `write` runs twice.
    ///
    /// # Errors
    ///
    /// Those that `write` reports through [`fail`](Self::fail).
    #[cfg(feature = "alloc")]
    pub fn collect(write: impl Fn(&mut Writer<'_>)) -> Result<alloc::vec::Vec<u8>, Error> {
        let mut bytes = alloc::vec![0; Self::measure(&write)];
        let mut writer = Writer::new(&mut bytes);
        write(&mut writer);
        let len = writer.finish()?.len();
        bytes.truncate(len);
        Ok(bytes)
    }

    /// The number of bytes written so far, including any that did not fit.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether nothing has been written.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of bytes that still fit.
    pub const fn remaining(&self) -> usize {
        self.buffer.len().saturating_sub(self.len)
    }

    /// Takes back everything after the first `len` bytes, with any fault.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.fault = None;
    }

    /// Records that a value cannot be encoded. The first fault is the one reported.
    pub fn fail(&mut self, kind: ErrorKind) {
        self.fault.get_or_insert(kind);
    }

    /// Whether all is well so far.
    ///
    /// # Errors
    ///
    /// The first fault, or [`ErrorKind::BufferTooSmall`] with the size needed.
    pub fn check(&self) -> Result<(), Error> {
        match self.fault {
            Some(kind) => Err(kind.into()),
            None if self.len > self.buffer.len() => {
                let (needed, available) = (narrow(self.len), narrow(self.buffer.len()));
                Err(ErrorKind::BufferTooSmall { needed, available }.into())
            }
            None => Ok(()),
        }
    }

    /// The bytes written.
    ///
    /// # Errors
    ///
    /// As [`check`](Self::check).
    pub fn finish(self) -> Result<&'a mut [u8], Error> {
        self.check()?;
        Ok(self.buffer.get_mut(..self.len).unwrap_or_default())
    }

    /// Writes as much of a value as fits, leaving out what earlier calls with the same `progress`
    /// wrote. This sends a value of any size through a small buffer: `write` encodes the whole of
    /// it each time. Returns whether the value is now complete, which resets `progress`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Changed`] if the part left out differs from what was written before, so the
    /// parts always join to a value that `write` once produced. Also any fault of `write`.
    pub fn resume(
        &mut self,
        progress: &mut Progress,
        write: &mut dyn FnMut(&mut Writer<'_>),
    ) -> Result<bool, Error> {
        self.check()?;
        let start = self.len;
        self.skip = Progress { bytes: progress.bytes, digest: 0 };
        write(self);
        if core::mem::take(&mut self.skip) != (Progress { bytes: 0, ..*progress }) {
            self.fail(ErrorKind::Changed);
        }
        let complete = self.len <= self.buffer.len();
        if complete {
            *progress = Progress::default();
        } else {
            let written = self.buffer.get(start..).unwrap_or_default();
            progress.absorb(written);
            progress.bytes += written.len();
            self.len = self.buffer.len();
        }
        self.check().map(|()| complete)
    }

    /// Writes bytes as they are.
    #[inline]
    pub fn put(&mut self, bytes: &[u8]) -> &mut Self {
        let room = self.buffer.get_mut(self.len..).and_then(|free| free.get_mut(..bytes.len()));
        match room {
            Some(room) if self.skip.bytes == 0 => {
                room.copy_from_slice(bytes);
                self.len += bytes.len();
            }
            _ => self.put_part(bytes),
        }
        self
    }

    fn put_part(&mut self, bytes: &[u8]) {
        let (skipped, bytes) = bytes.split_at(self.skip.bytes.min(bytes.len()));
        self.skip.absorb(skipped);
        self.skip.bytes -= skipped.len();
        for (slot, &byte) in self.buffer.iter_mut().skip(self.len).zip(bytes) {
            *slot = byte;
        }
        self.len = self.len.saturating_add(bytes.len());
    }

    /// Writes one byte as it is.
    #[inline]
    pub fn put_u8(&mut self, byte: u8) -> &mut Self {
        self.put(&[byte])
    }

    /// Writes a length or count in its shortest form.
    #[inline]
    pub fn put_length(&mut self, len: usize) -> &mut Self {
        if len < 0x80 { self.put_u8(len as u8) } else { self.put_long_length(len) }
    }

    fn put_long_length(&mut self, len: usize) -> &mut Self {
        let Ok(len) = u32::try_from(len) else {
            self.fail(ErrorKind::InvalidLength(0x85));
            return self;
        };
        let zeros = (len.leading_zeros() / 8) as usize;
        self.put_u8(0x84 - zeros as u8).put(len.to_be_bytes().get(zeros..).unwrap_or_default())
    }

    /// Writes the length of `bytes`, then `bytes`.
    pub fn put_octets(&mut self, bytes: &[u8]) -> &mut Self {
        self.put_length(bytes.len()).put(bytes)
    }

    /// Writes a value.
    #[inline]
    pub fn value(&mut self, value: impl ToData) -> &mut Self {
        value.to_data(self);
        self
    }

    /// Starts an array. Its `len` elements must follow.
    pub fn array(&mut self, len: usize) -> &mut Self {
        self.container(Type::Array, len)
    }

    /// Writes an array with its elements.
    pub fn array_of<I>(&mut self, elements: I) -> &mut Self
    where
        I: IntoIterator<Item: ToData, IntoIter: ExactSizeIterator>,
    {
        let elements = elements.into_iter();
        self.array(elements.len());
        elements.for_each(|element| element.to_data(self));
        self
    }

    /// Starts a structure. Its `len` elements must follow.
    pub fn structure(&mut self, len: usize) -> &mut Self {
        self.container(Type::Structure, len)
    }

    /// Writes a compact array. `rows` writes ordinary values, each of the type that `description`
    /// gives, and runs twice: first to measure and check them. Values of another type are a fault,
    /// [`ErrorKind::RowType`].
    pub fn compact_array(
        &mut self,
        description: Description<'_>,
        rows: impl Fn(&mut Writer<'_>),
    ) -> &mut Self {
        if self.packed {
            self.fail(ErrorKind::UnknownType(Type::CompactArray.tag()));
        }
        let mut trial = Writer::new(&mut []);
        trial.packed(&rows);
        // Rows that were put as bytes have no shape to check.
        if trial.fault.is_none() && !trial.shape.is_rows_of(description) {
            self.fail(ErrorKind::RowType);
        }
        let len = trial.len;
        self.tag(Type::CompactArray).put(description.as_bytes()).put_length(len).packed(&rows)
    }

    /// Runs `write` with tags and element counts left out, as in the contents of a compact array.
    pub fn packed(&mut self, write: impl FnOnce(&mut Writer<'_>)) -> &mut Self {
        let before = core::mem::replace(&mut self.packed, true);
        write(self);
        self.packed = before;
        self
    }

    pub(crate) const fn is_packed(&self) -> bool {
        self.packed
    }

    #[inline]
    pub(crate) fn tag(&mut self, ty: Type) -> &mut Self {
        if self.packed { self.leave_out(ty, 0) } else { self.put_u8(ty.tag()) }
    }

    fn leave_out(&mut self, ty: Type, len: usize) -> &mut Self {
        self.shape.note(ty, narrow(len));
        self
    }

    // Firmware has many callers and little room, and a host has many values.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(crate) fn scalar(&mut self, ty: Type, bytes: &[u8]) {
        self.tag(ty).put(bytes);
    }

    pub(crate) fn string(&mut self, ty: Type, bytes: &[u8]) {
        self.tag(ty).put_octets(bytes);
    }

    pub(crate) fn container(&mut self, ty: Type, len: usize) -> &mut Self {
        if self.packed { self.leave_out(ty, len) } else { self.put_u8(ty.tag()).put_length(len) }
    }
}
