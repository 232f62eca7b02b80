//! The meter, as firmware sees it. Only the ports are generic over the AES engine.

use core::fmt;

use dlms_core::{Data, Instant};
use dlms_cosem_objects::Device;
use dlms_security::{Aes, AesDecrypt, DefaultAes, key_wrap};
use edp_profile::{Client, Object, Port};
use embedded_storage::nor_flash::NorFlash;

use crate::app::App;
use crate::comms::Ports;
use crate::error::Down;
use crate::modem;
use crate::power::Halt;
use crate::subsystem::Notice;
use crate::update::{Image, Verifier};
use crate::{Button, Credentials, Error, Framing, Identity, Led, Output, Sample, Screen, Sensor};

/// An E-REDES meter on the flash `F`, which ciphers with `A`.
///
/// Each call takes the monotonic time, and first does all that fell due up to then. The flash must
/// have [`FLASH_SIZE`](crate::FLASH_SIZE) bytes, read and write sizes that divide 8, and an erase
/// size that divides 4,096.
///
/// # Errors
///
/// Once a call has failed, the meter does nothing more until it is [started](Self::start) again.
#[repr(C)]
pub struct Meter<F, A: Aes = DefaultAes> {
    app: App<F>,
    ports: Ports<A>,
}

impl<F: NorFlash + 'static> Meter<F> {
    /// A meter that is off. With [`start`](Self::start) it needs less stack than
    /// [`boot`](Self::boot), and keeps the flash when it fails.
    pub const fn new(identity: Identity, flash: F) -> Self {
        Self::with_engine(identity, flash)
    }

    /// A meter that is [started](Self::start).
    ///
    /// # Errors
    ///
    /// As [`start`](Self::start).
    pub fn boot(identity: Identity, flash: F, now: Instant, rtc: u32) -> Result<Self, Error> {
        let mut meter = Self::new(identity, flash);
        meter.start(now, rtc)?;
        Ok(meter)
    }
}

impl<F: NorFlash + 'static, A: AesDecrypt> Meter<F, A> {
    /// [`Meter::new`] with another AES engine: `Meter::<_, MyAes>::with_engine(..)`.
    pub const fn with_engine(identity: Identity, flash: F) -> Self {
        // In the order of the fields, so that both are built in place and not on the stack.
        Self { app: App::new(identity, flash, key_wrap::unwrap_with::<A>), ports: Ports::new() }
    }

    /// Goes on from what is in flash, or with factory settings if that is blank.
    ///
    /// `rtc` is the Unix time on a clock that keeps running without power, and `now` should count
    /// at its pace. The meter never sets that clock: it keeps what clients correct in flash.
    ///
    /// # Errors
    ///
    /// If the flash fails, is corrupt, has a newer format or belongs to another model. It is left
    /// as it is.
    pub fn start(&mut self, now: Instant, rtc: u32) -> Result<(), Error> {
        self.ports.stop();
        self.app.start(now, rtc)
    }

    /// Gives the meter its passwords and keys, in the factory. Until then only the public client
    /// can associate. They stay in flash, and a reset of the keys goes back to these passwords.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn provision(&mut self, credentials: &Credentials) -> Result<(), Error> {
        self.app.provision(credentials).map_err(|Down| self.app.failure())
    }

    /// Whether the flash, as of the last start, has been [provisioned](Self::provision).
    pub const fn is_provisioned(&self) -> bool {
        self.app.security.is_provisioned()
    }

    /// Gives the source of unpredictable bytes, which returns whether it could fill the slice.
    /// Without one the secure general client cannot be challenged, and is refused.
    pub const fn set_random(&mut self, fill: fn(&mut [u8]) -> bool) {
        self.ports.random = fill;
    }

    /// Takes bytes from a port, and returns how many. [`poll`](Self::poll) until there is nothing
    /// more, and then give the rest: at least one byte is taken then, and a whole packet.
    ///
    /// RS-485 takes both HDLC frames and the HAN port's Modbus requests. Leave out the echo of what
    /// the meter sends.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn receive(&mut self, now: Instant, port: Port, bytes: &[u8]) -> Result<usize, Error> {
        self.at(now, |app, ports| ports.receive(app, port, bytes))
    }

    /// [`receive`](Self::receive) for a 4-32 packet that the PRIME modem got as a broadcast.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn receive_broadcast(&mut self, now: Instant, packet: &[u8]) -> Result<usize, Error> {
        self.at(now, |app, ports| Ok(ports.receive_broadcast(app, packet)))
    }

    /// Tells that a port's connection has dropped, or the modem has left its network. The session
    /// on it ends, and what was under way is forgotten.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn hang_up(&mut self, now: Instant, port: Port) -> Result<(), Error> {
        self.at(now, |app, ports| ports.hang_up(app, port))
    }

    /// [Hangs up](Self::hang_up), and gives the port another framing than the specified one: mode E
    /// on the optical port, HDLC on RS-485 and 4-32 on PRIME. It is not kept in flash.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn set_framing(&mut self, now: Instant, port: Port, framing: Framing) -> Result<(), Error> {
        self.ports.set_framing(port, framing);
        self.hang_up(now, port)
    }

    /// The client that is associated, and its port. There is one at most (OPT_03).
    pub const fn session(&self) -> Option<(Client, Port)> {
        self.app.sessions.open()
    }

    /// Runs the ports' timers on a clock of their own from now on, and sets that. It is for a
    /// simulator whose meter runs faster or slower than its clients.
    pub const fn set_port_time(&mut self, now: Instant) {
        self.ports.own_time = Some(now);
    }

    /// The ports' part of the [`deadline`](Self::deadline), which leaves it out once they have
    /// [their own clock](Self::set_port_time).
    pub fn port_deadline(&self) -> Option<Instant> {
        self.ports.deadline()
    }

    /// Gives the judge of firmware images. Without one, every image is rejected.
    pub const fn set_verifier(&mut self, verifier: Verifier) {
        self.app.verifier = verifier;
    }

    /// The image to install, from [`Output::Install`] until the update is finished.
    pub fn image(&mut self) -> Option<Image<'_>> {
        self.app.check().ok()?;
        self.app.image()
    }

    /// Tells whether the [image](Self::image) now runs. If there is none, it changes nothing.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn finish_update(&mut self, now: Instant, is_installed: bool) -> Result<(), Error> {
        self.at(now, |app, _| app.finish_update(is_installed))
    }

    /// Lets `update` change what the meter knows of the modem. Report all of it after a start.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn report_modem(
        &mut self,
        now: Instant,
        update: impl FnOnce(&mut modem::Status),
    ) -> Result<(), Error> {
        self.advance(now).map(|()| update(&mut self.app.modem_status))
    }

    /// Gives the measurements that hold from `now` on.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn measure(&mut self, now: Instant, sample: &Sample) -> Result<(), Error> {
        self.at(now, |app, _| app.measure(sample))
    }

    /// Gives what a sensor reports. Report each one after a start, too.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn sense(&mut self, now: Instant, sensor: Sensor) -> Result<(), Error> {
        self.at(now, |app, _| app.input(&Notice::Sensor(sensor)))
    }

    /// Tells that a button went down or up.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn button(&mut self, now: Instant, button: Button, is_down: bool) -> Result<(), Error> {
        self.at(now, |app, _| app.input(&Notice::Button(button, is_down)))
    }

    /// What the display is to show. Draw it every [`Screen::FRAME`] and after each press.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn screen(&mut self, now: Instant) -> Result<Screen, Error> {
        let mut screen = self.at(now, |app, _| Ok(app.screen()));
        if self.app.check().is_err() {
            screen = Err(self.app.failure());
        }
        screen
    }

    /// What the LEDs for active and for reactive energy are to do. A single LED is the first.
    pub fn leds(&self) -> [Led; 2] {
        self.app.leds()
    }

    /// Lets time pass.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn advance(&mut self, now: Instant) -> Result<(), Error> {
        self.at(now, |_, _| Ok(()))
    }

    /// Lets time pass up to `now`, and then takes a step.
    fn at<'a, T>(
        &'a mut self,
        now: Instant,
        step: impl FnOnce(&mut App<F>, &'a mut Ports<A>) -> Result<T, Down>,
    ) -> Result<T, Error> {
        let Self { app, ports } = self;
        app.advance(now).and_then(|()| step(app, ports)).map_err(|Down| app.failure())
    }

    /// The next thing to do. Call it until there is none, after each other call and at the
    /// [`deadline`](Self::deadline).
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn poll(&mut self, now: Instant) -> Result<Option<Output<'_>>, Error> {
        self.at(now, |app, ports| Ok(ports.poll(app)?.or_else(|| app.poll())))
    }

    /// When to [`poll`](Self::poll) next at the latest, unless the meter has stopped.
    pub fn deadline(&self) -> Option<Instant> {
        let own = self.app.deadline()?;
        let ports = self.ports.deadline().filter(|_| self.ports.own_time.is_none());
        Some(ports.map_or(own, |ports| ports.min(own)))
    }

    /// Saves everything because the power is failing, and stops. No energy is lost then.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn power_down(&mut self, now: Instant) -> Result<(), Error> {
        self.at(now, |app, _| app.halt(Halt::PowerFailure))
    }

    /// Saves everything and stops, for a restart that is no power failure.
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn shut_down(&mut self, now: Instant) -> Result<(), Error> {
        self.at(now, |app, _| app.halt(Halt::Restart))
    }

    /// The meter's objects, with each client's rights but no link, password or key: for programming
    /// in the factory, and for tests. Call [`end_session`](Self::end_session) afterwards.
    pub fn device(&mut self) -> &mut (impl Device + ?Sized) {
        &mut self.app
    }

    /// Logs the events that wait for the end of a session with the [`device`](Self::device).
    ///
    /// # Errors
    ///
    /// If the meter is off or the flash has failed.
    pub fn end_session(&mut self) -> Result<(), Error> {
        self.app.end_session().map_err(|Down| self.app.failure())
    }

    /// An attribute as of the last call, if the meter runs, has it, and it fits `buffer`.
    pub fn read<'b>(
        &mut self,
        object: Object,
        index: i8,
        buffer: &'b mut [u8],
    ) -> Option<Data<'b>> {
        self.app.check().ok()?;
        self.app.read(object, index, buffer)
    }

    /// An attribute that is a number, an enumeration or a boolean, before its scaler.
    pub fn number(&mut self, object: Object, index: i8) -> Option<i64> {
        self.app.check().ok()?;
        self.app.number(object, index)
    }

    /// Erases the whole flash, with every register and key, and stops. It is the only way past a
    /// flash that does not [`start`](Self::start).
    ///
    /// # Errors
    ///
    /// If the flash fails.
    pub fn erase_everything(&mut self) -> Result<(), Error> {
        self.app.erase_everything()
    }

    /// What the meter is.
    pub const fn identity(&self) -> &Identity {
        &self.app.identity
    }

    /// The flash. Writing to it behind the meter's back corrupts it.
    pub const fn flash_mut(&mut self) -> &mut F {
        &mut self.app.storage.flash
    }

    /// Gives the flash back as it is, like a power cut that comes unannounced.
    pub fn into_flash(self) -> F {
        self.app.storage.flash
    }
}

impl<F, A: Aes> fmt::Debug for Meter<F, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut meter = f.debug_struct("Meter");
        meter.field("profile", self.app.identity.profile()).field("now", &self.app.now);
        meter.finish_non_exhaustive()
    }
}
