//! Settings: attributes that hold what a client wrote, as A-XDR in flash (EV_02, RST_02).
//!
//! An attribute with no record has its factory value.

use dlms_core::apdu::DataAccessResult;
use dlms_core::axdr::{BitString, Type};
use dlms_core::{Data, ToData, Writer};
use dlms_cosem_objects::Reply;
use edp_profile::{Event, Object, Script, Variation, events};

use crate::app::App;
use crate::device::to_number;
use crate::storage::{Flash, Key};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};

/// The longest encoding that [`App::store`] takes.
pub(crate) const MAX_VALUE: usize = 288;

/// The longest string that an object with no stated length takes.
const MAX_STRING: usize = 64;

pub(crate) const fn key(object: Object, index: i8) -> Key {
    Key::attribute(object.obis(), index)
}

/// The event for a write that [`App::write_setting`] accepts; none if its owner logs its own.
fn change_event(object: Object) -> Option<Event> {
    use Object::*;
    Some(match object {
        PassiveContractedPower(_) | CurrentRatioNumerator | CurrentRatioDenominator => return None,
        PowerControlInhibition | ExportPowerControl | OvervoltageMode => return None,
        ResidualPower => events::RESIDUAL_POWER_CHANGED,
        DemandPeriod => events::DEMAND_PERIOD_CHANGED,
        FreeRegister(_) | MeteringPoint | GpsCoordinates => events::FREE_REGISTER_CHANGED,
        HanAddress => events::HAN_ADDRESS_CHANGED,
        HanAccessProfile => events::HAN_ACCESS_CHANGED,
        OpticalSetup | SerialSetup | HanSpeed | RemoteMode => events::PORT_PARAMETERS_CHANGED,
        LongFailureTime => events::LONG_FAILURE_TIME_CHANGED,
        LongFailureThreshold => events::LONG_FAILURE_THRESHOLD_CHANGED,
        ReferenceVoltage => events::REFERENCE_VOLTAGE_CHANGED,
        VariationTime(_) => events::VARIATION_TIME_CHANGED,
        VariationThreshold(Variation::Under) => events::UNDERVOLTAGE_THRESHOLD_CHANGED,
        VariationThreshold(Variation::Over) => events::OVERVOLTAGE_THRESHOLD_CHANGED,
        TripCurveQ | TripCurveK | BreakingCurrent | PhasePowerLimit => events::TRIP_CURVE_CHANGED,
        ScrollTime => events::SCROLL_TIME_CHANGED,
        ScrollReturnTime => events::SCROLL_RETURN_TIME_CHANGED,
        NeutralLossThreshold => events::NEUTRAL_LOSS_THRESHOLD_CHANGED,
        NeutralRecoveryThreshold => events::NEUTRAL_RECOVERY_THRESHOLD_CHANGED,
        NeutralLossTime => events::NEUTRAL_LOSS_TIME_CHANGED,
        NeutralRecoveryTime => events::NEUTRAL_RECOVERY_TIME_CHANGED,
        OvervoltageRecoveryTime => events::OVERVOLTAGE_RECOVERY_TIME_CHANGED,
        TimedReconnectionTime => events::TIMED_RECONNECTION_TIME_CHANGED,
        PrimeThreePhase => events::PRIME_THREE_PHASE_CHANGED,
        PrimePhaseSelection => events::PRIME_PHASE_CHANGED,
        _ => events::OTHER_PARAMETERS_CHANGED,
    })
}

/// Whether the object's settings concern communication, which a data reset leaves (RST_02).
const fn outlives_reset(object: Object) -> bool {
    use Object::*;
    matches!(object.class_id(), 15 | 18 | 23 | 43 | 64 | 80..=86)
        || matches!(
            object,
            FrameCounter(_)
                | MulticastGroup
                | BroadcastKeyId(_)
                | FirmwareKeyId
                | FirmwareKey
                | FirmwareVersion(_)
                | FirmwareSignature(_)
                | PreviousFirmwareVersion
                | AssociationTimeout(_)
                | HanAddress
                | HanSpeed
                | HanAccessProfile
                | RemoteMode
                | PrimeThreePhase
                | PrimePhaseSelection
                | PrimePowerControl
                | PrimeChannelSelection
                | PrimeMinBandSearch
                | PrimeMaxBandSearch
                | PrimeModulation
                | PrimeSarSize
                | PrimeArq
                | PrimeVersionSchedule
                | PrimeVersionScripts
                | PrimeVersion
        )
}

impl<F: Flash> App<F> {
    /// The raw value of an object that the catalogue describes as a setting, also if this model
    /// lacks the object; 0 for any other.
    pub(crate) fn setting(&mut self, object: Object) -> u32 {
        match self.stored(object, 2, &mut [0; 9]).and_then(to_number) {
            Some(number) => number as u32,
            None => self.profile().setting(object).map_or(0, |setting| setting.default),
        }
    }

    /// Keeps a value for an attribute, with no check and no event, until a data reset.
    pub(crate) fn store(&mut self, object: Object, index: i8, value: &dyn ToData) -> Outcome {
        self.put_value(key(object, index), value)
    }

    pub(crate) fn put_value(&mut self, key: Key, value: &dyn ToData) -> Outcome {
        let mut buffer = [0; MAX_VALUE];
        let mut writer = Writer::new(&mut buffer);
        value.to_data(&mut writer);
        self.storage.put(key, writer.finish().map_err(|_| INVALID)?);
        Ok(())
    }

    /// What was [stored](Self::store) for an attribute, if it fits.
    pub(crate) fn stored<'b>(
        &mut self,
        object: Object,
        index: i8,
        buffer: &'b mut [u8],
    ) -> Option<Data<'b>> {
        self.storage.value(key(object, index), buffer)
    }

    /// Answers with what was [stored](Self::store), or else with `default`.
    pub(crate) fn send_stored(
        &mut self,
        request: &Request<'_>,
        default: &dyn ToData,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        match self.stored(request.object, request.index, &mut [0; MAX_VALUE]) {
            Some(value) => reply.value(value),
            None => reply.value(default),
        }
    }

    /// Checks a value for attribute 2 against the catalogue, keeps it and logs its event.
    pub(crate) fn write_setting(&mut self, request: &Request<'_>) -> Claim {
        let (profile, Request { object, data, .. }) = (self.profile(), *request);
        let (ty, length) = (profile.value_type(object), profile.value_length(object));
        if request.index != 2 {
            return PASS;
        }
        if data.data_type() != ty {
            return Err(DataAccessResult::TYPE_UNMATCHED.into());
        }
        let is_valid = match (profile.setting(object), ty) {
            (Some(setting), _) => to_number(data)
                .and_then(|number| number.try_into().ok())
                .is_some_and(|number| setting.values.contains(number)),
            (None, Type::OctetString) => {
                let len = data.decode::<&[u8]>()?.len();
                length.map_or(len <= MAX_STRING, |length| len == length)
            }
            (None, Type::BitString) => Some(data.decode::<BitString<'_>>()?.len()) == length,
            _ => return PASS,
        };
        if !is_valid {
            return Err(INVALID.into());
        }
        self.store(object, 2, &data)?;
        if let Some(event) = change_event(object) {
            self.log(event);
        }
        Ok(())
    }

    /// RST_02. The registers of energy, the clock and the breaker's state are left.
    fn reset_data(&mut self) {
        for object in (0..).map_while(Object::at).filter(|&object| !outlives_reset(object)) {
            for index in 2..=object.attribute_count() {
                self.storage.put(key(object, index as i8), &[]);
            }
        }
        self.configure();
        self.notify(&Notice::DataReset);
        self.configure();
        self.log(events::DATA_RESET);
    }
}

pub(crate) struct Settings;

impl Subsystem for Settings {
    const NEW: Self = Self;

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let (profile, object) = (app.profile(), request.object);
        if request.index != 2 {
            return PASS;
        }
        if profile.setting(object).is_some() {
            let number = app.setting(object);
            return Ok(app.send_number(object, number.into(), reply)?);
        }
        let length = profile.value_length(object).unwrap_or(0);
        let zeros = |len: usize| [0u8; 32].get(..len).unwrap_or_default();
        match profile.value_type(object) {
            Type::OctetString => Ok(app.send_stored(request, &zeros(length), reply)?),
            Type::BitString => Ok(app.send_stored(
                request,
                &BitString::new(zeros(length.div_ceil(8)), length)?,
                reply,
            )?),
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        app.write_setting(request)
    }

    fn run(app: &mut App<impl Flash>, script: Script) -> Claim {
        if script != Script::ResetData {
            return PASS;
        }
        app.reset_data();
        Ok(())
    }
}
