//! The capture decoder, on raw bytes and on a conversation that a script has sealed.

use dlms_capture::{Decoder, Event, Item, Keys, Layer, Trust};
use dlms_core::wrapper::Header;
use dlms_security::{Key, KeyKind, Protection};

use crate::script::{
    AUTHENTICATION_KEY, CLIENT, GENERAL, METER, PLAIN, Player, SEALED, general_blocks, key, step,
    steps,
};

fn decoder() -> Decoder {
    let keys = Keys::new()
        .with_encryption_key(Key::new(key(KeyKind::Unicast)))
        .with_authentication_key(Key::new(AUTHENTICATION_KEY));
    Decoder::new(keys.with_system_titles([CLIENT, METER]))
}

/// Looks at all that a report would show. Returns how many messages are called authenticated.
fn inspect(events: &[Event<'_>], len: usize) -> usize {
    let mut authenticated = 0;
    for event in events {
        assert!(event.offset <= len);
        match &event.item {
            Item::Message(message) => {
                for layer in std::iter::successors(Some(message), |layer| layer.inner()) {
                    std::hint::black_box((layer.name(), layer.fields()));
                    std::hint::black_box((layer.requested(), layer.readings()));
                }
                authenticated += usize::from(message.innermost().trust() == Trust::Authenticated);
            }
            Item::Fault(fault) => assert!(!fault.to_string().is_empty()),
            _ => {}
        }
    }
    authenticated
}

pub(crate) fn check(bytes: &[u8]) {
    Layer::detect(bytes);
    for layer in [Layer::Hdlc, Layer::Wrapper, Layer::Apdu, Layer::Data] {
        let events = decoder().decode_lines(layer, bytes, &[bytes.len() / 2]);
        assert_eq!(inspect(&events, bytes.len()), 0, "a forgery is called authenticated");
    }

    let (mut players, mut capture, mut tagged) = ([CLIENT, METER].map(Player::new), Vec::new(), 0);
    for step in steps(bytes) {
        let side = usize::from(step.kind % 2);
        let (apdu, protection) = players[side].seal(step);
        tagged += usize::from(protection.is_some_and(Protection::is_authenticated));
        let pieces = match step.argument {
            len @ 16..64 => general_blocks(&apdu, len.into()),
            _ => vec![apdu],
        };
        for piece in pieces {
            capture.extend(Header::new([16, 1][side], [1, 16][side], &piece).unwrap().to_bytes());
            capture.extend(piece);
        }
    }
    let authenticated = inspect(&decoder().decode(Layer::Wrapper, &capture), capture.len());
    assert!(tagged > 0 || authenticated == 0, "a message with no tag is called authenticated");
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let apdus = crate::seeds::apdus();
    let mut seeds = vec![crate::hdlc_samples::line(), apdus.concat()];
    for (sealing, block_len) in [(PLAIN, 0), (SEALED, 0), (SEALED | GENERAL, 20)] {
        for some in apdus.chunks(4) {
            let short = some.iter().filter(|apdu| apdu.len() < 256);
            seeds.push(
                short.flat_map(|apdu| step(apdu[0] >> 2, block_len, sealing, apdu)).collect(),
            );
        }
    }
    seeds
}
