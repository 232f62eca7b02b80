//! Reading profiles.

use dlms_core::Obis;
use dlms_core::apdu::Attribute;
use dlms_core::time::{EuropeanZone, Moment};
use dlms_cosem_objects::profile_generic::CaptureObject;
use dlms_tokio::server::Server;
use dlms_tokio::{Client, ErrorKind, Profile, ProfileQuery, Settings};
use hex_literal::hex;

use crate::meter::*;

const PROFILE: Obis = Obis::new(1, 0, 99, 1, 0, 255);
/// 2026-03-29 00:45 UTC, a quarter of an hour before Lisbon's clocks go forward.
const FIRST: [u8; 12] = hex!("07EA031D07 002D0000 0000 00");

/// A meter whose profile has the clock, the energy and a register that is hidden.
fn holding(buffer: Vec<u8>) -> Server<Meter> {
    let hidden = Attribute::new(3, Obis::new(1, 0, 2, 8, 0, 255), 2);
    let columns = [CaptureObject::CLOCK, Attribute::new(3, ENERGY, 2).into(), hidden.into()];
    let values = [(2, buffer), (3, encoded(columns)), (4, encoded(900u32))];
    let server = server();
    server.with_host(|meter, _| {
        meter.values.extend(values.map(|(n, value)| (Attribute::new(7, PROFILE, n), value)))
    });
    server
}

/// 250 rows in which row n holds n. Only the first has its time.
fn buffers() -> [Vec<u8>; 2] {
    let time = |row| if row == 0 { &FIRST[..] } else { &[] };
    let plain = encoded((0..250u16).map(|row| (time(row), row, 1u8)).collect::<Vec<_>>());
    let rows = (0..250u16)
        .flat_map(|row| [&[time(row).len() as u8], time(row), &row.to_be_bytes(), &[1]].concat());
    [plain, hex!("13 0203091211 8203F4").into_iter().chain(rows).collect()]
}

#[tokio::test(start_paused = true)]
async fn rows_get_their_times_and_scalers_from_the_meter() {
    for buffer in buffers() {
        let settings = secure().with_zone(EuropeanZone::WESTERN);
        let mut client = Client::open(&hdlc(&holding(buffer)), &settings).await.unwrap();
        let profile = client.profile(PROFILE, &ProfileQuery::all()).await.unwrap();
        assert_eq!(profile.table().len(), 250);
        assert_eq!(profile.table().times()[1].to_string(), "2026-03-29T02:00:00+01:00");
        assert_eq!(profile.quantity(249, 1).unwrap().to_string(), "24.9 Wh");
        assert_eq!(profile.quantity(249, 2), None);
        assert!(
            profile
                .layout()
                .columns
                .iter()
                .map(|column| column.lacks_scaler())
                .eq([false, false, true])
        );
    }
}

#[tokio::test(start_paused = true)]
async fn ranges_entries_and_columns_are_selected() {
    let server = holding(encoded([(FIRST, 5u16)]));
    let mut client = Client::open(&wrapper(&server), &Settings::public()).await.unwrap();
    let selection = || server.with_host(|meter, _| meter.selection.take().unwrap());
    client.profile(PROFILE, &ProfileQuery::entries(3, 9).with_columns(0..2)).await.unwrap();
    assert_eq!(selection(), (2, hex!("0204 0600000003 0600000009 120001 120002").to_vec()));

    let moment = Moment::from_unix_seconds(1_774_745_100, 0).unwrap();
    let query = ProfileQuery::between(moment, moment).with_columns([2, 0]);
    assert_eq!(client.profile(PROFILE, &query).await.unwrap().layout().columns.len(), 2);
    let (selector, range) = selection();
    let clock = hex!("0204 120008 09060000010000FF 0F02 120000");
    assert_eq!((selector, &range[2..20], &range[22..30]), (1, &clock[..], &FIRST[..8]));
    assert_eq!(
        range[48..],
        [&[1, 2][..], &clock[..], &hex!("0204 120003 09060100020800FF 0F02 120000")].concat()
    );

    for columns in [[0, 2], [2, 3]] {
        let error =
            client.profile(PROFILE, &ProfileQuery::all().with_columns(columns)).await.unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Settings(_)), "{error}");
    }
    let error = client.profile(PROFILE, &ProfileQuery::all()).await.unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Columns { expected: 3, found: 2, .. }), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_read_that_breaks_keeps_its_whole_rows() {
    for buffer in buffers() {
        let link = tampered(&holding(buffer), |apdu| (apdu[1] != 2 || apdu[7] < 3).then_some(0));
        let mut client = Client::open(&link, &Settings::public()).await.unwrap();
        let (layout, mut profile) =
            (client.profile_layout(PROFILE).await.unwrap(), Profile::default());
        let error =
            client.read_profile(&layout, &ProfileQuery::all(), &mut profile).await.unwrap_err();
        assert!(error.is_transient() && error.obis() == Some(PROFILE), "{error}");
        let rows = profile.table().len();
        assert!((20..60).contains(&rows), "{rows}");
        assert_eq!(
            profile.table().column(1).unwrap().number(rows - 1),
            Some((rows as u32 - 1).into())
        );
    }
}

/// A collector keeps ten thousand of these.
#[tokio::test(start_paused = true)]
async fn a_whole_collection_is_a_small_future_that_is_send() {
    let [_, compact] = buffers();
    let link = wrapper(&holding(compact));
    let collection = async move {
        let mut client = Client::open(&link, &secure().with_counter_object(COUNTER)).await?;
        client.notification(std::time::Duration::ZERO).await?;
        let profile = client.profile(PROFILE, &ProfileQuery::all()).await?;
        client.close().await.map(|_| profile.table().len())
    };
    assert!(size_of_val(&collection) < 4096, "{}", size_of_val(&collection));
    assert_eq!(tokio::spawn(collection).await.unwrap().unwrap(), 250);
}
