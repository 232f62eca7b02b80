use dlms_core::Data;
use edp_profile::*;
use hex_literal::hex;

#[test]
fn model_codes_follow_reg_08_and_r025() {
    assert_eq!(ModelCode::new(Model::Btn3p, Communication::Gprs, 3), ModelCode(0x1103));
    assert_eq!(ModelCode::new(Model::BteLd, Communication::Prime14, 0xAB).to_string(), "57AB");
    assert_eq!(ModelCode(0x4000).model(), Some(Model::BteTc));
    assert_eq!((ModelCode(0x6800).model(), ModelCode(0x6800).communication()), (None, None));
}

#[test]
fn device_id_2_holds_the_model_code() {
    let bytes = hex!("09 06 0067 1002 07E4");
    let found: EquipmentType = Data::parse(&bytes).unwrap().decode().unwrap();
    assert_eq!(
        found,
        EquipmentType { manufacturer: 0x67, model_code: ModelCode(0x1002), year: 2020 }
    );
    assert_eq!(found.to_bytes(), bytes[2..]);
}

#[test]
fn com_12_derives_the_hdlc_address_from_the_serial_number() {
    assert_eq!(default_hdlc_address(b"1900000789"), Ok(0x1789));
    assert_eq!(default_hdlc_address(b"1999999000"), Ok(0x1000));
    for bad in [&b""[..], b"12", b"19000007A9", b"190000078 "] {
        assert!(default_hdlc_address(bad).is_err());
    }
}

#[test]
fn fw_08_names_an_image() {
    let name = ImageName::new(*b"XYZ", ModelCode(0x50A1), ImageKind::Prime, *b"V1234").unwrap();
    assert_eq!(name.to_string(), "XYZ_50A1_PRIME_V1234");
    for text in ["XYZ_50A1_PRIME_V1234", "XYZ_50a1_PRIME_V1234.bin"] {
        assert_eq!(text.parse(), Ok(name));
    }
    for (text, error) in [
        ("", ParseImageNameError::Form),
        ("XYZ_50A1_DLMS_V1234_2.bin", ParseImageNameError::Form),
        ("XY_50A1_DLMS_V1234.bin", ParseImageNameError::Manufacturer),
        ("Xé_50A1_DLMS_V1234.bin", ParseImageNameError::Manufacturer),
        ("XYZ_+0A1_DLMS_V1234.bin", ParseImageNameError::ModelCode),
        ("XYZ_050A1_DLMS_V1234.bin", ParseImageNameError::ModelCode),
        ("XYZ_50A1_CORE_V1234.bin", ParseImageNameError::Kind),
        ("XYZ_50A1_DLMS_01234.bin", ParseImageNameError::Version),
        ("XYZ_50A1_DLMS_V123.bin", ParseImageNameError::Version),
    ] {
        assert_eq!(text.parse::<ImageName>(), Err(error), "{text}");
    }
}

fn rates(selector: u16) -> (u8, u8) {
    let selector = TariffSelector::parse(Model::BteLd, selector).unwrap();
    let number = |measurand| selector.rate(measurand).map_or(0, Rate::number);
    (number(Measurand::ActiveExport), number(Measurand::ReactiveQ1))
}

#[test]
fn r082_example_1() {
    assert_eq!([0x0001, 0x0031, 0x0036, 0x0005].map(rates), [(1, 1), (1, 3), (6, 3), (5, 5)]);
}

#[test]
fn r082_example_2() {
    assert_eq!([0x0014, 0x0011, 0x0023, 0x0022].map(rates), [(4, 1), (1, 1), (3, 2), (2, 2)]);
    assert_eq!(TariffSelector::new(Rate::T4).with_reactive(Rate::T1).to_u16(), 0x0014);
}

#[test]
fn a_selector_outside_c1_1_is_refused() {
    assert_eq!([0x0000, 0x0020, 0xAA21].map(rates), [(0, 0), (0, 0), (1, 2)]);
    for (model, selector) in
        [(Model::BteTc, 0x07), (Model::BteTc, 0x71), (Model::Btn1p, 0), (Model::Btn1p, 0x101)]
    {
        assert!(TariffSelector::parse(model, selector).is_err(), "{selector:#X}");
    }
}
