//! The types of meter, and their kinds of firmware.

members! {
    /// A type of meter.
    open Model,
    /// The first digit of its model code (REG_08, R025). The documents give
    /// [`Upac`](Self::Upac) none; 15 is an assumption.
    code {
        /// A single-phase household meter.
        Btn1p = 0 "btn-1p",
        /// A three-phase household meter.
        Btn3p = 1 "btn-3p",
        /// A single-phase public lighting meter.
        Ip1p = 2 "ip-1p",
        /// A three-phase public lighting meter.
        Ip3p = 3 "ip-3p",
        /// A meter for larger customers, connected directly.
        BteLd = 5 "bte-ld",
        /// A meter for larger customers, connected through current transformers.
        BteTc = 4 "bte-tc",
        /// The totaliser of a self-consumption production unit.
        Upac = 15 "upac",
    }
}

members! {
    /// A kind of firmware (SEG_03).
    open Firmware,
    /// A number to store it by.
    code {
        /// Passwords, and no ciphering.
        Base = 0 "base",
        /// With the cybersecurity extension. It exists for BTN and BTE.
        Secured = 1 "secured",
    }
}

impl Model {
    /// Whether it is a BTN meter.
    pub const fn is_btn(self) -> bool {
        self.is_in(BTN)
    }

    /// Whether it is a BTE meter.
    pub const fn is_bte(self) -> bool {
        self.is_in(BTE)
    }

    /// Whether it is a public lighting meter.
    pub const fn is_public_lighting(self) -> bool {
        self.is_in(IP)
    }

    /// Whether it has three phases.
    pub const fn is_three_phase(self) -> bool {
        self.is_in(THREE_PHASE | UPAC)
    }

    /// Whether it has a breaker of its own, and so controls power (R027).
    pub const fn has_breaker(self) -> bool {
        self.is_in(BREAKER)
    }

    /// Whether it counts energy and demand in kWh and kW, not Wh and W (R026).
    pub const fn counts_in_kilo(self) -> bool {
        self.is_in(BTE | UPAC)
    }

    /// Whether it can run this firmware.
    pub const fn supports(self, firmware: Firmware) -> bool {
        matches!(firmware, Firmware::Base) || self.is_in(BTN_BTE)
    }

    /// The highest power limit that it accepts, in VA (C1.1); 0 if it has no breaker.
    pub const fn max_power(self) -> u32 {
        match self {
            Self::Btn1p => 13_800,
            Self::Btn3p => 55_200,
            Self::BteLd => 69_000,
            _ => 0,
        }
    }

    pub(crate) const fn is_in(self, models: Models) -> bool {
        models & self.bit() != 0
    }

    const fn bit(self) -> Models {
        1 << self.index()
    }
}

/// A set of models, one bit each.
pub(crate) type Models = u8;

pub(crate) const BTN_3P: Models = Model::Btn3p.bit();
pub(crate) const IP_3P: Models = Model::Ip3p.bit();
pub(crate) const BTE_LD: Models = Model::BteLd.bit();
pub(crate) const BTE_TC: Models = Model::BteTc.bit();
pub(crate) const UPAC: Models = Model::Upac.bit();
pub(crate) const BTN: Models = Model::Btn1p.bit() | BTN_3P;
pub(crate) const IP: Models = Model::Ip1p.bit() | IP_3P;
pub(crate) const BTE: Models = BTE_LD | BTE_TC;
pub(crate) const BTN_BTE: Models = BTN | BTE;
pub(crate) const BTN_BTE_3P: Models = BTN_3P | BTE;
pub(crate) const BREAKER: Models = BTN | BTE_LD;
pub(crate) const THREE_PHASE: Models = BTN_BTE_3P | IP_3P;
/// The six models of Annex B.
pub(crate) const EMI: Models = BTN_BTE | IP;
