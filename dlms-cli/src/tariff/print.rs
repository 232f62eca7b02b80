//! A contract's tariffs in each format.

use dlms_core::time::{Date, Time, TimeRules};
use edp_headend::{Calendar, Contract, Rate, Season, Switch, TariffPlan, Tariffs};
use serde::Serialize;

use crate::error::Result;
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output};

#[derive(Serialize)]
struct Line<'a> {
    contract: u8,
    #[serde(flatten)]
    tariffs: &'a Tariffs,
}

pub(super) fn tariffs(tariffs: &Tariffs, contract: Contract, out: &mut Output) -> Result {
    match out.format() {
        Format::Json => out.json(&Line { contract: contract.number(), tariffs }),
        Format::Csv => {
            let mut rows = switches("active", Cell::Empty, &tariffs.active.calendar);
            if let Some(time) = tariffs.activation {
                rows.extend(switches("passive", Cell::Time(time), &tariffs.passive.calendar));
            }
            let headings =
                ["tariff", "activation", "name", "season", "days", "from", "rate", "reactive_rate"];
            Table::new(headings, rows).print(out, TimeRules::new())
        }
        Format::Text => {
            let rate = tariffs.rate.map(|rate| format!(", now in {rate}")).unwrap_or_default();
            let name = title(&tariffs.active.calendar);
            out.line(format_args!("In force for {contract}: {name}{rate}"))?;
            plan(&tariffs.active, out)?;
            let Some(time) = tariffs.activation else { return out.line("No other tariff waits") };
            out.line(format_args!("From {time}: {}", title(&tariffs.passive.calendar)))?;
            plan(&tariffs.passive, out)
        }
    }
}

fn title(calendar: &Calendar) -> String {
    match (calendar.schedule(), calendar.name()) {
        (Some(it), name) => format!("{name}, ERSE's {} {} cycle", it.cycle(), it.rates()),
        (None, "") => "a calendar with no name".into(),
        (None, name) => name.into(),
    }
}

fn season_name(season: &Season) -> String {
    match (season.start.date(), season.start.time()) {
        (date, _) if date.month() == Some(Date::DAYLIGHT_SAVING_BEGIN) => "summer".into(),
        (date, _) if date.month() == Some(Date::DAYLIGHT_SAVING_END) => "winter".into(),
        (date, Time::ANY | Time::MIDNIGHT) => format!("from {date}"),
        (date, time) => format!("from {date} {time}"),
    }
}

/// Each run of like days in each season: the season, the days, and their switching points.
fn runs(calendar: &Calendar) -> Vec<(String, String, &[Switch])> {
    const NAMES: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
    let mut runs = Vec::new();
    for season in calendar.seasons() {
        let week: Vec<_> = season.days.into_iter().zip(NAMES).collect();
        for run in week.chunk_by(|a, b| a.0 == b.0) {
            let days = match run {
                [(_, first), .., (_, last)] => format!("{first}-{last}"),
                _ => run[0].1.into(),
            };
            runs.push((season_name(season), days, day(calendar, run[0].0)));
        }
    }
    runs
}

fn day(calendar: &Calendar, id: u8) -> &[Switch] {
    calendar.days().iter().find(|day| day.id == id).map_or(&[], |day| &day.switches)
}

fn switches(tariff: &str, activation: Cell, calendar: &Calendar) -> Vec<Vec<Cell>> {
    let rate =
        |rate: Option<Rate>| rate.map_or(Cell::Empty, |it| Cell::Integer(it.number().into()));
    let mut rows = Vec::new();
    for (season, days, switches) in runs(calendar) {
        rows.extend(switches.iter().map(|switch| {
            vec![
                Cell::Text(tariff.into()),
                activation.clone(),
                Cell::Text(calendar.name().into()),
                Cell::Text(season.clone()),
                Cell::Text(days.clone()),
                Cell::Text(format!("{:02}:{:02}", switch.hour, switch.minute)),
                rate(switch.rate),
                rate(switch.reactive_rate),
            ]
        }));
    }
    rows
}

/// `00:00 T1  08:00 T3/T2`, where a second rate is that of reactive energy.
fn hours(switches: &[Switch]) -> String {
    let point = |Switch { hour, minute, rate, reactive_rate, .. }: &Switch| {
        let rate = rate.map_or("none".into(), |rate| format!("T{}", rate.number()));
        let reactive = reactive_rate.map(|rate| format!("/T{}", rate.number()));
        format!("{hour:02}:{minute:02} {rate}{}", reactive.unwrap_or_default())
    };
    switches.iter().map(point).collect::<Vec<_>>().join("  ")
}

fn plan(plan: &TariffPlan, out: &mut Output) -> Result {
    let mut lines = Vec::new();
    for (season, days, switches) in runs(&plan.calendar) {
        lines.push((format!("{season}, {days}"), hours(switches)));
    }
    for holidays in plan.holidays.chunk_by(|a, b| a.day == b.day) {
        lines.push(("holidays".into(), hours(day(&plan.calendar, holidays[0].day))));
        for dates in holidays.chunks(6) {
            let dates: Vec<_> = dates.iter().map(|holiday| holiday.date.to_string()).collect();
            lines.push((String::new(), dates.join("  ")));
        }
    }
    let billing_day = match plan.billing_day {
        None => "none".into(),
        Some(Date::LAST_DAY) => "the last of the month".into(),
        Some(Date::SECOND_LAST_DAY) => "the second last of the month".into(),
        Some(day) => day.to_string(),
    };
    lines.push(("billing day".into(), billing_day));
    if let [first, rest @ ..] = &plan.contracted_power[..] {
        let each = (1..).zip(&plan.contracted_power).map(|(rate, it)| format!("T{rate} {it}"));
        let power = match rest.iter().all(|power| power == first) {
            true => first.to_string(),
            false => each.collect::<Vec<_>>().join("  "),
        };
        lines.push(("contracted power".into(), power));
    }
    let width = lines.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    lines.iter().try_for_each(|(label, text)| out.line(format_args!("  {label:width$}  {text}")))
}
