//! What the firmware knows of the modem.

use dlms_core::axdr::BitString;
use dlms_cosem_objects::prime::llc_sscs_setup::{self, LlcSscsSetup};
use dlms_cosem_objects::prime::mac_counters::MacCounters;
use dlms_cosem_objects::prime::mac_functional_parameters::MacFunctionalParameters;
use dlms_cosem_objects::prime::mac_network_administration::MacNetworkAdministration;
use dlms_cosem_objects::prime::phy_counters::PhyCounters;
use dlms_cosem_objects::{Object as _, Reply};
use edp_profile::{Object, Phase};

use crate::subsystem::{Claim, PASS};

/// How many entries each of the network's tables holds.
pub const TABLE_ENTRIES: usize = 8;

/// The modem's state, as the firmware last [reported](crate::Meter::report_modem) it. It is not
/// kept in flash.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// The 4-32 addresses. Spontaneous events wait until the node has one of its own.
    pub llc: LlcSscsSetup,
    /// The counters of the physical layer.
    pub physical_counters: PhyCounters,
    /// The node's place in its subnetwork.
    pub mac: MacFunctionalParameters,
    /// The counters of the MAC layer.
    pub mac_counters: MacCounters,
    /// The node's neighbours.
    pub network: MacNetworkAdministration<TABLE_ENTRIES>,
    /// The EUI-48.
    pub mac_address: [u8; 6],
    /// The vendor's number with the PRIME Alliance.
    pub vendor_id: u16,
    /// The vendor's number for the product.
    pub product_id: u16,
    /// The channels in use, with channel 1 in the highest bit.
    pub channels: u8,
    /// The phase on which the subnetwork is heard best, if the modem can tell (R077).
    pub best_phase: Option<Phase>,
}

impl Status {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        Self {
            llc: LlcSscsSetup::new(const { Object::PrimeLlcSetup.obis() }),
            physical_counters: PhyCounters::new(const { Object::PrimePhysicalCounters.obis() }),
            mac: MacFunctionalParameters::new(const { Object::PrimeMacParameters.obis() }),
            mac_counters: MacCounters::new(const { Object::PrimeMacCounters.obis() }),
            network: MacNetworkAdministration::new(const { Object::PrimeNetwork.obis() }),
            mac_address: [0; 6],
            vendor_id: 0,
            product_id: 0,
            channels: 0,
            best_phase: None,
        }
    }

    /// Whether the base node has given the node an address.
    pub const fn is_registered(&self) -> bool {
        self.llc.service_node_address != llc_sscs_setup::NEW
    }

    /// The modem is about to lose its registration.
    #[inline(never)]
    pub(super) fn leave(&mut self) {
        self.llc = const { LlcSscsSetup::new(Object::PrimeLlcSetup.obis()) };
        self.mac = const { MacFunctionalParameters::new(Object::PrimeMacParameters.obis()) };
    }

    pub(super) fn get(&mut self, object: Object, index: i8, reply: &mut Reply<'_, '_>) -> Claim {
        let outcome = match (object, index) {
            (Object::PrimeLlcSetup, _) => self.llc.get(index, reply),
            (Object::PrimePhysicalCounters, _) => self.physical_counters.get(index, reply),
            (Object::PrimeMacParameters, _) => self.mac.get(index, reply),
            (Object::PrimeMacCounters, _) => self.mac_counters.get(index, reply),
            (Object::PrimeNetwork, _) => self.network.get(index, reply),
            (Object::PrimeMacAddress, _) => reply.value(self.mac_address),
            (Object::PrimeApplication, 3) => reply.value(self.vendor_id),
            (Object::PrimeApplication, 4) => reply.value(self.product_id),
            (Object::PrimeActiveChannel, _) => reply.value(BitString::from_bytes(&[self.channels])),
            _ => return PASS,
        };
        Ok(outcome?)
    }
}
