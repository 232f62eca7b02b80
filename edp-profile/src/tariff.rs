//! What a tariff's calendar may hold: its sizes, and the selectors of its switching points (C1.1).

use crate::{Measurand, Model, Rate};

/// How many seasons, each with a week of its own, a calendar must hold (TARIF_02, TARIF_04).
pub const CALENDAR_SEASONS: usize = 2;
/// How many day profiles a calendar must hold (TARIF_05).
pub const CALENDAR_DAYS: usize = 10;
/// How many switching points a day profile must hold (TARIF_06).
pub const CALENDAR_SWITCHING_POINTS: usize = 24;
/// How many entries a special days table must hold (REL_05).
pub const SPECIAL_DAYS: usize = 100;

/// The rates that a switching point selects (R082).
///
/// On BTE meters the selector is 0xAABC: B is the reactive rate (0 for the same as the active
/// one) and C the active rate (0 for none, so that only the totals count). On the others it is
/// the rate's number.
///
/// ```
/// use edp_profile::{Model, Rate, TariffSelector};
///
/// let selector = TariffSelector::parse(Model::BteLd, 0x0036)?;
/// assert_eq!((selector.active(), selector.reactive()), (Some(Rate::T6), Some(Rate::T3)));
/// assert!(TariffSelector::parse(Model::Btn1p, 0x0036).is_err());
/// # Ok::<(), edp_profile::SelectorError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TariffSelector(u8);

/// A selector that the model does not accept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error(
    "{0:#06X} is not a tariff selector: it is a rate from 1 to 6, or on BTE 0x00BC with B and C from 0 to 6"
)]
pub struct SelectorError(u16);

impl TariffSelector {
    /// No rate: only the totals count. It is for BTE meters.
    pub const NONE: Self = Self(0);

    /// One rate for active and reactive energy.
    pub const fn new(rate: Rate) -> Self {
        Self(rate.number())
    }

    /// The same, with a rate of its own for reactive energy. It is for BTE meters.
    #[must_use]
    pub const fn with_reactive(self, rate: Rate) -> Self {
        Self(rate.number() << 4 | self.0 & 0x0F)
    }

    /// Reads a selector as a meter of this model does. AA is for future use, and is ignored.
    ///
    /// # Errors
    ///
    /// A rate that does not exist.
    pub const fn parse(model: Model, selector: u16) -> Result<Self, SelectorError> {
        let low = selector as u8;
        let valid = if model.is_bte() {
            low >> 4 <= 6 && low & 0x0F <= 6
        } else {
            matches!(selector, 1..=6)
        };
        if valid { Ok(Self(low)) } else { Err(SelectorError(selector)) }
    }

    /// The number to put in a switching point.
    pub const fn to_u16(self) -> u16 {
        self.0 as u16
    }

    /// The rate of active energy and demand.
    pub const fn active(self) -> Option<Rate> {
        Rate::new(self.0 & 0x0F)
    }

    /// The rate of reactive energy. With no active rate there is none: all then counts in the
    /// totals only.
    pub const fn reactive(self) -> Option<Rate> {
        match (self.active(), Rate::new(self.0 >> 4)) {
            (Some(_), Some(own)) => Some(own),
            (active, _) => active,
        }
    }

    /// The rate in which the measurand counts.
    pub const fn rate(self, measurand: Measurand) -> Option<Rate> {
        if measurand.is_active() { self.active() } else { self.reactive() }
    }
}
