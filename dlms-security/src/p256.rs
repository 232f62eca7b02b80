//! ECDSA and ECDH on the curve P-256, as security suite 1 uses them.
//!
//! Keys and signatures have the raw forms of the standard: `x ‖ y` and `r ‖ s`, big-endian.
//! Certificates are not handled: the caller decides which public key to trust.
//!
//! ```
//! use dlms_security::p256::PrivateKey;
//!
//! let key = PrivateKey::from_bytes(&[7; 32])?;
//! let signature = key.sign(b"a reading");
//! key.public_key().verify(b"a reading", &signature)?;
//! # Ok::<(), dlms_security::Error>(())
//! ```

use core::fmt;

use ::p256::ecdsa::signature::MultipartSigner;
use ::p256::ecdsa::signature::hazmat::PrehashVerifier;
use ::p256::ecdsa::{Signature, SigningKey, VerifyingKey};
use ::p256::elliptic_curve::point::AffineCoordinates;
use sha2::{Digest, Sha256};
use zeroize::{Zeroize, ZeroizeOnDrop};

use crate::{Error, Key};

/// The `AlgorithmID` that starts the key derivation's other information when the agreed key is
/// for AES-GCM-128.
pub const AES_GCM_128_ID: [u8; 7] = [0x60, 0x85, 0x74, 0x05, 0x08, 0x03, 0x00];

/// A private key. It is wiped when dropped and never printed.
#[derive(Clone)]
pub struct PrivateKey(SigningKey);

impl PrivateKey {
    /// Takes a scalar of 32 bytes. For a new key pass random bytes, and draw again in the one
    /// case in 2³² where they are refused.
    pub fn from_bytes(scalar: &[u8]) -> Result<Self, Error> {
        let scalar: &[u8; 32] = scalar.try_into().map_err(|_| Error::PrivateKey)?;
        SigningKey::from_bytes(scalar.into()).map(Self).map_err(|_| Error::PrivateKey)
    }

    /// The matching public key.
    pub fn public_key(&self) -> PublicKey {
        PublicKey(*self.0.verifying_key())
    }

    /// Signs with ECDSA and SHA-256. The nonce is that of RFC 6979, so no randomness is needed.
    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.sign_parts(&[message])
    }

    pub(crate) fn sign_parts(&self, message: &[&[u8]]) -> [u8; 64] {
        let signature: Signature = self.0.multipart_sign(message);
        signature.to_bytes().into()
    }

    /// Agrees a 128-bit key with `peer`: ECDH, then the single-step key derivation of NIST
    /// SP 800-56A with SHA-256.
    ///
    /// The parts of `other_info` are joined. They are an algorithm identifier such as
    /// [`AES_GCM_128_ID`], the system title of party U, the length-prefixed transaction
    /// identifier if both keys are static, and the system title of party V.
    pub fn agree(&self, peer: &PublicKey, other_info: &[&[u8]]) -> Key {
        let shared = ::p256::ecdh::diffie_hellman(self.0.as_nonzero_scalar(), peer.0.as_affine());
        let mut hash = Sha256::new_with_prefix(1u32.to_be_bytes());
        hash.update(shared.raw_secret_bytes());
        other_info.iter().for_each(|part| hash.update(part));
        let mut digest: [u8; 32] = hash.finalize().into();
        let key = Key::new(core::array::from_fn(|i| digest[i]));
        digest.zeroize();
        key
    }
}

impl ZeroizeOnDrop for PrivateKey {}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PrivateKey(..)")
    }
}

/// A public key, known to be a point of the curve.
#[derive(Clone, PartialEq, Eq)]
pub struct PublicKey(VerifyingKey);

impl PublicKey {
    /// Takes the 64 bytes `x ‖ y`.
    pub fn from_bytes(point: &[u8]) -> Result<Self, Error> {
        let point: &[u8; 64] = point.try_into().map_err(|_| Error::PublicKey)?;
        // SEC 1 marks an uncompressed point with 4.
        let mut sec1 = [4; 65];
        sec1[1..].copy_from_slice(point);
        VerifyingKey::from_sec1_bytes(&sec1).map(Self).map_err(|_| Error::PublicKey)
    }

    /// The 64 bytes `x ‖ y`.
    pub fn to_bytes(&self) -> [u8; 64] {
        let point = self.0.as_affine();
        let mut bytes = [0; 64];
        bytes[..32].copy_from_slice(&point.x());
        bytes[32..].copy_from_slice(&point.y());
        bytes
    }

    /// Checks the signature `r ‖ s` of `message`.
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> Result<(), Error> {
        self.verify_parts(&[message], signature)
    }

    /// Checks the signature of a message that is too long for RAM. `pieces` gives it, in order, to
    /// the function that it is passed.
    pub fn verify_pieces(
        &self,
        pieces: impl FnOnce(&mut dyn FnMut(&[u8])),
        signature: &[u8],
    ) -> Result<(), Error> {
        let mut hash = Sha256::new();
        pieces(&mut |piece| hash.update(piece));
        Signature::from_slice(signature)
            .and_then(|signature| self.0.verify_prehash(&hash.finalize(), &signature))
            .map_err(|_| Error::Signature)
    }

    pub(crate) fn verify_parts(&self, message: &[&[u8]], signature: &[u8]) -> Result<(), Error> {
        self.verify_pieces(|absorb| message.iter().for_each(|part| absorb(part)), signature)
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PublicKey(")?;
        self.to_bytes().iter().try_for_each(|byte| write!(f, "{byte:02X}"))?;
        f.write_str(")")
    }
}
