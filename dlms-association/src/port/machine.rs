//! Joining a link to a server.

use core::fmt;

use dlms_core::Instant;

use super::link::{Step, earliest};
use super::{Link, Output, Packet};
use crate::server::{Buffers, Capabilities, Host, Notification, NotifyError, Server, Standard};

/// A [`Server`] on a [`Link`], with its memory `B`. See [the module](super).
pub struct Port<L, B, C = Standard> {
    link: L,
    server: Server<C>,
    buffer: B,
}

/// The inbox, and what the server is lent.
fn split<'a, C: Capabilities>(
    server: &Server<C>,
    buffer: &'a mut [u8],
) -> (&'a mut [u8], Buffers<'a>) {
    let pdu_size = server.max_pdu_size().into();
    let (inbox, rest) = buffer.split_at_mut_checked(pdu_size).unwrap_or_default();
    let (response, work) = rest.split_at_mut_checked(pdu_size).unwrap_or_default();
    (inbox, Buffers { response, work })
}

impl<L: Link, B: AsMut<[u8]>, C: Capabilities> Port<L, B, C> {
    /// A port whose `buffer` has the size that
    /// [`Config::buffer_len`](crate::server::Config::buffer_len) gives. If it does not hold two
    /// PDUs, the server's PDU size is lowered until it does.
    pub fn new(link: L, mut server: Server<C>, mut buffer: B) -> Self {
        server.limit_pdu_size(buffer.as_mut().len() / 2);
        Self { link, server, buffer }
    }

    /// The link.
    pub const fn link(&self) -> &L {
        &self.link
    }

    /// The link, to change its settings.
    pub const fn link_mut(&mut self) -> &mut L {
        &mut self.link
    }

    /// The server, which knows the open association.
    pub const fn server(&self) -> &Server<C> {
        &self.server
    }

    /// The server, to change its settings or end its association.
    pub const fn server_mut(&mut self) -> &mut Server<C> {
        &mut self.server
    }

    /// Takes bytes from the link, and returns how many. Once [`poll`](Self::poll) has returned
    /// `None` that is at least one, and a whole datagram or packet.
    #[must_use = "the bytes that were not taken must be given again"]
    pub fn receive(&mut self, now: Instant, bytes: &[u8]) -> usize {
        self.link.receive(now, bytes, split(&self.server, self.buffer.as_mut()).0)
    }

    /// Does the work that is due, up to the next output. Call it until it returns `None`: after
    /// each call that changes the port, and at its [`deadline`](Self::deadline).
    pub fn poll(&mut self, now: Instant, host: &mut dyn Host<C::Aes>) -> Option<Output<'_>> {
        self.run(now, host, None)
    }

    /// [`poll`](Self::poll) with a work area that is lent, so that ports of which only one has an
    /// association at a time can share it. The port's own buffer then needs to hold only two PDUs.
    pub fn poll_with(
        &mut self,
        now: Instant,
        host: &mut dyn Host<C::Aes>,
        work: &mut [u8],
    ) -> Option<Output<'_>> {
        self.run(now, host, Some(work))
    }

    fn run(
        &mut self,
        now: Instant,
        host: &mut dyn Host<C::Aes>,
        mut work: Option<&mut [u8]>,
    ) -> Option<Output<'_>> {
        let Self { link, server, buffer } = self;
        server.handle_timeout(now);
        loop {
            if let Some(event) = server.poll_event() {
                return Some(Output::Event(event));
            }
            let (inbox, own) = split(server, buffer.as_mut());
            let buffers = Buffers { work: work.as_deref_mut().unwrap_or(own.work), ..own };
            match link.poll(now, inbox)? {
                Step::Request { client, len } => {
                    let request = inbox.get_mut(..len).unwrap_or_default();
                    link.answer(server.receive(now, host, client, request, buffers));
                }
                Step::TooLong { client } => {
                    link.answer(server.receive_too_long(client, buffers.response))
                }
                Step::Unconfirmed { client, len } => {
                    server.receive_unconfirmed(
                        now,
                        host,
                        client,
                        inbox.get_mut(..len).unwrap_or_default(),
                    );
                }
                Step::Connected { client } if host.policy(client).is_none() => {
                    server.refuse_unknown(client);
                    link.disconnect();
                }
                Step::Connected { .. } => {}
                Step::Sent => {
                    if let Some(len) = server.poll_block(buffers) {
                        link.answer(Some(len));
                    }
                }
                Step::Closed => server.release(),
                Step::Output => break,
            }
        }
        link.output(now, split(server, buffer.as_mut()).1.response)
    }

    /// When to [`poll`](Self::poll) at the latest.
    pub fn deadline(&self) -> Option<Instant> {
        earliest(self.link.deadline(), self.server.deadline())
    }

    /// Ends the association and forgets what was under way, as when the connection has dropped.
    pub fn reset(&mut self) {
        self.link.reset();
        self.server.release();
    }

    /// Writes a notification for `client` in `buffer`, as [`Server::notify`] does, and returns the
    /// packets that carry it. On a shared line, it is for the caller to know when it may send.
    ///
    /// # Errors
    ///
    /// If the client does not take it, or it cannot be protected or carried.
    pub fn notify<'a>(
        &self,
        host: &mut dyn Host<C::Aes>,
        client: u16,
        notification: &Notification<'_>,
        buffer: &'a mut [u8],
    ) -> Result<impl Iterator<Item = Packet<'a>> + use<'a, '_, L, B, C>, NotifyError> {
        let len = self.server.notify(host, client, notification, buffer)?;
        let apdu = buffer.get(..len).unwrap_or_default();
        let packet = move |index| self.link.push(client, apdu, index);
        let first = packet(0).ok_or(NotifyError::Link)?;
        Ok(core::iter::once(first).chain((1..).map_while(packet)))
    }

    /// [`receive`](Self::receive) for a 4-32 packet that was sent to all nodes. It gets
    /// no answer, and only pre-established clients are served so. Other links drop it.
    #[must_use = "a packet that was not taken must be given again"]
    pub fn receive_broadcast(&mut self, packet: &[u8]) -> usize {
        self.link.receive_broadcast(packet, split(&self.server, self.buffer.as_mut()).0)
    }
}

// The buffer is left out: it may hold a password.
impl<L, B, C> fmt::Debug for Port<L, B, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Port").field("server", &self.server).finish_non_exhaustive()
    }
}
