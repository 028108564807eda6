//! The methods, one in each file.

mod auto;
mod baseline;
#[cfg(test)]
mod faults;
mod gaps;
mod need;
mod passes;
mod rt_svd;
mod t_sketch;
mod t_svd;
mod two_sided;

pub use need::{Route, memory_needed};
pub use passes::Passes;

pub(crate) use auto::Start;
pub(crate) use t_svd::t_svd;

use crate::error::Result;
use crate::factors::Factors;
use crate::options::{Goal, Method, Options, Settings};
use crate::runtime::run;
use crate::tensor::Tensor;
use crate::transform::Domain;

/// Approximates `a` by a tensor of low tubal rank.
///
/// ```
/// use tsketch::{Control, Options, Order, Tensor};
///
/// let data: Vec<f64> = (0..40 * 30 * 5).map(|i| (0.01 * i as f64).sin()).collect();
/// let a = Tensor::new(&data, [40, 30, 5], Order::RowMajor)?;
/// let factors = tsketch::approximate(a, &Options::with_tol(1e-6))?;
/// assert_eq!(factors.max_rank(), 2);
/// let near = factors.reconstruct(&Control::default())?;
/// assert!(tsketch::compare(a, near.view(), &Control::default())?.rel_error() < 1e-6);
/// # Ok::<(), tsketch::Error>(())
/// ```
pub fn approximate(a: Tensor<'_>, options: &Options<'_>) -> Result<Factors> {
    Tensor::check_shape("a", a.axes())?;
    let ([m, n, _], method) = (a.shape(), options.method.unwrap_or(Method::Auto));
    let settings = options.settle(method, [m, n])?;
    let (missing, rounds) = (options.missing, if options.missing.is_some() { 5.0 } else { 1.0 });
    run(&options.control, rounds * expected_flops(method, &settings, a), |cx| {
        if let Some(missing) = missing
            && let Some(factors) = gaps::with_gaps(cx, a, missing, method, &settings)?
        {
            return Ok(factors);
        }
        let domain = Domain::for_tensor(cx, settings.transform, a)?;
        settings.goal.check_reachable(a.dtype(), &domain)?;
        let factors = match method {
            Method::Auto => auto::iterate(cx, a, &domain, &settings, Start::Fresh),
            Method::TwoSided => two_sided::two_sided(cx, a, &domain, &settings),
            Method::TSvd => t_svd(cx, a, domain, settings.goal),
            Method::RtSvd => rt_svd::rt_svd(cx, a, domain, &settings),
            Method::TSketch => t_sketch::t_sketch(cx, a, &domain, &settings),
        };
        factors?.verified(cx, a)
    })
}

/// A rough count, which decides whether threads pay and paces the progress.
fn expected_flops(method: Method, settings: &Settings<'_>, a: Tensor<'_>) -> f64 {
    let [m, n, p] = a.shape().map(|extent| extent as f64);
    let k = if let Goal::Tol(_) = settings.goal {
        (m.min(n) / 4.0).max(m.min(n).min(32.0))
    } else {
        settings.width as f64
    };
    let iterations = settings.power_iters.unwrap_or(0) as f64;
    let products = match method {
        Method::Auto if settings.power_iters.is_none() => 3.0,
        Method::Auto | Method::RtSvd => 2.0 + 2.0 * iterations,
        Method::TwoSided => 4.0 + 4.0 * iterations + 6.0 / p,
        Method::TSketch => 3.0 + 2.0 * iterations,
        Method::TSvd => return 12.0 * m * n * p * m.min(n),
    };
    let arithmetic = if a.dtype().is_complex() { 8.0 } else { 2.0 };
    arithmetic * p * (products * k * (m * n + (m + n) * k) + m * n * p.clamp(8.0, 320.0))
}
