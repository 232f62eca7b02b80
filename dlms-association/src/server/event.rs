//! What a server tells its caller, and what it tells a client that it refuses.

use dlms_core::apdu::{ConfirmedServiceError, ExceptionResponse, ServiceError, StateError};

/// What happened at a [`Server`](super::Server).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// An association is open, and its client has been authenticated as its policy demands.
    #[non_exhaustive]
    Associated {
        /// The client's address.
        client: u16,
    },
    /// An association that was [`Associated`](Self::Associated) has ended.
    #[non_exhaustive]
    Released {
        /// The client's address.
        client: u16,
        /// Why.
        cause: Release,
    },
    /// A request was refused as a whole. Refusals of single attributes and methods are not
    /// reported.
    #[non_exhaustive]
    Refused {
        /// The address that the request claimed.
        client: u16,
        /// Why.
        cause: Refusal,
    },
}

/// Why an association ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Release {
    /// The client sent RLRQ.
    #[error("the client released it")]
    Requested,
    /// A new association took its place.
    #[error("a new association took its place")]
    Replaced,
    /// The client was silent for the inactivity timeout.
    #[error("the client was silent for too long")]
    Inactivity,
    /// The link closed, or the caller ended the association.
    #[error("the link closed")]
    Closed,
    /// The client's policy no longer allows the association.
    #[error("the client's policy changed")]
    Policy,
}

/// Why a request was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
// A whole word as the tag keeps compilers from moving the fields a byte at a time.
#[repr(u32)]
pub enum Refusal {
    /// No client has this address.
    #[error("no client has this address")]
    UnknownClient,
    /// Another client holds the association, or the server was told that it is busy.
    #[error("another association is open")]
    Busy,
    /// The application context is not one that the client may use.
    #[error(
        "the application context is not the client's: it must use logical names, and cipher if its policy says so"
    )]
    Context,
    /// The client must authenticate, and named no mechanism.
    #[error("the client must authenticate")]
    MechanismRequired,
    /// The authentication mechanism is not the client's.
    #[error("the authentication mechanism is not the client's")]
    Mechanism,
    /// The LLS password is wrong or missing.
    #[error("the password is wrong")]
    Password,
    /// The HLS challenge or reply was refused.
    #[error("authentication failed: {0}")]
    Authentication(dlms_security::Error),
    /// The client's system title is missing, is not the one in its policy, or is the server's own.
    #[error("the client's system title is missing or wrong")]
    SystemTitle,
    /// The version, services or PDU size proposed are of no use.
    #[error("the initiate request cannot be met ({0})")]
    Initiate(ConfirmedServiceError),
    /// A ciphered request did not open.
    #[error(transparent)]
    Security(dlms_security::Error),
    /// The request has less protection than the policy or the association demands.
    #[error("the request has too little protection")]
    Underprotected,
    /// The server has no such key for this client or association.
    #[error("the request is ciphered under a key that the association does not have")]
    NoKey,
    /// The server has no random bytes or no invocation counter to answer with.
    #[error("the server's random source or invocation counter has failed")]
    Unavailable,
    /// The client has no association.
    #[error("the client has no association")]
    NotAssociated,
    /// The client has not yet replied to the HLS challenge.
    #[error("the client has not replied to the challenge")]
    NotAuthenticated,
    /// The service was not negotiated.
    #[error("the service was not negotiated")]
    NotNegotiated,
    /// The request or its response exceeds the PDU size or the work area.
    #[error("the request or its response is too long")]
    TooLong,
    /// The request cannot be parsed, or is no request.
    #[error("the request is malformed")]
    Malformed,
}

impl Refusal {
    /// The answer to a request other than AARQ and RLRQ.
    pub(super) fn exception(self) -> ExceptionResponse {
        let service = match self {
            Self::Malformed => {
                return ExceptionResponse::new(
                    StateError::SERVICE_UNKNOWN,
                    ServiceError::OTHER_REASON,
                );
            }
            Self::NotNegotiated => ServiceError::SERVICE_NOT_SUPPORTED,
            Self::TooLong => ServiceError::PDU_TOO_LONG,
            Self::Unavailable => ServiceError::OTHER_REASON,
            Self::Security(dlms_security::Error::Replay { last, .. }) => {
                return ExceptionResponse::stale_counter(last.saturating_add(1));
            }
            Self::Security(_) | Self::NoKey | Self::SystemTitle => ServiceError::DECIPHERING_ERROR,
            _ => ServiceError::OPERATION_NOT_POSSIBLE,
        };
        ExceptionResponse::new(StateError::SERVICE_NOT_ALLOWED, service)
    }
}

impl From<dlms_core::Error> for Refusal {
    fn from(_: dlms_core::Error) -> Self {
        Self::Malformed
    }
}

impl From<dlms_security::Error> for Refusal {
    fn from(error: dlms_security::Error) -> Self {
        match error {
            dlms_security::Error::Underprotected { .. } => Self::Underprotected,
            dlms_security::Error::Store(_) => Self::Unavailable,
            _ => Self::Security(error),
        }
    }
}
