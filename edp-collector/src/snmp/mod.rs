//! The MIB of an E-REDES data concentrator (DTC), served as an AgentX subagent (RFC 2741).
//!
//! net-snmp's `snmpd` is the agent. It has the system, CPU, memory, disk and interface objects, and
//! does all access control. The [`Subagent`] adds the [module](module()) with the rest.
//!
//! ```
//! # #[cfg(feature = "sqlite")]
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! use edp_collector::snmp::{Object, Settings, Subagent};
//! # use edp_collector::{Collector, Fleet, store::Sqlite};
//! # let folder = tempfile::tempdir()?;
//! # let store = Sqlite::open(folder.path().join("meters.db"))?;
//! # let collector = Collector::new(Fleet::new([])?, store, Default::default())?;
//! # let snmpd = std::net::TcpListener::bind("127.0.0.1:0")?;
//! # let socket = format!("tcp:{}", snmpd.local_addr()?);
//!
//! // `socket` is such as "/var/agentx/master".
//! let settings = Settings::new(socket.parse()?).with_identity(Object::SerialNumber, "0042")?;
//! let subagent = Subagent::new(&collector, settings).await?;
//! let summary = subagent.run_during(collector.collect()).await;
//! assert_eq!(summary.round, 1);
//! # Ok(())
//! # }
//! # #[cfg(not(feature = "sqlite"))]
//! # fn main() {}
//! ```

mod alerts;
mod catalogue;
mod host;
mod model;
mod module;
mod session;
mod settings;
mod socket;
mod view;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Mutex;
use std::time::Duration;
use std::{fmt, io};

use tokio::sync::Notify;
use tracing::warn;

use self::alerts::{Alerts, Means};
pub use self::catalogue::{Notification, Object};
pub use self::host::Host;
use self::model::Access;
pub use self::model::{ParseObjectError, Value};
pub use self::module::module;
pub use self::settings::{DEFAULT_ENTERPRISE, IdentityError, Service, Settings};
pub use self::socket::{ParseSocketError, Socket};
use crate::{Collector, DIGEST, Mac, lock};

/// The names under which the store keeps the settings, as JSON, and the last firmware version.
const SETTINGS: &str = "snmp-settings-1";
const FIRMWARE: &str = "snmp-firmware-1";

/// How long notifications may take to leave at the end.
const FLUSH: Duration = Duration::from_secs(2);

/// Serves a collector's state to `snmpd`.
pub struct Subagent {
    collector: Collector,
    settings: Settings,
    /// What this computer tells of its identity.
    system: HashMap<Object, String>,
    /// Each meter's address, and the place of the meter with each.
    addresses: Vec<Mac>,
    places: BTreeMap<Vec<u32>, usize>,
    /// The switches and thresholds. By name, so that those of a later release survive.
    managed: Mutex<BTreeMap<String, i64>>,
    means: Mutex<Means>,
    alerts: tokio::sync::Mutex<Alerts>,
    /// The notifications that `snmpd` has not confirmed.
    outbox: Mutex<VecDeque<(Notification, Value)>>,
    posted: Notify,
}

impl Subagent {
    /// Loads the switches and thresholds from the collector's store, and notes its changes from now on.
    ///
    /// # Errors
    ///
    /// If the store fails, or those in it are damaged.
    pub async fn new(collector: &Collector, settings: Settings) -> io::Result<Self> {
        let store = &collector.0.store;
        let stored = store.call(|it| Ok((it.setting(SETTINGS)?, it.setting(FIRMWARE)?))).await;
        let (managed, firmware) = stored.map_err(io::Error::other)?;
        let managed = serde_json::from_str(managed.as_deref().unwrap_or("{}"))
            .map_err(|it| io::Error::other(format!("the setting {SETTINGS} is damaged: {it}")))?;
        let (addresses, places) = addresses(collector);
        let subagent = Self {
            collector: collector.clone(),
            settings,
            system: system(),
            addresses,
            places,
            managed: Mutex::new(managed),
            means: Mutex::default(),
            alerts: Alerts::new(collector.monitor().subscribe()).into(),
            outbox: Mutex::default(),
            posted: Notify::new(),
        };
        if let Some(Value::Text(now)) = subagent.value(Object::FirmwareVersion, &[])
            && firmware.as_ref() != Some(&now)
        {
            if let Some(before) = firmware {
                subagent.notify(Notification::FirmwareChanged, format!("{before} - {now}"));
            }
            // A full disk must not keep the agent from telling of it.
            if let Err(cause) = store.call(move |it| it.save_setting(FIRMWARE, &now)).await {
                subagent.notify(Notification::FileSystemError, cause);
            }
        }
        Ok(subagent)
    }

    /// Serves for as long as `work` takes, and connects again whenever `snmpd` is back.
    pub async fn run_during<F: Future>(&self, work: F) -> F::Output {
        let mut serving = std::pin::pin!(self.serve());
        let outcome = tokio::select! {
            outcome = work => outcome,
            never = &mut serving => match never {},
            never = self.watch() => match never {},
        };
        self.alerts.lock().await.check(self, crate::unix_now());
        let flushed = async {
            while !lock(&self.outbox).is_empty() {
                tokio::time::sleep(FLUSH / 100).await;
            }
        };
        tokio::select! {
            _ = tokio::time::timeout(FLUSH, flushed) => outcome,
            never = serving => match never {},
        }
    }

    /// The value that the manager has given to a switch or a threshold.
    pub fn setting(&self, object: Object) -> Option<i64> {
        let stored = lock(&self.managed).get(object.name()).copied();
        (object.facts().access == Access::Setting).then(|| stored.unwrap_or(object.off()))
    }

    /// Sends a notification with what it carries, unless it is off. It waits while `snmpd` is away.
    pub fn notify(&self, notification: Notification, value: impl Into<Value>) {
        let (facts, value) = (notification.facts(), value.into());
        if facts.setting.is_some_and(|it| self.setting(it) == Some(it.off())) {
            return;
        } else if facts.payload.facts().syntax.encode(value.clone()).is_none() {
            return warn!("{} cannot carry {value:?}", facts.name);
        }
        let mut outbox = lock(&self.outbox);
        if outbox.len() >= 2 * self.addresses.len() + 256 {
            return warn!("too many notifications wait for snmpd, so {} is dropped", facts.name);
        }
        outbox.push_back((notification, value));
        self.posted.notify_one();
    }

    /// Changes settings, durably.
    async fn save(&self, changes: Vec<(Object, i64)>) -> Result<(), String> {
        let mut settings = lock(&self.managed).clone();
        let changes = changes.into_iter().filter(|&(it, value)| self.setting(it) != Some(value));
        settings.extend(changes.map(|(object, value)| (object.name().into(), value)));
        if settings != *lock(&self.managed) {
            let text = serde_json::to_string(&settings).map_err(|it| it.to_string())?;
            self.collector.0.store.call(move |it| it.save_setting(SETTINGS, &text)).await?;
            *lock(&self.managed) = settings;
        }
        Ok(())
    }
}

impl fmt::Debug for Subagent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subagent").field("settings", &self.settings).finish_non_exhaustive()
    }
}

/// A meter with no address gets a locally administered one that follows from its identifier, so
/// that it keeps its row when the fleet changes.
fn addresses(collector: &Collector) -> (Vec<Mac>, BTreeMap<Vec<u32>, usize>) {
    let meters = collector.fleet().meters().iter().enumerate();
    let row = |mac: Mac| mac.0.map(u32::from).to_vec();
    let given = meters.clone().filter_map(|(place, meter)| Some((row(meter.mac()?), place)));
    let mut places: BTreeMap<_, _> = given.collect();
    let addresses = meters.map(|(place, meter)| {
        let mut digest = DIGEST.checksum(meter.id().as_bytes());
        loop {
            let [.., a, b, c, d, e] = digest.to_be_bytes();
            let mac = meter.mac().unwrap_or(Mac([2, a, b, c, d, e]));
            if *places.entry(row(mac)).or_insert(place) == place {
                return mac;
            }
            digest = digest.wrapping_add(1);
        }
    });
    (addresses.collect(), places)
}

fn system() -> HashMap<Object, String> {
    let read = |path| std::fs::read_to_string(path).ok();
    let system = read("/etc/os-release").and_then(|text| {
        let name = text.lines().find_map(|line| line.strip_prefix("PRETTY_NAME="))?;
        Some(name.trim_matches('"').to_owned())
    });
    let known = [
        (Object::SystemVersion, system),
        (Object::KernelVersion, read("/proc/sys/kernel/osrelease").map(|it| it.trim().into())),
        (
            Object::FirmwareVersion,
            Some(concat!("edp-collector ", env!("CARGO_PKG_VERSION")).into()),
        ),
    ];
    known.into_iter().filter_map(|(object, text)| Some((object, text?))).collect()
}
