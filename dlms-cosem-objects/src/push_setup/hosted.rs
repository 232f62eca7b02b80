//! When a push is sent, and what is in it.

use core::time::Duration;

use dlms_core::apdu::DataAccessResult;
use dlms_core::time::{DateTime, Moment};
use dlms_core::{Data, Instant, Obis, Writer};
use heapless::Vec;

use super::{CLASS, Destination, Message, Transport, Window};
use crate::profile_generic::{self, CaptureObject};
use crate::single_action_schedule::ExecutionTime;
use crate::{Class, Environment, LocalTime, Object, Reply, Zero, timeline, wildcard};

/// The longest address of a hosted push, in bytes.
pub const MAX_DESTINATION: usize = 64;

/// How soon a push that waits for a window looks again when the device has no time.
const NO_CLOCK: Duration = Duration::from_secs(60);

/// What the device is to do about a push.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Step {
    /// Nothing, until a push is started or an attempt is finished.
    Idle,
    /// Poll again at this time, or when the clock or the windows are changed.
    Wait(Instant),
    /// Send it now, and then call [`finish`](PushSetup::finish).
    Send,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Idle,
    /// The random delay is drawn once a window is open.
    AwaitingWindow,
    Delayed(Instant),
    Sending,
}

/// A hosted push setup, with room for `OBJECTS` values and `WINDOWS` windows.
///
/// It decides when to send and assembles the body. The device puts that into a data notification,
/// protects it and carries it to the [destination](Self::destination).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PushSetup<const OBJECTS: usize, const WINDOWS: usize = 2> {
    logical_name: Obis,
    objects: Vec<CaptureObject, OBJECTS>,
    destination: Destination<Vec<u8, MAX_DESTINATION, u8>>,
    windows: Vec<Window, WINDOWS>,
    randomisation: u16,
    retries: u8,
    repetition_delay: u16,
    phase: Phase,
    retries_left: u8,
    /// Whether another push was started while one was being sent, and so has newer values.
    again: bool,
}

const REFUSED: DataAccessResult = DataAccessResult::OTHER_REASON;

const fn edge(time: DateTime) -> ExecutionTime {
    ExecutionTime { time: time.time(), date: time.date() }
}

impl Window {
    fn is_sound(&self) -> bool {
        [self.start, self.end]
            .iter()
            .all(|t| wildcard::is_date(t.date()) && wildcard::is_time(t.time()))
    }

    fn is_open(&self, now: Moment) -> bool {
        let last = |time| edge(time).last_until(now).map(Moment::local_seconds);
        let closes = wildcard::is_never(self.end) || edge(self.end).next_after(now).is_some();
        last(self.start).is_some() && last(self.end) <= last(self.start) && closes
    }
}

impl<const OBJECTS: usize, const WINDOWS: usize> PushSetup<OBJECTS, WINDOWS> {
    /// A push of nothing to nowhere, at any time, with no delay and no retries.
    pub const fn new(logical_name: Obis) -> Self {
        let (transport, message) = (Transport::TCP, Message::AXDR);
        Self {
            logical_name,
            objects: Vec::new(),
            destination: Destination { transport, address: Vec::new(), message },
            windows: Vec::new(),
            randomisation: 0,
            retries: 0,
            repetition_delay: 0,
            phase: Phase::Idle,
            retries_left: 0,
            again: false,
        }
    }

    /// The same, putting the first attempt off by up to this many seconds.
    #[must_use]
    pub const fn with_randomisation(mut self, seconds: u16) -> Self {
        self.randomisation = seconds;
        self
    }

    /// The same, trying again this often and this many seconds after a failure.
    #[must_use]
    pub const fn with_retries(mut self, retries: u8, delay: u16) -> Self {
        (self.retries, self.repetition_delay) = (retries, delay);
        self
    }

    /// The values that are sent.
    pub fn objects(&self) -> &[CaptureObject] {
        &self.objects
    }

    /// Replaces the values that are sent.
    ///
    /// # Errors
    ///
    /// `other-reason` if there is no room.
    pub fn set_objects(&mut self, objects: &[CaptureObject]) -> Result<(), DataAccessResult> {
        self.objects = Vec::from_slice(objects).map_err(|_| REFUSED)?;
        Ok(())
    }

    /// Where they go.
    pub fn destination(&self) -> Destination<&[u8]> {
        let Destination { transport, ref address, message } = self.destination;
        Destination { transport, address, message }
    }

    /// Replaces the destination. The encoding is always A-XDR.
    ///
    /// # Errors
    ///
    /// `other-reason` if the address is longer than [`MAX_DESTINATION`].
    pub fn set_destination(
        &mut self,
        transport: Transport,
        address: &[u8],
    ) -> Result<(), DataAccessResult> {
        let address = Vec::from_slice(address).map_err(|_| REFUSED)?;
        self.destination = Destination { transport, address, message: Message::AXDR };
        Ok(())
    }

    /// Replaces the windows.
    ///
    /// # Errors
    ///
    /// `other-reason` if there is no room, or a date or time is impossible.
    pub fn set_windows(&mut self, windows: &[Window]) -> Result<(), DataAccessResult> {
        let new = Vec::from_slice(windows).ok().filter(|_| windows.iter().all(Window::is_sound));
        self.windows = new.ok_or(REFUSED)?;
        Ok(())
    }

    /// Starts a push. One that is still waiting stands for both, with its retries renewed.
    pub const fn trigger(&mut self) {
        match self.phase {
            Phase::Idle => self.phase = Phase::AwaitingWindow,
            Phase::Sending => self.again = true,
            _ => {}
        }
        self.retries_left = self.retries;
    }

    /// Whether a push has been started and is not yet over. After a restart, [`trigger`](Self::trigger)
    /// takes it up again.
    pub const fn is_pending(&self) -> bool {
        !matches!(self.phase, Phase::Idle)
    }

    /// Lets time pass. `random` is any number that differs from meter to meter.
    pub fn poll(&mut self, now: Instant, time: Option<LocalTime>, random: u32) -> Step {
        let due = match self.phase {
            Phase::Idle | Phase::Sending => return Step::Idle,
            Phase::Delayed(due) => due,
            Phase::AwaitingWindow => {
                now + Duration::from_secs((random % (u32::from(self.randomisation) + 1)).into())
            }
        };
        let (phase, step) = match self.wait_for_window(now, time) {
            // A delay is not drawn again, or one longer than the window would never end.
            Some(opens) => (self.phase, Step::Wait(opens)),
            None if now < due => (Phase::Delayed(due), Step::Wait(due)),
            None => (Phase::Sending, Step::Send),
        };
        self.phase = phase;
        step
    }

    /// Ends the attempt that [`Step::Send`] asked for.
    pub fn finish(&mut self, now: Instant, delivered: bool) {
        if self.phase != Phase::Sending {
            return;
        }
        self.phase = match self.retries_left.checked_sub(1) {
            _ if core::mem::take(&mut self.again) => Phase::AwaitingWindow,
            Some(left) if !delivered => {
                self.retries_left = left;
                Phase::Delayed(now + Duration::from_secs(self.repetition_delay.into()))
            }
            _ => Phase::Idle,
        };
    }

    /// Writes the notification's body: a structure of the values as they are now. Returns whether
    /// all could be read; null-data stands for those that could not.
    ///
    /// # Errors
    ///
    /// `other-reason` if it does not fit.
    pub fn write_body(
        &self,
        environment: &mut dyn Environment,
        writer: &mut Writer<'_>,
    ) -> Result<bool, DataAccessResult> {
        profile_generic::write_row(&self.objects, None, environment, writer)
    }

    /// When to look again, unless a window is open.
    fn wait_for_window(&self, now: Instant, time: Option<LocalTime>) -> Option<Instant> {
        if self.windows.is_empty() {
            return None;
        }
        let Some(time) = time.filter(|&time| timeline::is_valid(time)) else {
            return Some(now + NO_CLOCK);
        };
        if self.windows.iter().any(|window| window.is_open(time.moment)) {
            return None;
        }
        let starts =
            self.windows.iter().filter_map(|window| edge(window.start).next_after(time.moment));
        let wait = starts.map(|start| start.local_seconds() - time.moment.local_seconds()).min();
        Some(timeline::after(now, time, wait.unwrap_or(i64::MAX)))
    }
}

impl<const OBJECTS: usize, const WINDOWS: usize> Object for PushSetup<OBJECTS, WINDOWS> {
    fn class(&self) -> Class {
        CLASS
    }

    fn logical_name(&self) -> Obis {
        self.logical_name
    }

    fn get(&mut self, attribute: i8, reply: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        match attribute {
            2 => reply.value(self.objects()),
            3 => reply.value(self.destination()),
            4 => reply.value(&self.windows),
            5 => reply.value(self.randomisation),
            6 => reply.value(self.retries),
            7 => reply.value(self.repetition_delay),
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }

    fn set(
        &mut self,
        attribute: i8,
        value: Data<'_>,
        _: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        match attribute {
            2 => self.objects = value.decode()?,
            3 => match value.decode()? {
                Destination { transport, address, message: Message::AXDR } => {
                    self.set_destination(transport, address)?
                }
                _ => return Err(REFUSED),
            },
            4 => self.set_windows(&value.decode::<Vec<_, WINDOWS>>()?)?,
            5 => self.randomisation = value.decode()?,
            6 => self.retries = value.decode()?,
            7 => self.repetition_delay = value.decode()?,
            _ => return Err(DataAccessResult::READ_WRITE_DENIED),
        }
        Ok(())
    }

    fn action(
        &mut self,
        method: i8,
        parameters: Data<'_>,
        _: &mut Reply<'_, '_>,
        _: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        match method {
            1 => Ok(parameters.decode().map(|Zero| self.trigger())?),
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }
}
