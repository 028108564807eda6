//! The C header against the Rust source that it is written from.

use std::path::Path;
use std::{env, fs};

use tsketch::{DType, Method, Operator, PilotKind, TransformKind};

fn generated() -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let mut builder = cbindgen::Builder::new().with_config(config);
    // In the order in which a reader needs them.
    for name in [
        "boundary", "library", "tensor", "options", "factors", "sketch", "passes", "gaps", "archives",
        "compact", "algebra", "recovery",
    ] {
        builder = builder.with_src(root.join(format!("src/ffi/{name}.rs")));
    }
    let mut text = Vec::new();
    builder.generate().unwrap().write(&mut text);
    String::from_utf8(text).unwrap()
}

#[test]
fn header_equals_what_cbindgen_writes() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("include/tsketch.h");
    if env::var_os("TSKETCH_WRITE_HEADER").is_some() {
        fs::write(&path, generated()).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == generated(),
        "include/tsketch.h is stale; run `make header`"
    );
}

#[test]
fn header_numbers_each_enum_as_rust_does() {
    let header = generated();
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
