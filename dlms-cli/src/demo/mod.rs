//! `dlms demo`: starts a simulated meter, reads it over a secured link, and shows what it read.

mod screen;

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use edp_headend::{
    Date, EventRecord, Firmware, Identity, Key, LoadProfile, Log, Meter, Model, Object, Profile,
    Reading, Settings, Span,
};
use edp_profile::{Contract, Measurand, Rate, Tariff, sample};
use edp_simulator::Simulator;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::interrupt::block_on;
use crate::link::Progress;
use crate::output::reading::Named;
use crate::output::{Format, Output};
use crate::profile::{e_redes, plot};
use crate::{events, time_text};

const DAYS: u32 = 90;
const DAY: Duration = Duration::from_secs(86_400);
const OUTAGE_START: Duration = Duration::from_secs(15 * 3600 + 10 * 60);
/// Long enough to leave a period with no reading.
const OUTAGE: Duration = Duration::from_secs(40 * 60);
const EVENTS: usize = 4;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Also draw the day's load profile in this file
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path)]
    plot: Option<PathBuf>,
}

/// All that was read.
struct Visit {
    url: String,
    identity: Identity,
    registers: Vec<Reading>,
    day: LoadProfile,
    events: Vec<EventRecord>,
    saving: Saving,
}

/// The whole load profile, read both ways. The bytes are all that crossed the link.
#[derive(Serialize)]
struct Saving {
    rows: usize,
    compact_bytes: u64,
    plain_bytes: u64,
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let visit = block_on(async |interrupts| {
        let progress = Progress::new(true);
        interrupts.unless(visit(&progress)).await.ok_or(Error::Interrupted)?
    })?;
    let sheet = e_redes::sheet(Object::LoadProfile, &visit.day, |_| true);
    match out.format() {
        Format::Text => screen::print(&visit, &sheet, out)?,
        Format::Csv => sheet.print(out)?,
        Format::Json => out.json(&serde_json::json!({
            "identity": visit.identity,
            "registers": visit.registers.iter().map(Named::from).collect::<Vec<_>>(),
            "day": sheet.table.objects().collect::<Vec<_>>(),
            "events": visit.events.iter().map(events::Line::from).collect::<Vec<_>>(),
            "load_profile": visit.saving,
        }))?,
    }
    args.plot.map_or(Ok(()), |path| plot::save(&sheet, &path))
}

/// A meter that lost its power for a while on the last working day, and that day.
async fn start() -> Result<(Simulator, Date)> {
    let now = time_text::now()?;
    // A workshop's weekend is a flat line.
    let ago = match now.date().weekday() {
        Some(1) => 3,
        Some(7) => 2,
        _ => 1,
    };
    let day = now.checked_add_seconds(-i64::from(ago) * time_text::DAY)?.date();
    let midnight = SystemTime::UNIX_EPOCH + DAY * day.days()?.try_into()?;
    let (now, outage) = (
        SystemTime::UNIX_EPOCH + Duration::from_secs(now.local_seconds().try_into()?),
        midnight + OUTAGE_START,
    );
    let ready = now - DAY * (ago + 1);
    let settings = edp_simulator::Settings::new(Profile::new(Model::BteLd, Firmware::Secured)?)
        .with_listener("hdlc+tcp://127.0.0.1:0".parse()?)
        .with_now(ready)
        .with_days(DAYS - ago - 1)
        .with_speed(0.0);
    let simulator = Simulator::start(settings).await?;
    simulator.advance(outage.duration_since(ready)?)?;
    simulator.power_off()?;
    simulator.advance(OUTAGE)?;
    simulator.power_on()?;
    simulator.advance(now.duration_since(outage + OUTAGE)?)?;
    Ok((simulator, day))
}

async fn visit(progress: &Progress) -> Result<Visit> {
    progress.step(format_args!("Simulating {DAYS} days"));
    let (simulator, date) = start().await?;
    let url = simulator.urls().first().map(ToString::to_string).unwrap_or_default();
    progress.step(format_args!("Reading {url}"));
    let keys = [sample::ENCRYPTION_KEY, sample::AUTHENTICATION_KEY].map(Key::new);
    let [encryption, authentication] = keys;
    let options =
        Settings::secure(encryption, authentication).with_association(|it| progress.watch(it));
    let mut meter = Meter::connect(&url, options).await?;

    let rates = Rate::ALL.into_iter().take(4).map(|rate| Tariff::Rate(Contract::One, rate));
    let import = [Tariff::Total].into_iter().chain(rates);
    let wanted = import.map(|tariff| Object::Energy(Measurand::ActiveImport, tariff));
    let registers = meter
        .read_all(wanted.chain([Object::Energy(Measurand::ActiveExport, Tariff::Total)]))
        .await?;
    let (identity, day) = (meter.identity().await?, meter.load_profile(Span::day(date)).await?);
    let mut events = meter.all_events(Span::all()).await?;
    // Those are of this very visit.
    events.retain(|it| ![Log::Frequent, Log::SecuritySuccess].contains(&it.event.log()));
    // Nobody talks to its modem, which therefore restarts every other day.
    events.retain(|it| it.event != edp_profile::events::MODEM_AUTOMATIC_RESET);
    // A power failure is logged for each phase too.
    events.dedup_by_key(|it| (it.time, it.event.log()));
    events.drain(..events.len().saturating_sub(EVENTS));
    let saving = saving(&mut meter).await?;
    meter.close().await?;
    Ok(Visit { url, identity, registers, day, events, saving })
}

async fn saving(meter: &mut Meter) -> Result<Saving> {
    let moved = |meter: &Meter| meter.traffic().sent + meter.traffic().received;
    let before = moved(meter);
    let compact = meter.load_profile(Span::all()).await?;
    let between = moved(meter);
    let plain = meter.plain_load_profile(Span::all()).await?;
    if !compact.transfer().compact || !compact.rows().eq(plain.rows()) {
        return Err(Error::failed("the compact load profile is not the same as the plain one"));
    }
    let (compact_bytes, plain_bytes) = (between - before, moved(meter) - between);
    Ok(Saving { rows: compact.rows().len(), compact_bytes, plain_bytes })
}
