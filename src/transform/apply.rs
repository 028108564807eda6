//! Applies L or its inverse to every tube, tile by tile.

use std::ops::Range;

use super::kernel::Kernel;
use super::{Domain, Spectrum};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Scalar, energy};
use crate::tensor::{
    Array, DType, Region, Scratch, Tensor, TensorMut, for_tiles, read, with_safe_scale, with_scalar, write,
};

/// The elements of a tile, which fits the second-level cache with its transform.
const TILE: usize = 1 << 15;

/// One run of the transform.
struct Route<'a> {
    inverse: bool,
    /// The slices that go in, in stretches, and the factor on them.
    sources: Vec<Tensor<'a>>,
    scale_in: f64,
    /// The slices that come out, and the factor on them.
    outputs: Range<usize>,
    scale_out: f64,
}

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
        let route = Route {
            inverse: false,
            sources: vec![a],
            scale_in: scale,
            outputs: 0..self.stored(),
            scale_out: 1.0,
        };
        let energies =
            with_scalar!(self.tile_type(single), T => self.run::<T>(cx, &route, spectrum.views_mut()))?;
        spectrum.energies = energies;
        Ok(spectrum)
    }

    /// Writes the original slices from `first` on into `target`.
    pub fn inverse(
        &self,
        cx: &Context,
        spectrum: &Spectrum,
        first: usize,
        target: TensorMut<'_>,
    ) -> Result<()> {
        let outputs = first..first + target.shape()[2];
        let route = Route {
            inverse: true,
            sources: spectrum.views(),
            scale_in: 1.0,
            outputs,
            scale_out: 1.0 / spectrum.scale,
        };
        with_scalar!(self.tile_type(spectrum.is_single()), T => self.run::<T>(cx, &route, vec![target]))
            .map(drop)
    }

    /// The whole tensor in the original domain.
    pub fn spatial(&self, cx: &Context, spectrum: &Spectrum) -> Result<Array> {
        let [m, n] = spectrum.extents();
        let mut array =
            Array::zeros(DType::floating(spectrum.is_single(), self.is_complex()), [m, n, self.p()])?;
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
        DType::floating(single, self.is_complex() || (self.is_halved() && self.p() > 2))
    }

    /// Returns the squared norm of each slice of a forward transform.
    fn run<T: Scalar>(
        &self,
        cx: &Context,
        route: &Route<'_>,
        targets: Vec<TensorMut<'_>>,
    ) -> Result<Vec<f64>> {
        let [m, n, _] = route.sources[0].shape();
        if m * n == 0 {
            return Ok(vec![0.0; route.outputs.len()]);
        }
        let (inputs, outputs) =
            (route.sources.iter().map(|source| source.shape()[2]).sum(), route.outputs.len());
        let kernel = Kernel::<T>::new(self, route.inverse, m * n, inputs, route.outputs.clone())?;
        let scratch = Scratch::default();

        let leaf = |region: Region, targets: Vec<TensorMut<'_>>| {
            let tubes = region.tubes();
            scratch.lend(tubes * (inputs + outputs + 1), |space: &mut [T]| {
                let (before, after) = space.split_at_mut(tubes * inputs);
                let mut done = 0;
                for source in route.sources.iter().map(|&source| region.of(source)) {
                    let tile = match kernel {
                        Kernel::Fourier(_) => {
                            TensorMut::of_scalars::<T::Real>(bytemuck::cast_slice_mut(before), source.shape())
                        }
                        _ => TensorMut::of_scalars(&mut before[done..], source.shape()),
                    };
                    read(source, route.scale_in, tile);
                    done += source.count();
                }
                kernel.apply(cx, tubes, before, route.outputs.start, after)?;
                if route.inverse && self.is_halved() && targets[0].dtype().is_complex() {
                    after.iter_mut().for_each(|value| *value = T::real(value.re()));
                }
                done = 0;
                for target in targets {
                    let part = Tensor::of_scalars(&after[done..], target.shape());
                    write(part, route.scale_out, target);
                    done += part.count();
                }
                let measured = if route.inverse { 0 } else { outputs };
                Ok((0..measured).map(|i| energy(&after[i * tubes..][..tubes])).collect())
            })
        };
        let sum = |mut a: Vec<f64>, b: Vec<f64>| {
            a.iter_mut().zip(b).for_each(|(a, b)| *a += b);
            a
        };
        // gemm packs L anew for each tile, so a tile needs many tubes however long they are.
        let elements = TILE.max(self.p() * if matches!(kernel, Kernel::Fast(_)) { 16 } else { 512 });
        for_tiles(cx, [m, n, self.p()], elements, targets, &leaf, sum)
    }
}
