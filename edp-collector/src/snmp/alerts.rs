//! Watching the collector for what is to be notified.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::time::Duration;

use dlms_core::time::{Moment, TimeRules};
use tokio::time::Instant;
use tracing::warn;

use super::model::Raiser;
use super::{Notification, Object, Subagent, Value};
use crate::monitor::{Change, Changes, Job, JobState, State};
use crate::{lock, unix_now};

const TICK: Duration = Duration::from_millis(250);

/// The active meters in one hour or day, from evenly spaced samples.
#[derive(Clone, Copy)]
pub(super) struct Period {
    number: i64,
    sum: u64,
    samples: u64,
    pub(super) most: usize,
}

impl Period {
    pub(super) const fn mean(self) -> usize {
        ((self.sum + self.samples / 2) / self.samples) as usize
    }
}

#[derive(Default)]
pub(super) struct Periods {
    present: Option<Period>,
    ended: Option<Period>,
}

impl Periods {
    fn sample(&mut self, number: i64, active: usize) {
        self.ended = self.present.take_if(|it| it.number != number).or(self.ended);
        let it = self.present.get_or_insert(Period { number, sum: 0, samples: 0, most: 0 });
        (it.sum, it.samples, it.most) =
            (it.sum + active as u64, it.samples + 1, it.most.max(active));
    }

    pub(super) fn shown(&self) -> Option<Period> {
        self.ended.or(self.present)
    }
}

#[derive(Default)]
pub(super) struct Means {
    pub(super) hour: Periods,
    pub(super) day: Periods,
}

pub(super) struct Alerts {
    changes: Changes,
    /// Since when each condition holds, or none once it has been notified.
    holding: HashMap<Notification, Option<Instant>>,
    /// The jobs that have been notified as slow.
    slow: HashSet<u64>,
}

impl Subagent {
    pub(super) async fn watch(&self) -> Infallible {
        loop {
            self.alerts.lock().await.check(self, unix_now());
            tokio::time::sleep(TICK).await;
        }
    }

    /// A threshold, unless it is off.
    fn threshold(&self, notification: Notification) -> Option<u64> {
        self.setting(notification.facts().setting?)?.try_into().ok().filter(|&it| it > 0)
    }

    fn notify_meter(&self, notification: Notification, place: usize) {
        let serial = self.collector.monitor().meter(place).and_then(|it| it.serial_number);
        let name = serial.as_deref().unwrap_or(self.collector.fleet().meters()[place].id());
        self.notify(notification, format!("{name}#{}", self.addresses[place]));
    }
}

impl Alerts {
    pub(super) fn new(changes: Changes) -> Self {
        Self { changes, holding: HashMap::new(), slow: HashSet::new() }
    }

    pub(super) fn check(&mut self, agent: &Subagent, unix: i64) {
        while let Some(change) = self.changes.try_next() {
            match change {
                Change::NewMeter { place } => agent.notify_meter(Notification::NewMeter, place),
                Change::PermanentFailure { place } => {
                    agent.notify_meter(Notification::PermanentFailure, place);
                }
                Change::Recovered { place } => {
                    agent.notify_meter(Notification::BackToActive, place);
                }
                Change::StoreFailed { cause } => agent.notify(Notification::FileSystemError, cause),
                Change::JobEnded { job } => self.check_time(agent, &job),
                Change::Missed { count } => warn!("{count} changes were not notified"),
            }
        }
        self.check_jobs(agent);
        self.check_meters(agent, unix);
        Notification::ALL.iter().for_each(|&it| self.check_rate(agent, it));
    }

    /// Notifies once when there has been a `value` for `time`, and again only after there was none.
    fn hold(&mut self, agent: &Subagent, what: Notification, time: Duration, value: Option<Value>) {
        let Some(value) = value else {
            self.holding.remove(&what);
            return;
        };
        let since = self.holding.entry(what).or_insert(Some(Instant::now()));
        if since.take_if(|since| since.elapsed() >= time).is_some() {
            agent.notify(what, value);
        }
    }

    fn check_time(&mut self, agent: &Subagent, job: &Job) {
        let limit = agent.threshold(Notification::SlowTask).map(Duration::from_secs);
        if let Some((age, limit)) = job.age.zip(limit)
            && age > limit
            && self.slow.insert(job.id)
        {
            agent.notify(
                Notification::SlowTask,
                format!("{}#{}", agent.describe(job), age.as_secs()),
            );
        }
    }

    fn check_jobs(&mut self, agent: &Subagent) {
        let jobs = agent.collector.monitor().jobs();
        jobs.iter().for_each(|job| self.check_time(agent, job));
        if self.changes.is_empty() {
            self.slow.retain(|&id| jobs.iter().any(|job| job.id == id));
        }
        let waiting = jobs.iter().filter(|it| it.age.is_some() && it.state != JobState::Running);
        let waiting: Vec<_> = waiting.map(|job| agent.describe(job)).collect();
        let most = agent.threshold(Notification::LongQueue);
        let list = most.filter(|&most| waiting.len() as u64 > most).map(|_| waiting.join(", "));
        self.hold(agent, Notification::LongQueue, Duration::ZERO, list.map(Value::Text));
    }

    fn check_meters(&mut self, agent: &Subagent, unix: i64) {
        let counts = agent.collector.monitor().counts();
        // Until all have been tried, the number of active meters is not known.
        if counts.tried() < agent.addresses.len() {
            return;
        }
        let active = counts.in_state(State::Active);
        let rules = TimeRules::new().with_zone(&*agent.settings.zone);
        let legal =
            Moment::from_unix_seconds(unix, 0).and_then(|it| rules.resolve(rules.date_time(it)?));
        let mut means = lock(&agent.means);
        means.hour.sample(unix.div_euclid(3600), active);
        means.day.sample(legal.map_or(unix, Moment::local_seconds).div_euclid(86_400), active);
        for (what, minutes, order) in [
            (Notification::NoMeters, Object::NoMetersMinutes, std::cmp::Ordering::Less),
            (
                Notification::RecoveredMeters,
                Object::RecoveredMetersMinutes,
                std::cmp::Ordering::Greater,
            ),
        ] {
            let minutes = agent.setting(minutes).unwrap_or(0).unsigned_abs();
            let crossed = agent.threshold(what).filter(|it| (active as u64).cmp(it) == order);
            let time = Duration::from_secs(minutes.saturating_mul(60));
            self.hold(agent, what, time, crossed.map(|_| Value::count(active)));
        }
    }

    fn check_rate(&mut self, agent: &Subagent, what: Notification) {
        let Raiser::Rate(sessions, failures) = what.facts().raiser else { return };
        let count = |object| Some(i128::from(agent.value(object, &[])?.number()?));
        let missed = agent.threshold(what).filter(|&least| {
            let failed: i128 = failures.iter().filter_map(|&it| count(it)).sum();
            count(sessions).is_some_and(|all| 100 * (all - failed) < i128::from(least) * all)
        });
        self.hold(agent, what, Duration::ZERO, missed.map(Value::count));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_is_shown_until_the_next_has_ended() {
        let mut hours = Periods::default();
        assert!(hours.shown().is_none());
        let mut after = |hour, active| {
            hours.sample(hour, active);
            hours.shown().map(|it| (it.mean(), it.most)).unwrap()
        };
        assert_eq!(after(7, 10), (10, 10));
        assert_eq!(after(7, 20), (15, 20));
        assert_eq!(after(8, 2), (15, 20));
        assert_eq!(after(9, 50), (2, 2));
    }
}
