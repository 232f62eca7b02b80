//! How to talk to a HAN port, and what is known of the meter beforehand.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use dlms_tokio::Direction;
use edp_profile::Model;
use edp_profile::han::{Frame, Version};

type Trace = dyn Fn(Direction, &[u8]) + Send + Sync;

/// How to open a [`Reader`](super::Reader).
#[derive(Clone)]
pub struct Settings {
    pub(super) address: u8,
    pub(super) timeout: Duration,
    pub(super) retries: u8,
    pub(super) interval: Option<Duration>,
    pub(super) rest: Duration,
    pub(super) model: Option<Model>,
    pub(super) version: Option<Version>,
    pub(super) trace: Option<Arc<Trace>>,
}

/// So that no instant overflows.
fn bounded(span: Duration) -> Duration {
    span.min(Duration::from_secs(1 << 25))
}

impl Settings {
    /// For a meter as it comes, with address 1.
    pub const fn new() -> Self {
        Self {
            address: Frame::DEFAULT_ADDRESS,
            timeout: Duration::from_secs(2),
            retries: 2,
            interval: None,
            rest: Duration::ZERO,
            model: None,
            version: None,
            trace: None,
        }
    }

    /// Gives the meter's Modbus address, from 1 to 247.
    #[must_use]
    pub fn with_address(self, address: u8) -> Self {
        Self { address, ..self }
    }

    /// Sets how long a meter may take to answer: 2 seconds by default, as slow ones need 1.5. On a
    /// serial port, the time that the longest frame takes is added.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: bounded(timeout), ..self }
    }

    /// Sets how often a read that gets no good answer is sent again: twice by default.
    #[must_use]
    pub fn with_retries(self, retries: u8) -> Self {
        Self { retries, ..self }
    }

    /// Sets the least time from one request to the next. By default it is the second that E-REDES
    /// asks for on a serial port, and none on other links; give it for a gateway to a real meter.
    #[must_use]
    pub fn with_interval(self, interval: Duration) -> Self {
        Self { interval: Some(bounded(interval)), ..self }
    }

    /// Sets a silence to keep after an exception or a timeout. Janz GPRS meters need 35 seconds.
    #[must_use]
    pub fn with_rest(self, rest: Duration) -> Self {
        Self { rest: bounded(rest), ..self }
    }

    /// Gives the model, in place of that in register 0x0003.
    #[must_use]
    pub fn with_model(self, model: Model) -> Self {
        Self { model: Some(model), ..self }
    }

    /// Gives the version of the protocol, for a meter that refuses register 0x0009.
    #[must_use]
    pub fn with_version(self, version: Version) -> Self {
        Self { version: Some(version), ..self }
    }

    /// Shows all bytes as they are sent and received.
    #[must_use]
    pub fn with_trace(self, trace: impl Fn(Direction, &[u8]) + Send + Sync + 'static) -> Self {
        Self { trace: Some(Arc::new(trace)), ..self }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut settings = f.debug_struct("Settings");
        settings.field("address", &self.address).field("timeout", &self.timeout);
        settings.field("model", &self.model).finish_non_exhaustive()
    }
}
