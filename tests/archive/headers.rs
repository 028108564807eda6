//! The header of a `.npy` file.

use tsketch::npy::{Header, MAGIC};
use tsketch::{DType, Order, Result};

use crate::assert_refused;

fn read(version: u8, text: &str) -> Result<(Header, usize)> {
    let length = (text.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    Header::read(&mut &[MAGIC, &[version, 0][..], length, text.as_bytes()].concat()[..])
}

#[test]
fn every_version_and_spelling_of_a_header_is_read() {
    let expected = Header { descr: "<f4".into(), order: Order::ColumnMajor, shape: vec![3, 4] };
    for (version, start, text) in [
        (1, 10, "{'descr': '<f4', 'fortran_order': True, 'shape': (3, 4), }   \n"),
        (2, 12, "{'shape':(3L,4L,),'fortran_order':True,'descr':'<f4'}"),
        (3, 12, r#" { "descr" : "<f4" , "shape" : ( 3 , 4 ) , "fortran_order" : True } "#),
    ] {
        assert_eq!(read(version, text).unwrap(), (expected.clone(), start + text.len()));
    }
    assert_eq!(expected.dtype(), Some(DType::Float32));
}

#[test]
fn dates_are_an_unknown_type_and_not_records() {
    let (header, _) = read(1, "{'descr': '<M8[ns]', 'fortran_order': False, 'shape': ()}").unwrap();
    assert_eq!((header.descr.as_str(), header.dtype()), ("<M8[ns]", None));
}

#[test]
fn a_bad_header_is_refused_with_the_cause() {
    assert_refused(read(4, "{}"), "version is 4");
    assert_refused(read(2, &" ".repeat(70_000)), "the limit is 65536");
    assert_refused(read(1, "{'descr': [('x', '<f4')], 'fortran_order': False, 'shape': ()}"), "named fields");
    assert_refused(Header::read(&mut &MAGIC[..]), "cut short");
    for shape in ["(-1,)", "(1.5,)", "(,)", "(99999999999999999999,)", "(1,", "(1,), 'more': 1"] {
        assert_refused(
            read(1, &format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}}}")),
            "damaged",
        );
    }
}
