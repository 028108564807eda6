//! Many callers, and the threads that calls start.

use std::cell::Cell;
use std::sync::Barrier;
use std::thread;

use tsketch::*;

use crate::calls::*;
use crate::host::*;

#[test]
fn two_hundred_threads_at_once_get_right_results() {
    alone(|| {
        let (waves, routes, start) = ([SMALL, THREADED].map(Wave::new), Way::all(), Barrier::new(200));
        thread::scope(|scope| {
            for i in 0..200 {
                let (wave, way, start) = (&waves[usize::from(i % 25 == 0)], routes[i % routes.len()], &start);
                scope.spawn(move || {
                    start.wait();
                    wave.check(way);
                });
            }
        });
    });
}

#[cfg(not(feature = "generic-blas"))]
#[test]
fn threads_that_ask_for_the_blas_at_once_get_one_answer() {
    alone(|| {
        let name = blas_info().unwrap().name;
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..1000).for_each(|_| assert_eq!(blas_info().unwrap().name, name)));
            }
        });
    });
}

#[cfg(not(feature = "generic-blas"))]
#[test]
fn no_thread_exists_before_a_call_or_after_it() {
    alone(|| {
        assert_eq!(other_threads(), 0);
        let wave = Wave::new(THREADED);
        for way in Way::all() {
            wave.check(way);
            assert_threads_return_to(0);
        }
    });
}

/// The most threads that a long call is seen to have beside the caller's.
fn workers(threads: Option<usize>) -> usize {
    let (before, most, reports) = (other_threads(), Cell::new(0), Cell::new(0));
    let progress = |_| {
        most.set(most.get().max(other_threads() - before));
        reports.replace(reports.get() + 1) < 2
    };
    let options = Options::with_rank(50).power_iters(500).control(Control { threads, ..watched(&progress) });
    let outcome = approximate(constant(&[1], [600, 600, 8]).unwrap(), &options);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    most.get()
}

#[test]
fn the_default_threads_follow_the_cpu_affinity() {
    alone(|| {
        // SAFETY: a set of zeros is valid, and it outlives the calls.
        unsafe {
            let mut set = std::mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut set);
            assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
        }
        assert_eq!(workers(None), 1);
    });
}

#[test]
fn one_thread_is_used_when_one_is_asked_for() {
    alone(|| assert_eq!(workers(Some(1)), 1));
}

#[test]
fn no_more_threads_than_cores_are_used_whatever_is_asked_for() {
    alone(|| {
        assert!((1..=thread::available_parallelism().unwrap().get()).contains(&workers(Some(usize::MAX))))
    });
}

#[test]
fn a_caller_with_a_stack_of_256_kib_gets_right_results() {
    alone(|| {
        let calls = || {
            let (wave, serial) = (Wave::new([150, 140, 3]), Control { threads: Some(1), progress: None });
            for way in Way::all() {
                let options = Options::with_rank(70).transform(Transform::Dft).control(serial);
                wave.assert_equals(&wave.round_trip(way, options).unwrap());
            }
        };
        thread::Builder::new().stack_size(256 << 10).spawn(calls).unwrap().join().unwrap();
    });
}
