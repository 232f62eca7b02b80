//! Runs cases of the form `{"id", "layer", "hex", "keys", "chunks", "expect"}`.
//!
//! What was decoded must equal `expect`, with no field more or less, and must encode back to `hex`.

mod crypto;
mod decoded;
mod encoded;

use std::error::Error;

use dlms_capture::{Decoder, Event, Keys, Layer};
use dlms_core::apdu::SystemTitle;
use dlms_security::Key;
use serde_json::Value;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// The field cases that do not encode back to their bytes, and why.
pub(crate) const FIELD_EXCEPTIONS: &[(&str, &str)] = &[
    ("aare-long-form-length", "a length in a longer form than it needs"),
    ("llc-header-twice", "the second LLC header is dropped"),
    ("notification-time-with-09-tag", "the stray tag before the time is dropped"),
    ("push-in-gbt-blocks", "the later messages lack their LLC headers"),
];

struct Case {
    json: Value,
    bytes: Vec<u8>,
}

impl Case {
    fn input(&self, name: &str) -> Outcome<Vec<u8>> {
        Ok(hex::decode(self.json["keys"][name].as_str().ok_or(format!("no key {name}"))?)?)
    }

    fn key(&self, name: &str) -> Option<Key> {
        Key::from_slice(&self.input(name).ok()?).ok()
    }

    fn title(&self, name: &str) -> Outcome<SystemTitle> {
        Ok(SystemTitle::try_from(&self.input(name)?[..])?)
    }

    fn layer(&self) -> Outcome<Layer> {
        Ok(match self.json["layer"].as_str() {
            Some("hdlc") => Layer::Hdlc,
            Some("wrapper") => Layer::Wrapper,
            Some("apdu") => Layer::Apdu,
            Some("data") => Layer::Data,
            other => return Err(format!("unknown layer {other:?}").into()),
        })
    }

    fn decode(&self, skip_authentication: bool) -> Outcome<Vec<Event<'_>>> {
        let keys = Keys::new()
            .with_encryption_key(self.key("ek"))
            .with_authentication_key(self.key("ak"))
            .with_dedicated_key(self.key("dedicated_key"))
            .with_system_titles(self.title("system_title").ok())
            .with_skip_authentication(skip_authentication);
        Ok(Decoder::new(keys).decode(self.layer()?, &self.bytes))
    }

    /// Checks `expect`, and says whether the case encodes back.
    fn check(&self) -> Outcome<bool> {
        let mut expect = self.json["expect"].as_object().ok_or("no expect")?.clone();
        // This is a remark on the input, and the wording of an error is free.
        if expect.remove("nonconforming").is_some_and(|label| label != true) {
            return Err("nonconforming can only be true".into());
        }
        if let Some(error) = expect.get_mut("error") {
            *error = true.into();
        }
        let expect = Value::Object(expect);
        if self.json["layer"] == "crypto" {
            return compare("expect", &expect, &crypto::run(self)?).map(|()| true);
        }
        if Layer::detect(&self.bytes) != Some(self.layer()?) {
            return Err(format!("detected as {:?}", Layer::detect(&self.bytes)).into());
        }
        let events = self.decode(false)?;
        compare("expect", &expect, &decoded::describe(self, &expect, &events)?)?;
        encoded::in_pieces(self, &events)?;
        Ok(expect.get("error").is_some() || encoded::round_trips(self, &events)?)
    }
}

/// Names the first place where the two differ.
fn compare(path: &str, expected: &Value, found: &Value) -> Outcome {
    match (expected, found) {
        _ if expected == found => Ok(()),
        (Value::Object(left), Value::Object(right)) => left
            .keys()
            .chain(right.keys())
            .try_for_each(|key| match (left.get(key), right.get(key)) {
                (Some(left), Some(right)) => compare(&format!("{path}.{key}"), left, right),
                (Some(_), None) => Err(format!("{path}.{key} was not decoded or checked").into()),
                (None, found) => Err(format!("{path}.{key} is not expected: {found:?}").into()),
            }),
        (Value::Array(left), Value::Array(right)) if left.len() == right.len() => {
            (left.iter()).zip(right).enumerate().try_for_each(|(index, (left, right))| {
                compare(&format!("{path}[{index}]"), left, right)
            })
        }
        _ => Err(format!("{path}: expected {expected}, found {found}").into()),
    }
}

/// Runs a case from each line. Returns how many there were, or every failure.
pub(crate) fn run(lines: &str, exceptions: &[(&str, &str)]) -> Result<usize, Vec<String>> {
    let (mut failures, mut ids) = (Vec::new(), Vec::new());
    for line in lines.lines().filter(|line| !line.trim().is_empty()) {
        let json: Value = serde_json::from_str(line).expect("a case is JSON");
        let id = json["id"].as_str().expect("a case has an id").to_owned();
        let bytes = hex::decode(json["hex"].as_str().expect("a case has bytes")).expect("in hex");
        let listed = exceptions.iter().find(|(listed, _)| *listed == id);
        match (Case { json, bytes }.check(), listed) {
            (Ok(true), None) | (Ok(false), Some(_)) => {}
            (Ok(true), Some((_, why))) => {
                failures.push(format!("{id}: encodes back despite {why}"))
            }
            (Ok(false), None) => failures.push(format!("{id}: does not encode back")),
            (Err(error), _) => failures.push(format!("{id}: {error}")),
        }
        ids.push(id);
    }
    let stale = exceptions.iter().filter(|(listed, _)| !ids.iter().any(|id| id == listed));
    failures.extend(stale.map(|(id, _)| format!("{id}: listed, but there is no such case")));
    if failures.is_empty() { Ok(ids.len()) } else { Err(failures) }
}
