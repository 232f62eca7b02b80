//! Sending a value of any size through a buffer of one PDU.

use dlms_core::apdu::DataAccessResult;
use dlms_core::{Progress, ToData, Writer};

/// Where a streamed value stands between two pieces.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bookmark([u32; 6]);

impl Bookmark {
    /// The first `N` words, which are the object's own to use and start as zeros. More than six
    /// do not compile.
    pub const fn words<const N: usize>(&mut self) -> &mut [u32; N] {
        const { assert!(N <= 6, "a bookmark has six words") };
        match self.0.first_chunk_mut() {
            Some(words) => words,
            None => unreachable!(),
        }
    }
}

/// Where a value stands between two blocks. A server keeps one for each transfer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor {
    bookmark: Bookmark,
    progress: Progress,
}

/// Takes the value of an attribute, or what a method returns.
///
/// The value need not fit the block that is being built, or even RAM. What does not fit is asked for
/// again, with the same [`Cursor`], for the next block. If the part already sent has changed by then,
/// the transfer ends with `long-get-aborted`, so a client never gets a torn value.
#[derive(Debug)]
pub struct Reply<'a, 'w> {
    writer: &'a mut Writer<'w>,
    cursor: &'a mut Cursor,
    complete: Option<bool>,
}

impl<'a, 'w> Reply<'a, 'w> {
    /// A reply that goes on from `cursor` and fills `writer`.
    pub const fn new(writer: &'a mut Writer<'w>, cursor: &'a mut Cursor) -> Self {
        Self { writer, cursor, complete: None }
    }

    /// Whether a value was given.
    pub const fn has_value(&self) -> bool {
        self.complete.is_some()
    }

    /// Whether part of the value did not fit, and is to be asked for again.
    pub const fn has_more(&self) -> bool {
        matches!(self.complete, Some(false))
    }

    /// Gives the value. All of it is encoded for each block, which suits values up to a few blocks.
    ///
    /// # Errors
    ///
    /// The result that the object is to return.
    pub fn value(&mut self, value: impl ToData) -> Result<(), DataAccessResult> {
        self.any_value(&value)
    }

    fn any_value(&mut self, value: &dyn ToData) -> Result<(), DataAccessResult> {
        self.write(&mut |writer| value.to_data(writer))
    }

    /// Gives the one value that `write` encodes.
    ///
    /// # Errors
    ///
    /// The result that the object is to return.
    pub fn write(
        &mut self,
        write: &mut dyn FnMut(&mut Writer<'_>),
    ) -> Result<(), DataAccessResult> {
        self.stream(&mut |_, writer| {
            write(writer);
            Ok(false)
        })
    }

    /// Gives a long value piece by piece, such as an array's header and then each element.
    ///
    /// `piece` writes the piece at the bookmark, moves the bookmark past it, and returns whether
    /// another follows. A piece that is cut by the end of a block is written again from the same
    /// bookmark. Only such a piece is checked for changes, so the first piece must fix in the
    /// bookmark which pieces follow, and a later one must fail if what was promised is gone.
    ///
    /// # Errors
    ///
    /// The result that the object is to return.
    pub fn stream(
        &mut self,
        piece: &mut dyn FnMut(&mut Bookmark, &mut Writer<'_>) -> Result<bool, DataAccessResult>,
    ) -> Result<(), DataAccessResult> {
        if self.has_value() {
            return Err(DataAccessResult::OTHER_REASON);
        }
        loop {
            let (mut bookmark, mut more) = (self.cursor.bookmark, Ok(false));
            let mut write = |writer: &mut Writer<'_>| more = piece(&mut bookmark, writer);
            let whole = self.writer.resume(&mut self.cursor.progress, &mut write);
            let (more, whole) = (more?, whole?);
            if !(whole && more) {
                self.complete = Some(whole);
                return Ok(());
            }
            self.cursor.bookmark = bookmark;
        }
    }
}
