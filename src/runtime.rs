//! Runs one call: its threads, its share of the BLAS, and its progress callback.
//!
//! Every call starts and joins its own threads. A pool that outlived the call would deadlock after `fork`.

use std::cell::Cell;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use crate::context::{Context, allowed_threads};
use crate::error::{Error, Result, ensure};
use crate::linalg::backend;

/// Below this much work, starting threads costs more than they save.
const FLOPS_PER_THREAD: f64 = 1.5e7;
const REPORT_EVERY: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 4 << 20;

/// How a call may use the machine. It has no effect on the result.
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    /// The most threads to use. The limit is the cores that the process may use. The default is
    /// `TSKETCH_NUM_THREADS`, then `OMP_NUM_THREADS`, then that limit.
    pub threads: Option<usize>,
    /// Called on the caller's thread with the fraction done: at 0, about every 50 ms, and at 1.
    /// Returning `false` cancels the call.
    pub progress: Option<&'a dyn Fn(f64) -> bool>,
}

impl Control<'_> {
    pub(crate) fn report(&self, fraction: f64) -> Result<()> {
        if self.progress.is_none_or(|progress| progress(fraction)) { Ok(()) } else { Err(Error::cancelled()) }
    }

    /// For calls that change their subject, which must not stop halfway.
    pub(crate) fn without_progress(&self) -> Control<'static> {
        Control { threads: self.threads, progress: None }
    }
}

thread_local! {
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is one of ours, or is inside a call of the C ABI.
pub(crate) fn is_inside() -> bool {
    INSIDE.get()
}

/// Sets [`is_inside`] and returns what it was.
pub(crate) fn set_inside(inside: bool) -> bool {
    INSIDE.replace(inside)
}

/// Runs `job`, which is expected to take about `flops` operations.
pub(crate) fn run<R: Send>(
    control: &Control<'_>,
    flops: f64,
    job: impl FnOnce(&Context) -> Result<R> + Send,
) -> Result<R> {
    let (mut job, mut output) = (Some(job), None);
    run_erased(control, flops, &mut |cx| {
        job.take().map(|job| job(cx)).transpose().map(|value| output = value)
    })?;
    control.report(1.0)?;
    Ok(output.expect("the job ran"))
}

type Job<'a> = &'a mut (dyn FnMut(&Context) -> Result<()> + Send);

fn run_erased(control: &Control<'_>, flops: f64, job: Job<'_>) -> Result<()> {
    ensure!(control.threads != Some(0), Value, "threads is 0, but must be at least 1");
    control.report(0.0)?;
    let useful = (flops / FLOPS_PER_THREAD) as usize;
    let wanted = if useful > 1 { useful.min(allowed_threads(control.threads)) } else { 1 };
    let permit = backend::admit(wanted, &|| control.report(0.0))?;

    // The caller's thread stays free for the callback unless the work is over in a moment.
    let watched = control.progress.is_some() && flops > 2.0 * FLOPS_PER_THREAD;
    let crew = if permit.threads() > 1 || watched { Crew::start(permit.threads()) } else { None };
    let Some(pool) = crew.as_ref().and_then(|crew| crew.pool.as_ref()) else {
        let _serial = backend::serial_on_this_thread();
        return job(&Context::new(1));
    };

    let cx = &Context::new(permit.threads());
    let (sender, receiver) = mpsc::sync_channel(1);
    let outcome = pool.in_place_scope(|scope| {
        scope.spawn(move |_| {
            let outcome = job(cx);
            drop(permit);
            let _ = sender.send(outcome);
        });
        let _stop = CancelOnDrop(cx);
        loop {
            match receiver.recv_timeout(REPORT_EVERY) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => control.report(fraction(cx.spent() / flops))?,
                // The job panicked, and the scope is about to pass that on.
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    });
    drop(crew);
    outcome
}

/// Follows the share of the expected work, but only approaches 1 when the work outgrows the estimate.
fn fraction(share: f64) -> f64 {
    if share < 0.9 { share } else { 1.0 - 0.09 / share }
}

/// Stops the workers when the watching thread leaves early, by a cancel or by a panic in the callback.
struct CancelOnDrop<'a>(&'a Context);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// A pool whose threads have all ended once it is dropped.
struct Crew {
    pool: Option<ThreadPool>,
    handles: Vec<JoinHandle<()>>,
}

impl Crew {
    /// `None` if the system refuses the threads; the caller then does the work itself.
    fn start(threads: usize) -> Option<Self> {
        // A new thread aborts the process if its first small allocations fail.
        crate::linalg::probe_memory(threads * (STACK_BYTES + (1 << 20))).ok()?;
        let mut handles = Vec::new();
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .spawn_handler(|worker| {
                let builder = thread::Builder::new().name("tsketch".into()).stack_size(STACK_BYTES);
                handles.push(builder.spawn(|| {
                    set_inside(true);
                    let _serial = backend::serial_on_this_thread();
                    worker.run();
                })?);
                Ok(())
            })
            .build();
        Some(Self { pool: pool.ok(), handles })
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.pool = None;
        for handle in self.handles.drain(..) {
            let _ = handle.join();
        }
    }
}
