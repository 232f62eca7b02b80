//! The server on each link.

use std::time::Duration;

use dlms_association::port::{Hdlc, Link, Llc432, Optical, Output, Port, Wrapper};
use dlms_association::server::{Config, Event, Refusal, Release, Server};
use dlms_core::apdu::EventNotification;
use dlms_core::wrapper::Header;
use dlms_core::{Data, Instant};
use dlms_hdlc::mode_e::{self, BaudRate, CharacterFormat, Identification};
use dlms_hdlc::{Address, Control, Frame};
use dlms_security::KeyKind;
use hex_literal::hex;

use crate::bench::*;
use crate::host::*;

struct Line<L> {
    port: Port<L, Vec<u8>>,
    host: Host,
    now: Instant,
    /// Every output but what is sent and the settings of the line.
    seen: Vec<Output<'static>>,
    speed: Option<(BaudRate, CharacterFormat)>,
}

impl<L: Link> Line<L> {
    fn new(link: L) -> Self {
        let config = Config::new(128).with_general_block_transfer(3);
        let port = Port::new(link, Server::new(config), vec![0; config.buffer_len(600)]);
        Self { port, host: Host::new(), now: Instant::ZERO, seen: Vec::new(), speed: None }
    }

    /// The packets that `bytes` draw.
    fn feed(&mut self, mut bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut sent = Vec::new();
        loop {
            bytes = &bytes[self.port.receive(self.now, bytes)..];
            while let Some(output) = self.port.poll(self.now, &mut self.host) {
                match output {
                    Output::Transmit(packet) => sent.push(packet.bytes().collect()),
                    Output::Event(event) => self.seen.push(Output::Event(event)),
                    Output::Configure { baud_rate, format, .. } => {
                        self.speed = Some((baud_rate, format))
                    }
                    _ => self.seen.push(Output::Close),
                }
            }
            if bytes.is_empty() {
                return sent;
            }
        }
    }

    /// The packets sent while `span` passes.
    fn wait(&mut self, span: Duration) -> Vec<Vec<u8>> {
        let (end, mut sent) = (self.now + span, Vec::new());
        while let Some(deadline) = self.port.deadline().filter(|&deadline| deadline <= end) {
            self.now = self.now.max(deadline);
            sent.extend(self.feed(&[]));
        }
        self.now = end;
        sent
    }

    fn last_event(&self) -> Option<Event> {
        self.seen
            .iter()
            .rev()
            .find_map(|output| if let Output::Event(event) = output { Some(*event) } else { None })
    }

    fn notify(&mut self, client: u16) -> Vec<Vec<u8>> {
        let event = EventNotification {
            time: None,
            attribute: attribute(2),
            value: Data::parse(&[0]).unwrap(),
        };
        let mut buffer = [0; 64];
        let packets = self.port.notify(&mut self.host, client, &event.into(), &mut buffer).unwrap();
        packets.map(|packet| packet.bytes().collect()).collect()
    }
}

const EVENT: [u8; 12] = hex!("C2 00 0001 0000600100FF 02 00");
const NOTHING: [Vec<u8>; 0] = [];

fn aarq() -> Vec<u8> {
    Bench::new(PUBLIC).aarq(PLAIN)
}

fn to_all(index: i8) -> Vec<u8> {
    Bench::new(BROADCAST).seal(Sealing { kind: KeyKind::Broadcast, ..SEALED }, &set(index, &[0]))
}

fn wrapped(source: u16, destination: u16, apdu: &[u8]) -> Vec<u8> {
    [&Header::new(source, destination, apdu).unwrap().to_bytes()[..], apdu].concat()
}

#[test]
fn a_wrapper_stream_is_served_in_any_pieces() {
    let requests =
        [aarq(), get(2), set(4, &octets(300)), get(2)].map(|apdu| wrapped(PUBLIC, 1, &apdu));
    let stream = [wrapped(PUBLIC, 2, &aarq()), requests.concat()].concat();
    for size in [1, 7, 8, 9, 100, stream.len()] {
        let mut line = Line::new(Wrapper::stream(1));
        let sent: Vec<_> = stream.chunks(size).flat_map(|chunk| line.feed(chunk)).collect();
        assert_eq!(
            sent[1..],
            [&THOUSAND[..], &TOO_LONG, &THOUSAND].map(|apdu| wrapped(1, PUBLIC, apdu))
        );
        assert_eq!(line.notify(PUBLIC), [wrapped(1, PUBLIC, &EVENT)]);
    }
}

#[test]
fn a_stream_that_is_out_of_step_is_closed_with_its_association() {
    let mut line = Line::new(Wrapper::stream(1));
    line.feed(&wrapped(PUBLIC, 1, &aarq()));
    assert_eq!(line.feed(&[&[0x7E], &wrapped(PUBLIC, 1, &get(2))[..]].concat()), NOTHING);
    assert!(matches!(
        line.seen[1..],
        [
            Output::Close,
            Output::Event(Event::Released { client: PUBLIC, cause: Release::Closed, .. })
        ]
    ));
    line.port.reset();
    assert_eq!(line.feed(&wrapped(PUBLIC, 1, &get(2))), [wrapped(1, PUBLIC, &NOT_POSSIBLE)]);
}

#[test]
fn a_bad_datagram_costs_no_other_and_a_window_of_blocks_goes_out_at_once() {
    let mut line = Line::new(Wrapper::datagrams(1));
    line.host.values.insert(4, octets(400));
    line.feed(&wrapped(PUBLIC, 1, &aarq()));
    assert_eq!(line.feed(&wrapped(PUBLIC, 1, &get(2))[..15]), NOTHING);
    assert_eq!(line.feed(&wrapped(BROADCAST, Header::ALL_STATIONS, &to_all(5))), NOTHING);
    assert_eq!(line.host.calls, [("set", 5)]);
    assert_eq!(line.feed(&wrapped(PUBLIC, 1, &get(4))).len(), 1);
    assert_eq!(line.feed(&wrapped(PUBLIC, 1, &hex!("E0 83 0001 0001 00"))).len(), 3);
}

#[test]
fn prime_packets_are_answered_unless_broadcast() {
    let packet = |source: u16, destination: u16, apdu: &[u8]| {
        [&[0x90, destination as u8, source as u8], apdu].concat()
    };
    let mut line = Line::new(Llc432::new(1));
    assert_eq!(line.feed(&packet(PUBLIC, 2, &aarq())), NOTHING);
    line.feed(&packet(PUBLIC, 1, &aarq()));
    assert_eq!(line.feed(&packet(PUBLIC, 1, &get(2))), [packet(1, PUBLIC, &THOUSAND)]);
    for broadcast in [packet(PUBLIC, 1, &set(4, &[0])), packet(BROADCAST, 1, &to_all(5))] {
        assert_eq!(line.port.receive_broadcast(&broadcast), broadcast.len());
        assert_eq!(line.feed(&[]), NOTHING);
    }
    assert_eq!(line.host.calls, [("get", 2), ("set", 5)]);
    assert_eq!(line.notify(PUBLIC), [packet(1, PUBLIC, &EVENT)]);
}

#[test]
fn an_associated_client_may_broadcast_if_the_server_is_told_so() {
    let packet = |source: u16, apdu: &[u8]| [&[0x90, 1, source as u8], apdu].concat();
    let (mut line, config) = (Line::new(Llc432::new(1)), Config::new(128));
    let server = Server::new(config.with_associated_broadcasts());
    line.port = Port::new(Llc432::new(1), server, vec![0; config.buffer_len(0)]);
    for index in [4, 5] {
        let broadcast = packet(PUBLIC, &set(index, &[0]));
        assert_eq!(line.port.receive_broadcast(&broadcast), broadcast.len());
        assert_eq!(line.feed(&[]), NOTHING);
        line.feed(&packet(PUBLIC, &aarq()));
    }
    assert_eq!(line.host.calls, [("set", 5)]);
}

fn hdlc() -> Hdlc<[u8; 142]> {
    Hdlc::new(dlms_hdlc::server::Config::new(Address::MANAGEMENT_DEVICE), [0; 142])
}

fn command(client: u16, control: Control, apdu: &[u8]) -> Vec<u8> {
    let information = if apdu.is_empty() { vec![] } else { [&hex!("E6E600")[..], apdu].concat() };
    let frame = Frame::new(Address::MANAGEMENT_DEVICE, Address::client(client).unwrap(), control);
    frame.with_information(&information).transmit().unwrap().bytes().collect()
}

fn only_frame(sent: &[Vec<u8>]) -> Frame<'_> {
    assert_eq!(sent.len(), 1);
    Frame::parse(&sent[0]).unwrap()
}

#[test]
fn an_hdlc_association_ends_with_its_link() {
    let mut line = Line::new(hdlc());
    for ending in [Control::DISC, Control::SNRM] {
        line.feed(&command(PUBLIC, Control::SNRM, &[]));
        line.feed(&command(PUBLIC, Control::information(0, 0), &aarq()));
        let sent = line.feed(&command(PUBLIC, Control::information(1, 1), &get(2)));
        assert_eq!(only_frame(&sent).information()[3..], THOUSAND);
        assert_eq!(only_frame(&line.feed(&command(PUBLIC, ending, &[]))).control(), Control::UA);
        assert!(matches!(
            line.last_event(),
            Some(Event::Released { client: PUBLIC, cause: Release::Closed, .. })
        ));
    }
    assert_eq!(only_frame(&line.notify(PUBLIC)).information()[3..], EVENT);
}

#[test]
fn hdlc_refuses_an_unknown_client_and_takes_a_broadcast_without_a_link() {
    let mut line = Line::new(hdlc());
    assert_eq!(only_frame(&line.feed(&command(99, Control::SNRM, &[]))).control(), Control::DM);
    assert!(matches!(
        line.last_event(),
        Some(Event::Refused { client: 99, cause: Refusal::UnknownClient, .. })
    ));
    assert_eq!(
        line.feed(&command(BROADCAST, Control::UI.with_poll_final(false), &to_all(5))),
        NOTHING
    );
    assert_eq!(line.host.calls, [("set", 5)]);
}

#[test]
fn an_optical_port_speaks_hdlc_only_between_the_opening_and_the_end_of_the_link() {
    let identification = Identification::new("ABC", BaudRate::B9600, "M1").unwrap();
    let mut line = Line::new(Optical::new(mode_e::Server::new(identification), hdlc()));
    let (second, snrm) = (Duration::from_secs(1), command(PUBLIC, Control::SNRM, &[]));
    assert_eq!(line.feed(&snrm), NOTHING);
    line.feed(b"/?!\r\n");
    assert_eq!(line.wait(second), [b"/ABC5\\2M1\r\n"]);
    line.feed(b"\x06252\r\n");
    assert_eq!(line.wait(second), [b"\x06252\r\n"]);
    assert_eq!(line.speed, Some((BaudRate::B9600, CharacterFormat::EightNoneOne)));
    assert_eq!(only_frame(&line.feed(&snrm)).control(), Control::UA);
    line.wait(60 * second);
    assert_eq!(only_frame(&line.feed(&command(PUBLIC, Control::DISC, &[]))).control(), Control::UA);
    line.wait(2 * second);
    assert_eq!(line.speed, Some((BaudRate::B300, CharacterFormat::SevenEvenOne)));
    assert_eq!(line.feed(&snrm), NOTHING);
}

#[test]
fn a_request_in_the_middle_of_a_window_gets_its_own_answer() {
    let (meter, client) = (Address::MANAGEMENT_DEVICE, Address::PUBLIC_CLIENT);
    let config = dlms_hdlc::server::Config::new(meter);
    let mut line = Line::new(Hdlc::new(config, [0; 256]));
    line.host.values.insert(4, octets(300));
    let mut send = |control, information: &[u8]| {
        let frame = Frame::new(meter, client, control).with_information(information);
        line.feed(&frame.transmit().unwrap().bytes().collect::<Vec<_>>()).concat()
    };
    send(Control::SNRM, &[]);
    let aarq = Bench::new(PUBLIC).aarq(PLAIN.pdu_size(64));
    let requests = [aarq, get(4), hex!("E0 83 0001 0001 00").to_vec(), get(2)];
    let answers = requests.iter().zip(0..).map(|(apdu, number)| {
        let control = Control::information(number, number).with_poll_final(true);
        send(control, &[&hex!("E6E600"), &apdu[..]].concat())
    });
    let answers: Vec<_> = answers.collect();
    assert_eq!(Frame::parse(&answers[3]).unwrap().information()[3..], THOUSAND);
}

#[test]
fn a_request_in_the_middle_of_a_window_of_general_blocks_gets_its_own_response() {
    let mut line = Line::new(hdlc());
    line.host.values.insert(4, octets(400));
    line.feed(&command(PUBLIC, Control::SNRM, &[]));
    // Each block fits one frame.
    let aarq = Bench::new(PUBLIC).aarq(PLAIN.pdu_size(100));
    let mut sent = Vec::new();
    for (apdu, number) in
        [aarq, get(4), hex!("E0 83 0001 0001 00").to_vec(), get(2)].iter().zip(0..)
    {
        sent = line.feed(&command(PUBLIC, Control::information(number, number), apdu));
    }
    assert_eq!(only_frame(&sent).information()[3..], THOUSAND);
}
