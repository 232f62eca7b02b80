//! What a subagent is told.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::Arc;

use dlms_core::time::{EuropeanZone, Zone};

use super::host::NoHost;
use super::model::Access;
use super::{Host, Object, Socket};
use crate::Task;
use crate::named::named;

/// The enterprise number for documentation (RFC 5612). Equipment should have its maker's own.
pub const DEFAULT_ENTERPRISE: u32 = 32_473;

named! {
    /// A service of the central system, for which the MIB has statistics.
    Service {
        B05 "B05", B08 "B08", B38 "B38", S04 "S04", S05 "S05",
        S06 "S06", S07 "S07", S08 "S08", S09 "S09", S29 "S29",
    }
}

/// The object that was given to [`Settings::with_identity`] is not one of those.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the object is no part of the equipment's identity")]
#[non_exhaustive]
pub struct IdentityError;

/// How a [`Subagent`](super::Subagent) joins `snmpd`, and what it tells of the equipment.
#[derive(Clone)]
pub struct Settings {
    pub(super) socket: Socket,
    pub(super) enterprise: u32,
    pub(super) identity: HashMap<Object, String>,
    pub(super) services: BTreeMap<Service, Task>,
    pub(super) zone: Arc<dyn Zone + Send + Sync>,
    pub(super) host: Arc<dyn Host>,
}

impl Settings {
    /// For the `snmpd` at this socket.
    pub fn new(socket: Socket) -> Self {
        let services = BTreeMap::from([
            (Service::S04, Task::MonthlyClosures),
            (Service::S05, Task::DailyClosures),
            (Service::S09, Task::Events),
            (Service::S29, Task::LoadProfile),
        ]);
        let (identity, zone, host) =
            (HashMap::new(), Arc::new(EuropeanZone::WESTERN), Arc::new(NoHost));
        Self { socket, enterprise: DEFAULT_ENTERPRISE, identity, services, zone, host }
    }

    /// Sets the enterprise number under which the module is.
    #[must_use]
    pub fn with_enterprise(self, enterprise: u32) -> Self {
        Self { enterprise, ..self }
    }

    /// Gives one of the texts from [`Object::Manufacturer`] to [`Object::PrimeFirmwareVersion`].
    ///
    /// # Errors
    ///
    /// If the object is another.
    pub fn with_identity(mut self, object: Object, text: &str) -> Result<Self, IdentityError> {
        if object.facts().access != Access::Identity {
            return Err(IdentityError);
        }
        self.identity.insert(object, text.into());
        Ok(self)
    }

    /// Says which task a service is, if any. By default S04 is the monthly closures, S05 the daily
    /// ones, S09 the events and S29 the load profile, which is an assumption.
    #[must_use]
    pub fn with_service(mut self, service: Service, task: Option<Task>) -> Self {
        match task {
            Some(task) => self.services.insert(service, task),
            None => self.services.remove(&service),
        };
        self
    }

    /// Sets the zone of the legal day over which active meters are averaged: Lisbon by default.
    #[must_use]
    pub fn with_zone(self, zone: impl Zone + Send + Sync + 'static) -> Self {
        Self { zone: Arc::new(zone), ..self }
    }

    /// Sets the source of what only the equipment knows.
    #[must_use]
    pub fn with_host(self, host: Arc<dyn Host>) -> Self {
        Self { host, ..self }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Settings");
        fields.field("socket", &self.socket).field("enterprise", &self.enterprise);
        fields.finish_non_exhaustive()
    }
}
