//! Comparing a meter with the profile, without changing it.

mod clock;
mod history;
mod objects;
mod report;
mod rights;

use std::time::Duration;

use dlms_core::apdu::DataAccessResult;
use dlms_core::{FromData, Value};
use dlms_cosem_objects::Access;
use edp_profile::{Assumed, Client, Object, Profile};

pub use self::report::{Finding, Report, Severity, Topic};
use crate::{Error, Meter, Result};

const ANNEX_B: &str = "DMA-C44-518/N Annex B";
const ANNEX_C: &str = "DMA-C44-518/N Annex C";
const SEG_01: &str = "DEF-C44-506/N SEG_01";

/// How [`Meter::check`] goes about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CheckOptions {
    days: u16,
    max_drift: Option<Duration>,
    other_clients: bool,
}

impl CheckOptions {
    /// The defaults.
    pub const fn new() -> Self {
        Self { days: 7, max_drift: None, other_clients: true }
    }

    /// Sets how many days of the load profile are read both compact and plain: 7 by default.
    #[must_use]
    pub const fn with_days(self, days: u16) -> Self {
        Self { days, ..self }
    }

    /// Trusts this computer's clock: a meter that is off by more than this fails. By
    /// default, 30 s or more (DC_04) is a remark.
    #[must_use]
    pub const fn with_max_drift(self, drift: Duration) -> Self {
        Self { max_drift: Some(drift), ..self }
    }

    /// Leaves out the rights of the other clients, whose object lists are long on a slow link.
    #[must_use]
    pub const fn own_rights_only(self) -> Self {
        Self { other_clients: false, ..self }
    }
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self::new()
    }
}

/// A check under way.
struct Checker<'m> {
    meter: &'m mut Meter,
    profile: Profile,
    checks: CheckOptions,
    /// The objects that the meter lists in the right class, and that this client may read.
    readable: Vec<Object>,
    report: Report,
}

impl Meter {
    /// Compares the meter with the profile of its model: objects, classes, types, scalers, rights,
    /// depths, the clock, and the compact load profile against the plain one. It only reads.
    ///
    /// The Reading, Management and Secure General clients can check everything. With another, a
    /// remark tells that the check is partial.
    ///
    /// # Errors
    ///
    /// If the link fails, or the model or the client is not one of the profile's. What is wrong
    /// with the meter is in the report.
    pub async fn check(&mut self, checks: CheckOptions) -> Result<Report> {
        let profile = *self.profile().ok_or(Error::UnknownModel)?;
        let client = self.client().ok_or_else(|| {
            let address = self.settings.association.client();
            Error::Invalid(format!("the profile has no client {address} to compare with"))
        })?;
        let (model, firmware, findings) = (profile.model(), profile.firmware(), Vec::new());
        let report = Report { model, firmware, client, objects: 0, rows_compared: 0, findings };
        let mut checker = Checker { meter: self, profile, checks, readable: Vec::new(), report };
        Box::pin(checker.run()).await?;
        checker.report.findings.sort_by_key(|finding| (finding.severity, finding.topic));
        Ok(checker.report)
    }
}

impl Checker<'_> {
    async fn run(&mut self) -> Result<()> {
        let client = self.report.client;
        if matches!(client, Client::Public | Client::Firmware) {
            let message = format!(
                "the {client} client sees few objects: check with the reading, management or \
                 secure client"
            );
            self.remark(Topic::Unchecked, SEG_01, Object::CurrentAssociation, message);
        }
        let Some(list) = self.object_list(Object::CurrentAssociation).await? else { return Ok(()) };
        self.check_list(&list);
        self.check_rights(&list).await?;
        self.check_values().await?;
        self.check_identity().await?;
        self.check_calendars().await?;
        self.check_clock().await?;
        self.check_depths().await?;
        self.check_load_profile().await
    }

    fn add(
        &mut self,
        severity: Severity,
        topic: Topic,
        requirement: &'static str,
        object: Object,
        message: impl ToString,
    ) {
        let (obis, message) = (self.profile.obis(object), message.to_string());
        self.report.findings.push(Finding { severity, topic, requirement, obis, object, message });
    }

    fn fail(&mut self, topic: Topic, rule: &'static str, object: Object, message: impl ToString) {
        self.add(Severity::Failure, topic, rule, object, message);
    }

    fn remark(&mut self, topic: Topic, rule: &'static str, object: Object, message: impl ToString) {
        self.add(Severity::Remark, topic, rule, object, message);
    }

    /// A difference is a remark if it rests on any of these assumptions, or on an assumed name.
    fn weigh(&self, object: Object, facts: Assumed) -> Severity {
        let doubts = self.profile.assumed(object).bits() & (facts | Assumed::LOGICAL_NAME).bits();
        if doubts == 0 { Severity::Failure } else { Severity::Remark }
    }

    fn may_read(&self, object: Object, index: i8) -> bool {
        self.profile.attribute_access(self.report.client, object, index).contains(Access::READ)
    }

    /// Reads attributes. One that the meter refuses is a finding.
    async fn read_many(&mut self, wanted: &[(Object, i8)]) -> Result<Vec<Option<Value>>> {
        let locate = |&(object, index): &(Object, i8)| self.meter.locate(object.attribute(index));
        let attributes: Vec<_> = wanted.iter().map(locate).collect();
        let values = self.meter.fetch(&attributes).await?;
        let note = |(&(object, index), value): (&(Object, i8), Result<Value, DataAccessResult>)| {
            let message = |refusal| format!("the meter answers {refusal} to attribute {index}");
            let severity = match value {
                Err(DataAccessResult::TEMPORARY_FAILURE) => Severity::Remark,
                Err(DataAccessResult::READ_WRITE_DENIED) => self.weigh(object, Assumed::RIGHTS),
                _ => self.weigh(object, Assumed::CLASS),
            };
            value
                .map_err(|it| self.add(severity, Topic::Missing, ANNEX_B, object, message(it)))
                .ok()
        };
        Ok(wanted.iter().zip(values).map(note).collect())
    }

    /// Reads an attribute whose type its class fixes, if this client can.
    async fn read<T: for<'a> FromData<'a>>(
        &mut self,
        object: Object,
        index: i8,
    ) -> Result<Option<T>> {
        if !self.readable.contains(&object) || !self.may_read(object, index) {
            return Ok(None);
        }
        let value = self.read_many(&[(object, index)]).await?.pop().flatten();
        Ok(value.and_then(|value| self.decode(object, index, &value)))
    }

    fn decode<T: for<'a> FromData<'a>>(&mut self, object: Object, n: i8, it: &Value) -> Option<T> {
        let severity = self.weigh(object, Assumed::CLASS);
        let note = |error| {
            self.add(severity, Topic::Type, ANNEX_B, object, format!("attribute {n}: {error}"))
        };
        it.decode().map_err(note).ok()
    }
}

/// Parts the failure of a link, which ends the check, from what is wrong with the meter.
fn survive<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(error) if error.is_transient() && error.refusal().is_none() => Err(error),
        outcome => Ok(outcome),
    }
}
