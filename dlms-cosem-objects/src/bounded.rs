//! A list or a string that a hosted object holds with no heap.

use core::ops::{Deref, DerefMut};

use dlms_core::{Data, Error, FromData, ToData, Writer};

/// Up to `N` elements, held in place. It is used as a slice. As data it is an array, or an
/// octet-string if the elements are bytes.
///
/// ```
/// use dlms_cosem_objects::Bounded;
///
/// let mut switches = Bounded::<i16, 2>::from_slice(&[7]).unwrap();
/// assert_eq!((switches.push(8), switches.push(9)), (Ok(()), Err(9)));
/// assert_eq!(*switches, [7, 8]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bounded<T, const N: usize>(heapless::Vec<T, N>);

impl<T, const N: usize> Bounded<T, N> {
    /// No elements.
    pub const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// A copy of `elements`, unless they are more than `N`.
    pub fn from_slice(elements: &[T]) -> Option<Self>
    where
        T: Clone,
    {
        heapless::Vec::from_slice(elements).ok().map(Self)
    }

    /// Adds an element at the end.
    ///
    /// # Errors
    ///
    /// Gives it back if there is no room.
    pub fn push(&mut self, element: T) -> Result<(), T> {
        self.0.push(element)
    }

    /// Drops the elements that `keep` does not want.
    pub fn retain(&mut self, keep: impl FnMut(&T) -> bool) {
        self.0.retain(keep);
    }

    /// Drops all elements.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

impl<T, const N: usize> Default for Bounded<T, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, const N: usize> Deref for Bounded<T, N> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T, const N: usize> DerefMut for Bounded<T, N> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: ToData, const N: usize> ToData for Bounded<T, N> {
    fn to_data(&self, writer: &mut Writer<'_>) {
        self.0.to_data(writer);
    }
}

impl<'a, T: FromData<'a>, const N: usize> FromData<'a> for Bounded<T, N> {
    fn from_data(data: Data<'a>) -> Result<Self, Error> {
        heapless::Vec::from_data(data).map(Self)
    }
}
