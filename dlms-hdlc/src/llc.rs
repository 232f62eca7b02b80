//! The LLC header in front of an APDU.

/// The three bytes that start the first frame of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Llc {
    /// `E6 E6 00`, from a client.
    Command,
    /// `E6 E7 00`, from a server.
    Response,
    /// `FF E6 00`, from a client to every station.
    Broadcast,
}

impl Llc {
    /// The size of the header.
    pub const LEN: usize = 3;

    /// The header on the wire.
    pub const fn as_bytes(self) -> &'static [u8; Self::LEN] {
        match self {
            Self::Command => &[0xE6, 0xE6, 0x00],
            Self::Response => &[0xE6, 0xE7, 0x00],
            Self::Broadcast => &[0xFF, 0xE6, 0x00],
        }
    }

    /// Splits one header off the front of `bytes`.
    pub const fn parse_prefix(bytes: &[u8]) -> Option<(Self, &[u8])> {
        match bytes {
            [0xE6, 0xE6, 0x00, rest @ ..] => Some((Self::Command, rest)),
            [0xE6, 0xE7, 0x00, rest @ ..] => Some((Self::Response, rest)),
            [0xFF, 0xE6, 0x00, rest @ ..] => Some((Self::Broadcast, rest)),
            _ => None,
        }
    }

    /// Removes every header from the front of `bytes`: meters send one, two or none.
    ///
    /// No APDU has the tag `E6` or `FF`, so this never takes a part of one. Some meters put several
    /// APDUs in one message, each with its header; call this again on what follows each APDU.
    pub const fn strip(mut bytes: &[u8]) -> &[u8] {
        while let Some((_, rest)) = Self::parse_prefix(bytes) {
            bytes = rest;
        }
        bytes
    }
}
