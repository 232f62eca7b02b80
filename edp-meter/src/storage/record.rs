//! A subsystem's state as bytes. One function lists the fields, for saving and for loading.

/// The most bytes that one record of state may take.
pub(crate) const MAX_RECORD: usize = 512;

/// Whether fields go to the flash or come from it.
#[derive(Clone, Copy)]
pub(crate) enum Way {
    Save,
    Restore,
}

/// Saves or loads the fields that it is shown, each number in as few bytes as it needs (LEB128).
///
/// Fields beyond the end of a stored record keep their values, so new ones go last.
pub(crate) struct Record<'a> {
    bytes: &'a mut [u8],
    at: usize,
    is_loading: bool,
}

impl<'a> Record<'a> {
    pub(crate) const fn saving(buffer: &'a mut [u8]) -> Self {
        Self { bytes: buffer, at: 0, is_loading: false }
    }

    pub(crate) const fn loading(bytes: &'a mut [u8]) -> Self {
        Self { bytes, at: 0, is_loading: true }
    }

    pub(super) const fn is_loading(&self) -> bool {
        self.is_loading
    }

    /// What was saved, unless it did not fit.
    pub(crate) fn saved(&self) -> Option<&[u8]> {
        self.bytes.get(..self.at)
    }

    pub(crate) fn field(&mut self, field: &mut impl Field) -> &mut Self {
        field.visit(self);
        self
    }

    #[inline(never)]
    fn number(&mut self, value: u64) -> u64 {
        if !self.is_loading {
            let mut rest = value;
            loop {
                if let Some(byte) = self.bytes.get_mut(self.at) {
                    *byte = rest as u8 & 0x7F | if rest > 0x7F { 0x80 } else { 0 };
                }
                self.at += 1;
                rest >>= 7;
                if rest == 0 {
                    return value;
                }
            }
        }
        let (mut loaded, mut weight) = (0, 1u64);
        while let Some(&byte) = self.bytes.get(self.at) {
            self.at += 1;
            loaded |= u64::from(byte & 0x7F).wrapping_mul(weight);
            weight <<= 7;
            if byte < 0x80 {
                return loaded;
            }
        }
        value
    }
}

/// What can be part of a [`Record`].
pub(crate) trait Field {
    fn visit(&mut self, record: &mut Record<'_>);
}

macro_rules! integer_fields {
    ($($integer:ty),*) => {$(
        impl Field for $integer {
            #[inline(never)]
            fn visit(&mut self, record: &mut Record<'_>) {
                *self = record.number(*self as u64) as Self;
            }
        }
    )*};
}

integer_fields!(u8, u16, u32, u64, i16, i32, i64);

impl Field for bool {
    fn visit(&mut self, record: &mut Record<'_>) {
        *self = record.number((*self).into()) != 0;
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    fn visit(&mut self, record: &mut Record<'_>) {
        visit_all(self, record);
    }
}

/// One copy for arrays of every length.
#[inline(never)]
fn visit_all<T: Field>(fields: &mut [T], record: &mut Record<'_>) {
    for field in fields {
        field.visit(record);
    }
}

impl<T: Field + Default> Field for Option<T> {
    #[inline(never)]
    fn visit(&mut self, record: &mut Record<'_>) {
        match record.number(self.is_some().into()) {
            0 => *self = None,
            _ => self.get_or_insert_default().visit(record),
        }
    }
}
