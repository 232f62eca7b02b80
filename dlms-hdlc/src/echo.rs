//! Telling a station's own frames from its peer's when both have the same address.
//!
//! Optical probes and two-wire buses return what was sent. The addresses usually give an echo
//! away, but not between the management client, 1, and the management logical device, 1.

use crate::{Frame, FrameKind, Llc, Transmit};

#[derive(Clone, Debug)]
pub(crate) struct Echo {
    /// The FCS of the last frames sent, by their count modulo 8.
    sent: [[u8; 2]; 8],
    count: u8,
    /// How many of the last frames have not come back.
    pending: u8,
    /// Whether the line has shown that it echoes. Until it has, an RR like ours is the peer's.
    heard: bool,
}

impl Echo {
    pub(crate) const fn new() -> Self {
        Self { sent: [[0; 2]; 8], count: 0, pending: 0, heard: false }
    }

    pub(crate) fn record(&mut self, frame: &Transmit<'_>) {
        self.sent[usize::from(self.count & 7)] = frame.fcs();
        self.count = self.count.wrapping_add(1);
        self.pending = 8.min(self.pending + 1);
    }

    /// Whether `frame` came from this station, whose messages start with `own`.
    pub(crate) fn is_echo(&mut self, frame: &Frame<'_>, own: Llc) -> bool {
        if frame.source() != frame.destination() {
            return false;
        }
        let only_ours = match frame.control().kind() {
            FrameKind::Snrm | FrameKind::Disc => own == Llc::Command,
            FrameKind::Ua | FrameKind::Dm | FrameKind::Frmr => own == Llc::Response,
            _ => false,
        };
        let fcs = frame.transmit().map(|frame| frame.fcs());
        let sent =
            |back: &u8| Ok(self.sent[usize::from(self.count.wrapping_sub(*back) & 7)]) == fcs;
        let back = (1..self.pending + 1).rev().find(sent);
        let own_header = Llc::parse_prefix(frame.information()).is_some_and(|(llc, _)| llc == own);
        self.heard |= back.is_some() && (only_ours || own_header);
        match back {
            // Echoes come in order, so those of earlier frames are lost.
            Some(back) if self.heard => self.pending = back - 1,
            _ => return only_ours || (own_header && frame.control().kind() == FrameKind::Ui),
        }
        true
    }
}
