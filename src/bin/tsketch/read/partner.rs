//! The other file of a header and its data. It is found by its name alone, never by what a file says.

use std::path::{Path, PathBuf};

use super::folder::name_of;
use crate::failure::{Result, ensure, fail};
use crate::system::is_dash;

pub const ENVI_DATA: [&str; 12] =
    ["", "img", "dat", "raw", "bsq", "bil", "bip", "bin", "sli", "cube", "hyspex", "img.gz"];
pub const NIFTI_DATA: [&str; 2] = ["img", "img.gz"];

pub fn is_gzip_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// Without its extension, and without `.gz` after that.
fn stem(path: &Path) -> PathBuf {
    if is_gzip_name(path) { path.with_extension("").with_extension("") } else { path.with_extension("") }
}

/// The file that is named `stem` and then `extension`, in lower or upper case.
fn beside(stem: &Path, extension: &str) -> Option<PathBuf> {
    let spellings = [extension.to_owned(), extension.to_ascii_uppercase()].into_iter().map(|extension| {
        let mut name = stem.as_os_str().to_owned();
        name.push(if extension.is_empty() { extension } else { format!(".{extension}") });
        PathBuf::from(name)
    });
    spellings.into_iter().find(|path| path.is_file())
}

pub fn header_of(data: &Path) -> Option<PathBuf> {
    let found = beside(data, "hdr")
        .or_else(|| ["hdr", "hdr.gz"].into_iter().find_map(|end| beside(&stem(data), end)));
    found.filter(|header| header != data && !is_dash(data))
}

/// Whether the name of `path` is that of raw samples, whatever their first bytes happen to look like.
pub fn is_named_as_data(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    is_gzip_name(path) || ENVI_DATA.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

pub fn data_of(header: &Path, extensions: &[&str]) -> Result<PathBuf> {
    ensure!(!is_dash(header), Input, "it is a header, whose data is in another file; name the file");
    let found: Vec<_> = extensions
        .iter()
        .filter_map(|end| beside(&stem(header), end))
        .filter(|data| data != header)
        .collect();
    match &found[..] {
        [only] => Ok(only.clone()),
        [] => fail!(
            Input,
            "it is a header, but its data file, such as {}.img, is not beside it; put it there, or name the data file",
            name_of(&stem(header))
        ),
        [first, second, ..] => fail!(
            Input,
            "it is a header, whose data may be {} or {}; name the data file",
            name_of(first),
            name_of(second)
        ),
    }
}
