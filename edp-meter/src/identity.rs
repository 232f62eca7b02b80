//! What the manufacturer fixes, and the objects that show it (REG_08, R025).

use dlms_core::apdu::SystemTitle;
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::clock::Settings;
use edp_profile::han::Version;
use edp_profile::{
    Communication, EquipmentType, FirmwarePart, LOGICAL_DEVICE, ModelCode, Object, Profile,
};

use crate::Panel;
use crate::app::App;
use crate::storage::Flash;
use crate::subsystem::{Claim, PASS, Request, Subsystem};

/// What a meter is. The firmware gives the same at each start, but for its versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// The profile, which is used most, stays first.
#[repr(C)]
pub struct Identity {
    profile: Profile,
    serial_number: [u8; 10],
    flag_id: [u8; 3],
    equipment: EquipmentType,
    versions: [[u8; 5]; 3],
    signatures: [&'static [u8]; 3],
    zone: Settings,
    panel: Panel,
    han_version: Version,
    system_title: Option<SystemTitle>,
}

impl Identity {
    /// A PRIME meter in mainland Portugal, of manufacturer 0 ("XXX"), with firmware V0001.
    pub const fn new(profile: Profile, serial_number: [u8; 10]) -> Self {
        let model_code = ModelCode::new(profile.model(), Communication::Prime, 0);
        Self {
            profile,
            serial_number,
            flag_id: *b"XXX",
            equipment: EquipmentType { manufacturer: 0, model_code, year: 2026 },
            versions: [*b"V0001"; 3],
            signatures: [&[]; 3],
            zone: Settings::european(0),
            panel: Panel::new(),
            han_version: if profile.model().is_bte() { Version::V2024 } else { Version::V2020 },
            system_title: None,
        }
    }

    /// Names the manufacturer, by its FLAG ID and by the number that E-REDES gave it.
    #[must_use]
    pub const fn with_manufacturer(mut self, flag_id: [u8; 3], number: u16) -> Self {
        (self.flag_id, self.equipment.manufacturer) = (flag_id, number);
        self
    }

    /// Gives the rest of the model code, and the year of manufacture.
    #[must_use]
    pub const fn with_hardware(mut self, modem: Communication, number: u8, year: u16) -> Self {
        self.equipment.model_code = ModelCode::new(self.profile.model(), modem, number);
        self.equipment.year = year;
        self
    }

    /// Gives the version and the signature of a part of the firmware that is running.
    #[must_use]
    pub const fn with_firmware(
        mut self,
        part: FirmwarePart,
        version: [u8; 5],
        signature: &'static [u8],
    ) -> Self {
        (self.versions[part.index()], self.signatures[part.index()]) = (version, signature);
        self
    }

    /// Gives the clock's zone, daylight saving and sign of the deviation, until a client sets them.
    #[must_use]
    pub const fn with_zone(mut self, zone: Settings) -> Self {
        self.zone = zone;
        self
    }

    /// Gives a BTN meter another version of the HAN protocol than that of 2020. A BTE meter keeps
    /// that of 2024, since no earlier one has its scales.
    #[must_use]
    pub const fn with_han_version(mut self, version: Version) -> Self {
        if !self.profile.model().is_bte() {
            self.han_version = version;
        }
        self
    }

    /// The version of the HAN protocol, which also tells the port's stop bits.
    pub const fn han_version(&self) -> Version {
        self.han_version
    }

    /// Gives the [system title](Self::system_title), which no other meter may have.
    #[must_use]
    pub const fn with_system_title(mut self, title: SystemTitle) -> Self {
        self.system_title = Some(title);
        self
    }

    /// Describes the display and the LEDs.
    #[must_use]
    pub const fn with_panel(mut self, panel: Panel) -> Self {
        self.panel = panel;
        self
    }

    /// The model and the firmware, with their objects and rights.
    pub const fn profile(&self) -> &Profile {
        &self.profile
    }

    /// The serial number.
    pub const fn serial_number(&self) -> &[u8; 10] {
        &self.serial_number
    }

    /// The manufacturer's FLAG ID.
    pub const fn flag_id(&self) -> [u8; 3] {
        self.flag_id
    }

    /// The manufacturer's number, the model code and the year.
    pub const fn equipment(&self) -> EquipmentType {
        self.equipment
    }

    /// The version of a part of the firmware.
    pub const fn version(&self, part: FirmwarePart) -> [u8; 5] {
        self.versions[part.index()]
    }

    /// The FLAG ID and then the serial number.
    pub fn logical_device_name(&self) -> [u8; 13] {
        let mut name = [0; 13];
        name[..3].copy_from_slice(&self.flag_id);
        name[3..].copy_from_slice(&self.serial_number);
        name
    }

    /// The title under which the meter ciphers. Unless one was given, it is the FLAG ID and then
    /// the serial number as a number. A serial number with more than digits yields none, and such a
    /// meter does not cipher.
    pub fn system_title(&self) -> Option<SystemTitle> {
        self.system_title.or_else(|| {
            let add =
                |sum: u64, &digit| Some(sum * 10 + u64::from(char::from(digit).to_digit(10)?));
            let mut title = self.serial_number.iter().try_fold(0, add)?.to_be_bytes();
            title[..3].copy_from_slice(&self.flag_id);
            Some(SystemTitle(title))
        })
    }

    pub(crate) const fn versions(&self) -> &[[u8; 5]; 3] {
        &self.versions
    }

    pub(crate) const fn panel(&self) -> Panel {
        self.panel
    }

    pub(crate) const fn zone(&self) -> &Settings {
        &self.zone
    }
}

pub(crate) struct Identification;

impl Subsystem for Identification {
    const NEW: Self = Self;

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let identity = &app.identity;
        let (name, equipment) = (identity.logical_device_name(), identity.equipment.to_bytes());
        let bytes: &[u8] = match request.object {
            Object::SerialNumber => &identity.serial_number,
            Object::EquipmentType => &equipment,
            Object::LogicalDeviceName | Object::CommunicationId => &name,
            Object::FirmwareSignature(part) => identity.signatures[part.index()],
            Object::SapAssignment => {
                return Ok(reply.write(&mut |writer| {
                    writer.array(1).structure(2).value(LOGICAL_DEVICE).value(name.as_slice());
                })?);
            }
            _ => return PASS,
        };
        Ok(reply.value(bytes)?)
    }
}
