//! Tells the format of a file from its first bytes.

use tsketch::npy;

use super::{mat, video};
use crate::failure::{Failure, Kind};

/// How many bytes [`Format::of`] looks at.
pub const SIGNATURE: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Npy,
    Npz,
    Mat,
    Png,
    Jpeg,
    Tiff,
    Y4m,
    Yuv,
    Folder,
}

impl Format {
    pub fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            _ if start.starts_with(npy::MAGIC) => Self::Npy,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Npz,
            _ if start.starts_with(b"\x89PNG\r\n\x1a\n") => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            _ if start.starts_with(video::Y4M_MAGIC.as_bytes()) => Self::Y4m,
            _ if mat::is_version_5(start) || mat::is_version_4(start) => Self::Mat,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Mat => "mat",
            Self::Png => "png",
            Self::Jpeg => "jpeg",
            Self::Tiff => "tiff",
            Self::Y4m => "y4m",
            Self::Yuv => "yuv",
            Self::Folder => "folder",
        }
    }
}

/// Says what a file is that has none of our formats, and what to do with it.
pub fn unsupported(start: &[u8]) -> Failure {
    const VIDEO: &str =
        "pipe it through ffmpeg: ffmpeg -i FILE -f yuv4mpegpipe -pix_fmt gray - | tsketch COMMAND -";
    const PICTURE: &str = "convert it to PNG or TIFF";
    const SAVE_V7: &str = "save it again with save('-v7', FILE, VARIABLE)";
    let at = |offset: usize, signs: &[&[u8]]| {
        signs.iter().any(|sign| start.get(offset..).is_some_and(|rest| rest.starts_with(sign)))
    };
    let (what, way_out) = match start {
        [] => ("empty", "check the program that wrote it"),
        _ if at(0, &[b"MATLAB 7.3"]) || at(124, &[b"\x00\x02IM", b"\x02\x00MI"]) => {
            ("a v7.3 .mat file, which is HDF5", SAVE_V7)
        }
        _ if at(0, &[b"MATLAB 5.0"]) => ("a .mat file that is cut short or damaged", SAVE_V7),
        _ if at(0, &[b"# Created by Octave", b"Octave-1-"]) => ("in Octave's own format", SAVE_V7),
        _ if at(0, &[b"\x89HDF"]) => ("an HDF5 file", "save the array as .npy, or use the Python package"),
        _ if at(4, &[b"ftyphei", b"ftypmif", b"ftypavif"]) => ("a HEIC or AVIF picture", PICTURE),
        _ if at(4, &[b"ftyp", b"moov", b"mdat"]) => ("an MP4 or QuickTime video", VIDEO),
        _ if at(0, &[b"\x1a\x45\xdf\xa3"]) => ("a Matroska or WebM video", VIDEO),
        _ if at(8, &[b"AVI "]) => ("an AVI video", VIDEO),
        _ if at(0, &[b"GIF8"]) => ("a GIF", VIDEO),
        _ if at(8, &[b"WEBP"]) => ("a WebP picture", PICTURE),
        _ if at(0, &[b"BM"]) && at(6, &[&[0; 4]]) => ("a BMP picture", PICTURE),
        _ if at(0, &[b"\x1f\x8b\x08", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"]) => {
            ("a compressed file", "unpack it first, or into a pipe")
        }
        _ if at(0, &[b"version https://git-lfs"]) => {
            ("a Git LFS pointer", "fetch the data with git lfs pull")
        }
        _ => (
            "none of .npy, .npz, .mat, PNG, JPEG, TIFF and Y4M",
            "convert it, or for raw YUV give --size WxH",
        ),
    };
    Failure::new(Kind::Input, format!("it is {what}; {way_out}"))
}
