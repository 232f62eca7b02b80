//! Formatting without a heap.

use core::fmt::{self, Write};
use core::str::FromStr;

/// A short string on the stack.
pub(crate) struct Text<const N: usize> {
    bytes: [u8; N],
    len: usize,
}

impl<const N: usize> Default for Text<N> {
    fn default() -> Self {
        Self { bytes: [0; N], len: 0 }
    }
}

impl<const N: usize> Text<N> {
    pub(crate) fn as_str(&self) -> &str {
        self.bytes.get(..self.len).and_then(|bytes| str::from_utf8(bytes).ok()).unwrap_or_default()
    }
}

impl<const N: usize> Write for Text<N> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.len + text.len();
        self.bytes.get_mut(self.len..end).ok_or(fmt::Error)?.copy_from_slice(text.as_bytes());
        self.len = end;
        Ok(())
    }
}

/// The number of another type that has the same shortest digits as a float. A cast would show 0.1
/// as 0.10000000149011612, and would round twice on the way back.
pub(crate) fn same_digits<T: FromStr>(value: impl fmt::LowerExp) -> Option<T> {
    let mut text = Text::<32>::default();
    write!(text, "{value:e}").ok()?;
    text.as_str().parse().ok()
}
