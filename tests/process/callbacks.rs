//! Progress callbacks that cancel, panic, or call the library themselves.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tsketch::*;

use crate::calls::*;
use crate::host::*;

static HEAP_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        HEAP_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(start, layout) }
    }
}

/// The heap in use, and the bytes mapped on huge pages, where the library keeps its large buffers.
fn memory_in_use() -> usize {
    let (mut mapped, mut size) = (0, 0);
    for line in std::fs::read_to_string("/proc/self/smaps").unwrap().lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["Size:", kib, _] => size = kib.parse::<usize>().unwrap() << 10,
            ["VmFlags:", ref flags @ ..] if flags.contains(&"hg") => mapped += size,
            _ => {}
        }
    }
    mapped + HEAP_BYTES.load(Relaxed)
}

/// Has `stop` end each way at its first report, and at its second, which comes amid the work or at its end.
fn leaks_nothing(stop: fn() -> bool, stopped: fn(std::thread::Result<Result<Factors>>) -> bool) {
    alone(|| {
        let wave = Wave::new(THREADED);
        let round = || {
            for (way, last) in Way::all().into_iter().flat_map(|way| [(way, 0), (way, 1)]) {
                let reports = Cell::new(0);
                let progress = |_| reports.replace(reports.get() + 1) < last || stop();
                let options = Options::with_rank(40).control(watched(&progress));
                assert!(stopped(catch_unwind(AssertUnwindSafe(|| way.factors(wave.view(), options)))));
                assert_eq!(reports.get(), last + 1, "{way:?} went on reporting");
            }
            memory_in_use()
        };
        wave.check(Way::AUTO);
        let (threads, before) = (other_threads(), memory_in_use());
        // The scheduler frees the last few kilobytes of its queues at a later call.
        let after = round().max(round());
        assert!(after < before + (64 << 10), "{before} bytes have become {after}");
        assert_threads_return_to(threads);
        wave.check(Way::AUTO);
    });
}

#[test]
fn a_callback_that_cancels_leaks_nothing() {
    leaks_nothing(|| false, |outcome| outcome.unwrap().unwrap_err().kind() == ErrorKind::Cancelled);
}

#[test]
fn a_callback_that_panics_reaches_its_caller_and_leaks_nothing() {
    leaks_nothing(
        || resume_unwind(Box::new(7u8)),
        |outcome| outcome.unwrap_err().downcast_ref() == Some(&7u8),
    );
}

#[test]
fn a_callback_runs_on_the_callers_thread_and_may_call_the_library() {
    alone(|| {
        let ([small, large], caller) = ([SMALL, THREADED].map(Wave::new), std::thread::current().id());
        let last = Cell::new(0.0);
        let progress = |fraction: f64| {
            assert!(std::thread::current().id() == caller && last.replace(fraction) <= fraction);
            small.check(Way::AUTO);
            true
        };
        let options = Options::with_rank(40).control(watched(&progress));
        let factors = Way::Method(Method::TSvd).factors(large.view(), options).unwrap();
        assert_eq!(last.get(), 1.0);
        large.assert_equals(&factors.reconstruct(&Control::default()).unwrap());
    });
}
