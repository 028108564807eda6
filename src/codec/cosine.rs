//! The DCT along a singular vector, block by block.
//!
//! Short blocks suit a vector that is busy in one place, as where something moves before a fixed camera. Long
//! ones suit a smooth vector, and blocks of one entry a vector without any order.

use std::sync::{Arc, Mutex, PoisonError};

use rustdct::{DctPlanner, TransformType2And3};

use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, MatRef, probe_memory};

/// The lengths of blocks that are tried, beside the whole vector.
const LENGTHS: [usize; 5] = [64, 32, 16, 8, 1];
/// A thread takes about this many entries at a time.
const SHARE: usize = 1 << 14;

/// Plans transforms, and keeps each plan for the vectors that follow.
pub(super) struct Cosines(Mutex<DctPlanner<f64>>);

type Plan = Arc<dyn TransformType2And3<f64>>;

impl Cosines {
    pub fn new() -> Self {
        Self(Mutex::new(DctPlanner::new()))
    }

    fn plan(&self, length: usize) -> Result<Plan> {
        // The planner aborts if it cannot allocate its tables.
        if length > 1 << 12 {
            probe_memory(length.saturating_mul(256))?;
        }
        Ok(self.0.lock().unwrap_or_else(PoisonError::into_inner).plan_dct2(length))
    }

    /// Replaces each column by the orthonormal DCT-II of its `blocks` blocks, or back.
    ///
    /// The blocks are as even as can be, the longer first. Frequency `f` of block `b` is entry `f * blocks +
    /// b`.
    pub fn apply(&self, cx: &Context, vectors: &mut Mat<f64>, blocks: usize, inverse: bool) -> Result<()> {
        let rows = vectors.rows();
        if blocks == rows || vectors.cols() == 0 {
            return Ok(());
        }
        let (short, longer) = (rows / blocks, rows % blocks);
        let plans = [self.plan(short)?, self.plan(rows.div_ceil(blocks))?];
        let spare = plans[0].get_scratch_len().max(plans[1].get_scratch_len());
        let mut shares: Vec<_> = vectors.data_mut().chunks_mut(rows * SHARE.div_ceil(rows)).collect();
        cx.for_each(&mut shares, |_, share| {
            let mut space = Mat::<f64>::zeros(rows + spare, 1)?;
            let (copy, scratch) = space.data_mut().split_at_mut(rows);
            for vector in share.chunks_exact_mut(rows) {
                copy.copy_from_slice(vector);
                for block in 0..blocks {
                    let (plan, start) =
                        (&plans[usize::from(block < longer)], block * short + block.min(longer));
                    let (places, factor) = (start..start + plan.len(), (2.0 / plan.len() as f64).sqrt());
                    if inverse {
                        let values = &mut vector[places];
                        let spread = copy[block..].iter().step_by(blocks);
                        values.iter_mut().zip(spread).for_each(|(to, from)| *to = from * factor);
                        // rustdct's DCT-III halves its first input.
                        values[0] *= std::f64::consts::SQRT_2;
                        plan.process_dct3_with_scratch(values, scratch);
                    } else {
                        let values = &mut copy[places];
                        plan.process_dct2_with_scratch(values, scratch);
                        values[0] *= std::f64::consts::FRAC_1_SQRT_2;
                        let spread = vector[block..].iter_mut().step_by(blocks);
                        spread.zip(&*values).for_each(|(to, from)| *to = from * factor);
                    }
                }
            }
            cx.spend(100.0 * share.len() as f64)
        })
    }

    /// The number of blocks at which a sample of the columns takes the fewest bits, if column `j` is rounded
    /// in steps of `1 / gain(j)`.
    pub fn best_blocks(
        &self,
        cx: &Context,
        vectors: MatRef<'_, f64>,
        gain: impl Fn(usize) -> f64,
    ) -> Result<usize> {
        let (rows, cols) = (vectors.rows(), vectors.cols());
        let count = cols.min((cols / 8).clamp(2, 8));
        let picked: Vec<usize> = (0..count).map(|k| (2 * k + 1) * cols / (2 * count)).collect();
        let mut best = (f64::INFINITY, 1);
        for length in [rows].into_iter().chain(LENGTHS.into_iter().filter(|&length| length < rows)) {
            let (mut sample, blocks) = (vectors.pick::<f64>(&picked)?, rows.div_ceil(length));
            sample.view_mut().scale_cols(|k| gain(picked[k]));
            self.apply(cx, &mut sample, blocks, false)?;
            // One logarithm serves several entries.
            let sizes =
                |entries: &[f64]| entries.iter().map(|value| 1.0 + 4.0 * value * value).product::<f64>();
            let bits: f64 = sample.data().chunks(8).map(|entries| sizes(entries).ln()).sum();
            if bits < best.0 {
                best = (bits, blocks);
            }
        }
        Ok(best.1)
    }
}
