//! Registers, instantaneous values, transformer ratios and alarms.

use std::fmt;

use dlms_core::apdu::{Attribute, DataAccessResult};
use dlms_core::{Decimal, Quantity, ScalerUnit, Value};
use dlms_cosem_objects::TypedAttribute;
use edp_profile::{Alarm, InternalError, Model, Object, Profile, objects};
use serde::Serialize;

use crate::error::is_absence;
use crate::{Error, Meter, Reading, Result};

/// The ratio of a measuring transformer. It displays as `1000/5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Ratio {
    /// The primary side.
    pub numerator: u32,
    /// The secondary side.
    pub denominator: u32,
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.numerator, self.denominator)
    }
}

/// The ratios of the transformers that a meter is connected through; none for a direct connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TransformerRatios {
    /// That of the current transformers.
    pub current: Option<Ratio>,
    /// That of the voltage transformers.
    pub voltage: Option<Ratio>,
}

/// The alarms and the internal errors that stand (AL_01 to AL_12).
///
/// Their bits are assumptions, so the registers are kept as well.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Alarms {
    /// The alarms.
    pub alarms: Vec<Alarm>,
    /// The internal errors.
    pub errors: Vec<InternalError>,
    /// The alarm register.
    pub alarm_register: u32,
    /// The error register.
    pub error_register: u32,
}

/// The attribute that scales this one, if its class has one.
pub(crate) fn scaler_of(value: Attribute) -> Option<TypedAttribute<ScalerUnit>> {
    let scaled = matches!((value.class_id, value.index), (3 | 4, 2) | (5, 2 | 3));
    let value = TypedAttribute::<()>::new(value.class_id, value.obis, value.index);
    objects::scaler_unit(value).filter(|_| scaled)
}

impl Meter {
    /// Reads one of the profile's [`objects`] as an exact quantity, with the meter's own scaler
    /// and unit. An object that has none gives a plain count.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get), or if the value is no number.
    pub async fn read<T>(&mut self, value: TypedAttribute<T>) -> Result<Quantity> {
        let attribute = self.locate(value);
        let outcome = self.association().await?.get_scaled(attribute).await;
        self.note(outcome).map_err(|error| self.explain(attribute, error))
    }

    /// Reads the energy registers and the maximum demands with their times: totals, rates and
    /// phases (REG_01 to REG_04).
    ///
    /// # Errors
    ///
    /// As [`read_all`](Self::read_all).
    pub async fn registers(&mut self) -> Result<Vec<Reading>> {
        use Object::*;
        self.read_all(Object::all().iter().copied().filter(|object| {
            matches!(object, Energy(..) | PhaseEnergy(..)) || is_maximum_demand(*object)
        }))
        .await
    }

    /// Reads the voltages, currents, powers and power factors, and the frequency.
    ///
    /// # Errors
    ///
    /// As [`read_all`](Self::read_all).
    pub async fn instantaneous_values(&mut self) -> Result<Vec<Reading>> {
        let is_instantaneous =
            |object: &Object| matches!(object.obis().to_bytes(), [1, 0, _, 7, ..]);
        self.read_all(Object::all().iter().copied().filter(is_instantaneous)).await
    }

    /// Reads the values of those among the objects that the meter has and this client may read.
    /// A maximum demand is followed by its time.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get). That this client may not read them is an error if it holds for all.
    pub async fn read_all(
        &mut self,
        objects: impl IntoIterator<Item = Object>,
    ) -> Result<Vec<Reading>> {
        let mut wanted = Vec::new();
        for object in objects.into_iter().filter(|&object| self.may_have(object)) {
            // Of a demand, the last whole period.
            wanted.push(self.locate(object.attribute(if object.class_id() == 5 { 3 } else { 2 })));
            wanted.extend(is_maximum_demand(object).then(|| self.locate(object.attribute(5))));
        }
        let (mut present, mut forbidden) = (Vec::new(), None);
        for (&attribute, value) in wanted.iter().zip(self.fetch(&wanted).await?) {
            match value {
                Ok(value) => present.push((attribute, value)),
                Err(refusal) => match self.refused(attribute, refusal) {
                    error @ Error::Forbidden(_) => forbidden = forbidden.or(Some(error)),
                    _ if is_absence(refusal) => {}
                    error => return Err(error),
                },
            }
        }
        if let Some(error) = forbidden.filter(|_| present.is_empty()) {
            return Err(error);
        }
        let scalers = present.iter().filter_map(|&(attribute, _)| scaler_of(attribute));
        let mut scalers =
            self.fetch(&scalers.map(Into::into).collect::<Vec<_>>()).await?.into_iter();
        let scale = |(attribute, value): (Attribute, Value)| {
            let scaler_unit = scaler_of(attribute).and_then(|scaler| {
                let read = scalers.next()?.map_err(|it| self.refused(scaler.into(), it));
                Some(read.and_then(|read| {
                    read.decode().map_err(|error| Error::unexpected(attribute.obis, error))
                }))
            });
            Ok(self.reading(attribute, value, scaler_unit.transpose()?))
        };
        present.into_iter().map(scale).collect()
    }

    fn refused(&self, attribute: Attribute, refusal: DataAccessResult) -> Error {
        let cause = dlms_tokio::Error::from(dlms_tokio::ErrorKind::Access(refusal));
        match self.explain(attribute, cause.into()) {
            error @ Error::Dlms(_) if !error.is_transient() => {
                Error::unexpected(attribute.obis, format!("attribute {}: {error}", attribute.index))
            }
            error => error,
        }
    }

    /// Reads the ratios of the current and the voltage transformers (R012).
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn transformer_ratios(&mut self) -> Result<TransformerRatios> {
        use Object::*;
        Ok(TransformerRatios {
            current: self.ratio(CurrentRatioNumerator, CurrentRatioDenominator).await?,
            voltage: self.ratio(VoltageRatioNumerator, VoltageRatioDenominator).await?,
        })
    }

    async fn ratio(&mut self, numerator: Object, denominator: Object) -> Result<Option<Ratio>> {
        let whole = |reading: &Reading| match reading.value {
            crate::Datum::Number(number) => Decimal::to_raw(number, 0)?.try_into().ok(),
            _ => None,
        };
        let sides = self.read_all([numerator, denominator]).await?;
        match sides.iter().map(whole).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [Some(numerator), Some(denominator)] => Ok(Some(Ratio { numerator, denominator })),
            _ => Err(Error::unexpected(self.obis(numerator), "the ratio is not two whole numbers")),
        }
    }

    /// Reads the alarms and the internal errors.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn alarms(&mut self) -> Result<Alarms> {
        let alarm_register = self.get(objects::ALARMS).await?;
        let error_register = self.get(objects::ERRORS).await?;
        let errors =
            InternalError::ALL.iter().copied().filter(|it| error_register & it.mask() != 0);
        let alarms = self.catalogue().alarms(alarm_register).collect();
        Ok(Alarms { alarms, errors: errors.collect(), alarm_register, error_register })
    }

    /// The profile to look up what all models share, also for a meter that names none.
    pub(crate) fn catalogue(&self) -> Profile {
        self.settings.profile.unwrap_or(Profile::base(Model::BteLd))
    }
}

const fn is_maximum_demand(object: Object) -> bool {
    use Object::*;
    matches!(object, MaximumDemand(..) | PhaseMaximumDemand(..) | PhaseContractMaximumDemand(..))
}
