//! Any Profile Generic object of any meter.

use dlms_core::Obis;
use dlms_core::time::{ClockStatus, Moment};
use dlms_cosem_objects::{clock, profile_generic};
use dlms_tokio::{Client, Profile, ProfileColumn, ProfileLayout, ProfileQuery};

use super::Args;
use super::sheet::{Legend, Sheet};
use crate::error::{Context, Result};
use crate::link::{MeterZone, Progress};
use crate::member::object_name;
use crate::output::profile::{Channel, table};
use crate::output::value::symbol;
use crate::range::{Day, is_before};
use crate::time_text::{DAY, When};

/// The ends of a range that lacks them, in local seconds: 2000-01-01 and 2099-12-31. Meters refuse
/// wildcards, and years that are further off.
const EARLIEST: i64 = 946_684_800;
const LATEST: i64 = 4_102_358_400;

type Range = Option<(Moment, Moment)>;

pub(super) async fn read(
    args: &Args,
    obis: Obis,
    client: &mut Client,
    progress: &Progress,
) -> Result<Sheet> {
    let layout = client.profile_layout(obis).await?;
    let zone = MeterZone::learn(client, &args.meter.link.zone).await?;
    let (range, chosen) = (range(args, client, &zone, progress).await?, chosen(args, &layout)?);
    let query = match (range, args.entries, args.last) {
        (Some((from, to)), ..) => ProfileQuery::between(from, to).with_columns(chosen),
        (_, Some((first, last)), _) => ProfileQuery::entries(first, last),
        (.., Some(count)) => match client.get(profile_generic::entries_in_use(obis)).await? {
            0 => ProfileQuery::all(),
            last => ProfileQuery::entries(last.saturating_sub(count) + 1, last),
        },
        _ => ProfileQuery::all(),
    };
    progress.step("Reading the rows");
    let mut profile = Profile::default();
    match client.read_profile(&layout, &query, &mut profile).await {
        Err(fault) if profile.table().is_empty() => Err(fault.into()),
        outcome => Ok(Sheet { fault: outcome.err(), ..sheet(args, &profile, range, zone) }),
    }
}

async fn range(
    args: &Args,
    client: &mut Client,
    zone: &MeterZone,
    progress: &Progress,
) -> Result<Range> {
    let day_start = |seconds| zone.moment(When::DayStart(Moment::from_local_seconds(seconds)?));
    if let Some(day) = args.range.day {
        let midnight = match day {
            Day::On(midnight) => midnight.local_seconds(),
            Day::Ago(days) => {
                let now = client.get(clock::time(clock::LOGICAL_NAME)).await?;
                let now = Moment::from_local(now).context("the meter's time")?;
                (now.local_seconds().div_euclid(DAY) - i64::from(days)) * DAY
            }
        };
        return Ok(Some((
            day_start(midnight)?.checked_add_seconds(1)?,
            day_start(midnight + DAY)?,
        )));
    }
    let (from, to) = args.range.ends(|when| zone.moment(when))?;
    if from.into_iter().chain(to).any(|end| zone.may_misread(end)) {
        progress.warn("the meter does not tell its zone, and may misread the range: give --zone");
    }
    if from.is_none() && to.is_none() {
        return Ok(None);
    }
    let end = |given: Option<Moment>, open| given.map_or_else(|| day_start(open), Ok);
    Ok(Some((end(from, EARLIEST)?, end(to, LATEST)?)))
}

fn channel(column: &ProfileColumn) -> Channel {
    Channel::new(column.object.logical_name, column.object.attribute_index)
}

fn wants(args: &Args, column: &ProfileColumn) -> bool {
    args.wants(column.object.logical_name)
        || column.object.is_time()
        || channel(column).heading == "status"
}

/// The columns to ask for, or none for all.
fn chosen(args: &Args, layout: &ProfileLayout) -> Result<Vec<usize>> {
    args.check_channels(
        &layout.columns.iter().map(|it| it.object.logical_name).collect::<Vec<_>>(),
    )?;
    let wanted = layout.columns.iter().enumerate().filter(|(_, column)| wants(args, column));
    Ok(wanted.map(|(index, _)| index).filter(|_| !args.channels.is_empty()).collect())
}

fn sheet(args: &Args, profile: &Profile, range: Range, zone: MeterZone) -> Sheet {
    let (layout, buffer) = (profile.layout(), profile.table());
    let (mut channels, mut legend, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for column in &layout.columns {
        let mut channel = channel(column);
        let scaler_unit = column.scaler_unit.filter(|_| !args.raw);
        channel.scaler = scaler_unit.map(|it| it.scaler);
        channel.shown = wants(args, column);
        if column.lacks_scaler() && !args.raw && channel.shown {
            warnings.push(format!("{}: the meter gives no scaler_unit", channel.heading));
            channel.heading += "_unscaled";
        }
        if channel.shown && !column.object.is_time() {
            legend.push(Legend {
                heading: channel.heading.clone(),
                unit: scaler_unit.and_then(|it| symbol(it.unit)),
                name: object_name(column.object.logical_name, column.object.class_id),
            });
        }
        channels.push(channel);
    }
    let mut table = table(buffer, &channels);
    if let Some((from, to)) = range {
        let mut times = buffer.times().iter();
        let outside = |&time: &Moment| is_before(time, from) || is_before(to, time);
        table.rows.retain(|_| !times.next().is_some_and(outside));
    }
    // A day's range starts a second after midnight, which a meter may well ignore.
    if let (count @ 1.., None) = (buffer.len() - table.rows.len(), args.range.day) {
        warnings.push(format!("rows outside the range are left out ({count})"));
    }
    let unreliable = |status: &&ClockStatus| {
        status.contains(ClockStatus::INVALID) || status.contains(ClockStatus::DOUBTFUL)
    };
    let sheet = Sheet {
        obis: layout.obis,
        period: layout.period,
        table,
        legend,
        has_flags: false,
        zone,
        remark: None,
        warnings,
        fault: None,
    };
    let doubtful = buffer.clock_statuses().iter().filter(unreliable).count();
    sheet.with_warnings(buffer.zone_contradictions(), doubtful)
}
