//! `dlms objects`: the association's objects and the client's rights to them.

use dlms_core::Obis;
use dlms_core::time::TimeRules;
use dlms_cosem_objects::association_ln::ObjectListElement;
use dlms_cosem_objects::{Access, Names};
use serde::Serialize;

use crate::error::Result;
use crate::link::LinkArgs;
use crate::member::object_name;
use crate::output::table::{Cell, Table};
use crate::output::{Format, Output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dlms objects tcp://127.0.0.1:4059
  DLMS_PASSWORD=00000001 dlms objects optical:///dev/ttyUSB0 --client reading --class 7")]
pub(crate) struct Args {
    #[command(flatten)]
    link: LinkArgs,

    /// Show only objects of these classes
    #[arg(long, value_name = "N", value_delimiter = ',', help_heading = None)]
    class: Vec<u16>,
}

#[derive(Serialize)]
struct Listed {
    obis: Obis,
    class_id: u16,
    version: u8,
    class_name: Option<&'static str>,
    name: Option<String>,
    read: Vec<i8>,
    write: Vec<i8>,
    call: Vec<i8>,
    /// What some of those rights demand of messages.
    protection: Vec<&'static str>,
}

const PROTECTIONS: [(Access, &str); 3] = [
    (Access::AUTHENTICATED_REQUEST.union(Access::AUTHENTICATED_RESPONSE), "authenticated"),
    (Access::ENCRYPTED_REQUEST.union(Access::ENCRYPTED_RESPONSE), "encrypted"),
    (Access::SIGNED_REQUEST.union(Access::SIGNED_RESPONSE), "signed"),
];

impl Listed {
    fn new(object: &ObjectListElement, list_version: u8) -> Self {
        let rights = &object.access_rights;
        let attributes: Vec<_> = (rights.attribute_access.iter())
            .map(|it| (it.attribute_id, it.access_mode.to_attribute_access(list_version)))
            .collect();
        let methods: Vec<_> = (rights.method_access.iter())
            .map(|it| (it.method_id, it.access_mode.to_method_access(list_version)))
            .collect();
        let with = |members: &[(i8, Access)], right| {
            members.iter().filter(|(_, access)| access.contains(right)).map(|it| it.0).collect()
        };
        let demanded = |bits| attributes.iter().chain(&methods).any(|it| it.1.intersects(bits));
        Self {
            obis: object.logical_name,
            class_id: object.class_id,
            version: object.version,
            class_name: Names::of(object.class_id).map(Names::name),
            name: object_name(object.logical_name, object.class_id),
            read: with(&attributes, Access::READ),
            write: with(&attributes, Access::WRITE),
            call: with(&methods, Access::EXECUTE),
            protection: PROTECTIONS.iter().filter(|it| demanded(it.0)).map(|it| it.1).collect(),
        }
    }

    fn row(&self, format: Format) -> Vec<Cell> {
        // A spreadsheet would take 1-3 for a date.
        let members = |indices: &[i8]| {
            let follows =
                |a: &i8, b: &i8| format == Format::Text && *a > 0 && *a == b.wrapping_sub(1);
            let runs = indices.chunk_by(follows).map(|run| match run {
                [first, .., last] => format!("{first}-{last}"),
                run => run.iter().map(i8::to_string).collect(),
            });
            Cell::Text(runs.collect::<Vec<_>>().join(" "))
        };
        vec![
            Cell::Text(self.obis.to_string()),
            Cell::Integer(self.class_id.into()),
            Cell::Integer(self.version.into()),
            Cell::Text(self.class_name.unwrap_or_default().into()),
            Cell::Text(self.name.clone().unwrap_or_default()),
            members(&self.read),
            members(&self.write),
            members(&self.call),
            Cell::Text(self.protection.join(" ")),
        ]
    }
}

pub(crate) fn run(args: Args, out: &mut Output) -> Result {
    let objects = args.link.run(async |meter| {
        meter.progress.step("Reading the object list");
        Ok(meter.client.objects().await?)
    })?;
    // Versions 1 and 2, which most meters have, share their access modes.
    let version = ObjectListElement::list_version(&objects).unwrap_or(1);
    let mut listed = (objects.iter())
        .filter(|object| args.class.is_empty() || args.class.contains(&object.class_id))
        .map(|object| Listed::new(object, version));
    let format = out.format();
    if format == Format::Json {
        return listed.try_for_each(|object| out.json(&object));
    }
    let headings = [
        "obis",
        "class_id",
        "version",
        "class_name",
        "name",
        "read",
        "write",
        "call",
        "protection",
    ];
    let table = Table::new(headings, listed.map(|object| object.row(format)).collect());
    let table = if format == Format::Text { table.without_blank_columns() } else { table };
    table.print(out, TimeRules::new())
}
