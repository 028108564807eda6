//! The sketch of a tensor that arrives in pieces.

use super::state::Places;
use super::{Operators, Placed, Recovery, Signature, State, check_signatures, digest, digest_transform};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::factors::Factors;
use crate::linalg::{Buffer, Scalar, add_scaled};
use crate::operator::{Guide, Operator, Pilot};
use crate::options::{Method, Options};
use crate::runtime::{Control, run};
use crate::tensor::{Axes, DType, Order, Tensor, peak, scale_for, with_scalar};
use crate::transform::{Domain, Part, Recipe, grams_len, tube_grams};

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
    /// With the extent so far along the open axis.
    pub(super) axes: Axes,
    pub(super) open: Option<usize>,
    pub(super) source: DType,
    pub(super) rank: usize,
    pub(super) recipe: Recipe,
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
        let SketchShape { rows, cols, slices } = shape.into();
        Self::new_nd([rows, cols, slices.unwrap_or(1)].into(), slices.is_none().then_some(2), dtype, options)
    }

    /// [`new`](Self::new) for any order. One tube axis may be open: its extent in `axes` is then ignored, and it
    /// grows by what arrives.
    pub fn new_nd(axes: Axes, open_axis: Option<usize>, dtype: DType, options: &Options<'_>) -> Result<Self> {
        let axes = emptied(axes, open_axis)?;
        let [m, n, p] = axes.shape();
        let method = options.method.unwrap_or(Method::TwoSided);
        ensure!(method == Method::TwoSided, Value, "method is {method}, but a sketch is always two-sided");
        ensure!(
            options.missing.is_none(),
            Value,
            "missing is given, but a sketch cannot take gaps; method auto can, in memory and by passes"
        );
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
            let recipe = checked_recipe(cx, &settings.transform.parts(axes)?, axes, open_axis)?;
            let operators =
                with_scalar!(dtype.working(), T => Operators::draw::<T>(cx, &settings, guide, [m, n]))?;
            let signature = Signature::default()
                .with("shape", axes.describe_open(open_axis))
                .with("dtype", dtype.working())
                .with("rank", settings.goal.rank())
                .with("oversample", settings.width - settings.goal.rank())
                .with("core_size", settings.core_size)
                .with("transform", digest_transform(&recipe.views())?)
                .with("operator", settings.operator)
                .with("safeguard", settings.safeguard)
                .with("seed", settings.seed)
                .with("pilot", pilot);
            Ok(Self {
                axes,
                open: open_axis,
                source: dtype,
                rank: settings.goal.rank(),
                recipe,
                signature: signature.text(),
                state: State::zeros(dtype.working(), operators.widths, [m, n, p])?,
                operators,
                space: Vec::new(),
            })
        })
    }

    /// `[m, n, p]`, with the slices so far if their number is open.
    pub fn shape(&self) -> [usize; 3] {
        self.axes.shape()
    }

    /// The extents so far, and the slice axes.
    pub fn axes(&self) -> Axes {
        self.axes
    }

    /// The axis that grows by what arrives.
    pub fn open_axis(&self) -> Option<usize> {
        self.open
    }

    /// Whether the sketch grows by the slices that arrive.
    pub fn is_open(&self) -> bool {
        self.open.is_some()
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
        self.add_nd(block, &offset, control)
    }

    /// [`add`](Self::add) for any order. `block` and `offset` have the [`axes`](Self::axes) of the tensor.
    pub fn add_nd(&mut self, block: Tensor<'_>, offset: &[usize], control: &Control<'_>) -> Result<()> {
        let room = self.room();
        let offset = room.index_of(room.place(offset, block.axes().extents())?);
        self.check_type("the block", block.dtype())?;
        if block.count() == 0 {
            return Ok(());
        }
        let block = block.slice_axes(room.slice_axes())?;
        let ends: Vec<_> =
            offset.iter().zip(block.axes().extents()).map(|(index, extent)| index + extent).collect();
        let flops =
            2.0 * block.count() as f64 * (self.operators.left.width() + self.operators.right.width()) as f64;
        run(&control.without_progress(), flops, |cx| {
            let scale = self.scale_of("the block", peak(cx, "a", block, &offset)?)?;
            self.state.reserve(self.grown(&ends).shape()[2])?;
            let placed = Placed::new(block, &offset, &Places::new(self.axes, self.open));
            with_scalar!(self.state.dtype(), T => self.operators.sweep().prepare::<T>(cx, placed.block.into(), &mut self.space))?;
            self.grow(&ends)?;
            let outcome = self.state.add(cx, &self.operators, &placed, [scale, 1.0 / scale], &mut self.space);
            self.spoil_after(outcome)
        })
    }

    /// The order of the matrix that transforms the open axis, if it has one.
    pub(super) fn open_limit(&self) -> Option<usize> {
        matrix_order(&self.recipe.views(), self.axes, self.open?)
    }

    /// The axes with the largest extent that the open one may reach.
    pub(super) fn room(&self) -> Axes {
        let Some(open) = self.open else { return self.axes };
        let most = i32::MAX as usize / self.axes.with_extent(open, 1).shape()[2];
        self.axes.with_extent(open, self.open_limit().unwrap_or(most))
    }

    /// The axes once the open one reaches its entry in `ends`.
    fn grown(&self, ends: &[usize]) -> Axes {
        self.open
            .map_or(self.axes, |open| self.axes.with_extent(open, ends[open].max(self.axes.extents()[open])))
    }

    pub(super) fn grow(&mut self, ends: &[usize]) -> Result<()> {
        let axes = self.grown(ends);
        self.state.grow(axes.shape()[2]).map(|()| self.axes = axes)
    }

    pub(super) fn check_type(&self, name: &str, given: DType) -> Result<()> {
        let dtype = self.state.dtype();
        ensure!(
            dtype.is_complex() || !given.is_complex(),
            Type,
            "{name} is complex, but the sketch is {dtype}"
        );
        Ok(())
    }

    /// The scale at which to read values up to `largest`, unless their sketches could overflow.
    pub(super) fn scale_of(&self, name: &str, largest: f64) -> Result<f64> {
        let (dtype, [m, n, _]) = (self.state.dtype(), self.shape());
        let limit = dtype.largest() / (4.0 * ((m * n) as f64).sqrt());
        ensure!(
            largest <= limit,
            Value,
            "{name} holds {largest:.1e}, but a {dtype} sketch of this shape takes up to {limit:.1e}"
        );
        // The sketches are scaled back by a factor that must fit their type.
        let reach = 2f64.powi(if dtype.is_single() { 120 } else { 1000 });
        Ok(scale_for(largest).clamp(1.0 / reach, reach))
    }

    /// An update that fails is half in. All ones is a NaN, which no later call can pass over.
    pub(super) fn spoil_after(&mut self, update: Result<()>) -> Result<()> {
        update.inspect_err(|_| self.state.bytes_mut()[..8].fill(0xff))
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
        self.grow(other.axes.extents())?;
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
            let sketches = self.state.transformed(cx, &domain, self.open, scale)?;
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
            if error.kind() == crate::error::ErrorKind::Value {
                error.about("the sketch has overflowed, or an update failed halfway")
            } else {
                error
            }
        })
    }

    /// `u` is estimated from the tubes of Y and Xt, which are combinations of the tensor's own tubes.
    fn domain(&self, cx: &Context, scale: f64) -> Result<Domain> {
        let (parts, complex) = (self.recipe.views(), self.source.is_complex());
        if grams_len(&parts, self.axes) == 0 {
            return Domain::restore(cx, &parts, self.axes, complex);
        }
        let [y, xt, _] = self.state.views(self.axes, self.open);
        let mut grams = tube_grams(cx, &parts, y, scale)?;
        grams.view_mut().add_scaled(1.0, tube_grams(cx, &parts, xt.along(1, 0..y.shape()[1]), scale)?.view());
        Domain::from_grams(cx, &parts, grams.data(), self.axes, complex)
    }
}

/// Checks the axes of a sketch, and gives the open one no extent.
pub(super) fn emptied(axes: Axes, open: Option<usize>) -> Result<Axes> {
    let Some(open) = open else { return Tensor::check_shape("the shape", axes).map(|()| axes) };
    ensure!(axes.tube_axes().contains(&open), Value, "axis[{open}] is open, but only a tube axis can be");
    Tensor::check_shape("the shape", axes.with_extent(open, 1))?;
    Ok(axes.with_extent(open, 0))
}

/// The rows of the matrix that transforms `axis`, if it has one.
fn matrix_order(parts: &[Part<'_>], axes: Axes, axis: usize) -> Option<usize> {
    let tube = axes.tube_axes().iter().position(|&tube| tube == axis)?;
    Some(parts[tube].1?.shape()[0])
}

/// A matrix on the open axis need only be as long as the extent so far.
pub(super) fn checked_recipe(
    cx: &Context,
    parts: &[Part<'_>],
    axes: Axes,
    open: Option<usize>,
) -> Result<Recipe> {
    let full = |open: usize| {
        let extent = matrix_order(parts, axes, open).unwrap_or(1).max(axes.extents()[open]);
        axes.with_extent(open, extent.max(1))
    };
    Recipe::checked(cx, parts, open.map_or(axes, full))
}
