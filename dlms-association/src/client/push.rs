//! Receiving notifications outside any association.

use core::fmt;

use dlms_core::Writer;
use dlms_core::apdu::{CipherForm, GeneralBlock, tag};
use dlms_security::{
    Cipher, Envelope, KeyKind, Protection, ReplayCheck, ReplayGuard, SystemTitle, danger,
};

use super::buffer::{put, room};
use super::exchange::MAX_EMPTY_BLOCKS;
use super::{Buffer, Error, Notification};

/// The keys of the meters that push, and what is remembered of their counters.
pub trait PushKeys {
    /// The key of this `kind` and the replay guard for the meter that a message names as `sender`,
    /// with its system title. Only the general forms name one. Nothing has been verified yet, so
    /// an unknown sender should cost no memory.
    fn find(
        &mut self,
        sender: Option<SystemTitle>,
        kind: KeyKind,
    ) -> Option<(SystemTitle, &Cipher, &mut dyn ReplayCheck)>;
}

/// No keys, for a receiver of plain messages.
impl PushKeys for () {
    fn find(
        &mut self,
        _: Option<SystemTitle>,
        _: KeyKind,
    ) -> Option<(SystemTitle, &Cipher, &mut dyn ReplayCheck)> {
        None
    }
}

/// One meter.
impl PushKeys for (SystemTitle, Cipher, ReplayGuard) {
    fn find(
        &mut self,
        _: Option<SystemTitle>,
        _: KeyKind,
    ) -> Option<(SystemTitle, &Cipher, &mut dyn ReplayCheck)> {
        Some((self.0, &self.1, &mut self.2))
    }
}

/// Which messages a [`PushReceiver`] hands over. [`Notification::authenticated`] tells of each
/// whether a tag vouches for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trust {
    /// Only those whose tag verifies and whose counter is new.
    #[default]
    Authenticated,
    /// Also those that have no tag: plain ones, and those that are only encrypted. Anybody can
    /// forge them. A tag that is there must verify.
    AlsoUntagged,
    /// All, with no look at tags or counters, for a reader that has the encryption key alone.
    SkipAuthentication,
}

/// Joins, deciphers and checks the notifications of one link.
///
/// ```
/// use dlms_association::client::{PushReceiver, Trust};
///
/// let mut receiver = PushReceiver::new([0; 256], Trust::AlsoUntagged);
/// let push = receiver.receive(b"\x0F\x00\x00\x00\x01\x00\x12\x08\xFC", &mut ())?.unwrap();
/// assert_eq!((push.value.decode(), push.authenticated), (Ok(2300u16), false));
/// # Ok::<(), dlms_association::client::Error>(())
/// ```
pub struct PushReceiver<B> {
    buffer: B,
    trust: Trust,
    limit: usize,
    joined: usize,
    /// The number of the last general block joined.
    received: u16,
    empty_blocks: u8,
    /// The number of our last acknowledgement, and whether another is due.
    sent: u16,
    acknowledgement_due: bool,
}

impl<B: Buffer> PushReceiver<B> {
    /// A receiver of messages up to 64 KiB, as far as `buffer` holds them.
    pub const fn new(buffer: B, trust: Trust) -> Self {
        let (joined, received, empty_blocks, sent, acknowledgement_due) = (0, 0, 0, 0, false);
        Self {
            buffer,
            trust,
            limit: 1 << 16,
            joined,
            received,
            empty_blocks,
            sent,
            acknowledgement_due,
        }
    }

    /// Sets the size of the largest message.
    #[must_use]
    pub const fn with_max_message_len(mut self, len: usize) -> Self {
        self.limit = len;
        self
    }

    /// Takes one APDU. Returns the notification that it is or completes.
    ///
    /// # Errors
    ///
    /// If the message is dropped. The receiver is then ready for the next.
    pub fn receive(
        &mut self,
        apdu: &[u8],
        keys: &mut dyn PushKeys,
    ) -> Result<Option<Notification<'_>>, Error> {
        let (start, len) = if apdu.first() == Some(&tag::GENERAL_BLOCK_TRANSFER) {
            match self.join(apdu).inspect_err(|_| self.reset())? {
                Some(len) => (0, len),
                None => return Ok(None),
            }
        } else if apdu.len() > self.limit {
            return Err(Error::TooLong { limit: self.limit });
        } else {
            (self.joined, put(&mut self.buffer, self.joined, apdu)?.len())
        };
        open(&mut room(&mut self.buffer, start + len)?[start..], self.trust, keys).map(Some)
    }

    /// The acknowledgement that a meter waits for between windows of general blocks. On a one-way
    /// link, leave it.
    pub fn poll_transmit(&mut self) -> Option<[u8; 7]> {
        core::mem::take(&mut self.acknowledgement_due).then(|| {
            self.sent = self.sent.wrapping_add(1);
            let (number, acknowledged, window) =
                (self.sent, self.received, GeneralBlock::MAX_WINDOW);
            let mut bytes = [0; 7];
            GeneralBlock { last: true, streaming: false, window, number, acknowledged, data: &[] }
                .encode(&mut Writer::new(&mut bytes));
            bytes
        })
    }

    /// Whether it holds the blocks of an unfinished message.
    pub const fn is_joining(&self) -> bool {
        self.received > 0
    }

    /// Drops the blocks of an unfinished message. Call it after damage or a long silence: blocks
    /// carry nothing that tells two messages apart.
    pub fn reset(&mut self) {
        (self.joined, self.received, self.empty_blocks) = (0, 0, 0);
    }

    fn join(&mut self, apdu: &[u8]) -> Result<Option<usize>, Error> {
        let block = GeneralBlock::parse(apdu)?;
        self.acknowledgement_due = !block.streaming && !block.last;
        if block.number == 1 {
            self.reset();
            self.sent = block.acknowledged;
        }
        let held = self.buffer.as_ref().get(..self.joined).unwrap_or_default();
        if block.number == self.received && held.ends_with(block.data) {
            return Ok(None);
        }
        let (expected, found) = (u32::from(self.received) + 1, block.number.into());
        self.empty_blocks += u8::from(block.data.is_empty());
        if found != expected {
            return Err(Error::BlockNumber { expected, found });
        } else if self.empty_blocks > MAX_EMPTY_BLOCKS {
            return Err(Error::Stalled);
        } else if self.joined + block.data.len() > self.limit {
            return Err(Error::TooLong { limit: self.limit });
        }
        self.joined += put(&mut self.buffer, self.joined, block.data)?.len();
        self.received = block.number;
        let whole = block.last.then_some(self.joined);
        Ok(whole.inspect(|_| self.reset()))
    }
}

fn open<'a>(
    bytes: &'a mut [u8],
    trust: Trust,
    keys: &mut dyn PushKeys,
) -> Result<Notification<'a>, Error> {
    if bytes.first().copied().and_then(CipherForm::from_tag).is_none() {
        let notification = Notification::parse(bytes, None, false)?;
        return (trust != Trust::Authenticated).then_some(notification).ok_or(Error::Unprotected);
    }
    let envelope = Envelope::parse(bytes)?;
    let header = envelope.header();
    let (sender, cipher, guard) = keys
        .find(header.system_title(), header.key_kind())
        .ok_or(if header.system_title().is_some() { Error::NoKey } else { Error::NoSystemTitle })?;
    let opened = match trust {
        Trust::Authenticated => envelope.open(cipher, sender, Protection::Authenticated, guard),
        Trust::AlsoUntagged => envelope.open(cipher, sender, header.protection(), guard),
        Trust::SkipAuthentication => danger::open_without_authentication(envelope, cipher, sender),
    }?;
    let authenticated = opened.is_authenticated();
    Notification::parse(opened.plaintext(), Some(sender), authenticated)
        .map_err(|error| if authenticated { error } else { dlms_security::Error::Garbled.into() })
}

impl<B> fmt::Debug for PushReceiver<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut receiver = f.debug_struct("PushReceiver");
        receiver.field("trust", &self.trust).field("joined", &self.joined).finish_non_exhaustive()
    }
}
