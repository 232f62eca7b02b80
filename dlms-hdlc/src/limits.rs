//! Frame and window sizes, and their negotiation.

use crate::segments::MAX_INFO;
use crate::{Address, Control, Parameters, Transmit};

/// The standard's least information field is 32 bytes. A peer's is taken as long as the first
/// segment holds a doubled LLC header and something more.
const MIN_PEER_INFO: u16 = 8;

/// The frame and window sizes of one station, from its own point of view.
///
/// In a configuration they are the most that the station accepts; on an open link, what was agreed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Limits {
    max_info_transmit: u16,
    max_info_receive: u16,
    window_transmit: u8,
    window_receive: u8,
}

impl Limits {
    /// The standard's defaults: 128 bytes and a window of 1, both ways.
    pub const DEFAULT: Self = Self {
        max_info_transmit: 128,
        max_info_receive: 128,
        window_transmit: 1,
        window_receive: 1,
    };

    /// The most that the standard allows: 2030 bytes and a window of 7, both ways.
    pub const MAX: Self = Self::DEFAULT.with_max_info(MAX_INFO, MAX_INFO).with_window(7, 7);

    /// Sets the sizes of the information field, each brought into the range 32 to 2030.
    #[must_use]
    pub const fn with_max_info(mut self, transmit: u16, receive: u16) -> Self {
        self.max_info_transmit = clamp(transmit, 32, MAX_INFO);
        self.max_info_receive = clamp(receive, 32, MAX_INFO);
        self
    }

    /// Sets the window sizes, each brought into the range 1 to 7.
    #[must_use]
    pub const fn with_window(mut self, transmit: u8, receive: u8) -> Self {
        self.window_transmit = clamp(transmit as u16, 1, 7) as u8;
        self.window_receive = clamp(receive as u16, 1, 7) as u8;
        self
    }

    /// The largest information field that this station sends.
    pub const fn max_info_transmit(self) -> u16 {
        self.max_info_transmit
    }

    /// The largest information field that this station receives.
    pub const fn max_info_receive(self) -> u16 {
        self.max_info_receive
    }

    /// How many frames this station sends before it needs an acknowledgement.
    pub const fn window_transmit(self) -> u8 {
        self.window_transmit
    }

    /// How many frames this station receives before it acknowledges them.
    pub const fn window_receive(self) -> u8 {
        self.window_receive
    }

    /// These limits, but ready to receive anything.
    pub(crate) const fn receiving_any(self) -> Self {
        Self { max_info_receive: MAX_INFO, window_receive: 7, ..self }
    }

    /// What both sides can do, given the information field of the peer's SNRM or UA.
    pub(crate) fn negotiate(self, information: &[u8]) -> Option<Self> {
        let peer = Parameters::parse(information).ok()?;
        let window = |own: u8, peer| clamp(peer, 1, own.into()) as u8;
        let agreed = Self {
            max_info_transmit: self.max_info_transmit.min(peer.max_info_receive()),
            max_info_receive: self.max_info_receive.min(peer.max_info_transmit()),
            window_transmit: window(self.window_transmit, peer.window_receive()),
            window_receive: window(self.window_receive, peer.window_transmit()),
        };
        (agreed.max_info_transmit.min(agreed.max_info_receive) >= MIN_PEER_INFO).then_some(agreed)
    }

    /// An SNRM or UA frame that states all four limits.
    pub(crate) fn frame(self, to: Address, from: Address, control: Control) -> Transmit<'static> {
        let parameters = Parameters::new()
            .with_max_info(self.max_info_transmit, self.max_info_receive)
            .with_window(self.window_transmit, self.window_receive);
        let mut buffer = [0; Parameters::MAX_LEN];
        Transmit::short(to, from, control, parameters.encode(&mut buffer).unwrap_or_default())
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}

const fn clamp(value: u16, min: u16, max: u16) -> u16 {
    match value {
        _ if value < min => min,
        _ if value > max => max,
        _ => value,
    }
}
