//! What the opening asks of its caller, and the line's settings and timing.

use core::fmt;
use core::time::Duration;

/// The least time between a message and its answer.
pub(super) const REACTION: Duration = Duration::from_millis(200);
/// The most time between a message and its answer, or between two characters.
pub(super) const MAX_REACTION: Duration = Duration::from_millis(1500);
/// The time after which an answer is given up.
pub(super) const TIMEOUT: Duration = Duration::from_millis(2200);

/// What the caller is to do next. None may be skipped, so the set is closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Action<'a> {
    /// Set the port, once all that was written has left it.
    Configure {
        /// The speed.
        baud_rate: BaudRate,
        /// The bits of a character.
        format: CharacterFormat,
    },
    /// Write these bytes.
    Send(&'a [u8]),
    /// The port now carries HDLC, at this speed and 8N1.
    Ready(BaudRate),
    /// The opening failed. A client has stopped; a server is listening again.
    Failed(Error),
}

/// The speeds of IEC 62056-21.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum BaudRate {
    /// 300 Bd, at which every opening starts.
    B300,
    /// 600 Bd.
    B600,
    /// 1200 Bd.
    B1200,
    /// 2400 Bd.
    B2400,
    /// 4800 Bd.
    B4800,
    /// 9600 Bd.
    B9600,
    /// 19 200 Bd.
    B19200,
}

impl BaudRate {
    const ALL: [Self; 7] =
        [Self::B300, Self::B600, Self::B1200, Self::B2400, Self::B4800, Self::B9600, Self::B19200];

    /// The rate of exactly this speed.
    pub fn from_bits_per_second(speed: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|rate| rate.bits_per_second() == speed)
    }

    /// The speed.
    pub const fn bits_per_second(self) -> u32 {
        300 << self as u32
    }

    pub(super) fn from_character(character: u8) -> Option<Self> {
        Self::ALL.get(usize::from(character.wrapping_sub(b'0'))).copied()
    }

    pub(super) const fn character(self) -> u8 {
        b'0' + self as u8
    }

    /// How long `count` characters of ten bits take.
    pub(super) fn line_time(self, count: usize) -> Duration {
        let millis = (count as u32 * 10_000).div_ceil(self.bits_per_second());
        Duration::new((millis / 1000).into(), millis % 1000 * 1_000_000)
    }
}

impl fmt::Display for BaudRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} Bd", self.bits_per_second())
    }
}

/// The bits of a character on the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum CharacterFormat {
    /// Seven data bits, even parity and one stop bit.
    SevenEvenOne,
    /// Eight data bits, no parity and one stop bit.
    EightNoneOne,
}

impl fmt::Display for CharacterFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::SevenEvenOne => "7E1",
            Self::EightNoneOne => "8N1",
        })
    }
}

/// Why an opening failed or could not be set up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The meter did not answer the request.
    #[error(
        "no answer to the mode E request: check the probe's position and the device address; \
         the meter may still be in an earlier session, or speak HDLC without an opening"
    )]
    NoAnswer,
    /// The identification is not of the standard's form.
    #[error(
        "bad identification: it must be three letters, a baud rate and a model, at 300 Bd 7E1; \
         stray light or another speed can garble it"
    )]
    Identification,
    /// The meter's identification lacks `\2`.
    #[error("the meter does not offer mode E (HDLC): its identification lacks \\2")]
    NoModeE,
    /// A device address is not of the standard's form.
    #[error("a device address is at most 32 letters, digits or spaces")]
    DeviceAddress,
    /// The client did not select a mode in time.
    #[error("the client did not acknowledge the identification")]
    NoSelection,
    /// The client selected another mode, or a speed above the one offered.
    #[error("the client asked for a mode other than E, or for a baud rate that was not offered")]
    UnsupportedSelection,
}
