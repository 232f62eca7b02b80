//! The meter's time zone.

use dlms_core::time::{DeviationSign, TimeRules};
use jiff::tz::{Offset, TimeZone};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Time")]
pub(crate) struct ZoneArgs {
    /// The zone of the meter's clock: a name such as Europe/Lisbon, or an offset such as +01:00
    #[arg(long, value_name = "NAME", value_parser = parse, allow_hyphen_values = true)]
    pub(crate) zone: Option<TimeZone>,

    /// Which way the meter counts its deviation from UTC
    #[arg(long, value_enum, value_name = "SIGN", default_value_t, ignore_case = true)]
    deviation_sign: Sign,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, Default)]
enum Sign {
    /// UTC+1 is -60
    #[default]
    Standard,
    /// UTC+1 is 60
    Inverted,
}

impl ZoneArgs {
    pub(crate) fn sign(&self) -> DeviationSign {
        match self.deviation_sign {
            Sign::Standard => DeviationSign::LocalToUtc,
            Sign::Inverted => DeviationSign::UtcToLocal,
        }
    }

    pub(crate) fn rules(&self) -> TimeRules<'_> {
        let rules = TimeRules::new().with_deviation_sign(self.sign());
        self.zone.as_ref().map_or(rules, |zone| rules.with_zone(zone))
    }
}

/// A zone of the IANA database, which is built in, or a fixed offset.
pub(crate) fn parse(name: &str) -> Result<TimeZone, &'static str> {
    let name = name.trim();
    (offset(name).map(TimeZone::fixed).or_else(|| TimeZone::get(name).ok()))
        .filter(|zone| !zone.is_unknown())
        .ok_or(
            "no such zone: give a name such as Europe/Lisbon or UTC, or an offset such as +01:00",
        )
}

fn offset(text: &str) -> Option<Offset> {
    let text = text.strip_prefix("UTC").unwrap_or(text);
    let (sign, size) = text
        .strip_prefix('+')
        .map(|size| (1, size))
        .or_else(|| text.strip_prefix('-').map(|size| (-1, size)))?;
    let unsplit = || size.split_at_checked(2).filter(|_| size.len() == 4);
    let (hours, minutes) = size.split_once(':').or_else(unsplit).unwrap_or((size, "0"));
    let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
    let total = i32::from(hours) * 60 + i32::from(minutes);
    Offset::from_seconds(sign * total * 60).ok().filter(|_| minutes < 60 && total <= 14 * 60)
}
