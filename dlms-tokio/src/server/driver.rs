//! Running a port's state machine on a connection.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use dlms_association::port::{Hdlc, Link, Optical, Output, Port, Wrapper};
use dlms_association::server::{self, Host, Notification, NotifyError};
use dlms_core::apdu::Apdu;
use dlms_hdlc::Frame;
use dlms_hdlc::mode_e::{self, BaudRate, CharacterFormat, Identification};
use tokio::sync::broadcast::error::RecvError;
use tokio::time::Instant;

use super::{Connection, Server, Settings};
use crate::link::Framing;
use crate::link::port::after;

fn hdlc(settings: &Settings, is_bus: bool) -> Hdlc<Vec<u8>> {
    let config = dlms_hdlc::server::Config::new(settings.address)
        .with_limits(settings.limits)
        .with_one_byte_address(!is_bus)
        .with_inactivity_timeout(settings.inactivity_timeout);
    Hdlc::new(config, vec![0; Frame::MAX_LEN])
}

/// Serves `connection` until it ends.
pub(super) async fn run<H: Host + Send + 'static>(
    server: &Server<H>,
    connection: Connection,
) -> io::Result<()> {
    let settings = server.settings();
    let address = settings.address.upper();
    match connection.framing {
        Framing::Hdlc { baud_rate } => {
            Driver::new(server, hdlc(settings, baud_rate > 0), &connection).run(connection).await
        }
        Framing::Optical { max_baud_rate } => {
            let default =
                || Identification::new("XXX", max_baud_rate, "dlms").map_err(io::Error::other);
            let opening = mode_e::Server::new(settings.identification.map_or_else(default, Ok)?);
            let link = Optical::new(opening, hdlc(settings, false));
            Driver::new(server, link, &connection).run(connection).await
        }
        Framing::WrapperDatagrams => {
            Driver::new(server, Wrapper::datagrams(address), &connection).run(connection).await
        }
        _ => Driver::new(server, Wrapper::stream(address), &connection).run(connection).await,
    }
}

/// The packets of a notification that is sent outside any association.
pub(super) fn push<H: Host + Send + 'static>(
    server: &Server<H>,
    framing: Framing,
    client: u16,
    notification: &Notification<'_>,
) -> Result<Vec<Vec<u8>>, NotifyError> {
    let settings = server.settings();
    let idle = || server::Server::new(settings.association());
    if framing.is_hdlc() {
        // A receiver that has negotiated nothing takes frames of the default size.
        let link = hdlc(&settings.clone().with_hdlc_limits(dlms_hdlc::Limits::DEFAULT), false);
        packets(server, &Port::new(link, idle(), Vec::new()), client, notification)
    } else {
        let link = Wrapper::stream(settings.address.upper());
        packets(server, &Port::new(link, idle(), Vec::new()), client, notification)
    }
}

fn packets<H: Host + Send + 'static>(
    server: &Server<H>,
    port: &Port<impl Link, Vec<u8>>,
    client: u16,
    notification: &Notification<'_>,
) -> Result<Vec<Vec<u8>>, NotifyError> {
    let mut buffer = vec![0; u16::MAX.into()];
    let packets = port.notify(&mut *server.lock().0, client, notification, &mut buffer)?;
    Ok(packets.map(|packet| packet.to_vec()).collect())
}

/// What the connection is to do, once the host is unlocked.
enum Task {
    Write(Vec<u8>),
    Configure(BaudRate, CharacterFormat),
    Close,
}

struct Driver<'a, H: Host + Send + 'static, L: Link> {
    server: &'a Server<H>,
    port: Port<L, Vec<u8>>,
    peer: Option<SocketAddr>,
}

impl<'a, H: Host + Send + 'static, L: Link> Driver<'a, H, L> {
    fn new(server: &'a Server<H>, link: L, connection: &Connection) -> Self {
        let config = server.settings().association();
        let buffer = vec![0; config.buffer_len(server.settings().max_request_len)];
        Self {
            server,
            port: Port::new(link, server::Server::new(config), buffer),
            peer: connection.peer,
        }
    }

    async fn run(mut self, mut connection: Connection) -> io::Result<()> {
        let is_line = matches!(
            connection.framing,
            Framing::Hdlc { baud_rate: 1.. } | Framing::Optical { .. }
        );
        let patience = match self.server.settings().inactivity_timeout {
            timeout if timeout.is_zero() || is_line => Duration::MAX,
            timeout => timeout,
        };
        let (mut unread, mut give_up) = (Vec::new(), after(patience));
        let mut notifications = self.server.notifications();
        loop {
            while let Some(task) = self.next_task(&mut unread) {
                match task {
                    Task::Write(bytes) => connection.write(&bytes).await?,
                    Task::Configure(baud_rate, format) => {
                        connection.configure(baud_rate, format)?
                    }
                    Task::Close => return Ok(()),
                }
            }
            if Instant::now() >= give_up {
                return Ok(());
            }
            let deadline = self.server.instant(self.port.deadline()).min(give_up);
            tokio::select! {
                any = connection.read(&mut unread, deadline) => if any? {
                    give_up = after(patience);
                },
                notification = notifications.recv() => match notification {
                    Ok((client, apdu)) => for packet in self.notification(client, &apdu) {
                        connection.write(&packet).await?;
                    },
                    // The client would never know what it has missed.
                    Err(RecvError::Lagged(_)) => self.port.server_mut().release(),
                    Err(RecvError::Closed) => return Ok(()),
                },
            }
        }
    }

    fn next_task(&mut self, unread: &mut Vec<u8>) -> Option<Task> {
        let (mut host, now) = self.server.lock();
        loop {
            unread.drain(..self.port.receive(now, unread));
            match self.port.poll(now, &mut *host) {
                Some(Output::Transmit(packet)) => return Some(Task::Write(packet.to_vec())),
                Some(Output::Configure { baud_rate, format, .. }) => {
                    return Some(Task::Configure(baud_rate, format));
                }
                Some(Output::Close) => return Some(Task::Close),
                Some(Output::Event(event)) => self.server.report(self.peer, event),
                None if unread.is_empty() => {
                    self.server.note_request();
                    return None;
                }
                _ => {}
            }
        }
    }

    /// The packets of a notification, if it is for this connection.
    fn notification(&self, client: u16, apdu: &[u8]) -> Vec<Vec<u8>> {
        let notification = match Apdu::parse(apdu) {
            _ if self.port.server().caller().is_none_or(|caller| caller.client != client) => {
                return Vec::new();
            }
            Ok(Apdu::DataNotification(notification)) => notification.into(),
            Ok(Apdu::EventNotification(notification)) => notification.into(),
            _ => return Vec::new(),
        };
        packets(self.server, &self.port, client, &notification).unwrap_or_default()
    }
}

/// However the connection ends, its association ends with it.
impl<H: Host + Send + 'static, L: Link> Drop for Driver<'_, H, L> {
    fn drop(&mut self) {
        let association = self.port.server_mut();
        association.release();
        while let Some(event) = association.poll_event() {
            self.server.report(self.peer, event);
        }
    }
}
