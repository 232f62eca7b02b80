//! The fleet file.

use edp_collector::{Fleet, Mac, Settings, Technology};
use edp_headend::Model;

use crate::bench::*;

const HEADER: &str = "id,url,client,password,encryption_key,auth_key,server,mac\n";
const KEY: &str = "000102030405060708090A0B0C0D0E0F";

fn causes(file: impl AsRef<[u8]>) -> Vec<String> {
    Fleet::parse(file.as_ref()).unwrap_err().causes().map(String::from).collect()
}

#[tokio::test]
async fn a_file_from_a_portuguese_spreadsheet_opens_its_meters() {
    let (base, secure) =
        (start(simulated(BTN)).await, start(simulated(secured(Model::Btn1p))).await);
    let text = format!(
        "Contadores do PT 12;;;;;;\r\n\r\nID;Localização;URL;Client;Password;Encryption Key;Auth Key\r\n\
         0042;Praça; {} ;Reading;00000001;;\r\n;;;;;;\r\nSé 1;;{};;00000002;{KEY};d0 d1 d2 d3 d4 d5 d6 d7 d8 d9 da db dc dd de df\r\n",
        base.urls()[0],
        secure.urls()[0]
    );
    let fleet = Fleet::parse(&text.chars().map(|c| c as u8).collect::<Vec<_>>()).unwrap();
    let warning = "line 6: id: the file is not Unicode, so it was read as Windows-1252";
    assert_eq!(fleet.warnings().collect::<Vec<_>>(), [warning]);
    let debug = format!("{fleet:?}");
    assert!(!debug.contains("00000001") && !debug.contains("208, 209"), "{debug}");
    let db = Database::new();
    assert_eq!(db.collector(fleet.meters().into(), Settings::new()).collect().await.succeeded, 2);
    assert_eq!(db.query("SELECT DISTINCT meter FROM load_profile ORDER BY 1"), ["0042", "Sé 1"]);
}

#[test]
fn further_columns_are_optional() {
    let file =
        "url,id,mac,technology\nhdlc:///dev/ttyS0,a\ntcp://gateway,b,40-40-22-01-02-0a,PRIME";
    let fleet = Fleet::parse(file.as_bytes()).unwrap();
    let seen: Vec<_> = fleet.meters().iter().map(|it| (it.technology(), it.mac())).collect();
    let mac = Mac([0x40, 0x40, 0x22, 1, 2, 10]);
    assert_eq!(seen, [(Technology::Rs485, None), (Technology::Prime, Some(mac))]);
    assert_eq!(mac.to_string(), "40:40:22:01:02:0A");
}

#[test]
fn every_bad_row_is_named_with_its_cause_and_no_secret() {
    let rows = [
        (",tcp://a", "id: the cell is empty"),
        ("2.6E+09,tcp://a", "id: a spreadsheet has rounded it"),
        ("a,", "url: the cell is empty"),
        ("a,SECRET", "url: a link starts with"),
        ("a,tcp://u:SECRET@a", "url: a network link names"),
        ("a,tcp://a,SECRET", "client: "),
        ("a,tcp://a,secure-broadcast", "client: the secure-broadcast client gets no answers"),
        ("a,tcp://a,reading", "password: the reading client needs one"),
        ("a,tcp://a,secure,,SECRET,SECRET", "encryption_key: "),
        (&format!("a,tcp://a,secure,,{KEY}"), "one of encryption_key and auth_key is empty"),
        ("a,tcp://a,,,,,SECRET", "server: "),
        ("a,tcp://a,,,,,,SECRET", "mac: it must be 12 hex digits"),
    ];
    let causes = causes(rows.iter().fold(HEADER.to_owned(), |file, (row, _)| file + row + "\n"));
    assert_eq!(causes.len(), rows.len());
    for ((line, cause), (_, start)) in (2..).zip(causes).zip(rows) {
        assert!(cause.starts_with(&format!("line {line}: {start}")), "{cause}");
        assert!(!cause.contains("SECRET") && !cause.contains(KEY), "{cause}");
    }
}

#[test]
fn faults_of_the_whole_file_are_named() {
    assert_eq!(causes(HEADER), ["the file has a header but no meter"]);
    assert_eq!(causes("name,url\na,tcp://a"), ["line 1: the header has no column \"id\""]);
    assert_eq!(causes("id,url\na,tcp://a\n\na,tcp://b"), ["line 4: it has the same id as line 2"]);
    assert!(causes("a,tcp://a")[0].contains("no header"));
    assert!(
        causes(b"id,url,password\na,tcp://a,ma\xE7\xE3s")[0].contains("save the file as UTF-8")
    );
}

#[test]
fn what_is_probably_a_slip_is_warned_of() {
    let fleet = Fleet::parse(b"id,url,password\na,tcp://a,1\nb,tcp://a,00000001").unwrap();
    let warnings: Vec<_> = fleet.warnings().collect();
    assert!(warnings[0].starts_with("line 2: password") && warnings[0].contains("leading zeros"));
    assert_eq!(warnings[1..], ["line 3: it has the same url and server as line 2"]);
}
