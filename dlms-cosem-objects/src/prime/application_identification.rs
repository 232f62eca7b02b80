//! Class 86: the modem's firmware and maker.

use dlms_core::Obis;

use crate::Bounded;
use crate::owned::Octets;

/// The logical name of the first such object.
pub const LOGICAL_NAME: Obis = Obis::new(0, 0, 28, 7, 0, 255);

settings! {
    /// The hosted identification.
    ApplicationIdentification: 86 "PRIME NB OFDM PLC application identification", version 0;
    attributes {
        /// The firmware's version, as text of up to 128 bytes.
        2 firmware_version: Octets as Bounded<u8, 128> = Bounded::new();
        /// The vendor's number with the PRIME Alliance.
        3 vendor_id as "vendor_Id": u16 = 0;
        /// The vendor's number for the product.
        4 product_id as "product_Id": u16 = 0;
    }
    methods {}
}
