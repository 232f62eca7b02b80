//! What a server tells its caller.

use crate::{Address, RejectReason};

/// What happened at a [`Server`](super::Server).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// A client opened the link. To refuse it, [`close`](super::Server::close) at once.
    #[non_exhaustive]
    Connected {
        /// The client's address.
        client: Address,
    },
    /// A request has arrived, and the outbox is free for its answer.
    Message {
        /// The APDU is `inbox[..len]`, until the next frame is received.
        len: usize,
    },
    /// A request did not fit the inbox and was dropped. It can be answered like any other.
    TooLong,
    /// The client has acknowledged the whole message, so the outbox is free.
    ///
    /// Most clients acknowledge a response only with their next request.
    Sent,
    /// A message has arrived in a UI frame, with or without a link. The link does not answer it.
    #[non_exhaustive]
    Unconfirmed {
        /// The sender, which need not be the connected client.
        client: Address,
        /// Whether it was sent to all stations, in which case nothing may answer it.
        broadcast: bool,
        /// The APDU is `inbox[..len]`, until the next frame is received.
        len: usize,
    },
    /// The link has closed. Any message under way is dropped, and both buffers are free.
    Closed(CloseReason),
}

/// Why a server's link closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CloseReason {
    /// The client sent DISC.
    #[error("the client disconnected")]
    Disconnected,
    /// The client sent SNRM again. [`Event::Connected`] follows unless its parameters are bad.
    #[error("the client opened the link anew")]
    Restarted,
    /// The client was silent for the inactivity timeout.
    #[error("the client was silent for too long")]
    Inactivity,
    /// The server answered a frame with FRMR.
    #[error("a frame from the client was rejected: {0}")]
    Rejected(RejectReason),
    /// The outbox was shorter than the length given to [`send`](super::Server::send).
    #[error("the send buffer is shorter than the message")]
    OutboxTooShort,
}
