//! Reads any text as the value of each option, and any bytes as elements of the type that the text names.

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

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == b'\n');
    let text = String::from_utf8_lossy(parts.next().unwrap_or_default());
    let data = parts.next().unwrap_or_default();
    if let Ok(bytes) = units::parse_bytes(&text) {
        assert!(bytes > 0 && units::Size(bytes).to_string().len() <= "999 bytes".len());
    }
    if let Some(range) = units::Span::parse(&text).ok().and_then(|span| span.within(data.len()).ok()) {
        assert!(!data[range].is_empty());
    }
    assert!(units::parse_rate(&text).iter().all(|rate| !rate.contains(&0)));
    let size = units::parse_frame_size(&text).unwrap_or([3, 5]);
    let planes = video::Planes::parse(&text).unwrap_or_default();
    if let Ok(mut video) = video::Video::raw(data, size, planes, Some(data.len()), memory::Memory(None)) {
        let frames = std::iter::from_fn(|| video.read_frame().expect("the length was checked")).count();
        assert_eq!(Some(frames), video.expected);
    }
    if let Ok(encoding) = element::Encoding::from_descr(&text) {
        let _ = encoding.decode(&mut data.to_vec(), data.len() / encoding.room());
    }
});
