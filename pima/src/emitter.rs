//! The meter's side: which packet to send, and when.

use core::time::Duration;

use crate::{Identifier, Packet, Rate, Reading, Register};

const REGISTERS: usize = Register::ALL.len();

/// A second short of the limit of 5.1.6, for a caller that polls late.
const PERIOD: Duration = Duration::from_secs(4);

/// Repeats a meter's registers within five seconds (5.1.6), with the gap between packets (5.1.4).
///
/// Times count from any origin, on a clock that never goes back and ticks at least each
/// millisecond. Send each packet at once, with no pause between its characters. The five seconds
/// hold if [`poll`](Self::poll) is never more than 200 ms late, or 40 ms at 300 bit/s, where four
/// registers nearly fill the line.
///
/// ```
/// use core::time::Duration;
///
/// use pima::{Emitter, Identifier, Packet, Rate, Reading, Register};
///
/// let mut emitter = Emitter::new(Identifier::new(103_050_709)?, Rate::STANDARD);
/// emitter.set(Reading::new(Register::ActiveEnergy, 22_222)?);
///
/// let mut buffer = [0; Packet::READING_LEN];
/// let bytes = emitter.poll(Duration::ZERO).ok_or("nothing is due")?.encode(&mut buffer)?;
/// assert_eq!(bytes[8..13], [0x0A, 0x02, 0x02, 0x22, 0x22]);
/// assert_eq!(emitter.poll(Duration::from_millis(1)), None);
/// assert_eq!(emitter.deadline(), Some(Duration::from_secs(4)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Emitter {
    identifier: Identifier,
    rate: Rate,
    readings: [Option<Reading>; REGISTERS],
    due: [Duration; REGISTERS],
    /// When the last packet and its gap end.
    free_at: Duration,
}

impl Emitter {
    /// An emitter with no register yet.
    pub const fn new(identifier: Identifier, rate: Rate) -> Self {
        Self {
            identifier,
            rate,
            readings: [None; REGISTERS],
            due: [Duration::ZERO; REGISTERS],
            free_at: Duration::ZERO,
        }
    }

    /// Gives a register the value that its next packets carry. Only registers that have been set
    /// are sent.
    pub fn set(&mut self, reading: Reading) {
        self.readings[reading.register() as usize] = Some(reading);
    }

    /// The packet to send now, if one is due and the line is free.
    pub fn poll(&mut self, now: Duration) -> Option<Packet<'static>> {
        let (_, reading) = self.next().filter(|&(at, _)| at <= now)?;
        let slot = self.rate.slot(Packet::READING_LEN);
        self.free_at = now.saturating_add(slot);
        self.due[reading.register() as usize] = now.saturating_add(PERIOD);
        Some(Packet::new(self.identifier, reading))
    }

    /// When [`poll`](Self::poll) next has a packet; `None` until a register is set.
    pub fn deadline(&self) -> Option<Duration> {
        self.next().map(|(at, _)| at)
    }

    /// Asks for the line for an optional packet, such as one of
    /// [`CUSTOM_SCOPE`](Packet::CUSTOM_SCOPE). If the answer is yes, send it now.
    ///
    /// The answer is no while the line is busy, or if the packet would delay a register. On a slow
    /// line a long packet may never fit.
    #[must_use]
    pub fn reserve(&mut self, now: Duration, packet: &Packet<'_>) -> bool {
        let end = now.saturating_add(self.rate.slot(packet.encoded_len()));
        let fits = self.free_at <= now && self.deadline().is_none_or(|next| end <= next);
        if fits {
            self.free_at = end;
        }
        fits
    }

    /// The register that has waited longest, and when it can go.
    fn next(&self) -> Option<(Duration, Reading)> {
        let set = self.due.iter().zip(self.readings).filter_map(|(&due, it)| Some((due, it?)));
        set.min_by_key(|&(due, _)| due).map(|(due, reading)| (due.max(self.free_at), reading))
    }
}
