//! The DLMS clients, and the ports that they may use (SEG_01).

use dlms_core::apdu::Mechanism;

use crate::{Firmware, Model, Profile};

members! {
    /// A DLMS client: a level of access.
    open Client,
    /// Value group E of its Association LN object. This is not its address.
    association {
        Public = 1 "public",
        Reading = 2 "reading",
        Management = 3 "management",
        Firmware = 4 "firmware",
        SecureGeneral = 5 "secure",
        SecureBroadcast = 6 "secure-broadcast",
    }
}

members! {
    /// One of the two clients that only secured firmware has.
    SecureClient,
    /// Value group E of its Security Setup object and its frame counter.
    code {
        General = 5 "secure general",
        Broadcast = 6 "secure broadcast",
    }
}

members! {
    /// A port that speaks DLMS.
    open Port,
    /// A number to store it by.
    code {
        Optical = 0 "optical",
        Prime = 1 "prime",
        Rs485 = 2 "rs485",
    }
}

/// The address of the meter's one logical device. It is an assumption.
pub const LOGICAL_DEVICE: u16 = 1;

/// Credentials for simulators and tests. They are public: never give them to a real meter.
pub mod sample {
    use super::Client;

    /// The global unicast encryption key.
    pub const ENCRYPTION_KEY: [u8; 16] = counting_from(0x00);
    /// The authentication key.
    pub const AUTHENTICATION_KEY: [u8; 16] = counting_from(0xD0);
    /// The global broadcast encryption key.
    pub const BROADCAST_KEY: [u8; 16] = counting_from(0xB0);
    /// The master key, which wraps new keys.
    pub const MASTER_KEY: [u8; 16] = counting_from(0xA0);

    /// The client's password, if it uses one.
    pub const fn password(client: Client) -> Option<&'static [u8; 8]> {
        match client {
            Client::Reading => Some(b"00000001"),
            Client::Management => Some(b"00000002"),
            Client::Firmware => Some(b"00000003"),
            _ => None,
        }
    }

    const fn counting_from(first: u8) -> [u8; 16] {
        let mut key = [first; 16];
        let mut n = 0;
        while n < key.len() {
            key[n] += n as u8;
            n += 1;
        }
        key
    }
}

impl Client {
    /// Its address (SAP) unless [`Profile::with_client_address`] changes it. It is an assumption.
    pub const fn default_address(self) -> u16 {
        match self {
            Self::Public => 16,
            Self::Reading => 2,
            Self::Management => 1,
            Self::Firmware => 3,
            Self::SecureGeneral => 5,
            Self::SecureBroadcast => 6,
        }
    }

    /// How it proves who it is when it associates.
    pub const fn mechanism(self) -> Mechanism {
        match self {
            Self::Public | Self::SecureBroadcast => Mechanism::NONE,
            Self::Reading | Self::Management | Self::Firmware => Mechanism::LOW,
            Self::SecureGeneral => Mechanism::HIGH_GMAC,
        }
    }

    /// Whether its association is always open, with no AARQ.
    pub const fn is_pre_established(self) -> bool {
        matches!(self, Self::SecureBroadcast)
    }

    /// The same client, if its messages are ciphered.
    pub const fn secure(self) -> Option<SecureClient> {
        match self {
            Self::SecureGeneral => Some(SecureClient::General),
            Self::SecureBroadcast => Some(SecureClient::Broadcast),
            _ => None,
        }
    }
}

impl From<SecureClient> for Client {
    fn from(client: SecureClient) -> Self {
        match client {
            SecureClient::General => Self::SecureGeneral,
            SecureClient::Broadcast => Self::SecureBroadcast,
        }
    }
}

impl Profile {
    /// Whether the meter has this client.
    pub fn has_client(&self, client: Client) -> bool {
        match client {
            Client::SecureGeneral | Client::SecureBroadcast => self.firmware() == Firmware::Secured,
            // R033 of the self-consumption requirements names the other three.
            Client::Firmware => self.model() != Model::Upac,
            _ => true,
        }
    }

    /// The meter's clients.
    pub fn clients(&self) -> impl Iterator<Item = Client> + Clone {
        Client::ALL.iter().copied().filter(|&client| self.has_client(client))
    }

    /// The meter's client with this address.
    pub fn client_at(&self, address: u16) -> Option<Client> {
        self.clients().find(|&client| self.client_address(client) == address)
    }

    /// Whether the client may use the port (SEG_01).
    pub fn admits(&self, client: Client, port: Port) -> bool {
        self.has_client(client)
            && match client {
                Client::Public => true,
                Client::SecureGeneral => port != Port::Optical,
                Client::SecureBroadcast => port == Port::Prime,
                _ => port == Port::Optical || self.firmware() == Firmware::Base,
            }
    }
}
