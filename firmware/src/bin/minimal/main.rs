//! A small meter on HDLC: LLS, HLS-GMAC, GET, SET and ACTION with blocks, and selective access.
//!
//! It implements `Device` and `Keyring` itself, which takes less flash than a `LogicalDevice` with
//! every attribute and method of the standard.

#![no_std]
#![no_main]

mod keys;
mod load_profile;
mod objects;

use board::{Board, Ticker, Uart};
use dlms_association::port::{Hdlc, Output, Port};
use dlms_association::server::{Capabilities, Config, Server};
use dlms_core::apdu::Conformance;
use dlms_cosem_objects::Device;
use dlms_hdlc::{Address, Frame};
use dlms_security::DefaultAes;

use crate::keys::Keys;
use crate::objects::Meter;

const CONFIG: Config = Config::new(256);
/// The room for a request whose answer takes blocks, or for a value that is written in blocks.
const WORK: usize = 128;

struct Services;

impl Capabilities for Services {
    type Aes = DefaultAes;
    const SERVICES: Conformance = Conformance::GET
        .union(Conformance::SET)
        .union(Conformance::ACTION)
        .union(Conformance::BLOCK_TRANSFER_WITH_GET)
        .union(Conformance::BLOCK_TRANSFER_WITH_SET)
        .union(Conformance::SELECTIVE_ACCESS);
    const PRE_ESTABLISHED: bool = false;
}

type Line<'a> = Port<Hdlc<[u8; 128 + Frame::OVERHEAD]>, &'a mut [u8], Services>;

#[cortex_m_rt::entry]
fn main() -> ! {
    let Some(Board { uart, ticker, durable }) = Board::take() else { board::restart() };
    let Some([sent, received]) = durable.as_chunks_mut().0.first_chunk_mut() else {
        board::restart()
    };
    let mut buffer = [0; CONFIG.buffer_len(WORK)];
    run(&mut Meter::new(Keys::new(sent, received)), &mut line(&mut buffer), uart, ticker)
}

/// Out of line, so that the parts leave the stack once they are put together.
#[inline(never)]
fn line(buffer: &mut [u8]) -> Line<'_> {
    let link = Hdlc::new(dlms_hdlc::server::Config::new(Address::MANAGEMENT_DEVICE), [0; _]);
    Port::new(link, Server::with_capabilities(CONFIG), buffer)
}

fn run(meter: &mut Meter, line: &mut Line<'_>, mut uart: Uart, mut ticker: Ticker) -> ! {
    loop {
        let (received, now) = (uart.read(), ticker.now());
        // A port that has been polled to its end takes at least one byte.
        _ = line.receive(now, received.as_slice());
        while let Some(output) = line.poll(now, meter) {
            if let Output::Transmit(packet) = output {
                for part in packet.parts() {
                    uart.write(part);
                }
            }
        }
        meter.advance(now);
    }
}
