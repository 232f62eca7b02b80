//! The whole secured BTE meter for direct connection, with its RS-485 port on the UART.
//!
//! The board has no metrology, sensors, buttons, display or breaker. `black_box` stands where
//! their drivers would, so that all the code behind them is linked and counted.

#![no_std]
#![no_main]

mod flash;

use core::hint::black_box;

use board::{Board, Ticker, Uart};
use dlms_core::Instant;
use edp_meter::{
    Button, Credentials, Error, Identity, Meter, Output, PhaseSample, Sample, Screen, Sensor,
};
use edp_profile::{Firmware, Model, Port, Profile};

use crate::flash::Flash;

const PROFILE: Profile = match Profile::new(Model::BteLd, Firmware::Secured) {
    Ok(profile) => profile,
    Err(_) => panic!("BTE meters have secured firmware"),
};
const IDENTITY: Identity = Identity::new(PROFILE, *b"2600000001");
/// 12 kW in all, which is 3 kWh in each quarter of an hour.
const LOAD: Sample = Sample::three_phase([PhaseSample::load(4000, 0); 3]);
/// The real-time clock at the start: 2026-03-01T00:00Z.
const RTC: u32 = 1_772_323_200;
/// The time that passes at once after the start, so that there is a long profile to read.
const HISTORY_MILLIS: u64 = 40 * 86_400_000;

#[cortex_m_rt::entry]
fn main() -> ! {
    let Some(Board { uart, ticker, durable }) = Board::take() else { board::restart() };
    let mut meter = Meter::new(IDENTITY, Flash(durable));
    _ = run(&mut meter, uart, ticker);
    board::restart()
}

fn run(meter: &mut Meter<Flash>, mut uart: Uart, mut ticker: Ticker) -> Result<(), Error> {
    meter.set_random(board::random);
    // The check of signatures is the manufacturer's, and is not counted.
    meter.set_verifier(black_box(|_| None));
    meter.start(Instant::ZERO, RTC)?;
    if !meter.is_provisioned() {
        meter.provision(&Credentials::sample())?;
    }
    meter.measure(Instant::ZERO, &LOAD)?;
    let mut next_frame = 0;
    while !black_box(false) {
        let (received, millis) = (uart.read(), ticker.now().as_millis());
        let now = Instant::from_millis(HISTORY_MILLIS + millis);
        // A meter that has been polled to its end takes at least one byte.
        meter.receive(now, black_box(Port::Rs485), received.as_slice())?;
        if millis >= next_frame {
            next_frame = millis + Screen::FRAME.as_millis() as u64;
            drive(meter, now)?;
        }
        while let Some(output) = meter.poll(now)? {
            match output {
                Output::Send { port: Port::Rs485, bytes } => uart.write(bytes),
                ref other => _ = black_box(other),
            }
        }
    }
    meter.power_down(Instant::from_millis(HISTORY_MILLIS + ticker.now().as_millis()))
}

/// What the board's other drivers would do.
#[inline(never)]
fn drive(meter: &mut Meter<Flash>, now: Instant) -> Result<(), Error> {
    meter.measure(now, black_box(&LOAD))?;
    if let Some(sensor) = black_box(None::<Sensor>) {
        meter.sense(now, sensor)?;
    }
    if let Some((button, is_down)) = black_box(None::<(Button, bool)>) {
        meter.button(now, button, is_down)?;
    }
    if let Some(packet) = black_box(None) {
        meter.receive_broadcast(now, packet)?;
    }
    if let Some(port) = black_box(None) {
        meter.hang_up(now, port)?;
    }
    meter.report_modem(now, |status| _ = black_box(status))?;
    if let Some(mut image) = meter.image() {
        let is_installed = black_box(image.read(black_box(0), &mut [0; 64]).is_ok());
        meter.finish_update(now, is_installed)?;
    }
    black_box(&meter.screen(now)).as_ref().map_err(|&error| error)?;
    black_box((&meter.leds(), meter.deadline()));
    Ok(())
}
