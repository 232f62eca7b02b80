//! `dlms tariff`: shows and changes a contract's tariff on an E-REDES meter.

mod print;

use dlms_core::time::Date;
use edp_headend::{Contract, Meter, Object, Rate, Schedule, TariffChange, Tariffs};

use crate::billing::contract;
use crate::consent::Consent;
use crate::error::{Error, Result};
use crate::link::{HeadEndArgs, Progress};
use crate::output::Output;
use crate::range;
use crate::time_text::When;

/// For how many years `--holidays national` writes the holidays that move.
const YEARS: u16 = 20;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").multiple(true).requires("at"))]
#[command(after_help = format!("CYCLE is cd (daily) or cs (weekly), then 1t to 4t for its rates, \
then 27 for ERSE's 2027 tables. What is not given stays as it is in force. The meter closes the \
billing period when a tariff comes into force.

{}

Examples:
  DLMS_PASSWORD=00000002 dlms tariff tcp://127.0.0.1:4059 --client management
  dlms tariff tcp://127.0.0.1:4059 --client management --set cs3t27 --at 2027-01-01
  dlms tariff tcp://127.0.0.1:4059 --client management --power 4600 --at now", range::HELP))]
pub(crate) struct Args {
    #[command(flatten)]
    meter: HeadEndArgs,

    /// The contract: 1 or 2
    #[arg(long, value_name = "N", default_value = "1", value_parser = contract, help_heading = None)]
    contract: Contract,

    /// Change to one of ERSE's cycles, such as cd3t or cs4t27
    #[arg(long, value_name = "CYCLE", group = "change", help_heading = None)]
    set: Option<Schedule>,

    /// Change the contracted power: of all rates, or of some as in 1=6900,2=3450
    #[arg(long, value_name = "[RATE=]VA", value_parser = power, value_delimiter = ',')]
    #[arg(group = "change", help_heading = None)]
    power: Vec<(Option<Rate>, u32)>,

    /// Change the day of the month on which the billing period closes
    #[arg(long, value_name = "DAY", value_parser = clap::value_parser!(u8).range(1..=31))]
    #[arg(group = "change", help_heading = None)]
    billing_day: Option<u8>,

    /// Change the days that count as Sundays: national, none, or dates such as 12-25,2027-03-26
    #[arg(long, value_name = "DATES", value_parser = holidays, group = "change", help_heading = None)]
    holidays: Option<Holidays>,

    /// When the change comes into force; it may be now
    #[arg(long, value_name = "TIME", requires = "change", help_heading = None)]
    at: Option<When>,

    /// Withdraw the tariff that waits for its time
    #[arg(long, conflicts_with_all = ["change", "at"], help_heading = None)]
    cancel: bool,

    #[command(flatten)]
    consent: Consent,
}

#[derive(Clone)]
enum Holidays {
    National,
    Dates(Vec<Date>),
}

fn power(text: &str) -> std::result::Result<(Option<Rate>, u32), &'static str> {
    const FORM: &str = "give whole VA such as 6900, or a rate from 1 to 6 first as in 2=3450";
    let (rate, power) = text.split_once('=').map_or((None, text), |it| (Some(it.0), it.1));
    let rate = rate.map(|rate| rate.parse().ok().and_then(Rate::new).ok_or(FORM)).transpose()?;
    Ok((rate, power.parse().map_err(|_| FORM)?))
}

fn holidays(text: &str) -> std::result::Result<Holidays, String> {
    let date = |text: &str| {
        let parse = |text: &str| Date::try_from(text.parse::<jiff::civil::Date>().ok()?).ok();
        // In a leap year, every month and day exists.
        let yearly = parse(&format!("2028-{text}"));
        let yearly = yearly.map(|date| Date::pattern(None, date.month(), date.day(), None));
        let date = parse(text).or(yearly);
        date.ok_or_else(|| format!("{text} is no date such as 2027-03-26, or 12-25 for every year"))
    };
    match text.to_ascii_lowercase().as_str() {
        "national" => Ok(Holidays::National),
        "none" => Ok(Holidays::Dates(Vec::new())),
        _ => text
            .split(',')
            .map(str::trim)
            .map(date)
            .collect::<std::result::Result<_, _>>()
            .map(Holidays::Dates),
    }
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    // With a decimal comma, 6,9 would pass for 9 VA.
    if args.power.iter().skip(1).any(|(rate, _)| rate.is_none()) {
        return Err(Error::usage(
            "--power: give whole VA such as 6900, and a RATE= after each comma",
        ));
    }
    let tariffs = args.meter.run(async |meter, progress| {
        if let Some(when) = args.at {
            return args.change(when, meter, progress).await;
        }
        if args.cancel {
            meter.cancel_tariff(args.contract).await?;
        }
        meter.tariffs(args.contract).await.map_err(|it| Error::after_change(args.cancel, it))
    })?;
    print::tariffs(&tariffs, args.contract, out)?;
    let plan = if tariffs.activation.is_some() { &tariffs.passive } else { &tariffs.active };
    let gave_some = !matches!(&args.holidays, Some(Holidays::Dates(dates)) if dates.is_empty());
    if args.holidays.is_some() && gave_some && plan.holidays.is_empty() {
        out.warn("the holidays are left out, since all days of this calendar are alike")?;
    }
    Ok(())
}

impl Args {
    async fn change(&self, when: When, meter: &mut Meter, progress: &Progress) -> Result<Tariffs> {
        meter.require_write(Object::ActivityCalendar(self.contract), 10)?;
        let mut change =
            self.set.into_iter().fold(TariffChange::new(), TariffChange::with_schedule);
        change = self.billing_day.into_iter().fold(change, TariffChange::with_billing_day);
        change = self.power.iter().fold(change, |change, &(rate, power)| match rate {
            Some(rate) => change.with_contracted_power_of(rate, power),
            None => change.with_contracted_power(power),
        });
        change = match &self.holidays {
            Some(Holidays::Dates(dates)) => change.with_holidays(dates.iter().copied()),
            Some(Holidays::National) => {
                let year = meter.clock().await?.time.date().year().unwrap_or_default();
                change.with_national_holidays(year..=year + YEARS - 1)
            }
            None => change,
        };
        let (activation, before) = (when.activation(meter)?, meter.tariffs(self.contract).await?);
        if let Some(time) = before.activation {
            let name = before.passive.calendar.name();
            let effect = format!("replaces the tariff {name}, which waits for {time}");
            self.consent.ask(meter, progress, effect).await?;
            change = change.replacing_pending();
        }
        progress.step("Writing the tariff");
        Ok(meter.set_tariff(self.contract, &change, activation).await?)
    }
}
