//! Taking turns with other runs that are the same ciphered client of the same meter.
//!
//! Each run has counters of its own, but a meter takes only rising ones, so of two runs at once it
//! would refuse the one with the lower counters, and blame the keys.

use std::fs::{self, File, TryLockError};
use std::path::Path;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::Progress;
use crate::error::{Context, Error, Result};

/// The same in every release, so that runs of two releases take turns too.
static NAME: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);
const PATIENCE: Duration = Duration::from_secs(600);

/// The turn lasts until the file is closed, which the end of the process does too.
pub(super) async fn take(directory: &Path, party: &str, progress: &Progress) -> Result<File> {
    let directory = directory.join("turns");
    let path = directory.join(format!("{:016x}", NAME.checksum(party.as_bytes())));
    let failed = format!("the invocation counter store failed: {}", path.display());
    let open = || File::options().create(true).append(true).open(&path);
    let file = fs::create_dir_all(&directory).and_then(|()| open()).context(&failed)?;
    let (start, mut told) = (Instant::now(), false);
    loop {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if start.elapsed() < PATIENCE => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::failed("another run has kept this client for ten minutes"));
            }
            locked => return locked.map(|()| file).context(failed),
        }
        if start.elapsed().as_secs() >= 2 && !std::mem::replace(&mut told, true) {
            progress.warn("waiting for another run that is the same client of this meter");
        }
        sleep(Duration::from_millis(20)).await;
    }
}
