//! What tells the members of a family of objects apart.

use core::fmt;

members! {
    /// One of the six energies that a meter counts, or the power that goes with it (MEP_01).
    Measurand,
    /// Value group C of its logical names.
    code {
        /// Active import.
        ActiveImport = 1 "+A",
        /// Active export.
        ActiveExport = 2 "-A",
        /// Reactive, quadrant I.
        ReactiveQ1 = 5 "+Ri",
        /// Reactive, quadrant II.
        ReactiveQ2 = 6 "+Rc",
        /// Reactive, quadrant III.
        ReactiveQ3 = 7 "-Ri",
        /// Reactive, quadrant IV.
        ReactiveQ4 = 8 "-Rc",
    }
}

impl Measurand {
    /// Whether it is active, not reactive.
    pub const fn is_active(self) -> bool {
        matches!(self, Self::ActiveImport | Self::ActiveExport)
    }
}

members! {
    /// The way that power flows.
    Direction,
    /// Value group C of active power in this direction.
    code {
        Import = 1 "import",
        Export = 2 "export",
    }
}

impl Direction {
    /// The active energy that flows this way.
    pub const fn active(self) -> Measurand {
        match self {
            Self::Import => Measurand::ActiveImport,
            Self::Export => Measurand::ActiveExport,
        }
    }
}

members! {
    /// A phase.
    Phase,
    /// Its number, from 1.
    number {
        L1 = 1 "L1",
        L2 = 2 "L2",
        L3 = 3 "L3",
    }
}

impl Phase {
    /// Value group C, on this phase, of what is `c` for the sum of the phases.
    pub(crate) const fn code(self, c: u8) -> u8 {
        20 * self.number() + c
    }
}

members! {
    /// One of the two tariff structures that run side by side (TARIF_01).
    Contract,
    /// Its number, from 1.
    number {
        /// The retailer's tariff.
        One = 1 "contract 1",
        /// The network access tariff.
        Two = 2 "contract 2",
    }
}

members! {
    /// One of a contract's six rates (TARIF_07).
    Rate,
    /// Its number, from 1.
    number {
        T1 = 1 "rate 1",
        T2 = 2 "rate 2",
        T3 = 3 "rate 3",
        T4 = 4 "rate 4",
        T5 = 5 "rate 5",
        T6 = 6 "rate 6",
    }
}

/// Which of a measurand's fifteen registers is meant (REG_01 to REG_04).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Tariff {
    /// All that was measured.
    Total,
    /// One rate of a contract.
    Rate(Contract, Rate),
    /// A contract's total.
    Contract(Contract),
}

impl Tariff {
    /// Every one, in the order of their codes.
    pub const ALL: [Self; 15] = {
        let mut all = [Self::Total; 15];
        let mut n = 0;
        while n < 14 {
            let contract = Contract::ALL[n / 7];
            all[n + 1] = match n % 7 {
                6 => Self::Contract(contract),
                rate => Self::Rate(contract, Rate::ALL[rate]),
            };
            n += 1;
        }
        all
    };

    /// Its place in [`ALL`](Self::ALL), from 0.
    pub const fn index(self) -> usize {
        match self {
            Self::Total => 0,
            Self::Rate(contract, rate) => 7 * contract.index() + rate.index() + 1,
            Self::Contract(contract) => 7 * contract.index() + 7,
        }
    }

    /// Value group E of its logical names (C1.5).
    pub const fn code(self) -> u8 {
        match self {
            Self::Total => 0,
            Self::Rate(contract, rate) => 10 * (contract.number() - 1) + rate.number(),
            Self::Contract(contract) => 10 * contract.number(),
        }
    }
}

impl fmt::Display for Tariff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Total => f.write_str("total"),
            Self::Rate(contract, rate) => write!(f, "{contract} {rate}"),
            Self::Contract(contract) => write!(f, "{contract} total"),
        }
    }
}

members! {
    /// The phases over which failures and voltage variations are counted (QS_04, QS_06).
    Scope,
    /// The phase's number; 0 for all and 4 for any.
    code {
        /// All three at once; for a voltage variation, their average.
        All = 0 "all phases",
        L1 = 1 "L1",
        L2 = 2 "L2",
        L3 = 3 "L3",
        /// At least one. It is the only scope of a single-phase meter.
        Any = 4 "any phase",
    }
}

impl From<Phase> for Scope {
    fn from(phase: Phase) -> Self {
        [Self::L1, Self::L2, Self::L3][phase.index()]
    }
}

members! {
    /// The side on which the voltage leaves its band (QS_05).
    Variation,
    /// Value group D of its threshold.
    code {
        Under = 31 "undervoltage",
        Over = 35 "overvoltage",
    }
}

members! {
    /// The size of a load profile channel (REG_07).
    Width,
    /// Value group B of its logical names.
    code {
        /// Four bytes.
        Long = 0 "long",
        /// Two bytes.
        Short = 1 "short",
    }
}

members! {
    /// A kind of billing closure.
    Closure,
    /// The number of its billing period.
    number {
        Monthly = 1 "monthly",
        Daily = 2 "daily",
    }
}

members! {
    /// A part of the firmware that has a version of its own.
    FirmwarePart,
    /// Value group B of its logical names.
    code {
        /// The metrological part.
        Core = 0 "core",
        Application = 1 "application",
        /// That of the PRIME modem.
        Communication = 2 "communication",
    }
}

members! {
    /// An output relay of a public lighting meter.
    Relay,
    /// Its number, from 1.
    number {
        One = 1 "relay 1",
        Two = 2 "relay 2",
    }
}

members! {
    /// A device identifier whose content the public documents do not describe.
    open DeviceId,
    /// Its number, from 1.
    number {
        Id3 = 3 "3",
        Id4 = 4 "4",
        Id8 = 8 "8",
        Id9 = 9 "9",
        Id10 = 10 "10",
    }
}

members! {
    /// A register that the utility may fill as it likes (REG_06).
    open FreeRegister,
    /// Its number.
    number {
        R4 = 4 "4",
        R5 = 5 "5",
        R7 = 7 "7",
        R8 = 8 "8",
        R9 = 9 "9",
    }
}

members! {
    /// One of the two sequences that the display scrolls through (VISOR_08).
    Sequence,
    /// Value group E of its logical name.
    code {
        Automatic = 1 "automatic",
        Manual = 2 "manual",
    }
}

members! {
    /// A key of the Secure Broadcast client.
    BroadcastKey,
    /// Value group E of the object that identifies it.
    code {
        Unicast = 70 "GUEK",
        Authentication = 71 "GAK",
        Broadcast = 72 "GBEK",
    }
}

members! {
    /// The associations that one inactivity timeout governs.
    open Timeout,
    /// Value group E of its logical name.
    code {
        Reading = 51 "reading client",
        Management = 52 "management client",
        Firmware = 53 "firmware client",
        SecureGeneral = 54 "secure general client",
        SecureGeneralCurrent = 55 "secure general client, current association",
        SecureBroadcast = 56 "secure broadcast client",
        SecureBroadcastCurrent = 57 "secure broadcast client, current association",
    }
}
