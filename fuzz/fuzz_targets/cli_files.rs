//! Opens any bytes as an input file of the command line, and reads it both whole and in blocks.
//!
//! After a header of ENVI, a zero byte starts its data file.

#![no_main]
#![allow(unused, reason = "the modules are the command line's, which uses the rest")]

#[path = "../../src/bin/tsketch/element.rs"]
mod element;
#[path = "../../src/bin/tsketch/failure.rs"]
mod failure;
#[path = "../../src/bin/tsketch/grid.rs"]
mod grid;
#[path = "../../src/bin/tsketch/memory.rs"]
mod memory;
#[path = "../../src/bin/tsketch/read/mod.rs"]
mod read;
#[path = "../../src/bin/tsketch/survey.rs"]
mod survey;
#[path = "../../src/bin/tsketch/system.rs"]
mod system;
#[path = "../../src/bin/tsketch/units.rs"]
mod units;
#[path = "../../src/bin/tsketch/volume.rs"]
mod volume;

/// Notes would drown the fuzzer's own lines.
mod terminal {
    pub fn say(_: impl std::fmt::Display) {}

    pub struct Progress;

    impl Progress {
        pub fn new(_: bool) -> Self {
            Self
        }

        pub fn count(&self, _: &str, _: usize, _: Option<usize>) {}
    }
}

use std::sync::LazyLock;

use survey::Survey;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Text without a signature is taken for sparse entries by this name.
    let path = FOLDER.path().join("input.tns");
    let end = bytes.iter().position(|&byte| byte == 0).filter(|_| bytes.starts_with(b"ENVI"));
    std::fs::write(&path, &bytes[..end.unwrap_or(bytes.len())]).unwrap();
    std::fs::write(path.with_extension("img"), &bytes[end.map_or(0, |end| end + 1)..]).unwrap();

    let mut selection = read::Selection { all_axes: bytes.len().is_multiple_of(2), ..Default::default() };
    let open = |selection: &_| read::open_data(&path, selection, memory::Memory(Some(1 << 22)), Some(1));
    // The refusal of a file with several arrays names them.
    if let Err(failure) = open(&selection) {
        let names = failure.message.split_once("several arrays: ").map(|(_, names)| names.split(", "));
        let name = names.and_then(|names| names.cycle().nth(bytes.len() % 8)?.split(' ').next());
        selection.variable = name.map(String::from);
    }
    let Ok(volume) = open(&selection).and_then(|input| input.load(&terminal::Progress)) else { return };
    volume.view().tensor().expect("the elements fill the shape");
    let (whole, mut blocks) = (Survey::of(volume.view()), Survey::default());
    let scanned = open(&selection).unwrap().scan(&mut |block, _| {
        blocks.add(block);
        Ok(())
    });
    assert_eq!(scanned.unwrap(), volume.grid.shape);
    assert_eq!(
        (whole.count, whole.gaps, whole.min, whole.max),
        (blocks.count, blocks.gaps, blocks.min, blocks.max)
    );
});
