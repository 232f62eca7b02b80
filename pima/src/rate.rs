//! The line's speed and gaps (5.1.4).

use core::time::Duration;

/// One of the six speeds that a meter may have. A character is 8N1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Rate(u16);

/// A start bit, eight data bits and a stop bit.
const CHARACTER_BITS: u32 = 10;
const MAX_CHARACTER_GAP_BITS: u32 = 50;
const MIN_PACKET_GAP_BITS: u32 = 200;

impl Rate {
    /// 2400 bit/s, which meters have unless they say otherwise.
    pub const STANDARD: Self = Self(2400);

    /// Every one, from the slowest.
    pub const ALL: &[Self] =
        &[Self(300), Self(600), Self(1200), Self(1800), Self(2400), Self(4800)];

    /// The rate with this speed, if the document allows it.
    pub fn from_bits_per_second(bits_per_second: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|it| it.bits_per_second() == bits_per_second)
    }

    /// The speed.
    pub const fn bits_per_second(self) -> u32 {
        self.0 as u32
    }

    /// The longest silence inside a packet: 50 bits.
    pub const fn max_character_gap(self) -> Duration {
        self.duration(MAX_CHARACTER_GAP_BITS)
    }

    /// The shortest silence between packets: 200 bits.
    pub const fn min_packet_gap(self) -> Duration {
        self.duration(MIN_PACKET_GAP_BITS)
    }

    const fn duration(self, bits: u32) -> Duration {
        Duration::from_micros((bits * 1_000_000).div_ceil(self.bits_per_second()) as u64)
    }

    /// The time that a packet and its gap take on a line that is 3 % slow, as it may be,
    /// and a millisecond more since the caller's clock may be about to tick.
    pub(crate) const fn slot(self, packet_len: usize) -> Duration {
        let bits = packet_len as u32 * CHARACTER_BITS + MIN_PACKET_GAP_BITS;
        Duration::from_millis((bits * 100_000).div_ceil(self.bits_per_second() * 97) as u64 + 1)
    }
}

impl Default for Rate {
    fn default() -> Self {
        Self::STANDARD
    }
}
