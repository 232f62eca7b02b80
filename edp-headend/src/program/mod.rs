//! Changing a meter (SW_04). A change is checked against the profile first, and read back after.

mod breaker;
mod calendar;
mod clock;
mod columns;
mod demand;
mod firmware;
mod secrets;
mod setting;
mod tariff;
mod tariff_change;

use std::fmt::Debug;
use std::time::{Duration, Instant};

use dlms_core::time::{DateTime, Moment, TimeError};
use dlms_core::{FromData, ToData};
use dlms_cosem_objects::single_action_schedule::{ExecutionTime, execution_time};
use dlms_cosem_objects::{Access, TypedAttribute, TypedMethod};
use edp_profile::{Object, Profile};

pub use self::breaker::{Breaker, BreakerOrder, BreakerState};
pub(crate) use self::calendar::shown;
pub use self::calendar::{Calendar, DayProfile, Season, Switch};
pub use self::clock::ClockChange;
pub use self::demand::{DemandManagement, DemandPeriod};
pub use self::firmware::{FirmwareStatus, FirmwareTransfer, Progress};
pub use self::secrets::{Confirmation, NewKeys};
pub(crate) use self::setting::number;
pub use self::tariff::{Holiday, TariffPlan, Tariffs};
pub use self::tariff_change::TariffChange;
use crate::clock::unix;
use crate::error::is_absence;
use crate::{Error, Meter, Result};

/// When a tariff or a firmware image comes into force.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activation {
    /// At once.
    Now,
    /// At this time, which must be still to come by the meter's clock. With no offset, it is in the
    /// meter's legal time.
    At(Moment),
}

fn invalid<T>(reason: impl ToString) -> Result<T> {
    Err(Error::Invalid(reason.to_string()))
}

/// Compares what a meter shows with what it has accepted.
fn confirm<T: PartialEq + Debug>(object: Object, expected: &T, found: &T) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Err(Error::ReadBack { object, expected: format!("{expected:?}"), found: format!("{found:?}") })
}

/// The pauses between looks at a meter that is still carrying out an order.
struct Wait {
    started: Instant,
    limit: Duration,
}

impl Wait {
    /// Pauses, for longer the longer it has taken. Returns whether there is time for another look.
    async fn again(&mut self) -> bool {
        let taken = self.started.elapsed();
        if taken < self.limit {
            let pause = (taken / 2).clamp(Duration::from_millis(20), Duration::from_secs(5));
            tokio::time::sleep(pause).await;
        }
        taken < self.limit
    }
}

impl Meter {
    /// A wait of this many of the link's timeouts.
    fn wait(&self, timeouts: u32) -> Wait {
        let limit = self.settings.association.timeout().saturating_mul(timeouts);
        Wait { started: Instant::now(), limit }
    }

    /// The profile, if the meter has the object.
    fn profile_with(&self, object: Object) -> Result<Profile> {
        let profile = *self.profile().ok_or(Error::UnknownModel)?;
        if profile.has(object) { Ok(profile) } else { Err(Error::Missing(object)) }
    }

    fn require_present(&self, object: Object) -> Result<()> {
        if self.may_have(object) { Ok(()) } else { Err(Error::Missing(object)) }
    }

    /// Tells from the profile alone whether this client may write an attribute, so that a program
    /// need not ask its user about a change that would be refused.
    ///
    /// # Errors
    ///
    /// [`Error::Forbidden`] or [`Error::Missing`], as the change itself would give.
    #[doc(hidden)]
    pub fn require_write(&self, object: Object, index: i8) -> Result<()> {
        self.require_present(object)?;
        self.require("change", object, |profile, client| {
            profile.attribute_access(client, object, index).contains(Access::WRITE)
        })
    }

    /// [`require_write`](Self::require_write) for a method.
    ///
    /// # Errors
    ///
    /// The same.
    #[doc(hidden)]
    pub fn require_call(&self, object: Object, index: i8) -> Result<()> {
        self.require_present(object)?;
        self.require("operate", object, |profile, client| {
            profile.method_access(client, object, index).contains(Access::EXECUTE)
        })
    }

    fn note_change<T>(&mut self, object: Object, outcome: dlms_tokio::Result<T>) -> Result<T> {
        self.note(outcome).map_err(|error| match error.refusal() {
            Some(refusal) if is_absence(refusal) => Error::Missing(object),
            _ => error,
        })
    }

    async fn write(&mut self, object: Object, index: i8, value: impl ToData) -> Result<()> {
        self.require_write(object, index)?;
        let attribute = self.locate(object.attribute(index));
        let outcome = self.association().await?.set_value(attribute, value).await;
        self.note_change(object, outcome)
    }

    async fn attribute<T: for<'a> FromData<'a>>(&mut self, object: Object, index: i8) -> Result<T> {
        self.require_present(object)?;
        self.get(TypedAttribute::new(object.class_id(), object.obis(), index)).await
    }

    /// Writes a value that the meter should give back as it was sent.
    async fn write_confirmed<T>(&mut self, object: Object, index: i8, value: &T) -> Result<()>
    where
        T: ToData + for<'a> FromData<'a> + PartialEq + Debug,
    {
        self.write(object, index, value).await?;
        confirm(object, value, &self.attribute(object, index).await?)
    }

    async fn call<P: ToData>(&mut self, object: Object, index: i8, parameters: &P) -> Result<()> {
        self.require_call(object, index)?;
        let at = self.locate(object.attribute(index));
        let method = TypedMethod::<P>::new(at.class_id, at.obis, index);
        let outcome = self.association().await?.action(method, parameters).await;
        self.note_change(object, outcome)
    }

    /// The instant of a date-time, unless it has wildcards.
    fn instant(&self, time: DateTime) -> Option<Moment> {
        self.time_rules().resolve(time).ok()
    }

    /// A time as the meter's legal time, if its clock has yet to reach it.
    async fn future(&mut self, what: &str, time: Moment) -> Result<Moment> {
        let (time, now) = (self.legal_time(time)?, self.clock().await?.time);
        if unix(time)? <= unix(now)? {
            return invalid(format!("{what}, {time}, has passed: the meter's clock shows {now}"));
        }
        Ok(time)
    }

    /// The entry of a single action schedule for a time to come.
    async fn schedule_entry(&mut self, what: &str, time: Moment) -> Result<ExecutionTime> {
        let time = self.future(what, time).await?;
        match self.time_rules().resolve(DateTime::new(time.date(), time.time())) {
            Err(TimeError::Ambiguous) => invalid(format!(
                "{what}, {time}, is in the hour that autumn repeats, and a schedule has no offset"
            )),
            _ => Ok(ExecutionTime { time: time.time(), date: time.date() }),
        }
    }

    /// When a single action schedule runs next.
    async fn scheduled(&mut self, schedule: Object) -> Result<Option<Moment>> {
        let Some(entries) = self.get_optional(execution_time(schedule.obis())).await? else {
            return Ok(None);
        };
        let now = self.clock().await?.time;
        let next = entries.iter().filter_map(|entry| entry.next_after(now));
        let next = next.min_by_key(|time| time.local_seconds());
        Ok(next.map(|time| self.legal_time(time).unwrap_or(time)))
    }

    async fn set_schedule(&mut self, schedule: Object, entry: ExecutionTime) -> Result<()> {
        self.write(schedule, 4, [entry].as_slice()).await?;
        // Meters differ in the day of the week and the hundredths, and in how they show no entry.
        let times = |entries: &[ExecutionTime]| -> Vec<String> {
            let used = entries.iter().filter(|&&entry| entry != ExecutionTime::NEVER);
            used.map(|it| format!("{} {:.8}", it.date, it.time.to_string())).collect()
        };
        let found: Vec<_> = self.attribute(schedule, 4).await?;
        confirm(schedule, &times(&[entry]), &times(&found))
    }
}
