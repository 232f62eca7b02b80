//! This project beside dlms-cosem-rs. `docs/performance.md` says what each side does.
//!
//! `cargo bench --bench peers [NAME]...` checks that the two agree, then times them.
//! `cargo test --bench peers` only checks.

use std::hint::black_box;

use dlms_core::apdu::{Apdu, GetResponse, InvokeId};
use dlms_core::profile::Table;
use dlms_core::{ToData, Value, Writer};
use dlms_cosem_rs::axdr::{Data as PeerData, DataBuf};
use dlms_cosem_rs::codec::{Decode, Encode};
use dlms_cosem_rs::transport::hdlc as peer_hdlc;
use dlms_cosem_rs::{security as peer_security, xdlms as peer_xdlms};
use dlms_hdlc::{Address, Control, Frame, Llc, Reassembler};
use dlms_security::{
    Cipher, Envelope, Form, InvocationCounter, Key, KeyKind, MemoryStore, Protection, ReplayGuard,
    Sealer, SystemTitle,
};
use dlms_tests::profile::{self, OPTIONS, ROWS, instant, numbers, stamp};
use dlms_tests::timing::best_turns;

const KIB: usize = 1024;

const METER: SystemTitle = SystemTitle(*b"MMM00001");
const ENCRYPTION_KEY: [u8; 16] = *b"encryption key 1";
const AUTHENTICATION_KEY: [u8; 16] = *b"authentication 2";
const PROTECTION: Protection = Protection::AuthenticatedEncrypted;

fn main() {
    let (flags, names): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|argument| argument.starts_with('-'));
    let bench = Bench { timed: flags.iter().any(|flag| flag == "--bench"), names };
    let (plain, compact) = (profile::plain(ROWS), profile::compact(ROWS));
    assert_eq!((plain.len(), compact.len()), (414_724, 224_667));
    columns(&bench, "compact", &compact, 1);
    columns(&bench, "plain", &plain, ROWS);
    owned(&bench, &plain);
    hdlc(&bench, &compact[..KIB]);
    decrypt(&bench, &compact[..KIB]);
    read(&bench, &compact);
}

struct Bench {
    timed: bool,
    names: Vec<String>,
}

impl Bench {
    fn compare(&self, name: &str, ours: impl FnMut(), peer: impl FnMut()) {
        if !self.timed {
            return println!("{name} agrees");
        }
        if !self.names.is_empty() && !self.names.iter().any(|wanted| wanted == name) {
            return;
        }
        let (ours, peer) = best_turns(ours, peer);
        println!("{name} {ours:.3} {peer:.3} {:.2}", peer / ours);
    }
}

/// The peer's borrowed walk: every cell of a profile, in order.
fn peer_cells<'a>(buffer: &'a [u8], mut visit: impl FnMut(PeerData<'a>)) {
    match PeerData::from_bytes(buffer).unwrap() {
        PeerData::CompactArray(rows) => {
            let walked = rows.for_each_leaf(|leaf| {
                visit(leaf.value);
                Ok(())
            });
            walked.unwrap();
        }
        rows => {
            for row in &rows.as_array().unwrap() {
                row.unwrap().as_structure().unwrap().iter().for_each(|cell| visit(cell.unwrap()));
            }
        }
    }
}

/// The least that a caller could do with the cells. It neither stores them nor works out times.
fn peer_sum(buffer: &[u8]) -> u64 {
    let mut sum = 0;
    peer_cells(buffer, |cell| sum += cell.as_u64().unwrap_or(0));
    sum
}

/// Both sides must find the rows that were encoded, of which the first `stamped` carry a time.
fn assert_profile(table: &Table, peer_buffer: &[u8], stamped: usize) {
    let mut cells = Vec::new();
    peer_cells(peer_buffer, |cell| cells.push(cell));
    assert_eq!((table.len(), table.columns().len(), cells.len()), (ROWS, 8, ROWS * 8));
    for (row, cells) in cells.chunks(8).enumerate() {
        let sent = stamp(row).to_be_bytes();
        assert_eq!(cells[0].as_bytes(), Some(if row < stamped { &sent[..] } else { &[] }));
        assert_eq!(table.times()[row].unix_seconds(), Some(instant(row)));
        for ((column, cell), number) in table.columns().zip(cells).skip(1).zip(numbers(row)) {
            assert_eq!(column.number(row), Some(number.into()));
            assert_eq!(cell.as_u64(), Some(number.into()));
        }
    }
}

fn columns(bench: &Bench, name: &str, buffer: &[u8], stamped: usize) {
    let mut table = Table::new();
    table.decode(buffer, OPTIONS).unwrap();
    assert_profile(&table, buffer, stamped);
    bench.compare(
        name,
        || black_box(&mut table).decode(black_box(buffer), black_box(OPTIONS)).unwrap(),
        || _ = black_box(peer_sum(black_box(buffer))),
    );
}

fn owned(bench: &Bench, buffer: &[u8]) {
    let ours = || Value::parse(black_box(buffer)).unwrap();
    let peer = || DataBuf::parse(black_box(buffer)).unwrap();
    let mut encoded = Vec::new();
    peer().encode(&mut encoded).unwrap();
    assert!(encoded == buffer && ours().to_axdr().unwrap() == buffer);
    bench.compare("owned", || drop(black_box(ours())), || drop(black_box(peer())));
}

fn frame(number: usize, information: &[u8]) -> Vec<u8> {
    let control = Control::information(number as u8 % 8, 0);
    let frame = Frame::new(Address::PUBLIC_CLIENT, Address::MANAGEMENT_DEVICE, control);
    frame.with_information(information).transmit().unwrap().to_vec()
}

fn hdlc(bench: &Bench, information: &[u8]) {
    let bytes = frame(0, information);
    let ours = || Frame::parse(black_box(&bytes)).unwrap();
    let peer = || peer_hdlc::decode_frame(black_box(&bytes)).unwrap().0;
    assert_eq!((ours().information(), peer().information), (information, information));
    assert_eq!(u8::from(ours().control()), peer().control.as_u8());
    bench.compare("hdlc", || _ = black_box(ours()), || _ = black_box(peer()));
}

fn cipher() -> Cipher {
    Cipher::new(KeyKind::Unicast, &Key::new(ENCRYPTION_KEY), Some(&Key::new(AUTHENTICATION_KEY)))
}

/// `data` as ciphered get-responses, each with a block of 1 KiB.
fn ciphered_blocks(data: &[u8]) -> Vec<Vec<u8>> {
    let (cipher, sealer) = (cipher(), Sealer::new(METER, Form::ServiceSpecific, PROTECTION));
    let (mut counter, mut store) = (InvocationCounter::new(1000), MemoryStore::new());
    let seal = |(number, block): (u32, _)| {
        let (invoke_id, last) = (InvokeId(0xC1), number as usize * KIB >= data.len());
        let response = GetResponse::WithDataBlock { invoke_id, last, number, result: Ok(block) };
        let mut buffer = [0; 2 * KIB];
        let mut writer = Writer::new(&mut buffer[Sealer::MAX_HEADROOM..]);
        response.encode(&mut writer);
        let plain = Sealer::MAX_HEADROOM..Sealer::MAX_HEADROOM + writer.finish().unwrap().len();
        let sealed = sealer.seal(&cipher, counter.take(&mut store).unwrap(), &mut buffer, plain);
        buffer[sealed.unwrap()].to_vec()
    };
    (1..).zip(data.chunks(KIB)).map(seal).collect()
}

fn open<'a>(
    cipher: &Cipher,
    guard: &mut ReplayGuard,
    apdu: &[u8],
    scratch: &'a mut [u8],
) -> &'a [u8] {
    let scratch = &mut scratch[..apdu.len()];
    scratch.copy_from_slice(apdu);
    Envelope::parse(scratch).unwrap().open(cipher, METER, PROTECTION, guard).unwrap().plaintext()
}

type Protector = peer_security::Protector<peer_security::RustCryptoProvider>;

fn protector() -> Protector {
    use peer_security::{KeyRing, RustCryptoProvider, SecurityPolicy, SecuritySuite};
    let provider = RustCryptoProvider::new(KeyRing::new(ENCRYPTION_KEY, AUTHENTICATION_KEY));
    Protector::new(provider, SecurityPolicy::authenticated_encrypted(SecuritySuite::Suite0))
}

fn peer_open<'a>(protector: &Protector, apdu: &[u8], scratch: &'a mut [u8]) -> &'a [u8] {
    let Ok(peer_xdlms::Apdu::Ciphered { body, .. }) = Decode::from_bytes(apdu) else {
        panic!("not a ciphered APDU");
    };
    let scratch = &mut scratch[..body.payload.len()];
    scratch.copy_from_slice(body.payload);
    let (control, counter) = (body.security_control, body.invocation_counter);
    let title = peer_security::SystemTitle(METER.0);
    protector.unprotect(control, &title, counter, &AUTHENTICATION_KEY, scratch).unwrap()
}

fn decrypt(bench: &Bench, block: &[u8]) {
    let (apdu, cipher, protector) = (&ciphered_blocks(block)[0], cipher(), protector());
    let (mut ours, mut peer) = ([0; 2 * KIB], [0; 2 * KIB]);
    let plain = open(&cipher, &mut ReplayGuard::new(), apdu, &mut ours);
    assert!(plain.ends_with(block) && plain == peer_open(&protector, apdu, &mut peer));
    bench.compare(
        "decrypt",
        || _ = black_box(open(&cipher, &mut ReplayGuard::new(), black_box(apdu), &mut ours)),
        || _ = black_box(peer_open(&protector, black_box(apdu), &mut peer)),
    );
}

fn join(line: &[u8], cipher: &Cipher, joined: &mut Vec<u8>) {
    let (mut reassembler, mut scratch) = (Reassembler::new([0; 2 * KIB]), [0; 2 * KIB]);
    let mut guard = ReplayGuard::new();
    joined.clear();
    for found in dlms_hdlc::scan(line) {
        let message = reassembler.receive(&found.unwrap().frame()).message.unwrap();
        match Apdu::parse(open(cipher, &mut guard, message.apdu(), &mut scratch)) {
            Ok(Apdu::GetResponse(GetResponse::WithDataBlock { result: Ok(block), .. })) => {
                joined.extend_from_slice(block);
            }
            _ => panic!("not a block"),
        }
    }
}

fn peer_join(mut line: &[u8], protector: &Protector, joined: &mut Vec<u8>) {
    use peer_xdlms::{Apdu, GetResponse};
    let (mut storage, mut scratch) = ([0; 2 * KIB], [0; 2 * KIB]);
    let mut reassembler = peer_hdlc::Reassembler::new(&mut storage);
    let mut framer = peer_hdlc::Framer::new();
    joined.clear();
    while let peer_hdlc::Found::Frame { frame, consumed } = framer.next_frame(line).unwrap() {
        line = &line[consumed..];
        assert!(reassembler.push(&frame).unwrap());
        let apdu = reassembler.lsdu().strip_prefix(&peer_hdlc::LLC_RESPONSE).unwrap();
        match Apdu::from_bytes(peer_open(protector, apdu, &mut scratch)) {
            Ok(Apdu::GetResponse(GetResponse::WithDataBlock { block, .. })) => {
                joined.extend_from_slice(block.result.unwrap());
            }
            _ => panic!("not a block"),
        }
    }
}

fn read(bench: &Bench, buffer: &[u8]) {
    let framed = |(number, apdu): (_, Vec<u8>)| {
        frame(number, &[Llc::Response.as_bytes(), &apdu[..]].concat())
    };
    let line: Vec<u8> = ciphered_blocks(buffer).into_iter().enumerate().flat_map(framed).collect();
    let (cipher, protector) = (cipher(), protector());
    let (mut joined, mut peer_joined, mut table) = (Vec::new(), Vec::new(), Table::new());
    let mut ours = |table: &mut Table| {
        join(black_box(&line), &cipher, &mut joined);
        table.decode(&joined, black_box(OPTIONS)).unwrap();
    };
    ours(&mut table);
    peer_join(&line, &protector, &mut peer_joined);
    assert_profile(&table, &peer_joined, 1);
    bench.compare(
        "read",
        || ours(black_box(&mut table)),
        || {
            peer_join(black_box(&line), &protector, &mut peer_joined);
            black_box(peer_sum(&peer_joined));
        },
    );
}
