//! The opening, as the hand-held unit does it.

use core::time::Duration;

use dlms_core::Instant;

use super::action::{MAX_REACTION, REACTION, TIMEOUT};
use super::message::{Line, check_device_address, selection};
use super::{Action, BaudRate, CharacterFormat, Error, Identification};

/// Lets the selection leave a USB adapter, and still switches well before the meter answers.
const DRAIN: Duration = Duration::from_millis(60);

/// More characters than an echo, some noise and an identification come to.
const MAX_CHARACTERS: u8 = 200;

/// The client's side of the opening. It makes one attempt. See [the module](super).
#[derive(Clone, Debug)]
pub struct Client {
    request: Line,
    selection: [u8; 6],
    baud_rate: BaudRate,
    identification: Option<Identification>,
    state: State,
    /// When the state's step is due.
    at: Instant,
    line: Line,
    characters: u8,
    /// Whether anything has come that is not the echo of the request.
    heard: bool,
    /// How many copies of the selection are to come: the meter's, and first perhaps an echo.
    copies: u8,
}

/// Named after the step that is next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Configure,
    Request,
    AwaitIdentification,
    Select,
    Switch,
    AwaitConfirmation,
    Fail(Error),
    Done,
}

impl Client {
    /// An opening for whichever meter is there, at the highest speed that it offers.
    pub fn new() -> Self {
        Self {
            request: Line::request(&[]),
            selection: [0; 6],
            baud_rate: BaudRate::B19200,
            identification: None,
            state: State::Configure,
            at: Instant::ZERO,
            line: Line::EMPTY,
            characters: 0,
            heard: false,
            copies: 1,
        }
    }

    /// Asks for the meter with this address, of at most 32 letters, digits or spaces.
    pub fn with_device_address(mut self, address: impl AsRef<[u8]>) -> Result<Self, Error> {
        let address = address.as_ref();
        check_device_address(address)?;
        self.request = Line::request(address);
        Ok(self)
    }

    /// Selects no more than this speed. Not every meter takes a speed below the one it offers.
    #[must_use]
    pub const fn with_max_baud_rate(mut self, baud_rate: BaudRate) -> Self {
        self.baud_rate = baud_rate;
        self
    }

    /// What the meter said of itself, also when it lacks mode E.
    pub const fn identification(&self) -> Option<&Identification> {
        self.identification.as_ref()
    }

    /// Takes bytes from the port. An echo of the client's own is skipped.
    pub fn receive(&mut self, now: Instant, bytes: &[u8]) {
        for &byte in bytes {
            let message = self.line.collect(byte);
            match self.state {
                State::AwaitIdentification => self.handle_identification(now, message),
                State::Switch | State::AwaitConfirmation
                    if self.copies > 0
                        && message.is_some_and(|message| message.as_bytes() == self.selection) =>
                {
                    self.copies -= 1;
                    if self.copies == 0 && self.state == State::AwaitConfirmation {
                        self.at = now + REACTION;
                    }
                }
                _ => {}
            }
        }
    }

    /// When to poll again, unless the opening is over.
    pub fn deadline(&self) -> Option<Instant> {
        (self.state != State::Done).then_some(self.at)
    }

    /// The next thing to do, if it is due at `now`.
    pub fn poll(&mut self, now: Instant) -> Option<Action<'_>> {
        if now < self.at {
            return None;
        }
        let slow = BaudRate::B300;
        Some(match core::mem::replace(&mut self.state, State::Done) {
            State::Configure => {
                self.state = State::Request;
                Action::Configure { baud_rate: slow, format: CharacterFormat::SevenEvenOne }
            }
            State::Request => {
                self.state = State::AwaitIdentification;
                self.line = Line::EMPTY;
                self.at = now + slow.line_time(self.request.as_bytes().len()) + TIMEOUT;
                Action::Send(self.request.as_bytes())
            }
            State::AwaitIdentification if self.heard => Action::Failed(Error::Identification),
            State::AwaitIdentification => Action::Failed(Error::NoAnswer),
            State::Select => {
                self.state = State::Switch;
                self.at = now + slow.line_time(self.selection.len()) + DRAIN;
                Action::Send(&self.selection)
            }
            // 7E1 and 8N1 characters are equally long, so the confirmation can be read as 8N1. That
            // saves changing the port a second time, just when the first frame is due.
            State::Switch => {
                self.state = State::AwaitConfirmation;
                // Many meters do not confirm. They are given the time that they may take.
                let confirmation = self.baud_rate.line_time(self.selection.len()) + MAX_REACTION;
                self.at = now + if self.copies == 0 { REACTION } else { confirmation };
                Action::Configure {
                    baud_rate: self.baud_rate,
                    format: CharacterFormat::EightNoneOne,
                }
            }
            State::AwaitConfirmation => Action::Ready(self.baud_rate),
            State::Fail(error) => Action::Failed(error),
            State::Done => return None,
        })
    }

    fn handle_identification(&mut self, now: Instant, message: Option<Line>) {
        self.characters += 1;
        self.heard = true;
        self.at = self.at.max(now + MAX_REACTION);
        let outcome = match message {
            _ if self.characters > MAX_CHARACTERS => Err(Error::Identification),
            None => return,
            Some(message) if message == self.request => {
                (self.heard, self.copies) = (false, 2);
                return;
            }
            Some(message) => Identification::parse(message.as_bytes()).and_then(|identification| {
                self.identification = Some(identification);
                let offered = identification.baud_rate().filter(|_| identification.offers_mode_e());
                offered.ok_or(Error::NoModeE)
            }),
        };
        (self.state, self.at) = match outcome {
            Ok(offered) => {
                self.baud_rate = self.baud_rate.min(offered);
                self.selection = selection(self.baud_rate);
                (State::Select, now + REACTION)
            }
            Err(error) => (State::Fail(error), now),
        };
    }
}

impl Default for Client {
    fn default() -> Self {
        Self::new()
    }
}
