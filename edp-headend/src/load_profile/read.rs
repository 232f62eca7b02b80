//! Reading the rows: the fallback, and resumption after a break.

use dlms_core::Obis;
use edp_profile::Object;

use super::rows::{Columns, Piece, Rows, instant};
use super::{Fault, LoadProfile, Transfer};
use crate::span::{Stamp, Window};
use crate::{Error, Meter, Result, Span};

/// A read of one of the two objects, and what it has brought so far.
pub(super) struct Pass {
    pub(super) obis: Obis,
    /// Whether its rows are taken as they come, there being no other object to turn to.
    is_last_resort: bool,
    /// Somewhat more than the caller wants. The checks must see all that was asked for.
    pub(super) window: Window,
    pub(super) columns: Option<Columns>,
    pub(super) rows: Rows,
    /// Whether any piece was [packed](Piece::is_packed).
    pub(super) is_packed: bool,
    transfer: Transfer,
}

impl Meter {
    /// Reads the load profile, with the channels, the period and the scalers that it has now.
    ///
    /// The compact buffer is read first and checked. On a [`Fault`], the rows are read from the
    /// plain one instead (R068), and [`LoadProfile::transfer`] tells why. A read that breaks is
    /// taken up again at its last good row.
    ///
    /// # Errors
    ///
    /// As [`get`](Self::get), once the [resumptions](crate::Settings::with_resumptions) are used
    /// up. [`Error::LoadProfile`] if the buffer has a fault and the meter has no plain one.
    pub async fn load_profile(&mut self, span: impl Into<Span>) -> Result<LoadProfile> {
        let wanted = self.window(span.into(), Stamp::EndOfPeriod).await?;
        let fault = match self.pass(Object::LoadProfile, wanted).await {
            Err(Error::LoadProfile(fault)) => fault,
            outcome => return outcome,
        };
        match self.pass(Object::PlainLoadProfile, wanted).await {
            Ok(mut profile) => {
                profile.transfer.fallback = Some(fault);
                Ok(profile)
            }
            Err(Error::Missing(Object::PlainLoadProfile)) => Err(Error::LoadProfile(fault)),
            Err(error) => Err(error),
        }
    }

    /// Reads the load profile from its plain buffer alone, 1.1.99.1.0.255 (R067).
    ///
    /// # Errors
    ///
    /// As [`load_profile`](Self::load_profile).
    pub async fn plain_load_profile(&mut self, span: impl Into<Span>) -> Result<LoadProfile> {
        let wanted = self.window(span.into(), Stamp::EndOfPeriod).await?;
        self.pass(Object::PlainLoadProfile, wanted).await
    }

    pub(crate) async fn pass(&mut self, object: Object, wanted: Window) -> Result<LoadProfile> {
        let mut pass = Pass {
            obis: self.obis(object),
            is_last_resort: object == Object::PlainLoadProfile,
            window: self.widen(wanted)?,
            columns: None,
            rows: Rows::default(),
            is_packed: false,
            transfer: Transfer::default(),
        };
        let (mut stalls, mut most) = (0, 0);
        let columns = loop {
            // Boxed, so that the futures of a collector's many tasks stay small.
            let error = match Box::pin(self.attempt(&mut pass)).await {
                Ok(Some(columns)) => break columns,
                Ok(None) => continue,
                Err(error) => error,
            };
            if pass.rows.iter().len() > most {
                (stalls, most) = (0, pass.rows.iter().len());
            }
            self.pause(error, &mut stalls).await?;
            pass.transfer.resumptions += 1;
        };
        let mut rows = Rows::default();
        rows.extend(pass.rows.within(wanted));
        Ok(LoadProfile {
            period: columns.period,
            has_status: columns.status.is_some(),
            channels: columns.channels.into_iter().map(|(_, channel)| channel).collect(),
            rows,
            transfer: pass.transfer,
        })
    }

    /// Reads the rows that the pass still lacks, and returns their columns. It returns none if it
    /// has dropped the rows of earlier attempts, and must start afresh.
    async fn attempt(&mut self, pass: &mut Pass) -> Result<Option<Columns>> {
        // Another client may have changed the channels while the link was down.
        let layout = self.layout(pass.obis).await?;
        let columns = Columns::new(self, &layout)?;
        if pass.columns.take().is_none_or(|before| before != columns) {
            pass.rows = Rows::default();
        }
        let outcome = self.read_rows(pass, &columns).await;
        if let Ok(true) = outcome {
            return Ok(Some(columns));
        }
        pass.columns = Some(columns);
        outcome.map(|_| None)
    }

    async fn read_rows(&mut self, pass: &mut Pass, columns: &Columns) -> Result<bool> {
        let started = if pass.is_last_resort { None } else { self.now().await? };
        // The last good row is read again, to see that the pieces belong together.
        let seam = pass.rows.iter().next_back().map(|row| instant(row.time));
        let rest = Window { from: seam.unwrap_or(pass.window.from), ..pass.window };
        let wider = if seam.is_some() { self.widen(rest)? } else { rest };
        let (asked, mut bytes) = (Window { to: wider.to.min(rest.to), ..wider }, Vec::new());
        let outcome = self.buffer(pass.obis, columns.clock(), asked, &mut bytes).await;
        pass.transfer.bytes += bytes.len();
        let (piece, broken) = match outcome {
            Err(error) if error.is_transient() => {
                (columns.salvage(&bytes, self.time_rules()), Some(error))
            }
            outcome => (self.whole(outcome, &bytes, columns)?, None),
        };
        if piece.is_packed && !pass.is_last_resort {
            self.check_piece(&piece, columns, asked).await?;
        }
        let mut new = piece.rows.within(rest);
        let last = pass.rows.iter().next_back();
        if let Some(last) = last {
            match new.next() {
                Some(first) if first == last => {}
                None if broken.is_some() => {}
                // The meter's rows have changed, as they do when its clock is set back (DC_05).
                _ => {
                    pass.rows = Rows::default();
                    return broken.map_or(Ok(false), Err);
                }
            }
        }
        pass.rows.extend(new);
        pass.is_packed |= piece.is_packed;
        pass.transfer.compact |= piece.description.is_some();
        pass.transfer.doubtful_times += piece.doubtful_times;
        pass.transfer.zone_contradictions += piece.zone_contradictions;
        // A collector has thousands of these reads waiting for an answer.
        drop((piece, bytes));
        broken.map_or(Ok(()), Err)?;
        if !pass.is_last_resort && (pass.is_packed || pass.rows.iter().len() == 0) {
            self.check_count(pass, columns, started).await?;
        }
        Ok(true)
    }

    /// The rows of a read that did not break.
    pub(super) fn whole(&self, read: Result<()>, bytes: &[u8], columns: &Columns) -> Result<Piece> {
        let decoded = columns.decode(bytes, self.time_rules()).map_err(Error::LoadProfile);
        match read {
            Ok(()) => decoded,
            Err(error) if error.is_transient() => Err(error),
            Err(error) => Err(match (error.refusal(), decoded) {
                (Some(refusal), _) => Error::LoadProfile(Fault::Refused(refusal)),
                // A value that does not parse fails in the association already.
                (None, Err(fault)) if !bytes.is_empty() => fault,
                _ => error,
            }),
        }
    }

    /// The Unix time on the meter's clock, if it tells one.
    async fn now(&mut self) -> Result<Option<i64>> {
        let time = self.peek(edp_profile::objects::CLOCK).await?;
        Ok(time.and_then(|time| self.time_rules().resolve(time).ok()?.unix_seconds()))
    }
}
