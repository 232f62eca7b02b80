//! Monthly and daily closures (FF_01 to FF_04, FD_01 to FD_03, MEM_01, MEM_02).

use dlms_core::apdu::DataAccessResult;
use dlms_core::time::{Date, Moment, Time, days_in_month};
use dlms_core::{Data, Instant};
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::single_action_schedule::{ExecutionTime, ScheduleType};
use edp_profile::{Closure, Contract, Object, Script, events};

use crate::app::App;
use crate::capture::MAX_ROW;
use crate::clock::DAY;
use crate::control::only_time;
use crate::storage::{Flash, Key, Record, RingId};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};

const EXECUTION_TIME: i8 = 4;

/// The day of the month on which a new meter closes. It is an assumption.
const FACTORY_DAY: u8 = 1;

/// Days are counted from 1970, in legal time.
pub(crate) struct Billing {
    /// The day up to which closures have been made; 0 on a new meter.
    day: u32,
    /// The latest that `day` has ever been. The clock was set back if it is later.
    latest_day: u32,
    /// The Unix time of each contract's last monthly closure.
    closed_at: [Option<u32>; 2],
}

pub(crate) const fn ring(closure: Closure, contract: Contract) -> RingId {
    match closure {
        Closure::Monthly => RingId::monthly(contract.index()),
        Closure::Daily => RingId::daily(contract.index()),
    }
}

const fn at_midnight(day: Option<u8>) -> [ExecutionTime; 1] {
    [ExecutionTime { time: Time::MIDNIGHT, date: Date::pattern(None, None, day, None) }]
}

/// The day of the month in a monthly schedule, or none if that is off (FF_02).
fn billing_day(data: Data<'_>) -> Result<Option<u8>, DataAccessResult> {
    let Some(entry) = only_time(data)?.filter(|&entry| entry != ExecutionTime::NEVER) else {
        return Ok(None);
    };
    let day = entry.date.day();
    let is_valid = matches!(day, Some(1..=31 | Date::SECOND_LAST_DAY | Date::LAST_DAY))
        && entry.date == Date::pattern(None, None, day, None)
        && (entry.time == Time::ANY || entry.time.seconds() == Ok(0));
    if is_valid { Ok(day) } else { Err(INVALID) }
}

/// The last day up to `today` on which a month closes. A day that a month lacks is the first of
/// the next (FF_02).
fn last_billing_day(today: u32, day_of_month: u8) -> Option<u32> {
    let mut within = today;
    loop {
        let date = Moment::from_local_seconds(i64::from(within) * i64::from(DAY)).ok()?.date();
        let (before, len) =
            (within.checked_sub(date.day()?.into())?, days_in_month(date.year()?, date.month()?));
        let day = match day_of_month {
            Date::LAST_DAY => len,
            Date::SECOND_LAST_DAY => len - 1,
            day => day.min(len + 1),
        };
        if before + u32::from(day) <= today {
            return Some(before + u32::from(day));
        }
        within = before;
    }
}

impl<F: Flash> App<F> {
    /// Whether closures are made: for an active contract, or on a meter that has no calendar.
    fn closes(&self, closure: Closure, contract: Contract) -> bool {
        self.profile().has(Object::BillingProfile(closure, contract))
            && (self.tariffs.is_active(contract)
                || !self.profile().has(Object::ActivityCalendar(contract)))
    }

    /// Whether the closure for a day is still to be made. A row is marked with the day that it is
    /// for, so that a clock that was set back repeats none, and one that was wrongly far ahead
    /// holds none up.
    #[inline(never)]
    fn is_owed(&mut self, closure: Closure, contract: Contract, day: u32) -> bool {
        let (ring, mut buffer) = (ring(closure, contract), [0; MAX_ROW]);
        self.closes(closure, contract)
            && (day > self.billing.latest_day
                || !self.storage.ring(ring).rows().any(|number| {
                    let row = self.storage.row(ring, number, &mut buffer).unwrap_or_default();
                    Data::parse_prefix(row)
                        .is_ok_and(|(_, mark)| mark.starts_with(&day.to_le_bytes()))
                }))
    }

    /// `day` is 0 for a closure that no schedule asked for.
    fn close(&mut self, closure: Closure, contract: Contract, utc: u32, day: u32) {
        let object = Object::BillingProfile(closure, contract);
        self.capture(object, ring(closure, contract), utc, &day.to_le_bytes());
    }

    fn close_month(&mut self, contract: Contract, day: u32) {
        self.close(Closure::Monthly, contract, self.utc(), day);
        self.billing.closed_at[contract.index()] = Some(self.utc());
        self.notify(&Notice::MonthClosed(contract));
    }

    /// TARIF_10. The schedule's own closure will do, if it falls on the same second.
    pub(crate) fn close_for_activation(&mut self, contract: Contract) {
        let is_closed = self.billing.closed_at[contract.index()] == Some(self.utc());
        if self.closes(Closure::Monthly, contract) && !is_closed {
            self.log(events::CLOSURE_COMMAND[contract]);
            self.close_month(contract, 0);
        }
    }

    /// One closure of each kind, however many were missed (FF_01, FD_01).
    fn close_up_to(&mut self, today: u32, contract: Contract) {
        // The daily one is first, so that it has the maxima that the monthly one resets.
        if self.is_owed(Closure::Daily, contract, today) {
            let offset = |utc| self.clock.offset_at(utc).seconds;
            let roughly = (today * DAY).wrapping_add_signed(-offset(self.utc()));
            let midnight = (today * DAY).wrapping_add_signed(-offset(roughly));
            self.close(Closure::Daily, contract, midnight, today);
        }
        let schedule = Object::BillingSchedule(Closure::Monthly, contract);
        let day_of_month = match self.stored(schedule, EXECUTION_TIME, &mut [0; 24]) {
            Some(times) => billing_day(times).unwrap_or_default(),
            None => Some(FACTORY_DAY),
        };
        if let Some(day) = day_of_month.and_then(|day| last_billing_day(today, day))
            && day > self.billing.day
            && self.is_owed(Closure::Monthly, contract, day)
        {
            self.log(events::CLOSURE_COMMAND[contract]);
            self.close_month(contract, day);
        }
    }

    fn send_schedule(
        &mut self,
        (closure, contract): (Closure, Contract),
        request: &Request<'_>,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        let (script, day) = match closure {
            Closure::Monthly => (Script::CloseMonth(contract), Some(FACTORY_DAY)),
            Closure::Daily => (Script::CloseDay(contract), None),
        };
        match request.index {
            2 => reply.value(self.script_call(script)),
            3 => reply.value(ScheduleType::SINGLE),
            _ => self.send_stored(request, &at_midnight(day), reply),
        }
    }
}

impl Subsystem for Billing {
    const NEW: Self = Self { day: 0, latest_day: 0, closed_at: [None; 2] };
    const RECORDS: &'static [Key] = &[Key::named(*b"bill", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.day).field(&mut self.latest_day).field(&mut self.closed_at);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        if *notice != Notice::DataReset {
            return;
        }
        app.billing = Self::NEW;
        for &closure in &Closure::ALL {
            for &contract in &Contract::ALL {
                // Stored, so that firmware with other defaults still knows what the rows hold.
                let object = Object::BillingProfile(closure, contract);
                let columns = app.columns(object);
                app.set_columns(object, &columns);
                app.storage.clear(ring(closure, contract), 0);
            }
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.instant_at(app.boundary_after(app.utc(), DAY))
    }

    fn tick(app: &mut App<impl Flash>) {
        let today = app.local_seconds() / DAY;
        if today == app.billing.day {
            return;
        }
        if (1..today).contains(&app.billing.day) {
            Contract::ALL.iter().for_each(|&contract| app.close_up_to(today, contract));
        }
        app.billing.day = today;
        app.billing.latest_day = app.billing.latest_day.max(today);
        app.save();
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match request.object {
            Object::BillingProfile(closure, contract) => {
                Ok(app.send_profile(Some(ring(closure, contract)), request, reply)?)
            }
            Object::BillingSchedule(closure, contract) => {
                Ok(app.send_schedule((closure, contract), request, reply)?)
            }
            Object::PassiveBillingSchedule(contract) => {
                Ok(app.send_schedule((Closure::Monthly, contract), request, reply)?)
            }
            Object::LastClosure(contract) => {
                Ok(app.send_time(app.billing.closed_at[contract.index()], reply)?)
            }
            _ => PASS,
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let event = match (request.object, request.index) {
            (Object::BillingProfile(closure, contract), 3) => {
                let columns = app.parse_columns(request)?;
                app.set_columns(request.object, &columns);
                app.storage.clear(ring(closure, contract), 0);
                match closure {
                    Closure::Monthly => events::MONTHLY_COLUMNS_CHANGED[contract],
                    Closure::Daily => events::DAILY_COLUMNS_CHANGED[contract],
                }
            }
            (
                Object::PassiveBillingSchedule(contract)
                | Object::BillingSchedule(Closure::Monthly, contract),
                EXECUTION_TIME,
            ) => {
                billing_day(request.data)?;
                app.write_execution_time(request)?;
                events::PASSIVE_BILLING_DAY_CHANGED[contract]
            }
            _ => return PASS,
        };
        app.log(event);
        Ok(())
    }

    fn run(app: &mut App<impl Flash>, script: Script) -> Claim {
        let only = match script {
            Script::CloseMonth(contract) => Some(contract),
            Script::CloseMonthOfBoth => None,
            Script::CloseDay(_) => return Err(DataAccessResult::READ_WRITE_DENIED.into()),
            _ => return PASS,
        };
        let is_chosen = |contract| only.is_none_or(|only| only == contract);
        let closes = |it| is_chosen(it) && app.closes(Closure::Monthly, it);
        let chosen = [closes(Contract::One), closes(Contract::Two)];
        if chosen == [false; 2] {
            return Err(DataAccessResult::OBJECT_UNAVAILABLE.into());
        }
        app.log(events::MANUAL_CLOSURE);
        for contract in Contract::ALL.iter().copied().filter(|it| chosen[it.index()]) {
            app.close_month(contract, 0);
        }
        Ok(())
    }
}
