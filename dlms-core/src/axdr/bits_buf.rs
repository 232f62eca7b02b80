//! Owned bit-strings.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::BitString;
use crate::{Data, Error, FromData, ToData, Writer};

/// An owned bit-string.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct BitStringBuf {
    bytes: Box<[u8]>,
    len: usize,
}

impl BitStringBuf {
    /// The bits.
    pub fn as_bits(&self) -> BitString<'_> {
        BitString::checked(&self.bytes, self.len)
    }
}

impl From<BitString<'_>> for BitStringBuf {
    fn from(bits: BitString<'_>) -> Self {
        Self { bytes: bits.as_bytes().into(), len: bits.len() }
    }
}

impl FromIterator<bool> for BitStringBuf {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        let bits: Vec<bool> = bits.into_iter().collect();
        let pack =
            |eight: &[bool]| (0..).zip(eight).map(|(i, &bit)| u8::from(bit) << (7 - i)).sum();
        Self { bytes: bits.chunks(8).map(pack).collect(), len: bits.len() }
    }
}

impl ToData for BitStringBuf {
    fn to_data(&self, writer: &mut Writer<'_>) {
        self.as_bits().to_data(writer);
    }
}

impl FromData<'_> for BitStringBuf {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        data.decode::<BitString<'_>>().map(Self::from)
    }
}
