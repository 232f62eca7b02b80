//! The breaker (ICP_05 to ICP_08), or the output that stands for it on BTE TC (R031).

use std::fmt;

use dlms_core::Quantity;
use dlms_core::time::Moment;
use dlms_cosem_objects::Zero;
use dlms_cosem_objects::disconnect_control::{ControlMode, ControlState, Trigger};
use dlms_cosem_objects::script_table::ScriptCall;
use dlms_cosem_objects::single_action_schedule::ExecutionTime;
use edp_profile::{Object, Script};
use serde::Serialize;

use super::invalid;
use crate::{Error, Meter, Result};

const CONTROL: Object = Object::DisconnectControl;
const SCHEDULE: Object = Object::DisconnectSchedule;

/// The state of a breaker (ICP_05).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum BreakerState {
    /// Open, until the head-end reconnects.
    Disconnected,
    /// Closed.
    Connected,
    /// Open, until the customer closes it.
    ReadyForReconnection,
}

impl BreakerState {
    const ALL: [Self; 3] = [Self::Disconnected, Self::Connected, Self::ReadyForReconnection];

    const fn code(self) -> ControlState {
        ControlState(self as u8)
    }
}

impl fmt::Display for BreakerState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code().fmt(f)
    }
}

/// An order that the meter will carry out by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum BreakerOrder {
    /// To cut the supply at this time.
    Disconnect(Moment),
    /// To restore it at this time.
    Reconnect(Moment),
}

/// A breaker, and what moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Breaker {
    /// Its state.
    pub state: BreakerState,
    /// Its control mode (ICP_06): 4 is the normal one, and in 0 it never opens.
    pub mode: u8,
    /// The power above which it trips now (ICP_04), where the meter controls power.
    pub power_limit: Option<Quantity>,
    /// Whether it is kept from tripping (ICP_07), where the meter controls power.
    pub power_control_inhibited: Option<bool>,
    /// The order that waits for its time.
    pub order: Option<BreakerOrder>,
}

impl Meter {
    /// Reads the breaker.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get).
    pub async fn breaker(&mut self) -> Result<Breaker> {
        let state = self.breaker_state().await?;
        let ControlMode(mode) = self.attribute(CONTROL, 4).await?;
        let inhibition = self.optional_setting(Object::PowerControlInhibition).await?;
        Ok(Breaker {
            state,
            mode,
            power_limit: self.optional_setting(Object::PowerLimit).await?,
            power_control_inhibited: inhibition.map(|it| it.value != 0.into()),
            order: self.breaker_order().await?,
        })
    }

    pub(super) async fn optional_setting(&mut self, object: Object) -> Result<Option<Quantity>> {
        match self.setting(object).await {
            Err(Error::Missing(_)) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    async fn breaker_state(&mut self) -> Result<BreakerState> {
        let ControlState(code) = self.attribute(CONTROL, 3).await?;
        let state = BreakerState::ALL.get(usize::from(code)).copied();
        state.ok_or_else(|| Error::unexpected(self.obis(CONTROL), format!("{code} is no state")))
    }

    async fn breaker_order(&mut self) -> Result<Option<BreakerOrder>> {
        let Some(time) = self.scheduled(SCHEDULE).await? else { return Ok(None) };
        let call: ScriptCall = self.attribute(SCHEDULE, 2).await?;
        match self.catalogue().script(Object::DisconnectScripts, call.selector) {
            Some(Script::Disconnect) => Ok(Some(BreakerOrder::Disconnect(time))),
            Some(Script::Reconnect) => Ok(Some(BreakerOrder::Reconnect(time))),
            _ => {
                let reason = format!("at {time} it runs the unknown script {}", call.selector);
                Err(Error::unexpected(self.obis(SCHEDULE), reason))
            }
        }
    }

    /// **Cuts the supply** until [`reconnect_supply`](Self::reconnect_supply) (ICP_08).
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). Control mode 0 does not allow it.
    pub async fn disconnect_supply(&mut self) -> Result<BreakerState> {
        self.operate(1, Trigger::RemoteDisconnect).await
    }

    /// Restores the supply (ICP_08). In control modes 1, 3, 5 and 6 that only makes the breaker
    /// ready, and the customer closes it.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting). A breaker that has tripped is the customer's to close.
    pub async fn reconnect_supply(&mut self) -> Result<BreakerState> {
        self.operate(2, Trigger::RemoteReconnect).await
    }

    async fn operate(&mut self, method: i8, trigger: Trigger) -> Result<BreakerState> {
        self.require_call(CONTROL, method)?;
        let before = self.breaker_state().await?;
        let mode: ControlMode = self.attribute(CONTROL, 4).await?;
        let Ok(expected) = mode.next(before.code(), trigger) else {
            let order = if method == 1 { "disconnected" } else { "reconnected" };
            return invalid(format!(
                "in control mode {} a breaker that is {before} cannot be {order} remotely",
                mode.0
            ));
        };
        self.call(CONTROL, method, &Zero).await?;
        // A relay takes a moment to move. One that is made ready may be closed at once (R031).
        let mut wait = self.wait(1);
        loop {
            let state = self.breaker_state().await?;
            let is_closed: bool = self.attribute(CONTROL, 2).await?;
            let is_done = state.code() == expected || method == 2 && is_closed;
            if is_done && is_closed == (state == BreakerState::Connected) {
                return Ok(state);
            }
            if !wait.again().await {
                let found =
                    format!("{state}, with the supply {}", ["cut", "on"][is_closed as usize]);
                return Err(Error::ReadBack {
                    object: CONTROL,
                    expected: expected.to_string(),
                    found,
                });
            }
        }
    }

    /// Sets the control mode, from 0 to 6 (ICP_06). Mode 0 closes the breaker and keeps it closed.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn set_breaker_mode(&mut self, mode: u8) -> Result<()> {
        self.require_write(CONTROL, 4)?;
        if ControlMode(mode) > ControlMode::MODE_6 {
            return invalid(format!("a control mode is 0 to 6, not {mode}"));
        }
        self.write_confirmed(CONTROL, 4, &ControlMode(mode)).await
    }

    /// Keeps the breaker from tripping on too much power, or lets it trip again (ICP_07).
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn set_power_control_inhibited(&mut self, inhibited: bool) -> Result<()> {
        self.set_setting(Object::PowerControlInhibition, u8::from(inhibited)).await
    }

    /// Leaves an order for a time to come, in place of any other. With none, it withdraws the order.
    ///
    /// # Errors
    ///
    /// As [`set_setting`](Self::set_setting).
    pub async fn schedule_breaker(&mut self, order: Option<BreakerOrder>) -> Result<()> {
        self.require_write(SCHEDULE, 4)?;
        let (script, time) = match order {
            Some(BreakerOrder::Disconnect(time)) => (Script::Disconnect, time),
            Some(BreakerOrder::Reconnect(time)) => (Script::Reconnect, time),
            None => return self.set_schedule(SCHEDULE, ExecutionTime::NEVER).await,
        };
        let entry = self.schedule_entry("the time of the order", time).await?;
        let call = ScriptCall::new(self.obis(script.table()), self.catalogue().selector(script));
        if self.attribute::<ScriptCall>(SCHEDULE, 2).await? != call {
            // Were the link to break, the new order must not be left with the old time.
            self.set_schedule(SCHEDULE, ExecutionTime::NEVER).await?;
            self.write_confirmed(SCHEDULE, 2, &call).await?;
        }
        self.set_schedule(SCHEDULE, entry).await
    }
}
