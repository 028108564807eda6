//! Opens any input. Its content decides the format, not its name.

mod folder;
mod format;
mod mat;
mod numpy;
mod picture;
mod sequence;
mod source;
mod tiff;
mod variable;
mod video;

use std::cell::RefCell;
use std::io::BufRead;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use tsketch::Factors;

pub use numpy::{Cut, NpyFile, Visit};
pub use sequence::Sequence;
pub use source::{is_dash, open_file};
pub use video::{Planes, Y4M_MAGIC};

use self::tiff::Tiff;
use crate::element::Encoding;
use crate::failure::{Result, ensure, fail};
use crate::terminal::{self, Progress};
use crate::units::Span;
use crate::volume::{Grid, Memory, Volume, tube_last};
use format::Format;
use sequence::Frames;
use source::Source;
use video::Video;

/// What to take from an input.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "Reading")]
pub struct Selection {
    /// The array to take from a .npz or .mat file that has several
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// Take frames A up to but without B, counting from 0; in an array, along the tube axis
    #[arg(long, value_name = "A:B", value_parser = Span::parse)]
    pub frames: Option<Span>,
    /// The axis to transform, counting from 0; it is moved to the end [default: 2]
    #[arg(long, value_name = "AXIS", value_parser = clap::value_parser!(u8).range(0..3))]
    pub tube_axis: Option<u8>,
    /// Read raw YUV video with frames of this width and height
    #[arg(long, value_name = "WxH", value_parser = crate::units::parse_frame_size)]
    pub size: Option<[usize; 2]>,
    /// The planes of raw YUV video, as ffmpeg names them [default: yuv420p]
    #[arg(long, value_name = "NAME", value_parser = Planes::parse, requires = "size")]
    pub pixel_format: Option<Planes>,
}

/// What the readers of one input share.
pub struct Reading {
    name: String,
    memory: Memory,
    said: RefCell<Vec<String>>,
}

impl Reading {
    /// Says a thing once, however many frames it holds for.
    fn note(&self, text: impl Into<String>) {
        let text = text.into();
        if !self.said.borrow().contains(&text) {
            terminal::say(format_args!("{}: {text}", self.name));
            self.said.borrow_mut().push(text);
        }
    }
}

pub enum Data {
    Whole(Volume),
    File(NpyFile),
    Frames(Box<Sequence>),
}

/// Where a tensor comes from.
pub struct Origin {
    pub name: String,
    pub format: &'static str,
    pub variable: Option<String>,
    /// The bytes on the disk; `None` for a pipe.
    pub length: Option<usize>,
    /// All that is read, and must not be written.
    pub paths: Vec<PathBuf>,
}

impl Origin {
    /// Standard input counts as a pipe even where the shell has tied it to a file.
    pub fn is_pipe(&self) -> bool {
        self.length.is_none() || is_dash(&self.paths[0])
    }
}

pub struct Input {
    pub origin: Origin,
    pub data: Data,
    /// Frames get their axes only once they are all there.
    pub tube_axis: usize,
    memory: Memory,
}

pub enum Opened {
    Data(Input),
    Result(Origin, Box<Factors>),
}

pub fn open(path: &Path, selection: &Selection, memory: Memory) -> Result<Opened> {
    let name = if is_dash(path) { "standard input".into() } else { path.display().to_string() };
    let reading = Rc::new(Reading { name, memory, said: RefCell::default() });
    open_named(path, selection, &reading).map_err(|failure| failure.about(&reading.name))
}

pub fn open_data(path: &Path, selection: &Selection, memory: Memory) -> Result<Input> {
    match open(path, selection, memory)? {
        Opened::Data(input) => Ok(input),
        Opened::Result(Origin { name, .. }, _) => {
            fail!(Input, "{name}: it is a result of tsketch; turn it into a tensor with tsketch reconstruct")
        }
    }
}

/// Reads a result, whatever else the file may be.
pub fn open_result(path: &Path) -> Result<(Origin, Factors)> {
    let source = Source::open(path).map_err(|failure| failure.about(path.display()))?;
    let (name, length) = (path.display().to_string(), source.length);
    let load = || {
        let is_archive = Format::of(&source.start) == Some(Format::Npz);
        ensure!(is_archive, Input, "it is no result of tsketch; make one with tsketch approximate");
        Ok(Factors::from_bytes(&source.into_bytes(Memory(None))?)?)
    };
    let factors = load().map_err(|failure| failure.about(&name))?;
    Ok((
        Origin { name, format: Format::Npz.name(), variable: None, length, paths: vec![path.into()] },
        factors,
    ))
}

fn open_named(path: &Path, selection: &Selection, reading: &Rc<Reading>) -> Result<Opened> {
    let source = if path.is_dir() { None } else { Some(Source::open(path)?) };
    let format = source.as_ref().map_or(Ok(Format::Folder), |source| identify(source, selection))?;
    let misplaced = match (selection.size, &selection.variable) {
        (Some(_), _) if format != Format::Yuv => Some("--size is for raw YUV"),
        (_, Some(_)) if !matches!(format, Format::Npz | Format::Mat) => {
            Some("--variable is for .npz and .mat")
        }
        _ => None,
    };
    if let Some(option) = misplaced {
        fail!(Usage, "{option}, but its format is {}; leave the option out", format.name());
    }
    let (length, paths) = (source.as_ref().and_then(|source| source.length), vec![path.into()]);
    let mut origin =
        Origin { name: reading.name.clone(), format: format.name(), variable: None, length, paths };
    let content = match source {
        Some(source) => read(source, format, selection, reading, &mut origin.variable)?,
        None => {
            let frames = folder::list(path, reading)?;
            origin.length = frames.iter().map(|frame| Some(frame.metadata().ok()?.len() as usize)).sum();
            origin.paths.extend_from_slice(&frames);
            Content::Frames(Frames::Folder(frames))
        }
    };

    let (span, tube_axis) =
        (selection.frames.unwrap_or_default(), selection.tube_axis.map_or(2, usize::from));
    let select = |grid: Grid| {
        let grid = grid.permuted(tube_last(tube_axis));
        span.within(grid.shape[2]).map(|range| grid.slices(range))
    };
    let data = match content {
        Content::Result(factors) => {
            let whole = selection.frames.is_none() && selection.tube_axis.is_none();
            ensure!(whole, Usage, "it is a result, which is taken whole; leave out --frames and --tube-axis");
            return Ok(Opened::Result(origin, factors));
        }
        Content::Frames(frames) => Data::Frames(Box::new(Sequence::open(frames, span, reading.clone())?)),
        Content::Whole(volume) => Data::Whole(Volume { grid: select(volume.grid)?, ..volume }),
        Content::File(mut file) => {
            file.grid = select(file.grid)?;
            Data::File(file)
        }
    };
    let input = Input { origin, data, tube_axis, memory: reading.memory };
    if input.encoding().size > input.encoding().dtype.size() {
        reading.note("its long doubles are rounded to double precision");
    }
    Ok(Opened::Data(input))
}

fn identify(source: &Source, selection: &Selection) -> Result<Format> {
    match Format::of(&source.start) {
        // Raw luma can start with the three bytes that mark a JPEG.
        None | Some(Format::Jpeg) if selection.size.is_some() => Ok(Format::Yuv),
        found => found.ok_or_else(|| format::unsupported(&source.start)),
    }
}

/// A file before anything is selected from it.
enum Content {
    Whole(Volume),
    File(NpyFile),
    Frames(Frames),
    Result(Box<Factors>),
}

fn read(
    source: Source,
    format: Format,
    selection: &Selection,
    reading: &Reading,
    chosen: &mut Option<String>,
) -> Result<Content> {
    let (length, memory) = (source.length, reading.memory);
    if let Format::Y4m | Format::Yuv = format {
        let stream: Box<dyn BufRead> = Box::new(source.into_stream());
        let video = match selection.size {
            Some(size) => {
                Video::raw(stream, size, selection.pixel_format.unwrap_or_default(), length, memory)?
            }
            None => Video::y4m(stream, length, memory)?,
        };
        if let Some(planes) = video.planes.dropped() {
            reading.note(format!("its {planes}: each frame gives its luma as one slice"));
        }
        return Ok(Content::Frames(Frames::Video(video)));
    }
    if let (Format::Npy, Some(length)) = (format, length) {
        return NpyFile::open(source.file, length).map(Content::File);
    }

    let file = source.into_bytes(memory)?;
    let mut choose = |variables: &[variable::Variable]| {
        let index = variable::choose(variables, selection.variable.as_deref())?;
        *chosen = Some(variables[index].name.clone());
        Result::Ok(index)
    };
    // The file stays in memory beside what is decoded from it.
    let rest = Memory(memory.0.map(|cap| cap - file.len()));
    Ok(Content::Whole(match format {
        Format::Npz => {
            let mut archive = numpy::NpzFile::list(&file)?;
            if archive.is_ours() && selection.variable.is_none() {
                return Ok(Content::Result(Box::new(Factors::from_bytes(&file)?)));
            }
            let index = choose(&archive.variables)?;
            archive.load(index, rest)?
        }
        Format::Mat => {
            let archive = mat::MatFile::list(&file)?;
            archive.load(choose(&archive.variables)?, rest)?
        }
        Format::Png => picture::guarded(|| picture::png(&file, reading))?.volume,
        Format::Jpeg => picture::guarded(|| picture::jpeg(&file, reading))?.volume,
        Format::Tiff => match picture::guarded(|| Tiff::open(file, reading))? {
            mut tiff if tiff.pages == 1 => tiff.page(0, reading)?.volume,
            tiff => return Ok(Content::Frames(Frames::Pages(Box::new(tiff)))),
        },
        _ => numpy::read_array(&mut &file[..], file.len(), rest)?,
    }))
}

impl Input {
    pub fn encoding(&self) -> Encoding {
        match &self.data {
            Data::Whole(volume) => volume.encoding,
            Data::File(file) => file.encoding,
            Data::Frames(sequence) => sequence.first.encoding,
        }
    }

    /// Brings the whole tensor into memory.
    pub fn load(self, progress: &Progress) -> Result<Volume> {
        let loaded = match self.data {
            Data::Whole(volume) => Ok(volume),
            Data::File(file) => file.load(self.memory),
            Data::Frames(mut sequence) => {
                let expected = sequence.expected();
                let loaded = sequence.load(&|count| progress.count("reading", count, expected));
                loaded
                    .map(|volume| Volume { grid: volume.grid.permuted(tube_last(self.tube_axis)), ..volume })
            }
        };
        loaded.map_err(|failure| failure.about(&self.origin.name))
    }

    /// Shows every element once without holding them all, and returns the shape.
    pub fn scan(self, visit: Visit<'_>) -> Result<[usize; 3]> {
        let cut = Cut { bytes: 1 << 24, whole_tubes: false };
        let scanned = match self.data {
            Data::Whole(volume) => visit(volume.view(), [0; 3]).map(|()| volume.grid.shape),
            Data::File(file) => file.for_each_block(file.grid, cut, visit).map(|()| file.grid.shape),
            Data::Frames(mut sequence) => {
                let [rows, cols, _] = sequence.first.grid.shape;
                let count = sequence.for_each_frame(visit);
                count.map(|count| tube_last(self.tube_axis).map(|axis| [rows, cols, count][axis]))
            }
        };
        scanned.map_err(|failure| failure.about(&self.origin.name))
    }
}
