//! The AgentX session with `snmpd` (RFC 2741).

use std::convert::Infallible;
use std::io;
use std::time::Duration;

use agentx::ByteOrder;
use agentx::encodings::{self as wire, ID, SearchRange, VarBind, VarBindList};
use agentx::pdu::{self, Header, Type};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{sleep, timeout};
use tracing::{debug, info, warn};

use super::model::Access;
use super::socket::Stream;
use super::view::{locate, row};
use super::{Object, Subagent, Value};
use crate::lock;

const HEADER_LEN: usize = 20;
const MAX_PAYLOAD: usize = 1 << 20;
/// The most bindings in the answer to a bulk request.
const MAX_BULK: usize = 2048;
/// How long each side waits for the other.
const TIMEOUT: Duration = Duration::from_secs(10);
const PING_EVERY: Duration = Duration::from_secs(30);
const RECONNECT_EVERY: Duration = Duration::from_secs(1);
/// snmpTrapOID.0.
const TRAP_OID: [u32; 11] = [1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0];

// The error statuses of RFC 3416, and two of RFC 2741.
const WRONG_TYPE: u16 = 7;
const WRONG_VALUE: u16 = 10;
const NO_CREATION: u16 = 11;
const COMMIT_FAILED: u16 = 14;
const UNDO_FAILED: u16 = 15;
const NOT_WRITABLE: u16 = 17;
const DUPLICATE_REGISTRATION: u16 = 263;
const PARSE_ERROR: u16 = 266;

/// An error status, and the binding that it is about, from 1.
type Refusal = (u16, usize);

/// The crate has no other way to an identifier's numbers.
fn numbers(id: &ID) -> Vec<u32> {
    id.to_string().split('.').filter_map(|number| number.parse().ok()).collect()
}

fn id(parts: &[&[u32]]) -> ID {
    parts.concat().try_into().unwrap_or_default()
}

/// The error status of a response. The crate's own parser knows no SNMP status, and overflows on an
/// uptime of five days.
fn status(header: &Header, packet: &[u8]) -> u16 {
    let is_big_endian = header.flags & (1 << pdu::NETWORK_BYTE_ORDER) != 0;
    match packet.get(HEADER_LEN + 4..HEADER_LEN + 6) {
        Some(&[a, b]) if is_big_endian => u16::from_be_bytes([a, b]),
        Some(&[a, b]) => u16::from_le_bytes([a, b]),
        _ => PARSE_ERROR,
    }
}

impl Subagent {
    pub(super) async fn serve(&self) -> Infallible {
        let (socket, mut last) = (&self.settings.socket, None);
        loop {
            let cause = match timeout(TIMEOUT, Session::open(self)).await {
                Ok(Ok(mut session)) => {
                    info!("joined snmpd at {socket}");
                    last = None;
                    let Err(cause) = session.run().await;
                    cause.to_string()
                }
                Ok(Err(cause)) => cause.to_string(),
                Err(_) => "it does not answer".into(),
            };
            if last.is_none() {
                warn!("no session with snmpd at {socket}: {cause}; trying again every second");
            } else if last.as_ref() != Some(&cause) {
                debug!("no session with snmpd at {socket}: {cause}");
            }
            last = Some(cause);
            sleep(RECONNECT_EVERY).await;
        }
    }
}

/// One binding of a set request, with the value before.
struct Write {
    object: Object,
    row: Vec<u32>,
    values: [i64; 2],
}

struct Session<'a> {
    agent: &'a Subagent,
    stream: Box<dyn Stream>,
    received: Vec<u8>,
    root: [u32; 8],
    id: u32,
    packet: u32,
    writes: Vec<Write>,
    is_committed: bool,
}

impl<'a> Session<'a> {
    async fn open(agent: &'a Subagent) -> io::Result<Self> {
        let root = [1, 3, 6, 1, 4, 1, agent.settings.enterprise, 1];
        let stream = agent.settings.socket.connect().await?;
        let (received, writes) = (Vec::new(), Vec::new());
        let mut session =
            Self { agent, stream, received, root, id: 0, packet: 0, writes, is_committed: false };
        let mut open = pdu::Open::new(id(&[&root]), "DLMS collector");
        (open.header, open.timeout) = (session.header(Type::Open), TIMEOUT);
        session.id = session.ask(&open.to_bytes()?).await?.session_id;
        let mut register = pdu::Register::new(id(&[&root]));
        (register.header, register.priority) = (session.header(Type::Register), 127);
        session.ask(&register.to_bytes()?).await?;
        Ok(session)
    }

    fn header(&mut self, ty: Type) -> Header {
        self.packet = self.packet.wrapping_add(1);
        Header { session_id: self.id, packet_id: self.packet, ..Header::new(ty) }
    }

    async fn send(&mut self, packet: &[u8]) -> io::Result<()> {
        timeout(TIMEOUT, self.stream.write_all(packet)).await?
    }

    /// The next packet. Dropping the future loses nothing.
    async fn receive(&mut self) -> io::Result<(Header, Vec<u8>)> {
        loop {
            if self.received.len() >= HEADER_LEN {
                let header = Header::from_bytes(&self.received).ok();
                let header = header
                    .filter(|it| it.version == 1 && it.payload_length as usize <= MAX_PAYLOAD)
                    .ok_or_else(|| io::Error::other("it does not speak AgentX"))?;
                let len = HEADER_LEN + header.payload_length as usize;
                if self.received.len() >= len {
                    return Ok((header, self.received.drain(..len).collect()));
                }
            }
            self.received.reserve(4096);
            if self.stream.read_buf(&mut self.received).await? == 0 {
                return Err(io::Error::other("it has hung up"));
            }
        }
    }

    /// Sends a request, and serves `snmpd`'s own until it has answered.
    async fn exchange(&mut self, request: &[u8]) -> io::Result<(Header, u16)> {
        self.send(request).await?;
        loop {
            let (header, packet) = timeout(TIMEOUT, self.receive()).await??;
            if header.ty == Type::Response && header.packet_id == self.packet {
                return Ok((header.clone(), status(&header, &packet)));
            }
            self.answer(&header, &packet).await?;
        }
    }

    async fn ask(&mut self, request: &[u8]) -> io::Result<Header> {
        match self.exchange(request).await? {
            (header, 0) => Ok(header),
            (_, DUPLICATE_REGISTRATION) => Err(io::Error::other(
                "another subagent serves the module; give each collector its own snmpd",
            )),
            (_, status) => Err(io::Error::other(format!("it answers with AgentX error {status}"))),
        }
    }

    async fn run(&mut self) -> io::Result<Infallible> {
        let agent = self.agent;
        loop {
            let waiting = lock(&agent.outbox).front().cloned();
            if let Some((notification, value)) = waiting {
                let facts = notification.facts();
                let name = wire::Value::ObjectIdentifier(id(&[&self.root, &[0, facts.number]]));
                let payload =
                    facts.payload.facts().syntax.encode(value).unwrap_or(wire::Value::Null);
                let mut notify = pdu::Notify::new(VarBindList(vec![
                    VarBind::new(id(&[&TRAP_OID]), name),
                    VarBind::new(id(&[&self.root, &facts.payload.path(), &[0]]), payload),
                ]));
                notify.header = self.header(Type::Notify);
                if let (_, status @ 1..) = self.exchange(&notify.to_bytes()?).await? {
                    warn!("snmpd refuses {} with AgentX error {status}", facts.name);
                }
                lock(&agent.outbox).pop_front();
                continue;
            }
            tokio::select! {
                received = self.receive() => {
                    let (header, packet) = received?;
                    self.answer(&header, &packet).await?;
                }
                () = agent.posted.notified() => {}
                () = sleep(PING_EVERY) => {
                    let mut ping = pdu::Ping { header: self.header(Type::Ping), context: None };
                    self.ask(&ping.to_bytes()?).await?;
                }
            }
        }
    }

    async fn answer(&mut self, header: &Header, packet: &[u8]) -> io::Result<()> {
        let unparsed = |_| (PARSE_ERROR, 0);
        let outcome = match header.ty {
            Type::Get => (pdu::Get::from_bytes(packet).map_err(unparsed))
                .map(|get| get.sr.0.into_iter().map(|range| self.get(range.start)).collect()),
            Type::GetNext => (pdu::GetNext::from_bytes(packet).map_err(unparsed))
                .map(|get| get.sr.0.iter().map(|range| self.next(range)).collect()),
            Type::GetBulk => {
                pdu::GetBulk::from_bytes(packet).map_err(unparsed).map(|it| self.bulk(it))
            }
            // The crate fails on a string that is not UTF-8, and no object here takes a string.
            Type::TestSet => (pdu::TestSet::from_bytes(packet).map_err(|_| (WRONG_TYPE, 1)))
                .and_then(|set| self.test(&set.vb.0))
                .map(|()| Vec::new()),
            Type::CommitSet => self.write(true).await.map(|()| Vec::new()),
            Type::UndoSet => self.write(false).await.map(|()| Vec::new()),
            Type::CleanupSet => {
                self.clean_up();
                return Ok(());
            }
            Type::Response => return Ok(()),
            Type::Close => return Err(io::Error::other("it has closed the session")),
            _ => Err((PARSE_ERROR, 0)),
        };
        // The uptime, which only a master gives, the status and its index, and the bindings.
        let (status, index) = outcome.as_ref().err().copied().unwrap_or_default();
        let bindings =
            VarBindList(outcome.unwrap_or_default()).to_bytes(&ByteOrder::LittleEndian)?;
        let payload_length = (8 + bindings.len()) as u32;
        let header = Header { ty: Type::Response, flags: 0, payload_length, ..header.clone() };
        let (status, index) = (status.to_le_bytes(), (index as u16).to_le_bytes());
        self.send(&[&header.to_bytes()[..], &[0; 4], &status, &index, &bindings].concat()).await
    }

    fn get(&self, name: ID) -> VarBind {
        let numbers = numbers(&name);
        let value = match numbers.strip_prefix(&self.root).and_then(locate) {
            Some((object, instance)) => {
                self.agent.get(object, instance).unwrap_or(wire::Value::NoSuchInstance)
            }
            None => wire::Value::NoSuchObject,
        };
        VarBind::new(id(&[&numbers]), value)
    }

    fn next(&self, range: &SearchRange) -> VarBind {
        let start = numbers(&range.start);
        let is_value = |it: &VarBind| {
            ![wire::Value::NoSuchObject, wire::Value::NoSuchInstance].contains(&it.data)
        };
        let itself = (range.start.include != 0).then(|| self.get(range.start.clone()));
        let found = itself.filter(is_value).or_else(|| {
            let before = (start[..] < self.root[..]).then_some(&[][..]);
            let (path, value) = self.agent.next(start.strip_prefix(&self.root).or(before)?)?;
            Some(VarBind::new(id(&[&self.root, &path]), value))
        });
        (found.filter(|it| range.end.is_null() || it.name < range.end))
            .unwrap_or_else(|| VarBind::new(id(&[&start]), wire::Value::EndOfMibView))
    }

    fn bulk(&self, request: pdu::GetBulk) -> Vec<VarBind> {
        let mut once = request.sr.0;
        let mut repeated = once.split_off(once.len().min(request.non_repeaters.into()));
        let mut bindings: Vec<_> = once.iter().map(|range| self.next(range)).collect();
        for _ in 0..request.max_repetitions {
            let start = bindings.len();
            for range in &mut repeated {
                let binding = self.next(range);
                range.start = binding.name.clone();
                bindings.push(binding);
            }
            let is_over = bindings[start..].iter().all(|it| it.data == wire::Value::EndOfMibView);
            if is_over || bindings.len() >= MAX_BULK {
                break;
            }
        }
        bindings
    }

    fn test(&mut self, bindings: &[VarBind]) -> Result<(), Refusal> {
        let check = |binding: &VarBind| {
            let numbers = numbers(&binding.name);
            let located = numbers.strip_prefix(&self.root).and_then(locate);
            let (object, instance) = located.ok_or(NOT_WRITABLE)?;
            let facts = object.facts();
            if ![Access::Setting, Access::Command, Access::HostWrite].contains(&facts.access) {
                return Err(NOT_WRITABLE);
            }
            let value = facts.syntax.decode(&binding.data).ok_or(WRONG_TYPE)?;
            if !facts.syntax.admits(value) {
                return Err(WRONG_VALUE);
            }
            let row = row(object, instance).ok_or(NO_CREATION)?;
            let before =
                self.agent.value(object, row).and_then(Value::number).ok_or(NO_CREATION)?;
            Ok(Write { object, row: row.into(), values: [before, value] })
        };
        let writes = (1..).zip(bindings).map(|(n, it)| check(it).map_err(|status| (status, n)));
        let writes = writes.collect::<Result<_, _>>();
        (self.writes, self.is_committed) = (Vec::new(), false);
        writes.map(|writes| self.writes = writes)
    }

    /// Writes the new values, or those from before.
    async fn write(&mut self, is_new: bool) -> Result<(), Refusal> {
        let (agent, status) = (self.agent, if is_new { COMMIT_FAILED } else { UNDO_FAILED });
        let value = |write: &Write| write.values[usize::from(is_new)];
        self.is_committed = false;
        for (n, it) in (1..).zip(&self.writes) {
            let is_hosts = it.object.facts().access == Access::HostWrite;
            if is_hosts
                && agent.value(it.object, &it.row) != Some(value(it).into())
                && !agent.settings.host.set(it.object, &it.row, value(it))
            {
                return Err((status, n));
            }
        }
        let settings = self.writes.iter().filter(|it| it.object.facts().access == Access::Setting);
        let settings: Vec<_> = settings.map(|it| (it.object, value(it))).collect();
        agent.save(settings).await.map_err(|cause| {
            warn!("an SNMP setting was not saved: {cause}");
            (status, 1)
        })?;
        self.is_committed = is_new;
        Ok(())
    }

    /// A reset cannot be undone, so it waits until the whole request has succeeded.
    fn clean_up(&mut self) {
        let is_reset = |it: Write| it.object == Object::ResetStatistics && it.values[1] == 0;
        if self.writes.drain(..).any(is_reset) && self.is_committed {
            self.agent.collector.monitor().reset_statistics();
            self.agent.settings.host.reset_statistics();
        }
    }
}
