//! What identifies a meter and its firmware images (REG_08, R025, COM_12, FW_08).

use core::fmt;

use dlms_core::{Data, Error, FromData, ToData, Writer};

use crate::{FirmwarePart, Model};

members! {
    /// A meter's technology for remote communication.
    open Communication,
    /// The second digit of its model code. That of [`DualStack`](Self::DualStack) is an assumption.
    code {
        /// PRIME 1.3.6.
        Prime = 0 "prime",
        Gprs = 1 "gprs",
        RfMesh = 2 "rf-mesh",
        Rs485 = 3 "rs485",
        ThirdGeneration = 4 "3g",
        NbIot = 5 "nb-iot",
        /// PRIME 1.3.6 and 1.4.
        DualStack = 6 "prime-dual-stack",
        Prime14 = 7 "prime-1.4",
    }
}

/// The model, the communication technology and the hardware's number, in two bytes. It displays
/// as four hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ModelCode(pub u16);

impl ModelCode {
    /// The code with these parts.
    pub const fn new(model: Model, communication: Communication, hardware: u8) -> Self {
        Self(u16::from_be_bytes([model.code() << 4 | communication.code(), hardware]))
    }

    /// The model, unless the digit is reserved.
    pub const fn model(self) -> Option<Model> {
        Model::new((self.0 >> 12) as u8)
    }

    /// The communication technology, unless the digit is reserved.
    pub const fn communication(self) -> Option<Communication> {
        Communication::new((self.0 >> 8) as u8 & 0x0F)
    }

    /// The sequence number of the hardware.
    pub const fn hardware(self) -> u8 {
        self.0 as u8
    }
}

impl fmt::Display for ModelCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)
    }
}

/// The value of Device ID 2. That its six bytes are three binary numbers is an assumption.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct EquipmentType {
    /// The number that E-REDES gave the manufacturer.
    pub manufacturer: u16,
    /// The model code.
    pub model_code: ModelCode,
    /// The year of manufacture.
    pub year: u16,
}

impl EquipmentType {
    /// The value with these bytes.
    pub const fn from_bytes([a, b, c, d, e, f]: [u8; 6]) -> Self {
        Self {
            manufacturer: u16::from_be_bytes([a, b]),
            model_code: ModelCode(u16::from_be_bytes([c, d])),
            year: u16::from_be_bytes([e, f]),
        }
    }

    /// The bytes, as they are sent.
    pub const fn to_bytes(self) -> [u8; 6] {
        let ([a, b], [e, f]) = (self.manufacturer.to_be_bytes(), self.year.to_be_bytes());
        let [c, d] = self.model_code.0.to_be_bytes();
        [a, b, c, d, e, f]
    }
}

impl ToData for EquipmentType {
    fn to_data(&self, writer: &mut Writer<'_>) {
        writer.value(self.to_bytes());
    }
}

impl FromData<'_> for EquipmentType {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        data.decode().map(Self::from_bytes)
    }
}

/// A serial number that does not end in three digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the serial number does not end in three digits, so it gives no HDLC address")]
#[non_exhaustive]
pub struct SerialNumberError;

/// The lower HDLC address that the RS-485 port has by default: 0x1DDD for a serial number that
/// ends in DDD (COM_12).
///
/// ```
/// assert_eq!(edp_profile::default_hdlc_address(b"2400012345"), Ok(0x1345));
/// ```
///
/// # Errors
///
/// If the serial number does not end in three decimal digits.
pub const fn default_hdlc_address(serial_number: &[u8]) -> Result<u16, SerialNumberError> {
    match *serial_number {
        [.., a @ b'0'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9'] => {
            Ok(u16::from_be_bytes([0x10 | (a - b'0'), (b - b'0') << 4 | (c - b'0')]))
        }
        _ => Err(SerialNumberError),
    }
}

members! {
    /// What a firmware image replaces.
    ImageKind,
    /// A number to store it by.
    code {
        /// The application.
        Dlms = 0 "DLMS",
        /// The firmware of the modem.
        Prime = 1 "PRIME",
    }
}

impl ImageKind {
    /// The part of the firmware whose version it changes.
    pub const fn part(self) -> FirmwarePart {
        match self {
            Self::Dlms => FirmwarePart::Application,
            Self::Prime => FirmwarePart::Communication,
        }
    }
}

/// The name of a firmware image (FW_08). It displays without an extension.
///
/// ```
/// use edp_profile::{ImageKind, ImageName, Model};
///
/// let name = ImageName::parse(b"ABC_1002_DLMS_V0107.bin")?;
/// assert_eq!(name.model_code().model(), Some(Model::Btn3p));
/// assert_eq!((name.kind(), name.version()), (ImageKind::Dlms, *b"V0107"));
/// # Ok::<(), edp_profile::ParseImageNameError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ImageName {
    manufacturer: [u8; 3],
    model_code: ModelCode,
    kind: ImageKind,
    version: [u8; 5],
}

/// A name that does not follow FW_08.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParseImageNameError {
    /// It does not have four parts.
    #[error("a firmware image is named like ABC_1002_DLMS_V0107.bin")]
    Form,
    /// The first part is wrong.
    #[error("the manufacturer in the image's name is not three capital letters")]
    Manufacturer,
    /// The second part is wrong.
    #[error("the model code in the image's name is not four hex digits")]
    ModelCode,
    /// The third part is wrong.
    #[error("the type in the image's name is neither DLMS nor PRIME")]
    Kind,
    /// The fourth part is wrong.
    #[error("the version in the image's name is not V and four letters or digits")]
    Version,
}

impl ImageName {
    /// The name with these parts.
    ///
    /// # Errors
    ///
    /// If the manufacturer's FLAG ID or the version is malformed.
    pub fn new(
        manufacturer: [u8; 3],
        model_code: ModelCode,
        kind: ImageKind,
        version: [u8; 5],
    ) -> Result<Self, ParseImageNameError> {
        if !manufacturer.iter().all(u8::is_ascii_uppercase) {
            return Err(ParseImageNameError::Manufacturer);
        }
        if version[0] != b'V' || !version.iter().all(u8::is_ascii_alphanumeric) {
            return Err(ParseImageNameError::Version);
        }
        Ok(Self { manufacturer, model_code, kind, version })
    }

    /// Reads a file name or an image identifier, with or without an extension.
    ///
    /// # Errors
    ///
    /// The part that is wrong.
    pub fn parse(name: &[u8]) -> Result<Self, ParseImageNameError> {
        let stem = name.split(|&byte| byte == b'.').next().unwrap_or_default();
        let mut parts = stem.split(|&byte| byte == b'_');
        let [Some(manufacturer), Some(code), Some(kind), Some(version), None] =
            core::array::from_fn(|_| parts.next())
        else {
            return Err(ParseImageNameError::Form);
        };
        let digit = |sum: u16, &byte| Some(sum << 4 | char::from(byte).to_digit(16)? as u16);
        let code = code.iter().try_fold(0, digit).filter(|_| code.len() == 4);
        let kind = ImageKind::ALL.into_iter().find(|it| it.name().as_bytes() == kind);
        Self::new(
            manufacturer.try_into().map_err(|_| ParseImageNameError::Manufacturer)?,
            ModelCode(code.ok_or(ParseImageNameError::ModelCode)?),
            kind.ok_or(ParseImageNameError::Kind)?,
            version.try_into().map_err(|_| ParseImageNameError::Version)?,
        )
    }

    /// The manufacturer's FLAG ID.
    pub const fn manufacturer(&self) -> [u8; 3] {
        self.manufacturer
    }

    /// The model that the image is for.
    pub const fn model_code(&self) -> ModelCode {
        self.model_code
    }

    /// What the image replaces.
    pub const fn kind(&self) -> ImageKind {
        self.kind
    }

    /// The version, as the firmware version objects hold it.
    pub const fn version(&self) -> [u8; 5] {
        self.version
    }
}

impl core::str::FromStr for ImageName {
    type Err = ParseImageNameError;

    fn from_str(name: &str) -> Result<Self, ParseImageNameError> {
        Self::parse(name.as_bytes())
    }
}

impl fmt::Display for ImageName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { manufacturer, model_code, kind, version } = self;
        write!(f, "{}_{model_code}_{kind}_{}", manufacturer.escape_ascii(), version.escape_ascii())
    }
}
