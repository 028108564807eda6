//! What a running call shares between its threads: parallelism, cancellation and progress.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::error::{Error, Result};

/// The cores that this process may use, under its CPU affinity and container quota.
fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The threads that a call may use: those that it asks for, or else those that the environment allows a worker.
pub(crate) fn allowed_threads(asked: Option<usize>) -> usize {
    // OpenMP takes a list, with a number for each level of nesting.
    let from_variable = |name: &str| {
        std::env::var(name).ok()?.split(',').next()?.trim().parse().ok().filter(|&count| count > 0)
    };
    let limit =
        asked.or_else(|| from_variable("TSKETCH_NUM_THREADS")).or_else(|| from_variable("OMP_NUM_THREADS"));
    limit.unwrap_or(usize::MAX).min(available_cores())
}

/// How many threads the cutting of work should provide for.
///
/// It is fixed for the process, so that the `threads` option cannot change the order of any sum.
pub(crate) fn planned_cores() -> usize {
    static CORES: AtomicUsize = AtomicUsize::new(0);
    if CORES.load(Relaxed) == 0 {
        CORES.store(available_cores().max(4), Relaxed);
    }
    CORES.load(Relaxed)
}

/// The state of one call. With more than one thread it must be used inside that call's pool.
#[derive(Default)]
pub(crate) struct Context {
    threads: usize,
    cancelled: AtomicBool,
    flops: AtomicU64,
}

impl Context {
    pub fn new(threads: usize) -> Self {
        Self { threads, ..Self::default() }
    }

    pub fn threads(&self) -> usize {
        self.threads.max(1)
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Counts `flops` towards the progress, and fails if the call was cancelled.
    pub fn spend(&self, flops: f64) -> Result<()> {
        self.flops.fetch_add(flops as u64, Relaxed);
        if self.cancelled.load(Relaxed) { Err(Error::cancelled()) } else { Ok(()) }
    }

    pub fn spent(&self) -> f64 {
        self.flops.load(Relaxed) as f64
    }

    /// Runs `a` and `b`, side by side if a thread is free.
    pub fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> Result<A> + Send,
        b: impl FnOnce() -> Result<B> + Send,
    ) -> Result<(A, B)> {
        let (mut a, mut b) = (Some(a), Some(b));
        let (mut first, mut second) = (None, None);
        self.join_erased(&mut || a.take().map(|a| a()).transpose().map(|value| first = value), &mut || {
            b.take().map(|b| b()).transpose().map(|value| second = value)
        })?;
        Ok(first.zip(second).expect("both halves ran"))
    }

    /// Erasing the closures' types keeps one copy of the scheduler's code in the library.
    fn join_erased(&self, a: Task<'_>, b: Task<'_>) -> Result<()> {
        if self.threads <= 1 {
            return a().and_then(|()| b());
        }
        // Without this, a failure would still walk through every tile that remains.
        let failed = AtomicBool::new(false);
        let (a, b) = rayon_core::join(
            || a().inspect_err(|_| failed.store(true, Relaxed)),
            || if failed.load(Relaxed) { Ok(()) } else { b() },
        );
        a.and(b)
    }

    /// Calls `f` on every item with its index, in parallel.
    pub fn for_each<I: Send>(
        &self,
        items: &mut [I],
        f: impl Fn(usize, &mut I) -> Result<()> + Sync,
    ) -> Result<()> {
        self.for_each_from(0, items, &f)
    }

    fn for_each_from<I: Send>(
        &self,
        first: usize,
        items: &mut [I],
        f: &(dyn Fn(usize, &mut I) -> Result<()> + Sync),
    ) -> Result<()> {
        match items {
            [] => Ok(()),
            [item] => self.spend(0.0).and_then(|()| f(first, item)),
            _ => {
                let middle = items.len() / 2;
                let (low, high) = items.split_at_mut(middle);
                self.join_erased(&mut || self.for_each_from(first, low, f), &mut || {
                    self.for_each_from(first + middle, high, f)
                })
            }
        }
    }

    /// Collects `f(0), .., f(count - 1)`, computed in parallel.
    pub fn map<O: Send>(&self, count: usize, f: impl Fn(usize) -> Result<O> + Sync) -> Result<Vec<O>> {
        let mut slots = Vec::new();
        slots.try_reserve_exact(count).map_err(|_| Error::memory(count.saturating_mul(size_of::<O>())))?;
        slots.resize_with(count, || None);
        self.for_each(&mut slots, |index, slot| f(index).map(|value| *slot = Some(value)))?;
        Ok(slots.into_iter().map(|slot| slot.expect("every slot was filled")).collect())
    }

    /// Collects what `f` makes of each item and its index, in parallel.
    pub fn map_items<I: Send, O: Send>(
        &self,
        items: Vec<I>,
        f: impl Fn(usize, I) -> Result<O> + Sync,
    ) -> Result<Vec<O>> {
        let mut slots: Vec<_> = items.into_iter().map(|item| (Some(item), None)).collect();
        self.for_each(&mut slots, |index, (item, output)| {
            item.take().map(|item| f(index, item)).transpose().map(|value| *output = value)
        })?;
        Ok(slots.into_iter().filter_map(|(_, output)| output).collect())
    }
}

type Task<'a> = &'a mut (dyn FnMut() -> Result<()> + Send);
