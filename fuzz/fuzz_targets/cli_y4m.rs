//! Reads any bytes as Y4M video, both as a file and as a pipe.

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
#[path = "../../src/bin/tsketch/system.rs"]
mod system;
#[path = "../../src/bin/tsketch/units.rs"]
mod units;
#[path = "../../src/bin/tsketch/read/video.rs"]
mod video;
#[path = "../../src/bin/tsketch/volume.rs"]
mod volume;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for length in [Some(bytes.len()), None] {
        let Ok(mut video) = video::Video::y4m(bytes, length, memory::Memory(None)) else { continue };
        let mut luma = 0;
        while let Ok(Some(frame)) = video.read_frame() {
            frame.view().tensor().expect("the luma fills the frame");
            luma += frame.bytes.len();
        }
        assert!(luma < bytes.len());
    }
});
