//! The standard registers (5.1.6).

use core::fmt;

use crate::{EncodeError, PacketError, bcd};

/// One of the totals that the document defines. It displays as its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Register {
    /// Active energy from the line to the load, `0A 02`. Every meter sends it.
    ActiveEnergy,
    /// Active energy from the load to the line, `0A 51`.
    ReverseActiveEnergy,
    /// Inductive reactive energy, `0A 07`.
    InductiveEnergy,
    /// Capacitive reactive energy, `0A 0C`.
    CapacitiveEnergy,
}

impl Register {
    /// Every one, in the order in which 5.1.7.2 sends them.
    pub const ALL: &[Self] = &[
        Self::ActiveEnergy,
        Self::ReverseActiveEnergy,
        Self::InductiveEnergy,
        Self::CapacitiveEnergy,
    ];

    /// The register with this scope and index.
    pub fn from_scope_and_index(scope: u8, index: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|it| (it.scope(), it.index()) == (scope, index))
    }

    /// Its scope.
    pub const fn scope(self) -> u8 {
        10
    }

    /// Its index in the scope.
    pub const fn index(self) -> u8 {
        match self {
            Self::ActiveEnergy => 2,
            Self::ReverseActiveEnergy => 81,
            Self::InductiveEnergy => 7,
            Self::CapacitiveEnergy => 12,
        }
    }

    /// Its name in English.
    pub const fn name(self) -> &'static str {
        match self {
            Self::ActiveEnergy => "active energy",
            Self::ReverseActiveEnergy => "reverse active energy",
            Self::InductiveEnergy => "inductive reactive energy",
            Self::CapacitiveEnergy => "capacitive reactive energy",
        }
    }

    /// `kWh` or `kvarh`.
    pub const fn unit(self) -> &'static str {
        match self {
            Self::ActiveEnergy | Self::ReverseActiveEnergy => "kWh",
            Self::InductiveEnergy | Self::CapacitiveEnergy => "kvarh",
        }
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A register's value in whole kWh or kvarh. It displays with its unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Reading {
    register: Register,
    digits: [u8; 3],
}

impl Reading {
    /// The highest value.
    pub const MAX: u32 = 999_999;

    /// A register with this value.
    ///
    /// # Errors
    ///
    /// A value above [`MAX`](Self::MAX).
    pub fn new(register: Register, value: u32) -> Result<Self, EncodeError> {
        let fits = value <= Self::MAX;
        fits.then(|| Self::wrapping(register, value)).ok_or(EncodeError::ValueTooLarge)
    }

    /// A register with the last six digits of `value`, as a dial that has rolled over shows them.
    pub fn wrapping(register: Register, value: u32) -> Self {
        Self { register, digits: bcd::encode(value.into()) }
    }

    /// The register.
    pub const fn register(self) -> Register {
        self.register
    }

    /// The value, in the register's [unit](Register::unit).
    pub fn value(self) -> u32 {
        bcd::decode(&self.digits) as u32
    }

    pub(crate) fn from_bcd(register: Register, data: &[u8]) -> Result<Self, PacketError> {
        let digits = data.try_into().map_err(|_| PacketError::ValueLength(data.len() as u8))?;
        match bcd::first_invalid(data) {
            Some(byte) => Err(PacketError::ValueDigit(byte)),
            None => Ok(Self { register, digits }),
        }
    }

    pub(crate) const fn as_bcd(&self) -> &[u8] {
        &self.digits
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.value(), self.register.unit())
    }
}
