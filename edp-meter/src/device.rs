//! The logical device: from a client's request, through the catalogue and its rights, to the
//! subsystems.

use dlms_core::apdu::{ActionResult, Attribute, DataAccessResult, Method, Selection};
use dlms_core::axdr::{Enum, Type};
use dlms_core::{Data, Instant, Obis, Writer};
use dlms_cosem_objects::{Access, Caller, Cursor, Device, Reply};
use edp_profile::Object;

use crate::app::App;
use crate::storage::Flash;
use crate::subsystem::{Notice, Outcome, Request, UNAVAILABLE};

/// The meter itself, when it reads its own attributes.
const ITSELF: Caller = Caller::new(0);

/// Whether the attribute takes selective access.
pub(crate) const fn is_buffer(object: Object, index: i8) -> bool {
    object.class_id() == 7 && index == 2
}

/// Writes a raw number as `ty`, or the largest that `ty` holds.
pub(crate) fn write_number(ty: Type, number: u64, writer: &mut Writer<'_>) {
    let number32 = number.try_into().unwrap_or(u32::MAX);
    let at_most = |max: u32| number32.min(max);
    match ty {
        Type::Bool => writer.value(number != 0),
        Type::Enum => writer.value(Enum(at_most(0xFF) as u8)),
        Type::I8 => writer.value(at_most(0x7F) as i8),
        Type::U8 => writer.value(at_most(0xFF) as u8),
        Type::I16 => writer.value(at_most(0x7FFF) as i16),
        Type::U16 => writer.value(at_most(0xFFFF) as u16),
        Type::I32 => writer.value(at_most(0x7FFF_FFFF) as i32),
        Type::U64 => writer.value(number),
        _ => writer.value(number32),
    };
}

/// The value of a number, an enumeration or a boolean of any type.
pub(crate) fn to_number(data: Data<'_>) -> Option<i64> {
    let data = Data::parse(data.encoding()).ok()?;
    data.decode().or_else(|_| data.decode::<bool>().map(i64::from)).ok()
}

fn require(access: Access, needed: Access) -> Outcome {
    if access.contains(needed) { Ok(()) } else { Err(DataAccessResult::READ_WRITE_DENIED) }
}

impl<F: Flash> App<F> {
    fn find(&self, class_id: u16, obis: Obis) -> Result<Object, DataAccessResult> {
        let object = self.profile().find(obis).ok_or(DataAccessResult::OBJECT_UNDEFINED)?;
        if object.class_id() != class_id {
            return Err(DataAccessResult::OBJECT_CLASS_INCONSISTENT);
        }
        Ok(object)
    }

    fn serves(&self) -> Outcome {
        self.check().map_err(|_| DataAccessResult::HARDWARE_FAULT)
    }

    /// Ends a write or a call: it is acknowledged only once it is in flash.
    fn conclude(&mut self, outcome: Outcome) -> Outcome {
        if outcome.is_ok() {
            self.configure();
            self.save();
        }
        self.settle().map_err(|_| DataAccessResult::HARDWARE_FAULT)?;
        outcome
    }

    fn answer(&mut self, request: &Request<'_>, reply: &mut Reply<'_, '_>) -> Outcome {
        let object = request.object;
        match (object.class_id(), request.index) {
            (_, 1) => reply.value(self.profile().obis(object)),
            (3 | 4, 3) | (5, 4) => {
                self.profile().scaler_unit(object).map_or(UNAVAILABLE, |it| reply.value(it))
            }
            _ => self.ask(request, reply),
        }
    }

    /// Writes one of the meter's own attributes to `writer`.
    pub(crate) fn encode(&mut self, object: Object, index: i8, writer: &mut Writer<'_>) -> Outcome {
        let exists = index > 0 && index.unsigned_abs() <= object.attribute_count();
        if !exists || !self.profile().has(object) {
            return Err(DataAccessResult::OBJECT_UNDEFINED);
        }
        let request = Request { caller: &ITSELF, object, index, selection: None, data: Data::NULL };
        let mut cursor = Cursor::default();
        let mut reply = Reply::new(writer, &mut cursor);
        self.answer(&request, &mut reply)?;
        if reply.has_more() { Err(DataAccessResult::OTHER_REASON) } else { Ok(()) }
    }

    /// One of the meter's own attributes, if it has it and it fits.
    pub(crate) fn read<'b>(
        &mut self,
        object: Object,
        index: i8,
        buffer: &'b mut [u8],
    ) -> Option<Data<'b>> {
        let mut writer = Writer::new(buffer);
        self.encode(object, index, &mut writer).ok()?;
        Data::parse(writer.finish().ok()?).ok()
    }

    /// One of the meter's own attributes, as a raw number.
    pub(crate) fn number(&mut self, object: Object, index: i8) -> Option<i64> {
        to_number(self.read(object, index, &mut [0; 9])?)
    }

    /// Answers with a raw number in the object's type, or the largest that it holds.
    pub(crate) fn send_number(
        &self,
        object: Object,
        raw: u64,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        let ty = self.profile().value_type(object);
        reply.write(&mut |writer| write_number(ty, raw, writer))
    }

    /// How many thousandths of its unit one step of the object's raw value is.
    pub(crate) fn step(&self, object: Object) -> u64 {
        let scaler = self.profile().scaler_unit(object).map_or(0, |scale| scale.scaler);
        10u32.pow((scaler.clamp(-3, 6) + 3) as u32).into()
    }

    /// Answers with a value in thousandths of the object's unit, rounded to the nearest step.
    pub(crate) fn send_scaled(
        &self,
        object: Object,
        thousandths: u64,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        let step = self.step(object);
        self.send_number(object, thousandths.saturating_add(step / 2) / step, reply)
    }
}

impl<F: Flash> Device for App<F> {
    fn attribute_access(
        &self,
        caller: &Caller,
        attribute: Attribute,
    ) -> Result<Access, DataAccessResult> {
        let (profile, object) = (self.profile(), self.find(attribute.class_id, attribute.obis)?);
        let client = profile.client_at(caller.client);
        Ok(client.map_or(Access::NONE, |it| profile.attribute_access(it, object, attribute.index)))
    }

    fn method_access(&self, caller: &Caller, method: Method) -> Result<Access, DataAccessResult> {
        let (profile, object) = (self.profile(), self.find(method.class_id, method.obis)?);
        let client = profile.client_at(caller.client);
        Ok(client.map_or(Access::NONE, |it| profile.method_access(it, object, method.index)))
    }

    fn get(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Outcome {
        require(self.attribute_access(caller, attribute)?, Access::READ)?;
        let (object, index) = (self.find(attribute.class_id, attribute.obis)?, attribute.index);
        if selection.is_some() && !is_buffer(object, index) {
            return Err(DataAccessResult::SCOPE_OF_ACCESS_VIOLATED);
        }
        self.serves()?;
        let outcome =
            self.answer(&Request { caller, object, index, selection, data: Data::NULL }, reply);
        // A read that failed looks like a record that is absent, and so like a default.
        self.serves().and(outcome)
    }

    fn set(
        &mut self,
        caller: &Caller,
        attribute: Attribute,
        selection: Option<Selection<'_>>,
        value: Data<'_>,
    ) -> Outcome {
        require(self.attribute_access(caller, attribute)?, Access::WRITE)?;
        let (object, index) = (self.find(attribute.class_id, attribute.obis)?, attribute.index);
        if selection.is_some() {
            return Err(DataAccessResult::SCOPE_OF_ACCESS_VIOLATED);
        }
        self.serves()?;
        let outcome =
            self.write(&Request { caller, object, index, selection, data: value.strict() });
        if outcome.is_ok() {
            self.notify(&Notice::Written(object, index));
        }
        self.conclude(outcome)
    }

    fn action(
        &mut self,
        caller: &Caller,
        method: Method,
        parameters: Option<Data<'_>>,
        reply: &mut Reply<'_, '_>,
    ) -> Result<(), ActionResult> {
        require(self.method_access(caller, method)?, Access::EXECUTE)?;
        let (object, index) = (self.find(method.class_id, method.obis)?, method.index);
        self.serves()?;
        let data = parameters.unwrap_or(Data::NULL).strict();
        let outcome = self.call(&Request { caller, object, index, selection: None, data }, reply);
        Ok(self.conclude(outcome)?)
    }

    /// A fault is kept, and fails each request and the firmware's next call.
    fn advance(&mut self, now: Instant) -> Option<Instant> {
        App::advance(self, now).ok()?;
        self.deadline()
    }
}
