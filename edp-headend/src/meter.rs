//! The connection to one meter, which opens again after it breaks.

use std::fmt;
use std::time::Duration;

use dlms_core::apdu::{Attribute, DataAccessResult};
use dlms_core::time::Zone;
use dlms_core::{FromData, Value};
use dlms_cosem_objects::TypedAttribute;
use dlms_tokio::{Client as Association, Key, Link, LinkUrl, Traffic};
use edp_profile::{Client, EquipmentType, Firmware, Object, Profile, objects};

use crate::error::is_absence;
use crate::{Error, Result, Settings};

/// The wait before the first resumption. It doubles while no progress is made.
const FIRST_WAIT: Duration = Duration::from_millis(250);

/// One E-REDES meter. The [crate's page](crate) shows it in use.
///
/// After the link fails, the next operation connects again.
pub struct Meter {
    route: Route,
    association: Option<Association>,
    pub(crate) settings: Settings,
    /// The zone that the meter's clock tells, unless the settings have one.
    pub(crate) zone: Option<Box<dyn Zone + Send + Sync>>,
    /// The bytes that earlier associations moved.
    past: Traffic,
}

#[derive(Debug)]
enum Route {
    Own(LinkUrl),
    Shared(Link),
}

impl Meter {
    /// Connects to the meter that a [`LinkUrl`] or its text names.
    ///
    /// # Errors
    ///
    /// If the link or the association does not open. The message names the likely cause.
    pub async fn connect(url: impl ToString, settings: impl Into<Settings>) -> Result<Self> {
        let url = url.to_string().parse().map_err(dlms_tokio::Error::from)?;
        Self::start(Route::Own(url), settings.into()).await
    }

    /// Connects over a link that is open already, such as a bus that other meters share.
    ///
    /// # Errors
    ///
    /// If the association does not open.
    pub async fn open(link: &Link, settings: impl Into<Settings>) -> Result<Self> {
        Self::start(Route::Shared(link.clone()), settings.into()).await
    }

    async fn start(route: Route, settings: Settings) -> Result<Self> {
        let mut meter =
            Self { route, association: None, settings, zone: None, past: Traffic::default() };
        meter.association().await?;
        if meter.settings.profile.is_none() {
            meter.settings.profile = meter.learn_profile().await?;
        }
        meter.learn_zone().await?;
        Ok(meter)
    }

    async fn learn_profile(&mut self) -> Result<Option<Profile>> {
        let model = match self.settings.model {
            Some(model) => Some(model),
            None => (self.peek(objects::EQUIPMENT_TYPE).await?)
                .and_then(|it: EquipmentType| it.model_code.model()),
        };
        let Some(model) = model else { return Ok(None) };
        let secured = self.settings.association.client() == Client::SecureGeneral.default_address()
            || model.supports(Firmware::Secured)
                && self.peek(objects::FRAME_COUNTER).await?.is_some();
        let firmware = if secured { Firmware::Secured } else { Firmware::Base };
        Ok(Some(Profile::new(model, firmware).unwrap_or(Profile::base(model))))
    }

    /// The profile of the meter's model and firmware, unless it names no E-REDES model. Such a
    /// meter can still be read wherever it has the profile's objects.
    pub const fn profile(&self) -> Option<&Profile> {
        self.settings.profile.as_ref()
    }

    /// Which of the profile's clients the head-end is, if its address is that of one.
    pub fn client(&self) -> Option<Client> {
        self.profile()?.client_at(self.settings.association.client())
    }

    /// The association, for what this crate does not cover. It is opened again if it has broken.
    ///
    /// # Errors
    ///
    /// If it does not open.
    pub async fn association(&mut self) -> Result<&mut Association> {
        let association = match self.association.take() {
            Some(association) => association,
            None => self.associate(&self.settings.association).await?,
        };
        Ok(self.association.insert(association))
    }

    pub(crate) async fn associate(&self, settings: &dlms_tokio::Settings) -> Result<Association> {
        Ok(match &self.route {
            Route::Own(url) => Box::pin(Association::connect(url, settings)).await?,
            Route::Shared(link) => Association::open(link, settings).await?,
        })
    }

    /// The bytes moved so far, over all connections.
    pub fn traffic(&self) -> Traffic {
        let mut traffic = self.association.as_ref().map(Association::traffic).unwrap_or_default();
        traffic.sent += self.past.sent;
        traffic.received += self.past.received;
        traffic
    }

    /// Releases the association, and returns the bytes moved in all.
    ///
    /// # Errors
    ///
    /// If the meter does not confirm. What was read or changed before holds all the same.
    pub async fn close(mut self) -> Result<Traffic> {
        self.release().await.map(|()| self.past)
    }

    pub(crate) async fn release(&mut self) -> Result<()> {
        self.release_with(None).await
    }

    /// Releases the association, under the keys that have just replaced its own if there are any.
    pub(crate) async fn release_with(&mut self, keys: Option<(&Key, &Key)>) -> Result<()> {
        let before = self.past;
        self.past = self.traffic();
        if let Some(association) = self.association.take() {
            let moved = match keys {
                Some((key, authentication)) => {
                    association.close_with_keys(key, authentication).await?
                }
                None => association.close().await?,
            };
            (self.past.sent, self.past.received) =
                (before.sent + moved.sent, before.received + moved.received);
        }
        Ok(())
    }

    pub(crate) fn adopt(&mut self, association: Association) {
        self.association = Some(association);
    }

    /// Passes an outcome on, and forgets an association that it shows to be broken.
    pub(crate) fn note<T>(&mut self, outcome: dlms_tokio::Result<T>) -> Result<T> {
        use dlms_tokio::ErrorKind::Association as Protocol;
        if let Err(error) = &outcome
            && error.refusal().is_none()
            && (error.is_transient() || matches!(error.kind(), Protocol(_)))
        {
            self.past = self.traffic();
            self.association = None;
        }
        Ok(outcome?)
    }

    /// Waits before a long transfer is taken up again, or gives up with its `error`. `stalls`
    /// counts the failures since it last got any further.
    pub(crate) async fn pause(&mut self, error: Error, stalls: &mut u8) -> Result<()> {
        if !error.is_transient() || *stalls >= self.settings.resumptions {
            return Err(error);
        }
        tokio::time::sleep(FIRST_WAIT * (1 << (*stalls).min(6))).await;
        *stalls += 1;
        Ok(())
    }

    /// Whether the meter may have the object.
    pub(crate) fn may_have(&self, object: Object) -> bool {
        self.profile().is_none_or(|profile| profile.has(object))
    }

    /// The catalogue's object with this logical name.
    pub(crate) fn find(&self, obis: dlms_core::Obis) -> Option<Object> {
        self.profile().and_then(|profile| profile.find(obis)).or_else(|| Object::find(obis))
    }

    pub(crate) fn obis(&self, object: Object) -> dlms_core::Obis {
        self.profile().map_or(object.obis(), |profile| profile.obis(object))
    }

    /// An attribute of the catalogue, where this meter has it.
    pub(crate) fn locate(&self, attribute: impl Into<Attribute>) -> Attribute {
        let attribute = attribute.into();
        match Object::find(attribute.obis).zip(self.profile()) {
            Some((object, profile)) if object.class_id() == attribute.class_id => {
                Attribute::new(profile.class(object).id(), profile.obis(object), attribute.index)
            }
            _ => attribute,
        }
    }

    /// Reads attributes, each to its value or the meter's refusal.
    pub(crate) async fn fetch(
        &mut self,
        attributes: &[Attribute],
    ) -> Result<Vec<Result<Value, DataAccessResult>>> {
        let outcome = self.association().await?.get_many(attributes).await;
        self.note(outcome)
    }

    /// Reads one of the profile's [`objects`] as it is, with no scaler.
    ///
    /// # Errors
    ///
    /// As for every read: if the link fails, if the meter lacks the object or sends another type,
    /// or if this client may not read it.
    pub async fn get<T: for<'a> FromData<'a>>(&mut self, value: TypedAttribute<T>) -> Result<T> {
        let Attribute { class_id, obis, index } = self.locate(value);
        let located = TypedAttribute::new(class_id, obis, index);
        let outcome = self.association().await?.get(located).await;
        self.note(outcome).map_err(|error| self.explain(located.into(), error))
    }

    /// [`get`](Self::get) for what a meter may lack, or hide from this client.
    pub(crate) async fn get_optional<T: for<'a> FromData<'a>>(
        &mut self,
        value: TypedAttribute<T>,
    ) -> Result<Option<T>> {
        if Object::find(value.attribute().obis).is_some_and(|object| !self.may_have(object)) {
            return Ok(None);
        }
        match self.get(value).await {
            Err(Error::Missing(_) | Error::Forbidden(_)) => Ok(None),
            Err(error) if error.refusal() == Some(DataAccessResult::READ_WRITE_DENIED) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Reads what only serves as a hint, so that nothing but a failure of the link is an error.
    pub(crate) async fn peek<T: for<'a> FromData<'a>>(
        &mut self,
        value: TypedAttribute<T>,
    ) -> Result<Option<T>> {
        let value = self.fetch(&[self.locate(value)]).await?.pop();
        Ok(value.and_then(|value| value.ok()?.decode().ok()))
    }

    /// Puts the refusal of a read in the profile's terms.
    pub(crate) fn explain(&self, attribute: Attribute, error: Error) -> Error {
        let Some((refusal, object)) = error.refusal().zip(self.find(attribute.obis)) else {
            return error;
        };
        match self.require_read(object, attribute.index) {
            Err(forbidden) if !error.is_transient() => forbidden,
            _ if is_absence(refusal) => Error::Missing(object),
            _ => error,
        }
    }
}

impl fmt::Debug for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut meter = f.debug_struct("Meter");
        meter.field("route", &self.route).field("settings", &self.settings).finish_non_exhaustive()
    }
}
