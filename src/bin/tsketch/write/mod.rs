//! Output: files that are replaced atomically, and never an input.

mod export;
mod formats;
mod mat;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub use export::{Export, Slab};
pub use formats::{Writing, png};

use crate::failure::{Failure, Result, ensure};
use crate::system::{as_file, is_dash, is_same_file};

pub struct Output<'a>(&'a Path);

impl<'a> Output<'a> {
    /// Refuses now what would fail, or do harm, only after a long computation.
    pub fn new(path: &'a Path, inputs: &[PathBuf]) -> Result<Self> {
        if is_dash(path) {
            return Ok(Self(path));
        }
        let name = path.display();
        if let Ok(old) = fs::metadata(path) {
            ensure!(
                !inputs.iter().any(|input| is_same_file(input, path)),
                Usage,
                "{name}: it is an input; give the output another name"
            );
            ensure!(
                old.is_file(),
                Output,
                "{name}: it is no regular file; name one, or - for standard output"
            );
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), Output, "{name}: there is no folder {}; make it first", folder.display());
        Ok(Self(path))
    }

    pub fn is_stdout(&self) -> bool {
        is_dash(self.0)
    }

    pub fn name(&self) -> String {
        if self.is_stdout() { "standard output".into() } else { self.0.display().to_string() }
    }

    pub fn extension(&self) -> String {
        self.0.extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    /// The bytes of the file.
    pub fn length(&self) -> Option<usize> {
        Some(self.0.metadata().ok().filter(|_| !self.is_stdout())?.len() as usize)
    }

    pub fn write(&self, fill: impl FnOnce(&mut BufWriter<&mut File>) -> Result<()>) -> Result<()> {
        let buffered = |file: &mut File| {
            let mut writer = BufWriter::new(file);
            fill(&mut writer).and_then(|()| Ok(writer.flush()?))
        };
        let written = if self.is_stdout() {
            as_file(io::stdout()).map_err(Failure::from).and_then(|mut stdout| buffered(&mut stdout))
        } else {
            tsketch::replace_file(self.0, buffered)
        };
        written.map_err(|failure| failure.in_writing().about(format_args!("cannot write {}", self.name())))
    }

    pub fn save(&self, factors: &tsketch::Factors) -> Result<()> {
        if self.is_stdout() {
            return self.write(|stdout| Ok(stdout.write_all(&factors.to_bytes()?)?));
        }
        factors.save(self.0).map_err(|error| Failure::from(error).in_writing())
    }
}
