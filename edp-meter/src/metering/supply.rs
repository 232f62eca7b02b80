//! The sample in force, and the instantaneous values (MEP_04, R063, R119, R120).

use dlms_cosem_objects::Reply;
use edp_profile::{Object, events};

use super::line;
use super::reading::{LINES, QUANTITIES, Ratio, Reading, Wiring};
use crate::app::App;
use crate::error::Down;
use crate::storage::Flash;
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};
use crate::{PhaseSample, Sample};

pub(crate) struct Supply {
    /// The sample as it was given; all zeros from the start until the first.
    pub(crate) sample: Sample,
    /// Whether there has been a sample since the start.
    pub(crate) is_measured: bool,
    /// The sample in primary values.
    pub(crate) reading: Reading,
    /// The power of each quantity on each line, in mW and mvar.
    pub(crate) flows: [[u64; QUANTITIES]; LINES],
    pub(crate) power_factor: u16,
    wiring: Wiring,
    /// Below this, a phase is not present (QS_03).
    presence_millivolts: u32,
}

impl Supply {
    fn derive(&mut self) {
        self.reading = Reading::new(&self.sample, self.wiring);
        for (line, flows) in self.flows.iter_mut().enumerate() {
            *flows = self.reading.flows(line);
        }
        self.power_factor = self.reading.power_factor(0);
    }

    /// The breaker has opened, so no current flows until a sample says otherwise.
    pub(crate) fn drop_load(&mut self) {
        for phase in &mut self.sample.phases {
            let output_millivolts = phase.output_millivolts;
            *phase = PhaseSample { output_millivolts, ..PhaseSample::new(phase.millivolts, 0, 0) };
        }
        (self.sample.neutral_milliamperes, self.sample.vector_sum_milliamperes) = (None, None);
        self.derive();
    }

    /// 1 or 3.
    pub(crate) const fn phases(&self) -> usize {
        self.wiring.phases as usize
    }

    /// Which phases have voltage: bit 0 for L1.
    pub(crate) fn presence(&self) -> u8 {
        let phases = self.sample.phases.iter().take(self.phases()).rev();
        phases.fold(0, |bits, it| bits << 1 | u8::from(it.millivolts >= self.presence_millivolts))
    }

    /// The sum of the phase currents as vectors, in primary mA.
    pub(crate) fn vector_sum(&self) -> u32 {
        match self.sample.vector_sum_milliamperes {
            Some(measured) => self.wiring.current.rms(measured),
            None => self.reading.vector_sum(self.sample.is_sequence_inverted),
        }
    }

    /// The current in the neutral, in primary mA.
    pub(crate) fn neutral_current(&self) -> u32 {
        let measured = self.sample.neutral_milliamperes;
        measured.map_or_else(|| self.vector_sum(), |it| self.wiring.current.rms(it))
    }
}

impl<F: Flash> App<F> {
    pub(crate) fn measure(&mut self, sample: &Sample) -> Result<(), Down> {
        (self.supply.sample, self.supply.is_measured) = (*sample, true);
        self.supply.derive();
        self.input(&Notice::Sample)
    }

    fn ratio(&mut self, numerator: Object, denominator: Object) -> Ratio {
        let (numerator, denominator) = (self.setting(numerator), self.setting(denominator));
        Ratio { numerator: numerator as u16, denominator: denominator as u16 }
    }
}

impl Subsystem for Supply {
    /// All zeros, which take no flash, until it is configured.
    const NEW: Self = Self {
        sample: Sample { millihertz: 0, ..Sample::three_phase([PhaseSample::DEAD; 3]) },
        is_measured: false,
        reading: Reading::DEAD,
        flows: [[0; QUANTITIES]; LINES],
        power_factor: 0,
        wiring: Wiring {
            phases: 0,
            current: Ratio::UNSET,
            voltage: Ratio::UNSET,
            is_netted: false,
        },
        presence_millivolts: 0,
    };

    fn configure(app: &mut App<impl Flash>) {
        app.supply.wiring = Wiring {
            phases: if app.profile().model().is_three_phase() { 3 } else { 1 },
            current: app.ratio(Object::CurrentRatioNumerator, Object::CurrentRatioDenominator),
            voltage: app.ratio(Object::VoltageRatioNumerator, Object::VoltageRatioDenominator),
            is_netted: app.setting(Object::NettingMethod) != 0,
        };
        let volts = app.setting(Object::ReferenceVoltage);
        app.supply.presence_millivolts =
            volts.saturating_mul(app.setting(Object::LongFailureThreshold)).saturating_mul(10);
        app.supply.derive();
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        use Object::{CurrentRatioDenominator, CurrentRatioNumerator};
        if let Notice::Written(CurrentRatioNumerator | CurrentRatioDenominator, _) = notice {
            app.log_last_in_session(events::CURRENT_RATIO_CHANGED);
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        use Object::*;
        let (supply, object) = (&app.supply, request.object);
        let reading = &supply.reading;
        let thousandths = match object {
            Voltage(phase) => reading.phases[phase.index()].millivolts.into(),
            Current(phase) => reading.current(line(phase)),
            CurrentSum => reading.current(0),
            CurrentVectorSum => supply.vector_sum().into(),
            NeutralCurrent => supply.neutral_current().into(),
            ActivePower(way) => supply.flows[0][way.index()],
            PhaseActivePower(way, phase) => supply.flows[line(phase)][way.index()],
            ApparentPower(way) => reading.apparent(0)[way.index()],
            PhaseApparentPower(way, phase) => reading.apparent(line(phase))[way.index()],
            PowerFactor => supply.power_factor.into(),
            PhasePowerFactor(phase) => reading.power_factor(line(phase)).into(),
            Frequency => supply.sample.millihertz.into(),
            Quadrant => u64::from(reading.quadrant(0)) * 1000,
            PhaseQuadrant(phase) => u64::from(reading.quadrant(line(phase))) * 1000,
            PhasePresence => u64::from(supply.presence()) * 1000,
            InstantaneousSnapshot | EnergySnapshot => {
                return Ok(app.send_profile(None, request, reply)?);
            }
            _ => return PASS,
        };
        Ok(app.send_scaled(object, thousandths, reply)?)
    }
}
