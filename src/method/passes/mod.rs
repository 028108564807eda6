//! `auto` on data that does not fit in memory but can be read again.

mod driver;
mod filling;
mod pass;
mod rounds;
mod save;

pub(super) use {driver::PACE, pass::PIECE};

use driver::Driver;
use filling::Marker;
use pass::{Pass, Subject, Task};
use rounds::Rounds;

use crate::error::{Result, ensure, fail};
use crate::factors::Factors;
use crate::operator::{Guide, Pilot};
use crate::options::{Goal, Method, Options};
use crate::runtime::{Control, run};
use crate::sketch::{Signature, digest, digest_transform};
use crate::tensor::{Axes, DType, Tensor};
use crate::transform::{Domain, Recipe, TransformKind, grams_len};

/// Subspace iteration in passes that the caller drives, with the accuracy of `auto`.
///
/// ```
/// use tsketch::{Control, DType, Options, Order, Passes, Tensor};
///
/// let data: Vec<f64> = (0..40 * 30 * 5).map(|i| (1.0 + i as f64).sqrt()).collect();
/// let (a, control) = (Tensor::new(&data, [40, 30, 5], Order::RowMajor)?, Control::default());
/// let mut passes = Passes::new(a.shape(), DType::Float64, &Options::with_rank(3))?;
/// while !passes.is_done() {
///     for row in [0, 20] {
///         passes.add(a.block([row, 0, 0], [20, 30, 5])?, [row, 0, 0], &control)?;
///     }
///     passes.advance(&control)?;
/// }
/// assert!(passes.finish(&control)?.rel_error() < 1e-2);
/// # Ok::<(), tsketch::Error>(())
/// ```
pub struct Passes {
    /// `None` once all passes are done.
    pass: Option<Pass>,
    /// `None` in a copy that only adds blocks, and after `finish` or a failure.
    driver: Option<Driver>,
    /// Beside the driver, if the option `missing` was given.
    rounds: Option<Rounds>,
    signature: String,
    completed: usize,
}

impl Passes {
    /// Plans the passes over a tensor of the given shape and type. The options are those of `auto`.
    ///
    /// Only a matrix serves as the pilot: reading the mean or the first slice would cost a pass, and a product
    /// of every slice gains more from it.
    ///
    /// A value as `missing` marks gaps in every block. A mask is of the whole tensor, and is copied.
    pub fn new(shape: [usize; 3], dtype: DType, options: &Options<'_>) -> Result<Self> {
        Self::new_nd(shape.into(), dtype, options)
    }

    /// [`new`](Self::new) for any order.
    pub fn new_nd(axes: Axes, dtype: DType, options: &Options<'_>) -> Result<Self> {
        Tensor::check_shape("the shape", axes)?;
        let (shape @ [m, n, _], method) = (axes.shape(), options.method.unwrap_or(Method::Auto));
        ensure!(
            method == Method::Auto,
            Value,
            "method is {method}, but passes over blocks run auto alone; a sketch runs two-sided"
        );
        let given = options.settle(method, [m, n])?;
        let pilot = if let Some(Pilot::Matrix(matrix)) = given.pilot { Some(matrix) } else { None };
        let guide = pilot.map(|matrix| Guide::from_matrix(matrix, shape, dtype)).transpose()?;
        let (parts, missing) = (given.transform.parts(axes)?, options.missing);
        let signature = Signature::default()
            .with("shape", axes.describe())
            .with("dtype", dtype.working())
            .with(
                "goal",
                match given.goal {
                    Goal::Rank(rank) => format!("rank {rank}"),
                    Goal::Tol(tol) => format!("tol {tol:e}"),
                },
            )
            .with("transform", digest_transform(&parts)?)
            .with("operator", given.operator)
            .with("oversample", given.oversample.map_or("default".into(), |value| value.to_string()))
            .with("power_iters", given.power_iters.map_or("default".into(), |value| value.to_string()))
            .with("seed", given.seed)
            .with("pilot", pilot.map_or(Ok("none".into()), digest)?);

        let flops = 2.0 * n as f64 * given.width as f64 * if guide.is_some() { m as f64 } else { 100.0 };
        run(&options.control, flops, |cx| {
            // `u` is not known before the first pass. It is unitary like the DCT, which stands in for it here.
            let unknown = grams_len(&parts, axes) > 0;
            let known = parts.iter().map(|&(kind, matrix)| {
                (if kind == TransformKind::U { TransformKind::Dct } else { kind }, matrix)
            });
            let domain = Domain::restore(cx, &known.collect::<Vec<_>>(), axes, dtype.is_complex())?;
            given.goal.check_reachable(dtype, &domain)?;
            let marker = missing.map(|missing| Marker::new(cx, missing, axes)).transpose()?;
            let signature =
                signature.with("missing", marker.as_ref().map_or("none".into(), Marker::describe));
            let takes_masks = matches!(marker, Some(Marker::Value(_)));
            let subject = Subject { axes, dtype, recipe: Recipe::copy_of(&parts)?.into(), takes_masks };
            let mut driver = Driver::new(cx, subject.clone(), &given, (!unknown).then_some(domain), guide)?;
            let (rounds, survey) =
                marker.map(|marker| Rounds::new(subject, &given, marker)).transpose()?.unzip();
            let pass = if survey.is_some() { survey } else { driver.next_pass(cx, None)? };
            Ok(Self { pass, driver: Some(driver), rounds, signature: signature.text(), completed: 0 })
        })
    }

    /// Whether no pass remains, so that [`finish`](Self::finish) can be called.
    pub fn is_done(&self) -> bool {
        self.pass.is_none()
    }

    /// How many passes have been completed.
    pub fn completed(&self) -> usize {
        self.completed
    }

    /// What must be equal for states to be summed, as text: the settings and the current pass.
    pub fn signature(&self) -> String {
        let pass = self.pass.as_ref().map_or("done".into(), Pass::describe);
        format!("{}; pass={} ({pass})", self.signature, self.completed + 1)
    }

    /// The tensor's axes and type, and the most columns that the current pass multiplies by.
    pub(super) fn extent(&self) -> Option<(Axes, DType, usize)> {
        let Pass { subject, operands, .. } = self.pass.as_ref()?;
        Some((
            subject.axes,
            subject.dtype,
            operands.iter().map(|operand| operand.shape()[1]).max().unwrap_or(0),
        ))
    }

    fn current(&mut self) -> Result<&mut Pass> {
        let Some(pass) = &mut self.pass else { fail!(Value, "all passes are done") };
        Ok(pass)
    }

    /// Adds a block of whole tubes. In each pass every tube must be added exactly once, in any order.
    ///
    /// A block that is refused changes nothing. The call cannot be cancelled.
    pub fn add(&mut self, block: Tensor<'_>, offset: [usize; 3], control: &Control<'_>) -> Result<()> {
        self.add_nd(block, &offset, control)
    }

    /// [`add`](Self::add) for any order. `block` and `offset` have the axes of the tensor.
    pub fn add_nd(&mut self, block: Tensor<'_>, offset: &[usize], control: &Control<'_>) -> Result<()> {
        self.current()?.add(block, None, offset, &control.without_progress())
    }

    /// [`add_nd`](Self::add_nd) for a block with a boolean mask of its own, which is true at gaps.
    ///
    /// The passes must have been planned with a value as `missing`, such as NaN, whose gaps count too. Each pass
    /// must get the same masks.
    pub fn add_masked(
        &mut self,
        block: Tensor<'_>,
        mask: Tensor<'_>,
        offset: &[usize],
        control: &Control<'_>,
    ) -> Result<()> {
        let pass = self.current()?;
        ensure!(
            pass.subject.takes_masks,
            Type,
            "the block is masked, but the passes expect no masks; plan them with NaN or another value as missing"
        );
        pass.add(block, Some(mask), offset, &control.without_progress())
    }

    /// All that the blocks of this pass have added. Sum it over processes before each of them advances.
    pub fn state_mut(&mut self) -> Result<&mut [f64]> {
        Ok(self.current()?.state.data_mut())
    }

    /// Ends a pass, and plans the next one if one is needed. The call cannot be cancelled.
    pub fn advance(&mut self, control: &Control<'_>) -> Result<()> {
        self.current()?.check_complete()?;
        ensure!(self.driver.is_some(), Value, "this is a copy for adding blocks; advance the original");
        let flops = 200.0 * self.current()?.state.rows() as f64;
        run(&control.without_progress(), flops, |cx| {
            // A failure from here on leaves neither, so later calls are refused.
            let (pass, mut driver) = self.pass.take().zip(self.driver.take()).expect("checked above");
            self.pass = match &mut self.rounds {
                Some(rounds) => rounds.advance(cx, &mut driver, pass)?,
                None => driver.advance(cx, pass)?,
            };
            (self.driver, self.completed) = (Some(driver), self.completed + 1);
            Ok(())
        })
    }

    /// The result, once all passes are done. It can be taken once.
    pub fn finish(&mut self, control: &Control<'_>) -> Result<Factors> {
        ensure!(
            self.is_done(),
            Value,
            "pass {} is still open; add the blocks and advance until done",
            self.completed + 1
        );
        let Some(driver) = &self.driver else {
            fail!(Value, "the result has been taken, or a pass has failed")
        };
        run(&control.without_progress(), driver.finishing_flops(), |cx| {
            let mut driver = self.driver.take().expect("checked above");
            match self.rounds.take() {
                Some(rounds) => rounds.finish(cx, driver),
                None => driver.finish(cx),
            }
        })
    }
}
