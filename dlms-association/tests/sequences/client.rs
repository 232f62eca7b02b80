//! A script plays the meter of a client, and the sender of pushes.

use dlms_association::client::{Client, Config, Event, PushReceiver, Request, Response, Trust};
use dlms_association::server::{self, Buffers, Server};
use dlms_core::apdu::{Attribute, Conformance, Mechanism, Method, tag};
use dlms_core::{Data, Instant, Obis};
use dlms_security::{Form, Key, KeyKind, MemoryStore, Protection, ReplayGuard};
use hex_literal::hex;

use crate::host::{Host, PUBLIC, SECURE};
use crate::script::{
    AUTHENTICATION_KEY, BOTH, CLIENT, Counters, DEDICATED, GENERAL, METER, PLAIN, Player, SEALED,
    Step, cipher, encoded, general_blocks, key, step, steps,
};

const ANSWER: u8 = 0;
const IN_BLOCKS: u8 = 1;
const REPLAY: u8 = 2;
const OPEN: u8 = 3;
const REQUEST: u8 = 4;
const SILENCE: u8 = 5;
const RELEASE: u8 = 6;
const PDU_SIZE: u16 = 128;

fn config(choice: u8) -> Config {
    let mut config = Config::new().with_max_pdu_size(PDU_SIZE).with_max_response_len(900);
    if choice & 1 != 0 {
        let keys = [key(KeyKind::Unicast), AUTHENTICATION_KEY].map(Key::new);
        config = config.with_keys(KeyKind::Unicast, &keys[0], Some(&keys[1]));
        config = config.with_mechanism(Mechanism::HIGH_GMAC).with_system_title(CLIENT);
        config = if choice & 2 != 0 { config.with_dedicated_key() } else { config };
        config = if choice & 4 != 0 { config.with_form(Form::General) } else { config };
    }
    if choice & 8 != 0 {
        let services = Config::CONFORMANCE - Conformance::BLOCK_TRANSFER_WITH_SET;
        config = config.with_general_block_transfer(3).with_conformance(services);
    }
    config
}

/// The client under test, and what it has sent.
struct Caller {
    client: Client<[u8; 1200]>,
    ciphered: bool,
    store: MemoryStore,
    counters: Counters,
    /// How often the write or call under way has been started on the wire.
    starts: usize,
}

impl Caller {
    fn transmit(&mut self) -> Vec<Vec<u8>> {
        let mut sent = Vec::new();
        while let Ok(Some(apdu)) = self.client.poll_transmit(&mut self.store) {
            assert!(apdu.len() <= PDU_SIZE.into() && sent.len() < 2000);
            let protection = self.counters.note(apdu);
            let in_blocks = apdu[0] == tag::GENERAL_BLOCK_TRANSFER;
            assert!(!self.ciphered || in_blocks || protection == Some(BOTH), "a plain request");
            self.starts += usize::from(match *apdu {
                [tag::SET_REQUEST, form, ..] => form != 3,
                [tag::ACTION_REQUEST, form, ..] => form != 2 && form != 6,
                _ => false,
            });
            assert!(self.starts <= 1, "a write or a call was sent twice");
            sent.push(apdu.to_vec());
        }
        sent
    }

    /// Opens the association with a real server, since HLS is beyond a fuzzer.
    fn open(&mut self, host: &mut Host) {
        let config = server::Config::new(PDU_SIZE).with_general_block_transfer(3);
        let (mut server, mut response, mut work) = (Server::new(config), [0; 128], [0; 384]);
        let address = if self.ciphered { SECURE } else { PUBLIC }.into();
        self.client
            .open(|bytes| {
                bytes.fill(key(KeyKind::Dedicated)[0]);
                true
            })
            .unwrap();
        while let Some(mut request) = self.transmit().pop() {
            let buffers = Buffers::new(&mut response, &mut work);
            let len = server.receive(Instant::ZERO, host, address, &mut request, buffers);
            _ = self.client.receive(&response[..len.unwrap()]);
        }
    }

    fn request(&mut self, step: Step<'_>) {
        let value = encoded(|writer| _ = writer.value(step.bytes));
        let (value, obis) = (Data::parse(&value).unwrap(), Obis::new(0, 0, 96, 1, 0, 255));
        let (target, method) = (Attribute::new(1, obis, 2).into(), Method::new(1, obis, 1));
        self.starts = 0;
        let (targets, methods, values) = ([target; 2], [method; 2], [value; 2]);
        _ = self.client.request(match step.argument % 6 {
            0 => Request::Get(target),
            1 => Request::Set(target, value),
            2 => Request::Action(method, Some(value)),
            3 => Request::GetList(&targets),
            4 => Request::SetList(&targets, &values),
            _ => Request::ActionList(&methods, &values),
        });
    }
}

/// The first byte picks the settings. Returns how many responses the client handed over.
pub(crate) fn check(script: &[u8]) -> usize {
    let Some((&choice, script)) = script.split_first() else { return 0 };
    let client = Client::new(config(choice), [0; 1200], [0; 1200]).unwrap();
    let (ciphered, store, counters) = (choice & 1 != 0, MemoryStore::new(), Counters::default());
    let mut caller = Caller { client, ciphered, store, counters, starts: 0 };
    let (mut host, mut accepted, mut responses) = (Host::new(), Vec::new(), 0);
    for step in steps(script).take(64) {
        match step.kind % 7 {
            OPEN => {
                caller.open(&mut host);
                // The script's dedicated key is the same each time, as a real one is not.
                accepted.clear();
            }
            REQUEST => caller.request(step),
            SILENCE if step.argument % 2 == 0 => _ = caller.client.repeat(),
            SILENCE => {
                caller.client.abandon();
                assert!(!caller.client.is_busy());
            }
            RELEASE => caller.client.release(),
            REPLAY if accepted.is_empty() || !ciphered => {}
            REPLAY => {
                let event = caller.client.receive(&accepted);
                assert!(matches!(event, Ok(Event::Ignored(_)) | Err(_)), "a replay: {event:?}");
            }
            kind => {
                let (apdu, protection) = host.counter.seal(step);
                let pieces =
                    if kind == IN_BLOCKS { general_blocks(&apdu, 29) } else { vec![apdu.clone()] };
                for piece in pieces {
                    let event = caller.client.receive(&piece);
                    if !matches!(event, Ok(Event::Response | Event::Notification)) {
                        continue;
                    }
                    assert!(!ciphered || protection == Some(BOTH), "too little protection");
                    accepted.clone_from(&apdu);
                    if event == Ok(Event::Notification) {
                        assert_eq!(caller.client.notification().unwrap().authenticated, ciphered);
                        continue;
                    }
                    assert!(!caller.client.is_busy());
                    responses += 1;
                    if let (
                        Ok(Response::Get(Ok(value))),
                        ANSWER,
                        [tag::GET_RESPONSE, 1, _, 0, sent @ ..],
                    ) = (caller.client.response(), kind, step.bytes)
                    {
                        let bytes = |data: Data<'_>| encoded(|writer| _ = writer.value(data));
                        assert_eq!(bytes(value), bytes(Data::parse(sent).unwrap()));
                    }
                }
            }
        }
        caller.transmit();
    }
    responses
}

/// Sessions with each setting. The client numbers its requests from 1, and HLS takes one.
pub(crate) fn scripts() -> Vec<Vec<u8>> {
    let exchanges: [(u8, usize, &[&[u8]]); 7] = [
        (0, 0, &[&hex!("C4 01 00 00 1203E8")]),
        (0, 0, &[&hex!("C4 02 00 00 00000001 00 01 12"), &hex!("C4 02 00 01 00000002 00 02 03E8")]),
        (1, 2, &[&hex!("C5 01 00 00")]),
        (2, 130, &[&hex!("C7 04 00 00000001"), &hex!("C7 02 00 01 00000001 02 1107")]),
        (3, 0, &[&hex!("C4 03 00 02 00 1107 01 03")]),
        (4, 70, &[&hex!("C5 02 00 00000001"), &hex!("C5 04 00 02 00 00 00000002")]),
        (5, 2, &[&hex!("C7 03 00 02 0000 00 01 00 1107")]),
    ];
    let script = |(choice, sealing): (u8, u8)| {
        let mut script = [vec![choice], step(OPEN, 0, PLAIN, &[])].concat();
        for ((request, len, answers), id) in exchanges.into_iter().zip(0xC1 + choice % 2..) {
            script.extend(step(REQUEST, request, PLAIN, &vec![7; len]));
            for answer in answers {
                let kind = if choice & 8 != 0 { IN_BLOCKS } else { ANSWER };
                script.extend(step(
                    kind,
                    0,
                    sealing,
                    &[&answer[..2], &[id], &answer[3..]].concat(),
                ));
            }
        }
        script.extend(step(ANSWER, 0, sealing | GENERAL, &hex!("0F 00000001 00 1107")));
        script.extend([REPLAY, SILENCE, RELEASE].map(|kind| step(kind, 0, PLAIN, &[])).concat());
        [script, step(ANSWER, 0, PLAIN, &hex!("63 03 800100"))].concat()
    };
    [(0, PLAIN), (8, PLAIN), (1, SEALED), (3, SEALED | DEDICATED), (13, SEALED | GENERAL)]
        .map(script)
        .into()
}

/// The first byte picks the trust. Returns how many notifications were handed over.
pub(crate) fn check_pushes(script: &[u8]) -> usize {
    let Some((&choice, script)) = script.split_first() else { return 0 };
    let trust = [Trust::Authenticated, Trust::AlsoUntagged, Trust::SkipAuthentication]
        [usize::from(choice % 3)];
    let mut receiver = PushReceiver::new([0; 400], trust).with_max_message_len(300);
    let mut keys = (METER, cipher(KeyKind::Unicast), ReplayGuard::new());
    let (mut player, mut accepted, mut count) = (Player::new(METER), Vec::new(), 0);
    for step in steps(script).take(64) {
        let (apdu, protection) = player.seal(step);
        let (pieces, genuine) = match step.kind % 3 {
            REPLAY => (vec![accepted.clone()], false),
            IN_BLOCKS => (general_blocks(&apdu, usize::from(step.argument).max(1)), true),
            _ => (vec![apdu.clone()], true),
        };
        let genuine = genuine && protection.is_some_and(Protection::is_authenticated);
        for piece in pieces {
            if let Ok(Some(push)) = receiver.receive(&piece, &mut keys) {
                assert!(push.authenticated || trust != Trust::Authenticated);
                if push.authenticated {
                    assert!(genuine && push.sender == Some(METER), "a forged or replayed push");
                    accepted.clone_from(&apdu);
                }
                count += 1;
            }
            receiver.poll_transmit();
        }
    }
    count
}

pub(crate) fn push_scripts() -> Vec<Vec<u8>> {
    let pushes: [&[u8]; 2] =
        [&hex!("0F 00000001 00 0202 1107 0903414243"), &hex!("C2 00 0001 0000600100FF 02 1107")];
    let mut script = Vec::new();
    for sealing in [PLAIN, 1, 2 | GENERAL, SEALED | GENERAL] {
        for (kind, push) in [ANSWER, IN_BLOCKS].into_iter().zip(pushes) {
            script.extend([step(kind, 9, sealing, push), step(REPLAY, 0, PLAIN, &[])].concat());
        }
    }
    (0..3).map(|trust| [&[trust], &script[..]].concat()).collect()
}
