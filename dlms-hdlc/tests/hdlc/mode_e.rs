//! The optical opening. The times are those of IEC 62056-21.

use dlms_core::Instant;
use dlms_hdlc::mode_e::{Action, BaudRate, Client, Error, Identification, Server};
use proptest::prelude::*;

const IDENTIFICATION: &[u8] = b"/ABC5\\2Model\r\n";
const SELECTION: &[u8] = b"\x06252\r\n";

fn describe(now: Instant, action: Action<'_>) -> String {
    let what = match action {
        Action::Configure { baud_rate, format } => format!("{baud_rate} {format}"),
        Action::Send(bytes) => bytes.escape_ascii().to_string(),
        Action::Ready(baud_rate) => format!("ready {baud_rate}"),
        Action::Failed(error) => format!("{error:?}"),
    };
    format!("{}: {what}", now.as_millis())
}

/// Runs either side against bytes that arrive at given times, and lists what it does and when.
macro_rules! run {
    ($side:expr, $input:expr) => {{
        let input: &[(u64, &[u8])] = $input;
        let mut input = input.iter().peekable();
        let (mut now, mut log) = (Instant::ZERO, Vec::new());
        loop {
            while let Some(action) = $side.poll(now) {
                log.push(describe(now, action));
            }
            let arrival = input.peek().map(|(at, _)| Instant::from_millis(*at));
            let Some(next) = [arrival, $side.deadline()].into_iter().flatten().min() else { break };
            now = next;
            if let Some((_, bytes)) = input.next_if(|_| arrival == Some(now)) {
                $side.receive(now, bytes);
            }
        }
        log
    }};
}

fn client(input: &[(u64, &[u8])]) -> Vec<String> {
    let mut client = Client::new();
    run!(client, input)
}

fn meter() -> Server {
    let identification = Identification::new("ABC", BaudRate::B9600, "Model").unwrap();
    Server::new(identification).with_device_address("0042").unwrap()
}

fn server(input: &[(u64, &[u8])]) -> Vec<String> {
    let mut server = meter();
    run!(server, input)
}

#[test]
fn the_client_switches_after_its_selection_has_left() {
    let expected = [
        "0: 300 Bd 7E1",
        "0: /?!\\r\\n",
        "1200: \\x06252\\r\\n",
        "1460: 9600 Bd 8N1",
        "1810: ready 9600 Bd",
    ];
    // Read as 8N1, the confirmation has its parity bits.
    let confirmation = b"\x06\xB2\x35\xB2\x8D\x0A";
    assert_eq!(client(&[(1000, IDENTIFICATION), (1610, confirmation)]), expected);
    let with_echo_and_noise: [(_, &[u8]); 5] = [
        (170, b"/?!\r\n"),
        (500, b"\0\xFF"),
        (1000, IDENTIFICATION),
        (1470, SELECTION),
        (1610, SELECTION),
    ];
    assert_eq!(client(&with_echo_and_noise), expected);
}

#[test]
fn a_meter_need_not_confirm() {
    assert_eq!(client(&[(1000, IDENTIFICATION)])[4], "2967: ready 9600 Bd");
}

#[test]
fn the_client_can_name_a_meter_and_cap_the_speed() {
    let mut client =
        Client::new().with_device_address("42").unwrap().with_max_baud_rate(BaudRate::B2400);
    let log = run!(client, &[(1000, IDENTIFICATION)]);
    assert_eq!(log[1..4], ["0: /?42!\\r\\n", "1200: \\x06232\\r\\n", "1460: 2400 Bd 8N1"]);
    assert_eq!(Client::new().with_device_address("4!").err(), Some(Error::DeviceAddress));
    assert_eq!(Client::new().with_device_address("1".repeat(33)).err(), Some(Error::DeviceAddress));
}

#[test]
fn the_client_says_why_it_failed() {
    for (input, outcome) in [
        (&b""[..], "2367: NoAnswer"),
        (b"/?!\r\n", "2367: NoAnswer"),
        (b"/ABC5Model\r\n", "500: NoModeE"),
        (b"/ABCE\\2Model\r\n", "500: NoModeE"),
        (b"/AB\r\n", "500: Identification"),
        (b"/ABC5\\2Mo", "2367: Identification"),
        (b"\x00\x80\x00", "2367: Identification"),
        (&[b'/'; 300], "500: Identification"),
    ] {
        assert_eq!(client(&[(500, input)])[2..], [outcome]);
    }
}

#[test]
fn the_server_confirms_at_the_new_speed_and_then_goes_binary() {
    let expected = [
        "0: 300 Bd 7E1",
        "300: /ABC5\\\\2Model\\r\\n",
        "1400: 9600 Bd 7E1",
        "1400: \\x06252\\r\\n",
        "1417: 9600 Bd 8N1",
        "1417: ready 9600 Bd",
    ];
    for request in [&b"/?!\r\n"[..], b"\0\0/?42!\r\n", b"/?00042!\r\n"] {
        let input = [(100, request), (770, IDENTIFICATION), (1200, SELECTION), (1407, SELECTION)];
        assert_eq!(server(&input), expected);
    }
}

#[test]
fn the_server_ignores_what_is_not_a_whole_request_for_it() {
    for input in [&b"/?43!\r\n"[..], b"/?420!\r\n", b"/?0!\r\n", b"/?\r\n", SELECTION] {
        assert_eq!(server(&[(100, input)]), ["0: 300 Bd 7E1"]);
    }
    assert_eq!(server(&[(100, b"/?"), (1601, b"!\r\n")]), ["0: 300 Bd 7E1"]);
}

#[test]
fn the_server_listens_again_after_a_failure_or_a_session() {
    for (selection, outcome) in [
        (&b""[..], "2967: NoSelection"),
        (b"\x06050\r\n", "1200: UnsupportedSelection"),
        (b"\x06262\r\n", "1200: UnsupportedSelection"),
    ] {
        let log = server(&[(100, b"/?!\r\n"), (1200, selection), (5000, b"/?!\r\n")]);
        assert_eq!(log[2..4], [outcome, "5200: /ABC5\\\\2Model\\r\\n"]);
    }
    let mut server = meter();
    let input: &[(u64, &[u8])] = &[(100, b"/?!\r\n"), (1200, b"\x06232\r\n")];
    let first = run!(server, input);
    assert!(server.is_open() && first[5].ends_with("ready 2400 Bd"));
    server.restart();
    assert_eq!(run!(server, input), first);
}

#[test]
fn an_identification_is_read_field_by_field() {
    let read = Identification::parse(b"/ABc6\\@\\2V9.30 x\r\n").unwrap();
    assert_eq!((read.manufacturer(), read.model()), ("ABc", "V9.30 x"));
    assert_eq!(
        (read.baud_rate(), read.offers_mode_e()),
        (BaudRate::from_bits_per_second(19200), true)
    );
    assert_eq!(read.to_string(), "/ABc6\\@\\2V9.30 x");
    assert_eq!(Identification::parse(b"/ABC5\x1B[2J\r\n"), Err(Error::Identification));
    for (manufacturer, model) in
        [("AB", ""), ("AB1", ""), ("ABC", "a/b"), ("ABC", "fifteen letters")]
    {
        assert_eq!(
            Identification::new(manufacturer, BaudRate::B300, model),
            Err(Error::Identification)
        );
    }
}

proptest! {
    #![proptest_config(crate::support::seeded(256))]

    #[test]
    fn identifications_round_trip(manufacturer in "[A-Z]{3}", model in "[0-9A-Za-z .-]{0,14}", code in 0..7u32) {
        let baud_rate = BaudRate::from_bits_per_second(300 << code).unwrap();
        let written = Identification::new(&manufacturer, baud_rate, &model).unwrap();
        prop_assert_eq!(Identification::parse(written.as_bytes()), Ok(written));
        prop_assert_eq!((written.model(), written.baud_rate()), (&model[..], Some(baud_rate)));
    }

    #[test]
    fn whatever_arrives_the_client_comes_to_an_end(text in "(/|\\\\|2|\r\n|\x06|ABC5|\\?!|.){0,90}") {
        let mut client = Client::new();
        let log = run!(client, &[(500, text.as_bytes())]);
        let last = log.last().unwrap();
        prop_assert!(["ready", "No", "Identification"].iter().any(|end| last.contains(end)), "{last}");
    }
}
