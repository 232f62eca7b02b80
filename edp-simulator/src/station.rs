//! A running meter, and which connection has each of its ports.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use dlms_hdlc::mode_e::{BaudRate, CharacterFormat};
use edp_meter::{Framing, Output};
use edp_profile::{Client, Port};
use tokio::sync::mpsc::{Sender, UnboundedSender};
use tokio::sync::watch;
use tokio::time::Instant;

use crate::Error;
use crate::clock::{Clock, millis};
use crate::installation::Installation;

/// How long a connection with no session of a client that has credentials keeps its port, once it
/// is quiet and another wants it.
const QUIET: Duration = Duration::from_millis(250);

/// What a connection is to do.
pub(crate) enum Task {
    Write(Vec<u8>),
    Configure(BaudRate, CharacterFormat),
    Close,
}

/// One connection's way into a port.
#[derive(Clone)]
pub(crate) struct Plug {
    pub(crate) port: Port,
    pub(crate) framing: Framing,
    /// Whether it came by the HAN port. Modbus has no state, so it need not keep the line.
    pub(crate) is_han: bool,
    pub(crate) tasks: UnboundedSender<Task>,
}

struct Holder {
    plug: Plug,
    last_heard: Instant,
}

/// Where the meter's outputs go.
#[derive(Default)]
struct Wiring {
    holders: [Option<Holder>; Port::ALL.len()],
    /// The speed that each port was last set to.
    baud_rates: [Option<u32>; Port::ALL.len()],
    push: Option<Sender<Vec<u8>>>,
}

impl Wiring {
    fn tell(&self, port: Port, task: Task) {
        if let Some(holder) = &self.holders[port.index()] {
            _ = holder.plug.tasks.send(task);
        }
    }

    fn act(&mut self, output: Output<'_>) {
        match output {
            Output::Push { bytes } => {
                if let Some(push) = &self.push {
                    // Like PRIME itself, it drops what the receiver does not keep up with.
                    _ = push.try_send(bytes.into());
                }
            }
            Output::Send { port, bytes } => self.tell(port, Task::Write(bytes.into())),
            Output::Close { port } => self.tell(port, Task::Close),
            Output::Configure { port, baud_rate, format } => {
                // A line keeps the speed of its URL until a client changes that of the port.
                let before = self.baud_rates[port.index()].replace(baud_rate);
                let is_news = port == Port::Optical || before.is_some_and(|it| it != baud_rate);
                if let Some(rate) = BaudRate::from_bits_per_second(baud_rate).filter(|_| is_news) {
                    self.tell(port, Task::Configure(rate, format));
                }
            }
            _ => {}
        }
    }
}

pub(crate) struct Station {
    pub(crate) installation: Box<Installation>,
    pub(crate) clock: Clock,
    wiring: Wiring,
    /// The origin of the ports' time, which is real.
    started: Instant,
    /// The installation's count of stops when the holders were last dropped.
    stops: u32,
    /// Why the meter has stopped for good, until somebody asks.
    pub(crate) fault: Option<Error>,
    pub(crate) has_failed: watch::Sender<bool>,
}

#[derive(Clone)]
pub(crate) struct Shared(Arc<Mutex<Station>>);

impl Shared {
    pub(crate) fn new(
        installation: Box<Installation>,
        clock: Clock,
        push: Option<Sender<Vec<u8>>>,
    ) -> Self {
        Self(Arc::new(Mutex::new(Station {
            stops: installation.stops.wrapping_sub(1),
            installation,
            clock,
            wiring: Wiring { push, ..Wiring::default() },
            started: Instant::now(),
            fault: None,
            has_failed: watch::Sender::new(false),
        })))
    }

    /// The meter, brought up to the present.
    pub(crate) fn lock(&self) -> MutexGuard<'_, Station> {
        let mut station = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        station.run();
        station
    }
}

impl Station {
    /// Brings the meter up to the present, and passes on what it asks for.
    pub(crate) fn run(&mut self) {
        self.run_to(self.clock.now());
    }

    fn run_to(&mut self, time: u64) {
        if *self.has_failed.borrow() {
            return;
        }
        let port_time = dlms_core::Instant::from_millis(millis(self.started.elapsed()));
        self.installation.meter.set_port_time(port_time);
        if let Err(fault) = self.installation.run_to(time, &mut |output| self.wiring.act(output)) {
            self.fault = Some(fault);
            self.has_failed.send_replace(true);
        }
        if self.stops != self.installation.stops {
            self.stops = self.installation.stops;
            for &port in Port::ALL {
                self.wiring.tell(port, Task::Close);
                self.unplug(port);
            }
        }
    }

    /// Gives a port its framing, with nothing under way. Running reports any fault.
    fn reset(&mut self, port: Port, framing: Framing) {
        let now = self.installation.now();
        if self.installation.is_running() {
            _ = self.installation.meter.set_framing(now, port, framing);
        }
    }

    fn unplug(&mut self, port: Port) {
        self.wiring.holders[port.index()] = None;
        self.reset(port, if port == Port::Prime { Framing::WrapperStream } else { Framing::Hdlc });
    }

    fn holder(&mut self, plug: &Plug) -> Option<&mut Holder> {
        let holder = self.wiring.holders[plug.port.index()].as_mut();
        holder.filter(|holder| holder.plug.tasks.same_channel(&plug.tasks))
    }

    /// Whether the port has the session of a client with credentials.
    fn is_in_use(&self, port: Port) -> bool {
        let session = self.installation.meter.session();
        session.is_some_and(|(client, on)| on == port && client != Client::Public)
    }

    fn is_associated(&self, port: Port) -> bool {
        self.installation.meter.session().is_some_and(|(_, on)| on == port)
    }

    /// Whether an association keeps the HAN port silent (COM_10).
    pub(crate) fn ignores(&self, plug: &Plug) -> bool {
        plug.is_han && self.is_associated(plug.port)
    }

    pub(crate) fn has_session(&mut self, plug: &Plug) -> bool {
        self.holder(plug).is_some() && self.is_in_use(plug.port)
    }

    /// Gives the connection its port, unless another needs it, and returns whether it has it.
    pub(crate) fn acquire(&mut self, plug: &Plug) -> bool {
        if self.holder(plug).is_some() || !self.installation.is_running() {
            return true;
        }
        if let Some(holder) = &self.wiring.holders[plug.port.index()]
            && (!holder.plug.is_han || self.is_associated(plug.port))
            && (self.is_in_use(plug.port)
                || self.ignores(plug)
                || holder.last_heard.elapsed() < QUIET)
        {
            return false;
        }
        self.reset(plug.port, plug.framing);
        let holder = Holder { plug: plug.clone(), last_heard: Instant::now() };
        self.wiring.holders[plug.port.index()] = Some(holder);
        self.run_to(0);
        true
    }

    pub(crate) fn release(&mut self, plug: &Plug) {
        if self.holder(plug).is_some() {
            self.unplug(plug.port);
            self.run_to(0);
        }
    }

    /// Notes that the connection is not quiet.
    pub(crate) fn touch(&mut self, plug: &Plug) -> bool {
        self.holder(plug).map(|holder| holder.last_heard = Instant::now()).is_some()
    }

    /// Gives the meter what a connection has read. Without the port or without power, it is lost.
    pub(crate) fn receive(&mut self, plug: &Plug, mut bytes: &[u8]) {
        while !bytes.is_empty() && self.touch(plug) {
            let now = self.installation.now();
            let taken = self.installation.meter.receive(now, plug.port, bytes);
            bytes = &bytes[taken.unwrap_or(bytes.len())..];
            self.run_to(0);
        }
    }

    /// When a timer of the ports is next due.
    pub(crate) fn deadline(&mut self, plug: &Plug) -> Option<Instant> {
        self.holder(plug)?;
        let deadline = self.installation.meter.port_deadline()?;
        self.started.checked_add(Duration::from_millis(deadline.as_millis()))
    }
}
