//! The server's connections, events, timers and counters.

use std::time::Duration;

use dlms_core::apdu::{EventNotification, Mechanism};
use dlms_core::{Data, Obis, ScalerUnit, Unit, Value};
use dlms_cosem_objects::clock::Clock;
use dlms_cosem_objects::profile_generic::{CaptureObject, ProfileGeneric, Ring, Rows};
use dlms_cosem_objects::register::{self, Register};
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::{LogicalDevice, Policy, rights};
use dlms_tokio::server::{self, Connection, Event, Listener, Release, Server, SystemPlatform};
use dlms_tokio::{
    Client, Counters, FileCounters, Key, LinkUrl, MemoryCounters, Settings, SystemTitle,
};
use hex_literal::hex;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const ENERGY: Obis = Obis::new(1, 0, 1, 8, 0, 255);
const TITLE: SystemTitle = SystemTitle(*b"MTR00001");
const PATIENCE: Duration = Duration::from_secs(30);

type Objects = (Clock, Register<u32>, ProfileGeneric<Ring<Vec<u8>>>);
type Device = LogicalDevice<Objects, SystemPlatform, 2, 1>;

fn device(counters: impl Counters) -> Device {
    let energy = Register::new(ENERGY, 7314, ScalerUnit::new(0, Unit::WATT_HOUR));
    let profile = ProfileGeneric::new(
        Obis::new(1, 0, 99, 1, 0, 255),
        [CaptureObject::CLOCK],
        Ring::with_capacity(9, 16),
    );
    let public =
        dlms_cosem_objects::Client::new(16, Policy::new(Mechanism::NONE)).with_rights(rights::read);
    LogicalDevice::builder(b"MTR1", (Clock::utc(), energy, profile.with_period(900)))
        .clients([public, dlms_cosem_objects::Client::with_gmac(1, 0)])
        .security(TITLE, [SecuritySetup::new(0, Keys::new(Key::new([1; 16]), Key::new([2; 16])))])
        .platform(SystemPlatform::new(TITLE, counters))
        .build()
        .unwrap()
}

fn meter(settings: server::Settings) -> Server<Device> {
    Server::new(device(MemoryCounters::new()), settings)
}

async fn serve(server: &Server<Device>, scheme: &str) -> LinkUrl {
    let listener = Listener::bind(format!("{scheme}://127.0.0.1:0")).await.unwrap();
    let url = listener.url().clone();
    tokio::spawn(server.clone().serve(listener));
    url
}

fn secure() -> Settings {
    Settings::new(1)
        .with_keys(Key::new([1; 16]), Key::new([2; 16]))
        .with_counters(MemoryCounters::new())
}

fn event() -> EventNotification<'static> {
    EventNotification {
        time: None,
        attribute: register::value(ENERGY).into(),
        value: Data::parse(&[0x11, 7]).unwrap(),
    }
}

#[tokio::test]
async fn each_connection_has_its_own_association() {
    for scheme in ["tcp", "udp", "hdlc+tcp"] {
        let server = meter(server::Settings::new());
        let url = serve(&server, scheme).await;
        let mut first = Client::connect(&url, &secure()).await.unwrap();
        let mut second = Client::connect(&url, &Settings::public()).await.unwrap();
        assert_eq!(first.register(ENERGY).await.unwrap().to_string(), "7314 Wh", "{scheme}");
        first.close().await.unwrap();
        server.with_host(|device, _| device.objects_mut().1.set_value(7315));
        assert_eq!(second.register(ENERGY).await.unwrap().to_string(), "7315 Wh", "{scheme}");
    }
}

#[tokio::test]
async fn a_dropped_connection_frees_its_association_at_once() {
    for scheme in ["tcp", "hdlc+tcp"] {
        let server = meter(server::Settings::new().with_inactivity_timeout(Duration::ZERO));
        let mut events = server.events();
        drop(Client::connect(serve(&server, scheme).await, &secure()).await.unwrap());
        let mut next = async || {
            let report = tokio::time::timeout(PATIENCE, events.recv()).await.unwrap().unwrap();
            assert!(report.peer.unwrap().ip().is_loopback());
            report.event
        };
        assert!(matches!(next().await, Event::Associated { client: 1, .. }));
        assert!(matches!(next().await, Event::Released { client: 1, cause: Release::Closed, .. }));
    }
}

#[tokio::test]
async fn connections_beyond_the_limit_and_those_out_of_step_are_closed() {
    let server = meter(server::Settings::new().with_max_connections(1));
    let url = serve(&server, "tcp").await;
    let LinkUrl::Tcp(address) = &url else { panic!("{url}") };
    let mut first = TcpStream::connect(address.to_string()).await.unwrap();
    let mut second = TcpStream::connect(address.to_string()).await.unwrap();
    assert_eq!(second.read(&mut [0]).await.unwrap(), 0);
    first.write_all(b"GET / HT").await.unwrap();
    assert_eq!(first.read(&mut [0]).await.unwrap(), 0);
}

#[tokio::test]
async fn dropping_the_future_closes_its_connections() {
    let listener = Listener::bind("tcp://127.0.0.1:0").await.unwrap();
    let url = listener.url().clone();
    let serving = tokio::spawn(meter(server::Settings::new()).serve(listener));
    let mut client = Client::connect(url, &Settings::public()).await.unwrap();
    serving.abort();
    assert!(serving.await.unwrap_err().is_cancelled());
    assert!(client.register(ENERGY).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_silent_connection_is_closed_and_profiles_are_captured_meanwhile() {
    let server = meter(server::Settings::new().with_inactivity_timeout(Duration::from_secs(2800)));
    server.with_host(|device, now| device.objects_mut().0.set_unix_millis(now, 0)).unwrap();
    let ((ours, _theirs), start) = (tokio::io::duplex(64), tokio::time::Instant::now());
    server.clone().serve_connection(Connection::wrapper(ours)).await.unwrap();
    assert_eq!(start.elapsed().as_secs(), 2800);
    assert_eq!(server.with_host(|device, _| device.objects().2.storage().serials().len()), 3);
}

#[tokio::test]
async fn a_notification_reaches_its_client_alone() {
    for scheme in ["tcp", "udp", "hdlc+tcp"] {
        let server = meter(server::Settings::new());
        let url = serve(&server, scheme).await;
        let mut addressee = Client::connect(&url, &secure()).await.unwrap();
        let mut other = Client::connect(&url, &Settings::public()).await.unwrap();
        server.notify(1, event()).unwrap();
        let notification = addressee.notification(PATIENCE).await.unwrap().unwrap();
        assert_eq!(
            (notification.value, notification.authenticated),
            (Value::new(7u8).unwrap(), true),
            "{scheme}"
        );
        other.register(ENERGY).await.unwrap();
        assert!(other.notification(Duration::ZERO).await.unwrap().is_none());
    }
}

#[tokio::test]
async fn a_push_needs_no_association() {
    let receiver = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("tcp://{}", receiver.local_addr().unwrap());
    meter(server::Settings::new()).push(url, 16, event()).await.unwrap();
    let mut received = Vec::new();
    receiver.accept().await.unwrap().0.read_to_end(&mut received).await.unwrap();
    assert_eq!(received, hex!("0001 0001 0010 000D  C2 00 0003 0100010800FF 02 1107"));
}

#[tokio::test]
async fn a_restart_repeats_no_counter_and_accepts_no_old_one() {
    let directory = tempfile::tempdir().unwrap();
    let restart =
        || Server::new(device(FileCounters::new(directory.path())), server::Settings::new());
    let title = SystemTitle(*b"CLI00001");
    let client =
        Client::connect(serve(&restart(), "tcp").await, &secure().with_system_title(title))
            .await
            .unwrap();
    let before = client.server_counter().unwrap();

    let url = serve(&restart(), "tcp").await;
    let forgetful = secure().with_system_title(title).with_max_counter_jump(0);
    let error = Client::connect(&url, &forgetful).await.unwrap_err();
    assert!(error.to_string().contains("counter"), "{error}");
    let informed = secure().with_counter_object(Obis::new(0, 0, 43, 1, 0, 255));
    // The three values of the first association are not used again.
    assert!(Client::connect(&url, &informed).await.unwrap().server_counter().unwrap() > before + 3);
}
