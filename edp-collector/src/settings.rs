//! What a collector does, and how patient it is.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use dlms_tokio::{Counters, MemoryCounters, SystemTitle};

use crate::{FleetMeter, Priority, Task};

/// No wait is longer, so that adding one to an instant cannot overflow.
pub(crate) const YEAR: Duration = Duration::from_secs(366 * 86_400);

type Adjust = dyn Fn(&FleetMeter, dlms_tokio::Settings) -> dlms_tokio::Settings + Send + Sync;

/// The tasks and limits of a [`Collector`](crate::Collector).
///
/// ```
/// use edp_collector::{Settings, Task};
///
/// let settings = Settings::new()
///     .with_task(Task::SyncClock, Task::SyncClock.default_priority())
///     .without_task(Task::Events)
///     .with_concurrency(64);
/// assert_eq!(settings.concurrency(), 64);
/// ```
#[derive(Clone)]
pub struct Settings {
    /// In the order in which they are done.
    pub(crate) tasks: Vec<(Priority, Task)>,
    pub(crate) concurrency: usize,
    pub(crate) timeout: Duration,
    pub(crate) task_timeout: Duration,
    pub(crate) retries: u8,
    pub(crate) backoff: Duration,
    pub(crate) permanent_after: Duration,
    pub(crate) refusal_pause: Duration,
    pub(crate) history: Option<Duration>,
    pub(crate) clock_tolerance: Duration,
    pub(crate) counters: Arc<dyn Counters>,
    pub(crate) system_title: Option<SystemTitle>,
    pub(crate) max_counter_jump: Option<u32>,
    pub(crate) adjust: Option<Arc<Adjust>>,
}

macro_rules! fields {
    ($($(#[$doc:meta])* $name:ident($argument:ident: $ty:ty) { $field:ident = $value:expr })*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self, $argument: $ty) -> Self {
            Self { $field: $value, ..self }
        }
    )*};
}

impl Settings {
    /// The [default tasks](Task::DEFAULT), so that nothing in a meter is changed.
    pub fn new() -> Self {
        Self {
            tasks: Task::DEFAULT.iter().map(|&task| (task.default_priority(), task)).collect(),
            concurrency: 4096,
            timeout: Duration::from_secs(10),
            task_timeout: Duration::from_secs(15 * 60),
            retries: 2,
            backoff: Duration::from_secs(1),
            permanent_after: Duration::from_secs(86_400),
            refusal_pause: Duration::from_secs(3600),
            history: None,
            clock_tolerance: Duration::from_secs(5),
            counters: Arc::new(MemoryCounters::new()),
            system_title: None,
            max_counter_jump: None,
            adjust: None,
        }
    }

    /// Adds a task, or changes its priority.
    #[must_use]
    pub fn with_task(self, task: Task, priority: Priority) -> Self {
        let mut settings = self.without_task(task);
        settings.tasks.push((priority, task));
        settings.tasks.sort_unstable();
        settings
    }

    /// Leaves a task out.
    #[must_use]
    pub fn without_task(mut self, task: Task) -> Self {
        self.tasks.retain(|&(_, it)| it != task);
        self
    }

    fields! {
        /// Sets how many meters are talked to at once: 4096 by default. Each takes a socket, so
        /// stay below the process's limit of open files.
        with_concurrency(meters: usize) { concurrency = meters.max(1) }
        /// Sets how long to wait for a connection and for each answer: 10 s by default.
        with_timeout(timeout: Duration) { timeout = timeout.min(YEAR) }
        /// Sets how long one try at one task may take: 15 minutes by default. What it has stored
        /// by then is kept.
        with_task_timeout(timeout: Duration) { task_timeout = timeout.min(YEAR) }
        /// Sets how often in a round a task is tried again: twice by default.
        with_retries(retries: u8) { retries = retries }
        /// Sets the wait before the first retry: 1 s by default. It doubles with each, up to 64
        /// times.
        with_backoff(wait: Duration) { backoff = wait.min(YEAR) }
        /// Sets how long a meter fails before its failure counts as permanent: a day by default.
        with_permanent_after(time: Duration) { permanent_after = time }
        /// Sets how long a meter that refused its credentials is left alone, so that it does not
        /// lock the client out: an hour by default.
        with_refusal_pause(time: Duration) { refusal_pause = time }
        /// Limits how far back the load profile of a new meter is read. By default all of it is.
        with_history(time: Duration) { history = Some(time) }
        /// Sets how far off a clock may be before [`Task::SyncClock`] sets it: 5 s by default.
        with_clock_tolerance(time: Duration) { clock_tolerance = time }
        /// Sets how far a meter's report, which is not authenticated, may move our invocation
        /// counter. By default it is 2³⁰ for a counter that was never used, and then 2²⁰.
        with_max_counter_jump(jump: u32) { max_counter_jump = Some(jump) }
    }

    /// Sets where invocation counters are kept. By default they are in memory, under random system
    /// titles, and each process learns them anew from the meters.
    ///
    /// Meters are called under the store's own system title. Those that share an encryption key
    /// each get a title that follows from that one and from their identifier, so that they do not
    /// use up one counter together.
    #[must_use]
    pub fn with_counters(self, counters: impl Counters) -> Self {
        Self { counters: Arc::new(counters), system_title: None, ..self }
    }

    /// As [`with_counters`](Self::with_counters), for meters that accept only this system title.
    /// The store must be durable. Meters that share an encryption key then share its counter.
    #[must_use]
    pub fn with_system_title(self, title: SystemTitle, counters: impl Counters) -> Self {
        Self { system_title: Some(title), ..self.with_counters(counters) }
    }

    /// Lets `adjust` change the settings of each connection: the zone, the HDLC sizes and so on.
    #[must_use]
    pub fn with_client_settings(
        self,
        adjust: impl Fn(&FleetMeter, dlms_tokio::Settings) -> dlms_tokio::Settings
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self { adjust: Some(Arc::new(adjust)), ..self }
    }

    /// How many meters are talked to at once.
    pub const fn concurrency(&self) -> usize {
        self.concurrency
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("tasks", &self.tasks)
            .field("concurrency", &self.concurrency)
            .field("timeout", &self.timeout)
            .field("retries", &self.retries)
            .finish_non_exhaustive()
    }
}
