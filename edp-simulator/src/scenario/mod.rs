//! The user's own power and voltage over time, from a CSV file.

mod columns;
mod numbers;
mod times;

use std::sync::Arc;

use dlms_sheet::Sheet;
use edp_meter::{PhaseSample, Sample};
use edp_profile::Model;

use self::columns::{Columns, Quantity};
use self::times::Timeline;
use crate::clock::DAY;
use crate::load::legal_time;

/// Why a file is not a scenario.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// It is no table.
    #[error(transparent)]
    Sheet(#[from] dlms_sheet::Error),
    /// A line is wrong, or can be read in two ways.
    #[error("line {line}: {cause}")]
    #[non_exhaustive]
    Line {
        /// The line, from 1.
        line: usize,
        /// What is wrong, and how to mend it.
        cause: String,
    },
}

fn at_line(line: usize, cause: impl Into<String>) -> ScenarioError {
    ScenarioError::Line { line, cause: cause.into() }
}

/// The value of each quantity in thousandths: for the whole meter, and then on L1, L2 and L3.
type Values = [[i64; 4]; Quantity::ALL.len()];

/// No load at 230 V and 50 Hz.
const IDLE: Values = [[0; 4], [0; 4], [230_000; 4], [50_000; 4]];

/// Power and voltage over time. Each row holds until the next, and an empty cell changes nothing.
///
/// | Column | Holds |
/// |---|---|
/// | `time` | A date and time; or a time of day, and then the rows repeat daily |
/// | `seconds` | Instead of `time`: the seconds since the meter was first ready |
/// | `power`, `reactive` | W, negative for export, and var. They are shared among the phases |
/// | `voltage`, `frequency` | V and Hz. Below 115 V on every phase, the meter has no power |
/// | `power_l1` and so on | The same for one phase |
///
/// A header may name its unit, as in `Power (kW)`. Times without an offset are those of Lisbon.
///
/// ```
/// let file = "Hora;Potência (kW);Tensão\n07:30;2,5;231\n23:00;0,2;\n";
/// let scenario = edp_simulator::Scenario::parse(file.as_bytes())?;
/// assert!(scenario.ignored_columns().is_empty());
/// # Ok::<(), edp_simulator::ScenarioError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scenario(Arc<Table>);

#[derive(Debug)]
struct Table {
    timeline: Timeline,
    /// In the order of their times, which are milliseconds on the timeline.
    rows: Vec<(i64, Values)>,
    columns: Columns,
}

impl Scenario {
    /// Reads a CSV file as a spreadsheet or an editor has saved it.
    ///
    /// # Errors
    ///
    /// If a line is wrong or ambiguous, such as `01/02/2026` where no other date shows the order.
    pub fn parse(bytes: &[u8]) -> Result<Self, ScenarioError> {
        let sheet = Sheet::parse(bytes, &columns::HEADER_MARKS)?;
        let columns = Columns::find(sheet.header())?;
        if sheet.rows().is_empty() {
            return Err(at_line(sheet.header().line(), "no row follows the header"));
        }
        let mark = numbers::DecimalMark::find(&sheet, &columns.numeric());
        let (timeline, times) = times::read(&sheet, &columns, mark)?;
        let mut rows: Vec<_> = times.into_iter().zip(sheet.rows()).collect();
        rows.sort_by_key(|&(time, _)| time);
        if let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let cause = format!("it has the same time as line {}", pair[0].1.line());
            return Err(at_line(pair[1].1.line(), cause));
        }
        let mut values = IDLE;
        // The day's first rows go on from its last.
        for (_, row) in rows.iter().filter(|_| timeline == Timeline::Daily) {
            columns.read(row, mark, &mut values)?;
        }
        let rows = rows.into_iter().map(|(time, row)| {
            columns.read(row, mark, &mut values)?;
            Ok((time, values))
        });
        let rows = rows.collect::<Result<_, ScenarioError>>()?;
        Ok(Self(Arc::new(Table { timeline, rows, columns })))
    }

    /// The headers of the columns that mean nothing here, for the caller to warn of.
    pub fn ignored_columns(&self) -> &[String] {
        &self.0.columns.ignored
    }

    pub(crate) fn check(&self, model: Model) -> Result<(), String> {
        if model.is_three_phase() || !self.0.columns.has_other_phases() {
            return Ok(());
        }
        Err(format!("the scenario has columns for L2 or L3, and {model} has one phase"))
    }

    /// The measurements at `time`, and a later time up to which they hold.
    pub(crate) fn at(&self, model: Model, origin: u64, time: u64) -> (Sample, u64) {
        let Table { timeline, rows, columns } = &*self.0;
        let (place, limit) = match timeline {
            Timeline::Absolute => (time as i64, u64::MAX),
            Timeline::FromReady => (time as i64 - origin as i64, u64::MAX),
            Timeline::Daily => {
                let (local, change) = legal_time(time);
                ((local % DAY) as i64, change.min(time + DAY - local % DAY))
            }
        };
        let begun = rows.partition_point(|&(start, _)| start <= place);
        let row = rows[..begun].last().or(rows.last().filter(|_| *timeline == Timeline::Daily));
        let next = rows.get(begun).map(|&(start, _)| time.saturating_add_signed(start - place));
        (sample(model, columns, row.map_or(&IDLE, |row| &row.1)), next.unwrap_or(limit).min(limit))
    }
}

fn sample(model: Model, columns: &Columns, values: &Values) -> Sample {
    let phases = if model.is_three_phase() { 3 } else { 1 };
    let own = |quantity: Quantity, phase: usize| {
        columns.has(quantity, phase).then(|| values[quantity as usize][phase])
    };
    let voltage =
        |phase| own(Quantity::Voltage, phase).unwrap_or(values[Quantity::Voltage as usize][0]);
    let live = |below: usize| (1..below).filter(|&phase| voltage(phase) > 0).count() as i64;
    let phase = |phase: usize| {
        // The shares of the phases that have voltage add up to the whole exactly.
        let power = |quantity: Quantity| {
            let whole = values[quantity as usize][0];
            let below = |phase| whole * live(phase) / live(phases + 1).max(1);
            own(quantity, phase).unwrap_or(below(phase + 1) - below(phase)) as i32
        };
        match voltage(phase) {
            _ if phase > phases => PhaseSample::DEAD,
            0 => PhaseSample::DEAD,
            millivolts => PhaseSample::new(
                millivolts as u32,
                power(Quantity::Active),
                power(Quantity::Reactive),
            ),
        }
    };
    let mut sample = Sample::three_phase([1, 2, 3].map(phase));
    sample.millihertz = values[Quantity::Frequency as usize][0] as u32;
    sample
}
