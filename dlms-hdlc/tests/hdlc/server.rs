//! A server, given frames one by one.

use std::time::Duration;

use dlms_core::Instant;
use dlms_hdlc::server::{CloseReason, Config, Event, Server};
use dlms_hdlc::{Address, Control, Frame, FrameReject, Limits, RejectReason, SendError};
use hex_literal::hex;
use proptest::prelude::*;

const CLIENT: Address = Address::PUBLIC_CLIENT;
const NOTHING: [&str; 0] = [];

fn address(text: &str) -> Address {
    text.parse().unwrap()
}

fn config() -> Config {
    Config::new(address("1/44:4"))
}

fn command(control: Control) -> Frame<'static> {
    Frame::new(address("1/44"), CLIENT, control)
}

fn request(send: u8, receive: u8) -> Frame<'static> {
    command(Control::information(send, receive)).with_information(b"\xE6\xE6\x00get")
}

struct Meter {
    server: Server,
    inbox: [u8; 8],
    events: Vec<Event>,
}

impl Meter {
    fn new(config: Config) -> Self {
        Self { server: Server::new(config), inbox: [0; 8], events: Vec::new() }
    }

    fn connected() -> Self {
        let mut meter = Self::new(config());
        assert_eq!(meter.ask(command(Control::SNRM)), ["UA P/F"]);
        meter
    }

    fn give(&mut self, frame: Frame<'_>) {
        self.server.receive(Instant::ZERO, &frame, &mut self.inbox);
        self.events = std::iter::from_fn(|| self.server.poll_event()).collect();
    }

    fn frames(&mut self) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| Some(self.server.poll_transmit(&[7; 300])?.bytes().collect()))
            .collect()
    }

    fn replies(&mut self) -> Vec<String> {
        self.frames()
            .iter()
            .map(|bytes| Frame::parse(bytes).unwrap().control().to_string())
            .collect()
    }

    fn ask(&mut self, frame: Frame<'_>) -> Vec<String> {
        self.give(frame);
        self.replies()
    }
}

#[test]
fn the_ua_has_the_bytes_that_a_meter_sends() {
    let mut meter = Meter::new(config().with_limits(Limits::DEFAULT.with_max_info(240, 240)));
    meter.give(command(Control::SNRM).with_information(&hex!("818008 05020400 06020400")));
    let ua = hex!("7EA01F2102597352CA8180120501F00601F0070400000001080400000001F9CB7E");
    assert_eq!(meter.frames(), [ua]);
}

#[test]
fn it_replies_in_the_form_of_its_address_and_ignores_others() {
    for (text, one_byte, answers) in [
        ("1", true, true),
        ("1/44", false, true),
        ("1/44:4", false, true),
        ("1", false, false),
        ("2", true, false),
        ("1/45", true, false),
        ("2/44", true, false),
        ("all", true, false),
        ("1/all", true, false),
        ("all/44", true, false),
    ] {
        let mut meter = Meter::new(config().with_one_byte_address(one_byte));
        meter.give(Frame::new(address(text), CLIENT, Control::SNRM));
        let from: Vec<_> =
            meter.frames().iter().map(|bytes| Frame::parse(bytes).unwrap().source()).collect();
        assert_eq!(from, Vec::from_iter(answers.then(|| address(text))), "{text}");
    }
    for client in ["0", "all", "16/1"] {
        let snrm = Frame::new(address("1"), address(client), Control::SNRM);
        assert_eq!(Meter::new(config()).ask(snrm), NOTHING);
    }
}

#[test]
fn without_a_link_commands_get_dm() {
    let mut meter = Meter::new(config());
    for frame in [
        request(0, 0),
        command(Control::receive_ready(0)),
        command(Control::DISC),
        command(Control::SNRM).with_information(&hex!("818003 060100")),
        command(Control::SNRM).with_information(&hex!("00")),
    ] {
        assert_eq!(meter.ask(frame), ["DM P/F"]);
        assert_eq!(meter.events, []);
    }
    assert_eq!(meter.server.send(1), Err(SendError::NotConnected));
}

#[test]
fn a_second_client_is_refused_and_the_first_goes_on() {
    let mut meter = Meter::connected();
    for control in [Control::SNRM, Control::DISC, Control::information(0, 0)] {
        meter.give(Frame::new(address("1/44"), address("1"), control));
        let dm = crate::support::wire(Frame::new(address("1"), address("1/44"), Control::DM));
        assert_eq!((meter.frames(), &meter.events[..]), (vec![dm], &[][..]));
    }
    meter.give(request(0, 0));
    assert_eq!(meter.events, [Event::Message { len: 3 }]);
}

#[test]
fn the_caller_can_refuse_a_client() {
    let mut meter = Meter::new(config());
    meter.give(command(Control::SNRM));
    meter.server.close();
    assert_eq!(meter.replies(), ["DM P/F"]);
}

#[test]
fn a_repeated_snrm_restarts_only_a_link_that_was_used() {
    let mut meter = Meter::connected();
    assert_eq!(meter.ask(command(Control::SNRM)), ["UA P/F"]);
    assert_eq!(meter.events, []);
    meter.give(request(0, 0));
    assert_eq!(meter.ask(command(Control::SNRM)), ["UA P/F"]);
    assert!(matches!(
        meter.events[..],
        [Event::Closed(CloseReason::Restarted), Event::Connected { client: CLIENT, .. }]
    ));
}

#[test]
fn a_bad_frame_is_rejected_until_the_client_starts_again() {
    let long = [&hex!("E6E600")[..], &[0; 126]].concat();
    for (frame, reason) in [
        (command(0x19.into()), RejectReason::UnknownControl),
        (
            command(Control::receive_ready(0)).with_information(b"x"),
            RejectReason::InformationNotPermitted,
        ),
        (request(0, 0).with_information(&long), RejectReason::InformationTooLong),
        (request(0, 1), RejectReason::InvalidReceiveSequence),
        // These two go on from a link that the server no longer has.
        (request(0, 0).with_information(b"tail"), RejectReason::Unspecified),
        (request(7, 0), RejectReason::Unspecified),
    ] {
        let mut meter = Meter::connected();
        meter.give(frame);
        assert_eq!(meter.events, [Event::Closed(CloseReason::Rejected(reason))]);
        let frames = meter.frames();
        let reject = FrameReject::parse(Frame::parse(&frames[0]).unwrap().information()).unwrap();
        assert_eq!((reject.rejected(), reject.reason()), (frame.control(), reason));
        assert_eq!(meter.ask(request(0, 0)), ["FRMR P/F"]);
        assert_eq!(meter.ask(command(Control::SNRM)), ["UA P/F"]);
        assert!(matches!(meter.events[..], [Event::Connected { client: CLIENT, .. }]));
    }
}

#[test]
fn a_request_sent_again_gets_the_same_answer_and_is_not_delivered_again() {
    let mut meter = Meter::connected();
    meter.give(request(0, 0));
    meter.server.send(5).unwrap();
    assert_eq!(meter.server.send(5), Err(SendError::Busy));
    let first = meter.frames();
    meter.give(request(0, 0));
    assert_eq!((meter.frames(), &meter.events[..]), (first, &[][..]));
}

#[test]
fn a_request_is_held_until_the_last_answer_is_acknowledged() {
    let mut meter = Meter::connected();
    meter.give(request(0, 0));
    meter.server.send(5).unwrap();
    meter.frames();
    assert_eq!(meter.ask(request(1, 0).with_information(b"no LLC")), ["I N(S)=0 N(R)=2 P/F"]);
    assert_eq!(meter.ask(request(2, 0)), ["I N(S)=0 N(R)=2 P/F"]);
    assert_eq!(meter.events, []);
    meter.give(command(Control::receive_ready(1)));
    assert_eq!(meter.events, [Event::Sent, Event::Message { len: 6 }]);
    assert_eq!(&meter.inbox[..6], b"no LLC");
}

#[test]
fn a_busy_client_gets_no_data() {
    let mut meter = Meter::connected();
    meter.server.send(5).unwrap();
    assert_eq!(meter.ask(command(Control::receive_not_ready(0))), ["RR N(R)=0 P/F"]);
    assert_eq!(meter.ask(command(Control::receive_ready(0))), ["I N(S)=0 N(R)=0 P/F"]);
}

#[test]
fn a_request_that_overflows_the_inbox_is_dropped_whole() {
    let mut meter = Meter::connected();
    meter.give(request(0, 0).with_segmented(true));
    meter.give(request(1, 0).with_information(b"too long").with_segmented(true));
    meter.give(request(2, 0).with_information(b"!"));
    assert_eq!(meter.events, [Event::TooLong]);
    meter.give(request(3, 0).with_information(b"\xE6\xE6\x00\xE6\xE6\x00just fit"));
    assert_eq!((&meter.events[..], &meter.inbox), (&[Event::Message { len: 8 }][..], b"just fit"));
}

#[test]
fn a_late_answer_waits_for_a_poll_once_the_client_has_turned_away() {
    let mut meter = Meter::connected();
    assert_eq!(meter.ask(request(0, 0)), NOTHING);
    assert_eq!(meter.server.deadline(), Some(Instant::from_millis(1000)));
    meter.give(Frame::new(address("1/45"), CLIENT, Control::SNRM));
    meter.server.send(5).unwrap();
    assert_eq!(meter.replies(), NOTHING);
    assert_eq!(meter.ask(command(Control::receive_ready(0))), ["I N(S)=0 N(R)=1 P/F"]);
}

#[test]
fn ui_frames_are_delivered_and_never_answered() {
    let ui = |to| {
        Frame::new(address(to), address("6"), Control::UI).with_information(b"\xE6\xE6\x00set")
    };
    let mut meter = Meter::new(config().with_one_byte_address(false));
    for (to, broadcast) in [("all", true), ("1/all", true), ("all/all:2", true), ("1/44", false)] {
        assert_eq!(meter.ask(ui(to)), NOTHING);
        let [Event::Unconfirmed { client, broadcast: to_all, len, .. }] = meter.events[..] else {
            panic!("{:?}", meter.events);
        };
        assert_eq!((client, to_all, len), (address("6"), broadcast, 3));
    }
    for frame in [ui("2/all"), ui("all").with_segmented(true), ui("all").with_information(b"tail")]
    {
        meter.give(frame);
        assert_eq!(meter.events, []);
    }

    let mut meter = Meter::connected();
    meter.give(request(0, 0).with_segmented(true));
    meter.give(ui("all"));
    meter.give(request(1, 0).with_information(b"!"));
    assert_eq!(&meter.inbox[..4], b"get!");
}

#[test]
fn a_message_is_not_overwritten_before_its_event_is_taken() {
    let mut meter = Meter::connected();
    meter.server.receive(Instant::ZERO, &request(0, 0), &mut meter.inbox);
    meter.give(request(1, 0).with_information(b"other"));
    assert_eq!(
        (&meter.events[..], &meter.inbox[..3]),
        (&[Event::Message { len: 3 }][..], &b"get"[..])
    );
}

#[test]
fn a_short_outbox_closes_the_link() {
    let mut meter = Meter::connected();
    meter.give(request(0, 0));
    meter.server.send(301).unwrap();
    assert_eq!(meter.replies(), ["DM P/F"]);
    assert_eq!(meter.server.poll_event(), Some(Event::Closed(CloseReason::OutboxTooShort)));
}

#[test]
fn a_zero_inactivity_timeout_means_none() {
    let mut meter = Meter::connected();
    meter.server.set_config(config().with_inactivity_timeout(Duration::ZERO));
    assert_eq!(meter.server.deadline(), None);
}

proptest! {
    #![proptest_config(crate::support::seeded(256))]

    #[test]
    fn whatever_it_is_sent_a_server_speaks_only_when_polled(
        steps in prop::collection::vec(
            (prop_oneof![any::<u8>(), Just(0x93), Just(0x10), Just(0x31)], 0..7usize, any::<bool>(), 0..300usize),
            0..60,
        ),
    ) {
        let mut meter = Meter::connected();
        for (control, len, segmented, answer) in steps {
            let frame = command(control.into()).with_information(&request(0, 0).information()[..len]);
            meter.give(frame.with_segmented(segmented));
            if matches!(meter.events.last(), Some(Event::Message { .. } | Event::TooLong)) {
                prop_assert_eq!(meter.server.send(answer + 1), Ok(()));
            }
            let may_answer = frame.control().poll_final() || matches!(control, 0x83 | 0x43);
            let replies = meter.replies();
            prop_assert!(replies.len() <= may_answer.into() && replies.iter().all(|r| r.ends_with("P/F")));
        }
    }
}
