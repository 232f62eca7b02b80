//! The client against the server over links that lose, repeat, damage and split, in simulated time.
//!
//! Each request ends in the right value or in an error, within its timeout, and no method is called
//! twice.

mod faults;
mod meter;
mod requests;

use std::time::Duration;

use dlms_association::client::Config;
use dlms_association::port::{Llc432, Output, Port};
use dlms_association::server;
use dlms_core::apdu::{Conformance, tag};
use dlms_hdlc::Limits;
use dlms_tokio::server::{Connection, Server};
use dlms_tokio::{Link, PrimeNetwork, Settings};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, ReadHalf, WriteHalf};
use tokio::time::sleep;

use crate::faults::{Fault, Faults, Random};
use crate::requests::Tally;

const PDU_SIZE: u16 = 128;

/// The seeds of a test: `LOSSY_SEEDS` of them, for a longer search.
fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("LOSSY_SEEDS").map_or(default, |count| count.parse().unwrap())
}

/// Plain for even seeds, and ciphered for odd ones.
fn settings(seed: u64) -> Settings {
    let settings = match seed % 4 {
        1 => meter::secure_client(),
        3 => meter::secure_client().with_dedicated_key(),
        _ => Settings::public(),
    };
    settings.with_timeout(Duration::from_secs(8)).with_request_timeout(requests::PATIENCE)
}

/// Leaves general blocks as the only way to send a long request.
fn with_general_blocks(settings: Settings, window: u8) -> Settings {
    let own = Conformance::BLOCK_TRANSFER_WITH_SET | Conformance::BLOCK_TRANSFER_WITH_ACTION;
    settings.with_general_block_transfer(window).with_conformance(Config::CONFORMANCE - own)
}

/// Carries HDLC frames one way.
async fn line(
    mut from: ReadHalf<DuplexStream>,
    mut to: WriteHalf<DuplexStream>,
    mut faults: Faults,
) -> std::io::Result<()> {
    use Fault::{Corrupt, Cut, Drop, Repeat, Split};
    loop {
        let mut frame = vec![0; 3];
        from.read_exact(&mut frame).await?;
        frame.resize(usize::from(u16::from_be_bytes([frame[1] & 7, frame[2]])) + 2, 0);
        from.read_exact(&mut frame[3..]).await?;
        for piece in faults.apply(frame, &[Drop, Repeat, Corrupt, Cut, Split]) {
            sleep(Duration::from_millis(piece.len() as u64)).await;
            to.write_all(&piece).await?;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn over_hdlc() {
    let (mut tally, faults) = (Tally::default(), Faults::new());
    for seed in seeds(28) {
        let random = &mut Random(seed);
        let (window, other) = (seed as u8 / 4 % 7 + 1, random.below(7) as u8 + 1);
        let sizes = [(); 2].map(|()| 32 + random.below(64) as u16);
        let limits = Limits::DEFAULT.with_max_info(sizes[0], sizes[1]).with_window(other, window);
        let mut settings = settings(seed).with_hdlc_limits(limits);
        if random.below(3) == 0 {
            settings = with_general_blocks(settings, other);
        }
        faults.restart(seed, [3, 8, 15][random.below(3)]);

        let terms = dlms_tokio::server::Settings::new().with_max_pdu_size(PDU_SIZE);
        let server = Server::new(meter::meter(), terms);
        let [(client_end, near), (server_end, far)] = [(); 2].map(|()| tokio::io::duplex(1 << 16));
        let [near, far] = [near, far].map(tokio::io::split);
        let tasks = [(near.0, far.1), (far.0, near.1)]
            .map(|(from, to)| tokio::spawn(line(from, to, faults.clone())));
        let served = tokio::spawn(server.clone().serve_connection(Connection::hdlc(server_end)));
        requests::run(seed, &Link::hdlc(client_end), &settings, &server, &mut tally).await;
        assert!(!served.is_finished(), "seed {seed}: the server has stopped");
        served.abort();
        tasks.iter().for_each(|task| task.abort());
    }
    faults.assert_each_occurred(5);
    tally.assert_most_succeeded(90);
}

/// What a network may do to a packet without making a wrong outcome inevitable. Only ciphering can
/// tell a damaged or late packet from a good one, or a repeated write or call from a new one.
fn packet_faults(packet: &[u8], ciphered: bool) -> &'static [Fault] {
    use Fault::{Corrupt, Cut, Delay, Drop, Repeat};
    match packet[3] {
        _ if ciphered => &[Drop, Drop, Drop, Repeat, Repeat, Delay, Corrupt, Cut],
        tag::SET_REQUEST | tag::ACTION_REQUEST => &[Drop],
        _ => &[Drop, Repeat],
    }
}

#[tokio::test(start_paused = true)]
async fn over_datagrams() {
    let (mut tally, faults) = (Tally::default(), Faults::new());
    for seed in seeds(28) {
        let random = &mut Random(seed);
        let settings = match seed as u8 / 4 % 7 {
            0 => settings(seed),
            window => with_general_blocks(settings(seed), window),
        };
        faults.restart(seed, [3, 8][random.below(2)]);

        let server = Server::new(meter::meter(), dlms_tokio::server::Settings::new());
        let window = random.below(7) as u8 + 1;
        let config = server::Config::new(PDU_SIZE).with_general_block_transfer(window);
        let buffer = vec![0; config.buffer_len(1024)];
        let mut port = Port::new(Llc432::new(1), server::Server::new(config), buffer);
        let (network, mut sent) = PrimeNetwork::new();
        let (link, host, mut up, mut down) =
            (network.node(7), server.clone(), faults.clone(), faults.clone());
        let served = tokio::spawn(async move {
            let carry = |faults: &mut Faults, packet: Vec<u8>| {
                let possible = packet_faults(&packet, seed % 2 == 1);
                faults.apply(packet, possible)
            };
            while let Some(packet) = sent.recv().await {
                for packet in carry(&mut up, packet.bytes) {
                    sleep(Duration::from_millis(20)).await;
                    host.with_host(|meter, now| {
                        assert_eq!(port.receive(now, &packet), packet.len());
                        while let Some(output) = port.poll(now, meter) {
                            if let Output::Transmit(packet) = output {
                                for packet in carry(&mut down, packet.to_vec()) {
                                    network.deliver(7, &packet);
                                }
                            }
                        }
                    });
                }
            }
        });
        requests::run(seed, &link, &settings, &server, &mut tally).await;
        assert!(!served.is_finished(), "seed {seed}: the server has stopped");
        served.abort();
    }
    faults.assert_each_occurred(5);
    tally.assert_most_succeeded(65);
}
