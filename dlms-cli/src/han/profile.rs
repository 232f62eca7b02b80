//! The load profile, in the form that `dlms profile` gives it.

use dlms_core::time::{Moment, Zone};
use edp_headend::han::{Entry, Reader};

use crate::error::{Error, Result};
use crate::link::Progress;
use crate::output::table::{Cell, Table};
use crate::output::value::symbol;
use crate::output::{Format, Output, han};
use crate::time_text::When;
use crate::zone::ZoneArgs;

#[derive(clap::Args)]
#[command(after_help = "TIME is RFC 3339, a local time or a date in the meter's zone, or now.
A serial port gives up to six entries a second, from the newest back.")]
pub(super) struct Args {
    /// The first time, included
    #[arg(long, value_name = "TIME")]
    from: Option<When>,

    /// The last time, included; a date includes its whole day
    #[arg(long, value_name = "TIME")]
    to: Option<When>,

    /// The last N entries [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    #[arg(conflicts_with_all = ["from", "to"])]
    last: Option<u32>,
}

/// Whether `a` is before `b`: as instants if both have offsets, and else as local times.
fn is_before(a: Moment, b: Moment) -> bool {
    match a.unix_seconds().zip(b.unix_seconds()) {
        Some((a, b)) => a < b,
        None => a.local_seconds() < b.local_seconds(),
    }
}

impl Args {
    pub(super) async fn run(
        &self,
        meter: &mut Reader,
        progress: Progress,
        zone: &ZoneArgs,
        out: &mut Output,
    ) -> Result {
        let (rules, given) = (zone.rules(), zone.zone.as_ref().map(|it| it as &dyn Zone));
        let from = self.from.map(|from| from.moment(given)).transpose()?;
        let to = self.to.map(|to| to.as_end().moment(given)).transpose()?;
        if let Some((from, to)) = from.zip(to).filter(|&(from, to)| is_before(to, from)) {
            return Err(Error::usage(format_args!("--from {from} is after --to {to}")));
        }
        // An entry whose time cannot be placed is shown.
        let time = |entry: Entry<'_>| rules.resolve(entry.time()).ok();
        let is_early =
            |entry: Entry<'_>| time(entry).zip(from).is_some_and(|it| is_before(it.0, it.1));
        let is_late =
            |entry: Entry<'_>| to.zip(time(entry)).is_some_and(|it| is_before(it.0, it.1));
        let profile = match self.last {
            Some(count) => meter.load_profile(count).await?,
            None => meter.load_profile_while(|entry| !is_early(entry)).await?,
        };
        drop(progress);

        let entries = profile.entries().filter(|&entry| !is_late(entry));
        let table = han::profile(profile.columns(), entries, rules);
        if out.format() == Format::Text {
            let legend =
                profile.columns().iter().zip(&table.headings).skip(2).map(|(it, heading)| {
                    let unit = meter.map().scaler_unit(it.source()).and_then(|it| symbol(it.unit));
                    let cells = [Some(heading.clone()), unit, Some(it.to_string())];
                    cells.map(|text| text.map_or(Cell::Empty, Cell::Text)).into()
                });
            Table::new(["column", "unit", "name"], legend.collect::<Vec<_>>())
                .print_text(out, rules, 2)?;
            out.line("")?;
        }
        table.print(out, rules)
    }
}
