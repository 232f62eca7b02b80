//! Class 42, IPv4 setup.

use core::net::Ipv4Addr;

use dlms_core::apdu::DataAccessResult;
use dlms_core::{Data, Error, FromData, Obis, ToData, Writer};

use crate::owned::{List, Octets};
use crate::{Bounded, Environment, Reply, Zero};

settings! {
    /// A hosted IPv4 setup, with room for `GROUPS` multicast addresses and two options.
    Ipv4Setup<const GROUPS>: 42 "IPv4 setup", version 0;
    attributes {
        /// The setup of the data link below it.
        2 dl_reference as "DL_reference": Obis = Obis::new(0, 0, 25, 2, 0, 255), mut;
        /// The address; 0.0.0.0 while none is assigned.
        3 ip_address as "IP_address": Address = Address::NONE, mut;
        /// The multicast groups to which the device belongs.
        4 multicast_ip_address as "multicast_IP_address": List<Address> as Bounded<Address, GROUPS>
            = Bounded::new(), mut where |groups| are_groups(groups);
        /// The options in its datagrams.
        5 ip_options as "IP_options": List<IpOption> as Bounded<IpOption<Bounded<u8, 40>>, 2>
            = Bounded::new(), mut;
        /// The subnet mask.
        6 subnet_mask: Address = Address::NONE, mut where |mask| mask.is_mask();
        /// The gateway.
        7 gateway_ip_address as "gateway_IP_address": Address = Address::NONE, mut;
        /// Whether DHCP gives the address, the mask and the gateway.
        8 use_dhcp_flag as "use_DHCP_flag": bool = false, mut;
        /// The first name server.
        9 primary_dns_address as "primary_DNS_address": Address = Address::NONE, mut;
        /// The second name server.
        10 secondary_dns_address as "secondary_DNS_address": Address = Address::NONE, mut;
    }
    methods {
        /// Joins a multicast group.
        1 add_mc_ip_address as "add_mc_IP_address"(Address);
        /// Leaves a multicast group.
        2 delete_mc_ip_address as "delete_mc_IP_address"(Address);
        /// Counts the multicast groups.
        3 get_nbof_mc_ip_addresses as "get_nbof_mc_IP_addresses"(Zero) -> u8;
    }

    fn action(
        &mut self,
        method: i8,
        parameters: Data<'_>,
        reply: &mut Reply<'_, '_>,
        _: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        let groups = &mut self.multicast_ip_address;
        match method {
            1 => match parameters.decode::<Address>()? {
                group if groups.contains(&group) => Ok(()),
                group if group.0.is_multicast() && groups.push(group).is_ok() => Ok(()),
                _ => Err(DataAccessResult::OTHER_REASON),
            },
            2 => {
                let group: Address = parameters.decode()?;
                let was_joined = groups.contains(&group);
                groups.retain(|&joined| joined != group);
                was_joined.then_some(()).ok_or(DataAccessResult::OBJECT_UNAVAILABLE)
            }
            3 => {
                parameters.decode::<Zero>()?;
                reply.value(u8::try_from(groups.len()).or(Err(DataAccessResult::OTHER_REASON))?)
            }
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }
}

fn are_groups(groups: &[Address]) -> bool {
    let is_alone = |group| groups.iter().filter(|&other| other == group).count() == 1;
    groups.iter().all(|group| group.0.is_multicast() && is_alone(group))
}

/// An IPv4 address, which is sent as a `double-long-unsigned`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address(pub Ipv4Addr);

impl Address {
    /// 0.0.0.0.
    pub const NONE: Self = Self(Ipv4Addr::UNSPECIFIED);

    const fn is_mask(self) -> bool {
        self.0.to_bits().leading_ones() == self.0.to_bits().count_ones()
    }
}

impl ToData for Address {
    fn to_data(&self, writer: &mut Writer<'_>) {
        writer.value(self.0.to_bits());
    }
}

impl FromData<'_> for Address {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        data.decode().map(Ipv4Addr::from_bits).map(Self)
    }
}

structure! {
    /// `IP_options_element`: an option of RFC 791.
    #[derive(Eq)]
    IpOption<Bytes = Octets> {
        /// Its type.
        option_type: u8,
        /// Its length.
        length: u8,
        /// Its data.
        data: Bytes,
    }
}
