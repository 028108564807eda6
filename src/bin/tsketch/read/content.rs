//! Hands a file to the reader of its format.

use std::io::BufRead;
use std::path::{Path, PathBuf};

use tsketch::Factors;

use super::array::Array;
use super::entries::Entries;
use super::format::{self, Format};
use super::input::Origin;
use super::reading::Reading;
use super::selection::Selection;
use super::sequence::Frames;
use super::source::{Disk, Source};
use super::variable::{self, Catalog};
use super::video::Video;
use super::{envi, folder, hdf5, mat, netcdf, nifti, numpy, partner, tiff};
use crate::failure::{Result, ensure, guarded};

/// A file before anything is selected from it.
pub enum Content {
    /// And whether `--frames` has been taken from it already.
    Array(Box<Array>, bool),
    Frames(Frames),
    Entries(Entries),
    Result(Box<Factors>),
}

impl From<Array> for Content {
    fn from(array: Array) -> Self {
        Self::Array(array.into(), false)
    }
}

/// Fills in `origin` as it learns about the file.
pub struct Opener<'a> {
    pub path: &'a Path,
    pub selection: &'a Selection,
    pub reading: &'a Reading,
    pub origin: &'a mut Origin,
}

impl Opener<'_> {
    pub fn open(&mut self) -> Result<Content> {
        let Self { path, selection, reading, .. } = *self;
        if path.is_dir() {
            let frames = folder::list(path, reading)?;
            self.settle(Format::Folder)?;
            self.origin.length = frames.iter().map(|frame| Some(frame.metadata().ok()?.len() as usize)).sum();
            self.origin.paths.extend_from_slice(&frames);
            return Ok(Content::Frames(Frames::Folder(frames)));
        }
        let source = Source::open(path)?;
        self.origin.length = source.length;
        let format = match Format::of(&source.start) {
            // Raw luma can start with the few bytes that mark these.
            None | Some(Format::Jpeg | Format::Nifti) if selection.size.is_some() => Some(Format::Yuv),
            None if selection.shape.is_some()
                || path.extension().is_some_and(|end| end.eq_ignore_ascii_case("tns")) =>
            {
                Some(Format::Tns)
            }
            found => found,
        };
        if let Some(format @ (Format::Y4m | Format::Yuv)) = format {
            self.settle(format)?;
            return self.video(source);
        }
        // Raw samples can, too, but only those of a NIfTI file are followed by a second mark.
        let weak = matches!(format, Some(Format::Jpeg | Format::Mat | Format::Nifti))
            && nifti::is_single(&source.start).is_none();
        let start = source.start.clone();
        if format.is_none() && source.length.is_none() && !start.starts_with(nifti::GZIP) {
            return Err(format::unsupported(&start));
        }
        let disk = source.into_disk(reading.memory)?;
        let zipped = start.starts_with(nifti::GZIP)
            && nifti::start(&disk).is_ok_and(|start| nifti::is_single(&start).is_some());
        if !zipped
            && (format.is_none() || weak)
            && let Some(content) = self.data_with_header(&disk, &start)?
        {
            return Ok(content);
        }
        let format = format
            .or(zipped.then_some(Format::Nifti))
            .or_else(|| hdf5::follows_user_block(&disk).then_some(Format::Hdf5));
        self.read(format.ok_or_else(|| format::unsupported(&start))?, disk)
    }

    /// Records the format, and refuses the options that are for others.
    fn settle(&mut self, format: Format) -> Result<()> {
        let options = [
            (self.selection.size.is_some() && format != Format::Yuv, "--size is for raw YUV"),
            (self.selection.shape.is_some() && format != Format::Tns, "--shape is for sparse entries"),
            (
                self.selection.variable.is_some() && !format.has_variables(),
                "--variable is for .npz, .mat, HDF5 and NetCDF",
            ),
        ];
        self.origin.format = format.name();
        for (misplaced, option) in options {
            ensure!(!misplaced, Usage, "{option}, but its format is {}; leave the option out", format.name());
        }
        Ok(())
    }

    fn video(&self, source: Source) -> Result<Content> {
        let (length, memory) = (source.length, self.reading.memory);
        let stream: Box<dyn BufRead> = Box::new(source.into_stream());
        let mut video = match self.selection.size {
            Some(size) => {
                Video::raw(stream, size, self.selection.pixel_format.unwrap_or_default(), length, memory)?
            }
            None => Video::y4m(stream, length, memory)?,
        };
        if self.selection.everything && video.keep_chroma() {
            if video.planes.has_alpha() {
                self.reading.note("its alpha is dropped");
            }
        } else if let Some(planes) = video.planes.dropped() {
            self.reading.note(format!("its {planes}: each frame gives its luma as one slice"));
        }
        Ok(Content::Frames(Frames::Video(video)))
    }

    fn partner(&mut self, path: PathBuf) -> Result<Disk> {
        let source = Source::open(&path).map_err(|failure| failure.about(path.display()))?;
        self.origin.length = self.origin.length.zip(source.length).map(|(own, other)| own + other);
        self.origin.paths.push(path);
        source.into_disk(self.reading.memory)
    }

    /// Reads raw samples, if their header is beside them.
    fn data_with_header(&mut self, data: &Disk, start: &[u8]) -> Result<Option<Content>> {
        let is_data = partner::is_named_as_data(self.path)
            || (Format::of(start).is_none() && format::known(start).is_none());
        let Some(path) = partner::header_of(self.path).filter(|_| is_data) else { return Ok(None) };
        let header = self.partner(path)?;
        let start = nifti::start(&header)?;
        let array = match Format::of(&start) {
            Some(Format::Envi) => {
                self.settle(Format::Envi).and_then(|()| envi::open(&header, data.clone(), self.reading))?
            }
            Some(Format::Nifti) if nifti::is_single(&start) != Some(true) => {
                self.settle(Format::Nifti)?;
                nifti::open(&start, data.clone(), partner::is_gzip_name(self.path), self.reading)?
            }
            _ => return Ok(None),
        };
        Ok(Some(array.into()))
    }

    fn choose(&mut self, catalog: &mut dyn Catalog) -> Result<Content> {
        let (variables, reading) = (catalog.variables(), self.reading);
        let index = variable::choose(variables, reading)?;
        self.origin.variable = Some(variables[index].name.clone());
        let others: Vec<_> = (0..variables.len())
            .filter(|&i| i != index && variables[i].is_candidate())
            .map(|i| &variables[i])
            .collect();
        self.origin.others = (!others.is_empty()).then(|| variable::list(others));
        Ok(catalog.open(index, reading)?.into())
    }

    fn read(&mut self, format: Format, disk: Disk) -> Result<Content> {
        self.settle(format)?;
        let Self { path, selection, reading, .. } = *self;
        Ok(match format {
            Format::Compact => Content::Result(Box::new(Factors::from_bytes(&disk.whole(reading.memory)?)?)),
            Format::Npz => {
                let file = disk.whole(reading.memory)?;
                let mut archive = numpy::NpzFile::list(&file)?;
                if archive.is_ours() && selection.variable.is_none() {
                    return Ok(Content::Result(Box::new(Factors::from_bytes(&file)?)));
                }
                format::check_zarr(archive.names())?;
                self.choose(&mut archive)?
            }
            Format::Mat => self.choose(&mut mat::MatFile::list(disk, reading)?)?,
            Format::Mat73 => guarded(|| self.choose(&mut hdf5::Matlab::list(disk, reading)?))?,
            Format::Hdf5 => guarded(|| {
                let mut groups = hdf5::Groups::list(disk, reading)?;
                self.settle(if groups.is_netcdf { Format::NetCdf } else { format })?;
                self.choose(&mut groups)
            })?,
            Format::NetCdf => self.choose(&mut netcdf::NetCdf::list(disk)?)?,
            Format::Nifti => match nifti::start(&disk)? {
                header if nifti::is_single(&header) == Some(false) => {
                    let data = partner::data_of(path, &partner::NIFTI_DATA)?;
                    let zipped = partner::is_gzip_name(&data);
                    nifti::open(&header, self.partner(data)?, zipped, reading)?.into()
                }
                header => nifti::open(&header, disk, false, reading)?.into(),
            },
            Format::Envi => {
                envi::open(&disk, self.partner(partner::data_of(path, &partner::ENVI_DATA)?)?, reading)?
                    .into()
            }
            Format::Tiff => {
                let opened = tiff::open(disk, selection.frames.unwrap_or_default(), reading)?;
                Content::Array(opened.array.into(), opened.spanned)
            }
            Format::Png | Format::Jpeg | Format::Bmp => {
                Array::plain(folder::decode(format, &disk, reading)?.volume).into()
            }
            Format::Tns => {
                Content::Entries(Entries::open(disk.whole(reading.memory)?, selection.shape.as_deref())?)
            }
            _ => numpy::open(disk)?.into(),
        })
    }
}
