//! A client and a server together.

use std::time::Duration;

use dlms_hdlc::client::{self, Error};
use dlms_hdlc::server::{self, CloseReason};
use dlms_hdlc::{Address, Frame, FrameKind, Limits};
use proptest::prelude::*;

use crate::pair::{Answer, Fault, Pair};
use crate::support::seeded;

const METER: Address = Address::MANAGEMENT_DEVICE;
const CLIENT: client::Config = client::Config::new(Address::PUBLIC_CLIENT, METER);
const SERVER: server::Config = server::Config::new(METER).with_limits(Limits::MAX);

fn connected(config: client::Config) -> Pair {
    let mut pair = Pair::new(config, SERVER);
    pair.connect().unwrap();
    pair
}

fn small(window: u8) -> client::Config {
    CLIENT.with_limits(Limits::DEFAULT.with_max_info(32, 32).with_window(window, window))
}

/// A message in which no two segments are alike, and which cannot start like an LLC header.
fn message(tag: usize, len: usize) -> Vec<u8> {
    (0..len).map(|index| ((tag * 7 + index + index / 199) % 199) as u8).collect()
}

fn answer(messages: &[&[u8]]) -> Answer {
    Answer { after: 0, messages: messages.iter().map(|message| message.to_vec()).collect() }
}

fn ask(pair: &mut Pair, request: &[u8], response: &[u8]) {
    assert_eq!(pair.exchange(request, answer(&[response])), Ok(vec![response.to_vec()]));
    assert_eq!(pair.requests.last().unwrap(), request);
}

#[test]
fn a_plain_session_takes_six_frames() {
    let mut pair = connected(CLIENT);
    ask(&mut pair, b"ping", b"pong");
    pair.disconnect().unwrap();
    assert_eq!(
        pair.trace(),
        [
            "> SNRM P/F",
            "< UA P/F",
            "> I N(S)=0 N(R)=0 P/F",
            "< I N(S)=0 N(R)=1 P/F",
            "> DISC P/F",
            "< UA P/F"
        ]
    );
    assert!(matches!(
        pair.server_events[..],
        [
            server::Event::Connected { client: Address::PUBLIC_CLIENT, .. },
            server::Event::Message { len: 4 },
            server::Event::Closed(CloseReason::Disconnected),
        ]
    ));
}

#[test]
fn each_direction_gets_the_lesser_of_its_two_limits() {
    let limits = |info: [u16; 2], window: [u8; 2]| {
        Limits::DEFAULT.with_max_info(info[0], info[1]).with_window(window[0], window[1])
    };
    let mut pair = Pair::new(
        CLIENT.with_limits(limits([512, 64], [7, 3])),
        SERVER.with_limits(limits([300, 200], [5, 2])),
    );
    pair.connect().unwrap();
    assert_eq!(pair.client.limits(), Some(limits([200, 64], [2, 3])));
    assert_eq!(pair.server.limits(), Some(limits([64, 200], [3, 2])));

    ask(&mut pair, &message(0, 500), &message(1, 200));
    let sizes =
        pair.sent[2..].iter().map(|(_, bytes)| Frame::parse(bytes).unwrap().information().len());
    assert_eq!(sizes.collect::<Vec<_>>(), [200, 200, 0, 103, 64, 64, 64, 0, 11]);
    assert_eq!(
        pair.trace()[2..],
        [
            "> I N(S)=0 N(R)=0",
            "> I N(S)=1 N(R)=0 P/F",
            "< RR N(R)=2 P/F",
            "> I N(S)=2 N(R)=0 P/F",
            "< I N(S)=0 N(R)=3",
            "< I N(S)=1 N(R)=3",
            "< I N(S)=2 N(R)=3 P/F",
            "> RR N(R)=3 P/F",
            "< I N(S)=3 N(R)=3 P/F",
        ]
    );
}

#[test]
fn every_window_and_size_carries_messages_across_the_sequence_wrap() {
    for window in 1..=7 {
        let mut pair = connected(small(window));
        for len in [1, 28, 29, 30, 61, 62, 221, 253, 254, 600] {
            ask(&mut pair, &message(len, len), &message(len + 1, len));
        }
        assert!(pair.now.as_millis() < 3000, "window {window} ran into a timeout");
    }
}

#[test]
fn messages_may_follow_each_other_in_either_direction() {
    let mut pair = connected(small(1));
    assert_eq!(pair.exchange(b"one", answer(&[])), Ok(vec![]));
    assert_eq!(pair.exchange(b"two", answer(&[])), Ok(vec![]));
    let blocks = answer(&[b"a", &message(0, 80), b"c"]);
    assert_eq!(pair.exchange(b"end", blocks.clone()), Ok(blocks.messages));
    assert_eq!(pair.requests, [b"one", b"two", b"end"]);
    assert!(pair.client.is_idle() && pair.now.as_millis() < 200);
}

#[test]
fn a_slow_answer_keeps_the_line_and_a_slower_one_is_polled_for() {
    let slow = |after| Answer { after, ..answer(&[b"late"]) };
    let mut pair = connected(CLIENT);
    assert_eq!(pair.exchange(b"a", slow(900)), Ok(slow(0).messages));
    assert_eq!(pair.sent.len(), 4);
    assert_eq!(pair.exchange(b"b", slow(20_000)), Ok(slow(0).messages));
    assert_eq!(pair.trace()[5..7], ["< RNR N(R)=2 P/F", "> RR N(R)=1 P/F"]);
    assert_eq!(pair.exchange(b"c", slow(40_000)), Err(Error::Busy));
}

#[test]
fn a_request_waits_for_a_busy_meter() {
    let mut pair = connected(CLIENT);
    assert_eq!(pair.exchange(b"a", Answer { after: 5000, messages: vec![] }), Ok(vec![]));
    ask(&mut pair, b"b", b"done");
    assert_eq!(pair.requests, [b"a", b"b"]);
}

#[test]
fn a_meter_with_no_answer_is_not_polled_for_ever() {
    let mut pair = connected(CLIENT.with_answer_timeout(Duration::from_secs(2)));
    pair.client.expect_message().unwrap();
    assert_eq!(pair.run_for(2200), Some(client::Event::Failed(Error::NoMessage)));
}

#[test]
fn a_lost_frame_is_recovered_by_polling() {
    let (request, response) = ("> I N(S)=0 N(R)=0 P/F", "< I N(S)=0 N(R)=1 P/F");
    let poll = "> RR N(R)=0 P/F";
    for (faults, trace) in [
        (vec![Fault::Drop], vec![request, poll, "< RR N(R)=0 P/F", request, response]),
        (vec![Fault::None, Fault::Drop], vec![request, response, poll, response]),
    ] {
        let mut pair = connected(CLIENT);
        pair.faults.extend(faults);
        ask(&mut pair, b"ping", b"pong");
        assert_eq!(
            (pair.requests.len(), &pair.trace()[2..]),
            (1, &trace.iter().map(|line| line.to_string()).collect::<Vec<_>>()[..])
        );
    }
}

#[test]
fn any_one_fault_is_survived_at_little_cost() {
    let session = |window, faults: Vec<Fault>| {
        let mut pair = Pair::new(small(window), SERVER);
        pair.faults.extend(faults);
        pair.connect().unwrap();
        (0..3).for_each(|tag| ask(&mut pair, &message(tag, 130), &message(tag + 9, 130)));
        pair.disconnect().unwrap();
        assert_eq!(pair.requests.len(), 3);
        pair.sent.len()
    };
    for window in [1, 2, 7] {
        let frames = session(window, vec![]);
        for at in 0..frames {
            for fault in
                [Fault::Drop, Fault::Repeat, Fault::Cut(8), Fault::Split(600), Fault::Delay(3500)]
            {
                let cost = session(window, [vec![Fault::None; at], vec![fault]].concat()) - frames;
                assert!(
                    cost <= 2 * usize::from(window) + 2,
                    "{fault:?} at {at}, window {window}: {cost}"
                );
            }
        }
    }
}

#[test]
fn an_old_frame_that_comes_again_is_never_delivered_again() {
    // Each of the last seven exchanges. The eighth back has the numbers of a new one.
    for back in 1..=14 {
        let mut pair = connected(CLIENT);
        (0..9).for_each(|tag| ask(&mut pair, &message(tag, 5), &message(tag + 50, 5)));
        pair.replay(pair.sent.len() - back);
        ask(&mut pair, b"next", b"fresh");
        assert_eq!(pair.requests.len(), 10, "{back} back");
    }
}

#[test]
fn an_old_snrm_that_comes_again_fails_the_link_at_both_ends() {
    for exchanges in 1..=9 {
        let mut pair = connected(CLIENT);
        (0..exchanges).for_each(|tag| ask(&mut pair, &message(tag, 5), b"ok"));
        pair.replay(0);
        assert_eq!(pair.exchange(b"next", answer(&[b"no"])), Err(Error::Restarted));
        assert!(pair.server_events.contains(&server::Event::Closed(CloseReason::Restarted)));
    }
}

#[test]
fn an_idle_link_closes_unless_it_is_kept_alive() {
    let mut pair = connected(CLIENT);
    assert_eq!(pair.run_for(119_000), None);
    assert_eq!(pair.server.client(), Some(Address::PUBLIC_CLIENT));
    assert_eq!(pair.run_for(2_000), None);
    assert_eq!(pair.server_events[1], server::Event::Closed(CloseReason::Inactivity));
    assert_eq!(pair.exchange(b"ping", answer(&[b"pong"])), Err(Error::Dropped));

    let mut pair = connected(CLIENT.with_keep_alive(Duration::from_secs(100)));
    assert_eq!(pair.run_for(1_000_000), None);
    ask(&mut pair, b"ping", b"pong");
}

#[test]
fn a_dead_line_gives_an_error_that_names_the_cause() {
    let absent = Address::server(1, 17).unwrap();
    let mut pair = Pair::new(client::Config::new(Address::PUBLIC_CLIENT, absent), SERVER);
    let error = pair.connect().unwrap_err();
    assert_eq!((error, pair.sent.len()), (Error::NoAnswer { server: absent }, 4));
    assert!(error.to_string().contains("address 1/17") && error.to_string().contains("baud rate"));

    let mut pair = Pair::new(CLIENT, SERVER);
    pair.faults.extend([Fault::None, Fault::Flip(50)].repeat(4));
    assert_eq!(pair.connect(), Err(Error::Garbled));

    pair.connect().unwrap();
    pair.faults.extend([Fault::Drop; 4]);
    assert_eq!(pair.exchange(b"ping", answer(&[b"pong"])), Err(Error::NoResponse));
}

#[test]
fn echoes_are_ignored_even_when_both_ends_have_the_same_address() {
    for client in [Address::PUBLIC_CLIENT, METER] {
        let session = |echo| {
            let mut pair = Pair::new(client::Config::new(client, METER), SERVER);
            pair.echo = echo;
            pair.connect().unwrap();
            for tag in 0..9 {
                ask(&mut pair, &message(tag, 300), &message(tag, 300));
                // Here each end's RR has the same bytes as the other's.
                let slow = Answer { after: 0, messages: vec![vec![1], vec![2]] };
                assert_eq!(pair.exchange(b"a", answer(&[])), Ok(vec![]));
                assert_eq!(pair.exchange(b"b", slow.clone()), Ok(slow.messages));
                pair.client.expect_message().unwrap();
                assert_eq!(pair.run_for(250), None);
                ask(&mut pair, b"c", b"d");
            }
            pair.disconnect().unwrap();
            assert!(pair.now.as_millis() < 6500, "ran into a timeout");
            pair.trace()
        };
        assert_eq!(session(true), session(false));
    }
}

fn fault() -> impl Strategy<Value = Fault> {
    prop_oneof![
        24 => Just(Fault::None),
        2 => Just(Fault::Drop),
        2 => Just(Fault::Repeat),
        1 => (0..400usize).prop_map(Fault::Flip),
        1 => (0..50usize).prop_map(Fault::Cut),
        1 => (0..700u64).prop_map(Fault::Split),
        1 => (0..8000u64).prop_map(Fault::Delay),
    ]
}

/// The size of a request, the meter's delay, and the sizes of its answers.
fn exchange() -> impl Strategy<Value = (usize, u64, Vec<usize>)> {
    let delay = prop_oneof![4 => Just(0), 1 => 0..4000u64];
    (1..400usize, delay, prop::collection::vec(1..400usize, 0..3))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn over_a_bad_line_messages_arrive_once_and_in_order_or_the_link_fails(
        windows in [1..=7u8, 1..=7u8],
        retries in prop_oneof![0..4u8, Just(200)],
        echo: bool,
        faults in prop::collection::vec(fault(), 0..400),
        exchanges in prop::collection::vec(exchange(), 1..8),
    ) {
        let limits = Limits::DEFAULT.with_max_info(32, 48).with_window(windows[0], windows[1]);
        let config = CLIENT.with_limits(limits).with_retries(retries);
        let mut pair = Pair::new(config.with_answer_timeout(Duration::from_secs(600)), SERVER);
        (pair.echo, pair.faults) = (echo, faults.into());

        let (mut tried, mut confirmed) = (Vec::new(), Vec::new());
        for (tag, (len, after, sizes)) in exchanges.into_iter().enumerate() {
            let request = message(tag, len);
            let messages: Vec<_> = sizes.iter().map(|&len| message(tag + len, len)).collect();
            let outcome = if pair.client.limits().is_some() { Ok(()) } else { pair.connect() }.and_then(|()| {
                pair.answers.clear();
                tried.push(request.clone());
                pair.exchange(&request, Answer { after, messages: messages.clone() })
            });
            match outcome {
                Ok(received) => {
                    prop_assert_eq!(received, messages);
                    confirmed.push(request);
                }
                // With retries to spare, only doubt about a repeated SNRM may end the link.
                Err(error) => prop_assert!(retries < 200 || error == Error::Restarted, "{error}"),
            }
        }

        let within = |part: &[Vec<u8>], whole: &[Vec<u8>]| {
            let mut whole = whole.iter();
            part.iter().all(|message| whole.any(|other| other == message))
        };
        prop_assert!(within(&confirmed, &pair.requests) && within(&pair.requests, &tried));

        let mut run = [0, 0];
        for (from_client, bytes) in &pair.sent {
            let (frame, side) = (Frame::parse(bytes).unwrap(), usize::from(!from_client));
            run[side] += u8::from(frame.control().kind() == FrameKind::I);
            prop_assert!(run[side] <= windows[side] && frame.information().len() <= [32, 48][side]);
            if frame.control().poll_final() {
                run[side] = 0;
            }
        }
    }
}
