//! The library's options as the command line spells them.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::BoolishValueParser;
use tsketch::{
    Control, Method, Operator, Options, Order, Pilot, PilotKind, Tensor, Transform, TransformKind,
};

use crate::failure::Result;
use crate::memory::Memory;
use crate::read::{self, Selection};
use crate::terminal::Progress;
use crate::units::parse_count;
use crate::volume::Volume;

/// How a command runs and reports.
#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct Running {
    /// The most threads to use [default: TSKETCH_NUM_THREADS, OMP_NUM_THREADS or all cores]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub threads: Option<usize>,
    /// Report as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Show no progress bar, and no summary of what was written
    #[arg(short, long)]
    pub quiet: bool,
}

impl Running {
    pub fn control<'a>(&self, progress: &'a dyn Fn(f64) -> bool) -> Control<'a> {
        Control { threads: self.threads, progress: Some(progress) }
    }
}

/// A transform or a pilot: one that has a name, or a matrix from a file.
#[derive(Clone)]
pub enum Choice<K> {
    Named(K),
    File(PathBuf),
}

impl<K: FromStr + Copy + PartialEq> Choice<K> {
    fn parse(text: &str, matrix: K, names: &str) -> std::result::Result<Self, String> {
        match text.parse() {
            Ok(kind) if kind != matrix => Ok(Self::Named(kind)),
            _ if Path::new(text).exists() => Ok(Self::File(text.into())),
            _ => Err(format!("give {names}, or the name of a file with a matrix")),
        }
    }

    /// The kind, which is `matrix` for a file, and that file's matrix.
    pub fn load(&self, matrix: K) -> Result<(K, Option<Volume>)> {
        Ok(match self {
            Self::Named(kind) => (*kind, None),
            Self::File(path) => {
                let input = read::open_data(path, &Selection::default(), Memory(None), None)?;
                (matrix, Some(input.load(&Progress::new(true))?))
            }
        })
    }

    pub fn path(&self) -> Option<PathBuf> {
        if let Self::File(path) = self { Some(path.clone()) } else { None }
    }
}

/// One transform for all tube axes, or one for each.
#[derive(Clone)]
pub struct Transforms(Vec<Choice<TransformKind>>);

impl Default for Transforms {
    fn default() -> Self {
        Self(vec![Choice::Named(TransformKind::Dct)])
    }
}

impl Transforms {
    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        let words = if Path::new(text).exists() { vec![text] } else { text.split(',').collect() };
        let choice = |word| Choice::parse(word, TransformKind::Matrix, "dct, dft, u, a list such as dct,dft");
        words.into_iter().map(choice).collect::<std::result::Result<_, _>>().map(Self)
    }

    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.0.iter().filter_map(Choice::path)
    }

    /// Reads the matrices.
    pub fn load(&self) -> Result<Vec<(TransformKind, Option<Volume>)>> {
        self.0.iter().map(|choice| choice.load(TransformKind::Matrix)).collect()
    }
}

fn parse_pilot(text: &str) -> std::result::Result<Choice<PilotKind>, String> {
    Choice::parse(text, PilotKind::Matrix, "first, mean, none")
}

fn tensor_of(matrix: &Option<Volume>) -> Result<Option<Tensor<'_>>> {
    matrix.as_ref().map(|matrix| matrix.view().tensor()).transpose()
}

/// Each of the transforms that [`Transforms::load`] gives.
pub fn each_transform(loaded: &[(TransformKind, Option<Volume>)]) -> Result<Vec<Transform<'_>>> {
    loaded.iter().map(|(kind, matrix)| Ok(Transform::new(*kind, tensor_of(matrix)?)?)).collect()
}

pub fn transform_of<'a>(each: &'a [Transform<'a>]) -> Transform<'a> {
    if let [only] = each { *only } else { Transform::PerAxis(each) }
}

pub fn pilot_of((kind, matrix): &(PilotKind, Option<Volume>)) -> Result<Pilot<'_>> {
    Ok(Pilot::new(*kind, tensor_of(matrix)?)?)
}

#[derive(clap::Args)]
#[command(next_help_heading = "Method")]
pub struct Tuning {
    /// auto, two-sided (one pass, as in the paper), t-svd (exact), rt-svd or t-sketch
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = Method::from_str)]
    pub method: Method,
    /// What multiplies each tube: dct, dft, u, or a file with an invertible p x p matrix;
    /// or one for each tube axis, such as dct,dft
    #[arg(long, value_name = "NAME|FILE", default_value = "dct", value_parser = Transforms::parse, verbatim_doc_comment)]
    pub transform: Transforms,
    /// The random matrices: gaussian, srht, count or sparse-sign [default: gaussian]
    #[arg(long, value_name = "NAME", value_parser = Operator::from_str)]
    operator: Option<Operator>,
    /// What guides them: first, mean, none, or a file with an m x n matrix
    /// [default: mean; first for two-sided]
    #[arg(long, value_name = "NAME|FILE", value_parser = parse_pilot, verbatim_doc_comment)]
    pub pilot: Option<Choice<PilotKind>>,
    /// For two-sided: guard against a poor pilot; off is the paper to the letter [default: on]
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    #[arg(num_args = 0..=1, default_missing_value = "on")]
    safeguard: Option<bool>,
    /// The same as --safeguard off
    #[arg(long, conflicts_with = "safeguard")]
    no_safeguard: bool,
    /// For two-sided and t-sketch: the size of the core sketch [default: 2K + 1]
    #[arg(long, value_name = "S")]
    core_size: Option<usize>,
    /// Work at the rank plus this, then truncate [default: 0; auto chooses]
    #[arg(long, value_name = "N")]
    oversample: Option<usize>,
    /// Power iterations, each two more reads of the data [default: 0; auto chooses]
    #[arg(long, value_name = "Q")]
    power_iters: Option<usize>,
    /// The seed of the random matrices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Tuning {
    /// The options without transform and pilot. A trial on one number refuses a wrong one before a long read.
    pub fn checked(&self, rank: Option<usize>, tol: Option<f64>) -> Result<Options<'static>> {
        let mut options = Options::default().method(self.method).seed(self.seed);
        (options.rank, options.tol, options.operator) = (rank, tol, self.operator);
        (options.core_size, options.oversample) = (self.core_size, self.oversample);
        options.power_iters = self.power_iters;
        options.safeguard = if self.no_safeguard { Some(false) } else { self.safeguard };
        let mut trial = options;
        trial.pilot = self.pilot.as_ref().map(|_| Pilot::None);
        trial.core_size = self.core_size.map(|_| 1);
        tsketch::approximate(Tensor::new(&[1.0f64], [1; 3], Order::RowMajor)?, &trial)?;
        Ok(options)
    }
}
