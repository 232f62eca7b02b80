//! Class 15, Association LN: what a client may reach, and on what terms.
//!
//! A client decodes the object list of versions 0 to 3. A server answers with [`Association`] and
//! [`send_object_list`], as [`LogicalDevice`](crate::LogicalDevice) does.

mod object_list;

use dlms_core::apdu::{Conformance, Context, DLMS_VERSION, DataAccessResult, Mechanism};
use dlms_core::axdr::{BitString, Type};
use dlms_core::{Data, Error, ErrorKind, FromData, Obis, ToData, Writer};

use crate::owned::{List, Octets, Text};
use crate::{Caller, Class, Reply};

pub use object_list::{
    AccessMode, AccessRights, AttributeAccess, MethodAccess, ObjectList, ObjectListElement,
    send_object_list,
};

/// The logical name by which a client reaches its own association.
pub const CURRENT: Obis = Obis::new(0, 0, 40, 0, 0, 255);

class! {
    15 "Association LN", version 3;
    attributes {
        /// The objects that the client can see, with its rights.
        2 object_list: List<ObjectListElement>;
        /// The addresses of the client and of the logical device.
        3 associated_partners_id: Partners;
        /// The application context.
        4 application_context_name: ContextName;
        /// The services and the sizes of APDUs.
        5 xdlms_context_info as "xDLMS_context_info": ContextInfo;
        /// How the client authenticates.
        6 authentication_mechanism_name: MechanismName;
        /// The LLS password. It can only be written.
        7 secret: Octets, mut;
        /// Whether the association is open.
        8 association_status: AssociationStatus;
        /// The association's Security setup, from version 1.
        9 security_setup_reference: Obis;
        /// The users that may associate, from version 2.
        10 user_list: List<User>;
        /// The user of the association, from version 2.
        11 current_user: User;
    }
    methods {
        /// Answers the server's challenge, and returns the server's answer to the client's.
        1 reply_to_hls_authentication as "reply_to_HLS_authentication"(Octets) -> Octets;
        /// Replaces the HLS secret.
        2 change_hls_secret as "change_HLS_secret"(Octets);
        /// Adds an object to the list.
        3 add_object(ObjectListElement);
        /// Removes an object from the list.
        4 remove_object(ObjectListElement);
        /// Adds a user, from version 2.
        5 add_user(User);
        /// Removes a user, from version 2.
        6 remove_user(User);
    }
}

/// The class in one of the versions 0 to 3, without the methods that change its lists.
pub const fn class(version: u8) -> Class {
    let (version, attributes, methods) = match version {
        0 => (0, 8, 4),
        1 => (1, 9, 4),
        2 => (2, 11, 6),
        _ => (3, 11, 6),
    };
    let class = Class::new(CLASS.id(), version, attributes, methods).writable(7);
    class.without_method(3).without_method(4).without_method(5).without_method(6)
}

enumeration! {
    /// `association_status`.
    AssociationStatus {
        NON_ASSOCIATED = 0 "non-associated",
        PENDING = 1 "association-pending",
        ASSOCIATED = 2 "associated",
    }
}

structure! {
    /// `associated_partners_type`: the two ends of an association.
    #[derive(Copy, Eq)]
    Partners {
        /// The client's address. The standard's type is signed, so those from 128 are negative.
        client_sap: i8,
        /// The logical device's address.
        server_sap: u16,
    }
}

structure! {
    /// `user_list_entry`.
    User<Name = Text> {
        /// The number that the user gives in the AARQ.
        user_id: u8,
        /// The user's name.
        user_name: Name,
    }
}

/// `xDLMS_context_type`. Its `cyphering_info`, a dedicated key, is neither kept nor sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ContextInfo {
    /// The services.
    pub conformance: Conformance,
    /// The longest APDU that the server can receive.
    pub max_receive_pdu_size: u16,
    /// The longest APDU that the server may send.
    pub max_send_pdu_size: u16,
    /// The DLMS version.
    pub dlms_version_number: u8,
    /// The quality of service, which DLMS/COSEM does not use.
    pub quality_of_service: i8,
}

impl ToData for ContextInfo {
    fn to_data(&self, writer: &mut Writer<'_>) {
        let [_, bits @ ..] = self.conformance.bits().to_be_bytes();
        writer.structure(6).value(BitString::from_bytes(&bits));
        writer.value(self.max_receive_pdu_size).value(self.max_send_pdu_size);
        writer.value(self.dlms_version_number).value(self.quality_of_service).value(b"");
    }
}

impl FromData<'_> for ContextInfo {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        let [conformance, receive, send, version, quality, _] = data.fields()?;
        let bits: BitString<'_> = conformance.decode()?;
        let &[high, middle, low] = bits.as_bytes() else {
            return Err(ErrorKind::size(24, bits.len()).into());
        };
        Ok(Self {
            conformance: Conformance::from_bits(u32::from_be_bytes([0, high, middle, low])),
            max_receive_pdu_size: receive.decode()?,
            max_send_pdu_size: send.decode()?,
            dlms_version_number: version.decode()?,
            quality_of_service: quality.decode()?,
        })
    }
}

fn write_name(arc: u8, id: u8, writer: &mut Writer<'_>) {
    writer.structure(7).value(2u8).value(16u8).value(756u16);
    writer.value(5u8).value(8u8).value(arc).value(id);
}

/// The last arc of 2.16.756.5.8.`arc`.x, which is sent as a structure or as its BER encoding.
fn read_name(arc: u8, data: Data<'_>) -> Result<Option<u8>, Error> {
    if data.data_type() == Type::Structure {
        let (a, b, c, d, e, found, id): (u8, u8, u16, u8, u8, u8, u8) = data.decode()?;
        return Ok(((a, b, c, d, e, found) == (2, 16, 756, 5, 8, arc)).then_some(id));
    }
    Ok(match *data.decode::<&[u8]>()? {
        [0x60, 0x85, 0x74, 5, 8, found, id] if found == arc => Some(id),
        _ => None,
    })
}

macro_rules! names {
    ($($(#[$meta:meta])* $name:ident($code:ident), $arc:literal, $unknown:ident;)*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name(pub $code);

        impl ToData for $name {
            fn to_data(&self, writer: &mut Writer<'_>) {
                write_name($arc, self.0.0, writer);
            }
        }

        impl FromData<'_> for $name {
            fn from_data(data: Data<'_>) -> Result<Self, Error> {
                Ok(Self($code(read_name($arc, data)?.ok_or(ErrorKind::$unknown)?)))
            }
        }
    )*};
}

names! {
    /// `context_name_type`, in either of its forms.
    ContextName(Context), 1, UnknownContext;
    /// `mechanism_name_type`, in either of its forms.
    MechanismName(Mechanism), 2, UnknownMechanism;
}

/// Answers for the attributes of an open association, but for its object list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Association<'a> {
    caller: &'a Caller,
    server_sap: u16,
    security_setup: Obis,
}

impl<'a> Association<'a> {
    /// The association of `caller` with the logical device at this address.
    pub const fn new(caller: &'a Caller, server_sap: u16) -> Self {
        Self { caller, server_sap, security_setup: Obis::from_bytes([0; 6]) }
    }

    /// Names its Security setup. Without one, the reference is all zeros.
    #[must_use]
    pub const fn with_security_setup(self, security_setup: Obis) -> Self {
        Self { security_setup, ..self }
    }

    /// Gives one of the attributes 3 to 11 to `reply`. There are no users.
    ///
    /// # Errors
    ///
    /// `read-write-denied` for the secret, and `object-unavailable` for the partners of a client
    /// whose address is above 255.
    pub fn get(&self, attribute: i8, reply: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        let caller = self.caller;
        match attribute {
            3 => {
                let client = u8::try_from(caller.client);
                let client = client.map_err(|_| DataAccessResult::OBJECT_UNAVAILABLE)?;
                reply.value(Partners { client_sap: client as i8, server_sap: self.server_sap })
            }
            4 => reply.value(ContextName(caller.context)),
            5 => reply.value(ContextInfo {
                conformance: caller.conformance,
                max_receive_pdu_size: caller.max_receive_pdu_size,
                max_send_pdu_size: caller.max_send_pdu_size,
                dlms_version_number: DLMS_VERSION,
                quality_of_service: 0,
            }),
            6 => reply.value(MechanismName(caller.mechanism)),
            7 => Err(DataAccessResult::READ_WRITE_DENIED),
            8 => reply.value(AssociationStatus::ASSOCIATED),
            9 => reply.value(self.security_setup),
            10 => reply.write(&mut |writer| _ = writer.array(0)),
            11 => reply.value(User { user_id: 0, user_name: "" }),
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }
}
