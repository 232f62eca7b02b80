//! The connections to a port, of which one at a time has it.

use std::io;
use std::time::Duration;

use dlms_association::port::{self, Output, Wrapper};
use dlms_association::server::{Config, Server};
use dlms_core::apdu::{Attribute, DataAccessResult, Selection};
use dlms_cosem_objects::{Access, Caller, Device, Keyring, Policy, Reply};
use dlms_tokio::LinkUrl;
use dlms_tokio::server::{Connection, Listener};
use edp_meter::Framing;
use edp_profile::{LOGICAL_DEVICE, Port};
use tokio::sync::mpsc::{self, UnboundedReceiver};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use crate::station::{Plug, Shared, Task};

/// How long a connection waits for its port before its client is refused.
const PATIENCE: Duration = Duration::from_secs(1);
/// How often it asks meanwhile.
const RETRY: Duration = Duration::from_millis(5);
/// The silence after which a network connection with no session is closed.
const IDLE: Duration = Duration::from_secs(600);

pub(crate) const fn framing(url: &LinkUrl) -> Framing {
    match url {
        LinkUrl::Tcp(_) => Framing::WrapperStream,
        LinkUrl::Udp(_) => Framing::WrapperDatagrams,
        LinkUrl::Optical { .. } => Framing::ModeE,
        _ => Framing::Hdlc,
    }
}

/// Serves each connection to `listener`, for as long as this runs.
pub(crate) async fn serve(
    station: Shared,
    mut listener: Listener,
    port: Port,
    is_han: bool,
    delay: Duration,
) {
    let (framing, mut connections) = (framing(listener.url()), JoinSet::new());
    loop {
        tokio::select! {
            connection = listener.accept() => {
                let (tasks, queue) = mpsc::unbounded_channel();
                let plug = Plug { port, framing, is_han, tasks };
                let driver = Driver { station: station.clone(), plug, delay };
                connections.spawn(driver.run(connection, queue));
            }
            Some(_) = connections.join_next() => {}
        }
    }
}

struct Driver {
    station: Shared,
    plug: Plug,
    delay: Duration,
}

impl Driver {
    async fn run(
        self,
        mut connection: Connection,
        mut queue: UnboundedReceiver<Task>,
    ) -> io::Result<()> {
        let is_line = connection.peer().is_none();
        let (mut bytes, mut idle_at) = (Vec::new(), Instant::now() + IDLE);
        if is_line {
            self.station.lock().acquire(&self.plug);
        }
        loop {
            let deadline = self.station.lock().deadline(&self.plug);
            tokio::select! {
                biased;
                Some(task) = queue.recv() => match task {
                    Task::Write(bytes) => self.write(&mut connection, &bytes).await?,
                    Task::Configure(baud_rate, format) => connection.configure(baud_rate, format)?,
                    Task::Close if is_line => {
                        let mut station = self.station.lock();
                        station.release(&self.plug);
                        station.acquire(&self.plug);
                    }
                    Task::Close => return Ok(()),
                },
                any = connection.read(&mut bytes, deadline.unwrap_or(idle_at).min(idle_at)) => {
                    if any? {
                        idle_at = Instant::now() + IDLE;
                        self.deliver(&std::mem::take(&mut bytes)).await;
                    } else if Instant::now() >= idle_at {
                        if !is_line && !self.station.lock().has_session(&self.plug) {
                            return Ok(());
                        }
                        idle_at = Instant::now() + IDLE;
                    }
                }
            }
        }
    }

    async fn write(&self, connection: &mut Connection, bytes: &[u8]) -> io::Result<()> {
        let until = Instant::now() + self.delay.min(IDLE);
        while let Some(left) =
            until.checked_duration_since(Instant::now()).filter(|it| !it.is_zero())
        {
            // The client is not quiet: it waits for this.
            sleep(left.min(Duration::from_millis(200))).await;
            self.station.lock().touch(&self.plug);
        }
        connection.write(bytes).await
    }

    async fn deliver(&self, bytes: &[u8]) {
        let give_up = Instant::now() + PATIENCE;
        while Instant::now() < give_up {
            {
                let mut station = self.station.lock();
                if station.acquire(&self.plug) {
                    return station.receive(&self.plug, bytes);
                }
                // Held back, it would be answered late.
                if station.ignores(&self.plug) {
                    return;
                }
            }
            sleep(RETRY).await;
        }
        // HDLC clients get no answer, as on a line that another is using, and try again.
        if matches!(self.plug.framing, Framing::WrapperStream | Framing::WrapperDatagrams)
            && let Some(refusal) = refuse(bytes)
        {
            _ = self.plug.tasks.send(Task::Write(refusal));
        }
    }
}

/// However the connection ends, its session ends with it.
impl Drop for Driver {
    fn drop(&mut self) {
        self.station.lock().release(&self.plug);
    }
}

/// What a meter that is busy answers to a wrapper message.
fn refuse(message: &[u8]) -> Option<Vec<u8>> {
    const CONFIG: Config = Config::new(256);
    let (link, now) = (Wrapper::stream(LOGICAL_DEVICE), dlms_core::Instant::ZERO);
    let mut port = port::Port::new(link, Server::new(CONFIG), [0; CONFIG.buffer_len(0)]);
    port.server_mut().set_busy(true);
    _ = port.receive(now, message);
    loop {
        if let Output::Transmit(packet) = port.poll(now, &mut Nobody)? {
            return Some(packet.to_vec());
        }
    }
}

/// A device with no client and no object.
struct Nobody;

impl Keyring for Nobody {
    fn policy(&self, _: u16) -> Option<Policy> {
        None
    }
}

impl Device for Nobody {
    fn attribute_access(&self, _: &Caller, _: Attribute) -> Result<Access, DataAccessResult> {
        Err(DataAccessResult::OBJECT_UNDEFINED)
    }

    fn get(
        &mut self,
        _: &Caller,
        _: Attribute,
        _: Option<Selection<'_>>,
        _: &mut Reply<'_, '_>,
    ) -> Result<(), DataAccessResult> {
        Err(DataAccessResult::OBJECT_UNDEFINED)
    }
}
