//! Ten times the usual profile beside the usual one. `docs/performance.md` has the method.
//!
//! It prints `name usual_µs tenfold_µs ratio usual_bytes tenfold_bytes ratio`.

use std::hint::black_box;

use dlms_core::Value;
use dlms_core::profile::Table;
use dlms_cosem_objects::profile_generic::Encoding;
use dlms_security::MemoryStore;
use dlms_tests::heap::{Counting, measure};
use dlms_tests::profile::{self, OPTIONS, ROWS};
use dlms_tests::served;
use dlms_tests::timing::best_turns;

#[global_allocator]
static HEAP: Counting = Counting;

fn main() {
    compare("decode-compact", |rows| decode(profile::compact(rows), rows));
    compare("decode-plain", |rows| decode(profile::plain(rows), rows));
    compare("decode-owned", |rows| {
        let buffer = profile::plain(rows);
        move || drop(black_box(Value::parse(black_box(&buffer)).unwrap()))
    });
    compare("serve-compact", |rows| serve(Encoding::COMPACT.omitting_times(), rows));
    compare("serve-plain", |rows| serve(Encoding::PLAIN, rows));
}

/// `prepare` gives the work for a number of rows.
fn compare<W: FnMut()>(name: &str, prepare: impl Fn(usize) -> W) {
    let (mut usual, mut tenfold) = (prepare(ROWS), prepare(10 * ROWS));
    let (small, large) = (measure(&mut usual).1.peak, measure(&mut tenfold).1.peak);
    let (short, long) = best_turns(usual, tenfold);
    let (time, memory) = (long / short, large as f64 / small as f64);
    println!("{name} {short:.0} {long:.0} {time:.1} {small} {large} {memory:.1}");
}

fn decode(buffer: Vec<u8>, rows: usize) -> impl FnMut() {
    move || {
        let mut table = Table::new();
        table.decode(black_box(&buffer), OPTIONS).unwrap();
        assert_eq!(black_box(table).len(), rows);
    }
}

fn serve(encoding: Encoding, rows: usize) -> impl FnMut() {
    let (mut meter, mut counter) = (served::meter(rows, encoding), MemoryStore::new());
    move || {
        let buffer = served::read(&mut meter, &mut counter, |_| 0).unwrap();
        assert!(buffer.len() > 24 * rows);
    }
}
