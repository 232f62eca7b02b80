//! Printing what was found.

use std::collections::HashSet;
use std::fmt::Display;

use dlms_capture::{Event, Fault, Field, Fields, Item, Message, Trust};
use dlms_core::Obis;
use dlms_core::apdu::{Apdu, Mechanism};
use dlms_core::profile::Cause;
use dlms_hdlc::{Frame, FrameKind, FrameReject, Parameters};
use dlms_security::Secret;

use super::profiles::{Buffer, Profiles};
use crate::error::{Error, Result};
use crate::hex_text::Hex;
use crate::member::named;
use crate::output::profile::legend;
use crate::output::tree::Tree;
use crate::output::{Format, Output, fault};

/// The object that a table is from, and its headings.
type Identity = (Option<(usize, Obis)>, Vec<String>);

pub(super) struct Report<'a> {
    out: &'a mut Output,
    input: &'a Hex,
    profiles: Profiles<'a>,
    password: Option<Secret>,
    /// Whether the input is one frame or one APDU, which was surely cut out on purpose.
    excerpt: bool,
    failed: bool,
    warned: HashSet<String>,
    last_table: Option<Identity>,
}

impl<'a> Report<'a> {
    pub(super) fn new(
        out: &'a mut Output,
        input: &'a Hex,
        profiles: Profiles<'a>,
        password: Option<Secret>,
    ) -> Self {
        let (excerpt, failed, warned, last_table) = Default::default();
        Self { out, input, profiles, password, excerpt, failed, warned, last_table }
    }

    pub(super) fn print(mut self, events: &[Event<'_>]) -> Result {
        let is_fault = |event: &Event<'_>| matches!(event.item, Item::Fault(_));
        self.excerpt = events.iter().all(|event| event.offset == 0 || is_fault(event));
        let linked =
            events.iter().any(|it| matches!(it.item, Item::Frame { .. } | Item::Wrapper(_)));
        for Event { offset, item, .. } in events {
            match item {
                Item::Frame { frame, repeated, .. } => self.frame(*offset, *frame, *repeated)?,
                Item::Wrapper(header) => {
                    let (from, to, length) = (header.source, header.destination, header.length);
                    let text = format_args!("wrapper {from} -> {to}, {length} bytes");
                    self.link(*offset, "wrapper", (*header).into(), text)?;
                }
                Item::Message(message) => self.message(*offset, message, linked)?,
                Item::Data(data) => {
                    let buffers = self.profiles.in_value(*data, self.out.format() == Format::Csv);
                    self.body(*offset, "data", Fields::new().with("data", *data), &buffers, false)?;
                }
                Item::Fault(fault) => self.fault(*offset, fault)?,
                _ => {}
            }
        }
        if events.is_empty() {
            Err(Error::failed("offset 0: there is no frame between the flags"))
        } else if self.failed {
            Err(Error::Reported)
        } else if self.out.format() == Format::Csv && self.last_table.is_none() {
            Err(Error::failed(
                "CSV is for profile buffers, and none was read: use --format text or json",
            ))
        } else {
            Ok(())
        }
    }

    fn link(
        &mut self,
        offset: usize,
        layer: &str,
        fields: Fields<'_>,
        text: impl Display,
    ) -> Result {
        match self.out.format() {
            Format::Text => self.out.line(format_args!("@{offset} {text}")),
            Format::Json => self.out.json(&located(offset, layer).and(fields)),
            Format::Csv => Ok(()),
        }
    }

    fn frame(&mut self, offset: usize, frame: Frame<'_>, repeated: bool) -> Result {
        let (control, information) = (frame.control(), frame.information());
        let mut text = format!("HDLC {control}, {} -> {}", frame.source(), frame.destination());
        let parameters = matches!(control.kind(), FrameKind::Snrm | FrameKind::Ua)
            .then(|| Parameters::parse(information));
        let reject = FrameReject::parse(information).filter(|_| control.kind() == FrameKind::Frmr);
        text += &match (parameters, reject) {
            _ if information.is_empty() => String::new(),
            (Some(Ok(it)), _) => format!(
                ", sends {} bytes with window {}, receives {} bytes with window {}",
                it.max_info_transmit(),
                it.window_transmit(),
                it.max_info_receive(),
                it.window_receive()
            ),
            (_, Some(reject)) => format!(": {reject}"),
            _ => format!(", {} bytes", information.len()),
        };
        text += if frame.is_segmented() { ", segmented" } else { "" };
        text += if repeated { ", sent again" } else { "" };
        let fields = Fields::from(frame).with_some("repeated", repeated.then_some(true));
        self.link(offset, "hdlc", fields, text)?;
        match parameters {
            Some(Err(cause)) => self.error(offset, cause),
            _ => Ok(()),
        }
    }

    fn message(&mut self, offset: usize, message: &Message, linked: bool) -> Result {
        let content = message.innermost();
        let buffers = self.profiles.in_message(content, false);
        let matches = match (message.apdu(), &self.password) {
            (Some(Apdu::Aarq(aarq)), Some(password)) => (aarq.calling.authentication_value)
                .filter(|_| aarq.calling.mechanism == Some(Mechanism::LOW))
                .map(|sent| password.matches(sent.0)),
            _ => None,
        };
        let fields = named(&message.fields()).with_some("password_matches", matches);
        self.body(offset, "apdu", fields, &buffers, linked)?;
        if content.trust() == Trust::Unauthenticated {
            self.warn_once(
                offset,
                "unauthenticated: no tag or signature vouches for this content",
            )?;
        }
        Ok(())
    }

    fn body(
        &mut self,
        offset: usize,
        layer: &str,
        fields: Fields<'_>,
        buffers: &[Buffer<'_>],
        linked: bool,
    ) -> Result {
        match self.out.format() {
            Format::Text => {
                let mut tree = Tree::new(self.out, self.profiles.rules);
                let whole = buffers.iter().filter(|buffer| buffer.fault.is_none());
                tree.folded = whole.map(|buffer| buffer.value.encoding()).collect();
                // What the blocks join to is shown instead.
                tree.omitted = if self.excerpt { &[] } else { &["raw_data", "block_data"] };
                match fields.get("data") {
                    Some(Field::Data(data)) if layer == "data" => tree.data(0, "", *data)?,
                    _ if linked => tree.fields(1, "", &fields)?,
                    _ => tree.fields(0, &format!("@{offset} "), &fields)?,
                }
            }
            Format::Json => self.out.json(&located(offset, layer).and(fields))?,
            Format::Csv => {}
        }
        buffers
            .iter()
            .try_for_each(|buffer| self.buffer(offset, buffer, 2 + 2 * usize::from(linked)))
    }

    fn buffer(&mut self, offset: usize, buffer: &Buffer<'_>, indent: usize) -> Result {
        let (table, rules, format) = (&buffer.table, self.profiles.rules, self.out.format());
        let identity = (buffer.source, table.headings.clone());
        match format {
            _ if buffer.fault.is_some() && (format != Format::Csv || table.rows.is_empty()) => {}
            Format::Text => {
                table.print_text(self.out, rules, indent)?;
                for line in legend(table) {
                    self.out.line(format_args!("{:indent$}{line}", ""))?;
                }
                if let filled @ 1.. = buffer.filled_times {
                    let note = "timestamps follow from the capture period";
                    self.out.line(format_args!(
                        "{:indent$}{filled} of {} {note}",
                        "",
                        table.rows.len()
                    ))?;
                }
            }
            Format::Csv if self.last_table.as_ref() == Some(&identity) => {
                table.print_rows(self.out, rules)?;
            }
            _ => {
                if self.last_table.replace(identity).is_some() && format == Format::Csv {
                    self.warn_once(offset, "another profile follows, after an empty line")?;
                    self.out.line("")?;
                }
                table.print(self.out, rules)?;
            }
        }
        if let count @ 1.. = buffer.zone_contradictions {
            let advice = "check --zone and --deviation-sign";
            self.warn_once(
                offset,
                format_args!("timestamps contradict the zone ({count}): {advice}"),
            )?;
        }
        if let count @ 1.. = buffer.unreliable_times {
            let warning = "the meter marks timestamps as invalid or doubtful";
            self.warn_once(offset, format_args!("{warning} ({count})"))?;
        }
        let Some(fault) = buffer.fault else { return Ok(()) };
        let hint = if fault.cause() == Cause::NoPeriod { "; give it with --period" } else { "" };
        // The value itself is sound and has been shown, which is all that may have been wanted.
        if format == Format::Csv || self.profiles.period.is_some() {
            self.error(offset, format_args!("{fault}{hint}"))
        } else {
            self.warn_once(offset, format_args!("{fault}{hint}"))
        }
    }

    fn fault(&mut self, offset: usize, fault: &Fault) -> Result {
        use dlms_hdlc::Loss::MissingEnd;
        use dlms_security::Error::MissingAuthenticationKey;

        let hint = match fault {
            Fault::NoKey => "; set DLMS_ENCRYPTION_KEY or give --encryption-key",
            Fault::NoDedicatedKey => "; set DLMS_DEDICATED_KEY or give --dedicated-key",
            Fault::NoSystemTitle => "; give --system-title",
            Fault::Security(MissingAuthenticationKey) => {
                "; set DLMS_AUTH_KEY or give --auth-key, or else --skip-authentication"
            }
            _ => "",
        };
        match fault {
            Fault::NoKey | Fault::GeneralCiphering => {
                self.warn_once(offset, format_args!("{fault}{hint}"))
            }
            Fault::Segments(MissingEnd) | Fault::MissingBlock(_) if self.excerpt => self
                .warn_once(0, "this is one part of a longer message: give all parts to decode it"),
            _ => self.error(offset, format_args!("{fault}{hint}")),
        }
    }

    fn error(&mut self, offset: usize, cause: impl Display) -> Result {
        self.failed = true;
        fault::error(self.out, self.input, offset, cause)
    }

    fn warn_once(&mut self, offset: usize, warning: impl Display) -> Result {
        if !self.warned.insert(warning.to_string()) {
            return Ok(());
        }
        fault::warn(self.out, self.input, offset, warning)
    }
}

fn located<'a>(offset: usize, layer: &str) -> Fields<'a> {
    Fields::new().with("offset", offset).with("layer", layer)
}
