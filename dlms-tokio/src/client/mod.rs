//! The async client: opening and closing.

mod conversation;
mod hdlc;
mod objects;
mod profile;
mod reserve;
mod services;
mod settings;
mod trace;

use std::collections::VecDeque;
use std::fmt;
use std::time::Duration;

use dlms_association::client::{self as association, Negotiated};
use dlms_cosem_objects::TypedAttribute;
use dlms_security::{Key, MemoryStore, SystemTitle};
use tokio::time::Instant;

use self::hdlc::Station;
pub use self::objects::scaler_of;
pub use self::profile::{Profile, ProfileColumn, ProfileLayout, ProfileQuery};
use self::reserve::Reserve;
pub use self::settings::Settings;
use self::trace::Tap;
pub use self::trace::{Direction, Trace};
use crate::{ErrorKind, Link, Notification, Result, Traffic};

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// How many notifications wait to be taken before the oldest are dropped.
const MAX_NOTIFICATIONS: usize = 64;

/// An association with one meter. The [crate's page](crate) shows it in use.
///
/// Any future may be dropped. The next request then first waits for the answer that was due, and
/// discards it. A write or a call is never sent twice, so after a timeout or a dropped future it
/// may or may not have been carried out.
pub struct Client {
    link: Link,
    station: Option<Box<Station>>,
    association: Box<association::Client<Vec<u8>>>,
    settings: Settings,
    reserve: Reserve,
    tap: Tap,
    /// Until when an answer is due.
    awaited: Option<Instant>,
    notifications: VecDeque<Notification>,
    dropped_notifications: u64,
}

impl Client {
    /// Opens the link that a [`LinkUrl`](crate::LinkUrl) or its text names, and the association.
    ///
    /// # Errors
    ///
    /// If either does not open. The message names the likely cause.
    pub async fn connect(url: impl ToString, settings: &Settings) -> Result<Self> {
        let url = url.to_string().parse()?;
        Self::open(&Link::open_within(&url, settings.timeout).await?, settings).await
    }

    /// Opens an association over a link that is open already, and that others may share.
    ///
    /// # Errors
    ///
    /// If it does not open. The message names the likely cause.
    pub async fn open(link: &Link, settings: &Settings) -> Result<Self> {
        // Boxed, so that the futures of a collector's many tasks stay small afterwards.
        Box::pin(Self::start(link, settings, false)).await
    }

    pub(crate) async fn start(link: &Link, settings: &Settings, blocking: bool) -> Result<Self> {
        let mut client = Self::new(link, settings, blocking).await?;
        if let Some(obis) = settings.counter_object.filter(|_| settings.keys.is_some()) {
            let mut public = Self::new(link, &settings.to_public(), blocking).await?;
            public.associate().await?;
            let last = public.get(TypedAttribute::<u32>::new(1, obis, 2)).await;
            // What matters is whether the next association opens.
            _ = public.end().await;
            client.tap.traffic = public.tap.traffic;
            let mark = client.reserve.fetch(0, 0).await?.start;
            client.association.skip_counter(last?, &mut MemoryStore::starting_at(mark))?;
        }
        client.associate().await?;
        Ok(client)
    }

    async fn new(link: &Link, settings: &Settings, blocking: bool) -> Result<Self> {
        let station = link.framing.is_hdlc().then(|| Station::new(settings, link.framing));
        let station = station.transpose()?.map(Box::new);
        let (reserve, title) = Reserve::new(settings, blocking).await?;
        let config = title.into_iter().fold(settings.association(), |c, t| c.with_system_title(t));
        Ok(Self {
            link: link.clone(),
            station,
            association: Box::new(association::Client::new(config, Vec::new(), Vec::new())?),
            settings: settings.clone(),
            reserve,
            tap: Tap {
                hook: settings.trace.clone(),
                traffic: Traffic::default(),
                confidential: true,
            },
            awaited: None,
            notifications: VecDeque::new(),
            dropped_notifications: 0,
        })
    }

    async fn associate(&mut self) -> Result<()> {
        if let Some(station) = self.station.as_mut().filter(|_| self.settings.confirmed) {
            let mut line = self.link.lock(self.settings.request_timeout).await?;
            station.connect(&mut line, &mut self.tap).await?;
        }
        self.association.open(|bytes| getrandom::fill(bytes).is_ok())?;
        let Err(error) = self.converse().await else {
            self.tap.confidential = false;
            return Ok(());
        };
        // A meter that keeps the link refuses other clients until its inactivity timeout.
        _ = self.disconnect().await;
        let Settings { client, server, timeout, .. } = self.settings;
        Err(match error.kind() {
            ErrorKind::Timeout { ignored: None, .. } => {
                ErrorKind::NoAnswer { client, server, timeout }.into()
            }
            _ => error,
        })
    }

    /// Releases the association and the HDLC link, and returns the bytes moved in all.
    ///
    /// Dropping the client instead closes a connection that it does not share, but leaves a meter
    /// on a serial line or on UDP to its inactivity timeout.
    ///
    /// # Errors
    ///
    /// If the meter does not confirm. What was read or written before holds all the same.
    pub async fn close(mut self) -> Result<Traffic> {
        self.end().await.map(|()| self.tap.traffic)
    }

    /// [`close`](Self::close) after a transfer of this client's own keys, which the meter uses from
    /// the next request on. Give both as they now are.
    ///
    /// # Errors
    ///
    /// As [`close`](Self::close).
    pub async fn close_with_keys(
        mut self,
        encryption_key: &Key,
        authentication_key: &Key,
    ) -> Result<Traffic> {
        self.settle().await?;
        self.reserve.change_key(encryption_key);
        self.association.release_with_keys(encryption_key, authentication_key);
        self.finish_release().await.map(|()| self.tap.traffic)
    }

    async fn end(&mut self) -> Result<()> {
        self.settle().await?;
        self.association.release();
        self.finish_release().await
    }

    async fn finish_release(&mut self) -> Result<()> {
        let released = self.converse().await;
        match self.disconnect().await? {
            // Closing the HDLC link ends the association, also on a meter that knows no RLRQ.
            true => Ok(()),
            false => released,
        }
    }

    /// Closes the HDLC link. Returns whether there was one.
    async fn disconnect(&mut self) -> Result<bool> {
        let Some(station) = self.station.as_mut().filter(|station| station.is_connected()) else {
            return Ok(false);
        };
        let mut line = self.link.lock(self.settings.request_timeout).await?;
        station.disconnect(&mut line, &mut self.tap).await.map(|()| true)
    }

    /// The services and the PDU size that were agreed.
    pub fn negotiated(&self) -> Negotiated {
        self.association.negotiated()
    }

    /// The meter's system title, if it has given one.
    pub fn server_title(&self) -> Option<SystemTitle> {
        self.association.server_title()
    }

    /// The meter's last invocation counter, for [`Settings::with_server_counter`].
    pub fn server_counter(&self) -> Option<u32> {
        self.association.server_counter()
    }

    /// The settings that the client was opened with.
    pub const fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The bytes moved so far, the opening included.
    pub const fn traffic(&self) -> Traffic {
        self.tap.traffic
    }

    /// How many notifications were dropped because 64 were waiting to be taken.
    pub const fn dropped_notifications(&self) -> u64 {
        self.dropped_notifications
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("link", &self.link)
            .field("settings", &self.settings)
            .field("association", &self.association)
            .finish_non_exhaustive()
    }
}
