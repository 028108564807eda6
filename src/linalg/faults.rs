//! Makes allocations fail, for the tests in each module's `faults.rs`.
//!
//! The hook belongs to the test's thread, so the calls must run with one thread.

use super::buffer::FAIL_ALLOCATION;
use crate::error::{ErrorKind, Result};

pub(crate) const SHAPE: [usize; 3] = [23, 19, 4];

/// The elements of a tensor of that shape and of full rank.
pub(crate) fn data() -> Vec<f64> {
    (0..SHAPE.iter().product()).map(|i: usize| (0.37 * (i * i % 101) as f64).sin()).collect()
}

/// Fails the first allocation of `call`, then the second, and so on, until one run makes them all.
pub(crate) fn survives_each_failed_allocation(mut call: impl FnMut() -> Result<Vec<u8>>) {
    let expected = call().unwrap();
    for doomed in 1.. {
        FAIL_ALLOCATION.set(doomed);
        let outcome = call();
        if FAIL_ALLOCATION.replace(0) > 0 {
            assert!(doomed > 1 && outcome.unwrap() == expected);
            return;
        }
        // Some allocations have a smaller one to fall back on.
        let sound = outcome.map_or_else(|error| error.kind() == ErrorKind::Memory, |found| found == expected);
        assert!(sound, "allocation {doomed}");
    }
}

/// Fails each allocation of `update` in turn, and then tries it again. `finish` must refuse the object or
/// give what one update gives.
pub(crate) fn never_keeps_half_an_update<O>(
    make: impl Fn() -> Result<O>,
    update: impl Fn(&mut O) -> Result<()>,
    finish: impl Fn(&mut O) -> Result<Vec<u8>>,
) {
    let outcome = |doomed: usize| {
        let mut object = make().unwrap();
        FAIL_ALLOCATION.set(doomed);
        let first = update(&mut object);
        let reached = FAIL_ALLOCATION.replace(0) == 0;
        (first.or_else(|_| update(&mut object)).and_then(|()| finish(&mut object)), reached)
    };
    let (expected, mut failures) = (outcome(0).0.unwrap(), 0);
    for (found, _) in (1..).map(outcome).take_while(|(_, reached)| *reached) {
        failures += 1;
        let sound = found.map_or_else(|error| error.kind() == ErrorKind::Value, |found| found == expected);
        assert!(sound, "allocation {failures}");
    }
    assert!(failures > 0);
}
