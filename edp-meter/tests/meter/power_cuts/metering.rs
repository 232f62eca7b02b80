//! Cuts in captures, wraps of rings, closures, activations, settings and changes of the clock.

use dlms_cosem_objects::Zero;
use dlms_cosem_objects::profile_generic::{ByEntry, Selector};
use edp_profile::Contract::One;
use edp_profile::Measurand::{ActiveImport, ReactiveQ1};
use edp_profile::Object::{LoadProfile, PlainLoadProfile};
use edp_profile::{
    Column, Event, Log, Measurand, Model, Object, Phase, Rate, Script, Status, Tariff, events,
};

use super::Trial;
use crate::bench::{Bench, DAY, HOUR, MINUTE, Row, capture_objects, date_time, decode_rows};
use crate::billing::{DAILY, MONTHLY, on_day};
use crate::load_profile::INCREMENT;
use crate::registers::IMPORT;

const PERIOD: u32 = 5 * MINUTE;
const CALENDAR: Object = Object::ActivityCalendar(One);
const LOGS: [Log; 3] = [Log::Standard, Log::Synchronization, Log::Configuration];

/// What the runs write, and what follows from that.
const ATTRIBUTES: [(Object, i8); 13] = [
    (CALENDAR, 2),
    (CALENDAR, 6),
    (CALENDAR, 10),
    (Object::ActiveRate(One), 2),
    (Object::CalendarActivationTime, 2),
    (Object::ContractedPower(Rate::T6), 2),
    (Object::PassiveContractedPower(Rate::T6), 2),
    (Object::PassiveBillingSchedule(One), 4),
    (Object::LastClosure(One), 2),
    (Object::MeteringPoint, 2),
    (Object::ScrollTime, 2),
    (LoadProfile, 4),
    (LoadProfile, 7),
];

/// What a client can see. Every load profile here starts with the increment and the register of
/// imported energy, and every closure with that register.
#[derive(Debug)]
struct Seen {
    time: String,
    energy: i64,
    attributes: Vec<Vec<u8>>,
    /// The oldest row, and the newest, among them all that share a sector with the last.
    rows: Vec<Row>,
    closures: [Vec<Row>; 2],
    /// Each log less the events of a stop and a start, and how many entries those have pushed out
    /// at most.
    logs: [(Vec<Row>, usize); 3],
}

fn is_of_power(event: Event) -> bool {
    [events::POWER_DOWN, events::POWER_UP, events::REBOOT, events::REBOOT_WITH_DATA_LOSS]
        .contains(&event)
        || events::PHASE_POWER_DOWN.contains(&event)
        || events::PHASE_POWER_UP.contains(&event)
}

impl Seen {
    fn of(bench: &mut Bench) -> Self {
        let energy = bench.value(IMPORT);
        assert_eq!(bench.rates(One, ActiveImport).iter().sum::<i64>(), energy);
        assert_eq!(bench.value(Object::PhaseEnergy(ActiveImport, Phase::L1)), energy);

        let count = bench.get::<u32>(LoadProfile, 7);
        let mut entries = |from, to| {
            let (entries, mut buffer) = (ByEntry::new(from, to).with_columns(1, 4), [0; 32]);
            let selection = entries.selection(&mut buffer).ok();
            decode_rows(&bench.try_get(PlainLoadProfile, 2, selection).unwrap(), 0)
        };
        let rows = [entries(1, 1), entries(count.saturating_sub(63).max(2), 0)].concat();
        let logs = LOGS.map(|log| {
            let mut rows = bench.rows(Object::EventLog(log));
            let (len, depth) = (rows.len(), bench.get::<u32>(Object::EventLog(log), 8));
            rows.retain(|row| !is_of_power(Event::new(log, row.cell(0))));
            let pushed_out = if len == depth as usize { len - rows.len() } else { 0 };
            (rows, pushed_out)
        });
        Self {
            time: bench.rows(Object::EnergySnapshot)[0].local(),
            energy,
            attributes: ATTRIBUTES.map(|(it, n)| bench.try_get(it, n, None).unwrap()).into(),
            rows,
            closures: [MONTHLY, DAILY].map(|it| bench.rows(it)),
            logs,
        }
    }

    fn is(&self, other: &Self) -> bool {
        let mut logs = self.logs.iter().zip(&other.logs);
        (&self.time, self.energy, &self.attributes)
            == (&other.time, other.energy, &other.attributes)
            && (&self.rows, &self.closures) == (&other.rows, &other.closures)
            && logs.all(|((rows, pushed_out), (all, _))| {
                all.ends_with(rows) && all.len() - rows.len() <= *pushed_out
            })
    }

    /// Adds what the last period would have counted, had its energy not been lost. The meter must
    /// have owned up to the loss.
    fn make_good(&mut self, after: &Self) {
        let (row, whole) = (self.rows.last_mut().unwrap(), after.rows.last().unwrap());
        assert!(row.cell::<Status>(0).contains(Status::INCOMPLETE | Status::POWER_DOWN));
        let lost = after.energy - self.energy;
        assert_eq!(row.numbers()[1..], [whole.cell::<i64>(1) - lost, self.energy]);
        row.cells.clone_from(&whole.cells);
        for (rows, whole) in self.closures.iter_mut().zip(&after.closures) {
            if let Some(row) = rows.last_mut().filter(|row| row.local() == after.time) {
                assert_eq!(row.cell::<i64>(0), self.energy);
                row.cells.clone_from(&whole.last().unwrap().cells);
            }
        }
        self.energy = after.energy;
    }
}

impl Trial {
    /// A request is there wholly, with its events and its effects, or not at all.
    #[track_caller]
    fn request(&mut self, request: impl FnOnce(&mut Bench) -> &mut Bench) {
        let before = Seen::of(&mut self.bench);
        let cuts = self.step(|bench| _ = request(bench));
        let after = Seen::of(&mut self.bench);
        assert!(!after.is(&before), "the request changed nothing that is looked at");
        self.recover(cuts, |twin| {
            let found = Seen::of(twin);
            assert!(found.is(&before) || found.is(&after), "{found:?}\n{before:?}\n{after:?}");
        });
    }

    /// What falls due is done once, before the cut or after it. Only the energy since the last
    /// commit can be missing.
    #[track_caller]
    fn time(&mut self, pass: impl FnOnce(&mut Bench) -> &mut Bench) {
        let stored = self.bench.meter.number(IMPORT, 2);
        let cuts = self.step(|bench| _ = pass(bench));
        let after = Seen::of(&mut self.bench);
        self.recover(cuts, |twin| {
            let mut found = Seen::of(twin);
            if found.energy != after.energy {
                assert_eq!(Some(found.energy), stored);
                found.make_good(&after);
            }
            assert!(found.is(&after), "{found:?}\n{after:?}");
        });
    }

    fn periods(&mut self, count: u32) {
        (0..count).for_each(|_| self.time(|bench| bench.run(PERIOD)));
    }
}

/// A meter that draws 300 Wh in each period of five minutes, with twelve channels.
fn prepared(time: &str) -> Bench {
    let mut bench = Bench::new(Model::Btn3p, time);
    let energy = |measurand| Object::Energy(measurand, Tariff::Total);
    let phases = Phase::ALL.map(|phase| Object::PhaseEnergy(ReactiveQ1, phase));
    let more = [Phase::L1, Phase::L2].map(|phase| Object::PhaseEnergy(ActiveImport, phase));
    let channels = [&[INCREMENT][..], &Measurand::ALL.map(energy), &phases, &more].concat();
    bench.channels(&channels).set(LoadProfile, 4, PERIOD);
    for closures in [MONTHLY, DAILY] {
        bench.set(closures, 3, capture_objects(&[Object::Clock, IMPORT].map(Column::value)));
    }
    bench.load(3600, 0);
    bench
}

#[test]
fn in_captures_while_the_load_profile_wraps() {
    let mut bench = prepared("2026-01-02 00:00");
    // The ring has 87 sectors of 64 such rows, and gives up the oldest 88 rows before its end.
    bench.run(HOUR).outage((87 * 64 - 12 - 100) * PERIOD).run(10 * PERIOD);
    let mut trial = Trial::new(bench);
    let first_sector = |bench: &mut Bench| bench.meter.flash_mut().erasures()[26];
    assert_eq!(first_sector(&mut trial.bench), 1);
    trial.periods(100);
    assert_eq!(first_sector(&mut trial.bench), 2, "the ring has come round");

    let seen = Seen::of(&mut trial.bench);
    assert_eq!(seen.energy, 300 * (12 + 10 + 100));
    assert_eq!(seen.rows[0].local(), "2026-01-02 08:15:00");
    assert!(seen.rows[1..].iter().all(|row| row.numbers()[..2] == [0, 300]));
    trial.expect_cuts(5300);
}

#[test]
fn in_closures_and_an_activation() {
    let mut bench = prepared("2026-01-31 23:30");
    bench.program_day(One, &[(0, 6)]).run(PERIOD);
    let mut trial = Trial::new(bench);
    trial.request(|it| it.set(CALENDAR, 6, b"other1").end_session());
    trial.request(|it| it.set(Object::PassiveContractedPower(Rate::T6), 2, 10_350u32));
    trial.request(|it| it.set(Object::PassiveBillingSchedule(One), 4, on_day(2)));
    trial.request(|it| it.set(CALENDAR, 10, date_time("2026-02-01 00:15")));
    trial.periods(10);
    trial.request(|it| it.script(Script::CloseMonthOfBoth));
    trial.periods(1);
    trial.request(|it| it.activate(One));
    // An outage over the new billing day. Its 288 rows take several commits.
    trial.time(|it| it.outage(0));
    trial.bench.meter.power_down(trial.bench.now).unwrap();
    trial.time(|it| it.cut(DAY));

    let bench = &mut trial.bench;
    let months = ["01 00:00", "01 00:15", "01 00:25", "01 00:30", "02 00:30"];
    assert_eq!(bench.stamps(MONTHLY), months.map(|it| format!("2026-02-{it}")));
    assert_eq!(bench.stamps(DAILY), ["2026-02-01 00:00", "2026-02-02 00:00"]);
    assert_eq!(bench.rates(One, ActiveImport), [2700, 0, 0, 0, 0, 900]);
    assert_eq!(bench.value(Object::ContractedPower(Rate::T6)), 10_350);
    trial.expect_cuts(2900);
}

#[test]
fn in_settings_resets_and_changes_of_the_clock_while_a_log_wraps() {
    let mut bench = prepared("2026-01-05 10:00");
    // The log's two sectors hold 340 events.
    (0..330).for_each(|_| _ = bench.set(Object::ScrollReturnTime, 2, 60u16));
    bench.run(HOUR);
    let mut trial = Trial::new(bench);
    for seconds in 6..18u16 {
        trial.request(|it| it.set(Object::ScrollTime, 2, seconds));
        trial.request(|it| it.set(Object::MeteringPoint, 2, [seconds as u8; 20]));
    }
    trial.request(|it| it.set_clock("2026-01-05 10:30"));
    trial.periods(3);
    trial.request(|it| it.set_clock("2026-01-05 12:00"));
    trial.periods(2);
    let rows = trial.bench.rows(LoadProfile);
    assert_eq!((rows.len(), rows.iter().map(|row| row.cell::<i64>(1)).sum()), (26, 17 * 300));

    trial.request(|it| it.set(LoadProfile, 4, 900u32));
    trial.request(|it| it.call(Object::EventLog(Log::Configuration), 1, Zero));
    trial.request(|it| it.channels(&[INCREMENT, IMPORT]));
    trial.periods(1);
    trial.request(|it| it.script(Script::ResetData));
    assert_eq!(trial.bench.value(IMPORT), 18 * 300);
    trial.expect_cuts(1650);
}
