//! The ports' parameters (OPT_01, OPT_04, COM_02, COM_12).

use dlms_cosem_objects::Reply;
use dlms_cosem_objects::iec_hdlc_setup::BaudRate;
use edp_profile::{Object, Port, Timeout, default_hdlc_address, events};

use super::line::{INTER_OCTET_MILLIS, MAX_INFO};
use crate::app::App;
use crate::device::to_number;
use crate::storage::Flash;
use crate::subsystem::{Claim, INVALID, PASS, Request, Subsystem};

const INACTIVITY: i8 = 8;
const ADDRESS: i8 = 9;

/// The physical addresses that a station may have.
const ADDRESSES: core::ops::RangeInclusive<u16> = 0x10..=0x3FFD;
/// The optical port gives the meter back after no more than these seconds (OPT_04).
const OPTICAL_INACTIVITY: core::ops::RangeInclusive<u16> = 1..=180;

/// What a port takes on once it is idle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Parameters {
    pub(super) speaks_dlms: bool,
    pub(super) baud_rate: u32,
    pub(super) address: u16,
    /// The seconds of silence that end a link or a session; 0 for never.
    pub(super) inactivity: u16,
}

/// The parameters as they were last written, by port.
pub(crate) struct PortSetup(pub(super) [Parameters; Port::ALL.len()]);

impl<F: Flash> App<F> {
    /// An attribute of an HDLC setup that is a `long-unsigned` and can be written.
    fn hdlc_setting(&mut self, object: Object, index: i8) -> u16 {
        match self.stored(object, index, &mut [0; 3]).and_then(to_number) {
            Some(number) => number as u16,
            None if index == INACTIVITY => 120,
            None => default_hdlc_address(self.identity.serial_number()).unwrap_or(0x1000),
        }
    }

    fn parameters(&mut self, object: Object, speaks_dlms: bool) -> Parameters {
        Parameters {
            speaks_dlms,
            baud_rate: BaudRate(self.setting(object) as u8).bits_per_second().unwrap_or(9600),
            address: self.hdlc_setting(object, ADDRESS),
            inactivity: self.hdlc_setting(object, INACTIVITY),
        }
    }
}

impl Subsystem for PortSetup {
    const NEW: Self = Self(
        [Parameters { speaks_dlms: false, baud_rate: 0, address: 0, inactivity: 0 };
            Port::ALL.len()],
    );

    fn configure(app: &mut App<impl Flash>) {
        let mode = app.setting(Object::RemoteMode);
        let optical = app.parameters(Object::OpticalSetup, true);
        let serial = app.parameters(Object::SerialSetup, mode != 1);
        // Between sessions, only the broadcast client has anything under way there.
        let inactivity = app.setting(Object::AssociationTimeout(Timeout::SecureBroadcast)) as u16;
        let prime = Parameters { speaks_dlms: mode < 2, inactivity, ..optical };
        let ports = &mut app.port_setup.0;
        ports[Port::Optical.index()] = optical;
        ports[Port::Prime.index()] = prime;
        ports[Port::Rs485.index()] = serial;
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match (request.object, request.index) {
            (object @ (Object::OpticalSetup | Object::SerialSetup), index) => match index {
                3 | 4 => Ok(reply.value(1u8)?),
                5 | 6 => Ok(reply.value(MAX_INFO)?),
                7 => Ok(reply.value(INTER_OCTET_MILLIS)?),
                INACTIVITY | ADDRESS => Ok(reply.value(app.hdlc_setting(object, index))?),
                _ => PASS,
            },
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let valid = match (request.object, request.index) {
            (Object::OpticalSetup, INACTIVITY) => OPTICAL_INACTIVITY,
            (Object::SerialSetup, INACTIVITY) => 0..=u16::MAX,
            (Object::OpticalSetup | Object::SerialSetup, ADDRESS) => ADDRESSES,
            _ => return PASS,
        };
        if !valid.contains(&request.data.decode()?) {
            return Err(INVALID.into());
        }
        app.store(request.object, request.index, &request.data)?;
        app.log(events::PORT_PARAMETERS_CHANGED);
        Ok(())
    }
}
