//! Class 23, IEC HDLC setup: the parameters of an HDLC port.

settings! {
    /// A hosted HDLC setup. The device applies a change when the link has been closed.
    HdlcSetup: 23 "IEC HDLC setup", version 1;
    attributes {
        /// The speed of the port.
        2 comm_speed: BaudRate = BaudRate::B9600, mut;
        /// The most frames that are sent before an acknowledgement, 1 to 7.
        3 window_size_transmit: u8 = 1, mut where |n| (1..=7).contains(n);
        /// The most frames that are received before an acknowledgement, 1 to 7.
        4 window_size_receive: u8 = 1, mut where |n| (1..=7).contains(n);
        /// The longest information field that is sent, 32 to 2030 bytes.
        5 max_info_field_length_transmit: u16 = 128, mut where |n| (32..=2030).contains(n);
        /// The longest information field that is received, 32 to 2030 bytes.
        6 max_info_field_length_receive: u16 = 128, mut where |n| (32..=2030).contains(n);
        /// The silence that ends a frame, 20 to 6000 milliseconds.
        7 inter_octet_time_out: u16 = 25, mut where |n| (20..=6000).contains(n);
        /// The seconds of silence that close the link; 0 for never.
        8 inactivity_time_out: u16 = 120, mut;
        /// The physical address, 0x0010 to 0x3FFD.
        9 device_address: u16 = 0x10, mut where |n| (0x10..=0x3FFD).contains(n);
    }
    methods {}
}

enumeration! {
    /// The speed of a serial port.
    BaudRate {
        B300 = 0 "300 baud",
        B600 = 1 "600 baud",
        B1200 = 2 "1200 baud",
        B2400 = 3 "2400 baud",
        B4800 = 4 "4800 baud",
        B9600 = 5 "9600 baud",
        B19200 = 6 "19200 baud",
        B38400 = 7 "38400 baud",
        B57600 = 8 "57600 baud",
        B115200 = 9 "115200 baud",
    }
}

impl BaudRate {
    /// The code for a speed, if it has one.
    pub fn from_bits_per_second(speed: u32) -> Option<Self> {
        (0..=9).map(Self).find(|rate| rate.bits_per_second() == Some(speed))
    }

    /// The speed, if the code is a known one.
    pub const fn bits_per_second(self) -> Option<u32> {
        match self.0 {
            code @ 0..=7 => Some(300 << code),
            code @ 8..=9 => Some(57_600 << (code - 8)),
            _ => None,
        }
    }
}
