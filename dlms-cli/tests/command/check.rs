//! `dlms check`.

use edp_profile::{Firmware, Model};

use crate::meter::{Meter, READING, SECURE};
use crate::simulated::Simulated;

#[test]
fn every_simulated_model_passes() {
    let base = Model::ALL.iter().copied().map(|model| (model, Firmware::Base, READING));
    for (model, firmware, client) in base.chain([(Model::BteLd, Firmware::Secured, SECURE)]) {
        let run = Simulated::new(model, firmware).run(client, "check --days 1").exits(0);
        run.prints("Passed: 0 failures").prints(&format!("as a {model} on {firmware} firmware"));
    }
}

#[test]
fn a_failure_names_its_requirement_in_each_format() {
    let meter = Simulated::btn();
    let line = "check --model btn-3p --own-rights";
    let run = meter.run(READING, line).exits(1);
    run.prints("failure: Active demand, import, L2 (1.0.41.4.0.255): ")
        .prints("Annex B]\n")
        .prints("Failed: ");
    let lines = meter.run(READING, &format!("{line} --format json")).exits(1).json();
    let (summary, findings) = lines.split_last().unwrap();
    let failures = findings.iter().filter(|it| it["severity"] == "failure").count();
    assert!(summary["passed"] == false && summary["failures"] == failures, "{summary}");
    let run = meter.run(READING, &format!("{line} --format csv")).exits(1);
    run.prints("severity,topic,requirement,obis,object,message\n")
        .prints("\nfailure,missing,DMA-C44-518/N Annex B,1.0.41.4.0.255,");
}

#[test]
fn a_clock_that_is_off_fails_only_if_this_computers_is_trusted() {
    let past =
        |it: edp_simulator::Settings| it.with_now(crate::simulated::time("2024-01-10T12:00:00Z"));
    let meter = Simulated::with(Model::Btn1p, Firmware::Base, past);
    meter.run(READING, "check --own-rights").exits(0).prints("remark: Clock");
    meter.run(READING, "check --own-rights --max-drift 60").exits(1).prints("failure: Clock");
}

#[test]
fn a_meter_of_another_utility_needs_a_model() {
    Meter::on("tcp").run(READING, &["check"]).exits(1).says("names no E-REDES model");
}

#[test]
fn the_public_clients_check_does_not_pass_for_a_whole_one() {
    let run = Simulated::btn().run(&[], "check").exits(0);
    run.prints("check with the reading").prints("Passed in the little").hides("Passed:");
}
