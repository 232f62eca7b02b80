//! What a client tells its caller.

use core::fmt;
use core::ops::Range;

use crate::{Address, FrameReject, Limits, Loss};

/// What happened at a [`Client`](super::Client).
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// The link is open, with these limits.
    Connected(Limits),
    /// The meter has acknowledged the whole message, so the outbox is free.
    Sent,
    /// A message has arrived. One that the meter had waiting may come without being asked for.
    Message {
        /// The APDU is `inbox[..len]`, until the next frame is received.
        len: usize,
    },
    /// The meter has pushed a message in UI frames, with or without a link.
    #[non_exhaustive]
    Push {
        /// The APDU is `inbox[range]`, until the next frame is received. It lies behind the part of
        /// a response that has arrived so far.
        range: Range<usize>,
    },
    /// A push was dropped. The link is not affected.
    PushLost(Loss),
    /// The link has closed, as asked.
    Disconnected,
    /// The link has closed or did not open. A message that was not [`Sent`](Self::Sent) may or may
    /// not have reached the meter.
    Failed(Error),
}

/// Why a client's link failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// Nothing answered SNRM.
    #[error(
        "no answer to SNRM from HDLC address {server}: check the server address and its size, \
         the client address, the baud rate and the wiring; an optical port may need mode E"
    )]
    NoAnswer {
        /// The address that was tried.
        server: Address,
    },
    /// Only damaged frames or noise answered SNRM.
    #[error(
        "only garbled bytes in answer to SNRM: check the baud rate and parity, \
         and that no two meters share the address"
    )]
    Garbled,
    /// DM answered SNRM.
    #[error(
        "the meter refused the link (DM): it does not know this client address, \
         is busy with another client, or does not take the proposed frame sizes"
    )]
    Refused,
    /// The UA's parameters cannot be read or used.
    #[error("the meter's UA has unusable HDLC parameters")]
    Parameters,
    /// The meter stopped responding.
    #[error("the meter stopped responding: check the line, or raise the response timeout")]
    NoResponse,
    /// The meter responds, but frames are lost again and again.
    #[error("frames keep getting lost: the line is noisy; try smaller frames or a window of 1")]
    TooManyRetries,
    /// The meter answered RNR for the whole answer timeout.
    #[error("the meter stayed busy (RNR) for too long")]
    Busy,
    /// The meter responded to polls for the whole answer timeout, but with no message.
    #[error("the meter is there but sent no answer: it may have discarded the request")]
    NoMessage,
    /// DM came on an open link.
    #[error("the meter has closed the link (DM): it was idle for too long, or the meter restarted")]
    Dropped,
    /// UA came on an open link, so the meter has reset its counters.
    #[error(
        "the meter restarted the link: an SNRM was repeated, or another client has our address"
    )]
    Restarted,
    /// FRMR came, with this information if it had any.
    #[error("the meter rejected a frame (FRMR){}", Details(.0))]
    Rejected(Option<FrameReject>),
    /// The meter's sequence numbers do not fit ours.
    #[error(
        "the meter's frame numbers are out of step: it restarted, or does not resend lost frames"
    )]
    Sequence,
    /// A message exceeds the inbox or the configured size.
    #[error("the meter's message is larger than the receive buffer or the size limit")]
    TooLong,
    /// The outbox was shorter than the length given to [`send`](super::Client::send).
    #[error("the send buffer is shorter than the message")]
    OutboxTooShort,
}

struct Details<'a>(&'a Option<FrameReject>);

impl fmt::Display for Details<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.map_or(Ok(()), |reject| write!(f, ": {reject}"))
    }
}
