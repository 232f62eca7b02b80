//! The three ports, of which one at a time has a session (OPT_03, COM_01).
//!
//! RS-485 also carries the HAN protocol, whether or not it speaks DLMS (COM_02, COM_10).

use core::time::Duration;

use dlms_association::port;
use dlms_association::server::Event;
use dlms_core::apdu::{Attribute, EventNotification};
use dlms_core::axdr::Type;
use dlms_core::{Data, Instant, Writer};
use dlms_hdlc::mode_e::CharacterFormat;
use dlms_security::Aes;
use edp_profile::{CALENDAR_DAYS, CALENDAR_SWITCHING_POINTS, Client, Log, Object, Port};

use super::gate::Gate;
use super::line::{self, Framing, Line, PDU};
use super::setup::Parameters;
use crate::app::App;
use crate::error::Down;
use crate::stopwatch::NEVER;
use crate::storage::Flash;
use crate::{Output, han};

/// Holds the longest request: a calendar's days, at 19 bytes a switching point, and their headers.
const WORK: usize = 19 * CALENDAR_DAYS * CALENDAR_SWITCHING_POINTS + 176;

struct Slot<A: Aes> {
    /// If not the specified one.
    framing: Option<Framing>,
    /// None while the port speaks no DLMS.
    line: Option<Line<A>>,
    /// The parameters in force; none until the port is first used.
    parameters: Option<Parameters>,
    /// The speed that the firmware was last told.
    baud_rate: u32,
}

/// What a port has done.
enum Step {
    Send(usize),
    Tell(Output<'static>),
}

pub(crate) struct Ports<A: Aes> {
    slots: [Slot<A>; Port::ALL.len()],
    han: han::Line,
    /// What is under way in blocks, on whichever port.
    work: [u8; WORK],
    /// The packet being sent, in one piece.
    outgoing: [u8; PDU + dlms_core::wrapper::Header::LEN],
    pub(crate) random: fn(&mut [u8]) -> bool,
    /// The time for the ports' timers, if not the meter's.
    pub(crate) own_time: Option<Instant>,
}

impl<A: Aes> Slot<A> {
    /// As a constant it would take its whole size in flash.
    const fn new() -> Self {
        Self { framing: None, line: None, parameters: None, baud_rate: 0 }
    }

    #[inline(never)]
    const fn for_each_port() -> [Self; Port::ALL.len()] {
        [Self::new(), Self::new(), Self::new()]
    }

    const fn framing(&self, port: Port) -> Framing {
        match (self.framing, port) {
            (Some(framing), _) => framing,
            (_, Port::Optical) => Framing::ModeE,
            (_, Port::Prime) => Framing::Llc432,
            _ => Framing::Hdlc,
        }
    }

    fn open(&mut self, app: &App<impl Flash>, port: Port) {
        let parameters = app.port_setup.0[port.index()];
        self.parameters = Some(parameters);
        self.line = None;
        if parameters.speaks_dlms {
            self.line = line::open(self.framing(port), &app.identity, &parameters);
        }
    }

    fn line(&mut self, app: &App<impl Flash>, port: Port) -> Option<&mut Line<A>> {
        if self.parameters.is_none() {
            self.open(app, port);
        }
        self.line.as_mut()
    }

    /// New parameters wait for the end of the session and of its link (OPT_01, COM_05, COM_12).
    fn is_outdated(&mut self, app: &App<impl Flash>, port: Port) -> bool {
        self.parameters != Some(app.port_setup.0[port.index()])
            && app.sessions.port() != Some(port)
            && !self.line.as_mut().is_some_and(line::is_linked)
    }

    /// The order to change the speed of a serial port that has no opening to do so.
    fn new_speed(&mut self, port: Port) -> Option<Output<'static>> {
        let is_fixed = port != Port::Prime && self.framing(port) != Framing::ModeE;
        let baud_rate = self.parameters.filter(|_| is_fixed)?.baud_rate;
        let format = CharacterFormat::EightNoneOne;
        (core::mem::replace(&mut self.baud_rate, baud_rate) != baud_rate)
            .then_some(Output::Configure { port, baud_rate, format })
    }
}

/// Puts a packet into `buffer` in one piece, and returns its length.
fn join(packet: &port::Packet<'_>, buffer: &mut [u8]) -> Option<usize> {
    let mut writer = Writer::new(buffer);
    packet.parts().iter().for_each(|part| _ = writer.put(part));
    Some(writer.finish().ok()?.len())
}

impl<A: Aes> Ports<A> {
    /// Out of line, as are its parts, so that each is built in place and not on the stack.
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        let slots = Slot::for_each_port();
        let han = han::Line::new();
        Self { slots, han, work: [0; _], outgoing: [0; _], random: |_| false, own_time: None }
    }

    fn now(&self, app: &App<impl Flash>) -> Instant {
        self.own_time.unwrap_or(app.now)
    }

    /// Forgets all that a loss of power would.
    pub(crate) fn stop(&mut self) {
        self.han = han::Line::new();
        for slot in &mut self.slots {
            (slot.line, slot.parameters, slot.baud_rate) = (None, None, 0);
        }
    }

    pub(crate) const fn set_framing(&mut self, port: Port, framing: Framing) {
        self.slots[port.index()].framing = Some(framing);
    }

    pub(crate) fn hang_up(&mut self, app: &mut App<impl Flash>, port: Port) -> Result<(), Down> {
        let slot = &mut self.slots[port.index()];
        (slot.line, slot.parameters) = (None, None);
        if port == Port::Rs485 {
            self.han = han::Line::new();
        }
        if app.sessions.port() == Some(port) {
            app.close_session();
        }
        app.settle()
    }

    #[inline(never)]
    pub(crate) fn receive(
        &mut self,
        app: &mut App<impl Flash>,
        port: Port,
        bytes: &[u8],
    ) -> Result<usize, Down> {
        let (now, slot) = (self.now(app), &mut self.slots[port.index()]);
        let has_han = port == Port::Rs485 && slot.framing(port) == Framing::Hdlc;
        let mut line = slot.line(app, port);
        let mut dlms =
            |bytes: &[u8]| line.as_mut().map_or(bytes.len(), |it| it.receive(now, bytes));
        match self.outgoing.first_chunk_mut().filter(|_| has_han) {
            Some(buffer) => {
                self.han.receive(app, now, bytes, &mut |byte| dlms(&[byte]) > 0, buffer)
            }
            None => Ok(dlms(bytes)),
        }
    }

    pub(crate) fn receive_broadcast(&mut self, app: &App<impl Flash>, packet: &[u8]) -> usize {
        let line = self.slots[Port::Prime.index()].line(app, Port::Prime);
        line.map_or(packet.len(), |line| line.receive_broadcast(packet))
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        // `min` would take more flash.
        let deadlines = self.slots.iter().filter_map(|slot| slot.line.as_ref()?.deadline());
        Some(deadlines.fold(NEVER, Instant::min)).filter(|&first| first != NEVER)
    }

    #[inline(never)]
    pub(crate) fn poll(&mut self, app: &mut App<impl Flash>) -> Result<Option<Output<'_>>, Down> {
        if let Some(len) = self.han.take_answer() {
            return Ok(Some(Output::Send { port: Port::Rs485, bytes: &self.outgoing[..len] }));
        }
        for &port in Port::ALL {
            let step = self.step(app, port);
            // An answer leaves only if what led to it is in flash.
            app.check()?;
            match step {
                Some(Step::Send(len)) => {
                    return Ok(Some(Output::Send { port, bytes: &self.outgoing[..len] }));
                }
                Some(Step::Tell(output)) => return Ok(Some(output)),
                None => {}
            }
        }
        while let Some(event) = app.next_spontaneous() {
            let len = self.push(app, event);
            app.check()?;
            if let Some(len) = len {
                return Ok(Some(Output::Push { bytes: &self.outgoing[..len] }));
            }
        }
        Ok(None)
    }

    /// Leaves an event in `outgoing`, as the value of its log's event object (COM_08). One that
    /// cannot have the protection that is due is not sent.
    #[inline(never)]
    fn push(
        &mut self,
        app: &mut App<impl Flash>,
        (log, code, utc): (Log, u8, u32),
    ) -> Option<usize> {
        let (port, profile) = (Port::Prime, app.profile());
        let is_secured = profile.has_client(Client::SecureGeneral);
        let client = if is_secured { Client::SecureGeneral } else { Client::Management };
        let (client, value) = (profile.client_address(client), [Type::U8.tag(), code]);
        let event = EventNotification {
            time: Some(app.date_time(utc)),
            attribute: Attribute::new(1, profile.obis(Object::EventCode(log)), 2),
            value: Data::parse(&value).ok()?,
        };
        let (line, mut apdu) = (self.slots[port.index()].line(app, port)?, [0; 64]);
        let gate = &mut Gate { app, port, random: self.random };
        join(&line.notify(gate, client, &event.into(), &mut apdu).ok()?.next()?, &mut self.outgoing)
    }

    /// Runs a port up to its next output.
    fn step(&mut self, app: &mut App<impl Flash>, port: Port) -> Option<Step> {
        let now = self.now(app);
        loop {
            let slot = &mut self.slots[port.index()];
            slot.line(app, port);
            if let Some(output) = slot.new_speed(port) {
                return Some(Step::Tell(output));
            }
            let inactivity = slot.parameters?.inactivity.into();
            let output = slot.line.as_mut().and_then(|line| {
                let (holder, server) = (app.sessions.port(), line.server_mut());
                let timeout = app.sessions.timeout.filter(|_| holder == Some(port));
                let timeout = timeout.unwrap_or(inactivity);
                server.set_inactivity_timeout(Duration::from_secs(timeout.into()));
                server.set_busy(port != Port::Optical && holder.is_some_and(|it| it != port));
                line.poll_with(now, &mut Gate { app, port, random: self.random }, &mut self.work)
            });
            match output {
                Some(port::Output::Transmit(packet)) => {
                    return join(&packet, &mut self.outgoing).map(Step::Send);
                }
                Some(port::Output::Configure { baud_rate, format, .. }) => {
                    let baud_rate = baud_rate.bits_per_second();
                    return Some(Step::Tell(Output::Configure { port, baud_rate, format }));
                }
                Some(port::Output::Close) => return Some(Step::Tell(Output::Close { port })),
                Some(port::Output::Event(event)) => self.note(app, port, event).ok()?,
                Some(_) => {}
                None => {
                    if !slot.is_outdated(app, port) {
                        return None;
                    }
                    slot.open(app, port);
                }
            }
        }
    }

    fn note(&mut self, app: &mut App<impl Flash>, port: Port, event: Event) -> Result<(), Down> {
        match event {
            Event::Associated { client, .. } => {
                // The work area is this session's now, so nothing may stay under way elsewhere.
                for other in Port::ALL.iter().copied().filter(|&other| other != port) {
                    if let Some(line) = &mut self.slots[other.index()].line {
                        line.server_mut().release();
                    }
                }
                if let Some(client) = app.profile().client_at(client) {
                    app.open_session(client, port);
                }
            }
            Event::Released { .. } if app.sessions.port() == Some(port) => app.close_session(),
            Event::Refused { client, cause, .. } => app.note_refusal(client, cause),
            _ => {}
        }
        app.settle()
    }
}
