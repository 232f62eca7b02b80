//! The LLC header of IEC 61334-4-32, which carries DLMS over PRIME and S-FSK power lines.

use crate::{Error, Layer, Writer, parse};

/// The three bytes before an APDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Header {
    /// The control byte; [`DATA`](Self::DATA) for an APDU.
    pub control: u8,
    /// The address of the client or logical device that is to receive the APDU.
    pub destination: u8,
    /// The sender's address.
    pub source: u8,
}

impl Header {
    /// The size of the header.
    pub const LEN: usize = 3;
    /// The control byte of a DL-Data request.
    pub const DATA: u8 = 0x90;

    /// The header of an APDU from `source` to `destination`.
    pub const fn new(source: u8, destination: u8) -> Self {
        Self { control: Self::DATA, destination, source }
    }

    /// The header of the reply.
    #[must_use]
    pub const fn reply(self) -> Self {
        Self { destination: self.source, source: self.destination, ..self }
    }

    /// Splits a whole packet into its header and its APDU.
    ///
    /// # Errors
    ///
    /// If the packet is shorter than a header.
    pub fn split(packet: &[u8]) -> Result<(Self, &[u8]), Error> {
        let ([control, destination, source], apdu) =
            parse::run_prefix(Layer::Llc432, packet, parse::bytes)?;
        Ok((Self { control, destination, source }, apdu))
    }

    /// The encoding.
    pub const fn to_bytes(self) -> [u8; Self::LEN] {
        [self.control, self.destination, self.source]
    }

    /// Writes the header.
    pub fn encode(&self, writer: &mut Writer<'_>) {
        writer.put(&self.to_bytes());
    }
}
