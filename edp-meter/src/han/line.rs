//! Finding Modbus requests on a line that also carries HDLC (COM_11).
//!
//! An HDLC frame starts 7E Ax, and no Modbus function is that high, so address 0x7E is no obstacle.
//! Such a frame is passed over whole, since its payload may hold anything, a Modbus request too.

use dlms_core::Instant;
use edp_profile::han::{Deframer, Frame};

use crate::app::App;
use crate::error::Down;
use crate::storage::Flash;

const FLAG: u8 = 0x7E;
/// A silence after which a frame of either protocol may start. It is more than a character at 300
/// bit/s.
const PAUSE_MILLIS: u64 = 50;
/// One after which the rest of a request is no longer waited for. It allows for a gateway.
const BREAK_MILLIS: u64 = 500;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    BetweenFrames,
    AfterFlag,
    /// After the first byte of an HDLC frame's format, which has the top bits of its length.
    InFormat(u8),
    /// In an HDLC frame, of which this many bytes are left.
    InHdlc(u16),
    /// In a request or in noise, where 7E Ax means nothing.
    Elsewhere,
}

pub(crate) struct Line {
    place: Place,
    heard: Instant,
    deframer: Deframer,
    /// The length of an answer that waits to be sent.
    answer: usize,
}

impl Line {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        let deframer = Deframer::requests();
        Self { place: Place::BetweenFrames, heard: Instant::ZERO, deframer, answer: 0 }
    }

    /// The length of the answer in the buffer, if there is one, which counts as sent.
    pub(crate) fn take_answer(&mut self) -> Option<usize> {
        Some(core::mem::take(&mut self.answer)).filter(|&len| len > 0)
    }

    /// Takes bytes up to the end of a frame, each only if `hdlc` takes it too, and returns how
    /// many. A request is served at once, and its answer left in `buffer`.
    pub(crate) fn receive(
        &mut self,
        app: &mut App<impl Flash>,
        now: Instant,
        bytes: &[u8],
        hdlc: &mut dyn FnMut(u8) -> bool,
        buffer: &mut [u8; Frame::MAX_LEN],
    ) -> Result<usize, Down> {
        for (taken, &byte) in bytes.iter().enumerate() {
            if self.answer > 0 || !hdlc(byte) {
                return Ok(taken);
            }
            let was_in_hdlc = matches!(self.place, Place::InHdlc(_));
            self.follow(now, byte);
            match self.place {
                Place::InFormat(_) => self.deframer = Deframer::requests(),
                Place::InHdlc(_) => {}
                // It may open an association, after which Modbus is ignored.
                Place::BetweenFrames if was_in_hdlc => return Ok(taken + 1),
                _ => {
                    _ = self.deframer.push(&[byte]);
                    while let Some(found) = self.deframer.poll() {
                        if let Ok(request) = found {
                            self.place = Place::BetweenFrames;
                            self.answer = app.serve_han(request.frame(), buffer)?;
                        }
                    }
                }
            }
        }
        Ok(bytes.len())
    }

    fn follow(&mut self, now: Instant, byte: u8) {
        let heard = core::mem::replace(&mut self.heard, now);
        let silence = now.as_millis().saturating_sub(heard.as_millis());
        if silence >= BREAK_MILLIS {
            self.deframer = Deframer::requests();
        }
        let place = if silence >= PAUSE_MILLIS { Place::BetweenFrames } else { self.place };
        self.place = match (place, byte) {
            (Place::BetweenFrames | Place::AfterFlag, FLAG) => Place::AfterFlag,
            (Place::AfterFlag, 0xA0..=0xAF) => Place::InFormat(byte & 7),
            // The length takes in the format, and leaves out the closing flag.
            (Place::InFormat(top), _) => Place::InHdlc(u16::from_be_bytes([top, byte]).max(2) - 1),
            (Place::InHdlc(1), _) => Place::BetweenFrames,
            (Place::InHdlc(left), _) => Place::InHdlc(left - 1),
            _ => Place::Elsewhere,
        };
    }
}
