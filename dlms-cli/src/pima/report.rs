//! Printing packets and damage.

use dlms_capture::Fields;
use pima::{Damage, PacketError, Received};

use crate::error::{Error, Result};
use crate::hex_text::Hex;
use crate::output::{Format, Output, fault};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// `decode`: every byte must be part of a packet.
    Explain,
    /// A stream that may start and end anywhere.
    Read,
    /// The same from a port, so that the time of arrival means something.
    Listen,
}

pub(crate) struct Report<'a> {
    pub(super) out: &'a mut Output,
    lines: &'a Hex,
    purpose: Purpose,
    /// Whether the input has ended.
    pub(super) at_end: bool,
    pub(super) packets: u64,
    failed: bool,
}

/// `dlms decode --as pima`.
pub(crate) fn explain(input: &Hex, out: &mut Output) -> Result {
    let mut report = Report::new(out, input, Purpose::Explain);
    pima::scan(&input.bytes).try_for_each(|found| report.print(found))?;
    report.finish()
}

impl<'a> Report<'a> {
    pub(super) fn new(out: &'a mut Output, lines: &'a Hex, purpose: Purpose) -> Self {
        Self { out, lines, purpose, at_end: false, packets: 0, failed: false }
    }

    pub(super) fn print(&mut self, found: std::result::Result<Received<'_>, Damage>) -> Result {
        match found {
            Ok(found) => self.packet(found),
            Err(damage) => self.damage(damage),
        }
    }

    pub(super) fn finish(self) -> Result {
        match (self.failed, self.packets) {
            (true, _) => Err(Error::Reported),
            (_, 0) => Err(Error::failed("the input has no packet")),
            _ => Ok(()),
        }
    }

    fn packet(&mut self, found: Received<'_>) -> Result {
        let (packet, offset) = (found.packet(), found.offset() as usize);
        let (meter, reading) = (packet.identifier().to_string(), packet.reading());
        let (scope, index, data) =
            (packet.scope(), packet.index(), hex::encode_upper(packet.data()));
        let (name, unit) = reading.map(|it| (it.register().name(), it.register().unit())).unzip();
        let value = reading.map(|it| it.value().to_string());
        let time =
            (self.purpose == Purpose::Listen).then(|| format!("{:.3}", jiff::Timestamp::now()));
        self.packets += 1;
        match self.out.format() {
            Format::Text => {
                let kind = format!("scope {scope}, index {index}");
                let shown = reading.map_or(data, |it| it.to_string());
                if self.purpose == Purpose::Explain {
                    self.out.line(format_args!("@{offset} PIMA packet from {meter}, {kind}"))?;
                    return self.out.line(format_args!("  {}: {shown}", name.unwrap_or("data")));
                }
                let time = time.map(|time| time + "  ").unwrap_or_default();
                self.out.line(format_args!("{time}{meter}  {:26}  {shown}", name.unwrap_or(&kind)))
            }
            Format::Json => {
                let place = Fields::new().with_some("received", time).with("offset", offset);
                let header = place.with("layer", "pima").with("identifier", meter);
                let kind = header.with("scope", scope).with("index", index).with("name", name);
                self.out.json(&kind.with("value", value).with("unit", unit).with("data", data))
            }
            Format::Csv => {
                if self.packets == 1 {
                    let headings =
                        ["identifier", "scope", "index", "name", "value", "unit", "data"];
                    self.out.record(time.iter().map(|_| "received").chain(headings))?;
                }
                let [name, unit] = [name, unit].map(|it| it.unwrap_or_default().to_owned());
                let (scope, index) = (scope.to_string(), index.to_string());
                let cells = [meter, scope, index, name, value.unwrap_or_default(), unit, data];
                self.out.record(time.into_iter().chain(cells))
            }
        }
    }

    fn damage(&mut self, damage: Damage) -> Result {
        let offset = damage.offset() as usize;
        let cause = fault::skipped(damage.size(), damage.cause());
        let expected = match damage.cause() {
            PacketError::NoPreamble => true,
            PacketError::Truncated => self.at_end,
            _ => false,
        };
        if expected && self.purpose != Purpose::Explain {
            let wrong_speed = self.purpose == Purpose::Listen && self.packets == 0 && offset > 0;
            let hint = if wrong_speed { "; check --baud" } else { "" };
            return fault::warn(self.out, self.lines, offset, format_args!("{cause}{hint}"));
        }
        self.failed = true;
        fault::error(self.out, self.lines, offset, cause)
    }
}
