//! The registers, once or again and again.

use std::time::Duration;

use dlms_core::Obis;
use edp_headend::han::{self, Exception, Reader, Reading, Register};
use tokio::time::{MissedTickBehavior, interval};

use crate::error::{Error, Result};
use crate::link::duration;
use crate::output::han::{HEADINGS, line, row};
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output};
use crate::time_text::now;

#[derive(clap::Args)]
#[group(id = "registers")]
pub(super) struct Args {
    /// Only these: addresses such as 0x79, runs such as 0x16..0x1B, or OBIS codes
    #[arg(long, value_name = "REGISTER", value_delimiter = ',', value_parser = choice)]
    register: Vec<Choice>,

    /// Read again at this pace until stopped, and go on when the meter keeps silent
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    every: Option<Duration>,

    /// Stop after this many rounds
    #[arg(long, value_name = "N", requires = "every")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
}

#[derive(Clone)]
struct Choice(Vec<Register>);

fn choice(text: &str) -> std::result::Result<Choice, &'static str> {
    let text = text.trim();
    let address = |text: &str| match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u16::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    };
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let registers: Option<Vec<_>> = match (address(first).zip(address(last)), text.parse::<Obis>())
    {
        (Some((first, last)), _) => (first..=last).map(Register::new).collect(),
        (_, Ok(obis)) => {
            let holds = |it: &Register| it.source().is_some_and(|it| it.object.obis() == obis);
            Some(Register::all().filter(holds).collect())
        }
        _ => return Err("give an address such as 0x79, a run such as 0x16..0x1B, or an OBIS code"),
    };
    match registers.filter(|it| !it.is_empty()) {
        Some(it) if it.contains(&Register::RECONNECTION) => {
            Err("reading 0x00D2 closes the breaker; only `dlms han URL reconnect` does that")
        }
        Some(registers) => Ok(Choice(registers)),
        None => Err("the HAN port has no such register; addresses rise from 0x0001 to 0x00D1"),
    }
}

impl Args {
    pub(super) fn is_given(&self) -> bool {
        !self.register.is_empty() || self.every.is_some()
    }

    pub(super) fn is_endless(&self) -> bool {
        self.every.is_some() && self.count.is_none()
    }

    async fn read(&self, meter: &mut Reader) -> han::Result<Vec<Reading>> {
        if self.register.is_empty() {
            meter.read_all().await
        } else {
            meter.read(self.register.iter().flat_map(|it| it.0.clone())).await
        }
    }

    /// Tells of the registers that were refused, and returns whether that is a failure.
    fn report_refusals(&self, readings: &[Reading], out: &mut Output) -> Result<bool> {
        let (mut closed, mut has_failed) = (0, false);
        for reading in readings {
            match (reading.value(), self.register.is_empty()) {
                (Ok(_), _) | (Err(Exception::ILLEGAL_ADDRESS), true) => {}
                (Err(Exception::ACCESS_DENIED), true) => closed += 1,
                (Err(exception), _) => {
                    let register = reading.register();
                    out.error(han::Error::Refused { register, exception })?;
                    has_failed = true;
                }
            }
        }
        if closed > 0 {
            let advice = "ask E-REDES to enable them";
            out.warn(format_args!("registers that are closed ({closed}) are left out: {advice}"))?;
        }
        Ok(has_failed)
    }
}

pub(super) async fn run(args: &super::Args, meter: &mut Reader, out: &mut Output) -> Result {
    let (own, rules) = (&args.registers, args.zone.rules());
    if meter.model().is_none() {
        out.warn(
            "the meter does not tell its model; if it is single-phase, it may answer 0 for the \
             other phases: give --model",
        )?;
    }
    let rounds = if own.every.is_some() { own.count.unwrap_or(u64::MAX) } else { 1 };
    let mut pace = interval(own.every.unwrap_or(Duration::from_secs(1)));
    pace.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut has_failed, mut has_header, mut refused) = (false, false, Vec::new());
    for _ in 0..rounds {
        out.flush()?;
        pace.tick().await;
        let progress = args.progress("Reading the registers");
        let outcome = own.read(meter).await;
        drop(progress);
        let readings = match outcome {
            Err(error) if error.is_transient() && own.every.is_some() => {
                out.error(error)?;
                has_failed = true;
                continue;
            }
            outcome => outcome?,
        };
        let time = own.every.map(|_| now()).transpose()?;
        let values = readings.iter().flat_map(|it| Some((it.register(), it.value().ok()?)));
        if out.format() == Format::Text {
            let stamp = time.map_or(String::new(), |time| format!("{time} "));
            for (register, value) in values {
                out.line(format_args!("{stamp}{}", line(register, value, rules)))?;
            }
        } else {
            let headings = time.map(|_| "received").into_iter().chain(HEADINGS).map(String::from);
            let cells = |(register, value)| {
                time.map(Cell::Time).into_iter().chain(row(register, value, rules)).collect()
            };
            let table = Table { headings: headings.collect(), rows: values.map(cells).collect() };
            let goes_on = std::mem::replace(&mut has_header, true);
            if goes_on { table.print_rows(out, rules)? } else { table.print(out, rules)? }
        }
        // The same refusals are told only once.
        let now_refused: Vec<_> = readings.into_iter().filter(|it| it.value().is_err()).collect();
        if now_refused != refused {
            refused = now_refused;
            has_failed |= own.report_refusals(&refused, out)?;
        }
    }
    if has_failed { Err(Error::Reported) } else { Ok(()) }
}
