//! Who the client is, whom it calls, and how patient it is.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use dlms_association::client::Config;
use dlms_core::Obis;
use dlms_core::apdu::{Conformance, Mechanism};
use dlms_core::time::{DeviationSign, TimeRules, Zone};
use dlms_hdlc::{Address, Limits};
use dlms_security::{Form, Key, KeyKind, Protection, Secret, SystemTitle};

use super::DEFAULT_TIMEOUT;
use super::trace::{Hook, Trace};
use crate::Counters;

/// The addresses, credentials and limits of a [`Client`](crate::Client). `Debug` shows no secret.
///
/// ```
/// use dlms_tokio::{FileCounters, Secret, Settings};
///
/// let public = Settings::public();
/// let with_password = Settings::new(1).with_password(Secret::new(b"00000002")?);
/// let secured = Settings::new(5)
///     .with_keys(
///         "000102030405060708090A0B0C0D0E0F".parse()?,
///         "D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF".parse()?,
///     )
///     .with_counters(FileCounters::new("/var/lib/head-end/counters"))
///     .with_counter_object("0.0.43.1.5.255".parse()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Settings {
    pub(super) client: u16,
    pub(super) server: u16,
    pub(super) hdlc_server: Option<Address>,
    pub(super) hdlc_limits: Limits,
    /// All but the keys and what follows from them, which are large once prepared.
    association: Box<Config>,
    mechanism: Option<Mechanism>,
    has_password: bool,
    pub(super) keys: Option<(KeyKind, Key, Key)>,
    protection: Option<Protection>,
    pub(super) title: Option<SystemTitle>,
    pub(super) counters: Option<Arc<dyn Counters>>,
    pub(super) counter_object: Option<Obis>,
    pub(super) confirmed: bool,
    negotiates: bool,
    pub(super) max_response_len: usize,
    pub(super) max_list_len: usize,
    pub(super) timeout: Duration,
    pub(super) request_timeout: Duration,
    pub(super) retries: u8,
    zone: Option<Arc<dyn Zone + Send + Sync>>,
    sign: DeviationSign,
    pub(super) trace: Option<Hook>,
}

/// Declares the settings that go to the association unchanged.
macro_rules! forwarded {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $ty:ty)?);)*) => {$(
        $(#[$doc])*
        #[doc = concat!("\n\nSee [`Config::", stringify!($name), "`].")]
        #[must_use]
        pub fn $name(mut self, $($argument: $ty)?) -> Self {
            *self.association = self.association.$name($($argument)?);
            self
        }
    )*};
}

/// Declares the settings that only fill a field.
macro_rules! fields {
    ($($(#[$doc:meta])* $name:ident($argument:ident: $ty:ty) { $field:ident = $value:expr })*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(mut self, $argument: $ty) -> Self {
            self.$field = $value;
            self
        }
    )*};
}

impl Settings {
    /// The client with this address, calling logical device 1 with no security.
    pub fn new(client: u16) -> Self {
        Self {
            client,
            server: 1,
            hdlc_server: None,
            hdlc_limits: Limits::DEFAULT,
            association: Box::default(),
            mechanism: None,
            has_password: false,
            keys: None,
            protection: Some(Protection::AuthenticatedEncrypted),
            title: None,
            counters: None,
            counter_object: None,
            confirmed: true,
            negotiates: true,
            max_response_len: 16 << 20,
            max_list_len: usize::MAX,
            timeout: DEFAULT_TIMEOUT,
            request_timeout: Duration::from_secs(2 * 3600),
            retries: 3,
            zone: None,
            sign: DeviationSign::LocalToUtc,
            trace: None,
        }
    }

    /// The public client, 16.
    pub fn public() -> Self {
        Self::new(Address::PUBLIC_CLIENT.upper())
    }

    /// Sets the meter's address: `1` for a logical device alone on its line, `1/17` for one in
    /// physical device 17. Links without HDLC use the first part.
    #[must_use]
    pub fn with_server(mut self, address: Address) -> Self {
        (self.server, self.hdlc_server) = (address.upper(), Some(address));
        self
    }

    /// Sets the password (LLS), or the secret of an HLS mechanism that hashes.
    #[must_use]
    pub fn with_password(mut self, password: Secret) -> Self {
        *self.association = self.association.with_password(password);
        self.has_password = true;
        self
    }

    /// Makes the association pre-established: it is neither opened nor released on the wire. Give
    /// the meter's [PDU size](Self::with_max_pdu_size) and, with keys, its
    /// [system title](Self::with_server_title).
    #[must_use]
    pub fn pre_established(mut self) -> Self {
        *self.association = self.association.pre_established();
        self.negotiates = false;
        self
    }

    /// Makes the association unconfirmed, as a broadcast one is. Writes and calls succeed once
    /// they are sent, and nothing can be read. Over HDLC they go in UI frames.
    #[must_use]
    pub fn unconfirmed(mut self) -> Self {
        *self.association = self.association.unconfirmed();
        (self.confirmed, self.negotiates) = (false, false);
        self
    }

    /// Sets the global unicast key and the authentication key. Every message is then authenticated
    /// and encrypted, and the mechanism is HLS-GMAC unless there is a password.
    #[must_use]
    pub fn with_keys(mut self, encryption_key: Key, authentication_key: Key) -> Self {
        self.keys = Some((KeyKind::Unicast, encryption_key, authentication_key));
        self
    }

    /// [`with_keys`](Self::with_keys) for the global broadcast key.
    #[must_use]
    pub fn with_broadcast_keys(mut self, broadcast_key: Key, authentication_key: Key) -> Self {
        self.keys = Some((KeyKind::Broadcast, broadcast_key, authentication_key));
        self
    }

    fields! {
        /// Sets the client's address.
        with_client(address: u16) { client = address }
        /// Chooses the authentication mechanism, in place of the one that the credentials imply.
        with_mechanism(mechanism: Mechanism) { mechanism = Some(mechanism) }
        /// Sets the protection that the keys give to requests, which is also the least accepted in
        /// responses. With none, they serve HLS-GMAC alone.
        with_protection(protection: Option<Protection>) { protection = protection }
        /// Sets the client's system title, which then needs [counters](Self::with_counters). By
        /// default it is the random one of the counter store.
        with_system_title(title: SystemTitle) { title = Some(title) }
        /// Sets where invocation counters are kept. By default they are in the process's memory,
        /// under a system title that is new for each process.
        with_counters(counters: impl Counters) { counters = Some(Arc::new(counters)) }
        /// First reads the meter's counter from this data object through the public client, and
        /// goes on from there.
        with_counter_object(obis: Obis) { counter_object = Some(obis) }
        /// Sets how long to wait for a connection and for each answer: 10 s by default.
        with_timeout(timeout: Duration) { timeout = timeout }
        /// Sets how long one request may take with all its blocks, and with the waits for a shared
        /// link: two hours by default.
        with_request_timeout(timeout: Duration) { request_timeout = timeout }
        /// Sets how often to try again: 3 times by default. HDLC does so within the timeout. Over
        /// UDP and 4-32, a read or an AARQ is repeated after each whole timeout.
        with_retries(retries: u8) { retries = retries }
        /// Sets the HDLC frame sizes and windows to propose: 128 bytes and 1 by default.
        with_hdlc_limits(limits: Limits) { hdlc_limits = limits }
        /// Sets the size of the largest response, its blocks joined: 16 MiB by default.
        with_max_response_len(len: usize) { max_response_len = len }
        /// Sets the most attributes in one request. By default, it is as many as fit the PDU.
        with_max_list_len(len: usize) { max_list_len = len }
        /// Sets the zone whose legal time the meter keeps, for times that have no deviation.
        with_zone(zone: impl Zone + Send + Sync + 'static) { zone = Some(Arc::new(zone)) }
        /// Sets the way that the meter counts the deviation of its times.
        with_deviation_sign(sign: DeviationSign) { sign = sign }
        /// Calls `hook` with everything that is sent and received.
        with_trace(hook: impl Fn(Trace<'_>) + Send + Sync + 'static) { trace = Some(Arc::new(hook)) }
    }

    forwarded! {
        /// Sets the form of ciphered requests.
        with_form(form: Form);
        /// Ciphers requests with a random key that lasts for one association.
        with_dedicated_key();
        /// Accepts only a meter with this system title.
        with_server_title(title: SystemTitle);
        /// Refuses the meter's counters up to this one.
        with_server_counter(last: u32);
        /// Sets the services proposed.
        with_conformance(conformance: Conformance);
        /// Sets the longest APDU that either side may send.
        with_max_pdu_size(size: u16);
        /// Proposes general block transfer with this window.
        with_general_block_transfer(window: u8);
        /// Names the user.
        with_user_id(id: u8);
        /// Sets how far the meter may move our invocation counter in one connection.
        with_max_counter_jump(jump: u32);
        /// Sets how many counter values are reserved at a time.
        with_counter_batch(batch: u32);
    }

    /// The client's address.
    pub const fn client(&self) -> u16 {
        self.client
    }

    /// The encryption key and the authentication key, if there are any.
    pub fn keys(&self) -> Option<(&Key, &Key)> {
        self.keys.as_ref().map(|(_, encryption, authentication)| (encryption, authentication))
    }

    /// How long each wait is.
    pub const fn timeout(&self) -> Duration {
        self.timeout
    }

    /// How the meter's times are read.
    pub fn time_rules(&self) -> TimeRules<'_> {
        let rules = TimeRules::new().with_deviation_sign(self.sign);
        self.zone.as_deref().map_or(rules, |zone| rules.with_zone(zone))
    }

    pub(super) fn mechanism(&self) -> Mechanism {
        self.mechanism.unwrap_or(match self.keys {
            _ if self.has_password => Mechanism::LOW,
            Some((KeyKind::Unicast, ..)) if self.negotiates => Mechanism::HIGH_GMAC,
            _ => Mechanism::NONE,
        })
    }

    pub(super) fn association(&self) -> Config {
        let config = self.association.clone().with_max_response_len(self.max_response_len);
        let config = config.with_mechanism(self.mechanism());
        let Some((kind, encryption_key, authentication_key)) = &self.keys else { return config };
        let config = config.with_keys(*kind, encryption_key, Some(authentication_key));
        config.with_protection(self.protection)
    }

    /// The public client of the same meter.
    pub(super) fn to_public(&self) -> Self {
        let Self { server, hdlc_server, hdlc_limits, timeout, request_timeout, retries, .. } =
            *self;
        let trace = self.trace.clone();
        let public = Self::public();
        Self {
            server,
            hdlc_server,
            hdlc_limits,
            timeout,
            request_timeout,
            retries,
            trace,
            ..public
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("client", &self.client)
            .field("server", &self.server)
            .field("mechanism", &self.mechanism())
            .field("has_keys", &self.keys.is_some())
            .field("timeout", &self.timeout)
            .finish_non_exhaustive()
    }
}
