//! Passwords, keys and invocation counters.

use dlms_association::client::{Config, Request};
use dlms_core::apdu::{ActionResult, DataAccessResult, Mechanism};
use dlms_core::axdr::Enum;
use dlms_core::{Data, ToData};
use dlms_cosem_objects::security_setup::{KeyData, KeyId};
use dlms_security::{Key, KeyKind, MemoryStore, Protection};
use edp_meter::{Credentials, Framing, Identity, Output};
use edp_profile::{
    Alarm, Client, Firmware, Log, Model, Object, Port, Profile, Script, SecureClient, events,
    sample,
};

use super::remote::{Remote, START, config, with_keys, with_password};
use crate::bench::{Bench, SERIAL_NUMBER};

const SETUP: Object = Object::SecuritySetup(SecureClient::General);
const COUNTER: Object = Object::FrameCounter(SecureClient::General);
const NEW_KEY: [u8; 16] = [0x11; 16];

impl Bench {
    /// A client that goes on from the meter's counter, as a head-end does.
    fn try_open(&mut self, client: Client, config: Config) -> Option<Remote> {
        let is_local = self.profile().firmware() == Firmware::Secured && client.secure().is_none();
        let mut remote =
            Remote::new(client, if is_local { Port::Optical } else { Port::Prime }, config);
        let last = self.meter.number(COUNTER, 2).unwrap_or(0);
        remote.counter = MemoryStore::starting_at(last as u32 + 1);
        remote.open(self).ok().map(|()| remote)
    }

    fn admits(&mut self, client: Client, config: Config) -> bool {
        self.try_open(client, config).map(|remote| remote.release(self)).is_some()
    }

    fn broadcast(&mut self, packet: &[u8]) {
        assert_eq!(self.meter.receive_broadcast(self.now, packet), Ok(packet.len()));
        assert_eq!(self.sent(Port::Prime), [[0; 0]; 0]);
    }
}

fn gmac(key: [u8; 16], authentication: [u8; 16]) -> Config {
    with_keys(KeyKind::Unicast, key, authentication).with_mechanism(Mechanism::HIGH_GMAC)
}

fn wrapped(id: KeyId, key: [u8; 16], master: [u8; 16]) -> KeyData {
    KeyData::wrap(id, &Key::new(key), &Key::new(master)).unwrap()
}

/// The packet that sets the residual power.
fn residual_power(remote: &mut Remote, power: u32) -> Vec<u8> {
    let value = power.to_axdr().unwrap();
    let request =
        Request::Set(Object::ResidualPower.attribute(2).into(), Data::parse(&value).unwrap());
    remote.association.request(request).unwrap();
    let packet = remote.packet().unwrap();
    if remote.association.is_busy() {
        remote.association.abandon();
    }
    packet
}

#[test]
fn a_meter_that_was_not_provisioned_serves_the_public_client_alone() {
    let profile = Profile::new(Model::Btn1p, Firmware::Secured).unwrap();
    let mut bench = Bench::with_identity(Identity::new(profile, SERIAL_NUMBER), START);
    bench.meter.set_framing(bench.now, Port::Optical, Framing::Llc432).unwrap();
    assert!(!bench.meter.is_provisioned());
    for client in [Client::Public, Client::Reading, Client::Management, Client::SecureGeneral] {
        assert_eq!(bench.admits(client, config(client)), client == Client::Public, "{client}");
    }
    let own = Credentials::new().with_password(Client::Reading, b"its own").unwrap();
    bench.meter.provision(&own).unwrap();
    assert!(bench.cut(1).meter.is_provisioned());
    assert!(bench.admits(Client::Reading, with_password(b"its own")));
    assert!(!bench.admits(Client::Reading, config(Client::Reading)));
}

#[test]
fn no_challenge_is_made_without_random_bytes() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Secured);
    bench.meter.set_random(|_| false);
    assert!(!bench.admits(Client::SecureGeneral, config(Client::SecureGeneral)));
}

#[test]
fn each_client_has_its_own_password_which_outlives_a_cut_and_a_data_reset() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Base);
    for (client, code) in [(Client::Reading, 32), (Client::Firmware, 34), (Client::Management, 33)]
    {
        let secret = Object::Association(client).attribute(7);
        let mut remote = bench.associate(Client::Management, Port::Prime);
        for wrong in [&[][..], &[b'x'; 17]] {
            assert_eq!(remote.write(&mut bench, secret, wrong), DataAccessResult::OTHER_REASON);
        }
        assert_eq!(remote.write(&mut bench, secret, 7u8), DataAccessResult::TYPE_UNMATCHED);
        remote.set(&mut bench, Object::Association(client), 7, &[code; 8][..]);
        assert_eq!(remote.read(&mut bench, secret), Err(DataAccessResult::READ_WRITE_DENIED));
        assert_eq!(bench.events(Log::Standard).last().map(|event| event.code()), Some(code));
        assert!(!bench.cut(1).admits(client, config(client)));
        assert!(bench.admits(client, with_password(&[code; 8])));
    }
    bench.script(Script::ResetData).cut(1);
    assert!(bench.admits(Client::Reading, with_password(&[32; 8])));
    assert!(!bench.admits(Client::Reading, with_password(&[33; 8])));
}

#[test]
fn a_wrong_password_raises_the_alarm_until_a_later_management_session_has_closed() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Base);
    let earlier = bench.associate(Client::Management, Port::Prime);
    let mut local = Remote::new(Client::Reading, Port::Optical, with_password(b"00000009"));
    assert!(local.open(&mut bench).is_err() && local.open(&mut bench).is_err());
    assert_eq!(bench.events(Log::Fraud), [events::WRONG_PASSWORD; 2]);
    earlier.release(&mut bench);
    assert!(bench.cut(1).admits(Client::Reading, config(Client::Reading)));
    let later = bench.associate(Client::Management, Port::Prime);
    assert!(bench.has(Alarm::Fraud));
    later.release(&mut bench);
    assert!(!bench.has(Alarm::Fraud));
    assert_eq!(bench.value(Object::PrimeAssociationCount), 3);
}

#[test]
fn security_failures_raise_the_alarm_until_a_later_secure_session_has_closed() {
    let mut bench = Bench::wired(Model::BteLd, Firmware::Secured);
    assert!(!bench.admits(Client::SecureGeneral, gmac(NEW_KEY, sample::AUTHENTICATION_KEY)));
    assert!(!bench.admits(Client::Management, with_password(b"00000009")));
    assert!(bench.has(Alarm::Security) && !bench.has(Alarm::Fraud));

    let mut remote = bench.associate(Client::SecureGeneral, Port::Prime);
    let mut damaged = residual_power(&mut remote, 1000);
    *damaged.last_mut().unwrap() ^= 1;
    bench.transmit(Port::Prime, &damaged);
    let keys = [wrapped(KeyId::UNICAST, NEW_KEY, NEW_KEY)];
    assert_eq!(remote.call(&mut bench, SETUP.method(2), &keys[..]), ActionResult::OTHER_REASON);
    assert_eq!(remote.call(&mut bench, SETUP.method(1), Enum(1)), ActionResult::OTHER_REASON);
    remote.release(&mut bench);
    let logged = [
        events::ASSOCIATION_FAILED,
        events::ASSOCIATION_FAILED,
        events::MESSAGE_REJECTED,
        events::KEY_CHANGE_FAILED,
        events::POLICY_ACTIVATION_FAILED,
    ];
    assert_eq!(bench.events(Log::SecurityFailure), logged);
    assert_eq!((bench.events(Log::Fraud), bench.value(Object::ResidualPower)), (vec![], 0));

    assert!(bench.admits(Client::Management, config(Client::Management)));
    assert!(bench.has(Alarm::Security));
    assert!(bench.admits(Client::SecureGeneral, config(Client::SecureGeneral)));
    assert!(!bench.has(Alarm::Security));
}

#[test]
fn the_secure_client_must_cipher_and_authenticate() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Secured);
    let plain = config(Client::SecureGeneral).with_protection(None);
    assert!(!bench.admits(Client::SecureGeneral, plain));
    assert!(!bench.admits(Client::SecureGeneral, with_password(b"00000005")));
    let mut remote = bench.try_open(Client::SecureGeneral, config(Client::SecureGeneral)).unwrap();
    assert_eq!(remote.get::<Enum>(&mut bench, SETUP, 2), Enum(3));
    assert_eq!(remote.get::<[u8; 8]>(&mut bench, SETUP, 4), *b"DTC00001");
    // 2,600,012,345 is 0x9AF90A39.
    assert_eq!(remote.get::<[u8; 8]>(&mut bench, SETUP, 5), *b"XXX\x00\x9A\xF9\x0A\x39");
}

#[test]
fn a_transferred_key_holds_from_the_next_request_and_after_a_cut() {
    let mut bench = Bench::wired(Model::Btn3p, Firmware::Secured);
    let mut remote = bench.associate(Client::SecureGeneral, Port::Rs485);
    let keys = [wrapped(KeyId::UNICAST, NEW_KEY, sample::MASTER_KEY)];
    assert_eq!(remote.call(&mut bench, SETUP.method(2), &keys[..]), ActionResult::SUCCESS);
    assert!(!remote.is_served(&mut bench));
    assert_eq!(bench.events(Log::SecuritySuccess), [events::KEY_CHANGED]);
    assert!(!bench.cut(1).admits(Client::SecureGeneral, config(Client::SecureGeneral)));
    assert!(bench.admits(Client::SecureGeneral, gmac(NEW_KEY, sample::AUTHENTICATION_KEY)));
}

/// The invocation counter of a short `glo-set-request` or `glo-set-response` in a 4-32 packet.
fn counter_of(packet: &[u8]) -> Option<u32> {
    matches!(packet[3], 0xC9 | 0xCD).then(|| u32::from_be_bytes(packet[6..10].try_into().unwrap()))
}

#[test]
fn no_cut_lets_a_counter_be_sent_or_accepted_twice() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Secured);
    let (mut sent, mut served, mut power) = (Vec::new(), Vec::<Vec<u8>>::new(), 0);
    for round in 0..80 {
        let config = config(Client::SecureGeneral);
        let mut remote = bench.try_open(Client::SecureGeneral, config).unwrap();
        for old in served.drain(..) {
            // An exception: service-not-allowed, invocation-counter-error.
            assert_eq!(bench.transmit(Port::Prime, &old)[0][3..6], [0xD8, 1, 6]);
        }
        bench.meter.flash_mut().cut_power_after(round, round);
        let torn = loop {
            power += 1;
            let packet = residual_power(&mut remote, power);
            assert_eq!(bench.meter.receive(bench.now, Port::Prime, &packet), Ok(packet.len()));
            match bench.meter.poll(bench.now) {
                Ok(Some(Output::Send { bytes, .. })) => sent.push(counter_of(bytes).unwrap()),
                Err(_) => break packet,
                other => panic!("{other:?}"),
            }
            served.push(packet);
            bench.sent(Port::Prime);
        };
        // It may have been carried out, though its answer never left.
        served.extend((bench.cut(1).value(Object::ResidualPower) == power.into()).then_some(torn));
        let last = bench.value(COUNTER) as u32;
        assert!(served.iter().all(|packet| counter_of(packet).unwrap() <= last));
    }
    assert!(sent.is_sorted_by(|a, b| a < b), "{sent:?}");
    assert!(sent.len() > 20, "only {} answers came before their cuts", sent.len());
}

fn reset_keys(bench: &mut Bench) {
    bench.long().unseal().select("Acoes").select("Reset").cut(1);
}

#[test]
fn a_reset_of_the_keys_restores_the_factorys_passwords() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Base);
    let own = Credentials::new().with_password(Client::Management, b"factory").unwrap();
    bench.meter.provision(&own).unwrap();
    bench.set(Object::Association(Client::Management), 7, &b"forgotten"[..]);
    reset_keys(&mut bench);
    assert!(bench.admits(Client::Management, with_password(b"factory")));
    assert!(!bench.admits(Client::Management, with_password(b"forgotten")));
}

#[test]
fn after_a_reset_of_the_keys_the_master_key_brings_security_back() {
    let (mut bench, client) =
        (Bench::wired(Model::Btn1p, Firmware::Secured), Client::SecureGeneral);
    assert!(bench.admits(client, config(client)));
    let counter = bench.value(COUNTER);
    reset_keys(&mut bench);
    assert_eq!(bench.value(COUNTER), counter);
    assert!(!bench.admits(client, config(client)));
    // With its policy at 0, the broadcast client must not be open to all.
    for config in [config(Client::SecureBroadcast), Config::new().pre_established()] {
        let mut sender = Remote::new(Client::SecureBroadcast, Port::Prime, config.unconfirmed());
        bench.broadcast(&residual_power(&mut sender, 1150));
    }
    assert_eq!(bench.value(Object::ResidualPower), 0);

    let mut remote = bench.try_open(client, with_password(b"00000005")).unwrap();
    assert_eq!(remote.get::<Enum>(&mut bench, SETUP, 2), Enum(0));
    assert_eq!(remote.call(&mut bench, SETUP.method(1), Enum(3)), ActionResult::OTHER_REASON);
    let keys = [(KeyId::UNICAST, NEW_KEY), (KeyId::AUTHENTICATION, [0x22; 16])];
    let keys = keys.map(|(id, key)| wrapped(id, key, sample::MASTER_KEY));
    assert_eq!(remote.call(&mut bench, SETUP.method(2), &keys[..]), ActionResult::SUCCESS);
    assert!(!remote.is_served(&mut bench));

    let plain = || gmac(NEW_KEY, [0x22; 16]).with_protection(None);
    let mut remote = bench.try_open(client, plain()).unwrap();
    assert_eq!(remote.call(&mut bench, SETUP.method(1), Enum(3)), ActionResult::SUCCESS);
    assert!(!bench.cut(1).admits(client, plain()));
    assert!(bench.admits(client, gmac(NEW_KEY, [0x22; 16])));
}

/// A meter whose keys were reset, and then transferred one at a time, by the password.
fn with_new_keys(client: SecureClient, encryption_key: KeyId) -> Bench {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Secured);
    reset_keys(&mut bench);
    for id in [encryption_key, KeyId::AUTHENTICATION] {
        let mut remote = bench.try_open(Client::SecureGeneral, with_password(b"00000005")).unwrap();
        let keys = [wrapped(id, NEW_KEY, sample::MASTER_KEY)];
        let method = Object::SecuritySetup(client).method(2);
        assert_eq!(remote.call(&mut bench, method, &keys[..]), ActionResult::SUCCESS);
        bench.cut(1);
    }
    bench
}

#[test]
fn with_no_policy_a_request_with_no_tag_must_still_have_a_new_counter() {
    let mut bench = with_new_keys(SecureClient::General, KeyId::UNICAST);
    let mut tagged = Remote::new(Client::SecureGeneral, Port::Prime, gmac(NEW_KEY, NEW_KEY));
    tagged.counter = MemoryStore::starting_at(5000);
    tagged.open(&mut bench).unwrap();
    tagged.release(&mut bench);

    let config = gmac(NEW_KEY, NEW_KEY).with_protection(Some(Protection::EncryptedUnauthenticated));
    let mut untagged = Remote::new(Client::SecureGeneral, Port::Prime, config);
    untagged.open(&mut bench).unwrap();
    assert_eq!(untagged.answers[0][3..6], [0xD8, 1, 6]);
    assert!(counter_of(&residual_power(&mut untagged, 1)).unwrap() > 5000);
}

#[test]
fn with_no_policy_a_broadcast_needs_a_tag_and_no_more() {
    let mut bench = with_new_keys(SecureClient::Broadcast, KeyId::BROADCAST);
    for (protection, power) in
        [(Protection::EncryptedUnauthenticated, 0), (Protection::Authenticated, 1150)]
    {
        let key = Key::new(NEW_KEY);
        let config = config(Client::SecureBroadcast)
            .with_keys(KeyKind::Broadcast, &key, Some(&key))
            .with_protection(Some(protection));
        let mut sender = Remote::new(Client::SecureBroadcast, Port::Prime, config.unconfirmed());
        bench.broadcast(&residual_power(&mut sender, 1150));
        assert_eq!(bench.value(Object::ResidualPower), power);
    }
}

#[test]
fn the_public_client_reads_the_last_counter_that_was_accepted() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Secured);
    let mut remote = Remote::new(Client::SecureGeneral, Port::Prime, config(Client::SecureGeneral));
    remote.counter = MemoryStore::starting_at(5000);
    remote.open(&mut bench).unwrap();
    let packet = residual_power(&mut remote, 1);
    let last = u32::from_be_bytes(packet[6..10].try_into().unwrap());
    bench.transmit(Port::Prime, &packet);
    assert!(last > 5000);
    bench.client = Client::SecureGeneral;
    let mut public = bench.script(Script::ResetData).cut(1).associate(Client::Public, Port::Prime);
    assert_eq!(public.get::<u32>(&mut bench, COUNTER, 2), last);
}

#[test]
fn secured_firmware_takes_each_broadcast_of_the_broadcast_client_once() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Secured);
    let client = Client::SecureBroadcast;
    let mut sender = Remote::new(client, Port::Prime, config(client).unconfirmed());
    let [first, second] = [1150, 2300].map(|power| residual_power(&mut sender, power));
    bench.transmit(Port::Rs485, &first);
    assert_eq!(bench.value(Object::ResidualPower), 0);
    bench.broadcast(&first);
    assert_eq!(bench.cut(1).value(Object::ResidualPower), 1150);
    bench.broadcast(&second);
    bench.cut(1).broadcast(&first);
    assert_eq!(bench.value(Object::ResidualPower), 2300);

    let mut plain = Remote::new(client, Port::Prime, Config::new().pre_established().unconfirmed());
    bench.broadcast(&residual_power(&mut plain, 1));
    assert_eq!((bench.value(Object::ResidualPower), bench.meter.session()), (2300, None));
}

#[test]
fn base_firmware_takes_broadcasts_from_the_client_that_is_associated() {
    let mut bench = Bench::wired(Model::Btn1p, Firmware::Base);
    let mut remote = bench.associate(Client::Management, Port::Prime);
    let [first, second] = [1150, 2300].map(|power| residual_power(&mut remote, power));
    bench.run(100).broadcast(&first);
    assert!(remote.is_served(bench.run(100)));
    remote.release(&mut bench);
    bench.broadcast(&second);
    let _other = bench.associate(Client::Reading, Port::Prime);
    bench.broadcast(&second);
    assert_eq!(bench.value(Object::ResidualPower), 1150);
}

#[test]
fn the_totaliser_has_three_levels_of_access_and_no_ciphering() {
    let mut bench = Bench::wired(Model::Upac, Firmware::Base);
    let clock = Object::Clock.attribute(2);
    for (client, may_set) in
        [(Client::Public, false), (Client::Reading, false), (Client::Management, true)]
    {
        let mut remote = bench.associate(client, Port::Rs485);
        let time = remote.read(&mut bench, clock).unwrap();
        let result = remote.write(&mut bench, clock, Data::parse(&time).unwrap());
        assert_eq!(result == DataAccessResult::SUCCESS, may_set, "{client}");
        remote.release(&mut bench);
    }
    assert!(!bench.admits(Client::Management, config(Client::Reading)));
    assert!(!bench.admits(Client::Firmware, config(Client::Firmware)));
    assert!(!bench.admits(Client::SecureGeneral, config(Client::SecureGeneral)));
}

#[test]
fn a_meter_behind_transformers_takes_no_demand_management() {
    let mut bench = Bench::wired(Model::BteTc, Firmware::Secured);
    let client = Client::SecureBroadcast;
    let mut remote = Remote::new(client, Port::Prime, config(client));
    for object in [Object::DemandManagementPeriod, Object::ResidualPower] {
        let result = remote.write(&mut bench, object.attribute(2), 0u32);
        assert_eq!(result, DataAccessResult::OBJECT_UNDEFINED);
    }
}
