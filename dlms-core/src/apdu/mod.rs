//! ACSE and xDLMS APDUs (IEC 62056-5-3).
//!
//! [`Apdu`] parses any of them. Each also has a `parse` and an `encode` of its own, so that
//! firmware links only the services that it uses.
//!
//! ```
//! use dlms_core::apdu::{Apdu, Attribute, GetRequest, InvokeId};
//! use dlms_core::{Obis, Writer};
//!
//! let clock = Attribute::new(8, Obis::new(0, 0, 1, 0, 0, 255), 2);
//! let request = GetRequest::Normal { invoke_id: InvokeId(0xC1), target: clock.into() };
//!
//! let mut buffer = [0; 32];
//! let mut writer = Writer::new(&mut buffer);
//! request.encode(&mut writer);
//! let bytes = writer.finish()?;
//! assert_eq!(bytes, b"\xC0\x01\xC1\x00\x08\x00\x00\x01\x00\x00\xFF\x02\x00");
//! assert_eq!(Apdu::parse(bytes)?, Apdu::GetRequest(request));
//! # Ok::<(), dlms_core::Error>(())
//! ```

mod access;
mod acse;
mod action;
mod ber;
mod ciphered;
mod descriptor;
mod exception;
mod gbt;
mod get;
mod initiate;
mod notification;
mod reader;
mod result;
mod set;
mod short_name;
mod system_title;
mod wire;

pub use access::{AccessOperation, AccessRequest, AccessResponse, AccessResult};
pub use acse::{
    Aare, Aarq, AssociationResult, Context, Diagnostic, Mechanism, Party, ProviderDiagnostic,
    ReleaseReason, Rlre, Rlrq, UserDiagnostic,
};
pub use action::{ActionOutcome, ActionRequest, ActionResponse};
pub use ciphered::{
    CipherForm, Ciphered, GeneralCiphering, GeneralSigning, KeyInfo, Protected, SecurityControl,
    Transaction,
};
pub use descriptor::{
    Attribute, DataBlock, InvokeId, LongInvokeId, Method, SelectedAttribute, Selection,
};
pub use exception::{ConfirmedServiceError, ExceptionResponse, ServiceError, StateError};
pub use gbt::GeneralBlock;
pub use get::{GetRequest, GetResponse};
pub use initiate::{Conformance, DLMS_VERSION, InitiateRequest, InitiateResponse};
pub use notification::{DataNotification, DataNotificationConfirm, EventNotification};
pub(crate) use reader::Reader;
pub use result::{ActionResult, DataAccessResult};
pub use set::{SetRequest, SetResponse};
pub use short_name::{
    InformationReport, ReadRequest, ReadResponse, ReadResult, UnconfirmedWriteRequest, Variable,
    WriteRequest, WriteResponse, WriteResult,
};
pub use system_title::{ParseSystemTitleError, SystemTitle};
pub(crate) use wire::Wire;
pub use wire::{Confidential, List, ListIter};

use crate::{Error, ErrorKind, Writer};

macro_rules! apdus {
    ($($variant:ident($ty:ty) = $constant:ident $tag:literal $name:literal,)*) => {
        /// The first byte of each APDU. [`CipherForm`] gives those of the `glo-` and `ded-` forms.
        pub mod tag {
            $(#[doc = concat!("`", $name, "`.")] pub const $constant: u8 = $tag;)*
            /// `general-glo-ciphering`.
            pub const GENERAL_GLO_CIPHERING: u8 = 0xDB;
            /// `general-ded-ciphering`.
            pub const GENERAL_DED_CIPHERING: u8 = 0xDC;

            /// What the standard calls the APDU with this tag. A `glo-` or `ded-` form has the
            /// name of its service after that prefix, and none here.
            pub const fn name(tag: u8) -> Option<&'static str> {
                match tag {
                    $($constant => Some($name),)*
                    GENERAL_GLO_CIPHERING => Some("general-glo-ciphering"),
                    GENERAL_DED_CIPHERING => Some("general-ded-ciphering"),
                    _ => None,
                }
            }
        }

        /// Any APDU, borrowed from its encoding.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Apdu<'a> {
            $(#[doc = concat!("`", $name, "`.")] $variant($ty),)*
            /// A `glo-`, `ded-`, `general-glo-` or `general-ded-` envelope.
            Ciphered(Ciphered<'a>),
        }

        impl<'a> Apdu<'a> {
            fn read(reader: &mut Reader<'a>) -> Self {
                match reader.rest() {
                    $([$tag, body @ ..] => {
                        reader.jump(body);
                        Self::$variant(Wire::read(reader))
                    })*
                    _ => Self::Ciphered(Ciphered::read(reader)),
                }
            }

            /// Writes the APDU, with the shortest lengths outside its values.
            pub fn encode(&self, writer: &mut Writer<'_>) {
                match self {
                    $(Self::$variant(apdu) => apdu.encode(writer),)*
                    Self::Ciphered(apdu) => apdu.encode(writer),
                }
            }
        }

        $(impl<'a> $ty {
            /// Parses exactly one such APDU.
            ///
            /// # Errors
            ///
            /// If the bytes are malformed, are another APDU, or go on after the end.
            pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
                reader::run(bytes, |reader| Wire::read(expect_tag($tag, reader)))
            }

            /// Writes the APDU.
            pub fn encode(&self, writer: &mut Writer<'_>) {
                self.write(writer.put_u8($tag));
            }
        })*
    };
}

apdus! {
    InitiateRequest(InitiateRequest<'a>) = INITIATE_REQUEST 0x01 "initiate-request",
    ReadRequest(ReadRequest<'a>) = READ_REQUEST 0x05 "read-request",
    WriteRequest(WriteRequest<'a>) = WRITE_REQUEST 0x06 "write-request",
    InitiateResponse(InitiateResponse) = INITIATE_RESPONSE 0x08 "initiate-response",
    ReadResponse(ReadResponse<'a>) = READ_RESPONSE 0x0C "read-response",
    WriteResponse(WriteResponse<'a>) = WRITE_RESPONSE 0x0D "write-response",
    ConfirmedServiceError(ConfirmedServiceError) = CONFIRMED_SERVICE_ERROR 0x0E "confirmed-service-error",
    DataNotification(DataNotification<'a>) = DATA_NOTIFICATION 0x0F "data-notification",
    DataNotificationConfirm(DataNotificationConfirm) = DATA_NOTIFICATION_CONFIRM 0x10 "data-notification-confirm",
    UnconfirmedWriteRequest(UnconfirmedWriteRequest<'a>) = UNCONFIRMED_WRITE_REQUEST 0x16 "unconfirmed-write-request",
    InformationReport(InformationReport<'a>) = INFORMATION_REPORT 0x18 "information-report-request",
    Aarq(Aarq<'a>) = AARQ 0x60 "aarq",
    Aare(Aare<'a>) = AARE 0x61 "aare",
    Rlrq(Rlrq<'a>) = RLRQ 0x62 "rlrq",
    Rlre(Rlre<'a>) = RLRE 0x63 "rlre",
    GetRequest(GetRequest<'a>) = GET_REQUEST 0xC0 "get-request",
    SetRequest(SetRequest<'a>) = SET_REQUEST 0xC1 "set-request",
    EventNotification(EventNotification<'a>) = EVENT_NOTIFICATION 0xC2 "event-notification-request",
    ActionRequest(ActionRequest<'a>) = ACTION_REQUEST 0xC3 "action-request",
    GetResponse(GetResponse<'a>) = GET_RESPONSE 0xC4 "get-response",
    SetResponse(SetResponse<'a>) = SET_RESPONSE 0xC5 "set-response",
    ActionResponse(ActionResponse<'a>) = ACTION_RESPONSE 0xC7 "action-response",
    ExceptionResponse(ExceptionResponse) = EXCEPTION_RESPONSE 0xD8 "exception-response",
    AccessRequest(AccessRequest<'a>) = ACCESS_REQUEST 0xD9 "access-request",
    AccessResponse(AccessResponse<'a>) = ACCESS_RESPONSE 0xDA "access-response",
    GeneralCiphering(GeneralCiphering<'a>) = GENERAL_CIPHERING 0xDD "general-ciphering",
    GeneralSigning(GeneralSigning<'a>) = GENERAL_SIGNING 0xDF "general-signing",
    GeneralBlock(GeneralBlock<'a>) = GENERAL_BLOCK_TRANSFER 0xE0 "general-block-transfer",
}

fn expect_tag<'r, 'a>(expected: u8, reader: &'r mut Reader<'a>) -> &'r mut Reader<'a> {
    let (start, tag) = (reader.rest(), reader.byte());
    if tag != expected {
        reader.fail(start, ErrorKind::UnknownApdu(tag));
    }
    reader
}

impl<'a> Apdu<'a> {
    /// Parses exactly one APDU, and checks every value in it.
    ///
    /// # Errors
    ///
    /// If the bytes are malformed, or go on after the end.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        reader::run(bytes, Self::read)
    }

    /// Parses the APDU at the start of `bytes`, and returns it with the bytes after it.
    ///
    /// # Errors
    ///
    /// If it is malformed.
    pub fn parse_prefix(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), Error> {
        let mut reader = Reader::new(bytes);
        let apdu = Self::read(&mut reader);
        reader.check(bytes).map(|()| (apdu, reader.rest()))
    }

    /// The encoding, in a new vector.
    ///
    /// # Errors
    ///
    /// If a field holds a value that has no encoding.
    #[cfg(feature = "alloc")]
    pub fn to_vec(&self) -> Result<alloc::vec::Vec<u8>, Error> {
        Writer::collect(|writer| self.encode(writer))
    }
}

impl<'a, T: Wire<'a> + Copy> List<'a, T> {
    /// Parses exactly one list: what the blocks of a service "with list" join to.
    ///
    /// # Errors
    ///
    /// If the bytes are malformed, or go on after the end.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        reader::run(bytes, Self::read)
    }

    /// Writes the number of elements, then the elements.
    pub fn encode(&self, writer: &mut Writer<'_>) {
        self.write(writer);
    }
}
