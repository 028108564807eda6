//! The transform of one tile of tubes, as one stage for each tube axis.
//!
//! A tile holds one slice after another. Along any tube axis it is therefore a series of matrices whose rows
//! are tubes of that axis, which is what a [`Kernel`] takes.

use std::mem::swap;
use std::ops::Range;

use bytemuck::cast_slice_mut;

use super::kernel::Kernel;
use super::pairs::Place;
use super::tube::TubeTransform;
use super::{Domain, TransformKind};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::Scalar;
use crate::tensor::{Tensor, TensorMut, read, write};

/// The elements of a tile, which fits the second-level cache with its transform.
const TILE: usize = 1 << 15;

/// The transform along one tube axis.
struct Stage<T: Scalar> {
    kernel: Kernel<T>,
    /// The products of the extents before this axis and after it.
    outer: usize,
    inner: usize,
    inputs: usize,
    outputs: Range<usize>,
}

impl<T: Scalar> Stage<T> {
    /// `extents` are those of the tile's tube axes, which the stage changes.
    fn new(
        tube: &TubeTransform,
        axis: usize,
        inverse: bool,
        tubes: usize,
        extents: &mut [usize],
        outputs: Range<usize>,
    ) -> Result<Self> {
        let (outer, inner) = (extents[..axis].iter().product(), extents[axis + 1..].iter().product());
        let inputs = std::mem::replace(&mut extents[axis], outputs.len());
        let kernel = Kernel::new(tube, inverse, tubes * outer * inner, inputs, outputs.clone())?;
        Ok(Self { kernel, outer, inner, inputs, outputs })
    }

    fn takes_real(&self) -> bool {
        matches!(self.kernel, Kernel::Fourier(_))
    }

    fn apply(&self, cx: &Context, tubes: usize, from: &mut [T], to: &mut [T]) -> Result<()> {
        let rows = tubes * self.inner;
        let (before, after) = (rows * self.inputs, rows * self.outputs.len());
        for block in 0..self.outer {
            let input = match self.takes_real() {
                true => {
                    cast_slice_mut(&mut cast_slice_mut::<T, T::Real>(from)[block * before..][..2 * before])
                }
                false => &mut from[block * before..][..before],
            };
            self.kernel.apply(
                cx,
                rows,
                input,
                self.outputs.start,
                &mut to[block * after..][..after + rows],
            )?;
        }
        Ok(())
    }

    /// gemm packs L anew for each call, so a call needs many rows. This many tubes in a tile give it enough.
    fn wanted_tubes(&self) -> usize {
        let rows = match self.kernel {
            Kernel::Fast(_) => 16,
            Kernel::Factored(_) => 128,
            _ => 512.min(8 * self.length()),
        };
        rows.div_ceil(self.inner)
    }

    fn length(&self) -> usize {
        self.inputs.max(self.outputs.len())
    }
}

/// L or its inverse for tiles of type `T`.
pub(super) struct Stages<'a, T: Scalar> {
    domain: &'a Domain,
    inverse: bool,
    /// The stages on the side of a DFT where the tensor is real: before it, or after its inverse.
    real: Vec<Stage<T::Real>>,
    full: Vec<Stage<T>>,
    /// The slices that come out.
    outputs: usize,
}

impl<'a, T: Scalar> Stages<'a, T> {
    /// For `tubes` tubes in all. An inverse transform yields the box of slices `wanted`, and is not given the
    /// last `absent` slices, which are zero.
    pub fn new(
        domain: &'a Domain,
        tubes: usize,
        wanted: Option<&[Range<usize>]>,
        absent: usize,
    ) -> Result<Self> {
        let (all, inverse) = (domain.tubes(), wanted.is_some());
        let stays_real =
            |tube: &TubeTransform| T::COMPLEX && !domain.is_complex() && tube.kind() != TransformKind::Dft;
        let mut order: Vec<_> = (0..all.len()).filter(|&axis| !all[axis].is_identity()).collect();
        order.sort_by_key(|&axis| (!stays_real(&all[axis]), !all[axis].is_halved()));
        if inverse {
            order.reverse();
        }
        let mut extents: Vec<_> =
            all.iter().map(|tube| if inverse { tube.stored() - absent } else { tube.p() }).collect();
        let (mut real, mut full) = (Vec::new(), Vec::new());
        for axis in order {
            let (tube, extents) = (&all[axis], &mut extents[..]);
            let outputs = wanted.map_or(0..tube.stored(), |wanted| wanted[axis].clone());
            if stays_real(tube) {
                real.push(Stage::new(tube, axis, inverse, tubes, extents, outputs)?);
            } else {
                full.push(Stage::new(tube, axis, inverse, tubes, extents, outputs)?);
            }
        }
        let outputs = if inverse { extents.iter().product() } else { domain.stored() };
        Ok(Self { domain, inverse, real, full, outputs })
    }

    /// The elements that a tile should have.
    pub fn tile(&self) -> usize {
        let real = self.real.iter().map(|stage| (stage.wanted_tubes(), stage.length()));
        let stages = real.chain(self.full.iter().map(|stage| (stage.wanted_tubes(), stage.length())));
        let (tubes, longest) = stages.fold((1, 400), |most, own| (own.0.max(most.0), own.1.max(most.1)));
        let p = self.domain.p();
        (p * tubes).min((512 * longest).max(16 * p)).max(TILE)
    }

    /// The work space for each tube of a tile: two copies, each with the spare column that a kernel needs.
    pub fn space(&self) -> usize {
        let inners =
            self.real.iter().map(|stage| stage.inner).chain(self.full.iter().map(|stage| stage.inner));
        2 * (self.domain.p() + inners.max().unwrap_or(0))
    }

    /// The stored slices of `scale * L[tile]`, somewhere in `space`.
    pub fn forward<'s>(
        &self,
        cx: &Context,
        tile: Tensor<'_>,
        scale: f64,
        space: &'s mut [T],
    ) -> Result<&'s [T]> {
        assert!(!self.inverse);
        let (shape @ [rows, cols, _], (mut from, mut to)) =
            (tile.shape(), space.split_at_mut(space.len() / 2));
        let (tubes, takes_real) = (rows * cols, self.full.first().is_some_and(Stage::takes_real));
        if self.real.is_empty() && !takes_real {
            read(tile, scale, TensorMut::of_scalars(from, shape));
        } else {
            read(tile, scale, TensorMut::of_scalars::<T::Real>(cast_slice_mut(from), shape));
            for stage in &self.real {
                stage.apply(cx, tubes, cast_slice_mut(from), cast_slice_mut(to))?;
                swap(&mut from, &mut to);
            }
            if !takes_real {
                write(
                    Tensor::of_scalars::<T::Real>(cast_slice_mut(from), shape),
                    1.0,
                    TensorMut::of_scalars(to, shape),
                );
                swap(&mut from, &mut to);
            }
        }
        for stage in &self.full {
            stage.apply(cx, tubes, from, to)?;
            swap(&mut from, &mut to);
        }
        if let Some(computed) = self.computed() {
            for (slice, &(stored, mirrored)) in from.chunks_exact(tubes).zip(computed) {
                copy(slice, mirrored, &mut to[stored * tubes..][..tubes]);
            }
            swap(&mut from, &mut to);
        }
        Ok(&from[..tubes * self.outputs])
    }

    /// Writes `scale` times the wanted slices of a tile, whose stored slices are `stretches` one after
    /// another.
    pub fn inverse<'t>(
        &self,
        cx: &Context,
        stretches: impl Iterator<Item = Tensor<'t>>,
        scale: f64,
        space: &mut [T],
        target: TensorMut<'_>,
    ) -> Result<()> {
        assert!(self.inverse);
        let (shape @ [rows, cols, _], (mut from, mut to)) =
            (target.shape(), space.split_at_mut(space.len() / 2));
        let (tubes, mut done) = (rows * cols, 0);
        for stretch in stretches {
            read(stretch, 1.0, TensorMut::of_scalars(&mut from[done..], stretch.shape()));
            done += stretch.count();
        }
        if let Some(computed) = self.computed() {
            for (slice, &(stored, mirrored)) in to.chunks_exact_mut(tubes).zip(computed) {
                copy(&from[stored * tubes..][..tubes], mirrored, slice);
            }
            swap(&mut from, &mut to);
        }
        for stage in &self.full {
            stage.apply(cx, tubes, from, to)?;
            swap(&mut from, &mut to);
        }
        // After the inverse of a halved DFT only the real part counts, which is all that a real target takes.
        if self.real.is_empty() && (self.domain.is_complex() || !T::COMPLEX || !target.dtype().is_complex()) {
            write(Tensor::of_scalars(from, shape), scale, target);
            return Ok(());
        }
        let slices = self.real.first().map_or(self.outputs, |stage| stage.outer * stage.inputs * stage.inner);
        let whole = [rows, cols, slices];
        write(
            Tensor::of_scalars(from, whole),
            1.0,
            TensorMut::of_scalars::<T::Real>(cast_slice_mut(to), whole),
        );
        let [mut from, mut to] = [to, from].map(cast_slice_mut::<T, T::Real>);
        for stage in &self.real {
            stage.apply(cx, tubes, from, to)?;
            swap(&mut from, &mut to);
        }
        write(Tensor::of_scalars(from, shape), scale, target);
        Ok(())
    }

    fn computed(&self) -> Option<&[Place]> {
        self.domain.pairs()?.computed.as_deref()
    }
}

fn copy<T: Scalar>(from: &[T], conjugate: bool, to: &mut [T]) {
    if conjugate {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = from.conj());
    } else {
        to.copy_from_slice(from);
    }
}
