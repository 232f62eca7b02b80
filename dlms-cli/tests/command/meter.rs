//! A meter in the test's process, on loopback.

use std::net::UdpSocket;
use std::process::Command;
use std::time::Duration;

use dlms_core::time::{ClockStatus, DeviationSign, Moment};
use dlms_core::{Instant, Obis, ScalerUnit, ToData, Unit, Value};
use dlms_cosem_objects::clock::{self, Clock};
use dlms_cosem_objects::data::{ReadOnly, Variable};
use dlms_cosem_objects::disconnect_control::{self, ControlMode, DisconnectControl};
use dlms_cosem_objects::profile_generic::{CaptureObject, Encoding, ProfileGeneric, Ring, Storage};
use dlms_cosem_objects::register::{self, Register};
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::{
    Access, BoxedObjects, Client, LogicalDevice, Member, Object, data, rights,
};
use dlms_tokio::server::{Event, Listener, Report, Server, Settings, SystemPlatform};
use dlms_tokio::{MemoryCounters, Secret, SystemTitle};
use tempfile::TempDir;
use tokio::runtime::Runtime;
use tokio::sync::broadcast::Receiver;

use crate::run::{AUTH_KEY, ENCRYPTION_KEY, Run, command};

pub(crate) const LINKS: [&str; 3] = ["tcp", "udp", "hdlc+tcp"];

pub(crate) const ENERGY: &str = "1.0.1.8.0.255";
pub(crate) const VOLTAGE: &str = "1.0.32.7.0.255";
pub(crate) const SERIAL: &str = "0.0.96.1.0.255";
pub(crate) const STATUS: &str = "0.0.96.10.7.255";
/// A register in the E-REDES catalogue, and a data object here.
pub(crate) const ODD: &str = "1.0.2.8.0.255";
/// It takes any value, and no catalogue has it.
pub(crate) const SCRATCH: &str = "0.128.96.0.0.255";
pub(crate) const BREAKER: &str = "0.0.96.3.10.255";

pub(crate) const READING: &[&str] = &["--client", "reading", "--password", "00000001"];
pub(crate) const MANAGEMENT: &[&str] = &["--client", "management", "--password", "00000002"];
pub(crate) const SECURE: &[&str] =
    &["--client", "secure", "--encryption-key", ENCRYPTION_KEY, "--auth-key", AUTH_KEY];
/// A client that sees no scalers and no zone.
pub(crate) const BLINKERED: &[&str] = &["--client", "32", "--password", "32323232"];

/// 2026-10-24T23:00:00Z. Summer time ends two hours later.
const FIRST_ROW: i64 = 1_792_882_800;

type Device = LogicalDevice<BoxedObjects, SystemPlatform, 5, 1>;

pub(crate) struct Meter {
    pub(crate) server: Server<Device>,
    pub(crate) runtime: Runtime,
    pub(crate) url: String,
    events: Receiver<Report>,
    /// The command's state directory.
    pub(crate) state: TempDir,
}

pub(crate) fn obis(text: &str) -> Obis {
    text.parse().unwrap()
}

pub(crate) type HostedProfile = ProfileGeneric<Ring<Vec<u8>>>;

/// These half hours after [`FIRST_ROW`] on Lisbon's clock, with no deviation. `energy` gives the
/// type of that column.
pub(crate) fn half_hours<T: ToData>(
    name: &str,
    numbers: impl IntoIterator<Item = u8>,
    energy: fn(u8) -> T,
) -> HostedProfile {
    const LISBON: &clock::Settings = &clock::Settings::european(0);
    let columns = [
        CaptureObject::CLOCK,
        register::value(obis(ENERGY)).into(),
        data::value(obis(STATUS)).into(),
        register::value(obis(VOLTAGE)).into(),
    ];
    let mut rows = Ring::with_capacity(20, 40);
    for n in numbers {
        let (offset, status) = if n < 4 { (3600, 0x80) } else { (0, 0) };
        let time = Moment::from_unix_seconds(FIRST_ROW + 1800 * i64::from(n), offset).unwrap();
        let time = time.to_date_time(DeviationSign::LocalToUtc).with_deviation(None);
        rows.append(&mut |row| {
            row.structure(4).value(time.with_status(ClockStatus(status)));
            row.value(energy(10 + n)).value(n % 2).value(2300 + u16::from(n));
            Ok(())
        })
        .unwrap();
    }
    let profile = ProfileGeneric::new(obis(name), columns, rows).with_period(1800);
    profile.with_time_rules(LISBON.time_rules())
}

/// The load profile as a compact array, with most times left out.
pub(crate) fn compact<T: ToData>(
    numbers: impl IntoIterator<Item = u8>,
    energy: fn(u8) -> T,
) -> HostedProfile {
    half_hours("1.0.99.1.0.255", numbers, energy).with_encoding(Encoding::COMPACT.omitting_times())
}

fn blinkered(member: Member) -> Access {
    match member {
        Member::Attribute(it) if it.class_id == 7 || it.index == 2 => Access::READ,
        _ => Access::NONE,
    }
}

fn device(profiles: impl IntoIterator<Item = HostedProfile>) -> Device {
    let mut clock = Clock::new(clock::Settings::european(0)).unwrap();
    clock.set_unix_millis(Instant::from_millis(0), (FIRST_ROW + 7 * 1800 + 1) * 1000).unwrap();
    let objects = BoxedObjects::new()
        .with(clock)
        .with(Register::new(obis(ENERGY), 7314u32, ScalerUnit::new(3, Unit::WATT_HOUR)))
        .with(Register::new(obis(VOLTAGE), 2305u16, ScalerUnit::new(-1, Unit::VOLT)))
        .with(ReadOnly::new(obis(SERIAL), Value::VisibleString(b"=1+1\x1B[2J".into())))
        .with(ReadOnly::new(obis(STATUS), 0u8))
        .with(Variable::new(obis(ODD), 77u32))
        .with(Variable::new(obis(SCRATCH), Value::U8(1)))
        .with(DisconnectControl::new(disconnect_control::LOGICAL_NAME, ControlMode(2)));
    let objects = profiles.into_iter().fold(objects, BoxedObjects::with);
    let title = SystemTitle(*b"MTR00001");
    let keys = Keys::new(ENCRYPTION_KEY.parse().unwrap(), AUTH_KEY.parse().unwrap());
    let password = |text: &[u8]| Secret::new(text).unwrap();
    LogicalDevice::builder(b"MTR0000000000001", objects)
        .clients([
            Client::public(),
            Client::with_password(2, password(b"00000001")),
            Client::with_password(1, password(b"00000002")).with_rights(rights::manage),
            Client::with_gmac(5, 5).with_rights(rights::manage),
            Client::with_password(32, password(b"32323232")).with_rights(blinkered),
        ])
        .security(title, [SecuritySetup::new(5, keys)])
        .platform(SystemPlatform::new(title, MemoryCounters::new()))
        .build()
        .unwrap()
}

impl Meter {
    /// Its clock starts at 2026-10-25T02:30:01Z, just after the last row.
    pub(crate) fn on(link: &str) -> Self {
        Self::with_profiles(link, [compact(0..8, u32::from)])
    }

    pub(crate) fn with_profiles(
        link: &str,
        profiles: impl IntoIterator<Item = HostedProfile>,
    ) -> Self {
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        let runtime = runtime.worker_threads(1).enable_all().build().unwrap();
        let server = Server::new(device(profiles), Settings::new().with_max_pdu_size(128));
        let listener = runtime.block_on(Listener::bind(format!("{link}://127.0.0.1:0"))).unwrap();
        let (url, events) = (listener.url().to_string(), server.events());
        runtime.spawn(server.clone().serve(listener));
        Self { server, runtime, url, events, state: TempDir::new().unwrap() }
    }

    /// `line` is the subcommand and its arguments, without the URL.
    pub(crate) fn command(&self, credentials: &[&str], line: &[&str]) -> Command {
        let mut command = command(&[line[0], &self.url]);
        command.args(&line[1..]).args(credentials).env("XDG_STATE_HOME", self.state.path());
        command
    }

    pub(crate) fn run(&self, credentials: &[&str], line: &[&str]) -> Run {
        Run::of(&mut self.command(credentials, line), b"")
    }

    pub(crate) fn object<O: Object + 'static, T>(&self, name: &str, look: impl Fn(&O) -> T) -> T {
        self.server.with_host(|device, _| look(device.objects_mut().get(obis(name)).unwrap()))
    }

    /// The next event, which the server may still be about to report.
    pub(crate) fn event(&mut self) -> Event {
        let next =
            async { tokio::time::timeout(Duration::from_secs(60), self.events.recv()).await };
        self.runtime.block_on(next).unwrap().unwrap().event
    }

    /// Puts a relay before a meter on UDP. `passes` sees each request's APDU once the meter has
    /// answered it, and says whether the answer gets through.
    pub(crate) fn behind(mut self, mut passes: impl FnMut(&[u8]) -> bool + Send + 'static) -> Self {
        let [near, far] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        far.connect(self.url.strip_prefix("udp://").unwrap()).unwrap();
        self.url = format!("udp://{}", near.local_addr().unwrap());
        std::thread::spawn(move || {
            let (mut request, mut answer) = ([0; 2048], [0; 2048]);
            while let Ok((len, client)) = near.recv_from(&mut request)
                && let Ok(answered) = far.send(&request[..len]).and_then(|_| far.recv(&mut answer))
            {
                if passes(&request[8..len]) {
                    _ = near.send_to(&answer[..answered], client);
                }
            }
        });
        self
    }
}
