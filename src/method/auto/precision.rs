//! In which precision the products are made, and how errors are read from them.

use crate::linalg::Orthogonality;
use crate::options::{Goal, Settings};
use crate::tensor::DType;

/// A difference of squared norms is good to this many epsilons of the total.
const NOISE: f64 = 8.0;

/// It only ever gets sharper: from `Reduced` to `Full` to `Measured`.
#[derive(Clone, Copy)]
pub(crate) struct Precision {
    source: DType,
    single: bool,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Single precision for a tensor in double, whose error lies far above that rounding.
    Reduced,
    /// Errors are differences of squared norms.
    Full,
    /// Errors are too small for that, so residuals are formed.
    Measured,
}

impl Precision {
    pub fn in_memory(settings: &Settings<'_>, full: usize, source: DType) -> Self {
        let reduced = Self { source, single: true, stage: Stage::Reduced };
        let serves = match settings.goal {
            Goal::Rank(_) => settings.width < full,
            Goal::Tol(tol) => reduced.resolves(tol),
        };
        if serves && !source.is_single() && settings.power_iters.is_none() {
            return reduced;
        }
        Self::unreduced(settings.goal, source, source.is_single())
    }

    /// Double precision, in which sums over blocks do not depend on their order.
    pub fn by_passes(goal: Goal, source: DType) -> Self {
        Self::unreduced(goal, source, false)
    }

    fn unreduced(goal: Goal, source: DType, single: bool) -> Self {
        let full = Self { source, single, stage: Stage::Full };
        if matches!(goal, Goal::Tol(tol) if !full.resolves(tol)) { full.sharper() } else { full }
    }

    pub fn sharper(self) -> Self {
        match self.stage {
            Stage::Reduced => Self { single: false, stage: Stage::Full, ..self },
            _ => Self { stage: Stage::Measured, ..self },
        }
    }

    /// The element type of the tensor.
    pub fn source(self) -> DType {
        self.source
    }

    pub fn is_single(self) -> bool {
        self.single
    }

    pub fn measures(self) -> bool {
        self.stage == Stage::Measured
    }

    /// How orthonormal a basis must be for its error to be read.
    pub fn orthogonality(self) -> Orthogonality {
        if self.measures() { Orthogonality::Full } else { Orthogonality::Rough }
    }

    /// By how much a squared error may be off, as a share of `|A|²`.
    pub fn noise(self) -> f64 {
        if self.measures() { 0.0 } else { NOISE * DType::floating(self.single, false).epsilon() }
    }

    /// Whether the square of `tol` is known to one percent.
    fn resolves(self, tol: f64) -> bool {
        tol * tol >= 100.0 * self.noise()
    }
}
