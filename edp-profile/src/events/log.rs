//! The event logs (DEF-C44-506/N Annex A1).

members! {
    /// An event log.
    open Log,
    /// Value group E of the log and of its event object.
    code {
        Standard = 0 "standard",
        Fraud = 1 "fraud",
        /// That of the ICP.
        Breaker = 2 "breaker",
        ContractedPower = 3 "contracted-power",
        Firmware = 4 "firmware",
        PowerFailure = 5 "power-failure",
        DemandManagement = 6 "demand-management",
        /// Events of high occurrence: the use of the ports.
        Frequent = 7 "frequent",
        Synchronization = 8 "synchronization",
        Quality = 9 "quality",
        Configuration = 10 "configuration",
        PublicLighting = 11 "public-lighting",
        SecuritySuccess = 12 "security-success",
        SecurityFailure = 13 "security-failure",
    }
}

impl Log {
    /// The subgroup, the least number of entries, and value group E of the filter.
    const fn facts(self) -> (u8, u8, u8) {
        match self {
            Self::Standard => (10, 100, 105),
            Self::Fraud => (40, 10, 106),
            Self::Breaker => (20, 20, 114),
            Self::ContractedPower => (11, 15, 111),
            Self::Firmware => (12, 15, 112),
            Self::PowerFailure => (31, 15, 108),
            Self::DemandManagement => (50, 15, 109),
            Self::Frequent => (60, 100, 110),
            Self::Synchronization => (13, 15, 113),
            Self::Quality => (32, 15, 107),
            Self::Configuration => (14, 20, 115),
            Self::PublicLighting => (70, 15, 116),
            Self::SecuritySuccess => (80, 100, 117),
            Self::SecurityFailure => (81, 30, 118),
        }
    }

    /// The group of its events. A code has one meaning within a group.
    pub const fn group(self) -> u8 {
        self.subgroup() / 10
    }

    /// The subgroup of its events.
    pub const fn subgroup(self) -> u8 {
        self.facts().0
    }

    /// The least number of entries that it keeps. That of public lighting is an assumption.
    pub const fn depth(self) -> u16 {
        self.facts().1 as u16
    }

    pub(crate) const fn filter_code(self) -> u8 {
        self.facts().2
    }
}
