//! `dlms collect`

mod report;
mod snmp;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::str::FromStr;
use std::time::Duration;

use clap::value_parser;
use dlms_tokio::SystemTitle;
use edp_collector::snmp::Subagent;
use edp_collector::store::Sqlite;
use edp_collector::{Collector, Fleet, FleetMeter, Priority, Settings, Task};

use self::snmp::SnmpArgs;
use crate::error::{Context, Error, Result};
use crate::interrupt::{Interrupts, block_on};
use crate::link::{CounterArgs, duration};
use crate::output::Output;
use crate::zone::ZoneArgs;
use crate::{open_files, text_file};

/// The open files that are not meters' sockets, with room to spare.
const OTHER_FILES: u64 = 96;
/// The most faults or warnings of a fleet file that are printed.
const MAX_LINES: usize = 20;

#[derive(clap::Args)]
#[command(after_help = "\
The fleet file has the columns id, url, client, password, encryption_key and auth_key, and may \
have server, model, bus, mac and technology. The database has the views load_profile, closures and \
events. The exit status is 1 if any meter failed.")]
pub(crate) struct Args {
    /// The fleet file, or - for standard input
    #[arg(value_name = "FLEET.csv", required_unless_present = "print_mib")]
    fleet: Option<PathBuf>,

    /// The SQLite database, which is created if need be
    #[arg(long, value_name = "FILE", required_unless_present = "print_mib")]
    db: Option<PathBuf>,

    /// Start a round this often until stopped, as in 15m
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    every: Option<Duration>,

    /// What to read, with commas between: load-profile, daily, monthly, events [default: all]
    #[arg(long, value_name = "TASKS", value_delimiter = ',')]
    tasks: Vec<Task>,

    /// Also set each clock that is more than 5 s off to this computer's
    #[arg(long)]
    sync_clock: bool,

    /// A task's priority, from 0 (first) to 9 [default: events and sync-clock 5, the rest 3]
    #[arg(long, value_name = "TASK=N", value_parser = priority)]
    priority: Vec<(Task, Priority)>,

    /// How far back to read the load profile of a new meter, as in 7d [default: all of it]
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    history: Option<Duration>,

    /// Log failed tries; given twice, also each task that is done
    #[arg(short, long, action = clap::ArgAction::Count)]
    verbose: u8,

    /// Let the database grow to this many megabytes at most
    #[arg(long, value_name = "MB", value_parser = value_parser!(u32).range(1..))]
    max_db_size: Option<u32>,

    #[command(flatten)]
    limits: LimitArgs,

    #[command(flatten)]
    zone: ZoneArgs,

    #[command(flatten)]
    snmp: SnmpArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Link")]
struct LimitArgs {
    /// How many meters to talk to at once [default: 4096, or what the limit on open files allows]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    concurrency: Option<u32>,

    /// How long to wait for a connection and for each answer
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = duration)]
    timeout: Duration,

    /// How long one try at one task may take
    #[arg(long, value_name = "DURATION", default_value = "15m", value_parser = duration)]
    task_timeout: Duration,

    /// How often in a round to try a task again
    #[arg(long, value_name = "N", default_value_t = 2)]
    retries: u8,

    /// The wait before the first retry, which then doubles
    #[arg(long, value_name = "DURATION", default_value = "1s", value_parser = duration)]
    backoff: Duration,

    /// How long a meter fails before its failure is permanent
    #[arg(long, value_name = "DURATION", default_value = "24h", value_parser = duration)]
    permanent_after: Duration,

    #[command(flatten)]
    counters: CounterArgs,

    /// The client's system title, in hex, for meters that accept only one [default: a random one,
    /// kept with the counters]
    #[arg(long, value_name = "HEX", help_heading = "Credentials")]
    system_title: Option<SystemTitle>,
}

/// The two sides of `NAME=VALUE`.
fn pair<T: FromStr<Err: Display>>(text: &str) -> std::result::Result<(T, &str), String> {
    let (name, value) = text.split_once('=').ok_or("it lacks the = between a name and a value")?;
    Ok((name.trim().parse().map_err(|cause| format!("{name}: {cause}"))?, value.trim()))
}

fn priority(text: &str) -> std::result::Result<(Task, Priority), String> {
    let (task, number) = pair(text)?;
    Ok((task, number.parse().ok().and_then(Priority::new).ok_or("a priority is from 0 to 9")?))
}

impl Args {
    fn tasks(&self) -> Result<Settings> {
        let is_chosen = |task| match task {
            Task::SyncClock => self.sync_clock,
            _ => if self.tasks.is_empty() { Task::DEFAULT } else { &self.tasks }.contains(&task),
        };
        let mut named = self.tasks.iter().chain(self.priority.iter().map(|(task, _)| task));
        match named.find(|&&task| !is_chosen(task)) {
            Some(Task::SyncClock) => {
                return Err(Error::usage("clocks are set only with --sync-clock"));
            }
            Some(task) => {
                return Err(Error::usage(format_args!("--priority: --tasks leaves {task} out")));
            }
            None => {}
        }
        Ok(Task::ALL.iter().fold(Settings::new(), |settings, &task| {
            let given = self.priority.iter().rfind(|(it, _)| *it == task);
            let priority = given.map_or(task.default_priority(), |&(_, priority)| priority);
            if is_chosen(task) {
                settings.with_task(task, priority)
            } else {
                settings.without_task(task)
            }
        }))
    }

    fn settings(&self, out: &mut Output) -> Result<Settings> {
        let (settings, limits) = (self.tasks()?, &self.limits);
        let wanted = limits.concurrency.map_or(settings.concurrency() as u64, u64::from);
        let room =
            open_files::allow_more().map_or(wanted, |it| it.saturating_sub(OTHER_FILES).max(1));
        if limits.concurrency.is_some() && room < wanted {
            out.warn(format_args!("the limit on open files allows a concurrency of only {room}"))?;
        }
        let (zone, sign) = (self.zone.zone.clone(), self.zone.sign());
        let settings = settings
            .with_concurrency(wanted.min(room) as usize)
            .with_timeout(limits.timeout)
            .with_task_timeout(limits.task_timeout)
            .with_retries(limits.retries)
            .with_backoff(limits.backoff)
            .with_permanent_after(limits.permanent_after)
            .with_client_settings(move |_, client| {
                let client = zone.iter().cloned().fold(client, dlms_tokio::Settings::with_zone);
                client.with_deviation_sign(sign)
            });
        Ok(self.history.into_iter().fold(settings, Settings::with_history))
    }

    /// A fleet with no keys needs no folder of counters.
    fn keep_counters(&self, fleet: &Fleet, settings: Settings) -> Result<Settings> {
        let LimitArgs { counters, system_title, .. } = &self.limits;
        if !fleet.meters().iter().any(FleetMeter::has_keys) {
            return Ok(settings);
        }
        let settings =
            counters.max_jump.into_iter().fold(settings, Settings::with_max_counter_jump);
        Ok(match *system_title {
            Some(title) => settings.with_system_title(title, counters.store()?),
            None => settings.with_counters(counters.store()?),
        })
    }
}

fn read_fleet(path: &Path, out: &mut Output) -> Result<Fleet> {
    let lines = |all: &mut dyn ExactSizeIterator<Item = &str>| {
        let rest = (all.len() > MAX_LINES).then(|| format!("and {} more", all.len() - MAX_LINES));
        let lines = all.take(MAX_LINES).map(String::from).chain(rest);
        lines.map(|line| format!("{}: {line}", path.display())).collect::<Vec<_>>()
    };
    match Fleet::parse(&text_file::read(path)?) {
        Ok(fleet) => {
            lines(&mut fleet.warnings()).iter().try_for_each(|line| out.warn(line))?;
            Ok(fleet)
        }
        Err(error) => {
            lines(&mut error.causes()).iter().try_for_each(|line| out.error(line))?;
            Err(Error::Reported)
        }
    }
}

/// Does `work`. The first request to stop lets it release its meters, and a second does not wait.
async fn until_stopped(
    collector: &Collector,
    interrupts: &mut Interrupts,
    work: impl Future<Output = Result>,
) -> Result {
    let mut work = pin!(work);
    if let Some(outcome) = interrupts.unless(&mut work).await {
        return outcome;
    }
    collector.stop();
    interrupts.unless(work).await.unwrap_or(Err(Error::Interrupted))
}

async fn rounds(collector: &Collector, every: Option<Duration>, out: &mut Output) -> Result {
    let Some(period) = every else {
        let summary = collector.collect().await;
        return match report::print(&summary, true, out) {
            Ok(()) | Err(Error::OutputClosed) if summary.skipped > 0 => Err(Error::Interrupted),
            Ok(()) | Err(Error::OutputClosed) if summary.failed > 0 => Err(Error::Reported),
            printed => printed,
        };
    };
    let mut is_first = true;
    // The disk under a log may be full, or its reader gone. Neither is a reason to stop collecting.
    let report = |summary| _ = report::print(&summary, std::mem::take(&mut is_first), out);
    collector.collect_every(period, report).await;
    Ok(())
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let (Some(fleet), Some(db), false) = (&args.fleet, &args.db, args.snmp.print_mib) else {
        return args.snmp.print_module(out);
    };
    let (settings, agent) = (args.settings(out)?, args.snmp.agent(&args.zone)?);
    let fleet = read_fleet(fleet, out)?;
    let settings = args.keep_counters(&fleet, settings)?;
    report::start_log(args.verbose);
    let mut store = Sqlite::open(db).context("cannot open the database")?;
    if let Some(megabytes) = args.max_db_size {
        store = store.with_max_size(u64::from(megabytes) * 1_000_000)?;
    }
    block_on(async |interrupts| {
        let collector = Collector::new(fleet, store, settings)?;
        let work = until_stopped(&collector, interrupts, rounds(&collector, args.every, out));
        match agent {
            Some(agent) => Subagent::new(&collector, agent).await?.run_during(work).await,
            None => work.await,
        }
    })
}
