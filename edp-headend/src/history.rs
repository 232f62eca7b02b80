//! Event logs and billing closures.

use dlms_core::Value;
use dlms_core::time::Moment;
use dlms_cosem_objects::profile_generic::CaptureObject;
use edp_profile::{Closure, Contract, Event, Log, Object};
use serde::Serialize;

use crate::span::{Stamp, Window};
use crate::{Datum, Error, Meter, Reading, Result, Span};

/// One entry of an event log.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct EventRecord {
    /// When it happened, unless the meter's clock was not set.
    pub time: Option<Moment>,
    /// Its log and its code. Compare it with the constants of [`edp_profile::events`].
    #[serde(flatten)]
    pub event: Event,
    /// Its English name.
    pub name: String,
    /// What else the log captures.
    pub details: Vec<Reading>,
}

/// The registers as they stood at the end of a billing period or of a day (FF_03, FD_02).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClosureRecord {
    /// When the period was closed, unless the meter's clock was not set.
    pub time: Option<Moment>,
    /// What the meter is set to keep, in its order.
    pub readings: Vec<Reading>,
}

impl ClosureRecord {
    /// The value of an object, if it was kept.
    pub fn value(&self, object: Object) -> Option<&Datum> {
        let is_it = |it: &&Reading| it.object == Some(object) && it.attribute == 2;
        self.readings.iter().find(is_it).map(|reading| &reading.value)
    }
}

impl Meter {
    /// Reads the entries of one event log, in the meter's order. An entry with no usable time is
    /// given if the meter sends it.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get), or if the log captures no event code.
    pub async fn events(&mut self, log: Log, span: impl Into<Span>) -> Result<Vec<EventRecord>> {
        let window = self.window(span.into(), Stamp::Instant).await?;
        let rows = self.records(Object::EventLog(log), window).await?;
        let (profile, obis) = (self.catalogue(), self.obis(Object::EventLog(log)));
        let name = |ClosureRecord { time, readings: mut details }| {
            let is_code = |it: &Reading| matches!(it.obis.to_bytes(), [0, _, 96, 11, ..]);
            let code = match details.iter().position(is_code).map(|n| details.remove(n).value) {
                Some(Datum::Number(code)) => code.to_raw(0).and_then(|it| it.try_into().ok()),
                _ => None,
            };
            let code =
                code.ok_or_else(|| Error::unexpected(obis, "an entry has no code from 0 to 255"))?;
            let event = profile.event(log, code);
            Ok(EventRecord { time, event, name: event.to_string(), details })
        };
        rows.into_iter().map(name).collect()
    }

    /// Reads the entries of all the event logs that the meter has, oldest first.
    ///
    /// # Errors
    ///
    /// As [`events`](Self::events), or if it has no log.
    pub async fn all_events(&mut self, span: impl Into<Span>) -> Result<Vec<EventRecord>> {
        let (span, mut all) = (span.into(), None::<Vec<_>>);
        for &log in Log::ALL {
            if self.may_have(Object::EventLog(log)) {
                match self.events(log, span).await {
                    Err(Error::Missing(_)) => {}
                    events => all.get_or_insert_default().extend(events?),
                }
            }
        }
        let mut all = all.ok_or(Error::Missing(Object::EventLog(Log::Standard)))?;
        all.sort_by_key(|it| {
            it.time.map(|time| time.unix_seconds().unwrap_or(time.local_seconds()))
        });
        Ok(all)
    }

    /// Reads a contract's monthly or daily closures, in the meter's order.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn closures(
        &mut self,
        kind: Closure,
        contract: Contract,
        span: impl Into<Span>,
    ) -> Result<Vec<ClosureRecord>> {
        let window = self.window(span.into(), Stamp::EndOfPeriod).await?;
        self.records(Object::BillingProfile(kind, contract), window).await
    }

    /// The rows of a short profile, each with its time apart from its other cells.
    async fn records(&mut self, object: Object, window: Window) -> Result<Vec<ClosureRecord>> {
        let obis = self.obis(object);
        let layout = self.layout(obis).await?;
        let time_column = layout.time_column();
        let clock = time_column.map_or(CaptureObject::CLOCK, |n| layout.columns[n].object);
        let (asked, mut bytes) = (self.widen(window)?, Vec::new());
        match self.buffer(obis, clock, asked, &mut bytes).await {
            // No requirement asks for selective access to these.
            Err(error) if asked != Window::ALL && error.refusal().is_some() => {
                self.buffer(obis, clock, Window::ALL, &mut bytes).await?;
            }
            outcome => outcome?,
        }
        let buffer = Value::parse(&bytes).map_err(|error| Error::unexpected(obis, error))?;
        let rows =
            buffer.items().ok_or_else(|| Error::unexpected(obis, "its buffer is no array"))?;
        let mut records = Vec::new();
        for row in rows {
            let (cells, expected) = (row.items().unwrap_or_default(), layout.columns.len());
            if cells.len() != expected {
                let reason = format!("a row has {} cells for {expected} columns", cells.len());
                return Err(Error::unexpected(obis, reason));
            }
            let time = time_column.and_then(|n| self.moment(&cells[n]));
            if time.and_then(Moment::unix_seconds).is_some_and(|time| !window.contains(time)) {
                continue;
            }
            let cells = layout.columns.iter().zip(cells).enumerate();
            let readings = cells.filter(|&(n, _)| Some(n) != time_column).map(|(_, (it, cell))| {
                self.reading(it.object.attribute(), cell.clone(), it.scaler_unit)
            });
            records.push(ClosureRecord { time, readings: readings.collect() });
        }
        Ok(records)
    }
}
