//! The options that say who the client is and how its messages are protected.

use dlms_core::Obis;
use dlms_core::apdu::Mechanism;
use dlms_tokio::dlms_association::client::Error::CounterJump;
use dlms_tokio::{ErrorKind, FileCounters, Form, Key, Protection, Settings, SystemTitle};
use edp_profile::{Client, objects};

use super::CounterArgs;
use crate::error::{Error, Result};
use crate::secrets::{BroadcastKeyArgs, KeyArgs, PasswordArgs};

const PASSWORD: &str = "DLMS_PASSWORD or --password";
const KEYS: &str = "DLMS_ENCRYPTION_KEY and DLMS_AUTH_KEY, or --encryption-key and --auth-key";

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Credentials")]
pub(super) struct CredentialArgs {
    /// The client: public, reading, management, firmware, secure, secure-broadcast, or an address
    #[arg(long, value_name = "NAME|SAP", default_value = "public", value_parser = client)]
    client: ClientId,

    /// The authentication mechanism [default: low with a password, else gmac with keys, else none]
    #[arg(long, value_enum, value_name = "MECHANISM", ignore_case = true)]
    auth: Option<Auth>,

    #[command(flatten)]
    password: PasswordArgs,

    #[command(flatten)]
    keys: KeyArgs,

    #[command(flatten)]
    broadcast_key: BroadcastKeyArgs,

    /// The protection of messages [default: authenticated-encrypted with keys, else none]
    #[arg(long, value_enum, value_name = "LEVEL", ignore_case = true)]
    security: Option<Security>,

    /// The form of ciphered APDUs
    #[arg(long, value_enum, value_name = "FORM", default_value_t, ignore_case = true)]
    ciphering: Ciphering,

    /// Cipher with a random key that lasts for this association
    #[arg(long)]
    use_dedicated_key: bool,

    /// The client's system title, in hex [default: a random one, kept with the counters]
    #[arg(long, value_name = "HEX")]
    system_title: Option<SystemTitle>,

    /// Accept only a meter with this system title
    #[arg(long, value_name = "HEX")]
    server_title: Option<SystemTitle>,

    /// First read the meter's invocation counter from this object, as the public client
    #[arg(long, value_name = "OBIS")]
    counter_object: Option<Obis>,

    #[command(flatten)]
    counters: CounterArgs,

    /// Neither open nor release the association: the meter keeps it open
    #[arg(long)]
    pre_established: bool,
}

#[derive(Clone, Copy)]
struct ClientId {
    address: u16,
    /// The client of the E-REDES profile, if it was given by name.
    named: Option<Client>,
}

fn client(text: &str) -> std::result::Result<ClientId, String> {
    match (text.parse(), text.parse::<Client>()) {
        (Ok(address), _) => Ok(ClientId { address, named: None }),
        (_, Ok(named)) => Ok(ClientId { address: named.default_address(), named: Some(named) }),
        (_, Err(names)) => Err(format!("{names}, or an address from 0 to 65535")),
    }
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Auth {
    None,
    #[value(alias = "lls")]
    Low,
    #[value(aliases = ["high-gmac", "hls-gmac"])]
    Gmac,
    #[value(alias = "high-sha256")]
    Sha256,
    #[value(alias = "high-sha1")]
    Sha1,
    #[value(alias = "high-md5")]
    Md5,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq, Eq)]
enum Security {
    None,
    Authenticated,
    Encrypted,
    AuthenticatedEncrypted,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
enum Ciphering {
    #[default]
    Service,
    General,
}

impl CredentialArgs {
    pub(super) fn settings(&self) -> Result<Settings> {
        let password = self.password.password()?;
        let keys = match (self.encryption_key()?, self.keys.auth_key()?) {
            (Some(encryption), Some(authentication)) => Some((encryption, authentication)),
            (None, None) => None,
            _ => return Err(Error::usage(format_args!("one key is missing: give {KEYS}"))),
        };
        let broadcast = self.is_broadcast();
        let mechanism = self.mechanism(password.is_some(), keys.is_some(), broadcast);
        let needs_password = ![Mechanism::NONE, Mechanism::HIGH_GMAC].contains(&mechanism);
        if needs_password && password.is_none() {
            return Err(Error::usage(format_args!(
                "this --auth needs a password: give {PASSWORD}"
            )));
        }
        let wanting_keys = [
            (mechanism == Mechanism::HIGH_GMAC, "--auth gmac"),
            (self.security.is_some_and(|level| level != Security::None), "this --security"),
            (self.use_dedicated_key, "--use-dedicated-key"),
            (self.counter_object.is_some(), "--counter-object"),
            (broadcast, "the broadcast client"),
        ];
        if let Some((_, option)) = wanting_keys.iter().find(|(wants, _)| *wants && keys.is_none()) {
            return Err(Error::usage(format_args!("{option} needs the keys: give {KEYS}")));
        }

        let mut settings = Settings::new(self.client.address).with_mechanism(mechanism);
        settings = password.into_iter().fold(settings, Settings::with_password);
        settings = self.system_title.into_iter().fold(settings, Settings::with_system_title);
        settings = self.server_title.into_iter().fold(settings, Settings::with_server_title);
        if broadcast {
            settings = settings.pre_established().unconfirmed();
        } else if self.pre_established {
            settings = settings.pre_established();
        }
        let Some((encryption, authentication)) = keys else { return Ok(settings) };
        let with_keys = if broadcast { Settings::with_broadcast_keys } else { Settings::with_keys };
        self.cipher(with_keys(settings, encryption, authentication))
    }

    pub(super) fn is_broadcast(&self) -> bool {
        self.client.named == Some(Client::SecureBroadcast)
    }

    /// The key that this client ciphers with.
    fn encryption_key(&self) -> Result<Option<Key>> {
        let broadcast = self.is_broadcast().then(|| self.broadcast_key.key()).transpose()?;
        broadcast.flatten().map_or_else(|| self.keys.encryption_key(), |key| Ok(Some(key)))
    }

    fn mechanism(&self, password: bool, keys: bool, broadcast: bool) -> Mechanism {
        let secure = self.client.named.is_some_and(|it| it.mechanism() == Mechanism::HIGH_GMAC);
        match self.auth {
            Some(Auth::None) => Mechanism::NONE,
            Some(Auth::Low) => Mechanism::LOW,
            Some(Auth::Gmac) => Mechanism::HIGH_GMAC,
            Some(Auth::Sha256) => Mechanism::HIGH_SHA256,
            Some(Auth::Sha1) => Mechanism::HIGH_SHA1,
            Some(Auth::Md5) => Mechanism::HIGH_MD5,
            None if broadcast || self.pre_established => Mechanism::NONE,
            // A password in the environment is another client's, and must not go out in the clear.
            None if password && !secure => Mechanism::LOW,
            None if keys => Mechanism::HIGH_GMAC,
            None => Mechanism::NONE,
        }
    }

    /// The store of invocation counters, if there are keys to count for.
    pub(super) fn counters(&self) -> Result<Option<FileCounters>> {
        self.encryption_key()?.map(|_| self.counters.store()).transpose()
    }

    fn cipher(&self, settings: Settings) -> Result<Settings> {
        let settings = self.counters()?.into_iter().fold(settings, Settings::with_counters);
        let protection = match self.security {
            Some(Security::None) => None,
            Some(Security::Authenticated) => Some(Protection::Authenticated),
            Some(Security::Encrypted) => Some(Protection::EncryptedUnauthenticated),
            Some(Security::AuthenticatedEncrypted) | None => {
                Some(Protection::AuthenticatedEncrypted)
            }
        };
        let form = match self.ciphering {
            Ciphering::Service => Form::ServiceSpecific,
            Ciphering::General => Form::General,
        };
        let settings = settings.with_protection(protection).with_form(form);
        let settings =
            if self.use_dedicated_key { settings.with_dedicated_key() } else { settings };
        let settings =
            self.counters.max_jump.into_iter().fold(settings, Settings::with_max_counter_jump);
        Ok(self.counter_object.into_iter().fold(settings, Settings::with_counter_object))
    }

    /// What to change when the meter has refused the association.
    pub(super) fn advice(&self, error: &dlms_tokio::Error) -> Option<String> {
        let ErrorKind::Association(cause) = error.kind() else { return None };
        if let CounterJump { .. } = cause {
            return Some("if that is truly its counter, allow it with --max-counter-jump".into());
        }
        let password = self.password.password().is_ok_and(|password| password.is_some());
        let keys = self.encryption_key().is_ok_and(|key| key.is_some());
        // No one kind of error stands for it: meters refuse a low counter in several ways.
        if keys && self.counter_object.is_none() && error.to_string().contains("counter") {
            return Some(format!(
                "--counter-object reads the meter's counter first: {} on E-REDES meters",
                objects::FRAME_COUNTER.attribute().obis
            ));
        }
        let named = self.client.named?;
        match named.mechanism() {
            Mechanism::LOW if !password && !keys => {
                Some(format!("the {named} client needs a password: give {PASSWORD}"))
            }
            Mechanism::LOW if keys => {
                Some(format!("the {named} client is not ciphered as a rule: try without the keys"))
            }
            Mechanism::HIGH_GMAC if !keys => {
                Some(format!("the {named} client needs keys: give {KEYS}"))
            }
            Mechanism::NONE if password || keys => {
                Some("the public client takes no credentials as a rule: give --client".into())
            }
            _ => None,
        }
    }
}
