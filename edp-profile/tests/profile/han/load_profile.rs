use dlms_core::time::DateTime;
use dlms_core::{Data, ToData, Writer};
use edp_profile::han::*;
use edp_profile::{Column, Model, Object, Status};
use hex_literal::hex;

use super::{bte, btn, map};

const STAMP: [u8; 12] = hex!("07EA 01 05 01 00 0F 00 FF 8000 00");

fn columns(map: Map, channels: &[u8]) -> Columns {
    Columns::parse(&map, &[&[1, 2], channels].concat()).unwrap()
}

#[test]
fn measurement_ids_are_the_documents() {
    let phases = |c: u8| [c + 20, c + 40, c + 60];
    let six = [1, 2, 5, 6, 7, 8];
    let with_phases =
        |cs: &[u8]| cs.iter().flat_map(|c| [0, 20, 40, 60].map(|it| c + it)).collect();
    let runs: [(u8, Vec<u8>, u8, i8, Encoding); 8] = [
        (0, six.into(), 8, 2, Encoding::U32),
        (0, six.into(), 29, 2, Encoding::U32),
        (0, vec![13, 32, 52, 72, 12], 5, 3, Encoding::U32),
        (1, with_phases(&six), 29, 2, Encoding::U16),
        (1, vec![13, 32, 52, 72, 12], 5, 3, Encoding::U16),
        (0, six.map(phases).concat(), 8, 2, Encoding::U32),
        (0, with_phases(&[1, 2]), 4, 3, Encoding::I32),
        (0, vec![5, 6, 7, 8], 4, 3, Encoding::I32),
    ];
    let expected = runs.into_iter().flat_map(|(b, cs, d, attribute, encoding)| {
        let object = move |c| crate::object(&format!("1.{b}.{c}.{d}.0"));
        cs.into_iter().map(move |c| (Column::new(object(c), attribute), encoding))
    });
    let ours = Measurement::all().skip(2).map(|it| (it.source(), it.encoding()));
    assert_eq!(ours.collect::<Vec<_>>(), expected.collect::<Vec<_>>());

    let count = |map: Map| Measurement::all().filter(|&it| map.has_measurement(it)).count();
    let counts = Version::ALL.iter().map(|&version| count(map(Model::Btn3p, version)));
    assert_eq!(Vec::from_iter(counts), [19, 48, 66]);
    assert_eq!(count(bte()), 78);
}

#[test]
fn every_channel_and_default_has_an_id_in_2024() {
    for model in [Model::Btn1p, Model::Btn3p, Model::BteLd, Model::BteTc] {
        let map = map(model, Version::V2024);
        let profile = map.profile();
        Columns::new(&map, profile.default_columns(Object::LoadProfile)).unwrap();
        for column in profile.objects().flat_map(|it| profile.channel(it)) {
            assert!(map.has_measurement(Measurement::of(column).unwrap()));
        }
    }
}

#[test]
fn the_index_counts_leading_columns() {
    let all = Columns::parse(&btn(), &hex!("01 02 09 13 FF FF FF FF FF FF FF FF FF FF")).unwrap();
    let size = |index| all.leading(index).map(|it| it.entry_size());
    assert_eq!([0, 1, 3, 4, 5].map(size), [Some(0x15), Some(12), Some(0x11), Some(0x15), None]);
    // What meters in service hold: the increments of +A, +Ri, -Rc and -A.
    assert_eq!(columns(btn(), &[9, 11, 14, 10]).leading(6).unwrap().entry_size(), 29);
}

#[test]
fn impossible_columns_are_refused() {
    let parse = |ids: &[u8]| Columns::parse(&btn(), ids).unwrap_err();
    assert_eq!(parse(&[1, 2, 79]), ValueError::UnknownMeasurement(79));
    assert_eq!(parse(&[1, 2, 67]), ValueError::UnknownMeasurement(67));
    let fifteen: Vec<_> = (1..=15).collect();
    for ids in [&[][..], &[1], &[2, 1], &[1, 2, 1], &[1, 2, 0xFF, 9], &fifteen] {
        assert_eq!(parse(ids), ValueError::Columns);
    }
}

#[test]
fn a_row_is_the_same_over_dlms_and_han() {
    let columns = columns(bte(), &[67, 20, 15]);
    let row = (DateTime::from_be_bytes(STAMP), 0x83u8, -7i32, 9u16, 98u32, 1u32).to_axdr().unwrap();
    let bytes =
        Writer::collect(|out| columns.write_entry(Data::parse(&row).unwrap(), out).unwrap());
    let bytes = bytes.unwrap();
    assert_eq!(bytes, [&STAMP[..], &hex!("83 FFFFFFF9 0009 00000062")].concat());

    let entry = bte().entries(columns, 1, &bytes).unwrap().next().unwrap();
    assert_eq!(entry.time().to_be_bytes(), STAMP);
    assert_eq!(entry.status(), Some(Status::INCOMPLETE | Status::POWER_DOWN | Status::POWER_UP));
    let values: Vec<_> = entry.channels().map(|(_, value)| value.to_string()).collect();
    assert_eq!(values, ["-7000 W", "9000 Wh", "0.98"]);
    assert_eq!(
        bte().entries(columns, 2, &bytes).err(),
        Some(ValueError::Size { expected: 46, found: 23 })
    );
}

#[test]
fn a_row_with_a_cell_missing_is_refused() {
    let rows = [(STAMP, 0u8).to_axdr(), ([0u8; 0], 0u8, 1u32).to_axdr()];
    for row in rows.map(Result::unwrap) {
        let (columns, mut buffer) = (columns(btn(), &[9]), [0; 32]);
        assert!(
            columns.write_entry(Data::parse(&row).unwrap(), &mut Writer::new(&mut buffer)).is_err()
        );
    }
}

#[test]
fn a_meter_selects_entries_or_names_the_fault() {
    let wide = columns(btn(), &[3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14]);
    let select =
        |request| wide.select(request, 10).map(|(it, n)| (it.count(), n.collect::<Vec<_>>()));
    let last = |columns, count| select(Request::LastEntries { columns, count });
    let from = |first, count| select(Request::Entries { columns: 3, first, count });
    assert_eq!(last(0, 4), Ok((14, vec![10, 9, 8, 7])));
    assert_eq!(from(8, 3), Ok((3, vec![8, 9, 10])));
    assert_eq!(last(0, 5), Err(Exception::TOO_MUCH_DATA));
    assert_eq!(last(15, 1), Err(Exception::NO_MEASUREMENT));
    assert_eq!([last(3, 0), last(3, 7)].map(Result::unwrap_err), [Exception::ILLEGAL_VALUE; 2]);
    let missing = [from(0, 1), from(9, 3), from(u32::MAX, 6)];
    assert_eq!(missing.map(Result::unwrap_err), [Exception::NO_ENTRY; 3]);
    let newest = Request::LastEntries { columns: 0, count: 1 };
    assert_eq!(wide.select(newest, 0).err(), Some(Exception::NO_ENTRY));
}

#[test]
fn requests_cover_a_range_exactly() {
    for channels in 0..=12 {
        let columns = columns(btn(), &(3..3 + channels).collect::<Vec<_>>());
        for range in [1..=1, 5..=29, u32::MAX - 7..=u32::MAX] {
            let requests = columns.requests(range.clone());
            assert!(requests.flat_map(|it| columns.select(it, u32::MAX).unwrap().1).eq(range));
        }
    }
    assert_eq!(columns(btn(), &[9]).requests(1..=96).count(), 16);
}
