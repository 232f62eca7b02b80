//! The end of HLS: the client's reply to the challenge, and the server's.

use dlms_core::Writer;
use dlms_core::apdu::{ActionRequest, ActionResult, Mechanism, Method, tag};
use dlms_cosem_objects::{Caller, Keyring};
use dlms_security::{Aes, Error, KeyKind};

use super::association::{Pending, Stage};
use super::{Refusal, action};
use crate::hls::{HAS_HASHES, Handshake, Proof};

/// Whether `method` is `reply_to_HLS_authentication` of an Association LN object.
pub(super) fn is_reply(method: Method) -> bool {
    (method.class_id, method.index) == (15, 1)
}

/// Answers the one request that is served before HLS has finished, and returns the next stage.
/// The client has one try.
#[inline(never)]
pub(super) fn finish<A: Aes>(
    keyring: &mut dyn Keyring<A>,
    caller: &Caller,
    pending: &Pending,
    request: &[u8],
    writer: &mut Writer<'_>,
) -> Result<Stage, Refusal> {
    let (invoke_id, parameters) = match ActionRequest::parse(request) {
        Ok(ActionRequest::Normal { invoke_id, method, parameters }) if is_reply(method) => {
            (invoke_id, parameters)
        }
        _ => return Err(Refusal::NotAuthenticated),
    };
    let reply = parameters.and_then(|data| data.decode().ok()).unwrap_or_default();
    Ok(match exchange(keyring, caller, pending, reply) {
        Ok(proof) => {
            writer.put(&[tag::ACTION_RESPONSE, 1, invoke_id.0, 0, 1, 0]).value(proof.as_slice());
            Stage::Open
        }
        Err(error) => {
            action::fail(invoke_id, ActionResult::READ_WRITE_DENIED, writer);
            Stage::Failed(error)
        }
    })
}

/// Verifies before it replies, so that the server answers no challenge for a stranger.
fn exchange<A: Aes>(
    keyring: &mut dyn Keyring<A>,
    caller: &Caller,
    pending: &Pending,
    reply: &[u8],
) -> Result<Proof, Error> {
    let (client, mechanism) = (caller.client, caller.mechanism);
    let key = keyring.encryption_key(client, KeyKind::Unicast);
    let key = key.filter(|_| mechanism == Mechanism::HIGH_GMAC);
    let cipher = key.map(|key| keyring.cipher(client, KeyKind::Unicast, key));
    let titles = keyring.system_title().zip(caller.system_title);
    let challenges = pending.challenges()?;
    let keyed = Handshake { mechanism, cipher: cipher.as_ref(), secret: None, titles, challenges };
    if cipher.is_some() || !HAS_HASHES {
        keyed.verify(reply)?;
        return keyed.reply(|| keyring.next_invocation(client));
    }
    let hashed = Handshake { secret: keyring.secret(client), ..keyed };
    hashed.verify(reply)?;
    hashed.reply(|| Err(Error::WrongReply))
}
