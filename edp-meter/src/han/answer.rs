//! Answering Modbus requests from the values that DLMS gives (DEF-C44-509/N 5; R124 to R133).

use dlms_core::Writer;
use edp_profile::han::{
    Columns, Exception, Frame, Map, Pdu, Reconnection, Register, Request, StatusControl,
};
use edp_profile::{Object, PeriodKind, Port, events};

use crate::app::App;
use crate::error::Down;
use crate::storage::Flash;
use crate::subsystem::Notice;

type Served<T = ()> = Result<T, Exception>;

/// The longest A-XDR value that a register holds: the period of demand management.
const MAX_VALUE: usize = 48;

impl<F: Flash> App<F> {
    /// Serves a frame that came on RS-485, and builds the answer, if one is due, at the start of
    /// `buffer`. Returns its length, or 0. What the request changed is in flash by then.
    #[inline(never)]
    pub(super) fn serve_han(
        &mut self,
        frame: Frame<'_>,
        buffer: &mut [u8; Frame::MAX_LEN],
    ) -> Result<usize, Down> {
        let map = Map::new(*self.profile(), self.identity.han_version());
        let (Ok(map), Pdu::Request(request)) = (map, frame.pdu()) else { return Ok(0) };
        let (address, is_broadcast) = (self.han.address, frame.address() == Frame::BROADCAST);
        // COM_10
        let is_taken = self.sessions.port() == Some(Port::Rs485);
        if is_taken || frame.address() != address && !is_broadcast {
            return Ok(0);
        }
        self.note_han_request();
        // Modbus broadcasts only writes, so none can close the breakers of a whole bus.
        let is_served = !is_broadcast || matches!(request, Request::Write { .. });
        let len = Frame::respond(address, request, buffer, |out| {
            if is_served { self.serve_request(&map, request, out) } else { Ok(()) }
        })
        .len();
        self.settle()?;
        Ok(if is_broadcast { 0 } else { len })
    }

    #[inline(never)]
    fn serve_request(&mut self, map: &Map, request: Request<'_>, out: &mut Writer<'_>) -> Served {
        map.admit(request, &self.han.access)?;
        match request {
            Request::Read(read) => {
                read.registers().try_for_each(|register| self.write_register(map, register, out))
            }
            Request::Write { .. } => self.change_han_address(request.new_address()?),
            _ => {
                let in_use = self.load_profile_entries();
                let (columns, mut entries) = self.han_columns(map)?.select(request, in_use)?;
                entries.try_for_each(|entry| {
                    let written =
                        self.with_load_profile_row(entry, &mut |row| columns.write_entry(row, out));
                    written.map_err(|_| Exception::DEVICE_FAILURE)
                })
            }
        }
    }

    #[inline(never)]
    fn write_register(&mut self, map: &Map, register: Register, out: &mut Writer<'_>) -> Served {
        match register.source() {
            _ if register == Register::MEASUREMENTS => {
                self.han_columns(map)?.write(map.version(), out);
            }
            Some(source) => {
                let mut buffer = [0; MAX_VALUE];
                let value = self.read(source.object, source.attribute, &mut buffer);
                let written = value.and_then(|value| register.encoding().write(value, out).ok());
                written.ok_or(Exception::DEVICE_FAILURE)?;
            }
            None if register == Register::RECONNECTION => {
                out.put_u8(self.reconnect_through_han().code());
            }
            None => {
                let period = self.demand_management.kind().map_or(0, PeriodKind::code);
                let (resets, entries) = (self.load_profile.resets, self.load_profile.entries);
                out.put(&StatusControl::new(map, period, resets, entries).to_bytes());
            }
        }
        Ok(())
    }

    /// A channel for which the port's version has no ID is a failure, and never left out.
    fn han_columns(&mut self, map: &Map) -> Served<Columns> {
        Columns::new(map, self.columns(Object::LoadProfile).iter().copied())
            .map_err(|_| Exception::DEVICE_FAILURE)
    }

    /// Modules write their address at each start, which must not fill the log or wear the flash.
    fn change_han_address(&mut self, address: u8) -> Served {
        if address != self.han.address {
            self.store(Object::HanAddress, 2, &address).map_err(|_| Exception::DEVICE_FAILURE)?;
            self.han.address = address;
            self.log(events::HAN_ADDRESS_CHANGED);
            self.notify(&Notice::Written(Object::HanAddress, 2));
        }
        Ok(())
    }

    /// R069, R070, R131, R133.
    fn reconnect_through_han(&mut self) -> Reconnection {
        if self.now < self.han.guarded_until {
            Reconnection::TooSoon
        } else if self.reconnect_manually(events::HAN_CONNECTION) {
            self.han.guarded_until = self.now + Reconnection::GUARD;
            Reconnection::Done
        } else {
            Reconnection::NotReady
        }
    }
}
