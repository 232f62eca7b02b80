//! What a meter sends unasked.

use dlms_core::Data;
use dlms_core::apdu::{
    Attribute, CipherForm, DataNotification, EventNotification, LongInvokeId, tag,
};
use dlms_core::time::DateTime;
use dlms_security::SystemTitle;

use super::Error;

/// A data notification or an event notification.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Notification<'a> {
    /// When the meter sent it, if it says.
    pub time: Option<DateTime>,
    /// The attribute whose value an event notification holds.
    pub attribute: Option<Attribute>,
    /// The number of a data notification.
    pub invoke_id: Option<LongInvokeId>,
    /// The value. That of a data notification is usually a structure.
    pub value: Data<'a>,
    /// The system title under which it was deciphered.
    pub sender: Option<SystemTitle>,
    /// Whether its tag was verified and its counter was new. If not, anybody may have sent it.
    pub authenticated: bool,
}

impl<'a> Notification<'a> {
    pub(super) fn parse(
        plain: &'a [u8],
        sender: Option<SystemTitle>,
        authenticated: bool,
    ) -> Result<Self, Error> {
        let (time, attribute, invoke_id, value) = match plain.first() {
            Some(&tag::EVENT_NOTIFICATION) => {
                let EventNotification { time, attribute, value } = EventNotification::parse(plain)?;
                (time, Some(attribute), None, value)
            }
            Some(&tag::DATA_NOTIFICATION) | None => {
                let DataNotification { invoke_id, time, body } = DataNotification::parse(plain)?;
                (time, None, Some(invoke_id), body)
            }
            Some(&other) => return Err(Error::Unexpected(other)),
        };
        Ok(Self { time, attribute, invoke_id, value, sender, authenticated })
    }
}

/// Whether an APDU with this tag is a notification, plain or in a service-specific envelope.
pub(super) fn is_notification(first: u8) -> bool {
    let service = CipherForm::from_tag(first).and_then(|(_, service)| service).unwrap_or(first);
    matches!(service, tag::EVENT_NOTIFICATION | tag::DATA_NOTIFICATION)
}
