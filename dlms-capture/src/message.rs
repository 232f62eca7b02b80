//! An APDU with what it holds.

use std::fmt;
use std::sync::Arc;

use dlms_core::Data;
use dlms_core::apdu::{
    AccessOperation, Apdu, Attribute, GetRequest, GetResponse, ReadResult, SelectedAttribute,
    Selection,
};
use zeroize::Zeroizing;

use crate::Fields;
use crate::describe::{self, is_secret_attribute};

/// Bytes that may hold a password or a key.
pub(crate) type Bytes = Zeroizing<Vec<u8>>;

/// What vouches for a [`Message`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trust {
    /// It was sent with no protection.
    Plain,
    /// All of it came out of envelopes whose tags verified.
    Authenticated,
    /// It came out of an envelope or answers in a ciphered association, but no tag or signature
    /// was verified for some or all of it.
    Unauthenticated,
}

impl Trust {
    /// The trust in a whole that has these two parts.
    pub(crate) fn and(self, other: Self) -> Self {
        if self == other { self } else { Self::Unauthenticated }
    }
}

/// One APDU, or the content of an envelope that is no APDU. Its bytes are wiped when it is dropped.
#[derive(Clone)]
pub struct Message {
    pub(crate) bytes: Bytes,
    pub(crate) trust: Trust,
    pub(crate) blocks: usize,
    pub(crate) session: usize,
    pub(crate) inner: Option<Box<Message>>,
    /// The request that this answers.
    pub(crate) request: Option<Arc<[u8]>>,
}

/// A value that a meter answered or pushed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading<'a> {
    /// Which attribute it is, if the capture tells.
    pub attribute: Option<Attribute>,
    /// The part of the attribute that was asked for.
    pub selection: Option<Selection<'a>>,
    /// The value.
    pub value: Data<'a>,
}

impl Message {
    /// The encoding, with any secret in it.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The APDU. Some meters cipher a telegram in text instead, which is none.
    pub fn apdu(&self) -> Option<Apdu<'_>> {
        Apdu::parse(&self.bytes).ok()
    }

    /// What vouches for it. An envelope as such is [`Trust::Plain`].
    pub const fn trust(&self) -> Trust {
        self.trust
    }

    /// How many blocks were joined to make it; 0 if it was sent as it is. The blocks of a service
    /// join to the form of that service that has no blocks.
    pub const fn blocks(&self) -> usize {
        self.blocks
    }

    /// A number that all messages between the same two addresses share.
    pub const fn session(&self) -> usize {
        self.session
    }

    /// What an opened envelope holds, or the user information of an ACSE APDU.
    pub fn inner(&self) -> Option<&Self> {
        self.inner.as_deref()
    }

    /// The message inside all others, which is this one if it holds none.
    pub fn innermost(&self) -> &Self {
        self.inner().map_or(self, Self::innermost)
    }

    /// The standard's name for the APDU and its form, such as `glo-get-request`.
    pub fn name(&self) -> String {
        self.apdu().map_or_else(|| "not-an-apdu".into(), |apdu| describe::name(&apdu, &self.bytes))
    }

    /// The APDU field by field, from its `type` on, with the messages inside it.
    pub fn fields(&self) -> Fields<'_> {
        describe::message(self)
    }

    /// What the GET or ACCESS request that this answers reads. Empty if that was not seen.
    pub fn requested(&self) -> Vec<SelectedAttribute<'_>> {
        let read = |operation| match operation {
            AccessOperation::Get { attribute } => Some(attribute.into()),
            AccessOperation::GetWithSelection { attribute, selection } => {
                Some(SelectedAttribute { attribute, selection: Some(selection) })
            }
            _ => None,
        };
        match self.request.as_deref().and_then(|request| Apdu::parse(request).ok()) {
            Some(Apdu::GetRequest(GetRequest::Normal { target, .. })) => vec![target],
            Some(Apdu::GetRequest(GetRequest::WithList { targets, .. })) => {
                targets.iter().collect()
            }
            Some(Apdu::AccessRequest(it)) => it.operations.iter().filter_map(read).collect(),
            _ => Vec::new(),
        }
    }

    /// The values in a GET or read response or a notification, but for passwords and keys.
    pub fn readings(&self) -> Vec<Reading<'_>> {
        let results: Vec<_> = match self.apdu() {
            Some(Apdu::GetResponse(GetResponse::Normal { result, .. })) => vec![result.ok()],
            Some(Apdu::GetResponse(GetResponse::WithList { results, .. })) => {
                results.iter().map(Result::ok).collect()
            }
            Some(Apdu::ReadResponse(response)) => (response.results.iter())
                .map(|r| if let ReadResult::Data { value } = r { Some(value) } else { None })
                .collect(),
            Some(Apdu::DataNotification(push)) => vec![Some(push.body)],
            Some(Apdu::EventNotification(event)) if !is_secret_attribute(event.attribute) => {
                let attribute = Some(event.attribute);
                return vec![Reading { attribute, selection: None, value: event.value }];
            }
            _ => Vec::new(),
        };
        let targets = Some(self.requested()).filter(|targets| targets.len() == results.len());
        let readings = results.into_iter().enumerate().filter_map(|(index, value)| {
            let target = targets.as_ref().and_then(|targets| targets.get(index));
            let attribute = target.map(|target| target.attribute);
            Some(Reading { attribute, selection: target.and_then(|t| t.selection), value: value? })
        });
        readings.filter(|reading| !reading.attribute.is_some_and(is_secret_attribute)).collect()
    }
}

impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut message = f.debug_struct("Message");
        message.field("name", &self.name()).field("trust", &self.trust).field("inner", &self.inner);
        message.finish_non_exhaustive()
    }
}
