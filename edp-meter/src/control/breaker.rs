//! The breaker's states, modes and transitions (ICP_05 to ICP_12, B2; R031 to R038 for BTE TC).

use dlms_cosem_objects::disconnect_control::{ControlMode, ControlState, Trigger};
use dlms_cosem_objects::{Reply, Zero};
use edp_profile::{Alarm, DEFAULT_CONTROL_MODE, Event, Object, Script, events};

use crate::app::App;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};
use crate::{Output, Sensor};

/// What a pole can break, in mVA: the least that R009 allows.
const BREAKING_POWER: u64 = 25_000_000;

/// The longest random delay of a timed reconnection (ICP_10).
const MAX_DELAY_MILLIS: u32 = 120_000;

/// What a Disconnect Control object (class 70) holds.
#[derive(Clone, Copy)]
pub(crate) struct Switch {
    pub(crate) state: ControlState,
    pub(crate) mode: ControlMode,
}

impl Switch {
    pub(crate) const NEW: Self =
        Self { state: ControlState::CONNECTED, mode: ControlMode(DEFAULT_CONTROL_MODE) };

    pub(crate) fn send(self, index: i8, reply: &mut Reply<'_, '_>) -> Outcome {
        match index {
            2 => reply.value(self.state == ControlState::CONNECTED),
            3 => reply.value(self.state),
            _ => reply.value(self.mode),
        }
    }

    pub(crate) fn persist(&mut self, record: &mut Record<'_>) {
        record.field(&mut self.state.0).field(&mut self.mode.0);
    }
}

/// The order that a method of class 70 gives.
pub(crate) const fn order(method: i8) -> Trigger {
    if method == 1 { Trigger::RemoteDisconnect } else { Trigger::RemoteReconnect }
}

pub(crate) struct Breaker {
    switch: Switch,
    /// As it was before the last change of state.
    previous: Switch,
    /// Whether the current has kept it from opening, and has not fallen since (ICP_11).
    is_overloaded: bool,
    breaking_milliamperes: u32,
    /// What the firmware was last told since the start.
    commanded: Option<bool>,
}

impl Breaker {
    pub(crate) const fn state(&self) -> ControlState {
        self.switch.state
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.state() == ControlState::CONNECTED
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.state() == ControlState::READY_FOR_RECONNECTION
    }

    pub(crate) fn is_disconnected(&self) -> bool {
        self.state() == ControlState::DISCONNECTED
    }
}

impl<F: Flash> App<F> {
    /// Returns whether that is a change.
    fn move_breaker(&mut self, state: ControlState) -> bool {
        let breaker = &mut self.breaker;
        if breaker.switch.state == state {
            return false;
        }
        breaker.previous = breaker.switch;
        breaker.switch.state = state;
        if breaker.is_closed() {
            self.clear(Alarm::OvervoltageTrip); // QS_07
        } else if self.profile().model().has_breaker() {
            // Behind an output there may be no breaker, so there only a sample ends the load.
            self.supply.drop_load();
        }
        true
    }

    /// The state that a trigger leads to, if it is another.
    fn transition(&self, trigger: Trigger) -> Option<ControlState> {
        let Switch { state, mode } = self.breaker.switch;
        mode.next(state, trigger).ok().filter(|&next| next != state)
    }

    /// Transitions a to d. No current and no overvoltage holds them up (B2, QS_07).
    fn obey(&mut self, trigger: Trigger) -> Outcome {
        let mut state = self.breaker.switch.mode.next(self.breaker.state(), trigger)?;
        if state == ControlState::READY_FOR_RECONNECTION && !self.profile().model().has_breaker() {
            state = ControlState::CONNECTED; // R031
        }
        if self.move_breaker(state) {
            self.log(match trigger {
                Trigger::RemoteDisconnect => events::REMOTE_DISCONNECTION,
                _ => events::REMOTE_CONNECTION,
            });
        }
        Ok(())
    }

    /// Transition e, by the customer or by a timer. Returns whether the breaker has closed.
    pub(crate) fn reconnect_manually(&mut self, event: Event) -> bool {
        let next = self.transition(Trigger::ManualReconnect);
        let Some(state) = next.filter(|_| !self.overvoltage.lasts()) else { return false };
        self.move_breaker(state);
        self.log(event);
        true
    }

    /// Transition g. Returns whether the breaker has opened.
    pub(super) fn trip(&mut self, event: Event) -> bool {
        let Some(state) = self.transition(Trigger::LocalDisconnect) else { return false };
        if !self.can_break() {
            if !core::mem::replace(&mut self.breaker.is_overloaded, true) {
                self.log(events::BREAKING_CURRENT_EXCEEDED);
            }
            return false;
        }
        self.move_breaker(state);
        self.log(event);
        true
    }

    fn can_break(&self) -> bool {
        self.supply.reading.phases.iter().all(|phase| {
            phase.milliamperes <= self.breaker.breaking_milliamperes
                && phase.millivolt_amperes < BREAKING_POWER
        })
    }

    /// The delay of a timed reconnection, in milliseconds. It is there to spread the return of a
    /// feeder's load, for which a hash of the serial number and of the occasion will do.
    pub(super) fn random_delay(&self, occasion: u32) -> u64 {
        let mix = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(0x9E37_79B1);
        let hash = self.identity.serial_number().iter().fold(occasion, mix);
        ((hash >> 8) % (MAX_DELAY_MILLIS + 1)).into()
    }
}

impl Subsystem for Breaker {
    const NEW: Self = Self {
        switch: Switch::NEW,
        previous: Switch::NEW,
        is_overloaded: false,
        breaking_milliamperes: 0,
        commanded: None,
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"brkr", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        self.switch.persist(record);
        self.previous.persist(record);
    }

    fn configure(app: &mut App<impl Flash>) {
        app.breaker.breaking_milliamperes =
            app.setting(Object::BreakingCurrent).saturating_mul(1000);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match notice {
            Notice::Sensor(Sensor::MainSwitchWorked) => {
                app.reconnect_manually(events::MAIN_SWITCH_CONNECTION);
            }
            Notice::DataReset => app.breaker.switch.mode = Switch::NEW.mode,
            _ => {}
        }
    }

    fn tick(app: &mut App<impl Flash>) {
        app.breaker.is_overloaded = app.breaker.is_overloaded && !app.can_break();
    }

    /// The command is repeated at each start, since a cut may have come before the relay moved.
    fn poll(app: &mut App<impl Flash>) -> Option<Output<'static>> {
        let closed = app.breaker.is_closed();
        let is_news = app.breaker.commanded.replace(closed) != Some(closed);
        (is_news && app.profile().has(Object::DisconnectControl))
            .then_some(Output::Breaker { closed })
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match request.object {
            Object::DisconnectControl => Ok(app.breaker.switch.send(request.index, reply)?),
            Object::PreviousDisconnectControl => {
                Ok(app.breaker.previous.send(request.index, reply)?)
            }
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let (Object::DisconnectControl, 4) = (request.object, request.index) else { return PASS };
        let (before, mode) = (app.breaker.switch.mode, request.data.decode::<ControlMode>()?);
        if mode > ControlMode::MODE_6 {
            return Err(INVALID.into());
        }
        let has_closed =
            mode == ControlMode::ALWAYS_CONNECTED && app.move_breaker(ControlState::CONNECTED);
        app.breaker.switch.mode = mode;
        app.log(events::CONTROL_MODE_CHANGED);
        if mode == ControlMode::ALWAYS_CONNECTED {
            app.log(events::DISCONNECT_DISABLED);
        } else if before == ControlMode::ALWAYS_CONNECTED {
            app.log(events::DISCONNECT_ENABLED);
        }
        if has_closed {
            app.log(events::REMOTE_CONNECTION); // ICP_12
        }
        Ok(())
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Object::DisconnectControl = request.object else { return PASS };
        request.data.decode::<Zero>()?;
        Ok(app.obey(order(request.index))?)
    }

    fn run(app: &mut App<impl Flash>, script: Script) -> Claim {
        match script {
            Script::Disconnect => Ok(app.obey(Trigger::RemoteDisconnect)?),
            Script::Reconnect => Ok(app.obey(Trigger::RemoteReconnect)?),
            _ => PASS,
        }
    }
}
