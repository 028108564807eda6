//! The DCT and the DFT of long tubes, in `p log p` operations each and in double precision.

use std::sync::Arc;

use rustdct::rustfft::{Fft, FftPlanner};
use rustdct::{DctPlanner, TransformType2And3};

use super::TransformKind;
use super::tube::{TubeTransform, dct_factor};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{C64, Mat, MatMut, MatRef, Scalar};

pub(super) struct Fast {
    plan: Plan,
    inverse: bool,
    p: usize,
    /// The factor on each transformed slice: after a forward transform, or before an inverse one.
    factors: Vec<f64>,
}

enum Plan {
    Cosine(Arc<dyn TransformType2And3<f64>>),
    Fourier(Arc<dyn Fft<f64>>),
}

impl Fast {
    pub fn plan(tube: &TubeTransform, inverse: bool) -> Self {
        let p = tube.p();
        let (plan, factors) = match (tube.kind(), inverse) {
            (TransformKind::Dft, false) => {
                (Plan::Fourier(FftPlanner::new().plan_fft_forward(p)), vec![1.0; p])
            }
            (TransformKind::Dft, true) => {
                let factors = (0..tube.stored()).map(|i| tube.multiplicity(i) as f64 / p as f64);
                (Plan::Fourier(FftPlanner::new().plan_fft_inverse(p)), factors.collect())
            }
            _ => {
                // rustdct's DCT-III halves its first input.
                let factor = |i: usize| dct_factor(i, p) * if inverse && i == 0 { 2.0 } else { 1.0 };
                (Plan::Cosine(DctPlanner::new().plan_dct2(p)), (0..p).map(factor).collect())
            }
        };
        Self { plan, inverse, p, factors }
    }

    /// Transforms each row of `input`, and keeps the entries from `first` on.
    pub fn apply<T: Scalar>(
        &self,
        cx: &Context,
        input: MatRef<'_, T>,
        first: usize,
        mut output: MatMut<'_, T>,
    ) -> Result<()> {
        cx.spend(40.0 * (input.rows() * self.p) as f64)?;
        let factor = |applies: bool, i: usize| if applies { self.factors[i] } else { 1.0 };
        let mut tubes = Mat::<C64>::zeros(self.p, input.rows())?;
        let data = tubes.data_mut();
        for i in 0..input.cols() {
            for (tube, value) in input.col(i).iter().enumerate() {
                data[tube * self.p + i] = value.scaled(factor(self.inverse, i));
            }
        }
        match &self.plan {
            Plan::Fourier(fft) => {
                fft.process_with_scratch(data, Mat::zeros(fft.get_inplace_scratch_len(), 1)?.data_mut());
            }
            Plan::Cosine(dct) => self.cosine(dct.as_ref(), data, T::COMPLEX)?,
        }
        for i in 0..output.cols() {
            for (tube, value) in output.col_mut(i).iter_mut().enumerate() {
                *value = data[tube * self.p + first + i].scaled(factor(!self.inverse, first + i));
            }
        }
        Ok(())
    }

    fn cosine(&self, dct: &dyn TransformType2And3<f64>, tubes: &mut [C64], complex: bool) -> Result<()> {
        let mut space = Mat::<f64>::zeros(self.p + dct.get_scratch_len(), 1)?;
        let (values, scratch) = space.data_mut().split_at_mut(self.p);
        for tube in tubes.chunks_exact_mut(self.p) {
            let pairs: &mut [[f64; 2]] = bytemuck::cast_slice_mut(tube);
            for part in 0..=usize::from(complex) {
                values.iter_mut().zip(&*pairs).for_each(|(value, pair)| *value = pair[part]);
                if self.inverse {
                    dct.process_dct3_with_scratch(values, scratch)
                } else {
                    dct.process_dct2_with_scratch(values, scratch)
                }
                values.iter().zip(&mut *pairs).for_each(|(value, pair)| pair[part] = *value);
            }
        }
        Ok(())
    }
}
