//! The fleet file.

use std::fmt::Display;
use std::str::FromStr;

use dlms_core::apdu::Mechanism;
use dlms_sheet::{Row, Sheet};
use dlms_tokio::{Key, Secret};
use edp_headend::Client;

use super::{Fleet, FleetError, FleetMeter, compare};

/// The names of each column. The first is the usual one.
const COLUMNS: [&[&str]; 11] = [
    &["id", "meter", "meter_id"],
    &["url"],
    &["client"],
    &["password"],
    &["encryption_key"],
    &["auth_key", "authentication_key"],
    &["server"],
    &["model"],
    &["bus"],
    &["mac", "mac_address"],
    &["technology"],
];

/// The length of an E-REDES password.
const PASSWORD_LEN: usize = 8;

impl Fleet {
    /// Reads a fleet file, however a spreadsheet saved it.
    ///
    /// Its columns are `id` and `url` and, as needed, `client`, `password`, `encryption_key`,
    /// `auth_key`, `server`, `model`, `bus`, `mac` and `technology`. Others are ignored.
    ///
    /// ```
    /// let file = b"id;url;client;password\n0042;tcp://127.0.0.1:4059;reading;00000001\n";
    /// assert_eq!(edp_collector::Fleet::parse(file)?.meters()[0].id(), "0042");
    /// # Ok::<(), edp_collector::FleetError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// With the line and the cause of every bad row, or if there is no meter.
    pub fn parse(bytes: &[u8]) -> Result<Self, FleetError> {
        let whole = |cause: &dyn Display| FleetError(vec![cause.to_string()]);
        let sheet = Sheet::parse(bytes, &["url"]).map_err(|cause| whole(&cause))?;
        let mut columns = [None; COLUMNS.len()];
        for (column, names) in columns.iter_mut().zip(COLUMNS) {
            *column = sheet.column(&names[..1]).map_err(|cause| whole(&cause))?;
            if column.is_none() {
                *column = sheet.column(names).map_err(|cause| whole(&cause))?;
            }
        }
        if columns[0].is_none() {
            let line = sheet.header().line();
            return Err(whole(&format_args!("line {line}: the header has no column \"id\"")));
        }
        let (mut meters, mut lines) = (Vec::new(), Vec::new());
        let (mut faults, mut warnings) = (Vec::new(), Vec::new());
        for row in sheet.rows() {
            let at = |text: &str| format!("line {}: {text}", row.line());
            let warn = |text: &str| warnings.push(at(text));
            match meter(row, columns, sheet.is_encoding_guessed(), warn) {
                Ok(meter) => {
                    meters.push(meter);
                    lines.push(row.line());
                }
                Err(cause) => faults.push(at(&cause)),
            }
        }
        warnings.extend(compare(&meters, |n| format!("line {}", lines[n]), &mut faults));
        match (faults.is_empty(), meters.is_empty()) {
            (false, _) => Err(FleetError(faults)),
            (true, true) => Err(whole(&"the file has a header but no meter")),
            (true, false) => Ok(Self { meters, warnings }),
        }
    }
}

/// No message quotes a cell: in a row that has slipped, any of them may be a secret.
fn meter(
    row: &Row,
    columns: [Option<usize>; COLUMNS.len()],
    is_guessed: bool,
    mut warn: impl FnMut(&str),
) -> Result<FleetMeter, String> {
    let [id, url, client, password, encryption, auth, server, model, bus, mac, technology] =
        columns.map(|column| row.cell(column));
    if id.is_empty() {
        return Err("id: the cell is empty".into());
    } else if id.contains(char::is_control) {
        return Err("id: it has a line break or another control character".into());
    } else if is_rounded(id) {
        return Err("id: a spreadsheet has rounded it; format the column as text".into());
    } else if is_guessed && !id.is_ascii() {
        warn("id: the file is not Unicode, so it was read as Windows-1252");
    }
    let url = parse("url", url)?.ok_or("url: the cell is empty")?;
    let keys = match (key("encryption_key", encryption)?, key("auth_key", auth)?) {
        (Some(encryption), Some(auth)) => Some((encryption, auth)),
        (None, None) => None,
        _ => return Err("one of encryption_key and auth_key is empty".into()),
    };
    let client = match (client.parse(), client.parse::<Client>()) {
        (Ok(address), _) => address,
        (_, Ok(named)) => named.default_address(),
        (_, Err(names)) if !client.is_empty() => {
            return Err(format!("client: {names}, or an address from 0 to 65535"));
        }
        _ if keys.is_some() => Client::SecureGeneral.default_address(),
        _ if password.is_empty() => Client::Public.default_address(),
        _ => Client::Reading.default_address(),
    };
    let named = Client::ALL.iter().copied().find(|it| it.default_address() == client);
    // A row may have the secrets of all its meter's clients. Only this one's are sent.
    let (password, keys) = match named.map(|it| (it, it.mechanism())) {
        Some((named, _)) if named.is_pre_established() => {
            return Err(format!("client: the {named} client gets no answers"));
        }
        Some((named, Mechanism::LOW)) if password.is_empty() && keys.is_none() => {
            return Err(format!("password: the {named} client needs one"));
        }
        Some((_, Mechanism::LOW)) if !password.is_empty() => (password, None),
        Some((_, Mechanism::HIGH_GMAC)) => ("", keys),
        Some((_, Mechanism::NONE)) => ("", None),
        _ => (password, keys),
    };
    Ok(FleetMeter {
        password: secret(password, is_guessed, warn)?,
        keys,
        server: parse("server", server)?,
        model: parse("model", model)?,
        bus: parse("bus", bus)?,
        mac: parse("mac", mac)?,
        technology: parse("technology", technology)?,
        ..FleetMeter::new(id, url, client)
    })
}

fn parse<T: FromStr<Err: Display>>(column: &str, cell: &str) -> Result<Option<T>, String> {
    let parsed = (!cell.is_empty()).then(|| cell.parse()).transpose();
    parsed.map_err(|cause| format!("{column}: {cause}"))
}

fn key(column: &str, cell: &str) -> Result<Option<Key>, String> {
    let digits = cell.strip_prefix("0x").unwrap_or(cell);
    parse(column, &digits.replace(|c: char| c.is_whitespace() || ":-".contains(c), ""))
}

fn secret(
    cell: &str,
    is_guessed: bool,
    mut warn: impl FnMut(&str),
) -> Result<Option<Secret>, String> {
    if cell.is_empty() {
        return Ok(None);
    } else if is_guessed && !cell.is_ascii() {
        return Err("password: it has a letter beyond ASCII; save the file as UTF-8".into());
    } else if cell.len() < PASSWORD_LEN && cell.bytes().all(|it| it.is_ascii_digit()) {
        warn("password: it is a short number; has a spreadsheet dropped its leading zeros?");
    }
    Secret::new(cell.as_bytes()).map(Some).map_err(|cause| format!("password: {cause}"))
}

/// Whether it looks like `2.6E+09`.
fn is_rounded(cell: &str) -> bool {
    let is_number = |it: &str| !it.is_empty() && it.bytes().all(|it| b"0123456789.,".contains(&it));
    cell.split_once("E+").is_some_and(|(digits, power)| is_number(digits) && is_number(power))
}
