//! The modem's settings, phase and resets.

use dlms_core::apdu::DataAccessResult;
use dlms_core::axdr::{BitString, Enum};
use dlms_core::{Data, Instant};
use dlms_cosem_objects::prime::mac_setup::MacSetup;
use dlms_cosem_objects::{Alone, Object as _, Reply};
use edp_profile::{FirmwarePart, Object, Phase, Port, Script, events};

use super::{Command, Settings, Version};
use crate::Output;
use crate::app::App;
use crate::clock::DAY;
use crate::stopwatch::NEVER;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, INVALID, Notice, Outcome, PASS, Request, Subsystem};

/// The silence after which the modem is reset, in seconds (R075).
const SILENCE: u32 = 2 * DAY;
/// The bits of the constellations and codings that are not reserved (C2.4).
const MODULATIONS: u16 = 0b1110_1110_0000_1100;
/// By the value of `PrimeSarSize`, from 1 (C2.4).
const SEGMENT_SIZES: [u8; 7] = [16, 32, 48, 64, 128, 192, 255];
/// The commands that are given once each time that they are asked for.
const ORDERS: [Command; 4] = [
    Command::Reset,
    Command::ClearPhysicalCounters,
    Command::ClearMacCounters,
    Command::ClearNetwork,
];

pub(crate) struct Modem {
    /// The Unix time from which silence counts; none while it does not.
    silent_since: Option<u32>,
    /// Whether the meter resets a silent modem.
    is_watched: bool,
    /// What the modem is to have; none if the meter has no modem.
    wanted: Option<Settings>,
    told: Option<Settings>,
    /// The phase that a client has fixed.
    fixed_phase: Option<Phase>,
    /// Whether the meter may choose another phase otherwise.
    is_roaming: bool,
    /// The phase that the modem was last told, or else L1.
    phase: Phase,
    knows_phase: bool,
    /// Which of the [`ORDERS`] wait.
    orders: [bool; ORDERS.len()],
}

const fn fields(setup: &MacSetup) -> [u8; 7] {
    [
        setup.mac_min_switch_search_time,
        setup.mac_max_promotion_pdu,
        setup.mac_promotion_pdu_tx_period,
        setup.mac_beacons_per_frame,
        setup.mac_scp_max_tx_attempts,
        setup.mac_ctl_re_tx_timer,
        setup.mac_max_ctl_re_tx,
    ]
}

/// Up to 16 bits, with the first as the highest.
fn to_bits(data: Data<'_>) -> Option<u16> {
    let bits = data.decode::<BitString<'_>>().ok()?;
    Some(bits.as_bytes().iter().fold(0, |sum, &byte| sum << 8 | u16::from(byte)))
}

impl<F: Flash> App<F> {
    fn reset_modem(&mut self) {
        (self.modem.orders[0], self.modem.told, self.modem.knows_phase) = (true, None, false);
        self.modem_status.leave();
    }

    fn bits(&mut self, object: Object) -> u16 {
        self.stored(object, 2, &mut [0; 4]).and_then(to_bits).unwrap_or(0)
    }

    fn mac_setup(&mut self) -> [u8; 7] {
        let mut buffer = [0; 9];
        let stored = self.stored(Object::PrimeMacSetup, 2, &mut buffer);
        let defaults = const { fields(&MacSetup::new(Object::PrimeMacSetup.obis())) };
        stored.and_then(|data| data.decode().ok()).unwrap_or(defaults)
    }

    fn modem_settings(&mut self) -> Settings {
        let segment = (self.setting(Object::PrimeSarSize) as usize).wrapping_sub(1);
        Settings {
            is_on: self.setting(Object::RemoteMode) != 3,
            version: match self.setting(Object::PrimeVersion) {
                1 => Version::V136,
                2 => Version::V14,
                _ => Version::Dynamic,
            },
            channels: self.bits(Object::PrimeChannelSelection) as u8,
            min_band_search_seconds: self.setting(Object::PrimeMinBandSearch) as u16,
            max_band_search_seconds: self.setting(Object::PrimeMaxBandSearch) as u16,
            modulations: self.bits(Object::PrimeModulation),
            segment_size: SEGMENT_SIZES.get(segment).copied(),
            uses_arq: self.setting(Object::PrimeArq) != 0,
            controls_power: self.setting(Object::PrimePowerControl) != 0,
            mac_setup: self.mac_setup(),
        }
    }

    fn is_live(&self, phase: Phase) -> bool {
        self.supply.presence() >> phase.index() & 1 != 0
    }

    /// The phase on which the modem is to inject (R077).
    fn wanted_phase(&self) -> Phase {
        let Modem { fixed_phase, is_roaming, phase, .. } = self.modem;
        let best = self.modem_status.best_phase.unwrap_or(phase);
        let choices = [best, phase, Phase::L1, Phase::L2, Phase::L3];
        match fixed_phase {
            Some(fixed) => fixed,
            None if is_roaming => {
                choices.iter().copied().find(|&it| self.is_live(it)).unwrap_or(phase)
            }
            None => Phase::L1,
        }
    }

    /// The next command. Settings wait for the end of a session that they might break (COM_05).
    fn next_command(&self) -> Option<Command> {
        let (modem, is_idle) = (&self.modem, self.sessions.port() != Some(Port::Prime));
        let wanted = modem.wanted?;
        if let Some(at) = modem.orders.iter().position(|&waits| waits) {
            return Some(ORDERS[at]);
        }
        if is_idle && modem.told != modem.wanted {
            return Some(Command::Configure(wanted));
        }
        let phase = self.wanted_phase();
        let moves = phase != modem.phase && (is_idle || !self.is_live(modem.phase));
        (self.profile().has(Object::PrimeActivePhase) && (moves || !modem.knows_phase))
            .then_some(Command::Inject(phase))
    }

    /// Whether the modem is in its subnetwork, and no command is about to take it out (R077).
    pub(crate) fn reaches_base_node(&self) -> bool {
        self.modem_status.is_registered() && self.next_command().is_none()
    }

    fn write_mac_setup(&mut self, request: &Request<'_>) -> Outcome {
        let (mut checked, mut values) = (MacSetup::new(request.object.obis()), self.mac_setup());
        checked.set(request.index, request.data, &mut Alone::default())?;
        *values.get_mut((request.index - 2) as usize).ok_or(INVALID)? = request.data.decode()?;
        self.store(request.object, 2, &values)?;
        self.log(events::PORT_PARAMETERS_CHANGED);
        Ok(())
    }

    fn select_version(&mut self, version: Version) -> Outcome {
        if self.setting(Object::PrimeVersion) != version as u32 {
            self.store(Object::PrimeVersion, 2, &Enum(version as u8))?;
            let has_own = self.profile().raises(events::PRIME_VERSION_CHANGED);
            self.log(if has_own {
                events::PRIME_VERSION_CHANGED
            } else {
                events::PORT_PARAMETERS_CHANGED
            });
            // A schedule runs it outside any request.
            Modem::configure(self);
        }
        Ok(())
    }
}

impl Modem {
    #[inline(never)]
    pub(crate) const fn new() -> Self {
        Self {
            silent_since: None,
            is_watched: false,
            wanted: None,
            told: None,
            fixed_phase: None,
            is_roaming: false,
            phase: Phase::L1,
            knows_phase: false,
            orders: [false; _],
        }
    }
}

impl Subsystem for Modem {
    const NEW: Self = Self::new();
    const RECORDS: &'static [Key] = &[Key::named(*b"mdem", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.silent_since);
    }

    fn configure(app: &mut App<impl Flash>) {
        if !app.profile().has(Object::PrimeMacSetup) {
            return;
        }
        app.modem.wanted = Some(app.modem_settings());
        app.modem.is_watched = app.profile().raises(events::MODEM_AUTOMATIC_RESET)
            && app.setting(Object::RemoteMode) < 2;
        app.modem.fixed_phase = Phase::new(app.setting(Object::PrimePhaseSelection) as u8);
        app.modem.is_roaming = !app.profile().has(Object::PrimeThreePhase)
            || app.setting(Object::PrimeThreePhase) != 0;
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        if let (Notice::ClockSet { shift_millis }, Some(since)) =
            (notice, &mut app.modem.silent_since)
        {
            *since = (i64::from(*since) + shift_millis / 1000).clamp(0, u32::MAX.into()) as u32;
        }
    }

    fn due(app: &App<impl Flash>) -> Instant {
        app.modem.silent_since.map_or(NEVER, |since| app.instant_at(since.saturating_add(SILENCE)))
    }

    fn tick(app: &mut App<impl Flash>) {
        let utc = app.utc();
        if !app.modem.is_watched || app.sessions.port() == Some(Port::Prime) {
            app.modem.silent_since = None;
        } else if utc.saturating_sub(*app.modem.silent_since.get_or_insert(utc)) >= SILENCE {
            app.modem.silent_since = Some(utc);
            app.reset_modem();
            app.log(events::MODEM_AUTOMATIC_RESET);
        }
    }

    fn poll(app: &mut App<impl Flash>) -> Option<Output<'static>> {
        let (command, modem) = (app.next_command()?, &mut app.modem);
        match command {
            Command::Configure(settings) => modem.told = Some(settings),
            Command::Inject(phase) => {
                if core::mem::replace(&mut modem.phase, phase) != phase {
                    app.modem_status.leave();
                }
                modem.knows_phase = true;
            }
            _ => *modem.orders.iter_mut().find(|waits| **waits)? = false,
        }
        Some(Output::Modem(command))
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        match (request.object, request.index) {
            (Object::PrimeMacSetup, index) => {
                Ok(reply.value(app.mac_setup().get((index - 2) as usize).ok_or(INVALID)?)?)
            }
            (Object::PrimeApplication, 2) => {
                Ok(reply.value(app.versions.active(FirmwarePart::Communication))?)
            }
            (Object::PrimeActivePhase, _) => Ok(reply.value(Enum(app.modem.phase.number()))?),
            (object, index) => app.modem_status.get(object, index, reply),
        }
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        match request.object {
            Object::PrimeMacSetup => Ok(app.write_mac_setup(request)?),
            Object::PrimeModulation
                if to_bits(request.data).is_some_and(|bits| bits & !MODULATIONS != 0) =>
            {
                Err(INVALID.into())
            }
            // C2.4 lets clients write the scripts, but they are built in.
            object @ Object::PrimeVersionScripts => {
                let mut buffer = [0; 32];
                let own = app.read(object, 2, &mut buffer).ok_or(INVALID)?;
                if own.encoding() == request.data.encoding() { Ok(()) } else { Err(INVALID.into()) }
            }
            _ => PASS,
        }
    }

    fn action(
        app: &mut App<impl Flash>,
        request: &Request<'_>,
        reply: &mut Reply<'_, '_>,
    ) -> Claim {
        let Request { object, index, data, .. } = *request;
        let (status, alone) = (&mut app.modem_status, &mut Alone::default());
        let (outcome, order) = match object {
            Object::PrimePhysicalCounters => {
                (status.physical_counters.action(index, data, reply, alone), 1)
            }
            Object::PrimeMacCounters => (status.mac_counters.action(index, data, reply, alone), 2),
            Object::PrimeNetwork => (status.network.action(index, data, reply, alone), 3),
            _ => return PASS,
        };
        app.modem.orders[order] |= outcome.is_ok();
        Ok(outcome?)
    }

    fn run(app: &mut App<impl Flash>, script: Script) -> Claim {
        match script {
            Script::ResetModem if app.sessions.port().is_some_and(|it| it != Port::Optical) => {
                Err(DataAccessResult::READ_WRITE_DENIED.into())
            }
            Script::ResetModem => {
                app.reset_modem();
                app.log(events::MODEM_LOCAL_RESET);
                Ok(())
            }
            Script::Prime136 => Ok(app.select_version(Version::V136)?),
            Script::Prime14 => Ok(app.select_version(Version::V14)?),
            Script::PrimeDynamic => Ok(app.select_version(Version::Dynamic)?),
            _ => PASS,
        }
    }
}
