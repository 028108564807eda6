//! Failures that only a hook inside the library can cause.

use crate::linalg::{FAIL_ALLOCATION, FAIL_GESDD};
use crate::*;

const SHAPE: [usize; 3] = [23, 19, 4];

fn data() -> Vec<f64> {
    (0..SHAPE.iter().product()).map(|i: usize| (0.37 * (i * i % 101) as f64).sin()).collect()
}

/// The hooks belong to this thread, so the call must stay on it.
fn serial(options: Options<'_>) -> Options<'_> {
    options.control(Control { threads: Some(1), progress: None })
}

/// Fails the first allocation of `call`, then the second, and so on, until one run makes them all.
fn survives_each_failed_allocation(mut call: impl FnMut() -> Result<Vec<u8>>) {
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

#[test]
fn every_method_survives_each_failed_allocation() {
    let data = data();
    let a = Tensor::new(&data, SHAPE, Order::RowMajor).unwrap();
    for transform in [Transform::Dct, Transform::Dft, Transform::U] {
        let by_rank = Method::ALL.iter().map(|&method| Options::with_rank(3).method(method));
        for options in by_rank.chain([Options::with_tol(0.5)]) {
            let options = serial(options.transform(transform));
            survives_each_failed_allocation(|| {
                let factors = Factors::from_bytes(&approximate(a, &options)?.to_bytes()?)?;
                let smaller = factors.truncate(Goal::Rank(2), &options.control)?;
                Ok([smaller.reconstruct(&options.control)?.bytes(), smaller.svd(&options.control)?.u.bytes()]
                    .concat())
            });
        }
    }
}

#[test]
fn sketches_passes_and_the_algebra_survive_each_failed_allocation() {
    let data = data();
    let (a, options) = (Tensor::new(&data, SHAPE, Order::RowMajor).unwrap(), serial(Options::with_rank(3)));
    let control = &options.control;
    survives_each_failed_allocation(|| {
        let mut sketch = Sketch::new(SHAPE, DType::Float64, &options)?;
        sketch.add(a, [0; 3], control)?;
        sketch.merge(&Sketch::from_bytes(&sketch.to_bytes()?)?)?;
        sketch.finalize(control)?.to_bytes()
    });
    survives_each_failed_allocation(|| {
        let mut passes = Passes::new(SHAPE, DType::Float64, &options)?;
        while !passes.is_done() {
            passes.add(a, [0; 3], control)?;
            passes.advance(control)?;
        }
        passes.finish(control)?.to_bytes()
    });
    survives_each_failed_allocation(|| {
        let algebra = Algebra { transform: Transform::Dft, control: *control };
        let square = algebra.product(algebra.pinv(a, None)?.view(), algebra.qr(a)?.0.view())?;
        Ok(algebra.inverse(square.view())?.bytes().to_vec())
    });
}

/// Fails each allocation of `update` in turn, and then tries it again. `finish` must refuse the object or
/// give what one update gives.
fn never_keeps_half_an_update<O>(
    make: impl Fn() -> Result<O>,
    update: impl Fn(&mut O) -> Result<()>,
    finish: impl Fn(&mut O) -> Result<Factors>,
) {
    let outcome = |doomed: usize| {
        let mut object = make().unwrap();
        FAIL_ALLOCATION.set(doomed);
        let first = update(&mut object);
        let reached = FAIL_ALLOCATION.replace(0) == 0;
        (first.or_else(|_| update(&mut object)).and_then(|()| finish(&mut object)?.to_bytes()), reached)
    };
    let (expected, mut failures) = (outcome(0).0.unwrap(), 0);
    for (found, _) in (1..).map(outcome).take_while(|(_, reached)| *reached) {
        failures += 1;
        let sound = found.map_or_else(|error| error.kind() == ErrorKind::Value, |found| found == expected);
        assert!(sound, "allocation {failures}");
    }
    assert!(failures > 0);
}

#[test]
fn an_update_that_runs_out_of_memory_never_leads_to_a_wrong_result() {
    let data = data();
    let (a, options) = (Tensor::new(&data, SHAPE, Order::RowMajor).unwrap(), serial(Options::with_rank(3)));
    let (control, open) = (&options.control, SketchShape { slices: None, ..SHAPE.into() });
    never_keeps_half_an_update(
        || Sketch::new(open, DType::Float64, &options),
        |sketch| sketch.add(a, [0; 3], control),
        |sketch| sketch.finalize(control),
    );
    let pass = |passes: &mut Passes| passes.add(a, [0; 3], control).and_then(|()| passes.advance(control));
    never_keeps_half_an_update(
        || Passes::new(SHAPE, DType::Float64, &options),
        pass,
        |passes| {
            while !passes.is_done() {
                pass(passes)?;
            }
            passes.finish(control)
        },
    );
}

#[test]
fn gesvd_takes_over_when_gesdd_does_not_converge() {
    let data = data();
    let single: Vec<f32> = data.iter().map(|&value| value as f32).collect();
    for a in [
        Tensor::new(&data, SHAPE, Order::RowMajor).unwrap(),
        Tensor::new(&single, SHAPE, Order::RowMajor).unwrap(),
    ] {
        let options = serial(Options::with_rank(5).method(Method::TSvd).transform(Transform::Dft));
        let [sound, rescued] = [false, true].map(|fail| {
            FAIL_GESDD.set(fail);
            approximate(a, &options).unwrap().reconstruct(&options.control).unwrap()
        });
        let distance = compare(sound.view(), rescued.view(), &options.control).unwrap().rel_error();
        assert!(distance < 500.0 * a.dtype().epsilon(), "{distance}");
    }
}
