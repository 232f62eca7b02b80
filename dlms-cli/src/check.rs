//! `dlms check`: compares a meter with the E-REDES profile, and changes nothing.

use dlms_core::time::TimeRules;
use edp_headend::{CheckOptions, Client, Finding, Report};
use serde_json::json;

use crate::error::{Error, Result};
use crate::link::HeadEndArgs;
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output, counted};

#[derive(clap::Args)]
#[command(
    after_help = "The status is 1 if there is a failure. A remark is a difference from one of \
this project's assumptions, or something that could not be checked.

Example:
  DLMS_PASSWORD=00000001 dlms check tcp://127.0.0.1:4059 --client reading"
)]
pub(crate) struct Args {
    #[command(flatten)]
    meter: HeadEndArgs,

    /// How many days of the load profile to read both compact and plain
    #[arg(long, value_name = "N", default_value_t = 7, help_heading = None)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    days: u16,

    /// Fail a clock that is further than this from this computer's [default: only remark on it]
    #[arg(long, value_name = "SECONDS", help_heading = None)]
    max_drift: Option<u32>,

    /// Leave out the rights of the other clients, which take long to read on a slow link
    #[arg(long, help_heading = None)]
    own_rights: bool,
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let checks = CheckOptions::new().with_days(args.days);
    let max_drift = args.max_drift.map(|seconds| std::time::Duration::from_secs(seconds.into()));
    let checks = max_drift.into_iter().fold(checks, CheckOptions::with_max_drift);
    let checks = if args.own_rights { checks.own_rights_only() } else { checks };
    let report = args.meter.run(async |meter, progress| {
        progress.step("Checking");
        Ok(meter.check(checks).await?)
    })?;
    print(&report, out)?;
    if report.passed() { Ok(()) } else { Err(Error::Reported) }
}

fn verdict(report: &Report) -> &'static str {
    match (report.passed(), report.client) {
        (false, _) => "Failed",
        (true, Client::Public | Client::Firmware) => "Passed in the little that this client sees",
        (true, _) => "Passed",
    }
}

fn print(report: &Report, out: &mut Output) -> Result {
    let Report { model, firmware, client, objects, rows_compared, findings, .. } = report;
    let (failures, remarks) = (report.failures().count(), report.remarks().count());
    match out.format() {
        Format::Text => {
            findings.iter().try_for_each(|finding| out.line(finding))?;
            out.line(format_args!(
                "{}: {} and {}, as a {model} on {firmware} firmware, read by the {client} client \
                 ({}, {} compared)",
                verdict(report),
                counted(failures, "failure"),
                counted(remarks, "remark"),
                counted(*objects, "object"),
                counted(*rows_compared, "profile row"),
            ))
        }
        Format::Json => {
            findings.iter().try_for_each(|finding| out.json(finding))?;
            out.json(&json!({
                "passed": report.passed(),
                "failures": failures,
                "remarks": remarks,
                "model": model,
                "firmware": firmware,
                "client": client,
                "objects": objects,
                "rows_compared": rows_compared,
            }))
        }
        Format::Csv => {
            let headings = ["severity", "topic", "requirement", "obis", "object", "message"];
            let row = |finding: &Finding| {
                let fields = serde_json::to_value(finding)?;
                let text = |key: &str| Cell::Text(fields[key].as_str().unwrap_or_default().into());
                Ok(headings.map(text).into())
            };
            let rows = findings.iter().map(row).collect::<Result<_>>()?;
            Table::new(headings, rows).print(out, TimeRules::new())
        }
    }
}
