//! The registers and measurements of one meter.

use dlms_core::{Data, Error, ErrorKind, Obis, ScalerUnit, Unit, Writer};

use super::frame::MAX_DATA_LEN;
use super::{
    AccessProfile, Columns, Exception, Measurement, Read, Register, Request, StatusControl, Value,
    ValueError,
};
use crate::{Column, Model, Object, Profile};

/// The most bytes of values in a response, whose total is even.
pub(super) const MAX_VALUES_LEN: usize = MAX_DATA_LEN & !1;

members! {
    /// An edition of the protocol.
    open Version,
    /// Its number in the status control (R125).
    code {
        /// DEF-C44-509/N of February 2017, and earlier.
        V2017 = 0 "2017",
        /// DEF-C44-509/N of July 2020.
        V2020 = 1 "2020",
        /// As DMA-C44-518/N of June 2024 changes it.
        V2024 = 2 "2024",
    }
}

impl Version {
    /// The stop bits of a character, which has eight bits and no parity. A reader that does not yet
    /// know the version tries one, then two.
    pub const fn stop_bits(self) -> u8 {
        if matches!(self, Self::V2017) { 2 } else { 1 }
    }

    /// The most columns of the load profile, with the clock and the status.
    pub const fn max_columns(self) -> usize {
        if matches!(self, Self::V2017) { 8 } else { Columns::MAX }
    }
}

/// Why there is no map for a meter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MapError {
    /// The model has no HAN port.
    #[error("{0} has no HAN port")]
    NoPort(Model),
    /// A BTE meter with an earlier version than 2024, whose scalers no document gives.
    #[error("BTE meters have version 2024 of the HAN protocol, not {0}")]
    TooOld(Version),
    /// The status control names a later version.
    #[error(
        "the meter's version of the HAN protocol is later than 2024, so its scales are unknown"
    )]
    UnknownVersion,
}

/// What one kind of meter offers on its HAN port, and on what scales.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Map {
    profile: Profile,
    version: Version,
}

impl Map {
    /// The map of a meter with this version.
    ///
    /// # Errors
    ///
    /// A model with no HAN port, or a BTE meter with a version before 2024.
    pub fn new(profile: Profile, version: Version) -> Result<Self, MapError> {
        if !profile.has(Object::HanAddress) {
            Err(MapError::NoPort(profile.model()))
        } else if profile.model().is_bte() && version < Version::V2024 {
            Err(MapError::TooOld(version))
        } else {
            Ok(Self { profile, version })
        }
    }

    /// The map of the meter that sent this status.
    ///
    /// The status does not tell phases or connection, so this is the map of a three-phase BTN or a
    /// direct-connected BTE meter. Its sizes and scales are right for the others, which lack some of
    /// its registers; the equipment type in register 0x0003 gives the model for [`new`](Self::new).
    ///
    /// # Errors
    ///
    /// An unknown version, or one that the type of meter cannot have.
    pub fn from_status(status: StatusControl) -> Result<Self, MapError> {
        let model = if status.is_bte() { Model::BteLd } else { Model::Btn3p };
        Self::new(Profile::base(model), status.version().ok_or(MapError::UnknownVersion)?)
    }

    /// The meter's profile.
    pub const fn profile(&self) -> &Profile {
        &self.profile
    }

    /// The meter's version of the protocol.
    pub const fn version(&self) -> Version {
        self.version
    }

    /// Whether the meter has the register.
    pub fn has(&self, register: Register) -> bool {
        register.since() <= self.version
            && match register.source() {
                Some(source) => self.profile.has(source.object),
                None => register != Register::RECONNECTION || self.profile.model() == Model::BteLd,
            }
    }

    /// The meter's registers that hold a value, in order: all but 0x00D2.
    pub fn registers(&self) -> impl Iterator<Item = Register> + Clone {
        Register::all().filter(|&it| self.has(it) && it != Register::RECONNECTION)
    }

    /// Whether the meter's load profile can have the measurement.
    pub fn has_measurement(&self, measurement: Measurement) -> bool {
        measurement.since() <= self.version
            && self.profile.may_capture(Object::LoadProfile, measurement.source())
    }

    /// The number of bytes in the register.
    pub fn size(&self, register: Register) -> usize {
        register.encoding().size(self.version)
    }

    /// The scale of a register's or a measurement's source, if it has one.
    pub fn scaler_unit(&self, source: Column) -> Option<ScalerUnit> {
        match (source.object, source.attribute) {
            (Object::LoadProfile, 4) => Some(ScalerUnit::new(0, Unit::SECOND)),
            (_, 5) => None,
            (object, _) => self.profile.scaler_unit(object),
        }
    }

    /// Reads the bytes of one register, without padding.
    ///
    /// # Errors
    ///
    /// Bytes of another size.
    pub fn value<'a>(&self, register: Register, bytes: &'a [u8]) -> Result<Value<'a>, ValueError> {
        let error = ValueError::size(self.size(register), bytes.len());
        let value = Value::parse(self, register.encoding(), register.source(), bytes);
        value.filter(|_| bytes.len() == self.size(register)).ok_or(error)
    }

    /// Reads the response to `read`. Registers that the model should lack are read too, since some
    /// single-phase meters answer for them.
    ///
    /// # Errors
    ///
    /// An address that is no register, bytes of another total size, or padding that is not zero.
    pub fn values<'a>(
        &self,
        read: Read,
        mut bytes: &'a [u8],
    ) -> Result<impl Iterator<Item = (Register, Value<'a>)> + Clone + use<'a>, ValueError> {
        let known = read.registers().count() as u16;
        if known < read.count() {
            return Err(ValueError::UnknownRegister(read.first() + known));
        }
        let total: usize = read.registers().map(|register| self.size(register)).sum();
        match (bytes.get(total..), total % 2) {
            (Some([]), _) | (Some([0]), 1) => {}
            (Some(&[pad]), 1) => return Err(ValueError::Padding(pad)),
            _ => return Err(ValueError::size(total + total % 2, bytes.len())),
        }
        let map = *self;
        Ok(read.registers().map_while(move |register| {
            let value = map.value(register, bytes.split_off(..map.size(register))?);
            Some((register, value.ok()?))
        }))
    }

    /// Writes a register's bytes from the A-XDR value that DLMS gives for its
    /// [source](Register::source).
    ///
    /// # Errors
    ///
    /// A value of another type, size or range, or capture objects that have no measurement IDs. A
    /// meter answers [`Exception::DEVICE_FAILURE`].
    pub fn write(
        &self,
        register: Register,
        data: Data<'_>,
        out: &mut Writer<'_>,
    ) -> Result<(), Error> {
        if register != Register::MEASUREMENTS {
            return register.encoding().write(data, out);
        }
        let mut columns = Columns::EMPTY;
        for definition in data.items()? {
            let (_, obis, attribute, _): (u16, Obis, i8, u16) = definition.decode()?;
            let object = self.profile.find(obis).ok_or(ErrorKind::OutOfRange)?;
            columns
                .push(self, Column::new(object, attribute))
                .map_err(|_| ErrorKind::OutOfRange)?;
        }
        columns.write(self.version, out);
        Ok(())
    }

    /// Decides whether a meter serves a request (5.2, R124, R132), before anything is read or done.
    ///
    /// Where the documents are silent: the first register at fault decides the exception, a read
    /// too large for a frame is an illegal value, and writing the address needs its bit.
    ///
    /// # Errors
    ///
    /// The exception to answer with. [`Columns::select`] has those about entries.
    pub fn admit(&self, request: Request<'_>, access: &AccessProfile) -> Result<(), Exception> {
        let register = |address: u16| match Register::new(address).filter(|&it| self.has(it)) {
            _ if matches!(address, 1..=255) && !access.has_bit(address) => {
                Err(Exception::ACCESS_DENIED)
            }
            found => found.ok_or(Exception::ILLEGAL_ADDRESS),
        };
        match request {
            Request::Read(Read { first, count: count @ 1..=Read::MAX_COUNT }) => {
                let sizes = (0..count).map(|n| Ok(self.size(register(first.saturating_add(n))?)));
                let fits = sizes.sum::<Result<usize, Exception>>()? <= MAX_VALUES_LEN;
                if fits { Ok(()) } else { Err(Exception::ILLEGAL_VALUE) }
            }
            Request::Read(_) => Err(Exception::ILLEGAL_VALUE),
            Request::Write { register: address, .. } => {
                register(address).and(request.new_address()).map(drop)
            }
            Request::LastEntries { .. } | Request::Entries { .. } => {
                register(Register::MEASUREMENTS.address()).map(drop)
            }
            Request::Unsupported { .. } => Err(Exception::ILLEGAL_FUNCTION),
        }
    }
}
