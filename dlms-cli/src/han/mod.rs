//! `dlms han`: reads a meter through the customer's port.

mod profile;
mod registers;

use std::time::Duration;

use clap::value_parser;
use dlms_tokio::Direction;
use edp_headend::han::{Reader, Reconnection, Settings, Url, Version};
use edp_profile::Model;

use crate::error::{Error, Result, notice};
use crate::interrupt::block_on;
use crate::link::{Progress, duration};
use crate::output::Output;
use crate::output::table::{Cell, Table};
use crate::zone::ZoneArgs;

#[derive(clap::Args)]
#[command(after_help = "With no command, it reads every register that the meter allows.

Examples:
  dlms han modbus:///dev/ttyUSB0
  dlms han modbus:///dev/ttyUSB0 --register 0x79,1.0.1.8.0.255 --every 10s --format csv
  dlms han modbus+tcp://127.0.0.1:5020 profile --last 96")]
#[command(disable_help_subcommand = true, subcommand_precedence_over_arg = true)]
#[command(mut_arg("zone", |it| it.global(true)), mut_arg("deviation_sign", |it| it.global(true)))]
pub(crate) struct Args {
    /// modbus:///dev/ttyUSB0?baud=9600, or modbus+tcp://HOST:PORT for a serial gateway
    url: Url,

    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    registers: registers::Args,

    #[command(flatten)]
    link: LinkArgs,

    #[command(flatten)]
    zone: ZoneArgs,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Read the load profile
    Profile(profile::Args),
    /// CLOSE THE BREAKER of a direct-connected BTE meter, if it is ready for that
    Reconnect,
    /// Give the meter another Modbus address
    SetAddress {
        /// From 1 to 247
        #[arg(value_parser = value_parser!(u8).range(1..=247))]
        new: u8,
    },
}

#[derive(clap::Args)]
#[command(next_help_heading = "Link")]
struct LinkArgs {
    /// The meter's Modbus address
    #[arg(long, global = true, value_name = "ADDRESS", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u8).range(1..=247))]
    server: u8,

    /// How long to wait for each answer: seconds, or 500ms and the like
    #[arg(long, global = true, value_name = "DURATION", default_value = "2s")]
    #[arg(value_parser = duration)]
    timeout: Duration,

    /// How often to send a read again
    #[arg(long, global = true, value_name = "N", default_value_t = 2)]
    retries: u8,

    /// The least time between requests [default: 1s on a serial port, none over TCP]
    #[arg(long, global = true, value_name = "DURATION", value_parser = duration)]
    interval: Option<Duration>,

    /// The silence to keep after an exception or a timeout; Janz GPRS meters need 35s
    #[arg(long, global = true, value_name = "DURATION", value_parser = duration)]
    rest: Option<Duration>,

    /// btn-1p, btn-3p, bte-ld or bte-tc [default: as the meter says]
    #[arg(long, global = true)]
    model: Option<Model>,

    /// The protocol's version, if the meter refuses register 0x0009: 2017, 2020 or 2024
    #[arg(long, global = true, value_name = "YEAR")]
    han_version: Option<Version>,

    /// Print all bytes on standard error
    #[arg(long, global = true)]
    trace: bool,
}

impl LinkArgs {
    fn options(&self) -> Settings {
        let options = Settings::new()
            .with_address(self.server)
            .with_timeout(self.timeout)
            .with_retries(self.retries)
            .with_rest(self.rest.unwrap_or_default());
        let options = self.interval.into_iter().fold(options, Settings::with_interval);
        let options = self.model.into_iter().fold(options, Settings::with_model);
        let options = self.han_version.into_iter().fold(options, Settings::with_version);
        if !self.trace {
            return options;
        }
        options.with_trace(|direction, bytes| {
            let arrow = if direction == Direction::Sent { '>' } else { '<' };
            notice(format_args!("{arrow} {}", hex::encode_upper(bytes)));
        })
    }
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    if args.command.is_some() && args.registers.is_given() {
        return Err(Error::usage("--register, --every and --count go with no command"));
    }
    block_on(async |interrupts| match interrupts.unless(args.talk(out)).await {
        Some(outcome) => outcome,
        None if args.registers.is_endless() => Ok(()),
        None => Err(Error::Interrupted),
    })
}

impl Args {
    fn progress(&self, doing: &str) -> Progress {
        let progress = Progress::timed(!self.link.trace);
        progress.step(doing);
        progress
    }

    async fn talk(&self, out: &mut Output) -> Result {
        let progress = self.progress("Asking what meter this is");
        let meter = &mut Reader::connect(&self.url, self.link.options()).await?;
        drop(progress);
        match self.command {
            None => registers::run(self, meter, out).await,
            Some(Command::Profile(ref args)) => {
                args.run(meter, self.progress("Reading the entries"), &self.zone, out).await
            }
            Some(Command::Reconnect) => match meter.reconnect_supply().await? {
                done @ Reconnection::Done => {
                    self.report("breaker", Cell::Text(done.to_string()), out)
                }
                refusal => Err(Error::failed(format_args!("the breaker was left: {refusal}"))),
            },
            Some(Command::SetAddress { new }) => {
                meter.set_address(new).await?;
                self.report("address", Cell::Integer(new.into()), out)
            }
        }
    }

    fn report(&self, heading: &str, cell: Cell, out: &mut Output) -> Result {
        Table::new([heading], vec![vec![cell]]).print(out, self.zone.rules())
    }
}
