//! What is done to a tile of whole tubes that has gaps, wherever it comes from.

use super::survey::Survey;
use crate::context::Context;
use crate::error::Result;
use crate::factors::Block;
use crate::linalg::{C64, Scalar, add_scaled, energy, vectorized};
use crate::tensor::{Region, Scratch, Tensor, TensorMut, largest_magnitude, peak};

/// How far a gap moves towards the model, and beyond. Each round falls short, so overshooting saves rounds.
pub(crate) const RELAXATION: f64 = 1.5;

/// Where values for the gaps come from.
pub(crate) enum Guess<'a> {
    /// The mean of each slice, to which the mean distance of each tube from those is added.
    Means(&'a [C64]),
    Model(Block<'a>),
}

/// Squared norms.
#[derive(Clone, Copy, Default)]
pub(crate) struct Measured {
    /// Of the distance from the guess, on the observed entries.
    pub error: f64,
    /// Of all entries, with the gaps filled.
    pub energy: f64,
}

impl Measured {
    pub fn merge(self, other: Self) -> Self {
        Self { error: self.error + other.error, energy: self.energy + other.energy }
    }
}

/// Column-major, as the transform's tiles are.
pub(crate) struct Tile<'a, T> {
    pub shape: [usize; 3],
    pub values: &'a mut [T],
    /// 1 at the gaps.
    pub flags: &'a mut [u8],
    spare: &'a mut [T],
}

impl<T: Scalar> Tile<'_, T> {
    /// Lends a tile with any content.
    pub fn lend<R>(
        scratch: &Scratch,
        shape: [usize; 3],
        f: impl FnOnce(Tile<'_, T>) -> Result<R>,
    ) -> Result<R> {
        let count = shape.iter().product::<usize>();
        scratch.lend(2 * count + count.div_ceil(size_of::<T>()), |space: &mut [T]| {
            let (values, rest) = space.split_at_mut(count);
            let (spare, flags) = rest.split_at_mut(count);
            f(Tile { shape, values, flags: &mut bytemuck::cast_slice_mut(flags)[..count], spare })
        })
    }

    pub fn view(&self) -> Tensor<'_> {
        Tensor::of_scalars(self.values, self.shape)
    }

    /// Scales the doubles that were just read from `source`, which lies at `origin`, and returns their peak before.
    ///
    /// It is an error if one is not finite.
    pub fn scale(&mut self, cx: &Context, source: Tensor<'_>, origin: &[usize], scale: f64) -> Result<f64> {
        let largest = largest_magnitude(bytemuck::cast_slice(self.values));
        if !largest.is_finite() {
            peak(cx, "a", self.view().with_axes(source.axes()), origin)?;
        }
        if scale != 1.0 {
            self.values.iter_mut().for_each(|value| *value = value.scaled(scale));
        }
        Ok(largest)
    }

    /// The sums of a tile whose gaps are still zero.
    pub fn survey(&self, peak: f64) -> Survey {
        let tubes = self.shape[0] * self.shape[1];
        let slices = self.values.chunks_exact(tubes).zip(self.flags.chunks_exact(tubes));
        let sums = slices.map(|(values, flags)| {
            let (sum, gaps) = (sum(values), flags.iter().map(|&flag| usize::from(flag)).sum::<usize>());
            [(tubes - gaps) as f64, sum.re(), sum.im()]
        });
        Survey { peak, energy: energy(self.values), slices: sums.collect() }
    }

    /// Moves the gaps by `weight` times their distance from `guess`. The tile is `region` of the model's block.
    pub fn fill(
        &mut self,
        cx: &Context,
        guess: &Guess<'_>,
        region: &Region,
        weight: f64,
    ) -> Result<Measured> {
        match guess {
            Guess::Means(means) => self.guess_from(means),
            Guess::Model(block) => block.form(cx, region, TensorMut::of_scalars(self.spare, self.shape))?,
        }
        let weight = T::Real::real(weight);
        vectorized(
            #[inline(always)]
            || {
                for ((value, spare), &flag) in self.values.iter_mut().zip(&mut *self.spare).zip(&*self.flags)
                {
                    let distance = *spare - *value;
                    *value += if flag != 0 { distance.times(weight) } else { T::ZERO };
                    *spare = if flag != 0 { T::ZERO } else { distance };
                }
            },
        );
        Ok(Measured { error: energy(self.spare), energy: energy(self.values) })
    }

    fn guess_from(&mut self, means: &[C64]) {
        let tubes = self.shape[0] * self.shape[1];
        let (mut shifts, mut counts) = (vec![T::ZERO; tubes], vec![0u32; tubes]);
        let slices = self.values.chunks_exact(tubes).zip(self.flags.chunks_exact(tubes));
        for ((values, flags), mean) in slices.zip(means.iter().map(|mean| mean.cast::<T>())) {
            for ((shift, count), (&value, &flag)) in
                shifts.iter_mut().zip(&mut counts).zip(values.iter().zip(flags))
            {
                *shift += if flag != 0 { T::ZERO } else { value - mean };
                *count += u32::from(flag == 0);
            }
        }
        for (shift, count) in shifts.iter_mut().zip(counts) {
            *shift = shift.scaled(1.0 / f64::from(count.max(1)));
        }
        for (guess, mean) in self.spare.chunks_exact_mut(tubes).zip(means) {
            guess.fill(mean.cast());
            add_scaled(guess, 1.0, &shifts);
        }
    }
}

/// Sums in several lanes, which the compiler turns into vectors.
fn sum<T: Scalar>(values: &[T]) -> T {
    let (mut lanes, (chunks, rest)) = ([T::ZERO; 8], values.as_chunks::<8>());
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, &value)| *lane += value);
    }
    lanes.iter().chain(rest).fold(T::ZERO, |sum, &value| sum + value)
}
