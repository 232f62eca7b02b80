//! A script plays the clients of a server, through one of its ports.

use std::time::Duration;

use dlms_association::port::{Hdlc, Link, Llc432, Output, Port, Wrapper};
use dlms_association::server::{Config, Server};
use dlms_core::apdu::{
    Aarq, Apdu, CipherForm, Confidential, Context, InitiateRequest, Mechanism, Rlrq, tag,
};
use dlms_core::{Instant, llc432, wrapper};
use dlms_cosem_objects::Policy;
use dlms_hdlc::{Address, Frame, client as hdlc};
use dlms_security::hls::{Challenges, gmac_reply};
use dlms_security::{KeyKind, Protection};
use hex_literal::hex;

use crate::host::{CHALLENGE, Host, LOW, PASSWORD, PRE_ESTABLISHED, PUBLIC, SECURE};
use crate::script::{
    BROADCAST, CLIENT, Counters, DEDICATED, GENERAL, PLAIN, Player, SEALED, Step, cipher, encoded,
    general_blocks, key, step, steps,
};

const REQUEST: u8 = 0;
const OPEN: u8 = 1;
const PROVE: u8 = 2;
const RELEASE: u8 = 3;
const IN_BLOCKS: u8 = 4;
const REPLAY: u8 = 5;
const NOISE: u8 = 6;
const OWN_CHALLENGE: &[u8] = b"K56iVagY";

/// How APDUs get to the port and back.
enum Carrier {
    Wrapper { piece: usize },
    Llc432,
    Hdlc(Option<(u8, Box<hdlc::Client>)>),
}

struct Line<L> {
    port: Port<L, Vec<u8>>,
    host: Host,
    now: Instant,
}

impl<L: Link> Line<L> {
    /// The packets that the port sends for these bytes.
    fn feed(&mut self, mut bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut packets = Vec::new();
        for turn in 0.. {
            let taken = self.port.receive(self.now, bytes);
            assert!(taken > 0 || bytes.is_empty() || turn == 0, "the port is stuck");
            bytes = &bytes[taken..];
            while let Some(output) = self.port.poll(self.now, &mut self.host) {
                if let Output::Transmit(packet) = output {
                    packets.push(packet.bytes().collect());
                }
            }
            if bytes.is_empty() {
                break;
            }
        }
        packets
    }

    /// The APDUs that answer this one.
    fn carry(&mut self, carrier: &mut Carrier, client: u8, apdu: &[u8]) -> Vec<Vec<u8>> {
        let (packets, header) = match carrier {
            Carrier::Wrapper { piece } => {
                let header = wrapper::Header::new(client.into(), 1, apdu).unwrap().to_bytes();
                let message = [&header, apdu].concat();
                (message.chunks(*piece).flat_map(|piece| self.feed(piece)).collect(), header.len())
            }
            Carrier::Llc432 => {
                let header = llc432::Header::new(client, 1).to_bytes();
                (self.feed(&[&header, apdu].concat()), header.len())
            }
            Carrier::Hdlc(station) => return self.carry_in_frames(station, client, apdu),
        };
        packets.iter().map(|packet| packet[header..].to_vec()).collect()
    }

    fn carry_in_frames(
        &mut self,
        station: &mut Option<(u8, Box<hdlc::Client>)>,
        client: u8,
        apdu: &[u8],
    ) -> Vec<Vec<u8>> {
        if station.as_ref().is_none_or(|(on, link)| *on != client || link.limits().is_none()) {
            self.port.reset();
            let address = Address::client(client.into()).unwrap();
            let mut link =
                hdlc::Client::new(hdlc::Config::new(address, Address::MANAGEMENT_DEVICE));
            link.connect();
            self.run(&mut link, &[]);
            *station = Some((client, Box::new(link)));
        }
        let link = &mut station.as_mut().unwrap().1;
        let answers = link.send(apdu.len()).map(|()| self.run(link, apdu)).unwrap_or_default();
        // What the link still holds must not arrive during a later step.
        station.take_if(|(_, link)| !link.is_idle());
        answers
    }

    fn run(&mut self, link: &mut hdlc::Client, outbox: &[u8]) -> Vec<Vec<u8>> {
        let (mut answers, mut inbox) = (Vec::new(), [0; 512]);
        while let Some(frame) = link.poll_transmit(self.now, outbox) {
            for frame in self.feed(&frame.bytes().collect::<Vec<_>>()) {
                link.receive(self.now, &Frame::parse(&frame).unwrap(), &mut inbox[..]);
                while let Some(event) = link.poll_event() {
                    if let hdlc::Event::Message { len } = event {
                        answers.push(inbox[..len].to_vec());
                    }
                }
            }
        }
        answers
    }
}

/// The first byte picks the port and its settings. Returns how many requests reached the host.
pub(crate) fn check(script: &[u8]) -> usize {
    let Some((&choice, script)) = script.split_first() else { return 0 };
    let pdu_size = [128, 256, 90, 40][usize::from(choice >> 2 & 3)];
    let config = Config::new(pdu_size).with_general_block_transfer(choice >> 4 & 3);
    let terms = (config, pdu_size.into(), script);
    match choice % 4 {
        0 => play(Wrapper::stream(1), Carrier::Wrapper { piece: 7 }, terms),
        1 => play(Wrapper::datagrams(1), Carrier::Wrapper { piece: usize::MAX }, terms),
        2 => play(Llc432::new(1), Carrier::Llc432, terms),
        _ => {
            let station = dlms_hdlc::server::Config::new(Address::MANAGEMENT_DEVICE);
            play(Hdlc::new(station, [0; 160]), Carrier::Hdlc(None), terms)
        }
    }
}

fn aarq(client: u8, information: &[u8], ciphered: bool) -> Vec<u8> {
    let context = if ciphered { Context::LOGICAL_NAME_CIPHERED } else { Context::LOGICAL_NAME };
    let mut aarq = Aarq::new(context);
    let credential = match client {
        LOW => Some((Mechanism::LOW, Confidential(PASSWORD))),
        SECURE => Some((Mechanism::HIGH_GMAC, Confidential(OWN_CHALLENGE))),
        _ => None,
    };
    aarq.calling.system_title = Some(&CLIENT.0);
    aarq.calling.authentication_required = credential.is_some();
    (aarq.calling.mechanism, aarq.calling.authentication_value) = credential.unzip();
    aarq.user_information = Some(Confidential(information));
    encoded(|writer| aarq.encode(writer))
}

fn play(link: impl Link, mut carrier: Carrier, terms: (Config, usize, &[u8])) -> usize {
    let (config, pdu_size, script) = terms;
    let port = Port::new(link, Server::new(config), vec![0; config.buffer_len(600)]);
    let mut line = Line { port, host: Host::new(), now: Instant::ZERO };
    let (mut player, mut counters) = (Player::new(CLIENT), Counters::default());
    let mut served: Option<(u8, Vec<u8>)> = None;
    // Anybody can write a message with no tag, so the script's own bytes may count as encrypted.
    let mut forged = false;
    for step in steps(script).take(64) {
        let (kind, client, reached) = (step.kind % 7, step.argument % 5 + 1, line.host.reached);
        let proof = (kind == PROVE).then(|| {
            let challenges = Challenges::new(OWN_CHALLENGE, &CHALLENGE).unwrap();
            let cipher = cipher(KeyKind::Unicast);
            let proof = gmac_reply(&cipher, CLIENT, player.invocation(), challenges).unwrap();
            [&hex!("C3 01 C1 000F 0000280000FF 01 01 0911")[..], &proof].concat()
        });
        let (apdu, protection) =
            player.seal(Step { bytes: proof.as_deref().unwrap_or(step.bytes), ..step });
        let first = step.bytes.first().copied().unwrap_or_default();
        forged |= kind == NOISE && !step.bytes.is_empty();
        let opaque = first == tag::GENERAL_BLOCK_TRANSFER || CipherForm::from_tag(first).is_some();
        line.host.protection =
            protection.or((forged || opaque).then_some(Protection::EncryptedUnauthenticated));
        line.host.challenge_answered |= kind == PROVE;
        line.host.password_given |= (kind, client) == (OPEN, LOW)
            || script.windows(PASSWORD.len()).any(|bytes| bytes == PASSWORD)
            || forged;
        let requests = match kind {
            OPEN => vec![aarq(client, &apdu, protection.is_some())],
            RELEASE => {
                let rlrq = Rlrq { reason: None, user_information: Some(Confidential(&apdu)) };
                vec![encoded(|writer| rlrq.encode(writer))]
            }
            IN_BLOCKS => general_blocks(&apdu, 29),
            REPLAY => {
                if let Some((client, apdu)) = &served {
                    line.carry(&mut carrier, *client, apdu);
                    assert_eq!(line.host.reached, reached, "a replay was carried out");
                }
                continue;
            }
            NOISE => {
                line.now += Duration::from_secs(step.argument.into());
                line.feed(step.bytes);
                continue;
            }
            _ => vec![apdu.clone()],
        };
        for request in requests {
            for answer in line.carry(&mut carrier, client, &request) {
                assert!(answer.len() <= pdu_size);
                assert!(Apdu::parse(&answer).is_ok(), "{request:02X?} got {answer:02X?}");
                let answered = counters.note(&answer);
                if [tag::GET_RESPONSE, tag::SET_RESPONSE, tag::ACTION_RESPONSE].contains(&answer[0])
                {
                    assert!(forged || protection.is_none(), "a ciphered request, a plain answer");
                }
                if answer[0] == tag::AARE && answered.is_some() {
                    // A new association has a new challenge, and starts its dedicated key afresh.
                    (line.host.challenge_answered, served) = (false, None);
                }
            }
        }
        if kind == OPEN || forged || opaque || first == tag::AARQ {
            served = None;
        } else if line.host.reached > reached
            && protection.is_some_and(Protection::is_authenticated)
        {
            served = Some((client, apdu));
        }
    }
    line.host.reached
}

/// Sessions of each client on each port.
pub(crate) fn scripts() -> Vec<Vec<u8>> {
    let requests: [&[u8]; 11] = [
        &hex!("C0 01 C1 0001 000000FF03FF 02 00"),
        &hex!("C0 02 C1 00000001"),
        &hex!("C0 03 C1 02 0001 0000000101FF 02 00 0001 000000016DFF 02 01 02 1100"),
        &hex!("C1 01 C1 0001 0000000002FF 02 00 1107"),
        &hex!("C1 02 C1 0001 0000000007FF 02 00 00 00000001 02 0902"),
        &hex!("C1 03 C1 01 00000002 02 0102"),
        &hex!("C1 04 C1 01 0001 000000000BFF 02 00 01 00"),
        &hex!("C3 01 C1 0001 0000004001FF 01 00"),
        &hex!("C3 02 C1 00000001"),
        &hex!("C3 04 C1 0001 0000000121FF 01 00 00000001 01 11"),
        &hex!("C3 06 C1 01 00000002 01 07"),
    ];
    let dedicated_key = key(KeyKind::Dedicated);
    let mut scripts = Vec::new();
    for (client, sealing) in [
        (PUBLIC, PLAIN),
        (PUBLIC, 1),
        (LOW, PLAIN),
        (SECURE, SEALED | GENERAL),
        (SECURE, SEALED | DEDICATED),
        (PRE_ESTABLISHED, SEALED | BROADCAST),
    ] {
        let mut initiate = InitiateRequest::new(Policy::ALL_SERVICES, 0xFFFF);
        initiate.dedicated_key = (sealing & DEDICATED != 0).then_some(Confidential(&dedicated_key));
        let initiate = encoded(|writer| initiate.encode(writer));
        let own = |kind, sealing, bytes: &[u8]| step(kind, client - 1, sealing, bytes);
        let mut session = vec![own(OPEN, sealing % 4, &initiate), own(PROVE, sealing % 4, &[])];
        session.extend(requests.map(|request| own(REQUEST, sealing, request)));
        session.extend([
            own(REPLAY, PLAIN, &[]),
            own(IN_BLOCKS, sealing, requests[2]),
            own(NOISE, PLAIN, &[]),
            own(RELEASE, sealing % 4, &initiate),
        ]);
        for choice in [0x00, 0x21, 0x16, 0x03, 0x33] {
            scripts.push([vec![choice], session.concat()].concat());
        }
    }
    scripts
}
