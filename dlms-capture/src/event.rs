//! What a decoder finds.

use std::fmt;

use dlms_core::Data;
use dlms_core::wrapper::Header;
use dlms_hdlc::{Frame, FrameError, Loss};

use crate::{MAX_NESTING, MAX_TRANSFER, Message};

/// One finding and its place in the capture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// Where it starts. A message and its faults have the offset of the frame or header that
    /// completes it.
    pub offset: usize,
    /// What was found.
    pub item: Item<'a>,
}

/// What an [`Event`] is about.
#[derive(Clone)]
#[non_exhaustive]
pub enum Item<'a> {
    /// A good HDLC frame.
    #[non_exhaustive]
    Frame {
        /// The frame.
        frame: Frame<'a>,
        /// Whether it is a retransmission, whose content was skipped.
        repeated: bool,
    },
    /// A wrapper header.
    Wrapper(Header),
    /// An APDU as it was sent, or the one that blocks join to.
    Message(Message),
    /// A value that stands alone.
    Data(Data<'a>),
    /// Something that could not be read.
    Fault(Fault),
}

/// A frame shows its header alone, since its information may hold a password or a key.
impl fmt::Debug for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Frame { frame, repeated } => (f.debug_struct("Frame"))
                .field("destination", &frame.destination())
                .field("source", &frame.source())
                .field("control", &frame.control())
                .field("repeated", repeated)
                .finish_non_exhaustive(),
            Self::Wrapper(header) => f.debug_tuple("Wrapper").field(header).finish(),
            Self::Message(message) => message.fmt(f),
            Self::Data(data) => f.debug_tuple("Data").field(data).finish(),
            Self::Fault(fault) => f.debug_tuple("Fault").field(fault).finish(),
        }
    }
}

/// Why part of a capture could not be read. It never holds bytes of the capture.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// Bytes that are no good HDLC frame.
    #[error("{size} bytes skipped: {cause}")]
    #[non_exhaustive]
    Damage {
        /// How many.
        size: usize,
        /// What is wrong with them.
        cause: FrameError,
    },
    /// HDLC segments that do not make a message.
    #[error(transparent)]
    Segments(Loss),
    /// A malformed header, APDU or value. The error's offset counts from the start of that.
    #[error(transparent)]
    Malformed(dlms_core::Error),
    /// A block transfer with a block missing.
    #[error("a block transfer was dropped: its block {0} is missing")]
    MissingBlock(u32),
    /// Blocks that join to more than the decoder holds.
    #[error("a block transfer was dropped: it is larger than {MAX_TRANSFER} bytes")]
    TooLong,
    /// Envelopes that nest deeper than the decoder follows.
    #[error("APDUs hold one another more than {MAX_NESTING} levels deep")]
    TooDeep,
    /// A ciphered APDU, and no encryption key was given.
    #[error("the message is ciphered, and no encryption key was given")]
    NoKey,
    /// An APDU under a dedicated key that was neither seen nor given.
    #[error("the message needs the dedicated key, and the AARQ that carries it was not read")]
    NoDedicatedKey,
    /// A ciphered APDU whose sender's system title was neither seen nor given.
    #[error("the sender's system title is needed, and no AARQ or AARE gave it")]
    NoSystemTitle,
    /// A `general-ciphering` APDU, whose content is not opened.
    #[error("the content of general-ciphering is not opened")]
    GeneralCiphering,
    /// An envelope that does not open.
    #[error(transparent)]
    Security(dlms_security::Error),
}
