//! The access profiles of SW_04, which are the meter's own clients.

use std::fmt;

use dlms_cosem_objects::Access;
use edp_profile::{Client, Object, Port, Profile};

use crate::{Meter, Result};

/// An operation that the chosen client may not do, with the clients that may.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct ForbiddenError {
    client: Client,
    verb: &'static str,
    object: Object,
    /// Each with whether it is confined to the optical port.
    allowed: Vec<(Client, bool)>,
}

impl ForbiddenError {
    /// The client that was refused.
    pub const fn client(&self) -> Client {
        self.client
    }

    /// The object that it may not read or change.
    pub const fn object(&self) -> Object {
        self.object
    }

    /// The clients that may.
    pub fn allowed(&self) -> impl Iterator<Item = Client> {
        self.allowed.iter().map(|&(client, _)| client)
    }
}

impl fmt::Display for ForbiddenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { client, verb, object, allowed } = self;
        write!(f, "the {client} client may not {verb} \"{object}\"")?;
        for (n, (client, optical)) in allowed.iter().enumerate() {
            write!(f, "{} the {client} client", if n == 0 { ": use" } else { " or" })?;
            f.write_str(if *optical { " (optical port only)" } else { "" })?;
        }
        f.write_str(if allowed.is_empty() { ", and no other may" } else { "" })
    }
}

impl Meter {
    pub(crate) fn require_read(&self, object: Object, index: i8) -> Result<()> {
        self.require("read", object, |profile, client| {
            profile.attribute_access(client, object, index).contains(Access::READ)
        })
    }

    /// Where the model or the client is not one of the profile's, the meter alone decides.
    pub(crate) fn require(
        &self,
        verb: &'static str,
        object: Object,
        may: impl Fn(&Profile, Client) -> bool,
    ) -> Result<()> {
        let Some((profile, client)) = self.profile().zip(self.client()) else { return Ok(()) };
        if !profile.has(object) || may(profile, client) {
            return Ok(());
        }
        // The broadcast client gets no answers, so it is no use to a head-end that reads back.
        let others = profile.clients().filter(|&it| !it.is_pre_established() && may(profile, it));
        let mut allowed: Vec<_> = others.map(|it| (it, !profile.admits(it, Port::Rs485))).collect();
        allowed.sort_by_key(|&(_, optical)| optical);
        Err(ForbiddenError { client, verb, object, allowed }.into())
    }
}
