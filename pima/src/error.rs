//! Why bytes are no packet, and why a packet cannot be made.

/// Why bytes are no packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PacketError {
    /// They do not start with `AA 55`.
    #[error("no packet starts here: the preamble AA 55 is missing")]
    NoPreamble,
    /// They end before the packet does.
    #[error("the packet is cut short")]
    Truncated,
    /// More bytes follow the packet.
    #[error("bytes follow the packet")]
    TrailingBytes,
    /// This byte of the identifier is not two decimal digits.
    #[error("bad BCD digit in the identifier: byte {0:02X}")]
    IdentifierDigit(u8),
    /// This byte of a standard register's value is not two decimal digits.
    #[error("bad BCD digit in the value: byte {0:02X}")]
    ValueDigit(u8),
    /// The length field, given here, is below 2.
    #[error("a length of {0} leaves no room for the scope and the index")]
    Length(u8),
    /// A standard register has this many bytes of data, so its scale is unknown.
    #[error("a standard register has 3 bytes of data, not {0}")]
    ValueLength(u8),
    /// The CRC does not fit the bytes.
    #[error("bad CRC: the packet has {received:04X}, its bytes give {computed:04X}")]
    Crc {
        /// The CRC in the packet.
        received: u16,
        /// The CRC of the bytes before it.
        computed: u16,
    },
}

/// Why a packet cannot be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum EncodeError {
    /// The number does not fit an identifier.
    #[error("an identifier has ten digits at most")]
    IdentifierTooLarge,
    /// The value does not fit a standard register.
    #[error("a standard register holds six digits at most")]
    ValueTooLarge,
    /// The data does not fit the length field.
    #[error("a packet holds 253 bytes of data at most")]
    DataTooLong,
    /// The scope and index are a standard register's, but the data is not.
    #[error("the data of a standard register must be 3 bytes of BCD")]
    NotAReading,
    /// The buffer is shorter than the packet.
    #[error("the buffer is too small for the packet")]
    BufferTooSmall,
}
