//! Which attribute of the catalogue each address holds (DEF-C44-509/N 5.6, R130).

use core::fmt;

use super::{Encoding, Version};
use crate::{
    Column, Contract, Direction, FirmwarePart, Measurand, Object, Phase, Rate, Scope, Tariff,
    Variation,
};

/// A register that some meter has. It displays as its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Register(u8);

const LAST: usize = 0xD2;

/// The six rates of contract 1, then its total.
const fn tariff(n: usize) -> Tariff {
    Tariff::ALL[1 + n]
}

/// Member `n` of a run of maximum demands, each followed by its time.
const fn maximum(object: Object, n: usize) -> Option<Column> {
    Some(Column::new(object, [2, 5][n % 2]))
}

/// Member `n` of a run of counts, each followed by its duration.
const fn variation(variation: Variation, n: usize) -> Object {
    let scope = [Scope::Any, Scope::L1, Scope::L2, Scope::L3, Scope::All][n / 2];
    [Object::VariationCount(variation, scope), Object::VariationDuration(variation, scope)][n % 2]
}

/// Each run starts at an address, and describes its member `$n`.
macro_rules! runs {
    ($address:ident, $n:ident; $($first:literal $(..= $last:literal)? => $member:expr,)*) => {
        match $address {
            $($first $(..= $last)? => {
                let $n = $address - $first;
                _ = $n;
                $member
            })*
            _ => return None,
        }
    };
}
pub(super) use runs;

const fn source(address: usize) -> Option<Column> {
    use Object::*;
    const WAYS: [Direction; 2] = Direction::ALL;
    const PHASES: [Phase; 3] = Phase::ALL;
    Some(Column::value(runs! { address, n;
        0x01 => Clock,
        0x02 => SerialNumber,
        0x03 => EquipmentType,
        0x04..=0x06 => FirmwareVersion(FirmwarePart::ALL[n]),
        0x07 => HanAddress,
        0x08 => HanAccessProfile,
        0x0A => ActivityCalendar(Contract::One),
        0x0B => ActiveRate(Contract::One),
        0x0C..=0x11 => ContractedPower(Rate::ALL[n]),
        0x12 => PowerLimit,
        0x13 => DemandManagementStatus,
        0x14 => DemandManagementPeriod,
        0x15 => ResidualPower,
        0x16..=0x1B => Energy(Measurand::ALL[n], Tariff::Total),
        0x1C..=0x21 => PhaseEnergy(Measurand::ALL[n / 3], PHASES[n % 3]),
        0x22..=0x25 => return maximum(MaximumDemand(WAYS[n / 2], Tariff::Total), n),
        0x26..=0x4F => Energy(Measurand::ALL[n / 7], tariff(n % 7)),
        0x50..=0x6B => return maximum(MaximumDemand(WAYS[n / 14], tariff(n / 2 % 7)), n),
        0x6C..=0x71 => [Voltage(PHASES[n / 2]), Current(PHASES[n / 2])][n % 2],
        0x72 => CurrentSum,
        0x73..=0x78 => PhaseActivePower(WAYS[n % 2], PHASES[n / 2]),
        0x79..=0x7A => ActivePower(WAYS[n]),
        0x7B => PowerFactor,
        0x7C..=0x7E => PhasePowerFactor(PHASES[n]),
        0x7F => Frequency,
        0x80..=0x83 => return Some(Column::new(LoadProfile, [3, 4, 7, 8][n])),
        0x84 => return Some(Column::new(DisconnectControl, 3)),
        0x85 => TripCurveQ,
        0x86 => TripCurveK,
        0x87..=0x92 => PhaseEnergy(Measurand::ALL[2 + n / 3], PHASES[n % 3]),
        0x93..=0x9E => return maximum(PhaseMaximumDemand(WAYS[n / 6], PHASES[n / 2 % 3]), n),
        0x9F..=0xAA => return maximum(PhaseContractMaximumDemand(WAYS[n / 6], PHASES[n / 2 % 3]), n),
        0xAB..=0xB0 => PhaseApparentPower(WAYS[n % 2], PHASES[n / 2]),
        0xB1..=0xB2 => ApparentPower(WAYS[n]),
        // The documents print attribute 3, the scaler, with the type and unit of the value.
        0xB3 => PhasePowerLimit,
        0xB4..=0xB8 => LongFailureDuration(Scope::ALL[n]),
        0xB9..=0xBD => LongFailureCount(Scope::ALL[n]),
        0xBE..=0xC7 => variation(Variation::Under, n),
        0xC8..=0xD1 => variation(Variation::Over, n),
    }))
}

/// A column in two bytes: its object's index above its attribute, which is 0 for none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Source(u16);

const _: () = assert!(Object::COUNT <= 1 << 12);

impl Source {
    pub(super) const fn new(column: Option<Column>) -> Self {
        match column {
            Some(Column { object, attribute: attribute @ 1..16 }) => {
                Self((object.index() as u16) << 4 | attribute as u16)
            }
            _ => Self(0),
        }
    }

    pub(super) fn column(self) -> Option<Column> {
        let (object, attribute) = (Object::at(usize::from(self.0 >> 4))?, self.0 as i8 & 15);
        (attribute != 0).then_some(Column::new(object, attribute))
    }
}

/// A table of `$source` at each number up to `$last`, which the compiler works out.
macro_rules! tabulate {
    ($source:ident, $last:ident) => {
        static SOURCES: [Source; $last + 1] = {
            let (mut all, mut n) = ([Source::new(None); $last + 1], 0);
            while n <= $last {
                all[n] = Source::new($source(n));
                n += 1;
            }
            all
        };
    };
}
pub(super) use tabulate;

tabulate!(source, LAST);

impl Register {
    /// The meter's clock.
    pub const CLOCK: Self = Self(0x01);
    /// The meter's Modbus address, the only register that can be written.
    pub const ADDRESS: Self = Self(0x07);
    /// The [`AccessProfile`](super::AccessProfile).
    pub const ACCESS_PROFILE: Self = Self(0x08);
    /// The [`StatusControl`](super::StatusControl). Read it first.
    pub const STATUS_CONTROL: Self = Self(0x09);
    /// The load profile's [`Columns`](super::Columns). Access to it is also access to the entries.
    pub const MEASUREMENTS: Self = Self(0x80);
    /// The load profile's period.
    pub const CAPTURE_PERIOD: Self = Self(0x81);
    /// The number of the load profile's newest entry.
    pub const ENTRIES_IN_USE: Self = Self(0x82);
    /// The load profile's capacity.
    pub const PROFILE_ENTRIES: Self = Self(0x83);
    /// **Reading it closes the breaker**; see [`Read::RECONNECT`](super::Read::RECONNECT).
    pub const RECONNECTION: Self = Self(LAST as u8);

    /// The register with this address.
    pub const fn new(address: u16) -> Option<Self> {
        if matches!(address as usize, 1..=LAST) { Some(Self(address as u8)) } else { None }
    }

    /// Every register of every meter, in order.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (1..LAST as u8 + 1).map(Self)
    }

    /// The first register that holds an attribute of the object: its value, unless it is the load
    /// profile or the disconnect control. A maximum demand's time is in the next one.
    pub fn of(object: Object) -> Option<Self> {
        Self::all().find(|it| it.source().is_some_and(|source| source.object == object))
    }

    /// Its address.
    pub const fn address(self) -> u16 {
        self.0 as u16
    }

    /// The attribute that it holds. The status control and the reconnection have none.
    pub fn source(self) -> Option<Column> {
        SOURCES.get(usize::from(self.0))?.column()
    }

    /// The first version that has it.
    pub const fn since(self) -> Version {
        match self.0 {
            ..=0x86 => Version::V2017,
            0x87..=0xD1 => Version::V2020,
            _ => Version::V2024,
        }
    }

    /// The form of its value.
    pub fn encoding(self) -> Encoding {
        match self.source() {
            Some(source) => Encoding::of(source),
            None if self == Self::STATUS_CONTROL => Encoding::StatusControl,
            None => Encoding::Reconnection,
        }
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Column { object, attribute }) = self.source() else {
            let is_status = *self == Self::STATUS_CONTROL;
            return f.write_str(if is_status { "Status control" } else { "Manual reconnection" });
        };
        let part = match (object, attribute) {
            (Object::LoadProfile, 3) => ", measurements",
            (Object::LoadProfile, 4) => ", capture period",
            (Object::LoadProfile, 7) => ", entries in use",
            (Object::LoadProfile, 8) => ", capacity",
            (Object::DisconnectControl, _) => ", state",
            (_, 5) => ", time",
            _ => "",
        };
        write!(f, "{object}{part}")
    }
}
