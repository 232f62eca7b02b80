//! The client's state, and what its caller can start.

use core::fmt;
use core::ops::Range;

use dlms_core::Writer;
use dlms_core::apdu::{Conformance, InvokeId, tag};
use dlms_security::{CounterStore, Form, Sealer, SystemTitle};

use super::acse::Challenges;
use super::buffer::room;
use super::ciphering::Ciphering;
use super::exchange::Exchange;
use super::general_blocks::GeneralBlocks;
use super::invoke_ids::InvokeIds;
use super::request::{HEADER, Layout, Service};
use super::{Buffer, Config, Error, Notification, Request, Response};

/// What an association allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Negotiated {
    /// The services that both sides have.
    pub conformance: Conformance,
    /// The longest APDU that the meter is sent.
    pub max_pdu_size: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    Closed,
    Opening,
    Authenticating,
    Open,
    Releasing,
}

/// The APDU to send next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Due {
    Aarq,
    ChallengeReply,
    /// The whole request or its next block.
    Request,
    /// The request for the response's next block.
    Next,
    Rlrq,
}

/// The client's side of an association. See [the module](super).
pub struct Client<B> {
    pub(super) config: Config,
    pub(super) ciphering: Ciphering,
    pub(super) challenges: Challenges,
    pub(super) negotiated: Negotiated,
    pub(super) phase: Phase,
    pub(super) due: Option<Due>,
    pub(super) ids: InvokeIds,
    pub(super) exchange: Option<Exchange>,
    pub(super) blocks: GeneralBlocks,
    /// Whether the meter has already refused the counter of this request once.
    pub(super) resynchronised: bool,
    /// The plain request, then the APDU that is being sent, then its general block.
    pub(super) outbox: B,
    /// The response so far, then the general blocks so far, then the APDU that has just come.
    pub(super) inbox: B,
    pub(super) joined: usize,
    /// Where the response starts: behind the blocks, if it is the refusal that ends them.
    pub(super) response_start: usize,
    /// The request that `inbox[response_start..joined]` is the whole response to.
    pub(super) answered: Option<Layout>,
    pub(super) notification: Option<(Range<usize>, Option<SystemTitle>, bool)>,
}

impl<B: Buffer> Client<B> {
    /// A client with no association yet.
    ///
    /// `outbox` needs room for the largest request and one PDU, or for twice a request that goes
    /// in general blocks. `inbox` needs room for the largest response and one PDU.
    ///
    /// # Errors
    ///
    /// If the settings do not go together.
    pub fn new(config: Config, outbox: B, inbox: B) -> Result<Self, Error> {
        config.check()?;
        Ok(Self {
            ciphering: Ciphering::new(&config),
            challenges: Challenges::default(),
            negotiated: config.unnegotiated(),
            phase: Phase::Closed,
            due: None,
            ids: InvokeIds::default(),
            exchange: None,
            blocks: GeneralBlocks::new(config.window),
            resynchronised: false,
            outbox,
            inbox,
            joined: 0,
            response_start: 0,
            answered: None,
            notification: None,
            config,
        })
    }

    /// Starts a request, and abandons any other. Nothing of a request that is refused here is sent.
    ///
    /// # Errors
    ///
    /// If the association is not open or lacks the service, or the request fits neither the
    /// outbox nor the meter's PDU.
    pub fn request(&mut self, request: Request<'_>) -> Result<(), Error> {
        if self.phase != Phase::Open {
            return Err(Error::NotOpen);
        }
        self.abandon();
        self.recycle();
        let missing = request.needs() - self.negotiated.conformance;
        if missing != Conformance::NONE {
            return Err(Error::NotNegotiated(missing));
        }
        self.load(request)
    }

    /// Encodes a request into the outbox, and starts it.
    pub(super) fn load(&mut self, request: Request<'_>) -> Result<(), Error> {
        let layout = request.layout();
        let general = self.config.confirmed && self.offers(Conformance::GENERAL_BLOCK_TRANSFER);
        if layout.len() > self.capacity() && !self.goes_in_blocks(&layout) && !general {
            let len = self.sealer().map_or(layout.len(), |sealer| sealer.sealed_len(layout.len()));
            return Err(Error::RequestTooLong { len, limit: self.negotiated.max_pdu_size.into() });
        }
        let mut writer = Writer::new(room(&mut self.outbox, layout.len())?);
        request.encode(&mut writer);
        writer.check()?;
        self.resynchronised = false;
        self.begin(layout)
    }

    /// Starts the request in the outbox under a new invoke id.
    pub(super) fn begin(&mut self, layout: Layout) -> Result<(), Error> {
        let id = self.ids.take().ok_or(Error::Unanswered)?;
        let invoke_id =
            InvokeId::new(id).with_confirmed(self.config.confirmed).with_high_priority(true);
        room(&mut self.outbox, HEADER)?[HEADER - 1] = invoke_id.0;
        self.exchange = Some(Exchange::new(layout, invoke_id));
        (self.due, self.joined, self.response_start) = (Some(Due::Request), 0, 0);
        Ok(())
    }

    /// Gives up what is under way, as after a timeout. A response that still comes is ignored. An
    /// association that was being opened or released is closed.
    pub fn abandon(&mut self) {
        if let Some(exchange) = self.exchange.take().filter(|exchange| exchange.started) {
            self.ids.abandoned(exchange.invoke_id.id());
        }
        self.due = None;
        self.blocks.reset();
        if self.phase != Phase::Open {
            self.close();
        }
    }

    pub(super) fn close(&mut self) {
        (self.phase, self.due, self.ciphering.dedicated) = (Phase::Closed, None, None);
    }

    /// After silence on a link that loses messages, sends again what is safe to: an AARQ, a read,
    /// or the state of a general block transfer. Returns whether it did. A SET or an ACTION is
    /// never repeated, since the meter may have carried it out.
    pub fn repeat(&mut self) -> bool {
        match &self.exchange {
            _ if !self.can_repeat() => return false,
            None => self.due = Some(Due::Aarq),
            Some(_) if self.blocks.is_under_way() => self.blocks.retry(),
            Some(exchange) => {
                let layout = exchange.layout.clone();
                self.abandon();
                return self.begin(layout).is_ok();
            }
        }
        true
    }

    /// Whether [`repeat`](Self::repeat) has something safe to send.
    fn can_repeat(&self) -> bool {
        self.exchange.as_ref().map_or(self.phase == Phase::Opening, |exchange| {
            exchange.layout.service == Service::Get || self.blocks.is_under_way()
        })
    }

    /// Whether it is our turn, so that `poll_transmit` has an APDU.
    pub fn wants_to_transmit(&self) -> bool {
        self.due.is_some() || self.blocks.peek(self.outbox.as_ref()).is_some()
    }

    /// How many bytes of the response have arrived.
    pub const fn received_len(&self) -> usize {
        self.joined + self.blocks.joined()
    }

    /// Skips the counters up to `last`, which the meter's counter object holds.
    ///
    /// # Errors
    ///
    /// If the jump is above the limit, or the store cannot be read.
    pub fn skip_counter(&mut self, last: u32, store: &mut dyn CounterStore) -> Result<(), Error> {
        let mark = store.reserve(0, 0).map_err(dlms_security::Error::Store)?.start;
        self.ciphering.skip_past(last, mark)
    }

    /// Whether requests can be made.
    pub fn is_open(&self) -> bool {
        self.phase == Phase::Open
    }

    /// Whether something is under way. Once `poll_transmit` has no more, the meter is awaited.
    pub fn is_busy(&self) -> bool {
        self.exchange.is_some() || !matches!(self.phase, Phase::Open | Phase::Closed)
    }

    /// What the association allows, once it is open.
    pub const fn negotiated(&self) -> Negotiated {
        self.negotiated
    }

    /// The meter's system title, if it has given one.
    pub const fn server_title(&self) -> Option<SystemTitle> {
        self.ciphering.server_title
    }

    /// The meter's last counter under the global key.
    pub fn server_counter(&self) -> Option<u32> {
        self.ciphering.server_counter()
    }

    /// The longest plain request that fits one PDU.
    pub fn capacity(&self) -> usize {
        let size = self.negotiated.max_pdu_size.into();
        self.sealer().map_or(size, |sealer| sealer.capacity(size))
    }

    /// The response that [`Event::Response`](super::Event::Response) announced, until the next
    /// request.
    ///
    /// # Errors
    ///
    /// If there is none, if its blocks join to something malformed, or if it does not have the
    /// shape of the request.
    pub fn response(&self) -> Result<Response<'_>, Error> {
        let layout = self.answered.as_ref().ok_or(Error::Unpaired)?;
        let bytes = self.inbox.as_ref().get(self.response_start..self.joined);
        Response::parse(layout, bytes.unwrap_or_default())
    }

    /// What has arrived of the value of the last [`Request::Get`], unchecked, also after the read
    /// has failed. The rows of a profile that came whole can be saved from it.
    pub fn value_so_far(&self) -> &[u8] {
        let end = if self.response_start > 0 { self.response_start } else { self.joined };
        match self.inbox.as_ref().get(..end) {
            Some([tag::GET_RESPONSE, 1, _, 0, value @ ..]) => value,
            _ => &[],
        }
    }

    /// The notification that [`Event::Notification`](super::Event::Notification) announced, until
    /// the next APDU is handled or the next request is made.
    pub fn notification(&self) -> Option<Notification<'_>> {
        let (range, sender, authenticated) = self.notification.clone()?;
        Notification::parse(self.inbox.as_ref().get(range)?, sender, authenticated).ok()
    }

    /// Forgets the last response, so that buffers that have grown for it shrink again.
    pub fn recycle(&mut self) {
        if self.exchange.is_none() && self.blocks.joined() == 0 {
            (self.joined, self.response_start) = (0, 0);
            (self.answered, self.notification) = (None, None);
            self.inbox.recycle();
            self.outbox.recycle();
        }
    }

    pub(super) fn offers(&self, services: Conformance) -> bool {
        self.negotiated.conformance.contains(services)
    }

    /// Whether a request that is too long for one PDU can go in the blocks of its service.
    pub(super) fn goes_in_blocks(&self, layout: &Layout) -> bool {
        self.config.confirmed
            && self.offers(layout.service.block_transfer())
            && layout.block(1, None, self.capacity()).is_some()
    }

    pub(super) fn sealer(&self) -> Option<Sealer> {
        let general = self.offers(Conformance::GENERAL_PROTECTION);
        let form = if general { self.config.form } else { Form::ServiceSpecific };
        Some(Sealer::new(self.config.title?, form, self.config.protection?))
    }
}

/// The buffers are left out: they may hold a password or a key.
impl<B> fmt::Debug for Client<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("phase", &self.phase)
            .field("negotiated", &self.negotiated)
            .field("exchange", &self.exchange)
            .finish_non_exhaustive()
    }
}
