//! The LLC of IEC 61334-4-32.

use dlms_core::Instant;
use dlms_core::llc432::Header;
use dlms_hdlc::Buffer;

use super::link::{Sealed, Step, Turn};
use super::{Output, Packet};

/// The link of PRIME: whole packets, which a modem delivers and sends. The modem knows which were
/// sent to all nodes; give those to [`Port::receive_broadcast`](super::Port::receive_broadcast).
///
/// A reply repeats the control byte of its request. Packets for other logical devices are dropped.
#[derive(Clone, Debug)]
pub struct Llc432 {
    /// The header of the last request.
    request: Header,
    turn: Turn,
}

impl Llc432 {
    /// The logical device at `address`.
    pub const fn new(address: u8) -> Self {
        Self { request: Header::new(0, address), turn: Turn::Idle }
    }

    fn handle_packet(&mut self, packet: &[u8], broadcast: bool, inbox: &mut [u8]) -> usize {
        if !self.turn.is_idle() {
            return 0;
        }
        if let Ok((header, apdu)) = Header::split(packet)
            && header.destination == self.request.destination
        {
            inbox.write_at(0, apdu);
            self.request = header;
            self.turn = Turn::arrived(header.source.into(), apdu.len(), broadcast, inbox);
        }
        packet.len()
    }
}

impl Sealed for Llc432 {
    fn receive(&mut self, _: Instant, bytes: &[u8], inbox: &mut [u8]) -> usize {
        self.handle_packet(bytes, false, inbox)
    }

    fn receive_broadcast(&mut self, packet: &[u8], inbox: &mut [u8]) -> usize {
        self.handle_packet(packet, true, inbox)
    }

    fn poll(&mut self, _: Instant, _: &mut [u8]) -> Option<Step> {
        self.turn.poll()
    }

    fn answer(&mut self, len: Option<usize>) {
        self.turn.answer(len);
    }

    fn output<'a>(&'a mut self, _: Instant, outbox: &'a [u8]) -> Option<Output<'a>> {
        let apdu = self.turn.take(outbox)?;
        Some(Output::Transmit(Packet::headed(self.request.reply().to_bytes(), apdu)))
    }

    fn push<'a>(&self, client: u16, apdu: &'a [u8], index: usize) -> Option<Packet<'a>> {
        let header = Header::new(self.request.destination, client.try_into().ok()?);
        (index == 0).then(|| Packet::headed(header.to_bytes(), apdu))
    }

    fn reset(&mut self) {
        self.turn = Turn::Idle;
    }
}
