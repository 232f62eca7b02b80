//! The tasks: reading what the store lacks from a meter that is connected.

mod position;
mod profile;
mod records;

use std::io::ErrorKind::TimedOut;
use std::sync::atomic::{AtomicUsize, Ordering};

use dlms_tokio::ErrorKind;
use edp_headend::{Closure, Meter, Moment};
use tracing::{info, warn};

use self::position::Position;
use crate::store::writer::Writer;
use crate::store::{Note, NoteKind, Update};
use crate::{Settings, Task};

/// Why a try at a task failed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Meter(#[from] edp_headend::Error),
    #[error("the store failed: {0}")]
    Store(String),
    /// Another try may do better.
    #[error("{0}")]
    Passing(String),
    #[error("{0}")]
    Lasting(String),
}

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn is_transient(&self) -> bool {
        match self {
            // A disk that thousands of meters wait for may be slow.
            Self::Meter(edp_headend::Error::Dlms(error)) if matches!(error.kind(), ErrorKind::Counters(it) if it.kind() == TimedOut) => {
                true
            }
            Self::Meter(error) => error.is_transient(),
            Self::Passing(_) => true,
            Self::Store(_) | Self::Lasting(_) => false,
        }
    }
}

impl From<dlms_tokio::Error> for Error {
    fn from(error: dlms_tokio::Error) -> Self {
        Self::Meter(error.into())
    }
}

impl From<dlms_core::time::TimeError> for Error {
    fn from(error: dlms_core::time::TimeError) -> Self {
        Self::Meter(error.into())
    }
}

/// The Unix time, or the local one of a time that has no offset.
pub(crate) fn seconds(time: Moment) -> i64 {
    time.unix_seconds().unwrap_or(time.local_seconds())
}

/// A meter and its position. After an error the position may be ahead of the store's, so the next
/// task needs a new reader.
pub(crate) struct Reader<'a> {
    meter: &'a mut Meter,
    id: &'a str,
    store: &'a Writer,
    settings: &'a Settings,
    position: Position,
    /// What has been added so far, also if the task is then given up.
    added: &'a AtomicUsize,
}

impl<'a> Reader<'a> {
    /// Loads the position. It also returns whether the device is new to the store.
    pub(crate) async fn new(
        meter: &'a mut Meter,
        (id, serial): (&'a str, &str),
        store: &'a Writer,
        settings: &'a Settings,
        added: &'a AtomicUsize,
    ) -> Result<(Self, bool)> {
        let name = id.to_owned();
        let text = store.call(move |it| it.position(&name)).await.map_err(Error::Store)?;
        let stored = text.as_deref().map(Position::parse).transpose().map_err(Error::Lasting)?;
        let is_new = stored.as_ref().is_none_or(|it| it.serial != serial);
        let position = stored.unwrap_or_else(|| Position::new(serial));
        let mut reader = Self { meter, id, store, settings, position, added };
        if is_new {
            let mut update = Update::default();
            if reader.position.serial != serial {
                let text = format!("{serial} has replaced {}", reader.position.serial);
                update.notes.push(Note { kind: NoteKind::Replaced, text });
                reader.position.replace(serial, seconds(reader.meter.clock().await?.time));
            }
            reader.commit(update).await?;
        }
        Ok((reader, is_new))
    }

    pub(crate) async fn run(&mut self, task: Task) -> Result {
        match task {
            Task::LoadProfile => self.load_profile().await,
            Task::DailyClosures => self.closures(task, Closure::Daily).await,
            Task::MonthlyClosures => self.closures(task, Closure::Monthly).await,
            Task::Events => self.events(task).await,
            Task::SyncClock => self.sync_clock().await,
        }
    }

    /// Commits rows together with the position, which must already take them into account.
    async fn commit(&mut self, update: Update) -> Result {
        let notes = update.notes.clone();
        let update = Update {
            meter: self.id.into(),
            serial_number: self.position.serial.clone(),
            position: self.position.to_text().map_err(Error::Lasting)?,
            ..update
        };
        let added = self.store.commit(update).await.map_err(Error::Store)?;
        self.added.fetch_add(added, Ordering::Relaxed);
        notes.iter().for_each(|note| warn!(meter = self.id, "{}", note.text));
        Ok(())
    }

    async fn sync_clock(&mut self) -> Result {
        let clock = self.meter.clock().await?;
        if clock.doubtful || clock.drift.unsigned_abs() > self.settings.clock_tolerance.as_secs() {
            self.meter.sync_clock().await?;
            self.added.fetch_add(1, Ordering::Relaxed);
            info!(meter = self.id, drift = clock.drift, "the clock was set");
        }
        Ok(())
    }
}
