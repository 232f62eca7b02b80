//! `dlms profile`: reads a profile, scaled by the meter's own scalers.

mod any;
pub(crate) mod e_redes;
pub(crate) mod plot;
mod setup;
pub(crate) mod sheet;

use std::path::PathBuf;

use dlms_core::Obis;
use edp_profile::{Object, Status};

use self::sheet::Sheet;
use crate::error::{Error, Result};
use crate::link::HeadEndArgs;
use crate::output::{Format, Output, counted};
use crate::range::{self, RangeArgs};

#[derive(clap::Args)]
#[command(after_help = format!("{}

Examples:
  DLMS_PASSWORD=00000001 dlms profile tcp://127.0.0.1:4059 --client reading --day yesterday
  dlms profile tcp://127.0.0.1:4059 --client reading --from 2026-10-24 --to 2026-10-25 --format csv
  dlms profile tcp://127.0.0.1:4059 --client reading --from 2026-10-19 --plot week.svg
  dlms profile tcp://127.0.0.1:4059 --client reading 0.0.99.98.0.255 --last 10", range::HELP))]
pub(crate) struct Args {
    #[command(flatten)]
    meter: HeadEndArgs,

    /// The profile [default: the load profile, 1.0.99.1.0.255]
    #[arg(help_heading = None)]
    obis: Option<Obis>,

    #[command(flatten)]
    range: RangeArgs,

    /// The rows with these numbers, from 1, as in 1..96 or 97..
    #[arg(long, value_name = "FIRST..LAST", value_parser = entries)]
    #[arg(conflicts_with_all = ["from", "to", "day", "last"])]
    entries: Option<(u32, u32)>,

    /// The last N rows
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    #[arg(conflicts_with_all = ["from", "to", "day"])]
    last: Option<u32>,

    /// Only these channels, after the time and the status
    #[arg(long, value_name = "OBIS", value_delimiter = ',')]
    channels: Vec<Obis>,

    /// Show numbers as they are sent, and make none of the E-REDES checks
    #[arg(long)]
    raw: bool,

    /// Draw the channels in this file. Text output then leaves the rows out
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path)]
    plot: Option<PathBuf>,

    #[command(flatten)]
    setup: setup::SetupArgs,
}

fn entries(text: &str) -> std::result::Result<(u32, u32), &'static str> {
    let number = |text: &str, open| match text {
        "" => Some(open),
        _ => text.parse().ok().filter(|&number| number > 0),
    };
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    (number(first, 1).zip(number(last, 0)))
        .filter(|&(first, last)| last == 0 || first <= last)
        .ok_or("give rising numbers from 1, as in 1..96 or 97..")
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    if args.setup.is_given() {
        let sheet =
            args.meter.run(async |meter, progress| args.setup.apply(meter, progress).await)?;
        return sheet.print_setup(out);
    }
    let (link, obis) = (&args.meter.link, args.obis.unwrap_or(Object::LoadProfile.obis()));
    let by_time = args.entries.is_none() && args.last.is_none();
    let sheet = match Object::find(obis) {
        Some(object @ (Object::LoadProfile | Object::PlainLoadProfile)) if !args.raw => {
            args.meter.run(async |meter, progress| match meter.profile().is_some() {
                true if by_time => e_redes::read(&args, object, meter, progress).await,
                has_flags => {
                    let sheet = any::read(&args, obis, meter.association().await?, progress).await;
                    Ok(Sheet { has_flags, ..sheet? })
                }
            })
        }
        _ => link.require_answers().and_then(|()| {
            link.run(async |meter| any::read(&args, obis, meter.client, meter.progress).await)
        }),
    }?;

    // The rows are printed even if the picture fails, so that a long read is not lost.
    let drawn = args.plot.as_ref().map(|path| plot::save(&sheet, path).map(|()| path));
    match &drawn {
        Some(Ok(path)) if out.format() == Format::Text => {
            sheet.print_heading(out)?;
            out.line(format_args!("Drawn in {}", path.display()))?;
        }
        _ => sheet.print(out)?,
    }
    sheet.warnings.iter().try_for_each(|warning| out.warn(warning))?;
    if let Some(counts) = sheet.flag_counts() {
        let flagged = sheet.flags().filter(|&flags| flags != Status::NONE).count();
        out.warn(format_args!("{}: {counts}", counted(flagged, "flagged row")))?;
    }
    match sheet.fault {
        Some(fault) => Err(Error::failed(format_args!("the rows end early: {fault}"))),
        None => drawn.transpose().map(drop),
    }
}

impl Args {
    fn wants(&self, channel: Obis) -> bool {
        self.channels.is_empty() || self.channels.contains(&channel)
    }

    fn check_channels(&self, captured: &[Obis]) -> Result {
        let Some(missing) = self.channels.iter().find(|obis| !captured.contains(obis)) else {
            return Ok(());
        };
        let captured = captured.iter().map(Obis::to_string).collect::<Vec<_>>().join(", ");
        Err(Error::failed(format_args!("the profile captures {captured}, not {missing}")))
    }
}
