//! From the bytes of a capture to its events.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

use dlms_core::Data;
use dlms_core::apdu::Apdu;
use dlms_core::wrapper::Header;
use dlms_hdlc::{Address, Damage, Frame, FrameError, FrameKind, Llc, Reassembler};

use crate::layer::next_wrapper_message;
use crate::session::{Sender, Session};
use crate::{Event, Fault, Item, Keys, Layer};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Station {
    Unknown,
    Hdlc(Address),
    Wrapper(u16),
}

/// Follows the conversations in a capture. The [crate's example](crate) shows it in use.
pub struct Decoder {
    keys: Keys,
    sessions: BTreeMap<(Station, Station), Session>,
}

/// One sender's HDLC frames to one receiver.
struct Direction {
    reassembler: Reassembler<Vec<u8>>,
    /// The last damage that it was told of.
    damage: Option<Damage>,
}

struct Events<'a>(Vec<Event<'a>>);

impl<'a> Events<'a> {
    fn add(&mut self, offset: usize, items: impl IntoIterator<Item = Item<'a>>) {
        self.0.extend(items.into_iter().map(|item| Event { offset, item }));
    }

    fn faults(&mut self, offset: usize, faults: impl IntoIterator<Item = Fault>) {
        self.add(offset, faults.into_iter().map(Item::Fault));
    }
}

impl Decoder {
    /// A decoder that has seen nothing yet.
    pub fn new(keys: Keys) -> Self {
        Self { keys, sessions: BTreeMap::new() }
    }

    /// Reads a whole capture. Whatever is unfinished at its end is a fault there.
    pub fn decode<'a>(&mut self, layer: Layer, bytes: &'a [u8]) -> Vec<Event<'a>> {
        self.decode_lines(layer, bytes, &[])
    }

    /// As [`decode`](Self::decode), for bytes that came in lines, such as those of a log.
    ///
    /// Bare APDUs have nothing to find the next one by after a malformed one. `line_starts` are
    /// the offsets to try then, in rising order.
    pub fn decode_lines<'a>(
        &mut self,
        layer: Layer,
        bytes: &'a [u8],
        line_starts: &[usize],
    ) -> Vec<Event<'a>> {
        let mut events = Events(Vec::new());
        match layer {
            Layer::Hdlc => self.hdlc(bytes, &mut events),
            Layer::Wrapper => self.wrapper(bytes, &mut events),
            Layer::Apdu => self.apdus(bytes, line_starts, &mut events),
            Layer::Data => match Data::parse(bytes) {
                Ok(data) => events.add(0, [Item::Data(data)]),
                Err(error) => events.faults(0, [Fault::Malformed(error)]),
            },
        }
        events.faults(bytes.len(), self.sessions.values_mut().flat_map(Session::finish));
        events.0
    }

    /// Reads a message that a live link has delivered: one APDU, or several with LLC headers. Use
    /// one decoder for each connection.
    pub fn receive(&mut self, bytes: &[u8]) -> Vec<Item<'static>> {
        self.message(Station::Unknown, Station::Unknown, bytes)
    }

    fn session(&mut self, from: Station, to: Station) -> (&mut Session, &Keys) {
        let number = self.sessions.len();
        let entry = self.sessions.entry((from.min(to), from.max(to)));
        (entry.or_insert_with(|| Session::new(number)), &self.keys)
    }

    fn message(&mut self, from: Station, to: Station, bytes: &[u8]) -> Vec<Item<'static>> {
        let sender = match from.cmp(&to) {
            Ordering::Less => Sender::Lower,
            Ordering::Equal => Sender::Unknown,
            Ordering::Greater => Sender::Higher,
        };
        let (session, keys) = self.session(from, to);
        let (mut items, mut unread) = (Vec::new(), Llc::strip(bytes));
        while !unread.is_empty() {
            // Only an LLC header shows that what follows an APDU is another, and no excess.
            let parsed = match Apdu::parse_prefix(unread) {
                Ok((_, rest)) if Llc::parse_prefix(rest).is_some() => Ok(rest),
                _ => Apdu::parse(unread).map(|_| &[][..]),
            };
            match parsed {
                Ok(rest) => {
                    items.extend(session.read(keys, sender, &unread[..unread.len() - rest.len()]));
                    unread = Llc::strip(rest);
                }
                Err(error) => {
                    items.push(Item::Fault(Fault::Malformed(error)));
                    break;
                }
            }
        }
        items
    }

    fn hdlc<'a>(&mut self, bytes: &'a [u8], events: &mut Events<'a>) {
        let mut directions = BTreeMap::new();
        let mut last_damage = None;
        for found in dlms_hdlc::scan(bytes) {
            match found {
                Ok(found) => {
                    let frame = found.frame();
                    let direction = directions
                        .entry((frame.source(), frame.destination()))
                        .or_insert_with(|| Direction {
                            reassembler: Reassembler::new(Vec::new()),
                            damage: None,
                        });
                    self.frame(direction, last_damage, frame, found.offset() as usize, events);
                }
                Err(damage) => {
                    let (size, cause) = (damage.size() as usize, damage.cause());
                    events.faults(damage.offset() as usize, [Fault::Damage { size, cause }]);
                    // A few stray bytes cannot have been a frame.
                    if cause != FrameError::NotAFrame || size >= 4 {
                        last_damage = Some(damage);
                    }
                }
            }
        }
        let unfinished = directions.values_mut().filter_map(|it| it.reassembler.finish());
        events.faults(bytes.len(), unfinished.map(Fault::Segments));
    }

    fn frame<'a>(
        &mut self,
        direction: &mut Direction,
        last_damage: Option<Damage>,
        frame: Frame<'a>,
        offset: usize,
        events: &mut Events<'a>,
    ) {
        let (from, to) = (Station::Hdlc(frame.source()), Station::Hdlc(frame.destination()));
        // Telling each direction only when it next speaks keeps the work linear.
        if let Some(damage) = last_damage.filter(|_| direction.damage != last_damage) {
            direction.damage = last_damage;
            let loss = direction.reassembler.receive_damage(&damage);
            events.faults(offset, loss.map(Fault::Segments));
            if frame.control().kind() == FrameKind::Ui {
                events.faults(offset, self.session(from, to).0.interrupt());
            }
        }
        let joined = direction.reassembler.receive(&frame);
        events.add(offset, [Item::Frame { frame, repeated: joined.repeated }]);
        events.faults(offset, joined.loss.map(Fault::Segments));
        if let Some(message) = joined.message {
            events.add(offset, self.message(from, to, message.apdu()));
        }
    }

    fn wrapper<'a>(&mut self, bytes: &'a [u8], events: &mut Events<'a>) {
        let mut offset = 0;
        while let Some(unread) = bytes.get(offset..).filter(|unread| !unread.is_empty()) {
            let after_fault = || next_wrapper_message(unread).unwrap_or(unread.len());
            offset += match Header::split(unread) {
                Ok((header, apdu, rest)) => {
                    events.add(offset, [Item::Wrapper(header)]);
                    let whole = Header::LEN + apdu.len();
                    let in_step = rest.len() < Header::LEN || Header::parse(rest).is_ok();
                    // If bytes were lost, the length takes in the start of the next message.
                    match Some(whole).filter(|_| in_step).unwrap_or_else(after_fault) {
                        next if next < whole => {
                            let cut = Header::split(&unread[..next]).err();
                            events.faults(offset, cut.map(Fault::Malformed));
                            next
                        }
                        _ => {
                            let (from, to) = (header.source, header.destination);
                            let (from, to) = (Station::Wrapper(from), Station::Wrapper(to));
                            events.add(offset, self.message(from, to, apdu));
                            whole
                        }
                    }
                }
                Err(error) => {
                    events.faults(offset, [Fault::Malformed(error)]);
                    after_fault()
                }
            };
        }
    }

    fn apdus(&mut self, bytes: &[u8], line_starts: &[usize], events: &mut Events<'_>) {
        let line_end = |offset| {
            let next = line_starts.get(line_starts.partition_point(|&start| start <= offset));
            next.map_or(bytes.len(), |&end| end.min(bytes.len()))
        };
        let is_apdu = |start, end| Apdu::parse(Llc::strip(&bytes[start..end])).is_ok();
        let next_whole_line = |mut start| {
            while start < bytes.len() && !is_apdu(start, line_end(start)) {
                start = line_end(start);
            }
            start
        };
        let mut offset = 0;
        let mut limit = 0;
        while offset < bytes.len() {
            // A line that is a whole APDU is never the rest of a truncated one before it.
            if limit <= offset {
                let end = line_end(offset);
                limit = if is_apdu(offset, end) { end } else { next_whole_line(end) };
            }
            let unread = Llc::strip(&bytes[offset..limit]);
            let parsed = Apdu::parse_prefix(unread).map(|(_, rest)| limit - rest.len());
            // But a line of a long APDU may look like one by chance.
            let longer = || {
                let (_, rest) = Apdu::parse_prefix(Llc::strip(&bytes[offset..])).ok()?;
                let end = bytes.len() - rest.len();
                (line_end(end - 1) == end && end > line_end(limit)).then_some(end)
            };
            offset = match parsed.or_else(|error| longer().ok_or(error)) {
                Ok(end) => {
                    events.add(offset, self.receive(&bytes[offset..end]));
                    end
                }
                Err(error) => {
                    events.faults(offset, [Fault::Malformed(error)]);
                    limit
                }
            };
        }
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("sessions", &self.sessions.len()).finish_non_exhaustive()
    }
}
