//! A link whose kind is chosen at run time.

use dlms_core::Instant;

use super::link::{Sealed, Step};
use super::{Hdlc, Llc432, Optical, Output, Packet, Wrapper};

/// Any of the links. A device with ports of several kinds then has the code of a
/// [`Port`](super::Port) only once.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "there is no heap to box them on")]
pub enum AnyLink<F> {
    /// HDLC.
    Hdlc(Hdlc<F>),
    /// The mode E opening, and then HDLC.
    Optical(Optical<F>),
    /// IEC 61334-4-32.
    Llc432(Llc432),
    /// The wrapper.
    Wrapper(Wrapper),
}

macro_rules! each {
    ($any:expr, $link:ident => $body:expr) => {
        match $any {
            AnyLink::Hdlc($link) => $body,
            AnyLink::Optical($link) => $body,
            AnyLink::Llc432($link) => $body,
            AnyLink::Wrapper($link) => $body,
        }
    };
}

impl<F: AsRef<[u8]> + AsMut<[u8]>> Sealed for AnyLink<F> {
    fn receive(&mut self, now: Instant, bytes: &[u8], inbox: &mut [u8]) -> usize {
        each!(self, link => link.receive(now, bytes, inbox))
    }

    fn receive_broadcast(&mut self, packet: &[u8], inbox: &mut [u8]) -> usize {
        each!(self, link => link.receive_broadcast(packet, inbox))
    }

    fn poll(&mut self, now: Instant, inbox: &mut [u8]) -> Option<Step> {
        each!(self, link => link.poll(now, inbox))
    }

    fn answer(&mut self, len: Option<usize>) {
        each!(self, link => link.answer(len));
    }

    fn output<'a>(&'a mut self, now: Instant, outbox: &'a [u8]) -> Option<Output<'a>> {
        each!(self, link => link.output(now, outbox))
    }

    fn push<'a>(&self, client: u16, apdu: &'a [u8], index: usize) -> Option<Packet<'a>> {
        each!(self, link => link.push(client, apdu, index))
    }

    fn disconnect(&mut self) {
        each!(self, link => link.disconnect());
    }

    fn reset(&mut self) {
        each!(self, link => link.reset());
    }

    fn deadline(&self) -> Option<Instant> {
        each!(self, link => link.deadline())
    }
}
