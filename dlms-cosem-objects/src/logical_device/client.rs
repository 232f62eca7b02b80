//! A client of a logical device, and its rights.

use dlms_core::Obis;
use dlms_core::apdu::{Attribute, Mechanism, Method};
use dlms_security::Secret;

use crate::{Access, Policy};

/// An attribute or a method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Member {
    /// An attribute.
    Attribute(Attribute),
    /// A method.
    Method(Method),
}

impl Member {
    /// The class of its object.
    pub const fn class_id(self) -> u16 {
        match self {
            Self::Attribute(Attribute { class_id, .. }) | Self::Method(Method { class_id, .. }) => {
                class_id
            }
        }
    }

    /// The logical name of its object.
    pub const fn obis(self) -> Obis {
        match self {
            Self::Attribute(Attribute { obis, .. }) | Self::Method(Method { obis, .. }) => obis,
        }
    }
}

/// Ready-made rights for [`Client::with_rights`], also to fall back on in one's own.
pub mod rights {
    use super::{Access, Member};

    /// Reading the SAP assignment and the invocation counters.
    pub fn public(member: Member) -> Access {
        match (member.class_id(), member.obis().to_bytes()) {
            (17, _) | (1, [0, _, 43, 1, _, 255]) => read(member),
            _ => Access::NONE,
        }
    }

    /// Reading every attribute.
    pub fn read(member: Member) -> Access {
        match member {
            Member::Attribute(_) => Access::READ,
            Member::Method(_) => Access::NONE,
        }
    }

    /// Everything, including the change of every client's secret and keys.
    pub fn manage(member: Member) -> Access {
        match member {
            Member::Attribute(_) => Access::READ_WRITE,
            Member::Method(_) => Access::EXECUTE,
        }
    }
}

/// One client of a [`LogicalDevice`](crate::LogicalDevice).
///
/// Unless it is given other [rights](Self::with_rights), a client that authenticates may read
/// everything and change nothing, and one that does not has [`rights::public`].
#[derive(Clone, Debug)]
pub struct Client {
    pub(super) address: u16,
    pub(super) policy: Policy,
    pub(super) secret: Option<Secret>,
    pub(super) setup: Option<u8>,
    pub(super) rights: fn(Member) -> Access,
}

impl Client {
    /// The client at `address`, served on these terms.
    pub const fn new(address: u16, policy: Policy) -> Self {
        let is_anybody = policy.mechanism.0 == Mechanism::NONE.0 || policy.pre_established;
        let rights = if is_anybody { rights::public } else { rights::read };
        Self { address, policy, secret: None, setup: None, rights }
    }

    /// The public client: address 16, with no authentication.
    pub const fn public() -> Self {
        Self::new(16, Policy::new(Mechanism::NONE))
    }

    /// A client that gives a password (LLS).
    pub fn with_password(address: u16, password: Secret) -> Self {
        Self::new(address, Policy::new(Mechanism::LOW)).with_secret(password)
    }

    /// A client that authenticates by HLS-GMAC with the keys of this security setup.
    pub const fn with_gmac(address: u16, setup: u8) -> Self {
        Self::new(address, Policy::new(Mechanism::HIGH_GMAC)).with_security_setup(setup)
    }

    /// Gives it an LLS password or an HLS secret.
    #[must_use]
    pub fn with_secret(mut self, secret: Secret) -> Self {
        self.secret = Some(secret);
        self
    }

    /// Gives it the keys of the security setup with this number, whose policy then binds it.
    #[must_use]
    pub const fn with_security_setup(mut self, setup: u8) -> Self {
        self.setup = Some(setup);
        self
    }

    /// Decides its rights to each attribute and method.
    ///
    /// They are cut to what the object supports, so no secret can be read. Whatever they are, it
    /// can read its own association and the logical device name. An object to which it has no right
    /// is left out of its object list.
    #[must_use]
    pub const fn with_rights(mut self, rights: fn(Member) -> Access) -> Self {
        self.rights = rights;
        self
    }

    /// Whether its mechanism works with a secret, and not with keys.
    pub(super) const fn needs_secret(&self) -> bool {
        !matches!(
            self.policy.mechanism,
            Mechanism::NONE | Mechanism::HIGH_GMAC | Mechanism::HIGH_ECDSA
        )
    }
}
