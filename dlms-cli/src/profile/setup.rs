//! Changing what the load profile of an E-REDES meter captures.

use dlms_core::Obis;
use edp_headend::{Meter, Object, Span};

use super::e_redes;
use super::sheet::Sheet;
use crate::consent::Consent;
use crate::error::{Error, Result};
use crate::link::Progress;
use crate::output::counted;

#[derive(clap::Args)]
#[command(next_help_heading = None)]
pub(super) struct SetupArgs {
    /// Change the load profile's channels, which erases its rows
    #[arg(long, value_name = "OBIS", value_delimiter = ',', value_parser = channel)]
    #[arg(conflicts_with_all = READING)]
    set_channels: Vec<Object>,

    /// Change the load profile's period: 300, 600, 900, 1200, 1800 or 3600
    #[arg(long, value_name = "SECONDS", conflicts_with_all = READING)]
    set_period: Option<u32>,

    #[command(flatten)]
    consent: Consent,
}

const READING: [&str; 9] =
    ["obis", "from", "to", "day", "entries", "last", "channels", "raw", "plot"];

fn channel(text: &str) -> std::result::Result<Object, String> {
    let obis: Obis = text.trim().parse().map_err(|cause| format!("{cause}"))?;
    Object::find(obis).ok_or_else(|| "the E-REDES catalogue has no such object".into())
}

impl SetupArgs {
    pub(super) fn is_given(&self) -> bool {
        !self.set_channels.is_empty() || self.set_period.is_some()
    }

    /// Returns the profile as it is then, with no rows.
    pub(super) async fn apply(&self, meter: &mut Meter, progress: &Progress) -> Result<Sheet> {
        if !self.set_channels.is_empty() {
            meter.require_write(Object::LoadProfile, 3)?;
            if let rows @ 1.. = meter.stored_rows(Object::LoadProfile).await? {
                let rows = counted(rows as usize, "row");
                let effect = format!("erases the load profile's {rows}, if the channels differ");
                self.consent.ask(meter, progress, effect).await?;
            }
        }
        // The period goes first: if it is refused, no rows have been lost.
        if let Some(period) = self.set_period {
            meter.set_load_profile_period(period).await?;
        }
        if !self.set_channels.is_empty() {
            meter.set_channels(&self.set_channels).await.map_err(|cause| {
                match self.set_period {
                    Some(_) => {
                        Error::failed(format_args!("the period is set; of the channels: {cause}"))
                    }
                    None => cause.into(),
                }
            })?;
        }
        let shown = async {
            let now = meter.clock().await?.time;
            meter.load_profile(Span::after(now)).await
        };
        let profile = shown.await.map_err(|cause| Error::after_change(true, cause))?;
        Ok(e_redes::sheet(Object::LoadProfile, &profile, |_| true))
    }
}
