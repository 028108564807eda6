//! What stored numbers stand for: gaps, and a scale with an offset.

use tsketch::DType;

use crate::element::{BATCH, is_integer, narrow, nearest, widen};
use crate::grid::Grid;
use crate::units::shortest;
use crate::volume::Volume;

/// Which values are gaps.
#[derive(Clone, Default, PartialEq)]
pub struct Gaps {
    pub values: Vec<f64>,
    /// The least and the largest value that is data.
    pub valid: Option<[f64; 2]>,
}

impl Gaps {
    /// The same for numbers of `dtype`. Headers have values in more digits than the data, or beyond its range.
    fn for_type(&self, dtype: DType) -> Self {
        if !is_integer(dtype) {
            let round = |value: f64| nearest(dtype, value);
            // Doubles may have been singles once, whose largest value is often written with six digits.
            let single = |value: f64| match value.abs() / f64::from(f32::MAX) {
                0.999_998..1.000_002 => f64::from(f32::MAX).copysign(value),
                ..=1.0 => nearest(DType::Float32, value),
                _ => round(value),
            };
            let mut values: Vec<_> =
                self.values.iter().flat_map(|&value| [round(value), single(value)]).collect();
            values.dedup();
            return Self { values, valid: self.valid.map(|valid| valid.map(round)) };
        }
        let [least, most] = [f64::MIN, f64::MAX].map(|end| nearest(dtype, end));
        Self {
            values: self.values.iter().copied().filter(|&value| nearest(dtype, value) == value).collect(),
            valid: self.valid.filter(|&[low, high]| low > least || high < most),
        }
    }

    /// A number of the integer type `dtype` that is a gap.
    fn example(&self, dtype: DType) -> Option<f64> {
        let [least, most] = [f64::MIN, f64::MAX].map(|end| nearest(dtype, end));
        self.values.first().copied().or(self.valid.map(|[low, _]| if low > least { least } else { most }))
    }

    fn is_empty(&self) -> bool {
        self.values.is_empty() && self.valid.is_none()
    }

    /// Puts NaN at the gaps.
    fn mark(&self, values: &mut [f64], complex: bool) {
        for &gap in &self.values {
            if complex {
                let pairs = values.as_chunks_mut().0.iter_mut();
                pairs.filter(|pair| **pair == [gap, 0.0]).for_each(|pair| *pair = [f64::NAN; 2]);
            } else {
                values.iter_mut().for_each(|value| *value = if *value == gap { f64::NAN } else { *value });
            }
        }
        if let Some([low, high]) = self.valid.filter(|_| !complex) {
            values.iter_mut().for_each(|v| *v = if (*v < low) | (*v > high) { f64::NAN } else { *v });
        }
    }
}

/// Axes and indices are those of the file.
#[derive(Clone, Default)]
pub struct Meaning {
    /// Among the stored numbers.
    pub stored: Gaps,
    /// Among the numbers that scale and offset give.
    pub scaled: Gaps,
    /// Bytes that are not zero at the gaps.
    pub masks: Vec<Volume>,
    /// The file's own words for the gaps that it declares.
    pub causes: Vec<String>,
    /// The scale and the offset, for all elements or for each index along `band_axis`.
    scales: Vec<[f64; 2]>,
    band_axis: usize,
}

impl Meaning {
    /// Declares that `value`, which the file calls `name`, marks gaps.
    pub fn add_gap(&mut self, name: &str, value: f64) {
        self.stored.values.push(value);
        self.causes.push(format!("{name} {}", shortest(value)));
    }

    /// Takes one scale and offset, or one for each index along `band_axis`.
    pub fn set_scales(&mut self, mut scales: Vec<[f64; 2]>, band_axis: usize) {
        if scales.iter().all(|scale| *scale == scales[0]) {
            scales.truncate(usize::from(scales.first().is_some_and(|scale| *scale != [1.0, 0.0])));
        }
        (self.scales, self.band_axis) = (scales, band_axis);
    }

    pub fn is_scaled(&self) -> bool {
        !self.scales.is_empty()
    }

    pub fn is_plain(&self) -> bool {
        !self.is_scaled() && self.stored.is_empty() && self.scaled.is_empty() && self.masks.is_empty()
    }

    /// Whether two pages of a stack declare the same.
    pub fn agrees_with(&self, other: &Self) -> bool {
        self.causes == other.causes && self.scales == other.scales
    }

    pub fn scale_note(&self) -> Option<String> {
        let what = match self.scales[..] {
            [] => return None,
            [[scale, offset]] => format!("its scale {} and offset {}", shortest(scale), shortest(offset)),
            _ => "the scale and the offset of each band".into(),
        };
        Some(format!("{what} are applied; --raw gives the stored numbers"))
    }

    pub fn gap_note(&self) -> Option<String> {
        let causes = self.causes.join(", ");
        (!causes.is_empty()).then(|| {
            format!("the gaps that it declares ({causes}) count as missing; --raw reads them as data")
        })
    }

    /// Settles how elements of `from` are to be converted.
    pub fn conversion(&self, from: DType) -> Conversion<'_> {
        let [mut stored, mut scaled] = [self.stored.for_type(from), self.scaled.for_type(DType::Float64)];
        if !self.is_scaled() {
            let Gaps { values, valid } = self.scaled.for_type(from);
            scaled = Gaps::default();
            stored = Gaps { values: [stored.values, values].concat(), valid: stored.valid.or(valid) };
        }
        // Integers have no value to spare for the gaps of a mask.
        let widened = self.is_scaled() || (is_integer(from) && !self.masks.is_empty());
        let to = if widened { DType::floating(false, from.is_complex()) } else { from };
        let any = !(stored.is_empty() && scaled.is_empty() && self.masks.is_empty());
        let gap = if is_integer(to) { stored.example(to) } else { any.then_some(f64::NAN) };
        let in_place = |value: &f64| value.is_nan() || Some(*value) == gap;
        let rewrites = widened || stored.valid.is_some() || !stored.values.iter().all(in_place);
        Conversion { meaning: self, stored, scaled, from, to, gap, rewrites }
    }
}

pub struct Conversion<'a> {
    meaning: &'a Meaning,
    stored: Gaps,
    scaled: Gaps,
    from: DType,
    pub to: DType,
    /// What stands at the gaps afterwards, if there can be any.
    pub gap: Option<f64>,
    rewrites: bool,
}

impl Conversion<'_> {
    pub fn changes_nothing(&self) -> bool {
        !self.rewrites && self.meaning.masks.is_empty()
    }

    /// Converts the block at `offset` in place. It is dense, and `grid` is where it lies afterwards.
    pub fn apply(&self, bytes: &mut [u8], grid: &Grid, offset: &[usize]) {
        let (&Self { from, to, .. }, complex, mut batch) = (self, self.to.is_complex(), [0.0; 2 * BATCH]);
        // Elements may grow, so the last come first.
        for start in (0..grid.count()).step_by(BATCH).rev().filter(|_| self.rewrites) {
            let values = &mut batch[..BATCH.min(grid.count() - start) << usize::from(complex)];
            widen(from, &bytes[start * from.size()..], values);
            self.stored.mark(values, complex);
            self.scale(values, start, grid, offset);
            self.scaled.mark(values, complex);
            if let Some(gap) = self.gap.filter(|gap| !gap.is_nan()) {
                values.iter_mut().for_each(|value| *value = if value.is_nan() { gap } else { *value });
            }
            narrow(to, values, &mut bytes[start * to.size()..]);
        }
        let (axes, mut nan) = (grid.axes(), [0; 16]);
        narrow(to, &[f64::NAN; 2], &mut nan);
        for mask in &self.meaning.masks {
            let places = mask.grid.block(offset, &grid.shape).permuted(&axes).places();
            for (element, _) in
                bytes.chunks_exact_mut(to.size()).zip(places).filter(|(_, at)| mask.bytes[*at] > 0)
            {
                element.copy_from_slice(&nan[..to.size()]);
            }
        }
    }

    /// Scales the elements of a block from number `start` on.
    fn scale(&self, values: &mut [f64], start: usize, grid: &Grid, offset: &[usize]) {
        let (Meaning { scales, band_axis: axis, .. }, parts) =
            (self.meaning, 1 + usize::from(self.to.is_complex()));
        let (bands, run) = match scales.len() {
            0 => return,
            1 => (&scales[..], grid.count()),
            _ => (&scales[offset[*axis]..][..grid.shape[*axis]], grid.strides[*axis] as usize / grid.size),
        };
        let (mut rest, mut len) = (values, run - start % run);
        for &[scale, shift] in bands.iter().cycle().skip(start / run % bands.len()) {
            let (now, later) = rest.split_at_mut((len * parts).min(rest.len()));
            now.iter_mut().for_each(|value| *value *= scale);
            if parts == 1 {
                now.iter_mut().for_each(|value| *value += shift);
            } else {
                now.iter_mut().step_by(2).for_each(|real| *real += shift);
            }
            if later.is_empty() {
                break;
            }
            (rest, len) = (later, run);
        }
    }
}
