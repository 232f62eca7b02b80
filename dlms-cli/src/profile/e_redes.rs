//! The load profile of an E-REDES meter, which `edp-headend` checks and falls back on (R068).

use dlms_core::Value;
use edp_headend::{Channel, Error as HeadEndError, LoadProfile, Meter, Object};

use super::Args;
use super::sheet::{Legend, Sheet};
use crate::error::{Error, Result};
use crate::link::{MeterZone, Progress};
use crate::output::table::{Cell, Table};
use crate::output::value::symbol;
use crate::output::{counted, profile};

/// More gaps than this are only counted.
const LISTED_GAPS: usize = 10;

pub(super) async fn read(
    args: &Args,
    object: Object,
    meter: &mut Meter,
    progress: &Progress,
) -> Result<Sheet> {
    let span = args.range.span(meter)?;
    progress.step("Reading the rows");
    let profile = match object {
        Object::PlainLoadProfile => meter.plain_load_profile(span).await,
        _ => meter.load_profile(span).await,
    };
    let profile = profile.map_err(|error| match error {
        HeadEndError::LoadProfile(_) if args.meter.link.zone.zone.is_some() => {
            Error::failed(format_args!("{error}; check that --zone is the meter's"))
        }
        HeadEndError::LoadProfile(_) | HeadEndError::Unexpected { .. } => {
            Error::failed(format_args!("{error}; --raw shows the rows unchecked"))
        }
        _ => error.into(),
    })?;
    let unmeasured = [Object::Clock, Object::LoadProfileStatus].map(Object::obis);
    let captured = unmeasured.into_iter().chain(profile.channels().iter().map(|it| it.obis));
    args.check_channels(&captured.collect::<Vec<_>>())?;
    Ok(sheet(object, &profile, |channel| args.wants(channel.obis)))
}

pub(crate) fn sheet(
    object: Object,
    profile: &LoadProfile,
    wants: impl Fn(&Channel) -> bool,
) -> Sheet {
    let shown: Vec<_> = profile.channels().iter().enumerate().filter(|it| wants(it.1)).collect();
    let mut headings = vec!["time".to_owned()];
    headings.extend(profile.has_status().then(|| "status".into()));
    let first = headings.len();
    headings
        .extend(shown.iter().map(|(_, it)| profile::Channel::new(it.obis, it.attribute).heading));
    profile::number_repeats(&mut headings);
    let legend = shown.iter().zip(&headings[first..]).map(|((_, channel), heading)| Legend {
        heading: heading.clone(),
        unit: symbol(channel.unit),
        name: channel.object.map(|_| channel.name.clone()),
    });
    let legend = legend.collect();
    let rows = profile.rows().map(|row| {
        let status = profile.has_status().then(|| Cell::Value(Value::U8(row.status.bits())));
        let values = shown.iter().map(|&(n, _)| Cell::Number(row.values[n]));
        [Cell::Time(row.time)].into_iter().chain(status).chain(values).collect()
    });
    let transfer = profile.transfer();
    let form = if transfer.compact { "compact" } else { "plain" };
    let sheet = Sheet {
        obis: object.obis(),
        period: profile.period(),
        table: Table { headings, rows: rows.collect() },
        legend,
        has_flags: true,
        zone: MeterZone::default(),
        remark: Some(format!("read in {} {form} bytes", transfer.bytes)),
        warnings: warnings(profile),
        fault: None,
    };
    sheet.with_warnings(transfer.zone_contradictions, transfer.doubtful_times)
}

fn warnings(profile: &LoadProfile) -> Vec<String> {
    let (transfer, mut warnings) = (profile.transfer(), Vec::new());
    if let Some(fault) = &transfer.fallback {
        let plain = Object::PlainLoadProfile.obis();
        warnings.push(format!(
            "the rows are from the plain buffer, {plain}, since the compact one was rejected: {fault}"
        ));
    }
    if transfer.resumptions > 0 {
        let times = counted(transfer.resumptions as usize, "time");
        warnings.push(format!("the read broke, and was taken up again {times}"));
    }
    warnings.extend(profile.gaps().take(LISTED_GAPS).map(|gap| {
        let missing = counted(gap.missing as usize, "row");
        format!("the meter lacks {missing} between {} and {}", gap.after, gap.before)
    }));
    if let more @ 1.. = profile.gaps().skip(LISTED_GAPS).count() {
        warnings.push(format!("and it has {}", counted(more, "more gap")));
    }
    warnings
}
