//! The zone of the meter's clock: the one given, or else the one that the clock is set up for.

use std::sync::Arc;

use dlms_core::apdu::Attribute;
use dlms_core::time::{Date, DateTime, DeviationSign, Moment, TimeRules, Zone};
use dlms_core::{FromData, Value};
use dlms_cosem_objects::clock;
use dlms_tokio::Client;

use super::Meter;
use crate::error::{Error, Result};
use crate::time_text::When;
use crate::zone::ZoneArgs;

#[derive(Clone, Default)]
pub(crate) struct MeterZone {
    zone: Option<Arc<dyn Zone + Send + Sync>>,
    /// The offset of the meter's present time, which is all there is to go by without a zone.
    offset: Option<i32>,
    sign: DeviationSign,
}

impl MeterZone {
    pub(crate) fn rules(&self) -> TimeRules<'_> {
        let rules = TimeRules::new().with_deviation_sign(self.sign);
        self.zone.as_deref().map_or(rules, |zone| rules.with_zone(zone))
    }

    /// `when` on the meter's clock, since many meters ignore a deviation that is sent to them.
    pub(crate) fn moment(&self, when: When) -> Result<Moment> {
        let moment = when.moment(self.zone.as_deref().map(|zone| zone as &dyn Zone))?;
        let Some(instant) = moment.unix_seconds() else { return Ok(moment) };
        let offset = self.zone.as_ref().map(|zone| zone.offset_at(instant).seconds);
        // Without the zone's rule, the present offset holds for the present alone.
        let offset = offset.or(self.offset.filter(|_| when == When::Now));
        Ok(offset.map_or(Ok(moment), |offset| moment.to_offset(offset))?)
    }

    /// `when` as it is written to the meter. `now` is refused if it could be hours off.
    pub(crate) fn date_time(&self, when: When) -> Result<DateTime> {
        let moment = self.moment(when)?;
        if when == When::Now && self.may_misread(moment) {
            return Err(Error::failed("the meter does not tell its zone: give --zone"));
        }
        Ok(self.rules().date_time(moment)?)
    }

    /// Whether `moment` may be on another clock than the meter's.
    pub(crate) fn may_misread(&self, moment: Moment) -> bool {
        self.zone.is_none() && moment.offset().is_some() && moment.offset() != self.offset
    }
}

impl From<&ZoneArgs> for MeterZone {
    fn from(given: &ZoneArgs) -> Self {
        let zone = given.zone.clone().map(|zone| Arc::new(zone) as _);
        Self { zone, offset: None, sign: given.sign() }
    }
}

/// The clock's time, its zone, and its rule of daylight saving.
const READ: [i8; 6] = [2, 3, 5, 6, 7, 8];

/// Their values, as far as the client may read them.
struct ClockAttributes(Vec<Option<Value>>);

impl ClockAttributes {
    fn get<T: for<'a> FromData<'a>>(&self, attribute: i8) -> Option<T> {
        self.0.get(READ.iter().position(|&index| index == attribute)?)?.as_ref()?.decode().ok()
    }

    /// The zone that they describe, unless a part is missing or the present time contradicts it.
    fn zone(&self, sign: DeviationSign, present: Option<Moment>) -> Option<clock::Settings> {
        let mut zone = clock::Settings::UTC.with_deviation_sign(sign);
        zone.time_zone = self.get(3)?;
        zone.daylight_savings_enabled = self.get(8)?;
        if zone.daylight_savings_enabled {
            let change = |index| self.get(index).filter(|it: &DateTime| it.date() != Date::ANY);
            (zone.daylight_savings_begin, zone.daylight_savings_end) = (change(5)?, change(6)?);
            zone.daylight_savings_deviation = self.get(7)?;
        }
        zone.check().ok()?;
        let stated = present.and_then(|present| present.unix_seconds().zip(present.offset()));
        let agrees = |(instant, offset)| zone.offset_at(instant).seconds == offset;
        stated.is_none_or(agrees).then_some(zone)
    }
}

impl Meter<'_> {
    /// The meter's zone. The client uses it from now on.
    pub(crate) async fn zone(&mut self, given: &ZoneArgs) -> Result<MeterZone> {
        if self.confirmed { MeterZone::learn(self.client, given).await } else { Ok(given.into()) }
    }
}

impl MeterZone {
    /// As [`Meter::zone`], of a meter that answers.
    pub(crate) async fn learn(client: &mut Client, given: &ZoneArgs) -> Result<Self> {
        if given.zone.is_some() {
            return Ok(given.into());
        }
        let attribute = |index| Attribute::new(clock::CLASS.id(), clock::LOGICAL_NAME, index);
        let values = client.get_many(&READ.map(attribute)).await?;
        let clock = ClockAttributes(values.into_iter().map(std::result::Result::ok).collect());
        let (sign, time) = (given.sign(), clock.get(2));
        let present = time.and_then(|time| given.rules().resolve(time).ok());
        let zone = clock.zone(sign, present).inspect(|&zone| client.set_zone(zone));
        let offset = present.and_then(Moment::offset);
        Ok(Self { zone: zone.map(|zone| Arc::new(zone) as _), offset, sign })
    }
}
