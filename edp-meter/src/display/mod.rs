//! The display, its menus and the LEDs, as a model that firmware draws (DEF-C44-506/N 6 and
//! Annex H; DMA-C44-518/N Annex A).
//!
//! Scrolling and the return to automatic mode are worked out when the screen is asked for or a
//! button is pressed, so a meter that nobody looks at does no work.

mod indicators;
mod items;
mod led;
mod menus;
mod navigation;
mod panel;
mod screen;
mod text;

pub use indicators::{Indicators, Symbol};
pub use led::Led;
pub use panel::Panel;
pub use screen::{DisplayMode, Screen};

use dlms_core::Instant;
use dlms_cosem_objects::Reply;
use edp_profile::{Event, Object, Sequence, events};

use crate::Button;
use crate::app::App;
use crate::storage::{Flash, Key, Record};
use crate::subsystem::{Claim, Notice, PASS, Request, Subsystem};
use navigation::Place;

pub(crate) struct Display {
    place: Place,
    /// Which of the values of the place is shown.
    item: usize,
    /// Since when it is, for scrolling and sliding.
    shown_at: Instant,
    pressed_at: Instant,
    /// Whether the sealed button was pressed since the menu was entered (MENU_06).
    is_unsealed: bool,
    /// The message about the breaker that automatic mode shows (VISOR_19).
    message: Option<&'static str>,
    /// What a single LED signals, until the next start (LED_01).
    signals_reactive: bool,
    /// When the application's and the modem's firmware were last updated.
    updated_at: [Option<u32>; 2],
}

impl Display {
    /// Is told each event, whatever its filter says.
    pub(crate) fn follow(&mut self, event: Event, utc: u32) {
        use events::*;
        match event {
            FIRMWARE_UPDATED => self.updated_at[0] = Some(utc),
            MODEM_FIRMWARE_UPDATED => self.updated_at[1] = Some(utc),
            _ => {}
        }
    }
}

impl<F: Flash> App<F> {
    /// VISOR_19. Displays have no accents (H5).
    fn breaker_message(&self) -> Option<&'static str> {
        const RECOVERED: &str = "Restabelecimento da rede - \
            Prima o botao mais de 2 segundos para fechar o interruptor de corte";
        if !self.breaker.is_ready() {
            None
        } else if self.overvoltage.lasts() {
            Some("Anomalia na rede - Contacte o operador da rede de distribuicao")
        } else if self.overvoltage.has_tripped() {
            Some(RECOVERED)
        } else {
            RECOVERED.get("Restabelecimento da rede - ".len()..)
        }
    }
}

impl Subsystem for Display {
    const NEW: Self = Self {
        place: Place::Automatic,
        item: 0,
        shown_at: Instant::ZERO,
        pressed_at: Instant::ZERO,
        is_unsealed: false,
        message: None,
        signals_reactive: false,
        updated_at: [None; 2],
    };
    const RECORDS: &'static [Key] = &[Key::named(*b"disp", 0)];

    fn persist(&mut self, _: usize, record: &mut Record<'_>) {
        record.field(&mut self.updated_at);
    }

    fn notice(app: &mut App<impl Flash>, notice: &Notice) {
        match notice {
            Notice::Started(_)
            | Notice::DataReset
            | Notice::Written(Object::DisplaySequence(_), _) => {
                app.go(Place::Automatic);
            }
            Notice::Button(Button::Sealed, true) => {
                app.leave_if_due();
                app.display.pressed_at = app.now;
                app.display.is_unsealed = app.is_in_menu();
            }
            _ => {}
        }
    }

    /// A new message takes the display from whoever has it.
    fn tick(app: &mut App<impl Flash>) {
        let message = app.breaker_message();
        if core::mem::replace(&mut app.display.message, message) != message {
            app.go(Place::Automatic);
        }
    }

    fn get(app: &mut App<impl Flash>, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Claim {
        let Object::DisplaySequence(_) = request.object else { return PASS };
        Ok(app.send_profile(None, request, reply)?)
    }

    fn set(app: &mut App<impl Flash>, request: &Request<'_>) -> Claim {
        let (Object::DisplaySequence(sequence), 3) = (request.object, request.index) else {
            return PASS;
        };
        let columns = app.parse_columns(request)?;
        app.set_columns(request.object, &columns);
        app.log(match sequence {
            Sequence::Automatic => events::AUTOMATIC_SEQUENCE_CHANGED,
            Sequence::Manual => events::MANUAL_SEQUENCE_CHANGED,
        });
        Ok(())
    }
}
