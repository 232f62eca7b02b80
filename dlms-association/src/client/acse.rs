//! Opening an association, proving both sides, and releasing it.

use core::ops::Range;

use dlms_core::apdu::{
    Aare, Aarq, ActionOutcome, ActionResult, AssociationResult, CipherForm, Confidential,
    ConfirmedServiceError, Context, InitiateRequest, InitiateResponse, Mechanism, Method,
    ReleaseReason, Rlre, Rlrq,
};
use dlms_core::{Data, Obis, Writer};
use dlms_security::{
    Cipher, CounterStore, DefaultAes, Form, Key, KeyKind, ReplayGuard, Sealer, Secret, SystemTitle,
};
use zeroize::Zeroizing;

use super::association::{Due, Phase};
use super::buffer::room;
use super::{Buffer, Client, Config, Error, Event, Negotiated, Rejection, Request, Response};
use crate::hls::{CHALLENGE_LEN, Handshake};

/// `reply_to_HLS_authentication` of the current association.
const REPLY_TO_CHALLENGE: Method = Method::new(15, Obis::new(0, 0, 40, 0, 0, 255), 1);

/// Room for an initiate APDU in its envelope, with a 256-bit dedicated key.
const INITIATE_ROOM: usize = 96;

#[derive(Default)]
pub(super) struct Challenges {
    sent: [u8; CHALLENGE_LEN],
    received: heapless::Vec<u8, 64>,
    dedicated_key: Option<Key>,
}

impl Challenges {
    fn handshake<'a>(
        &'a self,
        config: &'a Config,
        server: Option<SystemTitle>,
    ) -> Result<Handshake<'a, DefaultAes>, Error> {
        Ok(Handshake {
            mechanism: config.mechanism,
            cipher: config.cipher.as_ref(),
            secret: config.secret.as_ref().map(Secret::expose),
            titles: config.title.zip(server),
            challenges: dlms_security::hls::Challenges::new(&self.sent, &self.received)?,
        })
    }
}

impl<B: Buffer> Client<B> {
    /// Starts opening the association, and abandons whatever was under way. A pre-established one
    /// is open at once.
    ///
    /// `random` fills its argument with new, unpredictable bytes, and returns whether it could. It
    /// is called only for HLS or a dedicated key.
    ///
    /// # Errors
    ///
    /// If `random` fails. The association is then closed, and nothing is sent.
    pub fn open(&mut self, random: impl FnOnce(&mut [u8]) -> bool) -> Result<(), Error> {
        self.abandon();
        self.close();
        self.recycle();
        self.negotiated = self.config.unnegotiated();
        self.resynchronised = false;
        if self.config.pre_established {
            self.phase = Phase::Open;
            return Ok(());
        }
        let mut bytes = Zeroizing::new([0; CHALLENGE_LEN + 32]);
        if (self.config.is_hls() || self.config.dedicated) && !random(&mut *bytes) {
            return Err(Error::NoRandom);
        }
        let (challenge, key) = bytes.split_at(CHALLENGE_LEN);
        self.challenges = Challenges::default();
        self.challenges.sent.copy_from_slice(challenge);
        if let Some(global) = self.config.cipher.as_ref().filter(|_| self.config.dedicated) {
            let key = Key::from_slice(&key[..if global.suite() == 2 { 32 } else { 16 }]).ok();
            self.ciphering.dedicated = key.as_ref().map(|key| {
                let authentication_key = self.config.authentication_key.as_ref();
                (Cipher::new(KeyKind::Dedicated, key, authentication_key), ReplayGuard::new())
            });
            self.challenges.dedicated_key = key;
        }
        (self.phase, self.due) = (Phase::Opening, Some(Due::Aarq));
        Ok(())
    }

    /// Starts releasing the association, and abandons whatever was under way. In a ciphered
    /// context the release is protected. A pre-established association is closed at once.
    pub fn release(&mut self) {
        self.abandon();
        if self.phase == Phase::Open && !self.config.pre_established {
            (self.phase, self.due) = (Phase::Releasing, Some(Due::Rlrq));
        } else {
            self.close();
        }
    }

    /// [`release`](Self::release) under a new global unicast key and authentication key, as a meter
    /// expects once a key transfer has succeeded. The store must from now on be that of the new
    /// key: counters are reserved afresh.
    pub fn release_with_keys(&mut self, encryption_key: &Key, authentication_key: &Key) {
        let cipher = Cipher::new(KeyKind::Unicast, encryption_key, Some(authentication_key));
        self.config.cipher = Some(cipher);
        self.config.authentication_key = Some(authentication_key.clone());
        self.ciphering.drop_reserve(&self.config);
        self.release();
    }

    fn context(&self) -> Context {
        match self.config.protection {
            Some(_) => Context::LOGICAL_NAME_CIPHERED,
            None => Context::LOGICAL_NAME,
        }
    }

    /// Writes the initiate request, under the global key in a ciphered context.
    fn write_initiate<'a>(
        &mut self,
        store: &mut dyn CounterStore,
        buffer: &'a mut [u8; INITIATE_ROOM],
    ) -> Result<Confidential<'a>, Error> {
        let mut request = InitiateRequest::new(self.config.proposal(), self.config.max_pdu_size);
        request.response_allowed = self.config.confirmed;
        let key = self.challenges.dedicated_key.as_ref().filter(|_| self.phase == Phase::Opening);
        request.dedicated_key = key.map(|key| Confidential(key.expose()));
        let mut writer = Writer::new(&mut buffer[Sealer::MAX_HEADROOM..]);
        request.encode(&mut writer);
        let mut apdu = Sealer::MAX_HEADROOM..Sealer::MAX_HEADROOM + writer.finish()?.len();
        if let Some((title, protection)) = self.config.title.zip(self.config.protection) {
            let sealer = Sealer::new(title, Form::ServiceSpecific, protection);
            apdu = self.ciphering.seal(&self.config, sealer, false, store, buffer, apdu)?;
        }
        Ok(Confidential(&buffer[apdu]))
    }

    pub(super) fn write_aarq(
        &mut self,
        store: &mut dyn CounterStore,
    ) -> Result<Range<usize>, Error> {
        let mut initiate = Zeroizing::new([0; INITIATE_ROOM]);
        let mut aarq = Aarq::new(self.context());
        aarq.user_information = Some(self.write_initiate(store, &mut initiate)?);
        let config = &self.config;
        let title = config.title.filter(|_| config.needs_titles());
        aarq.calling.system_title = title.as_ref().map(|title| &title.0[..]);
        aarq.calling.user_id = config.user_id;
        if config.mechanism != Mechanism::NONE {
            aarq.calling.authentication_required = true;
            aarq.calling.mechanism = Some(config.mechanism);
            let password = config.secret.as_ref().filter(|_| !config.is_hls());
            let value = password.map_or(&self.challenges.sent[..], Secret::expose);
            aarq.calling.authentication_value = Some(Confidential(value));
        }
        write(&mut self.outbox, &|writer| aarq.encode(writer))
    }

    pub(super) fn write_rlrq(
        &mut self,
        store: &mut dyn CounterStore,
    ) -> Result<Range<usize>, Error> {
        let mut initiate = [0; INITIATE_ROOM];
        let proof = self.config.protection.map(|_| self.write_initiate(store, &mut initiate));
        let rlrq =
            Rlrq { reason: Some(ReleaseReason::NORMAL), user_information: proof.transpose()? };
        write(&mut self.outbox, &|writer| rlrq.encode(writer))
    }

    /// The plain user information of an AARE or RLRE, and whether it came ciphered.
    fn open_information<'a>(
        &mut self,
        information: &'a [u8],
        buffer: &'a mut [u8; INITIATE_ROOM],
    ) -> Result<(&'a [u8], bool), Error> {
        let first = information.first().copied().unwrap_or_default();
        if CipherForm::from_tag(first).is_none() {
            return Ok((information, false));
        }
        let envelope = buffer.get_mut(..information.len()).ok_or(Error::Unexpected(first))?;
        envelope.copy_from_slice(information);
        let (plain, _) = self.ciphering.open(&self.config, envelope)?;
        Ok((&envelope[plain], true))
    }

    pub(super) fn handle_aare(&mut self, apdu: &[u8]) -> Result<Event, Error> {
        let aare = Aare::parse(apdu)?;
        let title = aare.responding.system_title.and_then(|title| title.try_into().ok());
        self.ciphering.server_title = self.config.server_title.or(title);
        let mut buffer = [0; INITIATE_ROOM];
        let information = aare.user_information.map_or(&[][..], |information| information.0);
        let information = self.open_information(information, &mut buffer);
        let service =
            information.ok().and_then(|(plain, _)| ConfirmedServiceError::parse(plain).ok());
        if aare.result != AssociationResult::ACCEPTED || service.is_some() {
            return Err(Error::Rejected(Rejection {
                transient: aare.result == AssociationResult::REJECTED_TRANSIENT,
                diagnostic: aare.diagnostic,
                service,
                mechanism: self.config.mechanism,
                ciphered: self.config.protection.is_some(),
            }));
        }
        if aare.context != self.context() {
            return Err(Error::Negotiation("in another context than the one proposed"));
        } else if title.is_some() && title != self.ciphering.server_title {
            return Err(dlms_security::Error::WrongSender.into());
        } else if self.config.needs_titles() && self.ciphering.server_title == self.config.title {
            return Err(Error::Reflected);
        }
        let (information, ciphered) = information?;
        if self.config.protection.is_some() && !ciphered {
            return Err(Error::Unprotected);
        }
        let response = InitiateResponse::parse(information)?;
        let ours = self.config.unnegotiated();
        self.negotiated = Negotiated {
            conformance: ours.conformance & response.conformance,
            max_pdu_size: match response.max_pdu_size {
                0 => ours.max_pdu_size,
                size => ours.max_pdu_size.min(size),
            },
        };
        self.challenges.dedicated_key = None;
        if !self.config.is_hls() {
            if aare.responding.mechanism.is_some_and(|mechanism| mechanism > Mechanism::LOW) {
                return Err(Error::Negotiation("demands HLS, which was not proposed"));
            }
            self.phase = Phase::Open;
            return Ok(Event::Opened);
        }
        let Some(Confidential(challenge)) = aare.responding.authentication_value else {
            return Err(Error::Negotiation("sent no HLS challenge, so it cannot prove itself"));
        };
        if self.config.needs_titles() && self.ciphering.server_title.is_none() {
            return Err(Error::NoSystemTitle);
        }
        self.challenges.received = heapless::Vec::from_slice(challenge)
            .map_err(|_| dlms_security::Error::ChallengeLength { length: challenge.len() })?;
        self.challenges.handshake(&self.config, self.ciphering.server_title)?;
        (self.phase, self.due) = (Phase::Authenticating, Some(Due::ChallengeReply));
        Ok(Event::Pending)
    }

    pub(super) fn reply_to_challenge(&mut self, store: &mut dyn CounterStore) -> Result<(), Error> {
        let handshake = self.challenges.handshake(&self.config, self.ciphering.server_title)?;
        let reply = handshake.reply(|| self.ciphering.take(store))?;
        let mut buffer = [0; 2 + 64];
        let mut writer = Writer::new(&mut buffer);
        writer.value(&reply[..]);
        self.load(Request::Action(REPLY_TO_CHALLENGE, Some(Data::parse(writer.finish()?)?)))
    }

    /// Verifies the meter's reply to our challenge, which is in the response.
    pub(super) fn verify_reply(&mut self) -> Result<Event, Error> {
        let Response::Action(ActionOutcome { result: ActionResult::SUCCESS, returned }) =
            self.response()?
        else {
            return Err(Error::ReplyRefused);
        };
        let reply = returned.and_then(Result::ok).and_then(|data| data.decode().ok());
        let handshake = self.challenges.handshake(&self.config, self.ciphering.server_title)?;
        handshake.verify(reply.ok_or(dlms_security::Error::MalformedReply)?)?;
        self.recycle();
        self.phase = Phase::Open;
        Ok(Event::Opened)
    }

    /// Many meters answer a protected release in the clear. That hands nothing over, so it is
    /// accepted.
    pub(super) fn handle_rlre(&mut self, apdu: &[u8]) -> Result<Event, Error> {
        // Servers built on GuruxDLMS.c get its lengths wrong. One with no information would do too.
        let information = Rlre::parse(apdu).ok().and_then(|rlre| rlre.user_information);
        if let Some(Confidential(information)) = information {
            self.open_information(information, &mut [0; INITIATE_ROOM])?;
        }
        self.close();
        Ok(Event::Released)
    }
}

fn write(outbox: &mut impl Buffer, apdu: &dyn Fn(&mut Writer<'_>)) -> Result<Range<usize>, Error> {
    let mut writer = Writer::new(room(outbox, Writer::measure(apdu))?);
    apdu(&mut writer);
    Ok(0..writer.finish()?.len())
}
