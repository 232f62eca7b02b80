//! What went wrong, with which object, and the likely cause.

use std::time::Duration;
use std::{fmt, io};

use dlms_association::client as association;
use dlms_core::Obis;
use dlms_core::apdu::{
    ActionResult, Attribute, ConfirmedServiceError, DataAccessResult, Method, ServiceError,
};
use dlms_core::profile::RebuildError;
use dlms_core::time::TimeError;

use crate::ParseUrlError;

/// The result of talking to a meter.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why talking to a meter failed. Its message is complete, and never holds a secret.
#[derive(Debug)]
pub struct Error(Box<(ErrorKind, Option<Operation>)>);

/// What was being done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Get(Attribute),
    Set(Attribute),
    Action(Method),
}

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a link's URL.
    #[error(transparent)]
    Url(#[from] ParseUrlError),
    /// The settings do not suit each other or the link.
    #[error("{0}")]
    Settings(String),
    /// The socket or the serial port did not open.
    #[error("cannot open {url}: {cause}")]
    #[non_exhaustive]
    Open {
        /// The link.
        url: String,
        /// What the system says.
        cause: io::Error,
    },
    /// Reading or writing failed.
    #[error("the link failed: {0}")]
    Io(#[from] io::Error),
    /// The link has ended.
    #[error("the link is closed: the other side hung up, or an earlier request broke it")]
    Closed,
    /// The stream does not hold wrapper messages.
    #[error("{0}; if the meter speaks HDLC, use hdlc+tcp://")]
    Wrapper(dlms_core::Error),
    /// Nothing answered the request for an association.
    #[error(
        "no answer to client {client} from server {server} within {timeout:?}: check both \
         addresses and the kind of link; some meters are also silent on a wrong key or counter"
    )]
    #[non_exhaustive]
    NoAnswer {
        /// The client's address.
        client: u16,
        /// The logical device's address.
        server: u16,
        /// How long each wait was.
        timeout: Duration,
    },
    /// No usable response came in time. A write or a call may have been carried out all the same.
    #[error(
        "no response within {timeout:?}{}",
        ignored.map(|reason| format!("; a message was ignored: {reason}")).unwrap_or_default()
    )]
    #[non_exhaustive]
    Timeout {
        /// How long the wait was.
        timeout: Duration,
        /// Why the last message that did come was dropped.
        ignored: Option<association::Error>,
    },
    /// Other clients kept a shared link for too long.
    #[error("other clients kept the shared link for {0:?}")]
    Busy(Duration),
    /// The HDLC link failed, and the association with it.
    #[error(transparent)]
    Hdlc(#[from] dlms_hdlc::client::Error),
    /// A push in HDLC frames came incomplete.
    #[error(transparent)]
    PushLost(#[from] dlms_hdlc::Loss),
    /// The optical port did not open.
    #[error(transparent)]
    ModeE(#[from] dlms_hdlc::mode_e::Error),
    /// The association was refused, or the meter broke its rules.
    #[error(transparent)]
    Association(#[from] association::Error),
    /// Invocation counters could not be reserved, so nothing was sent.
    #[error("the invocation counter store failed: {0}")]
    Counters(io::Error),
    /// The meter refused to read or write the attribute.
    #[error("the meter answered {0}{hint}", hint = hint(*.0))]
    Access(DataAccessResult),
    /// The meter refused to call the method.
    #[error("the meter answered {0}{hint}", hint = hint(DataAccessResult(.0.0)))]
    Action(ActionResult),
    /// A value is not of the type asked for, or cannot be encoded.
    #[error(transparent)]
    Value(#[from] dlms_core::Error),
    /// A date-time names no moment.
    #[error(transparent)]
    Time(#[from] TimeError),
    /// A profile's rows cannot be rebuilt.
    #[error(transparent)]
    Profile(#[from] RebuildError),
    /// A profile's rows do not match its capture objects.
    #[error("the rows have {found} columns, and the capture objects {expected}")]
    #[non_exhaustive]
    Columns {
        /// The capture objects that were asked for.
        expected: usize,
        /// The columns received.
        found: usize,
    },
}

const fn hint(result: DataAccessResult) -> &'static str {
    match result {
        DataAccessResult::READ_WRITE_DENIED => ": this client lacks the right",
        DataAccessResult::OBJECT_UNDEFINED => {
            ": it has no such object, or hides it from this client"
        }
        DataAccessResult::OBJECT_CLASS_INCONSISTENT => ": the object is of another class",
        DataAccessResult::TYPE_UNMATCHED => ": it expects another type of value",
        _ => "",
    }
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.0
    }

    /// The object that was being read, written or called.
    pub fn obis(&self) -> Option<Obis> {
        self.0.1.map(|operation| match operation {
            Operation::Get(attribute) | Operation::Set(attribute) => attribute.obis,
            Operation::Action(method) => method.obis,
        })
    }

    /// The meter's reason, if it refused one attribute or method. The association goes on.
    pub fn refusal(&self) -> Option<DataAccessResult> {
        match *self.kind() {
            ErrorKind::Access(result) => Some(result),
            ErrorKind::Action(result) => Some(DataAccessResult(result.0)),
            _ => None,
        }
    }

    /// Whether the link or the meter failed in a way that may pass, so that a new connection is
    /// worth trying.
    pub fn is_transient(&self) -> bool {
        use ErrorKind::*;
        match self.kind() {
            Open { .. } | Io(_) | Closed | NoAnswer { .. } | Timeout { .. } => true,
            Busy(_) | Hdlc(_) | ModeE(_) => true,
            Association(association::Error::Rejected(rejection)) => rejection.transient,
            Association(error) => matches!(
                error,
                association::Error::Unanswered
                    | association::Error::Stalled
                    | association::Error::BlockNumber { .. }
            ),
            _ => matches!(
                self.refusal(),
                Some(DataAccessResult::TEMPORARY_FAILURE | DataAccessResult::LONG_GET_ABORTED)
            ),
        }
    }

    /// Whether a password or a key is probably wrong. Trying again may lock the client out.
    pub fn is_credentials(&self) -> bool {
        use association::Error::{Exception, Rejected, ReplyRefused, Security, Undeciphered};
        use dlms_core::apdu::{Diagnostic, UserDiagnostic};
        match self.kind() {
            ErrorKind::Association(Rejected(rejection)) => {
                rejection.diagnostic == Diagnostic::User(UserDiagnostic::AUTHENTICATION_FAILURE)
                    || rejection.service == Some(ConfirmedServiceError::DECIPHERING_ERROR)
            }
            ErrorKind::Association(Exception(exception)) => {
                exception.service == ServiceError::DECIPHERING_ERROR
            }
            ErrorKind::Association(Security(error)) => {
                matches!(error, dlms_security::Error::Tag | dlms_security::Error::WrongReply)
            }
            kind => matches!(kind, ErrorKind::Association(ReplyRefused | Undeciphered(_))),
        }
    }

    pub(crate) fn settings(text: impl ToString) -> Self {
        ErrorKind::Settings(text.to_string()).into()
    }

    pub(crate) fn during(mut self, operation: Option<Operation>) -> Self {
        self.0.1 = self.0.1.or(operation);
        self
    }
}

/// Names the attribute in the error of something done with its value.
pub(crate) fn reading<E: Into<Error>>(attribute: impl Into<Attribute>) -> impl Fn(E) -> Error {
    let operation = Operation::Get(attribute.into());
    move |error| error.into().during(Some(operation))
}

impl<E: Into<ErrorKind>> From<E> for Error {
    fn from(cause: E) -> Self {
        Self(Box::new((cause.into(), None)))
    }
}

impl From<dlms_security::Error> for ErrorKind {
    fn from(cause: dlms_security::Error) -> Self {
        Self::Association(cause.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.1 {
            Some(Operation::Get(attribute)) => write!(f, "reading {attribute}: ")?,
            Some(Operation::Set(attribute)) => write!(f, "writing {attribute}: ")?,
            Some(Operation::Action(method)) => write!(f, "calling {method}: ")?,
            None => {}
        }
        self.kind().fmt(f)
    }
}

impl std::error::Error for Error {}
