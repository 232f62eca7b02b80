//! What comes out of a port.

use dlms_hdlc::Transmit;
use dlms_hdlc::mode_e::{BaudRate, CharacterFormat};

use crate::server::Event;

/// What the caller of [`Port::poll`](super::Port::poll) is to do or know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Output<'a> {
    /// Send this: one frame, datagram or packet.
    Transmit(Packet<'a>),
    /// Something happened to the association.
    Event(Event),
    /// Set the optical port, once all that was written has left it.
    #[non_exhaustive]
    Configure {
        /// The speed.
        baud_rate: BaudRate,
        /// The bits of a character.
        format: CharacterFormat,
    },
    /// Close the connection: it does not carry the wrapper, or is out of step. The port takes
    /// nothing more until it is [reset](super::Port::reset).
    Close,
}

/// Bytes to send, in up to three pieces so that nothing is copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Packet<'a>(Pieces<'a>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Pieces<'a> {
    Frame(Transmit<'a>),
    Headed { header: [u8; 8], header_len: u8, body: &'a [u8] },
}

impl<'a> Packet<'a> {
    pub(super) const fn frame(frame: Transmit<'a>) -> Self {
        Self(Pieces::Frame(frame))
    }

    pub(super) fn headed<const N: usize>(bytes: [u8; N], body: &'a [u8]) -> Self {
        let header = core::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
        Self(Pieces::Headed { header, header_len: N as u8, body })
    }

    /// The pieces, in order. Any may be empty.
    pub fn parts(&self) -> [&[u8]; 3] {
        match &self.0 {
            Pieces::Frame(frame) => frame.parts(),
            Pieces::Headed { header, header_len, body } => {
                [header.get(..usize::from(*header_len)).unwrap_or_default(), body, &[]]
            }
        }
    }

    /// The bytes, one at a time.
    pub fn bytes(&self) -> impl Iterator<Item = u8> {
        self.parts().into_iter().flatten().copied()
    }

    /// The bytes.
    #[cfg(feature = "alloc")]
    pub fn to_vec(&self) -> alloc::vec::Vec<u8> {
        self.parts().concat()
    }
}
