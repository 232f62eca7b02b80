//! Every form of every APDU, with its bytes as the ASN.1 of IEC 62056-5-3 gives them.

use dlms_core::apdu::*;
use dlms_core::time::DateTime;
use dlms_core::{Data, Obis};

/// Pairs an APDU with its bytes, written in hex.
macro_rules! examples {
    ($($hex:literal => $variant:ident($apdu:expr),)*) => {
        vec![$((&const { hex_literal::hex!($hex) }[..], Apdu::$variant($apdu)),)*]
    };
}

type Examples = Vec<(&'static [u8], Apdu<'static>)>;

const ENERGY: Attribute = Attribute::new(3, Obis::new(1, 0, 1, 8, 0, 255), 2);
const DISCONNECT: Method = Method::new(70, Obis::new(0, 0, 96, 3, 10, 255), 1);
const NOON: DateTime = DateTime::from_be_bytes(hex_literal::hex!("07EA0701030C000000FFC480"));
const DENIED: DataAccessResult = DataAccessResult::READ_WRITE_DENIED;
const SUCCESS: DataAccessResult = DataAccessResult::SUCCESS;
const TITLE: &[u8] = b"ABC00001";

fn list<T: Clone>(elements: &[T]) -> List<'static, T> {
    List::from(&*elements.to_vec().leak())
}

fn seven() -> Data<'static> {
    Data::parse(&[0x11, 7]).unwrap()
}

pub(crate) fn apdus() -> Examples {
    [association(), get_and_set(), action_and_access(), short_names(), others()].concat()
}

fn association() -> Examples {
    let conformance = Conformance::GET | Conformance::SET | Conformance::BLOCK_TRANSFER_WITH_GET;
    let request = InitiateRequest::new(conformance, 1024);
    let dedicated_key = Some(Confidential(b"0123456789ABCDEF"));
    let mut low = Aarq::new(Context::LOGICAL_NAME);
    low.calling.authentication_required = true;
    low.calling.mechanism = Some(Mechanism::LOW);
    low.calling.authentication_value = Some(Confidential(b"secret"));
    low.user_information = Some(Confidential(b"\x01\0\0\0\x06\x5F\x1F\x04\0\0\x10\x18\x04\0"));
    let mut titled = Aarq::new(Context::LOGICAL_NAME_CIPHERED);
    (titled.calling.system_title, titled.calling.user_id) = (Some(TITLE), Some(5));
    let required = Diagnostic::User(UserDiagnostic::AUTHENTICATION_REQUIRED);
    let mut high = Aare::new(Context::LOGICAL_NAME, AssociationResult::ACCEPTED, required);
    high.responding.system_title = Some(TITLE);
    high.responding.authentication_required = true;
    high.responding.mechanism = Some(Mechanism::HIGH_GMAC);
    high.responding.authentication_value = Some(Confidential(b"12345678"));
    let version = Diagnostic::Provider(ProviderDiagnostic::NO_COMMON_ACSE_VERSION);
    let reason = Some(ReleaseReason::NORMAL);
    examples! {
        "01 00 00 00 06 5F1F0400001018 0400" => InitiateRequest(request),
        "01 01 10 30313233343536373839414243444546 0100 00 06 5F1F0400001018 0400"
            => InitiateRequest(InitiateRequest { dedicated_key, response_allowed: false, ..request }),
        "08 00 06 5F1F0400001018 0100 0007"
            => InitiateResponse(InitiateResponse::new(conformance, 256)),
        "60 34 A109 0607 60857405080101 8A02 0780 8B07 60857405080201 AC08 8006 736563726574
         BE10 040E 01000000065F1F04000010180400" => Aarq(low),
        "60 1C A109 0607 60857405080103 A60A 0408 4142433030303031 A903 020105" => Aarq(titled),
        "61 3C A109 0607 60857405080101 A203 020100 A305 A103 02010E A40A 0408 4142433030303031
         8802 0780 8907 60857405080205 AA0A 8008 3132333435363738" => Aare(high),
        "61 17 A109 0607 60857405080102 A203 020101 A305 A203 020102"
            => Aare(Aare::new(Context::SHORT_NAME, AssociationResult::REJECTED_PERMANENT, version)),
        "62 00" => Rlrq(Rlrq::default()),
        "62 03 800100" => Rlrq(Rlrq { reason, user_information: None }),
        "63 15 800100 BE10 040E 0800065F1F040000101801000007" => Rlre(Rlre {
            reason,
            user_information: Some(Confidential(b"\x08\0\x06\x5F\x1F\x04\0\0\x10\x18\x01\0\0\x07")),
        }),
    }
}

fn get_and_set() -> Examples {
    let (invoke_id, target, value) =
        (InvokeId::new(1).with_high_priority(true), ENERGY.into(), seven());
    let selection = Some(Selection { selector: 2, parameters: value });
    let targets = list(&[target, SelectedAttribute { attribute: ENERGY, selection }]);
    let block = DataBlock { last: false, number: 258, data: b"\xAA\xBB" };
    let (block_number, results) = (258, list(&[SUCCESS, DENIED]));
    examples! {
        "C0 01 C1 0003 0100010800FF 02 00" => GetRequest(GetRequest::Normal { invoke_id, target }),
        "C0 02 C1 00000102" => GetRequest(GetRequest::Next { invoke_id, block_number }),
        "C0 03 C1 02 0003 0100010800FF 02 00 0003 0100010800FF 02 01 02 1107"
            => GetRequest(GetRequest::WithList { invoke_id, targets }),
        "C4 01 C1 00 1107" => GetResponse(GetResponse::Normal { invoke_id, result: Ok(value) }),
        "C4 01 C1 01 03" => GetResponse(GetResponse::Normal { invoke_id, result: Err(DENIED) }),
        "C4 02 C1 00 00000102 00 02AABB" => GetResponse(GetResponse::WithDataBlock {
            invoke_id, last: false, number: 258, result: Ok(block.data),
        }),
        "C4 02 C1 01 00000102 01 0F" => GetResponse(GetResponse::WithDataBlock {
            invoke_id, last: true, number: 258, result: Err(DataAccessResult::LONG_GET_ABORTED),
        }),
        "C4 03 C1 02 00 1107 01 03" => GetResponse(GetResponse::WithList {
            invoke_id, results: list(&[Ok(value), Err(DENIED)]),
        }),
        "C1 01 C1 0003 0100010800FF 02 00 1107"
            => SetRequest(SetRequest::Normal { invoke_id, target, value }),
        "C1 02 C1 0003 0100010800FF 02 00 00 00000102 02AABB"
            => SetRequest(SetRequest::WithFirstDataBlock { invoke_id, target, block }),
        "C1 03 C1 00 00000102 02AABB" => SetRequest(SetRequest::WithDataBlock { invoke_id, block }),
        "C1 04 C1 01 0003 0100010800FF 02 00 01 1107" => SetRequest(SetRequest::WithList {
            invoke_id, targets: list(&[target]), values: list(&[value]),
        }),
        "C1 05 C1 01 0003 0100010800FF 02 00 00 00000102 02AABB" => SetRequest(
            SetRequest::WithListAndFirstDataBlock { invoke_id, targets: list(&[target]), block }
        ),
        "C5 01 C1 03" => SetResponse(SetResponse::Normal { invoke_id, result: DENIED }),
        "C5 02 C1 00000102" => SetResponse(SetResponse::DataBlock { invoke_id, block_number }),
        "C5 03 C1 03 00000102"
            => SetResponse(SetResponse::LastDataBlock { invoke_id, result: DENIED, block_number }),
        "C5 04 C1 02 00 03 00000102"
            => SetResponse(SetResponse::LastDataBlockWithList { invoke_id, results, block_number }),
        "C5 05 C1 02 00 03" => SetResponse(SetResponse::WithList { invoke_id, results }),
    }
}

fn action_and_access() -> Examples {
    let (invoke_id, method, value) = (InvokeId(0xC1), DISCONNECT, seven());
    let (methods, block_number) = (list(&[method]), 258);
    let block = DataBlock { last: true, number: 258, data: b"\xAA\xBB" };
    let outcome = ActionOutcome { result: ActionResult::SUCCESS, returned: Some(Ok(value)) };
    let refusal = ActionOutcome { result: ActionResult::OTHER_REASON, returned: None };
    let (attribute, selection) = (ENERGY, Selection { selector: 2, parameters: value });
    examples! {
        "C3 01 C1 0046 000060030AFF 01 01 1107"
            => ActionRequest(ActionRequest::Normal { invoke_id, method, parameters: Some(value) }),
        "C3 02 C1 00000102" => ActionRequest(ActionRequest::NextBlock { invoke_id, block_number }),
        "C3 03 C1 01 0046 000060030AFF 01 01 1107" => ActionRequest(ActionRequest::WithList {
            invoke_id, methods, parameters: list(&[value]),
        }),
        "C3 04 C1 0046 000060030AFF 01 01 00000102 02AABB"
            => ActionRequest(ActionRequest::WithFirstBlock { invoke_id, method, block }),
        "C3 05 C1 01 0046 000060030AFF 01 01 00000102 02AABB"
            => ActionRequest(ActionRequest::WithListAndFirstBlock { invoke_id, methods, block }),
        "C3 06 C1 01 00000102 02AABB" => ActionRequest(ActionRequest::WithBlock { invoke_id, block }),
        "C7 01 C1 00 01 00 1107" => ActionResponse(ActionResponse::Normal { invoke_id, outcome }),
        "C7 02 C1 01 00000102 02AABB"
            => ActionResponse(ActionResponse::WithBlock { invoke_id, block }),
        "C7 03 C1 02 FA 00 00 01 00 1107" => ActionResponse(ActionResponse::WithList {
            invoke_id, outcomes: list(&[refusal, outcome]),
        }),
        "C7 04 C1 00000102" => ActionResponse(ActionResponse::NextBlock { invoke_id, block_number }),
        "D9 40000001 00 05 01 00030100010800FF02 02 00030100010800FF02 03 0046000060030AFF01
         04 00030100010800FF02 02 1107 05 00030100010800FF02 02 1107 05 00 1107 1107 00 1107"
            => AccessRequest(AccessRequest {
                invoke_id: LongInvokeId(0x4000_0001),
                time: None,
                operations: list(&[
                    AccessOperation::Get { attribute },
                    AccessOperation::Set { attribute },
                    AccessOperation::Action { method },
                    AccessOperation::GetWithSelection { attribute, selection },
                    AccessOperation::SetWithSelection { attribute, selection },
                ]),
                values: list(&[Data::NULL, value, value, Data::NULL, value]),
            }),
        "DA 40000001 0C 07EA0701030C000000FFC480 00 03 1107 00 00 03 0100 0203 03FA"
            => AccessResponse(AccessResponse {
                invoke_id: LongInvokeId(0x4000_0001),
                time: Some(NOON),
                operations: None,
                values: list(&[value, Data::NULL, Data::NULL]),
                results: list(&[
                    AccessResult::Get { result: SUCCESS },
                    AccessResult::Set { result: DENIED },
                    AccessResult::Action { result: ActionResult::OTHER_REASON },
                ]),
            }),
    }
}

fn short_names() -> Examples {
    let (name, value, number, data) = (0xFA08, seven(), 258, &b"\xAA\xBB"[..]);
    let (variables, values) = (list(&[Variable::Name { name }]), list(&[value]));
    let read = |variable| ReadRequest { variables: list(&[variable]) };
    let result = |result| ReadResponse { results: list(&[result]) };
    let request = WriteRequest { variables, values };
    examples! {
        "05 01 02 FA08" => ReadRequest(ReadRequest { variables }),
        "05 01 04 FA08 01 1107"
            => ReadRequest(read(Variable::Parameterized { name, selector: 1, parameter: value })),
        "05 01 05 0102" => ReadRequest(read(Variable::BlockNumber { number })),
        "05 01 06 01 0102 02AABB"
            => ReadRequest(read(Variable::ReadDataBlock { last: true, number, data })),
        "0C 01 00 1107" => ReadResponse(result(ReadResult::Data { value })),
        "0C 01 01 03" => ReadResponse(result(ReadResult::Error { result: DENIED })),
        "0C 01 02 01 0102 02AABB"
            => ReadResponse(result(ReadResult::DataBlock { last: true, number, data })),
        "0C 01 03 0102" => ReadResponse(result(ReadResult::BlockNumber { number })),
        "06 01 02 FA08 01 1107" => WriteRequest(request),
        "06 01 07 00 0102 01 1107" => WriteRequest(WriteRequest {
            variables: list(&[Variable::WriteDataBlock { last: false, number }]), values,
        }),
        "16 01 02 FA08 01 1107" => UnconfirmedWriteRequest(UnconfirmedWriteRequest { request }),
        "0D 03 00 0103 020102" => WriteResponse(WriteResponse {
            results: list(&[
                WriteResult::Success,
                WriteResult::Error { result: DENIED },
                WriteResult::BlockNumber { number },
            ]),
        }),
        "18 00 01 02 FA08 01 1107"
            => InformationReport(InformationReport { time: None, variables, values }),
    }
}

fn others() -> Examples {
    let (invoke_id, time, value) = (LongInvokeId(258), Some(NOON), seven());
    let control = SecurityControl::new(0).with_encrypted(true);
    let content = Protected { control, invocation_counter: 258, payload: b"\xAA\xBB" };
    let ciphered = |form, service, system_title| Ciphered { form, service, system_title, content };
    let transaction = Transaction { id: b"\x01", originator: TITLE, ..Transaction::default() };
    let general = |key| GeneralCiphering { transaction, key_info: Some(key), content };
    let ciphered_data = b"\xCC";
    examples! {
        "0F 00000102 0C 07EA0701030C000000FFC480 1107"
            => DataNotification(DataNotification { invoke_id, time, body: value }),
        "10 00000102 00" => DataNotificationConfirm(DataNotificationConfirm { invoke_id, time: None }),
        "C2 01 0C 07EA0701030C000000FFC480 0003 0100010800FF 02 1107"
            => EventNotification(EventNotification { time, attribute: ENERGY, value }),
        "D8 01 06 00000102" => ExceptionResponse(ExceptionResponse::stale_counter(258)),
        "0E 01 06 01" => ConfirmedServiceError(ConfirmedServiceError::DLMS_VERSION_TOO_LOW),
        "E0 43 0102 0001 02AABB" => GeneralBlock(GeneralBlock {
            last: false, streaming: true, window: 3, number: 258, acknowledged: 1, data: b"\xAA\xBB",
        }),
        "C8 07 20 00000102 AABB" => Ciphered(ciphered(CipherForm::Global, Some(0xC0), None)),
        "D7 07 20 00000102 AABB" => Ciphered(ciphered(CipherForm::Dedicated, Some(0xC7), None)),
        "DB 08 4142433030303031 07 20 00000102 AABB"
            => Ciphered(ciphered(CipherForm::GeneralGlobal, None, Some(TITLE.try_into().unwrap()))),
        "DC 00 07 20 00000102 AABB" => Ciphered(ciphered(CipherForm::GeneralDedicated, None, None)),
        "DD 0101 084142433030303031 00 00 00 01 00 01 07 20 00000102 AABB"
            => GeneralCiphering(general(KeyInfo::Identified { key_id: 1 })),
        "DD 0101 084142433030303031 00 00 00 01 01 00 01CC 07 20 00000102 AABB"
            => GeneralCiphering(general(KeyInfo::Wrapped { kek_id: 0, ciphered_data })),
        "DD 0101 084142433030303031 00 00 00 01 02 0101 01CC 07 20 00000102 AABB"
            => GeneralCiphering(general(KeyInfo::Agreed { parameters: b"\x01", ciphered_data })),
        "DF 0101 084142433030303031 00 00 00 026200 01CC"
            => GeneralSigning(GeneralSigning { transaction, content: b"\x62\0", signature: b"\xCC" }),
    }
}
