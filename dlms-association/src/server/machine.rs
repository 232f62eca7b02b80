//! Which association a request belongs to, and how associations begin and end.

use core::fmt;
use core::marker::PhantomData;

use dlms_core::Instant;
use dlms_core::apdu::{Conformance, GeneralBlock, tag};
use dlms_cosem_objects::{Caller, Policy};
use dlms_hdlc::Buffer;

use super::acse::{self, Offer};
use super::association::{Association, Stage};
use super::envelope::encode;
use super::{
    Capabilities, Config, Event, Host, Notification, NotifyError, Refusal, Release, Standard,
    notify, service,
};
use crate::gbt::Exchange;

const GBT: Conformance = Conformance::GENERAL_BLOCK_TRANSFER;
const BLOCKS: Conformance = GBT
    .union(Conformance::BLOCK_TRANSFER_WITH_GET)
    .union(Conformance::BLOCK_TRANSFER_WITH_SET)
    .union(Conformance::BLOCK_TRANSFER_WITH_ACTION);

/// The memory that a [`Server`] is lent for a call.
pub struct Buffers<'a> {
    pub(crate) response: &'a mut [u8],
    pub(crate) work: &'a mut [u8],
}

impl<'a> Buffers<'a> {
    /// `response` takes the response, at its start, and should have the server's PDU size. `work`
    /// keeps what is under way in blocks, so lend the same one every time; see
    /// [`Config::work_len`].
    pub const fn new(response: &'a mut [u8], work: &'a mut [u8]) -> Self {
        Self { response, work }
    }
}

// The bytes are left out: they may hold a password.
impl fmt::Debug for Buffers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffers").finish_non_exhaustive()
    }
}

/// One logical device's side of one link. See [the module](super).
pub struct Server<C = Standard> {
    config: Config,
    association: Option<Association>,
    /// The general block transfer of the association's last request, if it had one.
    exchange: Option<Exchange>,
    busy: bool,
    last_heard: Instant,
    /// An association can end and another begin on one request.
    events: [Option<Event>; 2],
    capabilities: PhantomData<fn() -> C>,
}

impl Server {
    /// A server with no association.
    pub const fn new(config: Config) -> Self {
        Self::with_capabilities(config)
    }
}

impl<C: Capabilities> Server<C> {
    /// [`Server::new`] for other [`Capabilities`]: `Server::<Mine>::with_capabilities(config)`.
    pub const fn with_capabilities(config: Config) -> Self {
        Self {
            config,
            association: None,
            exchange: None,
            busy: false,
            last_heard: Instant::ZERO,
            events: [None; 2],
            capabilities: PhantomData,
        }
    }

    pub(crate) const fn max_pdu_size(&self) -> u16 {
        self.config.max_pdu_size
    }

    pub(crate) fn limit_pdu_size(&mut self, limit: usize) {
        self.config.max_pdu_size = self.max_pdu_size().min(limit.try_into().unwrap_or(u16::MAX));
    }

    pub(crate) fn refuse_unknown(&mut self, client: u16) {
        self.report(Event::Refused { client, cause: Refusal::UnknownClient });
    }

    /// Replaces the [inactivity timeout](Config::with_inactivity_timeout).
    pub const fn set_inactivity_timeout(&mut self, timeout: core::time::Duration) {
        self.config.inactivity_timeout = timeout;
    }

    /// The open association. One that is pre-established or has not finished HLS does not count.
    pub fn caller(&self) -> Option<&Caller> {
        self.association.as_ref().filter(|open| open.is_open()).map(|open| &open.caller)
    }

    /// While busy, the server opens no association and serves no pre-established client. A meter
    /// sets it while another of its ports is in use.
    pub const fn set_busy(&mut self, busy: bool) {
        self.busy = busy;
    }

    /// Ends the association, as when its link has closed.
    pub fn release(&mut self) {
        self.end(Release::Closed);
    }

    /// Takes one APDU from `client`, which is deciphered in place. Returns the length of the
    /// response, if there is one; [`poll_block`](Self::poll_block) may have more.
    #[inline(never)]
    pub fn receive(
        &mut self,
        now: Instant,
        host: &mut dyn Host<C::Aes>,
        client: u16,
        request: &mut [u8],
        buffers: Buffers<'_>,
    ) -> Option<usize> {
        self.handle_timeout(now);
        host.advance(now);
        let Buffers { response, work } = buffers;
        let service = request.first().copied();
        let served = match service {
            _ if request.len() > self.config.max_pdu_size.into() => Err(Refusal::TooLong),
            Some(tag::AARQ) => self.associate(host, client, request, response),
            Some(tag::RLRQ) => self.dissociate(host, client, request, response),
            _ => self.serve(host, client, request, response, work),
        };
        let len = served.inspect(|_| self.heard(now, client)).or_else(|cause| {
            self.report(Event::Refused { client, cause });
            encode(response, &|writer| match service {
                Some(tag::AARQ) => acse::reject(request, cause, writer),
                Some(tag::RLRQ) => acse::refuse_release(cause, writer),
                _ => cause.exception().encode(writer),
            })
        });
        len.ok().filter(|&len| len > 0)
    }

    /// Answers a request that the link dropped because it exceeds the PDU size.
    pub fn receive_too_long(&mut self, client: u16, response: &mut [u8]) -> Option<usize> {
        self.report(Event::Refused { client, cause: Refusal::TooLong });
        encode(response, &|writer| Refusal::TooLong.exception().encode(writer)).ok()
    }

    /// Takes an APDU that cannot be answered: one sent to all stations, or in an HDLC UI frame.
    /// Only pre-established clients are served so, unless
    /// [`Config::with_associated_broadcasts`] says otherwise.
    pub fn receive_unconfirmed(
        &mut self,
        now: Instant,
        host: &mut dyn Host<C::Aes>,
        client: u16,
        request: &mut [u8],
    ) {
        if !C::PRE_ESTABLISHED {
            return self.report(Event::Refused { client, cause: Refusal::NotAssociated });
        }
        self.handle_timeout(now);
        host.advance(now);
        // Room for the results of a list, which nobody reads.
        let unsent = &mut [0; 128];
        let served = self.policy(host, client).and_then(|policy| {
            if policy.pre_established {
                let association = &mut self.pre_established(client, &policy, BLOCKS);
                return service::serve::<C>(
                    host,
                    association,
                    &policy,
                    request,
                    &mut [],
                    unsent,
                    true,
                );
            }
            let is_served = |open: &&mut Association| {
                self.config.associated_broadcasts && open.is_open() && open.caller.client == client
            };
            let open = self.association.as_mut().filter(is_served).ok_or(Refusal::NotAssociated)?;
            // What the association has under way in blocks goes on afterwards.
            let transfer = open.transfer.take();
            let served = service::serve::<C>(host, open, &policy, request, &mut [], unsent, true);
            open.transfer = transfer;
            served.inspect(|_| self.last_heard = now)
        });
        if let Err(cause) = served {
            self.report(Event::Refused { client, cause });
        }
    }

    /// Writes the next block of a window of general block transfer, and returns its length. After
    /// a response has been sent, call it until it returns `None`.
    pub fn poll_block(&mut self, buffers: Buffers<'_>) -> Option<usize> {
        if !C::SERVICES.contains(GBT) {
            return None;
        }
        let [.., outgoing] = self.areas(buffers.work);
        let block = self.exchange.as_mut()?.poll(outgoing)?;
        encode(buffers.response, &|writer| block.encode(writer)).ok()
    }

    /// Writes a notification for `client` at the start of `buffer`, and returns its length.
    ///
    /// It has the protection that the client's requests must have, under the global key. If the
    /// client has an association, what was negotiated holds.
    ///
    /// # Errors
    ///
    /// If the client does not take it, or it cannot be protected or does not fit.
    pub fn notify(
        &self,
        host: &mut dyn Host<C::Aes>,
        client: u16,
        notification: &Notification<'_>,
        buffer: &mut [u8],
    ) -> Result<usize, NotifyError> {
        let policy = host.policy(client).ok_or(NotifyError::UnknownClient)?;
        let unassociated = Association::pre_established(client, &policy, C::SERVICES, u16::MAX);
        let open =
            self.association.as_ref().filter(|open| open.is_open() && open.caller.client == client);
        let association = open.unwrap_or(&unassociated);
        notify::write(host, &association.caller, association.minimum(&policy), notification, buffer)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout).
    pub fn deadline(&self) -> Option<Instant> {
        let timeout = self.config.inactivity_timeout;
        (self.association.is_some() && !timeout.is_zero()).then(|| self.last_heard + timeout)
    }

    /// Ends an association whose client has been silent for too long.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.deadline().is_some_and(|deadline| now >= deadline) {
            self.end(Release::Inactivity);
        }
    }

    /// The next event. Take them all after each call: only the last two are kept.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.iter_mut().find_map(Option::take)
    }

    fn report(&mut self, event: Event) {
        self.events = [self.events[1].or(self.events[0]), Some(event)];
    }

    fn heard(&mut self, now: Instant, client: u16) {
        if self.association.as_ref().is_some_and(|open| open.caller.client == client) {
            self.last_heard = now;
        }
    }

    fn end(&mut self, cause: Release) {
        if let Some(&Caller { client, .. }) = self.caller() {
            self.report(Event::Released { client, cause });
        }
        (self.association, self.exchange) = (None, None);
    }

    fn services(&self) -> Conformance {
        let services = C::SERVICES & Policy::ALL_SERVICES;
        if self.config.window > 0 { services } else { services - GBT }
    }

    /// The parts of the work area: for the services' own blocks, and for a request and a response
    /// in general blocks.
    fn areas<'a>(&self, work: &'a mut [u8]) -> [&'a mut [u8]; 3] {
        let third = if self.services().contains(GBT) { work.len() / 3 } else { 0 };
        let (incoming, rest) = work.split_at_mut_checked(third).unwrap_or_default();
        let (outgoing, held) = rest.split_at_mut_checked(third).unwrap_or_default();
        [held, incoming, outgoing]
    }

    fn pre_established(&self, client: u16, policy: &Policy, without: Conformance) -> Association {
        Association::pre_established(
            client,
            policy,
            self.services() - without,
            self.config.max_pdu_size,
        )
    }

    /// The association in place is kept until the AARQ has passed every check, so a stranger's
    /// attempt does not end it.
    #[inline(never)]
    fn associate(
        &mut self,
        host: &mut dyn Host<C::Aes>,
        client: u16,
        request: &[u8],
        response: &mut [u8],
    ) -> Result<usize, Refusal> {
        let taken = |open: &Association| open.caller.client != client && !open.gives_way();
        if self.busy || self.association.as_ref().is_some_and(taken) {
            return Err(Refusal::Busy);
        }
        let offer = Offer { services: self.services(), pdu_size: self.config.max_pdu_size };
        let mut association = Association::new(Caller::new(client), Stage::Open);
        let len = acse::accept(host, &mut association, offer, request, response)?;
        self.end(Release::Replaced);
        if self.association.insert(association).is_open() {
            self.report(Event::Associated { client });
        }
        Ok(len)
    }

    #[inline(never)]
    fn dissociate(
        &mut self,
        host: &mut dyn Host<C::Aes>,
        client: u16,
        request: &[u8],
        response: &mut [u8],
    ) -> Result<usize, Refusal> {
        let policy = self.policy(host, client)?;
        let association = self.association.as_mut().filter(|open| open.caller.client == client);
        let association = association.filter(|open| !open.is_pre_established());
        let len = acse::release(
            host,
            association.ok_or(Refusal::NotAssociated)?,
            &policy,
            request,
            response,
        )?;
        self.end(Release::Requested);
        Ok(len)
    }

    /// The client's policy as it is now. An association that it no longer allows ends.
    fn policy(&mut self, host: &dyn Host<C::Aes>, client: u16) -> Result<Policy, Refusal> {
        let policy = host.policy(client);
        let outdated = self.association.as_ref().is_some_and(|open| {
            let fits = |policy: &Policy| {
                policy.pre_established == open.is_pre_established()
                    && (policy.pre_established || policy.mechanism == open.caller.mechanism)
                    && policy
                        .client_title
                        .is_none_or(|title| open.caller.system_title == Some(title))
            };
            open.caller.client == client && !policy.as_ref().is_some_and(fits)
        });
        if outdated {
            self.end(Release::Policy);
        }
        policy.ok_or(Refusal::UnknownClient)
    }

    #[inline(never)]
    fn serve(
        &mut self,
        host: &mut dyn Host<C::Aes>,
        client: u16,
        request: &mut [u8],
        response: &mut [u8],
        work: &mut [u8],
    ) -> Result<usize, Refusal> {
        let policy = self.policy(host, client)?;
        let is_own = self.association.as_ref().is_some_and(|open| open.caller.client == client);
        if C::PRE_ESTABLISHED && policy.pre_established {
            if self.busy {
                return Err(Refusal::Busy);
            }
            // The work area is another client's, so this one is served without it.
            if self.association.as_ref().is_some_and(|open| !open.is_pre_established()) {
                let mut association = self.pre_established(client, &policy, BLOCKS);
                let len = response.len().min(self.config.max_pdu_size.into());
                let out = response.get_mut(..len).unwrap_or_default();
                return service::serve::<C>(
                    host,
                    &mut association,
                    &policy,
                    request,
                    &mut [],
                    out,
                    false,
                );
            }
            let fresh = self.pre_established(client, &policy, Conformance::NONE);
            match &mut self.association {
                Some(association) if is_own => association.caller = fresh.caller,
                _ => (self.association, self.exchange) = (Some(fresh), None),
            }
        } else if !is_own {
            return Err(Refusal::NotAssociated);
        }

        let was_open = self.caller().is_some();
        let served = self.serve_own(host, &policy, request, response, work);
        match self.association.as_ref().map(|open| &open.stage) {
            Some(Stage::Open) if !was_open => self.report(Event::Associated { client }),
            Some(&Stage::Failed(error)) => {
                self.report(Event::Refused { client, cause: Refusal::Authentication(error) });
                self.end(Release::Closed);
            }
            _ => {}
        }
        served
    }

    /// Serves a request of the association in place, through general block transfer where needed.
    fn serve_own<'a>(
        &mut self,
        host: &mut dyn Host<C::Aes>,
        policy: &Policy,
        mut request: &'a mut [u8],
        response: &mut [u8],
        work: &'a mut [u8],
    ) -> Result<usize, Refusal> {
        let [held, incoming, outgoing] = self.areas(work);
        let association = self.association.as_mut().ok_or(Refusal::NotAssociated)?;
        let pdu_size = response.len().min(association.caller.max_send_pdu_size.into());
        let response = response.get_mut(..pdu_size).unwrap_or_default();
        let negotiated = C::SERVICES.contains(GBT) && association.caller.conformance.contains(GBT);
        let in_blocks = request.first() == Some(&tag::GENERAL_BLOCK_TRANSFER);
        if !negotiated || !in_blocks && outgoing.len() <= pdu_size {
            if in_blocks {
                return Err(Refusal::NotNegotiated);
            }
            self.exchange = None;
            return service::serve::<C>(host, association, policy, request, held, response, false);
        }

        let mut exchange = Exchange::new(self.config.window, true);
        let mut whole = true;
        if in_blocks {
            let block = GeneralBlock::parse(request)?;
            // Some clients still acknowledge the last response in the first block of a request.
            let starts = block.number == 1 && !block.data.is_empty();
            exchange = self.exchange.take().filter(|_| !starts).unwrap_or(exchange);
            let joined =
                exchange.receive(&block, &mut |offset, bytes| incoming.write_at(offset, bytes));
            let len = joined.map_err(|_| Refusal::TooLong)?;
            whole = len.is_some();
            request = incoming.get_mut(..len.unwrap_or(0)).unwrap_or_default();
        }
        if whole {
            self.exchange = None;
            let len =
                service::serve::<C>(host, association, policy, request, held, outgoing, false)?;
            if len == 0 || !in_blocks && len <= pdu_size {
                let fits = response.write_at(0, outgoing.get(..len).unwrap_or_default());
                return if fits { Ok(len) } else { Err(Refusal::TooLong) };
            }
            exchange.send(len, pdu_size).map_err(|_| Refusal::TooLong)?;
        }
        let block = self.exchange.insert(exchange).poll(outgoing);
        block.map_or(Ok(0), |block| encode(response, &|writer| block.encode(writer)))
    }
}

impl<C> fmt::Debug for Server<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let caller = self.association.as_ref().map(|association| &association.caller);
        f.debug_struct("Server")
            .field("config", &self.config)
            .field("caller", &caller)
            .finish_non_exhaustive()
    }
}
