use super::*;

fn file(version: u8, dictionary: &str, data: &[u8]) -> Vec<u8> {
    let length = (dictionary.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    [b"\x93NUMPY", &[version, 0][..], length, dictionary.as_bytes(), data].concat()
}

pub fn array(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    file(1, &format!("{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}, }}\n"), data)
}

pub fn specimen() -> Vec<u8> {
    array("'<f8'", "(2, 3)", &counting(6).iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>())
}

#[test]
fn every_type_in_either_byte_order() {
    let long_double: &[u8] = match cfg!(target_arch = "x86_64") {
        true => &[9, 9, 9, 9, 9, 9, 0xc0, 0, 0xa0, 0, 0, 0, 0, 0, 0, 0],
        false => &[0xc0, 0, 0x40, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    };
    let cases: [(&str, &[u8], f64); 14] = [
        ("b1", &[1], 1.0),
        ("b1", &[0xff], 1.0),
        ("i1", &[0xfe], -2.0),
        ("u1", &[0xfe], 254.0),
        ("i2", &(-300i16).to_be_bytes(), -300.0),
        ("u2", &[0xff, 0], 65280.0),
        ("i4", &(-70000i32).to_be_bytes(), -70000.0),
        ("i8", &i64::MIN.to_be_bytes(), -(2f64.powi(63))),
        ("u8", &(3u64 << 62).to_be_bytes(), 3.0 * 2f64.powi(62)),
        ("f2", &[0xc1, 0], -2.5),
        ("f2", &[0, 1], 2f64.powi(-24)),
        ("f4", &0.1f32.to_be_bytes(), f64::from(0.1f32)),
        ("f8", &0.1f64.to_be_bytes(), 0.1),
        ("f16", long_double, -2.5),
    ];
    for (code, big, value) in cases {
        let little: Vec<u8> = big.iter().rev().copied().collect();
        for (order, bytes) in [('>', big), ('<', &little)] {
            let file = array(&format!("'{order}{code}'"), "(1, 1)", bytes);
            assert_eq!(parse(&file, &spaced()).unwrap().values, [value], "{order}{code}");
        }
    }
}

#[test]
fn every_spelling_of_a_type() {
    let cases: [(&str, &[u8], f64); 8] = [
        ("? |? bool bool_ bool8 |b1", &[7], 1.0),
        ("b |b byte int8", &[0xfe], -2.0),
        ("B ubyte uint8 u1", &[0xfe], 254.0),
        ("h =h short int16", &(-300i16).to_ne_bytes(), -300.0),
        ("I uintc uint32 =u4", &u32::MAX.to_ne_bytes(), f64::from(u32::MAX)),
        ("q longlong int64 i8", &(-5i64).to_ne_bytes(), -5.0),
        ("f single float32", &0.5f32.to_ne_bytes(), 0.5),
        ("d double float float64 f8", &0.1f64.to_ne_bytes(), 0.1),
    ];
    for (names, bytes, value) in cases {
        for descr in
            names.split(' ').flat_map(|name| [format!("'{name}'"), format!("(u\"{name}\", ())")])
        {
            assert_eq!(
                parse(&array(&descr, "(1, 1)", bytes), &spaced()).expect(&descr).values,
                [value]
            );
        }
    }
    let big = array("'>d'", "(1, 1)", &0.1f64.to_be_bytes());
    assert_eq!(parse(&big, &spaced()).unwrap().values, [0.1]);
}

#[test]
fn the_header_is_a_python_literal() {
    let read = |dictionary: &str| parse(&file(1, dictionary, &[1, 2, 3, 4, 5, 6]), &spaced());
    for extra in [
        "",
        "'note': \"'shape': (3, 2), it\\\"s\",",
        "'old': {'shape': (3, 2)},",
        "# 'shape': (3, 2)\n",
    ] {
        let dictionary = format!(
            " {{{extra} 'descr' : ('|u1'),\n'fortran_order': False, 'shape': ( 2 , 3 , )}} \0"
        );
        assert_eq!(read(&dictionary).expect(&dictionary).grid.shape, [2, 3, 1]);
    }
    let start = "{'descr': '|u1', 'fortran_order': False, 'shape': ";
    for (end, cause) in [
        ("(1, 0 6)}", "expected a comma"),
        ("(2, 3), 'shape': (3, 2)}", "twice"),
        ("(2, 3)", "expected a comma or }"),
        ("(2, 3)} 7", "expected its end"),
        ("(2.0, 3)}", "malformed"),
        ("(2, 3), 'a}", "not closed"),
        (&"(".repeat(9999), "levels"),
    ] {
        assert_refused(read(&format!("{start}{end}")), cause);
    }
}

#[test]
fn fortran_order_in_every_version() {
    let dictionary = r#"{"shape":(2L,3L,2L),"fortran_order":True,"descr":"|u1"}"#;
    for version in 1..=3 {
        let bytes = file(version, dictionary, &[1, 7, 3, 9, 5, 11, 2, 8, 4, 10, 6, 12]);
        let density = parse(&bytes, &spaced()).unwrap();
        assert_eq!((density.grid.shape, density.values), ([2, 3, 2], counting(12)));
    }
}

#[test]
fn the_origin_is_a_corner_or_a_sample() {
    for (kind, centre) in [(Kind::Averages, [1.25, 2.25, 0.0]), (Kind::Samples, [1.0, 2.0, 0.0])] {
        let request = Request { data: Some(kind), origin: Some(vec![1.0, 2.0]), ..spaced() };
        let grid = parse(&specimen(), &request).unwrap().grid;
        assert_eq!((grid.dim(), grid.first(Anchor::Centre)), (2, centre));
    }
}

#[test]
fn faults_are_named() {
    for (descr, shape, cause) in [
        ("'<c16'", "(1, 1)", "complex"),
        ("'complex128'", "(1, 1)", "complex"),
        ("'<b2'", "(1, 1)", "neither real nor integer"),
        ("'<M8[s]'", "(1, 1)", "neither real nor integer"),
        ("('<f4', (2,))", "(1, 1)", "one more axis"),
        ("'|O'", "(1, 1)", "neither real nor integer"),
        ("[('a', '<f8')]", "(1, 1)", "records"),
        ("'<f8'", "(2,)", "2 or 3 axes"),
        ("'<f8'", "()", "2 or 3 axes"),
        ("'<f8'", "(0, 3)", "empty"),
        ("'<f8'", "(-1, 3)", "malformed"),
        ("'<f8'", "(1000, 1000, 1000)", "truncated"),
        ("'<f8'", "(4294967296, 4294967296, 4)", "beyond the limit"),
        ("'<f2'", "(2, 2)", "[1, 0] is inf"),
    ] {
        let bytes = array(descr, shape, &[0, 0, 0, 0, 0, 0x7c, 0, 0]);
        assert_refused(parse(&bytes, &spaced()), cause);
        assert_refused(parse(&gzip(&bytes), &spaced()), cause);
    }
    assert_refused(parse(&file(4, "{}", &[]), &spaced()), "version 4");
    assert_refused(parse(&specimen(), &Request::default()), "--spacing");
}
