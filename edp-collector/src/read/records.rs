//! Events and closures, which a meter never takes back (FF_01).
//!
//! They are asked for by time, and the store drops those that it has. After a change of the clock
//! new entries may have old times, so then all are read.

use std::collections::HashMap;
use std::fmt::Write;

use dlms_core::ToData;
use edp_headend::Error::{Forbidden, Missing};
use edp_headend::{Closure, Contract, Datum, Log, Moment, Object, Span};

use super::position::Logs;
use super::{Reader, Result, seconds};
use crate::store::{Entry, Record, Update};
use crate::{DIGEST, Task};

/// How far before the last entry a read starts, since some events are stamped with their beginning.
const OVERLAP: i64 = 3600;
/// A change of the clock's drift that counts as a change of the clock, for a meter that filters the
/// event out. A smaller one stays within the overlap.
const MAX_DRIFT: u64 = 900;
/// A log of this many entries takes an answer or two, so asking for a part gains nothing.
const SHORT_LOG: u16 = 30;

#[derive(Clone, Copy)]
enum Source {
    Log(Log),
    Closures(Closure, Contract),
}

impl Source {
    const fn object(self) -> Object {
        match self {
            Self::Log(log) => Object::EventLog(log),
            Self::Closures(period, contract) => Object::BillingProfile(period, contract),
        }
    }

    /// Its key in the position, unless it is always read whole.
    fn key(self) -> Option<String> {
        match self {
            Self::Log(log) => (log.depth() > SHORT_LOG).then(|| log.code().to_string()),
            Self::Closures(_, contract) => Some(contract.number().to_string()),
        }
    }
}

const fn time(entry: &Entry) -> Option<Moment> {
    match entry {
        Entry::Event(it) => it.time,
        Entry::Closure(.., it) => it.time,
    }
}

/// Stored fingerprints depend on this staying as it is.
fn digest(entry: &Entry) -> u64 {
    let (mut text, readings) = match entry {
        Entry::Event(it) => {
            (format!("e {} {}", it.event.log().code(), it.event.code()), &it.details)
        }
        Entry::Closure(period, contract, it) => {
            (format!("c {} {}", period.number(), contract.number()), &it.readings)
        }
    };
    _ = time(entry).map(|time| write!(text, " {}", seconds(time)));
    for reading in readings {
        _ = match &reading.value {
            Datum::Quantity(quantity) => write!(text, ";{}", quantity.value),
            Datum::Time(time) => write!(text, ";{}", seconds(*time)),
            Datum::Other(value) => {
                let bytes = value.to_axdr().unwrap_or_default();
                write!(text, ";{:x}", DIGEST.checksum(&bytes))
            }
            Datum::Unset => write!(text, ";"),
            other => write!(text, ";{other}"),
        };
    }
    DIGEST.checksum(text.as_bytes())
}

/// Numbers equal entries in their order, so that each is kept.
fn fingerprint(entries: Vec<Entry>) -> impl Iterator<Item = Record> {
    let mut seen = HashMap::<u64, u64>::new();
    entries.into_iter().map(move |entry| {
        let digest = digest(&entry);
        let count = *seen.entry(digest).and_modify(|count| *count += 1).or_default();
        let bytes = [digest, count].map(u64::to_be_bytes);
        Record { fingerprint: DIGEST.checksum(bytes.as_flattened()), entry }
    })
}

impl Reader<'_> {
    pub(super) async fn events(&mut self, task: Task) -> Result {
        let logs: Vec<_> = Log::ALL.iter().copied().map(Source::Log).collect();
        self.records(task, &logs).await
    }

    pub(super) async fn closures(&mut self, task: Task, period: Closure) -> Result {
        self.records(task, &Contract::ALL.map(|contract| Source::Closures(period, contract))).await
    }

    async fn records(&mut self, task: Task, sources: &[Source]) -> Result {
        let profile = self.meter.profile();
        let has = |it: &&Source| profile.is_none_or(|profile| profile.has(it.object()));
        let sources: Vec<_> = sources.iter().filter(has).copied().collect();
        if sources.is_empty() {
            return Ok(());
        }
        let clock = self.meter.clock().await?;
        let clock_changes = match self.entries(Source::Log(Log::Synchronization), None).await {
            Err(Missing(_) | Forbidden(_)) => None,
            entries => Some(fingerprint(entries?).fold(0, |sum, it| sum ^ it.fingerprint)),
        };
        let is_steady = |it: &&Logs| {
            it.clock_changes.is_some_and(|before| Some(before) == clock_changes)
                && it.drift.abs_diff(clock.drift) <= MAX_DRIFT
        };
        let logs = self.position.logs.get(task.name()).filter(is_steady).cloned();
        let mut logs =
            logs.unwrap_or(Logs { clock_changes, drift: clock.drift, ..Logs::default() });
        let mut refusals = Vec::new();
        for (n, &source) in sources.iter().enumerate() {
            let from = source.key().and_then(|key| Some(logs.last.get(&key)? - OVERLAP));
            let entries = match self.entries(source, from).await {
                // A contract may be inactive, and a log may be for another client.
                Err(refusal @ (Missing(_) | Forbidden(_))) => {
                    refusals.push(refusal);
                    Vec::new()
                }
                entries => entries?,
            };
            let last = entries.iter().filter_map(time).map(seconds).max();
            logs.last.extend(source.key().zip(last.map(|it| it.min(seconds(clock.time)))));
            if refusals.len() == sources.len() {
                return Err(refusals.swap_remove(0).into());
            } else if !entries.is_empty() || n + 1 == sources.len() {
                self.position.logs.insert(task.name().into(), logs.clone());
                let records = fingerprint(entries).collect();
                self.commit(Update { records, ..Update::default() }).await?;
            }
        }
        Ok(())
    }

    async fn entries(
        &mut self,
        source: Source,
        from: Option<i64>,
    ) -> edp_headend::Result<Vec<Entry>> {
        let span = Span::new(from.map(|it| Moment::from_unix_seconds(it, 0)).transpose()?, None);
        Ok(match source {
            Source::Log(log) => {
                self.meter.events(log, span).await?.into_iter().map(Entry::Event).collect()
            }
            Source::Closures(period, contract) => {
                let closures = self.meter.closures(period, contract, span).await?.into_iter();
                closures.map(|it| Entry::Closure(period, contract, it)).collect()
            }
        })
    }
}
