//! An optical port: the mode E opening of IEC 62056-21, then HDLC.

use core::time::Duration;

use dlms_core::Instant;
use dlms_hdlc::mode_e::{self, Action};

use super::link::{Sealed, Step, earliest};
use super::{Hdlc, Output, Packet};

/// How long the port stays at the agreed speed for a client to connect.
const CONNECT_TIME: Duration = Duration::from_secs(10);
/// How long it stays there once the link has closed, so that a lost UA can be asked for again and
/// a client that has read a counter can come back as another.
const LINGER: Duration = Duration::from_millis(1500);

/// HDLC behind the mode E opening. The port goes back to 300 Bd when no client is connected.
#[derive(Clone, Debug)]
pub struct Optical<F> {
    opening: mode_e::Server,
    hdlc: Hdlc<F>,
    /// When the port goes back, unless a client connects first.
    restart_at: Option<Instant>,
}

impl<F> Optical<F> {
    /// A port that opens with `opening`.
    pub const fn new(opening: mode_e::Server, hdlc: Hdlc<F>) -> Self {
        Self { opening, hdlc, restart_at: None }
    }

    /// The link behind the opening.
    pub const fn hdlc_mut(&mut self) -> &mut Hdlc<F> {
        &mut self.hdlc
    }
}

impl<F: AsRef<[u8]> + AsMut<[u8]>> Sealed for Optical<F> {
    fn receive(&mut self, now: Instant, bytes: &[u8], inbox: &mut [u8]) -> usize {
        if self.opening.is_open() {
            return self.hdlc.receive(now, bytes, inbox);
        }
        self.opening.receive(now, bytes);
        bytes.len()
    }

    fn poll(&mut self, now: Instant, inbox: &mut [u8]) -> Option<Step> {
        if self.restart_at.is_some_and(|at| now >= at) {
            self.reset();
        }
        while !self.opening.is_open() {
            // An action that is an output borrows the opening, so it is taken in `output`.
            if self.opening.has_output(now) {
                return Some(Step::Output);
            }
            if let Action::Ready(_) = self.opening.poll(now)? {
                self.restart_at = Some(now + CONNECT_TIME);
            }
        }
        let step = self.hdlc.poll(now, inbox);
        self.restart_at = match self.hdlc.client() {
            Some(_) => None,
            None => self.restart_at.or(Some(now + LINGER)),
        };
        step
    }

    fn answer(&mut self, len: Option<usize>) {
        self.hdlc.answer(len);
    }

    fn output<'a>(&'a mut self, now: Instant, outbox: &'a [u8]) -> Option<Output<'a>> {
        if self.opening.is_open() {
            return self.hdlc.output(now, outbox);
        }
        match self.opening.poll(now)? {
            Action::Configure { baud_rate, format } => {
                Some(Output::Configure { baud_rate, format })
            }
            Action::Send(bytes) => Some(Output::Transmit(Packet::headed([], bytes))),
            Action::Ready(_) | Action::Failed(_) => None,
        }
    }

    fn push<'a>(&self, client: u16, apdu: &'a [u8], index: usize) -> Option<Packet<'a>> {
        self.hdlc.push(client, apdu, index).filter(|_| self.opening.is_open())
    }

    fn disconnect(&mut self) {
        self.hdlc.disconnect();
    }

    fn reset(&mut self) {
        self.hdlc.reset();
        self.opening.restart();
        self.restart_at = None;
    }

    fn deadline(&self) -> Option<Instant> {
        earliest(earliest(self.opening.deadline(), self.restart_at), self.hdlc.deadline())
    }
}
