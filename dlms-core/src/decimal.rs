//! Exact decimal numbers.

use core::cmp::Ordering;
use core::fmt::{self, Write};
use core::hash::{Hash, Hasher};
use core::str::FromStr;

use crate::text::{Text, same_digits};

/// An integer times a power of ten, held exactly.
///
/// It covers every A-XDR number under every scaler (-128 to 127), which the usual decimal crates
/// do not. Equality and order go by value, and it displays with no exponent and no trailing zeros.
///
/// ```
/// use dlms_core::Decimal;
///
/// assert_eq!(Decimal::new(731_440, -2).to_string(), "7314.4");
/// assert_eq!("7314.40".parse(), Ok(Decimal::new(73_144, -1)));
/// ```
#[derive(Clone, Copy, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Decimal {
    mantissa: i128,
    exponent: i32,
}

impl Decimal {
    /// Zero.
    pub const ZERO: Self = Self::new(0, 0);

    /// `mantissa` × 10 ^ `exponent`.
    pub const fn new(mantissa: i128, exponent: i16) -> Self {
        Self { mantissa, exponent: exponent as i32 }
    }

    /// The shortest decimal that reads back as `value`, unless that is infinite or not a number.
    pub fn from_f32(value: f32) -> Option<Self> {
        same_digits(value)
    }

    /// The shortest decimal that reads back as `value`, unless that is infinite or not a number.
    pub fn from_f64(value: f64) -> Option<Self> {
        same_digits(value)
    }

    /// The integer part of the representation.
    pub const fn mantissa(self) -> i128 {
        self.mantissa
    }

    /// The power of ten.
    pub const fn exponent(self) -> i32 {
        self.exponent
    }

    /// This number times 10 ^ `scaler`.
    #[must_use]
    pub const fn scaled(self, scaler: i8) -> Self {
        Self { exponent: self.exponent.saturating_add(scaler as i32), ..self }
    }

    /// The integer that stands for this number under `scaler`, if there is one: nothing is rounded.
    pub fn to_raw(self, scaler: i8) -> Option<i128> {
        self.mantissa_at(scaler.into())
    }

    /// The nearest binary float, for plots and statistics.
    pub fn to_f64(self) -> f64 {
        let mut text = Text::<56>::default();
        let written = write!(text, "{}e{}", self.mantissa, self.exponent);
        written.ok().and_then(|()| text.as_str().parse().ok()).unwrap_or(f64::NAN)
    }

    /// The exact sum, unless it needs more than 38 digits.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        let (a, b) = (self.normalized(), other.normalized());
        // Zero fits any exponent, and must not draw the other number to its own.
        let exponent = match (a.mantissa, b.mantissa) {
            (0, _) => b.exponent,
            (_, 0) => a.exponent,
            _ => a.exponent.min(b.exponent),
        };
        let mantissa = a.mantissa_at(exponent)?.checked_add(b.mantissa_at(exponent)?)?;
        Some(Self { mantissa, exponent })
    }

    /// The exact difference, unless it needs more than 38 digits.
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        self.checked_add(Self { mantissa: other.mantissa.checked_neg()?, ..other })
    }

    /// The exact product, unless it needs more than 38 digits.
    pub fn checked_mul(self, other: Self) -> Option<Self> {
        let (a, b) = (self.normalized(), other.normalized());
        let exponent = i16::try_from(a.exponent.checked_add(b.exponent)?).ok()?;
        Some(Self::new(a.mantissa.checked_mul(b.mantissa)?, exponent))
    }

    fn normalized(mut self) -> Self {
        if self.mantissa == 0 {
            return Self::ZERO;
        }
        while self.mantissa % 10 == 0 {
            self = Self { mantissa: self.mantissa / 10, ..self }.scaled(1);
        }
        self
    }

    fn mantissa_at(self, exponent: i32) -> Option<i128> {
        let Self { mantissa, exponent: own } = self.normalized();
        if mantissa == 0 {
            return Some(0);
        }
        mantissa.checked_mul(10i128.checked_pow(own.checked_sub(exponent)?.try_into().ok()?)?)
    }
}

macro_rules! from_integer {
    ($($ty:ty),*) => {$(
        impl From<$ty> for Decimal {
            fn from(value: $ty) -> Self {
                Self::new(value.into(), 0)
            }
        }
    )*};
}
from_integer!(u8, u16, u32, u64, i8, i16, i32, i64, i128);

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let exponent = self.exponent.min(other.exponent);
        // Only the one with the larger exponent can overflow, and then it has the larger magnitude.
        match (self.mantissa_at(exponent), other.mantissa_at(exponent)) {
            (Some(a), Some(b)) => a.cmp(&b),
            (None, _) => self.mantissa.cmp(&0),
            (_, None) => 0.cmp(&other.mantissa),
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

impl Hash for Decimal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Self { mantissa, exponent } = self.normalized();
        (mantissa, exponent).hash(state);
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mantissa, exponent } = self.normalized();
        let mut digits = Text::<39>::default();
        write!(digits, "{}", mantissa.unsigned_abs())?;
        let digits = digits.as_str();
        let shift = exponent.unsigned_abs() as usize;
        let (whole, fraction) = match exponent {
            0.. => (digits, ""),
            _ => digits.split_at(digits.len().saturating_sub(shift)),
        };
        let sign = if mantissa < 0 { "-" } else { "" };
        let whole = if whole.is_empty() { "0" } else { whole };
        let point = if fraction.is_empty() { "" } else { "." };
        let len = sign.len() + whole.len() + point.len() + shift;
        let padding = f.width().unwrap_or(0).saturating_sub(len);
        let before = if f.align() == Some(fmt::Alignment::Left) { 0 } else { padding };
        repeat(f, ' ', before)?;
        write!(f, "{sign}{whole}{point}")?;
        repeat(f, '0', shift - fraction.len())?;
        f.write_str(fraction)?;
        repeat(f, ' ', padding - before)
    }
}

fn repeat(f: &mut fmt::Formatter<'_>, c: char, times: usize) -> fmt::Result {
    (0..times).try_for_each(|_| f.write_char(c))
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Decimal({self})")
    }
}

/// Text that is not a decimal number, or one too long to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("not a decimal number of at most 38 significant digits, such as -12.5")]
#[non_exhaustive]
pub struct ParseDecimalError;

impl FromStr for Decimal {
    type Err = ParseDecimalError;

    fn from_str(text: &str) -> Result<Self, ParseDecimalError> {
        parse(text).ok_or(ParseDecimalError)
    }
}

fn parse(text: &str) -> Option<Decimal> {
    let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.is_empty() && fraction.is_empty() {
        return None;
    }
    let sign = if number.starts_with('-') { -1 } else { 1 };
    let digits = whole.chars().chain(fraction.chars());
    let zeros = digits.clone().rev().take_while(|&c| c == '0').count();
    let significant = digits.clone().count() - zeros;
    let mantissa = digits.take(significant).try_fold(0i128, |sum, c| {
        sum.checked_mul(10)?.checked_add(sign * i128::from(c.to_digit(10)?))
    })?;
    let shift = i32::try_from(zeros).ok()? - i32::try_from(fraction.len()).ok()?;
    Some(Decimal::new(mantissa, exponent.parse::<i32>().ok()?.checked_add(shift)?.try_into().ok()?))
}
