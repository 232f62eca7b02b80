//! The sample in force, in primary values, and the power that it sends to each register.

use crate::Sample;

/// +A, -A and the reactive quadrants I to IV, in this order.
pub(crate) const QUANTITIES: usize = 6;
/// The sum of the phases, then L1, L2 and L3.
pub(crate) const LINES: usize = 4;

/// 137 MW. With it, an hour of three phases fits 64 bits as microjoules.
const MAX_MILLIWATTS: i64 = 1 << 37;

/// Rounded down, by Newton's method: `u64::isqrt` takes a kilobyte of flash.
pub(crate) const fn square_root(square: u64) -> u64 {
    let mut root = 1 << ((65 - square.leading_zeros()) / 2);
    while let Some(quotient) = square.checked_div(root) {
        if quotient >= root {
            break;
        }
        root = (root + quotient) / 2;
    }
    root
}

/// Saturating, and out of line because that is long on a 32-bit processor.
#[inline(never)]
pub(crate) const fn product(a: u64, b: u64) -> u64 {
    a.saturating_mul(b)
}

/// Adds a value that has held for `millis` to its sum over time.
#[inline(never)]
pub(crate) fn integrate(sum: &mut u64, value: u64, millis: u32) {
    *sum = sum.saturating_add(value * u64::from(millis));
}

/// The length of a vector, rounded down to at least nine digits.
pub(crate) const fn hypotenuse(a: i64, b: i64) -> u64 {
    let (a, b) = (a.unsigned_abs(), b.unsigned_abs());
    if a == 0 || b == 0 {
        return a | b;
    }
    let shift = 33u32.saturating_sub((a | b).leading_zeros());
    let (a, b) = (a >> shift, b >> shift);
    square_root(a * a + b * b) << shift
}

/// A transformer's ratio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ratio {
    pub(crate) numerator: u16,
    pub(crate) denominator: u16,
}

impl Ratio {
    pub(crate) const UNSET: Self = Self { numerator: 0, denominator: 0 };

    #[inline(never)]
    fn power(self, secondary: i64) -> i64 {
        if self.numerator == self.denominator {
            return secondary;
        }
        let primary = secondary * i64::from(self.numerator) / i64::from(self.denominator.max(1));
        primary.clamp(-MAX_MILLIWATTS, MAX_MILLIWATTS)
    }

    pub(super) fn rms(self, secondary: u32) -> u32 {
        self.power(secondary.into()).try_into().unwrap_or(u32::MAX)
    }
}

/// How a sample becomes a [`Reading`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wiring {
    pub(crate) phases: u8,
    pub(crate) current: Ratio,
    pub(crate) voltage: Ratio,
    /// Whether export on one phase offsets import on another in the totals (self-consumption R019).
    pub(crate) is_netted: bool,
}

/// One phase, in primary values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PhaseReading {
    pub(crate) millivolts: u32,
    pub(crate) milliamperes: u32,
    pub(crate) milliwatts: i64,
    pub(crate) millivars: i64,
    pub(crate) millivolt_amperes: u64,
}

/// A sample in primary values. The phases that the meter lacks are all zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub(crate) phases: [PhaseReading; 3],
    is_netted: bool,
}

impl Reading {
    pub(crate) const DEAD: Self = Self {
        phases: [PhaseReading {
            millivolts: 0,
            milliamperes: 0,
            milliwatts: 0,
            millivars: 0,
            millivolt_amperes: 0,
        }; 3],
        is_netted: false,
    };

    pub(crate) fn new(sample: &Sample, wiring: Wiring) -> Self {
        let mut reading = Self { is_netted: wiring.is_netted, ..Self::DEAD };
        let power = |secondary: i64| wiring.voltage.power(wiring.current.power(secondary));
        let measured = sample.phases.iter().take(wiring.phases.into());
        for (primary, phase) in reading.phases.iter_mut().zip(measured) {
            *primary = PhaseReading {
                millivolts: wiring.voltage.rms(phase.millivolts),
                milliamperes: wiring.current.rms(phase.milliamperes),
                milliwatts: power(phase.milliwatts.into()),
                millivars: power(phase.millivars.into()),
                millivolt_amperes: power(phase.millivolt_amperes.into()) as u64,
            };
        }
        reading
    }

    /// All phases for line 0, and else the one.
    #[inline(never)]
    fn of(&self, line: usize) -> &[PhaseReading] {
        match line {
            0 => &self.phases,
            _ => self.phases.get(line - 1..line).unwrap_or_default(),
        }
    }

    /// The signed active and reactive power of a line.
    fn net(&self, line: usize) -> (i64, i64) {
        self.of(line)
            .iter()
            .fold((0, 0), |(p, q), phase| (p + phase.milliwatts, q + phase.millivars))
    }

    /// The power of each quantity on a line, in mW and mvar.
    pub(crate) fn flows(&self, line: usize) -> [u64; QUANTITIES] {
        let mut flows = [0; QUANTITIES];
        let mut add = |(active, reactive): (i64, i64)| {
            flows[usize::from(active < 0)] += active.unsigned_abs();
            flows[1 + usize::from(quadrant(active, reactive))] += reactive.unsigned_abs();
        };
        if self.is_netted {
            add(self.net(line));
        } else {
            self.of(line).iter().for_each(|phase| add((phase.milliwatts, phase.millivars)));
        }
        flows
    }

    /// The imported (quadrants I and IV) and the exported apparent power of a line, in mVA.
    pub(crate) fn apparent(&self, line: usize) -> [u64; 2] {
        let mut apparent = [0; 2];
        for phase in self.of(line) {
            apparent[usize::from(phase.milliwatts < 0)] += phase.millivolt_amperes;
        }
        apparent
    }

    /// The current of a line in mA: for line 0, the arithmetic sum.
    pub(crate) fn current(&self, line: usize) -> u64 {
        self.of(line).iter().map(|phase| u64::from(phase.milliamperes)).sum()
    }

    /// The quadrant of a line, 1 to 4, or 0 with no load.
    pub(crate) fn quadrant(&self, line: usize) -> u8 {
        match self.net(line) {
            (0, 0) => 0,
            (active, reactive) => quadrant(active, reactive),
        }
    }

    /// The power factor of a line in thousandths, by the formula of MEP_04, in which inductive
    /// power (quadrants I and III) is positive.
    pub(crate) fn power_factor(&self, line: usize) -> u16 {
        let inductive =
            |p: &PhaseReading| if p.milliwatts < 0 { -p.millivars } else { p.millivars };
        let (active, reactive) = (self.net(line).0, self.of(line).iter().map(inductive).sum());
        if active == 0 {
            return 1000;
        }
        let apparent = hypotenuse(active, reactive).max(active.unsigned_abs());
        ((active.unsigned_abs() * 1000 + apparent / 2) / apparent) as u16
    }

    /// The sum of the currents as vectors in mA, for voltages that are 120° apart.
    pub(crate) fn vector_sum(&self, is_inverted: bool) -> u32 {
        const ONE: i32 = 1 << 15;
        let sine = if is_inverted { -28_378 } else { 28_378 };
        let (mut real, mut imaginary) = (0, 0);
        let turns = [(ONE, 0), (-ONE / 2, -sine), (-ONE / 2, sine)];
        for (phase, &(cos, sin)) in self.phases.iter().zip(&turns) {
            let (cos, sin) = (i64::from(cos), i64::from(sin));
            let current = i64::from(phase.milliamperes);
            // A current with no power, as on a phase with no voltage, is taken to be in phase.
            let apparent = hypotenuse(phase.milliwatts, phase.millivars) as i64;
            let part = |power: i64| (power * (1 << 24) / apparent * current) >> 24;
            let (x, y) = match apparent {
                0 => (current, 0),
                _ => (part(phase.milliwatts), -part(phase.millivars)),
            };
            real += x * cos - y * sin;
            imaginary += x * sin + y * cos;
        }
        (hypotenuse(real, imaginary) / ONE as u64).try_into().unwrap_or(u32::MAX)
    }
}

const fn quadrant(active: i64, reactive: i64) -> u8 {
    match (active < 0, reactive < 0) {
        (false, false) => 1,
        (true, false) => 2,
        (true, true) => 3,
        (false, true) => 4,
    }
}

#[cfg(test)]
mod tests {
    use super::square_root;

    #[test]
    fn square_roots_are_those_of_the_standard_library() {
        let roots = (0..300).chain((1..=32).map(|bits| (1 << bits) - 1)).chain([3_037_000_499]);
        let near = roots.flat_map(|n: u64| [(n * n).saturating_sub(1), n * n, n * n + 2 * n]);
        for square in near.chain((0..64).map(|bit| 1 << bit)) {
            assert_eq!(square_root(square), square.isqrt(), "{square}");
        }
    }
}
