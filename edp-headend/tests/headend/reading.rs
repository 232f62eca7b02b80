//! What a head-end reads (R012, SW_04). The values follow from the bench's load: 124 kWh a day.

use dlms_cosem_objects::clock::Settings as Zone;
use edp_headend::edp_profile::{Alarm, Direction, InternalError, Measurand, Tariff, events};
use edp_headend::{
    Client, Closure, Contract, Date, Error, Firmware, Log, Meter, Model, Object, Profile, Span,
    Status, Unit, objects,
};
use edp_meter::Sensor;
use edp_simulator::Scenario;
use serde_json::json;

use crate::bench::*;

const IMPORT: Object = Object::Energy(Measurand::ActiveImport, Tariff::Total);

#[tokio::test]
async fn identity_registers_and_clock() {
    for profile in kinds().into_iter().chain([Profile::base(Model::Upac)]) {
        let bench = Bench::new(profile).await;
        let mut meter = bench.connect(Client::Reading).await;
        assert_eq!(meter.profile(), Some(&profile));
        let identity = meter.identity().await.unwrap();
        assert_eq!(identity.serial_number, "2600000001");
        assert_eq!(
            identity.model.zip(identity.firmware),
            Some((profile.model(), profile.firmware()))
        );
        assert_eq!(identity.application_version.as_deref(), Some("V0001"));
        assert_eq!(meter.clock().await.unwrap().time, at(NOW));

        // 2 * (10 h * 4 kW + 14 h * 6 kW), in Wh whether the meter counts in Wh or in kWh.
        let total = meter.read(objects::ACTIVE_IMPORT_TOTAL).await.unwrap();
        assert_eq!(total.to_string(), "248000 Wh");
        let registers = meter.registers().await.unwrap();
        let of = |object| registers.iter().filter(move |it| it.object == Some(object));
        assert_eq!(of(IMPORT).map(|it| it.value.quantity()).collect::<Vec<_>>(), [Some(total)]);
        let maximum: Vec<_> = of(Object::MaximumDemand(Direction::Import, Tariff::Total)).collect();
        assert_eq!(maximum[0].value.to_string(), "6000 W");
        assert_eq!(maximum[1].value.time(), Some(at("2026-06-08T12:30:00+01:00")));
        meter.close().await.unwrap();
    }
}

#[tokio::test]
async fn instantaneous_values() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        let values = bench.connect(Client::Reading).await.instantaneous_values().await.unwrap();
        let shown: Vec<_> = values.iter().map(|it| format!("{}: {}", it.name, it.value)).collect();
        for line in ["Voltage, L1: 230 V", "Active power, import: 6000 W", "Frequency: 50 Hz"] {
            assert!(shown.iter().any(|it| it == line), "{line} in {shown:?}");
        }
        let phases = shown.iter().filter(|it| it.starts_with("Voltage")).count();
        assert_eq!(phases, if profile.model().is_three_phase() { 3 } else { 1 });
    }
}

#[tokio::test]
async fn transformer_ratios_are_set_and_read() {
    use Object::*;
    for profile in [Profile::base(Model::BteTc), secured(Model::BteTc), Profile::base(Model::Upac)]
    {
        let bench = Bench::new(profile).await;
        let mut meter = bench.manage().await;
        meter.set_setting(CurrentRatioNumerator, 1000).await.unwrap();
        meter.set_setting(CurrentRatioDenominator, 5).await.unwrap();
        let ratios = meter.transformer_ratios().await.unwrap();
        assert_eq!(ratios.current.unwrap().to_string(), "1000/5");
        assert_eq!(ratios.voltage.is_some(), profile.model() == Model::Upac);
    }
    let bench = Bench::new(BTN).await;
    assert_eq!(bench.manage().await.transformer_ratios().await.unwrap().current, None);
}

#[tokio::test]
async fn yesterdays_load_profile() {
    for profile in kinds().into_iter().chain([Profile::base(Model::Upac)]) {
        let bench = Bench::new(profile).await;
        let mut meter = bench.connect(Client::Reading).await;
        let read = meter.load_profile(Span::yesterday()).await.unwrap();
        let (unit, night, day, others) = match profile.model().is_btn() {
            true => (Unit::WATT_HOUR, 1000, 1500, " 0"),
            false => (Unit::WATT, 4000, 6000, " 0 0 0 0 0"),
        };
        let line = |n: u32| {
            let value = if (33..=88).contains(&n) { day } else { night };
            let (date, hour, minute) = (9 + n / 96, n / 4 % 24, n % 4 * 15);
            format!("2026-06-{date:02}T{hour:02}:{minute:02}:00+01:00 {value}{others}")
        };
        assert_eq!(lines(&read), (1..=96).map(line).collect::<Vec<_>>());
        assert_eq!((read.channels()[0].unit, read.period()), (unit, 900));
        assert_eq!((read.gaps().count(), read.flagged().count()), (0, 0));
        assert_eq!(read.transfer().compact, profile.model() != Model::Upac);
        assert_eq!(read.transfer().fallback, None);

        let (from, to) = (at("2026-06-09T08:00:00"), at("2026-06-09T07:30:00Z"));
        assert_eq!(lines(&meter.load_profile(from..=to).await.unwrap()), [32, 33, 34].map(line));
        assert_eq!(meter.load_profile(Span::after(at(NOW))).await.unwrap().rows().len(), 0);
        assert!(matches!(meter.load_profile(to..=from).await, Err(Error::Reversed { .. })));
    }
}

#[tokio::test]
async fn both_nights_of_a_change_of_legal_time_in_lisbon_and_the_azores() {
    // Legal time changes at 01:00 UTC in both zones. Each day is given by its first row.
    let days = [
        (0, (3, 29), 92, "2026-03-29T00:15:00+00:00", "2026-03-30T00:00:00+01:00"),
        (0, (10, 25), 100, "2026-10-25T00:15:00+01:00", "2026-10-26T00:00:00+00:00"),
        (-1, (3, 29), 92, "2026-03-29T01:15:00+00:00", "2026-03-30T00:00:00+00:00"),
        (-1, (10, 25), 100, "2026-10-25T00:15:00+00:00", "2026-10-26T00:00:00-01:00"),
    ];
    for (zone, (month, day), count, first, last) in days {
        for profile in [BTN, secured(Model::BteLd)] {
            let now = format!("2026-{month:02}-{}T12:00:00Z", day + 1);
            let settings = settings(profile, &now).with_days(3).with_identity(match zone {
                0 => |identity| identity,
                _ => |identity| identity.with_zone(Zone::european(-1)),
            });
            let bench = Bench::start(settings).await;
            let mut meter = bench.connect(Client::Reading).await;
            let span = Span::day(Date::new(2026, month, day).unwrap());
            let read = meter.load_profile(span).await.unwrap();
            let times: Vec<_> = read.rows().map(|row| row.time).collect();
            assert_eq!((times.len(), times[0], times[count - 1]), (count, at(first), at(last)));
            let instants: Vec<_> = times.iter().map(|time| time.unix_seconds().unwrap()).collect();
            assert!(instants.windows(2).all(|pair| pair[1] - pair[0] == 900));
            assert_eq!(
                (&read.transfer().fallback, read.transfer().zone_contradictions),
                (&None, 0)
            );
            assert!(
                meter.plain_load_profile(Span::yesterday()).await.unwrap().rows().eq(read.rows())
            );
            // A range that starts and ends within the hours around the change.
            let part = meter.load_profile(times[1]..=times[9]).await.unwrap();
            assert!(part.rows().eq(read.rows().skip(1).take(9)));
        }
    }
}

#[tokio::test]
async fn an_outage_is_flagged_and_logged() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        bench.0.power_off().unwrap();
        bench.advance(1800);
        bench.0.power_on().unwrap();
        bench.advance(1500);
        let mut meter = bench.connect(Client::Reading).await;
        let read = meter.load_profile(Span::days_ago(0)).await.unwrap();
        let flagged: Vec<_> = read.flagged().map(|row| (row.time, row.status)).collect();
        assert_eq!(flagged.len(), 3, "{flagged:?}");
        assert!(
            flagged[0].1.contains(Status::POWER_DOWN) && flagged[2].1.contains(Status::POWER_UP)
        );
        assert_eq!(flagged[1], (at("2026-06-10T12:30:00+01:00"), Status::INCOMPLETE));

        let logged = meter.all_events(at(NOW)..).await.unwrap();
        let down = logged.iter().find(|it| it.event == events::POWER_DOWN).unwrap();
        assert_eq!((down.time, down.name.as_str()), (Some(at(NOW)), "Power down"));
        assert!(logged.is_sorted_by_key(|it| it.time.unwrap().unix_seconds()));
        let earlier = meter.events(Log::Standard, Span::yesterday()).await.unwrap();
        assert!(earlier.iter().all(|it| it.event != events::POWER_DOWN));
    }
}

#[tokio::test]
async fn closures() {
    for profile in kinds().into_iter().chain([Profile::base(Model::Upac)]) {
        let load = Scenario::parse(b"time,power\n00:00,2000").unwrap();
        let settings = settings(profile, "2026-07-01T12:00:00+01:00").with_scenario(load);
        let bench = Bench::start(settings).await;
        let mut meter = bench.connect(Client::Reading).await;
        let mut read = async |kind, span| {
            let closures = meter.closures(kind, Contract::One, span).await?;
            let line = |it: &edp_headend::ClosureRecord| {
                format!("{} {}", it.time.unwrap(), it.value(IMPORT).unwrap())
            };
            Ok::<_, Error>(closures.iter().map(line).collect::<Vec<_>>())
        };
        let both = ["2026-06-30T00:00:00+01:00 24000 Wh", "2026-07-01T00:00:00+01:00 72000 Wh"];
        assert_eq!(read(Closure::Monthly, Span::all()).await.unwrap(), both[1..]);
        if profile.model() != Model::Upac {
            assert_eq!(read(Closure::Daily, Span::all()).await.unwrap(), both);
            assert_eq!(read(Closure::Daily, Span::yesterday()).await.unwrap(), both[1..]);
        }
    }
}

#[tokio::test]
async fn alarms_are_read_and_cleared() {
    for profile in kinds() {
        let bench = Bench::new(profile).await;
        for sensor in [Sensor::CasingOpen(true), Sensor::SelfTestFailed(InternalError::Ram)] {
            bench.0.with_meter(|meter, now| meter.sense(now, sensor)).unwrap().unwrap();
        }
        bench.advance(60);
        let mut meter = bench.manage().await;
        let (before, after) = (meter.alarms().await.unwrap(), meter.clear_alarms().await.unwrap());
        assert_eq!((before.alarms, before.errors), (vec![Alarm::Fraud], vec![InternalError::Ram]));
        assert_eq!((after.alarm_register, after.error_register), (0, 0));
    }
}

#[tokio::test]
async fn a_refusal_names_the_client_that_may() {
    let bench = Bench::new(BTN).await;
    let mut meter = bench.connect(Client::Public).await;
    assert_eq!(meter.identity().await.unwrap().firmware, Some(Firmware::Base));
    assert_eq!(
        meter.read(objects::ACTIVE_IMPORT_TOTAL).await.unwrap_err().to_string(),
        "the public client may not read \"Energy +A, total\": use the reading client or the \
         management client"
    );
    let readers = [Client::Reading, Client::Management];
    assert_forbidden(meter.load_profile(..).await, &readers);
    assert_forbidden(meter.registers().await, &readers);
    assert_forbidden(meter.all_events(..).await, &readers);
    assert_forbidden(meter.tariffs(Contract::One).await, &readers);

    let bench = Bench::new(secured(Model::BteLd)).await;
    let mut meter = Meter::connect(bench.url(), options(Client::Public)).await.unwrap();
    assert_eq!(
        meter.disconnect_supply().await.unwrap_err().to_string(),
        "the public client may not operate \"Disconnect control\": use the secure client or the \
         management client (optical port only)"
    );
}

#[tokio::test]
async fn the_optical_port_of_secured_firmware_takes_passwords() {
    let bench = Bench::new(secured(Model::Btn1p)).await;
    assert!(Meter::connect(bench.url(), options(Client::Management)).await.is_err());
    let optical = bench.0.optical_url().unwrap();
    let mut meter = Meter::connect(optical, options(Client::Management)).await.unwrap();
    assert_eq!(meter.identity().await.unwrap().firmware, Some(Firmware::Secured));
    meter.set_setting(Object::ScrollTime, 8).await.unwrap();
    assert_eq!(bench.number(Object::ScrollTime, 2), 8);
}

#[tokio::test]
async fn results_are_serialised() {
    let bench = Bench::new(BTN).await;
    let mut meter = bench.manage().await;
    let time = at("2026-06-09T09:00:00");
    let profile = json!(meter.load_profile(time..=time).await.unwrap());
    let row = json!({"time": "2026-06-09T09:00:00+01:00", "status": 0, "values": ["1500", "0"]});
    assert_eq!(profile["rows"], json!([row]));
    assert_eq!(profile["channels"][0]["obis"], "1.0.1.29.0.255");
    assert_eq!(json!(meter.identity().await.unwrap())["model"], "btn-1p");
    assert_eq!(json!(meter.breaker().await.unwrap())["state"], "connected");
    assert_eq!(
        json!(meter.tariffs(Contract::One).await.unwrap())["active"]["calendar"]["name"],
        "CD3T"
    );
}
