//! The steps of a transfer.

use core::time::Duration;

use dlms_core::apdu::DataAccessResult;
use dlms_core::axdr::Type;
use dlms_core::{Data, Instant, Obis};

use super::{
    Block, CLASS, ImageError, ImageInfo, ImageStore, Initiate, TransferState,
    TransferStatus as Status,
};
use crate::{Class, Environment, Object, Reply, Zero};

/// How often a store that needs more time is asked again.
const POLL: Duration = Duration::from_millis(100);

/// A hosted image transfer.
///
/// It holds nothing but its [state](Self::state) and its store. A device whose flash is shared can
/// therefore keep only the state, and [`resume`](Self::resume) around each request.
#[derive(Clone, Debug)]
pub struct ImageTransfer<S> {
    logical_name: Obis,
    block_sizes: (u32, u32),
    state: TransferState,
    store: S,
}

impl<S: ImageStore> ImageTransfer<S> {
    /// An enabled object with no transfer.
    pub const fn new(logical_name: Obis, store: S, block_size: u32) -> Self {
        Self::resume(logical_name, store, TransferState::new(block_size))
    }

    /// An object that goes on from a stored state, with the blocks that `store` has.
    pub const fn resume(logical_name: Obis, store: S, state: TransferState) -> Self {
        Self { logical_name, block_sizes: (state.block_size, state.block_size), state, store }
    }

    /// The same, letting a client choose a block size in this range. By default it is fixed.
    #[must_use]
    pub const fn with_block_sizes(mut self, smallest: u32, largest: u32) -> Self {
        self.block_sizes = (smallest, largest);
        self
    }

    /// The state, which is to be stored whenever it changes.
    pub const fn state(&self) -> &TransferState {
        &self.state
    }

    /// The store.
    pub const fn store(&self) -> &S {
        &self.store
    }

    /// The store, to change it.
    pub const fn store_mut(&mut self) -> &mut S {
        &mut self.store
    }

    /// Allows or refuses all further steps. The blocks are kept.
    pub const fn set_enabled(&mut self, enabled: bool) {
        self.state.enabled = enabled;
    }

    /// Changes the block size. Another size abandons the transfer, whose numbers it would shift.
    ///
    /// # Errors
    ///
    /// If it is out of range, or the store is busy.
    pub fn set_block_size(&mut self, size: u32) -> Result<(), ImageError> {
        if size == 0 || !(self.block_sizes.0..=self.block_sizes.1).contains(&size) {
            return Err(ImageError::InvalidBlockSize);
        }
        if size != self.state.block_size {
            self.require(!self.is_busy())?;
            self.state = TransferState { enabled: self.state.enabled, ..TransferState::new(size) };
        }
        Ok(())
    }

    /// Begins a transfer. The blocks are kept if this image, by name and size, was on its way or
    /// verified; after a failure or an activation it starts afresh.
    ///
    /// # Errors
    ///
    /// If transfers are disabled, the store is busy, or the image is refused.
    pub fn initiate(&mut self, identifier: &[u8], size: u32) -> Result<(), ImageError> {
        self.require_enabled()?;
        self.require(!self.is_busy())?;
        let mut new = TransferState::new(self.state.block_size);
        (new.status, new.size) = (Status::INITIATED, size);
        if size == 0 || new.identifier.extend_from_slice(identifier).is_err() {
            return Err(ImageError::InvalidImage);
        }
        let is_same = self.state.identifier == identifier && self.state.size == size;
        let is_sound =
            matches!(self.state.status, Status::INITIATED | Status::VERIFICATION_SUCCESSFUL);
        if !(is_same && is_sound) {
            self.store.begin(&new).inspect_err(|&error| {
                // The old image may be half erased.
                if error == ImageError::Storage {
                    self.state = TransferState::new(new.block_size);
                }
            })?;
        }
        self.state = new;
        Ok(())
    }

    /// Takes a block. One that has arrived before is ignored, as a broadcast repeats them, and so is
    /// padding after the end of the image.
    ///
    /// # Errors
    ///
    /// If no transfer is under way, the block does not belong to the image, or the store fails.
    pub fn write_block(&mut self, number: u32, bytes: &[u8]) -> Result<(), ImageError> {
        self.require_enabled()?;
        self.require(self.state.status != Status::NOT_INITIATED)?;
        let TransferState { block_size, size, .. } = self.state;
        if number >= self.state.blocks() || bytes.len() > block_size as usize {
            return Err(ImageError::InvalidBlock(number));
        }
        let offset = number * block_size;
        let len = block_size.min(size - offset) as usize;
        let bytes = bytes.get(..len).ok_or(ImageError::InvalidBlock(number))?;
        let is_open = self.state.status == Status::INITIATED;
        // After a failure the blocks that are there are no good, and the client must be told.
        self.require(!matches!(
            self.state.status,
            Status::VERIFICATION_FAILED | Status::ACTIVATION_FAILED
        ))?;
        if self.store.has_block(number)? {
            return Ok(());
        }
        self.require(is_open)?;
        self.store.write_block(number, offset, bytes)
    }

    /// The first block that has not arrived; the number of blocks if all have.
    ///
    /// # Errors
    ///
    /// If the store fails.
    pub fn first_missing_block(&mut self) -> Result<u32, ImageError> {
        let mut number = 0;
        while number < self.state.blocks() && self.store.has_block(number)? {
            number += 1;
        }
        Ok(number)
    }

    /// Has the store verify the image.
    ///
    /// # Errors
    ///
    /// If a block is missing, which leaves the transfer open; or the store's verdict.
    pub fn verify(&mut self) -> Result<(), ImageError> {
        self.require_enabled()?;
        use Status as S;
        self.require(!matches!(
            self.state.status,
            S::NOT_INITIATED | S::ACTIVATION_INITIATED | S::ACTIVATION_SUCCESSFUL
        ))?;
        if self.state.status != Status::VERIFICATION_INITIATED {
            self.require_complete()?;
        }
        let outcome = self.store.verify(&self.state);
        self.state.status = match outcome {
            Ok(()) => Status::VERIFICATION_SUCCESSFUL,
            Err(ImageError::Pending) => Status::VERIFICATION_INITIATED,
            Err(_) => Status::VERIFICATION_FAILED,
        };
        self.state.activating &= outcome == Err(ImageError::Pending);
        outcome
    }

    /// Has the store activate the image, which is verified first unless it has been. An image that
    /// is active already is not activated again.
    ///
    /// # Errors
    ///
    /// As [`verify`](Self::verify), or the store's result.
    pub fn activate(&mut self) -> Result<(), ImageError> {
        self.require_enabled()?;
        match self.state.status {
            Status::ACTIVATION_SUCCESSFUL => return Ok(()),
            Status::ACTIVATION_INITIATED => {}
            // A stored state can be older than the store, if power failed as a transfer began.
            Status::VERIFICATION_SUCCESSFUL => self.require_complete()?,
            _ => {
                self.verify().inspect_err(|&e| self.state.activating = e == ImageError::Pending)?
            }
        }
        let outcome = self.store.activate(&self.state);
        self.state.status = match outcome {
            Ok(()) => Status::ACTIVATION_SUCCESSFUL,
            Err(ImageError::Pending) => Status::ACTIVATION_INITIATED,
            Err(_) => Status::ACTIVATION_FAILED,
        };
        outcome
    }

    /// Goes on with a step for which the store needed more time, and returns whether it still does.
    /// The status tells the outcome.
    pub fn poll(&mut self) -> bool {
        let outcome = match self.state.status {
            Status::VERIFICATION_INITIATED if !self.state.activating => self.verify(),
            Status::VERIFICATION_INITIATED | Status::ACTIVATION_INITIATED => self.activate(),
            _ => Ok(()),
        };
        outcome == Err(ImageError::Pending)
    }

    fn is_busy(&self) -> bool {
        matches!(self.state.status, Status::VERIFICATION_INITIATED | Status::ACTIVATION_INITIATED)
    }

    fn require(&self, in_order: bool) -> Result<(), ImageError> {
        if in_order { Ok(()) } else { Err(ImageError::OutOfOrder(self.state.status)) }
    }

    fn require_enabled(&self) -> Result<(), ImageError> {
        if self.state.enabled { Ok(()) } else { Err(ImageError::Disabled) }
    }

    fn require_complete(&mut self) -> Result<(), ImageError> {
        let missing = self.first_missing_block()?;
        if missing < self.state.blocks() {
            self.state.status = Status::INITIATED;
            return Err(ImageError::MissingBlock(missing));
        }
        Ok(())
    }

    /// Streams the bits a byte at a time, since there may be more than fit in RAM.
    fn blocks_status(&mut self, reply: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        let blocks = self.state.blocks();
        reply.stream(&mut |bookmark, writer| {
            let [started, promised, next] = bookmark.words();
            if *started == 0 {
                (*started, *promised) = (1, blocks);
                writer.put_u8(Type::BitString.tag()).put_length(blocks as usize);
            } else if *promised != blocks {
                return Err(DataAccessResult::LONG_GET_ABORTED);
            } else {
                let (mut byte, end) = (0, blocks.min(next.saturating_add(8)));
                for number in *next..end {
                    byte |= u8::from(self.store.has_block(number)?) << (7 - number % 8);
                }
                *next = end;
                writer.put_u8(byte);
            }
            Ok(*next < blocks)
        })
    }
}

impl<S: ImageStore> Object for ImageTransfer<S> {
    fn class(&self) -> Class {
        CLASS
    }

    fn logical_name(&self) -> Obis {
        self.logical_name
    }

    fn get(&mut self, attribute: i8, reply: &mut Reply<'_, '_>) -> Result<(), DataAccessResult> {
        match attribute {
            2 => reply.value(self.state.block_size),
            3 => self.blocks_status(reply),
            4 => reply.value(self.first_missing_block()?),
            5 => reply.value(self.state.enabled),
            6 => reply.value(self.state.status),
            7 => {
                let TransferState { status, size, ref identifier, .. } = self.state;
                let is_verified = status >= Status::VERIFICATION_SUCCESSFUL
                    && status != Status::VERIFICATION_FAILED;
                let info = is_verified.then(|| ImageInfo {
                    size,
                    identification: identifier.as_slice(),
                    signature: self.store.signature(),
                });
                reply.value(info.as_slice())
            }
            _ => Err(DataAccessResult::OBJECT_UNDEFINED),
        }
    }

    fn set(
        &mut self,
        attribute: i8,
        value: Data<'_>,
        _: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        match attribute {
            2 => self.set_block_size(value.decode()?)?,
            5 => self.set_enabled(value.decode()?),
            _ => return Err(DataAccessResult::READ_WRITE_DENIED),
        }
        Ok(())
    }

    fn action(
        &mut self,
        method: i8,
        parameters: Data<'_>,
        _: &mut Reply<'_, '_>,
        _: &mut dyn Environment,
    ) -> Result<(), DataAccessResult> {
        Ok(match method {
            1 => parameters
                .decode()
                .map(|Initiate { identifier, size }| self.initiate(identifier, size)),
            2 => parameters.decode().map(|Block { number, value }| self.write_block(number, value)),
            3 => parameters.decode().map(|Zero| self.verify()),
            4 => parameters.decode().map(|Zero| self.activate()),
            _ => return Err(DataAccessResult::OBJECT_UNDEFINED),
        }??)
    }

    fn advance(&mut self, environment: &mut dyn Environment) -> Option<Instant> {
        self.poll().then(|| environment.now() + POLL)
    }
}
