//! The logs of changes of current, by which a feeder is mapped (R071 to R073, R097, R098, C2.1).
//!
//! Seconds are worked through in `elapse` and rows wait for the next commit, so a restless load
//! costs neither steps nor commits.

use dlms_cosem_objects::{Reply, Zero};
use edp_profile::{Object, Phase, events};

use crate::app::App;
use crate::metering::{integrate, square_root};
use crate::storage::{Flash, Key, Record, RingId};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};

/// T[-3] to T[+3].
const WINDOW: usize = 7;

/// The most that the registers hold, in mA.
const FULL_SCALE: u32 = u16::MAX as u32 * 100;

/// The most rows for a phase in a quarter of an hour, which bounds the wear of the flash (R072).
const QUOTA: u8 = 20;
const QUARTER: u32 = 900;

// The meter commits at each quarter, after the one row that may come with it.
const _: () = assert!((QUOTA as u32) < RingId::current_log(0).burst());

const fn ring(phase: Phase) -> RingId {
    RingId::current_log(phase.number() - 1)
}

pub(crate) struct CurrentChanges {
    /// In tenths of an ampere, on a meter that has these logs.
    threshold: Option<u16>,
    /// The open second: its length so far, and each phase's mA² times milliseconds.
    millis: u32,
    squares: [u64; 3],
    /// The last seconds' RMS currents, of which `known` have been measured.
    windows: [[u16; WINDOW]; 3],
    known: u8,
    /// The rows made in the quarter of an hour that has this number.
    quarter: u32,
    rows: [u8; 3],
    last: [[u16; WINDOW]; 3],
}

impl<F: Flash> App<F> {
    /// Ends the second before the Unix time `end`.
    fn close_second(&mut self, end: u32, threshold: u16) {
        let it = &mut self.current_changes;
        let millis = u64::from(core::mem::take(&mut it.millis).max(1));
        it.known = it.known.saturating_add(1);
        if core::mem::replace(&mut it.quarter, end / QUARTER) != end / QUARTER {
            it.rows = [0; 3];
        }
        for &phase in Phase::ALL.iter().take(self.supply.phases()) {
            let (it, n) = (&mut self.current_changes, phase.index());
            let milliamperes = square_root(core::mem::take(&mut it.squares[n]) / millis) as u32;
            let [_, a, b, before, after, c, d] = it.windows[n];
            it.windows[n] = [a, b, before, after, c, d, ((milliamperes + 50) / 100) as u16];
            let is_change = usize::from(it.known) >= WINDOW && before.abs_diff(after) > threshold;
            if is_change && it.rows[n] < QUOTA {
                it.rows[n] += 1;
                it.last[n] = it.windows[n];
                // T[0] began four seconds ago.
                self.capture(Object::CurrentChangeLog(phase), ring(phase), end - 4, &[]);
            }
        }
    }
}

impl Subsystem for CurrentChanges {
    const NEW: Self = Self {
        threshold: None,
        millis: 0,
        squares: [0; 3],
        windows: [[0; WINDOW]; 3],
        known: 0,
        quarter: 0,
        rows: [0; 3],
        last: [[0; WINDOW]; 3],
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"irms", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.last);
    }

    fn configure(app: &mut App<impl Flash>) {
        let has_logs = app.profile().has(Object::CurrentChangeLog(Phase::L1));
        app.current_changes.threshold =
            has_logs.then(|| app.setting(Object::CurrentChangeThreshold) as u16);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        if *notice == Notice::DataReset {
            app.current_changes = Self::NEW;
            Phase::ALL.iter().for_each(|&phase| app.empty(ring(phase)));
        }
    }

    fn elapse(app: &mut App<impl Flash>, millis: u32) {
        let threshold = app.current_changes.threshold.filter(|_| app.supply.is_measured);
        let Some(threshold) = threshold else { return };
        let (first, offset) = (app.utc(), (app.utc_millis() as u64 % 1000) as u32);
        let (mut at, end) = (offset, offset + millis);
        while at < end {
            let (it, span) = (&mut app.current_changes, (1000 - at % 1000).min(end - at));
            it.millis = it.millis.saturating_add(span);
            for (sum, phase) in it.squares.iter_mut().zip(&app.supply.reading.phases) {
                let current = u64::from(phase.milliamperes.min(FULL_SCALE));
                integrate(sum, current * current, span);
            }
            at += span;
            if at % 1000 == 0 {
                app.close_second(first + at / 1000, threshold);
                if at / 1000 > WINDOW as u32 {
                    // The window holds nothing but this sample, so whole seconds change nothing.
                    at = end - end % 1000;
                }
            }
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match request.object {
            Object::CurrentChangeLog(phase) => {
                Ok(app.send_profile(Some(ring(phase)), request, reply)?)
            }
            Object::CurrentChange(phase) => Ok(reply.write(&mut |writer| {
                writer.structure(WINDOW);
                for &current in &app.current_changes.last[phase.index()] {
                    writer.value(current);
                }
            })?),
            _ => PASS,
        }
    }

    fn action(app: &mut App<impl Flash>, request: &Request<'_>, _: &mut Reply<'_, '_>) -> Claim {
        let Object::CurrentChangeLog(phase) = request.object else { return PASS };
        request.data.decode::<Zero>()?;
        app.current_changes.last[phase.index()] = [0; WINDOW];
        app.empty(ring(phase));
        app.log(events::OTHER_PARAMETERS_CHANGED);
        Ok(())
    }
}
