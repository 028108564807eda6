//! Replaces a file so that a failure leaves the old one whole.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Has `fill` write a new file beside `path`, and renames it to `path` once it is on the disk.
///
/// A link is followed, and the old file's permissions are kept.
pub fn replace_file<E: From<io::Error>>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> Result<(), E>,
) -> Result<(), E> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&path).ok();
    match &old {
        Some(old) if old.is_dir() => return Err(io::Error::from_raw_os_error(libc::EISDIR).into()),
        Some(old) if !old.is_file() => return Err(io::Error::other("it is not a regular file").into()),
        _ => {}
    }
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Creating the file here keeps the system's own error, which tempfile would wrap.
    let mut new =
        tempfile::Builder::new().prefix(".tsketch-").make_in(directory, |path| File::create_new(path))?;
    fill(new.as_file_mut())?;
    if let Some(old) = old {
        // Some file systems have no permissions to set.
        let _ = new.as_file().set_permissions(Permissions::from_mode(old.permissions().mode()));
    }
    new.as_file().sync_all()?;
    new.persist(&path).map_err(|failure| failure.error)?;
    Ok(())
}
