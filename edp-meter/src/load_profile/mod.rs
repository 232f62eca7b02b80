//! The load profile (DC_01 to DC_07, MEM_03, R026, R056): one row for each period, with no gaps.

mod channel;
mod periods;
mod row;

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use edp_profile::{Column, DEFAULT_PERIOD, Object, PERIODS, Status, events};

use self::channel::{MEANS, POWER_FACTOR, Source};
use crate::app::App;
use crate::device::to_number;
use crate::metering::{LINES, Mean, QUANTITIES, integrate, send_mean};
use crate::storage::{Field, Flash, Key, Record, RingId};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};

const RING: RingId = RingId::LOAD_PROFILE;
const MAX_CHANNELS: usize = 12;
const FIXED_COLUMNS: [Column; 2] =
    [Column::value(Object::Clock), Column::value(Object::LoadProfileStatus)];

type Channels = heapless::Vec<Object, MAX_CHANNELS, u8>;

/// The open period.
pub(crate) struct LoadProfile {
    channels: Channels,
    period: u32,
    /// When the period ends, as a Unix time.
    end: u32,
    status: Status,
    /// The watt-hours that each register has counted in it.
    increments: [[u32; QUANTITIES]; LINES],
    /// The joules that each channel has yet to report from earlier periods.
    carried: [u64; MAX_CHANNELS],
    /// Each of the means times the milliseconds that it held, and those milliseconds.
    sums: [u64; MEANS],
    millis: u64,
    last_means: [u32; MEANS],
    /// Whether the meter never lived through this period.
    is_skipped: bool,
    /// While a gap is filled: the flags of its periods, and of the first one after it.
    missing: Status,
    resumed: Status,
    /// After the clock was set back: the flags of the periods that start before the former time.
    repeated: Status,
    repeats_until: u32,
    /// How many rows and resets there have been. Both wrap, as the HAN port shows them.
    pub(crate) entries: u8,
    pub(crate) resets: u8,
}

impl Field for Status {
    fn visit(&mut self, record: &mut Record<'_>) {
        let mut bits = self.bits();
        record.field(&mut bits);
        *self = Self::from_bits(bits);
    }
}

impl LoadProfile {
    pub(crate) const fn count(&mut self, line: usize, quantity: usize, watt_hours: u64) {
        let increment = &mut self.increments[line][quantity];
        *increment = increment.saturating_add(watt_hours as u32);
    }
}

impl<F: Flash> App<F> {
    /// Empties the buffer and gives it the columns that are configured.
    fn reset_load_profile(&mut self) {
        let columns = self.columns(Object::LoadProfile);
        // Stored, so that firmware with other defaults still knows what the rows hold.
        self.set_columns(Object::LoadProfile, &columns);
        LoadProfile::configure(self);
        let row_len = row::stored_len(self.profile(), &self.load_profile.channels);
        self.storage.clear(RING, row_len);
        self.align_channels();
    }

    fn note_reset(&mut self, flags: Status) {
        self.load_profile.flag(flags);
        self.load_profile.resets = self.load_profile.resets.wrapping_add(1);
    }

    /// The clock and the status come first, and do not count as channels (DC_01).
    fn write_channels(&mut self, request: &Request<'_>) -> Outcome {
        let columns = self.parse_columns(request)?;
        let channels = columns.strip_prefix(&FIXED_COLUMNS).ok_or(INVALID)?;
        if channels.len() > self.profile().max_channels().min(MAX_CHANNELS) {
            return Err(INVALID);
        }
        self.set_columns(Object::LoadProfile, &columns);
        self.reset_load_profile();
        self.note_reset(Status::RESET);
        self.log(events::LOAD_PROFILE_CHANNELS_CHANGED);
        self.log(events::LOAD_PROFILE_RESET);
        Ok(())
    }
}

impl Subsystem for LoadProfile {
    const NEW: Self = Self {
        channels: Channels::new(),
        period: 0,
        end: 0,
        status: Status::NONE,
        increments: [[0; QUANTITIES]; LINES],
        carried: [0; MAX_CHANNELS],
        sums: [0; MEANS],
        millis: 0,
        last_means: [0; MEANS],
        is_skipped: false,
        missing: Status::NONE,
        resumed: Status::NONE,
        repeated: Status::NONE,
        repeats_until: 0,
        entries: 0,
        resets: 0,
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"load", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.period).field(&mut self.end).field(&mut self.status);
        record.field(&mut self.increments).field(&mut self.carried);
        record.field(&mut self.sums).field(&mut self.millis).field(&mut self.last_means);
        record.field(&mut self.is_skipped).field(&mut self.missing).field(&mut self.resumed);
        record.field(&mut self.repeated).field(&mut self.repeats_until);
        record.field(&mut self.entries).field(&mut self.resets);
    }

    fn configure(app: &mut App<impl Flash>) {
        let columns = app.columns(Object::LoadProfile);
        app.load_profile.channels.clear();
        for column in columns.get(FIXED_COLUMNS.len()..).unwrap_or_default() {
            _ = app.load_profile.channels.push(column.object);
        }
        let stored = app.stored(Object::LoadProfile, 4, &mut [0; 5]).and_then(to_number);
        let period = stored.map_or(DEFAULT_PERIOD, |seconds| seconds as u32);
        if core::mem::replace(&mut app.load_profile.period, period) != period {
            app.load_profile.end = app.boundary_after(app.utc(), period);
        }
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        use Object::{ClockShiftEventLimit, ClockShiftInvalidLimit, DemandPeriod};
        use Object::{LongFailureThreshold, ReferenceVoltage};
        match *notice {
            Notice::Started(outage) => app.note_outage(&outage),
            Notice::ClockSet { shift_millis } => app.note_clock_set(shift_millis),
            Notice::Overflow => app.load_profile.flag(Status::OVERFLOW),
            // DC_07
            Notice::Written(
                Object::LoadProfile
                | DemandPeriod
                | ClockShiftEventLimit
                | ClockShiftInvalidLimit
                | ReferenceVoltage
                | LongFailureThreshold,
                _,
            ) => app.load_profile.flag(Status::CONFIGURATION_CHANGED),
            Notice::DataReset => {
                let is_new = app.storage.ring(RING).row_len() == 0;
                app.reset_load_profile();
                if !is_new {
                    app.note_reset(Status::RESET | Status::CONFIGURATION_CHANGED);
                }
            }
            _ => {}
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.instant_at(app.load_profile.end)
    }

    fn elapse(app: &mut App<impl Flash>, millis: u32) {
        let state = &mut app.load_profile;
        // Until the first sample nothing is known, which is not the same as no voltage.
        if app.supply.is_measured {
            for (sum, phase) in state.sums.iter_mut().zip(&app.supply.reading.phases) {
                integrate(sum, phase.millivolts.into(), millis);
            }
            integrate(&mut state.sums[POWER_FACTOR], app.supply.power_factor.into(), millis);
            state.millis += u64::from(millis);
        }
    }

    fn tick(app: &mut App<impl Flash>) {
        app.end_periods();
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let (state, object) = (&app.load_profile, request.object);
        match (object, Source::of(object)) {
            (Object::LoadProfile | Object::PlainLoadProfile, _) => {
                Ok(app.send_load_profile(request, reply)?)
            }
            (Object::LoadProfileStatus, _) => Ok(reply.value(state.status)?),
            (_, Source::Flow { is_power: false, .. }) => Ok(app.send_number(
                object,
                app.flow(object).map_or(0, |flow| flow.0.into()),
                reply,
            )?),
            (_, Source::Mean(n)) => {
                let mean = Mean {
                    current: app.mean_in_steps(object, state.means(app.supply.phases())[n]),
                    last: app.mean_in_steps(object, state.last_means[n]),
                    start: state.end - state.period,
                    period: state.period,
                };
                Ok(send_mean(app, &mean, request, reply)?)
            }
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        match (request.object, request.index) {
            (Object::LoadProfile, 3) => Ok(app.write_channels(request)?),
            (Object::LoadProfile, 4) => {
                let period: u32 = request.data.decode()?;
                if !PERIODS.contains(&period) {
                    return Err(INVALID.into());
                }
                app.store(Object::LoadProfile, 4, &period)?;
                app.log(events::LOAD_PROFILE_PERIOD_CHANGED);
                Ok(())
            }
            _ => PASS,
        }
    }
}
