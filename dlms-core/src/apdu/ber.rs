//! The little of BER (ITU-T X.690) that ACSE needs.

use core::ops::Range;

use super::Reader;
use crate::{ErrorKind, Writer};

pub(super) const INTEGER: u8 = 0x02;
pub(super) const OCTET_STRING: u8 = 0x04;
pub(super) const OBJECT_IDENTIFIER: u8 = 0x06;

/// One tag, length and contents.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub(super) tag: u8,
    pub(super) contents: &'a [u8],
}

impl<'a> Field<'a> {
    fn read(reader: &mut Reader<'a>) -> Self {
        Self { tag: reader.byte(), contents: reader.octets() }
    }

    pub(super) fn refuse(&self, reader: &mut Reader<'a>) {
        reader.fail(self.contents, ErrorKind::InvalidField(self.tag));
    }

    /// The one field inside this one.
    pub(super) fn inner(&self, reader: &mut Reader<'a>) -> Self {
        let outer = reader.jump(self.contents);
        let inner = Self::read(reader);
        if !reader.jump(outer).is_empty() {
            self.refuse(reader);
        }
        inner
    }

    /// The contents of the one field inside this one, which must have `tag`.
    pub(super) fn explicit(&self, tag: u8, reader: &mut Reader<'a>) -> &'a [u8] {
        let inner = self.inner(reader);
        if inner.tag != tag {
            self.refuse(reader);
        }
        inner.contents
    }

    /// `contents` as an integer of one byte, which a zero may precede.
    pub(super) fn small(&self, contents: &[u8], reader: &mut Reader<'a>) -> u8 {
        let ([value] | [0, value]) = contents else {
            self.refuse(reader);
            return 0;
        };
        *value
    }

    pub(super) fn explicit_integer(&self, reader: &mut Reader<'a>) -> u8 {
        self.small(self.explicit(INTEGER, reader), reader)
    }
}

/// The fields of an ACSE APDU, kept so that those with no model here are encoded again.
#[derive(Clone, Copy, Default)]
pub(super) struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    /// Reads a length and the fields within it. Each goes to `visit`, and none may come twice.
    /// All those whose tag numbers are bits of `required` must be present.
    pub(super) fn read(
        reader: &mut Reader<'a>,
        required: u32,
        visit: &mut dyn FnMut(Field<'a>, &mut Reader<'a>),
    ) -> Self {
        let fields = reader.octets();
        let (outer, mut seen) = (reader.jump(fields), 0u32);
        while !reader.rest().is_empty() {
            let next = Field::read(reader);
            let bit = 1 << (next.tag & 0x1F);
            if seen & bit != 0 {
                next.refuse(reader);
            }
            seen |= bit;
            visit(next, reader);
        }
        let missing = required & !seen;
        if missing != 0 {
            reader.fail(fields, ErrorKind::MissingField(0xA0 | missing.trailing_zeros() as u8));
        }
        reader.jump(outer);
        Self(fields)
    }

    /// Writes those whose tag numbers are in `numbers`.
    pub(super) fn copy(&self, numbers: Range<u8>, writer: &mut Writer<'_>) {
        let mut reader = Reader::new(self.0);
        while !reader.rest().is_empty() {
            let Field { tag, contents } = Field::read(&mut reader);
            if numbers.contains(&(tag & 0x1F)) {
                writer.put_u8(tag).put_octets(contents);
            }
        }
    }
}

/// They are no part of an APDU's meaning here.
impl PartialEq for Fields<'_> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Fields<'_> {}

/// They include the password.
impl core::fmt::Debug for Fields<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str("..")
    }
}

/// Writes the length of what `write` produces, then that.
pub(super) fn put_measured(writer: &mut Writer<'_>, write: &dyn Fn(&mut Writer<'_>)) {
    write(writer.put_length(Writer::measure(write)));
}

/// Writes `contents`, if there are any, inside two fields.
pub(super) fn put_explicit(writer: &mut Writer<'_>, outer: u8, inner: u8, contents: Option<&[u8]>) {
    if let Some(contents) = contents {
        put_measured(writer.put_u8(outer), &|writer| _ = writer.put_u8(inner).put_octets(contents));
    }
}
