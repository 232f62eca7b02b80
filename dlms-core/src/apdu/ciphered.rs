//! The envelopes of ciphered and signed APDUs. Opening them is the job of `dlms-security`.

use super::{Reader, SystemTitle, Wire, reader, tag};
use crate::{Error, ErrorKind, Writer};

/// The security control byte: what protection an APDU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SecurityControl(pub u8);

impl SecurityControl {
    /// The byte for the low four bits of `suite`, with no protection and the unicast key.
    pub const fn new(suite: u8) -> Self {
        Self(suite & 0x0F)
    }

    /// Sets or clears the authentication bit.
    #[must_use]
    pub const fn with_authenticated(self, set: bool) -> Self {
        Self(self.0 & !0x10 | (set as u8) << 4)
    }

    /// Sets or clears the encryption bit.
    #[must_use]
    pub const fn with_encrypted(self, set: bool) -> Self {
        Self(self.0 & !0x20 | (set as u8) << 5)
    }

    /// Sets or clears the bit that selects the broadcast key.
    #[must_use]
    pub const fn with_broadcast_key(self, set: bool) -> Self {
        Self(self.0 & !0x40 | (set as u8) << 6)
    }

    /// The security suite.
    pub const fn suite(self) -> u8 {
        self.0 & 0x0F
    }

    /// Whether the payload ends with an authentication tag.
    pub const fn is_authenticated(self) -> bool {
        self.0 & 0x10 != 0
    }

    /// Whether the payload is encrypted.
    pub const fn is_encrypted(self) -> bool {
        self.0 & 0x20 != 0
    }

    /// Whether the broadcast key was used instead of the unicast one.
    pub const fn uses_broadcast_key(self) -> bool {
        self.0 & 0x40 != 0
    }

    /// Whether the APDU was compressed (ITU-T V.44).
    pub const fn is_compressed(self) -> bool {
        self.0 & 0x80 != 0
    }
}

/// The security header and what it protects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Protected<'a> {
    /// What protection the payload has.
    pub control: SecurityControl,
    /// The sender's invocation counter.
    pub invocation_counter: u32,
    /// The APDU, encrypted or not, then the authentication tag if there is one.
    pub payload: &'a [u8],
}

impl Protected<'_> {
    fn write_header(&self, payload_len: usize, writer: &mut Writer<'_>) {
        writer.put_length(payload_len.saturating_add(5)).put_u8(self.control.0);
        self.invocation_counter.write(writer);
    }
}

impl<'a> Wire<'a> for Protected<'a> {
    fn read(reader: &mut Reader<'a>) -> Self {
        let inner = reader.octets();
        let outer = reader.jump(inner);
        let [control, counter @ ..] = <[u8; 5]>::read(reader);
        let (control, invocation_counter) = (SecurityControl(control), u32::from_be_bytes(counter));
        Self { control, invocation_counter, payload: reader.jump(outer) }
    }

    fn write(&self, writer: &mut Writer<'_>) {
        self.write_header(self.payload.len(), writer);
        writer.put(self.payload);
    }
}

/// Which envelope a [`Ciphered`] APDU has, and so which key it uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CipherForm {
    /// `glo-` and the service's name: the global key.
    Global,
    /// `ded-` and the service's name: the dedicated key.
    Dedicated,
    /// `general-glo-ciphering`: any APDU, with the sender's system title.
    GeneralGlobal,
    /// `general-ded-ciphering`: the same with the dedicated key.
    GeneralDedicated,
}

impl CipherForm {
    /// Whether the envelope carries a system title and can hold any APDU.
    pub const fn is_general(self) -> bool {
        matches!(self, Self::GeneralGlobal | Self::GeneralDedicated)
    }

    /// Whether the key is the dedicated one.
    pub const fn is_dedicated(self) -> bool {
        matches!(self, Self::Dedicated | Self::GeneralDedicated)
    }

    /// The tag of this envelope around an APDU with the tag `service`, if it can hold that.
    pub const fn tag(self, service: u8) -> Option<u8> {
        let step = match (self, service) {
            (Self::GeneralGlobal, _) => return Some(tag::GENERAL_GLO_CIPHERING),
            (Self::GeneralDedicated, _) => return Some(tag::GENERAL_DED_CIPHERING),
            (_, 0x01 | 0x05 | 0x06 | 0x08 | 0x0C..=0x0E | 0x16 | 0x18) => 0x20,
            (_, 0xC0..=0xC5 | 0xC7) => 0x08,
            _ => return None,
        };
        Some(service + if self.is_dedicated() { 2 * step } else { step })
    }

    /// The form that `tag` announces, and the tag of the APDU inside unless the form is general.
    pub fn from_tag(tag: u8) -> Option<(Self, Option<u8>)> {
        let (form, service) = match tag {
            tag::GENERAL_GLO_CIPHERING => return Some((Self::GeneralGlobal, None)),
            tag::GENERAL_DED_CIPHERING => return Some((Self::GeneralDedicated, None)),
            0x20..0x40 => (Self::Global, tag - 0x20),
            0x40..0x60 => (Self::Dedicated, tag - 0x40),
            0xC8..0xD0 => (Self::Global, tag - 0x08),
            0xD0..0xD8 => (Self::Dedicated, tag - 0x10),
            _ => return None,
        };
        form.tag(service).map(|_| (form, Some(service)))
    }
}

/// An APDU in a `glo-`, `ded-`, `general-glo-` or `general-ded-` envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ciphered<'a> {
    /// The envelope.
    pub form: CipherForm,
    /// The tag of the APDU inside. The general forms do not show it.
    pub service: Option<u8>,
    /// The sender's system title. Only the general forms carry one, and it may be left empty.
    pub system_title: Option<SystemTitle>,
    /// The protected APDU.
    pub content: Protected<'a>,
}

impl<'a> Ciphered<'a> {
    /// Parses exactly one envelope.
    ///
    /// # Errors
    ///
    /// If the bytes are malformed, are another APDU, or go on after the end.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        reader::run(bytes, Self::read)
    }

    /// Writes the APDU. It fails if the form cannot hold the service.
    pub fn encode(&self, writer: &mut Writer<'_>) {
        self.encode_header(self.content.payload.len(), writer);
        writer.put(self.content.payload);
    }

    /// Writes what precedes a payload of `payload_len` bytes, for protecting an APDU in place.
    #[doc(hidden)]
    pub fn encode_header(&self, payload_len: usize, writer: &mut Writer<'_>) {
        let service = self.service.unwrap_or(0);
        let Some(tag) = self.form.tag(service) else {
            return writer.fail(ErrorKind::UnknownApdu(service));
        };
        writer.put_u8(tag);
        if self.form.is_general() {
            writer.put_octets(self.system_title.as_ref().map_or(&[], |title| &title.0));
        }
        self.content.write_header(payload_len, writer);
    }

    pub(super) fn read(reader: &mut Reader<'a>) -> Self {
        let (start, tag) = (reader.rest(), reader.byte());
        let (form, service) = CipherForm::from_tag(tag).unwrap_or_else(|| {
            reader.fail(start, ErrorKind::UnknownApdu(tag));
            (CipherForm::Global, Default::default())
        });
        let body = reader.rest();
        let title = if form.is_general() { reader.octets() } else { &[] };
        let system_title = SystemTitle::try_from(title);
        if let (Err(error), [_, ..]) = (system_title, title) {
            reader.fail(body, error.kind());
        }
        Self { form, service, system_title: system_title.ok(), content: Wire::read(reader) }
    }
}

sequence! {
    /// What [`GeneralCiphering`] and [`GeneralSigning`] say about the exchange. Any field may be
    /// empty.
    #[derive(Eq, Default)]
    Transaction<'a> {
        /// Identifies the exchange between the two parties.
        id: &'a [u8],
        /// The system title of the party that protected the APDU.
        originator: &'a [u8],
        /// The system title of the party that is to open it.
        recipient: &'a [u8],
        /// When it was protected.
        date_time: &'a [u8],
        /// Whatever else the parties agree on.
        other_information: &'a [u8],
    }
}

choice! {
    /// `Key-Info`: which key a [`GeneralCiphering`] APDU uses.
    #[derive(Eq)]
    KeyInfo<'a> {
        /// A key that both sides hold.
        0 => Identified {
            /// 0 for the global unicast key, 1 for the broadcast key.
            key_id: u8,
        },
        /// A key that travels wrapped.
        1 => Wrapped {
            /// 0 for the master key.
            kek_id: u8,
            /// The wrapped key.
            ciphered_data: &'a [u8],
        },
        /// A key from key agreement.
        2 => Agreed {
            /// The scheme.
            parameters: &'a [u8],
            /// The originator's signed ephemeral key, if the scheme has one.
            ciphered_data: &'a [u8],
        },
    }
}

sequence! {
    /// `General-Ciphering`: an APDU protected between any two parties.
    #[derive(Eq)]
    GeneralCiphering<'a> {
        /// The exchange.
        transaction: Transaction<'a>,
        /// The key.
        key_info: Option<KeyInfo<'a>>,
        /// The protected APDU.
        content: Protected<'a>,
    }
}

sequence! {
    /// `General-Signing`: an APDU with a digital signature.
    #[derive(Eq)]
    GeneralSigning<'a> {
        /// The exchange.
        transaction: Transaction<'a>,
        /// The signed APDU.
        content: &'a [u8],
        /// The signature.
        signature: &'a [u8],
    }
}
