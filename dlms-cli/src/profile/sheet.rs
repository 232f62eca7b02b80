//! The rows that were read, and what there is to say of them.

use dlms_core::Obis;
use dlms_core::time::Moment;
use dlms_cosem_objects::profile_generic;
use edp_profile::Status;

use crate::error::Result;
use crate::link::MeterZone;
use crate::member::object_name;
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output, counted};

pub(crate) struct Sheet {
    pub(crate) obis: Obis,
    /// The seconds between rows, or 0.
    pub(crate) period: u32,
    pub(crate) table: Table,
    /// The columns other than the time.
    pub(crate) legend: Vec<Legend>,
    /// Whether the column `status` is that of DC_04. Other utilities give its bits other meanings.
    pub(crate) has_flags: bool,
    /// For the times within cells.
    pub(crate) zone: MeterZone,
    /// How the rows came.
    pub(crate) remark: Option<String>,
    pub(crate) warnings: Vec<String>,
    /// Why the rows end early.
    pub(crate) fault: Option<dlms_tokio::Error>,
}

pub(crate) struct Legend {
    pub(crate) heading: String,
    pub(crate) unit: Option<String>,
    pub(crate) name: Option<String>,
}

const MEANINGS: [(Status, &str); 8] = [
    (Status::INCOMPLETE, "incomplete"),
    (Status::CLOCK_SET, "clock set"),
    (Status::OVERFLOW, "overflow"),
    (Status::CLOCK_SYNCHRONIZED, "clock synchronised"),
    (Status::CONFIGURATION_CHANGED, "configuration changed"),
    (Status::RESET, "profile reset"),
    (Status::POWER_DOWN, "power down"),
    (Status::POWER_UP, "power up"),
];

impl Sheet {
    pub(crate) fn title(&self) -> String {
        let name = object_name(self.obis, profile_generic::CLASS.id());
        format!("{} ({})", name.as_deref().unwrap_or("Profile"), self.obis)
    }

    /// The cells of a column, or as many empty ones.
    pub(crate) fn column(&self, heading: &str) -> impl Iterator<Item = &Cell> + Clone {
        let index = self.table.headings.iter().position(|it| it == heading);
        self.table
            .rows
            .iter()
            .map(move |row| index.and_then(|n| row.get(n)).unwrap_or(&Cell::Empty))
    }

    pub(crate) fn times(&self) -> impl Iterator<Item = Option<Moment>> + Clone {
        self.column("time").map(|cell| if let Cell::Time(time) = cell { Some(*time) } else { None })
    }

    /// Each row's flags, of which it has none unless they are those of E-REDES.
    pub(crate) fn flags(&self) -> impl Iterator<Item = Status> + Clone {
        let bits = |cell: &Cell| u8::try_from(cell.number()?.to_raw(0)?).ok();
        let flags = move |cell| bits(cell).filter(|_| self.has_flags).unwrap_or(0);
        self.column("status").map(flags).map(Status::from_bits)
    }

    /// How many rows have each flag, as in `LI incomplete (3), FA power down (1)`.
    pub(crate) fn flag_counts(&self) -> Option<String> {
        let counts = MEANINGS.iter().filter_map(|&(flag, meaning)| {
            let count = self.flags().filter(|flags| flags.contains(flag)).count();
            (count > 0).then(|| format!("{flag} {meaning} ({count})"))
        });
        Some(counts.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
    }

    /// Adds the warnings that do not depend on how the rows came.
    pub(super) fn with_warnings(mut self, contradictions: usize, doubtful: usize) -> Self {
        let warnings = [
            (contradictions, "timestamps contradict the zone: check --zone and --deviation-sign"),
            (doubtful, "the meter marks timestamps as invalid or doubtful"),
        ];
        let warnings = warnings.into_iter().filter(|(count, _)| *count > 0);
        self.warnings.extend(warnings.map(|(count, warning)| format!("{warning} ({count})")));
        self
    }

    pub(super) fn print_heading(&self, out: &mut Output) -> Result {
        let period = (self.period > 0).then(|| format!(", every {} s", self.period));
        let remark = self.remark.as_ref().map(|remark| format!(", {remark}"));
        let (period, remark) = (period.unwrap_or_default(), remark.unwrap_or_default());
        let rows = counted(self.table.rows.len(), "row");
        out.line(format_args!("{}: {rows}{period}{remark}", self.title()))?;
        let legend = self.legend_table();
        if legend.rows.is_empty() { Ok(()) } else { legend.print_text(out, self.zone.rules(), 2) }
    }

    fn legend_table(&self) -> Table {
        let told = self.legend.iter().filter(|it| it.unit.is_some() || it.name.is_some());
        let row = |it: &Legend| {
            let cells = [Some(it.heading.clone()), it.unit.clone(), it.name.clone()];
            cells.map(|text| text.map_or(Cell::Empty, Cell::Text)).into()
        };
        Table::new(["column", "unit", "name"], told.map(row).collect())
    }

    /// Prints the channels, each with the period.
    pub(super) fn print_setup(&self, out: &mut Output) -> Result {
        let mut table = self.legend_table();
        table.headings.push("period".into());
        table.rows.iter_mut().for_each(|row| row.push(Cell::Integer(self.period.into())));
        table.print(out, self.zone.rules())
    }

    pub(crate) fn print(&self, out: &mut Output) -> Result {
        if out.format() != Format::Text {
            return self.table.print(out, self.zone.rules());
        }
        self.print_heading(out)?;
        out.line("")?;
        let mut table = self.table.clone();
        if self.flag_counts().is_some() {
            table.headings.push("flags".into());
            for (row, flags) in table.rows.iter_mut().zip(self.flags()) {
                row.push(Cell::Text(flags.to_string()));
            }
        }
        table.print(out, self.zone.rules())
    }
}
