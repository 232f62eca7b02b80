//! What a collector knows of its fleet and its tasks right now. It all starts afresh with the
//! collector.

mod change;

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;
use std::time::Duration;

use tokio::sync::broadcast;
use tokio::time::Instant;

pub use self::change::{Change, Changes};
use crate::{Priority, Settings, Task, lock};

/// Whether a meter answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// It answered the last try, if only to refuse.
    Active,
    /// It did not.
    TemporaryFailure,
    /// It has answered none for [a long time](Settings::with_permanent_after).
    PermanentFailure,
}

/// Whether the collector can talk to a secured meter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Keys {
    /// The meter took them.
    Accepted,
    /// The fleet has none for it.
    Pending,
    /// The meter refused them.
    Wrong,
}

/// What is known of one meter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MeterStatus {
    /// None until it has been tried.
    pub state: Option<State>,
    /// None unless it is secured and has answered.
    pub keys: Option<Keys>,
    /// Its serial number, once it has told.
    pub serial_number: Option<String>,
    /// Its manufacturer's number, its year and its model, once it has told.
    pub description: Option<String>,
    /// How often its state has changed.
    pub changes: u32,
    /// In the order of [`State`].
    times: [Duration; 3],
}

impl MeterStatus {
    /// How long it has been in a state, in all.
    pub const fn time_in(&self, state: State) -> Duration {
        self.times[state as usize]
    }

    /// How long ago it was first tried.
    pub fn age(&self) -> Duration {
        self.times.iter().sum()
    }
}

/// How many meters are in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// In the order of [`State`]. A meter that has not been tried is in none.
    states: [usize; 3],
    /// The active ones, in the order of [`Keys`].
    keys: [usize; 3],
}

/// Whether a [`Job`] is being done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum JobState {
    /// No meter has been tried yet.
    Pending,
    /// Its meters wait for a retry or for their turn.
    Idle,
    /// A meter is being talked to.
    Running,
}

/// One task over the whole fleet in one round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    /// Its number, from 1.
    pub id: u64,
    /// The task.
    pub task: Task,
    /// The task's priority.
    pub priority: Priority,
    /// Whether it is being done.
    pub state: JobState,
    /// How far it is, in percent. A meter counts whole once it is done, and until then with its
    /// failed tries over all that it may have.
    pub progress: u8,
    /// How long ago its round began. None if that is still to come.
    pub age: Option<Duration>,
}

/// How the finished [jobs](Job) of one task went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// How many there were.
    pub jobs: u32,
    /// The meters with which they succeeded.
    pub successes: u64,
    /// The meters with which they failed.
    pub failures: u64,
    /// How long they took together, each from its first meter to its last.
    pub total: Duration,
    /// How long the shortest took.
    pub shortest: Duration,
    /// How long the longest took.
    pub longest: Duration,
}

/// The live state of a [`Collector`](crate::Collector).
#[derive(Debug)]
pub struct Monitor {
    live: Mutex<Live>,
    changes: std::sync::OnceLock<broadcast::Sender<Change>>,
    tries: u64,
}

#[derive(Debug, Default)]
struct Live {
    /// Each with when it entered its state.
    meters: Vec<(MeterStatus, Instant)>,
    counts: Counts,
    jobs: BTreeMap<u64, Running>,
    last_job: u64,
    statistics: HashMap<Task, Statistics>,
}

#[derive(Debug)]
struct Running {
    task: Task,
    priority: Priority,
    due: Option<Instant>,
    started: Option<Instant>,
    meters: u64,
    talking: u64,
    /// The meters that are done, which may be more than those that succeeded or failed.
    done: u64,
    outcomes: [u64; 2],
    /// The failed tries of the meters that are not done.
    failed_tries: u64,
}

impl Counts {
    /// The meters in this state.
    pub const fn in_state(&self, state: State) -> usize {
        self.states[state as usize]
    }

    /// The active meters whose keys are so.
    pub const fn by_keys(&self, keys: Keys) -> usize {
        self.keys[keys as usize]
    }

    /// The meters that have been tried, and so have a state.
    pub fn tried(&self) -> usize {
        self.states.iter().sum()
    }

    fn each(&mut self, meter: &MeterStatus, change: impl Fn(&mut usize)) {
        meter.state.inspect(|&state| change(&mut self.states[state as usize]));
        let keys = meter.keys.filter(|_| meter.state == Some(State::Active));
        keys.inspect(|&keys| change(&mut self.keys[keys as usize]));
    }
}

impl Monitor {
    pub(crate) fn new(meters: usize, settings: &Settings) -> Self {
        let meters = vec![(MeterStatus::default(), Instant::now()); meters];
        let live = Mutex::new(Live { meters, ..Live::default() });
        Self { live, changes: Default::default(), tries: u64::from(settings.retries) + 1 }
    }

    /// The meter at this place in the fleet.
    pub fn meter(&self, place: usize) -> Option<MeterStatus> {
        let (mut status, since) = lock(&self.live).meters.get(place)?.clone();
        if let Some(state) = status.state {
            status.times[state as usize] += since.elapsed();
        }
        Some(status)
    }

    /// How many meters are in each state.
    pub fn counts(&self) -> Counts {
        lock(&self.live).counts
    }

    /// The jobs that are under way or to come, the most urgent first.
    pub fn jobs(&self) -> Vec<Job> {
        let live = lock(&self.live);
        let mut jobs: Vec<_> = live.jobs.iter().map(|(&id, job)| self.job(id, job)).collect();
        jobs.sort_by_key(|job| job.priority);
        jobs
    }

    /// How a task has gone, if a job of it has ended since the last reset.
    pub fn statistics(&self, task: Task) -> Option<Statistics> {
        lock(&self.live).statistics.get(&task).copied()
    }

    /// Forgets the statistics of all tasks.
    pub fn reset_statistics(&self) {
        lock(&self.live).statistics.clear();
    }

    /// The changes from now on. There is room for one from each meter before any is
    /// [missed](Change::Missed).
    pub fn subscribe(&self) -> Changes {
        let room = lock(&self.live).meters.len() + 256;
        Changes(self.changes.get_or_init(|| broadcast::Sender::new(room)).subscribe())
    }

    pub(crate) fn announce(&self, change: Change) {
        _ = self.changes.get().map(|sender| sender.send(change));
    }

    fn job(&self, id: u64, job: &Running) -> Job {
        let steps = 100 * (job.done * self.tries + job.failed_tries);
        let state = match (job.started, job.talking) {
            (None, _) => JobState::Pending,
            (_, 0) => JobState::Idle,
            _ => JobState::Running,
        };
        let progress = steps.checked_div(job.meters * self.tries).unwrap_or(0).min(100) as u8;
        let age = job.due.map(|due| due.elapsed());
        Job { id, task: job.task, priority: job.priority, state, progress, age }
    }

    /// Changes what is known of a meter. `change` also gets how long it has been in its state.
    fn update(&self, place: usize, change: impl FnOnce(&mut MeterStatus, Duration)) {
        let Live { meters, counts, .. } = &mut *lock(&self.live);
        let (meter, since) = &mut meters[place];
        let (before, elapsed) = (meter.state, since.elapsed());
        counts.each(meter, |count| *count -= 1);
        change(meter, elapsed);
        counts.each(meter, |count| *count += 1);
        if meter.state == before {
            return;
        }
        *since += elapsed;
        if let Some(before) = before {
            meter.times[before as usize] += elapsed;
            meter.changes = meter.changes.wrapping_add(1);
        }
        match (before, meter.state) {
            (_, Some(State::PermanentFailure)) => self.announce(Change::PermanentFailure { place }),
            (Some(State::PermanentFailure), _) => self.announce(Change::Recovered { place }),
            _ => {}
        }
    }

    pub(crate) fn answered(&self, place: usize, learn: impl FnOnce(&mut MeterStatus)) {
        self.update(place, |meter, _| {
            meter.state = Some(State::Active);
            learn(meter);
        });
    }

    pub(crate) fn unanswered(&self, place: usize, permanent_after: Duration) {
        self.update(place, |meter, elapsed| {
            meter.state = match meter.state {
                None | Some(State::Active) => Some(State::TemporaryFailure),
                _ if elapsed >= permanent_after => Some(State::PermanentFailure),
                same => same,
            }
        });
    }

    /// Lists the jobs of a round to come. It returns the first one's number, which the rest follow.
    pub(crate) fn plan(&self, tasks: &[(Priority, Task)]) -> u64 {
        let mut live = lock(&self.live);
        let first = live.last_job + 1;
        for (id, &(priority, task)) in (first..).zip(tasks) {
            let job = Running {
                task,
                priority,
                due: None,
                started: None,
                meters: 0,
                talking: 0,
                done: 0,
                outcomes: [0; 2],
                failed_tries: 0,
            };
            live.jobs.insert(id, job);
            live.last_job = id;
        }
        first
    }

    /// A job's round has begun, with this many meters. With none, it is dropped.
    pub(crate) fn begin(&self, id: u64, meters: usize) {
        self.progress(id, |job| (job.due, job.meters) = (Some(Instant::now()), meters as u64));
    }

    pub(crate) fn talking(&self, id: u64, is_talking: bool) {
        self.progress(id, |job| {
            job.started.get_or_insert_with(Instant::now);
            job.talking = if is_talking { job.talking + 1 } else { job.talking - 1 };
        });
    }

    pub(crate) fn retrying(&self, id: u64) {
        self.progress(id, |job| {
            job.started.get_or_insert_with(Instant::now);
            job.failed_tries += 1;
        });
    }

    /// A job is done with a meter after `retries`. One that was given up has no `success` to tell.
    pub(crate) fn done(&self, id: u64, retries: u8, success: Option<bool>) {
        self.progress(id, |job| {
            (job.done, job.failed_tries) = (job.done + 1, job.failed_tries - u64::from(retries));
            success.inspect(|&success| job.outcomes[usize::from(!success)] += 1);
        });
    }

    fn progress(&self, id: u64, change: impl FnOnce(&mut Running)) {
        let Live { jobs, statistics, .. } = &mut *lock(&self.live);
        let Some(job) = jobs.get_mut(&id) else { return };
        change(job);
        if job.done < job.meters {
            return;
        }
        if job.outcomes != [0; 2] {
            let took = job.started.map(|it| it.elapsed()).unwrap_or_default();
            let first = Statistics { shortest: took, ..Statistics::default() };
            let all = statistics.entry(job.task).or_insert(first);
            (all.jobs, all.total) = (all.jobs.saturating_add(1), all.total + took);
            (all.shortest, all.longest) = (all.shortest.min(took), all.longest.max(took));
            all.successes += job.outcomes[0];
            all.failures += job.outcomes[1];
            self.announce(Change::JobEnded { job: self.job(id, job) });
        }
        jobs.remove(&id);
    }
}

#[cfg(test)]
mod tests {
    use tokio::time::advance;

    use super::*;

    const MINUTE: Duration = Duration::from_secs(60);

    /// The example of the DTC MIB, 2.4.1.1: with 3 retries, each failed try is 25 % of a meter.
    #[tokio::test(start_paused = true)]
    async fn progress_follows_the_documents_formula() {
        let settings = Settings::new().with_retries(3);
        let monitor = Monitor::new(2, &settings);
        let id = monitor.plan(&settings.tasks[..1]);
        let seen = || monitor.jobs().first().map(|job| (job.state, job.progress));
        monitor.begin(id, 2);
        assert_eq!(seen(), Some((JobState::Pending, 0)));
        monitor.retrying(id);
        monitor.retrying(id);
        assert_eq!(seen(), Some((JobState::Idle, 25)));
        monitor.talking(id, true);
        monitor.done(id, 1, Some(true));
        assert_eq!(seen(), Some((JobState::Running, (100 + 25) / 2)));
        advance(MINUTE).await;
        monitor.done(id, 1, Some(false));
        assert_eq!(seen(), None);
        let all = monitor.statistics(Task::LoadProfile).unwrap();
        assert_eq!((all.successes, all.failures, all.shortest, all.total), (1, 1, MINUTE, MINUTE));
    }

    #[tokio::test(start_paused = true)]
    async fn a_failure_becomes_permanent_with_time() {
        let monitor = Monitor::new(1, &Settings::new());
        let mut changes = monitor.subscribe();
        monitor.answered(0, |meter| meter.keys = Some(Keys::Accepted));
        assert_eq!(monitor.counts(), Counts { states: [1, 0, 0], keys: [1, 0, 0] });
        for states in [[0, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]] {
            advance(MINUTE).await;
            monitor.unanswered(0, 2 * MINUTE);
            assert_eq!(monitor.counts(), Counts { states, keys: [0; 3] });
        }
        monitor.answered(0, |_| {});
        let meter = monitor.meter(0).unwrap();
        assert_eq!((meter.changes, meter.times), (3, [MINUTE, 2 * MINUTE, MINUTE]));
        assert_eq!(changes.next().await, Some(Change::PermanentFailure { place: 0 }));
        assert_eq!(changes.try_next(), Some(Change::Recovered { place: 0 }));
        assert!(changes.is_empty());
    }

    #[tokio::test]
    async fn changes_that_found_no_room_are_counted() {
        let monitor = Monitor::new(0, &Settings::new());
        let mut changes = monitor.subscribe();
        (0..260).for_each(|place| monitor.announce(Change::NewMeter { place }));
        drop(monitor);
        assert_eq!(changes.next().await, Some(Change::Missed { count: 4 }));
        assert_eq!(std::iter::from_fn(|| changes.try_next()).count(), 256);
        assert_eq!(changes.next().await, None);
    }
}
