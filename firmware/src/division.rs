//! 64-bit division, a bit at a time. The compiler's own is faster and 400 bytes longer.

use core::mem::MaybeUninit;

/// The quotient and the remainder. The compiler has checked that the divisor is not zero.
#[inline(never)]
fn divide(mut bits: u64, divisor: u64) -> (u64, u64) {
    // The dividend leaves `bits` at the top as the quotient enters at the bottom. After n steps the
    // remainder has at most n bits, so its shift loses none.
    let mut remainder = 0;
    for _ in 0..u64::BITS {
        remainder = remainder << 1 | bits >> 63;
        bits <<= 1;
        if remainder >= divisor {
            remainder -= divisor;
            bits |= 1;
        }
    }
    (bits, remainder)
}

#[unsafe(no_mangle)]
extern "C" fn __udivmoddi4(
    dividend: u64,
    divisor: u64,
    remainder: Option<&mut MaybeUninit<u64>>,
) -> u64 {
    let (quotient, rest) = divide(dividend, divisor);
    if let Some(remainder) = remainder {
        remainder.write(rest);
    }
    quotient
}

#[unsafe(no_mangle)]
extern "C" fn __divmoddi4(dividend: i64, divisor: i64, remainder: &mut MaybeUninit<i64>) -> i64 {
    let size = divide(dividend.unsigned_abs(), divisor.unsigned_abs()).0 as i64;
    let quotient = if (dividend < 0) == (divisor < 0) { size } else { size.wrapping_neg() };
    remainder.write(dividend.wrapping_sub(quotient.wrapping_mul(divisor)));
    quotient
}
