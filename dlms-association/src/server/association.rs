//! The state of one association.

use dlms_core::apdu::{Conformance, Context};
use dlms_cosem_objects::{Caller, Policy};
use dlms_security::hls::Challenges;
use dlms_security::{Key, Protection, ReplayGuard};

use super::transfer::Transfer;
use crate::hls::CHALLENGE_LEN;

#[derive(Debug)]
pub(super) struct Association {
    pub(super) caller: Caller,
    pub(super) stage: Stage,
    /// The protection of the AARQ, below which no later request may go.
    pub(super) floor: Option<Protection>,
    pub(super) dedicated_key: Option<Key>,
    /// The counters under the dedicated key.
    pub(super) dedicated_guard: ReplayGuard,
    /// The counters of requests without a tag under a global key. Anybody could have written
    /// those, so they are not kept beyond the association.
    pub(super) untagged_guard: ReplayGuard,
    pub(super) transfer: Option<Transfer>,
}

#[derive(Debug)]
pub(super) enum Stage {
    Challenged(Pending),
    Open,
    PreEstablished,
    /// The client's reply to the challenge was wrong.
    Failed(dlms_security::Error),
}

/// The two challenges of an HLS authentication that has not finished.
#[derive(Debug)]
pub(super) struct Pending {
    pub(super) sent: [u8; CHALLENGE_LEN],
    pub(super) received: heapless::Vec<u8, 64>,
}

impl Pending {
    pub(super) fn challenges(&self) -> Result<Challenges<'_>, dlms_security::Error> {
        Challenges::new(&self.sent, &self.received)
    }
}

impl Association {
    pub(super) const fn new(caller: Caller, stage: Stage) -> Self {
        Self {
            caller,
            stage,
            floor: None,
            dedicated_key: None,
            dedicated_guard: ReplayGuard::new(),
            untagged_guard: ReplayGuard::new(),
            transfer: None,
        }
    }

    #[inline(never)]
    pub(super) fn pre_established(
        client: u16,
        policy: &Policy,
        services: Conformance,
        pdu_size: u16,
    ) -> Self {
        let mut caller = Caller::new(client);
        if policy.protection.is_some() || policy.client_title.is_some() {
            caller.context = Context::LOGICAL_NAME_CIPHERED;
        }
        caller.conformance = policy.conformance & services;
        (caller.max_send_pdu_size, caller.max_receive_pdu_size) = (pdu_size, pdu_size);
        caller.system_title = policy.client_title;
        Self::new(caller, Stage::PreEstablished)
    }

    pub(super) const fn is_open(&self) -> bool {
        matches!(self.stage, Stage::Open)
    }

    pub(super) const fn is_pre_established(&self) -> bool {
        matches!(self.stage, Stage::PreEstablished)
    }

    /// Whether another client's AARQ may take its place. Anybody can open an association with no
    /// credential, so such a one must not be able to keep others out.
    pub(super) fn gives_way(&self) -> bool {
        let proven = self.floor.is_some_and(Protection::is_authenticated);
        !proven && (!self.is_open() || self.caller.mechanism == dlms_core::apdu::Mechanism::NONE)
    }

    /// The least protection of a request: all that the policy demands and all that the AARQ had.
    pub(super) fn minimum(&self, policy: &Policy) -> Option<Protection> {
        match (self.floor, policy.protection) {
            (Some(floor), Some(demanded)) if floor != demanded => {
                Some(Protection::AuthenticatedEncrypted)
            }
            (floor, demanded) => floor.or(demanded),
        }
    }
}
