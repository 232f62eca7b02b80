//! The schedules that activate a firmware image and a version of PRIME (class 22).

use dlms_core::time::Moment;
use dlms_core::{Instant, Obis};
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::script_table::ScriptCall;
use dlms_cosem_objects::single_action_schedule::{ExecutionTime, ScheduleType};
use edp_profile::{Object, Script, events};

use crate::app::App;
use crate::control::{EXECUTED_SCRIPT, EXECUTION_TIME, SYNCHRONISATION_MILLIS};
use crate::stopwatch::NEVER;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, PASS, Request, Subsystem};

const SCHEDULES: [Object; 2] = [Object::ImageSchedule, Object::PrimeVersionSchedule];
const VERSIONS: [Script; 3] = [Script::PrimeDynamic, Script::Prime136, Script::Prime14];

/// The table that C2.4 prints for the versions, and that does not exist.
const MISPRINT: Obis = Obis::new(0, 0, 94, 35, 29, 255);

pub(crate) struct Activations {
    /// When each script runs next, in seconds of legal time.
    next: [Option<u32>; SCHEDULES.len()],
    /// The place of the second one's script in [`VERSIONS`].
    version: u8,
}

impl Activations {
    const fn script(&self, at: usize) -> Script {
        if at == 0 { Script::ActivateImage } else { VERSIONS[self.version as usize % 3] }
    }
}

fn place(object: Object) -> Option<usize> {
    SCHEDULES.iter().position(|it| it.index() == object.index())
}

impl Subsystem for Activations {
    const NEW: Self = Self { next: [None; _], version: 0 };
    const RECORDS: &'static [Key] = &[Key::named(*b"actv", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.next).field(&mut self.version);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match *notice {
            Notice::ClockSet { shift_millis } if shift_millis < -SYNCHRONISATION_MILLIS => {
                // What has run does not come back: it would activate whatever image is there then.
                for (at, &schedule) in SCHEDULES.iter().enumerate() {
                    app.activations.next[at] =
                        app.activations.next[at].and(app.next_execution(schedule));
                }
            }
            Notice::DataReset => app.activations.next[0] = None,
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        let [image, version] = app.activations.next;
        let Some(next) = image.or(version).min(version.or(image)) else { return NEVER };
        let wait = next.saturating_sub(app.local_seconds());
        app.instant_at(app.utc().saturating_add(wait))
    }

    fn tick(app: &mut App<impl Flash>) {
        for (at, &schedule) in SCHEDULES.iter().enumerate() {
            if app.activations.next[at].is_some_and(|next| next <= app.local_seconds()) {
                app.activations.next[at] = app.next_execution(schedule);
                app.save();
                // The transfer's status tells how it went.
                _ = app.run(app.activations.script(at));
            }
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let Some(at) = place(request.object) else { return PASS };
        match request.index {
            EXECUTED_SCRIPT => Ok(reply.value(app.script_call(app.activations.script(at)))?),
            EXECUTION_TIME => Ok(app.send_stored(request, &[ExecutionTime::NEVER], reply)?),
            _ => Ok(reply.value(ScheduleType::SINGLE)?),
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        match (place(request.object), request.index) {
            (Some(1), EXECUTED_SCRIPT) => {
                let call = request.data.decode::<ScriptCall>()?;
                let is_called = |&script: &Script| {
                    let misprinted = ScriptCall::new(MISPRINT, app.profile().selector(script));
                    call == app.script_call(script) || call == misprinted
                };
                app.activations.version = VERSIONS.iter().position(is_called).ok_or(INVALID)? as u8;
            }
            (Some(at), EXECUTION_TIME) => {
                let time = app.write_execution_time(request)?;
                // A time that has passed activates at once (C2.4).
                let now = app.local_seconds();
                let past = || time?.last_until(Moment::from_local_seconds(now.into()).ok()?);
                app.activations.next[at] =
                    app.next_execution(request.object).or_else(|| past().map(|_| now));
            }
            _ => return PASS,
        }
        app.log(events::OTHER_PARAMETERS_CHANGED);
        Ok(())
    }
}
