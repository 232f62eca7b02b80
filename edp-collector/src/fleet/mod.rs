//! The meters to collect, and how each is reached.

mod file;

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;

use dlms_tokio::{Address, Key, LinkUrl, Secret};
use edp_headend::{Client, Model, Settings, objects};

use crate::named::named;

named! {
    /// How a meter is linked to the concentrator.
    Technology {
        /// PRIME power line, through a gateway:
        Prime "prime",
        /// The wrapper over TCP or UDP:
        Ip "ip",
        /// HDLC on a serial port:
        Rs485 "rs485",
        /// HDLC over TCP:
        HdlcTcp "hdlc+tcp",
        /// Both PRIME and HDLC over TCP:
        PrimeAndHdlcTcp "prime+hdlc+tcp",
    }
}

/// A MAC address. It displays as `40:40:22:01:02:03`, and also parses with other separators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mac(pub [u8; 6]);

/// Text that is no [`Mac`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it must be 12 hex digits")]
#[non_exhaustive]
pub struct ParseMacError;

impl FromStr for Mac {
    type Err = ParseMacError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = text.replace([':', '-', '.', ' '], "");
        let is_whole = digits.len() == 12 && digits.bytes().all(|it| it.is_ascii_hexdigit());
        let number = u64::from_str_radix(&digits, 16).ok().filter(|_| is_whole);
        let [_, _, bytes @ ..] = number.ok_or(ParseMacError)?.to_be_bytes();
        Ok(Self(bytes))
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [first, rest @ ..] = self.0;
        write!(f, "{first:02X}")?;
        rest.iter().try_for_each(|byte| write!(f, ":{byte:02X}"))
    }
}

/// One place in a [`Fleet`], which stays when its meter is replaced. `Debug` shows no secret.
#[derive(Clone, Debug)]
pub struct FleetMeter {
    id: String,
    url: LinkUrl,
    client: u16,
    password: Option<Secret>,
    keys: Option<(Key, Key)>,
    server: Option<Address>,
    model: Option<Model>,
    bus: Option<String>,
    mac: Option<Mac>,
    technology: Option<Technology>,
}

macro_rules! optional {
    ($($(#[$doc:meta])* $name:ident($field:ident: $ty:ty);)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self, $field: $ty) -> Self {
            Self { $field: Some($field.into()), ..self }
        }
    )*};
}

impl FleetMeter {
    /// The meter at `url`, read as the client with this address. The store knows it by `id`.
    pub fn new(id: impl Into<String>, url: LinkUrl, client: u16) -> Self {
        Self {
            id: id.into(),
            url,
            client,
            password: None,
            keys: None,
            server: None,
            model: None,
            bus: None,
            mac: None,
            technology: None,
        }
    }

    /// Sets the keys. The Secure General client without them has its keys pending.
    #[must_use]
    pub fn with_keys(self, encryption_key: Key, authentication_key: Key) -> Self {
        Self { keys: Some((encryption_key, authentication_key)), ..self }
    }

    optional! {
        /// Sets the password.
        with_password(password: Secret);
        /// Sets the meter's address, which tells meters on one bus apart.
        with_server(server: Address);
        /// Gives the model, in place of that in the meter's equipment type.
        with_model(model: Model);
        /// Names a medium that it shares with meters at other URLs. Meters at the same URL share
        /// one without this.
        with_bus(bus: &str);
        /// Sets the address that indexes it in the MIB.
        with_mac(mac: Mac);
        /// Sets the technology, in place of the one that the URL implies.
        with_technology(technology: Technology);
    }

    /// Its name in the store.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Where it is.
    pub const fn url(&self) -> &LinkUrl {
        &self.url
    }

    /// Its MAC address, if that was given.
    pub const fn mac(&self) -> Option<Mac> {
        self.mac
    }

    /// Whether it is read with keys, and so with invocation counters.
    pub const fn has_keys(&self) -> bool {
        self.keys.is_some()
    }

    /// How it is linked.
    pub fn technology(&self) -> Technology {
        self.technology.unwrap_or(match self.url {
            LinkUrl::HdlcTcp(_) => Technology::HdlcTcp,
            LinkUrl::Serial { .. } | LinkUrl::Optical { .. } => Technology::Rs485,
            _ => Technology::Ip,
        })
    }

    /// What it needs to itself for a conversation: its port, and then its named bus.
    pub(crate) fn media(&self) -> impl Iterator<Item = String> {
        let port = match &self.url {
            LinkUrl::Serial { path, .. } | LinkUrl::Optical { path, .. } => {
                format!("port {}", path.display())
            }
            url => url.to_string(),
        };
        [port].into_iter().chain(self.bus.as_ref().map(|bus| format!("bus {bus}")))
    }

    pub(crate) fn encryption_key(&self) -> Option<&Key> {
        self.keys.as_ref().map(|(key, _)| key)
    }

    pub(crate) const fn lacks_keys(&self) -> bool {
        self.client == Client::SecureGeneral.default_address()
            && self.keys.is_none()
            && self.password.is_none()
    }

    /// How to open it. Without the keys that it needs, only the public client can call.
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = if self.lacks_keys() {
            dlms_tokio::Settings::public()
        } else {
            dlms_tokio::Settings::new(self.client)
        };
        settings = self.server.into_iter().fold(settings, dlms_tokio::Settings::with_server);
        settings =
            self.password.iter().cloned().fold(settings, dlms_tokio::Settings::with_password);
        if let Some((encryption, authentication)) = self.keys.clone() {
            settings = settings
                .with_keys(encryption, authentication)
                .with_counter_object(objects::FRAME_COUNTER.attribute().obis);
        }
        self.model.into_iter().fold(settings.into(), Settings::with_model)
    }
}

/// Why meters do not make a [`Fleet`]. No message holds a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.join("\n"))]
pub struct FleetError(Vec<String>);

impl FleetError {
    /// Each fault. Those of a file start with their line.
    pub fn causes(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

/// Meters with distinct identifiers and MAC addresses.
#[derive(Clone, Debug)]
pub struct Fleet {
    pub(crate) meters: Vec<FleetMeter>,
    warnings: Vec<String>,
}

impl Fleet {
    /// The fleet of these meters.
    ///
    /// # Errors
    ///
    /// If two have the same identifier or MAC address.
    pub fn new(meters: impl IntoIterator<Item = FleetMeter>) -> Result<Self, FleetError> {
        let meters: Vec<_> = meters.into_iter().collect();
        let mut faults = Vec::new();
        let warnings = compare(&meters, |n| format!("meter {}", n + 1), &mut faults);
        if faults.is_empty() { Ok(Self { meters, warnings }) } else { Err(FleetError(faults)) }
    }

    /// The meters, in their order.
    pub fn meters(&self) -> &[FleetMeter] {
        &self.meters
    }

    /// What is allowed but probably not meant.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}

/// Adds what two meters may not share to `faults`, and returns what they should not.
fn compare(
    meters: &[FleetMeter],
    place: impl Fn(usize) -> String,
    faults: &mut Vec<String>,
) -> Vec<String> {
    let (mut ids, mut macs, mut addresses) = (HashMap::new(), HashMap::new(), HashMap::new());
    let mut warnings = Vec::new();
    for (n, meter) in meters.iter().enumerate() {
        let same = |what, earlier| format!("{}: {what} as {}", place(n), place(earlier));
        faults.extend(ids.insert(&meter.id, n).map(|it| same("it has the same id", it)));
        let earlier = meter.mac.and_then(|mac| macs.insert(mac, n));
        faults.extend(earlier.map(|it| same("it has the same mac", it)));
        let earlier = addresses.insert((&meter.url, meter.server), n);
        warnings.extend(earlier.map(|it| same("it has the same url and server", it)));
    }
    warnings
}
