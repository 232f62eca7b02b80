//! High level security by mechanism, the same for both sides.

use dlms_core::apdu::{Mechanism, SystemTitle};
#[cfg(any(feature = "sha256", feature = "legacy"))]
use dlms_security::Secret;
use dlms_security::hls::{self, Challenges};
use dlms_security::{Aes, Cipher, Error, Invocation};

/// The length of the challenges that this crate sends.
pub(crate) const CHALLENGE_LEN: usize = 16;

/// A reply to a challenge.
pub(crate) type Proof = heapless::Vec<u8, 32>;

/// Whether this build has a mechanism that hashes a secret.
pub(crate) const HAS_HASHES: bool = cfg!(any(feature = "sha256", feature = "legacy"));

/// Whether this build can do `mechanism`, which is one of HLS.
pub(crate) fn is_supported(mechanism: Mechanism) -> bool {
    mechanism == Mechanism::HIGH_GMAC
        || cfg!(feature = "sha256") && mechanism == Mechanism::HIGH_SHA256
        || cfg!(feature = "legacy")
            && matches!(mechanism, Mechanism::HIGH_MD5 | Mechanism::HIGH_SHA1)
}

/// Whether the replies of `mechanism` depend on both system titles.
pub(crate) const fn needs_titles(mechanism: Mechanism) -> bool {
    matches!(mechanism, Mechanism::HIGH_GMAC | Mechanism::HIGH_SHA256)
}

/// One side's view of an authentication. Check first that what the mechanism needs is there: a
/// lack counts as a wrong reply.
pub(crate) struct Handshake<'a, A> {
    pub(crate) mechanism: Mechanism,
    /// The global unicast key, for GMAC.
    pub(crate) cipher: Option<&'a Cipher<A>>,
    /// For the mechanisms that hash.
    pub(crate) secret: Option<&'a [u8]>,
    /// Our system title and the peer's.
    pub(crate) titles: Option<(SystemTitle, SystemTitle)>,
    pub(crate) challenges: Challenges<'a>,
}

impl<A: Aes> Handshake<'_, A> {
    /// Our reply to the peer's challenge. Only GMAC calls `invocation`.
    pub(crate) fn reply(
        &self,
        invocation: impl FnOnce() -> Result<Invocation, Error>,
    ) -> Result<Proof, Error> {
        let challenges = self.challenges;
        let reply: &[u8] = match (self.mechanism, self.cipher, self.secret, self.titles) {
            (Mechanism::HIGH_GMAC, Some(cipher), _, Some((own, _))) => {
                &hls::gmac_reply(cipher, own, invocation()?, challenges)?
            }
            #[cfg(feature = "sha256")]
            (Mechanism::HIGH_SHA256, _, Some(secret), Some((own, peer))) => {
                &hls::sha256_reply(&Secret::new(secret)?, own, peer, challenges)
            }
            #[cfg(feature = "legacy")]
            (Mechanism::HIGH_MD5, _, Some(secret), _) => {
                &hls::md5_reply(&Secret::new(secret)?, challenges)
            }
            #[cfg(feature = "legacy")]
            (Mechanism::HIGH_SHA1, _, Some(secret), _) => {
                &hls::sha1_reply(&Secret::new(secret)?, challenges)
            }
            _ => return Err(Error::WrongReply),
        };
        Proof::from_slice(reply).map_err(|_| Error::MalformedReply)
    }

    /// Checks the peer's reply to our challenge.
    pub(crate) fn verify(&self, reply: &[u8]) -> Result<(), Error> {
        let challenges = self.challenges;
        match (self.mechanism, self.cipher, self.secret, self.titles) {
            (Mechanism::HIGH_GMAC, Some(cipher), _, Some((_, peer))) => {
                hls::gmac_verify(cipher, peer, challenges, reply).map(drop)
            }
            #[cfg(feature = "sha256")]
            (Mechanism::HIGH_SHA256, _, Some(secret), Some((own, peer))) => {
                hls::sha256_verify(&Secret::new(secret)?, own, peer, challenges, reply)
            }
            #[cfg(feature = "legacy")]
            (Mechanism::HIGH_MD5, _, Some(secret), _) => {
                hls::md5_verify(&Secret::new(secret)?, challenges, reply)
            }
            #[cfg(feature = "legacy")]
            (Mechanism::HIGH_SHA1, _, Some(secret), _) => {
                hls::sha1_verify(&Secret::new(secret)?, challenges, reply)
            }
            _ => Err(Error::WrongReply),
        }
    }
}
