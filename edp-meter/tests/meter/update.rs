//! Firmware update (FW_01 to FW_08).

#![cfg(feature = "p256")]

use dlms_association::client::Request;
use dlms_core::apdu::{ActionResult, DataAccessResult, Method};
use dlms_core::axdr::BitStringBuf;
use dlms_core::{Data, ToData};
use dlms_cosem_objects::Zero;
use dlms_cosem_objects::image_transfer::{Block, ImageInfo, Initiate, TransferStatus as Status};
use dlms_security::p256::PrivateKey;
use edp_meter::update::{sample, signed};
use edp_meter::{Identity, Meter, Output, RamFlash};
use edp_profile::{
    Alarm, Client, Firmware, FirmwarePart, ImageName, Log, Measurand, Model, Object, Port, Tariff,
    events,
};
use hex_literal::hex;

use crate::bench::{Bench, DAY, HOUR};
use crate::comms::remote::{Remote, config};
use crate::modem::at;

const IMAGE: Object = Object::ImageTransfer;
const NAME: &str = "XXX_0000_DLMS_V0002";
const REFUSED: Result<(), ActionResult> = Err(ActionResult::OTHER_REASON);
const PENDING: Result<(), ActionResult> = Err(ActionResult::TEMPORARY_FAILURE);

fn bench(firmware: Firmware) -> Bench {
    let mut bench = Bench::wired(Model::Btn1p, firmware);
    bench.meter.set_verifier(sample::verifier);
    bench.client = Client::Firmware;
    bench
}

fn file(name: &str, size: usize) -> Vec<u8> {
    sample::image(name.parse().unwrap(), size)
}

fn method(index: i8) -> Method {
    Method::new(18, IMAGE.obis(), index)
}

fn announcement<'a>(name: &'a str, file: &[u8]) -> Initiate<&'a [u8]> {
    Initiate { identifier: name.as_bytes(), size: file.len() as u32 }
}

fn blocks(file: &[u8], size: usize) -> impl DoubleEndedIterator<Item = Block<&[u8]>> {
    file.chunks(size).enumerate().map(|(number, value)| Block { number: number as u32, value })
}

impl Bench {
    #[track_caller]
    fn transfer(&mut self, name: &str, file: &[u8]) -> &mut Self {
        self.call(IMAGE, 1, announcement(name, file));
        for block in blocks(file, self.get::<u32>(IMAGE, 2) as usize) {
            self.call(IMAGE, 2, block);
        }
        self
    }

    fn status(&mut self) -> Status {
        self.get(IMAGE, 6)
    }

    /// What the firmware is told to install.
    fn installation(&mut self) -> Option<ImageName> {
        let mut found = None;
        while let Some(output) = self.meter.poll(self.now).unwrap() {
            if let Output::Install { name } = output {
                assert_eq!(found.replace(name), None);
            }
        }
        found
    }

    #[track_caller]
    fn activate_image(&mut self) -> &mut Self {
        assert_eq!(self.try_call(IMAGE, 4, Zero), PENDING);
        assert!(self.installation().is_some());
        self
    }

    fn finish(&mut self, is_installed: bool) -> &mut Self {
        self.meter.finish_update(self.now, is_installed).unwrap();
        self
    }

    /// Starts other firmware on the same flash.
    fn restart_as(&mut self, part: FirmwarePart, version: &[u8; 5]) -> &mut Self {
        let identity: Identity = self.meter.identity().with_firmware(part, *version, &[]);
        self.meter.shut_down(self.now).unwrap();
        let flash = std::mem::replace(self.meter.flash_mut(), RamFlash::new());
        self.meter = Meter::new(identity, flash);
        self.power_up()
    }

    fn version(&mut self, part: FirmwarePart) -> [u8; 5] {
        self.get(Object::FirmwareVersion(part), 2)
    }

    /// Each row of the firmware log: its code, and the core, application and modem versions.
    fn updates(&mut self) -> Vec<String> {
        let client = std::mem::replace(&mut self.client, Client::Reading);
        let rows = self.rows(Object::EventLog(Log::Firmware));
        self.client = client;
        let texts = rows.iter().map(|row| {
            let versions = [1, 2, 3].map(|at| row.cell::<[u8; 5]>(at).escape_ascii().to_string());
            format!("{} {}", row.cell::<u8>(0), versions.join(" "))
        });
        texts.collect()
    }
}

#[test]
fn an_image_arrives_in_any_order_and_is_handed_over_after_the_answer() {
    for &port in Port::ALL {
        let (mut bench, file) = (bench(Firmware::Base), file(NAME, 1000));
        let mut remote = bench.associate(Client::Firmware, port);
        let success = ActionResult::SUCCESS;
        assert_eq!(remote.call(&mut bench, method(1), announcement(NAME, &file)), success);
        for block in blocks(&file, 128).rev() {
            assert_eq!(remote.get::<u32>(&mut bench, IMAGE, 4), 0);
            assert_eq!(remote.call(&mut bench, method(2), block), success);
        }
        assert_eq!(remote.call(&mut bench, method(3), Zero), success);
        let [info] = &remote.get::<Vec<ImageInfo>>(&mut bench, IMAGE, 7)[..] else { panic!() };
        assert_eq!((info.size, &info.identification[..]), (1000, NAME.as_bytes()));
        assert_eq!(info.signature, file[936..]);
        assert!(bench.meter.image().is_none());

        let zero = Data::parse(&[0x0F, 0]).ok();
        remote.association.request(Request::Action(method(4), zero)).unwrap();
        bench.meter.receive(bench.now, port, &remote.packet().unwrap()).unwrap();
        assert!(matches!(bench.meter.poll(bench.now), Ok(Some(Output::Send { .. }))));
        assert_eq!(bench.installation(), NAME.parse().ok());
        let mut image = bench.meter.image().unwrap();
        assert_eq!(image.read(0, &mut [0; 2000]).unwrap(), file);
        assert_eq!(image.read(127, &mut [0; 130]).unwrap(), &file[127..257]);
        assert_eq!(image.read(u32::MAX, &mut [0; 8]).unwrap(), [0u8; 0]);
        assert_eq!(bench.status(), Status::ACTIVATION_INITIATED);
    }
}

#[test]
fn blocks_have_64_to_128_bytes() {
    let mut bench = bench(Firmware::Base);
    for size in [63u32, 129] {
        assert_eq!(bench.try_set(IMAGE, 2, size), Err(DataAccessResult::OTHER_REASON));
    }
    for size in [64u32, 101, 128] {
        bench.set(IMAGE, 2, size).cut(1).transfer(NAME, &file(NAME, 4500)).call(IMAGE, 3, Zero);
        assert_eq!(bench.get::<u32>(IMAGE, 4), 4500u32.div_ceil(size));
    }
}

#[test]
fn only_the_firmware_and_secure_clients_update() {
    let (file, denied) = (file(NAME, 100), Err(ActionResult::READ_WRITE_DENIED));
    let mut base = bench(Firmware::Base);
    for client in [Client::Public, Client::Reading, Client::Management] {
        base.client = client;
        assert_eq!(base.try_call(IMAGE, 1, announcement(NAME, &file)), denied);
        assert_eq!(base.try_call(Object::ImageScripts, 1, 1u16), denied);
    }
    let mut bench = bench(Firmware::Secured);
    for port in [Port::Prime, Port::Rs485] {
        let client = Client::Firmware;
        assert!(Remote::new(client, port, config(client)).open(&mut bench).is_err());
    }
    for (client, port) in [(Client::Firmware, Port::Optical), (Client::SecureGeneral, Port::Rs485)]
    {
        let mut remote = bench.associate(client, port);
        let result = remote.call(&mut bench, method(1), announcement(NAME, &file));
        assert_eq!(result, ActionResult::SUCCESS);
        remote.release(&mut bench);
    }
}

#[test]
fn an_update_is_logged_with_its_version_and_time() {
    let (mut bench, file) = (bench(Firmware::Base), file(NAME, 300));
    bench.transfer(NAME, &file).activate_image();
    assert_eq!(bench.version(FirmwarePart::Application), *b"V0001");
    bench.run(90).finish(true).finish(true).cut(10);
    assert_eq!(bench.status(), Status::ACTIVATION_SUCCESSFUL);
    assert_eq!(bench.updates(), ["97 V0001 V0002 V0001"]);
    bench.client = Client::Reading;
    assert_eq!(bench.times_of(events::FIRMWARE_UPDATED), ["2026-01-05 10:01:30"]);
    assert_eq!(bench.version(FirmwarePart::Application), *b"V0002");
    assert_eq!(bench.get::<[u8; 5]>(Object::PreviousFirmwareVersion, 2), *b"V0001");
    let signature: Vec<u8> = bench.get(Object::FirmwareSignature(FirmwarePart::Application), 2);
    assert_eq!(signature, file[236..]);
}

#[test]
fn a_restart_with_the_new_version_finishes_and_loses_nothing() {
    let mut bench = bench(Firmware::Base);
    bench.client = Client::Management;
    bench.set(Object::ScrollTime, 2, 9u16).load(1000, 0).run(DAY).load(0, 0);
    let kept = |bench: &mut Bench| {
        bench.client = Client::Management;
        let daily = Object::BillingProfile(edp_profile::Closure::Daily, edp_profile::Contract::One);
        [Object::LoadProfile, daily, Object::EventLog(Log::Configuration), Object::ScrollTime]
            .map(|object| bench.try_get(object, 2, None).unwrap())
    };
    let before = kept(&mut bench);
    bench.client = Client::Firmware;
    bench.transfer(NAME, &file(NAME, 9000)).activate_image();
    bench.restart_as(FirmwarePart::Application, b"V0002");
    assert_eq!((bench.installation(), bench.status()), (None, Status::ACTIVATION_SUCCESSFUL));
    assert_eq!(bench.updates(), ["97 V0001 V0002 V0001"]);
    assert_eq!(kept(&mut bench), before);
    assert_eq!(bench.value(Object::Energy(Measurand::ActiveImport, Tariff::Total)), 24_000);
    bench.meter.set_framing(bench.now, Port::Optical, edp_meter::Framing::Llc432).unwrap();
    assert!(bench.associate(Client::Reading, Port::Optical).is_served(&mut bench));

    // A boot loader goes back by itself.
    bench.restart_as(FirmwarePart::Application, b"V0001");
    assert_eq!(bench.updates()[1..], ["97 V0001 V0001 V0001"]);
    assert_eq!(bench.get::<Vec<u8>>(Object::FirmwareSignature(FirmwarePart::Application), 2), []);
}

#[test]
fn an_image_that_does_not_start_is_tried_three_times() {
    let mut bench = bench(Firmware::Base);
    bench.transfer(NAME, &file(NAME, 100)).activate_image();
    assert_eq!(bench.try_call(IMAGE, 4, Zero), PENDING);
    assert_eq!(bench.try_call(IMAGE, 1, announcement("XXX_0000_DLMS_V0003", &[0])), REFUSED);
    assert_eq!(bench.installation(), None);
    let told = [(); 3].map(|()| bench.cut(5).installation().is_some());
    assert_eq!((told, bench.status()), ([true, true, false], Status::ACTIVATION_FAILED));

    bench.transfer(NAME, &file(NAME, 100)).activate_image().set(IMAGE, 5, false).finish(false);
    assert_eq!((bench.status(), bench.get(IMAGE, 5)), (Status::ACTIVATION_FAILED, false));
    assert_eq!((bench.version(FirmwarePart::Application), bench.updates()), (*b"V0001", vec![]));
}

#[test]
fn the_modem_has_a_version_of_its_own() {
    let (mut bench, name) = (bench(Firmware::Base), "XXX_0000_PRIME_V0700");
    bench.transfer(name, &file(name, 200)).activate_image().finish(true);
    assert_eq!(bench.updates(), ["119 V0001 V0001 V0700"]);
    // As after PRIME's own transfer.
    bench.restart_as(FirmwarePart::Communication, b"V0800").client = Client::Reading;
    assert_eq!(bench.updates()[1..], ["119 V0001 V0001 V0800"]);
    assert_eq!(bench.get::<[u8; 5]>(Object::PrimeApplication, 2), *b"V0800");
}

#[test]
fn the_menu_shows_the_date_of_each_part_s_last_update() {
    let (mut bench, modem) = (bench(Firmware::Base), "XXX_0000_PRIME_V0700");
    let dates = |bench: &mut Bench| {
        let shown = bench.cut(1).long().unseal().select("Informacoes").data("Firmware");
        [shown[4].clone(), shown[6].clone()]
    };
    assert_eq!(dates(&mut bench), ["-.-.- --------"; 2]);
    bench.transfer(NAME, &file(NAME, 300)).activate_image().finish(true);
    assert_eq!(dates(bench.run(DAY)), ["-.-.- 05-01-26", "-.-.- --------"]);
    bench.transfer(modem, &file(modem, 200)).activate_image().finish(true);
    assert_eq!(dates(&mut bench), ["-.-.- 05-01-26", "-.-.- 06-01-26"]);
}

#[test]
fn a_transfer_goes_on_after_a_cut_at_any_write() {
    let (old, new) = (file("XXX_0000_DLMS_V0009", 300), file(NAME, 300));
    let mut prepared = bench(Firmware::Base);
    prepared.transfer("XXX_0000_DLMS_V0009", &old);
    let flash = prepared.meter.flash_mut().to_bytes();
    for operations in 0.. {
        let mut bench = Bench::new(Model::Btn1p, "2026-01-05 10:01");
        *bench.meter.flash_mut() = RamFlash::from_bytes(&flash);
        bench.power_up().client = Client::Firmware;
        bench.meter.flash_mut().cut_power_after(operations, operations);
        let is_begun = bench.try_call(IMAGE, 1, announcement(NAME, &new)).is_ok();
        let confirmed =
            blocks(&new, 128).filter(|&block| bench.try_call(IMAGE, 2, block).is_ok()).count();
        if !bench.meter.flash_mut().is_cut() {
            assert!(is_begun && confirmed == 3 && operations > 10);
            break;
        }
        bench.cut(1).call(IMAGE, 1, announcement(NAME, &new));
        let first: u32 = bench.get(IMAGE, 4);
        assert!(first as usize >= confirmed, "a confirmed block is lost at {operations}");
        blocks(&new, 128).skip(first as usize).for_each(|block| _ = bench.call(IMAGE, 2, block));
        bench.meter.set_verifier(|_| edp_meter::update::Signature::new(&[]));
        bench.activate_image();
        assert_eq!(bench.meter.image().unwrap().read(0, &mut [0; 400]).unwrap(), new);
    }
}

fn broadcast(bench: &mut Bench, sender: &mut Remote, index: i8, value: impl ToData) {
    let bytes = value.to_axdr().unwrap();
    sender.association.request(Request::Action(method(index), Data::parse(&bytes).ok())).unwrap();
    let packet = sender.packet().unwrap();
    assert_eq!(bench.meter.receive_broadcast(bench.now, &packet), Ok(packet.len()));
    assert!(bench.sent(Port::Prime).is_empty());
}

#[test]
fn a_broadcast_leaves_gaps_that_only_the_right_image_fills() {
    let (mut bench, ours) = (bench(Firmware::Secured), file(NAME, 1200));
    let client = Client::SecureBroadcast;
    let sender = &mut Remote::new(client, Port::Prime, config(client).unconfirmed());
    sender.open(&mut bench).unwrap();
    broadcast(&mut bench, sender, 1, announcement(NAME, &ours));
    for block in blocks(&ours, 128).filter(|block| ![2, 8].contains(&block.number)) {
        broadcast(&mut bench, sender, 2, block);
    }
    let theirs = [0x55; 1200];
    broadcast(&mut bench, sender, 1, announcement("XXX_1000_DLMS_V0002", &theirs));
    bench.outage(HOUR);
    blocks(&theirs, 128).for_each(|block| broadcast(&mut bench, sender, 2, block));

    let mut remote = bench.associate(Client::SecureGeneral, Port::Prime);
    let map = remote.get::<BitStringBuf>(&mut bench, IMAGE, 3);
    assert_eq!(map.as_bits().as_bytes(), [0b1101_1111, 0b0100_0000]);
    let success = ActionResult::SUCCESS;
    assert_eq!(remote.call(&mut bench, method(1), announcement(NAME, &ours)), success);
    for block in blocks(&ours, 128).filter(|block| [2, 8].contains(&block.number)) {
        assert_eq!(remote.call(&mut bench, method(2), block), success);
    }
    remote.release(&mut bench);
    broadcast(&mut bench, sender, 4, Zero);
    assert_eq!(bench.finish(true).version(FirmwarePart::Application), *b"V0002");
}

#[test]
fn only_an_image_named_for_this_meter_that_fits_is_taken() {
    let mut bench = bench(Firmware::Base);
    let name = "XXX_0000_DLMS_V0002.bin";
    bench.transfer(name, &file(name, 200));
    for name in ["ABC_0000_DLMS_V0002", "XXX_0001_DLMS_V0002", "XXX_0000_CORE_V0002", "V0002"] {
        assert_eq!(bench.try_call(IMAGE, 1, announcement(name, &[0; 200])), REFUSED);
    }
    // 57 sectors of 30 blocks.
    assert_eq!(bench.try_call(IMAGE, 1, announcement(NAME, &vec![0; 218_881])), REFUSED);
    bench.call(IMAGE, 3, Zero).call(IMAGE, 1, announcement(NAME, &vec![0; 218_880]));
    bench.call(IMAGE, 2, Block { number: 1709, value: &[1u8; 128][..] });

    let mut lighting = Bench::new(Model::Ip1p, "2026-01-05 10:00");
    lighting.client = Client::Firmware;
    assert_eq!(lighting.try_call(IMAGE, 1, announcement("XXX_2000_PRIME_V0002", &[0])), REFUSED);
    lighting.call(IMAGE, 1, announcement("XXX_2000_DLMS_V0002", &[0]));
}

#[test]
fn an_image_that_is_changed_renamed_or_unsigned_is_never_installed() {
    let changed = |at: usize| {
        let mut file = file(NAME, 400);
        file[at] ^= 1;
        file
    };
    let stranger = PrivateKey::from_bytes(&[7; 32]).unwrap();
    let forged = signed::sign(&stranger, NAME.parse().unwrap(), b"payload");
    let renamed = file("XXX_0000_DLMS_V0001", 400);
    let mut bench = bench(Firmware::Base);
    for bad in [changed(0), changed(331), changed(335), changed(399), renamed, forged, vec![0; 9]] {
        assert_eq!(bench.transfer(NAME, &bad).try_call(IMAGE, 4, Zero), REFUSED);
        assert_eq!((bench.installation(), bench.status()), (None, Status::VERIFICATION_FAILED));
        assert_eq!(bench.finish(true).version(FirmwarePart::Application), *b"V0001");
    }
    let mut unable = Bench::new(Model::Btn1p, "2026-01-05 10:00");
    unable.client = Client::Firmware;
    assert_eq!(unable.transfer(NAME, &file(NAME, 100)).try_call(IMAGE, 3, Zero), REFUSED);
}

#[test]
fn an_image_signed_by_openssl_is_accepted() {
    let signature = hex!(
        "D765BBACDDD9611030817796B1634A4BABECDC8612F55D48B94DE15E558D8245"
        "8FB15FD573CA3DE5B8F1902EF9D6881DB13C8E01E441A242EC5CAB621571BEBB"
    );
    bench(Firmware::Base)
        .transfer(NAME, &[b"payloadFWS1", &signature[..]].concat())
        .activate_image();
}

#[test]
fn a_new_public_key_withdraws_the_old_one() {
    let (mut bench, key) = (bench(Firmware::Secured), PrivateKey::from_bytes(&[7; 32]).unwrap());
    bench.client = Client::SecureGeneral;
    bench.transfer(NAME, &file(NAME, 100)).call(IMAGE, 3, Zero);
    let short = bench.try_set(Object::FirmwareKey, 2, [1u8; 63]);
    assert_eq!(short, Err(DataAccessResult::OTHER_REASON));
    assert_eq!(bench.events(Log::SecurityFailure), [events::FIRMWARE_KEY_CHANGE_FAILED]);
    assert_eq!(bench.value(Object::Alarms), bench.profile().alarm_mask(Alarm::Security).into());

    bench.set(Object::FirmwareKey, 2, key.public_key().to_bytes());
    assert_eq!(bench.events(Log::SecuritySuccess), [events::FIRMWARE_KEY_CHANGED]);
    assert_eq!(bench.try_call(IMAGE, 4, Zero), REFUSED);
    bench.transfer(NAME, &signed::sign(&key, NAME.parse().unwrap(), b"payload")).activate_image();
}

#[test]
fn a_schedule_activates_once_also_after_an_outage() {
    let mut bench = bench(Firmware::Base);
    bench.transfer(NAME, &file(NAME, 100)).set(Object::ImageSchedule, 4, at("2026-01-05 12:00"));
    assert_eq!(bench.run(2 * HOUR - 1).installation(), None);
    assert_eq!(bench.run(1).installation(), NAME.parse().ok());

    let next = "XXX_0000_DLMS_V0003";
    bench.finish(true).transfer(next, &file(next, 100)).client = Client::Management;
    assert_eq!(bench.set_clock("2026-01-05 11:00").run(2 * HOUR).installation(), None);
    bench.client = Client::Firmware;
    bench.set(Object::ImageSchedule, 4, at("2026-01-05 14:00"));
    assert_eq!(bench.outage(DAY).installation(), next.parse().ok());
}
