//! Saved results and sketches: old ones open, bad ones are refused by name, and no save loses a file.

mod damaged;
mod fixtures;
mod headers;
mod members;
mod saving;

use std::path::{Path, PathBuf};

use tsketch::{ErrorKind, Result};

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

/// No two versions have an archive of the same name.
fn fixture(name: &str) -> Vec<u8> {
    let read = |version: u32| std::fs::read(fixtures().join(format!("format-{version}/{name}.npz")));
    read(1).or_else(|_| read(2)).unwrap()
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("no error that says {words:?}"));
    assert!(
        error.kind() == ErrorKind::Format && error.to_string().contains(words),
        "{error:?} lacks {words:?}"
    );
}
