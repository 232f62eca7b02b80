//! Names in text.

use core::fmt;

/// Text that is none of the names that a type has. It displays those names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParseNameError(pub(crate) &'static [&'static str]);

impl fmt::Display for ParseNameError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("expected one of: ")?;
        write_list(f, self.0)
    }
}

impl core::error::Error for ParseNameError {}

pub(crate) fn write_list(
    f: &mut fmt::Formatter<'_>,
    items: impl IntoIterator<Item = impl fmt::Display>,
) -> fmt::Result {
    let mut items = items.into_iter().enumerate();
    items.try_for_each(|(n, item)| write!(f, "{}{item}", if n == 0 { "" } else { ", " }))
}
