//! Reading a structure field by field.

use super::convert::{fixed, string};
use super::{Data, FromData, Items, Type};
use crate::{Error, ErrorKind};

/// The fields of a structure that [`Data::decode_fields`] is reading.
///
/// It keeps the first fault, so that no field needs error handling of its own.
#[derive(Debug)]
pub struct Fields<'a> {
    items: Items<'a>,
    fault: Option<Error>,
}

impl<'a> Data<'a> {
    /// Converts a structure of exactly `len` fields, which `read` takes in order.
    ///
    /// ```
    /// let data = dlms_core::Data::parse(b"\x02\x02\x11\x03\x12\x00\x09")?;
    /// let range = data.decode_fields(2, |fields| Some(fields.take::<u16>()?..fields.take()?))?;
    /// assert_eq!(range, 3..9);
    /// # Ok::<(), dlms_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the value is no such structure, or a field does not convert. Otherwise
    /// [`ErrorKind::OutOfRange`] if `read` gives `None`.
    #[inline(always)]
    pub fn decode_fields<T>(
        &self,
        len: usize,
        read: impl FnOnce(&mut Fields<'a>) -> Option<T>,
    ) -> Result<T, Error> {
        let mut fields = Fields::new(self, len);
        let value = read(&mut fields);
        match value {
            Some(value) if fields.fault.is_none() => Ok(value),
            _ => Err(fields.error()),
        }
    }

    /// The elements of a structure that has exactly `N`.
    ///
    /// # Errors
    ///
    /// If the value is no structure, or one of another size.
    #[inline]
    pub fn fields<const N: usize>(&self) -> Result<[Data<'a>; N], Error> {
        let mut all = [Data::NULL; N];
        self.fill(&mut all).map(|()| all)
    }

    fn fill(&self, all: &mut [Data<'a>]) -> Result<(), Error> {
        self.decode_fields(all.len(), |fields| {
            all.iter_mut().for_each(|field| *field = fields.next());
            Some(())
        })
    }
}

impl<'a> Fields<'a> {
    fn new(data: &Data<'a>, len: usize) -> Self {
        let fault = match data.items() {
            Ok(items) if data.data_type() == Type::Structure => {
                if items.len() == len {
                    return Self { items, fault: None };
                }
                ErrorKind::size(len, items.len()).into()
            }
            _ => data.mismatch(Type::Structure),
        };
        Self { items: Items::new(0, &[], false, &[]), fault: Some(fault) }
    }

    /// Converts the next field. After a fault it gives `None` or a blank, and whatever is made of
    /// that is dropped.
    #[inline(always)]
    pub fn take<T: FromData<'a>>(&mut self) -> Option<T> {
        T::from_field(self)
    }

    pub(super) fn next(&mut self) -> Data<'a> {
        self.items.next().unwrap_or(Data::NULL)
    }

    #[inline(always)]
    pub(super) fn keep<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        result.inspect_err(|error| self.fail(error)).ok()
    }

    #[cold]
    #[inline(never)]
    fn error(&self) -> Error {
        self.fault.unwrap_or(ErrorKind::OutOfRange.into())
    }

    #[cold]
    #[inline(never)]
    fn fail(&mut self, error: &Error) {
        self.fault.get_or_insert(*error);
    }

    #[inline(never)]
    pub(super) fn fixed(&mut self, ty: Type, out: &mut [u8]) {
        let result = fixed(&self.next(), ty, out);
        self.keep(result);
    }

    pub(super) fn octets(&mut self) -> &'a [u8] {
        let result = string(&self.next(), Type::OctetString);
        self.keep(result).unwrap_or_default()
    }
}
