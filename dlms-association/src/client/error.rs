//! Why an association or a request failed, and the likely cause.

use core::fmt;

use dlms_core::apdu::{
    ConfirmedServiceError, Conformance, DataAccessResult, Diagnostic, ExceptionResponse, Mechanism,
    ServiceError, UserDiagnostic,
};

/// Why an association, a request or a push failed. It never holds a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings lack something that the others need.
    #[error("{0}")]
    Config(&'static str),
    /// The random source failed.
    #[error("the random source gave no bytes for the challenge or the dedicated key")]
    NoRandom,
    /// No association is open.
    #[error("the association is not open")]
    NotOpen,
    /// The meter rejected the association.
    #[error("the meter refused the association ({0}): {cause}", cause = .0.likely_cause())]
    Rejected(Rejection),
    /// The meter accepted an association other than the one proposed.
    #[error("the meter accepted the association, but {0}")]
    Negotiation(&'static str),
    /// The meter refused our reply to its challenge.
    #[error(
        "the meter refused the reply to its HLS challenge: the authentication key, the \
         encryption key or the secret is probably wrong"
    )]
    ReplyRefused,
    /// The meter answered a ciphered opening with an exception that gives no clear reason.
    #[error(
        "the meter refused the ciphered opening ({0}): the encryption key or the authentication \
         key is probably wrong, or else the client address or the invocation counter"
    )]
    Undeciphered(ExceptionResponse),
    /// The meter refused a request as a whole. Nothing vouches for this answer.
    #[error("the meter refused the request ({0}){hint}", hint = hint(.0.service))]
    Exception(ExceptionResponse),
    /// The meter answered with a confirmed-service-error. Nothing vouches for this answer.
    #[error("the meter refused the request ({0})")]
    Service(ConfirmedServiceError),
    /// The meter asks for a counter further ahead than
    /// [`with_max_counter_jump`](super::Config::with_max_counter_jump) allows.
    #[error(
        "the meter's invocation counter is {meter} and ours is {ours}: the jump is above the \
         limit, and the report is not authenticated; if it is true, raise the limit"
    )]
    #[non_exhaustive]
    CounterJump {
        /// Our next counter.
        ours: u32,
        /// The counter that the meter reports.
        meter: u32,
    },
    /// Protecting or opening a message failed, or the meter's proof of itself is wrong.
    #[error(transparent)]
    Security(#[from] dlms_security::Error),
    /// A message that had to be ciphered was not.
    #[error("a message came without ciphering, and was refused")]
    Unprotected,
    /// A message is ciphered, and there is no key for it.
    #[error("the message is ciphered, and the key for it was not given")]
    NoKey,
    /// A ciphered message does not name its sender, and none is known.
    #[error("the message is ciphered, and the meter's system title is not known")]
    NoSystemTitle,
    /// The peer has our own system title.
    #[error(
        "the meter has the client's own system title: the message was reflected, or the client \
         was given the meter's title"
    )]
    Reflected,
    /// The request needs services that the association lacks.
    #[error("the association does not offer {0}")]
    NotNegotiated(Conformance),
    /// The request does not fit the meter's PDU size, and cannot go in blocks.
    #[error(
        "the request has {len} bytes, the meter takes {limit}, and no block transfer can carry it"
    )]
    #[non_exhaustive]
    RequestTooLong {
        /// The size of the APDU.
        len: usize,
        /// The meter's PDU size.
        limit: usize,
    },
    /// The message exceeds the size limit.
    #[error("the meter's message is larger than the limit of {limit} bytes")]
    #[non_exhaustive]
    TooLong {
        /// The limit.
        limit: usize,
    },
    /// A buffer cannot hold the request or the response.
    #[error("the client's buffer is too small: it needs {needed} bytes")]
    #[non_exhaustive]
    BufferTooSmall {
        /// The size needed so far.
        needed: usize,
    },
    /// The meter ended a request for several attributes, or one in blocks, with a single result.
    #[error("the meter broke off the request: {0}")]
    Aborted(DataAccessResult),
    /// A block is not the next one.
    #[error("block {found} came instead of block {expected}")]
    #[non_exhaustive]
    BlockNumber {
        /// The number that was due.
        expected: u32,
        /// The number received.
        found: u32,
    },
    /// A block transfer goes on without getting anywhere.
    #[error("the block transfer makes no progress: blocks are empty or keep getting lost")]
    Stalled,
    /// A list has more or fewer results than the request had members.
    #[error("the meter gave {found} results for {expected} requests")]
    #[non_exhaustive]
    ListLength {
        /// The members of the request.
        expected: usize,
        /// The results.
        found: usize,
    },
    /// A response belongs to no request that is under way.
    #[error("a response came that does not match the request's invoke id, service or block")]
    Unpaired,
    /// An APDU with this tag makes no sense here.
    #[error("an APDU with tag {0:02X} came, which makes no sense here")]
    Unexpected(u8),
    /// Every invoke id belongs to a request whose response may still come.
    #[error("sixteen requests in a row got no proper response: open a new connection")]
    Unanswered,
    /// Bytes could not be parsed, or a value could not be encoded.
    #[error(transparent)]
    Malformed(#[from] dlms_core::Error),
}

const KEYS: &str = "the encryption key or the authentication key is probably wrong";

fn hint(error: ServiceError) -> impl fmt::Display {
    struct Hint(Option<&'static str>);
    impl fmt::Display for Hint {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0.map_or(Ok(()), |hint| write!(f, ": {hint}"))
        }
    }
    Hint(match error {
        ServiceError::DECIPHERING_ERROR => Some(KEYS),
        ServiceError::INVOCATION_COUNTER_ERROR => Some(
            "our invocation counter is behind the meter's; read the meter's counter object \
             first, and let no other client use the same key",
        ),
        ServiceError::OPERATION_NOT_POSSIBLE => {
            Some("the association may have ended, or the meter demands more protection")
        }
        _ => None,
    })
}

/// What a meter said when it rejected an association. Nothing vouches for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejection {
    /// Whether the meter says that a later try may succeed.
    pub transient: bool,
    /// The reason at the level of the association.
    pub diagnostic: Diagnostic,
    /// The reason at the level of xDLMS, if there is one.
    pub service: Option<ConfirmedServiceError>,
    /// The mechanism that was proposed.
    pub mechanism: Mechanism,
    /// Whether a ciphered context was proposed.
    pub ciphered: bool,
}

impl Rejection {
    /// What is most often wrong when a meter answers so.
    pub fn likely_cause(&self) -> &'static str {
        use {ConfirmedServiceError as Service, UserDiagnostic as User};
        let Diagnostic::User(diagnostic) = self.diagnostic else {
            return "it does not speak this version of the protocol";
        };
        match (self.service, diagnostic) {
            (Some(Service::DECIPHERING_ERROR), _) => {
                "the encryption key or the authentication key is probably wrong, or else the \
                 invocation counter is too low"
            }
            (Some(Service::INCOMPATIBLE_CONFORMANCE), _) => "it has none of the proposed services",
            (Some(Service::PDU_SIZE_TOO_SHORT), _) => "it needs a larger PDU size",
            (_, User::CONTEXT_NOT_SUPPORTED) if self.ciphered => {
                "this client address probably uses no ciphering"
            }
            (_, User::CONTEXT_NOT_SUPPORTED) => {
                "this client address probably needs ciphering, and so keys"
            }
            (_, User::CALLING_AP_TITLE_NOT_RECOGNIZED) => {
                "it does not accept the client's system title"
            }
            (
                _,
                User::MECHANISM_NOT_RECOGNIZED
                | User::MECHANISM_REQUIRED
                | User::AUTHENTICATION_REQUIRED
                | User::AUTHENTICATION_FAILURE,
            ) if self.mechanism == Mechanism::NONE => {
                "this client address needs a password or keys"
            }
            (
                _,
                User::MECHANISM_NOT_RECOGNIZED
                | User::MECHANISM_REQUIRED
                | User::AUTHENTICATION_REQUIRED,
            ) => "this client address uses another authentication mechanism",
            (_, User::AUTHENTICATION_FAILURE) if self.mechanism == Mechanism::LOW => {
                "the password is probably wrong for this client address"
            }
            _ if self.transient => "it is busy, or has locked this client out for a while",
            _ if self.ciphered => {
                "check the client address, the keys, the system title and the invocation counter"
            }
            _ => "check the client address and the server address",
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(f)?;
        self.service.map_or(Ok(()), |service| write!(f, "; {service}"))
    }
}
