//! `dlms decode`: explains bytes, layer by layer.

mod han;
mod input;
pub(crate) mod profiles;
mod report;

use std::ffi::OsString;

use dlms_capture::{Decoder, Keys, Layer};
use dlms_core::apdu::SystemTitle;

use crate::error::{Error, Result};
use crate::output::Output;
use crate::secrets::{self, BroadcastKeyArgs, KeyArgs, PasswordArgs, SecretText};
use crate::zone::ZoneArgs;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dlms decode 7E A0 08 02 23 21 93 BD 64 7E
  dlms decode trace.log --zone Europe/Lisbon
  dlms decode buffer.bin --as data --period 900 --format csv")]
pub(crate) struct Args {
    /// Hex, a file of hex or of raw bytes, or - for standard input [default: -]
    input: Vec<OsString>,

    /// The outermost layer [default: found from the bytes]
    #[arg(long = "as", value_enum, value_name = "LAYER", ignore_case = true)]
    layer: Option<As>,

    /// Take the file as raw bytes even if it looks like text
    #[arg(long)]
    binary: bool,

    /// A profile's capture period, for the timestamps that it leaves out [default: as read in the
    /// capture]
    #[arg(long, value_name = "SECONDS", help_heading = "Time")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    period: Option<u32>,

    #[command(flatten)]
    zone: ZoneArgs,

    #[command(flatten)]
    keys: CaptureKeyArgs,

    #[command(flatten)]
    password: PasswordArgs,

    #[command(flatten)]
    han: han::HanArgs,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum As {
    /// HDLC frames
    Hdlc,
    /// APDUs behind the header of TCP and UDP
    Wrapper,
    /// APDUs with no link layer
    Apdu,
    /// One A-XDR value
    Data,
    /// Modbus frames of the E-REDES HAN port
    Han,
    /// Packets of the Brazilian serial output
    Pima,
}

/// What opens other people's messages.
#[derive(clap::Args)]
#[command(next_help_heading = "Credentials")]
pub(crate) struct CaptureKeyArgs {
    #[command(flatten)]
    global: KeyArgs,

    /// The dedicated key, in hex [default: from the AARQ]
    #[arg(long, value_name = "HEX", env = "DLMS_DEDICATED_KEY", hide_env_values = true)]
    dedicated_key: Option<SecretText>,

    #[command(flatten)]
    broadcast: BroadcastKeyArgs,

    /// A sender's system title, in hex; give it twice for client and meter [default: from the AARQ
    /// and AARE]
    #[arg(long, value_name = "HEX", value_delimiter = ',')]
    system_title: Vec<SystemTitle>,

    /// Show a message whose tag cannot be verified or is wrong, marked as unauthenticated
    #[arg(long)]
    skip_authentication: bool,
}

impl CaptureKeyArgs {
    pub(crate) fn keys(&self) -> Result<Keys> {
        let dedicated = "--dedicated-key or DLMS_DEDICATED_KEY";
        Ok(Keys::new()
            .with_encryption_key(self.global.encryption_key()?)
            .with_authentication_key(self.global.auth_key()?)
            .with_dedicated_key(secrets::key(dedicated, self.dedicated_key.as_ref())?)
            .with_broadcast_key(self.broadcast.key()?)
            .with_system_titles(self.system_title.iter().copied())
            .with_skip_authentication(self.skip_authentication))
    }
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let (keys, password) = (args.keys.keys()?, args.password.password()?);
    let input = input::read(&args.input, args.binary)?;
    let layer = match args.layer {
        Some(As::Hdlc) => Layer::Hdlc,
        Some(As::Wrapper) => Layer::Wrapper,
        Some(As::Apdu) => Layer::Apdu,
        Some(As::Data) => Layer::Data,
        Some(As::Han) => return han::explain(&args.han, &input, args.zone.rules(), out),
        Some(As::Pima) => return crate::pima::report::explain(&input, out),
        None => Layer::detect(&input.bytes).ok_or_else(|| {
            Error::failed(
                "offset 0: these bytes start no HDLC frame, wrapper header, APDU or A-XDR value; \
                 name their layer with --as to see where they go wrong",
            )
        })?,
    };
    let events = Decoder::new(keys).decode_lines(layer, &input.bytes, &input.line_starts);
    let profiles = profiles::Profiles::new(&events, args.period, args.zone.rules());
    report::Report::new(out, &input, profiles, password).print(&events)
}
