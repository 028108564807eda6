//! PNG, JPEG and TIFF files.

use crate::files::*;
use crate::harness::*;

#[test]
fn png_keeps_its_depth_and_says_when_alpha_is_dropped() {
    for (channels, kept) in [(1, 1), (2, 1), (3, 3), (4, 3)] {
        for (descr, scale) in [("|u1", 2.0), (">u2", 517.0)] {
            let cube = Cube::sample([5, 7, channels]).map(|value| scale * value);
            let notes = Folder::with("a.png", png(&cube, descr)).reads("a.png", &cube.slices(0, kept));
            assert_eq!(notes.contains("alpha"), kept < channels);
        }
    }
}

#[test]
fn jpeg_is_turned_upright_by_each_exif_orientation() {
    let stored = Cube { shape: [2, 3, 1], values: vec![10.0, 20.0, 30.0, 40.0, 50.0, 60.0] };
    let upright = ["123456", "321654", "654321", "456123", "142536", "415263", "635241", "362514"];
    for (orientation, blocks) in (1..).zip(upright) {
        let [rows, cols] = if orientation < 5 { [2, 3] } else { [3, 2] };
        let block = |[i, j, _]: [usize; 3]| 10.0 * f64::from(blocks.as_bytes()[i / 8 * cols + j / 8] - b'0');
        let expected = Cube::from_fn([8 * rows, 8 * cols, 1], block);
        Folder::with("a.jpg", jpeg(&stored, orientation)).reads("a.jpg", &expected);
    }
}

#[test]
fn tiff_pages_are_slices_in_every_type_and_byte_order() {
    let cube = Cube::sample([5, 7, 3]);
    for descr in ["<u1", ">u2", "<i2", ">i4", "<u8", ">f2", "<f4", ">f8"] {
        let folder = Folder::with("a.tif", tiff(pages(&cube, descr), descr.chars().next().unwrap()));
        folder.reads("a.tif", &cube);
        folder.reads("a.tif --frames 1:", &cube.slices(1, 3));
    }
}

#[test]
fn an_imagej_stack_with_one_directory_gives_all_its_pages() {
    let cube = Cube::sample([5, 7, 4]);
    let stack = |images: usize| {
        let mut page =
            Page::new(&cube.slices(0, 1), ">u2").described(&format!("ImageJ=1.54\nimages={images}\n"));
        page.chunks = vec![planes(&cube, ">u2", "", 0)];
        Folder::with("a.tif", tiff(vec![page], '>'))
    };
    stack(4).reads("a.tif", &cube);
    stack(400).refuses("info a.tif", BAD_INPUT, &["claims 28000 bytes"]);
}

#[test]
fn tiled_planes_that_do_not_fill_their_last_tiles_are_read() {
    let cube = Cube::sample([20, 18, 5]);
    let mut page = Page::new(&cube, "<u2").with(284, &[2]).with(322, &[16]).with(323, &[16]).with(259, &[8]);
    let padded = |i, j, t| if i < 20 && j < 18 { cube.at([i, j, t]) } else { 999.0 };
    let tile = |at: usize| {
        Cube::from_fn([16, 16, 1], |[i, j, _]| padded(at / 2 % 2 * 16 + i, at % 2 * 16 + j, at / 4))
    };
    page.chunks = (0..20).map(|at| zlib(&elements(&tile(at), "<u2"))).collect();
    Folder::with("a.tif", tiff(vec![page], '<')).reads("a.tif", &cube);
}

#[test]
fn a_fourth_tiff_sample_is_kept_unless_it_is_alpha() {
    let cube = Cube::sample([5, 7, 4]);
    for (meaning, kept) in [(0, 4), (2, 3)] {
        let page = Page::new(&cube, "<u2").with(262, &[2]).with(338, &[meaning]);
        let notes = Folder::with("a.tif", tiff(vec![page], '<')).reads("a.tif", &cube.slices(0, kept));
        assert_eq!(notes.contains("alpha"), kept == 3);
    }
}

#[test]
fn a_tiff_palette_gives_colours_but_in_imagej_only_shows_the_data() {
    let indices = Cube::sample([5, 7, 1]);
    let colour = |index: usize, channel: usize| (index * (channel + 2)) % 256;
    let palette: Vec<_> = (0..768).map(|at| 257 * colour(at % 256, at / 256)).collect();
    let page = || Page::new(&indices, "|u1").with(262, &[3]).with(320, &palette);
    let expected = Cube::from_fn([5, 7, 3], |[i, j, t]| colour(indices.at([i, j, 0]) as usize, t) as f64);
    for order in ['<', '>'] {
        Folder::with("a.tif", tiff(vec![page()], order)).reads("a.tif", &expected);
    }
    Folder::with("a.tif", tiff(vec![page().described("ImageJ=1.54\n")], '<')).reads("a.tif", &indices);
}

#[test]
fn tiff_of_four_bits_is_stretched_and_a_thumbnail_passed_over() {
    let expected = Cube { shape: [2, 3, 1], values: vec![17.0, 34.0, 255.0, 0.0, 170.0, 51.0] };
    let page =
        Page { chunks: vec![vec![0x12, 0xf0, 0x0a, 0x30]], ..Page::new(&expected, "|u1").with(258, &[4]) };
    let thumbnail = Page::new(&Cube::sample([1, 2, 1]), "|u1").with(254, &[1]);
    let notes = Folder::with("a.tif", tiff(vec![thumbnail, page], '<')).reads("a.tif", &expected);
    assert!(notes.contains("thumbnails"));
}

#[test]
fn a_tiff_that_would_be_misread_is_refused() {
    let grey = || Page::new(&Cube::sample([5, 7, 1]), "|u1");
    let bands = || Page::new(&Cube::sample([5, 7, 4]), "|u1");
    let cases = [
        (vec![bands().with(262, &[5])], "CMYK"),
        (vec![bands(), bands()], "4 bands"),
        (vec![grey().with(266, &[2])], "reverse order"),
        (vec![grey().with(259, &[4])], "Fax4"),
        (vec![Page { chunks: vec![vec![]], ..grey() }], "sparse"),
        (
            vec![grey(), Page::new(&Cube::sample([5, 8, 1]), "|u1")],
            "frame 1 is 5 x 8 uint8, but frame 0 is 5 x 7",
        ),
        (vec![grey().described("ImageJ=1\nimages=3\n"), grey()], "2 of its 3 pages"),
    ];
    for (pages, cause) in cases {
        Folder::with("a.tif", tiff(pages, '<')).refuses("info a.tif", BAD_INPUT, &["a.tif", cause]);
    }
}

#[test]
fn a_cut_picture_is_never_read() {
    let (cube, folder) = (Cube::sample([9, 11, 1]), Folder::new());
    for file in [png(&cube, "|u1"), jpeg(&cube, 1), tiff(pages(&Cube::sample([9, 11, 3]), "|u1"), '<')] {
        for length in [12, file.len() / 2, file.len() * 3 / 4, file.len() - 13, file.len() - 3] {
            folder.put("cut", &file[..length]);
            folder.refuses("info cut", BAD_INPUT, &["cut: ", "cut short"]);
        }
    }
}

#[test]
fn a_picture_that_claims_more_than_it_holds_or_than_the_limit_is_refused() {
    let small = Cube::sample([2, 2, 1]);
    let mut huge_png = Vec::new();
    let mut writer = png::Encoder::new(&mut huge_png, 60000, 60000).write_header().unwrap();
    writer.write_chunk(png::chunk::IDAT, &zlib(&[0; 100])).unwrap();
    drop(writer);
    let mut huge_jpeg = jpeg(&small, 1);
    let frame = huge_jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    huge_jpeg.splice(frame + 5..frame + 9, integers(&[60000; 2], ">u2"));
    let huge_page = |descr| Page::new(&small, descr).with(256, &[60000]).with(257, &[60000]).with(259, &[8]);
    for file in [huge_png, huge_jpeg, tiff(vec![huge_page("|u1")], '<')] {
        Folder::with("huge", file).refuses("info huge", BAD_INPUT, &["claims 3600000000 bytes"]);
    }
    let padded = [tiff(vec![huge_page("<u2")], '<'), vec![0; 2 << 20]].concat();
    Folder::with("huge", padded).refuses("info huge", BAD_INPUT, &["7.20 GB", "the limit is 4.00 GB"]);
}
