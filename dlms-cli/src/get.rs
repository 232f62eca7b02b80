//! `dlms get`: reads attributes, scaled by the meter's own scalers.

use dlms_core::apdu::{Attribute, DataAccessResult};
use dlms_core::time::{Moment, TimeRules};
use dlms_core::{Data, Decimal, Obis, Quantity, ScalerUnit, ToData, Value};
use dlms_cosem_objects::Names;
use dlms_tokio::ErrorKind;
use serde::Serialize;

use crate::error::{Error, Result};
use crate::link::{LinkArgs, Meter};
use crate::member::{Member, object_name};
use crate::output::table::{Cell, Table};
use crate::output::tree::Tree;
use crate::output::{Format, Output, value};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dlms get tcp://127.0.0.1:4059 0.0.1.0.0.255 0.0.42.0.0.255
  DLMS_PASSWORD=00000001 dlms get hdlc:///dev/ttyUSB0 --client reading 1-0:1.8.0 1-0:1.8.0:3")]
pub(crate) struct Args {
    #[command(flatten)]
    link: LinkArgs,

    /// An OBIS code, and after a colon an attribute's number or name [default attribute: 2]
    #[arg(value_name = "OBIS[:ATTRIBUTE]", required = true, help_heading = None)]
    members: Vec<Member>,

    /// The class of every object [default: from the E-REDES catalogue, else the object list]
    #[arg(long, value_name = "N", help_heading = None)]
    class: Option<u16>,

    /// Show numbers as they are sent, and read no scalers
    #[arg(long, help_heading = None)]
    raw: bool,
}

/// What became of one argument. It is also its line of JSON.
#[derive(Serialize)]
struct Reading {
    obis: Obis,
    attribute: Option<i8>,
    #[serde(rename = "class_id")]
    class: Option<u16>,
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scaled: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Moment>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip)]
    refusal: Option<DataAccessResult>,
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let mut readings = Vec::new();
    let outcome = args.link.run(async |meter| read_all(meter, &args, &mut readings).await);
    // What was read before the link broke is still shown.
    readings.retain(|(_, it): &(_, Reading)| it.value.is_some() || it.error.is_some());
    if !readings.is_empty() {
        print(&readings, out, args.link.zone.rules())?;
    }
    for (member, reading) in &readings {
        if let Some(cause) = &reading.error {
            out.error(format_args!("{member}: {cause}"))?;
        }
    }
    outcome?;
    if readings.iter().any(|(_, it)| it.error.is_some()) { Err(Error::Reported) } else { Ok(()) }
}

async fn read_all<'a>(
    meter: &mut Meter<'_>,
    args: &'a Args,
    readings: &mut Vec<(&'a Member, Reading)>,
) -> Result {
    for member in &args.members {
        let class = match args.class {
            Some(class) => Ok(class),
            None => meter.likely_class(member.obis).await?,
        };
        readings.push((member, Reading::new(member, class)));
    }
    read(meter, readings, args.raw).await?;
    // The catalogue's class is only a guess on a meter of another utility.
    for (member, reading) in readings.iter_mut().filter(|_| args.class.is_none()) {
        if let Some((tried, refusal)) = reading.class.zip(reading.refusal)
            && let Some(class) = meter.other_class(member.obis, tried, refusal).await?
        {
            *reading = Reading::new(member, Ok(class));
        }
    }
    read(meter, readings, args.raw).await
}

/// Reads what is still unread, with its scalers, in as few requests as the meter allows.
async fn read(meter: &mut Meter<'_>, readings: &mut [(&Member, Reading)], raw: bool) -> Result {
    /// So many are lost at most when the link breaks.
    const BATCH: usize = 64;

    let scaler = |attribute| dlms_tokio::scaler_of(attribute).filter(|_| !raw);
    let mut unread: Vec<_> =
        readings.iter_mut().filter_map(|(_, reading)| Some((reading.unread()?, reading))).collect();
    for batch in unread.chunks_mut(BATCH) {
        let wanted = batch.iter().flat_map(|&(attribute, _)| [Some(attribute), scaler(attribute)]);
        let wanted: Vec<_> = wanted.flatten().collect();
        let mut results = meter.client.get_many(&wanted).await?.into_iter();
        let mut next = || results.next().unwrap_or(Err(DataAccessResult::OTHER_REASON));
        for (attribute, reading) in batch {
            let (value, scaler_unit) = (next(), scaler(*attribute).map(|_| next()));
            reading.fill(value, scaler_unit, meter.client.settings().time_rules());
        }
    }
    Ok(())
}

type Answer = std::result::Result<Value, DataAccessResult>;

impl Reading {
    fn new(member: &Member, class: std::result::Result<u16, String>) -> Self {
        let attribute = class.clone().and_then(|class| member.attribute(class));
        let class = class.ok();
        let (value, scaled, unit, time, refusal) = Default::default();
        Self {
            obis: member.obis,
            attribute: attribute.clone().or_else(|_| member.attribute(0)).ok(),
            class,
            name: class.and_then(|class| object_name(member.obis, class)),
            error: attribute.err(),
            value,
            scaled,
            unit,
            time,
            refusal,
        }
    }

    fn unread(&self) -> Option<Attribute> {
        let attribute = Attribute::new(self.class?, self.obis, self.attribute?);
        (self.value.is_none() && self.error.is_none()).then_some(attribute)
    }

    fn fill(&mut self, value: Answer, scaler_unit: Option<Answer>, rules: TimeRules<'_>) {
        let value = match value {
            Ok(_) if self.unread().is_some_and(dlms_capture::is_secret_attribute) => {
                self.error = Some("the meter gives it out, but secrets are not shown".into());
                return;
            }
            Ok(value) => self.value.insert(value),
            Err(refusal) => {
                self.error = Some(ErrorKind::Access(refusal).to_string());
                self.refusal = Some(refusal);
                return;
            }
        };
        if let Cell::Time(time) = Cell::Value(value.clone()).plain(rules) {
            self.time = Some(time);
        }
        let Some((number, scaler_unit)) = value.number().zip(scaler_unit) else { return };
        let scaler_unit = scaler_unit.map_err(ErrorKind::Access);
        match scaler_unit.and_then(|sent| Ok(sent.decode::<ScalerUnit>()?)) {
            Ok(scaler_unit) => {
                let Quantity { value, unit } = scaler_unit.apply(number);
                (self.scaled, self.unit) = (Some(value), value::symbol(unit));
            }
            Err(cause) => {
                self.error = Some(format!("not scaled, for want of its scaler_unit: {cause}"));
            }
        }
    }

    /// The object's name, and the attribute's unless it is the value.
    fn label(&self) -> String {
        let names = self.class.and_then(Names::of);
        let attribute = names.zip(self.attribute).and_then(|(names, it)| names.attribute(it));
        let object = self.name.as_deref().or(names.map(Names::name)).unwrap_or_default();
        match attribute {
            Some(attribute) if attribute != "value" => format!("{object}: {attribute}"),
            _ => object.into(),
        }
    }

    fn row(&self) -> Vec<Cell> {
        let text = |text: &Option<String>| text.clone().map_or(Cell::Empty, Cell::Text);
        let number = |it: Option<i32>| it.map_or(Cell::Empty, |it| Cell::Integer(it.into()));
        // A number that lacks its scaler would pass for a scaled one in this column.
        let sent = self.value.clone().filter(|_| self.error.is_none()).map(Cell::Value);
        vec![
            Cell::Text(self.obis.to_string()),
            number(self.attribute.map(i32::from)),
            number(self.class.map(i32::from)),
            text(&self.name),
            self.scaled.map(Cell::Number).or(sent).unwrap_or(Cell::Empty),
            text(&self.unit),
            text(&self.error),
        ]
    }
}

fn print(readings: &[(&Member, Reading)], out: &mut Output, rules: TimeRules<'_>) -> Result {
    match out.format() {
        Format::Text => print_text(readings, out, rules),
        Format::Json => readings.iter().try_for_each(|(_, reading)| out.json(reading)),
        Format::Csv => {
            let headings = ["obis", "attribute", "class_id", "name", "value", "unit", "error"];
            let rows = readings.iter().map(|(_, reading)| reading.row()).collect();
            Table::new(headings, rows).print(out, rules)
        }
    }
}

fn print_text(readings: &[(&Member, Reading)], out: &mut Output, rules: TimeRules<'_>) -> Result {
    /// A longer array or structure is shown as a tree.
    const LONGEST: usize = 60;

    let read = || readings.iter().filter_map(|(member, it)| Some((member, it, it.value.as_ref()?)));
    let first = read().map(|(member, ..)| member.to_string().len()).max().unwrap_or(0);
    let second = read().map(|(_, it, _)| it.label().chars().count()).max().unwrap_or(0);
    for (member, reading, sent) in read() {
        let start = format!("{:first$}  {:second$}  ", member.to_string(), reading.label());
        let encoded = sent.to_axdr()?;
        let data = Data::parse(&encoded)?;
        let text = match (reading.scaled, &reading.unit) {
            (Some(number), Some(unit)) => format!("{number} {unit}"),
            (Some(number), None) => number.to_string(),
            _ if reading.error.is_some() => format!("{} (unscaled)", value::text(data, rules)),
            _ => eui_48(reading, data).unwrap_or_else(|| value::text(data, rules)),
        };
        if text.len() > LONGEST && sent.items().is_some() {
            Tree::new(out, rules).data(0, &start, data)?;
        } else {
            out.line(format_args!("{start}{text}"))?;
        }
    }
    Ok(())
}

/// A MAC address or a PRIME subnetwork's, whose six bytes would pass for a logical name.
fn eui_48(reading: &Reading, data: Data<'_>) -> Option<String> {
    let is_address = matches!((reading.class?, reading.attribute?), (43, 2) | (83, 5));
    let bytes: [u8; 6] = data.decode().ok().filter(|_| is_address)?;
    Some(bytes.map(|byte| format!("{byte:02X}")).join(":"))
}
