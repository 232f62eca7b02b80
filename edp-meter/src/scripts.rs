//! The script tables. Their scripts are built in, so each is listed with no actions.

use dlms_core::apdu::DataAccessResult;
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::script_table::ScriptCall;
use edp_profile::Script;

use crate::app::App;
use crate::storage::Flash;
use crate::subsystem::{Claim, PASS, Request, Subsystem};

pub(crate) struct Scripts;

impl<F: Flash> App<F> {
    /// How a schedule names a script.
    pub(crate) fn script_call(&self, script: Script) -> ScriptCall {
        ScriptCall::new(self.profile().obis(script.table()), self.profile().selector(script))
    }
}

impl Subsystem for Scripts {
    const NEW: Self = Self;

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        if request.object.class_id() != 9 {
            return PASS;
        }
        let scripts = app.profile().scripts(request.object);
        Ok(reply.write(&mut |writer| {
            writer.array(scripts.clone().count());
            for script in scripts.clone() {
                writer.structure(2).value(app.profile().selector(script)).array(0);
            }
        })?)
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        if request.object.class_id() != 9 {
            return PASS;
        }
        let script = app.profile().script(request.object, request.data.decode()?);
        Ok(app.run(script.ok_or(DataAccessResult::OBJECT_UNAVAILABLE)?)?)
    }
}
