//! What must hold for any input whatever. The property tests and the fuzz targets both call these.

use std::time::Duration;

use dlms_core::Instant;
use dlms_hdlc::mode_e::{self, Action, BaudRate, Identification};
use dlms_hdlc::{Address, Control, Damage, Deframer, Frame, FrameReject, Limits, Llc, Parameters};
use dlms_hdlc::{Reassembler, Received, Transmit, client, scan, server};

/// Whatever parses as a frame, a field or a text encodes to something that parses to the same.
pub(crate) fn fields(bytes: &[u8]) {
    if let Ok(frame) = Frame::parse(bytes) {
        assert_eq!(frame.transmit().unwrap().to_vec(), bytes);
    }
    if let Ok(parameters) = Parameters::parse(bytes) {
        let mut buffer = [0; Parameters::MAX_LEN];
        assert_eq!(Parameters::parse(parameters.encode(&mut buffer).unwrap()), Ok(parameters));
    }
    if let Some(reject) = FrameReject::parse(bytes) {
        assert!(bytes.starts_with(reject.as_bytes()) && !reject.to_string().is_empty());
    }
    if let Some((llc, rest)) = Llc::parse_prefix(bytes) {
        assert_eq!(Llc::parse_prefix(&[llc.as_bytes(), rest].concat()), Some((llc, rest)));
    }
    assert!(bytes.ends_with(Llc::strip(bytes)));
    if let Ok(identification) = Identification::parse(bytes) {
        assert_eq!(identification.manufacturer().len(), 3);
        assert_eq!(Identification::parse(identification.as_bytes()), Ok(identification));
    }
    if let Ok(address) = String::from_utf8_lossy(bytes).parse::<Address>() {
        assert_eq!(address.to_string().parse(), Ok(address));
    }
}

/// A stream gives the same frames and the same damage however it is cut up.
pub(crate) fn stream(line: &[u8], chunk_size: usize) {
    let place = |found: Result<Received<'_>, Damage>| {
        found.map(|found| (found.offset() as usize, found.bytes().len()))
    };
    let whole: Vec<_> = scan(line).map(place).collect();
    for &(offset, len) in whole.iter().flatten() {
        let bytes = &line[offset..offset + len];
        assert_eq!(Frame::parse(bytes).unwrap().transmit().unwrap().to_vec(), bytes);
    }
    let (mut deframer, mut pieces) = (Deframer::new([0; Frame::MAX_LEN]), Vec::new());
    for mut chunk in line.chunks(chunk_size) {
        while !chunk.is_empty() {
            let taken = deframer.push(chunk);
            assert_ne!(taken, 0);
            chunk = &chunk[taken..];
            pieces.extend(std::iter::from_fn(|| deframer.poll().map(place)));
        }
    }
    pieces.extend(std::iter::from_fn(|| deframer.flush().map(place)));
    assert_eq!(pieces, whole);
    #[cfg(feature = "tokio")]
    {
        use tokio_util::codec::Decoder;
        let (mut codec, mut unread) = (dlms_hdlc::Codec::new(), bytes::BytesMut::new());
        let mut decoded = Vec::new();
        for chunk in line.chunks(chunk_size) {
            unread.extend_from_slice(chunk);
            decoded.extend(std::iter::from_fn(|| codec.decode(&mut unread).unwrap()));
        }
        decoded.extend(std::iter::from_fn(|| codec.decode_eof(&mut unread).unwrap()));
        let found = decoded.iter().map(|found| found.as_ref().map(|f| f.frame()).map_err(|e| *e));
        assert!(found.eq(scan(line).map(|found| found.map(|found| found.frame()))));
    }
}

/// One step of a script: a byte of flags, a control byte, a length and an information field.
/// Frames are built from it, since random bytes would hardly ever pass a frame check.
pub(crate) struct Step<'a> {
    flags: u8,
    control: u8,
    information: &'a [u8],
}

pub(crate) fn steps(mut script: &[u8]) -> impl Iterator<Item = Step<'_>> {
    std::iter::from_fn(move || {
        let (&[flags, control, len], rest) = script.split_first_chunk()?;
        let information;
        (information, script) = rest.split_at(rest.len().min(len.into()));
        Some(Step { flags, control, information })
    })
}

const HEAD_END: Address = Address::PUBLIC_CLIENT;
const METER: Address = Address::MANAGEMENT_DEVICE;
const OUTBOX: [u8; 300] = [0xC4; 300];

impl<'a> Step<'a> {
    pub(crate) fn frame(&self, destination: Address, source: Address) -> Frame<'a> {
        let (destination, source) = match self.flags >> 1 & 7 {
            6 => (Address::ALL_STATIONS, source),
            7 => (destination, Address::logical(2).unwrap()),
            _ => (destination, source),
        };
        Frame::new(destination, source, Control::from(self.control))
            .with_information(self.information)
            .with_segmented(self.flags & 1 == 1)
    }

    /// What the application does besides.
    fn action(&self) -> u8 {
        self.flags >> 4 & 7
    }

    fn pause(&self) -> Duration {
        Duration::from_millis(if self.flags & 0x80 == 0 {
            1
        } else {
            u64::from(self.control).pow(3)
        })
    }
}

/// A reassembler delivers no byte that it was not given, and keeps to its limit.
pub(crate) fn segments(script: &[u8]) {
    let (mut reassembler, mut given) = (Reassembler::new(Vec::new()).with_max_message_len(400), 0);
    for step in steps(script) {
        given += step.information.len();
        if let Some(message) = reassembler.receive(&step.frame(HEAD_END, METER)).message {
            assert!(message.apdu().len() <= given.min(400));
            assert!(
                step.information.ends_with(message.apdu().last_chunk::<1>().map_or(&[], |b| b))
                    || step.information.is_empty()
            );
            given = 0;
        }
    }
    reassembler.finish();
    assert_eq!(reassembler.finish(), None);
}

/// Checks that a station sends at most a window of well-formed frames, and returns how many.
fn drain<'a>(limits: Option<Limits>, poll: impl FnMut() -> Option<Transmit<'a>>) -> usize {
    let frames: Vec<_> = std::iter::from_fn(poll).take(9).map(|frame| frame.to_vec()).collect();
    assert!(frames.len() <= 8);
    for bytes in &frames {
        let frame = Frame::parse(bytes).unwrap();
        if frame.control().send_sequence().is_some() {
            assert!(frame.information().len() <= limits.unwrap().max_info_transmit().into());
        }
    }
    frames.len()
}

/// A meter speaks only when spoken to, and whatever it has been through, an SNRM opens it again.
pub(crate) fn server(script: &[u8]) {
    let mut link = server::Server::new(server::Config::new(METER).with_limits(Limits::MAX));
    let (mut now, mut inbox) = (Instant::ZERO, [0; 200]);
    for step in steps(script) {
        now += step.pause();
        link.handle_timeout(now);
        while link.poll_event().is_some() {}
        drain(link.limits(), || link.poll_transmit(&OUTBOX));
        link.set_busy(step.action() == 7);
        link.receive(now, &step.frame(METER, HEAD_END), &mut inbox);
        while let Some(event) = link.poll_event() {
            if let server::Event::Message { len } | server::Event::Unconfirmed { len, .. } = event {
                assert!(len <= inbox.len());
            }
            match (event, step.action()) {
                (server::Event::Message { .. } | server::Event::Sent, 0..4) => {
                    _ = link.send(usize::from(step.action()) * 100);
                }
                (_, 4) => link.acknowledge(),
                (_, 5) => link.close(),
                _ => {}
            }
        }
        drain(link.limits(), || link.poll_transmit(&OUTBOX));
        assert!(link.poll_transmit(&OUTBOX).is_none());
    }
    link.close();
    link.set_busy(false);
    while link.poll_event().is_some() {}
    link.receive(now, &Frame::new(METER, HEAD_END, Control::SNRM), &mut inbox);
    while link.poll_event().is_some() {}
    let answer = link.poll_transmit(&OUTBOX).unwrap().to_vec();
    assert_eq!(Frame::parse(&answer).unwrap().control(), Control::UA);
}

/// Whatever a meter has sent, a head-end comes to rest once the meter falls silent.
pub(crate) fn client(script: &[u8]) {
    let mut link =
        client::Client::new(client::Config::new(HEAD_END, METER).with_limits(Limits::MAX));
    let (mut now, mut inbox) = (Instant::ZERO, [0; 200]);
    let run = |link: &mut client::Client, now| {
        link.handle_timeout(now);
        drain(link.limits(), || link.poll_transmit(now, &OUTBOX));
        while let Some(event) = link.poll_event() {
            match event {
                client::Event::Message { len } => assert!(len <= 200),
                client::Event::Push { range, .. } => {
                    assert!(range.start <= range.end && range.end <= 200)
                }
                _ => {}
            }
        }
    };
    link.connect();
    for step in steps(script) {
        match step.action() {
            1..4 => _ = link.request(usize::from(step.action()) * 100),
            4 => _ = link.send(1),
            5 => _ = link.expect_message(),
            6 => link.connect(),
            7 => link.disconnect(),
            _ => {}
        }
        run(&mut link, now);
        now += step.pause();
        link.receive(now, &step.frame(HEAD_END, METER), &mut inbox);
        run(&mut link, now);
    }
    for _ in 0..100 {
        let Some(deadline) = link.deadline() else {
            return assert!(link.is_idle() || link.limits().is_none());
        };
        now = now.max(deadline);
        run(&mut link, now);
    }
    panic!("the client never gives up");
}

/// In mode E, a client ends exactly once, and a meter comes to rest.
pub(crate) fn mode_e(script: &[u8]) {
    let identification = Identification::new("ABC", BaudRate::B9600, "Model").unwrap();
    let (mut head_end, mut meter) = (mode_e::Client::new(), mode_e::Server::new(identification));
    let (mut now, mut endings, mut steps) = (Instant::ZERO, 0, steps(script));
    for _ in 0..script.len() + 100 {
        for _ in 0..8 {
            let action = head_end.poll(now);
            endings += usize::from(matches!(action, Some(Action::Ready(_) | Action::Failed(_))));
            let (has_output, action) = (meter.has_output(now), meter.poll(now));
            assert_eq!(
                has_output,
                matches!(action, Some(Action::Send(_) | Action::Configure { .. }))
            );
            if let Some(Action::Ready(speed)) = action {
                assert!(speed.bits_per_second() <= 9600);
            }
        }
        if let Some(step) = steps.next() {
            head_end.receive(now, step.information);
            meter.receive(now, step.information);
            now += step.pause();
        } else if let Some(next) = head_end.deadline().into_iter().chain(meter.deadline()).min() {
            now = now.max(next);
        } else {
            return assert_eq!(endings, 1);
        }
    }
    panic!("the opening never ends");
}
