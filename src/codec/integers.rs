//! Turns integers into binary decisions: single numbers, and tables in which neighbours have like sizes.

use super::range::{Coder, Odds};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Buffer, Mat};

/// Entries of a table lie below this, where `f64` still holds every integer.
pub(super) const LARGEST: f64 = (1u64 << 52) as f64;

/// What gemm does in the time that an entry takes.
pub(super) const FLOPS_PER_ENTRY: f64 = 500.0;

const MOST_DIGITS: usize = 52;
/// An entry is counted up to this, and what remains is coded as a single number.
const MOST_COUNTED: usize = 12;
/// An expected size is kept in 64ths.
const UNIT: u64 = 64;
/// A neighbour counts as no larger than this, so that no sum overflows.
const MOST_SIZE: u64 = 1 << 40;
/// Classes of expected sizes below 4, and of larger ones after their low bits are split off.
const CLASSES: [usize; 2] = [25, 4];

/// The model for one kind of single numbers: the count of binary digits is learned, and the digits are not.
pub(super) struct Numbers([Odds; MOST_DIGITS]);

impl Numbers {
    pub fn new() -> Self {
        Self([Odds::EVEN; MOST_DIGITS])
    }

    pub fn code(&mut self, coder: &mut impl Coder, value: u64) -> u64 {
        let (wanted, mut digits) = ((value + 1).ilog2() as usize, 0);
        while digits < MOST_DIGITS && coder.bit(&mut self.0[digits], digits < wanted) {
            digits += 1;
        }
        (1 << digits) + low_bits(coder, digits as u32, value + 1) - 1
    }

    /// Codes `value` by its distance from `base`.
    pub fn code_near(&mut self, coder: &mut impl Coder, base: i64, value: i64) -> i64 {
        let size = self.code(coder, value.abs_diff(base)) as i64;
        base.saturating_add(if size > 0 && coder.plain(1, u64::from(value < base)) == 1 {
            -size
        } else {
            size
        })
    }
}

#[inline(always)]
fn low_bits(coder: &mut impl Coder, mut count: u32, value: u64) -> u64 {
    let mut bits = 0;
    while count > 0 {
        let now = count.min(16);
        count -= now;
        bits |= coder.plain(now, value >> count) << count;
    }
    bits
}

/// The model for the entries of tables.
pub(super) struct Entries {
    /// For each class, the chances that an entry exceeds 0, 1, 2 and so on.
    exceeds: [[Odds; MOST_COUNTED]; CLASSES[0] + CLASSES[1]],
    excess: Numbers,
}

impl Entries {
    /// Each class starts from the geometric distribution whose mean is the least that the class expects.
    pub fn new() -> Self {
        let exceeds = std::array::from_fn(|class| {
            let least = match class.checked_sub(CLASSES[0]) {
                None => ((4 + class % 4) << (class / 4)) - 4,
                Some(quarter) => (4 + quarter) << 5,
            };
            [Odds::new((((least + 2) << 16) / (least + 2 + UNIT as usize)) as u16); MOST_COUNTED]
        });
        Self { exceeds, excess: Numbers::new() }
    }

    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, expected: u64, value: i64) -> i64 {
        let (shift, class) = if expected < 4 * UNIT {
            let octave = (expected + 4).ilog2() - 2;
            (0, 4 * octave as usize + ((expected + 4) >> octave) as usize % 4)
        } else {
            let shift = expected.ilog2() - 7;
            (shift, CLASSES[0] + (expected >> (shift + 5)) as usize % 4)
        };
        let (given, exceeds, mut count) = (value.unsigned_abs(), &mut self.exceeds[class], 0);
        while count < MOST_COUNTED && coder.bit(&mut exceeds[count], given >> shift > count as u64) {
            count += 1;
        }
        let mut high = count as u64;
        if count == MOST_COUNTED {
            high += self.excess.code(coder, (given >> shift).saturating_sub(high));
        }
        // Only a damaged archive reaches the limit.
        let size = ((high.min(LARGEST as u64 >> shift) << shift) | low_bits(coder, shift, given)) as i64;
        if size > 0 && coder.plain(1, u64::from(value < 0)) == 1 { -size } else { size }
    }

    /// Codes the whole numbers in `table`, column by column. Entries `stride` apart come from one block of a
    /// vector, at neighbouring frequencies.
    pub fn code_table(
        &mut self,
        cx: &Context,
        coder: &mut impl Coder,
        table: &mut Mat<f64>,
        stride: usize,
    ) -> Result<()> {
        let rows = table.rows();
        let mut space = Buffer::zeroed(&[2, rows, size_of::<u64>()])?;
        // `past` is a fading mean of the earlier columns' sizes.
        let (sizes, past) = space.as_mut_slice::<u64>().split_at_mut(rows);
        for j in 0..table.cols() {
            let mut before = 0;
            for (i, entry) in table.col_mut(j).iter_mut().enumerate() {
                let lower = if i >= stride { sizes[i - stride] } else { before };
                let lowest = if i >= 2 * stride { sizes[i - 2 * stride] } else { lower };
                let along = 2 * lower + lowest + before;
                let expected = if j == 0 {
                    along / 4
                } else {
                    let past_at = |at: usize| *past.get(at).unwrap_or(&past[i]);
                    let beside = past_at(i.wrapping_sub(stride)) + past_at(i + stride);
                    (along + 5 * past[i] + 3 * beside + past_at(i + 1)) / 16
                };
                let value = self.code(coder, expected, *entry as i64);
                if !coder.is_sound() {
                    return Ok(());
                }
                before = UNIT * value.unsigned_abs().min(MOST_SIZE);
                (*entry, sizes[i]) = (value as f64, before);
            }
            remember(past, sizes, j == 0);
            cx.spend(FLOPS_PER_ENTRY * rows as f64)?;
        }
        Ok(())
    }
}

/// Columns shrink as the singular values do, so the past is first scaled down to the newest column.
fn remember(past: &mut [u64], sizes: &[u64], first: bool) {
    if first {
        return past.copy_from_slice(sizes);
    }
    let [old, new] =
        [&*past, sizes].map(|values| values.iter().map(|&value| u128::from(value)).sum::<u128>());
    let gain = (256 * new / (old + 1)).min(256) as u64;
    past.iter_mut().zip(sizes).for_each(|(past, size)| *past = (3 * gain * *past / 256 + size) / 4);
}
