//! The sketch of a tensor that arrives in pieces.

use super::{Operators, Recovery, Signature, State, check_signatures, digest};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::factors::Factors;
use crate::linalg::{Buffer, Scalar, add_scaled};
use crate::operator::{Guide, Operator, Pilot};
use crate::options::{Method, Options};
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Order, Tensor, peak, scale_for, with_scalar};
use crate::transform::{Domain, Transform, TransformKind, tube_gram};

/// The shape of a tensor whose number of slices may not be known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SketchShape {
    /// `m`.
    pub rows: usize,
    /// `n`.
    pub cols: usize,
    /// `p`, or `None` for as many slices as arrive.
    pub slices: Option<usize>,
}

impl From<[usize; 3]> for SketchShape {
    fn from([rows, cols, slices]: [usize; 3]) -> Self {
        Self { rows, cols, slices: Some(slices) }
    }
}

/// The paper's one-pass sketch. Blocks may arrive in any order, and updates to the same element add up.
pub struct Sketch {
    pub(super) shape: SketchShape,
    pub(super) source: DType,
    pub(super) rank: usize,
    pub(super) transform: TransformKind,
    pub(super) matrix: Option<Array>,
    pub(super) signature: String,
    pub(super) operators: Operators,
    pub(super) state: State,
    /// Work space that is kept from one block to the next.
    pub(super) space: Vec<Buffer>,
}

impl Sketch {
    /// The sketch of a zero tensor. `dtype` is the tensor's element type, and decides the precision.
    ///
    /// The options are those of `two-sided` without power iterations. The pilot is a matrix, or none.
    pub fn new(shape: impl Into<SketchShape>, dtype: DType, options: &Options<'_>) -> Result<Self> {
        let shape @ SketchShape { rows: m, cols: n, slices } = shape.into();
        Tensor::check_shape("the shape", [m, n, slices.unwrap_or(1)])?;
        let method = options.method.unwrap_or(Method::TwoSided);
        ensure!(method == Method::TwoSided, Value, "method is {method}, but a sketch is always two-sided");
        let settings = options.settle(method, [m, n])?;
        let iterations = settings.power_iters.unwrap_or(0);
        ensure!(
            iterations == 0,
            Value,
            "power_iters is {iterations}, but a sketch sees its data once, so it must be 0"
        );
        ensure!(
            settings.safeguard || settings.operator != Operator::Count,
            Value,
            "without the safeguard the count operator varies by slice, which a sketch cannot follow; keep the safeguard on"
        );
        let (guide, pilot) = match settings.pilot {
            None | Some(Pilot::None) => (None, "none".into()),
            Some(Pilot::Matrix(matrix)) => {
                (Some(Guide::from_matrix(matrix, [m, n, 1], dtype)?), digest(matrix)?)
            }
            Some(_) => fail!(
                Value,
                "a sketch has no data yet, so its pilot must be a matrix or none; pass the first frame"
            ),
        };

        let flops = 12.0
            * (m + n) as f64
            * settings.width as f64
            * if guide.is_some() { m.min(n) as f64 } else { 30.0 };
        run(&options.control, flops, |cx| {
            let matrix = match settings.transform {
                Transform::Matrix(matrix) => {
                    Domain::new(cx, settings.transform, slices.unwrap_or(matrix.shape()[0].max(1)), false)?
                        .matrix()?
                }
                _ => None,
            };
            let operators =
                with_scalar!(dtype.working(), T => Operators::draw::<T>(cx, &settings, guide, [m, n]))?;
            let signature = Signature::default()
                .with(
                    "shape",
                    format_args!("{m} x {n} x {}", slices.map_or("open".into(), |p| p.to_string())),
                )
                .with("dtype", dtype.working())
                .with("rank", settings.goal.rank())
                .with("oversample", settings.width - settings.goal.rank())
                .with("core_size", settings.core_size)
                .with(
                    "transform",
                    matrix
                        .as_ref()
                        .map_or(Ok(settings.transform.kind().to_string()), |matrix| digest(matrix.view()))?,
                )
                .with("operator", settings.operator)
                .with("safeguard", settings.safeguard)
                .with("seed", settings.seed)
                .with("pilot", pilot);
            Ok(Self {
                shape,
                source: dtype,
                rank: settings.goal.rank(),
                transform: settings.transform.kind(),
                matrix,
                signature: signature.text(),
                state: State::zeros(dtype.working(), operators.widths, [m, n, slices.unwrap_or(0)])?,
                operators,
                space: Vec::new(),
            })
        })
    }

    /// `[m, n, p]`, with the slices so far if their number is open.
    pub fn shape(&self) -> [usize; 3] {
        [self.shape.rows, self.shape.cols, self.state.slices()]
    }

    /// Whether the sketch grows by the slices that arrive.
    pub fn is_open(&self) -> bool {
        self.shape.slices.is_none()
    }

    /// The rank of the result.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The element type that was declared for the tensor.
    pub fn source_dtype(&self) -> DType {
        self.source
    }

    /// The settings that must be equal for two sketches to be merged, as text.
    pub fn signature(&self) -> &str {
        &self.signature
    }

    /// Adds `block` to the tensor at `offset`. A block that is refused leaves the sketch as it was.
    ///
    /// The call cannot be cancelled, and makes no use of the progress callback.
    pub fn add(&mut self, block: Tensor<'_>, offset: [usize; 3], control: &Control<'_>) -> Result<()> {
        let (dtype, [m, n, _]) = (self.state.dtype(), self.shape());
        let most = self
            .shape
            .slices
            .or(self.matrix.as_ref().map(|matrix| matrix.shape()[0]))
            .unwrap_or(i32::MAX as usize);
        Tensor::check_block([m, n, most], offset, block.shape())?;
        ensure!(
            dtype.is_complex() || !block.dtype().is_complex(),
            Type,
            "the block is complex, but the sketch is {dtype}"
        );
        if block.count() == 0 {
            return Ok(());
        }
        let flops =
            2.0 * block.count() as f64 * (self.operators.left.width() + self.operators.right.width()) as f64;
        run(&control.without_progress(), flops, |cx| {
            let largest = peak(cx, "a", block, offset)?;
            let limit = dtype.largest() / (4.0 * ((m * n) as f64).sqrt());
            ensure!(
                largest <= limit,
                Value,
                "the block holds {largest:.1e}, but a {dtype} sketch of this shape takes up to {limit:.1e}"
            );
            // The sketches are scaled back by a factor that must fit their type.
            let reach = 2f64.powi(if dtype.is_single() { 120 } else { 1000 });
            let scale = scale_for(largest).clamp(1.0 / reach, reach);
            let end = offset[2] + block.shape()[2];
            self.state.reserve(end)?;
            with_scalar!(dtype, T => self.operators.sweep().prepare::<T>(cx, block.into(), &mut self.space))?;
            self.state.grow(end)?;
            let outcome =
                self.state.add(cx, &self.operators, block, offset, [scale, 1.0 / scale], &mut self.space);
            if outcome.is_err() {
                // Half a block is in. All ones is a NaN, which no later call can pass over.
                self.state.bytes_mut()[..8].fill(0xff);
            }
            outcome
        })
    }

    /// Multiplies the tensor so far by `factor`, for instance to forget old data.
    pub fn scale(&mut self, factor: f64) -> Result<()> {
        ensure!(factor.is_finite(), Value, "the factor is {factor}, but must be finite");
        let limit = self.state.dtype().largest() / self.largest(&Context::new(1))?;
        ensure!(
            factor.abs() <= limit,
            Value,
            "the factor is {factor:e}, but the sketch overflows beyond {limit:.1e}"
        );
        with_scalar!(self.state.dtype(), T => {
            bytemuck::cast_slice_mut::<_, T>(self.state.bytes_mut()).iter_mut().for_each(|value| *value = value.scaled(factor));
        });
        Ok(())
    }

    /// Adds the tensor of `other`, which must have been made with the same shape, options, seed and pilot.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        check_signatures(&self.signature, &other.signature)?;
        ensure!(
            self.operators.agree(&other.operators, self.state.dtype())?,
            Value,
            "the sketches cannot be merged: their operators differ, though their seeds agree; they come from different versions"
        );
        self.state.grow(other.state.slices())?;
        with_scalar!(self.state.dtype(), T => {
            let theirs: &[T] = bytemuck::cast_slice(other.state.bytes());
            add_scaled(&mut bytemuck::cast_slice_mut(self.state.bytes_mut())[..theirs.len()], 1.0, theirs);
        });
        Ok(())
    }

    /// All that depends on the data, as real numbers of [`state_dtype`](Self::state_dtype).
    ///
    /// Summing the states of sketches with equal signatures and shapes merges them.
    pub fn state_mut(&mut self) -> &mut [u8] {
        self.state.bytes_mut()
    }

    /// `float32` or `float64`.
    pub fn state_dtype(&self) -> DType {
        DType::floating(self.source.is_single(), false)
    }

    /// The approximation of the tensor so far. The sketch can go on taking blocks.
    pub fn finalize(&self, control: &Control<'_>) -> Result<Factors> {
        let [m, n, p] = self.shape();
        ensure!(p > 0, Value, "the sketch has no slices yet; add one first");
        let flops = 16.0 * (m + n) as f64 * p as f64 * (self.operators.widths.k as f64 + 8.0).powi(2);
        run(control, flops, |cx| {
            let scale = scale_for(self.largest(cx)?);
            let domain = self.domain(cx, scale)?;
            let sketches = self.state.transformed(cx, &domain, scale)?;
            Recovery { domain: &domain, rank: self.rank, refinement: None }.all(
                cx,
                &self.operators,
                &sketches,
                self.source,
            )
        })
    }

    pub(super) fn largest(&self, cx: &Context) -> Result<f64> {
        let shape = [self.state.stride(), self.state.slices(), 1];
        peak(
            cx,
            "state",
            Tensor::from_bytes(self.state.bytes(), self.state.dtype(), shape, Order::ColumnMajor)?,
            [0; 3],
        )
        .map_err(|error| {
            if error.kind() == crate::ErrorKind::Value {
                error.about("the sketch has overflowed, or an update failed halfway")
            } else {
                error
            }
        })
    }

    /// `u` is estimated from the tubes of Y and Xt, which are combinations of the tensor's own tubes.
    fn domain(&self, cx: &Context, scale: f64) -> Result<Domain> {
        let complex = self.source.is_complex();
        if self.transform != TransformKind::U {
            return Domain::restore(
                cx,
                self.transform,
                self.matrix.as_ref().map(Array::view),
                self.state.slices(),
                complex,
            );
        }
        let [y, xt, _] = self.state.views();
        let mut gram = tube_gram(cx, y, scale)?;
        gram.view_mut().add_scaled(1.0, tube_gram(cx, xt.along(1, 0..y.shape()[1]), scale)?.view());
        Domain::from_gram(cx, gram.view(), complex)
    }
}
