//! The image transfer object over the flash, and the hand-over to the firmware (FW_01, FW_05).

use dlms_core::Data;
use dlms_cosem_objects::image_transfer::{
    ImageError, ImageStore, ImageTransfer, TransferState, TransferStatus as Status,
};
use dlms_cosem_objects::{Alone, Object as _, Reply};
use edp_profile::{IMAGE_BLOCK_SIZES, ImageName, Object, Script, events};

use super::{Image, Signature};
use crate::Output;
use crate::app::App;
use crate::error::Down;
use crate::storage::{Flash, ImageArea, Key, Record};
use crate::subsystem::{Claim, Notice, Outcome, PASS, Request, Subsystem};

const OBJECT: Object = Object::ImageTransfer;
const STATE: Key = Key::named(*b"fwup", 2);
/// That of the verified image, as an octet-string.
const SIGNATURE: Key = Key::named(*b"fwup", 3);

const IMAGE_TO_ACTIVATE_INFO: i8 = 7;
const INITIATE: i8 = 1;
const BLOCK_TRANSFER: i8 = 2;

/// How often the firmware is told to install one image, before it counts as one that does not run.
const ATTEMPTS: u8 = 3;

pub(crate) struct Transfer {
    /// Counts the transfers.
    number: u16,
    block_size: u8,
    /// Whether the last image announced was refused. Blocks do not name their image, so those of a
    /// broadcast for another model would otherwise fill the gaps in ours.
    is_foreign: bool,
    attempts: u8,
    /// What the firmware has yet to be told to install.
    order: Option<ImageName>,
}

impl Transfer {
    pub(super) const fn area(&self) -> ImageArea {
        ImageArea { block_size: self.block_size, transfer: self.number }
    }
}

struct Store<'a, F> {
    app: &'a mut App<F>,
    /// That of the image, if it was verified in this step or is being read.
    signature: Option<Signature>,
    /// How the installation ended, if that is what this step tells.
    is_installed: Option<bool>,
}

impl<F: Flash> ImageStore for Store<'_, F> {
    fn begin(&mut self, image: &TransferState) -> Result<(), ImageError> {
        let app = &mut *self.app;
        let name = ImageName::parse(image.identifier()).map_err(|_| ImageError::Rejected)?;
        let is_ours = name.manufacturer() == app.identity.flag_id()
            && name.model_code() == app.identity.equipment().model_code
            && app.profile().has(Object::FirmwareVersion(name.kind().part()));
        if !is_ours {
            return Err(ImageError::Rejected);
        }
        let (block_size, number) = (image.block_size() as u8, app.transfer.number.wrapping_add(1));
        let area = ImageArea { block_size, transfer: number };
        if image.blocks() > area.blocks() {
            return Err(ImageError::InvalidImage);
        }
        // The old transfer ends first, so that no cut leaves one to go on in a half-erased sector.
        app.keep_transfer(&TransferState::new(image.block_size()));
        app.commit().map_err(|_| ImageError::Storage)?;
        app.storage.erase_image(area, image.blocks());
        (app.transfer.block_size, app.transfer.number) = (block_size, number);
        app.storage.check().map_err(|_| ImageError::Storage)
    }

    fn write_block(&mut self, number: u32, _: u32, bytes: &[u8]) -> Result<(), ImageError> {
        let is_stored = self.app.storage.write_image(self.app.transfer.area(), number, bytes);
        if is_stored { Ok(()) } else { Err(ImageError::Storage) }
    }

    fn has_block(&mut self, number: u32) -> Result<bool, ImageError> {
        let area = self.app.transfer.area();
        let is_there = self.app.storage.read_image(area, number, &mut [0; _]).is_some();
        self.app.storage.check().map(|()| is_there).map_err(|_| ImageError::Storage)
    }

    fn verify(&mut self, image: &TransferState) -> Result<(), ImageError> {
        let verifier = self.app.verifier;
        self.signature = Image::new(self.app, image).and_then(|mut image| verifier(&mut image));
        let signature = self.signature.as_ref().ok_or(ImageError::Rejected)?;
        self.app.put_value(SIGNATURE, &signature.0.as_slice()).map_err(|_| ImageError::Storage)
    }

    fn activate(&mut self, image: &TransferState) -> Result<(), ImageError> {
        let name = ImageName::parse(image.identifier()).map_err(|_| ImageError::Rejected)?;
        if image.status() != Status::ACTIVATION_INITIATED {
            // The key may have been withdrawn since an earlier verification.
            if self.signature.is_none() {
                self.verify(image)?;
            }
            (self.app.transfer.order, self.app.transfer.attempts) = (Some(name), 1);
        }
        let is_installed = self.is_installed.ok_or(ImageError::Pending)?;
        self.app.transfer.order = None;
        if !is_installed {
            return Err(ImageError::Rejected);
        }
        self.app.put_in_force(name.kind().part(), name.version(), Some(SIGNATURE));
        Ok(())
    }

    fn signature(&mut self) -> &[u8] {
        self.signature.as_ref().map_or(&[], |signature| &signature.0)
    }
}

impl<F: Flash> App<F> {
    fn transfer_state(&mut self) -> TransferState {
        let mut buffer = [0; 96];
        let stored = Data::parse(self.storage.read(STATE, 0, &mut buffer));
        stored.and_then(|data| data.decode()).unwrap_or_else(|_| {
            TransferState::new(self.profile().setting(OBJECT).map_or(128, |it| it.default))
        })
    }

    fn keep_transfer(&mut self, state: &TransferState) {
        // It is far shorter than the longest value.
        _ = self.put_value(STATE, state);
    }

    fn image_transfer(&mut self) -> ImageTransfer<Store<'_, F>> {
        let (state, (smallest, largest)) = (self.transfer_state(), IMAGE_BLOCK_SIZES.into_inner());
        let store = Store { app: self, signature: None, is_installed: None };
        ImageTransfer::resume(OBJECT.obis(), store, state).with_block_sizes(smallest, largest)
    }

    /// Takes a step, and keeps the state that it leaves, also if it fails.
    fn step_transfer(
        &mut self,
        step: &mut dyn FnMut(&mut ImageTransfer<Store<'_, F>>) -> Outcome,
    ) -> Outcome {
        let mut transfer = self.image_transfer();
        let outcome = step(&mut transfer);
        let state = transfer.state().clone();
        self.keep_transfer(&state);
        outcome
    }

    /// The image that the firmware is to install, if there is one.
    pub(crate) fn image(&mut self) -> Option<Image<'_>> {
        let state = self.transfer_state();
        Image::new(self, &state).filter(|_| state.status() == Status::ACTIVATION_INITIATED)
    }

    fn end_activation(&mut self, is_installed: bool) {
        _ = self.step_transfer(&mut |transfer| {
            // What the firmware did holds, though a client has disabled transfers meanwhile.
            let is_enabled = transfer.state().is_enabled();
            transfer.set_enabled(true);
            transfer.store_mut().is_installed = Some(is_installed);
            transfer.poll();
            transfer.set_enabled(is_enabled);
            Ok(())
        });
    }

    pub(crate) fn finish_update(&mut self, is_installed: bool) -> Result<(), Down> {
        self.end_activation(is_installed);
        self.settle()
    }
}

impl Subsystem for Transfer {
    const NEW: Self =
        Self { number: 0, block_size: 128, is_foreign: false, attempts: 0, order: None };
    const RECORDS: &'static [Key] = &[Key::named(*b"fwup", 1)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.number).field(&mut self.block_size);
        record.field(&mut self.is_foreign).field(&mut self.attempts);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        let Notice::Started(_) = notice else { return };
        let Some(name) = app.image().map(|image| image.name()) else { return };
        let is_running = app.identity.version(name.kind().part()) == name.version();
        if is_running || app.transfer.attempts >= ATTEMPTS {
            app.end_activation(is_running);
        } else {
            app.transfer.attempts += 1;
            app.transfer.order = Some(name);
        }
    }

    fn poll(app: &mut App<impl Flash>) -> Option<Output<'static>> {
        app.transfer.order.take().map(|name| Output::Install { name })
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let OBJECT = request.object else { return PASS };
        let mut signature = None;
        if request.index == IMAGE_TO_ACTIVATE_INFO {
            let mut buffer = [0; Signature::MAX_LEN + 2];
            let stored = Data::parse(app.storage.read(SIGNATURE, 0, &mut buffer));
            signature = stored.and_then(|data| data.decode()).ok().and_then(Signature::new);
        }
        let mut transfer = app.image_transfer();
        transfer.store_mut().signature = signature;
        Ok(transfer.get(request.index, reply)?)
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let OBJECT = request.object else { return PASS };
        app.step_transfer(&mut |it| it.set(request.index, request.data, &mut Alone::default()))?;
        app.log(events::OTHER_PARAMETERS_CHANGED);
        Ok(())
    }

    fn action(
        app: &mut App<impl Flash>,
        request: &Request<'_>,
        reply: &mut Reply<'_, '_>,
    ) -> Claim {
        let Request { object: OBJECT, index, data, .. } = *request else { return PASS };
        if index == BLOCK_TRANSFER && app.transfer.is_foreign {
            return Err(ImageError::Rejected.into());
        }
        let outcome =
            app.step_transfer(&mut |it| it.action(index, data, reply, &mut Alone::default()));
        if index == INITIATE {
            app.transfer.is_foreign = outcome.is_err();
            app.save();
        }
        Ok(outcome?)
    }

    fn run(app: &mut App<impl Flash>, script: Script) -> Claim {
        let Script::ActivateImage = script else { return PASS };
        Ok(app.step_transfer(&mut |transfer| match transfer.activate() {
            Err(ImageError::Pending) => Ok(()),
            outcome => Ok(outcome?),
        })?)
    }
}
