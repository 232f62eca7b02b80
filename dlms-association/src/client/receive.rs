//! Taking an APDU from the meter.

use core::ops::Range;

use dlms_core::apdu::{
    CipherForm, ConfirmedServiceError, ExceptionResponse, GeneralBlock, ServiceError, tag,
};
use dlms_security::Protection;

use super::association::{Due, Phase};
use super::buffer::{put, room};
use super::exchange::Step;
use super::notification::is_notification;
use super::{Buffer, Client, Error, Notification};

/// What an APDU from the meter has brought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// Progress, but nothing to hand over yet.
    Pending,
    /// The association is open. With HLS, the meter has proved itself.
    Opened,
    /// The request is answered: see [`Client::response`].
    Response,
    /// The meter has sent a notification: see [`Client::notification`]. A request goes on.
    Notification,
    /// The association is released.
    Released,
    /// The APDU was dropped for this reason: it is late, repeated, or a notification that cannot
    /// be trusted. A request goes on.
    Ignored(Error),
}

/// Room for the headers and the tag around a response of the largest size.
const OVERHEAD: usize = 64;

impl<B: Buffer> Client<B> {
    /// Takes one APDU from the meter.
    ///
    /// # Errors
    ///
    /// An error ends what was under way. An association that was open stays so, as far as the
    /// client can know.
    pub fn receive(&mut self, apdu: &[u8]) -> Result<Event, Error> {
        self.notification = None;
        let unasked = !self.is_busy() || apdu.first().copied().is_some_and(is_notification);
        let opening = self.phase == Phase::Opening;
        match self.dispatch(apdu) {
            Err(error) if unasked => {
                if !self.is_busy() {
                    self.blocks.reset();
                }
                Ok(Event::Ignored(error))
            }
            Err(error @ Error::Security(dlms_security::Error::Replay { .. })) if !opening => {
                Ok(Event::Ignored(error))
            }
            Err(error) => {
                self.abandon();
                Err(error)
            }
            event => event,
        }
    }

    fn dispatch(&mut self, apdu: &[u8]) -> Result<Event, Error> {
        let first = apdu.first().copied().unwrap_or_default();
        match (first, self.phase) {
            (_, Phase::Closed) => return Err(Error::NotOpen),
            (tag::AARE, Phase::Opening) => return self.handle_aare(apdu),
            (tag::RLRE, Phase::Releasing) => return self.handle_rlre(apdu),
            (tag::EXCEPTION_RESPONSE | tag::CONFIRMED_SERVICE_ERROR, _) => {
                return self.handle_refusal(apdu);
            }
            (tag::AARE | tag::RLRE, _) | (_, Phase::Opening) => {
                return Ok(Event::Ignored(Error::Unexpected(first)));
            }
            _ => {}
        }
        let limit = self.config.max_response_len;
        let bound = limit.saturating_add(OVERHEAD);
        let mut start = self.joined;
        let len = if first == tag::GENERAL_BLOCK_TRANSFER {
            let block = GeneralBlock::parse(apdu)?;
            match self.blocks.receive(&block, &mut self.inbox, start, bound) {
                Ok(Some(len)) => len,
                Ok(None) => return Ok(Event::Pending),
                Err(Error::TooLong { .. }) => return Err(Error::TooLong { limit }),
                Err(error) => return Err(error),
            }
        } else if apdu.len() > bound {
            return Err(Error::TooLong { limit });
        } else {
            start += self.blocks.joined();
            put(&mut self.inbox, start, apdu)?.len()
        };
        self.handle_xdlms(start..start + len)
    }

    /// Takes the APDU at `range` in the inbox.
    fn handle_xdlms(&mut self, mut range: Range<usize>) -> Result<Event, Error> {
        let bytes = &mut room(&mut self.inbox, range.end)?[range.start..];
        let mut dedicated = false;
        if bytes.first().copied().and_then(CipherForm::from_tag).is_some() {
            let plain;
            (plain, dedicated) = self.ciphering.open(&self.config, bytes)?;
            range = range.start + plain.start..range.start + plain.end;
        } else if self.config.protection.is_some() {
            return Err(Error::Unprotected);
        }
        let plain = &self.inbox.as_ref()[range.clone()];
        match plain.first().copied().unwrap_or_default() {
            tag::EVENT_NOTIFICATION | tag::DATA_NOTIFICATION => {
                let protection = self.config.protection;
                let authenticated = protection.is_some_and(Protection::is_authenticated);
                let sender = protection.and(self.ciphering.server_title);
                Ok(match Notification::parse(plain, sender, authenticated) {
                    Err(error) => Event::Ignored(error),
                    Ok(_) if self.phase == Phase::Authenticating => Event::Ignored(Error::NotOpen),
                    Ok(_) => {
                        self.notification = Some((range, sender, authenticated));
                        Event::Notification
                    }
                })
            }
            tag::EXCEPTION_RESPONSE | tag::CONFIRMED_SERVICE_ERROR => {
                let mut copy = [0; 8];
                let copy = copy.get_mut(..plain.len()).ok_or(Error::Unexpected(plain[0]))?;
                copy.copy_from_slice(plain);
                self.handle_refusal(copy)
            }
            tag::GET_RESPONSE | tag::SET_RESPONSE | tag::ACTION_RESPONSE => {
                // Under the global key, a response could be a recording of another association.
                if self.phase == Phase::Open && self.ciphering.dedicated.is_some() && !dedicated {
                    use dlms_security::KeyKind::{Dedicated, Unicast};
                    let wrong = dlms_security::Error::KeyKind { needed: Dedicated, given: Unicast };
                    return Ok(Event::Ignored(wrong.into()));
                }
                self.handle_response(range)
            }
            // An echo of our own request is one of these.
            other => Ok(Event::Ignored(Error::Unexpected(other))),
        }
    }

    fn handle_response(&mut self, range: Range<usize>) -> Result<Event, Error> {
        let Some(exchange) = self.exchange.as_mut().filter(|_| self.due.is_none()) else {
            return Ok(Event::Ignored(Error::Unpaired));
        };
        let inbox = room(&mut self.inbox, range.end)?;
        let (header, data, last) = match exchange.step(&inbox[range.clone()])? {
            Step::Unpaired => return Ok(Event::Ignored(Error::Unpaired)),
            Step::SendBlock => {
                self.blocks.reset();
                self.due = Some(Due::Request);
                return Ok(Event::Pending);
            }
            Step::Whole => {
                // A refusal in the middle of a read leaves the blocks before it in place.
                self.response_start = self.joined;
                (None, range.clone(), true)
            }
            Step::Block { header, len, last } => {
                self.response_start = 0;
                (
                    Some(header).filter(|_| self.joined == 0 && len > 0),
                    range.end - len..range.end,
                    last,
                )
            }
        };
        self.blocks.reset();
        let limit = self.config.max_response_len;
        if self.joined + data.len() > limit {
            return Err(Error::TooLong { limit });
        }
        if let Some(header) = header {
            header.write(&mut inbox[range.start..]);
            inbox.copy_within(range.start..range.start + header.len(), 0);
            self.joined = header.len();
        }
        inbox.copy_within(data.clone(), self.joined);
        self.joined += data.len();
        if !last {
            self.due = Some(Due::Next);
            return Ok(Event::Pending);
        }
        self.ids.answered(exchange.invoke_id.id());
        self.answered = self.exchange.take().map(|exchange| exchange.layout);
        if self.phase == Phase::Authenticating { self.verify_reply() } else { Ok(Event::Response) }
    }

    /// A refusal has no invoke id and is seldom ciphered, so it can only ever end a request with
    /// an error, or have one repeated that changes nothing.
    fn handle_refusal(&mut self, apdu: &[u8]) -> Result<Event, Error> {
        if let Ok(error) = ConfirmedServiceError::parse(apdu) {
            return Err(Error::Service(error));
        }
        let exception = ExceptionResponse::parse(apdu)?;
        let behind = exception.service == ServiceError::INVOCATION_COUNTER_ERROR;
        let ciphered = self.config.protection.is_some();
        let awaited = self.is_busy() && self.due.is_none();
        if let Some(lowest) = exception.invocation_counter.filter(|_| behind && ciphered && awaited)
        {
            // Some meters name the last counter that they accepted, so that one is skipped too.
            self.ciphering.skip_past(lowest, 0)?;
            self.blocks.reset();
            if !core::mem::replace(&mut self.resynchronised, true) && self.repeat() {
                return Ok(Event::Pending);
            }
        }
        if !ciphered && !self.ids.expects_late_response() {
            // It can belong to no other request, so no response is to come.
            self.exchange = None;
        }
        let clear = behind || exception.service == ServiceError::DECIPHERING_ERROR;
        if ciphered && !clear && matches!(self.phase, Phase::Opening | Phase::Authenticating) {
            return Err(Error::Undeciphered(exception));
        }
        Err(Error::Exception(exception))
    }
}
