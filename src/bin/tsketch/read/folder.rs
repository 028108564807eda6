//! A folder of pictures, one for each frame.

use std::fs;
use std::path::{Path, PathBuf};

use super::format::{self, Format};
use super::picture::{self, Picture};
use super::reading::Reading;
use super::source::{Disk, Source};
use super::{bmp, tiff};
use crate::failure::{Result, ensure, fail, guarded};
use crate::survey::Survey;
use crate::units::Span;

const EXTENSIONS: [&str; 6] = ["png", "jpg", "jpeg", "tif", "tiff", "bmp"];

pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The frames in natural order.
pub fn list(folder: &Path, reading: &Reading) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    format::check_zarr(paths.iter().map(|path| name_of(path)))?;
    paths.retain(|path| !name_of(path).starts_with('.'));
    // Without the extension, "frame" comes before "frame (2)".
    let key = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    paths.sort_by(|a, b| alphanumeric_sort::compare_str(key(a), key(b)).then(a.cmp(b)));
    let (frames, strays): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_frame(path));
    let is_dicom =
        |path: &PathBuf| path.is_file() && Source::open(path).is_ok_and(|file| format::is_dicom(&file.start));
    if frames.is_empty() && strays.iter().any(is_dicom) {
        return Err(format::dicom());
    }
    ensure!(
        !frames.is_empty(),
        Input,
        "it holds no PNG, JPEG, TIFF or BMP frame; name a file, or convert the frames"
    );
    match &strays[..] {
        [] => {}
        [only] => reading.note(format!("{} is no frame, and is passed over", name_of(only))),
        [first, rest @ ..] => {
            reading.note(format!(
                "{} and {} more are no frames, and are passed over",
                name_of(first),
                rest.len()
            ));
        }
    }
    Ok(frames)
}

/// A file that is named like a picture counts as one, so that a damaged frame is not passed over as a stray.
fn is_frame(path: &Path) -> bool {
    let named = path
        .extension()
        .is_some_and(|given| EXTENSIONS.iter().any(|known| given.eq_ignore_ascii_case(known)));
    let is_picture = |source: Source| Format::of(&source.start).is_some_and(Format::is_picture);
    if path.is_file() { named || Source::open(path).is_ok_and(is_picture) } else { named && !path.exists() }
}

/// Decodes a PNG, a JPEG or a BMP.
pub fn decode(format: Format, disk: &Disk, reading: &Reading) -> Result<Picture> {
    let file = disk.whole(reading.memory)?;
    guarded(|| match format {
        Format::Png => picture::png(&file, reading),
        Format::Jpeg => picture::jpeg(&file, reading),
        _ => bmp::decode(&file, reading),
    })
}

pub fn read_frame(path: &Path, reading: &Reading) -> Result<Picture> {
    let source = Source::open(path)?;
    let format = match Format::of(&source.start) {
        Some(format) if format.is_picture() => format,
        _ if source.start.is_empty() => {
            fail!(Input, "it is empty; save it again, or move it out of the folder")
        }
        _ => fail!(Input, "it is no PNG, JPEG, TIFF or BMP; convert it, or move it out of the folder"),
    };
    let disk = source.into_disk(reading.memory)?;
    if format != Format::Tiff {
        return decode(format, &disk, reading);
    }
    let tiff::Opened { array, planes, rgb, .. } = tiff::open(disk, Span::default(), reading)?;
    ensure!(planes == 1, Input, "it has {planes} pages, but a frame has one; name this file itself");
    let volume = array.load(reading.memory)?;
    array.meaning.scale_note().into_iter().for_each(|note| reading.note(note));
    array
        .meaning
        .gap_note()
        .filter(|_| Survey::finds_gap(volume.view()))
        .into_iter()
        .for_each(|note| reading.note(note));
    Ok(Picture { volume, rgb })
}
