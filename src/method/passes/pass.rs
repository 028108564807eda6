//! One pass: what each block is multiplied with, and the sums that result.

use std::sync::Arc;

use super::filling::{Filling, Part};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{Mat, MatMut, Scalar, add_scaled, gemm, residual_energy};
use crate::named::named_enum;
use crate::runtime::{Control, run};
use crate::tensor::{Array, Axes, DType, Missing, Region, Tensor, peak, with_scalar};
use crate::transform::{Domain, Recipe, Spectrum, grams_len, tube_grams};

/// The elements of a block that are transformed at a time.
pub(crate) const PIECE: usize = 1 << 22;

/// The state starts with the tubes added, a checksum of their places, and the sum of the blocks' peaks.
const TUBES: usize = 0;
const PLACES: usize = 1;
const PEAKS: usize = 2;
const HEADER: usize = 4;

named_enum! {
    /// What a pass computes.
    Task as "task" {
        /// The Gram matrix of the tubes, for each axis that has `u`.
        Gram = 1 "gram",
        /// Each slice times its operand, and its squared norm.
        Multiply = 2 "multiply",
        /// The same for the adjoint of each slice.
        MultiplyAdjoint = 3 "multiply-adjoint",
        /// The squared distance of each slice from the product of its two operands.
        Measure = 4 "measure",
        /// Where the gaps are, and the sums of the other entries.
        Survey = 5 "survey",
    }
}

/// The tensor that is passed over, and its transform as the caller gave it.
#[derive(Clone)]
pub(super) struct Subject {
    pub axes: Axes,
    pub dtype: DType,
    pub recipe: Arc<Recipe>,
    /// Whether the option `missing` is a value, so that blocks may come with masks.
    pub takes_masks: bool,
}

pub(super) struct Pass {
    pub subject: Subject,
    pub task: Task,
    /// `None` for [`Task::Gram`] and [`Task::Survey`].
    pub domain: Option<Domain>,
    pub scale: f64,
    /// One for all slices, or one or two for each.
    pub operands: Vec<Array>,
    /// For a tensor that has gaps, or may have.
    pub filling: Option<Filling>,
    /// The header, the sums, the images, then what the filling adds.
    pub state: Mat<f64>,
}

impl Pass {
    pub fn new(
        subject: Subject,
        task: Task,
        domain: Option<Domain>,
        scale: f64,
        operands: Vec<Array>,
        filling: Option<Filling>,
    ) -> Result<Self> {
        let mut pass = Self { subject, task, domain, scale, operands, filling, state: Mat::zeros(0, 1)? };
        let images = pass.image_sizes().fold(0, |sum: usize, (len, _)| sum.saturating_add(len));
        pass.state = Mat::zeros(images.saturating_add(HEADER + pass.sums_len() + pass.filling_len()), 1)?;
        Ok(pass)
    }

    /// The same pass from the start, at another scale.
    pub fn again(mut self, scale: f64) -> Self {
        self.state.data_mut().fill(0.0);
        Self { scale, ..self }
    }

    pub fn describe(&self) -> String {
        format!("{}, {} numbers", self.task, self.state.rows())
    }

    fn sums_len(&self) -> usize {
        let Subject { axes, recipe, .. } = &self.subject;
        let grams = if self.task == Task::Gram { 2 * grams_len(&recipe.views(), *axes) } else { 0 };
        self.domain.as_ref().map_or(grams, Domain::stored)
    }

    fn filling_len(&self) -> usize {
        self.filling.as_ref().map_or(0, |filling| filling.state_len(self.subject.axes))
    }

    pub fn filling_state(&self) -> &[f64] {
        &self.state.data()[self.state.rows() - self.filling_len()..]
    }

    fn operand(&self, i: usize) -> &Array {
        &self.operands[i.min(self.operands.len() - 1)]
    }

    /// The length in the state, and the extents, of each image.
    fn image_sizes(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let domain = self.domain.as_ref().filter(|_| self.task != Task::Measure);
        let rows = self.subject.axes.shape()[usize::from(self.task == Task::MultiplyAdjoint)];
        domain.into_iter().flat_map(move |domain| {
            (0..domain.stored()).map(move |i| {
                let cols = self.operand(i).shape()[1];
                (rows * cols * (domain.slice_type(i, false).size() / size_of::<f64>()), [rows, cols])
            })
        })
    }

    /// The domain that a pass of [`Task::Gram`] has found.
    pub fn learned_domain(&self, cx: &Context) -> Result<Domain> {
        let Subject { axes, dtype, recipe, .. } = &self.subject;
        Domain::from_grams(cx, &recipe.views(), bytemuck::cast_slice(self.sums()), *axes, dtype.is_complex())
    }

    /// The Gram matrices, or one number for each slice.
    pub fn sums(&self) -> &[f64] {
        &self.state.data()[HEADER..][..self.sums_len()]
    }

    pub fn images(&self) -> Vec<(&[f64], [usize; 2])> {
        let mut rest = &self.state.data()[HEADER + self.sums_len()..];
        self.image_sizes()
            .map(|(len, extents)| (rest.split_off(..len).expect("the state holds every image"), extents))
            .collect()
    }

    /// At least the largest magnitude that was added.
    pub fn peak(&self) -> f64 {
        self.state.data()[PEAKS]
    }

    pub fn check_complete(&self) -> Result<()> {
        let ([m, n, _], state) = (self.subject.axes.shape(), self.state.data());
        ensure!(
            !state[TUBES].is_nan(),
            Value,
            "adding a block failed halfway; zero the state and add the blocks again"
        );
        ensure!(
            state[TUBES] == (m * n) as f64,
            Value,
            "this pass has had {} tubes, but the tensor has {}; add each exactly once",
            state[TUBES],
            m * n
        );
        let expected = places(&Region { rows: 0..m, cols: 0..n });
        ensure!(
            (state[PLACES] - expected).abs() <= 1e-13 * expected,
            Value,
            "the blocks of this pass overlap and leave gaps; add each tube exactly once"
        );
        Ok(())
    }

    pub fn add(
        &mut self,
        block: Tensor<'_>,
        mask: Option<Tensor<'_>>,
        offset: &[usize],
        control: &Control<'_>,
    ) -> Result<()> {
        let Subject { axes, dtype, .. } = self.subject;
        let (offset, block) =
            (axes.place(offset, block.axes().extents())?, block.slice_axes(axes.slice_axes())?);
        let ([rows, cols, slices], p) = (block.shape(), axes.shape()[2]);
        ensure!(slices == p, Value, "the block has {slices} slices, but passes need whole tubes of {p}");
        ensure!(
            dtype.is_complex() || !block.dtype().is_complex(),
            Type,
            "the block is complex, but the tensor is {dtype}"
        );
        let mask = mask.map(|mask| Missing::Mask(mask).checked(block.axes())).transpose()?;
        let part = Part { block, mask, corner: [offset[0], offset[1]], axes };
        if block.count() == 0 {
            return Ok(());
        }
        let width = self.operands.first().map_or(p, |operand| operand.shape()[1]);
        run(control, 2.0 * block.count() as f64 * (width + p.min(320)) as f64, |cx| {
            let largest = match &self.filling {
                Some(filling) => filling.survey(cx, part, None)?.peak,
                None => peak(cx, "a", block, axes.index_of(offset))?,
            };
            let tubes = std::mem::replace(&mut self.state.data_mut()[TUBES], f64::NAN);
            // A piece with gaps is held twice: filled, and transformed.
            let area = (PIECE / (1 + usize::from(self.filling.is_some())) / p).max(1);
            let height = rows.div_ceil(rows.div_ceil(area.isqrt().max(area / cols)));
            let breadth = cols.div_ceil(cols.div_ceil((area / height).max(1)));
            for (top, left) in (0..rows)
                .step_by(height)
                .flat_map(|top| (0..cols).step_by(breadth).map(move |left| (top, left)))
            {
                let piece =
                    Region { rows: top..rows.min(top + height), cols: left..cols.min(left + breadth) };
                self.add_part(cx, part.narrowed(&piece))?;
            }
            let state = self.state.data_mut();
            state[TUBES] = tubes + (rows * cols) as f64;
            state[PLACES] += places(&part.region());
            state[PEAKS] += largest;
            Ok(())
        })
    }

    fn add_part(&mut self, cx: &Context, part: Part<'_>) -> Result<()> {
        let start = self.state.rows() - self.filling_len();
        let Some(filling) = &self.filling else { return self.add_piece(cx, part.block, &part.region()) };
        let state = &mut self.state.data_mut()[start..];
        if self.task == Task::Survey {
            return filling.add_survey(cx, part, state);
        }
        let mut matrices = self.subject.recipe.0.iter().flat_map(|(_, matrix)| matrix);
        let complex = self.subject.dtype.is_complex() || matrices.any(|matrix| matrix.dtype().is_complex());
        let filled = filling.fill(cx, part, DType::floating(false, complex), state)?;
        self.add_piece(cx, filled.view().with_axes(part.block.axes()), &part.region())
    }

    fn add_piece(&mut self, cx: &Context, piece: Tensor<'_>, region: &Region) -> Result<()> {
        let (sums_len, sizes) = (self.sums_len(), self.image_sizes().collect::<Vec<_>>());
        let (sums, mut rest) = self.state.data_mut()[HEADER..].split_at_mut(sums_len);
        let Some(domain) = &self.domain else {
            let grams = tube_grams(cx, &self.subject.recipe.views(), piece, self.scale)?;
            add_scaled(sums, 1.0, bytemuck::cast_slice(grams.data()));
            return Ok(());
        };
        let (spectrum, operands) = (domain.forward_scaled(cx, piece, false, self.scale)?, &self.operands);
        if self.task == Task::Measure {
            return cx.for_each(sums, |i, sum| {
                *sum += with_scalar!(spectrum.dtype(i), T => {
                    let left = operands[2 * i].mat::<T>().row_range(region.rows.clone());
                    residual_energy(cx, spectrum.slice(i), left, operands[2 * i + 1].mat().row_range(region.cols.clone()))?
                });
                Ok(())
            });
        }
        add_scaled(sums, 1.0, &spectrum.energies);
        let mut images: Vec<_> =
            sizes.iter().filter_map(|&(len, extents)| Some((rest.split_off_mut(..len)?, extents))).collect();
        let adjoint = self.task == Task::MultiplyAdjoint;
        cx.for_each(&mut images, |i, (image, [rows, cols])| {
            with_scalar!(spectrum.dtype(i), T => {
                let image = MatMut::<T>::new(bytemuck::cast_slice_mut(image), *rows, *cols);
                multiply(cx, &spectrum, i, adjoint, region, &operands[i.min(operands.len() - 1)], image)
            })
        })
    }
}

fn multiply<T: Scalar>(
    cx: &Context,
    spectrum: &Spectrum,
    i: usize,
    adjoint: bool,
    region: &Region,
    basis: &Array,
    image: MatMut<'_, T>,
) -> Result<()> {
    let (a, Region { rows, cols }) = (spectrum.slice::<T>(i), region.clone());
    let (a, inner, outer) = if adjoint { (a.h(), rows, cols) } else { (a.into(), cols, rows) };
    // The shared start may be real where the slice is complex.
    let basis = Array::converted(basis.view().along(0, inner), DType::of::<T>())?;
    gemm(cx, 1.0, a, basis.mat(), 1.0, image.row_range(outer))
}

/// A sum of small pseudo-random weights over the tubes of a region. It adds up over regions.
fn places(region: &Region) -> f64 {
    let weight = |index: usize| {
        let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 54) + 1) as f64
    };
    region.rows.clone().map(weight).sum::<f64>() * region.cols.clone().map(|j| weight(!j >> 1)).sum::<f64>()
}
