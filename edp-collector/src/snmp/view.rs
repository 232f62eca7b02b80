//! The module's instances, from live state.

use std::ops::Bound;
use std::sync::LazyLock;
use std::time::Duration;

use agentx::encodings as wire;

use super::model::{Access, Group, Raiser};
use super::{Notification, Object, Service, Subagent, Value};
use crate::monitor::{Job, Keys, State};
use crate::{Technology, lock};

/// The objects that can be read, each with its identifier below the module's, in order.
static READABLE: LazyLock<Vec<(Vec<u32>, Object)>> = LazyLock::new(|| {
    let is_readable = |it: &&Object| ![Access::Index, Access::Payload].contains(&it.facts().access);
    Object::ALL.iter().filter(is_readable).map(|&it| (it.path(), it)).collect()
});

/// The object that an identifier below the module's belongs to, and the rest of it.
pub(super) fn locate(path: &[u32]) -> Option<(Object, &[u32])> {
    READABLE.iter().find_map(|(start, object)| Some((*object, path.strip_prefix(&start[..])?)))
}

/// The row that an instance names. That of a scalar, 0, is the empty one.
pub(super) fn row(object: Object, instance: &[u32]) -> Option<&[u32]> {
    match object.facts().group.index() {
        None => (instance == [0]).then_some(&[]),
        Some(_) => (!instance.is_empty()).then_some(instance),
    }
}

fn percent(part: u128, whole: u128) -> Option<Value> {
    (100 * part + whole / 2).checked_div(whole).map(Value::count)
}

fn seconds(time: Duration) -> Value {
    Value::count((time.as_millis() + 500) / 1000)
}

impl Subagent {
    pub(super) fn get(&self, object: Object, instance: &[u32]) -> Option<wire::Value> {
        object.facts().syntax.encode(self.value(object, row(object, instance)?)?)
    }

    /// The first instance after an identifier below the module's.
    pub(super) fn next(&self, path: &[u32]) -> Option<(Vec<u32>, wire::Value)> {
        READABLE.iter().find_map(|(start, object)| {
            let mut instance = match path.strip_prefix(&start[..]) {
                Some(instance) => instance.to_vec(),
                None if path < start => Vec::new(),
                None => return None,
            };
            loop {
                instance =
                    self.next_instance(*object, &instance).filter(|next| *next > instance)?;
                if let Some(value) = self.get(*object, &instance) {
                    return Some(([&start[..], &instance].concat(), value));
                }
            }
        })
    }

    fn next_instance(&self, object: Object, after: &[u32]) -> Option<Vec<u32>> {
        let numbered = |rows: usize| {
            let next = after.first().map_or(Some(1), |number| number.checked_add(1))?;
            (next as usize <= rows).then(|| vec![next])
        };
        match object.facts().group {
            Group::Task => numbered(self.collector.monitor().jobs().len()),
            Group::Service => numbered(Service::ALL.len()),
            Group::Meter => {
                let mut rows =
                    self.places.range::<[u32], _>((Bound::Excluded(after), Bound::Unbounded));
                rows.next().map(|(row, _)| row.clone())
            }
            group if group.index().is_some() => self.settings.host.next_row(object, after),
            _ => Some(vec![0]),
        }
    }

    pub(super) fn value(&self, object: Object, row: &[u32]) -> Option<Value> {
        let (facts, host) = (object.facts(), || self.settings.host.get(object, row));
        let nth = || (row.len() == 1).then(|| (row[0] as usize).checked_sub(1))?;
        match (facts.access, facts.group) {
            (Access::Identity, _) => {
                (self.settings.identity.get(&object).cloned().map(Value::Text))
                    .or_else(host)
                    .or_else(|| self.system.get(&object).cloned().map(Value::Text))
            }
            (Access::Setting, _) => {
                self.setting(object).filter(|_| self.is_heeded(object)).map(Value::Number)
            }
            (Access::Command, _) => Some(1.into()),
            (Access::Collector, Group::Task) => {
                self.task_value(object, *self.collector.monitor().jobs().get(nth()?)?)
            }
            (Access::Collector, Group::Service) => {
                let service = *Service::ALL.get(nth()?)?;
                self.service_value(object, service)
                    .or_else(|| host().filter(|_| !self.settings.services.contains_key(&service)))
            }
            (Access::Collector, Group::Meter) => self.meter_value(object, *self.places.get(row)?),
            (Access::Collector, _) => self.fleet_value(object),
            _ => host(),
        }
    }

    /// Whether anything acts on a setting.
    fn is_heeded(&self, setting: Object) -> bool {
        let turned_on = Notification::ALL.iter().filter(|it| it.facts().setting == Some(setting));
        let is_raised = |&notification: &Notification| match notification.facts().raiser {
            Raiser::Collector => true,
            Raiser::Host => self.settings.host.raises(notification),
            Raiser::Rate(sessions, _) => self.value(sessions, &[]).is_some(),
        };
        turned_on.map(is_raised).max().unwrap_or(true)
    }

    pub(super) fn describe(&self, job: &Job) -> String {
        match self.settings.services.iter().find(|&(_, &task)| task == job.task) {
            Some((service, _)) => format!("{service} {}", job.task),
            None => job.task.to_string(),
        }
    }

    fn task_value(&self, object: Object, job: Job) -> Option<Value> {
        Some(match object {
            Object::TaskDescription => self.describe(&job).into(),
            Object::TaskRequestId => Value::count(job.id as u32),
            Object::TaskState => Value::count(job.state as u8),
            Object::TaskPriority => Value::count(job.priority.number()),
            Object::TaskProgress => Value::count(job.progress),
            _ => return None,
        })
    }

    fn service_value(&self, object: Object, service: Service) -> Option<Value> {
        if object == Object::ServiceCode {
            return Some(service.name().into());
        }
        let all = self.collector.monitor().statistics(*self.settings.services.get(&service)?);
        let (successes, failures) = all.map_or((0, 0), |it| (it.successes, it.failures));
        Some(match object {
            Object::ServiceSuccessRate => percent(successes.into(), (successes + failures).into())?,
            Object::ServiceSuccesses => Value::count(successes),
            Object::ServiceFailures => Value::count(failures),
            Object::ServiceMeanTime => seconds(all?.total.checked_div(all?.jobs)?),
            Object::ServiceMaxTime => seconds(all?.longest),
            Object::ServiceMinTime => seconds(all?.shortest),
            _ => return None,
        })
    }

    fn meter_value(&self, object: Object, place: usize) -> Option<Value> {
        let meter = self.collector.fleet().meters().get(place)?;
        let status = self.collector.monitor().meter(place)?;
        let share =
            |state: State| percent(status.time_in(state).as_nanos(), status.age().as_nanos());
        Some(match object {
            Object::MeterDescription => status.description?.into(),
            Object::MeterState => Value::count(status.state? as u8),
            Object::MeterKeys => Value::count(status.keys? as u8),
            Object::MeterStateChanges => Value::count(status.changes),
            Object::MeterActiveTime => share(State::Active)?,
            Object::MeterTemporaryFailureTime => share(State::TemporaryFailure)?,
            Object::MeterPermanentFailureTime => share(State::PermanentFailure)?,
            Object::MeterTechnology => meter.technology().name().into(),
            Object::MeterId => meter.id().into(),
            Object::MeterSerialNumber => status.serial_number?.into(),
            _ => return None,
        })
    }

    fn fleet_value(&self, object: Object) -> Option<Value> {
        let (meters, monitor) = (self.collector.fleet().meters(), self.collector.monitor());
        let linked = |technology| meters.iter().filter(|it| it.technology() == technology).count();
        let counts = monitor.counts();
        Some(Value::count(match object {
            Object::TasksTotal => monitor.jobs().len(),
            Object::MetersTotal => meters.len(),
            Object::MetersPrime => linked(Technology::Prime),
            Object::MetersIp => linked(Technology::Ip),
            Object::MetersRs485 => linked(Technology::Rs485),
            Object::MetersHdlcTcp => linked(Technology::HdlcTcp),
            Object::MetersPrimeAndHdlcTcp => linked(Technology::PrimeAndHdlcTcp),
            Object::MetersActive => counts.in_state(State::Active),
            Object::MetersTemporaryFailure => counts.in_state(State::TemporaryFailure),
            Object::MetersPermanentFailure => counts.in_state(State::PermanentFailure),
            Object::MetersActivated => counts.by_keys(Keys::Accepted),
            Object::MetersKeysPending => counts.by_keys(Keys::Pending),
            Object::MetersKeysWrong => counts.by_keys(Keys::Wrong),
            Object::MetersHourMean => lock(&self.means).hour.shown()?.mean(),
            Object::MetersDayMean => lock(&self.means).day.shown()?.mean(),
            Object::MetersDayMax => lock(&self.means).day.shown()?.most,
            _ => return None,
        }))
    }
}
