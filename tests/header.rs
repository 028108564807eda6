//! The numbers in the C header against Rust's.

use tsketch::{DType, Method, Operator, PilotKind, TransformKind};

#[test]
fn header_numbers_each_enum_as_rust_does() {
    let header = include_str!("../include/tsketch.h");
    let check = |prefix: &str, name: &str, code: i32| {
        let line = format!("#define TSKETCH_{prefix}{} {code}\n", name.to_uppercase().replace('-', "_"));
        assert!(header.contains(&line), "{line}");
    };
    DType::ALL.iter().for_each(|&value| check("", value.name(), value as i32));
    Method::ALL.iter().for_each(|&value| check("METHOD_", value.name(), value as i32));
    TransformKind::ALL.iter().for_each(|&value| check("TRANSFORM_", value.name(), value as i32));
    Operator::ALL.iter().for_each(|&value| check("OPERATOR_", value.name(), value as i32));
    PilotKind::ALL.iter().for_each(|&value| check("PILOT_", value.name(), value as i32));
}
