//! What one look at all elements tells: their range, their sum, their gaps, and a value that may mark gaps.

use tsketch::DType;

use crate::element::{BATCH, get, widen};
use crate::volume::View;

/// Independent sums and extremes let the compiler use vector instructions, so a scan keeps up with memory.
const LANES: usize = 8;

/// Complex elements count by their magnitude.
pub struct Survey {
    /// These three are of the finite elements that are no gaps.
    pub min: f64,
    pub max: f64,
    pub sum: f64,
    pub count: usize,
    pub gaps: usize,
    /// Beside the gaps.
    pub not_finite: usize,
}

impl Default for Survey {
    fn default() -> Self {
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY, sum: 0.0, count: 0, gaps: 0, not_finite: 0 }
    }
}

impl Survey {
    pub fn of(view: View<'_>) -> Self {
        let mut survey = Self::default();
        survey.add(view);
        survey
    }

    /// Whether `view` has a gap. The search ends at the first.
    pub fn finds_gap(view: View<'_>) -> bool {
        let mut survey = Self::default();
        view.gap.is_some() && !view.batches(BATCH, |bytes| survey.add_batch(view, bytes).gaps == 0)
    }

    /// The largest magnitude.
    pub fn peak(&self) -> f64 {
        self.max.max(-self.min).max(0.0)
    }

    pub fn add(&mut self, view: View<'_>) {
        view.batches(BATCH, |bytes| {
            self.add_batch(view, bytes);
            true
        });
    }

    pub fn add_values(&mut self, values: &[f64]) {
        self.count += values.len();
        values.iter().for_each(|&value| self.merge(value, value, value));
    }

    fn merge(&mut self, min: f64, max: f64, sum: f64) {
        (self.min, self.max, self.sum) = (self.min.min(min), self.max.max(max), self.sum + sum);
    }

    fn add_batch(&mut self, View { dtype, gap, .. }: View<'_>, bytes: &[u8]) -> &Self {
        let count = bytes.len() / dtype.size();
        self.count += count;
        // A batch is short enough for its sum to fit in `$sum`.
        macro_rules! integers {
            ($type:ty, $sum:ty) => {{
                let values = bytes.as_chunks().0.iter().map(|bytes| <$type>::from_le_bytes(*bytes));
                let (mut min, mut max, mut sum) = (<$type>::MAX, <$type>::MIN, 0);
                for value in values.clone() {
                    (min, max, sum) = (min.min(value), max.max(value), sum + <$sum>::from(value));
                }
                let mut gaps = 0;
                if let Some(gap) = gap.map(|gap| gap as $type).filter(|gap| (min..=max).contains(gap)) {
                    (min, max) = (<$type>::MAX, <$type>::MIN);
                    for value in values {
                        min = min.min(if value == gap { <$type>::MAX } else { value });
                        max = max.max(if value == gap { <$type>::MIN } else { value });
                        gaps += u16::from(value == gap);
                    }
                    sum -= <$sum>::from(gaps) * <$sum>::from(gap);
                }
                self.gaps += usize::from(gaps);
                if usize::from(gaps) < count {
                    self.merge(min.into(), max.into(), sum as f64);
                }
            }};
        }
        match dtype {
            DType::Uint8 => integers!(u8, i32),
            DType::Int8 => integers!(i8, i32),
            DType::Uint16 => integers!(u16, i32),
            DType::Int16 => integers!(i16, i32),
            DType::Uint32 => integers!(u32, i64),
            DType::Int32 => integers!(i32, i64),
            DType::Float32 if self.add_finite(bytes, f32::from_le_bytes) => {}
            DType::Float64 if self.add_finite(bytes, f64::from_le_bytes) => {}
            _ => self.add_any(dtype, gap, bytes),
        }
        self
    }

    /// Adds floating-point numbers if all are finite, which their sum tells.
    fn add_finite<const N: usize, T>(&mut self, bytes: &[u8], read: impl Fn([u8; N]) -> T) -> bool
    where
        T: Copy + PartialOrd + From<f32> + Into<f64>,
    {
        let (groups, []) = bytes.as_chunks::<N>().0.as_chunks::<LANES>() else { return false };
        let (mut min, mut max) = ([T::from(f32::INFINITY); LANES], [T::from(f32::NEG_INFINITY); LANES]);
        let mut sum = [0.0; LANES];
        for group in groups {
            for lane in 0..LANES {
                let value = read(group[lane]);
                min[lane] = if value < min[lane] { value } else { min[lane] };
                max[lane] = if value > max[lane] { value } else { max[lane] };
                sum[lane] += value.into();
            }
        }
        let finite = sum.iter().all(|sum: &f64| sum.is_finite());
        if finite {
            (0..LANES).for_each(|lane| self.merge(min[lane].into(), max[lane].into(), sum[lane]));
        }
        finite
    }

    fn add_any(&mut self, dtype: DType, gap: Option<f64>, bytes: &[u8]) {
        let (count, mut values) = (bytes.len() / dtype.size(), [0.0; 2 * BATCH]);
        widen(dtype, bytes, &mut values);
        if dtype.is_complex() {
            for i in 0..count {
                let (re, im) = (values[2 * i], values[2 * i + 1]);
                // `hypot` is slow, and needed only where the squares leave the range.
                let size = (re * re + im * im).sqrt();
                values[i] =
                    if (1e-150..1e150).contains(&size) || size.is_nan() { size } else { re.hypot(im) };
            }
        }
        let values = &mut values[..count];
        if let Some(gap) = gap {
            values.iter_mut().for_each(|value| *value = if *value == gap { f64::NAN } else { *value });
        }
        let gaps = if gap.is_some() { values.iter().filter(|value| value.is_nan()).count() } else { 0 };
        let (mut min, mut max, mut sum) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES], [0.0; LANES]);
        let mut add = |group: &[f64]| {
            for (lane, &value) in group.iter().enumerate() {
                let value = if value.is_finite() { value } else { f64::NAN };
                min[lane] = if value < min[lane] { value } else { min[lane] };
                max[lane] = if value > max[lane] { value } else { max[lane] };
                sum[lane] += if value.is_nan() { 0.0 } else { value };
            }
        };
        let (groups, rest) = values.as_chunks::<LANES>();
        groups.iter().for_each(|group| add(group));
        add(rest);
        (0..LANES).for_each(|lane| self.merge(min[lane], max[lane], sum[lane]));
        self.not_finite += values.iter().filter(|value| !value.is_finite()).count() - gaps;
        self.gaps += gaps;
    }
}

/// Some elements from all over a tensor.
#[derive(Default)]
pub struct Sample(Vec<f64>);

impl Sample {
    const SIZE: usize = 1 << 13;

    /// Takes from `view` its share of a tensor of `total` elements.
    pub fn add(&mut self, view: View<'_>, total: usize) {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let count = view.grid.count();
        let taken = (Self::SIZE as f64 * count as f64 / total as f64).ceil().min(count as f64) as usize;
        for i in (0..taken).filter(|_| !view.dtype.is_complex()) {
            // Equal steps could keep to one column or one band.
            let step = count / taken;
            let (mut flat, mut place) = (i * count / taken, view.grid.first);
            flat += ((i as f64 * GOLDEN).fract() * step as f64) as usize;
            for (extent, stride) in view.grid.shape.iter().zip(&view.grid.strides) {
                (place, flat) = (place.wrapping_add_signed((flat % extent) as isize * stride), flat / extent);
            }
            let value = get(view.dtype, &view.bytes[place..]);
            self.0.extend(Some(value).filter(|value| value.is_finite() && view.gap != Some(*value)));
        }
    }

    /// A value far outside the rest that fills many entries, and its share of them.
    pub fn far_out(mut self) -> Option<(f64, f64)> {
        // With fewer levels than this the data is a mask or labels, where any value may be common.
        const LEVELS: usize = 8;
        self.0.sort_unstable_by(f64::total_cmp);
        let levels: Vec<_> = self.0.chunk_by(|a, b| a == b).collect();
        let last = levels.len().checked_sub(1).filter(|&last| last >= LEVELS)?;
        [[0, 1, last], [last, last - 1, 0]].into_iter().find_map(|ends| {
            let ([value, near, far], count) = (ends.map(|end| levels[end][0]), levels[ends[0]].len());
            let share = count as f64 / self.0.len() as f64;
            // Zero is a background more often than a marker, and it does not swell the norm.
            let suspect = value != 0.0 && (value - near).abs() > 0.75 * (near - far).abs();
            (suspect && count >= 4 && share >= 0.001).then_some((value, share))
        })
    }
}
