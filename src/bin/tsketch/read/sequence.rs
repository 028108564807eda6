//! Frames that arrive one after another.

use std::io::BufRead;
use std::path::PathBuf;
use std::rc::Rc;

use super::numpy::Visit;
use super::tiff::Tiff;
use super::video::Video;
use super::{Reading, folder};
use crate::failure::{Result, ensure, fail};
use crate::units::{Dims, Span};
use crate::volume::{Grid, Volume};

pub enum Frames {
    Video(Video<Box<dyn BufRead>>),
    Folder(Vec<PathBuf>),
    Pages(Box<Tiff>),
}

impl Frames {
    fn expected(&self) -> Option<usize> {
        match self {
            Self::Video(video) => video.expected,
            Self::Folder(paths) => Some(paths.len()),
            Self::Pages(tiff) => Some(tiff.pages),
        }
    }

    fn label(&self, index: usize) -> String {
        match self {
            Self::Folder(paths) => folder::name_of(&paths[index]),
            _ => format!("frame {index}"),
        }
    }

    /// Frame `index`, or `None` after the last. A video gives its next frame, whatever the index.
    fn read(&mut self, index: usize, reading: &Reading) -> Result<Option<Volume>> {
        let picture = match self {
            Self::Video(video) => return video.read_frame(),
            Self::Folder(paths) if index < paths.len() => folder::read_frame(&paths[index], reading),
            Self::Pages(tiff) if index < tiff.pages => tiff.page(index, reading),
            _ => return Ok(None),
        };
        let frame = picture.and_then(|picture| picture.into_frame(reading));
        frame.map(Some).map_err(|failure| failure.about(self.label(index)))
    }
}

pub struct Sequence {
    frames: Frames,
    span: Span,
    reading: Rc<Reading>,
    /// The first frame that is wanted, which sets the size and the type of all.
    pub first: Volume,
}

impl Sequence {
    pub fn open(mut frames: Frames, span: Span, reading: Rc<Reading>) -> Result<Self> {
        let mut index = 0;
        if let Frames::Video(video) = &mut frames {
            while index < span.start && video.read_frame()?.is_some() {
                index += 1;
            }
        } else {
            index = span.within(frames.expected().unwrap_or(0))?.start;
        }
        let Some(first) = frames.read(index, &reading)? else {
            if index > 0 {
                span.within(index)?;
            }
            fail!(Input, "it has no frames; check the program that wrote it")
        };
        Ok(Self { frames, span, reading, first })
    }

    /// How many frames will come, if that is known.
    pub fn expected(&self) -> Option<usize> {
        let end = [self.span.end, self.frames.expected()].into_iter().flatten().min();
        end.map(|end| end.saturating_sub(self.span.start))
    }

    /// Reads the frames, which can be done once, and returns their number.
    pub fn for_each_frame(&mut self, visit: Visit<'_>) -> Result<usize> {
        let describe = |frame: &Volume| format!("{} {}", Dims(&frame.grid.shape[..2]), frame.encoding.name());
        let (Span { start, end }, expected) = (self.span, describe(&self.first));
        visit(self.first.view(), [0; 3])?;
        let mut index = start + 1;
        while Some(index) != end {
            let Some(frame) = self.frames.read(index, &self.reading)? else { break };
            ensure!(
                describe(&frame) == expected,
                Input,
                "{} is {}, but {} is {expected}; \
                 give all frames one size and type, or take a part with --frames",
                self.frames.label(index),
                describe(&frame),
                self.frames.label(start)
            );
            visit(frame.view(), [0, 0, index - start])?;
            index += 1;
        }
        Ok(self.span.within(index)?.len())
    }

    /// Reads all frames into one tensor, and tells `progress` how many it has.
    pub fn load(&mut self, progress: &dyn Fn(usize)) -> Result<Volume> {
        let (Grid { shape: [rows, cols, _], size, .. }, memory) = (self.first.grid, self.reading.memory);
        let (frame, mut bytes) = (Grid::dense([rows, cols, 1], size, Grid::BY_FRAMES), Vec::new());
        memory.check(self.expected().unwrap_or(1).saturating_mul(rows * cols * size))?;
        let count = self.for_each_frame(&mut |view, [.., index]| {
            view.copy_slice(memory.extend(&mut bytes, rows * cols * size)?, frame);
            progress(index + 1);
            Ok(())
        })?;
        Ok(Volume::decoded(bytes, self.first.encoding, [rows, cols, count], Grid::BY_FRAMES))
    }
}
