//! Rounds over the fleet.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{fmt, io};

use tokio::sync::{Mutex, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior};
use tracing::{debug, error};

use crate::counters::Counter;
use crate::gate::Gate;
use crate::monitor::Monitor;
use crate::settings::YEAR;
use crate::store::Store;
use crate::store::writer::Writer;
use crate::visit::{Memory, Visit};
use crate::{Fleet, Settings, Summary};

/// Reads a fleet into a store. The [crate's page](crate) shows it in use. Clones share all.
///
/// Each meter goes at its own pace. One that waits for a retry holds neither a place among the
/// [concurrent](Settings::with_concurrency) conversations nor its bus.
#[derive(Clone)]
pub struct Collector(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) fleet: Fleet,
    pub(crate) settings: Settings,
    pub(crate) store: Writer,
    pub(crate) monitor: Monitor,
    /// For each meter, what it must pass in this order: its shared media, and the limit for all.
    pub(crate) gates: Vec<Vec<Gate>>,
    pub(crate) counters: Vec<Option<Counter>>,
    /// Locked for as long as a round is busy with the meter.
    memories: Vec<Arc<Mutex<Memory>>>,
    rounds: AtomicU64,
    stop: watch::Sender<bool>,
}

pub(crate) struct Round {
    /// The job of the first task. Those of the others follow.
    pub(crate) first_job: u64,
    pub(crate) store_error: OnceLock<String>,
}

/// The jobs of a round to come, which leave the monitor if it never does.
struct Plan(Collector, Option<u64>);

impl Plan {
    fn begin(&mut self, meters: usize) -> u64 {
        let (shared, Some(first)) = (&self.0.0, self.1.take()) else { return 0 };
        (first..)
            .zip(&shared.settings.tasks)
            .for_each(|(job, _)| shared.monitor.begin(job, meters));
        first
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        self.begin(0);
    }
}

impl Collector {
    /// A collector that has not yet talked to any meter.
    ///
    /// # Errors
    ///
    /// If the store's thread does not start, or the fleet has keys and the store of
    /// [counters](Settings::with_counters) gives no system title.
    pub fn new(fleet: Fleet, store: impl Store, settings: Settings) -> io::Result<Self> {
        let mut users = HashMap::<String, usize>::new();
        fleet
            .meters
            .iter()
            .flat_map(|it| it.media())
            .for_each(|it| *users.entry(it).or_default() += 1);
        let shared = users.into_iter().filter(|&(_, users)| users > 1);
        let media: HashMap<_, _> = shared.map(|(medium, _)| (medium, Gate::new(1))).collect();
        let all = Gate::new(settings.concurrency);
        let gates = fleet.meters.iter().map(|meter| {
            meter.media().filter_map(|it| media.get(&it)).chain([&all]).cloned().collect()
        });
        Ok(Self(Arc::new(Shared {
            gates: gates.collect(),
            counters: Counter::all(&fleet, &settings)?,
            memories: fleet.meters.iter().map(|_| Arc::default()).collect(),
            store: Writer::start(store)?,
            monitor: Monitor::new(fleet.meters.len(), &settings),
            rounds: AtomicU64::new(0),
            stop: watch::Sender::new(false),
            fleet,
            settings,
        })))
    }

    /// Does every task with every meter once. Dropping the future loses nothing that was read and
    /// stored, but leaves associations open; [`stop`](Self::stop) releases them.
    pub async fn collect(&self) -> Summary {
        self.plan().run().await
    }

    /// Starts a round now and then once every `period`, until [stopped](Self::stop), and gives each
    /// round's summary to `report` as it ends.
    ///
    /// A round does not wait for the one before. It skips the meters that this is still busy with.
    pub async fn collect_every(&self, period: Duration, mut report: impl FnMut(Summary)) {
        let mut ticks = tokio::time::interval(period.clamp(Duration::from_millis(1), YEAR));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let (mut rounds, mut next) = (JoinSet::new(), self.plan());
        loop {
            tokio::select! {
                biased;
                () = self.0.stopped() => break,
                Some(Ok(summary)) = rounds.join_next() => report(summary),
                _ = ticks.tick() => drop(rounds.spawn(std::mem::replace(&mut next, self.plan()).run())),
            }
        }
        drop(next);
        while let Some(ended) = rounds.join_next().await {
            ended.into_iter().for_each(&mut report);
        }
    }

    /// Makes all rounds release their meters and end, now and from now on.
    pub fn stop(&self) {
        self.0.stop.send_replace(true);
    }

    /// The fleet.
    pub fn fleet(&self) -> &Fleet {
        &self.0.fleet
    }

    /// The live state.
    pub fn monitor(&self) -> &Monitor {
        &self.0.monitor
    }

    fn plan(&self) -> Plan {
        Plan(self.clone(), Some(self.0.monitor.plan(&self.0.settings.tasks)))
    }
}

impl Plan {
    async fn run(mut self) -> Summary {
        let (shared, start) = (self.0.0.clone(), Instant::now());
        let meters = shared.fleet.meters.len();
        let number = shared.rounds.fetch_add(1, Ordering::Relaxed) + 1;
        let mut summary = Summary { round: number, meters, ..Summary::default() };
        let memories = shared.memories.iter().map(|it| it.clone().try_lock_owned().ok());
        let free: Vec<_> = memories.enumerate().filter_map(|(n, it)| Some((n, it?))).collect();
        debug!(round = number, meters = free.len(), "a round begins");
        let round =
            Arc::new(Round { first_job: self.begin(free.len()), store_error: OnceLock::new() });
        let mut visits = JoinSet::new();
        for (place, memory) in free {
            visits.spawn(Visit::new(shared.clone(), round.clone(), place, memory).run());
        }
        let mut failures = Vec::new();
        while let Some(ended) = visits.join_next().await {
            let Ok(outcome) = ended.inspect_err(|cause| error!("a meter's task ended: {cause}"))
            else {
                summary.failed += 1;
                continue;
            };
            outcome.added.into_iter().for_each(|(task, count)| summary.add(task, count));
            summary.failed += usize::from(!outcome.failures.is_empty());
            summary.succeeded += usize::from(outcome.failures.is_empty() && outcome.is_complete);
            failures.extend(outcome.failures.into_iter().map(|it| (outcome.place, it)));
        }
        failures.sort_by_key(|&(place, _)| place);
        Summary {
            duration: start.elapsed(),
            skipped: meters - summary.failed - summary.succeeded,
            store_error: round.store_error.get().cloned(),
            failures: failures.into_iter().map(|(_, failure)| failure).collect(),
            ..summary
        }
    }
}

impl Shared {
    pub(crate) async fn stopped(&self) {
        _ = self.stop.subscribe().wait_for(|&is_stopped| is_stopped).await;
    }

    /// The outcome of `future`, or none if the collector is stopped first.
    pub(crate) async fn unless_stopped<F: Future>(&self, future: F) -> Option<F::Output> {
        tokio::select! {
            biased;
            () = self.stopped() => None,
            outcome = future => Some(outcome),
        }
    }
}

impl fmt::Debug for Collector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collector")
            .field("meters", &self.0.fleet.meters.len())
            .field("settings", &self.0.settings)
            .finish_non_exhaustive()
    }
}
