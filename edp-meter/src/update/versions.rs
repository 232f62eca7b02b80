//! The versions in force, their signatures and the firmware's public key (FW_03, FW_06, AF_03).

use dlms_cosem_objects::Reply;
use edp_profile::{FirmwarePart, Object, events};

use crate::app::App;
use crate::settings::key;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, PASS, Request, Subsystem};

type Version = [u8; 5];

pub(crate) struct Versions {
    /// Those of the identity at the last start; zeros before the first.
    built: [Version; FirmwarePart::ALL.len()],
    /// The same, but for what has been installed since the identity last changed.
    active: [Version; FirmwarePart::ALL.len()],
}

impl Versions {
    pub(crate) const fn active(&self, part: FirmwarePart) -> Version {
        self.active[part.index()]
    }
}

impl<F: Flash> App<F> {
    /// Notes and logs an update. `signature` is the record that holds the new one.
    pub(super) fn put_in_force(
        &mut self,
        part: FirmwarePart,
        version: Version,
        signature: Option<Key>,
    ) {
        let former = core::mem::replace(&mut self.versions.active[part.index()], version);
        let own = key(Object::FirmwareSignature(part), 2);
        match signature {
            Some(signature) => self.storage.copy(signature, own),
            None => _ = self.storage.put(own, &[]),
        }
        if part == FirmwarePart::Application && former != version {
            _ = self.store(Object::PreviousFirmwareVersion, 2, &former);
        }
        self.log(match part {
            FirmwarePart::Communication => events::MODEM_FIRMWARE_UPDATED,
            _ => events::FIRMWARE_UPDATED,
        });
    }
}

impl Subsystem for Versions {
    const NEW: Self = Self { built: [[0; _]; _], active: [[0; _]; _] };
    const RECORDS: &'static [Key] = &[Key::named(*b"fwup", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.built).field(&mut self.active);
    }

    fn configure(app: &mut App<impl Flash>) {
        if app.versions.built.as_flattened().iter().all(|&byte| byte == 0) {
            let built = *app.identity.versions();
            app.versions = Self { built, active: built };
        }
    }

    /// Firmware that changed by other means, such as PRIME's own transfer or a boot loader that
    /// went back, is an update too.
    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        let Notice::Started(_) = notice else { return };
        for &part in &FirmwarePart::ALL {
            let version = app.identity.version(part);
            let built = core::mem::replace(&mut app.versions.built[part.index()], version);
            if version != built && version != app.versions.active(part) {
                app.put_in_force(part, version, None);
            }
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match request.object {
            Object::FirmwareVersion(part) => Ok(reply.value(app.versions.active(part))?),
            object @ Object::FirmwareSignature(_) => {
                app.stored(object, 2, &mut [0; 66]).map_or(PASS, |it| Ok(reply.value(it)?))
            }
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let Object::FirmwareKey = request.object else { return PASS };
        let outcome = match request.data.decode::<&[u8]>() {
            Ok(point) if point.len() == 64 => app.store(request.object, 2, &point),
            Ok(_) => Err(INVALID),
            Err(error) => Err(error.into()),
        };
        match outcome {
            Ok(()) => app.log(events::FIRMWARE_KEY_CHANGED),
            Err(_) => app.log_security_failure(events::FIRMWARE_KEY_CHANGE_FAILED),
        }
        Ok(outcome?)
    }
}
