//! Cuts in ciphered sessions and in a change of key, with real packets on the PRIME port.

use dlms_association::client::Request;
use dlms_core::axdr::Enum;
use dlms_core::{Data, ToData};
use dlms_security::{Key, KeyKind, MemoryStore, key_wrap};
use edp_meter::Output;
use edp_profile::Client::SecureGeneral;
use edp_profile::{Firmware, Model, Object, Port, SecureClient, events, sample};

use super::Trial;
use crate::bench::Bench;
use crate::comms::remote::{Remote, with_keys};

const KEYS: [[u8; 16]; 2] = [sample::ENCRYPTION_KEY, *b"the key to come."];

/// A client with one of the [`KEYS`], whose first invocation counter is `counter`.
fn client(key: usize, counter: u32) -> Remote {
    let config = with_keys(KeyKind::Unicast, KEYS[key], sample::AUTHENTICATION_KEY);
    let config = config.with_mechanism(SecureGeneral.mechanism());
    let mut remote = Remote::new(SecureGeneral, Port::Prime, config);
    remote.counter = MemoryStore::starting_at(counter);
    remote
}

/// The invocation counter of a short packet, which in ACSE is in the user information.
fn counter(packet: &[u8]) -> Option<u32> {
    let mut apdu = &packet[3..];
    if let [0x60..=0x63, _, fields @ ..] = apdu {
        apdu = fields;
        while *apdu.first()? != 0xBE {
            apdu = &apdu[2 + usize::from(apdu[1])..];
        }
        apdu = &apdu[4..];
    }
    match *apdu {
        [0x21 | 0x28 | 0xC8..=0xCF, _, 0x30, a, b, c, d, ..] => {
            Some(u32::from_be_bytes([a, b, c, d]))
        }
        _ => None,
    }
}

/// Sends only an AARQ, and returns the meter's counter if it takes the AARQ for the client's.
fn greet(bench: &mut Bench, mut remote: Remote, expected: u32) -> Option<u32> {
    remote
        .association
        .open(|bytes| {
            bytes.fill(0x3C);
            true
        })
        .unwrap();
    let request = remote.packet().unwrap();
    assert_eq!(counter(&request), Some(expected));
    counter(&bench.transmit(Port::Prime, &request).pop()?)
}

/// What the two ends have told each other.
#[derive(Clone, Copy, Debug, Default)]
struct Told {
    /// The last counter of a request that was answered, and the last of an answer.
    request: u32,
    answer: u32,
    key: usize,
    scroll_time: i64,
}

impl Trial {
    /// Sends the client's packets, each with its cuts. `effect` is what the last one does.
    fn exchange(&mut self, remote: &mut Remote, told: &mut Told, effect: impl Fn(&mut Told)) {
        while let Some(packet) = remote.packet() {
            let (mut answer, mut sent_after) = (Vec::new(), 0);
            let cuts = self.step(|bench| {
                assert_eq!(bench.meter.receive(bench.now, Port::Prime, &packet), Ok(packet.len()));
                while let Some(output) = bench.meter.poll(bench.now).unwrap() {
                    if let Output::Send { bytes, .. } = output {
                        answer = bytes.to_vec();
                        sent_after = bench.meter.flash_mut().operations();
                    }
                }
            });
            let cuts: Vec<_> = cuts.collect();
            remote.association.receive(&answer[3..]).unwrap();

            let before = *told;
            told.request = counter(&packet).unwrap_or(told.request);
            told.answer = counter(&answer).unwrap_or(told.answer);
            effect(told);
            let (early, late): (Vec<_>, _) =
                cuts.into_iter().partition(|flash| flash.operations() <= sent_after);
            self.recover(early, |twin| check(twin, &before, told));
            if !late.is_empty() {
                self.recover(late, |twin| check(twin, told, told));
            }
        }
    }
}

/// All that was `told` before the cut holds. What the request under way asked for may hold too.
fn check(twin: &mut Bench, told: &Told, asked: &Told) {
    assert!([told.scroll_time, asked.scroll_time].contains(&twin.value(Object::ScrollTime)));
    let key = twin.times_of(events::KEY_CHANGED).len();
    assert!([told.key, asked.key].contains(&key));

    if told.request > 0 {
        let old = client(key, told.request);
        assert_eq!(greet(twin, old, told.request), None, "an old counter was accepted");
    }
    let fresh = asked.request + 1;
    assert_eq!(greet(twin, client(1 - key, fresh), fresh), None, "the key does not fit the log");
    let answer = greet(twin, client(key, fresh), fresh).expect("the client is locked out");
    assert!(answer > told.answer, "counter {answer} was used before: {told:?}");
}

#[test]
fn in_ciphered_sessions_and_a_change_of_key() {
    let mut trial = Trial::new(Bench::wired(Model::BteLd, Firmware::Secured));
    let mut told = Told { scroll_time: 5, ..Told::default() };
    let transfer = Object::SecuritySetup(SecureClient::General).method(2);
    let wrapped = key_wrap::wrap(&Key::new(sample::MASTER_KEY), &Key::new(KEYS[1])).unwrap();
    let new_key = [(Enum(0), wrapped.as_bytes())].to_axdr().unwrap();

    for key in [0, 1] {
        let mut remote = client(key, told.request + 1);
        remote
            .association
            .open(|bytes| {
                bytes.fill(0xC3);
                true
            })
            .unwrap();
        trial.exchange(&mut remote, &mut told, |_| {});

        // The meter reserves 256 counters at a time, and now passes the end of a reservation.
        while told.answer % 256 != 252 {
            assert!(remote.is_served(&mut trial.bench));
            told.request = counter(remote.requests.last().unwrap()).unwrap();
            told.answer = counter(remote.answers.last().unwrap()).unwrap();
        }
        for _ in 0..8 {
            let seconds = 6 + (told.scroll_time as u16 + 1) % 10;
            let value = seconds.to_axdr().unwrap();
            let target = Object::ScrollTime.attribute(2).into();
            remote.association.request(Request::Set(target, Data::parse(&value).unwrap())).unwrap();
            trial.exchange(&mut remote, &mut told, |told| told.scroll_time = seconds.into());
        }
        if key == 0 {
            remote
                .association
                .request(Request::Action(transfer, Data::parse(&new_key).ok()))
                .unwrap();
            trial.exchange(&mut remote, &mut told, |told| told.key = 1);
        }
    }
    assert_eq!(trial.bench.times_of(events::KEY_CHANGED).len(), 1);
    assert!(told.answer > 512);
    trial.expect_cuts(500);
}
