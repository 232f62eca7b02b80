//! The APDUs that refuse a request as a whole.

use core::fmt;

use super::{Reader, Wire};
use crate::Writer;

codes! {
    /// The `state-error` of an [`ExceptionResponse`].
    StateError, "state-error" {
        SERVICE_NOT_ALLOWED = 1 "service-not-allowed",
        SERVICE_UNKNOWN = 2 "service-unknown",
    }
}

codes! {
    /// The `service-error` of an [`ExceptionResponse`].
    ServiceError, "service-error" {
        OPERATION_NOT_POSSIBLE = 1 "operation-not-possible",
        SERVICE_NOT_SUPPORTED = 2 "service-not-supported",
        OTHER_REASON = 3 "other-reason",
        PDU_TOO_LONG = 4 "pdu-too-long",
        DECIPHERING_ERROR = 5 "deciphering-error",
        INVOCATION_COUNTER_ERROR = 6 "invocation-counter-error",
    }
}

/// `ExceptionResponse`: the server could not process a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ExceptionResponse {
    /// Whether the service is unknown or not allowed now.
    pub state: StateError,
    /// Why.
    pub service: ServiceError,
    /// With [`ServiceError::INVOCATION_COUNTER_ERROR`], the lowest counter that would be accepted.
    pub invocation_counter: Option<u32>,
}

impl ExceptionResponse {
    /// An exception that carries no counter.
    pub const fn new(state: StateError, service: ServiceError) -> Self {
        Self { state, service, invocation_counter: None }
    }

    /// The refusal of an invocation counter, with the lowest one that would be accepted.
    pub const fn stale_counter(expected: u32) -> Self {
        Self {
            state: StateError::SERVICE_NOT_ALLOWED,
            service: ServiceError::INVOCATION_COUNTER_ERROR,
            invocation_counter: Some(expected),
        }
    }
}

impl<'a> Wire<'a> for ExceptionResponse {
    fn read(reader: &mut Reader<'a>) -> Self {
        let mut exception = Self::new(Wire::read(reader), Wire::read(reader));
        if exception.service == ServiceError::INVOCATION_COUNTER_ERROR && !reader.rest().is_empty()
        {
            exception.invocation_counter = Some(Wire::read(reader));
        }
        exception
    }

    fn write(&self, writer: &mut Writer<'_>) {
        writer.put(&[self.state.0, self.service.0]);
        if let (ServiceError::INVOCATION_COUNTER_ERROR, Some(counter)) =
            (self.service, self.invocation_counter)
        {
            counter.write(writer);
        }
    }
}

impl fmt::Display for ExceptionResponse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", self.state, self.service)?;
        self.invocation_counter.map_or(Ok(()), |counter| write!(f, " (expected {counter})"))
    }
}

sequence! {
    /// `ConfirmedServiceError`: why an initiate, read or write request failed.
    #[derive(Eq)]
    #[cfg_attr(feature = "defmt", derive(defmt::Format))]
    ConfirmedServiceError {
        /// The service: 1 for initiate, 5 for read, 6 for write.
        service: u8,
        /// The class of error: 0 for application-reference, 6 for initiate, and so on.
        class: u8,
        /// The error within its class.
        value: u8,
    }
}

impl ConfirmedServiceError {
    /// The initiate request failed for a reason that has no code.
    pub const INITIATE_OTHER: Self = Self::initiate(6, 0);
    /// The proposed DLMS version is too low.
    pub const DLMS_VERSION_TOO_LOW: Self = Self::initiate(6, 1);
    /// The proposed conformance block leaves no usable service.
    pub const INCOMPATIBLE_CONFORMANCE: Self = Self::initiate(6, 2);
    /// The proposed PDU size is too short.
    pub const PDU_SIZE_TOO_SHORT: Self = Self::initiate(6, 3);
    /// The ciphered initiate request could not be deciphered.
    pub const DECIPHERING_ERROR: Self = Self::initiate(0, 6);

    const fn initiate(class: u8, value: u8) -> Self {
        Self { service: 1, class, value }
    }
}

/// Each class of error, followed by its values from 1. Value 0 is always "other".
const CLASSES: [&str; 11] = [
    "application-reference time-elapsed application-unreachable application-reference-invalid \
     application-context-unsupported provider-communication-error deciphering-error",
    "hardware-resource memory-unavailable processor-resource-unavailable \
     mass-storage-unavailable other-resource-unavailable",
    "vde-state-error no-dlms-context loading-data-set status-nochange status-inoperable",
    "service pdu-size service-unsupported",
    "definition object-undefined object-class-inconsistent object-attribute-inconsistent",
    "access scope-of-access-violated object-access-violated hardware-fault object-unavailable",
    "initiate dlms-version-too-low incompatible-conformance pdu-size-too-short \
     refused-by-the-VDE-handler",
    "load-data-set primitive-out-of-sequence not-loadable dataset-size-too-large \
     not-awaited-segment interpretation-failure storage-failure data-set-not-ready",
    "change-scope",
    "task no-remote-control ti-stopped ti-running ti-unusable",
    "other",
];

/// The class and the value by name, such as `initiate: dlms-version-too-low`.
impl fmt::Display for ConfirmedServiceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |index: u8| CLASSES.get(usize::from(self.class))?.split(' ').nth(index.into());
        match (name(0), name(self.value)) {
            (Some(class), _) if self.value == 0 => write!(f, "{class}: other"),
            (Some(class), Some(value)) => write!(f, "{class}: {value}"),
            _ => write!(f, "class {}: error {}", self.class, self.value),
        }
    }
}
