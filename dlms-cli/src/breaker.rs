//! `dlms breaker`: shows and moves the breaker of an E-REDES meter, and limits its power.

use edp_headend::{
    Breaker, BreakerOrder, BreakerState, DemandManagement, DemandPeriod, Meter, Object, Restriction,
};

use crate::consent::Consent;
use crate::error::{Error, Result};
use crate::link::{HeadEndArgs, Progress};
use crate::output::table::{Cell, print_record};
use crate::output::{Format, Output};
use crate::range;
use crate::time_text::When;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").multiple(false))]
#[command(after_help = format!("{}

Examples:
  DLMS_PASSWORD=00000002 dlms breaker tcp://127.0.0.1:4059 --client management
  dlms breaker tcp://127.0.0.1:4059 --client management disconnect
  dlms breaker tcp://127.0.0.1:4059 --client management reconnect --at 2026-11-02T08:00
  dlms breaker tcp://127.0.0.1:4059 --client management --limit 30% --until 2026-11-02T21:00",
    range::HELP))]
pub(crate) struct Args {
    #[command(flatten)]
    meter: HeadEndArgs,

    /// What to do [default: only show the breaker]
    #[arg(value_enum, ignore_case = true, group = "change", help_heading = None)]
    order: Option<Order>,

    /// When the order is to be carried out, or the limit is to start [default: now]
    #[arg(long, value_name = "TIME", help_heading = None)]
    at: Option<When>,

    /// Withdraw the order that waits for its time
    #[arg(long, group = "change", help_heading = None)]
    cancel: bool,

    /// Set the control mode: 4 is the normal one, and in 0 the breaker never opens
    #[arg(long, value_name = "0..6", group = "change", help_heading = None)]
    #[arg(value_parser = clap::value_parser!(u8).range(0..=6))]
    mode: Option<u8>,

    /// Let the breaker trip on too much power, or keep it from that
    #[arg(long, value_enum, value_name = "STATE", ignore_case = true)]
    #[arg(group = "change", help_heading = None)]
    power_control: Option<Switch>,

    /// Limit the power for a period: to so many VA, by a percentage such as 30%, or to residual
    #[arg(long, value_parser = limit, requires = "until", group = "change", help_heading = None)]
    limit: Option<Restriction>,

    /// When the limit ends
    #[arg(long, value_name = "TIME", requires = "limit", help_heading = None)]
    until: Option<When>,

    /// End the limit that holds or waits
    #[arg(long, group = "change", help_heading = None)]
    lift_limit: bool,

    /// Set the power of --limit residual
    #[arg(long, value_name = "VA", group = "change", help_heading = None)]
    residual_power: Option<u32>,

    #[command(flatten)]
    consent: Consent,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq, Eq)]
enum Order {
    /// Cut the supply
    Disconnect,
    /// Restore it
    Reconnect,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq, Eq)]
enum Switch {
    On,
    Off,
}

fn limit(text: &str) -> std::result::Result<Restriction, &'static str> {
    let restriction = match text.strip_suffix('%') {
        Some(share) => share.parse().ok().filter(|&it| it <= 100).map(Restriction::Percentage),
        None if text.eq_ignore_ascii_case("residual") => Some(Restriction::Residual),
        None => text.parse().ok().map(Restriction::Absolute),
    };
    restriction.ok_or("give whole VA such as 2300, a reduction up to 100%, or residual")
}

/// As `--limit` takes it.
fn limit_value(restriction: Restriction) -> String {
    match restriction {
        Restriction::Residual => "residual".into(),
        Restriction::Percentage(share) => format!("{share}%"),
        Restriction::Absolute(power) => power.to_string(),
    }
}

fn limit_text(restriction: Restriction) -> String {
    match restriction {
        Restriction::Residual => "to the residual power".into(),
        Restriction::Percentage(share) => format!("by {share}%"),
        Restriction::Absolute(power) => format!("to {power} VA"),
    }
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let is_timed = args.limit.is_some() || args.order.is_some();
    if args.at.is_some() && !is_timed {
        return Err(Error::usage("--at goes with disconnect, reconnect or --limit"));
    }
    let (breaker, demand) = args.meter.run(async |meter, progress| {
        let changed = args.change(meter, progress).await?;
        let shown = async {
            let breaker = meter.breaker().await?;
            match meter.demand_management().await {
                Err(edp_headend::Error::Missing(_)) => Ok((breaker, None)),
                demand => demand.map(|demand| (breaker, Some(demand))),
            }
        };
        shown.await.map_err(|cause| Error::after_change(changed, cause))
    })?;
    print(&breaker, demand.as_ref(), out)?;
    let is_reconnection = args.order == Some(Order::Reconnect) && args.at.is_none();
    if is_reconnection && breaker.state == BreakerState::ReadyForReconnection {
        out.warn("the supply is still cut: in this control mode the customer closes the breaker")?;
    }
    if is_reconnection && let Some(BreakerOrder::Disconnect(time)) = breaker.order {
        out.warn(format_args!(
            "an order to disconnect still waits for {time}: --cancel withdraws it"
        ))?;
    }
    Ok(())
}

impl Args {
    /// Returns whether any change was asked for.
    async fn change(&self, meter: &mut Meter, progress: &Progress) -> Result<bool> {
        let at = self.at.filter(|&at| at != When::Now).map(|at| at.on(meter)).transpose()?;
        match (self.order, at) {
            (Some(Order::Disconnect), None) => {
                meter.require_call(Object::DisconnectControl, 1)?;
                self.consent.ask(meter, progress, "cuts the supply").await?;
                meter.disconnect_supply().await?;
            }
            (Some(Order::Disconnect), Some(time)) => {
                meter.require_write(Object::DisconnectSchedule, 4)?;
                self.consent.ask(meter, progress, format!("cuts the supply at {time}")).await?;
                meter.schedule_breaker(Some(BreakerOrder::Disconnect(time))).await?;
            }
            (Some(Order::Reconnect), None) => _ = meter.reconnect_supply().await?,
            (Some(Order::Reconnect), Some(time)) => {
                meter.schedule_breaker(Some(BreakerOrder::Reconnect(time))).await?;
            }
            (None, _) => match *self {
                Self { cancel: true, .. } => meter.schedule_breaker(None).await?,
                Self { mode: Some(mode), .. } => meter.set_breaker_mode(mode).await?,
                Self { power_control: Some(state), .. } => {
                    meter.set_power_control_inhibited(state == Switch::Off).await?;
                }
                Self { residual_power: Some(power), .. } => meter.set_residual_power(power).await?,
                Self { lift_limit: true, .. } => meter.cancel_demand_period().await?,
                Self { limit: Some(restriction), until: Some(until), .. } => {
                    meter.require_write(Object::DemandManagementPeriod, 2)?;
                    let (end, limit) = (until.on(meter)?, limit_text(restriction));
                    let effect =
                        format!("lowers the power limit {limit}, which may cut the supply");
                    self.consent.ask(meter, progress, effect).await?;
                    let start = match at {
                        Some(start) => start,
                        None => meter.clock().await?.time,
                    };
                    meter.order_demand_period(DemandPeriod::new(start, end, restriction)).await?;
                }
                _ => return Ok(false),
            },
        }
        Ok(true)
    }
}

fn print(breaker: &Breaker, demand: Option<&DemandManagement>, out: &mut Output) -> Result {
    let text = |text: Option<&str>| text.map_or(Cell::Empty, |text| Cell::Text(text.into()));
    let (order, order_time) = (breaker.order.map(|order| match order {
        BreakerOrder::Disconnect(time) => ("disconnect", time),
        BreakerOrder::Reconnect(time) => ("reconnect", time),
    }))
    .unzip();
    let control = breaker.power_control_inhibited.map(|off| if off { "off" } else { "on" });
    let period = demand.and_then(|demand| demand.period);
    let state = match breaker.state {
        BreakerState::Disconnected => "disconnected",
        BreakerState::Connected => "connected",
        BreakerState::ReadyForReconnection => "ready-for-reconnection",
    };
    let limit = if out.format() == Format::Text { limit_text } else { limit_value };
    let fields = [
        ("state", text(Some(state))),
        ("mode", Cell::Integer(breaker.mode.into())),
        ("power_limit_va", breaker.power_limit.map_or(Cell::Empty, |it| Cell::Number(it.value))),
        ("power_control", text(control)),
        ("order", text(order)),
        ("order_time", order_time.map_or(Cell::Empty, Cell::Time)),
        ("limit", text(period.map(|period| limit(period.restriction)).as_deref())),
        ("limit_from", period.map_or(Cell::Empty, |period| Cell::Time(period.start))),
        ("limit_until", period.map_or(Cell::Empty, |period| Cell::Time(period.end))),
        (
            "residual_power_va",
            demand.map_or(Cell::Empty, |it| Cell::Number(it.residual_power.value)),
        ),
    ];
    print_record(out, fields)
}
