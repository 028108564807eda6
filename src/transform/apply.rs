//! Applies L or its inverse to every tube, tile by tile.

use super::stages::Stages;
use super::{Domain, Spectrum};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Scalar, energy};
use crate::tensor::{
    Array, Axes, DType, Region, Scratch, Tensor, TensorMut, for_tiles, with_safe_scale, with_scalar, write,
};

impl Domain {
    /// `L[a]` at a scale that is safe to square. It is an error if an element of `a` is not finite.
    pub fn forward(&self, cx: &Context, name: &str, a: Tensor<'_>, single: bool) -> Result<Spectrum> {
        with_safe_scale(cx, name, a, |scale| {
            let spectrum = self.forward_scaled(cx, a, single, scale)?;
            let energy = self.total(spectrum.energies.iter().copied());
            Ok((spectrum, energy))
        })
    }

    /// `scale * L[a]`.
    pub fn forward_scaled(&self, cx: &Context, a: Tensor<'_>, single: bool, scale: f64) -> Result<Spectrum> {
        let [m, n, _] = a.shape();
        let mut spectrum = Spectrum::zeros(self, m, n, single, scale)?;
        let energies = with_scalar!(self.tile_type(single), T => self.forward_tiles::<T>(cx, a, scale, spectrum.views_mut()))?;
        spectrum.energies = energies;
        Ok(spectrum)
    }

    /// Writes original slices into `target`: all of them, or the box of its tube extents that starts at slice `first`.
    pub fn inverse(
        &self,
        cx: &Context,
        spectrum: &Spectrum,
        first: usize,
        target: TensorMut<'_>,
    ) -> Result<()> {
        with_scalar!(self.tile_type(spectrum.is_single()), T => self.inverse_tiles::<T>(cx, spectrum, first, target))
    }

    /// The whole tensor in the original domain, as `m x n x p`.
    pub fn spatial(&self, cx: &Context, spectrum: &Spectrum) -> Result<Array> {
        let [m, n] = spectrum.extents();
        self.inverse_as(cx, spectrum, [m, n, self.p()].into())
    }

    /// The whole tensor in the original domain, with the caller's axes.
    pub fn array(&self, cx: &Context, spectrum: &Spectrum) -> Result<Array> {
        self.inverse_as(cx, spectrum, self.axes(spectrum.extents()))
    }

    fn inverse_as(&self, cx: &Context, spectrum: &Spectrum, axes: Axes) -> Result<Array> {
        let mut array = Array::zeros_nd(DType::floating(spectrum.is_single(), self.is_complex()), axes)?;
        self.inverse(cx, spectrum, 0, array.view_mut())?;
        Ok(array)
    }

    /// The norm in the original domain of each tube `j`, whose entry in stored slice `i` is `values[i][j]` or 0.
    pub fn tube_norms(&self, cx: &Context, values: &[Vec<f64>]) -> Result<Vec<f64>> {
        let count = values.iter().map(Vec::len).max().unwrap_or(0);
        let mut tubes = Spectrum::zeros(self, count, 1, false, 1.0)?;
        for (i, values) in values.iter().enumerate() {
            with_scalar!(tubes.dtype(i), T => {
                tubes.slice_mut::<T>(i).col_mut(0).iter_mut().zip(values).for_each(|(to, &from)| *to = T::real(from));
            });
        }
        let spatial = self.spatial(cx, &tubes)?;
        with_scalar!(spatial.dtype(), T => {
            let tube = |j: usize| spatial.scalars::<T>()[j..].iter().step_by(count);
            Ok((0..count).map(|j| tube(j).fold(0.0, |norm: f64, value| norm.hypot(value.re().hypot(value.im())))).collect())
        })
    }

    fn tile_type(&self, single: bool) -> DType {
        DType::floating(single, self.is_complex() || !self.paired().is_empty())
    }

    /// Returns the squared norm of each stored slice.
    fn forward_tiles<T: Scalar>(
        &self,
        cx: &Context,
        a: Tensor<'_>,
        scale: f64,
        targets: Vec<TensorMut<'_>>,
    ) -> Result<Vec<f64>> {
        let [m, n, p] = a.shape();
        assert_eq!(p, self.p());
        if m * n == 0 {
            return Ok(vec![0.0; self.stored()]);
        }
        let (stages, scratch) = (Stages::<T>::new(self, m * n, None, 0)?, Scratch::default());
        let leaf = |region: Region, targets: Vec<TensorMut<'_>>| {
            scratch.lend(region.tubes() * stages.space(), |space: &mut [T]| {
                let (slices, mut done) = (stages.forward(cx, region.of(a), scale, space)?, 0);
                for target in targets {
                    let part = Tensor::of_scalars(&slices[done..], target.shape());
                    write(part, 1.0, target);
                    done += part.count();
                }
                Ok(slices.chunks_exact(region.tubes()).map(energy).collect())
            })
        };
        let sum = |mut a: Vec<f64>, b: Vec<f64>| {
            a.iter_mut().zip(b).for_each(|(a, b)| *a += b);
            a
        };
        for_tiles(cx, a.shape(), stages.tile(), targets, &leaf, sum)
    }

    fn inverse_tiles<T: Scalar>(
        &self,
        cx: &Context,
        spectrum: &Spectrum,
        first: usize,
        target: TensorMut<'_>,
    ) -> Result<()> {
        let ([m, n, slices], axes) = (target.shape(), self.axes([1, 1]));
        if m * n * slices == 0 {
            return Ok(());
        }
        let (corner, extents) =
            (axes.index_of([0, 0, first]), if slices == self.p() { axes } else { target.axes() });
        assert_eq!(extents.order(), axes.order());
        let starts = axes.tube_axes().into_iter().map(|axis| corner[axis]);
        let wanted: Vec<_> =
            starts.zip(extents.tube_extents()).map(|(start, extent)| start..start + extent).collect();
        let stretches = spectrum.views();
        let absent = self.stored() - stretches.iter().map(|stretch| stretch.shape()[2]).sum::<usize>();
        let (stages, scratch) = (Stages::<T>::new(self, m * n, Some(&wanted), absent)?, Scratch::default());
        let leaf = |region: Region, mut targets: Vec<TensorMut<'_>>| {
            scratch.lend(region.tubes() * stages.space(), |space: &mut [T]| {
                let tile = stretches.iter().map(|&stretch| region.of(stretch));
                stages.inverse(cx, tile, 1.0 / spectrum.scale, space, targets.remove(0))
            })
        };
        for_tiles(cx, [m, n, self.p()], stages.tile(), vec![target], &leaf, |(), ()| ())
    }
}
