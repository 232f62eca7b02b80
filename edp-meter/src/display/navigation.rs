//! Where presses of the button lead (VISOR_08, VISOR_12, VISOR_13, VISOR_16, MENU_02 to MENU_06).

use edp_profile::{Object, Script, Sequence, events};

use super::items::List;
use super::menus::{Action, Content, MENUS, Section};
use crate::app::App;
use crate::storage::Flash;

/// Where the display is. Menus and sections have their numbers in [`MENUS`], and the number after
/// the last is the exit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Automatic,
    Manual,
    /// At an entry of the main menu.
    Main(usize),
    /// At an entry of a secondary menu.
    Secondary(usize, usize),
    /// In the data of that entry.
    Data(usize, usize),
    /// At the confirmation of its action, which succeeded or not.
    Done(usize, usize, bool),
}

pub(super) fn section(menu: usize, section: usize) -> Option<&'static Section> {
    MENUS.get(menu)?.sections.get(section)
}

impl Place {
    /// The values that it goes round.
    pub(super) fn list(self) -> Option<List> {
        match self {
            Self::Automatic => Some(List::Sequence(Sequence::Automatic)),
            Self::Manual => Some(List::Sequence(Sequence::Manual)),
            Self::Data(menu, number) => match section(menu, number)?.content {
                Content::Data(list) => Some(list),
                Content::Action(_) => None,
            },
            _ => None,
        }
    }

    const fn menu(self) -> Option<usize> {
        match self {
            Self::Automatic | Self::Manual => None,
            Self::Main(menu) | Self::Secondary(menu, _) | Self::Data(menu, _) => Some(menu),
            Self::Done(menu, ..) => Some(menu),
        }
    }
}

impl<F: Flash> App<F> {
    #[inline(never)]
    pub(super) fn go(&mut self, place: Place) {
        let it = &mut self.display;
        (it.place, it.item, it.shown_at) = (place, 0, self.now);
        it.is_unsealed &= place != Place::Automatic;
    }

    pub(super) const fn is_in_menu(&self) -> bool {
        self.display.place.menu().is_some()
    }

    fn is_barred(&self, menu: usize) -> bool {
        MENUS.get(menu).is_some_and(|menu| menu.is_restricted)
            && !(self.display.is_unsealed || self.tampering.is_cover_open())
    }

    /// Returns to automatic mode if the button has rested, or the cover has closed on a restricted
    /// menu.
    pub(crate) fn leave_if_due(&mut self) {
        let rest = self.now.as_millis().saturating_sub(self.display.pressed_at.as_millis());
        let place = self.display.place;
        if place != Place::Automatic
            && (rest >= u64::from(self.setting(Object::ScrollReturnTime)) * 1000
                && !self.presses.is_held()
                || place.menu().is_some_and(|menu| self.is_barred(menu)))
        {
            self.go(Place::Automatic);
        }
    }

    fn offers(&mut self, section: &Section) -> bool {
        match section.content {
            Content::Data(list) => !self.items(list).is_empty(),
            Content::Action(Action::Signal { .. }) => self.identity.panel().has_one_led,
            Content::Action(Action::ClearAlarms | Action::ClearErrors) => {
                self.profile().has(Object::Alarms)
            }
            Content::Action(_) => true,
        }
    }

    /// The first section from `first` on that the meter offers, or else the exit.
    fn next_section(&mut self, menu: usize, first: usize) -> usize {
        let mut number = first;
        while section(menu, number).is_some_and(|section| !self.offers(section)) {
            number += 1;
        }
        number
    }

    /// The first menu from `first` on that has something to offer, or else the exit.
    fn next_menu(&mut self, first: usize) -> usize {
        let is_offered = |&menu: &usize| {
            !self.is_barred(menu) && section(menu, self.next_section(menu, 0)).is_some()
        };
        (first..MENUS.len()).find(is_offered).unwrap_or(MENUS.len())
    }

    /// Returns whether it was done.
    fn perform(&mut self, action: Action) -> bool {
        match action {
            Action::CloseMonth => {
                let script = self.profile().scripts(Object::BillingScripts).filter(|script| {
                    matches!(script, Script::CloseMonth(_) | Script::CloseMonthOfBoth)
                });
                // That of both contracts is the last, on a meter that has two.
                return script.last().is_some_and(|script| self.run(script).is_ok());
            }
            Action::ClearAlarms => self.acknowledge(Object::Alarms, 0),
            Action::ClearErrors => self.acknowledge(Object::Errors, 0),
            Action::ResetKeys => self.reset_keys(),
            Action::Signal { reactive } => self.display.signals_reactive = reactive,
        }
        true
    }

    pub(crate) fn press_briefly(&mut self) {
        self.display.pressed_at = self.now;
        self.leave_if_due();
        let place = match self.display.place {
            Place::Automatic => Place::Manual,
            Place::Manual | Place::Data(..) => {
                self.display.shown_at = self.now;
                return self.display.item = self.display.item.wrapping_add(1);
            }
            Place::Main(menu) => {
                Place::Main(self.next_menu(if menu < MENUS.len() { menu + 1 } else { 0 }))
            }
            Place::Secondary(menu, number) => {
                let first = section(menu, number).map_or(0, |_| number + 1);
                Place::Secondary(menu, self.next_section(menu, first))
            }
            Place::Done(menu, number, _) => Place::Secondary(menu, number),
        };
        self.go(place);
    }

    /// Outside the menus, closing a breaker that is ready comes first (BOT_01, ICP_10).
    pub(crate) fn press_long(&mut self) {
        self.display.pressed_at = self.now;
        self.leave_if_due();
        let place = match self.display.place {
            Place::Automatic | Place::Manual => {
                match self.reconnect_manually(events::BUTTON_CONNECTION) {
                    true => Place::Automatic,
                    false => Place::Main(self.next_menu(0)),
                }
            }
            Place::Main(menu) if menu < MENUS.len() => {
                Place::Secondary(menu, self.next_section(menu, 0))
            }
            Place::Main(_) => Place::Automatic,
            Place::Secondary(menu, number) => match section(menu, number).map(|it| it.content) {
                Some(Content::Data(_)) => Place::Data(menu, number),
                Some(Content::Action(action)) => Place::Done(menu, number, self.perform(action)),
                None => Place::Main(menu),
            },
            Place::Data(menu, number) | Place::Done(menu, number, _) => {
                Place::Secondary(menu, number)
            }
        };
        self.go(place);
    }
}
