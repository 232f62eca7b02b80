//! A server's settings.

use std::time::Duration;

use dlms_association::server::Config;
use dlms_hdlc::mode_e::Identification;
use dlms_hdlc::{Address, Limits};

/// The settings of a [`Server`](super::Server).
#[derive(Clone, Debug)]
pub struct Settings {
    pub(super) address: Address,
    pub(super) limits: Limits,
    pub(super) identification: Option<Identification>,
    pub(super) max_connections: usize,
    pub(super) inactivity_timeout: Duration,
    pub(super) max_request_len: usize,
    max_pdu_size: u16,
    window: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self::new()
    }
}

impl Settings {
    /// Logical device 1, with the defaults that each method names.
    pub const fn new() -> Self {
        Self {
            address: Address::MANAGEMENT_DEVICE,
            limits: Limits::MAX,
            identification: None,
            max_connections: 256,
            inactivity_timeout: Duration::from_secs(120),
            max_request_len: 16 << 10,
            max_pdu_size: 1024,
            window: 16,
        }
    }

    /// Sets the logical device's address and, for HDLC, that of the physical device. With a
    /// physical address, a station on a serial line answers to nothing less, as a bus demands.
    #[must_use]
    pub const fn with_address(mut self, address: Address) -> Self {
        self.address = address;
        self
    }

    /// Sets the longest APDU either way: 1,024 bytes by default.
    #[must_use]
    pub const fn with_max_pdu_size(mut self, size: u16) -> Self {
        self.max_pdu_size = size;
        self
    }

    /// Sets the longest request that may come in blocks: 16 KiB by default. A connection takes three
    /// times as much memory.
    #[must_use]
    pub const fn with_max_request_len(mut self, len: usize) -> Self {
        self.max_request_len = len;
        self
    }

    /// Sets the window of general block transfer: 16 by default, and 0 to offer none.
    #[must_use]
    pub const fn with_general_block_transfer(mut self, window: u8) -> Self {
        self.window = window;
        self
    }

    /// Sets the largest HDLC frames and windows to agree to: by default, any.
    #[must_use]
    pub const fn with_hdlc_limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets what an optical port says about the meter. By default it names the maker `XXX`, and
    /// offers the speed of its URL.
    #[must_use]
    pub const fn with_identification(mut self, identification: Identification) -> Self {
        self.identification = Some(identification);
        self
    }

    /// Sets the silence after which an association, an HDLC link and a network connection end:
    /// 120 s by default, zero for never.
    #[must_use]
    pub const fn with_inactivity_timeout(mut self, timeout: Duration) -> Self {
        self.inactivity_timeout = timeout;
        self
    }

    /// Sets how many connections one listener serves at once: 256 by default. Further ones are
    /// closed.
    #[must_use]
    pub const fn with_max_connections(mut self, count: usize) -> Self {
        self.max_connections = count;
        self
    }

    pub(super) const fn association(&self) -> Config {
        Config::new(self.max_pdu_size)
            .with_general_block_transfer(self.window)
            .with_inactivity_timeout(self.inactivity_timeout)
    }
}
