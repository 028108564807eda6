//! Calls in the child of a `fork`.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use tsketch::*;

use crate::calls::*;
use crate::host::*;

#[test]
fn every_call_works_in_the_child_and_the_grandchild_of_a_process_that_has_used_threads() {
    alone(|| {
        let wave = Wave::new(THREADED);
        wave.check(Way::AUTO);
        let child = || {
            Way::all().into_iter().for_each(|way| wave.check(way));
            forked(|| wave.round_trip(Way::AUTO, Options::with_rank(RANK)).is_ok()).unwrap()
        };
        assert_eq!(forked(child), Ok(true));
        wave.check(Way::AUTO);
    });
}

/// A thread that holds OpenBLAS's lock at the fork takes it along, and the child can only say so.
#[cfg(not(feature = "generic-blas"))]
#[test]
fn a_fork_amid_the_calls_of_other_threads_gives_a_right_result_or_says_why_not() {
    const FORKS: usize = 24;
    alone(|| {
        let (wave, stop) = (Wave::new([90, 80, 4]), AtomicBool::new(false));
        wave.check(Way::AUTO);
        let child = || match wave.round_trip(Way::Method(Method::TwoSided), Options::with_rank(RANK)) {
            Ok(found) => {
                wave.assert_equals(&found);
                true
            }
            Err(error) => {
                assert!(error.kind() == ErrorKind::Blas && error.to_string().contains("forked"), "{error}");
                false
            }
        };
        let answers: Vec<_> = thread::scope(|scope| {
            // Together they take every place in BLAS, which the child must not wait for.
            for way in Way::all().into_iter().cycle().take(12) {
                let (wave, stop) = (&wave, &stop);
                scope.spawn(move || {
                    while !stop.load(SeqCst) {
                        wave.check(way);
                    }
                });
            }
            let answers = (0..FORKS).map(|_| forked(child)).collect();
            stop.store(true, SeqCst);
            answers
        });
        assert!(answers.iter().all(|answer| answer.is_ok()), "{answers:?}");
        assert!(answers.iter().filter(|&&answer| answer == Ok(true)).count() > FORKS / 2, "{answers:?}");
    });
}
