//! The load profile, which is the one history that a meter rewrites.
//!
//! Each read starts at the last stored rows. If the meter still has them, the rest is new. If not,
//! its clock was set back (DC_05), it was reset (DC_02) or it has run over.

use dlms_cosem_objects::profile_generic;
use edp_headend::{Decimal, LoadProfile, Moment, Object, Row, Span, Status};
use tracing::warn;

use super::position::{OpenSeries, Tail};
use super::{Error, Reader, Result, seconds};
use crate::DIGEST;
use crate::store::{Note, NoteKind, ProfileRow, Series, Superseded, Update};

/// The values in one read and one commit. It bounds the memory for a meter, and what a break loses.
const PAGE_VALUES: usize = 2048;
/// The channels that a meter is taken to have until it has told.
const USUAL_WIDTH: usize = 8;
/// The most rows that are read again.
const MAX_TAIL: usize = 96;
/// How often the meter's rows may change under one try.
const MAX_BREAKS: u8 = 3;

/// A row, reduced to what is needed to compare it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Mark {
    time: i64,
    status: Status,
    digest: u64,
}

impl Mark {
    fn new(time: Moment, status: Status, values: &[Decimal]) -> Self {
        let (time, mut digest) = (seconds(time), DIGEST.digest());
        digest.update(&time.to_be_bytes());
        digest.update(&[status.bits()]);
        for value in values {
            match value.to_raw(0) {
                Some(whole) => digest.update(&whole.to_be_bytes()),
                None => digest.update(format!("{value};").as_bytes()),
            }
        }
        Self { time, status, digest: digest.finalize() }
    }

    fn all(page: &LoadProfile) -> Vec<Self> {
        page.rows().map(|row| Self::new(row.time, row.status, row.values)).collect()
    }

    /// Every row that a change of the clock rewrites has one of these flags (DC_05). So a row
    /// without them vouches for all before it, and a row with them does not.
    const fn follows_clock_change(self) -> bool {
        self.status.contains(Status::CLOCK_SET) || self.status.contains(Status::CLOCK_SYNCHRONIZED)
    }
}

impl Tail {
    fn over(rows: &[Mark]) -> Option<Self> {
        let mut digest = DIGEST.digest();
        rows.iter().for_each(|row| digest.update(&row.digest.to_be_bytes()));
        Some(Self { from: rows.first()?.time, last: rows.last()?.time, digest: digest.finalize() })
    }

    /// The shortest end of `rows` that vouches for them all.
    fn of(rows: &[Mark]) -> Option<Self> {
        let sound = rows.iter().rposition(|row| !row.follows_clock_change()).unwrap_or(0);
        Self::over(&rows[sound.max(rows.len().saturating_sub(MAX_TAIL))..])
    }
}

fn channels(page: &LoadProfile) -> u64 {
    let mut digest = DIGEST.digest();
    for channel in page.channels() {
        digest.update(&channel.obis.to_bytes());
        digest.update(&[channel.attribute.cast_unsigned(), channel.unit.0]);
    }
    digest.finalize()
}

/// The seconds that one page covers.
fn page_span(width: usize, period: u32) -> i64 {
    (PAGE_VALUES / width.clamp(1, 16)) as i64 * i64::from(period.max(60))
}

/// How much a meter's load profile holds.
#[derive(Clone, Copy)]
struct Extent {
    period: u32,
    rows: u32,
    capacity: u32,
}

impl Reader<'_> {
    pub(super) async fn load_profile(&mut self) -> Result {
        let now = seconds(self.meter.clock().await?.time);
        let (mut extent, mut horizon, mut breaks) = (None, i64::MIN, 0);
        // A break that left no row to go on from, and waits for the first row after it.
        let mut update = Update::default();
        loop {
            let open = self.position.open;
            let history = self.settings.history.filter(|_| self.position.series == 0);
            let floor = history.map(|it| now.saturating_sub_unsigned(it.as_secs()).max(0) + 1);
            let start = open.map(|it| it.tail.last).or(floor).unwrap_or(i64::MIN).max(horizon);
            let span =
                open.map_or(page_span(USUAL_WIDTH, 900), |it| page_span(it.width, it.period));
            let mut to = None;
            if start.saturating_add(span) < now {
                if extent.is_none() {
                    extent = Some(self.extent().await?);
                }
                let held = extent.flatten().map(|it| i64::from(it.rows) * i64::from(it.period));
                to = held.map(|held| start.max(now - held) + span).filter(|&to| to < now);
            }
            let page = self.page(open.map(|it| it.tail.from).or(floor), to).await?;
            let marks = Mark::all(&page);
            let known = open.map_or(0, |it| marks.partition_point(|row| row.time <= it.tail.last));
            match open {
                Some(open) if open.channels != channels(&page) => {
                    // The change resets the profile (DC_02). Where it has not, old rows come again.
                    let is_fresh = |row: &Mark| {
                        row.status.contains(Status::RESET) || row.follows_clock_change()
                    };
                    let covered = Some(open.tail.last.min(now));
                    self.close_series(covered.filter(|_| !marks.first().is_none_or(is_fresh)));
                    let names: Vec<_> = page.channels().iter().map(|it| &*it.name).collect();
                    let text = format!("the channels are now: {}", names.join("; "));
                    update.notes.push(Note { kind: NoteKind::ChannelsChanged, text });
                }
                Some(open) if Tail::over(&marks[..known]) != Some(open.tail) => {
                    let later = marks.get(known).copied();
                    if !self.rewind(open, now, later, &mut update).await? {
                        let Some(to) = to else { return Ok(()) };
                        horizon = to;
                        continue;
                    }
                }
                _ => {
                    self.append(page, marks, known, &mut update).await?;
                    let Some(to) = to else { return Ok(()) };
                    horizon = to;
                    continue;
                }
            }
            (horizon, breaks) = (i64::MIN, breaks + 1);
            if breaks > MAX_BREAKS {
                return Err(Error::Passing("the load profile keeps changing as it is read".into()));
            }
        }
    }

    /// Commits the rows after the first `known`, with what `update` has gathered.
    async fn append(
        &mut self,
        page: LoadProfile,
        marks: Vec<Mark>,
        known: usize,
        update: &mut Update,
    ) -> Result {
        let Some((first, tail)) = marks.get(known).zip(Tail::of(&marks)) else { return Ok(()) };
        let (position, period) = (&mut self.position, page.period());
        position.series += u32::from(position.open.is_none());
        let new = OpenSeries {
            channels: channels(&page),
            width: page.channels().len(),
            period,
            first: first.time,
            is_from_reset: first.status.contains(Status::RESET),
            tail,
        };
        position.open = Some(OpenSeries { period, tail, ..position.open.unwrap_or(new) });
        let rows = || page.rows().skip(known);
        update.rows =
            rows().map(|it| ProfileRow::new(it.time, it.status, it.values.into())).collect();
        update.series = Some(Series {
            number: position.series,
            counts_after: position.counts_after,
            channels: page.channels().into(),
        });
        // Thousands of meters may wait for the store at once.
        drop((page, marks));
        self.commit(std::mem::take(update)).await
    }

    fn close_series(&mut self, counts_after: Option<i64>) {
        (self.position.open, self.position.counts_after) = (None, counts_after);
    }

    /// Finds where the meter's rows and the stored ones part, and moves the position there. `later`
    /// is the meter's first row after the stored ones. It returns false if the meter has no row to
    /// tell by, and nothing was changed.
    async fn rewind(
        &mut self,
        open: OpenSeries,
        now: i64,
        later: Option<Mark>,
        update: &mut Update,
    ) -> Result<bool> {
        let (theirs, common) = self.common_rows(open, now).await?;
        let (series, last) = (self.position.series, self.time(open.tail.last)?);
        let mut note = |kind, text| update.notes.push(Note { kind, text });
        if let Some(tail) = Tail::of(&common) {
            self.position.open = Some(OpenSeries { tail, ..open });
            // The row that takes over their energy must count.
            self.position.counts_after = self.position.counts_after.map(|it| it.min(tail.last));
            if tail.last < open.tail.last {
                let kept = self.time(tail.last)?;
                let text = format!("the meter has taken back its rows after {kept}, up to {last}");
                note(NoteKind::ClockSetBack, text);
                update.superseded = Some(Superseded { series, after: tail.last });
            }
            return self.commit(std::mem::take(update)).await.map(|()| true);
        }
        let Some(oldest) = theirs.or(later) else { return Ok(false) };
        let first = self.time(oldest.time)?;
        // A row that takes over the energy of the first after a reset also takes over its flag.
        let is_inherited = open.is_from_reset && theirs.is_some_and(Mark::follows_clock_change);
        let mut counts_after = None;
        if oldest.status.contains(Status::RESET) && !is_inherited {
            note(NoteKind::Reset, format!("the load profile was reset between {last} and {first}"));
        } else if theirs.is_none() {
            let text = format!("the meter no longer has its row of {last}, and goes on at {first}");
            note(NoteKind::Overrun, text);
        } else {
            // What had left the meter's buffer before is not in the row that takes over.
            let depth = self.extent().await?.map(|it| i64::from(it.capacity));
            let held = depth.filter(|&rows| rows > 0).map(|rows| rows * i64::from(open.period));
            let after = (oldest.time - 1).max(held.map_or(i64::MIN, |it| open.tail.last - it));
            let text =
                format!("the meter has taken back all its rows, and starts again at {first}");
            note(NoteKind::ClockSetBack, text);
            update.superseded = Some(Superseded { series, after });
            counts_after = self.position.counts_after.filter(|_| !oldest.follows_clock_change());
        }
        self.close_series(counts_after);
        Ok(true)
    }

    /// Reads backwards from the end of the series. It returns the oldest row that it saw, and the
    /// run of rows up to where the store and the meter part, which is empty if they share none.
    async fn common_rows(
        &mut self,
        open: OpenSeries,
        now: i64,
    ) -> Result<(Option<Mark>, Vec<Mark>)> {
        let (mut theirs, mut to) = (Vec::new(), open.tail.last);
        // Most changes of the clock are small.
        let mut span = 16 * i64::from(open.period.max(60));
        let mut from = Some(to.min(now) - span);
        loop {
            from = from.filter(|&from| from > open.first);
            let page = self.page(from, Some(to)).await?;
            if channels(&page) != open.channels {
                return Err(Error::Passing("the channels changed while they were read".into()));
            }
            let is_empty = page.rows().len() == 0;
            theirs.splice(..0, Mark::all(&page));
            let start = theirs.partition_point(|row| row.time < open.first);
            let (id, series) = (self.id.to_owned(), self.position.series);
            let times = theirs.get(start).map_or(i64::MAX, |it| it.time)..=open.tail.last;
            let ours = self.store.call(move |store| {
                let rows = store.profile_rows(&id, series, times)?;
                Ok(rows.iter().map(|it| Mark::new(it.time, it.status, &it.values)).collect())
            });
            let ours: Vec<_> = ours.await.map_err(Error::Store)?;
            let pairs = theirs[start..].iter().zip(ours);
            let common: Vec<_> =
                pairs.map_while(|(&it, ours)| (it == ours).then_some(it)).collect();
            match from {
                Some(start) if common.iter().all(|row| row.follows_clock_change()) => {
                    span = (span * 4).min(page_span(open.width, open.period));
                    (from, to) = (Some(start - span).filter(|_| !is_empty), start - 1);
                }
                _ => return Ok((theirs.first().copied(), common)),
            }
        }
    }

    fn time(&self, unix: i64) -> Result<Moment> {
        Ok(self.meter.legal_time(Moment::from_unix_seconds(unix, 0)?)?)
    }

    async fn page(&mut self, from: Option<i64>, to: Option<i64>) -> Result<LoadProfile> {
        let [from, to] = [from, to].map(|end| end.map(|it| self.time(it)).transpose());
        let page = self.meter.load_profile(Span::new(from?, to?)).await?;
        if let Some(fault) = &page.transfer().fallback {
            warn!(meter = self.id, "the compact load profile was rejected: {fault}");
        }
        let is_misplaced = |(before, row): &(Row, Row)| seconds(row.time) <= seconds(before.time);
        let misplaced = page.rows().zip(page.rows().skip(1)).find(is_misplaced);
        match misplaced {
            Some((_, row)) => Err(Error::Lasting(format!(
                "the load profile's row at {} is not later than the one before it; check the zone",
                row.time
            ))),
            None => Ok(page),
        }
    }

    /// None if the meter does not tell.
    async fn extent(&mut self) -> Result<Option<Extent>> {
        let object = Object::LoadProfile;
        let obis = self.meter.profile().map_or(object.obis(), |it| it.obis(object));
        let attributes = [
            profile_generic::capture_period(obis).into(),
            profile_generic::entries_in_use(obis).into(),
            profile_generic::profile_entries(obis).into(),
        ];
        let values = self.meter.association().await?.get_many(&attributes).await?;
        let number = |n: usize| values.get(n)?.as_ref().ok()?.decode::<u32>().ok();
        // Beyond these, the numbers are not those of a load profile.
        let period = number(0).filter(|it| (1..=86_400).contains(it));
        let [rows, capacity] = [1, 2].map(|n| number(n).filter(|&it| it <= 1 << 20));
        let capacity = capacity.unwrap_or(0);
        Ok(period.zip(rows).map(|(period, rows)| Extent { period, rows, capacity }))
    }
}
