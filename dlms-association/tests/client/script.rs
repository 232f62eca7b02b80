//! A client, and a meter that says what a test tells it to.

use dlms_association::client::{Client, Config, Error, Event, Request, Response};
use dlms_core::apdu::{
    Aare, AssociationResult, Attribute, Confidential, Conformance, Context, Diagnostic,
    GeneralBlock, InitiateResponse, Mechanism, Method, UserDiagnostic,
};
use dlms_core::{Obis, Writer};
use dlms_security::{
    Cipher, Envelope, Form, InvocationCounter, Key, KeyKind, MemoryStore, Protection, ReplayGuard,
    Sealer, SystemTitle,
};
use hex_literal::hex;

pub(crate) const METER: SystemTitle = SystemTitle(hex!("4D4D4D0000BC614E"));
pub(crate) const CLIENT: SystemTitle = SystemTitle(hex!("4D4D4D0000000001"));
pub(crate) const KEY: Key = Key::new([0xE1; 16]);
pub(crate) const AUTHENTICATION_KEY: Key = Key::new([0xA1; 16]);
/// The challenge and the dedicated key are made of this.
pub(crate) const RANDOM: u8 = 0x5A;
pub(crate) const BOTH: Protection = Protection::AuthenticatedEncrypted;

pub(crate) const OBIS: Obis = Obis::new(0, 0, 96, 1, 0, 255);
pub(crate) const VALUE: Attribute = Attribute::new(1, OBIS, 2);
pub(crate) const METHOD: Method = Method::new(1, OBIS, 1);
pub(crate) const EVERYTHING: Conformance = Conformance::from_bits(0xFF_FFFF);
pub(crate) const PUSH: [u8; 8] = hex!("0F 00000007 00 1109");

pub(crate) fn bytes(write: impl Fn(&mut Writer<'_>)) -> Vec<u8> {
    let mut bytes = vec![0; Writer::measure(&write)];
    write(&mut Writer::new(&mut bytes));
    bytes
}

pub(crate) fn cipher(kind: KeyKind) -> Cipher {
    let key = if kind == KeyKind::Dedicated { Key::new([RANDOM; 16]) } else { KEY };
    Cipher::new(kind, &key, Some(&AUTHENTICATION_KEY))
}

pub(crate) fn ciphered() -> Config {
    Config::new()
        .with_keys(KeyKind::Unicast, &KEY, Some(&AUTHENTICATION_KEY))
        .with_system_title(CLIENT)
}

pub(crate) fn seal(sealer: Sealer, kind: KeyKind, counter: u32, plain: &[u8]) -> Vec<u8> {
    let mut buffer = [&[0; Sealer::MAX_HEADROOM][..], plain, &[0; 12]].concat();
    let invocation = InvocationCounter::new(1).take(&mut MemoryStore::starting_at(counter));
    let range = Sealer::MAX_HEADROOM..Sealer::MAX_HEADROOM + plain.len();
    let range = sealer.seal(&cipher(kind), invocation.unwrap(), &mut buffer, range).unwrap();
    buffer[range].to_vec()
}

/// As the meter seals under the global key.
pub(crate) fn sealed(counter: u32, plain: &[u8]) -> Vec<u8> {
    let form = if plain[0] == PUSH[0] { Form::General } else { Form::ServiceSpecific };
    seal(Sealer::new(METER, form, BOTH), KeyKind::Unicast, counter, plain)
}

/// The counter and the content of the client's envelope.
pub(crate) fn opened(envelope: &[u8]) -> (u32, Vec<u8>) {
    let mut envelope = envelope.to_vec();
    let envelope = Envelope::parse(&mut envelope).unwrap();
    let cipher = cipher(envelope.header().key_kind());
    let opened = envelope.open(&cipher, CLIENT, BOTH, &mut ReplayGuard::new()).unwrap();
    (opened.header().invocation_counter(), opened.plaintext().to_vec())
}

pub(crate) fn initiate(conformance: Conformance, pdu_size: u16) -> Vec<u8> {
    bytes(|writer| InitiateResponse::new(conformance, pdu_size).encode(writer))
}

/// An AARE that accepts. With a title, the context is ciphered.
pub(crate) fn aare(
    title: Option<SystemTitle>,
    challenge: Option<&[u8]>,
    initiate: &[u8],
) -> Vec<u8> {
    let context = title.map_or(Context::LOGICAL_NAME, |_| Context::LOGICAL_NAME_CIPHERED);
    let diagnostic = Diagnostic::User(UserDiagnostic::NULL);
    let mut aare = Aare::new(context, AssociationResult::ACCEPTED, diagnostic);
    aare.responding.system_title = title.as_ref().map(|title| &title.0[..]);
    aare.responding.mechanism = challenge.map(|_| Mechanism::HIGH_GMAC);
    aare.responding.authentication_value = challenge.map(Confidential);
    aare.user_information = Some(Confidential(initiate));
    bytes(|writer| aare.encode(writer))
}

pub(crate) fn general_block(number: u16, last: bool, streaming: bool, data: &[u8]) -> Vec<u8> {
    let block = GeneralBlock { last, streaming, window: 3, number, acknowledged: 0, data };
    bytes(|writer| block.encode(writer))
}

pub(crate) struct Script {
    pub client: Client<[u8; 1024]>,
    pub store: MemoryStore,
}

impl Script {
    /// A client whose AARQ is due.
    pub(crate) fn opening(config: Config) -> Self {
        let mut client = Client::new(config, [0; 1024], [0; 1024]).unwrap();
        client
            .open(|bytes| {
                bytes.fill(RANDOM);
                true
            })
            .unwrap();
        Self { client, store: MemoryStore::new() }
    }

    pub(crate) fn open(config: Config, aare: &[u8]) -> Self {
        let mut script = Self::opening(config);
        script.sent();
        assert_eq!(script.client.receive(aare), Ok(Event::Opened));
        script
    }

    pub(crate) fn plain(pdu_size: u16) -> Self {
        Self::open(Config::new(), &aare(None, None, &initiate(EVERYTHING, pdu_size)))
    }

    /// The meter has used counter 10.
    pub(crate) fn ciphered(config: Config) -> Self {
        Self::open(config, &aare(Some(METER), None, &sealed(10, &initiate(EVERYTHING, 256))))
    }

    pub(crate) fn all_sent(&mut self) -> Vec<Vec<u8>> {
        let next = || self.client.poll_transmit(&mut self.store).unwrap().map(<[u8]>::to_vec);
        std::iter::from_fn(next).collect()
    }

    /// The one APDU that is due.
    pub(crate) fn sent(&mut self) -> Vec<u8> {
        let [apdu] = self.all_sent().try_into().unwrap();
        apdu
    }

    pub(crate) fn ask(&mut self, request: Request<'_>) -> Vec<u8> {
        self.client.request(request).unwrap();
        self.sent()
    }

    pub(crate) fn get(&mut self) -> Vec<u8> {
        self.ask(Request::Get(VALUE.into()))
    }

    /// Hands over an APDU that must have the client go on, and returns what it sends.
    pub(crate) fn step(&mut self, apdu: &[u8]) -> Vec<u8> {
        assert_eq!(self.client.receive(apdu), Ok(Event::Pending));
        self.sent()
    }

    pub(crate) fn answer(&mut self, apdu: &[u8]) -> Result<Response<'_>, Error> {
        assert_eq!(self.client.receive(apdu)?, Event::Response);
        self.client.response()
    }

    /// Hands over the end of a read, and returns the encoded value.
    pub(crate) fn value(&mut self, apdu: &[u8]) -> Vec<u8> {
        let Ok(Response::Get(Ok(value))) = self.answer(apdu) else { panic!("no value") };
        bytes(|writer| _ = writer.value(value))
    }

    /// Hands over an APDU that must change nothing, and returns why.
    pub(crate) fn ignored(&mut self, apdu: &[u8]) -> Error {
        let Ok(Event::Ignored(reason)) = self.client.receive(apdu) else { panic!("not ignored") };
        assert!(self.client.is_busy() && self.client.response().is_err());
        assert!(self.all_sent().is_empty() && self.client.notification().is_none());
        reason
    }

    /// Hands over an APDU that must end what is under way, and returns why.
    pub(crate) fn refused(&mut self, apdu: &[u8]) -> Error {
        let error = self.client.receive(apdu).unwrap_err();
        assert!(!self.client.is_busy() && self.all_sent().is_empty());
        error
    }
}
