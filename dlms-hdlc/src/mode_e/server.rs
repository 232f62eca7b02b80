//! The opening, as the meter does it.

use core::time::Duration;

use dlms_core::Instant;

use super::action::{MAX_REACTION, REACTION, TIMEOUT};
use super::message::{ACK, Line, check_device_address, selection};
use super::{Action, BaudRate, CharacterFormat, Error, Identification};

/// Lets the last stop bit leave, and still switches well before the client's first frame.
const DRAIN: Duration = Duration::from_millis(10);

/// The meter's side of the opening. See [the module](super).
///
/// After [`Action::Ready`], give the port's bytes to the HDLC link. Call
/// [`restart`](Self::restart) once that has closed and its last frame has left, or when no client
/// has connected within the inactivity timeout.
#[derive(Clone, Debug)]
pub struct Server {
    identification: Identification,
    /// The device address without leading zeros, padded with NUL.
    address: [u8; 32],
    confirmation: [u8; 6],
    state: State,
    /// When the state's step is due.
    at: Instant,
    line: Line,
    last_heard: Instant,
}

/// Named after the step that is next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Configure,
    Listen,
    Identify,
    AwaitSelection,
    Refuse,
    Switch(BaudRate),
    Confirm(BaudRate),
    Binary(BaudRate),
    Ready(BaudRate),
    Done,
}

impl Server {
    /// A meter that answers requests which name no device address.
    pub const fn new(identification: Identification) -> Self {
        Self {
            identification,
            address: [0; 32],
            confirmation: [0; 6],
            state: State::Configure,
            at: Instant::ZERO,
            line: Line::EMPTY,
            last_heard: Instant::ZERO,
        }
    }

    /// Also answers requests for this address. Leading zeros do not count.
    pub fn with_device_address(mut self, address: impl AsRef<[u8]>) -> Result<Self, Error> {
        let address = address.as_ref();
        check_device_address(address)?;
        self.address = [0; 32];
        let significant = address.iter().copied().skip_while(|&byte| byte == b'0');
        self.address.iter_mut().zip(significant).for_each(|(slot, byte)| *slot = byte);
        Ok(self)
    }

    /// Goes back to 300 Bd and waits for a request.
    pub const fn restart(&mut self) {
        self.state = State::Configure;
        self.at = Instant::ZERO;
        self.line = Line::EMPTY;
    }

    /// Whether the opening is over, so that the port's bytes belong to HDLC.
    pub fn is_open(&self) -> bool {
        self.state == State::Done
    }

    /// Takes bytes from the port. Noise, echoes and requests for other meters are skipped.
    pub fn receive(&mut self, now: Instant, bytes: &[u8]) {
        for &byte in bytes {
            if now > core::mem::replace(&mut self.last_heard, now) + MAX_REACTION {
                self.line = Line::EMPTY;
            }
            let Some(message) = self.line.collect(byte) else { continue };
            let next = match (self.state, message.as_bytes()) {
                (
                    State::Listen | State::AwaitSelection,
                    [b'/', b'?', address @ .., b'!', b'\r', b'\n'],
                ) if self.has_address(address) => State::Identify,
                (State::AwaitSelection, message @ [ACK, _, speed, ..]) => {
                    let offered = self.identification.baud_rate();
                    BaudRate::from_character(*speed)
                        .filter(|&rate| Some(rate) <= offered && message == selection(rate))
                        .map_or(State::Refuse, State::Switch)
                }
                _ => continue,
            };
            self.state = next;
            self.at = if next == State::Refuse { now } else { now + REACTION };
        }
    }

    /// When to poll again, unless only bytes can change anything.
    pub fn deadline(&self) -> Option<Instant> {
        (!matches!(self.state, State::Listen | State::Done)).then_some(self.at)
    }

    /// Whether [`poll`](Self::poll) would return something to send or to configure.
    #[doc(hidden)]
    pub fn has_output(&self, now: Instant) -> bool {
        use State::{Binary, Configure, Confirm, Identify, Switch};
        now >= self.at
            && matches!(self.state, Configure | Identify | Switch(_) | Confirm(_) | Binary(_))
    }

    /// The next thing to do, if it is due at `now`.
    pub fn poll(&mut self, now: Instant) -> Option<Action<'_>> {
        if now < self.at {
            return None;
        }
        let slow = BaudRate::B300;
        let text =
            |baud_rate| Action::Configure { baud_rate, format: CharacterFormat::SevenEvenOne };
        let action;
        (self.state, action) = match self.state {
            State::Listen | State::Done => return None,
            State::Configure => (State::Listen, text(slow)),
            State::Identify => {
                let message = self.identification.as_bytes();
                self.at = now + slow.line_time(message.len()) + TIMEOUT;
                (State::AwaitSelection, Action::Send(message))
            }
            State::AwaitSelection => (State::Listen, Action::Failed(Error::NoSelection)),
            State::Refuse => (State::Listen, Action::Failed(Error::UnsupportedSelection)),
            State::Switch(rate) => (State::Confirm(rate), text(rate)),
            State::Confirm(rate) => {
                self.confirmation = selection(rate);
                self.at = now + rate.line_time(self.confirmation.len()) + DRAIN;
                (State::Binary(rate), Action::Send(&self.confirmation))
            }
            State::Binary(baud_rate) => {
                let format = CharacterFormat::EightNoneOne;
                (State::Ready(baud_rate), Action::Configure { baud_rate, format })
            }
            State::Ready(rate) => (State::Done, Action::Ready(rate)),
        };
        Some(action)
    }

    fn has_address(&self, requested: &[u8]) -> bool {
        let own = self.address.iter().take_while(|&&byte| byte != 0);
        requested.is_empty() || requested.iter().skip_while(|&&byte| byte == b'0').eq(own)
    }
}
