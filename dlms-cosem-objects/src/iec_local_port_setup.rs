//! Class 19, IEC local port setup: the parameters of an IEC 62056-21 port.

use core::fmt;

use dlms_core::apdu::DataAccessResult;
use dlms_core::{Data, Error, FromData};

use crate::iec_hdlc_setup::BaudRate;
use crate::owned::Octets;
use crate::settings::Readable;
use crate::{Bounded, Reply};

settings! {
    /// A hosted local port setup. Its passwords can be written and never read.
    LocalPortSetup: 19 "IEC local port setup", version 1;
    attributes {
        /// The protocol with which the port starts.
        2 default_mode: PortMode = PortMode::IEC_62056_21, mut;
        /// The speed of the opening.
        3 default_baud: BaudRate = BaudRate::B300, mut;
        /// The speed that the meter proposes.
        4 prop_baud: BaudRate = BaudRate::B9600, mut;
        /// The least time between a request and its answer.
        5 response_time: ResponseTime = ResponseTime::MS_200, mut;
        /// The address in the opening, up to 32 characters.
        6 device_addr: Octets as Bounded<u8, 32> = Bounded::new(), mut;
        /// Password 1.
        7 pass_p1: Octets as Password = Password::NONE, mut;
        /// Password 2.
        8 pass_p2: Octets as Password = Password::NONE, mut;
        /// The password for national use.
        9 pass_w5: Octets as Password = Password::NONE, mut;
    }
    methods {}
}

enumeration! {
    /// `default_mode`.
    PortMode {
        IEC_62056_21 = 0 "IEC 62056-21, modes A to E",
        HDLC = 1 "IEC 62056-46",
        UNSPECIFIED = 2 "protocol not specified",
    }
}

enumeration! {
    /// `response_time`.
    ResponseTime {
        MS_20 = 0 "20 ms",
        MS_200 = 1 "200 ms",
    }
}

/// A port's password, of up to 32 bytes. It is not shown, and not given to a client.
#[derive(Clone, PartialEq, Eq)]
pub struct Password(Bounded<u8, 32>);

impl Password {
    /// The empty password.
    pub const NONE: Self = Self(Bounded::new());

    /// The password with these bytes, unless they are too many.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        Bounded::from_slice(bytes).map(Self)
    }

    /// The bytes, for the device to check or store.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}

impl FromData<'_> for Password {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        data.decode().map(Self)
    }
}

impl Readable for Password {
    fn read(&self, _: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        Err(DataAccessResult::READ_WRITE_DENIED)
    }
}
