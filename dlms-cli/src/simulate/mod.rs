//! `dlms simulate`

mod credentials;
mod fleet;

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use dlms_core::time::{EuropeanZone, TimeRules};
use dlms_tokio::LinkUrl;
use edp_headend::han;
use edp_profile::{Client, Firmware, Model, Profile};
use edp_simulator::{Scenario, Settings, Simulator};
use tokio::task::JoinSet;

use self::credentials::CredentialArgs;
use crate::error::{Context, Error, Result};
use crate::interrupt::block_on;
use crate::link::duration;
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output};
use crate::text_file;
use crate::time_text::When;

#[derive(clap::Args)]
#[command(after_help = "\
Sample credentials: the passwords 00000001 (reading), 00000002 (management) and 00000003 \
(firmware); on secured firmware, the keys 000102030405060708090A0B0C0D0E0F (encryption) and \
D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF (authentication).")]
pub(crate) struct Args {
    /// The type of meter: btn-1p, btn-3p, ip-1p, ip-3p, bte-ld, bte-tc or upac
    #[arg(long)]
    model: Model,

    /// base, or on BTN and BTE meters secured
    #[arg(long, default_value_t = Firmware::Base)]
    firmware: Firmware,

    /// A remote port: a wrapper link stands for PRIME, an HDLC link for RS-485. Port 0 picks a free one
    #[arg(long, value_name = "URL", num_args = 1.., required_unless_present_any = ["optical", "han"])]
    listen: Vec<LinkUrl>,

    /// The optical port
    #[arg(long, value_name = "URL")]
    optical: Option<LinkUrl>,

    /// The HAN port: modbus+tcp://HOST:PORT or modbus:///dev/ttyUSB0
    #[arg(long, value_name = "URL", value_parser = han_line)]
    han: Option<LinkUrl>,

    /// Start with every HAN register allowed; by default none is
    #[arg(long)]
    han_open: bool,

    /// Where spontaneous events go
    #[arg(long, value_name = "URL")]
    push: Option<LinkUrl>,

    /// The clock once ready; without an offset, in Lisbon
    #[arg(long, value_name = "TIME", default_value = "now")]
    now: When,

    /// The days of history before that
    #[arg(long, value_name = "N", default_value_t = 7)]
    days: u32,

    /// The pace of the clock; 0 stops it
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    speed: f64,

    /// Chooses the generated load
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Your own power and voltage over time
    #[arg(long, value_name = "FILE.csv")]
    scenario: Option<PathBuf>,

    /// Keep the meter's flash in this folder, and go on from what is there
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,

    /// The serial number; further meters count on from it
    #[arg(long, value_name = "DIGITS", default_value_t = 2_600_000_001)]
    serial_number: u64,

    /// Give a client another address, as in reading=32
    #[arg(long, value_name = "CLIENT=SAP", value_parser = client_address)]
    client_address: Vec<(Client, u16)>,

    /// How many meters to run, each on ports of its own
    #[arg(long, value_name = "N", default_value_t = 1, help_heading = "Fleet")]
    count: usize,

    /// Write the fleet file that `dlms collect` needs. It holds the credentials
    #[arg(long, value_name = "FILE.csv", requires = "listen", help_heading = "Fleet")]
    fleet: Option<PathBuf>,

    /// Hold each answer back for this long, as in 200ms
    #[arg(long, value_name = "DURATION", value_parser = delay, help_heading = "Fleet")]
    delay: Option<Duration>,

    /// The share of meters that never answer, as in 0.05 or 5%
    #[arg(long, value_name = "SHARE", value_parser = share, help_heading = "Fleet")]
    dead: Option<f64>,

    #[command(flatten)]
    credentials: CredentialArgs,
}

fn client_address(text: &str) -> std::result::Result<(Client, u16), String> {
    let (client, address) = text.split_once('=').ok_or("give it as in reading=32")?;
    let address = address.trim().parse().ok().filter(|it| (1..=126).contains(it));
    let client = client.trim().parse::<Client>().map_err(|cause| cause.to_string())?;
    Ok((client, address.ok_or("a client's address is from 1 to 126")?))
}

/// The simulator names the HAN port by the RS-485 line that it is.
fn han_line(text: &str) -> std::result::Result<LinkUrl, han::ParseUrlError> {
    match text.parse()? {
        han::Url::Tcp(address) => Ok(LinkUrl::HdlcTcp(address)),
        han::Url::Serial { path, baud_rate, .. } => Ok(LinkUrl::serial(path, baud_rate)),
        _ => Err(han::ParseUrlError::Scheme),
    }
}

fn delay(text: &str) -> std::result::Result<Duration, &'static str> {
    if matches!(text, "0" | "0s" | "0ms") { Ok(Duration::ZERO) } else { duration(text) }
}

fn share(text: &str) -> std::result::Result<f64, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse::<f64>().ok().map(|number| number / whole);
    share.filter(|it| (0.0..=1.0).contains(it)).ok_or("give 0 to 1, or a percentage such as 5%")
}

impl Args {
    fn profile(&self) -> Result<Profile> {
        let mut profile = Profile::new(self.model, self.firmware).map_err(Error::usage)?;
        for &(client, address) in &self.client_address {
            profile = profile.with_client_address(client, address);
        }
        let is_hidden = |&it: &Client| profile.client_at(profile.client_address(it)) != Some(it);
        match profile.clients().find(is_hidden) {
            Some(client) => Err(Error::usage(format_args!(
                "--client-address: the {client} client shares its address with another"
            ))),
            None => Ok(profile),
        }
    }

    fn now(&self) -> Result<Option<SystemTime>> {
        if self.now == When::Now {
            return Ok(None);
        }
        let seconds = self.now.moment(Some(&EuropeanZone::WESTERN))?.unix_seconds();
        let seconds = seconds.and_then(|seconds| seconds.try_into().ok()).unwrap_or(0);
        Ok(Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)))
    }

    fn settings(&self, out: &mut Output) -> Result<Settings> {
        let mut settings = Settings::new(self.profile()?)
            .with_serial_number(self.serial_number)
            .with_days(self.days)
            .with_speed(self.speed)
            .with_seed(self.seed)
            .with_delay(self.delay.unwrap_or_default())
            .with_dead_share(self.dead.unwrap_or_default());
        settings = self.listen.iter().cloned().fold(settings, Settings::with_listener);
        settings = self.optical.iter().cloned().fold(settings, Settings::with_optical);
        settings = self.han.iter().cloned().fold(settings, Settings::with_han);
        settings = if self.han_open { settings.with_han_open() } else { settings };
        settings = self.push.iter().cloned().fold(settings, Settings::with_push);
        settings = self.state.iter().fold(settings, Settings::with_state);
        settings = self.now()?.into_iter().fold(settings, Settings::with_now);
        if let Some(path) = &self.scenario {
            let scenario = Scenario::parse(&text_file::read(path)?).context(path.display())?;
            for column in scenario.ignored_columns() {
                out.warn(format_args!("{}: the column \"{column}\" is ignored", path.display()))?;
            }
            settings = settings.with_scenario(scenario);
        }
        self.credentials.apply(settings)
    }

    /// Says which options a kept state has overruled.
    fn warn_of_state(&self, meter: &Simulator, out: &mut Output) -> Result {
        let lead = self.now()?.and_then(|now| meter.time().duration_since(now).ok());
        if lead.is_some_and(|lead| lead.as_secs_f64() > 1.0 + self.speed) {
            let time = jiff::Timestamp::try_from(meter.time())?;
            out.warn(format_args!("the kept state is past --now, and goes on from {time:.0}"))?;
        }
        Ok(())
    }
}

fn explain(error: edp_simulator::Error) -> Error {
    match error {
        edp_simulator::Error::Settings(_) => Error::usage(error),
        edp_simulator::Error::SampleCredentials(_) => Error::usage(format_args!(
            "{error}: give the meter its own (see --help), or insist with --allow-sample-credentials"
        )),
        _ if error.to_string().contains("Too many open files") => {
            Error::failed(format_args!("{error}; raise the limit with ulimit -n"))
        }
        _ => error.into(),
    }
}

fn announce(meters: &[Simulator], out: &mut Output) -> Result {
    let remote = meters.iter().flat_map(|it| it.urls().iter().map(move |url| (it, "remote", url)));
    let optical = meters.iter().filter_map(|it| Some((it, "optical", it.optical_url()?)));
    let han = meters.iter().filter_map(|it| Some((it, "han", it.han_url()?)));
    let mut table = Table::new(["url", "port", "serial_number"], Vec::new());
    for (meter, port, url) in remote.chain(optical).chain(han) {
        let url = url.to_string();
        let url = if port == "han" { url.replacen("hdlc", "modbus", 1) } else { url };
        if out.format() == Format::Text {
            out.line(format_args!("listening on {url}"))?;
        } else {
            let serial_number = String::from_utf8_lossy(meter.identity().serial_number());
            table.rows.push([url, port.into(), serial_number.into()].map(Cell::Text).into());
        }
    }
    if out.format() != Format::Text {
        table.print(out, TimeRules::new())?;
    }
    out.flush()
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let settings = args.settings(out)?;
    let fleet = args.fleet.as_deref().map(|path| fleet::File::new(path, &args)).transpose()?;
    crate::open_files::allow_more();
    block_on(async |interrupts| {
        let started = interrupts.unless(Simulator::start_fleet(settings, args.count)).await;
        let meters = started.ok_or(Error::Interrupted)?.map_err(explain)?;
        if let Some(meter) = meters.iter().find(|meter| meter.is_resumed()) {
            args.warn_of_state(meter, out)?;
        }
        fleet.map_or(Ok(()), |fleet| fleet.write(&meters))?;
        // Whoever wanted only the first line, as `| head -1` does, still wants the meters.
        match announce(&meters, out) {
            Ok(()) | Err(Error::OutputClosed) => {}
            Err(error) => return Err(error),
        }
        let mut failures: JoinSet<_> = meters.iter().map(Simulator::failure).collect();
        let failure = interrupts.unless(failures.join_next()).await.flatten().transpose()?;
        let mut outcome = failure.map_or(Ok(()), Err);
        for meter in meters {
            outcome = outcome.and(meter.stop().await);
        }
        outcome.map_err(explain)
    })
}
