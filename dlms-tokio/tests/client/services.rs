//! Every kind of association, and what the client offers on top of GET, SET and ACTION.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use dlms_association::client::Config;
use dlms_core::apdu::{Attribute, Conformance, DataAccessResult, EventNotification, Mechanism};
use dlms_core::time::{DateTime, EuropeanZone, Moment};
use dlms_core::{Data, Obis, Value};
use dlms_cosem_objects::{TypedAttribute, clock};
use dlms_tokio::{Client, Form, Request, Response, Secret, Settings};
use hex_literal::hex;

use crate::meter::*;

/// The settings, and the lines that their trace gives.
fn traced(settings: Settings) -> (Settings, Arc<Mutex<Vec<String>>>) {
    let lines = Arc::<Mutex<Vec<_>>>::default();
    let sink = lines.clone();
    (settings.with_trace(move |trace| sink.lock().unwrap().push(trace.to_string())), lines)
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_association_reads_writes_and_calls() {
    let simple = Conformance::GET | Conformance::SET | Conformance::ACTION;
    let password = Secret::new(PASSWORD).unwrap();
    let kinds = [
        Settings::public(),
        low(),
        secure(),
        Settings::new(5).with_keys(KEY, AUTHENTICATION_KEY),
        secure().with_form(Form::General),
        secure().with_dedicated_key(),
        secure().with_dedicated_key().with_form(Form::General),
        secure().with_client(7).with_protection(None),
        secure().with_client(4).with_password(password).with_mechanism(Mechanism::HIGH_SHA256),
        low().with_conformance(simple).with_general_block_transfer(3),
        secure().with_conformance(simple).with_general_block_transfer(63),
        (secure().with_client(6).pre_established().with_max_pdu_size(128))
            .with_system_title(CLIENT)
            .with_server_title(METER),
    ];
    for settings in kinds {
        for link in [wrapper, hdlc] {
            let server = server();
            println!("{settings:?}");
            let client = Client::open(&link(&server), &settings).await.unwrap();
            // Spawning shows that the futures are `Send`.
            tokio::spawn(exercise(client)).await.unwrap();
            assert_eq!(server.with_host(|meter, _| meter.changes), 2);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn many_attributes_go_in_lists_that_fit_or_else_singly() {
    let attributes: Vec<_> =
        (0..30).map(|n| Attribute::new(1, Obis::new(0, 0, 96, 2, n, 255), 2)).collect();
    let server = server();
    server.with_host(|meter, _| {
        meter.values.extend((1..30u8).map(|n| (attributes[usize::from(n)], encoded(n))))
    });
    let singly = Config::CONFORMANCE - Conformance::MULTIPLE_REFERENCES;
    for (conformance, request, count) in [(Config::CONFORMANCE, "C003", 3), (singly, "C001", 30)] {
        let (settings, lines) = traced(Settings::public().with_conformance(conformance));
        let mut client = Client::open(&wrapper(&server), &settings).await.unwrap();
        let values = client.get_many(&attributes).await.unwrap();
        assert_eq!(values[0], Err(DataAccessResult::OBJECT_UNDEFINED));
        assert!(values[1..].iter().cloned().eq((1..30).map(|n| Ok(Value::U8(n)))));
        let start = format!("> apdu {request}");
        assert_eq!(
            lines.lock().unwrap().iter().filter(|line| line.starts_with(&start)).count(),
            count
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_list_that_the_meter_refuses_is_read_singly() {
    let link = tampered(&server(), |apdu| {
        if apdu.starts_with(&[0xC4, 3]) {
            *apdu = vec![0xD8, 1, 2];
        }
        Some(0)
    });
    let mut client = Client::open(&link, &Settings::public()).await.unwrap();
    assert_eq!(client.register(ENERGY).await.unwrap().to_string(), "7314.4 Wh");
}

#[tokio::test(start_paused = true)]
async fn lists_of_writes_and_calls_go_in_blocks() {
    let mut client = Client::open(&wrapper(&server()), &secure()).await.unwrap();
    let long = encoded(&[5u8; 200][..]);
    let values = [Data::parse(&long).unwrap(); 2];
    let targets = [NOTE.into(), Attribute::new(1, ENERGY, 9).into()];
    let response = client.request(Request::SetList(&targets, &values)).await.unwrap();
    let Some(Response::SetList(results)) = response else { panic!() };
    assert!(results.iter().eq([DataAccessResult::SUCCESS, DataAccessResult::READ_WRITE_DENIED]));
    let response = client.request(Request::ActionList(&[ECHO.into(); 2], &values)).await.unwrap();
    let Some(Response::ActionList(outcomes)) = response else { panic!() };
    assert!(
        outcomes.iter().map(|outcome| outcome.returned).eq(values.map(|value| Some(Ok(value))))
    );
}

#[tokio::test(start_paused = true)]
async fn errors_carry_the_object_and_leave_the_association_open() {
    let mut client = Client::open(&wrapper(&server()), &Settings::public()).await.unwrap();
    let missing = Obis::new(1, 0, 2, 8, 0, 255);
    let error = client.register(missing).await.unwrap_err();
    assert_eq!(
        (error.obis(), error.refusal()),
        (Some(missing), Some(DataAccessResult::OBJECT_UNDEFINED))
    );
    let error = client.get(NOTE.cast::<u32>()).await.unwrap_err().to_string();
    assert!(error.starts_with("reading 0.0.96.1.0.255:2 (class 1): expected"), "{error}");
    let error = client.action_value(ECHO.into(), None).await.unwrap_err();
    assert_eq!(
        (error.obis(), error.refusal()),
        (Some(ENERGY), Some(DataAccessResult::TYPE_UNMATCHED))
    );
    assert_eq!(client.get(NOTE).await.unwrap(), b"note");
}

#[tokio::test(start_paused = true)]
async fn the_clock_is_in_the_meter_s_legal_time() {
    let (server, time) = (server(), clock::time(clock::LOGICAL_NAME).into());
    server.with_host(|meter, _| meter.values.insert(time, encoded(DateTime::ANY)));
    let settings = Settings::public().with_zone(EuropeanZone::WESTERN);
    let mut client = Client::open(&wrapper(&server), &settings).await.unwrap();
    assert!(client.clock().await.unwrap_err().to_string().contains("wildcards"));
    client.set_clock(Moment::from_unix_seconds(1_782_907_200, 0).unwrap()).await.unwrap();
    let stored = server.with_host(|meter, _| meter.values[&time].clone());
    assert_eq!(
        (&stored[2..10], &stored[11..]),
        (&hex!("07EA070103 0D0000")[..], &hex!("FFC4 80")[..])
    );
    assert_eq!(client.clock().await.unwrap().to_string(), "2026-07-01T13:00:00+01:00");
}

#[tokio::test(start_paused = true)]
async fn the_object_list_is_typed() {
    let (server, list) = (server(), Attribute::new(15, Obis::new(0, 0, 40, 0, 0, 255), 2));
    let one = hex!("0101 0204 120003 1100 09060100010800FF 0202 0101 0203 0F02 1601 00 0100");
    server.with_host(|meter, _| meter.values.insert(list, one.to_vec()));
    let mut client = Client::open(&wrapper(&server), &Settings::public()).await.unwrap();
    let objects = client.objects().await.unwrap();
    assert!(objects.iter().map(|object| (object.class_id, object.logical_name)).eq([(3, ENERGY)]));
}

#[tokio::test(start_paused = true)]
async fn notifications_come_when_idle_and_during_requests() {
    for link in [wrapper, hdlc] {
        let server = server();
        let mut client = Client::open(&link(&server), &secure()).await.unwrap();
        let wait = Duration::from_secs(1);
        assert_eq!(client.notification(wait).await.unwrap(), None);
        let event = EventNotification { time: None, attribute: NOTE.into(), value: Data::NULL };
        for busy in [false, true] {
            server.notify(5, event).unwrap();
            if busy {
                tokio::time::sleep(wait).await;
                assert_eq!(client.get(NOTE).await.unwrap(), b"note");
            }
            let event = client.notification(wait).await.unwrap().unwrap();
            assert_eq!((event.attribute, event.authenticated), (Some(NOTE.into()), true));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_trace_shows_no_secret() {
    let secret = TypedAttribute::<Vec<u8>>::new(15, Obis::new(0, 0, 40, 0, 1, 255), 7);
    let server = server();
    server.with_host(|meter, _| meter.values.insert(secret.into(), encoded(b"")));
    let (settings, lines) = traced(low());
    let mut client = Client::open(&hdlc(&server), &settings).await.unwrap();
    client.set(secret, &PASSWORD.repeat(40)).await.unwrap();
    client.get(secret).await.unwrap();
    client.set(NOTE, &PASSWORD.to_vec()).await.unwrap();
    client.register(ENERGY).await.unwrap();
    let text = format!("{}\n{client:?}", lines.lock().unwrap().join("\n"));
    assert!(
        !text.contains("73657361") && !text.contains("sesame") && !text.contains("115, 101"),
        "{text}"
    );
    for shown in ["2A2A2A2A", "SNRM", "0600011DB8"] {
        assert!(text.contains(shown), "{text}");
    }
}
