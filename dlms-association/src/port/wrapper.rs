//! The wrapper of IEC 62056-47.

use dlms_core::Instant;
use dlms_core::wrapper::Header;
use dlms_hdlc::Buffer;

use super::link::{Sealed, Step, Turn};
use super::{Output, Packet};

/// The wrapper, over TCP or UDP. Messages for other logical devices are dropped, as the standard
/// says.
#[derive(Clone, Debug)]
pub struct Wrapper {
    address: u16,
    datagrams: bool,
    header: [u8; Header::LEN],
    /// How much of the message has arrived, with its header.
    arrived: usize,
    client: u16,
    turn: Turn,
    /// Set when a stream goes out of step, and then whether the caller has been told.
    broken: Option<bool>,
}

impl Wrapper {
    /// The logical device at `address`, on one TCP connection.
    pub const fn stream(address: u16) -> Self {
        let header = [0; Header::LEN];
        Self {
            address,
            datagrams: false,
            header,
            arrived: 0,
            client: 0,
            turn: Turn::Idle,
            broken: None,
        }
    }

    /// The logical device at `address`, for the datagrams of one UDP peer. One that is not exactly
    /// one message is dropped.
    pub const fn datagrams(address: u16) -> Self {
        Self { datagrams: true, ..Self::stream(address) }
    }

    fn deliver(&mut self, header: Header, inbox: &[u8]) {
        let broadcast = header.destination == Header::ALL_STATIONS;
        if broadcast || header.destination == self.address {
            self.client = header.source;
            self.turn = Turn::arrived(header.source, header.length.into(), broadcast, inbox);
        }
    }

    fn packet<'a>(&self, client: u16, apdu: &'a [u8]) -> Option<Packet<'a>> {
        Some(Packet::headed(Header::new(self.address, client, apdu).ok()?.to_bytes(), apdu))
    }
}

impl Sealed for Wrapper {
    fn receive(&mut self, _: Instant, bytes: &[u8], inbox: &mut [u8]) -> usize {
        if self.broken.is_some() {
            return bytes.len();
        }
        if !self.turn.is_idle() {
            return 0;
        }
        if self.datagrams {
            if let Ok((header, apdu, [])) = Header::split(bytes) {
                inbox.write_at(0, apdu);
                self.deliver(header, inbox);
            }
            return bytes.len();
        }
        let mut rest = bytes;
        while let (Some(slot), Some((&byte, after))) =
            (self.header.get_mut(self.arrived), rest.split_first())
        {
            (*slot, rest) = (byte, after);
            self.arrived += 1;
        }
        let Some(offset) = self.arrived.checked_sub(Header::LEN) else { return bytes.len() };
        let Ok(header) = Header::parse(&self.header) else {
            self.broken = Some(false);
            return bytes.len();
        };
        let missing = usize::from(header.length) - offset;
        let (part, rest) = rest.split_at(missing.min(rest.len()));
        inbox.write_at(offset, part);
        self.arrived += part.len();
        if part.len() == missing {
            self.arrived = 0;
            self.deliver(header, inbox);
        }
        bytes.len() - rest.len()
    }

    fn poll(&mut self, _: Instant, _: &mut [u8]) -> Option<Step> {
        if self.broken == Some(false) { Some(Step::Output) } else { self.turn.poll() }
    }

    fn answer(&mut self, len: Option<usize>) {
        self.turn.answer(len);
    }

    fn output<'a>(&'a mut self, _: Instant, outbox: &'a [u8]) -> Option<Output<'a>> {
        if let Some(told) = &mut self.broken {
            *told = true;
            self.turn = Turn::Arrived(Step::Closed);
            return Some(Output::Close);
        }
        let apdu = self.turn.take(outbox)?;
        self.packet(self.client, apdu).map(Output::Transmit)
    }

    fn push<'a>(&self, client: u16, apdu: &'a [u8], index: usize) -> Option<Packet<'a>> {
        self.packet(client, apdu).filter(|_| index == 0)
    }

    fn reset(&mut self) {
        *self = Self { datagrams: self.datagrams, ..Self::stream(self.address) };
    }
}
