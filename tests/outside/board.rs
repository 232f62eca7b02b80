//! A board for the README's meter, whose UART is one connection on loopback. It prints the port.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::exit;

use dlms_association::dlms_core::Instant;

struct Host(TcpStream);

impl meter::Board for Host {
    fn now(&mut self) -> Instant {
        Instant::ZERO
    }

    fn watt_hours(&mut self) -> u32 {
        7314
    }

    fn read(&mut self) -> Option<u8> {
        let mut byte = [0];
        self.0.read_exact(&mut byte).unwrap_or_else(|_| exit(0));
        Some(byte[0])
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0.write_all(bytes).unwrap();
    }
}

fn main() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    println!("{}", listener.local_addr().unwrap().port());
    meter::serve(&mut Host(listener.accept().unwrap().0)).unwrap();
}
