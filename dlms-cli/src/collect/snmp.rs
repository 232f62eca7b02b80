//! The options for the MIB.

use edp_collector::Task;
use edp_collector::snmp::{DEFAULT_ENTERPRISE, Object, Service, Settings, Socket, module};

use super::pair;
use crate::error::{Error, Result};
use crate::output::Output;
use crate::zone::ZoneArgs;

#[derive(clap::Args)]
#[command(next_help_heading = "SNMP")]
pub(super) struct SnmpArgs {
    /// Serve the concentrator's MIB through the snmpd at this socket: a path, or tcp:HOST:PORT
    #[arg(long, value_name = "SOCKET")]
    agentx: Option<Socket>,

    /// The enterprise number under which the MIB is
    #[arg(long, value_name = "N", default_value_t = DEFAULT_ENTERPRISE)]
    enterprise: u32,

    /// A part of the concentrator's identity: manufacturer, model, material-code, model-code,
    /// serial-number, system-version, kernel-version, firmware-version or prime-firmware-version
    #[arg(long, value_name = "NAME=TEXT", value_parser = identity, requires = "agentx")]
    identity: Vec<(Object, String)>,

    /// The task behind a service code, or none [default: S04=monthly, S05=daily, S09=events,
    /// S29=load-profile]
    #[arg(long, value_name = "CODE=TASK", value_parser = service, requires = "agentx")]
    service: Vec<(Service, Option<Task>)>,

    /// Print the MIB module for this enterprise number, and collect nothing
    #[arg(long, conflicts_with_all = ["fleet", "db"])]
    pub(super) print_mib: bool,
}

fn identity(text: &str) -> std::result::Result<(Object, String), String> {
    pair(text).map(|(object, text)| (object, text.into()))
}

fn service(text: &str) -> std::result::Result<(Service, Option<Task>), String> {
    let (service, task) = pair(text)?;
    let task = (!task.eq_ignore_ascii_case("none")).then(|| task.parse()).transpose();
    Ok((service, task.map_err(|cause| format!("the task: {cause}, or none"))?))
}

impl SnmpArgs {
    pub(super) fn print_module(&self, out: &mut Output) -> Result {
        module(self.enterprise).lines().try_for_each(|line| out.line(line))
    }

    pub(super) fn agent(&self, zone: &ZoneArgs) -> Result<Option<Settings>> {
        let Some(socket) = self.agentx.clone() else { return Ok(None) };
        let mut agent = Settings::new(socket).with_enterprise(self.enterprise);
        agent = zone.zone.iter().cloned().fold(agent, Settings::with_zone);
        for (object, text) in &self.identity {
            let refused = |cause| Error::usage(format_args!("--identity: {object}: {cause}"));
            agent = agent.with_identity(*object, text).map_err(refused)?;
        }
        Ok(Some(self.service.iter().fold(agent, |it, &(code, task)| it.with_service(code, task))))
    }
}
