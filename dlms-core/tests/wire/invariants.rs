//! What must hold for any input whatever. The property tests and the fuzz targets both call these.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use dlms_core::apdu::{ActionOutcome, Apdu, DataAccessResult, List, SystemTitle};
use dlms_core::axdr::{Array, BitString, Description};
use dlms_core::profile::{Options, Rows, Table};
use dlms_core::time::{DateTime, DeviationSign, EuropeanZone, TimeRules};
use dlms_core::{Data, Decimal, Error, FromData, Obis, ScalerUnit, ToData, Value, Writer};
use dlms_core::{llc432, wrapper};

fn points_into(error: Error, bytes: &[u8]) {
    assert!(error.offset().is_some_and(|offset| offset <= bytes.len()), "{error}");
}

/// Values are compared by their shortest encodings, since a NaN equals nothing.
fn canonical(value: impl ToData) -> Vec<u8> {
    Value::new(value).unwrap().to_axdr().unwrap()
}

/// The borrowed view and the owned tree accept the same bytes, and agree on their meaning.
pub(crate) fn data(bytes: &[u8]) {
    if let Ok(description) = Description::parse(bytes) {
        assert!(Data::parse(&[&[19], description.as_bytes(), &[0]].concat()).is_ok());
    }
    assert_eq!(Data::parse(bytes).err(), Value::parse(bytes).err());
    let (data, rest) = match Data::parse_prefix(bytes) {
        Ok(parsed) => parsed,
        Err(error) => return points_into(error, bytes),
    };
    assert_eq!([&data.to_axdr().unwrap(), rest].concat(), bytes);
    let shortest = Value::from(data).to_axdr().unwrap();
    assert!(shortest.len() <= data.encoding().len());
    assert_eq!(Value::parse(&shortest).unwrap().to_axdr().unwrap(), shortest);
    assert_eq!(canonical(data.content()), shortest);
    if let Ok(items) = data.items() {
        assert_eq!(items.clone().count(), items.len());
    }
    converts::<u8>(data);
    converts::<i16>(data);
    converts::<u32>(data);
    converts::<i64>(data);
    converts::<u64>(data);
    converts::<&[u8]>(data);
    converts::<BitString<'_>>(data);
    converts::<DateTime>(data);
    converts::<ScalerUnit>(data);
    converts::<Vec<Option<u16>>>(data);
    converts::<Array<'_, (Obis, bool)>>(data);
    if let Ok(integer) = data.decode::<i64>() {
        assert!(data.content().number().is_none_or(|number| number == integer.into()));
    }
}

/// What converts strictly also converts liberally, and to the same value.
fn converts<'a, T: FromData<'a> + PartialEq + Debug>(data: Data<'a>) {
    let liberal = data.decode::<T>();
    if let Ok(strict) = data.strict().decode::<T>() {
        assert_eq!(liberal, Ok(strict));
    }
}

/// An APDU that parses encodes to bytes that mean the same.
pub(crate) fn apdu(bytes: &[u8]) {
    if let Ok(list) = List::<Result<Data<'_>, DataAccessResult>>::parse(bytes) {
        assert_eq!(list.iter().count(), list.len());
    }
    if let Ok(list) = List::<ActionOutcome<'_>>::parse(bytes) {
        assert_eq!(list.iter().count(), list.len());
    }
    let (apdu, rest) = match Apdu::parse_prefix(bytes) {
        Ok(parsed) => parsed,
        Err(error) => return points_into(error, bytes),
    };
    assert_eq!(Apdu::parse(bytes).is_ok(), rest.is_empty());
    let encoded = apdu.to_vec().unwrap();
    let again = Apdu::parse(&encoded).unwrap();
    assert_eq!((encoded[0], again), (bytes[0], apdu));
    assert_eq!(again.to_vec().unwrap(), encoded);
    assert_eq!(format!("{again:?}"), format!("{apdu:?}"));
}

/// The options that the bits of `choice` pick.
pub(crate) fn options(choice: u8) -> Options<'static> {
    let period = [900, 0, 86_400, u32::MAX][usize::from(choice & 3)];
    let column = [Some(0), Some(0), Some(1), None][usize::from(choice >> 2 & 3)];
    Options::new().with_period(period).with_time_column(column).with_time_rules(rules(choice >> 4))
}

fn rules(choice: u8) -> TimeRules<'static> {
    let sign = if choice & 1 == 0 { DeviationSign::LocalToUtc } else { DeviationSign::UtcToLocal };
    let rules = TimeRules::new().with_deviation_sign(sign);
    match choice >> 1 & 3 {
        0 => rules.with_zone(&EuropeanZone::WESTERN),
        1 => rules.with_zone(&EuropeanZone::AZORES),
        2 => rules.with_zone(&EuropeanZone::CENTRAL),
        _ => rules,
    }
}

/// The table, with all its short cuts, holds what the plain walk finds, and stops where that does.
pub(crate) fn profile(table: &mut Table, buffer: &[u8], options: Options<'_>) {
    let outcome = table.decode(buffer, options);
    let mut rows = match Rows::new(buffer, options) {
        Ok(rows) => rows,
        Err(error) => return assert_eq!((outcome, table.len()), (Err(error), 0)),
    };
    for index in 0..table.len() {
        let row = rows.next().unwrap().unwrap();
        assert_eq!(row.time(), table.times().get(index).copied());
        assert_eq!(row.cells().len(), table.columns().len());
        for (cell, column) in row.cells().zip(table.columns()) {
            if !matches!(column, dlms_core::profile::Column::Time(_)) {
                assert_eq!(canonical(column.get(index).unwrap()), canonical(cell));
            }
        }
    }
    assert_eq!(rows.next().map(|row| row.map(drop)), outcome.err().map(Err));
    assert_eq!(rows.zone_contradictions(), table.zone_contradictions());
    assert_eq!(table.times().len(), table.clock_statuses().len());
    assert!(table.columns().all(|column| column.get(table.len()).is_none()));
    assert!(outcome.is_err() || Data::parse(buffer).is_ok());
}

/// A date-time that names a moment keeps its local time, and is sent again as the same instant.
pub(crate) fn date_time(bytes: [u8; 12], choice: u8) {
    let (sent, rules) = (DateTime::from_be_bytes(bytes), rules(choice));
    assert!(sent.to_string().len() >= "2026-01-01 00:00:00".len());
    let Ok(moment) = rules.resolve(sent) else { return };
    assert_eq!(moment.date().to_be_bytes()[..4], bytes[..4]);
    assert_eq!(moment.time().seconds(), sent.time().seconds());
    // In the zone's legal time, the instant may fall outside the years 0 to 9999.
    if let Ok(again) = rules.date_time(moment) {
        assert_eq!(rules.resolve(again).unwrap().unix_seconds(), moment.unix_seconds());
    }
}

/// Headers encode back to their bytes.
pub(crate) fn headers(bytes: &[u8]) {
    match wrapper::Header::split(bytes) {
        Ok((header, apdu, rest)) => {
            assert_eq!([&header.to_bytes(), apdu, rest].concat(), bytes);
            assert_eq!(wrapper::Header::new(header.source, header.destination, apdu), Ok(header));
            assert_eq!(wrapper::Header::parse(bytes), Ok(header));
        }
        Err(error) => points_into(error, bytes),
    }
    match llc432::Header::split(bytes) {
        Ok((header, apdu)) => {
            let encoded = Writer::collect(|writer| header.encode(writer)).unwrap();
            assert_eq!([&encoded, apdu].concat(), bytes);
        }
        Err(error) => points_into(error, bytes),
    }
}

/// Whatever parses from text displays as text that parses to the same.
pub(crate) fn text(text: &str) {
    displays::<Obis>(text);
    displays::<SystemTitle>(text);
    displays::<Decimal>(text);
}

pub(crate) fn displays<T: FromStr + Display + PartialEq + Debug>(text: &str) {
    if let Ok(value) = text.parse::<T>() {
        assert_eq!(value.to_string().parse::<T>().ok().as_ref(), Some(&value));
        assert_eq!(format!("{value:#}").parse::<T>().ok(), Some(value));
    }
}
