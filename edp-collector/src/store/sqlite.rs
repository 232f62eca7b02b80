//! The default store.

use std::fs::{File, TryLockError};
use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use edp_headend::{Datum, Decimal, Moment, Status, Unit};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, OpenFlags, OptionalExtension, TransactionBehavior, params};

use super::{Entry, ProfileRow, Record, Series, Store, Update};
use crate::read::seconds;
use crate::unix_now;

/// "DLMS" in ASCII.
const APPLICATION_ID: i32 = 0x444C_4D53;
const VERSION: i32 = 1;

/// A [`Store`] in one SQLite file, which others may read while it is written.
///
/// Its views are `load_profile(meter, time, obis, value, unit, status)`, `closures` and `events`.
/// Its schema is version 1, in `PRAGMA user_version`:
///
/// ```sql
#[doc = include_str!("schema.sql")]
/// ```
#[derive(Debug)]
pub struct Sqlite {
    connection: Connection,
    path: PathBuf,
    /// Two collectors would each add the rows after the same position.
    _lock: File,
}

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn named<T>(path: &Path, outcome: Result<T>) -> io::Result<T> {
    outcome.map_err(|cause| io::Error::other(format!("{}: {cause}", path.display())))
}

impl Sqlite {
    /// Opens a database, or creates it. It also locks a file beside it, whose name ends in `-lock`.
    ///
    /// # Errors
    ///
    /// If another collector has it open, or it is another program's or of a later version. It is
    /// then left as it is.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        named(path.as_ref(), Self::connect(path.as_ref()))
    }

    fn connect(path: &Path) -> Result<Self> {
        // An absolute path is none of SQLite's special names, such as ":memory:".
        let flags = OpenFlags::default() - OpenFlags::SQLITE_OPEN_URI;
        let mut connection = Connection::open_with_flags(std::path::absolute(path)?, flags)?;
        connection.busy_timeout(Duration::from_secs(30))?;
        is_new(&connection)?;
        let mut name = path.canonicalize()?.into_os_string();
        name.push("-lock");
        let lock = File::options().create(true).append(true).open(name)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => return Err("another collector is using it".into()),
            outcome => outcome?,
        }
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -16000;
             PRAGMA journal_size_limit = 16000000;",
        )?;
        if is_new(&connection)? {
            let transaction = connection.transaction()?;
            transaction.execute_batch(include_str!("schema.sql"))?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", VERSION)?;
            transaction.commit()?;
        }
        connection.set_prepared_statement_cache_capacity(32);
        Ok(Self { connection, path: path.into(), _lock: lock })
    }

    /// Lets the database grow to this many bytes and no further, as if the disk were then full.
    /// Its write-ahead log comes on top.
    ///
    /// # Errors
    ///
    /// If the database cannot be read.
    pub fn with_max_size(mut self, bytes: u64) -> io::Result<Self> {
        self.run(|connection| {
            let page: u32 = connection.pragma_query_value(None, "page_size", |row| row.get(0))?;
            let pages = u32::try_from(bytes / u64::from(page)).unwrap_or(u32::MAX).max(1);
            Ok(connection.pragma_update(None, "max_page_count", pages)?)
        })?;
        Ok(self)
    }

    fn run<T>(&mut self, work: impl FnOnce(&mut Connection) -> Result<T>) -> io::Result<T> {
        named(&self.path, work(&mut self.connection))
    }

    fn text(&mut self, query: &str, name: &str) -> io::Result<Option<String>> {
        self.run(|it| Ok(it.prepare_cached(query)?.query_row([name], |it| it.get(0)).optional()?))
    }
}

/// Whether the database is empty. It fails unless it is that or ours.
fn is_new(connection: &Connection) -> Result<bool> {
    let number = |query| connection.query_row(query, [], |row| row.get::<_, i32>(0));
    let objects = number("SELECT count(*) FROM sqlite_schema")?;
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (0, 0) if objects == 0 => Ok(true),
        (APPLICATION_ID, VERSION) => Ok(false),
        (APPLICATION_ID, version) => {
            Err(format!("its schema has version {version}, and needs a newer program").into())
        }
        _ => Err("it is another program's database".into()),
    }
}

impl Store for Sqlite {
    fn position(&mut self, meter: &str) -> io::Result<Option<String>> {
        self.text("SELECT position FROM meter WHERE name = ?", meter)
    }

    fn profile_rows(
        &mut self,
        meter: &str,
        series: u32,
        times: RangeInclusive<i64>,
    ) -> io::Result<Vec<ProfileRow>> {
        self.run(|connection| {
            let mut query = connection.prepare_cached(
                "SELECT time, utc_offset, status, value FROM profile_value
                 WHERE series = (SELECT series.id FROM series JOIN meter ON meter.id = series.meter
                                 WHERE name = ? AND number = ?)
                 AND time BETWEEN ? AND ? ORDER BY time, channel",
            )?;
            let mut values = query.query(params![meter, series, times.start(), times.end()])?;
            let mut rows = Vec::<ProfileRow>::new();
            while let Some(it) = values.next()? {
                let time = Moment::from_unix_seconds(it.get(0)?, it.get(1)?)?;
                let value = decimal(it.get_ref(3)?).ok_or("a stored value is not a number")?;
                match rows.last_mut().filter(|row| row.time == time) {
                    Some(row) => row.values.push(value),
                    None => {
                        rows.push(ProfileRow::new(time, Status::from_bits(it.get(2)?), vec![value]))
                    }
                }
            }
            Ok(rows)
        })
    }

    fn commit(&mut self, updates: &[Update]) -> io::Result<Vec<usize>> {
        self.run(|connection| {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let added = updates.iter().map(|it| apply(&transaction, it)).collect::<Result<_>>()?;
            transaction.commit()?;
            Ok(added)
        })
    }

    fn setting(&mut self, name: &str) -> io::Result<Option<String>> {
        self.text("SELECT value FROM setting WHERE name = ?", name)
    }

    fn save_setting(&mut self, name: &str, value: &str) -> io::Result<()> {
        self.run(|it| {
            Ok(it.execute("REPLACE INTO setting VALUES (?, ?)", [name, value]).map(drop)?)
        })
    }
}

fn apply(db: &Connection, update: &Update) -> Result<usize> {
    db.prepare_cached(
        "INSERT INTO meter (name, serial, position) VALUES (?1, ?2, ?3)
         ON CONFLICT DO UPDATE SET serial = ?2, position = ?3 WHERE position != ?3",
    )?
    .execute([&update.meter, &update.serial_number, &update.position])?;
    let mut query = db.prepare_cached("SELECT id FROM meter WHERE name = ?")?;
    let meter: i64 = query.query_row([&update.meter], |row| row.get(0))?;
    if let Some(rows) = update.superseded {
        let which = "FROM profile_value
            WHERE series = (SELECT id FROM series WHERE meter = ? AND number = ?) AND time > ?";
        let keep = format!("INSERT INTO superseded_value SELECT *, {} {which}", unix_now());
        for statement in [keep, format!("DELETE {which}")] {
            db.execute(&statement, params![meter, rows.series, rows.after])?;
        }
    }
    if let Some(series) = &update.series {
        add_rows(db, add_series(db, meter, &update.serial_number, series)?, &update.rows)?;
    }
    let mut added = update.rows.len();
    for record in &update.records {
        added += add_record(db, meter, &update.serial_number, record)?;
    }
    for note in &update.notes {
        let row = params![meter, unix_now(), note.kind.name(), note.text];
        db.execute("INSERT INTO note VALUES (?, ?, ?, ?)", row)?;
    }
    Ok(added)
}

fn add_series(db: &Connection, meter: i64, serial: &str, series: &Series) -> Result<i64> {
    let mut upsert = db.prepare_cached(
        "INSERT INTO series (meter, number, serial, counts_after) VALUES (?1, ?2, ?3, ?4)
         ON CONFLICT DO UPDATE SET counts_after = ?4 RETURNING id",
    )?;
    let row = params![meter, series.number, serial, series.counts_after];
    let id = upsert.query_row(row, |row| row.get(0))?;
    let mut insert =
        db.prepare_cached("INSERT OR IGNORE INTO channel VALUES (?, ?, ?, ?, ?, ?)")?;
    for (number, it) in (1..).zip(&series.channels) {
        let obis = it.obis.to_string();
        insert.execute(params![id, number, obis, it.attribute, it.name, symbol(it.unit)])?;
    }
    Ok(id)
}

fn add_rows(db: &Connection, series: i64, rows: &[ProfileRow]) -> Result<()> {
    let mut insert = db.prepare_cached("INSERT INTO profile_value VALUES (?, ?, ?, ?, ?, ?)")?;
    for row in rows {
        let (time, offset, status) = (seconds(row.time), row.time.offset(), row.status.bits());
        for (channel, &value) in (1..).zip(&row.values) {
            insert.execute(params![series, time, channel, offset, status, number(value)])?;
        }
    }
    Ok(())
}

fn add_record(db: &Connection, meter: i64, serial: &str, record: &Record) -> Result<usize> {
    let (kind, source, code, name, time, readings) = match &record.entry {
        Entry::Event(it) => {
            ("event", it.event.log().name(), it.event.code(), Some(&it.name), it.time, &it.details)
        }
        Entry::Closure(period, contract, it) => {
            ("closure", period.name(), contract.number(), None, it.time, &it.readings)
        }
    };
    let (fingerprint, offset) = (record.fingerprint.cast_signed(), time.and_then(Moment::offset));
    let time = time.map(seconds);
    let mut insert = db.prepare_cached(
        "INSERT INTO record VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
    )?;
    let row = params![meter, serial, fingerprint, kind, source, code, name, time, offset];
    if insert.execute(row)? == 0 {
        return Ok(0);
    }
    let id = db.last_insert_rowid();
    // A program that deleted records without foreign keys has left their values under this id.
    db.prepare_cached("DELETE FROM record_value WHERE record = ?")?.execute([id])?;
    let mut insert = db.prepare_cached("INSERT INTO record_value VALUES (?, ?, ?, ?, ?, ?)")?;
    for (place, it) in (1..).zip(readings) {
        let (value, unit) = match &it.value {
            Datum::Quantity(quantity) => (number(quantity.value), symbol(quantity.unit)),
            Datum::Number(value) => (number(*value), None),
            Datum::Unset => (Value::Null, None),
            Datum::Other(value) => (Value::Blob(dlms_core::ToData::to_axdr(value)?), None),
            text => (Value::Text(text.to_string()), None),
        };
        insert.execute(params![id, place, it.obis.to_string(), it.attribute, value, unit])?;
    }
    Ok(1)
}

fn symbol(unit: Unit) -> Option<String> {
    (unit != Unit::COUNT && unit != Unit(0)).then(|| unit.to_string())
}

/// The number in the type that SQL can compare and add, unless that would change it.
fn number(value: Decimal) -> Value {
    const DIGITS: u128 = 10_u128.pow(15);
    if let Some(whole) = value.to_raw(0).and_then(|it| it.try_into().ok()) {
        return Value::Integer(whole);
    }
    let text = value.to_string();
    let real = text.parse().ok().filter(|&real| Decimal::from_f64(real) == Some(value));
    real.filter(|_| value.mantissa().unsigned_abs() < DIGITS).map_or(Value::Text(text), Value::Real)
}

fn decimal(value: ValueRef<'_>) -> Option<Decimal> {
    match value {
        ValueRef::Integer(whole) => Some(whole.into()),
        ValueRef::Real(real) => Decimal::from_f64(real),
        text => text.as_str().ok()?.parse().ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_comes_back_exactly() {
        for (text, stored) in [
            ("-12000", Value::Integer(-12_000)),
            ("230.1", Value::Real(230.1)),
            ("0.001", Value::Real(0.001)),
            ("18446744073709551615", Value::Text("18446744073709551615".into())),
            ("1234567890123.4567", Value::Text("1234567890123.4567".into())),
        ] {
            let value = text.parse().unwrap();
            assert_eq!(number(value), stored);
            assert_eq!(decimal((&stored).into()), Some(value));
        }
    }
}
