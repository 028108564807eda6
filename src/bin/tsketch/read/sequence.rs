//! Frames that arrive one after another.

use std::io::BufRead;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use super::folder;
use super::reading::Reading;
use super::video::Video;
use crate::failure::{Result, ensure, fail};
use crate::grid::Grid;
use crate::units::{Dims, Span, shortest};
use crate::volume::{Visit, Volume};

pub enum Frames {
    Video(Video<Box<dyn BufRead>>),
    Folder(Vec<PathBuf>),
}

impl Frames {
    fn expected(&self) -> Option<usize> {
        match self {
            Self::Video(video) => video.expected,
            Self::Folder(paths) => Some(paths.len()),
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
            _ => return Ok(None),
        };
        let frame = picture.and_then(|picture| picture.into_frame(reading));
        let mut frame = frame.map_err(|failure| failure.about(self.label(index)))?;
        if frame.grid.shape[2] > 1 {
            frame.grid = frame.grid.with_axis(2, 1);
        }
        Ok(Some(frame))
    }
}

pub struct Sequence {
    frames: Frames,
    span: Span,
    reading: Rc<Reading>,
    /// The first frame that is wanted, which sets the size and the type of all. Colour is its axis 3.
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

    /// Of `count` frames.
    pub fn shape(&self, count: usize) -> Vec<usize> {
        self.first.grid.clone().along(2, 0..count).shape
    }

    /// Reads the frames, which can be done once, and returns their number.
    pub fn for_each_frame(&mut self, visit: Visit<'_>) -> Result<usize> {
        let (Span { start, end }, expected) = (self.span, describe(&self.first));
        let mut offset = vec![0; self.first.grid.shape.len()];
        visit(self.first.view(), &offset)?;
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
            offset[2] = index - start;
            visit(frame.view(), &offset)?;
            index += 1;
        }
        Ok(self.span.within(index)?.len())
    }

    /// Reads all frames into one tensor, and tells `progress` how many it has.
    pub fn load(&mut self, progress: &dyn Fn(usize)) -> Result<Volume> {
        let (shape, size, memory) = (&self.first.grid.shape, self.first.grid.size, self.reading.memory);
        let order: Vec<_> = (3..shape.len()).chain(Grid::BY_FRAMES).collect();
        let (frame, mut bytes) = (Grid::dense(shape, size, &order), Vec::new());
        memory.check(self.expected().unwrap_or(1).saturating_mul(frame.bytes()))?;
        let count = self.for_each_frame(&mut |view, offset| {
            view.grid.copy(view.bytes, &frame, memory.extend(&mut bytes, frame.bytes())?);
            progress(offset[2] + 1);
            Ok(())
        })?;
        Ok(Volume { bytes: Arc::new(bytes), grid: frame.along(2, 0..count), ..self.first.clone() })
    }
}

/// All that must be the same in each frame.
fn describe(Volume { grid, dtype, encoding, gap, .. }: &Volume) -> String {
    let shape = [&grid.shape[..2], &grid.shape[3..]].concat();
    let name = if *dtype == encoding.dtype { encoding.name() } else { dtype.name() };
    let gap = gap.map_or(String::new(), |gap| format!(" with gaps at {}", shortest(gap)));
    format!("{} {name}{gap}", Dims(&shape))
}
