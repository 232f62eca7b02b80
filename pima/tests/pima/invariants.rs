//! What holds for any bytes. The fuzz target runs this too.

use pima::{Damage, Deframer, Packet, Received, scan};

fn owned(found: Result<Received<'_>, Damage>) -> Result<(u64, Vec<u8>), Damage> {
    let mut buffer = [0; Packet::MAX_LEN];
    let found = found?;
    assert_eq!(found.packet().encode(&mut buffer), Ok(found.bytes()));
    Ok((found.offset(), found.bytes().to_vec()))
}

/// Packets encode back to their bytes, every byte is accounted for, and pieces change nothing.
pub(crate) fn stream(bytes: &[u8], piece_size: usize) {
    let whole: Vec<_> = scan(bytes).map(owned).collect();
    let mut end = 0;
    for found in &whole {
        match found {
            Ok((offset, packet)) => {
                assert!(bytes[*offset as usize..].starts_with(packet));
                assert!(Packet::parse(packet).is_ok());
                assert!((*offset..=offset + 2).contains(&end));
                end = offset + packet.len() as u64;
            }
            Err(damage) => {
                assert!(damage.offset() == end && damage.size() > 0);
                end += damage.size();
            }
        }
    }
    assert_eq!(end, bytes.len() as u64);

    let (mut deframer, mut pieces) = (Deframer::new(), Vec::new());
    for mut piece in bytes.chunks(piece_size) {
        while !piece.is_empty() {
            let taken = deframer.push(piece);
            assert_ne!(taken, 0);
            piece = &piece[taken..];
            pieces.extend(std::iter::from_fn(|| deframer.poll().map(owned)));
        }
    }
    pieces.extend(std::iter::from_fn(|| deframer.flush().map(owned)));
    assert_eq!(pieces, whole);
}
