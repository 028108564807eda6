//! Where the gaps of a tensor are: one bit for each element, coded by its neighbours.

use std::sync::Arc;

use super::header::{GapKind, Header, Window};
use super::range::{Coder, Decoder, Encoder, MOST_DECISIONS_PER_BYTE, Odds};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{Buffer, probe_memory};
use crate::tensor::{Array, DType};

/// What gemm does in the time that one bit takes to code.
pub(super) const FLOPS_PER_BIT: f64 = 200.0;

/// The bits of one slice of a stack, column by column. `None` has no gaps.
///
/// A slice that repeats the one before, as under a land mask, shares its bits.
type Plane = Option<Arc<Buffer>>;

/// The planes of each stack of tiles, or nothing for a tensor without gaps.
#[derive(Default)]
pub(super) struct Gaps(pub Vec<Stack>);

pub(super) struct Stack {
    planes: Vec<Plane>,
    extents: [usize; 2],
}

#[inline(always)]
fn bit(bits: &[u8], at: usize) -> bool {
    bits.get(at / 8).is_some_and(|byte| byte >> (at % 8) & 1 == 1)
}

fn bits(plane: &Plane) -> &[u8] {
    plane.as_ref().map_or(&[], |buffer| buffer.as_slice())
}

impl Stack {
    /// `flags` is a boolean array that is true at the gaps.
    pub fn new(flags: &Array) -> Result<Self> {
        let ([rows, cols, _], mut planes) = (flags.shape(), Vec::<Plane>::new());
        for slice in flags.bytes().chunks_exact(rows * cols) {
            let mut packed = Buffer::zeroed(&[slice.len().div_ceil(8)])?;
            for (byte, eight) in packed.as_mut_slice::<u8>().iter_mut().zip(slice.chunks(8)) {
                *byte = eight.iter().rev().fold(0, |byte, &flag| byte << 1 | u8::from(flag != 0));
            }
            planes.push(match planes.last() {
                Some(last) if bits(last) == packed.as_slice::<u8>() => last.clone(),
                _ => packed.as_slice::<u8>().iter().any(|&byte| byte != 0).then(|| Arc::new(packed)),
            });
        }
        Ok(Self { planes, extents: [rows, cols] })
    }

    pub fn write(&self, cx: &Context) -> Result<Vec<u8>> {
        let (mut encoder, mut model) = (Encoder::new(), Model::new());
        for (t, plane) in self.planes.iter().enumerate() {
            let before = t.checked_sub(1).map_or(&[][..], |t| bits(&self.planes[t]));
            if encoder.bit(&mut model.changes, bits(plane) != before) {
                model.code(cx, &mut encoder, self.extents, before, bits(plane))?;
            }
        }
        encoder.finish()
    }

    pub fn read(cx: &Context, [rows, cols, slices]: [usize; 3], section: &[u8]) -> Result<Self> {
        let room = section.len().saturating_mul(MOST_DECISIONS_PER_BYTE);
        ensure!(slices <= room, Format, "it is too short for the gaps of {slices} slices");
        probe_memory(slices.saturating_mul(4 * size_of::<Plane>()))?;
        let (mut decoder, mut model, mut planes) = (Decoder::new(section), Model::new(), Vec::<Plane>::new());
        while planes.len() < slices && decoder.is_sound() {
            let mut plane = planes.last().cloned().flatten();
            if decoder.bit(&mut model.changes, false) {
                ensure!(rows * cols <= room, Format, "it is too short for gaps in {rows} x {cols}");
                plane = Some(Arc::new(model.code(cx, &mut decoder, [rows, cols], bits(&plane), &[])?));
            }
            planes.push(plane);
        }
        decoder.finish().map(|()| Self { planes, extents: [rows, cols] })
    }

    /// The gaps in slice `t`.
    pub fn count(&self, t: usize) -> usize {
        bits(&self.planes[t]).iter().map(|byte| byte.count_ones() as usize).sum()
    }
}

struct Model {
    /// The chance that a slice differs from the one before.
    changes: Odds,
    /// The chance of a gap, given five neighbours.
    gap: [Odds; 32],
}

impl Model {
    fn new() -> Self {
        Self { changes: Odds::EVEN, gap: [Odds::EVEN; 32] }
    }

    /// Codes the bits `given` of the slice that follows `before`, and returns them.
    fn code(
        &mut self,
        cx: &Context,
        coder: &mut impl Coder,
        [rows, cols]: [usize; 2],
        before: &[u8],
        given: &[u8],
    ) -> Result<Buffer> {
        let mut plane = Buffer::zeroed(&[(rows * cols).div_ceil(8)])?;
        let found = plane.as_mut_slice::<u8>();
        for at in 0..rows * cols {
            // Neighbours run on from the end of one column to the start of the next.
            let earlier = |distance: usize| distance > 0 && bit(found, at.wrapping_sub(distance));
            let neighbours =
                [earlier(1), earlier(rows - 1), earlier(rows), earlier(rows + 1), bit(before, at)];
            let context = neighbours.iter().fold(0, |context, &gap| 2 * context + usize::from(gap));
            found[at / 8] |= u8::from(coder.bit(&mut self.gap[context], bit(given, at))) << (at % 8);
            if !coder.is_sound() {
                break;
            }
        }
        cx.spend(FLOPS_PER_BIT * (rows * cols) as f64).map(|()| plane)
    }
}

impl Gaps {
    pub fn count(&self) -> usize {
        self.0.iter().flat_map(|stack| (0..stack.planes.len()).map(|t| stack.count(t))).sum()
    }

    /// A boolean array that is true at the gaps in `window`, unless the tensor has none.
    pub fn flags(&self, cx: &Context, header: &Header, window: &Window) -> Result<Option<Array>> {
        if header.gaps == GapKind::None {
            return Ok(None);
        }
        let mut flags = Array::zeros(DType::Bool, window.shape())?;
        let mut slices: Vec<_> = flags.bytes_mut().chunks_exact_mut(window.region.tubes()).collect();
        cx.for_each(&mut slices, |k, slice| {
            for (number, region) in header.stacks(&window.region) {
                let Some(plane) = &self.0[number].planes[window.slices[k]] else { continue };
                window.shared_runs(&region, |to, from| {
                    let places = slice[to].iter_mut().zip(from);
                    places.for_each(|(flag, at)| *flag = u8::from(bit(plane.as_slice(), at)));
                });
            }
            Ok(())
        })?;
        Ok(Some(flags))
    }
}

/// Calls `f` on each element of `values`, with whether it lies at a gap.
#[inline(always)]
pub(super) fn for_elements(values: &mut Array, flags: &Array, mut f: impl FnMut(&mut [u8], bool)) {
    let (size, bytes) = (values.dtype().size(), values.bytes_mut());
    let mut each = |size: usize| {
        bytes.chunks_exact_mut(size).zip(flags.bytes()).for_each(|(element, &flag)| f(element, flag != 0))
    };
    // With a size that the compiler knows, elements are moved without a call.
    match size {
        1 => each(1),
        2 => each(2),
        4 => each(4),
        8 => each(8),
        _ => each(16),
    }
}

/// Writes the header's marker, if it has one, at the gaps. Any other element that equals it becomes its
/// neighbour.
pub(super) fn mark(header: &Header, values: &mut Array, flags: &Array) {
    if header.gaps == GapKind::Marked {
        for_elements(values, flags, |element, gap| {
            let marker = &header.marker[..element.len()];
            if gap {
                element.copy_from_slice(marker);
            } else if element == marker {
                element[0] ^= 1;
            }
        });
    }
}

/// Writes zeros at the gaps.
pub(super) fn blank(values: &mut Array, flags: &Array) {
    for_elements(values, flags, |element, gap| {
        if gap {
            element.fill(0);
        }
    });
}
