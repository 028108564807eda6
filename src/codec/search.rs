//! Finds rounded factors that meet a tolerance closely, by measuring what they decompress to.

use super::expand::Bases;
use super::gaps::{Gaps, blank, mark};
use super::header::{GapKind, Header, Window};
use super::input::{Input, Pace, reached};
use super::lossless::observed;
use super::model::Model;
use super::quantise::Triplets;
use crate::error::{ErrorKind, Result};
use crate::factors::Factors;
use crate::options::Options;
use crate::runtime::{Control, run};
use crate::tensor::{Array, Comparison, Region, Tensor, compare};

/// The share of the error that truncation may take. On pictures and cubes the best share is from 0.73 to
/// 0.87. It is less for a spectrum that falls fast, and then the next share is tried.
const SHARES: [f64; 3] = [0.78, 0.45, 0.2];
/// An error of this share of the tolerance is near enough: the rest would gain about as much in size.
const NEAR: f64 = 0.985;
/// How often the step is corrected to come nearer, and how often to meet the tolerance at all.
const ROUNDS: [i32; 2] = [2, 8];

/// The tensor, and all that is known of it before its factors are.
pub(super) struct Search<'a, 'b> {
    pub input: &'a mut Input<'b>,
    pub header: &'a Header,
    pub gaps: &'a Gaps,
    pub pace: &'a Pace<'a>,
}

/// The relation between squared relative errors before and after rounding to the tensor's element type.
#[derive(Clone, Copy)]
struct Rounding {
    /// The squared relative error of being off by 1 everywhere, or 0 for a floating-point type.
    unit: f64,
}

impl Search<'_, '_> {
    /// A model whose `rel_error` is measured and at most `tol`, unless none is found.
    pub fn run(&mut self, tol: f64, options: &Options<'_>) -> Result<Option<Model>> {
        let (dtype, [m, n, p]) = (self.header.dtype, self.header.axes.shape());
        // Another machine decompresses with other rounding errors.
        let limit = tol * (1.0 - 1e-6) - 4.0 * dtype.epsilon();
        let count = (m * n * p - self.gaps.count()) as f64;
        let seen = count / (m * n * p) as f64;

        let (mut found, mut before_rounding) = (None, limit);
        for share in SHARES {
            let options = Options { tol: Some(share * before_rounding), ..*options };
            let Some(factors) = self.input.approximate(self.header, &options, self.pace)? else {
                break;
            };
            if factors.norm() == 0.0 && count == 0.0 {
                return Ok(None);
            }
            let rounding = Rounding {
                unit: if dtype == dtype.working() { 0.0 } else { count / factors.norm().powi(2) },
            };
            let (budget, truncation) = (rounding.before(limit * limit), factors.rel_error().powi(2));
            before_rounding = budget.sqrt().min(limit);
            if truncation > 0.8 * budget {
                continue;
            }
            let spare = (budget - truncation) / seen;
            let flops = factors.stored() as f64 * (2000.0 + 10.0 * factors.max_rank() as f64);
            let prepared =
                self.pace.step(0.3, |control| run(control, flops, |cx| Triplets::new(cx, &factors, spare)));
            let Some(triplets) = reached(prepared)? else { break };
            let enough = truncation < 0.15 * budget || !triplets.is_cramped(spare)?;
            found = Some((triplets, rounding, truncation, flops / 2.0));
            if enough {
                break;
            }
        }
        let Some((triplets, rounding, truncation, flops)) = found else { return Ok(None) };

        let room = rounding.before(limit * limit) - truncation;
        let (mut spare, mut best) = (0.99 * room / seen, None::<Model>);
        for round in 0..=ROUNDS[1] {
            let rounded = self.pace.step(0.3, |control| run(control, flops, |cx| triplets.round(cx, spare)));
            let Some(mut model) = reached(rounded)?.flatten() else { break };
            let Some(error) = self.measure(&model, flops)? else { break };
            model.rel_error = error;
            let met = error <= limit;
            if met && best.as_ref().is_none_or(|best| error > best.rel_error) {
                best = Some(model);
            }
            if best
                .as_ref()
                .is_some_and(|best| best.rel_error >= NEAR * tol || round >= ROUNDS[0] || best.entries() == 0)
            {
                break;
            }
            let added = (rounding.before(error * error) - truncation).clamp(room / 4.0, room * 16.0);
            spare *= room / added * if met { 0.99 } else { (1.0 - 0.015 * 2f64.powi(round)).max(0.25) };
        }
        Ok(best)
    }

    /// The relative error of what `model` decompresses to, unless that overflows.
    fn measure(&mut self, model: &Model, flops: f64) -> Result<Option<f64>> {
        let (header, gaps) = (self.header, self.gaps);
        let expanded = self
            .pace
            .step(0.1, |control| run(control, flops / 4.0, |cx| model.expand(cx, header, Bases::Rounded)));
        let factors = match expanded {
            Err(error) if matches!(error.kind(), ErrorKind::Format | ErrorKind::Value) => return Ok(None),
            outcome => outcome?,
        };
        let mut total = Some(Comparison::default());
        self.pace.step(0.5, |control| {
            self.input.pass(header, control, &mut |block, region, control| {
                let part = reached(compare_block(header, gaps, &factors, (block, region), control))?;
                total = total.zip(part).map(|(total, part)| total.merge(part));
                Ok(total.is_some())
            })
        })?;
        Ok(total.map(|total| total.rel_error()).filter(|error| error.is_finite()))
    }
}

/// Compares a block, at its observed entries, with what a reader makes of `factors` there.
fn compare_block(
    header: &Header,
    gaps: &Gaps,
    factors: &Factors,
    (block, region): (Tensor<'_>, &Region),
    control: &Control<'_>,
) -> Result<Comparison> {
    let (offset, axes) = header.block(region);
    if header.gaps == GapKind::None && header.dtype == header.dtype.working() {
        return factors.compare_nd(block, &offset, control);
    }
    let mut near = Array::zeros(header.dtype, block.shape())?;
    factors.reconstruct_into_nd(&offset, near.view_mut().with_axes(axes), control)?;
    run(control, 100.0 * block.count() as f64, |cx| {
        let (window, mut exact) = (Window::new(region.clone(), 0..block.shape()[2]), None);
        if let Some(flags) = gaps.flags(cx, header, &window)? {
            mark(header, &mut near, &flags);
            blank(&mut near, &flags);
            exact = Some(observed(cx, header, (block, region), &window, Some(&flags))?);
        }
        let exact = exact.as_ref().map_or(block, |exact| exact.view().with_axes(axes));
        compare(cx, exact, near.view().with_axes(axes), &offset)
    })
}

impl Rounding {
    /// The squared error that rounding turns into `after`, if errors are normally distributed.
    fn before(self, after: f64) -> f64 {
        if !self.unit.is_normal() || after >= self.unit / 2.0 {
            return after - if self.unit.is_normal() { self.unit / 12.0 } else { 0.0 };
        }
        // Most errors are below a half, and vanish. Those that are left have been rounded up.
        let rounded = |variance: f64| {
            let density =
                |x: f64| (-x * x / (2.0 * variance)).exp() / (std::f64::consts::TAU * variance).sqrt();
            (0..256)
                .map(|k| 0.5 + (f64::from(k) + 0.5) / 64.0)
                .map(|x| x.round().powi(2) * density(x) / 32.0)
                .sum::<f64>()
        };
        let (mut low, mut high) = (0.005, 0.5);
        for _ in 0..14 {
            let middle = (low + high) / 2.0;
            *(if rounded(middle) * self.unit <= after { &mut low } else { &mut high }) = middle;
        }
        low * self.unit
    }
}
