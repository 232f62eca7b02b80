//! Raising, filtering, storing and reading events (EV_01, MEM_04).

use dlms_core::Data;
use dlms_cosem_objects::{Reply, Zero};
use edp_profile::{Event, EventFilter, Log, Object, events};

use crate::app::App;
use crate::storage::{Flash, Key, Record, RingId};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// Room for the events that are logged once in a session. An event is its log and its code.
type Few = [Option<[u8; 2]>; 8];

pub(crate) struct EventLogs {
    /// The code last stored in each log, by value group E.
    last: [u8; 14],
    /// Those that this session has logged, and does not log again.
    logged: Few,
    /// Those that wait for the end of the session.
    waiting: Few,
}

/// Adds an event, and returns whether it was new and there was room.
fn remember(few: &mut Few, event: Event) -> bool {
    let entry = Some([event.log().code(), event.code()]);
    !few.contains(&entry) && few.iter_mut().find(|it| it.is_none()).map(|it| *it = entry).is_some()
}

const fn ring(log: Log) -> RingId {
    RingId::event_log(log.code())
}

impl<F: Flash> App<F> {
    /// Stores an event, if this model has it and its filter allows it. The log's other columns are
    /// read now, so change the state first.
    pub(crate) fn log(&mut self, event: Event) {
        self.log_at(event, self.utc());
    }

    /// The same, for an event that happened at this Unix time.
    pub(crate) fn log_at(&mut self, event: Event, utc: u32) {
        // Whatever is worth an event is worth saving, also when the event is filtered out.
        self.save();
        self.display.follow(event, utc);
        let (log, code) = (event.log(), self.profile().event_code(event));
        let filter = self.filter(log);
        if self.profile().raises(event) && filter.records(code) {
            self.events.last[usize::from(log.code())] = code;
            self.capture(Object::EventLog(log), ring(log), utc, &[]);
            self.notify(&Notice::Logged { event, utc, is_sent: filter.sends(code) });
        }
    }

    /// Logs an event only the first time that it happens in a session (TARIF_01).
    pub(crate) fn log_first_in_session(&mut self, event: Event) {
        if remember(&mut self.events.logged, event) {
            self.log(event);
        }
    }

    /// Logs an event once, when the session ends or a power failure has ended it (ICP_02, R063).
    pub(crate) fn log_last_in_session(&mut self, event: Event) {
        remember(&mut self.events.waiting, event);
    }

    fn filter(&mut self, log: Log) -> EventFilter {
        let mut buffer = [0; 80];
        let stored = self.stored(Object::EventFilter(log), 2, &mut buffer);
        stored.and_then(|data: Data<'_>| data.decode().ok()).unwrap_or_default()
    }

    fn empty_log(&mut self, log: Log) {
        self.events.last[usize::from(log.code())] = 0;
        self.empty(ring(log));
    }
}

impl Subsystem for EventLogs {
    const NEW: Self = Self { last: [0; 14], logged: [None; 8], waiting: [None; 8] };
    const RECORDS: &'static [Key] = &[Key::named(*b"evnt", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.last).field(&mut self.waiting);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match notice {
            Notice::SessionEnded | Notice::Started(_) | Notice::Stopping => {
                app.events.logged = [None; 8];
                for &[log, code] in core::mem::take(&mut app.events.waiting).iter().flatten() {
                    if let Some(log) = Log::new(log) {
                        app.log(Event::new(log, code));
                    }
                }
            }
            Notice::DataReset => {
                app.events = Self::NEW;
                Log::ALL.iter().for_each(|&log| app.empty_log(log));
            }
            _ => {}
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match request.object {
            Object::EventLog(log) => Ok(app.send_profile(Some(ring(log)), request, reply)?),
            Object::EventCode(log) => {
                let code = app.events.last[usize::from(log.code())];
                Ok(app.send_number(request.object, code.into(), reply)?)
            }
            Object::EventFilter(log) => Ok(reply.value(app.filter(log))?),
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let Object::EventFilter(_) = request.object else { return PASS };
        app.store(request.object, 2, &request.data.decode::<EventFilter>()?)?;
        app.log(events::OTHER_PARAMETERS_CHANGED);
        Ok(())
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Object::EventLog(log) = request.object else { return PASS };
        request.data.decode::<Zero>()?;
        if request.index == 1 {
            app.empty_log(log);
            app.log(Event::log_reset(log));
        } else {
            app.capture(request.object, ring(log), app.utc(), &[]);
        }
        Ok(())
    }
}
