//! Updating the firmware (FW_01 to FW_05, FW_08).

use dlms_core::apdu::DataAccessResult;
use dlms_core::axdr::BitStringBuf;
use dlms_core::time::Moment;
use dlms_cosem_objects::Zero;
use dlms_cosem_objects::image_transfer::{
    self, Block, ImageInfo, Initiate, TransferStatus as Status,
};
use dlms_cosem_objects::single_action_schedule::ExecutionTime;
use edp_profile::{ImageName, Object, objects};
use serde::Serialize;

use super::calendar::shown;
use super::{Activation, invalid};
use crate::reading::text;
use crate::{Error, Meter, Result};

const IMAGE: Object = Object::ImageTransfer;
const SCHEDULE: Object = Object::ImageSchedule;

/// For how many of the link's timeouts a meter may verify an image, or restart.
const PATIENCE: u32 = 30;

/// How often blocks that a meter took, and then lacks, are sent again.
const ROUNDS: usize = 3;

/// How far a firmware update is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// The meter has this much of the image. It comes first, and then after each block.
    Sending {
        /// The bytes that it has.
        bytes: usize,
        /// The bytes of the image.
        total: usize,
    },
    /// The link broke, and is being opened again.
    Resuming,
    /// The meter is verifying the image.
    Verifying,
    /// The meter is putting the image in force, and may restart.
    Activating,
}

/// How an image came to the meter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FirmwareTransfer {
    /// The blocks of the image.
    pub blocks: u32,
    /// The bytes in a block.
    pub block_size: u32,
    /// The blocks that the meter had from an earlier transfer, and that were not sent (FW_05).
    pub blocks_kept: u32,
    /// The blocks that were sent and confirmed.
    pub blocks_sent: u32,
    /// How often the transfer broke and was taken up again.
    pub resumptions: u32,
}

/// The state of a meter's firmware update.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FirmwareStatus {
    /// How far the last transfer came.
    #[serde(serialize_with = "shown")]
    pub status: Status,
    /// Whether the meter takes images.
    pub enabled: bool,
    /// The name of the image that was last verified.
    pub image: Option<String>,
    /// When that is to be activated.
    pub activation: Option<Moment>,
}

fn failed<T>(reason: impl ToString) -> Result<T> {
    Err(Error::Firmware(reason.to_string()))
}

impl Meter {
    /// Reads the state of the firmware update. The versions are in the [identity](Self::identity).
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn firmware_status(&mut self) -> Result<FirmwareStatus> {
        let images: Vec<ImageInfo> = self.attribute(IMAGE, 7).await?;
        Ok(FirmwareStatus {
            status: self.attribute(IMAGE, 6).await?,
            enabled: self.attribute(IMAGE, 5).await?,
            image: images.first().map(|image| text(&image.identification)),
            activation: self.scheduled(SCHEDULE).await?,
        })
    }

    /// [Transfers](Self::transfer_firmware) an image and [activates](Self::activate_firmware) it.
    ///
    /// ```no_run
    /// # use edp_headend::{Activation, Meter, Progress};
    /// # async fn update(meter: &mut Meter) -> Result<(), Box<dyn std::error::Error>> {
    /// let file = "ABC_1002_DLMS_V0107.bin";
    /// let show = |progress| {
    ///     if let Progress::Sending { bytes, total } = progress {
    ///         eprint!("\r{bytes} of {total} bytes");
    ///     }
    /// };
    /// meter.update_firmware(file.parse()?, &std::fs::read(file)?, Activation::Now, show).await?;
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// Those of the two steps.
    pub async fn update_firmware(
        &mut self,
        name: ImageName,
        image: &[u8],
        activation: Activation,
        mut progress: impl FnMut(Progress),
    ) -> Result<FirmwareTransfer> {
        if let Activation::At(time) = activation {
            self.require_write(SCHEDULE, 4)?;
            self.schedule_entry("the activation", time).await?;
        }
        let transfer = self.transfer_firmware(name, image, &mut progress).await?;
        if activation == Activation::Now {
            progress(Progress::Activating);
        }
        self.activate_firmware(name, activation).await.map(|()| transfer)
    }

    /// Sends an image and has the meter verify it. Only the blocks that the meter lacks are sent,
    /// so a transfer that broke goes on where it stopped, also in another run (FW_05).
    ///
    /// An activation that waited for another image is withdrawn, since it would start this one.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting), once the
    /// [resumptions](crate::Settings::with_resumptions) are used up. The name must have the meter's
    /// manufacturer and model code (FW_08). [`Error::Firmware`] if the meter rejects the image.
    pub async fn transfer_firmware(
        &mut self,
        name: ImageName,
        image: &[u8],
        mut progress: impl FnMut(Progress),
    ) -> Result<FirmwareTransfer> {
        self.require_call(IMAGE, 1)?;
        let (mut transfer, mut stalls, mut most) = (FirmwareTransfer::default(), 0, 0);
        loop {
            match Box::pin(self.send_image(name, image, &mut transfer, &mut progress)).await {
                Ok(true) => return Ok(transfer),
                // They may be of another file with the same name and size. It now starts afresh.
                Ok(false) if transfer.blocks_kept > 0 => transfer.blocks_kept = 0,
                Ok(false) => {
                    return failed("the meter rejected the image as damaged or not signed for it");
                }
                Err(error) => {
                    if transfer.blocks_sent.min(2 * transfer.blocks) > most {
                        (stalls, most) = (0, transfer.blocks_sent);
                    }
                    self.pause(error, &mut stalls).await?;
                    transfer.resumptions += 1;
                    progress(Progress::Resuming);
                }
            }
        }
    }

    async fn check_image(&mut self, name: ImageName, image: &[u8]) -> Result<()> {
        if image.is_empty() || u32::try_from(image.len()).is_err() {
            return invalid("the image is empty, or larger than 4 GiB");
        }
        self.require_present(Object::FirmwareVersion(name.kind().part()))?;
        if let Some(equipment) = self.peek(objects::EQUIPMENT_TYPE).await?
            && equipment.model_code != name.model_code()
        {
            let (theirs, ours) = (name.model_code(), equipment.model_code);
            return invalid(format!(
                "the image is for model code {theirs}, and the meter is {ours}"
            ));
        }
        let device = dlms_cosem_objects::data::value(Object::LogicalDeviceName.obis());
        match self.peek(device.cast::<Vec<u8>>()).await?.as_deref().and_then(<[u8]>::first_chunk) {
            Some(&ours) if ours != name.manufacturer() => {
                let (theirs, ours) = (text(&name.manufacturer()), text(&ours));
                invalid(format!("the image is from {theirs}, and the meter from {ours}"))
            }
            _ => Ok(()),
        }
    }

    /// Returns whether the meter found the image sound.
    async fn send_image(
        &mut self,
        name: ImageName,
        image: &[u8],
        transfer: &mut FirmwareTransfer,
        progress: &mut impl FnMut(Progress),
    ) -> Result<bool> {
        if transfer.blocks == 0 {
            self.check_image(name, image).await?;
            let before = self.firmware_status().await?;
            if before.activation.is_some() && !is_named(&before, name) {
                self.cancel_firmware().await?;
            }
            if !before.enabled {
                self.write_confirmed(IMAGE, 5, &true).await?;
            }
        }
        self.settled_status().await?;
        let size: u32 = self.attribute(IMAGE, 2).await?;
        if size == 0 {
            return Err(Error::unexpected(self.obis(IMAGE), "its block size is 0"));
        }
        let (identifier, total) = (name.to_string(), image.len());
        let initiate = Initiate { identifier: identifier.as_bytes(), size: total as u32 };
        self.call(IMAGE, 1, &initiate).await.or_else(|error| match error.refusal() {
            Some(it) if !error.is_transient() => {
                failed(format!("the meter answered {it} to the image's name and size"))
            }
            _ => Err(error),
        })?;
        let blocks: Vec<_> = image.chunks(size as usize).collect();
        let mut missing = self.missing_blocks(blocks.len()).await?;
        if transfer.blocks == 0 {
            transfer.blocks_kept = (blocks.len() - missing.len()) as u32;
        }
        (transfer.blocks, transfer.block_size) = (blocks.len() as u32, size);
        for _ in 0..=ROUNDS {
            let mut bytes = total - missing.iter().map(|&n| blocks[n].len()).sum::<usize>();
            progress(Progress::Sending { bytes, total });
            for &n in &missing {
                self.call(IMAGE, 2, &Block { number: n as u32, value: blocks[n] }).await?;
                transfer.blocks_sent += 1;
                bytes += blocks[n].len();
                progress(Progress::Sending { bytes, total });
            }
            missing = self.missing_blocks(blocks.len()).await?;
            if missing.is_empty() {
                progress(Progress::Verifying);
                return self.verify_image().await;
            }
        }
        failed(format!("the meter takes {} of the blocks, and does not keep them", missing.len()))
    }

    /// A broadcast leaves holes anywhere, which only the meter's map of blocks shows.
    async fn missing_blocks(&mut self, blocks: usize) -> Result<Vec<usize>> {
        let map = self.peek(image_transfer::image_transferred_blocks_status(IMAGE.obis())).await?;
        if let Some(map) = map.as_ref().map(BitStringBuf::as_bits).filter(|it| it.len() >= blocks) {
            return Ok((0..blocks).filter(|&n| map.get(n) != Some(true)).collect());
        }
        let first: u32 = self.attribute(IMAGE, 4).await?;
        Ok((first as usize..blocks).collect())
    }

    async fn verify_image(&mut self) -> Result<bool> {
        let called = self.call(IMAGE, 3, &Zero).await;
        if called.as_ref().is_err_and(|error| error.refusal().is_none()) {
            return called.map(|()| false);
        }
        match self.settled_status().await? {
            Status::VERIFICATION_SUCCESSFUL => Ok(true),
            Status::VERIFICATION_FAILED => Ok(false),
            status => {
                called.and(failed(format!("after its verification, the status is \"{status}\"")))
            }
        }
    }

    /// The status, once the meter is no longer at work on an image.
    async fn settled_status(&mut self) -> Result<Status> {
        let mut wait = self.wait(PATIENCE);
        loop {
            match self.attribute(IMAGE, 6).await? {
                status @ (Status::VERIFICATION_INITIATED | Status::ACTIVATION_INITIATED) => {
                    if !wait.again().await {
                        return failed(format!("the status stays at \"{status}\""));
                    }
                }
                status => return Ok(status),
            }
        }
    }

    /// Puts in force an image that the meter has verified. At once, it waits for up to 30 of the
    /// link's timeouts while the meter restarts, and reads the new version back.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). [`Error::Firmware`] if the meter fails to start the
    /// image, or does not let this client in afterwards.
    pub async fn activate_firmware(&mut self, name: ImageName, when: Activation) -> Result<()> {
        self.require_call(IMAGE, 4)?;
        let mut stalls = 0;
        while let Err(error) = self.prepare_activation(name, when).await {
            self.pause(error, &mut stalls).await?;
        }
        if when != Activation::Now {
            return Ok(());
        }
        let (mut wait, mut is_ordered) = (self.wait(PATIENCE), false);
        loop {
            let error = match self.start_image(name, &mut is_ordered).await {
                Ok(None) => return Ok(()),
                Ok(Some(not_yet)) => not_yet,
                Err(error @ Error::Dlms(_)) if is_ordered => {
                    let unknown =
                        format!("the meter took the order to activate, but then: {error}");
                    if !error.is_transient() {
                        return failed(unknown);
                    }
                    Error::Firmware(unknown)
                }
                Err(error) if error.is_transient() => error,
                Err(error) => return Err(error),
            };
            if !wait.again().await {
                return Err(error);
            }
        }
    }

    /// Sets the date, or withdraws one that an activation at once would leave behind.
    async fn prepare_activation(&mut self, name: ImageName, when: Activation) -> Result<()> {
        let before = self.firmware_status().await?;
        if before.status != Status::VERIFICATION_SUCCESSFUL || !is_named(&before, name) {
            return invalid(format!("the meter has no verified image {name} that waits"));
        }
        if let Activation::At(time) = when {
            let entry = self.schedule_entry("the activation", time).await?;
            return self.set_schedule(SCHEDULE, entry).await;
        }
        if before.activation.is_some() {
            self.cancel_firmware().await?;
        }
        Ok(())
    }

    /// Gives the order unless the meter has it. Returns what is still amiss, if anything.
    async fn start_image(
        &mut self,
        name: ImageName,
        is_ordered: &mut bool,
    ) -> Result<Option<Error>> {
        let mut status: Status = self.attribute(IMAGE, 6).await?;
        if status == Status::VERIFICATION_SUCCESSFUL && !*is_ordered {
            match self.call(IMAGE, 4, &Zero).await {
                Err(error) if error.refusal().is_none() => return Err(error),
                Err(error) if error.refusal() != Some(DataAccessResult::TEMPORARY_FAILURE) => {
                    return failed(format!("the meter did not activate the image: {error}"));
                }
                _ => *is_ordered = true,
            }
            status = self.attribute(IMAGE, 6).await?;
        }
        match status {
            Status::VERIFICATION_FAILED | Status::ACTIVATION_FAILED => failed(status),
            // Some meters forget the transfer as they restart.
            Status::ACTIVATION_SUCCESSFUL | Status::NOT_INITIATED => {
                let (object, expected) =
                    (Object::FirmwareVersion(name.kind().part()), text(&name.version()));
                let found = self.text(object).await?.unwrap_or_default();
                Ok((found != expected).then_some(Error::ReadBack { object, expected, found }))
            }
            _ => Ok(Some(Error::Firmware(format!("the status stays at \"{status}\"")))),
        }
    }

    /// Withdraws the date on which an image is to be activated.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn cancel_firmware(&mut self) -> Result<()> {
        self.set_schedule(SCHEDULE, ExecutionTime::NEVER).await
    }
}

/// Whether that is the verified image. A meter may list none, or name it in a way of its own.
fn is_named(status: &FirmwareStatus, name: ImageName) -> bool {
    let listed = status.image.as_ref().and_then(|image| image.parse::<ImageName>().ok());
    listed.map_or(status.status == Status::VERIFICATION_SUCCESSFUL, |listed| listed == name)
}
