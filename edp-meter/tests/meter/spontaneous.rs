//! Events that are sent unasked, and those that are collected (COM_08, EV_03).

use dlms_core::apdu::Apdu;
use dlms_core::axdr::Enum;
use edp_meter::{Framing, Output, Sensor};
use edp_profile::{Client, EventFilter, Firmware, Log, Model, Object, Port, events};
use hex_literal::hex;

use crate::bench::{Bench, HOUR, date_time, decode_rows};

impl Bench {
    fn register(&mut self) -> &mut Self {
        self.meter.report_modem(self.now, |it| it.llc.service_node_address = 7).unwrap();
        self
    }

    fn send_event(&mut self, event: edp_profile::Event) -> &mut Self {
        let filter: EventFilter = self.get(Object::EventFilter(event.log()), 2);
        self.set(Object::EventFilter(event.log()), 2, filter.with_sending(event.code(), true))
    }

    fn move_casing(&mut self, is_open: bool) -> &mut Self {
        self.meter.sense(self.now, Sensor::CasingOpen(is_open)).unwrap();
        self
    }

    fn pushes(&mut self) -> Vec<Vec<u8>> {
        let mut pushes = Vec::new();
        while let Some(output) = self.meter.poll(self.now).unwrap() {
            if let Output::Push { bytes } = output {
                pushes.push(bytes.to_vec());
            }
        }
        pushes
    }

    fn pushed_codes(&mut self) -> Vec<u8> {
        self.pushes().iter().map(|packet| *packet.last().unwrap()).collect()
    }
}

/// A registered meter that is to tell when its casing opens.
fn bench(model: Model, firmware: Firmware) -> Bench {
    let mut bench = Bench::wired(model, firmware);
    bench.register().send_event(events::CASING_OPENED).pushes();
    bench
}

/// 2026-01-05 10:00 in winter time, and code 9 in 0.0.96.11.1.255.
const CASING_OPENED: [u8; 26] =
    hex!("C2 01 0C 07EA0105 01 0A000000 0000 00  0001 0000600B01FF 02  1109");

#[test]
fn the_filter_chooses_what_is_sent() {
    let mut bench = bench(Model::Btn1p, Firmware::Base);
    let pushes = bench.move_casing(true).move_casing(false).pushes();
    assert_eq!(pushes, [[&hex!("90 01 01")[..], &CASING_OPENED].concat()]);
    // What is not recorded is not sent.
    let filter = EventFilter::DEFAULT.with_sending(9, true).with_recording(9, false);
    bench.set(Object::EventFilter(Log::Fraud), 2, filter);
    assert_eq!(bench.move_casing(true).pushed_codes(), []);
}

#[test]
fn over_the_wrapper_an_event_has_its_header() {
    let mut bench = bench(Model::Btn1p, Firmware::Base);
    bench.meter.set_framing(bench.now, Port::Prime, Framing::WrapperStream).unwrap();
    let pushes = bench.move_casing(true).pushes();
    assert_eq!(pushes, [[&hex!("0001 0001 0001 001A")[..], &CASING_OPENED].concat()]);
}

#[test]
fn events_wait_for_the_end_of_a_session_and_leave_in_order() {
    let mut bench = bench(Model::Btn1p, Firmware::Base);
    let mut remote =
        bench.send_event(events::CASING_CLOSED).associate(Client::Reading, Port::Prime);
    for n in 0..9 {
        assert_eq!(bench.move_casing(n % 2 == 0).run(1).pushed_codes(), []);
    }
    assert!(remote.is_served(&mut bench));
    bench.meter.hang_up(bench.now, Port::Prime).unwrap();
    assert_eq!(bench.pushed_codes(), [9, 10, 9, 10, 9, 10, 9, 10]);
    assert_eq!(bench.run(1).cut(1).register().pushed_codes(), []);
}

#[test]
fn nothing_is_sent_while_dlms_over_prime_is_off() {
    for (mode, sent) in [(0, 1), (1, 1), (2, 0), (3, 0)] {
        let mut bench = bench(Model::Btn1p, Firmware::Base);
        let during = bench.set(Object::RemoteMode, 2, Enum(mode)).move_casing(true).pushes().len();
        let after = bench.set(Object::RemoteMode, 2, Enum(0)).pushes().len();
        assert_eq!((during, after), (sent, 0));
    }
}

#[test]
fn events_wait_for_the_registration_after_an_outage_or_a_change_of_phase() {
    let mut bench = bench(Model::BteLd, Firmware::Base);
    bench.set(Object::PrimeThreePhase, 2, true).send_event(events::POWER_DOWN).outage(HOUR);
    assert_eq!(bench.pushed_codes(), []);
    let [packet] = &bench.register().pushes()[..] else { panic!() };
    let Ok(Apdu::EventNotification(event)) = Apdu::parse(&packet[3..]) else { panic!() };
    assert_eq!(event.time.unwrap().time(), date_time("2026-01-05 10:00").time());
    assert_eq!(event.value.decode(), Ok(events::POWER_DOWN.code()));

    assert_eq!(bench.live_phases([false, true, true]).move_casing(true).pushed_codes(), []);
    assert_eq!(bench.register().pushed_codes(), [9]);
}

#[test]
fn secured_firmware_ciphers_each_event_under_a_new_counter() {
    let mut bench = bench(Model::Btn1p, Firmware::Secured);
    let pushes = bench.move_casing(true).move_casing(false).move_casing(true).pushes();
    // The counter, and `CASING_OPENED` as OpenSSL seals it with the sample keys and a 12-byte tag.
    let sealed = [
        hex!("00000001 14A2B205C18E2494B6E60411C55315E29A31B816CE00E5C5F55A"
             "D18ACC55A2F82A93FED6F41C"),
        hex!("00000002 3D350593B887FCA895DA2725C88C51F3454B8C820B1E37243108"
             "4381F2554B84E0B84F1DF33C"),
    ];
    let header = hex!("90 05 01  DB 08 585858009AF90A39 2B 30");
    assert_eq!(pushes, sealed.map(|it| [&header[..], &it].concat()));
}

#[test]
fn logs_are_collected_on_every_port() {
    let mut bench = bench(Model::Btn1p, Firmware::Base);
    bench.move_casing(true);
    for &port in Port::ALL {
        let mut remote = bench.associate(Client::Reading, port);
        let buffer = remote.read(&mut bench, Object::EventLog(Log::Fraud).attribute(2)).unwrap();
        let [row] = &decode_rows(&buffer, 0)[..] else { panic!() };
        assert_eq!((&*row.local(), row.cell(0)), ("2026-01-05 10:00:00", 9u8));
        remote.release(&mut bench);
    }
}
