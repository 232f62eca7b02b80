//! The server that its connections and its owner share.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{fmt, io};

use dlms_association::server::{Event, Host, Notification};
use dlms_core::apdu::Apdu;
use tokio::sync::{Notify, broadcast};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::{Connection, Listener, Settings, driver};
use crate::link::port::after;
use crate::{Error, Result};

/// A logical device `H` that is being served. Clones share it. See [the module](super).
///
/// The host is locked for each request, on the runtime's thread, so it should not block for long.
pub struct Server<H>(Arc<Shared<H>>);

/// Something that happened on one of a [`Server`]'s connections.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The other side's address, on a network.
    pub peer: Option<SocketAddr>,
    /// What happened.
    pub event: Event,
}

struct Shared<H> {
    host: Mutex<H>,
    settings: Settings,
    origin: Instant,
    /// Says that the host's deadline may have moved.
    changed: Notify,
    events: broadcast::Sender<Report>,
    /// Encoded notifications, each with its client.
    notifications: broadcast::Sender<(u16, Arc<[u8]>)>,
}

impl<H: Host + Send + 'static> Server<H> {
    /// A server that listens nowhere yet.
    pub fn new(host: H, settings: Settings) -> Self {
        Self(Arc::new(Shared {
            host: Mutex::new(host),
            settings,
            origin: Instant::now(),
            changed: Notify::new(),
            events: broadcast::Sender::new(256),
            notifications: broadcast::Sender::new(64),
        }))
    }

    /// Lends the host between two requests, with the time as the host counts it.
    pub fn with_host<T>(&self, task: impl FnOnce(&mut H, dlms_core::Instant) -> T) -> T {
        let (mut host, now) = self.lock();
        host.advance(now);
        self.0.changed.notify_waiters();
        task(&mut host, now)
    }

    /// Associations, releases and refusals from now on. A receiver that
    /// falls 256 behind is told that it has missed some.
    pub fn events(&self) -> broadcast::Receiver<Report> {
        self.0.events.subscribe()
    }

    /// Sends a notification on each connection where `client` is associated and takes it.
    ///
    /// # Errors
    ///
    /// If it cannot be encoded.
    pub fn notify<'a>(&self, client: u16, notification: impl Into<Notification<'a>>) -> Result<()> {
        let apdu = Apdu::from(notification.into()).to_vec().map_err(io::Error::other)?;
        // It fails only if there is no connection.
        _ = self.0.notifications.send((client, apdu.into()));
        Ok(())
    }

    /// Sends a notification to a receiver that needs no association, with the protection of
    /// `client`'s policy.
    ///
    /// # Errors
    ///
    /// If the link does not open or fails, or the notification cannot be protected.
    pub async fn push<'a>(
        &self,
        url: impl ToString,
        client: u16,
        notification: impl Into<Notification<'a>>,
    ) -> Result<()> {
        let notification = notification.into();
        let link = crate::Link::open(url).await?;
        let packets =
            driver::push(self, link.framing, client, &notification).map_err(io::Error::other)?;
        let mut line = link.lock(Duration::ZERO).await?;
        for packet in packets {
            line.port.write(&packet, after(crate::client::DEFAULT_TIMEOUT)).await?;
        }
        Ok(())
    }

    /// Serves all who come, until the future is dropped, which closes their connections.
    ///
    /// # Errors
    ///
    /// If a serial port fails. A network connection that fails is only closed.
    pub async fn serve(self, mut listener: Listener) -> Result<()> {
        let mut connections = JoinSet::new();
        let accepting = async {
            loop {
                tokio::select! {
                    connection = listener.accept() => {
                        if connections.len() < self.settings().max_connections {
                            let (server, is_line) = (self.clone(), connection.peer.is_none());
                            connections.spawn(async move {
                                driver::run(&server, connection).await.err().filter(|_| is_line)
                            });
                        }
                    }
                    Some(ended) = connections.join_next() => match ended {
                        Ok(None) => {}
                        Ok(Some(error)) => return Err(error),
                        Err(panicked) => return Err(io::Error::other(panicked)),
                    },
                }
            }
        };
        self.keeping_time(accepting).await
    }

    /// Serves one connection until it closes or has been silent for the inactivity timeout.
    ///
    /// # Errors
    ///
    /// If it fails in another way.
    pub async fn serve_connection(self, connection: Connection) -> Result<()> {
        let served = async {
            driver::run(&self, connection).await.or_else(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => Ok(()),
                _ => Err(error),
            })
        };
        self.keeping_time(served).await
    }

    /// Runs `task`, and meanwhile lets the host capture its profiles and run its schedules.
    async fn keeping_time(&self, task: impl Future<Output = io::Result<()>>) -> Result<()> {
        let mut task = std::pin::pin!(task);
        loop {
            let changed = self.0.changed.notified();
            let deadline = {
                let (mut host, now) = self.lock();
                host.advance(now)
            };
            tokio::select! {
                ended = &mut task => return ended.map_err(Error::from),
                () = changed => {}
                () = tokio::time::sleep_until(self.instant(deadline)) => {}
            }
        }
    }

    /// The time is read under the lock, so that the host never sees it go back.
    pub(super) fn lock(&self) -> (MutexGuard<'_, H>, dlms_core::Instant) {
        let host = self.0.host.lock().unwrap_or_else(PoisonError::into_inner);
        (host, dlms_core::Instant::ZERO + self.0.origin.elapsed())
    }

    pub(super) fn instant(&self, deadline: Option<dlms_core::Instant>) -> Instant {
        let span = deadline.map(|deadline| deadline.duration_since(dlms_core::Instant::ZERO));
        span.and_then(|span| self.0.origin.checked_add(span))
            .unwrap_or_else(|| after(Duration::MAX))
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    pub(super) fn notifications(&self) -> broadcast::Receiver<(u16, Arc<[u8]>)> {
        self.0.notifications.subscribe()
    }

    pub(super) fn report(&self, peer: Option<SocketAddr>, event: Event) {
        // It fails only if nobody listens.
        _ = self.0.events.send(Report { peer, event });
    }

    pub(super) fn note_request(&self) {
        self.0.changed.notify_waiters();
    }
}

impl<H> Clone for Server<H> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<H> fmt::Debug for Server<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("settings", &self.0.settings).finish_non_exhaustive()
    }
}
