//! The one DLMS session, with its events, counters and timeout, and the attempts that fail
//! (OPT_01, COM_04, COM_05, COM_09, AF_02, AF_03).

use dlms_association::server::Refusal;
use dlms_cosem_objects::{Reply, Zero};
use edp_profile::{Alarm, Client, Event, Firmware, Object, Port, Timeout, events};

use crate::app::App;
use crate::monitoring::Fraud;
use crate::settings::key;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// The timeout over PRIME of a client that has no object for it, in seconds.
const DEFAULT_TIMEOUT: u32 = 120;

/// Each timeout that holds for one association, with the one that it starts from.
const CURRENT_TIMEOUTS: [(Timeout, Timeout); 2] = [
    (Timeout::SecureGeneralCurrent, Timeout::SecureGeneral),
    (Timeout::SecureBroadcastCurrent, Timeout::SecureBroadcast),
];

pub(crate) struct Sessions {
    open: Option<(Client, Port)>,
    /// The code of its port, by which a start after a cut logs its end.
    unended: Option<u8>,
    /// Whether no attempt has failed since it began.
    is_clean: bool,
    /// The seconds of silence that end it, if not those of its port.
    pub(super) timeout: Option<u32>,
    /// The sessions over PRIME and over RS-485.
    counts: [u32; 2],
}

impl Sessions {
    /// The client that is associated, and its port.
    pub(crate) const fn open(&self) -> Option<(Client, Port)> {
        self.open
    }

    pub(crate) fn port(&self) -> Option<Port> {
        self.open.map(|(_, port)| port)
    }
}

const fn start_and_end(port: Port) -> [Event; 2] {
    match port {
        Port::Optical => [events::OPTICAL_START, events::OPTICAL_END],
        Port::Prime => [events::PRIME_START, events::PRIME_END],
        _ => [events::RS485_START, events::RS485_END],
    }
}

const fn counter(object: Object) -> Option<usize> {
    match object {
        Object::PrimeAssociationCount => Some(0),
        Object::SerialAssociationCount => Some(1),
        _ => None,
    }
}

impl<F: Flash> App<F> {
    pub(super) fn open_session(&mut self, client: Client, port: Port) {
        self.close_session();
        let timeout = match (client, port) {
            (Client::SecureGeneral, _) => Some(Timeout::SecureGeneral),
            (Client::Reading, Port::Prime) => Some(Timeout::Reading),
            (Client::Management, Port::Prime) => Some(Timeout::Management),
            (Client::Firmware, Port::Prime) => Some(Timeout::Firmware),
            _ => None,
        };
        let timeout = timeout.map(|timeout| self.setting(Object::AssociationTimeout(timeout)));
        let sessions = &mut self.sessions;
        sessions.timeout = timeout.or((port == Port::Prime).then_some(DEFAULT_TIMEOUT));
        (sessions.open, sessions.unended) = (Some((client, port)), Some(port.code()));
        sessions.is_clean = true;
        if port != Port::Optical {
            let count = &mut sessions.counts[usize::from(port != Port::Prime)];
            *count = count.wrapping_add(1);
        }
        self.log(start_and_end(port)[0]);
    }

    pub(super) fn close_session(&mut self) {
        let Some((client, port)) = self.sessions.open.take() else { return };
        self.notify(&Notice::SessionEnded);
        match client {
            _ if !self.sessions.is_clean => {}
            Client::Management => self.set_fraud(Fraud::WrongPassword, false),
            Client::SecureGeneral => self.clear(Alarm::Security),
            _ => {}
        }
        self.log_end_of_session(port, self.utc());
    }

    fn log_end_of_session(&mut self, port: Port, utc: u32) {
        (self.sessions.unended, self.sessions.timeout) = (None, None);
        self.storage.put(key(Object::AssociationTimeout(Timeout::SecureGeneralCurrent), 2), &[]);
        self.log_at(start_and_end(port)[1], utc);
    }

    /// Logs an event of subgroup 81 and raises the security alarm (AF_03, AL_10).
    pub(crate) fn log_security_failure(&mut self, event: Event) {
        self.sessions.is_clean = false;
        self.raise(Alarm::Security);
        self.log(event);
    }

    pub(super) fn note_refusal(&mut self, address: u16, cause: Refusal) {
        use Refusal::*;
        if self.profile().firmware() == Firmware::Base {
            if cause == Password {
                self.sessions.is_clean = false;
                self.set_fraud(Fraud::WrongPassword, true);
                self.log(events::WRONG_PASSWORD);
            }
            return;
        }
        let Some(client) = self.profile().client_at(address) else { return };
        let is_associated =
            client.is_pre_established() || self.sessions.open.is_some_and(|(it, _)| it == client);
        self.log_security_failure(match cause {
            Security(_) | NoKey | Underprotected | SystemTitle if is_associated => {
                events::MESSAGE_REJECTED
            }
            Security(_) | NoKey | Underprotected | SystemTitle | UnknownClient | Context
            | MechanismRequired | Mechanism | Password | Authentication(_) => {
                events::ASSOCIATION_FAILED
            }
            _ => return,
        });
    }
}

impl Subsystem for Sessions {
    const NEW: Self =
        Self { open: None, unended: None, is_clean: false, timeout: None, counts: [0; 2] };
    const RECORDS: &'static [Key] = &[Key::named(*b"sess", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.unended).field(&mut self.counts);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match *notice {
            Notice::Started(outage) => {
                if let Some(port) = app.sessions.unended.and_then(Port::new) {
                    app.log_end_of_session(port, outage.since);
                }
            }
            Notice::Stopping => app.close_session(),
            Notice::Written(
                object @ Object::AssociationTimeout(Timeout::SecureGeneralCurrent),
                _,
            ) if matches!(app.sessions.open, Some((Client::SecureGeneral, _))) => {
                app.sessions.timeout = Some(app.setting(object));
            }
            Notice::DataReset => app.sessions.counts = [0; 2],
            _ => {}
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let object = request.object;
        let is_asked = |&(current, _): &(_, _)| matches!(object, Object::AssociationTimeout(it) if it == current);
        let number = match (counter(object), CURRENT_TIMEOUTS.iter().copied().find(is_asked)) {
            (Some(at), _) => app.sessions.counts[at],
            (_, Some((_, usual))) if app.storage.len(key(object, 2)) == 0 => {
                app.setting(Object::AssociationTimeout(usual))
            }
            _ => return PASS,
        };
        Ok(app.send_number(object, number.into(), reply)?)
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Some(at) = counter(request.object) else { return PASS };
        request.data.decode::<Zero>()?;
        app.sessions.counts[at] = 0;
        Ok(())
    }
}
