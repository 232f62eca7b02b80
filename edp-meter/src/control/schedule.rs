//! An order to the breaker for a later time (class 22).

use dlms_core::apdu::DataAccessResult;
use dlms_core::time::Moment;
use dlms_core::{Data, Instant};
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::script_table::ScriptCall;
use dlms_cosem_objects::single_action_schedule::{ExecutionTime, ScheduleType};
use edp_profile::{Object, Script, events};

use crate::app::App;
use crate::stopwatch::NEVER;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, PASS, Request, Subsystem};

const SCHEDULE: Object = Object::DisconnectSchedule;
pub(crate) const EXECUTED_SCRIPT: i8 = 2;
pub(crate) const EXECUTION_TIME: i8 = 4;

/// A clock that goes back by no more than this is being synchronised, and repeats nothing.
pub(crate) const SYNCHRONISATION_MILLIS: i64 = 900_000;

pub(crate) struct DisconnectSchedule {
    /// When the script runs next, in seconds of legal time.
    next: Option<u32>,
    /// Whether the script is the one that reconnects.
    reconnects: bool,
    /// Whether its last time has come, so that no clock that is set back gives the order again.
    is_spent: bool,
}

impl DisconnectSchedule {
    const fn script(&self) -> Script {
        if self.reconnects { Script::Reconnect } else { Script::Disconnect }
    }
}

/// The entry of an `execution_time` that may have only one.
pub(crate) fn only_time(times: Data<'_>) -> Result<Option<ExecutionTime>, DataAccessResult> {
    let mut only = None;
    for entry in times.elements()? {
        let entry: ExecutionTime = entry.decode()?;
        if only.replace(entry).is_some() || !entry.is_valid() {
            return Err(INVALID);
        }
    }
    Ok(only)
}

impl<F: Flash> App<F> {
    /// When a schedule with one entry runs next, in seconds of legal time.
    pub(crate) fn next_execution(&mut self, schedule: Object) -> Option<u32> {
        let now = Moment::from_local_seconds(self.local_seconds().into()).ok()?;
        let mut buffer = [0; 24];
        let times = self.stored(schedule, EXECUTION_TIME, &mut buffer)?;
        only_time(times).ok()??.next_after(now)?.local_seconds().try_into().ok()
    }

    /// Checks and keeps the entry of such a schedule, and returns it.
    pub(crate) fn write_execution_time(
        &mut self,
        request: &Request<'_>,
    ) -> Result<Option<ExecutionTime>, DataAccessResult> {
        let time = only_time(request.data)?;
        self.store(request.object, EXECUTION_TIME, &time.as_slice())?;
        Ok(time)
    }
}

impl Subsystem for DisconnectSchedule {
    const NEW: Self = Self { next: None, reconnects: false, is_spent: false };
    const RECORDS: &'static [Key] = &[Key::named(*b"brkr", 1)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.next).field(&mut self.reconnects).field(&mut self.is_spent);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match *notice {
            Notice::ClockSet { shift_millis }
                if shift_millis < -SYNCHRONISATION_MILLIS && !app.disconnect_schedule.is_spent =>
            {
                app.disconnect_schedule.next = app.next_execution(SCHEDULE);
            }
            Notice::DataReset => app.disconnect_schedule = Self::NEW,
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        let Some(next) = app.disconnect_schedule.next else { return NEVER };
        let wait = next.saturating_sub(app.local_seconds());
        app.instant_at(app.utc().saturating_add(wait))
    }

    fn tick(app: &mut App<impl Flash>) {
        if app.disconnect_schedule.next.is_some_and(|next| next <= app.local_seconds()) {
            app.disconnect_schedule.next = app.next_execution(SCHEDULE);
            app.disconnect_schedule.is_spent = app.disconnect_schedule.next.is_none();
            app.save();
            // The control mode may forbid it, and no client waits to hear that.
            _ = app.run(app.disconnect_schedule.script());
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match (request.object, request.index) {
            (SCHEDULE, EXECUTED_SCRIPT) => {
                Ok(reply.value(app.script_call(app.disconnect_schedule.script()))?)
            }
            (SCHEDULE, EXECUTION_TIME) => {
                Ok(app.send_stored(request, &[ExecutionTime::NEVER], reply)?)
            }
            (SCHEDULE, _) => Ok(reply.value(ScheduleType::SINGLE)?),
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        match (request.object, request.index) {
            (SCHEDULE, EXECUTED_SCRIPT) => {
                let call = request.data.decode::<ScriptCall>()?;
                let reconnects = call == app.script_call(Script::Reconnect);
                if !reconnects && call != app.script_call(Script::Disconnect) {
                    return Err(INVALID.into());
                }
                app.disconnect_schedule.reconnects = reconnects;
            }
            (SCHEDULE, EXECUTION_TIME) => {
                app.write_execution_time(request)?;
                app.disconnect_schedule.is_spent = false;
                app.disconnect_schedule.next = app.next_execution(SCHEDULE);
            }
            _ => return PASS,
        }
        app.log(events::OTHER_PARAMETERS_CHANGED);
        Ok(())
    }
}
