//! The options of a call, and the checks on them.

use crate::error::{Result, ensure, fail};
use crate::named::named_enum;
use crate::operator::{Operator, Pilot};
use crate::runtime::Control;
use crate::tensor::{DType, Missing};
use crate::transform::{Domain, Transform};

/// A call without a progress callback cannot be stopped, so a slip of the finger must not make it endless.
const MOST_ITERATIONS: usize = 1000;

named_enum! {
    /// How the approximation is found.
    #[non_exhaustive]
    Method as "method" {
        /// Guided subspace iteration that stops within 1 dB of the t-SVD, or at the tolerance. The default.
        Auto = 1 "auto",
        /// The paper's Algorithm 1; with power iterations, Algorithm 2.
        TwoSided = 2 "two-sided",
        /// The exact truncated t-SVD.
        TSvd = 3 "t-svd",
        /// The randomised t-SVD of Zhang, Saibaba, Kilmer and Aeron.
        RtSvd = 4 "rt-svd",
        /// The T-Sketch of Qi and Yu.
        TSketch = 5 "t-sketch",
    }
}

/// The options of [`approximate`](crate::approximate). `None` is the method's default, and an option that the
/// method does not take is an error.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    /// The tubal rank. One above `min(m, n)` is lowered to that.
    pub rank: Option<usize>,
    /// The relative error to meet, in place of a rank: for `auto` and `t-svd`.
    pub tol: Option<f64>,
    /// The default is `auto`, and `two-sided` for a [`Sketch`](crate::Sketch).
    pub method: Option<Method>,
    /// The default is the DCT.
    pub transform: Transform<'a>,
    /// For every method but `t-svd`. The default is `gaussian`.
    pub operator: Option<Operator>,
    /// For `auto` (default: the mean) and `two-sided` (default: the first slice).
    pub pilot: Option<Pilot<'a>>,
    /// For `two-sided`; on by default. Off, the method is the paper to the letter.
    pub safeguard: Option<bool>,
    /// For `two-sided` and `t-sketch`. The default is `2k + 1`.
    pub core_size: Option<usize>,
    /// Work at the rank plus this, then truncate. For every method but `t-svd`.
    pub oversample: Option<usize>,
    /// For `auto`, `two-sided` and `t-sketch`.
    pub power_iters: Option<usize>,
    /// The seed of the random operators.
    pub seed: u64,
    /// What marks the gaps of the tensor, for `auto`. The goal and the error then refer to the other entries.
    pub missing: Option<Missing<'a>>,
    /// Threads and progress.
    pub control: Control<'a>,
}

macro_rules! setters {
    ($($field:ident: $type:ty),+) => {$(
        #[doc = concat!("Sets `", stringify!($field), "`.")]
        #[must_use]
        pub fn $field(mut self, $field: $type) -> Self {
            self.$field = $field.into();
            self
        }
    )+};
}

impl<'a> Options<'a> {
    /// Asks for a tubal rank.
    pub fn with_rank(rank: usize) -> Self {
        Self { rank: Some(rank), ..Self::default() }
    }

    /// Asks for a relative error.
    pub fn with_tol(tol: f64) -> Self {
        Self { tol: Some(tol), ..Self::default() }
    }

    setters!(
        method: Method, transform: Transform<'a>, operator: Operator, pilot: Pilot<'a>, safeguard: bool,
        core_size: usize, oversample: usize, power_iters: usize, seed: u64, missing: Missing<'a>,
        control: Control<'a>
    );

    /// Checks the options for `method` on slices of `m x n`, and fills in what has a default.
    pub(crate) fn settle(&self, method: Method, [m, n]: [usize; 2]) -> Result<Settings<'a>> {
        use Method::*;
        let taken_by: [(&str, bool, &[Method]); 7] = [
            ("tol", self.tol.is_some(), &[Auto, TSvd]),
            ("operator", self.operator.is_some(), &[Auto, TwoSided, RtSvd, TSketch]),
            ("pilot", self.pilot.is_some(), &[Auto, TwoSided]),
            ("safeguard", self.safeguard.is_some(), &[TwoSided]),
            ("core_size", self.core_size.is_some(), &[TwoSided, TSketch]),
            ("oversample", self.oversample.is_some(), &[Auto, TwoSided, RtSvd, TSketch]),
            ("power_iters", self.power_iters.is_some(), &[Auto, TwoSided, TSketch]),
        ];
        if let Some((name, _, methods)) =
            taken_by.iter().find(|(_, given, methods)| *given && !methods.contains(&method))
        {
            let methods: Vec<_> = methods.iter().map(|method| method.name()).collect();
            fail!(Value, "{name} is not an option of method {method}, only of {}", methods.join(", "));
        }

        let full = m.min(n);
        let goal = match Goal::new(self.rank, self.tol)? {
            Goal::Rank(rank) => Goal::Rank(rank.min(full)),
            tol => tol,
        };
        let width = goal.rank().saturating_add(self.oversample.unwrap_or(0)).min(full);
        let core_size = self.core_size.unwrap_or(width.saturating_mul(2).saturating_add(1));
        let least = if width > goal.rank() { "the rank plus oversample" } else { "the rank" };
        ensure!(core_size >= width, Value, "core_size is {core_size}, but must be at least {least}, {width}");
        // A core sketch far wider than the slice gains nothing, and its square would exhaust the memory.
        let limit = m.max(n).saturating_mul(4).clamp(1024, i32::MAX as usize / 2);
        ensure!(
            self.core_size.is_none_or(|size| size <= limit),
            Value,
            "core_size is {core_size}, but the limit for slices of {m} x {n} is {limit}"
        );
        let iterations = self.power_iters.unwrap_or(0);
        ensure!(
            iterations <= MOST_ITERATIONS,
            Value,
            "power_iters is {iterations}, but the limit is {MOST_ITERATIONS}"
        );
        Ok(Settings {
            goal,
            width,
            core_size,
            transform: self.transform,
            operator: self.operator.unwrap_or(Operator::Gaussian),
            pilot: self.pilot,
            safeguard: self.safeguard.unwrap_or(method == TwoSided),
            oversample: self.oversample,
            power_iters: self.power_iters,
            seed: self.seed,
        })
    }
}

/// Options that have been checked for one method and shape.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub goal: Goal,
    /// The rank plus the oversampling that was asked for.
    pub width: usize,
    pub core_size: usize,
    pub transform: Transform<'a>,
    pub operator: Operator,
    pub pilot: Option<Pilot<'a>>,
    pub safeguard: bool,
    pub oversample: Option<usize>,
    pub power_iters: Option<usize>,
    pub seed: u64,
}

/// What a result must reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// The same rank for every slice.
    Rank(usize),
    /// A relative error, with a rank of its own for each slice.
    Tol(f64),
}

impl Goal {
    /// The goal for exactly one of `rank` and `tol`.
    pub fn new(rank: Option<usize>, tol: Option<f64>) -> Result<Self> {
        match (rank, tol) {
            (Some(rank), None) => Self::Rank(rank).checked(),
            (None, Some(tol)) => Self::Tol(tol).checked(),
            (None, None) => fail!(Value, "neither rank nor tol is given; give exactly one"),
            (Some(_), Some(_)) => fail!(Value, "both rank and tol are given; give exactly one"),
        }
    }

    pub(crate) fn checked(self) -> Result<Self> {
        match self {
            Self::Rank(rank) => ensure!(rank > 0, Value, "rank is 0, but must be at least 1"),
            Self::Tol(tol) => {
                ensure!(tol > 0.0 && tol < 1.0, Value, "tol is {tol:?}, but must lie above 0 and below 1")
            }
        }
        Ok(self)
    }

    /// The rank, and 0 for a tolerance.
    pub(crate) fn rank(self) -> usize {
        if let Self::Rank(rank) = self { rank } else { 0 }
    }

    /// Refuses a tolerance that rounding or the transform puts out of reach.
    pub(crate) fn check_reachable(self, dtype: DType, domain: &Domain) -> Result<()> {
        let Self::Tol(tol) = self else { return Ok(()) };
        let (least, dtype) = (64.0 * dtype.epsilon(), dtype.working());
        ensure!(
            tol >= least,
            Value,
            "tol is {tol:e}, but {dtype} cannot reach a relative error below {least:.1e}"
        );
        ensure!(
            domain.is_unitary(),
            Value,
            "tol needs a transform that is a multiple of a unitary matrix, so that errors add up over slices; give a rank"
        );
        Ok(())
    }
}
