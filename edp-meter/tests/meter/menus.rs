//! The menus (MENU_01 to MENU_06, H4, R062, A4).

use edp_meter::{Button, DisplayMode, Led, Panel, Sensor};
use edp_profile::{
    Closure, Column, Contract, InternalError, Measurand, Model, Object, Rate, Script, Tariff,
    events,
};
use proptest::prelude::*;

use crate::alarms::battery;
use crate::bench::{Bench, DAY, HOUR, MINUTE, capture_objects};
use crate::breaker::START;
use crate::display::{codes, with_panel, with_rates};
use crate::registers::IMPORT;

const MONTHLY: Object = Object::BillingProfile(Closure::Monthly, Contract::One);
const MAXIMUM: Object =
    Object::MaximumDemand(edp_profile::Direction::Import, Tariff::Contract(Contract::One));

impl Bench {
    /// Goes to the entry whose title starts with this, and selects it.
    #[track_caller]
    pub(crate) fn select(&mut self, title: &str) -> &mut Self {
        for _ in 0..12 {
            if self.line().starts_with(title) {
                return self.long();
            }
            self.short();
        }
        panic!("the menu has no {title}");
    }

    /// The values of an entry of the secondary menu.
    #[track_caller]
    pub(crate) fn data(&mut self, title: &str) -> Vec<String> {
        let shown = self.select(title).round();
        self.long();
        shown
    }

    /// Presses the sealed button.
    pub(crate) fn unseal(&mut self) -> &mut Self {
        for is_down in [true, false] {
            self.meter.button(self.now, Button::Sealed, is_down).unwrap();
        }
        self
    }
}

#[test]
fn each_model_has_its_main_menu() {
    let common = "Registos, Valores Instantaneos, Valores em curso, Tarifario";
    for (model, own) in [
        (Model::Btn1p, "HAN, "),
        (Model::Ip3p, ""),
        (Model::BteLd, "HAN, "),
        (Model::BteTc, "Relacao de transformacao de corrente, HAN, "),
    ] {
        assert_eq!(
            Bench::new(model, START).long().round().join(", "),
            format!("{common}, {own}Sair")
        );
    }
    let mut totaliser = Bench::new(Model::Upac, START);
    assert_eq!(totaliser.line(), "1.8.0 0000000 kWh");
    totaliser.long().unseal().select("Acoes").select("Fecho manual");
    assert_eq!(totaliser.rows(MONTHLY).len(), 1);
}

#[test]
fn long_presses_go_down_and_exits_go_back_to_where_they_came_from() {
    let mut bench = Bench::new(Model::Btn1p, START);
    assert_eq!(bench.short().long().select("HAN").round(), ["Endereco", "Velocidade", "Sair"]);
    assert_eq!(bench.data("Endereco"), ["0.30.5 1"]);
    assert_eq!(bench.data("Velocidade"), ["1.22.0.0 9600"]);
    assert_eq!(bench.line(), "Velocidade");
    assert_eq!(bench.select("Sair").line(), "HAN");
    assert_eq!(bench.select("Sair").screen().mode(), DisplayMode::Automatic);
}

#[test]
fn registers_are_those_of_the_phases_and_the_rates_that_the_meter_has() {
    let totals = "1.8.0 2.8.0 5.8.0 7.8.0 6.8.0 8.8.0";
    let maxima = "1.6.10 1.6.10 2.6.10 2.6.10";
    let phases = "21.8.0 41.8.0 61.8.0 22.8.0 42.8.0 62.8.0 ";
    for (model, phases) in [(Model::Btn1p, ""), (Model::Btn3p, phases)] {
        let mut bench = with_rates(model);
        bench.long().select("Registos");
        assert_eq!(codes(&bench.data("Totalizadores")), format!("{totals} {phases}{maxima}"));
        assert_eq!(codes(&bench.data("Tarifarios")), "1.8.1 1.8.2 1.8.3 1.6.1 1.6.2 1.6.3");
    }
}

#[test]
fn measurements_have_their_digits_and_units_and_are_rounded_down() {
    let mut bench = Bench::new(Model::Btn1p, START);
    // 2,305 VA, at a power factor of 0.8.
    bench.load(1844, 1383).run(20 * MINUTE).long().select("Valores Instantaneos");
    assert_eq!(bench.data("Tensao"), ["32.7.0 230.0 V"]);
    assert_eq!(bench.data("Intensidade Corrente"), ["31.7.0 010.0 A"]);
    assert_eq!(bench.data("Potencia ativa"), ["1.7.0 01.84 kW", "2.7.0 00.00 kW"]);
    assert_eq!(bench.data("Potencia aparente"), ["9.7.0 02.30 kVA", "10.7.0 00.00 kVA"]);
    assert_eq!(bench.data("Fator de potencia"), ["13.7.0 0.80"]);

    let mut bench = Bench::new(Model::Btn1p, START);
    bench.load(1849, 0).run(20 * MINUTE).load(0, 0).long().select("Valores em curso");
    let expected = ["1.4.0 00.61 kW", "2.4.0 00.00 kW", "1.5.0 01.84 kW", "2.5.0 00.00 kW"];
    assert_eq!(bench.data("Potencia"), expected);
}

#[test]
fn bte_adds_the_sum_of_the_currents_and_the_ratio() {
    let mut bench = Bench::new(Model::Btn3p, START);
    bench.long().select("Valores Instantaneos");
    assert_eq!(codes(&bench.data("Intensidade")), "31.7.0 51.7.0 71.7.0");

    let mut bench = Bench::new(Model::BteTc, START);
    bench.set(Object::CurrentRatioNumerator, 2, 2000u16).set(
        Object::CurrentRatioDenominator,
        2,
        5u16,
    );
    bench.load(1150, 0).long().select("Valores Instantaneos");
    // No digit is lost when the value has more than the usual.
    assert_eq!(bench.data("Intensidade")[3], "11.7.0 2000.0 A");
    let expected = "9.7.0 29.7.0 49.7.0 69.7.0 10.7.0 30.7.0 50.7.0 70.7.0";
    assert_eq!(codes(&bench.data("Potencia aparente")), expected);
    bench.select("Sair").select("Relacao");
    assert_eq!([bench.data("Numerador"), bench.data("Denominador")], [["0.4.2 2000"], ["0.4.5 5"]]);
}

#[test]
fn the_tariff_shows_its_rates_and_powers() {
    let mut bench = Bench::new(Model::Btn1p, START);
    bench.program_day(Contract::One, &[(0, 1), (800, 2)]).contract(&[10_350, 4600]);
    bench.long().select("Tarifario");
    let expected = ["94.35.31 04.60 kVA", "-.-.- 2", "-.-.- Nao", "94.35.130 05-01-26 10:00"];
    assert_eq!(bench.data("Informacao"), expected);
    assert_eq!(bench.set(Object::ResidualPower, 2, 1150u32).data("Informacao")[2], "-.-.- Sim");
    let expected = ["94.35.1 10.35 kVA", "94.35.2 04.60 kVA", "94.35.61 01.15 kVA"];
    assert_eq!(bench.data("Potencia contratada"), expected);
}

#[test]
fn the_six_latest_closures_are_shown_with_what_they_keep() {
    let mut bench = Bench::new(Model::Btn1p, START);
    let unused = Object::Energy(Measurand::ActiveImport, Tariff::Rate(Contract::One, Rate::T6));
    let mut columns = [Object::Clock, IMPORT, unused, MAXIMUM, MAXIMUM].map(Column::value);
    columns[4].attribute = 5;
    bench.set(MONTHLY, 3, capture_objects(&columns)).load(1000, 0);
    bench.run(DAY).script(Script::CloseMonthOfBoth).long().select("Fechos");
    assert_eq!(bench.round(), ["Fecho 1 06-01-26", "Sair"]);
    for _ in 0..6 {
        bench.run(DAY).script(Script::CloseMonthOfBoth);
    }
    let titles = bench.long().select("Fechos").round();
    assert_eq!([0, 5, 6].map(|n| &titles[n]), ["Fecho 1 12-01-26", "Fecho 6 07-01-26", "Sair"]);
    let shown = bench.data("Fecho 5");
    assert_eq!(shown[..3], ["1.8.0.05 000072 kWh", "1.8.6.05 000000 kWh", "1.6.10.05 01.00 kW"]);
    assert_eq!(shown[3..], ["1.6.10.05 07-01-26 10:15"]);
}

#[test]
fn a_new_meter_keeps_what_annexes_h4_and_a4_show_of_a_closure() {
    for (model, fourth) in [(Model::Btn1p, ""), (Model::BteLd, "1.8.4.01 ")] {
        let mut bench = Bench::new(model, START);
        bench.script(Script::CloseMonthOfBoth).long().select("Fechos");
        let expected = format!("1.8.0.01 1.8.1.01 1.8.2.01 1.8.3.01 {fourth}1.6.10.01 1.6.10.01");
        assert_eq!(codes(&bench.data("Fecho 1")), expected);
    }
}

#[test]
fn restricted_menus_take_the_sealed_button_or_an_open_cover() {
    let is_open = |bench: &mut Bench| bench.round().join(" ").ends_with("Informacoes Acoes Sair");
    let mut bench = Bench::new(Model::Btn1p, START);
    assert!(!is_open(bench.unseal().long()), "the button counts only in the menu");
    assert!(is_open(bench.unseal()));
    assert!(!is_open(bench.select("Sair").long()));
    assert!(!is_open(bench.unseal().run(MINUTE).long()));

    assert!(is_open(bench.sense(Sensor::CoverOpen(true)).run(2)));
    assert_eq!(bench.select("Acoes").line(), "Fecho manual");
    bench.sense(Sensor::CoverOpen(false)).run(2).long();
    assert!(bench.rows(MONTHLY).is_empty());
    assert!(!is_open(&mut bench));
}

#[test]
fn information_shows_alarms_errors_and_firmware() {
    let mut bench = Bench::new(Model::Btn3p, START);
    bench.sense(battery(1)).sense(Sensor::SelfTestFailed(InternalError::Storage));
    bench.volts([330; 3]).run(MINUTE).long().unseal().select("Informacoes");
    let titles = "Alarmes e erros, Firmware, Enderecos, Porta otica, Porta serie RS485, Sair";
    assert_eq!(bench.round().join(", "), titles);
    let bits =
        ["0.97.98.2 00000010", "0.97.98.1 00000001", "0.97.97.2 00000100", "0.97.97.1 00000000"];
    assert_eq!(bench.data("Alarmes"), bits);
    assert_eq!(
        codes(&bench.data("Firmware")),
        "0.0.2.0 0.0.2.8 1.0.2.0 1.0.2.8 -.-.- 2.0.2.0 -.-.-"
    );
    assert_eq!(codes(&bench.data("Enderecos")), "96.1.4 28.6.0 96.1.5");
    assert_eq!(bench.data("Porta otica")[1..], ["0.22.0.0 9600"]);
    bench.set(Object::SerialSetup, 9, 0x1234u16);
    assert_eq!(bench.data("Porta serie"), ["1.22.0.0 4660", "1.22.0.0 9600", "0.30.10 0"]);
}

#[test]
fn actions_are_done_and_confirmed() {
    let mut bench = Bench::new(Model::Btn1p, START);
    bench.sense(battery(1)).sense(Sensor::SelfTestFailed(InternalError::Ram)).run(HOUR);
    let titles = "Fecho manual, Apagar alarmes, Apagar erros, Reset chaves comunicacao, Sair";
    assert_eq!(bench.long().unseal().select("Acoes").round().join(", "), titles);
    assert_eq!(bench.long().line(), "Executado");
    assert_eq!(bench.long().line(), "Fecho manual");
    assert_eq!(bench.select("Apagar alarmes").alarms(), []);
    assert_ne!(bench.value(Object::Errors), 0);
    assert_eq!(bench.select("Apagar erros").cut(1).value(Object::Errors), 0);
    assert_eq!((bench.rows(MONTHLY).len(), bench.times_of(events::MANUAL_CLOSURE).len()), (1, 1));
}

#[test]
fn a_closure_with_no_active_contract_is_reported_as_not_done() {
    let mut bench = Bench::new(Model::Btn1p, START);
    for contract in Contract::ALL {
        let calendar = Object::ActivityCalendar(contract);
        (7..=9).for_each(|index| _ = bench.set(calendar, index, Vec::<u16>::new()));
        bench.activate(contract);
    }
    bench.run(MINUTE).long().unseal().select("Acoes");
    assert_eq!(bench.select("Fecho manual").line(), "Nao executado");
    assert_eq!(bench.stamps(MONTHLY), [START], "that of the activation");
    assert!(bench.times_of(events::MANUAL_CLOSURE).is_empty());
}

#[test]
fn the_reset_of_keys_logs_the_event_of_its_firmware() {
    use edp_profile::Firmware::{Base, Secured};
    for (firmware, event) in [(Base, events::PASSWORDS_RESET), (Secured, events::KEYS_RESET)] {
        let mut bench = Bench::wired(Model::Btn1p, firmware);
        assert_eq!(bench.long().unseal().select("Acoes").select("Reset").line(), "Executado");
        let mut buffer = [0; 2000];
        let log = bench.cut(1).meter.read(Object::EventLog(event.log()), 2, &mut buffer).unwrap();
        let codes = log.items().unwrap().map(|row| row.fields::<2>().unwrap()[1].decode::<u8>());
        assert_eq!(codes.filter(|code| *code == Ok(event.code())).count(), 1);
    }
}

#[test]
fn a_single_led_signals_what_the_menu_says_until_the_next_start() {
    let every = |period_micros| [Led::Pulsing { period_micros }, Led::Absent];
    let mut bench = with_panel(Panel::new().with_one_led());
    assert_eq!(bench.load(3600, 1800).meter.leds(), every(1_000_000));
    bench.long().unseal().select("Acoes").select("Funcao LED - Sinalizar Energia Reativa");
    assert_eq!(bench.meter.leds(), every(2_000_000));
    assert_eq!(bench.select("Sair").select("Informacoes").data("Funcao LED"), ["-.-.- Reativa"]);
    assert_eq!(bench.outage(1).meter.leds(), every(1_000_000));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn any_presses_leave_something_to_draw(
        model in prop::sample::select(Model::ALL),
        presses in prop::collection::vec(0..10u8, 80),
    ) {
        let mut bench = Bench::new(model, START);
        for press in presses {
            match press {
                0 => bench.unseal(),
                1..4 => bench.long(),
                _ => bench.short(),
            };
            let screen = bench.screen();
            prop_assert!((1..=8).contains(&screen.window().len()), "{screen:?}");
            prop_assert!(screen.text().bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        }
    }
}
