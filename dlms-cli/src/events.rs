//! `dlms events`: the event logs and the alarms of an E-REDES meter, by name.

use dlms_core::Obis;
use dlms_core::time::{Moment, TimeRules};
use edp_headend::{Alarms, EventRecord, Log, Object};
use serde::Serialize;

use crate::error::Result;
use crate::link::HeadEndArgs;
use crate::output::reading::Named;
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output};
use crate::range::{self, RangeArgs};

#[derive(clap::Args)]
#[command(after_help = format!("LOG is one of {}; or a log's OBIS code.

{}

Examples:
  DLMS_PASSWORD=00000001 dlms events tcp://127.0.0.1:4059 --client reading --last 20
  dlms events tcp://127.0.0.1:4059 --client reading power-failure --from 2026-10-01",
    Log::ALL.iter().copied().map(Log::name).collect::<Vec<_>>().join(", "), range::HELP))]
pub(crate) struct Args {
    #[command(flatten)]
    meter: HeadEndArgs,

    /// The log [default: all that the meter has, merged by time]
    #[arg(value_parser = log, help_heading = None)]
    log: Option<Log>,

    #[command(flatten)]
    range: RangeArgs,

    /// Only the newest N events
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    last: Option<u32>,

    /// Show the alarms and internal errors that stand, and no events
    #[arg(long, conflicts_with_all = ["log", "from", "to", "day", "last"])]
    alarms: bool,

    /// Clear them first. Those whose cause lasts are shown
    #[arg(long, requires = "alarms")]
    clear: bool,
}

fn log(text: &str) -> std::result::Result<Log, String> {
    match text.parse::<Obis>().ok().and_then(Object::find) {
        Some(Object::EventLog(log)) => Ok(log),
        _ => text.replace('_', "-").parse::<Log>().map_err(|names| names.to_string()),
    }
}

#[derive(Serialize)]
pub(crate) struct Line<'a> {
    time: Option<Moment>,
    log: Log,
    code: u8,
    name: &'a str,
    details: Vec<Named<'a>>,
}

impl<'a> From<&'a EventRecord> for Line<'a> {
    fn from(EventRecord { time, event, name, details, .. }: &'a EventRecord) -> Self {
        let details = details.iter().map(Named::from).collect();
        Self { time: *time, log: event.log(), code: event.code(), name, details }
    }
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    if args.alarms {
        let alarms = args.meter.run(async |meter, _| {
            Ok(if args.clear { meter.clear_alarms().await? } else { meter.alarms().await? })
        })?;
        return print_alarms(&alarms, out);
    }
    let mut events = args.meter.run(async |meter, progress| {
        let span = args.range.span(meter)?;
        progress.step("Reading the events");
        Ok(match args.log {
            Some(log) => meter.events(log, span).await?,
            None => meter.all_events(span).await?,
        })
    })?;
    events.drain(..args.last.map_or(0, |last| events.len().saturating_sub(last as usize)));
    match out.format() {
        Format::Json => events.iter().try_for_each(|record| out.json(&Line::from(record))),
        Format::Text if events.is_empty() => out.line("No events"),
        Format::Text => table(&events).without_blank_columns().print(out, TimeRules::new()),
        Format::Csv => table(&events).print(out, TimeRules::new()),
    }
}

pub(crate) fn table(events: &[EventRecord]) -> Table {
    let row = |record: &EventRecord| {
        let details = record.details.iter().map(|it| Named::from(it).text());
        vec![
            record.time.map_or(Cell::Empty, Cell::Time),
            Cell::Text(record.event.log().to_string()),
            Cell::Integer(record.event.code().into()),
            Cell::Text(record.name.clone()),
            Cell::Text(details.collect::<Vec<_>>().join("; ")),
        ]
    };
    Table::new(["time", "log", "code", "name", "details"], events.iter().map(row).collect())
}

/// A row for each bit that is set, also for one that has no name.
fn print_alarms(alarms: &Alarms, out: &mut Output) -> Result {
    let bit = |bit: u8, name: &str| (bit, name.to_owned());
    let named = [
        alarms.alarms.iter().map(|it| bit(it.bit(), it.name())).collect::<Vec<_>>(),
        alarms.errors.iter().map(|it| bit(it.bit(), it.name())).collect(),
    ];
    let registers = [("alarm", alarms.alarm_register), ("error", alarms.error_register)];
    let mut rows = Vec::new();
    for ((kind, register), named) in registers.into_iter().zip(named) {
        rows.extend((0..32u8).filter(|bit| register >> bit & 1 == 1).map(|bit| {
            let name = named.iter().find(|it| it.0 == bit).map(|it| Cell::Text(it.1.clone()));
            vec![Cell::Text(kind.into()), Cell::Integer(bit.into()), name.unwrap_or(Cell::Empty)]
        }));
    }
    if rows.is_empty() && out.format() == Format::Text {
        return out.line("No alarms and no internal errors");
    }
    Table::new(["kind", "bit", "name"], rows).print(out, TimeRules::new())
}
