//! OBIS codes (IEC 62056-6-1).

use core::fmt;
use core::str::FromStr;

/// The six-byte logical name of a COSEM object: value groups A to F.
///
/// It parses from the dotted form, the form of IEC 62056-6-1 (in which F may be left out) and
/// twelve hex digits. It displays dotted, or in the IEC form with `{:#}`.
///
/// ```
/// use dlms_core::Obis;
///
/// let energy = Obis::new(1, 0, 1, 8, 0, 255);
/// for text in ["1.0.1.8.0.255", "1-0:1.8.0*255", "1-0:1.8.0", "0100010800FF"] {
///     assert_eq!(text.parse(), Ok(energy));
/// }
/// assert_eq!(format!("{energy} {energy:#}"), "1.0.1.8.0.255 1-0:1.8.0*255");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Obis([u8; 6]);

transparent!(Obis);

impl Obis {
    /// The code with these value groups.
    pub const fn new(a: u8, b: u8, c: u8, d: u8, e: u8, f: u8) -> Self {
        Self([a, b, c, d, e, f])
    }

    /// The code with these bytes.
    pub const fn from_bytes(bytes: [u8; 6]) -> Self {
        Self(bytes)
    }

    /// Value groups A to F, as they are sent.
    pub const fn to_bytes(self) -> [u8; 6] {
        self.0
    }
}

impl fmt::Display for Obis {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        use fmt::Write;
        let [a, b, c, d, e, f] = self.0;
        let mut text = crate::text::Text::<23>::default();
        if out.alternate() {
            write!(text, "{a}-{b}:{c}.{d}.{e}*{f}")?;
        } else {
            write!(text, "{a}.{b}.{c}.{d}.{e}.{f}")?;
        }
        out.pad(text.as_str())
    }
}

impl fmt::Debug for Obis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Obis({self})")
    }
}

/// Text that is not an OBIS code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParseObisError {
    /// The text has none of the known forms.
    #[error("an OBIS code is written 1.0.1.8.0.255, 1-0:1.8.0*255 or 0100010800FF")]
    Form,
    /// The value group with this letter is not a number from 0 to 255.
    #[error("group {0} of the OBIS code is not a number from 0 to 255")]
    Group(char),
}

impl FromStr for Obis {
    type Err = ParseObisError;

    fn from_str(text: &str) -> Result<Self, ParseObisError> {
        let text = text.trim();
        let mut bytes = [0; 6];
        if hex::decode_to_slice(text, &mut bytes).is_ok() {
            return Ok(Self(bytes));
        }
        let is_separator = |c: char| !c.is_ascii_alphanumeric();
        let known = [".....", "-:..*", "-:...", "-:..&", "-:.."];
        if !known.iter().any(|form| text.chars().filter(|&c| is_separator(c)).eq(form.chars())) {
            return Err(ParseObisError::Form);
        }
        let mut bytes = [255; 6];
        for ((byte, group), letter) in bytes.iter_mut().zip(text.split(is_separator)).zip('A'..) {
            *byte = group.parse().map_err(|_| ParseObisError::Group(letter))?;
        }
        Ok(Self(bytes))
    }
}
