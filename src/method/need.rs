//! How much memory a call takes. The figures err on the high side.

use super::passes::{PACE, PIECE, Passes};
use crate::context::allowed_threads;
use crate::error::{Result, ensure};
use crate::named::named_enum;
use crate::operator::{Operator, TILE_BUDGET};
use crate::options::{Goal, Method, Options, Settings};
use crate::sketch::ERROR_ROWS;
use crate::tensor::{Axes, DType, Tensor};
use crate::transform::Transform;

/// What a thread touches of its stack, its BLAS buffer and its tiles.
const PER_THREAD: f64 = 8e6;
/// The most columns that `auto` adds to a rank.
const SPARE_COLUMNS: usize = 6;

named_enum! {
    /// How a tensor reaches the library.
    #[non_exhaustive]
    Route as "route" {
        /// Whole, through `approximate`.
        Memory = 1 "memory",
        /// In blocks that are read again, through `Passes`.
        Passes = 2 "passes",
        /// In blocks that are seen once, through a `Sketch`.
        Sketch = 3 "sketch",
    }
}

/// The most bytes that approximating such a tensor is expected to take, its result included and its input not.
///
/// The ranks for a tolerance are not known in advance. In memory the figure covers any. By passes it covers the
/// first pass, and [`Passes::memory_needed`] tells it for each later one.
pub fn memory_needed(axes: Axes, dtype: DType, route: Route, options: &Options<'_>) -> Result<usize> {
    let usual = if route == Route::Sketch { Method::TwoSided } else { Method::Auto };
    let method = options.method.unwrap_or(usual);
    ensure!(
        route == Route::Memory || method == usual,
        Value,
        "method is {method}, but route {route} runs {usual} alone"
    );
    let need = Need::new(axes, dtype, method, options)?;
    Ok(match route {
        Route::Memory => need.in_memory(),
        Route::Passes => need.passes(need.width(PACE.first_width)),
        Route::Sketch => need.sketch(),
    } as usize)
}

impl Passes {
    /// As [`memory_needed`] for the current pass, given the options that planned the passes. 0 once they are done.
    pub fn memory_needed(&self, options: &Options<'_>) -> Result<usize> {
        let Some((axes, dtype, width)) = self.extent() else { return Ok(0) };
        let need = Need::new(axes, dtype, Method::Auto, options)?;
        Ok(need.passes(need.width(PACE.first_width).max(width as f64)) as usize)
    }
}

/// Sizes are floating-point numbers here, since their products may be beyond any integer.
struct Need<'a> {
    axes: Axes,
    shape: [f64; 3],
    dtype: DType,
    method: Method,
    settings: Settings<'a>,
    threads: f64,
    /// Whether the option `missing` is given.
    gaps: bool,
}

impl<'a> Need<'a> {
    fn new(axes: Axes, dtype: DType, method: Method, options: &Options<'a>) -> Result<Self> {
        Tensor::check_shape("the shape", axes)?;
        let shape @ [m, n, _] = axes.shape();
        let threads = allowed_threads(options.control.threads) as f64;
        let settings = options.settle(method, [m, n])?;
        Ok(Self {
            axes,
            shape: shape.map(|extent| extent as f64),
            dtype,
            method,
            settings,
            threads,
            gaps: options.missing.is_some(),
        })
    }

    fn in_memory(&self) -> f64 {
        let ([m, n, p], single) = (self.shape, self.dtype.is_single());
        let (copy, width) = (m * n * p * self.scalar(single), self.width(usize::MAX));
        let raw = self.settings.power_iters.unwrap_or(0) == 0 && self.settings.operator != Operator::Count;
        match self.method {
            Method::TwoSided if raw => self.sketch(),
            Method::TwoSided | Method::TSketch => copy + 2.0 * self.sketch(),
            // A slice that needs its full SVD takes four square matrices, and its Gram matrix is in double precision.
            Method::TSvd => {
                self.base() + copy + self.factors(m.min(n), 0.0, false) + self.factors(width, 2.0, single)
            }
            // The filled tensor and a byte for each entry, and the last round's model twice: as it is, and as Q C.
            Method::Auto if self.gaps => {
                self.base() + 2.5 * copy + 1.125 * m * n * p + self.factors(width, 5.0, single)
            }
            // The coarse starts of `auto` take up to half as much again as the copy.
            Method::Auto | Method::RtSvd => self.base() + 1.5 * copy + self.factors(width, 3.0, single),
        }
    }

    /// A piece of a block, and the bases with their images and the state.
    fn passes(&self, width: f64) -> f64 {
        let [m, n, p] = self.shape;
        let piece = (PIECE as f64).max(p).min(m * n * p) * self.scalar(false);
        // With gaps there are two models, and a bit for each entry: in the state of the first pass, and in the result.
        let (copies, bits) = if self.gaps { (6.0, m * n * p * (1.0 / 6.0 + 1.0 / 8.0)) } else { (3.0, 0.0) };
        self.base() + piece + bits + self.factors(width, copies, false)
    }

    /// The sketch, its transform and the factors; the core and error sketches twice; and the operators.
    fn sketch(&self) -> f64 {
        let ([m, n, p], width, single) = (self.shape, self.width(0), self.dtype.is_single());
        let (core, error) = (self.settings.core_size as f64, ERROR_ROWS as f64);
        let beside = 2.0 * p * (core * core + n * error) + 4.0 * (m + n) * (width + core + error);
        self.base() + self.factors(width, 3.0, single) + beside * self.scalar(single)
    }

    /// What no route does without. A transform's matrix comes with its inverse and their work space.
    fn base(&self) -> f64 {
        let longest = self.axes.tube_extents().into_iter().max().unwrap_or(1) as f64;
        let explicit =
            self.settings.transform.any(|each| matches!(each, Transform::U | Transform::Matrix(_)));
        let matrices =
            if explicit { 10.0 * longest * longest * DType::Complex128.size() as f64 } else { 0.0 };
        TILE_BUDGET as f64 + PER_THREAD * self.threads + matrices
    }

    /// `copies` sets of factors, and the work on the slices that the threads have in hand.
    fn factors(&self, width: f64, copies: f64, single: bool) -> f64 {
        let [m, n, p] = self.shape;
        (m + n + width) * width * (copies * p + 4.0 * self.threads.min(p)) * self.scalar(single)
    }

    /// The columns of a basis, which are `open` for a tolerance.
    fn width(&self, open: usize) -> f64 {
        let spare =
            if self.method == Method::Auto && self.settings.oversample.is_none() { SPARE_COLUMNS } else { 0 };
        let width = if let Goal::Tol(_) = self.settings.goal { open } else { self.settings.width + spare };
        (width as f64).min(self.shape[0]).min(self.shape[1])
    }

    /// The bytes of one transformed element. The DFT of real data has half as many of twice the size.
    fn scalar(&self, single: bool) -> f64 {
        let matrix = self
            .settings
            .transform
            .any(|each| matches!(each, Transform::Matrix(matrix) if matrix.dtype().is_complex()));
        DType::floating(single, self.dtype.is_complex() || matrix).size() as f64
    }
}
