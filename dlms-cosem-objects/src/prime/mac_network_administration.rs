//! Class 85: the node's tables of its neighbours.

use dlms_core::Obis;

use crate::owned::List;
use crate::{Bounded, Zero};

/// The logical name of the first such object.
pub const LOGICAL_NAME: Obis = Obis::new(0, 0, 28, 5, 0, 255);

settings! {
    /// The hosted tables, with room for `N` entries each.
    MacNetworkAdministration<const N>:
        85 "PRIME NB OFDM PLC MAC network administration data", version 0;
    attributes {
        /// The multicast switching table.
        2 mac_list_multicast_entries: List<MulticastEntry> as Bounded<MulticastEntry, N> = Bounded::new();
        /// The identifiers of the switches below the node.
        3 mac_list_switch_table: List<i16> as Bounded<i16, N> = Bounded::new();
        /// The direct connections that it switches.
        4 mac_list_direct_table: List<DirectConnection> as Bounded<DirectConnection, N> = Bounded::new();
        /// The switches whose beacons it hears.
        5 mac_list_available_switches: List<AvailableSwitch> as Bounded<AvailableSwitch, N>
            = Bounded::new();
        /// The physical parameters of its links.
        6 mac_list_phy_comm: List<PhyLink> as Bounded<PhyLink, N> = Bounded::new();
    }
    methods {
        /// Empties the tables.
        1 reset(Zero);
    }
    reset!();
}

structure! {
    /// A multicast group.
    #[derive(Copy, Eq)]
    MulticastEntry {
        /// Its connection identifier.
        lcid: i8,
        /// The number of its members.
        members: i16,
    }
}

structure! {
    /// A direct connection between two service nodes.
    #[derive(Copy, Eq)]
    DirectConnection {
        /// The source's switch.
        source_sid: i16,
        /// The source's node identifier.
        source_lnid: i16,
        /// The source's connection identifier.
        source_lcid: i16,
        /// The destination's switch.
        destination_sid: i16,
        /// The destination's node identifier.
        destination_lnid: i16,
        /// The destination's connection identifier.
        destination_lcid: i16,
        /// The EUI-48 of the direct switch.
        did: [u8; 6],
    }
}

structure! {
    /// A switch that is heard.
    #[derive(Copy, Eq)]
    AvailableSwitch {
        /// Its subnetwork's address.
        sna: [u8; 6],
        /// Its identifier.
        lsid: i16,
        /// Its level in the subnetwork.
        level: i8,
        /// The level at which it is received.
        rx_level: i8,
        /// Its signal-to-noise ratio.
        rx_snr: i8,
    }
}

structure! {
    /// The link to one other node.
    #[derive(Copy, Eq)]
    PhyLink {
        /// That node's EUI-48.
        eui: [u8; 6],
        /// The power at which packets are sent to it.
        tx_power: i8,
        /// Their coding.
        tx_coding: i8,
        /// The coding of packets from it.
        rx_coding: i8,
        /// Their level.
        rx_level: i8,
        /// Their signal-to-noise ratio.
        snr: i8,
        /// How often the power was changed.
        tx_power_changes: i8,
        /// How often the coding for sending was changed.
        tx_coding_changes: i8,
        /// How often the coding for receiving was changed.
        rx_coding_changes: i8,
    }
}
