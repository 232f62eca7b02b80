//! A client, given frames one by one. The fixed inputs imitate what meters are reported to send.

use dlms_core::Instant;
use dlms_hdlc::client::{Client, Config, Error, Event};
use dlms_hdlc::server::{self, Server};
use dlms_hdlc::{Address, Control, Frame, Limits, Loss, SendError, scan};
use hex_literal::hex;
use proptest::prelude::*;

use crate::support::wire;

const CLIENT: Address = Address::PUBLIC_CLIENT;

fn meter() -> Address {
    Address::server(1, 44).unwrap()
}

fn config() -> Config {
    Config::new(CLIENT, meter())
}

fn response(control: Control) -> Frame<'static> {
    Frame::new(CLIENT, meter(), control)
}

fn data(send: u8, receive: u8, information: &[u8]) -> Frame<'_> {
    response(Control::information(send, receive)).with_information(information)
}

struct HeadEnd {
    client: Client,
    inbox: [u8; 512],
    now: Instant,
}

impl HeadEnd {
    fn opening(config: Config) -> Self {
        let mut this = Self { client: Client::new(config), inbox: [0; 512], now: Instant::ZERO };
        this.client.connect();
        assert_eq!(this.commands(), ["SNRM P/F"]);
        this
    }

    /// A client that has sent its first request.
    fn asking(config: Config) -> Self {
        let mut this = Self::opening(config);
        assert_eq!(this.give(response(Control::UA)), [Event::Connected(Limits::DEFAULT)]);
        this.client.request(3).unwrap();
        assert_eq!(this.commands(), ["I N(S)=0 N(R)=0 P/F"]);
        this
    }

    fn read(&mut self, bytes: &[u8]) -> Vec<Event> {
        let mut events = Vec::new();
        for found in scan(bytes) {
            match found {
                Ok(found) => self.client.receive(self.now, &found.frame(), &mut self.inbox),
                Err(damage) => self.client.receive_damage(&damage),
            }
            events.extend(std::iter::from_fn(|| self.client.poll_event()));
        }
        events
    }

    fn give(&mut self, frame: Frame<'_>) -> Vec<Event> {
        self.read(&wire(frame))
    }

    fn commands(&mut self) -> Vec<String> {
        let next = || {
            let bytes: Vec<_> = self.client.poll_transmit(self.now, b"get")?.bytes().collect();
            Some(Frame::parse(&bytes).unwrap().control().to_string())
        };
        std::iter::from_fn(next).collect()
    }

    fn time_out(&mut self) -> Vec<String> {
        self.now = self.client.deadline().unwrap();
        self.client.handle_timeout(self.now);
        self.commands()
    }
}

#[test]
fn the_echo_of_the_snrm_is_skipped_and_the_ua_taken() {
    let bytes = hex!(
        "7EA008025921931F977E 7EA01F2102597352CA8180120501F00601F0070400000001080400000001F9CB7E"
    );
    let mut client = Client::new(config());
    client.connect();
    assert!(
        client.poll_transmit(Instant::ZERO, &[]).unwrap().bytes().eq(bytes[..10].iter().copied())
    );
    let limits = Limits::DEFAULT.with_max_info(128, 240);
    assert_eq!(HeadEnd::opening(config()).read(&bytes), [Event::Connected(limits)]);
}

#[test]
fn a_ua_without_parameters_brings_the_defaults_whatever_was_proposed() {
    let mut end = HeadEnd::opening(config().with_limits(Limits::MAX));
    assert_eq!(end.read(&hex!("7EA00821025973CE4E7E")), [Event::Connected(Limits::DEFAULT)]);
}

#[test]
fn a_link_that_does_not_open_says_why() {
    for (frame, error) in [
        (response(Control::DM), Error::Refused),
        (response(Control::FRMR), Error::Rejected(None)),
        (response(Control::UA).with_information(&hex!("818003 060100")), Error::Parameters),
    ] {
        let mut end = HeadEnd::opening(config());
        assert_eq!(end.give(frame), [Event::Failed(error)]);
        assert_eq!(end.client.request(1), Err(SendError::NotConnected));
    }
}

#[test]
fn a_frame_reject_fails_the_link_at_once() {
    let events = HeadEnd::asking(config()).read(&hex!("7EA00D21025997B0C91000016B5B7E"));
    let [Event::Failed(error @ Error::Rejected(Some(_)))] = events[..] else {
        panic!("{events:?}")
    };
    assert!(error.to_string().ends_with("the command is undefined or not implemented"));
}

#[test]
fn the_llc_header_may_come_twice_or_not_at_all() {
    let mut end = HeadEnd::asking(config());
    assert_eq!(
        end.give(data(0, 1, b"\xE6\xE7\x00\xE6\xE7\x00ab")),
        [Event::Sent, Event::Message { len: 2 }]
    );
    end.client.expect_message().unwrap();
    assert_eq!(end.commands(), ["RR N(R)=1 P/F"]);
    assert_eq!(end.give(data(1, 1, b"c").with_segmented(true)), []);
    assert_eq!(end.give(data(2, 1, b"\xE6\xE7\x00")), [Event::Message { len: 4 }]);
    assert_eq!(&end.inbox[..4], b"c\xE6\xE7\x00");
}

#[test]
fn a_push_may_come_between_the_segments_of_a_response() {
    let mut end = HeadEnd::asking(config());
    assert_eq!(end.give(data(0, 1, b"\xE6\xE7\x00first ").with_segmented(true)), [Event::Sent]);
    let server = Server::new(server::Config::new(meter()));
    let apdu: Vec<u8> = (0..300u32).map(|index| (index % 199) as u8).collect();
    let push: Vec<Vec<u8>> =
        server.push(CLIENT, &apdu).map(|frame| frame.bytes().collect()).collect();
    assert!(
        matches!(&end.read(&push.concat())[..], [Event::Push { range, .. }] if *range == (6..306))
    );
    assert_eq!(end.inbox[6..306], apdu);

    assert_eq!(
        end.read(&[&push[0], &push[1][..40], &push[2]].concat()),
        [Event::PushLost(Loss::MissingSegment)]
    );
    assert_eq!(end.read(&push[0]), []);
    let events = end.give(data(1, 1, b"second"));
    assert_eq!(events, [Event::PushLost(Loss::MissingEnd), Event::Message { len: 12 }]);
    assert_eq!(end.read(&push[1..].concat()), []);
    assert_eq!(&end.inbox[..12], b"first second");
}

#[test]
fn a_meter_that_skips_a_lost_segment_is_not_followed_round_the_numbers() {
    let mut end = HeadEnd::asking(config().with_retries(100));
    end.give(data(0, 1, b"start").with_segmented(true));
    end.commands();
    let mut events = Vec::new();
    for number in 2..=9 {
        if end.client.deadline().is_some() {
            end.time_out();
        }
        events.extend(end.give(data(number, 1, b"more").with_segmented(number < 9)));
    }
    assert_eq!(events, [Event::Failed(Error::Sequence)]);
}

#[test]
fn a_first_request_is_not_sent_again_if_the_meter_may_have_restarted_since() {
    let mut end = HeadEnd::asking(config());
    assert_eq!(end.give(response(Control::UA)), []);
    assert_eq!(end.time_out(), ["RR N(R)=0 P/F"]);
    assert_eq!(end.give(response(Control::receive_ready(0))), [Event::Failed(Error::Restarted)]);
}

#[test]
fn a_reply_to_the_old_link_is_not_delivered_on_the_new_one() {
    let mut end = HeadEnd::asking(config());
    end.client.connect();
    assert_eq!(end.commands(), ["SNRM P/F"]);
    assert_eq!(end.give(data(0, 1, b"old")), []);
    assert_eq!(end.give(response(Control::UA)), [Event::Connected(Limits::DEFAULT)]);
    assert_eq!(end.give(data(0, 1, b"old")), []);
}

#[test]
fn rej_asks_for_the_frame_again() {
    let mut end = HeadEnd::asking(config().with_retries(1));
    assert_eq!(end.give(response(0x19.into())), []);
    assert_eq!(end.commands(), ["I N(S)=0 N(R)=0 P/F"]);
    let mut end = HeadEnd::asking(config().with_retries(0));
    assert_eq!(end.give(response(0x19.into())), [Event::Failed(Error::TooManyRetries)]);
}

#[test]
fn a_message_is_bounded_by_the_inbox_and_the_limit() {
    for (limit, len) in [(10, 11), (1000, 513)] {
        let mut end = HeadEnd::asking(config().with_max_message_len(limit));
        let events = end.give(data(0, 1, &vec![1; len]).with_segmented(true));
        assert_eq!(events, [Event::Sent, Event::Failed(Error::TooLong)]);
    }
}

#[test]
fn endless_empty_segments_run_into_the_answer_timeout() {
    let mut end = HeadEnd::asking(config());
    let mut events = Vec::new();
    for second in 0..40 {
        end.now = Instant::from_millis(u64::from(second) * 1000);
        events.extend(end.give(data(second, 1, &[]).with_segmented(true)));
        end.commands();
    }
    assert_eq!(events, [Event::Sent, Event::Failed(Error::TooManyRetries)]);
}

#[test]
fn the_timeout_allows_for_a_slow_line() {
    // A 10-byte SNRM and a 142-byte answer, at 30 bytes a second, and the 3 s timeout.
    let end = HeadEnd::opening(config().with_baud_rate(300));
    assert_eq!(end.client.deadline(), Some(Instant::from_millis(333 + 4733 + 3000)));
}

#[test]
fn a_short_outbox_closes_the_link() {
    let mut end = HeadEnd::asking(config());
    end.give(data(0, 1, b"ok"));
    assert_eq!(end.client.send(0), Err(SendError::Empty));
    end.client.send(4).unwrap();
    assert_eq!(end.commands(), ["DISC P/F"]);
    assert_eq!(end.client.poll_event(), Some(Event::Failed(Error::OutboxTooShort)));
}

#[test]
fn a_broadcast_is_one_ui_frame_without_a_poll() {
    let client = Client::new(config());
    let bytes: Vec<_> =
        client.unconfirmed(Address::ALL_STATIONS, b"set").unwrap().bytes().collect();
    assert_eq!((&bytes[3..6], &bytes[8..14]), (&hex!("FF 21 03")[..], &b"\xE6\xE6\x00set"[..]));
    assert_eq!(client.unconfirmed(Address::ALL_STATIONS, &[0; 2028]), Err(SendError::TooLong));
}

#[test]
fn links_to_several_meters_share_one_line() {
    let addresses = [17, 18, 4660].map(|physical| Address::four_bytes(1, physical).unwrap());
    let mut meters = addresses.map(|address| Server::new(server::Config::new(address)));
    let mut links = addresses.map(|address| (Client::new(Config::new(CLIENT, address)), [0; 300]));
    links.iter_mut().for_each(|(client, _)| client.connect());
    let (now, mut answered) = (Instant::ZERO, 0);
    for turn in (0..3).cycle().take(12) {
        assert!(links.iter().all(|(client, _)| !client.holds_line()));
        let mut line: Vec<u8> = links[turn].0.poll_transmit(now, b"get").unwrap().bytes().collect();
        assert!(links[turn].0.holds_line());
        let command = line.clone();
        for (index, meter) in meters.iter_mut().enumerate() {
            meter.receive(now, &Frame::parse(&command).unwrap(), &mut [0; 8]);
            while let Some(event) = meter.poll_event() {
                if let server::Event::Message { .. } = event {
                    meter.send(300).unwrap();
                }
            }
            if let Some(frame) = meter.poll_transmit(&[index as u8; 300]) {
                line.extend(frame.bytes());
            }
        }
        for (index, (client, inbox)) in links.iter_mut().enumerate() {
            scan(&line).for_each(|found| client.receive(now, &found.unwrap().frame(), inbox));
            while let Some(event) = client.poll_event() {
                match event {
                    Event::Connected(_) => client.request(3).unwrap(),
                    Event::Message { len } => {
                        answered += usize::from(inbox[..len] == [index as u8; 300])
                    }
                    event => assert_eq!(event, Event::Sent),
                }
            }
        }
    }
    assert_eq!(answered, 3);
}

proptest! {
    #![proptest_config(crate::support::seeded(256))]

    #[test]
    fn whatever_a_meter_sends_a_request_comes_to_an_end(
        frames in prop::collection::vec((any::<u8>(), 0..4usize, any::<bool>()), 0..40),
    ) {
        let mut end = HeadEnd::asking(config());
        for (control, len, segmented) in frames {
            end.give(response(control.into()).with_information(&b"abc"[..len]).with_segmented(segmented));
            end.commands();
        }
        for _ in 0..5 {
            if end.client.deadline().is_some() {
                end.time_out();
            }
        }
        prop_assert!(end.client.is_idle() || end.client.limits().is_none());
    }
}
