//! Codes, values and units as characters (VISOR_01 to VISOR_07, VISOR_09, R058, R059), without
//! `core::fmt`.

use dlms_core::time::{Date, DateTime, Time};
use dlms_core::{Data, Unit};
use dlms_cosem_objects::iec_hdlc_setup::BaudRate;
use edp_profile::{Column, Object, Profile};
use heapless::string::{String, StringView};

use crate::device::to_number;
use crate::metering::product;

/// Stands for a value that is not set, or cannot be read.
pub(super) const UNKNOWN: &str = "--------";

const HEXADECIMAL: &[u8; 16] = b"0123456789ABCDEF";

/// What the display shows, but for its indicators. All of it is printable ASCII.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Page {
    pub(super) code: String<20>,
    /// It has room for 64 bytes in hexadecimal.
    pub(super) text: String<128>,
    pub(super) unit: &'static str,
}

/// At least `width` digits, and never fewer than the number has. The last `decimals` of them come
/// after a point.
fn write_digits(to: &mut StringView, number: u64, width: i32, decimals: i32) {
    if number > 9 || width > 1 {
        write_digits(to, number / 10, width - 1, decimals - 1);
    }
    if decimals == 1 {
        push(to, b'.');
    }
    push(to, b'0' + (number % 10) as u8);
}

#[inline(never)]
fn push(to: &mut StringView, ascii: u8) {
    _ = to.push(char::from(ascii & 0x7F));
}

impl Page {
    #[inline(never)]
    pub(super) fn put(&mut self, text: &str) {
        _ = self.text.push_str(text);
    }

    pub(super) fn number(&mut self, number: u32, width: i32) {
        write_digits(&mut self.text, number.into(), width, 0);
    }

    pub(super) fn no_code(&mut self) {
        _ = self.code.push_str("-.-.-");
    }

    #[inline(never)]
    pub(super) fn code(&mut self, groups: &[u8]) {
        self.code.clear();
        for &group in groups {
            if !self.code.is_empty() {
                push(&mut self.code, b'.');
            }
            write_digits(&mut self.code, group.into(), 1, 0);
        }
    }

    /// Adds the number of a closure to the code.
    pub(super) fn age(&mut self, age: u8) {
        push(&mut self.code, b'.');
        write_digits(&mut self.code, age.into(), 2, 0);
    }

    /// C.D.E, or B.C.D.E where only B tells objects apart.
    pub(super) fn identify(&mut self, profile: &Profile, column: Column) {
        use Object::*;
        let object = if matches!(column.object, HanSpeed) { SerialSetup } else { column.object };
        let [_, b, c, d, e, _] = profile.obis(object).to_bytes();
        match object {
            FirmwareVersion(_) | FirmwareSignature(_) | OpticalSetup | SerialSetup => {
                self.code(&[b, c, d, e]);
            }
            Demand(_) if column.attribute == 3 => self.code(&[c, 5, e]),
            _ => self.code(&[c, d, e]),
        }
    }

    #[inline(never)]
    fn pairs(&mut self, fields: &[Option<u8>], separator: &str) {
        for (n, field) in fields.iter().enumerate() {
            self.put(if n == 0 { "" } else { separator });
            match field {
                Some(field) => self.number((*field).into(), 2),
                None => self.put("--"),
            }
        }
    }

    /// DD-MM-AA, as H4 has it.
    pub(super) fn date(&mut self, date: Date) {
        self.pairs(&[date.day(), date.month(), date.year().map(|year| (year % 100) as u8)], "-");
    }

    fn bytes(&mut self, bytes: &[u8], may_be_text: bool) {
        // A name may be filled up with zeros or spaces.
        let len = bytes.iter().rposition(|byte| !matches!(byte, 0 | b' ')).map_or(0, |n| n + 1);
        if may_be_text && bytes[..len].iter().all(|byte| matches!(byte, b' '..=b'~')) {
            bytes[..len].iter().for_each(|&byte| push(&mut self.text, byte));
        } else {
            for &byte in bytes {
                push(&mut self.text, HEXADECIMAL[usize::from(byte >> 4)]);
                push(&mut self.text, HEXADECIMAL[usize::from(byte & 15)]);
            }
        }
    }

    /// A measurement, rounded down (VISOR_07).
    fn quantity(&mut self, profile: &Profile, object: Object, raw: u64) {
        let Some(scale) = profile.scaler_unit(object) else {
            return write_digits(&mut self.text, raw, 1, 0);
        };
        let more = i32::from(profile.model().counts_in_kilo());
        // The unit, its power of ten, and the digits before and after the point.
        let (unit, power, whole, decimals) = match scale.unit {
            Unit::WATT_HOUR => ("kWh", 3, 6 + more, 0),
            Unit::VAR_HOUR => ("kvarh", 3, 6 + more, 0),
            Unit::WATT => ("kW", 3, 2 + more, 2),
            Unit::VOLT_AMPERE => ("kVA", 3, 2 + more, 2),
            Unit::VOLT => ("V", 0, 3, 1),
            Unit::AMPERE => ("A", 0, 3, 1),
            Unit::SECOND => ("s", 0, 1, 0),
            _ => ("", 0, 1, 2),
        };
        let (mut steps, shift) = (raw, i32::from(scale.scaler) - power + decimals);
        for _ in 0..shift.unsigned_abs() {
            steps = if shift < 0 { steps / 10 } else { product(steps, 10) };
        }
        self.unit = unit;
        write_digits(&mut self.text, steps, whole + decimals, decimals);
    }

    fn try_value(&mut self, profile: &Profile, column: Column, data: Data<'_>) -> Option<()> {
        use Object::*;
        match (column.object, column.attribute) {
            (LocalTime, _) => {
                let time = data.decode::<Time>().ok()?;
                self.pairs(&[time.hour(), time.minute(), time.second()], ":");
            }
            (LocalDate, _) => self.date(data.decode().ok()?),
            // It dates a closure.
            (Clock, _) => self.date(data.decode::<DateTime>().ok()?.date()),
            (CalendarActivationTime, _) | (_, 5) => {
                let moment =
                    data.decode::<DateTime>().ok().filter(|it| it.date().day().is_some())?;
                self.date(moment.date());
                self.put(" ");
                self.pairs(&[moment.time().hour(), moment.time().minute()], ":");
            }
            (OpticalSetup | SerialSetup | HanSpeed, 2) => {
                self.number(data.decode::<BaudRate>().ok()?.bits_per_second()?, 1);
            }
            (EquipmentType | FirmwareSignature(_) | PrimeMacAddress, _) => {
                self.bytes(data.decode().ok()?, false);
            }
            (object, _) => match to_number(data) {
                Some(raw) => self.quantity(profile, object, raw.try_into().ok()?),
                None => self.bytes(data.decode().ok()?, true),
            },
        }
        Some(())
    }

    /// Adds the value of an attribute.
    pub(super) fn value(&mut self, profile: &Profile, column: Column, data: Option<Data<'_>>) {
        let before = self.text.len();
        if data.and_then(|data| self.try_value(profile, column, data)).is_none()
            || self.text.len() == before
        {
            self.put(UNKNOWN);
        }
    }
}
