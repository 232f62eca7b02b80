//! A small meter: a clock, an energy register, a load profile and a breaker.
//!
//! ```sh
//! cargo run -p dlms-tokio --example server -- tcp://127.0.0.1:4059 hdlc+tcp://127.0.0.1:4060
//! ```
//!
//! The public client (16) sees little. Client 2 reads with the password `00000001`, and client 1
//! manages with HLS-GMAC and the standard's example keys.

use std::error::Error;
use std::time::{Duration, SystemTime};

use dlms_core::{Obis, ScalerUnit, Unit};
use dlms_cosem_objects::clock::Clock;
use dlms_cosem_objects::disconnect_control::{self, ControlMode, DisconnectControl};
use dlms_cosem_objects::profile_generic::{CaptureObject, ProfileGeneric, Ring};
use dlms_cosem_objects::register::{self, Register};
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::{Client, LogicalDevice, rights};
use dlms_security::{Secret, SystemTitle};
use dlms_tokio::FileCounters;
use dlms_tokio::server::{Listener, Server, Settings, SystemPlatform};

const ENERGY: Obis = Obis::new(1, 0, 1, 8, 0, 255);
const LOAD_PROFILE: Obis = Obis::new(1, 0, 99, 1, 0, 255);
const TITLE: SystemTitle = SystemTitle(*b"XXX00001");

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let energy = Register::new(ENERGY, 0u32, ScalerUnit::new(0, Unit::WATT_HOUR));
    let columns = [CaptureObject::CLOCK, CaptureObject::new(register::value(ENERGY).into())];
    let profile: ProfileGeneric<_> =
        ProfileGeneric::new(LOAD_PROFILE, columns, Ring::with_capacity(1000, 32));
    let breaker = DisconnectControl::new(disconnect_control::LOGICAL_NAME, ControlMode(2));
    let keys = Keys::new(
        "000102030405060708090A0B0C0D0E0F".parse()?,
        "D0D1D2D3D4D5D6D7D8D9DADBDCDDDEDF".parse()?,
    );
    let objects = (Clock::utc(), energy, profile.with_period(10), breaker);
    let device = LogicalDevice::builder(b"XXX0000000000001", objects)
        .clients([
            Client::public(),
            Client::with_password(2, Secret::new(b"00000001")?),
            Client::with_gmac(1, 0).with_rights(rights::manage),
        ])
        .security(TITLE, [SecuritySetup::new(0, keys)])
        .platform(SystemPlatform::new(TITLE, FileCounters::for_user()?))
        .build()?;

    let server = Server::new(device, Settings::new());
    let millis = SystemTime::UNIX_EPOCH.elapsed()?.as_millis().try_into()?;
    server.with_host(|device, now| device.objects_mut().0.set_unix_millis(now, millis))?;

    let mut urls: Vec<String> = std::env::args().skip(1).collect();
    if urls.is_empty() {
        urls.push("tcp://127.0.0.1:4059".into());
    }
    for url in urls {
        let listener = Listener::bind(url).await?;
        println!("listening on {}", listener.url());
        tokio::spawn(server.clone().serve(listener));
    }

    let (mut events, mut seconds) =
        (server.events(), tokio::time::interval(Duration::from_secs(1)));
    loop {
        tokio::select! {
            Ok(report) = events.recv() => println!("{:?}", report.event),
            // 3.6 kW, while the breaker is closed.
            _ = seconds.tick() => server.with_host(|device, _| {
                let (_, energy, _, breaker) = device.objects_mut();
                energy.set_value(energy.value().wrapping_add(breaker.is_connected().into()));
            }),
        }
    }
}
