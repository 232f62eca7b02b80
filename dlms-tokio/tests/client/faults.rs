//! Wrong credentials, silence, and futures that are dropped.

use std::time::Duration;

use dlms_core::apdu::Attribute;
use dlms_security::ReplayGuard;
use dlms_tokio::{Client, ErrorKind, Key, Link, Secret, Settings};
use tokio::time::{Instant, timeout};

use crate::meter::*;

const SECOND: Duration = Duration::from_secs(1);

#[tokio::test(start_paused = true)]
async fn a_wrong_password_key_address_or_counter_is_named() {
    let wrong = || Key::new([0; 16]);
    let cases = [
        (low().with_password(Secret::new(b"guess").unwrap()), "password is probably wrong", true),
        (secure().with_keys(wrong(), AUTHENTICATION_KEY), "key is probably wrong", true),
        (secure().with_keys(KEY, wrong()), "key is probably wrong", true),
        (secure().with_keys(KEY, wrong()).with_client(7).with_protection(None), "key", true),
        (Settings::new(5), "keys", false),
        (Settings::new(9), "client address", false),
        (Settings::public().with_server("2".parse().unwrap()), "address", false),
        (secure(), "invocation counter is 3000000001 and ours is", false),
        (secure().with_counter_object(COUNTER), "invocation counter is 3000000000", false),
    ];
    for (settings, cause, credentials) in cases {
        for link in [wrapper, hdlc] {
            let server = server();
            server.with_host(|meter, _| meter.guard = ReplayGuard::after(3_000_000_000));
            let error = Client::open(&link(&server), &settings).await.unwrap_err();
            assert!(error.to_string().contains(cause), "{settings:?}: {error}");
            assert_eq!(error.is_credentials(), credentials, "{error}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_silent_meter_costs_one_timeout() {
    for link in [Link::wrapper, Link::hdlc] {
        let ((near, _far), start) = (tokio::io::duplex(1024), Instant::now());
        let settings = Settings::public().with_timeout(8 * SECOND);
        assert!(Client::open(&link(near), &settings).await.unwrap_err().is_transient());
        assert_eq!(start.elapsed().as_secs(), 8);
    }
}

/// A link on which the first response to a request takes this many seconds.
fn slow_once(
    server: &dlms_tokio::server::Server<Meter>,
    seconds: u64,
    apdu: Option<&'static [u8]>,
) -> Link {
    let mut count = 0;
    tampered(server, move |original| {
        count += 1;
        if let Some(apdu) = apdu.filter(|_| count == 2) {
            *original = apdu.to_vec();
        }
        Some(if count == 2 { seconds } else { 0 })
    })
}

#[tokio::test(start_paused = true)]
async fn a_dropped_future_leaves_no_reply_for_the_next_request() {
    // An exception has no invoke id to tell it by.
    for reply in [None, Some(&[0xD8, 1, 3][..])] {
        let mut client = Client::open(&slow_once(&server(), 5, reply), &low()).await.unwrap();
        timeout(SECOND, client.get_value(Attribute::new(3, ENERGY, 2))).await.unwrap_err();
        assert_eq!(client.get(NOTE).await.unwrap(), b"note");
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_that_times_out_is_not_sent_again_and_its_reply_is_not_reused() {
    let server = server();
    let mut client = Client::open(&slow_once(&server, 15, None), &low()).await.unwrap();
    let error = client.set(NOTE, &vec![1]).await.unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Timeout { .. }), "{error}");
    assert!(
        client.set_value(Attribute::new(1, ENERGY, 9), 0u8).await.unwrap_err().refusal().is_some()
    );
    assert_eq!(server.with_host(|meter, _| meter.changes), 1);
}

#[tokio::test(start_paused = true)]
async fn a_future_may_be_dropped_at_any_point() {
    let long = vec![9; 400];
    for link in [wrapper, hdlc] {
        for settings in [secure(), low().with_general_block_transfer(3)] {
            let server = server();
            let mut client = Client::open(&link(&server), &settings).await.unwrap();
            for polls in 1..30 {
                let before = server.with_host(|meter, _| meter.changes);
                tokio::select! {
                    biased;
                    () = async { for _ in 0..polls { tokio::task::yield_now().await } } => {}
                    echo = client.action(ECHO, &long) => assert_eq!(echo.unwrap(), long),
                }
                assert_eq!(client.get(NOTE).await.unwrap(), b"note");
                assert!(server.with_host(|meter, _| meter.changes) <= before + 1);
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_message_left_half_written_closes_the_link() {
    let ((near, _far), settings) = (tokio::io::duplex(10), Settings::public().pre_established());
    let mut client = Client::open(&Link::wrapper(near), &settings).await.unwrap();
    timeout(SECOND, client.get(NOTE)).await.unwrap_err();
    assert!(matches!(client.get(NOTE).await.unwrap_err().kind(), ErrorKind::Closed));
}

#[tokio::test(start_paused = true)]
async fn size_and_time_of_a_response_are_limited() {
    let server = server();
    server.with_host(|meter, _| meter.values.insert(NOTE.into(), encoded(&[0u8; 5000][..])));
    let cases = [
        (low().with_max_response_len(1000), "limit of 1000 bytes"),
        (low().with_request_timeout(20 * SECOND), "within 20s"),
    ];
    for (settings, cause) in cases {
        let mut client = Client::open(&tampered(&server, |_| Some(1)), &settings).await.unwrap();
        let error = client.get(NOTE).await.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        client.register(ENERGY).await.unwrap();
    }
}
