//! The options that say what to take from an input.

use std::path::{Path, PathBuf};

use tsketch::MAX_ORDER;

use super::video::Planes;
use crate::failure::{Result, ensure, fail};
use crate::units::{Span, parse_frame_size, parse_shape};

type Parsed<T> = std::result::Result<T, String>;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Reading")]
pub struct Selection {
    /// The array to take from a file that has several, such as X, run.result.X, 'C{2}' or ocean/sst
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// The two axes that form a slice, by their names or counting from 0 [default: 0,1]
    #[arg(long, value_name = "A,B", value_parser = parse_pair, conflicts_with = "tube_axis")]
    pub slice_axes: Option<[String; 2]>,
    /// Move this axis, counting from 0, to the end; unlike --slice-axes, a result does not remember it
    #[arg(long, value_name = "AXIS", value_parser = clap::value_parser!(u8).range(0..MAX_ORDER as i64))]
    pub tube_axis: Option<u8>,
    /// Take frames A up to but without B, counting from 0; in an array, along the first tube axis
    #[arg(long, value_name = "A:B", value_parser = Span::parse)]
    pub frames: Option<Span>,
    /// Keep the colour and every axis of a stack or a folder of pictures
    #[arg(long)]
    pub all_axes: bool,
    /// Whether to keep the chroma of Y4M and the axes of extent 1 as well, for an archive that gives them
    /// back.
    #[arg(skip)]
    pub everything: bool,
    /// What marks gaps: nan, a value such as -9999, or a file with a mask that is true at them; may be
    /// repeated
    #[arg(long, value_name = "nan|VALUE|FILE", value_parser = Mark::parse, allow_hyphen_values = true)]
    pub missing: Vec<Mark>,
    /// Take the stored numbers, without the gaps, the scale and the offset that the file declares
    #[arg(long)]
    pub raw: bool,
    /// Read raw YUV video with frames of this width and height
    #[arg(long, value_name = "WxH", value_parser = parse_frame_size)]
    pub size: Option<[usize; 2]>,
    /// The planes of raw YUV video, as ffmpeg names them [default: yuv420p]
    #[arg(long, value_name = "NAME", value_parser = Planes::parse, requires = "size")]
    pub pixel_format: Option<Planes>,
    /// Read lines of indices and a value as a sparse tensor of this shape [default for .tns: the largest
    /// indices]
    #[arg(long, value_name = "MxNxP", value_parser = parse_shape, conflicts_with = "size")]
    pub shape: Option<Box<[usize]>>,
}

/// What `--missing` names.
#[derive(Clone)]
pub enum Mark {
    Value(f64),
    Mask(PathBuf),
}

impl Mark {
    fn parse(text: &str) -> Parsed<Self> {
        match text.parse() {
            Ok(value) => Ok(Self::Value(value)),
            _ if Path::new(text).exists() => Ok(Self::Mask(text.into())),
            _ => Err("give nan, a number, or the name of a file with a mask".into()),
        }
    }
}

fn parse_pair(text: &str) -> Parsed<[String; 2]> {
    let words: Vec<String> = text.split(',').map(|word| word.trim().into()).collect();
    words.try_into().map_err(|_| "give two axes, such as 1,2 or lat,lon".into())
}

impl Selection {
    /// The slice axes of a tensor whose axes have these `names`, which may be empty.
    pub fn slice_axes_of(&self, names: &[String]) -> Result<[usize; 2]> {
        let order = names.len();
        if let Some(axis) = self.tube_axis {
            ensure!(
                usize::from(axis) < order,
                Usage,
                "--tube-axis is {axis}, but it has {order} axes; give 0 to {}",
                order - 1
            );
        }
        let Some(words) = &self.slice_axes else { return Ok([0, 1]) };
        let find = |word: &String| {
            let mut named = (0..order).filter(|&axis| names[axis] == *word && !word.is_empty());
            word.parse().ok().filter(|&axis| axis < order).or(named.next().filter(|_| named.next().is_none()))
        };
        match words.each_ref().map(find) {
            [Some(a), Some(b)] if a != b => Ok([a, b]),
            _ => {
                let named: String =
                    names.iter().filter(|name| !name.is_empty()).map(|name| format!(", {name}")).collect();
                fail!(
                    Usage,
                    "--slice-axes is {}; give two different ones of 0 to {}{named}",
                    words.join(","),
                    order - 1
                )
            }
        }
    }
}
