//! Slow, silent and noisy meters, and the line's settings.

use std::time::Duration;

use edp_headend::Model;
use edp_headend::han::{Error, Reader, Settings, Url, Version};

use super::meter::{Fate, Port};
use super::{at, shown};

fn port() -> Port {
    Port::new(Model::Btn3p, Version::V2020)
}

#[tokio::test(start_paused = true)]
async fn a_slow_meter_is_waited_for() {
    let port = port();
    let mut reader = port.connect().await;
    port.state().fates.extend([Fate::Late(1500), Fate::AfterNoise]);
    assert_eq!(shown(&mut reader, [0x16, 0x26]).await, ["22 Wh", "38 Wh"]);
    assert_eq!(port.requests().len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_late_answer_never_passes_for_the_next() {
    for delay in [2100, 3000, 3900, 5000, 5900] {
        let port = port();
        let mut reader = port.connect().await;
        port.state().fates.extend([Fate::Late(delay); 9]);
        assert_eq!(shown(&mut reader, [0x16, 0x26, 0x2D]).await, ["22 Wh", "38 Wh", "45 Wh"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_read_that_is_dropped_leaves_no_answer_for_the_next() {
    let port = port();
    let mut reader = port.connect().await;
    port.state().fates.push_back(Fate::Late(1000));
    let dropped = tokio::time::timeout(Duration::from_millis(100), reader.read([at(0x16)]));
    assert!(dropped.await.is_err());
    assert_eq!(shown(&mut reader, [0x26]).await, ["38 Wh"]);
}

#[tokio::test(start_paused = true)]
async fn damage_is_named_and_costs_no_later_read() {
    let port = port();
    let mut reader = port.connect().await;
    for (fate, cause) in
        [(Fate::BadCrc, "bad CRC"), (Fate::CutShort, "cut short"), (Fate::Lost, "no answer")]
    {
        port.state().fates.extend([fate; 5]);
        let error = reader.read([at(0x16)]).await.unwrap_err();
        assert!(error.to_string().contains(cause) && error.is_transient(), "{error}");
        assert_eq!(shown(&mut reader, [0x26]).await, ["38 Wh"]);
        assert_eq!(port.requests().len(), 6);
    }
}

#[tokio::test(start_paused = true)]
async fn reading_goes_on_after_a_modem_has_had_the_port() {
    let port = port();
    let (near, far) = tokio::io::duplex(1024);
    let start = tokio::time::Instant::now();
    port.serve(far, move || !(5..600).contains(&start.elapsed().as_secs()));
    let mut reader = Reader::over(near, Settings::new()).await.unwrap();
    tokio::time::sleep(Duration::from_secs(5)).await;
    while let Err(error) = reader.read([at(0x16)]).await {
        assert!(matches!(error, Error::Silent(1)));
    }
    assert!(start.elapsed().as_secs() >= 600);
    assert_eq!(shown(&mut reader, [0x26]).await, ["38 Wh"]);
}

#[tokio::test(start_paused = true)]
async fn a_meter_can_be_given_rest_after_an_error() {
    let port = port();
    port.state().access.set(at(3), false);
    let options =
        Settings::new().with_interval(Duration::from_secs(1)).with_rest(Duration::from_secs(35));
    shown(&mut port.try_connect(options).await.unwrap(), [0x16, 0x26]).await;
    let seconds: Vec<_> = port.state().requests.iter().map(|it| it.1 / 1000).collect();
    assert_eq!(seconds, [0, 1, 36, 37]);
}

#[tokio::test]
async fn a_gateway_carries_the_same_frames() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("modbus+tcp://{}", listener.local_addr().unwrap()).parse().unwrap();
    tokio::spawn(async move { port().serve(listener.accept().await.unwrap().0, || true) });
    let mut reader = Reader::connect(&url, Settings::new()).await.unwrap();
    assert_eq!(
        (shown(&mut reader, [0x16]).await, reader.stop_bits()),
        (vec!["22 Wh".into()], None)
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn two_stop_bits_are_tried_after_one_and_any_speed_can_be_set() {
    use serial2::{SerialPort, StopBits};
    use tokio::net::unix::pipe::{Receiver, Sender};

    for (stop_bits, count) in [(StopBits::One, 1), (StopBits::Two, 2)] {
        let (master, slave) = SerialPort::pair().unwrap();
        let fd = std::os::fd::AsRawFd::as_raw_fd(&slave);
        let path = std::fs::read_link(format!("/proc/self/fd/{fd}")).unwrap();
        let reading = Receiver::from_owned_fd_unchecked(master.try_clone().unwrap().into());
        let writing = Sender::from_owned_fd_unchecked(master.into());
        let (master, port) = (tokio::io::join(reading.unwrap(), writing.unwrap()), port());
        // An exception is as good a sign of life as a value.
        port.state().access.set(at(9), false);
        port.serve(master, move || {
            let settings = slave.get_configuration().unwrap();
            (settings.get_stop_bits().unwrap(), settings.get_baud_rate().unwrap())
                == (stop_bits, 9300)
        });
        let url = format!("modbus://{}?baud=9300", path.display()).parse().unwrap();
        let options = Settings::new().with_interval(Duration::ZERO).with_retries(20);
        let options = options.with_timeout(Duration::from_millis(500));
        let mut reader = Reader::connect(&url, options).await.unwrap();
        assert_eq!(reader.stop_bits(), Some(count));
        assert_eq!(shown(&mut reader, [0x16]).await, ["22 Wh"]);
    }
}

#[test]
fn urls_name_a_port_or_a_gateway() {
    for (text, shown) in [
        ("modbus:///dev/ttyUSB0", "modbus:///dev/ttyUSB0?baud=9600"),
        ("MODBUS://COM3?baud=19200", "modbus://COM3?baud=19200"),
        ("modbus+tcp://[::1]:502", "modbus+tcp://[::1]:502"),
        ("modbus+tcp://[::1]", "its host and its port"),
        ("modbus+tcp://gateway", "its host and its port"),
        ("modbus://127.0.0.1:502", "over TCP, use modbus+tcp://"),
        ("modbus:///dev/ttyUSB0?baud=0", "?baud=N"),
        ("tcp://127.0.0.1:502", "starts with modbus://"),
    ] {
        let found = text.parse::<Url>().map_or_else(|it| it.to_string(), |it| it.to_string());
        assert!(found.contains(shown), "{text}: {found}");
    }
}
