//! The luma of Y4M and raw YUV video.
//!
//! The `y4m` crate knows no 10- or 16-bit grey, and cannot tell a cut frame from the end of the video.

use std::io::{self, BufRead, Read};

use tsketch::DType;

use crate::element::Encoding;
use crate::failure::{Failure, Result, ensure, fail};
use crate::grid::Grid;
use crate::memory::{Memory, check_claim};
use crate::units::{parse_count, product};
use crate::volume::Volume;

pub const Y4M_MAGIC: &str = "YUV4MPEG2 ";
const LONGEST_LINE: u64 = 4096;
/// A pipe has no length to test a header against, so a larger frame gets memory only as its bytes arrive.
const TRUSTED_BYTES: usize = 1 << 24;

/// The planes of a frame. Luma is always the first.
#[derive(Clone, Copy, Debug)]
pub struct Planes {
    /// The columns and the rows of luma that share one sample of chroma.
    chroma: Option<[usize; 2]>,
    alpha: bool,
    dtype: DType,
}

impl Default for Planes {
    /// `yuv420p`.
    fn default() -> Self {
        Self { chroma: Some([2, 2]), alpha: false, dtype: DType::Uint8 }
    }
}

impl Planes {
    fn new(sampling: &str, depth: &str, alpha: bool) -> Option<Self> {
        let chroma = match sampling {
            "400" => None,
            "410" => Some([4, 4]),
            "411" => Some([4, 1]),
            "420" => Some([2, 2]),
            "422" => Some([2, 1]),
            "440" => Some([1, 2]),
            "444" => Some([1, 1]),
            _ => return None,
        };
        let dtype = match depth {
            "" | "8" => DType::Uint8,
            "9" | "10" | "12" | "14" | "16" => DType::Uint16,
            _ => return None,
        };
        Some(Self { chroma, alpha, dtype })
    }

    /// From ffmpeg's name of a pixel format.
    pub fn parse(name: &str) -> std::result::Result<Self, String> {
        let name = name.to_ascii_lowercase();
        let name = name.strip_suffix("le").unwrap_or(&name);
        let planar =
            name.strip_prefix("yuvj").or(name.strip_prefix("yuv")).and_then(|rest| rest.split_once('p'));
        let parts = match name {
            "nv12" | "nv21" | "i420" | "yv12" => Some(("420", "")),
            _ => name.strip_prefix("gray").map(|depth| ("400", depth)).or(planar),
        };
        let planes = parts.and_then(|(sampling, depth)| Self::new(sampling, depth, false));
        Ok(planes.ok_or("give a planar format, such as yuv420p, yuv444p10le, nv12, gray or gray16le")?)
    }

    fn from_y4m(tag: &str) -> Option<Self> {
        match tag.strip_prefix("mono").map(|depth| ("400", depth)).or(tag.split_at_checked(3))? {
            (sampling, "jpeg" | "mpeg2" | "paldv") => Self::new(sampling, "", false),
            (sampling, "alpha") => Self::new(sampling, "", true),
            (sampling, depth) => Self::new(sampling, depth.trim_start_matches('p'), false),
        }
    }

    pub fn has_alpha(self) -> bool {
        self.alpha
    }

    /// Says what is left out by reading only luma.
    pub fn dropped(self) -> Option<&'static str> {
        self.chroma.map(|_| if self.alpha { "chroma and alpha are dropped" } else { "chroma is dropped" })
    }
}

pub struct Video<R> {
    source: R,
    /// Width and height.
    size: [usize; 2],
    pub planes: Planes,
    /// Whether a line opens each frame, as in Y4M.
    marked: bool,
    /// The sampling of the chroma, if frames give it beside their luma.
    kept: Option<[usize; 2]>,
    frames_read: usize,
    /// The number of frames, as far as the file's length tells it.
    pub expected: Option<usize>,
}

impl<R: BufRead> Video<R> {
    /// `length` is that of the file; a pipe has none.
    pub fn y4m(mut source: R, length: Option<usize>, memory: Memory) -> Result<Self> {
        let line = read_line(&mut source)?.unwrap_or_default();
        let field = |key: char| line.split(' ').skip(1).find_map(|field| field.strip_prefix(key));
        let extent = |key: char| parse_count(field(key)?).ok();
        let size = extent('W').zip(extent('H')).ok_or_else(|| Failure::damaged("it gives no frame size"))?;
        let tag = field('C').unwrap_or("420");
        let Some(planes) = Planes::from_y4m(tag) else {
            fail!(Input, "its colour space {tag:?} is unknown; convert it with ffmpeg -pix_fmt gray")
        };
        let mut video = Self {
            source,
            size: size.into(),
            planes,
            marked: true,
            kept: None,
            frames_read: 0,
            expected: None,
        };
        if let Some(length) = length {
            let (frame, data) = (video.frame_bytes(), length.saturating_sub(line.len() + 1));
            check_claim(frame, data, 1)?;
            video.expected = Some(data / (frame + "FRAME\n".len()));
        }
        memory.check_picture(video.luma_bytes())?;
        Ok(video)
    }

    pub fn raw(
        source: R,
        size: [usize; 2],
        planes: Planes,
        length: Option<usize>,
        memory: Memory,
    ) -> Result<Self> {
        let video = Self { source, size, planes, marked: false, kept: None, frames_read: 0, expected: None };
        let frame = video.frame_bytes();
        if let Some(length) = length {
            ensure!(
                length.is_multiple_of(frame),
                Input,
                "its {length} bytes are no whole number of frames of {frame} bytes; \
                 check --size and --pixel-format"
            );
        }
        memory.check_picture(video.luma_bytes())?;
        Ok(Self { expected: length.map(|length| length / frame), ..video })
    }

    /// Has frames give Y, Cb and Cr along a fourth axis, if it is Y4M in colour. Returns whether it is.
    pub fn keep_chroma(&mut self) -> bool {
        self.kept = self.planes.chroma.filter(|_| self.marked);
        self.kept.is_some()
    }

    /// The three planes of a frame at the size of its luma. A sample of chroma is repeated.
    fn spread(&self, frame: &[u8], [x, y]: [usize; 2]) -> Result<Vec<u8>> {
        let ([width, height], size, luma) = (self.size, self.planes.dtype.size(), self.luma_bytes());
        let mut planes = Memory(None).picture(3 * luma)?;
        planes[..luma].copy_from_slice(&frame[..luma]);
        for (k, row) in planes[luma..].chunks_exact_mut(width * size).enumerate() {
            let line = k / height * height.div_ceil(y) + k % height / y;
            let samples = frame[luma + line * width.div_ceil(x) * size..].chunks_exact(size);
            for (pixels, sample) in row.chunks_mut(x * size).zip(samples) {
                pixels.chunks_exact_mut(size).for_each(|pixel| pixel.copy_from_slice(sample));
            }
        }
        Ok(planes)
    }

    fn luma_bytes(&self) -> usize {
        product(&[self.size[0], self.size[1], self.planes.dtype.size()])
    }

    fn frame_bytes(&self) -> usize {
        let ([width, height], Planes { chroma, alpha, dtype }) = (self.size, self.planes);
        let chroma =
            chroma.map_or(0, |[x, y]| product(&[2, width.div_ceil(x), height.div_ceil(y), dtype.size()]));
        product(&[self.luma_bytes(), 1 + usize::from(alpha)]).saturating_add(chroma)
    }

    /// The next frame, or `None` after the last.
    pub fn read_frame(&mut self) -> Result<Option<Volume>> {
        let (index, whole) = (self.frames_read, self.frame_bytes());
        let wanted = if self.kept.is_some() { whole } else { self.luma_bytes() };
        if self.source.fill_buf()?.is_empty() {
            return Ok(None);
        }
        if self.marked
            && read_line(&mut self.source)?.is_none_or(|line| line.split(' ').next() != Some("FRAME"))
        {
            return Err(Failure::damaged(format!("frame {index} does not start with FRAME")));
        }
        let mut bytes = Vec::with_capacity(wanted.min(TRUSTED_BYTES));
        self.source.by_ref().take(wanted as u64).read_to_end(&mut bytes)?;
        let skipped = io::copy(&mut self.source.by_ref().take((whole - wanted) as u64), &mut io::sink())?;
        let held = bytes.len() + skipped as usize;
        ensure!(
            held == whole,
            Input,
            "it is cut short: frame {index} has {held} of its {whole} bytes; {}",
            match (self.marked, index) {
                (false, _) => "check --size and --pixel-format".into(),
                (true, 0) => "copy or save it again".into(),
                (true, _) => format!("take the whole ones with --frames :{index}"),
            }
        );
        self.frames_read += 1;
        let (encoding, [width, height]) = (Encoding::plain(self.planes.dtype, false), self.size);
        if let Some(sampling) = self.kept {
            let grid = Grid::dense(&[height, width, 1, 3], encoding.size, &[1, 0, 3, 2]);
            return Volume::decode(self.spread(&bytes, sampling)?, &grid, encoding).map(Some);
        }
        Volume::decode(bytes, &Grid::row_major(&[height, width, 1], encoding.size), encoding).map(Some)
    }
}

/// `None` if the line does not end.
fn read_line(source: &mut impl BufRead) -> Result<Option<String>> {
    let mut line = Vec::new();
    source.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    Ok(line.strip_suffix(b"\n").map(|line| String::from_utf8_lossy(line).into()))
}
