//! The objects of public lighting. The documents give them no behaviour, so they only hold values:
//! the relays here, and the settings in `settings.rs`.

use dlms_cosem_objects::disconnect_control::{ControlMode, ControlState};
use dlms_cosem_objects::{Reply, Zero};
use edp_profile::{Object, events};

use super::breaker::{Switch, order};
use crate::app::App;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, PASS, Request, Subsystem};

pub(crate) struct Lighting([Switch; 2]);

impl Subsystem for Lighting {
    const NEW: Self = Self([Switch::NEW; 2]);
    const RECORDS: &'static [Key] = &[Key::named(*b"lght", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        self.0.iter_mut().for_each(|relay| relay.persist(record));
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        if *notice == Notice::DataReset {
            app.lighting.0.iter_mut().for_each(|relay| relay.mode = Switch::NEW.mode);
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        use Object::*;
        match request.object {
            LightingRelay(relay) => Ok(app.lighting.0[relay.index()].send(request.index, reply)?),
            LightingFault | LightingStatus(_) | LightingLastTrigger(_) => {
                Ok(app.send_number(request.object, 0, reply)?)
            }
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let (Object::LightingRelay(relay), 4) = (request.object, request.index) else {
            return PASS;
        };
        let (relay, mode) = (&mut app.lighting.0[relay.index()], request.data.decode()?);
        if mode > ControlMode::MODE_6 {
            return Err(INVALID.into());
        }
        relay.mode = mode;
        if mode == ControlMode::ALWAYS_CONNECTED {
            relay.state = ControlState::CONNECTED;
        }
        app.log(events::OTHER_PARAMETERS_CHANGED);
        Ok(())
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Object::LightingRelay(relay) = request.object else { return PASS };
        request.data.decode::<Zero>()?;
        let relay = &mut app.lighting.0[relay.index()];
        relay.state = relay.mode.next(relay.state, order(request.index))?;
        Ok(())
    }
}
