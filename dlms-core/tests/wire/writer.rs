//! Encoding into the caller's buffer.

use dlms_core::{ErrorKind, Progress, ToData, Writer};
use proptest::prelude::*;

use crate::damage::seeded;
use crate::strategies::value;

#[test]
fn a_short_buffer_is_told_the_size_needed() {
    let mut buffer = [0; 4];
    let mut writer = Writer::new(&mut buffer);
    writer.value(1u8).value(2u32);
    let too_small = ErrorKind::BufferTooSmall { needed: 7, available: 4 };
    assert_eq!(writer.check().unwrap_err().kind(), too_small);
    writer.truncate(2);
    assert_eq!(writer.finish().unwrap(), [0x11, 1]);
}

#[test]
fn a_value_that_changes_between_blocks_is_not_torn() {
    let block = |progress: &mut Progress, value: &[u8]| {
        let outcome = Writer::new(&mut [0; 4]).resume(progress, &mut |w| _ = w.value(value));
        outcome.map_err(|error| error.kind())
    };
    let mut progress = Progress::default();
    assert_eq!(block(&mut progress, b"abcd"), Ok(false));
    assert_eq!(block(&mut { progress }, b"aXcd"), Err(ErrorKind::Changed));
    assert_eq!(block(&mut { progress }, b""), Err(ErrorKind::Changed));
    // What was sent of the old value is also the start of this one.
    assert_eq!(block(&mut progress, b"abXY"), Ok(true));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn blocks_of_any_size_join_to_the_value(value in value(), size in 1..64usize) {
        let (mut progress, mut joined, mut complete) = (Progress::default(), Vec::new(), false);
        while !complete {
            let mut buffer = vec![0; size + 1];
            let mut writer = Writer::new(&mut buffer);
            complete = writer.put_u8(0xC4).resume(&mut progress, &mut |w| value.to_data(w)).unwrap();
            joined.extend_from_slice(&writer.finish().unwrap()[1..]);
        }
        prop_assert_eq!(joined, value.to_axdr().unwrap());
        prop_assert_eq!(progress, Progress::default());
    }
}
