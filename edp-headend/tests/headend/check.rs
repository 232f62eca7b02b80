//! The checker, on sound meters and on meters with planted faults.

use dlms_cosem_objects::Access;
use dlms_cosem_objects::association_ln::ObjectListElement;
use dlms_cosem_objects::clock::Settings as Zone;
use edp_headend::Severity::{Failure, Remark};
use edp_headend::dlms_core::apdu::DataAccessResult;
use edp_headend::dlms_core::axdr;
use edp_headend::dlms_core::{ScalerUnit, Value};
use edp_headend::edp_profile::{Measurand, Override, Phase, Tariff};
use edp_headend::{
    CheckOptions, Client, Closure, Contract, Log, Meter, Model, Object, Profile, Rate, Report,
    Severity, Topic, Unit,
};

use crate::bench::*;
use crate::proxy::{Compact, Editor, Read};

const IMPORT: Object = Object::Energy(Measurand::ActiveImport, Tariff::Total);
const EXPORT: Object = Object::Energy(Measurand::ActiveExport, Tariff::Total);
const DEMAND: Object = Object::Demand(Measurand::ActiveImport);
const POWER: Object = Object::PassiveContractedPower(Rate::T1);
const MONTHLY: Object = Object::BillingProfile(Closure::Monthly, Contract::One);
const CALENDAR: Object = Object::ActivityCalendar(Contract::One);

/// The weight, the topic, the object, the end of the requirement, and words of the message.
type Expected = (Severity, Topic, Object, &'static str, &'static str);

/// The bench's clock stands still, far from this computer's.
fn without_drift(report: &Report) -> Vec<&edp_headend::Finding> {
    let is_drift = |it: &&edp_headend::Finding| it.message.ends_with("this computer's clock");
    report.findings.iter().filter(|it| it.severity == Failure || !is_drift(it)).collect()
}

/// The report has these findings, and no others.
#[track_caller]
fn assert_findings(report: &Report, expected: &[Expected]) {
    let found = without_drift(report);
    let all = found.iter().fold(String::new(), |all, it| format!("{all}\n{it}"));
    for &(severity, topic, object, requirement, words) in expected {
        let is_found = found.iter().any(|it| {
            (it.severity, it.topic, it.object) == (severity, topic, object)
                && it.requirement.ends_with(requirement)
                && it.message.contains(words)
        });
        assert!(is_found, "no {severity} \"{words}\" for {object} in:{all}");
    }
    assert_eq!(found.len(), expected.len(), "{all}");
    assert_eq!(report.passed(), expected.iter().all(|it| it.0 == Remark));
}

#[tokio::test]
async fn every_model_passes_on_every_firmware() {
    for profile in Profile::all() {
        let bench = Bench::start(settings(profile, NOW)).await;
        let options = bench.options(Client::Reading);
        let mut meter = Meter::connect(bench.wrapper_url(), options).await.unwrap();
        // In a task of its own, as a head-end for many meters would have it.
        let task = tokio::spawn(async move { meter.check(CheckOptions::new()).await });
        let report = task.await.unwrap().unwrap();
        assert_findings(&report, &[]);
        assert_eq!((report.model, report.objects), (profile.model(), profile.objects().count()));
        let has_plain = profile.model().is_btn() || profile.model().is_bte();
        assert_eq!(report.rows_compared, if has_plain { 192 } else { 0 });
    }
}

#[tokio::test]
async fn it_only_reads_and_tells_when_it_sees_little() {
    let bench = Bench::new(BTN).await;
    let proxy = Editor::new(&bench.wrapper_url());
    for client in [Client::Management, Client::Public, Client::Firmware] {
        let mut meter = proxy.connect(options(client)).await;
        let report = meter.check(CheckOptions::new().own_rights_only()).await.unwrap();
        let partial = (Remark, Topic::Unchecked, Object::CurrentAssociation, "SEG_01", "sees few");
        assert_findings(&report, &[partial][..usize::from(client != Client::Management)]);
        meter.close().await.unwrap();
    }
    assert_eq!(proxy.changes(), 0);
}

#[tokio::test]
async fn faults_that_are_built_into_a_meter() {
    const FAULTY: Profile = BTE.with_overrides(&[
        Override::Present(Object::Frequency, false),
        Override::Present(Object::HanRequestCount, false),
        Override::Present(Object::CurrentRatioNumerator, true),
        Override::ValueType(Object::Voltage(Phase::L1), axdr::Type::U32),
        Override::ValueType(Object::ScrollTime, axdr::Type::U32),
        Override::ValueType(Object::LoadProfile, axdr::Type::Array),
        Override::ScalerUnit(EXPORT, ScalerUnit::new(0, Unit::WATT_HOUR)),
        Override::ScalerUnit(DEMAND, ScalerUnit::new(3, Unit::VAR)),
        Override::Attribute(Client::Public, IMPORT, 2, Access::READ),
        Override::Attribute(Client::Reading, POWER, 2, Access::READ_WRITE),
        Override::Attribute(Client::Management, CALENDAR, 10, Access::READ),
        Override::Attribute(Client::Reading, Object::Clock, 2, Access::READ_WRITE),
        Override::Method(Client::Management, Object::ImageTransfer, 4, Access::EXECUTE),
    ]);
    let no_summer = |it: edp_meter::Identity| it.with_zone(Zone::UTC);
    let bench = Bench::start(settings(FAULTY, NOW).with_identity(no_summer)).await;
    let report = bench.connect(Client::Reading).await.check(CheckOptions::new()).await.unwrap();
    use Topic::*;
    assert_findings(
        &report,
        &[
            (Failure, Missing, Object::Frequency, "Annex B", "not in the object list"),
            (Remark, Missing, Object::HanRequestCount, "Annex B", "not in the object list"),
            (Remark, Extra, Object::CurrentRatioNumerator, "Annex B", "not expected"),
            (
                Failure,
                Type,
                Object::Voltage(Phase::L1),
                "Annex D",
                "double-long-unsigned, not long",
            ),
            (Remark, Type, Object::ScrollTime, "Annex D", "double-long-unsigned, not long"),
            (Failure, LoadProfile, Object::LoadProfile, "R096", "a plain array"),
            (Failure, Scaler, EXPORT, "Annex C", "steps of 1 Wh, not 1000 Wh"),
            (Failure, Scaler, DEMAND, "R094", "steps of 1000 var, not 1000 W"),
            (Failure, Rights, IMPORT, "Annex C", "the public client may read attribute 2"),
            (Failure, Rights, POWER, "Annex C", "the reading client may write attribute 2"),
            (Failure, Rights, CALENDAR, "Annex C", "management client may not write attribute 10"),
            (Remark, Rights, Object::Clock, "SEG_01", "the reading client may write attribute 2"),
            (
                Failure,
                Rights,
                Object::ImageTransfer,
                "FW_02",
                "management client may call method 4",
            ),
            (Failure, Clock, Object::Clock, "REL_02", "does not change to summer time"),
        ],
    );
}

fn change_class(read: &mut Read) {
    let mut list: Vec<ObjectListElement> = read.value().decode().unwrap();
    list.iter_mut().find(|it| it.logical_name == IMPORT.obis()).unwrap().class_id = 1;
    read.put(list);
}

fn change_row(read: &mut Read) {
    let mut buffer = Compact::parse(read.bytes());
    *buffer.rows[7].last_mut().unwrap() ^= 1;
    read.answer = Ok(buffer.to_bytes());
}

/// The first switching point of the first day, moved to ten past the hour.
fn change_switch(read: &mut Read) {
    let mut days: Vec<dlms_cosem_objects::activity_calendar::Day> = read.value().decode().unwrap();
    days[0].actions[0].start = edp_headend::dlms_core::time::Time::new(0, 10, 0).unwrap();
    read.put(days);
}

/// The attribute, what is done to it, and the finding.
type Planted = (Object, u8, fn(&mut Read), Expected);

const fn planted(
    (object, attribute): (Object, u8),
    edit: fn(&mut Read),
    (topic, requirement, words): (Topic, &'static str, &'static str),
) -> Planted {
    (object, attribute, edit, (Failure, topic, object, requirement, words))
}

async fn find(planted: &'static [Planted], also: &[Expected]) {
    let bench = Bench::start(settings(BTE, NOW)).await;
    let proxy = Editor::new(&bench.wrapper_url());
    proxy.edit(move |read| {
        if let Some(fault) = planted.iter().find(|it| read.is(it.0, it.1)) {
            fault.2(read);
        }
    });
    let mut meter = proxy.connect(options(Client::Reading)).await;
    let report = meter.check(CheckOptions::new().own_rights_only()).await.unwrap();
    let expected = planted.iter().map(|it| it.3).chain(also.iter().copied());
    assert_findings(&report, &expected.collect::<Vec<_>>());
}

#[tokio::test]
async fn faults_in_what_a_meter_answers() {
    use Topic::*;
    const FRAUD: Object = Object::EventLog(Log::Fraud);
    const PLANTED: &[Planted] = &[
        (
            Object::CurrentAssociation,
            2,
            change_class,
            (Failure, Class, IMPORT, "Annex B", "class 1, not 3"),
        ),
        planted((FRAUD, 8), |it| it.put(5u32), (Depth, "MEM_04", "5 entries, not at least 10")),
        planted((MONTHLY, 8), |it| it.put(6u32), (Depth, "MEM_01", "not at least 12")),
        planted((Object::LoadProfile, 8), |it| it.put(6720u32), (Depth, "R056", "at least 8640")),
        planted((Object::SerialNumber, 2), |it| it.put(b"1234"), (Type, "Annex D", "4, not 10")),
        planted((POWER, 2), |it| it.put(70_000u32), (Value, "ICP_02", "0 to 69000")),
        planted((CALENDAR, 5), change_switch, (Value, "TARIF_08", "switches at 00:10")),
        planted(
            (EXPORT, 2),
            |it| it.answer = Err(DataAccessResult::HARDWARE_FAULT),
            (Missing, "Annex B", "hardware-fault"),
        ),
        planted((Object::Clock, 2), |it| it.bytes()[13] |= 1, (Clock, "REL_03", "invalid")),
        // Summer time ends in September, as it did until 1995.
        planted((Object::Clock, 6), |it| it.bytes()[4] = 9, (Clock, "REL_02", "not when legal")),
        planted((Object::LoadProfile, 2), change_row, (LoadProfile, "R068", "where the plain one")),
    ];
    find(PLANTED, &[]).await;
}

#[tokio::test]
async fn a_damaged_buffer_and_a_wrong_day_of_the_week() {
    const PLANTED: &[Planted] = &[
        planted(
            (Object::LoadProfile, 2),
            |it| it.bytes().truncate(300),
            (Topic::LoadProfile, "R065", "truncated"),
        ),
        planted((Object::Clock, 2), |it| it.bytes()[6] = 4, (Topic::Clock, "REL_04", "day 4")),
    ];
    find(PLANTED, &[]).await;
}

#[tokio::test]
async fn a_load_profile_with_no_status_and_an_odd_period() {
    fn drop_status(read: &mut Read) {
        let mut columns = read.value().items().unwrap().to_vec();
        columns.remove(1);
        read.put(Value::Array(columns));
    }
    const PLANTED: &[Planted] = &[
        planted((Object::LoadProfile, 3), drop_status, (Topic::LoadProfile, "DC_01", "status")),
        planted(
            (Object::LoadProfile, 4),
            |it| it.put(420u32),
            (Topic::LoadProfile, "DC_03", "420"),
        ),
    ];
    let unlike = (Failure, Topic::LoadProfile, Object::PlainLoadProfile, "R068", "its columns");
    find(PLANTED, &[unlike]).await;
}

#[tokio::test]
async fn a_clock_that_is_off_fails_only_against_a_limit() {
    let bench = Bench::start(settings(BTN, "2020-01-01T00:00:00Z").with_days(1)).await;
    let mut meter = bench.connect(Client::Reading).await;
    let checks = CheckOptions::new().own_rights_only();
    let report = meter.check(checks).await.unwrap();
    assert!(report.passed() && report.remarks().any(|it| it.message.contains("s behind")));
    let report =
        meter.check(checks.with_max_drift(std::time::Duration::from_secs(60))).await.unwrap();
    assert_findings(&report, &[(Failure, Topic::Clock, Object::Clock, "REL_03", "s behind")]);
}

#[tokio::test]
async fn a_meter_of_another_model_fails() {
    let bench = Bench::new(BTN).await;
    let options = options(Client::Reading).with_model(Model::BteLd);
    let mut meter = Meter::connect(bench.url(), options).await.unwrap();
    let report = meter.check(CheckOptions::new().own_rights_only()).await.unwrap();
    assert_eq!(
        report.findings[0].to_string(),
        "failure: Equipment type (0.0.96.1.1.255): its model code, 0000, is not that of a bte-ld \
         [DEF-C44-506/N REG_08]"
    );
    assert!(report.failures().any(|it| (it.topic, it.object) == (Topic::Scaler, IMPORT)));
}
