//! Who the head-end is, and what it knows of the meter beforehand.

use dlms_core::time::Zone;
use dlms_tokio::{Key, Secret};
use edp_profile::{Client, Model, Profile, objects};

/// How to open a [`Meter`](crate::Meter). Any [`dlms_tokio::Settings`] convert into it.
///
/// On connecting, the meter is asked for its model, its firmware and its zone, unless they are
/// given here.
///
/// ```
/// use std::time::Duration;
///
/// use edp_headend::{EuropeanZone, Settings, Secret};
///
/// let settings = Settings::management(Secret::new(b"00000002")?)
///     .with_zone(EuropeanZone::AZORES)
///     .with_association(|settings| settings.with_timeout(Duration::from_secs(30)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) association: dlms_tokio::Settings,
    pub(crate) model: Option<Model>,
    pub(crate) profile: Option<Profile>,
    pub(crate) resumptions: u8,
}

impl Settings {
    /// The Public client, which reads little more than the identity and the clock.
    pub fn public() -> Self {
        dlms_tokio::Settings::new(Client::Public.default_address()).into()
    }

    /// The Reading client, which reads all and changes nothing.
    pub fn reading(password: Secret) -> Self {
        Self::with_password(Client::Reading, password)
    }

    /// The Management client, which changes all but the firmware.
    pub fn management(password: Secret) -> Self {
        Self::with_password(Client::Management, password)
    }

    /// The Firmware client, which updates base firmware.
    pub fn firmware(password: Secret) -> Self {
        Self::with_password(Client::Firmware, password)
    }

    /// The Secure General client of secured firmware. It goes on from the meter's frame counter.
    pub fn secure(encryption_key: Key, authentication_key: Key) -> Self {
        dlms_tokio::Settings::new(Client::SecureGeneral.default_address())
            .with_keys(encryption_key, authentication_key)
            .with_counter_object(objects::FRAME_COUNTER.attribute().obis)
            .into()
    }

    fn with_password(client: Client, password: Secret) -> Self {
        dlms_tokio::Settings::new(client.default_address()).with_password(password).into()
    }

    /// Changes the addresses, the timeouts, the store of counters and the like.
    #[must_use]
    pub fn with_association(
        self,
        change: impl FnOnce(dlms_tokio::Settings) -> dlms_tokio::Settings,
    ) -> Self {
        Self { association: change(self.association), ..self }
    }

    /// Gives the zone whose legal time the meter keeps.
    #[must_use]
    pub fn with_zone(self, zone: impl Zone + Send + Sync + 'static) -> Self {
        self.with_association(|settings| settings.with_zone(zone))
    }

    /// Gives the model, in place of that in the meter's equipment type.
    #[must_use]
    pub fn with_model(self, model: Model) -> Self {
        Self { model: Some(model), ..self }
    }

    /// Gives the model and the firmware, with any corrections to the catalogue.
    #[must_use]
    pub fn with_profile(self, profile: Profile) -> Self {
        Self { profile: Some(profile), ..self }
    }

    /// Sets how often in a row a load profile or a firmware transfer that breaks is taken up again
    /// without getting any further: 3 times by default. With 0 it never is.
    #[must_use]
    pub fn with_resumptions(self, resumptions: u8) -> Self {
        Self { resumptions, ..self }
    }
}

impl From<dlms_tokio::Settings> for Settings {
    fn from(association: dlms_tokio::Settings) -> Self {
        Self { association, model: None, profile: None, resumptions: 3 }
    }
}
