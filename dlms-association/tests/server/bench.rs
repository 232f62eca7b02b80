//! A server with its host, and the means to put any request to it.

use dlms_association::server::{Buffers, Config, Event, Refusal, Server};
use dlms_core::apdu::{
    Aare, Aarq, ActionRequest, AssociationResult, Confidential, Conformance, Context, GetRequest,
    InitiateRequest, InvokeId, Mechanism, Method, SetRequest,
};
use dlms_core::{Data, Instant, Obis, Writer};
use dlms_cosem_objects::Policy;
use dlms_security::hls::{self, Challenges};
use dlms_security::{
    Cipher, Envelope, Form, Header, InvocationCounter, Key, KeyKind, MemoryStore, Protection,
    ReplayGuard, Sealer, SystemTitle,
};

use crate::host::{self, AUTHENTICATION_KEY, BROADCAST_KEY, CHALLENGE, CLIENT, Host, KEY, METER};

pub(crate) const ID: InvokeId = InvokeId(0xC1);
pub(crate) const OWN_CHALLENGE: &[u8] = b"K56iVagY";
pub(crate) const DEDICATED_KEY: [u8; 16] = [0xDD; 16];
pub(crate) const NOT_POSSIBLE: [u8; 3] = [0xD8, 1, 1];
pub(crate) const NOT_SUPPORTED: [u8; 3] = [0xD8, 1, 2];
pub(crate) const TOO_LONG: [u8; 3] = [0xD8, 1, 4];
pub(crate) const DECIPHERING_ERROR: [u8; 3] = [0xD8, 1, 5];
/// The response to `get(2)`.
pub(crate) const THOUSAND: [u8; 7] = [0xC4, 1, 0xC1, 0, 0x12, 0x03, 0xE8];

pub(crate) fn bytes(write: impl Fn(&mut Writer<'_>)) -> Vec<u8> {
    let mut bytes = vec![0; Writer::measure(&write)];
    write(&mut Writer::new(&mut bytes));
    bytes
}

/// An octet-string in which a slip of any size shows.
pub(crate) fn octets(len: usize) -> Vec<u8> {
    bytes(|writer| _ = writer.value(&(0..len).map(|i| (i % 251) as u8).collect::<Vec<_>>()[..]))
}

pub(crate) fn get(index: i8) -> Vec<u8> {
    bytes(|writer| {
        GetRequest::Normal { invoke_id: ID, target: host::attribute(index).into() }.encode(writer)
    })
}

pub(crate) fn next(block_number: u32) -> Vec<u8> {
    bytes(|writer| GetRequest::Next { invoke_id: ID, block_number }.encode(writer))
}

pub(crate) fn set(index: i8, value: &[u8]) -> Vec<u8> {
    let (target, value) = (host::attribute(index).into(), Data::parse(value).unwrap());
    bytes(|writer| SetRequest::Normal { invoke_id: ID, target, value }.encode(writer))
}

pub(crate) fn action(method: Method, parameters: &[u8]) -> Vec<u8> {
    let parameters = Data::parse(parameters).ok();
    bytes(|writer| ActionRequest::Normal { invoke_id: ID, method, parameters }.encode(writer))
}

pub(crate) fn hls_reply(proof: &[u8]) -> Vec<u8> {
    action(
        Method::new(15, Obis::new(0, 0, 40, 0, 0, 255), 1),
        &bytes(|writer| _ = writer.value(proof)),
    )
}

/// How to cipher a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sealing {
    pub kind: KeyKind,
    pub form: Form,
    pub protection: Protection,
    pub title: SystemTitle,
}

pub(crate) const SEALED: Sealing = Sealing {
    kind: KeyKind::Unicast,
    form: Form::ServiceSpecific,
    protection: Protection::AuthenticatedEncrypted,
    title: CLIENT,
};

pub(crate) fn cipher(kind: KeyKind) -> Cipher {
    let key = match kind {
        KeyKind::Unicast => KEY,
        KeyKind::Broadcast => BROADCAST_KEY,
        _ => DEDICATED_KEY,
    };
    Cipher::new(kind, &Key::new(key), Some(&Key::new(AUTHENTICATION_KEY)))
}

/// The content and the header of a ciphered response.
pub(crate) fn open(response: &[u8]) -> (Vec<u8>, Header) {
    let mut response = response.to_vec();
    let envelope = Envelope::parse(&mut response).unwrap();
    let header = envelope.header();
    let cipher = cipher(header.key_kind());
    let opened = envelope.open(&cipher, METER, header.protection(), &mut ReplayGuard::new());
    (opened.unwrap().plaintext().to_vec(), header)
}

/// The fields of an AARQ.
#[derive(Clone, Copy)]
pub(crate) struct Proposal {
    pub context: Context,
    pub title: Option<SystemTitle>,
    pub mechanism: Option<Mechanism>,
    pub value: Option<&'static [u8]>,
    pub initiate: InitiateRequest<'static>,
    pub sealing: Option<Sealing>,
}

pub(crate) const PLAIN: Proposal = Proposal {
    context: Context::LOGICAL_NAME,
    title: None,
    mechanism: None,
    value: None,
    initiate: InitiateRequest::new(Policy::ALL_SERVICES, 0xFFFF),
    sealing: None,
};
pub(crate) const PASSWORD: Proposal =
    Proposal { mechanism: Some(Mechanism::LOW), value: Some(b"12345678"), ..PLAIN };
pub(crate) const CIPHERED: Proposal = Proposal {
    context: Context::LOGICAL_NAME_CIPHERED,
    title: Some(CLIENT),
    sealing: Some(SEALED),
    ..PLAIN
};
pub(crate) const GMAC: Proposal =
    Proposal { mechanism: Some(Mechanism::HIGH_GMAC), value: Some(OWN_CHALLENGE), ..CIPHERED };

impl Proposal {
    pub(crate) fn without(mut self, services: Conformance) -> Self {
        self.initiate.conformance = self.initiate.conformance - services;
        self
    }

    pub(crate) fn pdu_size(mut self, size: u16) -> Self {
        self.initiate.max_pdu_size = size;
        self
    }

    pub(crate) fn dedicated(mut self) -> Self {
        self.initiate.dedicated_key = Some(Confidential(&DEDICATED_KEY));
        self
    }
}

pub(crate) struct Bench {
    pub server: Server,
    pub host: Host,
    pub client: u16,
    pub now: Instant,
    pub events: Vec<Event>,
    counter: (InvocationCounter, MemoryStore),
    response: Vec<u8>,
    work: Vec<u8>,
}

impl Bench {
    pub(crate) fn new(client: u16) -> Self {
        Self::with(client, Config::new(128))
    }

    pub(crate) fn with(client: u16, config: Config) -> Self {
        Self {
            server: Server::new(config),
            host: Host::new(),
            client,
            now: Instant::ZERO,
            events: Vec::new(),
            counter: (InvocationCounter::new(1), MemoryStore::new()),
            response: vec![0; 128],
            work: vec![0; config.work_len(600)],
        }
    }

    /// A server with the association open.
    pub(crate) fn open(client: u16, proposal: Proposal) -> Self {
        let mut bench = Self::new(client);
        bench.associate(proposal);
        bench
    }

    /// The response, which is empty if there is none.
    pub(crate) fn ask(&mut self, request: &[u8]) -> Vec<u8> {
        let buffers = Buffers::new(&mut self.response, &mut self.work);
        let len = self.server.receive(
            self.now,
            &mut self.host,
            self.client,
            &mut request.to_vec(),
            buffers,
        );
        self.events.extend(std::iter::from_fn(|| self.server.poll_event()));
        self.response[..len.unwrap_or(0)].to_vec()
    }

    pub(crate) fn poll_block(&mut self) -> Option<Vec<u8>> {
        let len = self.server.poll_block(Buffers::new(&mut self.response, &mut self.work))?;
        Some(self.response[..len].to_vec())
    }

    pub(crate) fn seal(&mut self, sealing: Sealing, plain: &[u8]) -> Vec<u8> {
        let mut buffer = [&[0; 20], plain, &[0; 12]].concat();
        let invocation = self.counter.0.take(&mut self.counter.1).unwrap();
        let sealer = Sealer::new(sealing.title, sealing.form, sealing.protection);
        let range =
            sealer.seal(&cipher(sealing.kind), invocation, &mut buffer, 20..20 + plain.len());
        buffer[range.unwrap()].to_vec()
    }

    /// The response as it is on the wire.
    pub(crate) fn ask_sealed(&mut self, sealing: Sealing, plain: &[u8]) -> Vec<u8> {
        let request = self.seal(sealing, plain);
        self.ask(&request)
    }

    pub(crate) fn aarq(&mut self, proposal: Proposal) -> Vec<u8> {
        let mut information = bytes(|writer| proposal.initiate.encode(writer));
        if let Some(sealing) = proposal.sealing {
            information = self.seal(sealing, &information);
        }
        let mut aarq = Aarq::new(proposal.context);
        aarq.calling.system_title = proposal.title.as_ref().map(|title| &title.0[..]);
        aarq.calling.authentication_required = proposal.mechanism.is_some();
        aarq.calling.mechanism = proposal.mechanism;
        aarq.calling.authentication_value = proposal.value.map(Confidential);
        aarq.user_information = Some(Confidential(&information));
        bytes(|writer| aarq.encode(writer))
    }

    pub(crate) fn propose(&mut self, proposal: Proposal) -> Vec<u8> {
        let aarq = self.aarq(proposal);
        self.ask(&aarq)
    }

    pub(crate) fn gmac_proof(&mut self) -> [u8; 17] {
        let invocation = self.counter.0.take(&mut self.counter.1).unwrap();
        let challenges = Challenges::new(OWN_CHALLENGE, &CHALLENGE).unwrap();
        hls::gmac_reply(&cipher(KeyKind::Unicast), CLIENT, invocation, challenges).unwrap()
    }

    pub(crate) fn associate(&mut self, proposal: Proposal) {
        assert_eq!(
            Aare::parse(&self.propose(proposal)).unwrap().result,
            AssociationResult::ACCEPTED
        );
        if proposal.mechanism == Some(Mechanism::HIGH_GMAC) {
            let reply = hls_reply(&self.gmac_proof());
            self.ask_sealed(SEALED, &reply);
        }
        assert!(
            matches!(self.events[..], [.., Event::Associated { client, .. }] if client == self.client)
        );
    }

    /// The cause of the last event, which must be a refusal.
    pub(crate) fn refusal(&self) -> Refusal {
        match self.events.last() {
            Some(&Event::Refused { cause, .. }) => cause,
            other => panic!("not a refusal: {other:?}"),
        }
    }
}
