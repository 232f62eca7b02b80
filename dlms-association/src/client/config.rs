//! What a client proposes, and what it accepts.

use dlms_core::apdu::{Conformance, GeneralBlock, Mechanism};
use dlms_security::{Cipher, Form, Key, KeyKind, Protection, Secret, SystemTitle};

use super::{Error, Negotiated};
use crate::hls;

/// The settings of a [`Client`](super::Client). `Debug` shows no secret.
#[derive(Clone, Debug)]
pub struct Config {
    pub(super) mechanism: Mechanism,
    pub(super) secret: Option<Secret>,
    pub(super) cipher: Option<Cipher>,
    pub(super) authentication_key: Option<Key>,
    pub(super) title: Option<SystemTitle>,
    pub(super) server_title: Option<SystemTitle>,
    pub(super) server_counter: Option<u32>,
    pub(super) protection: Option<Protection>,
    pub(super) form: Form,
    pub(super) dedicated: bool,
    pub(super) conformance: Conformance,
    pub(super) max_pdu_size: u16,
    pub(super) window: u8,
    pub(super) pre_established: bool,
    pub(super) confirmed: bool,
    pub(super) user_id: Option<u8>,
    pub(super) max_response_len: usize,
    pub(super) max_counter_jump: u32,
    pub(super) counter_batch: u32,
}

impl Config {
    /// The services proposed by default: all that the client has but general block transfer and
    /// general protection, which their own settings add.
    pub const CONFORMANCE: Conformance = Conformance::GET
        .union(Conformance::SET)
        .union(Conformance::ACTION)
        .union(Conformance::SELECTIVE_ACCESS)
        .union(Conformance::MULTIPLE_REFERENCES)
        .union(Conformance::BLOCK_TRANSFER_WITH_GET)
        .union(Conformance::BLOCK_TRANSFER_WITH_SET)
        .union(Conformance::BLOCK_TRANSFER_WITH_ACTION)
        .union(Conformance::ATTRIBUTE_0_WITH_GET)
        .union(Conformance::ATTRIBUTE_0_WITH_SET)
        .union(Conformance::EVENT_NOTIFICATION)
        .union(Conformance::DATA_NOTIFICATION);

    /// An association with no security.
    pub const fn new() -> Self {
        Self {
            mechanism: Mechanism::NONE,
            secret: None,
            cipher: None,
            authentication_key: None,
            title: None,
            server_title: None,
            server_counter: None,
            protection: None,
            form: Form::ServiceSpecific,
            dedicated: false,
            conformance: Self::CONFORMANCE,
            max_pdu_size: u16::MAX,
            window: 0,
            pre_established: false,
            confirmed: true,
            user_id: None,
            max_response_len: 16 << 20,
            max_counter_jump: 1 << 20,
            counter_batch: 128,
        }
    }

    /// Sets the password (LLS), or the secret of HLS with MD5, SHA-1 or SHA-256. The mechanism
    /// becomes LLS unless one was chosen.
    #[must_use]
    pub fn with_password(mut self, secret: Secret) -> Self {
        if self.mechanism == Mechanism::NONE {
            self.mechanism = Mechanism::LOW;
        }
        self.secret = Some(secret);
        self
    }

    /// Sets how the two sides prove themselves. [`Mechanism::HIGH_GMAC`] needs the keys.
    #[must_use]
    pub const fn with_mechanism(mut self, mechanism: Mechanism) -> Self {
        self.mechanism = mechanism;
        self
    }

    /// Sets the keys, and has every message authenticated and
    /// encrypted. `kind` is [`KeyKind::Unicast`] or [`KeyKind::Broadcast`].
    #[must_use]
    pub fn with_keys(
        mut self,
        kind: KeyKind,
        encryption_key: &Key,
        authentication_key: Option<&Key>,
    ) -> Self {
        self.cipher = Some(Cipher::new(kind, encryption_key, authentication_key));
        self.authentication_key = authentication_key.cloned();
        self.protection = Some(Protection::AuthenticatedEncrypted);
        self
    }

    /// Sets the client's system title, which ciphering and HLS mechanisms 5 and 6 need.
    #[must_use]
    pub const fn with_system_title(mut self, title: SystemTitle) -> Self {
        self.title = Some(title);
        self
    }

    /// After [`with_keys`](Self::with_keys), sets the protection of requests, which is also the
    /// least accepted in responses. With none, the keys serve HLS-GMAC alone.
    #[must_use]
    pub const fn with_protection(mut self, protection: Option<Protection>) -> Self {
        self.protection = protection;
        self
    }

    /// Sets the form of ciphered requests. The general one is used if the meter agrees to it.
    #[must_use]
    pub const fn with_form(mut self, form: Form) -> Self {
        self.form = form;
        self
    }

    /// Ciphers requests with a random key that lasts for one association.
    #[must_use]
    pub const fn with_dedicated_key(mut self) -> Self {
        self.dedicated = true;
        self
    }

    /// Accepts only a meter with this system title. A pre-established association needs it, unless
    /// the meter answers in the general form.
    #[must_use]
    pub const fn with_server_title(mut self, title: SystemTitle) -> Self {
        self.server_title = Some(title);
        self
    }

    /// Refuses the meter's counters up to `last`, a saved
    /// [`server_counter`](super::Client::server_counter). Without HLS or a dedicated key, only
    /// this tells a recording of an earlier association from the meter.
    #[must_use]
    pub const fn with_server_counter(mut self, last: u32) -> Self {
        self.server_counter = Some(last);
        self
    }

    /// Sets the services proposed, or those of a pre-established association.
    #[must_use]
    pub const fn with_conformance(mut self, conformance: Conformance) -> Self {
        self.conformance = conformance;
        self
    }

    /// Sets the longest APDU that either side may send: 65,535 bytes by default.
    #[must_use]
    pub const fn with_max_pdu_size(mut self, size: u16) -> Self {
        self.max_pdu_size = size;
        self
    }

    /// Proposes general block transfer, receiving up to `window` blocks in a row (at most 63).
    #[must_use]
    pub fn with_general_block_transfer(mut self, window: u8) -> Self {
        self.window = window.clamp(1, GeneralBlock::MAX_WINDOW);
        self
    }

    /// Makes the association pre-established: it is neither opened nor released on the wire.
    #[must_use]
    pub const fn pre_established(mut self) -> Self {
        self.pre_established = true;
        self
    }

    /// Makes the association unconfirmed, as a broadcast one is: it has SET and ACTION only, and
    /// nothing is answered.
    #[must_use]
    pub const fn unconfirmed(mut self) -> Self {
        self.confirmed = false;
        self
    }

    /// Names the user, for a meter that keeps a list of them.
    #[must_use]
    pub const fn with_user_id(mut self, id: u8) -> Self {
        self.user_id = Some(id);
        self
    }

    /// Sets the size of the largest response, its blocks joined: 16 MiB by default. A year of
    /// quarter-hours in six channels has 1.7 MB.
    #[must_use]
    pub const fn with_max_response_len(mut self, len: usize) -> Self {
        self.max_response_len = len;
        self
    }

    /// Sets how far, in all, reports that nothing vouches for may move the invocation counter of
    /// one client: 2²⁰ by default. A forged report near 2³² would otherwise use up the key.
    #[must_use]
    pub const fn with_max_counter_jump(mut self, jump: u32) -> Self {
        self.max_counter_jump = jump;
        self
    }

    /// Sets how many counter values are reserved with one write to the store: 128 by default.
    #[must_use]
    pub const fn with_counter_batch(mut self, batch: u32) -> Self {
        self.counter_batch = batch;
        self
    }

    pub(super) fn proposal(&self) -> Conformance {
        let mut proposal = self.conformance;
        if self.window > 0 {
            proposal = proposal | Conformance::GENERAL_BLOCK_TRANSFER;
        }
        if self.form == Form::General && self.protection.is_some() {
            proposal = proposal | Conformance::GENERAL_PROTECTION;
        }
        proposal
    }

    /// What holds where the meter has no say.
    pub(super) fn unnegotiated(&self) -> Negotiated {
        let unanswerable = if self.confirmed { Conformance::NONE } else { Conformance::GET };
        let max_pdu_size = if self.max_pdu_size == 0 { u16::MAX } else { self.max_pdu_size };
        Negotiated { conformance: self.proposal() - unanswerable, max_pdu_size }
    }

    pub(super) const fn is_hls(&self) -> bool {
        self.mechanism.0 > Mechanism::LOW.0
    }

    /// Whether the AARQ must carry the client's system title.
    pub(super) fn needs_titles(&self) -> bool {
        self.protection.is_some() || hls::needs_titles(self.mechanism)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let gmac = self.mechanism == Mechanism::HIGH_GMAC;
        let negotiates = self.confirmed && !self.pre_established;
        let encrypted = self.protection.is_some_and(Protection::is_encrypted);
        let tagged = gmac || self.protection.is_some_and(Protection::is_authenticated);
        let fault = if self.is_hls() && !hls::is_supported(self.mechanism) {
            "this build of the client has no such authentication mechanism"
        } else if (gmac || self.protection.is_some()) && self.cipher.is_none() {
            "HLS-GMAC and ciphering need the encryption key"
        } else if tagged && self.authentication_key.is_none() {
            "HLS-GMAC and authenticated messages need the authentication key"
        } else if self.cipher.as_ref().is_some_and(|cipher| cipher.kind() == KeyKind::Dedicated) {
            "the encryption key must be a global one"
        } else if self.needs_titles() && self.title.is_none() {
            "ciphering and this authentication mechanism need the client's system title"
        } else if self.mechanism != Mechanism::NONE && !gmac && self.secret.is_none() {
            "this authentication mechanism needs a password"
        } else if self.is_hls() && !negotiates {
            "a pre-established or unconfirmed association cannot use HLS"
        } else if self.dedicated && (!encrypted || self.pre_established) {
            "a dedicated key needs an encrypted AARQ to travel in"
        } else if self.title.is_some() && self.title == self.server_title {
            return Err(Error::Reflected);
        } else {
            return Ok(());
        };
        Err(Error::Config(fault))
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
