//! A 90-day profile through ciphered blocks of 256 bytes, with no heap on the server's side.

use std::time::Duration;

use dlms_association::port::{Output, Port, Wrapper};
use dlms_association::server::{Config, Host, Server};
use dlms_core::apdu::{DataAccessResult, GetRequest, GetResponse, InvokeId, Mechanism};
use dlms_core::profile::{Options, Table};
use dlms_core::wrapper::Header;
use dlms_core::{Decimal, Instant, Obis, Writer};
use dlms_cosem_objects::clock::Clock;
use dlms_cosem_objects::data::{self, Variable};
use dlms_cosem_objects::profile_generic::{self, CaptureObject, Encoding, ProfileGeneric, Ring};
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::{Client, Device, LogicalDevice, Policy, Volatile, rights};
use dlms_security::{
    Cipher, Envelope, Form, InvocationCounter, Key, KeyKind, MemoryStore, Protection, ReplayGuard,
    Sealer, SystemTitle,
};
use dlms_tests::heap::{Counting, measure};

#[global_allocator]
static HEAP: Counting = Counting;

const ROWS: u32 = 8640;
const PERIOD: Duration = Duration::from_secs(900);
/// 2026-01-01 00:00 UTC.
const START: i64 = 1_767_225_600;
const PROFILE: Obis = Obis::new(1, 0, 99, 1, 0, 255);
const ENERGY: Obis = Obis::new(1, 0, 1, 29, 0, 255);
const METER: SystemTitle = SystemTitle(*b"MTR00001");
const CLIENT: SystemTitle = SystemTitle(*b"CLI00001");
const BOTH: Protection = Protection::AuthenticatedEncrypted;
const CONFIG: Config = Config::new(256).with_inactivity_timeout(Duration::ZERO);

/// A meter whose ring is full, and its time. Row `n`, from 1, holds `n`.
fn meter(encoding: Encoding) -> (impl Host, Instant) {
    let mut clock = Clock::utc();
    clock.set_unix_millis(Instant::ZERO, START * 1000).unwrap();
    let channel = CaptureObject::new(data::value(ENERGY).into());
    let columns = [CaptureObject::CLOCK, channel, channel, channel, channel, channel, channel];
    let profile: ProfileGeneric<_> =
        ProfileGeneric::new(PROFILE, columns, Ring::with_capacity(ROWS as usize, 46));
    let objects =
        (clock, Variable::new(ENERGY, 0u32), profile.with_period(900).with_encoding(encoding));
    let policy = Policy::new(Mechanism::NONE).with_client_title(CLIENT).pre_established();
    let mut device = LogicalDevice::builder(b"MTR1", objects)
        .clients([Client::new(1, policy).with_security_setup(0).with_rights(rights::read)])
        .security(METER, [SecuritySetup::new(0, Keys::new(Key::new([1; 16]), Key::new([2; 16])))])
        .platform(Volatile::new(|_: &mut [u8]| false))
        .build()
        .unwrap();
    let mut now = Instant::ZERO;
    device.advance(now);
    for row in 1..=ROWS {
        now += PERIOD;
        device.objects_mut().1.set_value(row);
        device.advance(now);
    }
    (device, now)
}

/// Reads the buffer. `elapsed` says how many periods have passed when a block is asked for.
fn read(encoding: Encoding, elapsed: fn(u32) -> u32) -> Result<Table, DataAccessResult> {
    let (mut meter, start) = meter(encoding);
    let mut now = start;
    let mut port = Port::new(Wrapper::stream(1), Server::new(CONFIG), [0; CONFIG.buffer_len(64)]);
    let cipher = Cipher::new(KeyKind::Unicast, &Key::new([1; 16]), Some(&Key::new([2; 16])));
    let (mut counter, mut store, mut guard) =
        (InvocationCounter::new(1), MemoryStore::new(), ReplayGuard::new());
    let (invoke_id, mut joined) = (InvokeId(0xC1), Vec::new());
    for block_number in 0.. {
        let request = match block_number {
            0 => GetRequest::Normal {
                invoke_id,
                target: profile_generic::buffer(PROFILE).attribute().into(),
            },
            _ => GetRequest::Next { invoke_id, block_number },
        };
        let plain = Writer::collect(|writer| request.encode(writer)).unwrap();
        let mut buffer = [&[0; 20], &plain[..], &[0; 12]].concat();
        let invocation = counter.take(&mut store).unwrap();
        let sealer = Sealer::new(CLIENT, Form::ServiceSpecific, BOTH);
        let sealed = sealer.seal(&cipher, invocation, &mut buffer, 20..20 + plain.len()).unwrap();
        let message =
            [&Header::new(1, 1, &buffer[sealed.clone()]).unwrap().to_bytes(), &buffer[sealed]]
                .concat();

        let mut response = Vec::with_capacity(256);
        let ((), usage) = measure(|| {
            while now < start + PERIOD * elapsed(block_number) {
                now += PERIOD;
                meter.advance(now);
            }
            assert_eq!(port.receive(now, &message), message.len());
            while let Some(output) = port.poll(now, &mut meter) {
                let Output::Transmit(packet) = output else { panic!("{output:?}") };
                response.extend(packet.bytes().skip(Header::LEN));
            }
        });
        assert_eq!(usage.allocations, 0, "block {block_number}");
        assert!(response.len() <= 256);

        let opened =
            Envelope::parse(&mut response).unwrap().open(&cipher, METER, BOTH, &mut guard).unwrap();
        let Ok(GetResponse::WithDataBlock { last, result, .. }) =
            GetResponse::parse(opened.plaintext())
        else {
            panic!("not a block");
        };
        joined.extend(result?);
        if last {
            break;
        }
    }
    let mut table = Table::new();
    table.decode(&joined, Options::new().with_period(900)).unwrap();
    Ok(table)
}

#[test]
fn every_promised_row_arrives_although_captures_overwrite_the_ring_midway() {
    for encoding in [Encoding::PLAIN, Encoding::COMPACT.omitting_times()] {
        let table = read(encoding, |block| block / 200).unwrap();
        assert_eq!(table.len(), ROWS as usize);
        for (index, row) in (1..=ROWS).enumerate() {
            assert_eq!(table.times()[index].unix_seconds(), Some(START + 900 * i64::from(row)));
            assert_eq!(table.column(6).unwrap().number(index), Some(Decimal::from(row)));
        }
    }
}

#[test]
fn the_transfer_aborts_when_a_promised_row_is_gone() {
    let outrun = read(Encoding::PLAIN, |block| block * 10);
    assert_eq!(outrun.err(), Some(DataAccessResult::LONG_GET_ABORTED));
}
