//! Reading a profile (class 7) into typed columns.

use dlms_core::apdu::{DataAccessResult, SelectedAttribute, Selection};
use dlms_core::profile::{Cause, Options, RebuildError, Table};
use dlms_core::time::{Moment, TimeRules};
use dlms_core::{Data, Obis, Quantity, ScalerUnit, Writer};
use dlms_cosem_objects::profile_generic::{self, ByEntry, ByRange, CaptureObject, Selector};

use super::Client;
use super::objects::{decode, scaler_of};
use crate::error::reading;
use crate::{Error, ErrorKind, Result};

/// One column of a profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProfileColumn {
    /// What is captured.
    pub object: CaptureObject,
    /// Its scaler and unit. None if it has none, or if the meter does not tell.
    pub scaler_unit: Option<ScalerUnit>,
}

impl ProfileColumn {
    /// A column.
    pub const fn new(object: CaptureObject, scaler_unit: Option<ScalerUnit>) -> Self {
        Self { object, scaler_unit }
    }

    /// Whether the column has a scaler that the meter does not tell, so that its numbers are raw.
    pub const fn lacks_scaler(&self) -> bool {
        scaler_of(self.object.attribute()).is_some() && self.scaler_unit.is_none()
    }
}

/// What a profile captures, and how often.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProfileLayout {
    /// The profile's logical name.
    pub obis: Obis,
    /// Its columns, in order.
    pub columns: Vec<ProfileColumn>,
    /// The seconds between captures, or 0 if they are not periodic.
    pub period: u32,
}

impl ProfileLayout {
    /// A layout that is known already.
    pub const fn new(obis: Obis, columns: Vec<ProfileColumn>, period: u32) -> Self {
        Self { obis, columns, period }
    }

    /// The column that holds the clock.
    pub fn time_column(&self) -> Option<usize> {
        self.columns.iter().position(|column| column.object.is_time())
    }
}

/// Which rows and columns of a profile to read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProfileQuery {
    rows: Rows,
    columns: Vec<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Rows {
    #[default]
    All,
    Between(Moment, Moment),
    Entries(u32, u32),
}

impl ProfileQuery {
    /// All rows.
    pub fn all() -> Self {
        Self::default()
    }

    /// The rows from one time to another, both included. Many meters ignore a time's offset, so
    /// give the [zone](crate::Settings::with_zone), or times in the meter's own.
    pub const fn between(from: Moment, to: Moment) -> Self {
        Self { rows: Rows::Between(from, to), columns: Vec::new() }
    }

    /// The rows with these numbers, from 1 and both included. An end of 0 is the last row.
    pub const fn entries(from: u32, to: u32) -> Self {
        Self { rows: Rows::Entries(from, to), columns: Vec::new() }
    }

    /// Only these columns, counted from 0. They come in the profile's order. Unless the rows are
    /// chosen by time, they must be neighbours.
    #[must_use]
    pub fn with_columns(mut self, columns: impl IntoIterator<Item = usize>) -> Self {
        self.columns = columns.into_iter().collect();
        self.columns.sort_unstable();
        self.columns.dedup();
        self
    }

    /// The layout of the rows that this query brings.
    fn narrow(&self, layout: &ProfileLayout) -> Result<ProfileLayout> {
        if self.columns.is_empty() {
            return Ok(layout.clone());
        }
        let chosen = self.columns.iter().map(|&index| layout.columns.get(index).copied());
        let columns = chosen.collect::<Option<_>>().ok_or_else(|| {
            Error::settings(format!("the profile has only {} columns", layout.columns.len()))
        })?;
        Ok(ProfileLayout { columns, ..*layout })
    }

    /// The selector and its encoded parameters.
    fn selection(
        &self,
        layout: &ProfileLayout,
        rules: TimeRules<'_>,
    ) -> Result<Option<(u8, Vec<u8>)>> {
        let entries = match self.rows {
            Rows::All if self.columns.is_empty() => return Ok(None),
            Rows::All => ByEntry::new(1, 0),
            Rows::Entries(from, to) => ByEntry::new(from, to),
            Rows::Between(from, to) => {
                let clock = layout.time_column().map(|index| layout.columns[index].object);
                let clock =
                    clock.ok_or_else(|| Error::settings("the profile captures no clock"))?;
                let chosen = self.columns.iter().filter_map(|&index| layout.columns.get(index));
                let columns: Vec<_> = chosen.map(|column| column.object).collect();
                let range = ByRange::new(clock, rules.date_time(from)?, rules.date_time(to)?);
                return encode(&range.with_columns(&columns));
            }
        };
        let number = |index: &usize| u16::try_from(index + 1).unwrap_or(u16::MAX);
        match self.columns.first().zip(self.columns.last()) {
            None => encode(&entries),
            Some((first, last)) if last - first + 1 == self.columns.len() => {
                encode(&entries.with_columns(number(first), number(last)))
            }
            Some(_) => Err(Error::settings("columns of rows chosen by number must be neighbours")),
        }
    }
}

fn encode<S: Selector>(selector: &S) -> Result<Option<(u8, Vec<u8>)>> {
    Ok(Some((S::SELECTOR, Writer::collect(|writer| selector.to_data(writer))?)))
}

/// A buffer that was cut off, with a count or a length that promises no more than is there.
fn shorten(buffer: &[u8], error: RebuildError) -> Option<Vec<u8>> {
    use dlms_core::ErrorKind::{Truncated, TruncatedList};
    let (
        None,
        Cause::Malformed(Truncated { declared, present } | TruncatedList { declared, present }),
    ) = (error.row(), error.cause())
    else {
        return None;
    };
    let zeros = declared.leading_zeros() as usize / 8;
    let end = buffer.len().checked_sub(present as usize)?;
    let mut shortened = buffer.to_vec();
    shortened
        .get_mut(end.checked_sub(4 - zeros)?..end)?
        .copy_from_slice(&present.to_be_bytes()[zeros..]);
    Some(shortened)
}

/// Rows of a profile, each with its time. Reading into it again reuses its memory.
#[derive(Clone, Debug)]
pub struct Profile {
    layout: ProfileLayout,
    table: Table,
}

impl Profile {
    /// The columns that were read.
    pub const fn layout(&self) -> &ProfileLayout {
        &self.layout
    }

    /// The rows, unscaled.
    pub const fn table(&self) -> &Table {
        &self.table
    }

    /// The rows, without their layout.
    pub fn into_table(self) -> Table {
        self.table
    }

    /// A cell with its scaler and unit, if it is a number and they are known.
    pub fn quantity(&self, row: usize, column: usize) -> Option<Quantity> {
        let scaler_unit = self.layout.columns.get(column)?.scaler_unit?;
        Some(scaler_unit.apply(self.table.column(column)?.number(row)?))
    }
}

/// No rows and no columns.
impl Default for Profile {
    fn default() -> Self {
        let layout = ProfileLayout::new(Obis::from_bytes([0; 6]), Vec::new(), 0);
        Self { layout, table: Table::new() }
    }
}

impl Client {
    /// Reads a profile, with the capture objects, the period and the scalers that the meter has
    /// now. Times that the meter leaves out are filled in.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get), or if the rows cannot be rebuilt or do not fit the capture objects.
    pub async fn profile(&mut self, obis: Obis, query: &ProfileQuery) -> Result<Profile> {
        let layout = self.profile_layout(obis).await?;
        let mut profile = Profile::default();
        self.read_profile(&layout, query, &mut profile).await.map(|()| profile)
    }

    /// Reads a profile's capture objects, its period and the scalers of its columns.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get). A scaler that this client may not see is left out.
    pub async fn profile_layout(&mut self, obis: Obis) -> Result<ProfileLayout> {
        let objects = profile_generic::capture_objects(obis).into();
        let period = profile_generic::capture_period(obis).into();
        let mut results = self.get_many(&[objects, period]).await?.into_iter();
        let objects: Vec<CaptureObject> = decode(objects, results.next())?;
        let period = decode(period, results.next())?;

        let scaler = |object: &CaptureObject| scaler_of(object.attribute());
        let scalers: Vec<_> = objects.iter().filter_map(scaler).collect();
        let mut results = self.get_many(&scalers).await?.into_iter();
        let column = |object: &CaptureObject| {
            let read = scaler(object).and_then(|attribute| match results.next() {
                Some(Err(
                    DataAccessResult::READ_WRITE_DENIED
                    | DataAccessResult::OBJECT_UNDEFINED
                    | DataAccessResult::OBJECT_UNAVAILABLE
                    | DataAccessResult::SCOPE_OF_ACCESS_VIOLATED,
                )) => None,
                result => Some(decode(attribute, result)),
            });
            Ok(ProfileColumn::new(*object, read.transpose()?))
        };
        Ok(ProfileLayout::new(obis, objects.iter().map(column).collect::<Result<_>>()?, period))
    }

    /// Reads the rows of a profile whose layout is known, in one request.
    ///
    /// # Errors
    ///
    /// As [`profile`](Self::profile). `into` then holds the good rows before the fault, so a long
    /// read that breaks can go on from there.
    pub async fn read_profile(
        &mut self,
        layout: &ProfileLayout,
        query: &ProfileQuery,
        into: &mut Profile,
    ) -> Result<()> {
        const NO_ROWS: &[u8] = &[1, 0];
        let attribute = profile_generic::buffer(layout.obis).attribute();
        into.table.decode(NO_ROWS, Options::new())?;
        into.layout = query.narrow(layout).map_err(reading(attribute))?;
        let encoded = query.selection(layout, self.settings.time_rules());
        let encoded = encoded.map_err(reading(attribute))?;
        let selection = encoded.as_ref().map(|(selector, bytes)| {
            Data::parse(bytes).map(|parameters| Selection { selector: *selector, parameters })
        });
        let target = SelectedAttribute { attribute, selection: selection.transpose()? };
        let read = self.get_data(target).await.map(drop);

        let options =
            Options::new().with_period(layout.period).with_time_column(into.layout.time_column());
        let options = options.with_time_rules(self.settings.time_rules());
        let bytes = self.association.value_so_far();
        let decoded = into.table.decode(bytes, options);
        if let Some(shortened) = decoded.err().and_then(|error| shorten(bytes, error)) {
            // This fails at the cut, and leaves the rows before it.
            _ = into.table.decode(&shortened, options);
        }
        self.association.recycle();
        let (expected, found) = (into.layout.columns.len(), into.table.columns().len());
        if !into.table.is_empty() && expected != found {
            into.table.decode(NO_ROWS, Options::new())?;
            return Err(reading(attribute)(ErrorKind::Columns { expected, found }));
        }
        read.and(decoded.map_err(reading(attribute)))
    }
}
