//! Reaching a meter of E-REDES through `edp-headend`.

use edp_headend::{Meter, Model, Settings};

use super::{LinkArgs, Progress};
use crate::error::Result;

/// [`LinkArgs`] for a subcommand that knows the E-REDES profile.
#[derive(clap::Args, Clone)]
pub(crate) struct HeadEndArgs {
    #[command(flatten)]
    pub(crate) link: LinkArgs,

    /// The E-REDES model: btn-1p, btn-3p, ip-1p, ip-3p, bte-ld, bte-tc or upac [default: from the
    /// meter's equipment type]
    #[arg(long, help_heading = None)]
    model: Option<Model>,
}

impl HeadEndArgs {
    /// As [`LinkArgs::run`].
    pub(crate) fn run<T>(
        &self,
        work: impl AsyncFnOnce(&mut Meter, &Progress) -> Result<T>,
    ) -> Result<T> {
        self.link.require_answers()?;
        self.link.session(
            async |url, settings| {
                let options = Settings::from(settings);
                Meter::connect(url, self.model.into_iter().fold(options, Settings::with_model))
                    .await
            },
            async |meter, progress| work(meter, progress).await,
            async |meter: Meter| meter.close().await,
        )
    }
}
