//! The object list, with the access modes of each version.

use dlms_core::apdu::DataAccessResult;
use dlms_core::axdr::{Enum, Type};
use dlms_core::{Data, Error, FromData, Obis, ToData, Writer};

use crate::owned::List;
use crate::{Access, Class, Reply};

structure! {
    /// `object_list_element`: one object, with the client's rights to it.
    ObjectListElement<Rights = AccessRights> {
        /// The object's class.
        class_id: u16,
        /// The version of that class.
        version: u8,
        /// The object's logical name.
        logical_name: Obis,
        /// The rights.
        access_rights: Rights,
    }
}

structure! {
    /// `access_right`: a client's rights to the members of one object.
    AccessRights<Attributes = List<AttributeAccess>, Methods = List<MethodAccess>> {
        /// Those to its attributes.
        attribute_access: Attributes,
        /// Those to its methods.
        method_access: Methods,
    }
}

structure! {
    /// `attribute_access_item`.
    AttributeAccess<Selectors = List<i8>> {
        /// The attribute.
        attribute_id: i8,
        /// The rights to it.
        access_mode: AccessMode,
        /// The selectors that it takes, if any.
        access_selectors: Option<Selectors>,
    }
}

structure! {
    /// `method_access_item`.
    #[derive(Copy, Eq)]
    MethodAccess {
        /// The method.
        method_id: i8,
        /// The rights to it.
        access_mode: AccessMode,
    }
}

#[cfg(feature = "alloc")]
impl ObjectListElement {
    /// The version of Association LN that a list is in, by the association that it names. The
    /// access modes cannot be read without it.
    pub fn list_version(list: &[Self]) -> Option<u8> {
        let associations = || list.iter().filter(|object| object.class_id == super::CLASS.id());
        let current = associations().find(|object| object.logical_name == super::CURRENT);
        current.or_else(|| associations().next()).map(|object| object.version)
    }

    /// The rights to an attribute, in a list of this [version](Self::list_version).
    pub fn attribute_access(&self, attribute: i8, list_version: u8) -> Access {
        let mut items = self.access_rights.attribute_access.iter();
        let item = items.find(|item| item.attribute_id == attribute);
        item.map_or(Access::NONE, |item| item.access_mode.to_attribute_access(list_version))
    }

    /// The rights to a method, in a list of this [version](Self::list_version).
    pub fn method_access(&self, method: i8, list_version: u8) -> Access {
        let item = self.access_rights.method_access.iter().find(|item| item.method_id == method);
        item.map_or(Access::NONE, |item| item.access_mode.to_method_access(list_version))
    }
}

/// An `access_mode` as it is sent. Its meaning depends on the version of Association LN. The
/// boolean that version 0 has for a method is read as 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct AccessMode(pub u8);

impl AccessMode {
    /// The rights that it gives to an attribute. An unknown code gives none.
    pub const fn to_attribute_access(self, version: u8) -> Access {
        match (version, self.0) {
            (3.., bits) | (_, bits @ 0..=3) => Access::from_bits(bits),
            (_, code @ 4..=6) => Access::from_bits(code - 3).union(Access::AUTHENTICATED_REQUEST),
            _ => Access::NONE,
        }
    }

    /// The rights that it gives to a method. An unknown code gives none.
    pub const fn to_method_access(self, version: u8) -> Access {
        match (version, self.0) {
            (3.., bits) | (_, bits @ 0..=1) => Access::from_bits(bits),
            (_, 2) => Access::EXECUTE.union(Access::AUTHENTICATED_REQUEST),
            _ => Access::NONE,
        }
    }

    /// The nearest code for `access`. `authenticated` is what versions 1 and 2 add for that.
    const fn from_access(access: Access, version: u8, authenticated: u8) -> Self {
        Self(match (version, access.bits() & Access::READ_WRITE.bits()) {
            (_, 0) => 0,
            (3.., _) => access.bits(),
            (1.., code) if access.contains(Access::AUTHENTICATED_REQUEST) => code + authenticated,
            (_, code) => code,
        })
    }
}

impl ToData for AccessMode {
    fn to_data(&self, writer: &mut Writer<'_>) {
        writer.value(Enum(self.0));
    }
}

impl FromData<'_> for AccessMode {
    fn from_data(data: Data<'_>) -> Result<Self, Error> {
        match data.data_type() {
            Type::Bool => data.decode::<bool>().map(|allowed| Self(allowed.into())),
            _ => data.decode().map(|Enum(code)| Self(code)),
        }
    }
}

/// A device's objects as one client sees them, by their places from 0.
pub trait ObjectList {
    /// The number of places.
    fn places(&self) -> usize;

    /// The object at a place, or none if it is hidden from the client.
    fn object(&self, place: usize) -> Option<(Class, Obis)>;

    /// The client's rights to one of its attributes.
    fn attribute_access(&self, place: usize, attribute: i8) -> Access;

    /// The client's rights to one of its methods.
    fn method_access(&self, place: usize, method: i8) -> Access;

    /// The access selectors of one of its attributes. By default it has none.
    fn selectors(&self, place: usize, attribute: i8) -> &[i8] {
        let _ = (place, attribute);
        &[]
    }
}

/// Gives `list` to `reply` as the `object_list` of this version of Association LN, one object at a
/// time. Call it for each block.
///
/// # Errors
///
/// `long-get-aborted` if the number of places changes, or fewer objects are left than promised.
pub fn send_object_list(
    list: &dyn ObjectList,
    version: u8,
    reply: &mut Reply<'_, '_>,
) -> Result<(), DataAccessResult> {
    let places = list.places();
    reply.stream(&mut |bookmark, writer| {
        let [started, promised_places, next, left] = bookmark.words();
        let mut visible =
            (*next as usize..places).filter_map(|place| Some((place, list.object(place)?)));
        if *started == 0 {
            (*started, *promised_places, *left) = (1, places as u32, visible.count() as u32);
            writer.array(*left as usize);
            return Ok(*left != 0);
        }
        let found = visible.next().filter(|_| *promised_places == places as u32);
        let (place, (class, logical_name)) = found.ok_or(DataAccessResult::LONG_GET_ABORTED)?;
        writer.structure(4).value(class.id()).value(class.version()).value(logical_name);
        let members = |count: u8| (0..count.min(127) as i8).map(|index| index + 1);
        writer.structure(2).array(members(class.attributes()).len());
        for attribute in members(class.attributes()) {
            let mode = AccessMode::from_access(list.attribute_access(place, attribute), version, 3);
            let selectors = Some(list.selectors(place, attribute)).filter(|all| !all.is_empty());
            writer.structure(3).value(attribute).value(mode).value(selectors);
        }
        writer.array(members(class.methods()).len());
        for method in members(class.methods()) {
            let mode = AccessMode::from_access(list.method_access(place, method), version, 1);
            writer.structure(2).value(method);
            match version {
                0 => writer.value(mode.0 != 0),
                _ => writer.value(mode),
            };
        }
        (*next, *left) = (place as u32 + 1, *left - 1);
        Ok(*left != 0)
    })
}
