//! `dlms pima`: reads the serial output of a Brazilian meter.

pub(crate) mod report;
mod source;

use std::path::PathBuf;

use pima::{Deframer, Rate};

use self::report::{Purpose, Report};
use self::source::Source;
use crate::error::Result;
use crate::output::Output;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dlms pima /dev/ttyUSB0
  dlms pima /dev/ttyUSB0 --baud 1200 --count 4 --format json
  dlms pima capture.bin --format csv")]
pub(crate) struct Args {
    /// A serial port, a file of hex or of raw bytes, or - for standard input
    source: PathBuf,

    /// The port's speed: 300, 600, 1200, 1800, 2400 or 4800
    #[arg(long, value_name = "BIT/S", default_value = "2400", value_parser = rate)]
    baud: Rate,

    /// Stop after this many packets [default: at the end of the input]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,

    /// Take the file as raw bytes even if it looks like text
    #[arg(long)]
    binary: bool,
}

fn rate(text: &str) -> std::result::Result<Rate, String> {
    text.parse().ok().and_then(Rate::from_bits_per_second).ok_or_else(|| {
        let rates: Vec<_> = Rate::ALL.iter().map(|it| it.bits_per_second().to_string()).collect();
        format!("a meter's speed is one of {}", rates.join(", "))
    })
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let (mut source, lines) = Source::open(&args.source, args.baud, args.binary)?;
    let purpose = if source.is_port() { Purpose::Listen } else { Purpose::Read };
    let (mut report, mut deframer) = (Report::new(out, &lines, purpose), Deframer::new());
    let mut buffer = [0; 4096];
    loop {
        report.out.flush()?;
        let chunk = source.read(&mut buffer, report.out)?;
        let mut bytes = chunk.unwrap_or_default();
        let paused = bytes.is_empty();
        report.at_end = chunk.is_none();
        loop {
            bytes = &bytes[deframer.push(bytes)..];
            while let Some(found) = if paused { deframer.flush() } else { deframer.poll() } {
                report.print(found)?;
                if args.count == Some(report.packets) {
                    return report.finish();
                }
            }
            if bytes.is_empty() {
                break;
            }
        }
        if chunk.is_none() {
            return report.finish();
        }
    }
}
