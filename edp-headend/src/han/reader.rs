//! Finding out what meter is there, and the two orders that it takes.

use std::fmt;

use edp_profile::han::{
    AccessProfile, Exception, Map, Read, Reconnection, Register, Request, StatusControl,
    ValueError, Version,
};
use edp_profile::{EquipmentType, Model, Object, Profile};
use tokio::io::{AsyncRead, AsyncWrite};

use super::line::{Answer, Line};
use super::{Error, Result, Settings, Url};

/// A meter, as its HAN port shows it.
///
/// A call that is dropped or fails leaves it usable, unless the link itself has failed.
pub struct Reader {
    pub(super) line: Line,
    pub(super) map: Map,
    model: Option<Model>,
    /// Whether the meter let its status control be read.
    pub(super) has_status: bool,
    /// Registers that a batch may take in without being asked to.
    pub(super) spare: AccessProfile,
    /// Registers that were refused the last time, and would spoil a batch.
    pub(super) refused: AccessProfile,
}

impl Line {
    /// The bytes of one register, with any padding.
    pub(super) async fn register(&mut self, register: Register) -> Result<Answer> {
        self.ask(Read::new(register, 1).ok_or(Error::WouldReconnect)?.into()).await
    }

    pub(super) async fn status(&mut self) -> Result<Result<StatusControl, Exception>> {
        Ok(match self.register(Register::STATUS_CONTROL).await? {
            Ok(bytes) => Ok(StatusControl::from_bytes(exactly(&bytes)?)),
            Err(exception) => Err(exception),
        })
    }

    /// The model in the equipment type, if the meter tells one that has a HAN port.
    async fn model(&mut self) -> Result<Option<Model>> {
        let Some(register) = Register::of(Object::EquipmentType) else { return Ok(None) };
        let bytes = self.register(register).await?.ok().and_then(|bytes| exactly(&bytes).ok());
        let model = bytes.and_then(|bytes| EquipmentType::from_bytes(bytes).model_code.model());
        Ok(model.filter(|&model| Profile::base(model).has(Object::HanAddress)))
    }

    /// With no status control, the size of the list of measurements tells the oldest version.
    async fn version(&mut self, model: Model) -> Result<Version> {
        if model.is_bte() {
            return Ok(Version::V2024);
        }
        let size = self.register(Register::MEASUREMENTS).await?.map(|ids| ids.len());
        Ok(if size == Ok(Version::V2017.max_columns()) { Version::V2017 } else { Version::V2020 })
    }
}

fn exactly<const N: usize>(bytes: &[u8]) -> Result<[u8; N], ValueError> {
    bytes.try_into().map_err(|_| ValueError::Size { expected: N, found: bytes.len() })
}

impl Reader {
    /// Opens the link, and asks the meter for its version, its type and its model.
    ///
    /// # Errors
    ///
    /// [`Error::Closed`] if E-REDES has not enabled the port. No scale is ever guessed: a meter that
    /// refuses both 0x0009 and 0x0003 can be read only if its [model](Settings::with_model) is given.
    pub async fn connect(url: &Url, settings: Settings) -> Result<Self> {
        Self::start(Line::open(url, settings).await?).await
    }

    /// The same, on a stream of your own.
    ///
    /// # Errors
    ///
    /// As [`connect`](Self::connect).
    pub async fn over(
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        settings: Settings,
    ) -> Result<Self> {
        let (reading, writing) = tokio::io::split(stream);
        Self::start(Line::new(Box::new(tokio::io::join(reading, writing)), settings)).await
    }

    async fn start(mut line: Line) -> Result<Self> {
        let status = line.status().await?;
        let fits = |model: Model| status.map_or(true, |it| it.is_bte() == model.is_bte());
        let model = match line.settings.model {
            Some(model) if !fits(model) => return Err(Error::WrongModel(model)),
            Some(model) => Some(model),
            None => line.model().await?.filter(|&model| fits(model)),
        };
        let map = match (status, model) {
            (Ok(status), None) => Map::from_status(status)?,
            (Ok(status), Some(model)) => {
                Map::new(Profile::base(model), Map::from_status(status)?.version())?
            }
            (Err(_), Some(model)) => match line.settings.version {
                Some(version) => Map::new(Profile::base(model), version)?,
                None => Map::new(Profile::base(model), line.version(model).await?)?,
            },
            (Err(Exception::ACCESS_DENIED), None) => return Err(Error::Closed),
            (Err(exception), None) => {
                return Err(Error::Refused { register: Register::STATUS_CONTROL, exception });
            }
        };
        let (spare, refused) = (AccessProfile::CLOSED, AccessProfile::CLOSED);
        Ok(Self { line, map, model, has_status: status.is_ok(), spare, refused })
    }

    /// The meter's version, registers and scales.
    pub const fn map(&self) -> &Map {
        &self.map
    }

    /// The model, if it was given or the meter tells it. Without it the scales are known, but not
    /// which registers the meter lacks, and some single-phase meters answer 0 for the other phases.
    pub const fn model(&self) -> Option<Model> {
        self.model
    }

    /// On a serial port, the stop bits with which the meter answered.
    pub const fn stop_bits(&self) -> Option<u8> {
        self.line.stop_bits
    }

    /// Reads the status control, which tells of new load-profile entries at little cost.
    ///
    /// # Errors
    ///
    /// If the meter refuses or does not answer.
    pub async fn status(&mut self) -> Result<StatusControl> {
        self.line.status().await?.map_err(refusal(Register::STATUS_CONTROL))
    }

    /// **Orders the breaker of a direct-connected BTE meter to close** (R069), if it is ready to.
    ///
    /// # Errors
    ///
    /// [`Error::Unconfirmed`] if the answer was lost. The order is never repeated: read the state
    /// of the disconnect control to learn what came of it.
    pub async fn reconnect_supply(&mut self) -> Result<Reconnection> {
        if !self.map.has(Register::RECONNECTION) {
            return Err(Error::NoReconnection);
        }
        let answer = self.line.order(Read::RECONNECT.into()).await?;
        match answer.map_err(refusal(Register::RECONNECTION))?[..] {
            [code] | [code, 0] => Reconnection::new(code).ok_or(Error::UnknownOutcome(code)),
            ref bytes => {
                let error = ValueError::Size { expected: 2, found: bytes.len() };
                Err(Error::Unconfirmed(Box::new(error.into())))
            }
        }
    }

    /// Gives the meter another Modbus address, and goes on with that.
    ///
    /// # Errors
    ///
    /// [`Error::Unconfirmed`] if the answer was lost, so that the meter may have either address.
    pub async fn set_address(&mut self, address: u8) -> Result<()> {
        let request = Request::set_address(address).ok_or(Error::Address(address))?;
        self.line.order(request).await?.map_err(refusal(Register::ADDRESS))?;
        self.line.settings.address = address;
        Ok(())
    }
}

pub(super) fn refusal(register: Register) -> impl Fn(Exception) -> Error {
    move |exception| Error::Refused { register, exception }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut reader = f.debug_struct("Reader");
        reader
            .field("settings", &self.line.settings)
            .field("map", &self.map)
            .finish_non_exhaustive()
    }
}
