//! Periods in which the power limit is lower (GP_01 to GP_05, ICP_03).

use dlms_core::Quantity;
use dlms_core::time::Moment;
use edp_profile::{ManagedPeriod, Object, PeriodKind, Restriction};
use serde::Serialize;

use super::{confirm, invalid};
use crate::clock::unix;
use crate::{Error, Meter, Result};

const PERIOD: Object = Object::DemandManagementPeriod;

/// A period of demand management. A time with no offset is in the meter's legal time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DemandPeriod {
    /// When it starts; at once if that has passed.
    pub start: Moment,
    /// When it ends.
    pub end: Moment,
    /// What it does to the power limit.
    pub restriction: Restriction,
}

impl DemandPeriod {
    /// A period from `start` to `end`.
    pub const fn new(start: Moment, end: Moment, restriction: Restriction) -> Self {
        Self { start, end, restriction }
    }
}

/// The state of demand management.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DemandManagement {
    /// The period that was ordered, unless it has ended.
    pub period: Option<DemandPeriod>,
    /// The kind of the period in progress.
    pub in_progress: Option<PeriodKind>,
    /// The limit in a non-critical period; 0 if it is not defined (ICP_03).
    pub residual_power: Quantity,
    /// The limit in force now (ICP_04).
    pub power_limit: Quantity,
    /// The time in critical periods since the last monthly closure (GP_05).
    pub critical_time: Option<Quantity>,
    /// The same for non-critical periods.
    pub non_critical_time: Option<Quantity>,
}

impl Meter {
    /// Reads the state of demand management.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn demand_management(&mut self) -> Result<DemandManagement> {
        let period = self.ordered_period().await?;
        let now = self.clock().await?.time.unix_seconds();
        let status = self.setting(Object::DemandManagementStatus).await?.value.to_raw(0);
        Ok(DemandManagement {
            period: period.filter(|period| period.end.unix_seconds() > now),
            in_progress: status.and_then(|code| PeriodKind::new(code.try_into().ok()?)),
            residual_power: self.setting(Object::ResidualPower).await?,
            power_limit: self.setting(Object::PowerLimit).await?,
            critical_time: self.optional_setting(Object::CriticalPeriodDuration).await?,
            non_critical_time: self.optional_setting(Object::NonCriticalPeriodDuration).await?,
        })
    }

    async fn ordered_period(&mut self) -> Result<Option<DemandPeriod>> {
        let model = self.profile_with(PERIOD)?.model();
        let value: dlms_core::Value = self.attribute(PERIOD, 2).await?;
        let unexpected = |reason: String| Error::unexpected(self.obis(PERIOD), reason);
        // A meter that never had an order may show no element, or one of a kind that is none.
        let period = match value.decode::<ManagedPeriod>() {
            Err(error) if matches!(error.kind(), dlms_core::ErrorKind::OutOfRange) => {
                return Ok(None);
            }
            period => period.map_err(|error| unexpected(error.to_string()))?,
        };
        let Some((start, end)) = self.instant(period.start).zip(self.instant(period.end)) else {
            return Ok(None);
        };
        let restriction = period.restriction(model);
        let restriction = restriction.ok_or_else(|| unexpected("its limit is not valid".into()))?;
        Ok(Some(DemandPeriod { start, end, restriction }))
    }

    /// Orders a period, which ends one in progress and replaces one that waits (GP_03).
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). A period that would do nothing is refused: one that
    /// has ended, or a non-critical one on a meter with no
    /// [residual power](Self::set_residual_power).
    pub async fn order_demand_period(&mut self, period: DemandPeriod) -> Result<()> {
        let most = self.profile_with(PERIOD)?.model().max_power();
        self.require_write(PERIOD, 2)?;
        match period.restriction {
            Restriction::Percentage(percent @ (0 | 101..)) => {
                return invalid(format!("a decrease is 1 to 100 %, not {percent}"));
            }
            Restriction::Absolute(power) if !(1..=most).contains(&power) => {
                return invalid(format!("a limit is 1 to {most} VA, not {power}"));
            }
            Restriction::Residual
                if self.setting(Object::ResidualPower).await?.value == 0.into() =>
            {
                return invalid("a non-critical period does nothing until a residual power is set");
            }
            _ => {}
        }
        let start = self.legal_time(period.start)?;
        let end = self.future("the end of the period", period.end).await?;
        if unix(end)? <= unix(start)? {
            return invalid(format!("the period ends at {end}, not after its start at {start}"));
        }
        self.write_period(DemandPeriod { start, end, ..period }).await
    }

    /// Ends the period in progress, or withdraws the one that waits. A meter has no command for
    /// that, so this orders a period that has passed.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn cancel_demand_period(&mut self) -> Result<()> {
        self.require_write(PERIOD, 2)?;
        let now = unix(self.clock().await?.time)?;
        let (start, end) = (self.at(now - 120)?, self.at(now - 60)?);
        self.write_period(DemandPeriod { start, end, restriction: Restriction::Residual }).await
    }

    async fn write_period(&mut self, period: DemandPeriod) -> Result<()> {
        let rules = self.time_rules();
        let (start, end) = (rules.date_time(period.start)?, rules.date_time(period.end)?);
        self.write(PERIOD, 2, ManagedPeriod::new(start, end, period.restriction)).await?;
        confirm(PERIOD, &Some(period), &self.ordered_period().await?)
    }

    /// Sets the limit of non-critical periods, in VA. With 0 they do not apply (ICP_03).
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn set_residual_power(&mut self, volt_amperes: u32) -> Result<()> {
        self.set_setting(Object::ResidualPower, volt_amperes).await
    }
}
