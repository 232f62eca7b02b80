//! No counter is sent twice or accepted twice, whatever happens to the power or the store.

use std::collections::HashSet;
use std::ops::Range;

use dlms_security::{
    CounterStore, DurableReplayGuard, Error, InvocationCounter, MemoryStore, ReplayCheck,
    ReplayGuard, StoreError,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[derive(Debug, Default, Clone, Copy, PartialEq)]
enum Fault {
    #[default]
    None,
    BeforeWrite,
    AfterWrite,
}

#[derive(Default)]
struct Flash {
    store: MemoryStore,
    writes: u32,
    fault: Fault,
}

impl CounterStore for Flash {
    fn reserve(&mut self, floor: u32, count: u32) -> Result<Range<u32>, StoreError> {
        if self.fault == Fault::BeforeWrite {
            return Err(StoreError::Write);
        }
        self.writes += u32::from(count > 0);
        let range = self.store.reserve(floor, count)?;
        if self.fault == Fault::AfterWrite { Err(StoreError::Write) } else { Ok(range) }
    }
}

#[test]
fn each_side_writes_once_a_batch() {
    let (mut sender, mut receiver) = (Flash::default(), Flash::default());
    let mut counter = InvocationCounter::new(100);
    let mut guard = DurableReplayGuard::restore(&mut receiver, 250).unwrap();
    for expected in 1..=1000 {
        assert_eq!(counter.take(&mut sender).unwrap().value(), expected);
        guard.with(&mut receiver).accept(expected).unwrap();
    }
    let replay = guard.with(&mut receiver).accept(1000);
    assert_eq!(replay, Err(Error::Replay { received: 1000, last: 1000 }));
    assert_eq!(guard.with(&mut receiver).last(), Some(1000));
    assert_eq!((sender.writes, receiver.writes), (10, 4));
}

#[test]
fn a_counter_skips_forward_only() {
    let mut store = MemoryStore::new();
    let mut counter = InvocationCounter::new(10);
    for (reported, expected) in [(0, 1), (5, 6), (2, 7), (5000, 5001)] {
        counter.skip_past(reported);
        assert_eq!(counter.floor(), expected);
        assert_eq!(counter.take(&mut store).unwrap().value(), expected);
    }
    assert_eq!(store.mark(), 5011);
}

#[test]
fn a_used_up_counter_stays_so() {
    let mut store = MemoryStore::starting_at(u32::MAX - 1);
    let mut counter = InvocationCounter::new(0);
    assert_eq!(counter.take(&mut store).unwrap().value(), u32::MAX - 1);
    assert_eq!(counter.take(&mut store).unwrap_err(), Error::CounterUsedUp);
    assert_eq!(InvocationCounter::new(9).take(&mut store).unwrap_err(), Error::CounterUsedUp);

    let mut store = MemoryStore::new();
    let mut guard = DurableReplayGuard::from_mark(0, 10);
    assert_eq!(guard.with(&mut store).accept(u32::MAX - 1), Ok(()));
    assert_eq!(guard.with(&mut store).accept(u32::MAX), Err(Error::CounterUsedUp));
}

#[test]
fn a_store_that_goes_back_is_caught() {
    struct Stuck;
    impl CounterStore for Stuck {
        fn reserve(&mut self, _: u32, _: u32) -> Result<Range<u32>, StoreError> {
            Ok(1..2)
        }
    }
    let mut counter = InvocationCounter::new(1);
    assert_eq!(counter.take(&mut Stuck).unwrap().value(), 1);
    assert_eq!(counter.take(&mut Stuck).unwrap_err(), Error::Store(StoreError::Corrupt));
}

#[test]
fn a_guard_wants_rising_counters() {
    let mut guard = ReplayGuard::new();
    assert_eq!(guard.accept(0), Ok(()));
    assert_eq!(guard.accept(0), Err(Error::Replay { received: 0, last: 0 }));
    assert_eq!(guard.accept(9), Ok(()));
    let mut restored = ReplayGuard::after(guard.last().unwrap());
    assert_eq!(restored.accept(8), Err(Error::Replay { received: 8, last: 9 }));
    assert_eq!(restored.accept(u32::MAX), Ok(()));
    assert!(restored.accept(u32::MAX).is_err());
}

#[test]
fn a_guard_given_a_stale_mark_trusts_the_store() {
    let mut guard = DurableReplayGuard::from_mark(0, 10);
    let replay = guard.with(&mut MemoryStore::starting_at(50)).accept(20);
    assert_eq!(replay, Err(Error::Replay { received: 20, last: 49 }));
}

fn fault() -> impl Strategy<Value = Fault> {
    prop_oneof![6 => Just(Fault::None), 1 => Just(Fault::BeforeWrite), 1 => Just(Fault::AfterWrite)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(62056),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn senders_that_share_a_store_and_crash_never_repeat(
        batch in 0..9u32,
        steps in prop::collection::vec((0..3usize, 0..10u8, 0..300u32, fault()), 1..200),
    ) {
        let mut flash = Flash::default();
        let mut counters = [(); 3].map(|()| InvocationCounter::new(batch));
        let mut used = HashSet::new();
        for (sender, action, reported, fault) in steps {
            flash.fault = fault;
            match action {
                0 => counters[sender] = InvocationCounter::new(batch),
                1 => counters[sender].skip_past(reported),
                _ => match counters[sender].take(&mut flash) {
                    Ok(invocation) => prop_assert!(used.insert(invocation.value())),
                    Err(_) => prop_assert_ne!(fault, Fault::None),
                },
            }
        }
    }

    #[test]
    fn no_power_cut_lets_an_old_request_in(
        batch in 0..20u32,
        steps in prop::collection::vec((prop::bool::weighted(0.2), -8..25i32, fault()), 1..200),
    ) {
        let mut flash = Flash::default();
        let mut guard = DurableReplayGuard::restore(&mut flash, batch).unwrap();
        let mut highest = None;
        for (cut, step, fault) in steps {
            if cut {
                flash.fault = Fault::None;
                guard = DurableReplayGuard::restore(&mut flash, batch).unwrap();
            }
            flash.fault = fault;
            let counter = highest.unwrap_or(0u32).saturating_add_signed(step);
            let published = guard.last();
            if guard.with(&mut flash).accept(counter).is_ok() {
                prop_assert!(Some(counter) > highest);
                highest = Some(counter);
            } else {
                prop_assert!(fault != Fault::None || Some(counter) <= published.max(guard.last()));
            }
        }
    }
}
