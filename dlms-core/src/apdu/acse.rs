//! The ACSE APDUs, which open and release an association.

use core::{fmt, slice};

use super::ber::{self, Field, Fields, INTEGER, OBJECT_IDENTIFIER, OCTET_STRING, put_explicit};
use super::{Confidential, Reader, Wire};
use crate::{ErrorKind, Writer};

codes! {
    /// The last arc of an application context name, 2.16.756.5.8.1.x.
    Context, "context" {
        LOGICAL_NAME = 1 "logical-name",
        SHORT_NAME = 2 "short-name",
        LOGICAL_NAME_CIPHERED = 3 "logical-name-with-ciphering",
        SHORT_NAME_CIPHERED = 4 "short-name-with-ciphering",
    }
}

codes! {
    /// The last arc of an authentication mechanism name, 2.16.756.5.8.2.x.
    Mechanism, "mechanism" {
        NONE = 0 "none",
        LOW = 1 "low",
        HIGH = 2 "high",
        HIGH_MD5 = 3 "high-md5",
        HIGH_SHA1 = 4 "high-sha1",
        HIGH_GMAC = 5 "high-gmac",
        HIGH_SHA256 = 6 "high-sha256",
        HIGH_ECDSA = 7 "high-ecdsa",
    }
}

codes! {
    /// Whether an association was accepted.
    AssociationResult, "result" {
        ACCEPTED = 0 "accepted",
        REJECTED_PERMANENT = 1 "rejected-permanent",
        REJECTED_TRANSIENT = 2 "rejected-transient",
    }
}

codes! {
    /// A diagnostic from the server's application.
    UserDiagnostic, "diagnostic" {
        NULL = 0 "null",
        NO_REASON_GIVEN = 1 "no-reason-given",
        CONTEXT_NOT_SUPPORTED = 2 "application-context-name-not-supported",
        CALLING_AP_TITLE_NOT_RECOGNIZED = 3 "calling-AP-title-not-recognized",
        CALLING_AP_INVOCATION_NOT_RECOGNIZED = 4 "calling-AP-invocation-identifier-not-recognized",
        CALLING_AE_QUALIFIER_NOT_RECOGNIZED = 5 "calling-AE-qualifier-not-recognized",
        CALLING_AE_INVOCATION_NOT_RECOGNIZED = 6 "calling-AE-invocation-identifier-not-recognized",
        CALLED_AP_TITLE_NOT_RECOGNIZED = 7 "called-AP-title-not-recognized",
        CALLED_AP_INVOCATION_NOT_RECOGNIZED = 8 "called-AP-invocation-identifier-not-recognized",
        CALLED_AE_QUALIFIER_NOT_RECOGNIZED = 9 "called-AE-qualifier-not-recognized",
        CALLED_AE_INVOCATION_NOT_RECOGNIZED = 10 "called-AE-invocation-identifier-not-recognized",
        MECHANISM_NOT_RECOGNIZED = 11 "authentication-mechanism-name-not-recognised",
        MECHANISM_REQUIRED = 12 "authentication-mechanism-name-required",
        AUTHENTICATION_FAILURE = 13 "authentication-failure",
        AUTHENTICATION_REQUIRED = 14 "authentication-required",
    }
}

codes! {
    /// A diagnostic from the server's ACSE.
    ProviderDiagnostic, "diagnostic" {
        NULL = 0 "null",
        NO_REASON_GIVEN = 1 "no-reason-given",
        NO_COMMON_ACSE_VERSION = 2 "no-common-acse-version",
    }
}

codes! {
    /// Why an association is released, or how its release went.
    ReleaseReason, "reason" {
        NORMAL = 0 "normal",
        URGENT_OR_NOT_FINISHED = 1 "urgent or not-finished",
        USER_DEFINED = 30 "user-defined",
    }
}

/// `Associate-source-diagnostic`: why an association got its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Diagnostic {
    /// `acse-service-user`.
    User(UserDiagnostic),
    /// `acse-service-provider`.
    Provider(ProviderDiagnostic),
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(diagnostic) => diagnostic.fmt(f),
            Self::Provider(diagnostic) => diagnostic.fmt(f),
        }
    }
}

const CONTEXT: u8 = 0xA1;
const USER_INFORMATION: u8 = 0xBE;
const CONTEXT_ARC: u8 = 1;
const MECHANISM_ARC: u8 = 2;

/// The object identifier 2.16.756.5.8.`arc`.`id`.
const fn name(arc: u8, id: u8) -> [u8; 7] {
    [0x60, 0x85, 0x74, 0x05, 0x08, arc, id]
}

fn last_arc(bytes: &[u8], arc: u8, unknown: ErrorKind, reader: &mut Reader<'_>) -> u8 {
    let id = bytes.last().copied().unwrap_or_default();
    if bytes != name(arc, id) {
        reader.fail(bytes, unknown);
    }
    id
}

fn context<'a>(field: Field<'a>, reader: &mut Reader<'a>) -> Context {
    let name = field.explicit(OBJECT_IDENTIFIER, reader);
    Context(last_arc(name, CONTEXT_ARC, ErrorKind::UnknownContext, reader))
}

fn put_context(writer: &mut Writer<'_>, context: Context) {
    put_explicit(writer, CONTEXT, OBJECT_IDENTIFIER, Some(&name(CONTEXT_ARC, context.0)));
}

/// What the sender of an [`Aarq`] or [`Aare`] says about itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Party<'a> {
    /// The AP-title, which is the sender's system title.
    pub system_title: Option<&'a [u8]>,
    /// The AE-qualifier, which is the sender's signing certificate.
    pub certificate: Option<&'a [u8]>,
    /// The AE-invocation-identifier, which is the user's number.
    pub user_id: Option<u8>,
    /// Whether the ACSE requirements select authentication.
    pub authentication_required: bool,
    /// The authentication mechanism.
    pub mechanism: Option<Mechanism>,
    /// The password or the challenge.
    pub authentication_value: Option<Confidential<'a>>,
}

/// The two APDUs have the same seven fields about their sender, numbered from different bases.
impl<'a> Party<'a> {
    fn read(&mut self, base: u8, field: Field<'a>, reader: &mut Reader<'a>) {
        match (field.tag & 0x1F).wrapping_sub(base) {
            0 => self.system_title = Some(field.explicit(OCTET_STRING, reader)),
            1 => self.certificate = Some(field.explicit(OCTET_STRING, reader)),
            3 => self.user_id = Some(field.explicit_integer(reader)),
            4 => self.authentication_required = matches!(field.contents, [_, 0x80..=0xFF, ..]),
            5 => {
                let id =
                    last_arc(field.contents, MECHANISM_ARC, ErrorKind::UnknownMechanism, reader);
                self.mechanism = Some(Mechanism(id));
            }
            6 => self.authentication_value = Some(Confidential(field.explicit(0x80, reader))),
            _ => {}
        }
    }

    fn write(&self, base: u8, others: &Fields<'_>, writer: &mut Writer<'_>) {
        put_explicit(writer, 0xA0 + base, OCTET_STRING, self.system_title);
        put_explicit(writer, 0xA1 + base, OCTET_STRING, self.certificate);
        others.copy(base + 2..base + 3, writer);
        put_explicit(writer, 0xA3 + base, INTEGER, self.user_id.as_ref().map(slice::from_ref));
        if self.authentication_required {
            writer.put(&[0x84 + base, 2, 7, 0x80]);
        }
        if let Some(mechanism) = self.mechanism {
            writer.put_u8(0x85 + base).put_octets(&name(MECHANISM_ARC, mechanism.0));
        }
        put_explicit(writer, 0xA6 + base, 0x80, self.authentication_value.map(|value| value.0));
        others.copy(base + 7..30, writer);
    }
}

/// `AARQ`: asks for an association. Fields that DLMS/COSEM does not use survive a round trip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Aarq<'a> {
    /// The referencing, and whether APDUs are ciphered.
    pub context: Context,
    /// The client.
    pub calling: Party<'a>,
    /// An encoded initiate request, plain or ciphered. A plain one may hold a key.
    pub user_information: Option<Confidential<'a>>,
    others: Fields<'a>,
}

impl Aarq<'_> {
    const PARTY: u8 = 6;

    /// A request with no field but the context.
    pub fn new(context: Context) -> Self {
        Self {
            context,
            calling: Party::default(),
            user_information: None,
            others: Fields::default(),
        }
    }
}

impl<'a> Wire<'a> for Aarq<'a> {
    fn read(reader: &mut Reader<'a>) -> Self {
        let mut aarq = Self::new(Context(0));
        let others = Fields::read(reader, 0b10, &mut |field, reader| match field.tag & 0x1F {
            1 => aarq.context = context(field, reader),
            30 => aarq.user_information = Some(Confidential(field.explicit(OCTET_STRING, reader))),
            _ => aarq.calling.read(Self::PARTY, field, reader),
        });
        Self { others, ..aarq }
    }

    fn write(&self, writer: &mut Writer<'_>) {
        ber::put_measured(writer, &|writer| {
            self.others.copy(0..1, writer);
            put_context(writer, self.context);
            self.others.copy(2..Self::PARTY, writer);
            self.calling.write(Self::PARTY, &self.others, writer);
            put_user_information(writer, self.user_information);
        });
    }
}

fn put_user_information(writer: &mut Writer<'_>, information: Option<Confidential<'_>>) {
    put_explicit(writer, USER_INFORMATION, OCTET_STRING, information.map(|bytes| bytes.0));
}

/// `AARE`: accepts or rejects an association. Fields that DLMS/COSEM does not use survive a round
/// trip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Aare<'a> {
    /// The referencing, and whether APDUs are ciphered.
    pub context: Context,
    /// Whether the association is accepted. Nothing else in the APDU settles that.
    pub result: AssociationResult,
    /// Why.
    pub diagnostic: Diagnostic,
    /// The server.
    pub responding: Party<'a>,
    /// An encoded initiate response or confirmed-service-error, plain or ciphered.
    pub user_information: Option<Confidential<'a>>,
    others: Fields<'a>,
}

impl Aare<'_> {
    const PARTY: u8 = 4;

    /// A response with only the mandatory fields.
    pub fn new(context: Context, result: AssociationResult, diagnostic: Diagnostic) -> Self {
        let (responding, others) = Default::default();
        Self { context, result, diagnostic, responding, user_information: None, others }
    }
}

impl<'a> Wire<'a> for Aare<'a> {
    fn read(reader: &mut Reader<'a>) -> Self {
        let unset = Diagnostic::User(UserDiagnostic::NULL);
        let mut aare = Self::new(Context(0), AssociationResult::REJECTED_PERMANENT, unset);
        let others = Fields::read(reader, 0b1110, &mut |field, reader| match field.tag & 0x1F {
            1 => aare.context = context(field, reader),
            2 => aare.result = AssociationResult(field.explicit_integer(reader)),
            3 => {
                let source = field.inner(reader);
                let code = source.explicit_integer(reader);
                aare.diagnostic = match source.tag {
                    0xA1 => Diagnostic::User(UserDiagnostic(code)),
                    0xA2 => Diagnostic::Provider(ProviderDiagnostic(code)),
                    _ => return field.refuse(reader),
                };
            }
            30 => aare.user_information = Some(Confidential(field.explicit(OCTET_STRING, reader))),
            _ => aare.responding.read(Self::PARTY, field, reader),
        });
        Self { others, ..aare }
    }

    fn write(&self, writer: &mut Writer<'_>) {
        let (source, code) = match self.diagnostic {
            Diagnostic::User(diagnostic) => (0xA1, diagnostic.0),
            Diagnostic::Provider(diagnostic) => (0xA2, diagnostic.0),
        };
        ber::put_measured(writer, &|writer| {
            self.others.copy(0..1, writer);
            put_context(writer, self.context);
            writer.put(&[0xA2, 3, INTEGER, 1, self.result.0, 0xA3, 5, source, 3, INTEGER, 1, code]);
            self.responding.write(Self::PARTY, &self.others, writer);
            put_user_information(writer, self.user_information);
        });
    }
}

macro_rules! release {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name<'a> {
            /// The reason.
            pub reason: Option<ReleaseReason>,
            /// In a ciphered association, an encoded initiate APDU that proves who is releasing.
            pub user_information: Option<Confidential<'a>>,
        }

        impl<'a> Wire<'a> for $name<'a> {
            fn read(reader: &mut Reader<'a>) -> Self {
                let (reason, user_information) = read_release(reader);
                Self { reason, user_information }
            }

            fn write(&self, writer: &mut Writer<'_>) {
                write_release((self.reason, self.user_information), writer);
            }
        }
    };
}

release! {
    /// `RLRQ`: asks to release an association.
    Rlrq
}

release! {
    /// `RLRE`: confirms a release.
    Rlre
}

type Release<'a> = (Option<ReleaseReason>, Option<Confidential<'a>>);

fn read_release<'a>(reader: &mut Reader<'a>) -> Release<'a> {
    let (mut reason, mut information) = (None, None);
    Fields::read(reader, 0, &mut |field, reader| match field.tag {
        0x80 => reason = Some(ReleaseReason(field.small(field.contents, reader))),
        USER_INFORMATION => information = Some(Confidential(field.explicit(OCTET_STRING, reader))),
        _ => {}
    });
    (reason, information)
}

fn write_release((reason, information): Release<'_>, writer: &mut Writer<'_>) {
    ber::put_measured(writer, &|writer| {
        if let Some(reason) = reason {
            writer.put(&[0x80, 1, reason.0]);
        }
        put_user_information(writer, information);
    });
}
