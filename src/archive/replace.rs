//! Replaces a file so that a failure leaves the old one whole.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use crate::system::{IS_A_DIRECTORY, TOO_MANY_LINKS, inherit_access, rename};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Has `fill` write a new file beside `path`, and renames it to `path` once it is on the disk.
///
/// A link is followed, and a file that may not be written is not replaced. On Unix its permissions are kept.
pub fn replace_file<E: From<io::Error>>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> Result<(), E>,
) -> Result<(), E> {
    let path = follow_links(path)?;
    let old = fs::metadata(&path).ok();
    match &old {
        Some(old) if old.is_dir() => return Err(io::Error::from_raw_os_error(IS_A_DIRECTORY).into()),
        Some(old) if !old.is_file() => return Err(io::Error::other("it is not a regular file").into()),
        Some(_) => drop(OpenOptions::new().write(true).open(&path)?),
        None => {}
    }
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Creating the file here keeps the system's own error, which tempfile would wrap.
    let mut new =
        tempfile::Builder::new().prefix(".tsketch-").make_in(directory, |path| File::create_new(path))?;
    if let Some(old) = old {
        inherit_access(new.as_file(), &old);
    }
    fill(new.as_file_mut())?;
    new.as_file().sync_all()?;
    rename(new.path(), &path)?;
    new.disable_cleanup(true);
    Ok(())
}

/// Where `path` leads, even if no file is there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::from_raw_os_error(TOO_MANY_LINKS))
}
