//! Finding the profile buffers in a capture.

use std::collections::HashMap;

use dlms_capture::{Event, Item, Message};
use dlms_core::apdu::{Attribute, Selection};
use dlms_core::axdr::Type;
use dlms_core::profile::{self, Cause, Options, RebuildError};
use dlms_core::time::{ClockStatus, Moment, TimeRules};
use dlms_core::{Content, Data, Obis, ToData};

use crate::output::profile::{Channel, table};
use crate::output::table::Table;
use crate::output::value::as_date_time;

const PROFILE_GENERIC: u16 = 7;
const BUFFER: i8 = 2;
const CAPTURE_OBJECTS: i8 = 3;
const CAPTURE_PERIOD: i8 = 4;
const CLOCK: u16 = 8;

/// A class, a logical name, an attribute and a data index.
type CaptureObject = (u16, Obis, i8, u16);

/// What the capture has read of one profile object.
#[derive(Clone, Default)]
struct Setup {
    period: Option<u32>,
    objects: Vec<CaptureObject>,
}

/// A value that is a profile's buffer.
pub(crate) struct Buffer<'a> {
    pub(crate) value: Data<'a>,
    /// The session and the object that it is from.
    pub(crate) source: Option<(usize, Obis)>,
    /// The rows, up to any fault.
    pub(crate) table: Table,
    pub(crate) fault: Option<RebuildError>,
    pub(crate) filled_times: usize,
    /// How many timestamps the meter marked as invalid or doubtful.
    pub(crate) unreliable_times: usize,
    pub(crate) zone_contradictions: usize,
}

pub(crate) struct Profiles<'z> {
    pub(crate) period: Option<u32>,
    pub(crate) rules: TimeRules<'z>,
    setups: HashMap<(usize, Obis), Setup>,
}

impl<'z> Profiles<'z> {
    /// A client may read a profile's setup after its buffer, so the first reading of each is taken
    /// in advance.
    pub(crate) fn new(events: &[Event<'_>], period: Option<u32>, rules: TimeRules<'z>) -> Self {
        let mut profiles = Self { period, rules, setups: HashMap::new() };
        for event in events.iter().rev() {
            if let Item::Message(message) = &event.item {
                profiles.learn(message.innermost());
            }
        }
        profiles
    }

    fn learn(&mut self, message: &Message) {
        for reading in message.readings() {
            let Some(Attribute { class_id: PROFILE_GENERIC, obis, index }) = reading.attribute
            else {
                continue;
            };
            let setup = self.setups.entry((message.session(), obis)).or_default();
            match index {
                CAPTURE_OBJECTS => setup.objects = reading.value.decode().unwrap_or_default(),
                CAPTURE_PERIOD => setup.period = reading.value.decode().ok(),
                _ => {}
            }
        }
    }

    /// The buffers that `message` carries.
    pub(crate) fn in_message<'a>(&mut self, message: &'a Message, eager: bool) -> Vec<Buffer<'a>> {
        self.learn(message);
        let mut found = Vec::new();
        for reading in message.readings() {
            match reading.attribute {
                Some(Attribute { class_id: PROFILE_GENERIC, obis, index: BUFFER }) => {
                    let source = (message.session(), obis);
                    let mut setup = self.setups.get(&source).cloned().unwrap_or_default();
                    setup.objects = selected(setup.objects, reading.selection).unwrap_or_default();
                    let buffer = self.buffer(reading.value, &setup, true);
                    found.extend(buffer.map(|buffer| Buffer { source: Some(source), ..buffer }));
                }
                Some(_) => {}
                None => found.extend(self.in_value(reading.value, eager)),
            }
        }
        found
    }

    /// The buffers in a value of which nothing is known: itself, or the fields of a push. With
    /// `eager`, an array counts even if it has no times.
    pub(crate) fn in_value<'a>(&self, value: Data<'a>, eager: bool) -> Vec<Buffer<'a>> {
        let setup = Setup::default();
        match value.content() {
            Content::Structure(fields) => {
                fields.filter_map(|field| self.buffer(field, &setup, false)).collect()
            }
            _ => self.buffer(value, &setup, eager).into_iter().collect(),
        }
    }

    fn buffer<'a>(&self, value: Data<'a>, setup: &Setup, sure: bool) -> Option<Buffer<'a>> {
        let mut rows = value.items().ok().filter(|_| value.data_type() != Type::Structure)?;
        let cells: Vec<_> = match rows.next().map(|row| (row, row.content())) {
            Some((_, Content::Structure(cells))) => cells.collect(),
            Some((cell, _)) if sure => vec![cell],
            _ => Vec::new(),
        };
        let objects = &setup.objects[..];
        let objects = if cells.is_empty() || objects.len() == cells.len() { objects } else { &[] };
        let time_column = if objects.is_empty() {
            let first = |is: fn(&Data<'_>) -> bool| cells.first().is_some_and(is).then_some(0);
            let meant = first(could_be_time).filter(|_| sure || self.period.is_some());
            meant.or_else(|| cells.iter().position(is_time))
        } else {
            objects.iter().position(|&(class, _, index, _)| (class, index) == (CLOCK, 2))
        };
        if time_column.is_none() && !sure {
            return None;
        }
        let period = self.period.or(setup.period).unwrap_or(0);
        let options = Options::new()
            .with_period(period)
            .with_time_column(time_column)
            .with_time_rules(self.rules);
        let mut columns = profile::Table::new();
        let encoded = value.to_axdr().ok()?;
        let fault = columns.decode(&encoded, options).err();
        // A list of objects and their values may well start with the clock.
        let cause = fault.map(|fault| fault.cause());
        let irregular = matches!(cause, Some(Cause::NotATime | Cause::ColumnCount { .. }));
        if irregular && !sure && time_column != Some(0) {
            return None;
        }
        let unreliable = |status: &&ClockStatus| {
            status.is_specified()
                && [ClockStatus::INVALID, ClockStatus::DOUBTFUL]
                    .iter()
                    .any(|&it| status.contains(it))
        };
        let channels: Vec<_> =
            objects.iter().map(|&(_, obis, index, _)| Channel::new(obis, index)).collect();
        Some(Buffer {
            value,
            source: None,
            table: table(&columns, &channels),
            fault,
            filled_times: columns.filled_times(),
            unreliable_times: columns.clock_statuses().iter().filter(unreliable).count(),
            zone_contradictions: columns.zone_contradictions(),
        })
    }
}

fn is_time(cell: &Data<'_>) -> bool {
    let time = match cell.content() {
        Content::DateTime(time) => Some(time),
        Content::OctetString(bytes) => as_date_time(bytes),
        _ => None,
    };
    time.is_some_and(|time| Moment::from_local(time).is_ok())
}

/// Whether `cell` is a timestamp, a bad one, or one that is left out.
fn could_be_time(cell: &Data<'_>) -> bool {
    match cell.content() {
        Content::Null | Content::DateTime(_) => true,
        Content::OctetString(bytes) => matches!(bytes.len(), 0 | 12),
        _ => false,
    }
}

/// The columns that selective access leaves of `all`.
fn selected(all: Vec<CaptureObject>, by: Option<Selection<'_>>) -> Option<Vec<CaptureObject>> {
    let Some(selection) = by else { return Some(all) };
    let [_, _, third, fourth] = selection.parameters.fields().ok()?;
    match selection.selector {
        1 => {
            let chosen: Vec<CaptureObject> = fourth.decode().ok()?;
            Some(if chosen.is_empty() { all } else { chosen })
        }
        2 => {
            let (from, to) = (third.decode::<u16>().ok()?, fourth.decode::<u16>().ok()?);
            let end = if to == 0 { all.len() } else { all.len().min(to.into()) };
            all.get(usize::from(from.saturating_sub(1))..end).map(<[_]>::to_vec)
        }
        _ => None,
    }
}
