//! One kind of meter, and what depends on it.

use dlms_core::axdr::Type;
use dlms_core::{Obis, ScalerUnit};
use dlms_cosem_objects::{Access, Class};

use crate::catalogue::KILO;
use crate::{Alarm, Assumed, Client, Column, Event, Firmware, Model, Object, Script, Values};

/// The profile of one model on one firmware: its objects, clients, rights and defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    model: Model,
    firmware: Firmware,
    addresses: [u16; Client::ALL.len()],
    #[cfg(feature = "overrides")]
    overrides: &'static [Override],
}

/// A correction to the catalogue, for a meter that departs from one of its assumptions.
///
/// ```
/// use dlms_core::Obis;
/// use edp_profile::{Contract, Model, Object, Override, Profile};
///
/// const HOLIDAYS: Object = Object::PassiveSpecialDays(Contract::One);
/// const NAME: Obis = Obis::new(0, 0, 11, 0, 11, 255);
/// let profile = Profile::base(Model::Btn1p).with_overrides(&[Override::LogicalName(HOLIDAYS, NAME)]);
/// assert_eq!(profile.find(NAME), Some(HOLIDAYS));
/// assert_eq!(profile.find(HOLIDAYS.obis()), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Override {
    /// The object has this logical name.
    LogicalName(Object, Obis),
    /// Whether the meter has the object.
    Present(Object, bool),
    /// The object has this class. It describes a meter to a client; hosting it is up to firmware.
    Class(Object, Class),
    /// The object's value has this type.
    ValueType(Object, Type),
    /// The object has this scaler and unit.
    ScalerUnit(Object, ScalerUnit),
    /// The object leaves the factory with this value.
    Default(Object, u32),
    /// The setting accepts these values.
    Values(Object, Values),
    /// The Profile Generic object leaves the factory with these columns.
    Columns(Object, &'static [Column]),
    /// The client's rights to this attribute of the object.
    Attribute(Client, Object, i8, Access),
    /// The client's rights to this method of the object.
    Method(Client, Object, i8, Access),
    /// The alarm has this bit, from 0 to 31.
    AlarmBit(Alarm, u8),
    /// The script has this selector.
    Selector(Script, u16),
    /// The event has this code in its log.
    EventCode(Event, u8),
}

/// The model cannot run the firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{model} has no {firmware} firmware: only BTN and BTE meters have")]
pub struct FirmwareError {
    model: Model,
    firmware: Firmware,
}

/// The value of the first override that matches the pattern.
macro_rules! overridden {
    ($profile:expr, $pattern:pat if $guard:expr => $value:expr) => {
        $profile.overrides().iter().find_map(|it| match *it {
            $pattern if $guard => Some($value),
            _ => None,
        })
    };
}
pub(crate) use overridden;

impl Profile {
    /// The profile of a model on a firmware.
    ///
    /// # Errors
    ///
    /// Secured firmware on a model other than BTN and BTE.
    pub const fn new(model: Model, firmware: Firmware) -> Result<Self, FirmwareError> {
        if model.supports(firmware) {
            Ok(Self { firmware, ..Self::base(model) })
        } else {
            Err(FirmwareError { model, firmware })
        }
    }

    /// The profile of a model on base firmware.
    pub const fn base(model: Model) -> Self {
        let mut addresses = [0; Client::ALL.len()];
        let mut n = 0;
        while n < addresses.len() {
            addresses[n] = Client::ALL[n].default_address();
            n += 1;
        }
        Self {
            model,
            firmware: Firmware::Base,
            addresses,
            #[cfg(feature = "overrides")]
            overrides: &[],
        }
    }

    /// The eleven pairs of a model and a firmware that exist.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        let of = |model| Firmware::ALL.iter().copied().flat_map(move |kind| Self::new(model, kind));
        Model::ALL.iter().copied().flat_map(of)
    }

    /// Gives a client another address. If two share one, the first of [`Client::ALL`] has it.
    #[must_use]
    pub const fn with_client_address(mut self, client: Client, address: u16) -> Self {
        self.addresses[client.index()] = address;
        self
    }

    /// Corrects the catalogue. Of two overrides of the same fact, the first holds.
    #[cfg(feature = "overrides")]
    #[must_use]
    pub const fn with_overrides(mut self, overrides: &'static [Override]) -> Self {
        self.overrides = overrides;
        self
    }

    /// The model.
    pub const fn model(&self) -> Model {
        self.model
    }

    /// The firmware.
    pub const fn firmware(&self) -> Firmware {
        self.firmware
    }

    /// The client's address (SAP).
    pub const fn client_address(&self, client: Client) -> u16 {
        self.addresses[client.index()]
    }

    /// The corrections in force.
    pub const fn overrides(&self) -> &'static [Override] {
        #[cfg(feature = "overrides")]
        return self.overrides;
        #[cfg(not(feature = "overrides"))]
        &[]
    }

    /// Whether the meter has the object.
    pub fn has(&self, object: Object) -> bool {
        overridden!(self, Override::Present(it, present) if object.is(it) => present)
            .unwrap_or_else(|| {
                let usage = object.usage();
                self.model.is_in(usage.models)
                    && usage.firmware.is_none_or(|it| it == self.firmware)
            })
    }

    /// The meter's objects, in the order of its object list.
    pub fn objects(&self) -> impl Iterator<Item = Object> + Clone {
        Object::all().iter().copied().filter(|&object| self.has(object))
    }

    /// The meter's object with this logical name.
    pub fn find(&self, obis: Obis) -> Option<Object> {
        overridden!(self, Override::LogicalName(object, it) if it == obis => object)
            .or_else(|| Object::find(obis))
            .filter(|&object| self.has(object) && self.obis(object) == obis)
    }

    /// The object's logical name.
    pub fn obis(&self, object: Object) -> Obis {
        overridden!(self, Override::LogicalName(it, obis) if object.is(it) => obis)
            .unwrap_or_else(|| object.obis())
    }

    /// The object's interface class.
    pub fn class(&self, object: Object) -> Class {
        overridden!(self, Override::Class(it, class) if object.is(it) => class)
            .unwrap_or_else(|| object.class())
    }

    /// The type of the object's attribute 2, whatever its class.
    pub fn value_type(&self, object: Object) -> Type {
        let catalogued = match (object, self.model) {
            (Object::LoadProfile, Model::Upac) => Type::Array,
            _ => object.shape().value,
        };
        overridden!(self, Override::ValueType(it, ty) if object.is(it) => ty).unwrap_or(catalogued)
    }

    /// The number of bytes, bits or elements in the object's attribute 2, if that is fixed.
    pub fn value_length(&self, object: Object) -> Option<usize> {
        let shape = object.shape();
        (shape.length != 0 && self.value_type(object) == shape.value).then_some(shape.length.into())
    }

    /// The object's `scaler_unit`, if its class has one.
    pub fn scaler_unit(&self, object: Object) -> Option<ScalerUnit> {
        overridden!(self, Override::ScalerUnit(it, scale) if object.is(it) => scale).or_else(|| {
            let shape = object.shape();
            let scaler = match shape.scaler {
                KILO if self.model.counts_in_kilo() => 3,
                KILO => 0,
                scaler => scaler,
            };
            (shape.unit.0 != 0).then_some(ScalerUnit::new(scaler, shape.unit))
        })
    }

    /// Which facts about the object are assumptions. The totaliser's requirements give no data
    /// model, so there all are.
    pub fn assumed(&self, object: Object) -> Assumed {
        match self.model {
            Model::Upac => {
                Assumed::LOGICAL_NAME
                    | Assumed::CLASS
                    | Assumed::TYPE
                    | Assumed::MODELS
                    | Assumed::RIGHTS
            }
            _ => object.assumed(),
        }
    }
}
