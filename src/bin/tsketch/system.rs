//! What the command line does differently on each operating system.

use std::fs::File;
use std::io;
use std::path::Path;

use memmap2::MmapMut;

/// Whether `path` stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// A standard stream as a file, which has no buffer and can be asked for its length.
#[cfg(unix)]
pub fn as_file(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub fn as_file(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// The length of `file`, which was opened as `path`, or `None` for a pipe.
pub fn length(file: &File, path: &Path) -> io::Result<Option<usize>> {
    // Windows calls a pipe a file, and gives it the length of what waits in it.
    if cfg!(windows) && is_dash(path) {
        return Ok(None);
    }
    file.metadata().map(|metadata| metadata.is_file().then_some(metadata.len() as usize))
}

/// Several threads may do this at once.
pub fn read_at(file: &File, target: &mut [u8], start: usize) -> io::Result<usize> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_at(file, target, start as u64);
    #[cfg(windows)]
    return std::os::windows::fs::FileExt::seek_read(file, target, start as u64);
}

#[cfg(unix)]
pub fn is_same_file(input: &Path, output: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |metadata: std::fs::Metadata| (metadata.dev(), metadata.ino());
    let input =
        if is_dash(input) { as_file(io::stdin()).and_then(|file| file.metadata()) } else { input.metadata() };
    input.is_ok_and(|input| output.metadata().is_ok_and(|output| identity(input) == identity(output)))
}

#[cfg(windows)]
pub fn is_same_file(input: &Path, output: &Path) -> bool {
    use same_file::Handle;
    let input = if is_dash(input) { Handle::stdin() } else { Handle::from_path(input) };
    input.is_ok_and(|input| Handle::from_path(output).is_ok_and(|output| input == output))
}

/// Huge pages spare most of the page faults. A system without them is only slower.
pub fn prefer_huge_pages(_pages: &MmapMut) {
    #[cfg(target_os = "linux")]
    let _ = _pages.advise(memmap2::Advice::HugePage);
}
