use std::collections::HashSet;

use dlms_core::{Data, Writer};
use edp_profile::Model::*;
use edp_profile::events::*;
use edp_profile::{Alarm, Contract, Event, EventFilter, Log, Override, Phase, Profile};

use crate::secured;

#[test]
fn rows_of_annex_a2() {
    for (event, expected) in [
        (POWER_DOWN, (1, 3, 10)),
        (PHASE_POWER_UP[Phase::L3], (1, 23, 10)),
        (CLOSURE_COMMAND[Contract::Two], (1, 52, 10)),
        (CONTRACTED_POWER_CHANGED, (1, 96, 11)),
        (MODEM_FIRMWARE_UPDATED, (1, 119, 12)),
        (CLOCK_SYNCHRONIZED, (1, 98, 13)),
        (DAILY_COLUMNS_CHANGED[Contract::One], (1, 133, 14)),
        (IMPORT_POWER_DISCONNECTION, (2, 4, 20)),
        (PHASE_LONG_FAILURE_BEGIN[Phase::L1], (3, 10, 31)),
        (LONG_FAILURE_END, (3, 21, 32)),
        (WRONG_PASSWORD, (4, 6, 40)),
        (RESIDUAL_POWER_CHANGED, (5, 13, 50)),
        (RS485_END, (6, 8, 60)),
    ] {
        assert_eq!((event.log().group(), event.code(), event.log().subgroup()), expected);
    }
}

#[test]
fn a_code_has_one_meaning_in_its_group() {
    let events: Vec<_> = Event::all().filter(|event| event.code() != 255).collect();
    let codes: HashSet<_> = events.iter().map(|it| (it.log().group(), it.code())).collect();
    let names: HashSet<_> = events.iter().map(Event::to_string).collect();
    assert_eq!((codes.len(), names.len()), (events.len(), events.len()));
}

#[test]
fn names_go_by_the_group_and_unknown_codes_are_kept() {
    assert_eq!(Event::new(Log::Standard, 65).to_string(), "PRIME version changed");
    assert_eq!(Event::new(Log::Standard, 102).to_string(), "Season changed, contract 2");
    assert_eq!(Event::log_reset(Log::Fraud).to_string(), "Event log reset");
    let unknown = Event::new(Log::Fraud, 77);
    assert_eq!((unknown.is_known(), &*unknown.to_string()), (false, "Unknown event 77 of group 4"));
}

#[test]
fn a_meter_raises_only_its_own_events() {
    let raised = |event| [Btn1p, Btn3p, BteLd, BteTc].map(|it| Profile::base(it).raises(event));
    assert_eq!(raised(PHASE_POWER_DOWN[Phase::L1]), [false, true, true, true]);
    assert_eq!(raised(BUTTON_CONNECTION), [true, true, true, false], "R038");
    assert_eq!(raised(REMOTE_CONNECTION), [true; 4], "R038");
    assert_eq!(raised(CONTRACTED_POWER_CHANGED), [true, true, true, false], "R052");
    assert_eq!(raised(CURRENT_RATIO_CHANGED), [false, false, false, true], "R063");
    assert_eq!(raised(KEY_CHANGED), [false; 4]);
    assert!(secured(Btn1p).raises(KEY_CHANGED) && !secured(Btn1p).raises(WRONG_PASSWORD), "AF_02");
}

#[test]
fn a_filter_sends_only_what_it_records() {
    let filter = EventFilter::default()
        .with_recording(1, false)
        .with_sending(1, true)
        .with_sending(255, true);
    assert_eq!([0, 1, 255].map(|code| filter.records(code)), [true, false, true]);
    assert_eq!([0, 1, 255].map(|code| filter.sends(code)), [false, false, true]);

    let bits = |first, rest, last| [&[4, 0x82, 1, 0, first][..], &[rest; 30], &[last]].concat();
    let bytes = [vec![2, 2], bits(0xBF, 0xFF, 0xFF), bits(0x40, 0, 1)].concat();
    assert_eq!(Writer::collect(|writer| _ = writer.value(filter)).unwrap(), bytes);
    assert_eq!(Data::parse(&bytes).unwrap().decode(), Ok(filter));
    let short = Data::parse(&[2, 2, 4, 8, 0xFF, 4, 8, 0]).unwrap();
    assert!(short.decode::<EventFilter>().is_err());
}

#[test]
fn alarms_follow_al_03_to_al_12() {
    use Alarm::*;
    let those = |test: fn(Alarm) -> bool| {
        Alarm::ALL.iter().copied().filter(|&it| test(it)).collect::<Vec<_>>()
    };
    assert_eq!(
        those(Alarm::is_critical),
        [PhaseFailure, NeutralLoss, OvervoltageTrip, PhaseSequence]
    );
    assert_eq!(those(|it| !it.is_displayed()), [Fraud, OutputVoltage, Security]);
    assert_eq!(
        those(|it| !Profile::base(Btn1p).has_alarm(it)),
        [PhaseFailure, PhaseSequence, Security]
    );
}

#[test]
fn alarm_bits_and_event_codes_can_be_overridden() {
    let profile = Profile::base(BteLd).with_overrides(&[
        Override::AlarmBit(Alarm::Battery, 31),
        Override::EventCode(HAN_CONNECTION, 29),
    ]);
    assert!(profile.alarms(0x8000_0102).eq([Alarm::NeutralLoss, Alarm::Battery]));
    assert_eq!(profile.alarms(0x100).count(), 0);
    assert_eq!(
        (profile.event_code(HAN_CONNECTION), profile.event(Log::Breaker, 29)),
        (29, HAN_CONNECTION)
    );
    assert_eq!(profile.event(Log::Standard, 29), HAN_ACCESS_CHANGED);
}
