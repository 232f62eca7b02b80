//! A device around one object: a clock in Lisbon, a few other objects, and a record of what was
//! asked of them.

use std::time::Duration;

use dlms_core::apdu::{Attribute, DataAccessResult, Method};
use dlms_core::time::{ClockStatus, Date, DateTime, EuropeanZone, Moment, Time, TimeRules, Zone};
use dlms_core::{Data, FromData, Instant, Obis, ToData};
use dlms_cosem_objects::script_table::ScriptCall;
use dlms_cosem_objects::{Alone, Environment, LocalTime, Object, Reply};

use crate::requests::{Outcome, get, set};

/// The script table whose scripts the scene records.
pub(crate) const SCRIPTS: Obis = Obis::new(0, 0, 10, 0, 100, 255);

pub(crate) const fn script(selector: u16) -> ScriptCall {
    ScriptCall::new(SCRIPTS, selector)
}

/// `2026-05-04 08:30`, with seconds if need be.
pub(crate) fn local(text: &str) -> DateTime {
    let mut fields = text.split(['-', ' ', ':']).map(|field| field.parse::<u16>().unwrap());
    let year = fields.next().unwrap();
    let mut next = || fields.next().unwrap_or(0) as u8;
    let date = Date::new(year, next(), next()).unwrap();
    DateTime::new(date, Time::new(next(), next(), next()).unwrap())
}

pub(crate) fn lisbon(unix: i64) -> LocalTime {
    let offset = EuropeanZone::WESTERN.offset_at(unix);
    let status = ClockStatus(if offset.daylight_saving { 0x80 } else { 0 });
    LocalTime::new(Moment::from_unix_seconds(unix, offset.seconds).unwrap(), status)
}

pub(crate) fn unix(text: &str) -> i64 {
    let rules = TimeRules::new().with_zone(&EuropeanZone::WESTERN);
    rules.resolve(local(text)).unwrap().unix_seconds().unwrap()
}

pub(crate) fn at(text: &str) -> LocalTime {
    lisbon(unix(text))
}

/// Checks that `bytes`, which a peer made, decode to `value` and that `value` encodes to them.
#[track_caller]
pub(crate) fn agrees<T>(value: T, bytes: &[u8])
where
    T: ToData + for<'a> FromData<'a> + PartialEq + std::fmt::Debug,
{
    assert_eq!(value.to_axdr().unwrap(), bytes);
    assert_eq!(Data::parse(bytes).unwrap().strict().decode::<T>().unwrap(), value);
}

/// Checks that an object takes what a peer writes, and gives it back.
#[track_caller]
pub(crate) fn holds(object: &mut dyn Object, attribute: i8, bytes: &[u8]) {
    set(object, attribute, Data::parse(bytes).unwrap(), &mut Alone::default()).unwrap();
    assert_eq!(get(object, attribute).unwrap(), bytes);
}

pub(crate) struct Scene {
    pub(crate) now: Instant,
    pub(crate) unix: i64,
    pub(crate) clock_is_lost: bool,
    pub(crate) objects: Vec<Box<dyn Object>>,
    ran: Vec<String>,
}

impl Scene {
    pub(crate) fn at(text: &str) -> Self {
        let now = Instant::from_millis(5000);
        Self { now, unix: unix(text), clock_is_lost: false, objects: vec![], ran: vec![] }
    }

    pub(crate) fn with(mut self, object: impl Object + 'static) -> Self {
        self.objects.push(Box::new(object));
        self
    }

    /// Runs up to a time, waking `object` only at the start, the end and its own deadlines. Returns
    /// the scripts that ran, as `month-day hour:minute selector`.
    pub(crate) fn run(&mut self, object: &mut dyn Object, until: &str) -> Vec<String> {
        self.run_for(object, (unix(until) - self.unix).try_into().unwrap())
    }

    pub(crate) fn run_for(&mut self, object: &mut dyn Object, seconds: u64) -> Vec<String> {
        let end = self.now + Duration::from_secs(seconds);
        loop {
            let deadline = object.advance(self).unwrap_or(end);
            if self.now == end {
                return std::mem::take(&mut self.ran);
            }
            assert!(deadline > self.now, "the object would keep its host busy");
            let next = deadline.min(end);
            self.unix += (next.as_millis() / 1000 - self.now.as_millis() / 1000) as i64;
            self.now = next;
        }
    }

    /// Sets the clock, and returns the scripts that this runs.
    pub(crate) fn set_clock(&mut self, object: &mut dyn Object, text: &str) -> Vec<String> {
        self.unix = unix(text);
        self.run_for(object, 0)
    }

    fn visit(
        &mut self,
        obis: Obis,
        act: impl FnOnce(&mut dyn Object, &mut Self) -> Outcome,
    ) -> Outcome {
        let place = self.objects.iter().position(|object| object.logical_name() == obis);
        let place = place.ok_or(DataAccessResult::OBJECT_UNDEFINED)?;
        let mut object = self.objects.remove(place);
        let outcome = act(&mut *object, self);
        self.objects.insert(place, object);
        outcome
    }
}

impl Environment for Scene {
    fn now(&self) -> Instant {
        self.now
    }

    fn time(&self) -> Option<LocalTime> {
        let time = lisbon(self.unix);
        Some(if self.clock_is_lost {
            LocalTime::new(time.moment, ClockStatus::INVALID)
        } else {
            time
        })
    }

    fn get(&mut self, attribute: Attribute, reply: &mut Reply<'_, '_>) -> Outcome {
        self.visit(attribute.obis, |object, _| object.get(attribute.index, reply))
    }

    fn set(&mut self, attribute: Attribute, value: Data<'_>) -> Outcome {
        self.visit(attribute.obis, |object, scene| object.set(attribute.index, value, scene))
    }

    fn action(&mut self, method: Method, parameters: Data<'_>) -> Outcome {
        if method == Method::new(9, SCRIPTS, 1) {
            let time = lisbon(self.unix).moment.to_string().replace('T', " ");
            self.ran.push(format!("{} {}", &time[5..16], parameters.decode::<u16>()?));
            return Ok(());
        }
        self.visit(method.obis, |object, scene| {
            crate::requests::call(object, method.index, parameters, scene).map(drop)
        })
    }
}

/// No scripts.
pub(crate) const NONE: [&str; 0] = [];
