//! What the libraries decoded, in the form of `expect`.

use dlms_capture::{Event, Fault, Field, Fields, Item, Message};
use dlms_core::apdu::{Apdu, AssociationResult};
use dlms_core::profile::{Options, Rows, Table};
use dlms_core::{Data, Decimal, Obis, ScalerUnit, Value as Owned};
use dlms_hdlc::{FrameError, Loss, Parameters};
use dlms_security::danger::open_without_authentication;
use dlms_security::{Cipher, Envelope, KeyKind};
use serde_json::{Map, Value, json};

use super::{Case, Outcome};

/// Fields that only restate others, which the vectors do not have.
const RESTATED: [&str; 5] = ["authenticated", "block_size", "encrypted", "joined_blocks", "tagged"];

fn field(field: &Field<'_>) -> Outcome<Value> {
    Ok(match field {
        Field::Secret(secret) => hex::encode_upper(secret.0).into(),
        Field::Group(group) => fields(group)?,
        Field::List(items) => items.iter().map(self::field).collect::<Outcome<_>>()?,
        Field::Data(data) => value(*data)?,
        other => serde_json::to_value(other)?,
    })
}

fn fields(fields: &Fields<'_>) -> Outcome<Value> {
    let kept = fields.iter().filter(|(name, _)| !RESTATED.contains(name));
    kept.map(|(name, it)| Ok((name, field(it)?))).collect()
}

/// The typed form, on which the view, the owned tree and the way back must agree.
fn value(data: Data<'_>) -> Outcome<Value> {
    let (typed, owned) = (serde_json::to_value(data)?, Owned::from(data));
    // A compact array with no rows does not show its type.
    let back = typed == json!({"compact-array": []})
        || serde_json::from_value::<Owned>(typed.clone())? == owned;
    if !back || serde_json::to_value(&owned)? != typed {
        return Err(format!("the owned tree differs from {typed}").into());
    }
    Ok(typed)
}

fn message(it: &Message) -> Outcome<Value> {
    let mut described = fields(&it.fields())?;
    match (it.apdu(), it.inner()) {
        (Some(Apdu::Ciphered(_)), Some(inner)) => {
            described["plaintext"] = hex::encode_upper(inner.bytes()).into();
            if inner.apdu().is_none() {
                described.as_object_mut().and_then(|map| map.remove("apdu"));
            }
        }
        (_, Some(inner)) => described["user_information"] = message(inner)?,
        (_, None) => {}
    }
    Ok(described)
}

/// The messages that were sent as they are, or else those that blocks joined to.
pub(super) fn messages<'a>(events: &'a [Event<'_>], joined: bool) -> Vec<&'a Message> {
    let all = events.iter().filter_map(|event| match &event.item {
        Item::Message(message) => Some(message),
        _ => None,
    });
    all.filter(|message| (message.blocks() > 0) == joined).collect()
}

fn only<T>(mut items: Vec<T>) -> Outcome<T> {
    items.pop().filter(|_| items.is_empty()).ok_or_else(|| "not exactly one message".into())
}

pub(super) fn describe(case: &Case, expect: &Value, events: &[Event<'_>]) -> Outcome<Value> {
    let (sent, joined) = (messages(events, false), messages(events, true));
    let mut found = Map::new();
    let mut add = |name: &str, item: Value| {
        let list = found.entry(name).or_insert(json!([]));
        list.as_array_mut().expect("it was made a list").push(item);
    };
    let (mut faults, mut bad_frames, mut negotiated, mut data) = (0, 0, None, None);
    // The vectors of single blocks test the envelope alone, and some hold no valid value.
    let lone_block = case.json["layer"] == "apdu" && expect.get("last_block").is_some();
    for event in events {
        match &event.item {
            Item::Frame { frame, .. } => {
                add("frames", fields(&(*frame).into())?);
                negotiated = Parameters::parse(frame.information()).ok();
            }
            Item::Wrapper(header) => add("headers", fields(&(*header).into())?),
            Item::Message(it) if it.blocks() == 0 && case.json["layer"] != "apdu" => {
                add("apdus", message(it)?);
            }
            Item::Data(it) => data = Some(*it),
            Item::Fault(Fault::Damage { cause: FrameError::NotAFrame, .. })
                if event.offset == 0 => {}
            Item::Fault(Fault::Damage { .. }) => bad_frames += 1,
            Item::Fault(Fault::Segments(Loss::MissingEnd)) if sent.is_empty() => {}
            Item::Fault(Fault::MissingBlock(_) | Fault::Malformed(_)) if lone_block => {}
            Item::Fault(_) => faults += 1,
            _ => {}
        }
    }
    let mut found = Value::Object(found);
    if faults > 0 {
        return refusal(case, expect, &sent);
    } else if let Some(data) = data {
        found["data"] = value(data)?;
    } else if case.json["layer"] == "apdu" {
        found = message(only(sent.clone())?)?;
    } else if !joined.is_empty() {
        let whole = message(only(joined)?)?;
        let is_value = expect["reassembled"].get("type").is_none();
        found["reassembled"] = if is_value { json!({"data": whole["data"]}) } else { whole };
    }
    if bad_frames > 0 {
        found["bad_frames"] = bad_frames.into();
    }

    let readings = sent.first().map(|message| message.readings()).unwrap_or_default();
    let data = data.or(readings.first().map(|reading| reading.value)).ok_or("no value");
    for (key, given) in expect.as_object().into_iter().flatten() {
        found[key] = match key.as_str() {
            "negotiated" => fields(&negotiated.ok_or("no parameters")?.into())?,
            "associated" => (sent.iter().filter_map(|message| message.apdu()))
                .any(|it| matches!(it, Apdu::Aare(it) if it.result == AssociationResult::ACCEPTED))
                .into(),
            "scaled" => scaled(data?)?,
            "capture_period_s" => given.clone(),
            "row_times_local" => row_times(data?, &expect["capture_period_s"])?,
            _ => continue,
        };
    }
    Ok(found)
}

/// A refusal, with what the case says that a caller can still learn.
fn refusal(case: &Case, expect: &Value, sent: &[&Message]) -> Outcome<Value> {
    if sent.iter().any(|message| message.inner().is_some() || !message.readings().is_empty()) {
        return Err("content was delivered despite a fault".into());
    }
    let mut found = json!({"error": true});
    for key in expect.as_object().into_iter().flat_map(Map::keys) {
        found[key] = match key.as_str() {
            "system_title" | "security_control" | "invocation_counter" => {
                message(only(sent.to_vec())?)?[key].take()
            }
            "if_verification_is_waived" => message(only(messages(&case.decode(true)?, false))?)?,
            "plaintext" => {
                let mut bytes = case.bytes.clone();
                let envelope = Envelope::parse(&mut bytes)?;
                let sender = envelope.header().system_title().ok_or("no system title")?;
                let cipher = Cipher::new(KeyKind::Unicast, &case.key("ek").ok_or("no ek")?, None);
                let opened = open_without_authentication(envelope, &cipher, sender)?;
                hex::encode_upper(opened.plaintext()).into()
            }
            _ => continue,
        };
    }
    Ok(found)
}

fn scaled(data: Data<'_>) -> Outcome<Value> {
    if let Ok((raw, scaler_unit)) = data.decode::<(Decimal, ScalerUnit)>() {
        return Ok(scaler_unit.apply(raw).to_string().into());
    }
    let registers: Vec<(Obis, Decimal, ScalerUnit)> = data.decode()?;
    let shown =
        registers.into_iter().map(|(obis, raw, it)| (obis.to_string(), it.apply(raw).to_string()));
    Ok(shown.collect())
}

/// The local times, on which the table and the heapless rows must agree.
fn row_times(buffer: Data<'_>, period: &Value) -> Outcome<Value> {
    let options = Options::new().with_period(period.as_u64().ok_or("no period")?.try_into()?);
    let mut table = Table::new();
    table.decode(buffer.encoding(), options)?;
    let rows = Rows::new(buffer.encoding(), options)?.map(|row| row.ok()?.time());
    if !rows.eq(table.times().iter().copied().map(Some)) {
        return Err("the rows and the table disagree".into());
    }
    Ok(table.times().iter().map(|time| format!("{}T{}", time.date(), time.time())).collect())
}
