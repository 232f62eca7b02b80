//! ERSE's tables for mainland Portugal, in legal time.

use super::Period::{self, OffPeak, Peak, Shoulder, SuperOffPeak};
use super::{Cycle, Edition};

/// When each period of a day starts, written as hhmm.
pub(super) type Hours = &'static [(u16, Period)];

/// The days of a cycle, and which of them Monday to Sunday are in winter and in summer. The first
/// day has number 1.
pub(super) struct Table {
    pub(super) days: &'static [Hours],
    pub(super) weeks: [[u8; 7]; 2],
}

pub(super) const fn table(cycle: Cycle, edition: Edition) -> &'static Table {
    match (cycle, edition) {
        (Cycle::Daily, Edition::V2026) => &DAILY,
        (Cycle::Weekly, Edition::V2026) => &WEEKLY,
        (Cycle::Daily, Edition::V2027) => &DAILY_2027,
        (Cycle::Weekly, Edition::V2027) => &WEEKLY_2027,
    }
}

#[rustfmt::skip]
const DAILY: Table = Table {
    days: &[
        &[(0, OffPeak), (200, SuperOffPeak), (600, OffPeak), (800, Shoulder), (900, Peak),
          (1030, Shoulder), (1800, Peak), (2030, Shoulder), (2200, OffPeak)],
        &[(0, OffPeak), (200, SuperOffPeak), (600, OffPeak), (800, Shoulder), (1030, Peak),
          (1300, Shoulder), (1930, Peak), (2100, Shoulder), (2200, OffPeak)],
    ],
    weeks: [[1; 7], [2; 7]],
};

#[rustfmt::skip]
const WEEKLY: Table = Table {
    days: &[
        &[(0, OffPeak), (200, SuperOffPeak), (600, OffPeak), (700, Shoulder), (930, Peak),
          (1200, Shoulder), (1830, Peak), (2100, Shoulder)],
        &[(0, OffPeak), (200, SuperOffPeak), (600, OffPeak), (700, Shoulder), (915, Peak),
          (1215, Shoulder)],
        &[(0, OffPeak), (200, SuperOffPeak), (600, OffPeak), (930, Shoulder), (1300, OffPeak),
          (1830, Shoulder), (2200, OffPeak)],
        &[(0, OffPeak), (200, SuperOffPeak), (600, OffPeak), (900, Shoulder), (1400, OffPeak),
          (2000, Shoulder), (2200, OffPeak)],
        &[(0, OffPeak), (200, SuperOffPeak), (600, OffPeak)],
    ],
    weeks: [[1, 1, 1, 1, 1, 3, 5], [2, 2, 2, 2, 2, 4, 5]],
};

#[rustfmt::skip]
const DAILY_2027: Table = Table {
    days: &[
        &[(0, OffPeak), (230, SuperOffPeak), (630, OffPeak), (830, Shoulder), (1730, Peak),
          (2130, Shoulder), (2230, OffPeak)],
    ],
    weeks: [[1; 7], [1; 7]],
};

#[rustfmt::skip]
const WEEKLY_2027: Table = Table {
    days: &[
        &[(0, Shoulder), (30, OffPeak), (230, SuperOffPeak), (630, OffPeak), (730, Shoulder),
          (1700, Peak), (2200, Shoulder)],
        &[(0, Shoulder), (30, OffPeak), (230, SuperOffPeak), (630, OffPeak), (730, Shoulder),
          (1930, Peak), (2230, Shoulder)],
        &[(0, OffPeak), (230, SuperOffPeak), (630, OffPeak), (1700, Shoulder)],
        &[(0, OffPeak), (230, SuperOffPeak), (630, OffPeak)],
    ],
    weeks: [[1, 1, 1, 1, 1, 3, 4], [2, 2, 2, 2, 2, 3, 4]],
};
