//! What a port asks of its link.

use dlms_core::Instant;

use super::{Output, Packet};

/// A link that a [`Port`](super::Port) can serve. The trait is sealed.
pub trait Link: Sealed {}

impl<T: Sealed> Link for T {}

/// What a link has for its port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// A request is in the inbox, and the outbox is free for the answer.
    Request { client: u16, len: usize },
    /// A request did not fit the inbox, and the outbox is free for the answer.
    TooLong { client: u16 },
    /// A request that cannot be answered is in the inbox. The outbox may be in use.
    Unconfirmed { client: u16, len: usize },
    /// A client has opened the link.
    Connected { client: u16 },
    /// The outbox is free again.
    Sent,
    /// The link has closed.
    Closed,
    /// [`Sealed::output`] has something.
    Output,
}

pub trait Sealed {
    /// Takes as many bytes as it can, and at least one after `poll` has returned `None`.
    fn receive(&mut self, now: Instant, bytes: &[u8], inbox: &mut [u8]) -> usize;

    /// A link that tells broadcasts by their address, or has none, drops the packet.
    fn receive_broadcast(&mut self, packet: &[u8], _inbox: &mut [u8]) -> usize {
        packet.len()
    }

    fn poll(&mut self, now: Instant, inbox: &mut [u8]) -> Option<Step>;

    /// Sends the start of the outbox, or says that there is nothing to send.
    fn answer(&mut self, len: Option<usize>);

    fn output<'a>(&'a mut self, now: Instant, outbox: &'a [u8]) -> Option<Output<'a>>;

    /// One of the packets that carry a message that no request asked for, if the link can carry it.
    fn push<'a>(&self, client: u16, apdu: &'a [u8], index: usize) -> Option<Packet<'a>>;

    /// Drops the client's connection, if the link has such a thing.
    fn disconnect(&mut self) {}

    /// Forgets everything that was under way.
    fn reset(&mut self);

    fn deadline(&self) -> Option<Instant> {
        None
    }
}

/// The part that links without a connection share: a whole request in, whole answers out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Turn {
    Idle,
    Arrived(Step),
    Sending(usize),
}

impl Turn {
    pub(super) const fn is_idle(&self) -> bool {
        matches!(self, Self::Idle)
    }

    pub(super) fn poll(&mut self) -> Option<Step> {
        match *self {
            Self::Idle => None,
            Self::Sending(_) => Some(Step::Output),
            Self::Arrived(step) => {
                *self = Self::Idle;
                Some(step)
            }
        }
    }

    pub(super) fn answer(&mut self, len: Option<usize>) {
        *self = len.map_or(Self::Idle, Self::Sending);
    }

    pub(super) fn take<'a>(&mut self, outbox: &'a [u8]) -> Option<&'a [u8]> {
        let Self::Sending(len) = *self else { return None };
        *self = Self::Arrived(Step::Sent);
        outbox.get(..len)
    }

    /// The turn for an APDU of `len` bytes that was copied to `inbox` if it fits.
    pub(super) const fn arrived(client: u16, len: usize, broadcast: bool, inbox: &[u8]) -> Self {
        match (len <= inbox.len(), broadcast) {
            (true, false) => Self::Arrived(Step::Request { client, len }),
            (true, true) => Self::Arrived(Step::Unconfirmed { client, len }),
            (false, false) => Self::Arrived(Step::TooLong { client }),
            (false, true) => Self::Idle,
        }
    }
}

/// The earlier of two deadlines.
#[inline(never)]
pub(super) fn earliest(a: Option<Instant>, b: Option<Instant>) -> Option<Instant> {
    if a.is_none() || b.is_some() && b < a { b } else { a }
}
