//! Class 70, Disconnect control: the breaker, and who may open and close it.
//!
//! ```
//! use dlms_cosem_objects::disconnect_control::{
//!     ControlMode, ControlState, DisconnectControl, LOGICAL_NAME, Trigger,
//! };
//!
//! let mut breaker = DisconnectControl::new(LOGICAL_NAME, ControlMode::MODE_4);
//! breaker.trigger(Trigger::LocalDisconnect)?;
//! assert_eq!(breaker.state(), ControlState::READY_FOR_RECONNECTION);
//! breaker.trigger(Trigger::ManualReconnect)?;
//! assert!(breaker.is_connected());
//! # Ok::<(), dlms_cosem_objects::disconnect_control::TransitionError>(())
//! ```

use dlms_core::apdu::DataAccessResult;
use dlms_core::{Data, Obis};

use crate::{Class, Environment, Object, Reply, Zero};

/// The logical name of a meter's main breaker.
pub const LOGICAL_NAME: Obis = Obis::new(0, 0, 96, 3, 10, 255);

class! {
    70 "Disconnect control", version 0;
    attributes {
        /// Whether the supply is connected.
        2 output_state: bool;
        /// The state.
        3 control_state: ControlState;
        /// Which transitions are allowed.
        4 control_mode: ControlMode, mut;
    }
    methods {
        /// Disconnects the supply.
        1 remote_disconnect(Zero);
        /// Connects the supply or lets the consumer do so, as the mode says.
        2 remote_reconnect(Zero);
    }
}

enumeration! {
    /// `control_state`.
    ControlState {
        DISCONNECTED = 0 "disconnected",
        CONNECTED = 1 "connected",
        READY_FOR_RECONNECTION = 2 "ready for reconnection",
    }
}

enumeration! {
    /// `control_mode`. All modes but 0 allow remote and local disconnection and manual reconnection.
    ControlMode {
        ALWAYS_CONNECTED = 0 "always connected",
        MODE_1 = 1 "remote reconnection readies, manual disconnection",
        MODE_2 = 2 "remote reconnection connects, manual disconnection",
        MODE_3 = 3 "remote reconnection readies",
        MODE_4 = 4 "remote reconnection connects",
        MODE_5 = 5 "remote reconnection readies, manual disconnection, local reconnection",
        MODE_6 = 6 "remote reconnection readies, local reconnection",
        MODE_7 = 7 "remote reconnection connects from either state, local reconnection",
    }
}

/// What asks for a transition. The letters are those of the standard's state diagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Trigger {
    /// A client's order to disconnect (b, c).
    RemoteDisconnect,
    /// A client's order to reconnect (a, d, i).
    RemoteReconnect,
    /// The consumer disconnects (f).
    ManualDisconnect,
    /// The consumer reconnects (e).
    ManualReconnect,
    /// A function of the meter disconnects, such as a limiter (g).
    LocalDisconnect,
    /// A function of the meter reconnects (h).
    LocalReconnect,
}

/// A change of state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Transition {
    /// The state before.
    pub from: ControlState,
    /// The state after.
    pub to: ControlState,
}

/// The mode has no transition for the trigger from this state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("control mode {} does not allow {trigger:?} when {state}", mode.0)]
#[non_exhaustive]
pub struct TransitionError {
    /// The mode.
    pub mode: ControlMode,
    /// The state, which is unchanged.
    pub state: ControlState,
    /// What was asked.
    pub trigger: Trigger,
}

impl From<TransitionError> for DataAccessResult {
    fn from(_: TransitionError) -> Self {
        Self::READ_WRITE_DENIED
    }
}

impl ControlMode {
    /// The state table: where `trigger` leads from `state`. That is `state` itself if it is what
    /// the trigger asks for, so a repeated order is no error.
    ///
    /// # Errors
    ///
    /// If the mode has no such transition.
    pub const fn next(
        self,
        state: ControlState,
        trigger: Trigger,
    ) -> Result<ControlState, TransitionError> {
        use Trigger::*;
        const OPEN: ControlState = ControlState::DISCONNECTED;
        const CLOSED: ControlState = ControlState::CONNECTED;
        const READY: ControlState = ControlState::READY_FOR_RECONNECTION;
        Ok(match (trigger, state, self.0) {
            (RemoteReconnect | ManualReconnect | LocalReconnect, CLOSED, _) => CLOSED,
            (RemoteDisconnect, _, 1..=7) => OPEN,
            (RemoteReconnect, OPEN, 2 | 4 | 7) | (RemoteReconnect, READY, 7) => CLOSED,
            (RemoteReconnect, OPEN | READY, 1 | 3 | 5 | 6) => READY,
            (ManualReconnect, READY, 1..=7) | (LocalReconnect, READY, 5..=7) => CLOSED,
            (ManualDisconnect, CLOSED, 1 | 2 | 5) | (LocalDisconnect, CLOSED, 1..=7) => READY,
            (ManualDisconnect | LocalDisconnect, OPEN | READY, _) => state,
            _ => return Err(TransitionError { mode: self, state, trigger }),
        })
    }
}

/// A hosted disconnect control. The device drives its relay from
/// [`is_connected`](Self::is_connected), and stores the mode and the state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DisconnectControl {
    logical_name: Obis,
    mode: ControlMode,
    state: ControlState,
}

impl DisconnectControl {
    /// A breaker that is connected.
    pub const fn new(logical_name: Obis, mode: ControlMode) -> Self {
        Self { logical_name, mode, state: ControlState::CONNECTED }
    }

    /// The same in a stored state. In mode 0 it stays connected.
    #[must_use]
    pub const fn with_state(self, state: ControlState) -> Self {
        if self.mode.0 == ControlMode::ALWAYS_CONNECTED.0 { self } else { Self { state, ..self } }
    }

    /// The mode.
    pub const fn mode(&self) -> ControlMode {
        self.mode
    }

    /// The state.
    pub const fn state(&self) -> ControlState {
        self.state
    }

    /// Whether the supply is connected.
    pub const fn is_connected(&self) -> bool {
        self.state.0 == ControlState::CONNECTED.0
    }

    /// Changes the mode. Mode 0 connects the supply.
    pub fn set_mode(&mut self, mode: ControlMode) -> Option<Transition> {
        self.mode = mode;
        if mode == ControlMode::ALWAYS_CONNECTED {
            self.enter(ControlState::CONNECTED)
        } else {
            None
        }
    }

    /// Follows the [state table](ControlMode::next), and returns the change, if any.
    ///
    /// # Errors
    ///
    /// If the mode has no such transition.
    pub fn trigger(&mut self, trigger: Trigger) -> Result<Option<Transition>, TransitionError> {
        Ok(self.enter(self.mode.next(self.state, trigger)?))
    }

    fn enter(&mut self, to: ControlState) -> Option<Transition> {
        let from = core::mem::replace(&mut self.state, to);
        (from != to).then_some(Transition { from, to })
    }
}

impl Object for DisconnectControl {
    fn class(&self) -> Class {
        CLASS
    }

    fn logical_name(&self) -> Obis {
        self.logical_name
    }

    fn get(&mut self, attribute: i8, reply: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        match attribute {
            2 => reply.value(self.is_connected()),
            3 => reply.value(self.state),
            4 => reply.value(self.mode),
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
            4 => self.set_mode(value.decode()?),
            _ => return Err(DataAccessResult::READ_WRITE_DENIED),
        };
        Ok(())
    }

    fn action(
        &mut self,
        method: i8,
        parameters: Data<'_>,
        _: &mut Reply<'_, '_>,
        _: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        let trigger = match method {
            1 => Trigger::RemoteDisconnect,
            2 => Trigger::RemoteReconnect,
            _ => return Err(DataAccessResult::OBJECT_UNDEFINED),
        };
        parameters.decode::<Zero>()?;
        self.trigger(trigger)?;
        Ok(())
    }
}
