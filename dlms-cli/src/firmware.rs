//! `dlms firmware`: shows the firmware of an E-REDES meter, and updates it.

use std::path::{Path, PathBuf};

use edp_headend::{
    Activation, FirmwareStatus, FirmwareTransfer, Identity, ImageName, Meter, Object,
    Progress as Stage,
};

use crate::consent::Consent;
use crate::error::{Context, Error, Result};
use crate::link::{HeadEndArgs, Progress};
use crate::output::Output;
use crate::output::table::{Cell, print_record};
use crate::range;
use crate::time_text::When;

#[derive(clap::Args)]
#[command(after_help = format!("{}

Examples:
  DLMS_PASSWORD=00000003 dlms firmware tcp://127.0.0.1:4059 --client firmware
  dlms firmware tcp://127.0.0.1:4059 --client firmware ABC_1002_DLMS_V0107.bin --activate
  dlms firmware tcp://127.0.0.1:4059 --client firmware ABC_1002_DLMS_V0107.bin --at 2026-11-02T03:00",
    range::HELP))]
pub(crate) struct Args {
    #[command(flatten)]
    meter: HeadEndArgs,

    /// The image to send and have verified. A transfer that broke goes on where it stopped
    /// [default: only show the firmware]
    #[arg(help_heading = None)]
    image: Option<PathBuf>,

    /// The image's name, such as ABC_1002_DLMS_V0107 [default: the file's]
    #[arg(long, help_heading = None)]
    name: Option<ImageName>,

    /// Put the image in force; with no IMAGE, the one that the meter has verified
    #[arg(long, help_heading = None)]
    activate: bool,

    /// The same, at this time
    #[arg(long, value_name = "TIME", help_heading = None)]
    at: Option<When>,

    /// Withdraw the activation that waits for its time
    #[arg(long, conflicts_with_all = ["image", "name", "activate", "at"], help_heading = None)]
    cancel: bool,

    #[command(flatten)]
    consent: Consent,
}

struct Image {
    name: ImageName,
    bytes: Vec<u8>,
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let image = args.image.as_deref().map(|path| args.read(path)).transpose()?;
    let (transfer, identity, status) = args.meter.run(async |meter, progress| {
        let when = args.at.or(args.activate.then_some(When::Now));
        let activation = when.map(|when| when.activation(meter)).transpose()?;
        let mut transfer = None;
        match (&image, activation) {
            (Some(image), _) => {
                transfer = Some(args.send(image, activation, meter, progress).await?)
            }
            (None, Some(activation)) => args.activate(activation, meter, progress).await?,
            (None, None) if args.cancel => meter.cancel_firmware().await?,
            (None, None) => {}
        }
        progress.step("Reading");
        let changed = image.is_some() || activation.is_some() || args.cancel;
        let shown =
            async { Ok((transfer, meter.identity().await?, meter.firmware_status().await?)) };
        shown.await.map_err(|cause| Error::after_change(changed, cause))
    })?;
    print(transfer, identity, &status, out)?;
    if image.is_some() && !args.activate && status.activation.is_none() && args.at.is_none() {
        out.warn("the image is verified, but not in force: --activate or --at does that")?;
    }
    Ok(())
}

impl Args {
    fn read(&self, path: &Path) -> Result<Image> {
        let bytes = std::fs::read(path).context(format_args!("cannot read {}", path.display()))?;
        let own = || ImageName::parse(path.file_name().unwrap_or_default().as_encoded_bytes());
        let name = self.name.map_or_else(own, Ok);
        let name = name.map_err(|cause| Error::failed(format_args!("{cause}; or give --name")))?;
        Ok(Image { name, bytes })
    }

    async fn send(
        &self,
        Image { name, bytes }: &Image,
        activation: Option<Activation>,
        meter: &mut Meter,
        progress: &Progress,
    ) -> Result<FirmwareTransfer> {
        meter.require_call(Object::ImageTransfer, 1)?;
        let before = meter.firmware_status().await?;
        let waiting = before.image.unwrap_or("another image".into());
        if let Some(time) = before.activation.filter(|_| waiting.parse() != Ok(*name)) {
            let effect = format!("withdraws {waiting}, which was to come into force at {time}");
            self.consent.ask(meter, progress, effect).await?;
        }
        let show = |stage| match stage {
            Stage::Sending { bytes, total } => progress.measure(name, bytes, total),
            Stage::Resuming => progress.step("The link broke; connecting again"),
            Stage::Verifying => progress.step("The meter is verifying the image"),
            _ => progress.step("The meter is starting the image"),
        };
        let outcome = match activation {
            Some(activation) => meter.update_firmware(*name, bytes, activation, show).await,
            None => meter.transfer_firmware(*name, bytes, show).await,
        };
        outcome.map_err(|error| match error.is_transient() {
            true => Error::failed(format_args!("{error}; run it again to go on where it stopped")),
            false => error.into(),
        })
    }

    async fn activate(&self, when: Activation, meter: &mut Meter, progress: &Progress) -> Result {
        let listed = meter.firmware_status().await?.image.and_then(|name| name.parse().ok());
        let name = self.name.or(listed).ok_or_else(|| {
            Error::failed("the meter names no verified image: give IMAGE, or its --name")
        })?;
        progress.step("The meter is starting the image");
        Ok(meter.activate_firmware(name, when).await?)
    }
}

fn print(
    transfer: Option<FirmwareTransfer>,
    identity: Identity,
    status: &FirmwareStatus,
    out: &mut Output,
) -> Result {
    let text = |text: Option<String>| text.map_or(Cell::Empty, Cell::Text);
    let count = |of: fn(FirmwareTransfer) -> u32| {
        transfer.map_or(Cell::Empty, |transfer| Cell::Integer(of(transfer).into()))
    };
    let fields = [
        ("serial_number", Cell::Text(identity.serial_number)),
        ("model", text(identity.model.map(|model| model.to_string()))),
        ("model_code", text(identity.equipment_type.map(|it| it.model_code.to_string()))),
        ("firmware", text(identity.firmware.map(|firmware| firmware.to_string()))),
        ("core_version", text(identity.core_version)),
        ("application_version", text(identity.application_version)),
        ("communication_version", text(identity.communication_version)),
        ("transfer", Cell::Text(status.status.to_string())),
        ("image", text(status.image.clone())),
        ("activation", status.activation.map_or(Cell::Empty, Cell::Time)),
        ("blocks_sent", count(|it| it.blocks_sent)),
        ("blocks_kept", count(|it| it.blocks_kept)),
        ("resumptions", count(|it| it.resumptions)),
    ];
    print_record(out, fields)
}
