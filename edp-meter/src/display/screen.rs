//! What to draw now (VISOR_11, VISOR_15, VISOR_19, VISOR_20).

use core::ops::Range;
use core::time::Duration;

use dlms_core::Instant;
use edp_profile::{Column, Object};

use super::Indicators;
use super::items::List;
use super::menus::{Content, EXIT, MENUS};
use super::navigation::{Place, section};
use super::text::{Page, UNKNOWN};
use crate::app::App;
use crate::storage::Flash;

const FRAME_MILLIS: u64 = 500;

/// How the display is being used (DEF-C44-506/N VISOR_08).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DisplayMode {
    /// It scrolls by itself, or shows a message about the breaker.
    Automatic,
    /// Short presses scroll it.
    Manual,
    /// It is in the menus.
    Menu,
}

/// What the display shows at one moment. All text is printable ASCII.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    mode: DisplayMode,
    page: Page,
    window: Range<usize>,
    indicators: Indicators,
}

impl Screen {
    /// How often to draw: text slides by one character in this time (VISOR_20).
    pub const FRAME: Duration = Duration::from_millis(FRAME_MILLIS);

    /// The mode.
    pub const fn mode(&self) -> DisplayMode {
        self.mode
    }

    /// What the value is, such as `1.8.0`, or `-.-.-` if it has no logical name. It is empty for a
    /// title and for a message.
    pub fn code(&self) -> &str {
        &self.page.code
    }

    /// The whole value, title or message.
    pub fn text(&self) -> &str {
        &self.page.text
    }

    /// The part of the [`text`](Self::text) to draw now. It fits the [`Panel`](crate::Panel).
    pub fn window(&self) -> &str {
        self.text().get(self.window.clone()).unwrap_or_default()
    }

    /// `kWh`, `kvarh`, `kW`, `kVA`, `V`, `A`, `s` or nothing.
    pub const fn unit(&self) -> &'static str {
        self.page.unit
    }

    /// The symbols.
    pub const fn indicators(&self) -> &Indicators {
        &self.indicators
    }
}

impl<F: Flash> App<F> {
    fn write_title(&mut self, menu: usize, number: usize, page: &mut Page) {
        let section = section(menu, number);
        page.put(section.map_or(EXIT, |section| section.title));
        if let Some(Content::Data(List::Closure(age))) = section.map(|section| section.content) {
            page.put(" ");
            page.number(age.into(), 1);
            page.put(" ");
            self.write_closed(age, Column::value(Object::Clock), page);
        }
    }

    fn page(&mut self) -> Page {
        let mut page = Page::default();
        match (self.display.place, self.display.message) {
            (Place::Automatic, Some(message)) => page.put(message),
            (Place::Main(menu), _) => page.put(MENUS.get(menu).map_or(EXIT, |menu| menu.title)),
            (Place::Secondary(menu, number), _) => self.write_title(menu, number, &mut page),
            (Place::Done(.., true), _) => page.put("Executado"),
            (Place::Done(.., false), _) => page.put("Nao executado"),
            (place, _) => {
                let shown = place.list().and_then(|list| {
                    let items = self.items(list);
                    self.display.item = self.display.item.checked_rem(items.len())?;
                    Some((list, *items.get(self.display.item)?))
                });
                match shown {
                    Some((list, item)) => self.write_item(list, item, &mut page),
                    None => page.put(UNKNOWN),
                }
            }
        }
        page
    }

    /// The frames in which a text slides by once; 1 if it fits.
    fn frames(&self, page: &Page) -> u32 {
        let len = page.text.len();
        if len > self.identity.panel().width.into() { len as u32 } else { 1 }
    }

    /// A value stays for the scroll time, and longer if it needs that to slide by. After a pause in
    /// drawing, the sequence goes on from where it was.
    fn scroll(&mut self, page: &Page) -> bool {
        let set = u64::from(self.setting(Object::ScrollTime)) * 1000;
        let exposure = set.max(u64::from(self.frames(page)) * FRAME_MILLIS);
        let (it, now) = (&mut self.display, self.now.as_millis());
        let Some(late) = now.checked_sub(it.shown_at.as_millis().saturating_add(exposure)) else {
            return false;
        };
        it.item += 1;
        it.shown_at = Instant::from_millis(if late < FRAME_MILLIS { now - late } else { now });
        true
    }

    #[inline(never)]
    pub(crate) fn screen(&mut self) -> Screen {
        self.leave_if_due();
        let mode = match self.display.place {
            Place::Automatic => DisplayMode::Automatic,
            Place::Manual => DisplayMode::Manual,
            _ => DisplayMode::Menu,
        };
        let mut page = self.page();
        if mode == DisplayMode::Automatic && self.display.message.is_none() && self.scroll(&page) {
            page = self.page();
        }
        let millis = self.now.as_millis().saturating_sub(self.display.shown_at.as_millis());
        let first = (millis / FRAME_MILLIS % u64::from(self.frames(&page))) as usize;
        let end = page.text.len().min(first + usize::from(self.identity.panel().width));
        Screen { mode, page, window: first..end, indicators: self.indicators() }
    }
}
