//! The tasks that read pushed messages from connections, datagrams and links.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use dlms_association::client::PushReceiver;
use dlms_core::wrapper::Header;
use dlms_hdlc::{Llc, Reassembler};
use dlms_security::SystemTitle;
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::settings::Keys;
use super::{Push, PushSettings};
use crate::client::DEFAULT_TIMEOUT;
use crate::link::line::{Line, Message};
use crate::link::port::after;
use crate::{ErrorKind, Link, Notification, Result, Traffic};

/// The longest pause between the blocks of one message.
const BLOCK_TIMEOUT: Duration = Duration::from_secs(30);

/// What the tasks of one listener share.
#[derive(Clone)]
pub(super) struct Sink {
    pub(super) settings: Arc<PushSettings>,
    pub(super) counters: Arc<Mutex<HashMap<SystemTitle, u32>>>,
    pub(super) pushes: mpsc::Sender<Push>,
}

struct Peer {
    address: Option<SocketAddr>,
    receiver: PushReceiver<Vec<u8>>,
    heard: Instant,
}

impl Sink {
    fn peer(&self, address: Option<SocketAddr>) -> Peer {
        let receiver = PushReceiver::new(Vec::new(), self.settings.trust);
        let receiver = receiver.with_max_message_len(self.settings.max_message_len);
        Peer { address, receiver, heard: Instant::now() }
    }

    async fn report(&self, peer: Option<SocketAddr>, notification: Result<Notification>) {
        // It fails only when the listener is gone, which also ends this task.
        _ = self.pushes.send(Push { peer, notification }).await;
    }

    async fn handle(&self, peer: &mut Peer, apdu: &[u8]) {
        if std::mem::replace(&mut peer.heard, Instant::now()).elapsed() > BLOCK_TIMEOUT {
            peer.receiver.reset();
        }
        let outcome = {
            let mut counters = self.counters.lock().unwrap_or_else(PoisonError::into_inner);
            let outcome =
                peer.receiver.receive(apdu, &mut Keys::new(&self.settings, &mut counters));
            outcome.map(|whole| whole.map(Notification::from)).transpose()
        };
        if let Some(outcome) = outcome {
            self.report(peer.address, outcome.map_err(Into::into)).await;
        }
    }

    pub(super) async fn accept(self, socket: TcpListener, frame: fn(TcpStream) -> Link) {
        let mut connections = JoinSet::new();
        loop {
            while connections.try_join_next().is_some() {}
            if connections.len() >= self.settings.max_peers {
                connections.join_next().await;
            }
            match socket.accept().await {
                Ok((stream, address)) => {
                    connections.spawn(self.clone().link(frame(stream), Some(address)));
                }
                Err(error) => self.pause_after(error).await,
            }
        }
    }

    /// A socket's errors, such as a lack of file descriptors, pass with time.
    async fn pause_after(&self, error: std::io::Error) {
        self.report(None, Err(error.into())).await;
        tokio::time::sleep(Duration::from_millis(100)).await;
    }

    pub(super) async fn datagrams(self, socket: UdpSocket) {
        let mut unfinished = HashMap::<SocketAddr, Peer>::new();
        let mut datagram = vec![0; 1 << 16];
        loop {
            let (len, address) = match socket.recv_from(&mut datagram).await {
                Ok(received) => received,
                Err(error) => {
                    self.pause_after(error).await;
                    continue;
                }
            };
            let mut peer = unfinished.remove(&address).unwrap_or_else(|| self.peer(Some(address)));
            let mut rest = &datagram[..len];
            while !rest.is_empty() {
                let (header, apdu);
                (header, apdu, rest) = match Header::split(rest) {
                    Ok(message) => message,
                    Err(error) => {
                        self.report(Some(address), Err(error.into())).await;
                        break;
                    }
                };
                self.handle(&mut peer, apdu).await;
                if let Some(block) = peer.receiver.poll_transmit()
                    && let Ok(header) = Header::new(header.destination, header.source, &block)
                {
                    // To the meter, a failure here is a lost datagram.
                    _ = socket.try_send_to(&[&header.to_bytes()[..], &block].concat(), address);
                }
            }
            if peer.receiver.is_joining() {
                if unfinished.len() >= self.settings.max_peers {
                    let oldest = unfinished.iter().min_by_key(|(_, peer)| peer.heard);
                    oldest.map(|(address, _)| *address).map(|address| unfinished.remove(&address));
                }
                unfinished.insert(address, peer);
            }
        }
    }

    pub(super) async fn link(self, link: Link, address: Option<SocketAddr>) {
        let mut peer = self.peer(address);
        let outcome = match link.lock(DEFAULT_TIMEOUT).await {
            Ok(mut line) if link.framing.is_hdlc() => self.frames(&mut line, &mut peer).await,
            Ok(mut line) => self.messages(&mut line, &mut peer).await,
            Err(error) => Err(error),
        };
        match outcome {
            Err(error) if !matches!(error.kind(), ErrorKind::Closed) => {
                self.report(address, Err(error)).await;
            }
            _ => {}
        }
    }

    /// When to give up on a peer. A link that we opened ourselves may be silent for ever.
    fn deadline(&self, peer: &Peer) -> Instant {
        let idle = peer.address.map_or(Duration::MAX, |_| self.settings.idle_timeout);
        after(idle.saturating_sub(peer.heard.elapsed()))
    }

    async fn messages(&self, line: &mut Line, peer: &mut Peer) -> Result<()> {
        let traffic = &mut Traffic::default();
        while let Some(message) = line.receive(self.deadline(peer), traffic).await? {
            let Message { source, destination, apdu } = message;
            self.handle(peer, &apdu).await;
            if let Some(block) = peer.receiver.poll_transmit() {
                line.send((destination, source), &block, DEFAULT_TIMEOUT, traffic).await?;
            }
        }
        Ok(())
    }

    async fn frames(&self, line: &mut Line, peer: &mut Peer) -> Result<()> {
        let limit = self.settings.max_message_len.saturating_add(Llc::LEN);
        let mut reassembler = Reassembler::new(Vec::new()).with_max_message_len(limit);
        let traffic = &mut Traffic::default();
        loop {
            let step = line.deframer.poll().map(|found| match found {
                Ok(found) => {
                    let joined = reassembler.receive(&found.frame());
                    (joined.loss, joined.message.map(|message| message.apdu().to_vec()))
                }
                Err(damage) => (reassembler.receive_damage(&damage), None),
            });
            let Some((loss, apdu)) = step else {
                if line.feed_deframer() || line.await_frames(self.deadline(peer), traffic).await? {
                    continue;
                }
                return Ok(());
            };
            if let Some(loss) = loss {
                peer.receiver.reset();
                self.report(peer.address, Err(loss.into())).await;
            }
            if let Some(apdu) = apdu {
                self.handle(peer, &apdu).await;
            }
        }
    }
}
