//! The `dlms` command: a thin shell over the libraries.
//!
//! Each subcommand is a module with an `Args` and a `run`, and a line in each list below.

#![forbid(unsafe_code)]

mod billing;
mod breaker;
mod change;
mod check;
mod clock;
mod collect;
mod consent;
mod decode;
mod demo;
mod error;
mod events;
mod firmware;
mod get;
mod han;
mod hex_text;
mod interrupt;
mod link;
mod listen;
mod member;
mod objects;
mod open_files;
mod output;
mod pima;
mod profile;
mod range;
mod secrets;
mod simulate;
mod tariff;
mod text_file;
mod time_text;
mod value_text;
mod zone;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::Result;
use crate::output::{Format, Output};

/// Tools for DLMS/COSEM electricity meters.
#[derive(Parser)]
#[command(name = "dlms", version, max_term_width = 100)]
#[command(
    after_help = "Exit status: 0 on success, 1 when the input or the meter is at fault, 2 for \
                        wrong usage, 130 when interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// How to print results
    #[arg(
        long,
        global = true,
        value_enum,
        default_value_t,
        ignore_case = true,
        display_order = 900
    )]
    format: Format,
}

#[derive(Subcommand)]
enum Command {
    /// Start a simulated meter, read it over a secured link, and show what was read
    Demo(demo::Args),
    /// Explain bytes, layer by layer
    Decode(decode::Args),
    /// Run simulated E-REDES meters
    Simulate(simulate::Args),
    /// List the association's objects and the client's rights
    Objects(objects::Args),
    /// Read attributes, scaled and with their units
    Get(get::Args),
    /// Read an E-REDES meter through the customer's HAN port
    Han(han::Args),
    /// Read the serial output of a Brazilian meter
    Pima(pima::Args),
    /// Write an attribute
    Set(change::SetArgs),
    /// Call a method
    Action(change::ActionArgs),
    /// Read the load profile, or another
    Profile(profile::Args),
    /// Read the events and alarms of an E-REDES meter
    Events(events::Args),
    /// Read the monthly or daily closures of an E-REDES meter
    Billing(billing::Args),
    /// Show the meter's time, or set it
    Clock(clock::Args),
    /// Show or change the tariff of an E-REDES meter
    Tariff(tariff::Args),
    /// Show or move the breaker of an E-REDES meter
    Breaker(breaker::Args),
    /// Show or update the firmware of an E-REDES meter
    Firmware(firmware::Args),
    /// Compare a meter with the E-REDES profile, changing nothing
    Check(check::Args),
    /// Print the messages that meters push
    Listen(listen::Args),
    /// Collect a fleet of E-REDES meters into a database
    Collect(collect::Args),
}

fn run(command: Command, out: &mut Output) -> Result {
    match command {
        Command::Demo(args) => demo::run(args, out),
        Command::Decode(args) => decode::run(args, out),
        Command::Simulate(args) => simulate::run(args, out),
        Command::Objects(args) => objects::run(args, out),
        Command::Get(args) => get::run(args, out),
        Command::Han(args) => han::run(args, out),
        Command::Pima(args) => pima::run(args, out),
        Command::Set(args) => change::set(args, out),
        Command::Action(args) => change::action(args, out),
        Command::Profile(args) => profile::run(args, out),
        Command::Events(args) => events::run(args, out),
        Command::Billing(args) => billing::run(args, out),
        Command::Clock(args) => clock::run(args, out),
        Command::Tariff(args) => tariff::run(args, out),
        Command::Breaker(args) => breaker::run(args, out),
        Command::Firmware(args) => firmware::run(args, out),
        Command::Check(args) => check::run(args, out),
        Command::Collect(args) => collect::run(args, out),
        Command::Listen(args) => listen::run(args, out),
    }
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => secrets::redact(error).exit(),
    };
    let mut out = Output::new(cli.format);
    let outcome = run(cli.command, &mut out);
    error::exit_code(outcome.and(out.flush()))
}
