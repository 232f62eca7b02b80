//! Reaching a meter: the options that every subcommand with a URL shares, and the association's
//! life from opening to release.
//!
//! A subcommand flattens [`LinkArgs`] into its own arguments, does its talking inside
//! [`LinkArgs::run`], and prints afterwards.

mod classes;
mod counters;
mod credentials;
mod head_end;
mod meter_zone;
mod progress;
mod transport;
mod turn;

use std::pin::pin;
use std::time::Duration;

use dlms_cosem_objects::association_ln::ObjectListElement;
use dlms_tokio::{Client, ErrorKind, LinkUrl, Settings, Traffic};
use tokio::time::timeout;

pub(crate) use self::counters::CounterArgs;
use self::credentials::CredentialArgs;
pub(crate) use self::head_end::HeadEndArgs;
pub(crate) use self::meter_zone::MeterZone;
pub(crate) use self::progress::Progress;
use self::transport::TransportArgs;
pub(crate) use self::transport::duration;
use crate::error::{Error, Result, diagnose, notice};
use crate::interrupt::block_on;
use crate::zone::ZoneArgs;

/// How long an opening that was interrupted may go on, so that it can be released.
const GRACE: Duration = Duration::from_secs(2);

#[derive(clap::Args, Clone)]
pub(crate) struct LinkArgs {
    /// The link: tcp://HOST:PORT, udp://HOST:PORT, hdlc+tcp://HOST:PORT,
    /// hdlc:///dev/ttyUSB0?baud=9600 or optical:///dev/ttyUSB0
    url: String,

    #[command(flatten)]
    credentials: CredentialArgs,

    #[command(flatten)]
    transport: TransportArgs,

    #[command(flatten)]
    pub(crate) zone: ZoneArgs,
}

/// An open association.
pub(crate) struct Meter<'a> {
    pub(crate) client: &'a mut Client,
    pub(crate) progress: &'a Progress,
    /// Whether the meter answers, which it does not to the broadcast client.
    pub(crate) confirmed: bool,
    /// The object list or why there is none, once it has been asked for.
    objects: Option<std::result::Result<Vec<ObjectListElement>, String>>,
}

/// Parsed here and not by clap, which would quote a password that was put in the URL.
pub(crate) fn parse_url(text: &str) -> Result<LinkUrl> {
    text.parse().map_err(|cause| Error::usage(format_args!("URL: {cause}")))
}

impl LinkArgs {
    /// All that the options say, with traffic shown by `--trace` or else by `progress`.
    pub(crate) fn settings(&self, progress: &Progress) -> Result<Settings> {
        let mut settings = self.transport.apply(self.credentials.settings()?);
        settings = settings.with_deviation_sign(self.zone.sign());
        if let Some(zone) = &self.zone.zone {
            settings = settings.with_zone(zone.clone());
        }
        Ok(if self.transport.trace {
            let start = std::time::Instant::now();
            settings.with_trace(move |trace| {
                notice(format_args!("{:8.3} {trace}", start.elapsed().as_secs_f64()));
            })
        } else {
            progress.watch(settings)
        })
    }

    /// Opens the association, does `work`, and releases the association, also if `work` fails or
    /// Ctrl-C interrupts it. A second Ctrl-C does not wait for the release.
    pub(crate) fn run<T>(&self, work: impl AsyncFnOnce(&mut Meter<'_>) -> Result<T>) -> Result<T> {
        let confirmed = !self.credentials.is_broadcast();
        self.session(
            async |url, settings| Ok(Client::connect(url, &settings).await?),
            async |client, progress| {
                work(&mut Meter { client, progress, confirmed, objects: None }).await
            },
            async |client: Client| Ok(client.close().await?),
        )
    }

    /// Refuses the broadcast client, for a subcommand that is of no use without answers.
    pub(crate) fn require_answers(&self) -> Result {
        match self.credentials.is_broadcast() {
            true => Err(Error::usage("the broadcast client gets no answers: use --client secure")),
            false => Ok(()),
        }
    }

    fn session<S, T>(
        &self,
        open: impl AsyncFnOnce(&LinkUrl, Settings) -> edp_headend::Result<S>,
        work: impl AsyncFnOnce(&mut S, &Progress) -> Result<T>,
        close: impl AsyncFnOnce(S) -> edp_headend::Result<Traffic>,
    ) -> Result<T> {
        let url = parse_url(&self.url)?;
        let progress = Progress::new(!self.transport.trace);
        let settings = self.settings(&progress)?;
        block_on(async |interrupts| {
            progress.step(format_args!("Connecting to {url}"));
            let _turn = match self.credentials.counters()? {
                Some(counters) => {
                    let party = format!("{url} {} {}", self.transport.server, settings.client());
                    let turn = turn::take(counters.directory(), &party, &progress);
                    Some(interrupts.unless(turn).await.ok_or(Error::Interrupted)??)
                }
                None => None,
            };
            let mut opening = pin!(open(&url, settings));
            let Some(opened) = interrupts.unless(&mut opening).await else {
                if let Some(Ok(Ok(session))) = interrupts.unless(timeout(GRACE, opening)).await {
                    interrupts.unless(close(session)).await;
                }
                return Err(Error::Interrupted);
            };
            let mut session = opened.map_err(|error| match error {
                edp_headend::Error::Dlms(error) => self.refusal(&error),
                _ => error.into(),
            })?;
            progress.step("Reading");
            let outcome = interrupts.unless(work(&mut session, &progress)).await;
            let outcome = outcome.unwrap_or(Err(Error::Interrupted));

            progress.step("Releasing the association");
            let released = interrupts.unless(close(session)).await;
            drop(progress);
            if let (Ok(_), Some(Err(cause))) = (&outcome, released) {
                diagnose("warning", format_args!("the release was not confirmed: {cause}"));
            }
            outcome
        })
    }

    /// Why the association did not open, with the options that bear on it.
    fn refusal(&self, error: &dlms_tokio::Error) -> Error {
        match error.kind() {
            ErrorKind::Settings(_) => Error::usage(error),
            _ => match self.credentials.advice(error) {
                Some(advice) => Error::failed(format_args!("{error}; {advice}")),
                None => Error::failed(error),
            },
        }
    }
}
