//! Video, and folders of frames.

use crate::files::*;
use crate::harness::*;

/// Both sides are odd, so that subsampled planes are rounded up.
const SHAPE: [usize; 3] = [5, 7, 4];

#[test]
fn y4m_and_raw_yuv_give_their_luma_in_every_sampling_and_depth() {
    let folder = Folder::new();
    let cases = [
        (" Cmono", "gray", "|u1", 0),
        (" Cmono16", "gray16le", "<u2", 0),
        ("", "nv12", "|u1", 24),
        (" C420mpeg2 XYSCSS=420MPEG2", "YUV420P", "|u1", 24),
        (" C411", "yuv411p", "|u1", 20),
        (" C422p10", "yuv422p10le", "<u2", 80),
        (" C444", "yuv444p", "|u1", 70),
    ];
    for (tag, name, descr, rest) in cases {
        let cube = Cube::sample(SHAPE).map(|value| if descr == "<u2" { 8.0 * value } else { value });
        let header = format!("YUV4MPEG2 H5 W7 F30000:1001{tag}\n").into_bytes();
        folder.put("a.y4m", [header, planes(&cube, descr, "FRAME Ip\n", rest)].concat());
        folder.put("a.yuv", planes(&cube, descr, "", rest));
        for input in ["a.y4m", &format!("a.yuv --size 7x5 --pixel-format {name}")] {
            assert_eq!(
                folder.reads(input, &cube).matches("chroma").count(),
                usize::from(rest > 0),
                "{input}"
            );
        }
    }
}

#[test]
fn frames_of_a_video_are_taken_before_its_axes_move() {
    let (cube, folder) = (Cube::sample(SHAPE), Folder::with("a.y4m", y4m(&Cube::sample(SHAPE))));
    folder.reads("a.y4m --frames 1:3 --tube-axis 0", &cube.slices(1, 3).permuted([1, 2, 0]));
    for span in ["2:5", "4:", "9:"] {
        folder.refuses(&format!("info a.y4m --frames {span}"), USAGE, &[span, "4 frames"]);
    }
}

#[test]
fn a_cut_video_is_refused_and_its_whole_frames_can_be_taken() {
    let (cube, file) = (Cube::sample(SHAPE), y4m(&Cube::sample(SHAPE)));
    let folder = Folder::with("a.y4m", &file[..file.len() - 1]);
    folder.refuses(
        "approximate a.y4m -k 1",
        BAD_INPUT,
        &["a.y4m", "frame 3 has 34 of its 35", "--frames :3"],
    );
    folder.reads("a.y4m --frames :3", &cube.slices(0, 3));
    let piped = folder.pipe("approximate - -k 1 --method two-sided -o r.npz", &file[..file.len() - 38]);
    assert_eq!(piped.status.code(), Some(BAD_INPUT));
    assert!(stderr(&piped).contains("standard input") && !folder.path("r.npz").exists());
}

#[test]
fn a_video_that_does_not_match_its_header_or_options_is_refused() {
    let folder = Folder::with("a.yuv", [7; 100]);
    folder.refuses("info a.yuv --size 7x5", BAD_INPUT, &["100 bytes", "59 bytes", "--size"]);
    let headers =
        [("W50000 H50000 Cmono", "claims 2500000000"), ("W7", "no frame size"), ("W1 H1 Crgb", "rgb")];
    for (header, cause) in headers {
        folder.put("a.y4m", format!("YUV4MPEG2 {header}\nFRAME\nabc"));
        folder.refuses("info a.y4m", BAD_INPUT, &[cause]);
    }
    folder.refuses("info a.y4m --size 7x5", USAGE, &["--size", "y4m"]);
    let piped = folder.pipe("info -", b"YUV4MPEG2 W99999 H99999 Cmono\nFRAME\n");
    assert!(stderr(&piped).contains("the limit is 4.00 GB"));
}

#[test]
fn a_folder_is_read_in_natural_order_past_stray_and_hidden_files() {
    let (cube, folder) = (Cube::sample([5, 7, 5]), Folder::new());
    for (t, name) in ["été 1.png", "Été 2.PNG", "été 009", "été 10.png"].iter().enumerate() {
        folder.put(&format!("my clip/{name}"), png(&cube.slices(t, t + 1), "|u1"));
    }
    folder.put("my clip/été 100.tif", tiff(pages(&cube.slices(4, 5), "|u1"), '<'));
    for stray in ["Thumbs.db", "notes.txt", "._été 1.png", "old/été 3.png"] {
        folder.put(&format!("my clip/{stray}"), "no picture");
    }
    assert!(folder.reads("my~clip", &cube).contains("notes.txt and 2 more"));
    folder.reads("my~clip --frames 2:4", &cube.slices(2, 4));
}

#[test]
fn colour_frames_give_their_luma_with_one_note() {
    let (folder, colour) =
        (Folder::new(), |t| Cube::from_fn([2, 3, 3], |[.., c]| if c == t { 200.0 } else { 0.0 }));
    (0..3).for_each(|t| folder.put(&format!("clip/{t}.png"), png(&colour(t), "|u1")));
    let notes = folder.reads("clip", &Cube::from_fn([2, 3, 3], |[.., t]| [60.0, 117.0, 23.0][t]));
    assert_eq!(notes.matches("chroma").count(), 1);
}

#[test]
fn a_frame_that_differs_or_is_damaged_is_named() {
    let folder = Folder::with("clip/1.png", png(&Cube::sample([5, 7, 1]), "|u1"));
    let cases = [
        (png(&Cube::sample([7, 5, 1]), "|u1"), "2.png is 7 x 5 uint8, but 1.png is 5 x 7 uint8"),
        (png(&Cube::sample([5, 7, 1]), ">u2"), "2.png is 5 x 7 uint16"),
        (Vec::new(), "2.png: it is empty"),
    ];
    for (second, cause) in cases {
        folder.put("clip/2.png", second);
        folder.refuses("approximate clip -k 1", BAD_INPUT, &["clip", cause]);
    }
    folder.put("bare/notes.txt", "no picture");
    folder.refuses("info bare", BAD_INPUT, &["bare", "no PNG"]);
}
