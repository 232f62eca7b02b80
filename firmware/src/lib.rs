//! The board: Arm's MPS2 with the AN386 image, a Cortex-M4. Porting means replacing this file.
//!
//! It has no random source and no flash that a program can write, so two parts of its external
//! memory stand in for them.

#![no_std]

mod division;
mod memory;

use core::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering};

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{NVIC, SCB};
use cortex_m_rt::exception;
use dlms_core::Instant;

const CORE_HZ: u32 = 25_000_000;

/// UART 0, a CMSDK APB UART.
mod uart {
    pub const DATA: *mut u32 = 0x4000_4000 as _;
    pub const STATE: *mut u32 = 0x4000_4004 as _;
    pub const CONTROL: *mut u32 = 0x4000_4008 as _;
    pub const CLEAR_INTERRUPT: *mut u32 = 0x4000_400C as _;
    pub const DIVIDER: *mut u32 = 0x4000_4010 as _;

    pub const TRANSMIT: u32 = 1;
    pub const RECEIVE: u32 = 2;
    pub const RECEIVE_INTERRUPT: u32 = 8;
}

/// Random bytes that the emulator loads anew at each start.
const ENTROPY: *const [u8; 0x1_0000] = 0x2100_0000 as _;
/// What stands in for memory that outlives a power cut.
const DURABLE: *mut [u8; DURABLE_LEN] = 0x2110_0000 as _;
/// The size of [`Board::durable`].
pub const DURABLE_LEN: usize = 4 << 20;

static TICKS: AtomicU32 = AtomicU32::new(0);

/// The peripherals.
pub struct Board {
    /// The serial line.
    pub uart: Uart,
    /// The monotonic clock.
    pub ticker: Ticker,
    /// The memory that outlives a power cut.
    pub durable: &'static mut [u8],
}

impl Board {
    /// Starts the peripherals. Only the first call gets them.
    pub fn take() -> Option<Self> {
        static TAKEN: AtomicBool = AtomicBool::new(false);
        if TAKEN.swap(true, Ordering::Relaxed) {
            return None;
        }
        // SAFETY: this runs once, nothing else uses these peripherals, and the durable area lies
        // in the board's external memory, apart from the random bytes and from all that is linked.
        unsafe {
            let mut timer = cortex_m::Peripherals::steal().SYST;
            timer.set_clock_source(SystClkSource::Core);
            timer.set_reload(CORE_HZ / 1000 - 1);
            timer.clear_current();
            timer.enable_interrupt();
            timer.enable_counter();
            uart::DIVIDER.write_volatile(CORE_HZ / 9600);
            uart::CONTROL.write_volatile(uart::TRANSMIT | uart::RECEIVE | uart::RECEIVE_INTERRUPT);
            (*NVIC::PTR).iser[0].write(1);
            Some(Self { uart: Uart(()), ticker: Ticker(0), durable: &mut *DURABLE })
        }
    }
}

/// The serial line.
pub struct Uart(());

impl Uart {
    fn is_full(&self, direction: u32) -> bool {
        // SAFETY: reading this register changes nothing.
        unsafe { uart::STATE.read_volatile() & direction != 0 }
    }

    /// The next byte. If there is none, it first sleeps until there is or a millisecond ends.
    pub fn read(&mut self) -> Option<u8> {
        cortex_m::interrupt::free(|_| {
            if !self.is_full(uart::RECEIVE) {
                cortex_m::asm::wfi();
            }
        });
        // SAFETY: the UART is ours.
        self.is_full(uart::RECEIVE).then(|| unsafe { uart::DATA.read_volatile() } as u8)
    }

    /// Sends bytes.
    pub fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            while self.is_full(uart::TRANSMIT) {}
            // SAFETY: the UART is ours.
            unsafe { uart::DATA.write_volatile(byte.into()) };
        }
    }
}

/// The monotonic clock.
pub struct Ticker(u64);

impl Ticker {
    /// The time since the start. Ask at least once in 49 days.
    pub fn now(&mut self) -> Instant {
        self.0 += u64::from(TICKS.swap(0, Ordering::Relaxed));
        Instant::from_millis(self.0)
    }
}

/// Fills `bytes` with random ones that were never handed out, and returns whether there were enough.
pub fn random(bytes: &mut [u8]) -> bool {
    static USED: AtomicUsize = AtomicUsize::new(0);
    // SAFETY: the area lies in the board's external memory, and nothing writes to it.
    let pool = unsafe { &*ENTROPY };
    let unused = pool.get(USED.fetch_add(bytes.len(), Ordering::Relaxed)..).unwrap_or_default();
    unused.get(..bytes.len()).map(|fresh| bytes.copy_from_slice(fresh)).is_some()
}

#[exception]
fn SysTick() {
    TICKS.fetch_add(1, Ordering::Relaxed);
}

/// The vectors of the interrupts, as far as they are used. The first is the UART's.
#[unsafe(link_section = ".vector_table.interrupts")]
#[unsafe(no_mangle)]
static __INTERRUPTS: [extern "C" fn(); 1] = [byte_received];

/// It serves only to end the sleep.
extern "C" fn byte_received() {
    // SAFETY: nothing else writes this register.
    unsafe { uart::CLEAR_INTERRUPT.write_volatile(uart::RECEIVE) };
}

/// A meter that cannot go on starts again.
pub fn restart() -> ! {
    SCB::sys_reset()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    restart()
}
