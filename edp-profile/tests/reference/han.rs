use dlms_core::Unit;
use edp_profile::han::{Map, Register, Version};
use edp_profile::{Model, Profile};

use crate::{Differences, table};

#[test]
fn registers() {
    let (rows, mut found) = (table("han-registers.tsv"), Differences::default());
    let maps = Profile::all()
        .flat_map(|it| Version::ALL.iter().map(move |&version| Map::new(it, version)));
    let maps: Vec<_> = maps.flatten().collect();
    assert_eq!((rows.len(), maps.len()), (Register::all().count(), 16));

    for (row, register) in rows.iter().zip(Register::all()) {
        let (name, source) = (&row["address"], register.source());
        found.check("address", name, &format!("{:#06X}", register.address()), name);
        found.check("edition", name, register.since().name(), &row["since_edition"]);
        // The table keeps the misprinted attribute of 0x00B3.
        let attribute = if name == "0x00B3" { "2" } else { &row["attribute"] };
        let ours = source
            .map(|it| format!("{} {} {}", it.object.class_id(), it.object.obis(), it.attribute));
        let theirs = format!("{} {} {attribute}", row["class_id"], row["obis"]);
        found.check("source", name, &*ours.unwrap_or_default(), theirs.trim());
        let ty = row["type"].split(['[', ':']).next();
        found.check("type", name, Some(&*register.encoding().to_string()), ty);

        for map in &maps {
            let (model, version) = (map.profile().model(), map.version());
            let short = name == "0x0080" && version == Version::V2017;
            let size = if short { "8" } else { &row["size_bytes"] };
            found.check("size", name, &*map.size(register).to_string(), size);

            // C1.2 gives the limit of one phase to three-phase meters alone.
            let three_phase = row["three_phase_only"] == "yes" || name == "0x00B3";
            let present = version.name() >= &*row["since_edition"]
                && (model.is_three_phase() || !three_phase)
                && (model != Model::BteTc || row["bte_ct_applicable"] == "yes")
                && (model == Model::BteLd || name != "0x00D2");
            found.check(&format!("on {model} {version}"), name, map.has(register), present);

            let scale = source.and_then(|source| map.scaler_unit(source));
            let scaler = &row[if model.is_bte() { "scaler_bte" } else { "scaler_btn" }];
            found.check("scaler", name, scale.map(|it| it.scaler), scaler.parse().ok());
            let unit = scale.map(|it| it.unit).filter(|&unit| unit != Unit::COUNT);
            found.check("unit", name, unit.and_then(Unit::name).unwrap_or(""), &row["unit"]);
        }
    }
    found.finish();
}
