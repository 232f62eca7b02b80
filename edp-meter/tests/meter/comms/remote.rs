//! A DLMS client at one of the bench's ports, in 4-32 packets.

use dlms_association::client::{Client as Association, Config, Error, Request, Response};
use dlms_core::apdu::{ActionResult, Attribute, DataAccessResult, Method, SystemTitle};
use dlms_core::{Data, FromData, ToData};
use dlms_security::{Key, KeyKind, MemoryStore, Secret};
use edp_meter::{Credentials, Framing, Identity, Output};
use edp_profile::{Client, Firmware, Model, Object, Port, Profile, sample};

use crate::bench::{Bench, SERIAL_NUMBER};

pub(crate) const START: &str = "2026-01-05 10:00";
pub(crate) const TITLE: SystemTitle = SystemTitle(*b"DTC00001");

impl Bench {
    /// A meter with the sample credentials, whose ports have their specified framings.
    pub(crate) fn provisioned(model: Model, firmware: Firmware) -> Self {
        let profile = Profile::new(model, firmware).unwrap();
        let mut bench = Self::with_identity(Identity::new(profile, SERIAL_NUMBER), START);
        bench.meter.provision(&Credentials::sample()).unwrap();
        bench.meter.set_random(|bytes| {
            bytes.fill(0x5A);
            true
        });
        bench
    }

    /// The same, with 4-32 packets on every port.
    pub(crate) fn wired(model: Model, firmware: Firmware) -> Self {
        let mut bench = Self::provisioned(model, firmware);
        for &port in Port::ALL {
            bench.meter.set_framing(bench.now, port, Framing::Llc432).unwrap();
        }
        bench
    }

    /// Polls the meter, and returns what it sends. All of that must be on `port`.
    pub(crate) fn sent(&mut self, port: Port) -> Vec<Vec<u8>> {
        let mut sent = Vec::new();
        while let Some(output) = self.meter.poll(self.now).unwrap() {
            if let Output::Send { port: on, bytes } = output {
                assert_eq!(on, port);
                sent.push(bytes.to_vec());
            }
        }
        sent
    }

    /// Gives a port bytes, and returns its answers.
    pub(crate) fn transmit(&mut self, port: Port, mut bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut sent = self.sent(port);
        while !bytes.is_empty() {
            bytes = &bytes[self.meter.receive(self.now, port, bytes).unwrap()..];
            sent.extend(self.sent(port));
        }
        sent
    }

    /// An open association with the client's sample credentials.
    #[track_caller]
    pub(crate) fn associate(&mut self, client: Client, port: Port) -> Remote {
        let mut remote = Remote::new(client, port, config(client));
        remote.open(self).unwrap();
        remote
    }
}

pub(crate) fn with_password(password: &[u8]) -> Config {
    Config::new().with_password(Secret::new(password).unwrap())
}

pub(crate) fn with_keys(kind: KeyKind, key: [u8; 16], authentication: [u8; 16]) -> Config {
    Config::new()
        .with_keys(kind, &Key::new(key), Some(&Key::new(authentication)))
        .with_system_title(TITLE)
}

/// The client's sample credentials.
pub(crate) fn config(client: Client) -> Config {
    match client {
        Client::SecureGeneral => {
            with_keys(KeyKind::Unicast, sample::ENCRYPTION_KEY, sample::AUTHENTICATION_KEY)
                .with_mechanism(client.mechanism())
        }
        Client::SecureBroadcast => {
            with_keys(KeyKind::Broadcast, sample::BROADCAST_KEY, sample::AUTHENTICATION_KEY)
                .with_form(dlms_security::Form::General)
                .with_server_title(SystemTitle(*b"XXX\x00\x9A\xF9\x0A\x39"))
                .pre_established()
        }
        _ => sample::password(client).map_or_else(Config::new, |it| with_password(it)),
    }
}

/// Why an exchange failed.
#[derive(Debug)]
pub(crate) enum Failure {
    Silence,
    Client(Error),
}

pub(crate) struct Remote {
    pub(crate) association: Association<Vec<u8>>,
    pub(crate) counter: MemoryStore,
    address: u8,
    port: Port,
    /// Every packet that was sent, and every one received.
    pub(crate) requests: Vec<Vec<u8>>,
    pub(crate) answers: Vec<Vec<u8>>,
}

impl Remote {
    pub(crate) fn new(client: Client, port: Port, config: Config) -> Self {
        let mut association = Association::new(config, Vec::new(), Vec::new()).unwrap();
        if client.is_pre_established() {
            association
                .open(|bytes| {
                    bytes.fill(0);
                    true
                })
                .unwrap();
        }
        Self {
            association,
            counter: MemoryStore::new(),
            address: client.default_address() as u8,
            port,
            requests: Vec::new(),
            answers: Vec::new(),
        }
    }

    /// The next packet to send.
    pub(crate) fn packet(&mut self) -> Option<Vec<u8>> {
        let apdu = self.association.poll_transmit(&mut self.counter).unwrap()?;
        Some([&[0x90, 1, self.address], apdu].concat())
    }

    fn finish(&mut self, bench: &mut Bench) -> Result<(), Failure> {
        while let Some(packet) = self.packet() {
            let answer = bench.transmit(self.port, &packet).pop();
            self.requests.push(packet);
            let Some(answer) = answer else {
                self.association.abandon();
                return Err(Failure::Silence);
            };
            assert_eq!(answer[..3], [0x90, self.address, 1]);
            self.answers.push(answer.clone());
            self.association.receive(&answer[3..]).map_err(Failure::Client)?;
        }
        Ok(())
    }

    pub(crate) fn open(&mut self, bench: &mut Bench) -> Result<(), Failure> {
        self.association
            .open(|bytes| {
                bytes.fill(0xC3);
                true
            })
            .unwrap();
        self.finish(bench)
    }

    #[track_caller]
    pub(crate) fn release(mut self, bench: &mut Bench) {
        self.association.release();
        self.finish(bench).unwrap();
    }

    pub(crate) fn ask(
        &mut self,
        bench: &mut Bench,
        request: Request<'_>,
    ) -> Result<Response<'_>, Failure> {
        self.association.request(request).map_err(Failure::Client)?;
        self.finish(bench)?;
        self.association.response().map_err(Failure::Client)
    }

    /// Whether the meter still serves this association.
    pub(crate) fn is_served(&mut self, bench: &mut Bench) -> bool {
        let request = Request::Get(Object::SerialNumber.attribute(2).into());
        matches!(self.ask(bench, request), Ok(Response::Get(Ok(_))))
    }

    #[track_caller]
    pub(crate) fn read(
        &mut self,
        bench: &mut Bench,
        attribute: Attribute,
    ) -> Result<Vec<u8>, DataAccessResult> {
        match self.ask(bench, Request::Get(attribute.into())).unwrap() {
            Response::Get(value) => value.map(|value| value.to_axdr().unwrap()),
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub(crate) fn get<T: for<'a> FromData<'a>>(
        &mut self,
        bench: &mut Bench,
        object: Object,
        index: i8,
    ) -> T {
        let bytes = self.read(bench, object.attribute(index)).unwrap();
        Data::parse(&bytes).unwrap().strict().decode().unwrap()
    }

    #[track_caller]
    pub(crate) fn write(
        &mut self,
        bench: &mut Bench,
        attribute: Attribute,
        value: impl ToData,
    ) -> DataAccessResult {
        let bytes = value.to_axdr().unwrap();
        match self.ask(bench, Request::Set(attribute.into(), Data::parse(&bytes).unwrap())).unwrap()
        {
            Response::Set(result) => result,
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub(crate) fn set(&mut self, bench: &mut Bench, object: Object, index: i8, value: impl ToData) {
        assert_eq!(self.write(bench, object.attribute(index), value), DataAccessResult::SUCCESS);
    }

    #[track_caller]
    pub(crate) fn call(
        &mut self,
        bench: &mut Bench,
        method: Method,
        value: impl ToData,
    ) -> ActionResult {
        let bytes = value.to_axdr().unwrap();
        match self.ask(bench, Request::Action(method, Data::parse(&bytes).ok())).unwrap() {
            Response::Action(outcome) => outcome.result,
            other => panic!("{other:?}"),
        }
    }
}
