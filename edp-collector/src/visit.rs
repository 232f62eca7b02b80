//! One meter in one round: its turn, its conversations and its retries.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use edp_headend::{Meter, objects};
use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, sleep, timeout};
use tracing::{debug, error, info};

use crate::collector::{Round, Shared};
use crate::monitor::{Change, Keys};
use crate::read::{Error, Reader, Result};
use crate::{DIGEST, Failure, FleetMeter, Priority, Task};

/// How long the release of a conversation that was cut short may take.
const GRACE: Duration = Duration::from_secs(2);

/// What is remembered of a meter between rounds.
#[derive(Default)]
pub(crate) struct Memory {
    /// When it last refused its credentials, and how.
    refusal: Option<(Instant, String)>,
}

#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) place: usize,
    pub(crate) added: Vec<(Task, usize)>,
    pub(crate) failures: Vec<Failure>,
    /// Whether every task came to an end.
    pub(crate) is_complete: bool,
}

#[derive(Clone, Copy)]
struct Work {
    job: u64,
    task: Task,
    priority: Priority,
    retries: u8,
}

pub(crate) struct Visit {
    shared: Arc<Shared>,
    round: Arc<Round>,
    memory: OwnedMutexGuard<Memory>,
    work: VecDeque<Work>,
    outcome: Outcome,
}

/// Counts a conversation in its job for as long as it lives.
struct Talking<'a>(&'a Shared, u64);

impl<'a> Talking<'a> {
    fn new(shared: &'a Shared, job: u64) -> Self {
        shared.monitor.talking(job, true);
        Self(shared, job)
    }
}

impl Drop for Talking<'_> {
    fn drop(&mut self) {
        self.0.monitor.talking(self.1, false);
    }
}

/// How a conversation ended.
enum End {
    /// There is no more to do, or something more urgent waits.
    Released,
    Retry,
    Stopped,
}

impl Visit {
    pub(crate) fn new(
        shared: Arc<Shared>,
        round: Arc<Round>,
        place: usize,
        memory: OwnedMutexGuard<Memory>,
    ) -> Self {
        let tasks = (round.first_job..).zip(&shared.settings.tasks);
        let work = tasks.map(|(job, &(priority, task))| Work { job, task, priority, retries: 0 });
        let (work, outcome) = (work.collect(), Outcome { place, ..Outcome::default() });
        Self { shared, round, memory, work, outcome }
    }

    fn meter(&self) -> &FleetMeter {
        &self.shared.fleet.meters[self.outcome.place]
    }

    pub(crate) async fn run(mut self) -> Outcome {
        let shared = self.shared.clone();
        if let Some((at, cause)) = self.memory.refusal.clone()
            && at.elapsed() < shared.settings.refusal_pause
        {
            self.fail(self.work.len(), &Error::Lasting(format!("{cause} (not tried again yet)")));
        }
        while let Some(&Work { priority, .. }) = self.work.front() {
            let turn = async {
                let mut permits = Vec::new();
                for gate in &shared.gates[self.outcome.place] {
                    permits.push(gate.enter(priority).await);
                }
                permits
            };
            let Some(permits) = shared.unless_stopped(turn).await else { break };
            if let Some(cause) = self.round.store_error.get().cloned() {
                self.fail(self.work.len(), &Error::Store(cause));
                break;
            }
            // Boxed, so that the many meters that wait take little room.
            let end = Box::pin(self.converse()).await;
            drop(permits);
            match end {
                End::Released => {}
                End::Retry => _ = shared.unless_stopped(sleep(self.backoff())).await,
                End::Stopped => break,
            }
        }
        self.outcome.is_complete = self.work.is_empty();
        std::mem::take(&mut self.outcome)
    }

    /// Up to a quarter is added, so that meters that failed together do not all come back at once.
    fn backoff(&self) -> Duration {
        let Some(retries) = self.work.front().map(|it| it.retries) else { return Duration::ZERO };
        let wait = self.shared.settings.backoff * (1 << retries.saturating_sub(1).min(6));
        wait + wait * (DIGEST.checksum(self.meter().id().as_bytes()) % 256) as u32 / 1024
    }

    async fn converse(&mut self) -> End {
        let (shared, place) = (self.shared.clone(), self.outcome.place);
        let Some(first) = self.work.front() else { return End::Released };
        let mut talking = Talking::new(&shared, first.job);
        let mut connected = None;
        let greeting = shared.unless_stopped(self.limit(self.greet(&mut connected))).await;
        let (end, is_sound) = match (greeting, &mut connected) {
            (Some(Ok(serial)), Some(meter)) => loop {
                let Some(&Work { job, task, priority, .. }) = self.work.front() else {
                    break (End::Released, true);
                };
                if job != talking.1 {
                    if shared.gates[place].iter().any(|gate| gate.is_wanted(priority)) {
                        break (End::Released, true);
                    }
                    talking = Talking::new(&shared, job);
                }
                let added = AtomicUsize::new(0);
                let work = self.limit(Box::pin(self.perform(meter, &serial, task, &added)));
                let outcome = shared.unless_stopped(work).await;
                self.outcome.added.push((task, added.into_inner()));
                match outcome {
                    None => break (End::Stopped, false),
                    Some(Ok(())) => self.succeed(),
                    Some(Err(error)) => {
                        let end = self.fail(1, &error);
                        if error.is_transient() || matches!(error, Error::Store(_)) {
                            break (end, !error.is_transient());
                        }
                    }
                }
            },
            (Some(Err(error)), _) => {
                self.note_refusal(&error, connected.is_some());
                (self.fail(self.work.len(), &error), !error.is_transient())
            }
            _ => (End::Stopped, false),
        };
        drop(talking);
        if let Some(meter) = connected {
            let wait = if is_sound { 2 * shared.settings.timeout } else { GRACE };
            if !matches!(timeout(wait, Box::pin(meter.close())).await, Ok(Ok(_))) {
                debug!(meter = self.meter().id(), "the release was not confirmed");
            }
        }
        end
    }

    async fn limit<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let limit = self.shared.settings.task_timeout;
        let late = |_| Err(Error::Passing(format!("the task took more than {limit:?}")));
        timeout(limit, work).await.unwrap_or_else(late)
    }

    fn meter_settings(&self) -> edp_headend::Settings {
        let (meter, settings) = (self.meter(), &self.shared.settings);
        let counter = &self.shared.counters[self.outcome.place];
        meter.settings().with_resumptions(1).with_association(|client| {
            let client = client.with_timeout(settings.timeout);
            let client = counter.iter().fold(client, |client, counter| counter.apply(client));
            settings.adjust.iter().fold(client, |client, adjust| adjust(meter, client))
        })
    }

    /// Connects, and returns the serial number.
    async fn greet(&self, connected: &mut Option<Meter>) -> Result<String> {
        let (entry, place, monitor) = (self.meter(), self.outcome.place, &self.shared.monitor);
        if let Some(counter) = &self.shared.counters[place] {
            counter.refresh().await?;
        }
        let meter =
            connected.insert(Box::pin(Meter::connect(entry.url(), self.meter_settings())).await?);
        let serial = meter.serial_number().await?;
        let known = monitor.meter(place).filter(|it| it.serial_number.as_ref() == Some(&serial));
        let description = match known {
            Some(known) => known.description,
            None => match meter.get(objects::EQUIPMENT_TYPE).await {
                Err(error) if error.is_transient() => return Err(error.into()),
                kind => kind.ok().map(|it| {
                    let model = meter.profile().map_or("unknown model", |it| it.model().name());
                    format!("{}/{}/{model}", it.manufacturer, it.year)
                }),
            },
        };
        monitor.answered(place, |status| {
            (status.serial_number, status.description) = (Some(serial.clone()), description);
            let pending = entry.lacks_keys().then_some(Keys::Pending);
            status.keys = pending.or(entry.has_keys().then_some(Keys::Accepted));
        });
        if entry.lacks_keys() {
            return Err(Error::Lasting("it answers, but the fleet has no keys for it".into()));
        }
        Ok(serial)
    }

    async fn perform(
        &self,
        meter: &mut Meter,
        serial: &str,
        task: Task,
        added: &AtomicUsize,
    ) -> Result {
        let (shared, names) = (&self.shared, (self.meter().id(), serial));
        let (mut reader, is_new) =
            Reader::new(meter, names, &shared.store, &shared.settings, added).await?;
        if is_new {
            shared.monitor.announce(Change::NewMeter { place: self.outcome.place });
        }
        Box::pin(reader.run(task)).await
    }

    /// Tells the monitor what a failure to open a conversation says of the meter.
    fn note_refusal(&mut self, error: &Error, was_connected: bool) {
        use dlms_tokio::ErrorKind::{Association, Counters};
        let (shared, place, has_keys) = (&self.shared, self.outcome.place, self.meter().has_keys());
        match error {
            Error::Meter(error) if error.is_credentials() => {
                self.memory.refusal = Some((Instant::now(), error.to_string()));
                shared.monitor.answered(place, |it| it.keys = has_keys.then_some(Keys::Wrong));
            }
            // That says nothing of the meter.
            Error::Meter(edp_headend::Error::Dlms(it)) if matches!(it.kind(), Counters(_)) => {}
            _ if error.is_transient() => {
                shared.monitor.unanswered(place, shared.settings.permanent_after)
            }
            Error::Meter(edp_headend::Error::Dlms(error))
                if !was_connected
                    && error.refusal().is_none()
                    && !matches!(error.kind(), Association(_)) =>
            {
                shared.monitor.unanswered(place, shared.settings.permanent_after);
            }
            _ => shared.monitor.answered(place, |_| {}),
        }
    }

    fn succeed(&mut self) {
        if let Some(work) = self.work.pop_front() {
            debug!(meter = self.meter().id(), task = work.task.name(), "done");
            self.shared.monitor.done(work.job, work.retries, Some(true));
        }
    }

    /// A try at the first `count` tasks has failed.
    fn fail(&mut self, count: usize, error: &Error) -> End {
        let shared = self.shared.clone();
        if let Error::Store(cause) = error
            && self.round.store_error.set(cause.clone()).is_ok()
        {
            error!("{error}");
            shared.monitor.announce(Change::StoreFailed { cause: cause.clone() });
        }
        let (mut seen, mut tasks) = (0, Vec::new());
        self.work.retain_mut(|work| {
            seen += 1;
            if seen > count {
                return true;
            } else if error.is_transient() && work.retries < shared.settings.retries {
                work.retries += 1;
                shared.monitor.retrying(work.job);
                return true;
            }
            shared.monitor.done(work.job, work.retries, Some(false));
            tasks.push(work.task);
            false
        });
        let (meter, cause) = (self.meter().id().to_owned(), error.to_string());
        info!(meter, is_final = !tasks.is_empty(), "{cause}");
        match self.outcome.failures.iter_mut().find(|it| it.cause == cause) {
            Some(failure) => failure.tasks.extend(tasks),
            None if tasks.is_empty() => {}
            None => self.outcome.failures.push(Failure { meter, tasks, cause }),
        }
        if error.is_transient() { End::Retry } else { End::Released }
    }
}

/// Work that a stop or a dropped round has left must not keep its job in the monitor.
impl Drop for Visit {
    fn drop(&mut self) {
        self.work.iter().for_each(|work| self.shared.monitor.done(work.job, work.retries, None));
    }
}
