//! The BLAS that is linked: what it is, whether it works, and how many threads may be inside it.
//!
//! build.rs chooses it, and names it in `cfg(blas)`.
//!
//! State is kept in atomics alone, because a lock that is held during `fork` stays locked in the child.

#[cfg(any(blas = "dll", blas = "accelerate"))]
mod aliases;
#[cfg_attr(any(blas = "archive", blas = "dll"), path = "private.rs")]
#[cfg_attr(blas = "shared", path = "shared.rs")]
#[cfg_attr(blas = "accelerate", path = "accelerate.rs")]
mod linked;
#[cfg(any(blas = "shared", blas = "accelerate"))]
mod vendor;

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

pub(crate) use linked::serial_on_this_thread;

use super::{C32, C64, Mat, Operand, Scalar, probe_memory, product};
use crate::context::{Context, allowed_threads, planned_cores};
use crate::error::{Result, ensure};

/// The BLAS that the library runs on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlasInfo {
    /// Its name and version.
    pub name: String,
    /// The kernel that it chose for this processor, or `unknown`.
    pub kernel: String,
    /// The threads that a large call uses by default.
    pub threads: usize,
}

/// Describes the BLAS in use, or says why it is unfit.
pub fn blas_info() -> Result<BlasInfo> {
    admit(1, &|| Ok(()))?;
    let (name, kernel) = describe();
    let threads = linked::own_threads().unwrap_or_else(|| allowed_threads(None).min(capacity()));
    Ok(BlasInfo { name, kernel, threads })
}

/// OpenBLAS builds its description in a static buffer, which two threads at once would overrun.
fn describe() -> (String, String) {
    let _turn = Turn::take();
    linked::describe()
}

/// "OpenBLAS 0.3.34", from its description of itself.
#[cfg(not(blas = "accelerate"))]
fn openblas_version(config: &str) -> String {
    config.split(' ').take(2).collect::<Vec<_>>().join(" ")
}

/// The size of OpenBLAS's table of buffers, from which each thread inside it takes one.
#[cfg(not(blas = "accelerate"))]
fn openblas_buffers(config: &str) -> usize {
    let built_for = config.split(' ').find_map(|word| word.strip_prefix("MAX_THREADS=")?.parse().ok());
    2 * built_for.unwrap_or(0).max(25)
}

/// Puts a setting of this thread back when it is dropped.
#[cfg(any(blas = "shared", blas = "accelerate", openblas = "openmp"))]
struct Restore<F: FnMut()>(F);

#[cfg(any(blas = "shared", blas = "accelerate", openblas = "openmp"))]
impl<F: FnMut()> Drop for Restore<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// The process in which a thread has the turn, or 0.
static TURN: AtomicU32 = AtomicU32::new(0);

/// A lock that the child of a `fork` finds open.
struct Turn;

impl Turn {
    fn take() -> Self {
        let process = std::process::id();
        while TURN.swap(process, SeqCst) == process {
            std::thread::sleep(Duration::from_micros(100));
        }
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        TURN.store(0, SeqCst);
    }
}

/// What a call needs for its first small allocations, which abort when they fail.
const SPARE_BYTES: usize = 4 << 20;

/// The process in the upper half, and the threads that it has admitted in the lower.
static ADMITTED: AtomicU64 = AtomicU64::new(0);
static VERIFIED: AtomicBool = AtomicBool::new(false);

/// The right of some threads to call BLAS.
pub(crate) struct Permit {
    threads: usize,
    process: u64,
}

impl Permit {
    pub fn threads(&self) -> usize {
        self.threads
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let release = |state: u64| (state >> 32 == self.process).then(|| state - self.threads as u64);
        let _ = ADMITTED.fetch_update(SeqCst, SeqCst, release);
    }
}

fn capacity() -> usize {
    linked::most_callers().min(2 * planned_cores())
}

/// Admits up to `wanted` threads. While there is room for none it waits, as long as `proceed` agrees.
pub(crate) fn admit(wanted: usize, proceed: &dyn Fn() -> Result<()>) -> Result<Permit> {
    let wanted = if linked::own_threads().is_some() { 1 } else { wanted };
    let process = u64::from(std::process::id());
    probe_memory(SPARE_BYTES)?;
    let mut places = capacity();
    for round in 1u64.. {
        let state = ADMITTED.load(SeqCst);
        let (owner, count) = (state >> 32, state as u32 as usize);
        // After `fork`, the threads that the parent had admitted do not exist.
        let others = if owner == process { count } else { 0 };
        let threads = wanted.min(places.saturating_sub(others));
        if threads == 0 {
            std::thread::sleep(Duration::from_millis(1));
            if round % 50 == 0 {
                proceed()?;
            }
            continue;
        }
        if owner != process && count > 0 {
            linked::recover_after_fork()?;
        }
        if ADMITTED.compare_exchange(state, process << 32 | (others + threads) as u64, SeqCst, SeqCst).is_ok()
        {
            let permit = Permit { threads, process };
            match linked::reserve(others + threads) {
                Ok(()) => return verify().map(|()| permit),
                Err(error) if others + threads == 1 => return Err(error),
                // Memory is short, so make do with fewer threads, or wait for another call's place.
                Err(_) => places = others + threads - 1,
            }
        }
    }
    unreachable!("the loop has no end")
}

fn verify() -> Result<()> {
    if !VERIFIED.load(SeqCst) {
        linked::check_interface()?;
        let _serial = serial_on_this_thread();
        check_gemm::<f32>(multiply)?;
        check_gemm::<f64>(multiply)?;
        check_gemm::<C32>(multiply)?;
        check_gemm::<C64>(multiply)?;
        VERIFIED.store(true, SeqCst);
    }
    Ok(())
}

type Multiply<T> = for<'a> fn(Operand<'a, T>, Operand<'a, T>) -> Result<Mat<T>>;

fn multiply<'a, T: Scalar>(a: Operand<'a, T>, b: Operand<'a, T>) -> Result<Mat<T>> {
    product(&Context::new(1), a, b)
}

/// Multiplies small integers, which is exact, in sizes on both sides of OpenBLAS's switch of kernels.
///
/// An operand that is transposed goes through code of its own.
fn check_gemm<T: Scalar>(multiply: Multiply<T>) -> Result<()> {
    let entry =
        |i: usize, j: usize| T::new(((3 * i + 5 * j) % 7) as f64 - 3.0, ((i + 2 * j) % 3) as f64 - 1.0);
    for (m, n, k) in [(19, 11, 13), (131, 67, 123)] {
        let (a, b) = (Mat::from_fn(m, k, entry)?, Mat::from_fn(k, n, |i, j| entry(j + 1, i))?);
        let (ah, bh, c) = (a.h().to_mat()?, b.h().to_mat()?, multiply((&a).into(), (&b).into())?);
        ensure!(
            is_product(&a, &b, &c)
                && multiply(ah.h(), (&b).into())?.data() == c.data()
                && multiply((&a).into(), bh.h())?.data() == c.data(),
            Blas,
            "gemm of {} computes wrong results on this processor; set OPENBLAS_CORETYPE=Haswell before the \
             program starts, or build tsketch on a newer BLAS",
            describe().0
        );
    }
    Ok(())
}

/// Freivalds's test: `c x = a (b x)` for a vector without zeros.
fn is_product<T: Scalar>(a: &Mat<T>, b: &Mat<T>, c: &Mat<T>) -> bool {
    let apply = |matrix: &Mat<T>, x: &[C64]| -> Vec<C64> {
        let row = |i: usize| x.iter().enumerate().map(|(j, x)| matrix.col(j)[i].cast::<C64>() * x).sum();
        (0..matrix.rows()).map(row).collect()
    };
    let x: Vec<C64> = (0..b.cols()).map(|j| C64::real(j as f64 + 1.0)).collect();
    apply(c, &x) == apply(a, &apply(b, &x))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;
    use crate::linalg::Form;

    /// Spoils the last entry of the products that `hit` picks.
    fn spoilt<'a>(a: Operand<'a, f64>, b: Operand<'a, f64>, hit: bool) -> Result<Mat<f64>> {
        let mut c = multiply(a, b)?;
        *c.data_mut().last_mut().unwrap() += f64::from(hit);
        Ok(c)
    }

    #[test]
    fn one_wrong_entry_from_any_kernel_of_gemm_is_an_error_with_the_remedy() {
        let _permit = admit(1, &|| Ok(())).unwrap();
        check_gemm(|a, b| spoilt(a, b, false)).unwrap();
        let faulty: [Multiply<f64>; 4] = [
            |a, b| spoilt(a, b, a.rows() < 100),
            |a, b| spoilt(a, b, a.rows() > 100),
            |a, b| spoilt(a, b, a.form != Form::Plain),
            |a, b| spoilt(a, b, b.form != Form::Plain),
        ];
        for multiply in faulty {
            let error = check_gemm(multiply).unwrap_err();
            assert!(error.kind() == ErrorKind::Blas && error.to_string().contains("OPENBLAS_CORETYPE"));
        }
    }
}
