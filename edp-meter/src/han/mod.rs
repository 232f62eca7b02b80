//! The customer's HAN port: its settings, its sessions and its counter (HAN_01, HAN_04 to HAN_07).

mod answer;
mod line;

use dlms_core::Instant;
use dlms_core::axdr::BitString;
use dlms_cosem_objects::{Reply, Zero};
use edp_profile::han::{AccessProfile, Frame};
use edp_profile::{Object, events};

pub(crate) use self::line::Line;
use crate::app::App;
use crate::stopwatch::Stopwatch;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// A session ends after this many seconds with no valid request (HAN_01).
const SESSION_SECONDS: u32 = 180;

pub(crate) struct Han {
    address: u8,
    access: AccessProfile,
    /// HAN_06. A request alone writes no flash, so a cut may lose a quarter of an hour of them.
    requests: u32,
    /// Whether the start of a session has been logged, and its end not yet.
    is_active: bool,
    /// Since the last valid request.
    silence: Stopwatch,
    /// When the breaker may next be closed through the port (R133).
    guarded_until: Instant,
}

impl Han {
    /// Whether the display is to show that the port is in use (HAN_07).
    pub(crate) const fn is_active(&self) -> bool {
        self.is_active
    }
}

impl<F: Flash> App<F> {
    fn note_han_request(&mut self) {
        self.han.requests = self.han.requests.wrapping_add(1);
        self.han.silence = Stopwatch::STOPPED;
        self.han.silence.run_while(true, self.now);
        if !core::mem::replace(&mut self.han.is_active, true) {
            self.log(events::HAN_START);
        }
    }

    fn end_han_session(&mut self, utc: u32) {
        self.han.silence = Stopwatch::STOPPED;
        if core::mem::take(&mut self.han.is_active) {
            self.log_at(events::HAN_END, utc);
        }
    }
}

/// The port has one speed for both of its protocols (HAN_04).
#[inline(never)]
fn as_serial_speed<'a>(request: &Request<'a>) -> Request<'a> {
    Request { object: Object::SerialSetup, ..*request }
}

impl Subsystem for Han {
    const NEW: Self = Self {
        address: Frame::DEFAULT_ADDRESS,
        access: AccessProfile::CLOSED,
        requests: 0,
        is_active: false,
        silence: Stopwatch::STOPPED,
        guarded_until: Instant::ZERO,
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"hanp", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.requests).field(&mut self.is_active);
    }

    fn configure(app: &mut App<impl Flash>) {
        app.han.address = app.setting(Object::HanAddress) as u8;
        let mut buffer = [0; 36];
        let bits = app.stored(Object::HanAccessProfile, 2, &mut buffer);
        let bytes = bits.and_then(|it| it.decode::<BitString<'_>>().ok()?.as_bytes().first_chunk());
        app.han.access = bytes.map_or(AccessProfile::CLOSED, |&it| AccessProfile::from_bytes(it));
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match notice {
            Notice::Stopping => app.end_han_session(app.utc()),
            Notice::Started(outage) => app.end_han_session(outage.since),
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.soonest(&[app.han.silence.after(SESSION_SECONDS)])
    }

    fn tick(app: &mut App<impl Flash>) {
        if app.han.silence.has_run(SESSION_SECONDS, app.now) {
            app.end_han_session(app.utc());
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match request.object {
            Object::HanSpeed => Ok(app.ask(&as_serial_speed(request), reply)?),
            Object::HanRequestCount => {
                Ok(app.send_number(request.object, app.han.requests.into(), reply)?)
            }
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let Object::HanSpeed = request.object else { return PASS };
        Ok(app.write(&as_serial_speed(request))?)
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Object::HanRequestCount = request.object else { return PASS };
        request.data.decode::<Zero>()?;
        app.han.requests = 0;
        Ok(())
    }
}
