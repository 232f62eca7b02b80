//! Storing, filtering and resetting events.

use dlms_cosem_objects::Zero;
use edp_profile::{Event, EventFilter, Log, Model, Object, Profile, Rate, events};

use crate::bench::{Bench, HOUR};

const START: &str = "2026-01-05 10:00";

#[test]
fn a_filter_decides_what_is_stored_and_a_reset_is_logged() {
    let (mut bench, log) = (Bench::new(Model::Btn1p, START), Log::Configuration);
    let filter = EventFilter::DEFAULT.with_recording(events::SCROLL_TIME_CHANGED.code(), false);
    bench.set(Object::EventFilter(log), 2, filter).cut(7);
    assert_eq!(bench.get::<EventFilter>(Object::EventFilter(log), 2), filter);
    bench.set(Object::ScrollTime, 2, 9u16).set(Object::ScrollReturnTime, 2, 90u16).cut(0);
    assert_eq!(bench.events(log), [events::SCROLL_RETURN_TIME_CHANGED]);
    assert_eq!(bench.times_of(events::SCROLL_RETURN_TIME_CHANGED), ["2026-01-05 10:00:07"]);
    assert_eq!(bench.value(Object::EventCode(log)), 130);
    assert_eq!(bench.call(Object::EventLog(log), 1, Zero).events(log), [Event::log_reset(log)]);
}

#[test]
fn each_log_keeps_the_entries_of_annex_a1_and_drops_the_oldest() {
    let mut bench = Bench::new(Model::Btn1p, START);
    for _ in 0..400 {
        bench.run(1).set(Object::ClockShiftEventLimit, 2, 30u16);
    }
    let times = bench.times_of(events::OTHER_PARAMETERS_CHANGED);
    assert_eq!(
        (times.len(), &*times[0], &*times[99]),
        (100, "2026-01-05 10:05:01", "2026-01-05 10:06:40")
    );
    let logs = Profile::base(Model::Btn1p).logs().collect::<Vec<_>>();
    let mut depths: Vec<(u8, u32)> =
        logs.into_iter().map(|log| (log.subgroup(), bench.get(Object::EventLog(log), 8))).collect();
    depths.sort_unstable();
    let subgroups = [10, 11, 12, 13, 14, 20, 31, 32, 40, 50, 60];
    assert!(
        depths
            .into_iter()
            .eq(subgroups.into_iter().zip([100, 15, 15, 15, 20, 20, 15, 15, 10, 15, 100]))
    );
}

#[test]
fn a_start_tells_whether_data_was_lost() {
    let mut bench = Bench::new(Model::Btn1p, START);
    bench.run(100).outage(60).run(HOUR).cut(60);
    let (down, up) = (events::POWER_DOWN, events::POWER_UP);
    let expected = [down, events::REBOOT, up, down, events::REBOOT_WITH_DATA_LOSS, up];
    assert_eq!(bench.events(Log::Standard)[2..], expected);
    // All that is known of a cut is that it came after the last commit.
    assert_eq!(bench.times_of(down), ["2026-01-05 10:01:40", "2026-01-05 11:00:00"]);

    bench.meter.shut_down(bench.now).unwrap();
    assert_eq!(bench.power_up().events(Log::Standard)[8..], [events::REBOOT]);
}

#[test]
fn an_event_that_waits_for_the_end_of_the_session_outlives_a_cut() {
    let mut bench = Bench::new(Model::Btn1p, START);
    for rate in Rate::ALL {
        bench.set(Object::PassiveContractedPower(rate), 2, 4600u32);
    }
    assert_eq!(
        bench.cut(5).cut(5).events(Log::ContractedPower),
        [events::CONTRACTED_POWER_CHANGED]
    );
}
