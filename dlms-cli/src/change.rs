//! `dlms set` and `dlms action`: one write or one call, which is never sent twice.

use dlms_core::apdu::{Attribute, Method};
use dlms_core::{Data, Obis, ToData, Value};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::link::{LinkArgs, Meter};
use crate::member::{Member, object_name};
use crate::output::table::{Cell, Table};
use crate::output::tree::Tree;
use crate::output::{Format, Output};
use crate::value_text::{Given, HELP};

#[derive(clap::Args)]
#[command(after_help = format!("{HELP}

Examples:
  dlms set tcp://127.0.0.1:4059 --client management 0.0.17.0.1.255:4 u32:6900
  dlms set tcp://127.0.0.1:4059 --client management 0.0.96.3.10.255:control_mode enum:2"))]
pub(crate) struct SetArgs {
    #[command(flatten)]
    target: Target,

    /// An OBIS code, and after a colon an attribute's number or name
    #[arg(value_name = "OBIS:ATTRIBUTE", value_parser = complete, help_heading = None)]
    member: Member,

    /// The value, with its type
    #[arg(help_heading = None)]
    value: String,
}

#[derive(clap::Args)]
#[command(after_help = format!("{HELP}

Examples:
  dlms action tcp://127.0.0.1:4059 --client management 0.0.96.3.10.255:remote_reconnect
  dlms action tcp://127.0.0.1:4059 --client management 0.0.1.0.0.255:6 i16:-30"))]
pub(crate) struct ActionArgs {
    #[command(flatten)]
    target: Target,

    /// An OBIS code, and after a colon a method's number or name
    #[arg(value_name = "OBIS:METHOD", value_parser = complete, help_heading = None)]
    member: Member,

    /// The parameter, with its type, or none [default: i8:0 where the standard asks for it]
    #[arg(help_heading = None)]
    value: Option<String>,
}

#[derive(clap::Args)]
struct Target {
    #[command(flatten)]
    link: LinkArgs,

    /// The object's class [default: from the E-REDES catalogue, else the object list]
    #[arg(long, value_name = "N", help_heading = None)]
    class: Option<u16>,
}

fn complete(text: &str) -> std::result::Result<Member, String> {
    let member: Member = text.parse()?;
    member.index.is_some().then_some(member).ok_or("add a colon and a number or a name".into())
}

#[derive(Serialize)]
struct Outcome {
    obis: Obis,
    #[serde(flatten)]
    member: Changed,
    #[serde(rename = "class_id")]
    class: u16,
    name: Option<String>,
    /// `success`, or `sent` where no meter answers.
    result: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Changed {
    Attribute(i8),
    Method(i8),
}

pub(crate) fn set(args: SetArgs, out: &mut Output) -> Result {
    let (member, given) = (&args.member, Given::read(&args.value)?);
    args.target.change(member, Some(&given), out, async |meter, class, value, sent| {
        let index = member.attribute(class).map_err(Error::usage)?;
        *sent = true;
        let attribute = Attribute::new(class, member.obis, index);
        let outcome = meter.client.set_value(attribute, value.unwrap_or_default()).await;
        Ok((Changed::Attribute(index), outcome.map(|()| None)))
    })
}

pub(crate) fn action(args: ActionArgs, out: &mut Output) -> Result {
    let text = args.value.as_deref().filter(|text| !text.eq_ignore_ascii_case("none"));
    let (member, given) = (&args.member, text.map(Given::read).transpose()?);
    args.target.change(member, given.as_ref(), out, async |meter, class, value, sent| {
        let index = member.method(class).map_err(Error::usage)?;
        let method = Method::new(class, member.obis, index);
        let value = value.or((args.value.is_none() && takes_zero(method)).then_some(Value::I8(0)));
        *sent = true;
        Ok((Changed::Method(index), meter.client.action_value(method, value.as_ref()).await))
    })
}

/// Whether IEC 62056-6-2 gives the method the parameter `integer (0)`.
fn takes_zero(method: Method) -> bool {
    matches!(
        (method.class_id, method.index),
        (3 | 4 | 20 | 81 | 84 | 85, 1) | (5 | 7 | 40 | 70, 1 | 2) | (8, 1..=4) | (18, 3 | 4)
    )
}

type Answer = (Changed, dlms_tokio::Result<Option<Value>>);

impl Target {
    /// `send` gets the class and the value, and raises its flag before anything leaves.
    fn change(
        &self,
        member: &Member,
        given: Option<&Given>,
        out: &mut Output,
        send: impl AsyncFnOnce(&mut Meter<'_>, u16, Option<Value>, &mut bool) -> Result<Answer>,
    ) -> Result {
        let (obis, mut unsettled) = (member.obis, false);
        let outcome = self.link.run(async |meter| {
            let class = match self.class {
                Some(class) => class,
                None => (meter.checked_class(obis).await?)
                    .map_err(|cause| Error::failed(format_args!("{obis}: {cause}")))?,
            };
            let zone = match given.is_some_and(Given::has_time) {
                true => meter.zone(&self.link.zone).await?,
                false => (&self.link.zone).into(),
            };
            let value = given.map(|given| given.value(&|when| zone.date_time(when))).transpose()?;
            meter.progress.step("Sending");
            let (member, answer) = send(meter, class, value, &mut unsettled).await?;
            unsettled = answer.as_ref().is_err_and(dlms_tokio::Error::is_transient)
                && answer.as_ref().is_err_and(|error| error.refusal().is_none());
            let result = if meter.confirmed { "success" } else { "sent" };
            let name = object_name(obis, class);
            Ok(Outcome { obis, member, class, name, result, value: answer? })
        });
        if unsettled {
            out.warn("no answer came, so the meter may or may not have done it: read to find out")?;
        }
        self.print(outcome?, member, out)
    }

    fn print(&self, outcome: Outcome, member: &Member, out: &mut Output) -> Result {
        let rules = self.link.zone.rules();
        let (kind, index) = match outcome.member {
            Changed::Attribute(index) => ("attribute", index),
            Changed::Method(index) => ("method", index),
        };
        match out.format() {
            Format::Json => out.json(&outcome),
            Format::Text => {
                let name = outcome.name.map(|name| format!("  {name}")).unwrap_or_default();
                out.line(format_args!("{member}{name}  {}", outcome.result))?;
                let Some(value) = outcome.value.filter(|value| *value != Value::Null) else {
                    return Ok(());
                };
                Tree::new(out, rules).data(0, "returned: ", Data::parse(&value.to_axdr()?)?)
            }
            Format::Csv => {
                let headings = ["obis", kind, "class_id", "name", "result", "value"];
                let row = vec![
                    Cell::Text(outcome.obis.to_string()),
                    Cell::Integer(index.into()),
                    Cell::Integer(outcome.class.into()),
                    outcome.name.map_or(Cell::Empty, Cell::Text),
                    Cell::Text(outcome.result.into()),
                    outcome.value.map_or(Cell::Empty, Cell::Value),
                ];
                Table::new(headings, vec![row]).print(out, rules)
            }
        }
    }
}
