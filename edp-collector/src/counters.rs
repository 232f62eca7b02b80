//! Which invocation counter each meter is called with.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use dlms_tokio::{CounterId, Counters, ErrorKind, Key, SystemTitle};

use crate::{DIGEST, Fleet, FleetMeter, Settings, lock};

/// The most calls of the store at once. Each may hold files open, beside the meters' sockets.
const LANES: usize = 16;
/// How far a meter may be ahead of a counter that was never used: others may have read it for years.
const FIRST_JUMP: u32 = 1 << 30;

/// The counter of one secured meter.
pub(crate) struct Counter {
    lane: Arc<Lane>,
    title: SystemTitle,
    id: CounterId,
    max_jump: Option<u32>,
    is_used: AtomicBool,
}

/// The store, for one call at a time.
struct Lane {
    store: Arc<dyn Counters>,
    turn: Mutex<()>,
}

impl Counters for Lane {
    fn reserve(&self, id: CounterId, floor: u32, count: u32) -> io::Result<Range<u32>> {
        let _turn = lock(&self.turn);
        self.store.reserve(id, floor, count)
    }

    fn may_block(&self) -> bool {
        self.store.may_block()
    }
}

/// The title of a meter that shares its key. Stored counters depend on this staying as it is.
fn own_title(title: SystemTitle, meter: &str) -> SystemTitle {
    SystemTitle((u64::from_be_bytes(title.0) ^ DIGEST.checksum(meter.as_bytes())).to_be_bytes())
}

impl Counter {
    /// That of each meter, or none if it has no keys.
    pub(crate) fn all(fleet: &Fleet, settings: &Settings) -> io::Result<Vec<Option<Self>>> {
        let meters = fleet.meters();
        if !meters.iter().any(FleetMeter::has_keys) {
            return Ok(meters.iter().map(|_| None).collect());
        }
        let title = settings.system_title.map_or_else(|| settings.counters.system_title(), Ok);
        let title = title.map_err(|cause| {
            io::Error::new(cause.kind(), ErrorKind::Counters(cause).to_string())
        })?;
        let mut users = HashMap::<_, usize>::new();
        for key in meters.iter().filter_map(FleetMeter::encryption_key) {
            *users.entry(CounterId::new(key, title)).or_default() += 1;
        }
        let is_shared = |key: &Key| users.get(&CounterId::new(key, title)) > Some(&1);
        let lane = |()| Arc::new(Lane { store: settings.counters.clone(), turn: Mutex::new(()) });
        let lanes = [(); LANES].map(lane);
        let counter = |(meter, lane): (&FleetMeter, &Arc<Lane>)| {
            let key = meter.encryption_key()?;
            let has_own = settings.system_title.is_none() && is_shared(key);
            let title = if has_own { own_title(title, meter.id()) } else { title };
            Some(Self {
                lane: lane.clone(),
                title,
                id: CounterId::new(key, title),
                max_jump: settings.max_counter_jump,
                is_used: AtomicBool::new(false),
            })
        };
        Ok(meters.iter().zip(lanes.iter().cycle()).map(counter).collect())
    }

    /// Asks the store whether the counter was ever used, unless that is known.
    pub(crate) async fn refresh(&self) -> dlms_tokio::Result<()> {
        if !self.is_used.load(Ordering::Relaxed) {
            let (lane, id) = (self.lane.clone(), self.id);
            let unused = tokio::task::spawn_blocking(move || lane.reserve(id, 0, 0)).await;
            let unused = unused.map_err(io::Error::from).flatten().map_err(ErrorKind::Counters)?;
            self.is_used.store(unused.start > 0, Ordering::Relaxed);
        }
        Ok(())
    }

    pub(crate) fn apply(&self, client: dlms_tokio::Settings) -> dlms_tokio::Settings {
        let first = (!self.is_used.load(Ordering::Relaxed)).then_some(FIRST_JUMP);
        let client = client.with_counters(self.lane.clone()).with_system_title(self.title);
        self.max_jump.or(first).into_iter().fold(client, |it, jump| it.with_max_counter_jump(jump))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The check value of CRC-64/XZ is 995DC9BBDF1939FA.
    #[test]
    fn a_meters_own_title_is_the_same_in_every_release() {
        let title = own_title(SystemTitle([0xFF, 0, 0, 0, 0, 0, 0, 1]), "123456789");
        assert_eq!(u64::from_be_bytes(title.0), 0x665D_C9BB_DF19_39FB);
    }
}
