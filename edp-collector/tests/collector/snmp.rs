//! The subagent against a scripted master agent. `.ci/steps/38-concentrator` has the real one.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};

use agentx::ByteOrder::BigEndian;
use agentx::encodings::{
    ID, OctetString, SearchRange, SearchRangeList, Value as Wire, VarBind, VarBindList,
};
use agentx::pdu::{Header, Notify, Register, Type};
use edp_collector::snmp::{
    self, DEFAULT_ENTERPRISE, Host, Notification, Object, Service, Subagent, Value, module,
};
use edp_collector::{Collector, Mac, Settings, Task};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::bench::*;

const MODULE: &str = include_str!("../../snmp/EDP-DTC-MIB.txt");
const ROOT: &str = "1.3.6.1.4.1.32473.1";
/// The flag for network byte order.
const FLAGS: u8 = 0x10;

/// The identifier of `name.instance`, by the shipped module's text.
fn oid(name: &str) -> String {
    if let Some((name, instance)) = name.split_once('.') {
        return format!("{}.{instance}", oid(name));
    } else if name == "edpDtcMIB" {
        return ROOT.into();
    }
    let definition = MODULE.split_once(&format!("\n{name} ")).expect(name).1;
    let mut words = definition.split_once("::= {").unwrap().1.split_whitespace();
    format!("{}.{}", oid(words.next().unwrap()), words.next().unwrap())
}

fn id(name: &str) -> ID {
    oid(name).parse().unwrap()
}

fn text(text: &str) -> Wire {
    Wire::OctetString(OctetString(text.into()))
}

struct Master {
    stream: TcpStream,
    traps: VecDeque<(ID, Wire)>,
}

impl Master {
    async fn accept(listener: &TcpListener) -> Self {
        let mut master =
            Self { stream: listener.accept().await.unwrap().0, traps: VecDeque::new() };
        master.stream.set_nodelay(true).unwrap();
        assert_eq!(master.receive().await.0.ty, Type::Open);
        let register = Register::from_bytes(&master.receive().await.1).unwrap();
        assert_eq!((register.header.session_id, register.subtree.to_string()), (7, ROOT.into()));
        master
    }

    async fn send(&mut self, ty: Type, packet_id: u32, payload: &[u8]) {
        let payload_length = payload.len() as u32;
        let header =
            Header { flags: FLAGS, session_id: 7, packet_id, payload_length, ..Header::new(ty) };
        self.stream.write_all(&[&header.to_bytes()[..], payload].concat()).await.unwrap();
    }

    /// The next packet. A request is confirmed, with an uptime of more than a year.
    async fn receive(&mut self) -> (Header, Vec<u8>) {
        let mut packet = vec![0; 20];
        self.stream.read_exact(&mut packet).await.unwrap();
        let header = Header::from_bytes(&packet).unwrap();
        packet.resize(20 + header.payload_length as usize, 0);
        self.stream.read_exact(&mut packet[20..]).await.unwrap();
        if header.ty == Type::Notify {
            let bindings = Notify::from_bytes(&packet).unwrap().vb.0;
            let Wire::ObjectIdentifier(name) = bindings[0].data.clone() else {
                panic!("{bindings:?}")
            };
            self.traps.push_back((name, bindings[1].data.clone()));
        }
        if header.ty != Type::Response {
            self.send(Type::Response, header.packet_id, &[255, 0, 0, 0, 0, 0, 0, 0]).await;
        }
        (header, packet)
    }

    async fn ask(&mut self, ty: Type, payload: &[u8]) -> (u16, Vec<VarBind>) {
        self.send(ty, 99, payload).await;
        loop {
            if let (Header { ty: Type::Response, packet_id: 99, flags: 0, .. }, packet) =
                self.receive().await
            {
                let bindings =
                    VarBindList::from_bytes(&packet[28..], &agentx::ByteOrder::LittleEndian);
                return (u16::from_le_bytes([packet[24], packet[25]]), bindings.unwrap().0);
            }
        }
    }

    async fn read(&mut self, ty: Type, before: &[u8], start: ID) -> Vec<VarBind> {
        let ranges = SearchRangeList(vec![SearchRange::new(start, ID::default())]);
        self.ask(ty, &[before, &ranges.to_bytes(&BigEndian)].concat()).await.1
    }

    async fn get(&mut self, name: &str) -> Wire {
        self.read(Type::Get, &[], id(name)).await.remove(0).data
    }

    async fn walk(&mut self) -> Vec<VarBind> {
        let mut all = vec![VarBind::new("1.3".parse().unwrap(), Wire::Null)];
        loop {
            let next =
                self.read(Type::GetNext, &[], all.last().unwrap().name.clone()).await.remove(0);
            if next.data == Wire::EndOfMibView {
                return all.split_off(1);
            }
            assert!(next.name > all.last().unwrap().name);
            all.push(next);
        }
    }

    /// The error status of a whole set request.
    async fn set(&mut self, name: &str, value: Wire, is_undone: bool) -> u16 {
        let bindings =
            VarBindList(vec![VarBind::new(id(name), value)]).to_bytes(&BigEndian).unwrap();
        let mut status = self.ask(Type::TestSet, &bindings).await.0;
        if status == 0 {
            status = self.ask(Type::CommitSet, &[]).await.0;
        }
        if is_undone {
            status = self.ask(Type::UndoSet, &[]).await.0;
        }
        self.send(Type::CleanupSet, 100, &[]).await;
        status
    }

    async fn put(&mut self, name: &str, value: i32) {
        assert_eq!(self.set(name, Wire::Integer(value), false).await, 0, "{name}");
    }

    async fn expect(&mut self, name: &str) -> Wire {
        while self.traps.is_empty() {
            self.receive().await;
        }
        let (sent, value) = self.traps.pop_front().unwrap();
        assert_eq!(sent, id(name), "{name}");
        value
    }
}

async fn serve(
    collector: &Collector,
    configure: impl FnOnce(snmp::Settings) -> snmp::Settings,
    script: impl AsyncFnOnce(&mut Master, &Subagent, &TcpListener),
) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let agent =
        snmp::Settings::new(format!("tcp:{}", listener.local_addr().unwrap()).parse().unwrap());
    let subagent = Subagent::new(collector, configure(agent)).await.unwrap();
    let script = async {
        let mut master = Master::accept(&listener).await;
        script(&mut master, &subagent, &listener).await;
        assert_eq!(master.traps, []);
    };
    tokio::time::timeout(2 * MINUTE, subagent.run_during(script)).await.unwrap();
}

#[derive(Default)]
struct Board(Mutex<BTreeMap<(&'static str, Vec<u32>), Value>>);

impl Board {
    fn put(&self, object: Object, row: &[u32], value: impl Into<Value>) {
        self.0.lock().unwrap().insert((object.name(), row.into()), value.into());
    }
}

impl Host for Board {
    fn get(&self, object: Object, row: &[u32]) -> Option<Value> {
        self.0.lock().unwrap().get(&(object.name(), row.into())).cloned()
    }

    fn next_row(&self, column: Object, after: &[u32]) -> Option<Vec<u32>> {
        let values = self.0.lock().unwrap();
        values
            .keys()
            .find(|(name, row)| *name == column.name() && **row > *after)
            .map(|it| it.1.clone())
    }

    fn set(&self, object: Object, row: &[u32], value: i64) -> bool {
        (object == Object::SerialRs485).then(|| self.put(object, row, value)).is_some()
    }

    fn raises(&self, notification: Notification) -> bool {
        notification == Notification::CoverOpened
    }
}

#[test]
fn the_shipped_module_and_the_manual_are_current() {
    assert!(module(DEFAULT_ENTERPRISE) == MODULE, "write it anew with `dlms collect --print-mib`");
    assert!(module(99).contains("::= { enterprises 99 1 }"));
    let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/concentrator.md");
    let manual = std::fs::read_to_string(manual).unwrap();
    let objects = Object::ALL.iter().map(|it| it.name());
    for name in objects.chain(Notification::ALL.iter().map(|it| it.name())) {
        let is_row = !name.ends_with("Index") && !name.starts_with("dtcNotified");
        assert!(!is_row || manual.contains(&format!("`{}`", &name[3..])), "{name}");
    }
}

#[tokio::test]
async fn the_fleet_and_the_statistics_are_live() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    let entry = entry("m", &meter).with_mac(Mac([64, 64, 34, 1, 2, 3]));
    let collector = db.collector(vec![entry], only(&[Task::LoadProfile]));
    let configure =
        |agent: snmp::Settings| agent.with_service(Service::B05, Some(Task::LoadProfile));
    serve(&collector, configure, async |master, _, _| {
        let state = "dtcMeterState.64.64.34.1.2.3";
        assert_eq!(master.get(state).await, Wire::NoSuchInstance);
        assert_eq!(master.get("dtcServiceSuccessRate.1").await, Wire::NoSuchInstance);
        master.put("dtcNewMeterSwitch.0", 0).await;
        collector.collect().await;
        assert_eq!(master.expect("dtcNewMeter").await, text("2600000001#40:40:22:01:02:03"));
        for (name, value) in [
            (state, Wire::Integer(0)),
            ("dtcMeterActiveTime.64.64.34.1.2.3", Wire::Gauge32(100)),
            ("dtcMeterKeys.64.64.34.1.2.3", Wire::NoSuchInstance),
            ("dtcMetersIp.0", Wire::Integer(1)),
            ("dtcMetersActive.0", Wire::Integer(1)),
            ("dtcMetersDayMax.0", Wire::Integer(1)),
            ("dtcServiceCode.1", text("B05")),
            ("dtcServiceSuccessRate.1", Wire::Gauge32(100)),
            ("dtcServiceSuccesses.1", Wire::Counter32(1)),
            ("dtcServiceSuccesses.2", Wire::NoSuchInstance),
            ("dtcObjects.99.0", Wire::NoSuchObject),
        ] {
            assert_eq!(master.get(name).await, value, "{name}");
        }
        let mut bulk = master.read(Type::GetBulk, &[0, 0, 3, 0], id("edpDtcMIB")).await;
        assert_eq!(bulk.pop().unwrap().data, Wire::EndOfMibView);
        assert_eq!(master.walk().await, bulk);

        assert_eq!(master.set("dtcResetStatistics.0", Wire::Integer(0), true).await, 0);
        assert_eq!(master.get("dtcServiceSuccesses.1").await, Wire::Counter32(1));
        master.put("dtcResetStatistics.0", 0).await;
        assert_eq!(master.get("dtcServiceSuccesses.1").await, Wire::Counter32(0));
    })
    .await;
}

#[tokio::test]
async fn what_the_host_does_not_know_is_absent() {
    let (db, board) = (Database::new(), Arc::new(Board::default()));
    let collector = db.collector(Vec::new(), Settings::new());
    serve(
        &collector,
        |it| it,
        async |master, _, _| {
            let all = master.walk().await;
            for group in [
                "Resources",
                "DiskTable",
                "Watchdog",
                "IoTable",
                "Prime",
                "Plc",
                "NodeTable",
                "Web",
                "Ftp",
                "Scada",
            ] {
                let start = oid(&format!("dtc{group}")) + ".";
                assert!(!all.iter().any(|it| it.name.to_string().starts_with(&start)), "{group}");
            }
            assert_eq!(master.set("dtcCoverOpenedSwitch.0", Wire::Integer(0), false).await, 11);
        },
    )
    .await;

    board.put(Object::Temperature, &[], -3);
    board.put(Object::IoValue, &[2], 1);
    board.put(Object::IoValue, &[3], 9);
    board.put(Object::NodeProductId, &[1, 2, 3, 4, 5, 6], "é\n");
    board.put(Object::WebOpens, &[], (1 << 32) + 5);
    board.put(Object::SerialRs232, &[], 0);
    board.put(Object::SerialRs485, &[], 0);
    serve(
        &collector,
        |it| it.with_host(board.clone()),
        async |master, subagent, _| {
            let all = master.walk().await;
            for (name, value) in [
                ("dtcTemperature.0", Some(Wire::Integer(-3))),
                ("dtcIoValue.2", Some(Wire::Integer(1))),
                ("dtcIoValue.3", None),
                ("dtcNodeProductId.1.2.3.4.5.6", Some(text("??"))),
                ("dtcWebOpens.0", Some(Wire::Counter32(5))),
                ("dtcCoverOpenedSwitch.0", Some(Wire::Integer(1))),
                ("dtcCoverClosedSwitch.0", None),
            ] {
                let found = all.iter().find(|it| it.name == id(name)).map(|it| it.data.clone());
                assert_eq!(found, value, "{name}");
            }
            master.put("dtcSerialRs485.0", 1).await;
            assert_eq!(board.get(Object::SerialRs485, &[]), Some(1.into()));
            assert_eq!(master.set("dtcSerialRs232.0", Wire::Integer(1), false).await, 14);

            subagent.notify(Notification::CoverOpened, "while it is off");
            master.put("dtcCoverOpenedSwitch.0", 0).await;
            subagent.notify(Notification::CoverOpened, "2026-06-10-12:05:00");
            assert_eq!(master.expect("dtcCoverOpened").await, text("2026-06-10-12:05:00"));
            board.put(Object::WebOpens, &[], 10);
            board.put(Object::WebTimeouts, &[], 2);
            assert_eq!(master.set("dtcWebSuccessThreshold.0", Wire::Gauge32(81), false).await, 0);
            assert_eq!(master.expect("dtcWebSuccessLow").await, Wire::Gauge32(81));
        },
    )
    .await;
}

#[tokio::test]
async fn settings_are_checked_and_outlive_both_programs() {
    let db = Database::new();
    let version =
        |text| move |it: snmp::Settings| it.with_identity(Object::FirmwareVersion, text).unwrap();
    serve(&db.collector(Vec::new(), Settings::new()), version("1.0"), async |master, _, _| {
        for (name, value, status) in [
            ("dtcMetersTotal.0", Wire::Integer(0), 17),
            ("dtcNewMeterSwitch.0", text("0"), 7),
            ("dtcNewMeterSwitch.0", Wire::Integer(2), 10),
            ("dtcNoMetersMinutes.0", Wire::Integer(-1), 10),
            ("dtcNewMeterSwitch.1", Wire::Integer(0), 11),
        ] {
            assert_eq!(master.set(name, value, false).await, status, "{name}");
        }
        assert_eq!(master.set("dtcNewMeterSwitch.0", Wire::Integer(0), true).await, 0);
        master.put("dtcFirmwareChangedSwitch.0", 0).await;
        master.put("dtcNoMetersMinutes.0", 30).await;
    })
    .await;
    serve(
        &db.collector(Vec::new(), Settings::new()),
        version("1.1"),
        async |master, subagent, listener| {
            assert_eq!(master.expect("dtcFirmwareChanged").await, text("1.0 - 1.1"));
            assert_eq!(master.get("dtcNoMetersMinutes.0").await, Wire::Integer(30));
            assert_eq!(master.get("dtcNewMeterSwitch.0").await, Wire::Integer(1));
            master.put("dtcFileSystemErrorSwitch.0", 0).await;
            master.stream.write_all(&[b'x'; 20]).await.unwrap();
            subagent.notify(Notification::FileSystemError, "while snmpd is away");
            *master = Master::accept(listener).await;
            assert_eq!(master.expect("dtcFileSystemError").await, text("while snmpd is away"));
        },
    )
    .await;
}

#[tokio::test]
async fn thresholds_notify_once_for_each_crossing() {
    let (db, meter) = (Database::new(), start(simulated(BTN)).await);
    // It accepts calls, and never answers.
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("tcp://{}", silent.local_addr().unwrap()).parse().unwrap();
    let other = start(simulated(BTN)).await;
    let settings = only(&[Task::LoadProfile]).with_retries(0).with_timeout(MINUTE / 12);
    let collector = db.collector(vec![entry("a", &meter), entry("b", &other)], settings);
    serve(
        &collector,
        |it| it,
        async |master, _, _| {
            master.put("dtcNoMetersThreshold.0", 2).await;
            master.put("dtcRecoveredMetersThreshold.0", 1).await;
            collector.collect().await;
            assert_eq!(master.expect("dtcRecoveredMeters").await, Wire::Integer(2));
            other.power_off().unwrap();
            collector.collect().await;
            assert_eq!(master.expect("dtcNoMeters").await, Wire::Integer(1));
            other.power_on().unwrap();
            collector.collect().await;
            assert_eq!(master.expect("dtcRecoveredMeters").await, Wire::Integer(2));
        },
    )
    .await;

    let stuck = vec![edp_collector::FleetMeter::new("c", url, 16)];
    let db = Database::new();
    let collector = db.collector(stuck, Settings::new().with_timeout(HOUR));
    serve(
        &collector,
        |it| it,
        async |master, _, _| {
            let script = async {
                master.put("dtcLongQueueThreshold.0", 2).await;
                assert_eq!(
                    master.expect("dtcLongQueue").await,
                    text("S05 daily, S04 monthly, S09 events")
                );
                assert_eq!(master.get("dtcTaskDescription.1").await, text("S29 load-profile"));
                assert_eq!(master.get("dtcTaskState.1").await, Wire::Integer(2));
                assert_eq!(master.get("dtcTaskState.4").await, Wire::Integer(0));
                assert_eq!(master.get("dtcTaskPriority.4").await, Wire::Integer(5));
                master.put("dtcSlowTaskThreshold.0", 1).await;
                for name in ["S29 load-profile#", "S05 daily#", "S04 monthly#", "S09 events#"] {
                    assert!(format!("{:?}", master.expect("dtcSlowTask").await).contains(name));
                }
                collector.stop();
            };
            tokio::join!(collector.collect(), script);
            assert_eq!(master.get("dtcTasksTotal.0").await, Wire::Integer(0));
        },
    )
    .await;
}
