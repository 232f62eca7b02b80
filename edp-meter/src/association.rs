//! The Association LN objects, with each client's object list.

use dlms_core::Obis;
use dlms_core::apdu::{Context, DataAccessResult};
use dlms_cosem_objects::association_ln::{
    Association, AssociationStatus, ObjectList, send_object_list,
};
use dlms_cosem_objects::{Access, Class, Reply};
use edp_profile::{Client, LOGICAL_DEVICE, Object, Profile};

use crate::app::App;
use crate::device::is_buffer;
use crate::storage::Flash;
use crate::subsystem::{Claim, PASS, Request, Subsystem};

/// The catalogue as one client sees it.
struct View<'a>(&'a Profile, Client);

impl ObjectList for View<'_> {
    fn places(&self) -> usize {
        Object::COUNT
    }

    fn object(&self, place: usize) -> Option<(Class, Obis)> {
        let it = Object::at(place).filter(|&object| self.0.lists(self.1, object))?;
        let class =
            Class::new(it.class_id(), it.version(), it.attribute_count(), it.method_count());
        Some((class, self.0.obis(it)))
    }

    fn attribute_access(&self, place: usize, index: i8) -> Access {
        Object::at(place)
            .map_or(Access::NONE, |object| self.0.attribute_access(self.1, object, index))
    }

    fn method_access(&self, place: usize, index: i8) -> Access {
        Object::at(place).map_or(Access::NONE, |object| self.0.method_access(self.1, object, index))
    }

    fn selectors(&self, place: usize, index: i8) -> &[i8] {
        if Object::at(place).is_some_and(|object| is_buffer(object, index)) { &[1, 2] } else { &[] }
    }
}

pub(crate) struct Associations;

impl Subsystem for Associations {
    const NEW: Self = Self;

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let profile = app.profile();
        let current = || profile.client_at(request.caller.client);
        let client = match request.object {
            Object::CurrentAssociation => current().ok_or(DataAccessResult::OBJECT_UNAVAILABLE)?,
            Object::Association(client) => client,
            _ => return PASS,
        };
        let mut caller = *request.caller;
        let is_open = current() == Some(client);
        if !is_open {
            caller.client = profile.client_address(client);
            caller.mechanism = client.mechanism();
            let is_ciphered = client.secure().is_some();
            caller.context =
                if is_ciphered { Context::LOGICAL_NAME_CIPHERED } else { Context::LOGICAL_NAME };
        }
        let mut association = Association::new(&caller, LOGICAL_DEVICE);
        if let Some(secure) = client.secure() {
            association =
                association.with_security_setup(profile.obis(Object::SecuritySetup(secure)));
        }
        match request.index {
            2 => Ok(send_object_list(&View(profile, client), request.object.version(), reply)?),
            8 if !is_open && !client.is_pre_established() => {
                Ok(reply.value(AssociationStatus::NON_ASSOCIATED)?)
            }
            index => Ok(association.get(index, reply)?),
        }
    }
}
