//! The state of the whole application, and the order in which its parts are run.

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use dlms_cosem_objects::security_setup::Unwrap;
use edp_profile::{Profile, Script};

use crate::error::Down;
use crate::stopwatch::earliest;
use crate::storage::{Flash, Key, MAX_RECORD, Record, Storage, Way};
use crate::subsystem::{Notice, Outcome, Request, Subsystem, UNAVAILABLE, Unserved};
use crate::{Error, Identity, Output};

type Persist<F> = fn(&mut App<F>, usize, &mut Record<'_>);

/// A subsystem as it starts. A large constant that is not all zeros would take its whole size in
/// flash, so such a one names a function instead.
macro_rules! fresh {
    ($subsystem:ty) => {
        <$subsystem>::NEW
    };
    ($subsystem:ty, $new:expr) => {
        $new
    };
}

macro_rules! subsystems {
    ($($field:ident: $subsystem:ty $(= $new:expr)?,)*) => {
        /// Everything but the ports. A firmware has one type of flash, so one copy of the code. With
        /// `dyn Flash` here, every call would pass a second pointer. The fields keep their order, so
        /// that the small ones stay within reach of short instructions.
        #[repr(C)]
        pub(crate) struct App<F> {
            pub(crate) identity: Identity,
            /// The monotonic time up to which everything has been done.
            pub(crate) now: Instant,
            pub(crate) verifier: crate::update::Verifier,
            pub(crate) unwrap_key: Unwrap,
            is_running: bool,
            is_unsaved: bool,
            $(pub(crate) $field: $subsystem,)*
            /// Apart from `modem`, since a constant of its size would be copied from flash.
            pub(crate) modem_status: crate::modem::Status,
            pub(crate) storage: Storage<F>,
        }

        impl<F> App<F> {
            #[inline(never)]
            pub(crate) const fn new(identity: Identity, flash: F, unwrap_key: Unwrap) -> Self {
                Self {
                    identity,
                    now: Instant::ZERO,
                    verifier: |_| None,
                    unwrap_key,
                    is_running: false,
                    is_unsaved: false,
                    $($field: fresh!($subsystem $(, $new)?),)*
                    modem_status: crate::modem::Status::new(),
                    storage: Storage::new(flash),
                }
            }
        }

        impl<F: Flash> App<F> {
            /// Every record: its key, its number in its subsystem, and what lists its fields.
            const RECORDS: &[(Key, u8, Persist<F>)] = &{
                let unset: (Key, u8, Persist<F>) = (MODEL, 0, |_, _, _| {});
                let (mut records, mut at) = ([unset; 0 $(+ <$subsystem>::RECORDS.len())*], 0);
                $(
                    let mut number = 0;
                    while number < <$subsystem>::RECORDS.len() {
                        let persist: Persist<F> = |app, n, record| app.$field.persist(n, record);
                        records[at] = (<$subsystem>::RECORDS[number], number as u8, persist);
                        (at, number) = (at + 1, number + 1);
                    }
                )*
                assert!(at == records.len());
                records
            };

            fn forget(&mut self) {
                $(self.$field = fresh!($subsystem $(, $new)?);)*
                self.modem_status = crate::modem::Status::new();
            }

            /// Has every subsystem read its settings again.
            pub(crate) fn configure(&mut self) {
                $(<$subsystem>::configure(self);)*
            }

            /// Tells every subsystem, the caller too.
            pub(crate) fn notify(&mut self, notice: &Notice) {
                $(<$subsystem>::notice(self, notice);)*
            }

            fn due(&self) -> Instant {
                earliest(&[$(<$subsystem>::due(self),)*])
            }

            /// When the firmware should call next at the latest.
            pub(crate) fn deadline(&self) -> Option<Instant> {
                self.check().ok()?;
                Some(earliest(&[self.due(), $(<$subsystem>::wake(self),)*]))
            }

            #[inline(never)]
            fn elapse(&mut self, millis: u32) {
                $(<$subsystem>::elapse(self, millis);)*
            }

            #[inline(never)]
            fn tick(&mut self) {
                $(<$subsystem>::tick(self);)*
            }

            pub(crate) fn poll(&mut self) -> Option<Output<'static>> {
                None$(.or_else(|| <$subsystem>::poll(self)))*
            }

            /// Asks the subsystems for an attribute.
            pub(crate) fn ask(&mut self, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Outcome {
                first!($(<$subsystem>::get(self, request, reply)),*)
            }

            /// Has the subsystems write an attribute.
            pub(crate) fn write(&mut self, request: &Request<'_>) -> Outcome {
                first!($(<$subsystem>::set(self, request)),*)
            }

            /// Has the subsystems call a method.
            pub(crate) fn call(&mut self, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Outcome {
                first!($(<$subsystem>::action(self, request, reply)),*)
            }

            /// Has the subsystems run a script.
            pub(crate) fn run(&mut self, script: Script) -> Outcome {
                first!($(<$subsystem>::run(self, script)),*)
            }
        }
    };
}

/// The outcome of the first subsystem that takes a request as its own.
macro_rules! first {
    ($($claim:expr),*) => {{
        $(match $claim {
            Ok(()) => return Ok(()),
            Err(Unserved::Refused(result)) => return Err(result),
            Err(Unserved::NotItsOwn) => {}
        })*
        UNAVAILABLE
    }};
}

// The order matters. At the end of a period, demand is booked to the rate that was in force, then
// rows and closures are captured, and only then does the rate change. What acts on the rate or
// overrides an answer of the frame goes in the middle. `settings` is last.
subsystems! {
    clock: crate::clock::MeterClock = crate::clock::MeterClock::new(),
    power: crate::power::Power,
    supply: crate::metering::Supply,
    energy: crate::metering::Energy,
    demand: crate::metering::Demand,
    load_profile: crate::load_profile::LoadProfile,
    billing: crate::billing::Billing,
    tariffs: crate::tariff::Tariffs,

    // Power control and supervision. What closes the breaker comes before what times an excess.
    alarms: crate::monitoring::Alarms,
    presses: crate::button::Presses,
    breaker: crate::control::Breaker,
    disconnect_schedule: crate::control::DisconnectSchedule,
    demand_management: crate::control::DemandManagement,
    overvoltage: crate::control::Overvoltage,
    trip_curve: crate::control::TripCurve = crate::control::TripCurve::new(),
    lighting: crate::control::Lighting,
    failures: crate::monitoring::Failures = crate::monitoring::Failures::new(),
    variations: crate::monitoring::Variations,
    wiring_faults: crate::monitoring::WiringFaults,
    tampering: crate::monitoring::Tampering = crate::monitoring::Tampering::new(),
    battery: crate::monitoring::Battery,
    current_changes: crate::monitoring::CurrentChanges,
    display: crate::display::Display,

    // Communication.
    han: crate::han::Han,
    port_setup: crate::comms::PortSetup,
    sessions: crate::comms::Sessions,
    security: crate::comms::Security = crate::comms::Security::new(),
    transfer: crate::update::Transfer,
    versions: crate::update::Versions,
    activations: crate::activation::Activations,
    modem: crate::modem::Modem = crate::modem::Modem::new(),
    spontaneous: crate::spontaneous::Spontaneous,

    events: crate::event_log::EventLogs,
    _associations: crate::association::Associations,
    _identification: crate::identity::Identification,
    _scripts: crate::scripts::Scripts,
    _settings: crate::settings::Settings,
}

const MODEL: Key = Key::named(*b"modl", 0);

impl<F: Flash> App<F> {
    pub(crate) const fn profile(&self) -> &Profile {
        self.identity.profile()
    }

    /// Forgets what is in RAM, and goes on from what is in flash.
    #[inline(never)]
    pub(crate) fn start(&mut self, now: Instant, rtc: u32) -> Result<(), Error> {
        self.is_running = false;
        self.identity.zone().check().map_err(|_| Error::Zone)?;
        self.storage.open()?;
        let model = u32::from(self.profile().model().code());
        let stored = self.storage.number(MODEL);
        if stored.is_some_and(|stored| stored != model) {
            return Err(Error::OtherModel);
        }
        self.storage.put(MODEL, &model.to_le_bytes());
        self.now = now;
        self.forget();
        self.transfer_records(Way::Restore);
        let saved_at = self.start_clock(rtc);
        self.configure();
        if stored.is_none() {
            self.notify(&Notice::DataReset);
            self.configure();
        }
        self.is_running = true;
        self.notify(&Notice::Started(self.power.outage(saved_at)));
        self.save();
        self.settle().map_err(|Down| self.failure())
    }

    #[inline(never)]
    fn transfer_records(&mut self, way: Way) {
        let mut buffer = [0; MAX_RECORD];
        for &(key, number, persist) in Self::RECORDS {
            let mut record = self.storage.open_record(key, way, &mut buffer);
            persist(self, number.into(), &mut record);
            self.storage.close_record(key, &record);
        }
    }

    /// Saves everything and stops.
    pub(crate) fn stop(&mut self) -> Result<(), Down> {
        self.notify(&Notice::Stopping);
        self.is_running = false;
        self.commit()
    }

    pub(crate) fn erase_everything(&mut self) -> Result<(), Error> {
        self.is_running = false;
        Ok(self.storage.wipe()?)
    }

    /// Whether the meter runs.
    #[inline(never)]
    pub(crate) fn check(&self) -> Result<(), Down> {
        self.storage.check()?;
        if self.is_running { Ok(()) } else { Err(Down) }
    }

    /// Why the meter is [`Down`].
    #[inline(never)]
    pub(crate) fn failure(&self) -> Error {
        self.storage.check().map_or_else(Error::from, |()| Error::Off)
    }

    /// Lets time pass up to `now`. An earlier time than the last changes nothing.
    pub(crate) fn advance(&mut self, now: Instant) -> Result<(), Down> {
        self.check()?;
        while self.now < now {
            let (from, to) = (self.now.as_millis(), self.due().min(now));
            let millis = to.as_millis().saturating_sub(from).clamp(1, 900_000);
            self.elapse(millis as u32);
            self.now = Instant::from_millis(from + millis);
            self.settle()?;
        }
        Ok(())
    }

    /// Hands an input to the subsystems.
    pub(crate) fn input(&mut self, notice: &Notice) -> Result<(), Down> {
        self.notify(notice);
        self.settle()
    }

    /// Call it when an association ends.
    pub(crate) fn end_session(&mut self) -> Result<(), Down> {
        self.check()?;
        self.input(&Notice::SessionEnded)
    }

    /// Asks for the state to be saved at the end of this step, though nothing else was written.
    pub(crate) const fn save(&mut self) {
        self.is_unsaved = true;
    }

    /// Does what is due, and commits if anything awaits that. Every way into the `App` ends here.
    pub(crate) fn settle(&mut self) -> Result<(), Down> {
        self.tick();
        if self.is_unsaved || self.storage.has_changes() {
            self.commit()?;
        }
        Ok(self.storage.check()?)
    }

    /// Saves the state and commits at once. The state of every subsystem must be whole.
    pub(crate) fn commit(&mut self) -> Result<(), Down> {
        self.is_unsaved = false;
        self.clock.note_time(self.now);
        self.transfer_records(Way::Save);
        Ok(self.storage.commit()?)
    }
}
