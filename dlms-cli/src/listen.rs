//! `dlms listen`: prints the messages that meters push.

use dlms_capture::{Field, Fields, is_secret_attribute};
use dlms_core::apdu::Confidential;
use dlms_core::{Data, ToData};
use dlms_tokio::{Link, Notification, PushListener, PushSettings, SystemTitle, Trust};

use crate::decode::profiles::Profiles;
use crate::error::{Error, Result, notice};
use crate::interrupt::block_on;
use crate::link::parse_url;
use crate::member::named;
use crate::output::table::{Cell, Table};
use crate::output::tree::Tree;
use crate::output::{Format, Output};
use crate::secrets::KeyArgs;
use crate::time_text;
use crate::zone::ZoneArgs;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dlms listen udp://127.0.0.1:4059 --format json
  dlms listen 'hdlc:///dev/ttyUSB0?baud=2400' --count 1")]
pub(crate) struct Args {
    /// Where to listen: tcp://HOST:PORT, udp://HOST:PORT, hdlc+tcp://HOST:PORT or
    /// hdlc:///dev/ttyUSB0?baud=2400. Port 0 picks a free one
    url: String,

    /// Stop after this many messages [default: at Ctrl-C]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,

    /// Call the address, such as a serial gateway's, and do not wait to be called
    #[arg(long)]
    connect: bool,

    #[command(flatten)]
    keys: KeyArgs,

    /// The system title of a meter whose ciphered messages do not name it, in hex
    #[arg(long, value_name = "HEX", help_heading = "Credentials")]
    system_title: Option<SystemTitle>,

    /// Show a message whose tag cannot be verified or is wrong, marked as unauthenticated
    #[arg(long, help_heading = "Credentials")]
    skip_authentication: bool,

    /// Drop messages that have no tag
    #[arg(long, conflicts_with = "skip_authentication", help_heading = "Credentials")]
    require_authentication: bool,

    /// A pushed profile's capture period, for the timestamps that it leaves out
    #[arg(long, value_name = "SECONDS", help_heading = "Time")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    period: Option<u32>,

    #[command(flatten)]
    zone: ZoneArgs,
}

const HEADINGS: [&str; 8] =
    ["received", "peer", "system_title", "authenticated", "time", "obis", "attribute", "value"];

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let (url, settings) = (parse_url(&args.url)?, args.settings()?);
    block_on(async |interrupts| {
        let open = async {
            match args.connect {
                true => Ok(PushListener::over(Link::open(&url).await?, settings)),
                false => PushListener::bind(&url, settings).await,
            }
        };
        let mut listener = interrupts.unless(open).await.ok_or(Error::Interrupted)??;
        if out.format() == Format::Csv {
            out.record(HEADINGS).and_then(|()| out.flush())?;
        }
        notice(format_args!("listening on {}", listener.url().unwrap_or(&url)));
        let (mut shown, mut warned) = (0, false);
        while args.count != Some(shown) {
            let Some(push) = interrupts.unless(listener.next()).await else { break };
            let push = push.ok_or_else(|| Error::failed("the link has ended"))?;
            let origin = Fields::new()
                .with("received", time_text::now()?.to_string())
                .with_some("peer", push.peer.map(|peer| peer.to_string()));
            match &push.notification {
                Ok(notification) => {
                    args.print(origin, notification, out)?;
                    shown += 1;
                    if !notification.authenticated && !std::mem::replace(&mut warned, true) {
                        out.warn(
                            "unauthenticated: no tag vouches for messages that are marked so",
                        )?;
                    }
                }
                Err(cause) => {
                    if out.format() == Format::Json {
                        out.json(&origin.with("error", cause.to_string()))?;
                    }
                    let from = push.peer.map(|peer| format!(" from {peer}")).unwrap_or_default();
                    out.warn(format_args!("dropped a message{from}: {cause}{}", advice(cause)))?;
                }
            }
            out.flush()?;
        }
        Ok(())
    })
}

fn advice(error: &dlms_tokio::Error) -> &'static str {
    use dlms_security::Error::MissingAuthenticationKey;
    use dlms_tokio::ErrorKind::Association;
    use dlms_tokio::dlms_association::client::Error::{NoKey, NoSystemTitle, Security};

    match error.kind() {
        Association(NoKey) => "; set DLMS_ENCRYPTION_KEY or give --encryption-key",
        Association(NoSystemTitle) => "; give --system-title and the keys",
        Association(Security(MissingAuthenticationKey)) => {
            "; set DLMS_AUTH_KEY or give --auth-key, or else --skip-authentication"
        }
        _ => "",
    }
}

impl Args {
    fn settings(&self) -> Result<PushSettings> {
        let settings = PushSettings::new(match self {
            Self { skip_authentication: true, .. } => Trust::SkipAuthentication,
            Self { require_authentication: true, .. } => Trust::Authenticated,
            _ => Trust::AlsoUntagged,
        });
        let settings = self.system_title.into_iter().fold(settings, PushSettings::with_sender);
        match (self.keys.encryption_key()?, self.keys.auth_key()?) {
            (None, _) | (_, None) if self.require_authentication => {
                Err(Error::usage("--require-authentication needs both keys"))
            }
            (Some(encryption), authentication) => {
                Ok(settings.with_keys(encryption, authentication))
            }
            (None, _) => Ok(settings),
        }
    }

    /// The fields are those that `decode` gives the same APDU.
    fn print(&self, origin: Fields<'_>, push: &Notification, out: &mut Output) -> Result {
        let (encoded, rules) = (push.value.to_axdr()?, self.zone.rules());
        let data = Data::parse(&encoded)?;
        let secret = push.attribute.is_some_and(is_secret_attribute);
        let value: Field<'_> = if secret { Confidential(&encoded[..]).into() } else { data.into() };
        let kind = if push.attribute.is_some() {
            "event-notification-request"
        } else {
            "data-notification"
        };
        let head = Fields::new()
            .with("type", kind)
            .with("authenticated", push.authenticated)
            .with_some("system_title", push.sender.map(|title| title.to_string()));
        let fields = named(&match push.attribute {
            Some(it) => (head.with("time", push.time).with("class_id", it.class_id))
                .with("obis", it.obis)
                .with("attribute", it.index)
                .with("value", value),
            None => head
                .with_some("long_invoke_id", push.invoke_id.map(|id| format!("{:08X}", id.0)))
                .with("date_time", push.time)
                .with("body", value),
        });
        let text = |name| match origin.get(name).or(fields.get(name)) {
            Some(Field::Text(text)) => Some(text.clone()),
            _ => None,
        };
        match out.format() {
            Format::Json => out.json(&origin.and(fields)),
            Format::Csv => {
                let cell = |name| text(name).map_or(Cell::Empty, Cell::Text);
                let time = push.time.and_then(|time| rules.resolve(time).ok());
                let row = vec![
                    cell("received"),
                    cell("peer"),
                    cell("system_title"),
                    Cell::Text(push.authenticated.to_string()),
                    time.map_or(Cell::Empty, Cell::Time),
                    push.attribute.map_or(Cell::Empty, |it| Cell::Text(it.obis.to_string())),
                    push.attribute.map_or(Cell::Empty, |it| Cell::Integer(it.index.into())),
                    if secret {
                        Cell::Text("(hidden)".into())
                    } else {
                        Cell::Value(push.value.clone())
                    },
                ];
                Table::new(HEADINGS, vec![row]).print_rows(out, rules)
            }
            Format::Text => {
                let mut buffers = Profiles::new(&[], self.period, rules).in_value(data, false);
                buffers.retain(|buffer| buffer.fault.is_none() && !secret);
                let label = ["received", "peer"].into_iter().filter_map(text);
                let mut tree = Tree::new(out, rules);
                tree.folded = buffers.iter().map(|buffer| buffer.value.encoding()).collect();
                tree.fields(0, &label.map(|part| part + " ").collect::<String>(), &fields)?;
                buffers.iter().try_for_each(|buffer| buffer.table.print_text(out, rules, 2))
            }
        }
    }
}
