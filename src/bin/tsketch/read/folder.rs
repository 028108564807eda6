//! A folder of pictures, one for each frame.

use std::fs;
use std::path::{Path, PathBuf};

use super::Reading;
use super::format::Format;
use super::picture::{self, Picture, guarded};
use super::source::Source;
use super::tiff::Tiff;
use crate::failure::{Result, ensure, fail};

const EXTENSIONS: [&str; 5] = ["png", "jpg", "jpeg", "tif", "tiff"];

pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The frames in natural order.
pub fn list(folder: &Path, reading: &Reading) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| !name_of(path).starts_with('.'));
    // Without the extension, "frame" comes before "frame (2)".
    let key = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    paths.sort_by(|a, b| alphanumeric_sort::compare_str(key(a), key(b)).then(a.cmp(b)));
    let (frames, strays): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_frame(path));
    ensure!(
        !frames.is_empty(),
        Input,
        "it holds no PNG, JPEG or TIFF frame; name a file, or convert the frames"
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
    let is_picture =
        |source: Source| matches!(Format::of(&source.start), Some(Format::Png | Format::Jpeg | Format::Tiff));
    if path.is_file() { named || Source::open(path).is_ok_and(is_picture) } else { named && !path.exists() }
}

pub fn read_frame(path: &Path, reading: &Reading) -> Result<Picture> {
    let source = Source::open(path)?;
    let (format, start) = (Format::of(&source.start), source.start.clone());
    let file = source.into_bytes(reading.memory)?;
    guarded(|| match format {
        Some(Format::Png) => picture::png(&file, reading),
        Some(Format::Jpeg) => picture::jpeg(&file, reading),
        Some(Format::Tiff) => {
            let mut tiff = Tiff::open(file, reading)?;
            ensure!(
                tiff.pages == 1,
                Input,
                "it has {} pages, but a frame has one; name this file itself",
                tiff.pages
            );
            tiff.page(0, reading)
        }
        _ if start.is_empty() => fail!(Input, "it is empty; save it again, or move it out of the folder"),
        _ => fail!(Input, "it is no PNG, JPEG or TIFF; convert it, or move it out of the folder"),
    })
}
