//! Lists any bytes as a `.mat` file, and loads each of its variables.

#![no_main]
#![allow(dead_code, reason = "the modules are the command line's, which uses the rest")]

#[path = "../../src/bin/tsketch/element.rs"]
mod element;
#[path = "../../src/bin/tsketch/failure.rs"]
mod failure;
#[path = "../../src/bin/tsketch/read/mat.rs"]
mod mat;
#[path = "../../src/bin/tsketch/units.rs"]
mod units;
#[path = "../../src/bin/tsketch/read/variable.rs"]
mod variable;
#[path = "../../src/bin/tsketch/volume.rs"]
mod volume;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(file) = mat::MatFile::list(bytes) else { return };
    let _ = variable::choose(&file.variables, None);
    for index in (0..file.variables.len()).filter(|&index| file.variables[index].shape.is_ok()) {
        if let Ok(volume) = file.load(index, volume::Memory(Some(1 << 24))) {
            let tensor = volume.view().tensor().expect("the elements fill the shape");
            assert_eq!(tensor.count() * tensor.dtype().size(), volume.bytes.len());
        }
    }
});
