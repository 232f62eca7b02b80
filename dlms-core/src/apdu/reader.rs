//! Reading the fields of an APDU one after another.

use crate::parse::{self, Fault, Parsed};
use crate::{Error, ErrorKind, Layer};

/// A place in an APDU, and the first fault on the way to it.
///
/// After a fault there is nothing left to read, and each field comes as a blank that [`run`] never
/// hands over. A `Result` for each field would take three times the code on a microcontroller.
#[derive(Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    fault: Option<Fault>,
}

/// Reads all of `input`.
#[inline]
pub(super) fn run<'a, T>(
    input: &'a [u8],
    read: impl FnOnce(&mut Reader<'a>) -> T,
) -> Result<T, Error> {
    let mut reader = Reader::new(input);
    let value = read(&mut reader);
    reader.finish(input).map(|()| value)
}

impl<'a> Reader<'a> {
    pub(super) const fn new(input: &'a [u8]) -> Self {
        Self { rest: input, fault: None }
    }

    pub(crate) const fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub(super) const fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    /// The fault, if there was one, with its offset in `input`.
    pub(super) fn check(&self, input: &[u8]) -> Result<(), Error> {
        self.fault.as_ref().map_or(Ok(()), |fault| Err(fault.locate(Layer::Apdu, input)))
    }

    fn finish(&mut self, input: &[u8]) -> Result<(), Error> {
        self.take(parse::end, ());
        self.check(input)
    }

    /// Notes a fault at the start of `at`, unless there has been one.
    #[cold]
    pub(crate) fn fail(&mut self, at: &[u8], kind: ErrorKind) {
        self.stop(Fault::new(at, kind));
    }

    #[cold]
    #[inline(never)]
    fn stop(&mut self, fault: Fault) {
        self.fault.get_or_insert(fault);
        self.rest = &[];
    }

    /// Goes on at `part`, which is a part of the same input, and returns what was left before.
    pub(super) fn jump(&mut self, part: &'a [u8]) -> &'a [u8] {
        let part = if self.has_failed() { &[] } else { part };
        core::mem::replace(&mut self.rest, part)
    }

    /// What `parser` finds here, or else `blank`.
    #[inline]
    pub(super) fn take<T>(
        &mut self,
        parser: impl FnOnce(&'a [u8]) -> Parsed<'a, T>,
        blank: T,
    ) -> T {
        match parser(self.rest) {
            Ok((rest, value)) => {
                self.rest = rest;
                value
            }
            Err(error) => {
                self.stop(Fault::of(error, self.rest));
                blank
            }
        }
    }

    /// A big-endian number of up to four bytes.
    pub(super) fn number(&mut self, width: usize) -> u32 {
        self.exactly(width).iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
    }

    pub(crate) fn byte(&mut self) -> u8 {
        self.number(1) as u8
    }

    /// The next `len` bytes, or none.
    pub(super) fn exactly(&mut self, len: usize) -> &'a [u8] {
        self.rest.split_off(..len).unwrap_or_else(|| {
            self.fail(self.rest, ErrorKind::UnexpectedEnd);
            &[]
        })
    }

    /// A length, then that many bytes.
    pub(super) fn octets(&mut self) -> &'a [u8] {
        self.take(parse::octets, &[])
    }
}
