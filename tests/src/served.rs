//! A meter that serves a long profile in ciphered blocks of 256 bytes, and a client that reads it.

use std::time::Duration;

use dlms_association::port::{Output, Port, Wrapper};
use dlms_association::server::{Config, Host, Server};
use dlms_core::apdu::{DataAccessResult, GetRequest, GetResponse, InvokeId, Mechanism};
use dlms_core::wrapper::Header;
use dlms_core::{Instant, Obis, Writer};
use dlms_cosem_objects::clock::Clock;
use dlms_cosem_objects::data::{self, Variable};
use dlms_cosem_objects::profile_generic::{self, CaptureObject, Encoding, ProfileGeneric, Ring};
use dlms_cosem_objects::security_setup::{Keys, SecuritySetup};
use dlms_cosem_objects::{Client, Device, LogicalDevice, Policy, Volatile, rights};
use dlms_security::{
    Cipher, Envelope, Form, InvocationCounter, Key, KeyKind, MemoryStore, Protection, ReplayGuard,
    Sealer, SystemTitle,
};

use crate::heap::measure;
use crate::profile::instant;

const PERIOD: Duration = Duration::from_secs(900);
const PROFILE: Obis = Obis::new(1, 0, 99, 1, 0, 255);
const ENERGY: Obis = Obis::new(1, 0, 1, 29, 0, 255);
const METER: SystemTitle = SystemTitle(*b"MTR00001");
const CLIENT: SystemTitle = SystemTitle(*b"CLI00001");
const BOTH: Protection = Protection::AuthenticatedEncrypted;
const CONFIG: Config = Config::new(256).with_inactivity_timeout(Duration::ZERO);

/// A meter whose ring is full, and its time. Row `n`, from 1, holds `n`.
pub fn meter(rows: usize, encoding: Encoding) -> (impl Host, Instant) {
    let mut clock = Clock::utc();
    clock.set_unix_millis(Instant::ZERO, instant(0) * 1000).unwrap();
    let channel = CaptureObject::new(data::value(ENERGY).into());
    let columns = [CaptureObject::CLOCK, channel, channel, channel, channel, channel, channel];
    let profile: ProfileGeneric<_> =
        ProfileGeneric::new(PROFILE, columns, Ring::with_capacity(rows, 46));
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
    for row in 1..=rows as u32 {
        now += PERIOD;
        device.objects_mut().1.set_value(row);
        device.advance(now);
    }
    (device, now)
}

/// Reads the buffer. `elapsed` says how many periods have passed when a block is asked for.
///
/// # Errors
///
/// The meter's refusal.
///
/// # Panics
///
/// If the server uses the heap.
pub fn read(
    (meter, start): &mut (impl Host, Instant),
    store: &mut MemoryStore,
    elapsed: fn(u32) -> u32,
) -> Result<Vec<u8>, DataAccessResult> {
    let start = *start;
    let mut now = start;
    let mut port = Port::new(Wrapper::stream(1), Server::new(CONFIG), [0; CONFIG.buffer_len(64)]);
    let cipher = Cipher::new(KeyKind::Unicast, &Key::new([1; 16]), Some(&Key::new([2; 16])));
    let (mut counter, mut guard) = (InvocationCounter::new(1), ReplayGuard::new());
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
        let invocation = counter.take(store).unwrap();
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
            while let Some(output) = port.poll(now, meter) {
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
    Ok(joined)
}
