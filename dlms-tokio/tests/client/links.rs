//! URLs, sockets, a shared bus, PRIME, and the blocking client.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use dlms_association::port::{Llc432, Output, Port};
use dlms_association::server::{Config, Server as Association};
use dlms_core::Instant;
use dlms_tokio::server::{Connection, Server};
use dlms_tokio::{
    Client, ErrorKind, Link, LinkUrl, ParseUrlError, PrimeNetwork, Settings, blocking,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::meter::*;

#[test]
fn urls_parse_and_print() {
    let good = [
        ("tcp://Meter-7", "tcp://meter-7:4059"),
        (" UDP://[::1]:0/ ", "udp://[::1]:0"),
        ("hdlc+tcp://127.0.0.1:8000", "hdlc+tcp://127.0.0.1:8000"),
        ("hdlc://COM3", "hdlc://COM3?baud=9600"),
        ("hdlc:///dev/a:1.0?baud=115200", "hdlc:///dev/a:1.0?baud=115200"),
        ("optical:///dev/ttyUSB0", "optical:///dev/ttyUSB0"),
    ];
    for (text, printed) in good {
        assert_eq!(text.parse::<LinkUrl>().unwrap().to_string(), printed);
    }
    let bad = [
        ("meter:4059", ParseUrlError::Scheme),
        ("tcp://", ParseUrlError::Host),
        ("tcp://user:secret@meter", ParseUrlError::Host),
        ("tcp://fd00::7", ParseUrlError::Host),
        ("tcp://meter:70000", ParseUrlError::Port),
        ("hdlc://meter:4059", ParseUrlError::Path),
        ("hdlc:///dev/a?speed=9600", ParseUrlError::BaudRate),
        ("optical:///dev/a?baud=1000", ParseUrlError::BaudRate),
    ];
    for (text, error) in bad {
        assert_eq!(text.parse::<LinkUrl>(), Err(error), "{text}");
    }
}

#[tokio::test]
async fn sockets_carry_a_secured_association() {
    for scheme in ["tcp", "udp", "hdlc+tcp"] {
        let url = listen(&server(), format!("{scheme}://127.0.0.1:0")).await;
        let settings = secure().with_timeout(Duration::from_secs(60));
        exercise(Client::connect(&url, &settings).await.unwrap()).await;
    }
}

#[tokio::test]
async fn the_blocking_client_needs_no_runtime() {
    for scheme in ["tcp", "hdlc+tcp"] {
        let url = listen(&server(), format!("{scheme}://127.0.0.1:0")).await;
        let thread = std::thread::spawn(move || {
            let settings = secure().with_counter_object(COUNTER);
            let mut client = blocking::Client::connect(url, &settings).unwrap();
            client.set(NOTE, &vec![3; 500]).unwrap();
            assert_eq!(client.get(NOTE).unwrap(), [3; 500]);
            assert_eq!(client.notification(Duration::ZERO).unwrap(), None);
            assert_eq!(client.server_title(), Some(METER));
            client.close().unwrap();
        });
        tokio::task::spawn_blocking(|| thread.join().unwrap()).await.unwrap();
    }
}

#[test]
fn the_blocking_client_times_out() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("tcp://{}", silent.local_addr().unwrap());
    let settings = Settings::public().with_timeout(Duration::from_millis(200));
    let error = blocking::Client::connect(url, &settings).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::NoAnswer { .. }), "{error}");
}

/// Meters 1/17 and 1/18 on one line. They take 10 ms to answer.
fn bus() -> (Link, [Server<Meter>; 2]) {
    let meters = ["1/17", "1/18"]
        .map(|at| Server::new(Meter::new(), SERVER.with_address(at.parse().unwrap())));
    let [mut first, mut second] = [0, 1].map(|index| stream(&meters[index], Connection::hdlc));
    let (near, mut line) = tokio::io::duplex(1 << 16);
    tokio::spawn(async move {
        let [mut down, mut one, mut two] = [[0; 512]; 3];
        loop {
            let answer = tokio::select! {
                Ok(len @ 1..) = line.read(&mut down) => {
                    first.write_all(&down[..len]).await.unwrap();
                    second.write_all(&down[..len]).await.unwrap();
                    continue;
                }
                Ok(len @ 1..) = first.read(&mut one) => &one[..len],
                Ok(len @ 1..) = second.read(&mut two) => &two[..len],
                else => break,
            };
            let collision = tokio::time::timeout(Duration::from_millis(10), line.read(&mut down));
            assert!(!matches!(collision.await, Ok(Ok(1..))), "two stations spoke at once");
            line.write_all(answer).await.unwrap();
        }
    });
    (Link::hdlc(near), meters)
}

async fn station(bus: &Link, address: &str) -> dlms_tokio::Result<Client> {
    Client::open(bus, &low().with_server(address.parse().unwrap())).await
}

#[tokio::test(start_paused = true)]
async fn meters_on_one_bus_take_turns() {
    let (bus, meters) = bus();
    let work = async |address| exercise(station(&bus, address).await.unwrap()).await;
    let ((), absent, ()) = tokio::join!(work("1/17"), station(&bus, "1/19"), work("1/18"));
    assert!(absent.unwrap_err().to_string().contains("1/19"));
    assert_eq!(meters.map(|meter| meter.with_host(|meter, _| meter.changes)), [2, 2]);
}

#[tokio::test(start_paused = true)]
async fn a_dropped_future_does_not_make_the_next_client_talk_over_a_meter() {
    let (bus, _meters) = bus();
    let mut first = station(&bus, "1/17").await.unwrap();
    let mut second = station(&bus, "1/18").await.unwrap();
    tokio::time::timeout(Duration::from_millis(5), first.set(NOTE, &vec![17])).await.unwrap_err();
    assert_eq!(second.get(NOTE).await.unwrap(), b"note");
    assert_eq!(first.get(NOTE).await.unwrap(), [17]);
}

#[tokio::test(start_paused = true)]
async fn a_broadcast_reaches_every_meter_on_the_bus() {
    let (bus, meters) = bus();
    let mut all =
        Client::open(&bus, &broadcast().with_server("all".parse().unwrap())).await.unwrap();
    all.set(NOTE, &vec![1]).await.unwrap();
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_eq!(meters.map(|meter| meter.with_host(|meter, _| meter.changes)), [1, 1]);
}

/// Nodes 0 and 1. Their packets for which `lose` holds never arrive.
fn prime(
    mut lose: impl FnMut(&[u8]) -> bool + Send + 'static,
) -> (PrimeNetwork, Arc<Mutex<[Meter; 2]>>) {
    const CONFIG: Config = Config::new(128).with_general_block_transfer(4);
    let (network, mut outgoing) = PrimeNetwork::new();
    let meters = Arc::new(Mutex::new([Meter::new(), Meter::new()]));
    let (modem, hosts) = (network.clone(), meters.clone());
    let port =
        |_| Port::new(Llc432::new(1), Association::new(CONFIG), vec![0; CONFIG.buffer_len(2048)]);
    let mut ports = [0, 1].map(port);
    tokio::spawn(async move {
        while let Some(packet) = outgoing.recv().await {
            for ((port, meter), node) in ports.iter_mut().zip(&mut *hosts.lock().unwrap()).zip(0..)
            {
                match packet.node {
                    None => port.receive_broadcast(&packet.bytes),
                    Some(to) if to == node => port.receive(Instant::ZERO, &packet.bytes),
                    Some(_) => continue,
                };
                while let Some(output) = port.poll(Instant::ZERO, meter) {
                    if let Output::Transmit(reply) = output
                        && !lose(&reply.to_vec()[3..])
                    {
                        modem.deliver(node, &reply.to_vec());
                    }
                }
            }
        }
    });
    (network, meters)
}

#[tokio::test(start_paused = true)]
async fn prime_nodes_are_reached_one_by_one_and_all_at_once() {
    let (network, meters) = prime(|_| false);
    let mut all = Client::open(&network.broadcast(), &broadcast()).await.unwrap();
    all.set(NOTE, &vec![1]).await.unwrap();
    let work =
        async |node| exercise(Client::open(&network.node(node), &secure()).await.unwrap()).await;
    tokio::join!(work(0), work(1));
    assert!(meters.lock().unwrap().iter().all(|meter| meter.changes == 3));
}

#[tokio::test(start_paused = true)]
async fn where_packets_get_lost_only_reads_are_repeated() {
    let mut arrives = true;
    let (network, meters) = prime(move |_| {
        arrives = !arrives;
        !arrives
    });
    let mut client = Client::open(&network.node(0), &low()).await.unwrap();
    for _ in 0..40 {
        assert_eq!(client.get(NOTE).await.unwrap(), b"note");
    }
    let error = client.action(ECHO, &vec![1]).await.unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Timeout { .. }), "{error}");
    assert_eq!(meters.lock().unwrap()[0].changes, 1);
}

#[tokio::test(start_paused = true)]
async fn lost_general_blocks_are_recovered() {
    let mut count = 0;
    let (network, meters) = prime(move |apdu| {
        count += usize::from(apdu[0] == 0xE0);
        apdu[0] == 0xE0 && count % 4 == 0
    });
    let settings = secure()
        .with_general_block_transfer(3)
        .with_conformance(dlms_core::apdu::Conformance::from_bits(0x19));
    let mut client = Client::open(&network.node(0), &settings).await.unwrap();
    assert_eq!(client.action(ECHO, &vec![7; 1500]).await.unwrap(), [7; 1500]);
    assert_eq!(meters.lock().unwrap()[0].changes, 1);
}

#[tokio::test(start_paused = true)]
async fn a_slow_answer_within_the_timeout_causes_no_repeat() {
    let (network, mut outgoing) = PrimeNetwork::new();
    let settings = Settings::public().pre_established();
    let mut client = Client::open(&network.node(0), &settings).await.unwrap();
    let (note, ()) = tokio::join!(client.get(NOTE), async {
        tokio::time::sleep(Duration::from_secs(9)).await;
        network.deliver(0, &[0x90, 16, 1, 0xC4, 1, 0xC1, 0, 9, 1, 7]);
    });
    assert_eq!(note.unwrap(), [7]);
    assert!(outgoing.try_recv().is_ok() && outgoing.try_recv().is_err());
}
