//! What a check found.

use std::fmt;

use dlms_core::Obis;
use edp_profile::{Client, Firmware, Model, Object};
use serde::Serialize;

/// How much a [`Finding`] weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Severity {
    /// The meter breaks a requirement that the documents state.
    Failure,
    /// It differs from one of this project's assumptions, or something could not be checked.
    Remark,
}

/// What a [`Finding`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Topic {
    /// The model code.
    Identity,
    /// An object that is missing, or cannot be read.
    Missing,
    /// An object that the model should not have.
    Extra,
    /// An interface class, or its version.
    Class,
    /// The type or the length of a value.
    Type,
    /// A scaler or a unit.
    Scaler,
    /// A setting or a calendar that is not valid.
    Value,
    /// A client's rights.
    Rights,
    /// How many entries a log or a profile holds.
    Depth,
    /// The time, or the changes of legal time.
    Clock,
    /// The load profile's columns, period and rows, and compact against plain.
    LoadProfile,
    /// Something that this client could not check.
    Unchecked,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Failure => "failure",
            Self::Remark => "remark",
        })
    }
}

/// One way in which a meter departs from the profile. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// Whether the meter fails by it.
    pub severity: Severity,
    /// What it is about.
    pub topic: Topic,
    /// The document and the requirement, such as `DEF-C44-506/N MEM_04`.
    pub requirement: &'static str,
    /// The object's logical name.
    pub obis: Obis,
    /// The object. It serialises as its name.
    #[serde(serialize_with = "crate::program::shown")]
    pub object: Object,
    /// What is wrong.
    pub message: String,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { severity, requirement, obis, object, message, .. } = self;
        write!(f, "{severity}: {object} ({obis}): {message} [{requirement}]")
    }
}

/// The outcome of [`Meter::check`](crate::Meter::check).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The model that the meter was compared with.
    pub model: Model,
    /// The firmware.
    pub firmware: Firmware,
    /// The client that read it.
    pub client: Client,
    /// How many objects were looked for.
    pub objects: usize,
    /// How many of the load profile's compact rows were compared with the plain ones.
    pub rows_compared: usize,
    /// The failures, and then the remarks.
    pub findings: Vec<Finding>,
}

impl Report {
    /// Whether there is no failure.
    pub fn passed(&self) -> bool {
        self.failures().next().is_none()
    }

    /// The failures.
    pub fn failures(&self) -> impl Iterator<Item = &Finding> + Clone {
        self.findings.iter().filter(|finding| finding.severity == Severity::Failure)
    }

    /// The remarks.
    pub fn remarks(&self) -> impl Iterator<Item = &Finding> + Clone {
        self.findings.iter().filter(|finding| finding.severity == Severity::Remark)
    }
}
