//! `dlms decode --as han`: requests, and responses in the light of their requests.

use std::collections::{HashMap, HashSet};

use dlms_capture::Fields;
use dlms_core::time::TimeRules;
use edp_profile::han::{
    self, Columns, Damage, Frame, FrameError, Map, Pdu, Read, Register, Request, Response, Value,
    ValueError, Version,
};
use edp_profile::{Model, Profile};

use crate::error::{Error, Result};
use crate::hex_text::Hex;
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output, fault, han as cells};

#[derive(clap::Args)]
#[command(next_help_heading = "HAN")]
pub(super) struct HanArgs {
    /// The meter's type, which sets the scales: btn-1p, btn-3p, bte-ld or bte-tc [default: from
    /// register 0x0009 in the capture, or else BTN]
    #[arg(long)]
    model: Option<Model>,

    /// The load profile's measurement IDs, such as 1,2,9 [default: from register 0x0080 in the
    /// capture]
    #[arg(long, value_name = "IDS", value_delimiter = ',')]
    measurements: Vec<u8>,
}

/// What the capture has shown of one meter so far.
#[derive(Clone, Copy)]
struct Meter {
    map: Map,
    /// Whether its type is known, not assumed.
    known: bool,
    reset_counter: Option<u8>,
    columns: Option<Columns>,
}

struct Report<'a> {
    out: &'a mut Output,
    input: &'a Hex,
    rules: TimeRules<'a>,
    default: Meter,
    meters: HashMap<u8, Meter>,
    offset: usize,
    warned: HashSet<&'static str>,
    failed: bool,
    /// For CSV, which prints the profiles if there are any, and else the registers.
    registers: Table,
    profiles: Vec<(u8, Table)>,
}

fn latest(model: Model) -> std::result::Result<Map, han::MapError> {
    Map::new(Profile::base(model), Version::V2024)
}

pub(super) fn explain(
    args: &HanArgs,
    input: &Hex,
    rules: TimeRules<'_>,
    out: &mut Output,
) -> Result {
    let map = latest(args.model.unwrap_or(Model::Btn3p)).map_err(Error::usage)?;
    let columns = (!args.measurements.is_empty()).then(|| Columns::parse(&map, &args.measurements));
    let columns =
        columns.transpose().map_err(|it| Error::usage(format!("--measurements: {it}")))?;
    let headings = ["address"].into_iter().chain(cells::HEADINGS).map(String::from).collect();
    let (meters, offset, warned, failed, profiles) = Default::default();
    let default = Meter { map, known: args.model.is_some(), reset_counter: None, columns };
    let registers = Table { headings, rows: Vec::new() };
    let mut report =
        Report { out, input, rules, default, meters, offset, warned, failed, registers, profiles };

    let mut asked = None;
    for found in han::scan(&input.bytes) {
        match found {
            Ok(found) => {
                report.offset = found.offset() as usize;
                report.frame(found.frame())?;
                let address = found.frame().address();
                match (found.frame().pdu(), asked.take()) {
                    (Pdu::Request(request), _) => asked = Some((address, request)),
                    (Pdu::Response(_), asked) => {
                        report.response(found.frame(), asked.filter(|it| it.0 == address))?;
                    }
                }
            }
            // More than a glitch may be another request, which the next response would answer.
            Err(damage) => report.damage(damage, asked.take_if(|_| damage.size() > 2))?,
        }
    }
    report.finish()
}

/// A frame's text, its type and its fields.
fn describe(pdu: Pdu<'_>) -> (String, &'static str, Fields<'_>) {
    let fields = Fields::new();
    let width = |columns| match columns {
        0 => "all columns".into(),
        _ => format!("the first {columns} columns"),
    };
    let write = |register: u16, value: u16| {
        let text = format!("write {value} to register {register:#06X}");
        (text, "write", Fields::new().with("register", register).with("value", value))
    };
    match pdu {
        Pdu::Request(Request::Read(read)) => {
            let (first, count) = (read.first(), read.count());
            let text = format!("read {count} from register {first:#06X}");
            let warning = if read.reconnects() { ", which closes the breaker" } else { "" };
            (text + warning, "read", fields.with("first", first).with("count", count))
        }
        Pdu::Request(Request::Write { register, value })
        | Pdu::Response(Response::Written { register, value }) => write(register, value),
        Pdu::Request(Request::LastEntries { columns, count }) => {
            let text =
                format!("the newest {count} of the load profile's entries, {}", width(columns));
            (text, "last-entries", fields.with("columns", columns).with("count", count))
        }
        Pdu::Request(Request::Entries { columns, first, count }) => {
            let text = format!("{count} from load profile entry {first}, {}", width(columns));
            (
                text,
                "entries",
                fields.with("columns", columns).with("first", first).with("count", count),
            )
        }
        Pdu::Response(Response::Values(bytes)) => {
            (format!("values {}", hex::encode_upper(bytes)), "read", fields.with("data", bytes))
        }
        Pdu::Response(it @ (Response::LastEntries(bytes) | Response::Entries(bytes))) => {
            let name = if matches!(it, Response::Entries(_)) { "entries" } else { "last-entries" };
            (format!("entries {}", hex::encode_upper(bytes)), name, fields.with("data", bytes))
        }
        Pdu::Response(Response::Exception { exception, .. }) => {
            let fields = fields.with("code", exception.0).with("meaning", exception.to_string());
            (exception.to_string(), "exception", fields)
        }
        Pdu::Request(Request::Unsupported { function, data, .. }) => {
            let text = format!("function {function:#04X}, which the HAN port does not have");
            (text, "unsupported", fields.with("data", data))
        }
        _ => (String::new(), "unsupported", fields),
    }
}

impl Report<'_> {
    fn meter(&mut self, address: u8) -> &mut Meter {
        self.meters.entry(address).or_insert(self.default)
    }

    fn frame(&mut self, frame: Frame<'_>) -> Result {
        let (offset, address) = (self.offset, frame.address());
        let (text, name, fields) = describe(frame.pdu());
        let (kind, way, function) = match frame.pdu() {
            Pdu::Request(request) => ("request", "to", request.function()),
            Pdu::Response(response) => ("response", "from", response.function()),
        };
        match self.out.format() {
            Format::Text => {
                let meter =
                    if address == Frame::BROADCAST { "all".into() } else { address.to_string() };
                self.out.line(format_args!("@{offset} HAN {kind} {way} {meter}: {text}"))?;
                let Pdu::Request(Request::Read(read)) = frame.pdu() else { return Ok(()) };
                let mut registers = read.registers();
                registers
                    .try_for_each(|it| self.out.line(format_args!("  {:#06X} {it}", it.address())))
            }
            Format::Json => {
                let head = Fields::new().with("offset", offset).with("layer", "han");
                let head = head.with("type", format!("{name}-{kind}")).with("address", address);
                self.out.json(&head.with("function", function).and(fields))
            }
            Format::Csv => Ok(()),
        }
    }

    fn response(&mut self, frame: Frame<'_>, asked: Option<(u8, Request<'_>)>) -> Result {
        if let Pdu::Response(Response::Exception { .. } | Response::Written { .. }) = frame.pdu() {
            return Ok(());
        }
        match asked.and_then(|(_, request)| Some((request, frame.answer_to(request).ok()?))) {
            Some((Request::Read(read), bytes)) => self.values(frame.address(), read, bytes),
            Some((
                Request::LastEntries { columns, count } | Request::Entries { columns, count, .. },
                bytes,
            )) => self.entries(frame.address(), columns, count, bytes),
            _ => self.warn_once("only its request tells what a response holds: give that first"),
        }
    }

    fn values(&mut self, address: u8, read: Read, bytes: &[u8]) -> Result {
        let map = self.meter(address).map;
        // Until the status tells the version, the size of register 0x0080 does.
        let old = Map::new(*map.profile(), Version::V2017).ok();
        let old = old.filter(|_| self.meter(address).reset_counter.is_none());
        let map = old.filter(|old| old.values(read, bytes).is_ok()).unwrap_or(map);
        let values = match map.values(read, bytes) {
            Ok(values) => values,
            Err(cause) => return self.error(cause),
        };
        // A status sets the scale of the values that come with it too.
        for (_, value) in values {
            if let Err(cause) = self.learn(address, value) {
                self.error(cause)?;
            }
        }
        let learnt = Map::new(*self.meter(address).map.profile(), map.version());
        let map = learnt.unwrap_or(self.meter(address).map);
        for (register, value) in map.values(read, bytes)? {
            self.value(address, register, value)?;
        }
        Ok(())
    }

    fn learn(&mut self, address: u8, value: Value<'_>) -> std::result::Result<(), String> {
        let given = self.default;
        let meter = self.meter(address);
        match value {
            Value::StatusControl(status) => {
                let resets = status.reset_counter();
                if meter.reset_counter.replace(resets).is_some_and(|before| before != resets) {
                    meter.columns = None;
                }
                meter.known = false;
                meter.map = Map::from_status(status).map_err(|it| it.to_string())?;
                meter.known = true;
                if given.known && given.map.profile().model().is_bte() != status.is_bte() {
                    return Err("the status control contradicts --model, and is followed".into());
                }
            }
            Value::Measurements(ids) => {
                meter.columns = None;
                let parsed = match Columns::parse(&meter.map, ids) {
                    // Only BTE meters have demand channels.
                    Err(ValueError::UnknownMeasurement(_)) if !meter.known => {
                        let bte = latest(Model::BteLd).map_err(|it| it.to_string())?;
                        Columns::parse(&bte, ids)
                            .inspect(|_| (meter.map, meter.known) = (bte, true))
                    }
                    parsed => parsed,
                };
                meter.columns = Some(parsed.map_err(|it| it.to_string())?);
            }
            _ => {}
        }
        Ok(())
    }

    fn value(&mut self, address: u8, register: Register, value: Value<'_>) -> Result {
        if self.out.format() == Format::Text {
            self.out.line(format_args!("  {}", cells::line(register, value, self.rules)))?;
        } else {
            let address = Cell::Integer(address.into());
            let row = [address].into_iter().chain(cells::row(register, value, self.rules));
            self.registers.rows.push(row.collect());
        }
        if self.out.format() == Format::Json {
            self.registers.print_rows(self.out, self.rules)?;
            self.registers.rows.clear();
        }
        self.check_scale(address, register.source())
    }

    fn entries(&mut self, address: u8, index: u8, count: u8, bytes: &[u8]) -> Result {
        let Meter { map, columns, .. } = *self.meter(address);
        let Some(columns) = columns else {
            return self.warn_once("register 0x0080 tells what entries hold: give --measurements");
        };
        let Some(columns) = columns.leading(index) else {
            return self.error(format_args!("{index} columns came, of {} known", columns.count()));
        };
        let table = match map.entries(columns, count, bytes) {
            Ok(entries) => cells::profile(columns, entries, self.rules),
            Err(cause) => return self.error(cause),
        };
        match (self.out.format(), self.profiles.last_mut()) {
            (Format::Text, _) => table.print_text(self.out, self.rules, 2)?,
            (Format::Json, _) => table.print_rows(self.out, self.rules)?,
            (_, Some((meter, last))) if (*meter, &last.headings) == (address, &table.headings) => {
                last.rows.extend(table.rows);
            }
            _ => self.profiles.push((address, table)),
        }
        columns.iter().try_for_each(|it| self.check_scale(address, Some(it.source())))
    }

    fn check_scale(&mut self, address: u8, source: Option<edp_profile::Column>) -> Result {
        let Meter { map, known, .. } = *self.meter(address);
        let bte = latest(Model::BteLd)?;
        if !known && source.is_some_and(|it| map.scaler_unit(it) != bte.scaler_unit(it)) {
            self.warn_once("taken as a BTN meter; BTE values are 1000 times these: give --model")?;
        }
        Ok(())
    }

    /// The start of a response is all that a generic Modbus client logs, so it is shown as text.
    fn damage(&mut self, damage: Damage, asked: Option<(u8, Request<'_>)>) -> Result {
        self.offset = damage.offset() as usize;
        self.error(fault::skipped(damage.size(), damage.cause()))?;
        let bytes = &self.input.bytes[self.offset..][..damage.size() as usize];
        let (Some((address, Request::Read(read))), [from, 0x04, _, rest @ ..]) = (asked, bytes)
        else {
            return Ok(());
        };
        if (*from, damage.cause(), self.out.format())
            != (address, FrameError::Truncated, Format::Text)
        {
            return Ok(());
        }
        let (map, mut rest) = (self.meter(address).map, rest);
        for register in read.registers() {
            let Some(bytes) = rest.split_off(..map.size(register)) else { break };
            let line = cells::line(register, map.value(register, bytes)?, self.rules);
            self.out.line(format_args!("  {line} (unverified: the CRC is missing)"))?;
            self.check_scale(address, register.source())?;
        }
        Ok(())
    }

    fn finish(self) -> Result {
        if self.out.format() == Format::Csv {
            for (n, (_, table)) in self.profiles.iter().enumerate() {
                if n > 0 {
                    self.out.warn("another profile follows, after an empty line")?;
                    self.out.line("")?;
                }
                table.print(self.out, self.rules)?;
            }
            match (self.profiles.is_empty(), self.registers.rows.is_empty()) {
                (true, false) => self.registers.print(self.out, self.rules)?,
                (true, true) => {
                    let advice = "CSV is for values, and none was read: use --format text or json";
                    return Err(Error::failed(advice));
                }
                _ => {}
            }
        }
        if self.failed { Err(Error::Reported) } else { Ok(()) }
    }

    fn error(&mut self, cause: impl std::fmt::Display) -> Result {
        self.failed = true;
        fault::error(self.out, self.input, self.offset, cause)
    }

    fn warn_once(&mut self, text: &'static str) -> Result {
        if self.warned.insert(text) {
            fault::warn(self.out, self.input, self.offset, text)
        } else {
            Ok(())
        }
    }
}
