//! A meter that holds whatever a test gives it, and the ways to reach it.

use std::collections::HashMap;
use std::time::Duration;

use dlms_core::apdu::{ActionResult, Attribute, DataAccessResult, Mechanism, Method, Selection};
use dlms_core::{Data, Obis, ScalerUnit, ToData, Unit, Writer};
use dlms_cosem_objects::{
    Access, Caller, Device, Keyring, Policy, Reply, TypedAttribute, TypedMethod,
};
use dlms_security::{
    Invocation, InvocationCounter, KeyKind, MemoryStore, ReplayCheck, ReplayGuard,
};
use dlms_tokio::server::{self, Connection, Listener, Server};
use dlms_tokio::{
    Client, Key, Link, LinkUrl, MemoryCounters, Protection, Secret, Settings, SystemTitle,
};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt, DuplexStream};

pub(crate) const METER: SystemTitle = SystemTitle(*b"MMM00001");
pub(crate) const CLIENT: SystemTitle = SystemTitle(*b"CLI00001");
pub(crate) const KEY: Key = Key::new([0xE1; 16]);
pub(crate) const AUTHENTICATION_KEY: Key = Key::new([0xA1; 16]);
pub(crate) const PASSWORD: &[u8] = b"sesame12";

pub(crate) const ENERGY: Obis = Obis::new(1, 0, 1, 8, 0, 255);
pub(crate) const COUNTER: Obis = Obis::new(0, 0, 43, 1, 5, 255);
pub(crate) const NOTE: TypedAttribute<Vec<u8>> =
    TypedAttribute::new(1, Obis::new(0, 0, 96, 1, 0, 255), 2);
pub(crate) const ECHO: TypedMethod<Vec<u8>, Vec<u8>> = TypedMethod::new(9, ENERGY, 1);

pub(crate) fn encoded(value: impl ToData) -> Vec<u8> {
    Writer::collect(|writer| value.to_data(writer)).unwrap()
}

pub(crate) fn low() -> Settings {
    Settings::new(1).with_password(Secret::new(PASSWORD).unwrap())
}

pub(crate) fn secure() -> Settings {
    Settings::new(5).with_keys(KEY, AUTHENTICATION_KEY).with_counters(MemoryCounters::new())
}

pub(crate) fn broadcast() -> Settings {
    let settings = secure().with_client(6).with_broadcast_keys(KEY, AUTHENTICATION_KEY);
    settings.with_system_title(CLIENT).pre_established().unconfirmed()
}

pub(crate) struct Meter {
    pub values: HashMap<Attribute, Vec<u8>>,
    /// The selector and the parameters of the last selective read.
    pub selection: Option<(u8, Vec<u8>)>,
    /// How many writes and calls were carried out.
    pub changes: usize,
    pub guard: ReplayGuard,
    /// Every counter that was accepted.
    pub accepted: Vec<u32>,
    keys: [Key; 2],
    counter: (InvocationCounter, MemoryStore),
}

impl Meter {
    pub(crate) fn new() -> Self {
        Self {
            values: HashMap::from([
                (Attribute::new(3, ENERGY, 2), encoded(73_144u32)),
                (Attribute::new(3, ENERGY, 3), encoded(ScalerUnit::new(-1, Unit::WATT_HOUR))),
                (NOTE.into(), encoded(b"note")),
            ]),
            selection: None,
            changes: 0,
            guard: ReplayGuard::new(),
            accepted: Vec::new(),
            keys: [KEY, AUTHENTICATION_KEY],
            counter: (InvocationCounter::new(10), MemoryStore::new()),
        }
    }
}

impl Device for Meter {
    fn attribute_access(&self, _: &Caller, _: Attribute) -> Result<Access, DataAccessResult> {
        Ok(Access::READ_WRITE)
    }

    fn method_access(&self, _: &Caller, _: Method) -> Result<Access, DataAccessResult> {
        Ok(Access::READ_WRITE)
    }

    fn get(
        &mut self,
        _: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        if attribute.obis == COUNTER {
            return reply.value(self.guard.last().unwrap_or(0));
        }
        self.selection = selection.map(|part| (part.selector, encoded(part.parameters)));
        let value = self.values.get(&attribute).ok_or(DataAccessResult::OBJECT_UNDEFINED)?;
        reply.write(&mut |writer| _ = writer.put(value))
    }

    fn set(
        &mut self,
        _: &Caller,
        attribute: Attribute,
        _: Option<Selection<'_>>,
        value: Data<'_>,
    ) -> Result<(), DataAccessResult> {
        *self.values.get_mut(&attribute).ok_or(DataAccessResult::READ_WRITE_DENIED)? =
            encoded(value);
        self.changes += 1;
        Ok(())
    }

    fn action(
        &mut self,
        _: &Caller,
        _: Method,
        parameters: Option<Data<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), ActionResult> {
        self.changes += 1;
        Ok(reply.value(parameters.ok_or(ActionResult::TYPE_UNMATCHED)?)?)
    }
}

impl Keyring for Meter {
    fn policy(&self, client: u16) -> Option<Policy> {
        let ciphered = |mechanism| Policy::new(mechanism).with_protection(Protection::default());
        Some(match client {
            16 => Policy::new(Mechanism::NONE),
            1 => Policy::new(Mechanism::LOW),
            4 => ciphered(Mechanism::HIGH_SHA256),
            5 => ciphered(Mechanism::HIGH_GMAC),
            6 => ciphered(Mechanism::NONE).with_client_title(CLIENT).pre_established(),
            7 => Policy::new(Mechanism::HIGH_GMAC),
            _ => return None,
        })
    }

    fn secret(&self, _: u16) -> Option<&[u8]> {
        Some(PASSWORD)
    }

    fn system_title(&self) -> Option<SystemTitle> {
        Some(METER)
    }

    fn encryption_key(&self, client: u16, _: KeyKind) -> Option<&Key> {
        (4..8).contains(&client).then_some(&self.keys[0])
    }

    fn authentication_key(&self, _: u16) -> Option<&Key> {
        Some(&self.keys[1])
    }

    fn next_invocation(&mut self, _: u16) -> Result<Invocation, dlms_security::Error> {
        self.counter.0.take(&mut self.counter.1)
    }

    fn last_received(&self, _: u16, _: KeyKind) -> Option<u32> {
        self.guard.last()
    }

    fn accept_received(
        &mut self,
        _: u16,
        _: KeyKind,
        counter: u32,
    ) -> Result<(), dlms_security::Error> {
        self.guard.accept(counter).map(|()| self.accepted.push(counter))
    }

    fn random(&mut self, bytes: &mut [u8]) -> bool {
        bytes.fill(7);
        true
    }
}

pub(crate) const SERVER: server::Settings =
    server::Settings::new().with_max_pdu_size(128).with_general_block_transfer(4);

pub(crate) fn server() -> Server<Meter> {
    Server::new(Meter::new(), SERVER)
}

/// The client's end of a new connection.
pub(crate) fn stream(
    server: &Server<Meter>,
    frame: fn(DuplexStream) -> Connection,
) -> DuplexStream {
    let (near, far) = tokio::io::duplex(1 << 16);
    tokio::spawn(server.clone().serve_connection(frame(far)));
    near
}

pub(crate) fn wrapper(server: &Server<Meter>) -> Link {
    Link::wrapper(stream(server, Connection::wrapper))
}

pub(crate) fn hdlc(server: &Server<Meter>) -> Link {
    Link::hdlc(stream(server, Connection::hdlc))
}

pub(crate) async fn listen(server: &Server<Meter>, url: impl ToString) -> LinkUrl {
    let listener = Listener::bind(url).await.unwrap();
    let url = listener.url().clone();
    tokio::spawn(server.clone().serve(listener));
    url
}

async fn message(stream: &mut (impl AsyncRead + Unpin)) -> std::io::Result<Vec<u8>> {
    let mut message = vec![0; 8];
    stream.read_exact(&mut message).await?;
    message.resize(8 + usize::from(u16::from_be_bytes([message[6], message[7]])), 0);
    stream.read_exact(&mut message[8..]).await.map(|_| message)
}

/// A wrapper link on which `fate` sees each APDU from the meter. It gives the seconds by which
/// that is delayed, or none to hang up.
pub(crate) fn tampered(
    server: &Server<Meter>,
    mut fate: impl FnMut(&mut Vec<u8>) -> Option<u64> + Send + 'static,
) -> Link {
    let (near, middle) = tokio::io::duplex(1 << 16);
    let (mut from_client, mut to_client) = tokio::io::split(middle);
    let (mut from_meter, mut to_meter) = tokio::io::split(stream(server, Connection::wrapper));
    tokio::spawn(async move { tokio::io::copy(&mut from_client, &mut to_meter).await });
    tokio::spawn(async move {
        while let Ok(mut header) = message(&mut from_meter).await {
            let mut apdu = header.split_off(8);
            let Some(delay) = fate(&mut apdu) else { break };
            tokio::time::sleep(Duration::from_secs(delay)).await;
            let len = (apdu.len() as u16).to_be_bytes();
            to_client.write_all(&[&header[..6], &len, &apdu].concat()).await?;
        }
        to_client.shutdown().await
    });
    Link::wrapper(near)
}

/// Reads, writes and calls, with values that need blocks, and closes.
pub(crate) async fn exercise(mut client: Client) {
    let long: Vec<u8> = (0..=250).cycle().take(700).collect();
    assert_eq!(client.register(ENERGY).await.unwrap().to_string(), "7314.4 Wh");
    client.set(NOTE, &long).await.unwrap();
    assert_eq!(client.get(NOTE).await.unwrap(), long);
    assert_eq!(client.action(ECHO, &long).await.unwrap(), long);
    let traffic = client.close().await.unwrap();
    assert!(traffic.sent > 1400 && traffic.received > 1400, "{traffic:?}");
}
