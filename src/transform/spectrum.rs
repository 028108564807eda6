//! A tensor in the transformed domain.

use super::Domain;
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{MatMut, MatRef, Scalar};
use crate::tensor::{Array, DType, Tensor, TensorMut, peak, read, scale_for, with_scalar};

/// The stored slices of `scale * L[A]`, each a column-major matrix of its own type.
pub(crate) struct Spectrum {
    /// Stretches of slices of one type, each with the index of its first slice.
    runs: Vec<(usize, Array)>,
    pub scale: f64,
    /// The squared norm of each slice, as the forward transform found it.
    pub energies: Vec<f64>,
}

impl Spectrum {
    pub fn zeros(domain: &Domain, rows: usize, cols: usize, single: bool, scale: f64) -> Result<Self> {
        let run = |run: std::ops::Range<usize>| {
            Ok((run.start, Array::zeros(domain.slice_type(run.start, single), [rows, cols, run.len()])?))
        };
        Ok(Self {
            runs: domain.runs().into_iter().map(run).collect::<Result<_>>()?,
            scale,
            energies: Vec::new(),
        })
    }

    /// Zeros for a tensor whose stored slices from `used` on are zero, to be transformed back.
    ///
    /// Those are left out where L is one matrix, whose product then skips them.
    pub fn leading(
        domain: &Domain,
        [rows, cols, used]: [usize; 3],
        single: bool,
        scale: f64,
    ) -> Result<Self> {
        if !matches!(domain.tubes(), [tube] if tube.explicit().is_some()) {
            return Self::zeros(domain, rows, cols, single, scale);
        }
        let slices = Array::zeros(domain.slice_type(0, single), [rows, cols, used.max(1)])?;
        Ok(Self { runs: vec![(0, slices)], scale, energies: Vec::new() })
    }

    /// Collects matrices, one for each stored slice. Those that are too small are padded with zeros.
    pub fn from_slices<'a>(
        domain: &Domain,
        [rows, cols]: [usize; 2],
        single: bool,
        scale: f64,
        slices: impl Iterator<Item = &'a Array>,
    ) -> Result<Self> {
        let mut spectrum = Self::zeros(domain, rows, cols, single, scale)?;
        for (i, slice) in slices.enumerate() {
            let [m, n, _] = slice.shape();
            with_scalar!(slice.dtype(), T => {
                spectrum.slice_mut::<T>(i).row_range(0..m).col_range(0..n).copy_from(slice.mat())
            });
        }
        Ok(spectrum)
    }

    /// Takes `a` as all `p` slices of a tensor that is transformed already.
    pub fn copy_of(cx: &Context, domain: &Domain, a: Tensor<'_>) -> Result<Self> {
        let ([m, n, _], scale) = (a.shape(), scale_for(peak(cx, "a", a, [0; 3])?));
        let mut spectrum = Self::zeros(domain, m, n, a.dtype().is_single(), scale)?;
        read(a, scale, spectrum.runs[0].1.view_mut());
        Ok(spectrum)
    }

    /// The bytes of each slice, so that threads can write them side by side.
    pub fn slice_bytes_mut(&mut self) -> Vec<&mut [u8]> {
        let [rows, cols] = self.extents();
        let slices = self.runs.iter_mut().flat_map(|(_, run)| {
            let size = rows * cols * run.dtype().size();
            run.bytes_mut().chunks_exact_mut(size)
        });
        slices.collect()
    }

    fn run_of(&self, i: usize) -> usize {
        self.runs.iter().rposition(|(first, _)| *first <= i).expect("the first run starts at 0")
    }

    /// The extents of a slice.
    pub fn extents(&self) -> [usize; 2] {
        let [rows, cols, _] = self.runs[0].1.shape();
        [rows, cols]
    }

    pub fn is_single(&self) -> bool {
        self.dtype(0).is_single()
    }

    pub fn dtype(&self, i: usize) -> DType {
        self.runs[self.run_of(i)].1.dtype()
    }

    pub fn slice<T: Scalar>(&self, i: usize) -> MatRef<'_, T> {
        let (first, run) = &self.runs[self.run_of(i)];
        run.slice(i - first)
    }

    pub fn slice_mut<T: Scalar>(&mut self, i: usize) -> MatMut<'_, T> {
        let index = self.run_of(i);
        let (first, run) = &mut self.runs[index];
        run.slice_mut(i - *first)
    }

    pub fn views(&self) -> Vec<Tensor<'_>> {
        self.runs.iter().map(|(_, run)| run.view()).collect()
    }

    pub(super) fn views_mut(&mut self) -> Vec<TensorMut<'_>> {
        self.runs.iter_mut().map(|(_, run)| run.view_mut()).collect()
    }
}
