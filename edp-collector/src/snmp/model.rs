//! What the catalogue says of each object, and the values that objects take.

use std::fmt;
use std::str::FromStr;

use agentx::encodings::{self as wire, OctetString};

use super::catalogue::{GROUPS, NOTIFICATIONS, Notification, OBJECTS, Object};

/// The longest DisplayString.
const MAX_TEXT: usize = 255;

/// A branch of the module: scalars, or one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Group {
    General,
    Resources,
    Disk,
    Watchdog,
    Io,
    Prime,
    Level,
    Plc,
    Node,
    Serial,
    Tasks,
    Task,
    Service,
    Meters,
    Meter,
    Web,
    Ftp,
    Scada,
    Notified,
}

pub(super) struct GroupFacts {
    pub(super) group: Group,
    pub(super) name: &'static str,
    pub(super) number: u32,
    pub(super) text: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Text,
    Mac,
    Integer(i32, i32),
    /// The names of the numbers from 0.
    Named(&'static [&'static str]),
    Unsigned(u32),
    Counter,
}

/// Who knows an object, and whether it can be written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Collector,
    /// Given in the configuration, or by the host.
    Identity,
    /// Written by the manager, and kept in the store.
    Setting,
    Command,
    Host,
    HostWrite,
    Index,
    Payload,
}

pub(super) struct Facts {
    pub(super) name: &'static str,
    pub(super) group: Group,
    pub(super) number: u32,
    pub(super) syntax: Syntax,
    pub(super) access: Access,
    pub(super) text: &'static str,
}

#[derive(Clone, Copy)]
pub(super) enum Raiser {
    Collector,
    Host,
    /// The collector, from the host's count of sessions and its counts of their failures.
    Rate(Object, &'static [Object]),
}

pub(super) struct TrapFacts {
    pub(super) name: &'static str,
    pub(super) number: u32,
    pub(super) payload: Object,
    /// What turns it on.
    pub(super) setting: Option<Object>,
    pub(super) raiser: Raiser,
    pub(super) text: &'static str,
}

impl Group {
    pub(super) fn objects(self) -> impl Iterator<Item = Object> + Clone {
        Object::ALL.iter().copied().filter(move |it| it.facts().group == self)
    }

    /// The index, if it is a table.
    pub(super) fn index(self) -> Option<Object> {
        self.objects().find(|it| it.facts().access == Access::Index)
    }
}

impl Object {
    /// Its name in the module.
    pub const fn name(self) -> &'static str {
        self.facts().name
    }

    pub(super) const fn facts(self) -> &'static Facts {
        &OBJECTS[self as usize]
    }

    /// Its identifier below the module's.
    pub(super) fn path(self) -> Vec<u32> {
        let Facts { group, number, .. } = *self.facts();
        let branch = GROUPS.iter().find(|it| it.group == group).map_or(0, |it| it.number);
        match group.index() {
            Some(_) => vec![1, branch, 1, number],
            None => vec![1, branch, number],
        }
    }

    /// The value of a setting that turns its notifications off. The document has 0 for enabled.
    pub(super) const fn off(self) -> i64 {
        matches!(self.facts().syntax, Syntax::Named(_)) as i64
    }
}

/// Text that names no [`Object`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the module has no such object")]
#[non_exhaustive]
pub struct ParseObjectError;

/// Parses the name, with or without `dtc`. Case and punctuation do not count, so `serial-number`
/// is `dtcSerialNumber`.
impl FromStr for Object {
    type Err = ParseObjectError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.replace(['-', '_', ' '], "");
        let is_it = |it: &&Self| [0, 3].iter().any(|&n| it.name()[n..].eq_ignore_ascii_case(&text));
        Self::ALL.iter().find(is_it).copied().ok_or(ParseObjectError)
    }
}

impl Notification {
    /// Its name in the module.
    pub const fn name(self) -> &'static str {
        self.facts().name
    }

    pub(super) const fn facts(self) -> &'static TrapFacts {
        &NOTIFICATIONS[self as usize]
    }
}

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Notification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The value of an [`Object`]. It is sent in the object's own syntax, and left out if it does not
/// fit that. Counters wrap, and other numbers without a range stop at their highest.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// Any number, or the number of a named state.
    Number(i64),
    /// A text. Its first 255 characters are sent, with `?` for those that are not printable ASCII.
    Text(String),
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl Value {
    pub(super) fn count(count: impl TryInto<i64>) -> Self {
        Self::Number(count.try_into().unwrap_or(i64::MAX))
    }

    pub(super) fn number(self) -> Option<i64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Text(_) => None,
        }
    }
}

impl Syntax {
    pub(super) fn admits(self, number: i64) -> bool {
        match self {
            Self::Integer(least, most) => (least.into()..=most.into()).contains(&number),
            Self::Named(names) => (0..names.len() as i64).contains(&number),
            Self::Unsigned(most) => (0..=most.into()).contains(&number),
            Self::Counter => number >= 0,
            Self::Text | Self::Mac => false,
        }
    }

    pub(super) fn encode(self, value: Value) -> Option<wire::Value> {
        let number = match (self, value) {
            (Self::Text, Value::Text(text)) => {
                let printable = |c: char| if (' '..='~').contains(&c) { c } else { '?' };
                let text = text.chars().take(MAX_TEXT).map(printable).collect();
                return Some(wire::Value::OctetString(OctetString(text)));
            }
            (Self::Integer(_, i32::MAX), value) => value.number()?.min(i32::MAX.into()),
            (Self::Unsigned(u32::MAX), value) => value.number()?.min(u32::MAX.into()),
            (_, value) => value.number()?,
        };
        self.admits(number).then_some(match self {
            Self::Counter => wire::Value::Counter32(number as u32),
            Self::Unsigned(_) => wire::Value::Gauge32(number as u32),
            _ => wire::Value::Integer(number as i32),
        })
    }

    /// The number that a manager writes, if it is of this type.
    pub(super) fn decode(self, value: &wire::Value) -> Option<i64> {
        match (self, value) {
            (Self::Integer(..) | Self::Named(_), &wire::Value::Integer(it)) => Some(it.into()),
            (Self::Unsigned(_), &wire::Value::Gauge32(it)) => Some(it.into()),
            _ => None,
        }
    }
}
