use edp_profile::han::*;
use edp_profile::{Model, Profile};
use proptest::prelude::*;

use super::{bte, btn, map, read, register, seeded};

#[test]
fn neighbours_share_a_read_and_gaps_are_crossed_only_if_allowed() {
    let wanted = [0x7F, 0x6C, 0x6D, 0x79, 0x6C].map(register);
    let reads = |plan: Plan| plan.collect::<Vec<_>>();
    assert_eq!(reads(btn().plan(wanted)), [read(0x6C, 2), read(0x79, 1), read(0x7F, 1)]);
    let open = Register::all().collect();
    assert_eq!(reads(btn().plan(wanted).across(open)), [read(0x6C, 20)]);
    let single = map(Model::Btn1p, Version::V2020).plan(wanted).across(open);
    assert_eq!(reads(single), [read(0x6C, 2), read(0x79, 1), read(0x7F, 1)]);
}

#[test]
fn a_whole_meter_takes_few_reads() {
    let map = bte();
    let total: usize = map.registers().map(|it| map.size(it)).sum();
    assert_eq!(map.plan(Register::all()).count(), total.div_ceil(250));
}

#[test]
fn only_one_read_can_close_the_breaker() {
    assert_eq!(bte().plan([Register::RECONNECTION]).next(), None);
    for (first, count) in Register::all().flat_map(|it| (0..=126).map(move |count| (it, count))) {
        let valid = (1..=125).contains(&count) && first.address() + count <= 0xD2;
        assert_eq!(Read::new(first, count).is_some(), valid);
    }
    assert_eq!((Read::RECONNECT.first(), Read::RECONNECT.count()), (0xD2, 1));
    assert!(Read::RECONNECT.reconnects());
}

#[test]
fn a_refused_read_splits_in_halves() {
    assert_eq!(read(0x6C, 7).split(), Some([read(0x6C, 3), read(0x6F, 4)]));
    assert_eq!(read(0x6C, 1).split(), None);
}

fn registers() -> impl Strategy<Value = AccessProfile> {
    let byte = prop_oneof![4 => Just(0xFF), 1 => any::<u8>(), 1 => Just(0)];
    prop::array::uniform32(byte).prop_map(AccessProfile::from_bytes)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, ..seeded() })]

    #[test]
    fn a_plan_reads_each_wanted_register_once_and_is_admitted(wanted in registers(), spare in registers()) {
        let access = wanted.registers().chain(spare.registers()).collect();
        let maps = Model::ALL.iter().copied().map(|it| Version::ALL.iter().map(move |&version| Map::new(Profile::base(it), version)));
        for map in maps.flatten().flatten() {
            let mut covered = Vec::new();
            for read in map.plan(wanted.registers()).across(spare) {
                prop_assert!(read.first() + read.count() <= 0xD2);
                prop_assert!(read.registers().map(|it| map.size(it)).sum::<usize>() <= 250);
                prop_assert_eq!(map.admit(read.into(), &access), Ok(()));
                covered.extend(read.registers().filter(|&it| wanted.allows(it)));
            }
            prop_assert_eq!(covered, map.registers().filter(|&it| wanted.allows(it)).collect::<Vec<_>>());
        }
    }
}
