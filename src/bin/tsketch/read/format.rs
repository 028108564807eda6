//! Tells the format of a file from its first bytes.

use tsketch::{Compact, npy};

use super::{bmp, envi, hdf5, mat, nifti, video};
use crate::failure::{Failure, Kind, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Npy,
    Npz,
    Compact,
    Mat,
    Mat73,
    Hdf5,
    NetCdf,
    Nifti,
    Envi,
    Png,
    Jpeg,
    Bmp,
    Tiff,
    Y4m,
    Yuv,
    Folder,
    Tns,
}

impl Format {
    pub fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            _ if start.starts_with(npy::MAGIC) => Self::Npy,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Npz,
            _ if Compact::has_signature(start) => Self::Compact,
            _ if start.starts_with(b"\x89PNG\r\n\x1a\n") => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            _ if start.starts_with(video::Y4M_MAGIC.as_bytes()) => Self::Y4m,
            _ if start.starts_with(hdf5::MAGIC) => Self::Hdf5,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] => Self::NetCdf,
            _ if envi::is_header(start) => Self::Envi,
            _ if bmp::is_bmp(start) => Self::Bmp,
            _ if nifti::header_length(start).is_some() && start.len() >= 348 => Self::Nifti,
            _ if start.starts_with(b"MATLAB 7.3") || start.get(124..128) == Some(b"\x00\x02IM") => {
                Self::Mat73
            }
            _ if mat::is_version_5(start) || mat::is_version_4(start) => Self::Mat,
            _ => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Compact => "tsk",
            Self::Mat | Self::Mat73 => "mat",
            Self::Hdf5 => "hdf5",
            Self::NetCdf => "netcdf",
            Self::Nifti => "nifti",
            Self::Envi => "envi",
            Self::Png => "png",
            Self::Jpeg => "jpeg",
            Self::Bmp => "bmp",
            Self::Tiff => "tiff",
            Self::Y4m => "y4m",
            Self::Yuv => "yuv",
            Self::Folder => "folder",
            Self::Tns => "tns",
        }
    }

    pub fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Bmp | Self::Tiff)
    }

    pub fn has_variables(self) -> bool {
        matches!(self, Self::Npz | Self::Mat | Self::Mat73 | Self::Hdf5 | Self::NetCdf)
    }
}

pub fn is_dicom(start: &[u8]) -> bool {
    start.get(128..132) == Some(b"DICM")
}

pub fn dicom() -> Failure {
    Failure::unsupported("it is DICOM", "convert it to NIfTI with dcm2niix")
}

fn zarr() -> Failure {
    let way_out = "give zarr.open(STORE) to the Python package, which reads it in blocks, or save it as .npy";
    Failure::unsupported("it is a Zarr store", way_out)
}

/// Refuses a folder or an archive with these `names` if it is a Zarr store.
pub fn check_zarr(mut names: impl Iterator<Item = impl AsRef<str>>) -> Result<()> {
    let is_mark =
        |name: &str| [".zarray", ".zgroup", "zarr.json"].contains(&name.rsplit('/').next().unwrap_or(name));
    if names.any(|name| is_mark(name.as_ref())) { Err(zarr()) } else { Ok(()) }
}

/// Says what a file is that has none of our formats, and what to do with it.
pub fn unsupported(start: &[u8]) -> Failure {
    let way_out = "convert it, or give --size WxH for raw YUV, or put the .hdr of ENVI data beside it";
    known(start)
        .unwrap_or_else(|| Failure::unsupported("it is in none of the formats that --help lists", way_out))
}

/// The refusal of a file that is known by its first bytes.
pub fn known(start: &[u8]) -> Option<Failure> {
    const VIDEO: &str =
        "pipe it through ffmpeg: ffmpeg -i FILE -f yuv4mpegpipe -pix_fmt gray - | tsketch COMMAND -";
    const PICTURE: &str = "convert it to PNG or TIFF";
    const GDAL: &str = "convert it with gdal_translate -of GTiff";
    const SAVE_V7: &str = "save it again with save('-v7', FILE, VARIABLE)";
    let at = |offset: usize, signs: &[&[u8]]| {
        signs.iter().any(|sign| start.get(offset..).is_some_and(|rest| rest.starts_with(sign)))
    };
    let faulty = |what: &str| Some(Failure::new(Kind::Input, format!("it is {what}")));
    let (what, way_out) = match start {
        [] => return faulty("empty; check the program that wrote it"),
        _ if at(0, &[b"MATLAB 5.0"]) => {
            return faulty(&format!("a .mat file that is cut short or damaged; {SAVE_V7}"));
        }
        _ if at(0, &[b"version https://git-lfs"]) => {
            return faulty("a Git LFS pointer; fetch the data with git lfs pull");
        }
        _ if nifti::header_length(start).is_some() => {
            return Some(Failure::damaged("its NIfTI header ends too early"));
        }
        _ if is_dicom(start) => return Some(dicom()),
        [b'{', ..] if start.windows(11).any(|word| word == b"zarr_format") => return Some(zarr()),
        _ if at(0, &[b"# Created by Octave", b"Octave-1-"]) => ("in Octave's own format", SAVE_V7),
        _ if at(4, &[b"ftyphei", b"ftypmif", b"ftypavif"]) => ("a HEIC or AVIF picture", PICTURE),
        _ if at(4, &[b"ftyp", b"moov", b"mdat"]) => ("an MP4 or QuickTime video", VIDEO),
        _ if at(0, &[b"\x1a\x45\xdf\xa3"]) => ("a Matroska or WebM video", VIDEO),
        _ if at(8, &[b"AVI "]) => ("an AVI video", VIDEO),
        _ if at(0, &[b"GIF8"]) => ("a GIF", VIDEO),
        _ if at(8, &[b"WEBP"]) => ("a WebP picture", PICTURE),
        _ if at(0, &[b"BM"]) && at(6, &[&[0; 4]]) => ("a BMP picture with an unknown header", PICTURE),
        _ if at(4, &[b"jP  "]) || at(0, &[b"\xff\x4f\xff\x51"]) => ("JPEG 2000", GDAL),
        _ if at(0, &[b"\x0e\x03\x13\x01"]) => ("HDF4", GDAL),
        _ if at(0, &[b"GRIB"]) => ("GRIB", GDAL),
        _ if at(0, &[b"SIMPLE  ="]) => ("FITS", "save astropy.io.fits.getdata(FILE) with numpy.save"),
        _ if at(0, &[b"NRRD000"]) => ("NRRD", "save nrrd.read(FILE)[0] with numpy.save"),
        _ if at(208, &[b"MAP "]) => ("an MRC map", "save mrcfile.read(FILE) with numpy.save"),
        _ if at(0, &[nifti::GZIP, b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"]) => {
            ("a compressed file", "unpack it first, or into a pipe")
        }
        _ => return None,
    };
    Some(Failure::unsupported(format!("it is {what}"), way_out))
}
