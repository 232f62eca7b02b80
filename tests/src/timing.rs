//! Timing two pieces of work against each other.

use std::time::{Duration, Instant};

/// How long the two are timed for.
const SPAN: Duration = Duration::from_secs(3);

/// The microseconds that a call of each takes.
///
/// Short turns, taken alternately, give both the same chance of a quiet processor. Noise only ever
/// adds time, so the best turn of each is its figure.
pub fn best_turns(mut first: impl FnMut(), mut second: impl FnMut()) -> (f64, f64) {
    let calls = (calls_per_turn(&mut first), calls_per_turn(&mut second));
    let (start, mut best) = (Instant::now(), (f64::MAX, f64::MAX));
    while start.elapsed() < SPAN {
        best.0 = best.0.min(micros(&mut first, calls.0) / f64::from(calls.0));
        best.1 = best.1.min(micros(&mut second, calls.1) / f64::from(calls.1));
    }
    best
}

fn micros(work: &mut impl FnMut(), calls: u32) -> f64 {
    let start = Instant::now();
    (0..calls).for_each(|_| work());
    start.elapsed().as_secs_f64() * 1e6
}

/// Enough calls for the clock's own cost not to count.
fn calls_per_turn(work: &mut impl FnMut()) -> u32 {
    let mut calls = 1;
    while (0..3).any(|_| micros(work, calls) < 50.0) {
        calls *= 2;
    }
    calls
}
