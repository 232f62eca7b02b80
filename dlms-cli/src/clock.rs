//! `dlms clock`: shows the meter's time, and sets it.

use dlms_core::time::{ClockStatus, DateTime, Moment};
use dlms_cosem_objects::clock;
use dlms_tokio::Client;
use edp_headend::{Meter, Object};

use crate::consent::Consent;
use crate::error::{Context, Error, Result};
use crate::link::{HeadEndArgs, MeterZone, Progress};
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output, counted, value};
use crate::time_text::{self, When};

/// How many seconds a clock may differ from what it was just set to, beyond the time that passed.
const TOLERANCE: i64 = 2;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dlms clock tcp://127.0.0.1:4059
  DLMS_PASSWORD=00000002 dlms clock tcp://127.0.0.1:4059 --client management --set now")]
pub(crate) struct Args {
    #[command(flatten)]
    meter: HeadEndArgs,

    /// Set the clock: RFC 3339, a local time in the meter's zone, or now
    #[arg(long, value_name = "TIME", help_heading = None)]
    set: Option<When>,

    #[command(flatten)]
    consent: Consent,
}

/// One look at the clock.
struct Reading {
    sent: DateTime,
    /// Why it names no moment, if it does not.
    time: std::result::Result<Moment, dlms_core::time::TimeError>,
    /// By how many seconds it is ahead of this computer.
    ahead: Option<i64>,
}

async fn read(client: &mut Client, zone: &MeterZone) -> dlms_tokio::Result<Reading> {
    let sent = client.get(clock::time(clock::LOGICAL_NAME)).await?;
    let time = zone.rules().resolve(sent);
    let instant = |moment: Option<Moment>| moment?.unix_seconds();
    let ahead = instant(time.ok()).zip(instant(time_text::now().ok()));
    Ok(Reading { sent, time, ahead: ahead.map(|(meter, here)| meter - here) })
}

/// Sets the clock of any meter, and returns its time before.
async fn set(client: &mut Client, zone: &MeterZone, when: When) -> Result<Option<Moment>> {
    let before = read(client, zone).await.ok().and_then(|before| before.time.ok());
    let (wanted, start) = (zone.date_time(when)?, std::time::Instant::now());
    client.set(clock::time(clock::LOGICAL_NAME), &wanted).await?;
    let after = read(client, zone).await.context("the clock was set, but not read back")?;
    let passed = i64::try_from(start.elapsed().as_secs()).unwrap_or(0);
    let (wanted, shown) = (zone.rules().resolve(wanted)?, after.time?);
    let off = match shown.unix_seconds().zip(wanted.unix_seconds()) {
        Some((shown, wanted)) => shown - wanted,
        None => shown.local_seconds() - wanted.local_seconds(),
    };
    if !(-TOLERANCE..=passed + TOLERANCE).contains(&off) {
        return Err(Error::failed(format_args!("the meter took {wanted}, but shows {shown}")));
    }
    Ok(before)
}

/// The same for an E-REDES meter, which erases the rows that are later than its new time (DC_05).
async fn set_asking(
    meter: &mut Meter,
    when: When,
    consent: &Consent,
    progress: &Progress,
) -> Result<Option<Moment>> {
    meter.require_write(Object::Clock, 2)?;
    let time = when.on(meter)?;
    if let rows @ 1.. = meter.rows_erased_by_clock(time).await? {
        let rows = counted(rows as usize, "row");
        let effect = format!("sets the clock back, and so erases {rows} of the load profile");
        consent.ask(meter, progress, effect).await?;
    }
    let change =
        if when == When::Now { meter.sync_clock().await } else { meter.set_clock(time).await };
    Ok(change?.before)
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let link = &args.meter.link;
    let (reading, previous, zone) = match (args.set, link.require_answers()) {
        (None, answers) => answers.and_then(|()| {
            link.run(async |meter| {
                let zone = meter.zone(&link.zone).await?;
                Ok((read(meter.client, &zone).await?, None, zone))
            })
        }),
        (Some(when), Ok(())) => args.meter.run(async |meter, progress| {
            let zone = MeterZone::learn(meter.association().await?, &link.zone).await?;
            let previous = match meter.profile() {
                Some(_) => set_asking(meter, when, &args.consent, progress).await?,
                None => set(meter.association().await?, &zone, when).await?,
            };
            let reading = async { Ok(read(meter.association().await?, &zone).await?) };
            Ok((reading.await.map_err(|cause| Error::after_change(true, cause))?, previous, zone))
        }),
        (Some(when), Err(_)) => {
            args.consent.require("sets every clock, and erases rows on meters that are ahead")?;
            let zone = MeterZone::from(&link.zone);
            link.run(async |meter| {
                Ok(meter
                    .client
                    .set(clock::time(clock::LOGICAL_NAME), &zone.date_time(when)?)
                    .await?)
            })?;
            return out.warn("the time was broadcast, which no meter confirms");
        }
    }?;
    print(&reading, previous, &zone, out)?;
    let status = reading.sent.status();
    if status.contains(ClockStatus::INVALID) || status.contains(ClockStatus::DOUBTFUL) {
        out.warn("the meter marks its time as invalid or doubtful")?;
    }
    reading.time.map(drop).map_err(|cause| Error::failed(format_args!("the meter's time: {cause}")))
}

fn print(
    reading: &Reading,
    previous: Option<Moment>,
    zone: &MeterZone,
    out: &mut Output,
) -> Result {
    let status = Some(reading.sent.status()).filter(|status| status.is_specified());
    let (time, ahead_seconds) = (reading.time.ok(), reading.ahead);
    match out.format() {
        Format::Json => out.json(&serde_json::json!({
            "time": time,
            "status": status.map(|status| status.0),
            "ahead_seconds": ahead_seconds,
            "previous": previous,
        })),
        Format::Csv => {
            let row = vec![
                time.map_or(Cell::Empty, Cell::Time),
                status.map_or(Cell::Empty, |status| Cell::Integer(status.0.into())),
                ahead_seconds.map_or(Cell::Empty, Cell::Integer),
                previous.map_or(Cell::Empty, Cell::Time),
            ];
            let headings = ["time", "status", "ahead_seconds", "previous"];
            Table::new(headings, vec![row]).print(out, zone.rules())
        }
        Format::Text => {
            out.line(value::date_time(reading.sent, zone.rules()))?;
            out.line(match ahead_seconds {
                None => "its offset from UTC is not known: give --zone to compare it".into(),
                Some(0) => "the same as this computer's clock".into(),
                Some(it @ 1..) => format!("{} ahead of this computer's clock", span(it)),
                Some(it) => format!("{} behind this computer's clock", span(it)),
            })?;
            previous.map_or(Ok(()), |time| out.line(format_args!("before it was set: {time}")))
        }
    }
}

/// The size of a difference, such as `2d 5m 3s`.
fn span(seconds: i64) -> String {
    let all = seconds.unsigned_abs();
    let parts =
        [(all / 86_400, 'd'), (all / 3600 % 24, 'h'), (all / 60 % 60, 'm'), (all % 60, 's')];
    let parts = parts.iter().filter(|(count, _)| *count > 0);
    parts.map(|(count, unit)| format!("{count}{unit}")).collect::<Vec<_>>().join(" ")
}
