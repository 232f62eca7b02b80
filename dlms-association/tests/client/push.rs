//! The receiver of pushed messages.

use dlms_association::client::{Error, PushKeys, PushReceiver, Trust};
use dlms_core::apdu::GeneralBlock;
use dlms_security::{Cipher, Error as Security, Form, KeyKind, Protection, ReplayGuard, Sealer};

use crate::script::*;

fn keys() -> impl PushKeys {
    (METER, cipher(KeyKind::Unicast), ReplayGuard::new())
}

/// Whether the message, which must hold the value of `PUSH`, is authenticated.
fn outcome(trust: Trust, keys: &mut dyn PushKeys, apdu: &[u8]) -> Result<bool, Error> {
    let mut receiver = PushReceiver::new([0; 128], trust);
    let push = receiver.receive(apdu, keys)?.unwrap();
    assert_eq!(push.value.decode(), Ok(9u8));
    Ok(push.authenticated)
}

#[test]
fn each_level_of_trust_hands_over_what_it_names() {
    let sealer = Sealer::new(METER, Form::General, Protection::EncryptedUnauthenticated);
    let untagged = seal(sealer, KeyKind::Unicast, 1, &PUSH);
    let mut forged = sealed(1, &PUSH);
    *forged.last_mut().unwrap() ^= 1;
    let cases = [
        (sealed(1, &PUSH), [Some(true), Some(true), Some(false)]),
        (PUSH.to_vec(), [None, Some(false), Some(false)]),
        (untagged, [None, Some(false), Some(false)]),
        (forged, [None, None, Some(false)]),
    ];
    let levels = [Trust::Authenticated, Trust::AlsoUntagged, Trust::SkipAuthentication];
    for (apdu, expected) in cases {
        assert_eq!(levels.map(|trust| outcome(trust, &mut keys(), &apdu).ok()), expected);
    }
}

#[test]
fn a_replay_is_refused() {
    let (mut keys, push) = (keys(), sealed(4, &PUSH));
    assert_eq!(outcome(Trust::Authenticated, &mut keys, &push), Ok(true));
    let replay = Security::Replay { received: 4, last: 4 };
    assert_eq!(outcome(Trust::Authenticated, &mut keys, &push), Err(replay.into()));
}

#[test]
fn the_encryption_key_alone_reads_only_when_asked_to() {
    let alone = |key| (METER, Cipher::new(KeyKind::Unicast, &key, None), ReplayGuard::new());
    let push = sealed(1, &PUSH);
    assert_eq!(outcome(Trust::SkipAuthentication, &mut alone(KEY), &push), Ok(false));
    let missing = Security::MissingAuthenticationKey.into();
    assert_eq!(outcome(Trust::AlsoUntagged, &mut alone(KEY), &push), Err(missing));
    let wrong = outcome(Trust::SkipAuthentication, &mut alone(AUTHENTICATION_KEY), &push);
    assert_eq!(wrong, Err(Security::Garbled.into()));
    assert_eq!(outcome(Trust::SkipAuthentication, &mut (), &push), Err(Error::NoKey));
}

#[test]
fn general_blocks_are_joined_and_a_gap_drops_the_message() {
    let (mut receiver, mut keys) = (PushReceiver::new([0; 128], Trust::Authenticated), keys());
    let push = sealed(1, &PUSH);
    let block =
        |n: u16| general_block(n, n == 3, n == 1, push.chunks(13).nth(usize::from(n) - 1).unwrap());
    assert_eq!(receiver.receive(&block(1), &mut keys), Ok(None));
    assert!(matches!(
        receiver.receive(&block(3), &mut keys),
        Err(Error::BlockNumber { expected: 2, found: 3, .. })
    ));
    assert!(receiver.receive(&block(2), &mut keys).is_err());

    for number in [1, 2, 2] {
        assert_eq!(receiver.receive(&block(number), &mut keys), Ok(None));
    }
    assert_eq!(GeneralBlock::parse(&receiver.poll_transmit().unwrap()).unwrap().acknowledged, 2);
    assert_eq!(receiver.receive(&block(3), &mut keys).unwrap().unwrap().sender, Some(METER));
}

#[test]
fn long_and_endless_messages_are_dropped() {
    let mut receiver = PushReceiver::new([0; 128], Trust::AlsoUntagged).with_max_message_len(20);
    let mut endless = |data| {
        let mut blocks = (1..20).map(|number| general_block(number, false, true, data));
        blocks.find_map(|block| receiver.receive(&block, &mut ()).err())
    };
    assert!(matches!(endless(&[1; 8]), Some(Error::TooLong { limit: 20, .. })));
    assert_eq!(endless(&[]), Some(Error::Stalled));
    assert!(receiver.receive(&PUSH, &mut ()).unwrap().is_some());
}
