//! In which precision the products are made, and how errors are read from them.

use crate::linalg::Orthogonality;
use crate::options::{Goal, Settings};
use crate::tensor::DType;

/// A difference of squared norms is good to this many epsilons of the total.
const NOISE: f64 = 8.0;
/// Products in reduced precision are good to this many of its epsilons.
const ROUNDING: f64 = 12.0;
/// An error is trusted only if it is this many times what it may be off by.
const TRUSTED: f64 = 30.0;

/// It only ever gets sharper: first by measuring errors, and then by leaving a reduced precision.
#[derive(Clone, Copy)]
pub(crate) struct Precision {
    source: DType,
    /// For a tensor in double precision this is a reduced one, while the error lies far above its rounding.
    single: bool,
    errors: Errors,
}

#[derive(Clone, Copy, PartialEq)]
enum Errors {
    /// `|A|² - |A P|²`, which costs nothing.
    Differences,
    /// Residuals are formed where that difference drowns in rounding.
    Measured,
}

impl Precision {
    pub fn in_memory(settings: &Settings<'_>, full: usize, source: DType) -> Self {
        let reduced = Self { source, single: true, errors: Errors::Differences };
        let serves = match settings.goal {
            Goal::Rank(_) => settings.width < full,
            Goal::Tol(tol) => reduced.resolves_tol(tol),
        };
        if serves && settings.power_iters.is_none() {
            return reduced;
        }
        Self::unreduced(settings.goal, source, source.is_single())
    }

    /// Double precision, in which sums over blocks do not depend on their order.
    pub fn by_passes(goal: Goal, source: DType) -> Self {
        Self::unreduced(goal, source, false)
    }

    fn unreduced(goal: Goal, source: DType, single: bool) -> Self {
        let plain = Self { source, single, errors: Errors::Differences };
        if matches!(goal, Goal::Tol(tol) if !plain.resolves_tol(tol)) { plain.sharper() } else { plain }
    }

    pub fn sharper(self) -> Self {
        match self.errors {
            Errors::Differences => Self { errors: Errors::Measured, ..self },
            Errors::Measured => Self { single: self.single && self.source.is_single(), ..self },
        }
    }

    /// The first precision from this one on that tells a squared error of this share of `|A|²`.
    pub fn fit_for(self, error: f64) -> Self {
        if self.resolves(error) { self } else { self.sharper().fit_for(error) }
    }

    pub fn resolves(self, error: f64) -> bool {
        self.noise() == 0.0 || error >= TRUSTED * self.noise()
    }

    /// The element type of the tensor.
    pub fn source(self) -> DType {
        self.source
    }

    pub fn is_single(self) -> bool {
        self.single
    }

    pub fn measures(self) -> bool {
        self.errors == Errors::Measured
    }

    /// How orthonormal a basis must be for its error to be read.
    pub fn orthogonality(self) -> Orthogonality {
        if self.measures() { Orthogonality::Full } else { Orthogonality::Rough }
    }

    /// By how much a squared error may be off, as a share of `|A|²`.
    pub fn noise(self) -> f64 {
        match self.errors {
            Errors::Differences => self.noise_of_difference(),
            Errors::Measured if self.single && !self.source.is_single() => {
                (ROUNDING * f64::from(f32::EPSILON)).powi(2)
            }
            Errors::Measured => 0.0,
        }
    }

    /// By how much a difference of squared norms may be off, as a share of the larger.
    pub fn noise_of_difference(self) -> f64 {
        NOISE * DType::floating(self.single, false).epsilon()
    }

    /// Whether the square of `tol` is known to one percent.
    fn resolves_tol(self, tol: f64) -> bool {
        tol * tol >= 100.0 * self.noise()
    }
}
