//! The E-REDES head-end reads `pydlms simulate`, which has a few of the profile's objects and
//! names no model. The expected values are those that the simulator is built with.

use edp_headend::{
    Closure, Contract, Decimal, Error, Meter, Object, Secret, Settings, Span, Unit, objects,
};

use crate::meter::{AUTHENTICATION_KEY, KEY};
use crate::python::Listening;

/// 2024-05-01T00:00:00Z.
const FIRST_ROW: i64 = 1_714_521_600;

fn shown(readings: Vec<edp_headend::Reading>) -> Vec<String> {
    readings.iter().map(|it| format!("{}: {}", it.name, it.value)).collect()
}

async fn reads(url: &str, options: impl Into<Settings>) {
    let mut meter = Meter::connect(url, options).await.unwrap();

    let identity = meter.identity().await.unwrap();
    assert_eq!(identity.serial_number, "PYD0000000001");
    assert_eq!(identity.logical_device_name.as_deref(), Some("PYD1000000000001"));
    assert_eq!((identity.model, identity.application_version), (None, None));

    let total = meter.read(objects::ACTIVE_IMPORT_TOTAL).await.unwrap();
    assert_eq!(total.to_string(), "12345678 Wh");
    let registers = shown(meter.registers().await.unwrap());
    assert_eq!(registers, ["Energy +A, total: 12345678 Wh", "Energy -A, total: 4321 Wh"]);
    // Its current has a scaler of -2, where the profile's is -1.
    assert_eq!(
        shown(meter.instantaneous_values().await.unwrap()),
        ["Voltage, L1: 230.1 V", "Current, L1: 5.23 A", "Active power, import: 1520 W"]
    );
    assert_eq!(meter.clock().await.unwrap().time.to_string(), "2024-05-01T12:00:00+02:00");

    let profile = meter.load_profile(..).await.unwrap();
    assert_eq!((profile.period(), profile.has_status(), profile.gaps().count()), (900, false, 0));
    assert_eq!(profile.channels().iter().map(|it| it.unit).collect::<Vec<_>>(), [Unit::WATT_HOUR]);
    let rows: Vec<_> = profile.rows().map(|it| (it.time.unix_seconds(), it.values[0])).collect();
    let expected = (0..96).map(|n| (Some(FIRST_ROW + 900 * n), Decimal::from(1000 + 7 * n)));
    assert_eq!(rows, expected.collect::<Vec<_>>());
    let (from, to) = ("2024-05-01T06:00:00Z".parse(), "2024-05-01T09:00:00+02:00".parse());
    let part = meter.load_profile(Span::new(from.ok(), to.ok())).await.unwrap();
    assert!(part.rows().eq(profile.rows().skip(24).take(5)));

    assert_eq!(meter.transformer_ratios().await.unwrap().current, None);
    assert!(matches!(meter.alarms().await, Err(Error::Missing(Object::Alarms))));
    assert!(matches!(meter.all_events(..).await, Err(Error::Missing(_))));
    let closures = meter.closures(Closure::Monthly, Contract::One, ..).await;
    assert!(matches!(closures, Err(Error::Missing(_))));
    assert!(matches!(meter.check(Default::default()).await, Err(Error::UnknownModel)));
    meter.close().await.unwrap();
}

#[tokio::test]
async fn reads_what_the_simulator_has() {
    for link in [&[][..], &["--hdlc"]] {
        let hdlc = !link.is_empty();
        let plain = Listening::simulator(&[link, &["--client", "2:1:00000001"]].concat());
        reads(&plain.url(hdlc), Settings::public()).await;
        reads(&plain.url(hdlc), Settings::reading(Secret::new(b"00000001").unwrap())).await;

        let keys = ["--key", KEY, "--auth-key", AUTHENTICATION_KEY, "--client", "5:5"];
        let ciphered = Listening::simulator(&[link, &keys].concat());
        let (key, authentication) = (KEY.parse().unwrap(), AUTHENTICATION_KEY.parse().unwrap());
        reads(&ciphered.url(hdlc), dlms_tokio::Settings::new(5).with_keys(key, authentication))
            .await;
    }
}
