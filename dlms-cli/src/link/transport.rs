//! The options for the meter's address, the waits and the sizes.

use std::time::Duration;

use clap::value_parser;
use dlms_hdlc::{Address, Limits};
use dlms_tokio::Settings;
use jiff::SignedDuration;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Link")]
pub(super) struct TransportArgs {
    /// The logical device, or over HDLC also LOGICAL/PHYSICAL, such as 1/17
    #[arg(long, value_name = "ADDRESS", default_value = "1")]
    pub(super) server: Address,

    /// How long to wait for the connection and for each answer: seconds, or 500ms, 2m and the like
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = duration)]
    timeout: Duration,

    /// How often to repeat an HDLC frame within the timeout, or a read over UDP after it
    #[arg(long, value_name = "N", default_value_t = 3)]
    retries: u8,

    /// The longest HDLC information field to propose
    #[arg(long, value_name = "BYTES", default_value_t = 128)]
    #[arg(value_parser = value_parser!(u16).range(32..=2030))]
    hdlc_max_info: u16,

    /// The HDLC window to propose
    #[arg(long, value_name = "FRAMES", default_value_t = 1)]
    #[arg(value_parser = value_parser!(u8).range(1..=7))]
    hdlc_window: u8,

    /// The longest APDU to propose
    #[arg(long, value_name = "BYTES", default_value_t = u16::MAX)]
    #[arg(value_parser = value_parser!(u16).range(12..))]
    max_pdu: u16,

    /// The most attributes in one request [default: as many as fit]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    max_list: Option<u16>,

    /// Propose general block transfer with this window
    #[arg(long, value_name = "BLOCKS", value_parser = value_parser!(u8).range(1..=63))]
    gbt_window: Option<u8>,

    /// Print every frame and APDU on standard error, without secrets
    #[arg(long)]
    pub(super) trace: bool,
}

impl TransportArgs {
    pub(super) fn apply(&self, settings: Settings) -> Settings {
        let limits = Limits::DEFAULT
            .with_max_info(self.hdlc_max_info, self.hdlc_max_info)
            .with_window(self.hdlc_window, self.hdlc_window);
        let settings = settings
            .with_server(self.server)
            .with_timeout(self.timeout)
            .with_retries(self.retries)
            .with_hdlc_limits(limits)
            .with_max_pdu_size(self.max_pdu)
            .with_max_list_len(self.max_list.map_or(usize::MAX, usize::from));
        self.gbt_window.into_iter().fold(settings, Settings::with_general_block_transfer)
    }
}

/// Seconds, or a number with a unit up to days.
pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    let (number, unit) = text.strip_suffix('d').map_or((text, 1.0), |days| (days, 86_400.0));
    let seconds =
        number.parse().ok().and_then(|it: f64| Duration::try_from_secs_f64(it * unit).ok());
    (seconds.or_else(|| text.parse::<SignedDuration>().ok()?.try_into().ok()))
        .filter(|duration| (1..=366 * 86_400_000).contains(&duration.as_millis()))
        .ok_or("give seconds, or a duration such as 500ms, 30s, 15m or 1h, from 1 ms to a year")
}
