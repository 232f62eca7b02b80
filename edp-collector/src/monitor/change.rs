//! What has just happened.

use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::{RecvError, TryRecvError};

use super::Job;

/// Something that has just happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// A device answered that the store did not know.
    #[non_exhaustive]
    NewMeter {
        /// The meter's place in the fleet.
        place: usize,
    },
    /// A meter's failure became permanent.
    #[non_exhaustive]
    PermanentFailure {
        /// The meter's place in the fleet.
        place: usize,
    },
    /// A meter in permanent failure answered.
    #[non_exhaustive]
    Recovered {
        /// The meter's place in the fleet.
        place: usize,
    },
    /// A job ended.
    #[non_exhaustive]
    JobEnded {
        /// The job, with its whole age.
        job: Job,
    },
    /// The store failed.
    #[non_exhaustive]
    StoreFailed {
        /// Why it did.
        cause: String,
    },
    /// Changes were dropped here, because they were not taken in time.
    #[non_exhaustive]
    Missed {
        /// How many they were.
        count: u64,
    },
}

/// The changes since [`Monitor::subscribe`](super::Monitor::subscribe), oldest first.
#[derive(Debug)]
pub struct Changes(pub(super) Receiver<Change>);

impl Changes {
    /// Waits for the next, or gives none once the collector is dropped. Dropping the future loses
    /// nothing.
    pub async fn next(&mut self) -> Option<Change> {
        match self.0.recv().await {
            Err(RecvError::Lagged(count)) => Some(Change::Missed { count }),
            outcome => outcome.ok(),
        }
    }

    /// The next, if one waits.
    pub fn try_next(&mut self) -> Option<Change> {
        match self.0.try_recv() {
            Err(TryRecvError::Lagged(count)) => Some(Change::Missed { count }),
            outcome => outcome.ok(),
        }
    }

    /// Whether none waits.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
