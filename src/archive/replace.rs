//! Replaces a file so that a failure leaves the old one whole.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Has `fill` write a new file beside `path`, and renames it to `path` once it is on the disk.
///
/// A link is followed, and the old file's permissions are kept. One that may not be written is not replaced.
pub fn replace_file<E: From<io::Error>>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> Result<(), E>,
) -> Result<(), E> {
    let path = follow_links(path)?;
    let old = fs::metadata(&path).ok();
    match &old {
        Some(old) if old.is_dir() => return Err(io::Error::from_raw_os_error(libc::EISDIR).into()),
        Some(old) if !old.is_file() => return Err(io::Error::other("it is not a regular file").into()),
        Some(_) => drop(OpenOptions::new().write(true).open(&path)?),
        None => {}
    }
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Creating the file here keeps the system's own error, which tempfile would wrap.
    let mut new =
        tempfile::Builder::new().prefix(".tsketch-").make_in(directory, |path| File::create_new(path))?;
    if let Some(old) = old {
        // Only root may give a file away, and some file systems have no permissions to set.
        let _ =
            fchown(&new, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&new, None, Some(old.gid())));
        let _ = new.as_file().set_permissions(old.permissions());
    }
    fill(new.as_file_mut())?;
    new.as_file().sync_all()?;
    new.persist(&path).map_err(|failure| failure.error)?;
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
    Err(io::Error::from_raw_os_error(libc::ELOOP))
}
