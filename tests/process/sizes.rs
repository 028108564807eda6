//! Sizes and options beyond reason, and tensors beyond 32-bit counts.

use tsketch::*;

use crate::calls::*;
use crate::host::*;

const LARGEST_EXTENT: usize = i32::MAX as usize;

fn assert_refused<T>(outcome: Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.err().unwrap_or_else(|| panic!("no error that says {words:?}"));
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?} lacks {words:?}");
}

#[test]
fn a_count_of_elements_that_overflows_is_refused_with_the_limit() {
    let options = Options::with_rank(1);
    for shape in [[1 << 20; 3], [LARGEST_EXTENT; 3], [1 << 32, 1 << 32, 1], [usize::MAX, 1, 1]] {
        assert_refused(constant(&[1], shape), ErrorKind::Value, "2^59");
        assert_refused(Sketch::new(shape, DType::Float64, &options), ErrorKind::Value, "2^59");
        assert_refused(Passes::new(shape, DType::Float64, &options), ErrorKind::Value, "2^59");
        assert!(Array::zeros(DType::Uint8, shape).is_err());
    }
}

#[test]
fn strides_that_overflow_are_refused() {
    for stride in [isize::MAX, isize::MIN, 1 << 62] {
        let view = Tensor::strided(&[0; 8], 0, DType::Float64, [3, 3, 3], [stride; 3]);
        assert_refused(view, ErrorKind::Value, "address space");
    }
}

#[test]
fn an_extent_beyond_32_bit_blas_is_refused_with_the_limit() {
    for shape in [[1 << 31, 2, 1], [2, 1 << 31, 1], [2, 2, 1 << 31]] {
        for way in Way::all() {
            let outcome = way.factors(constant(&[1], shape).unwrap(), Options::with_rank(1));
            assert_refused(outcome, ErrorKind::Value, "2147483647");
        }
    }
}

#[test]
fn a_tensor_that_no_memory_could_work_on_is_an_error() {
    alone(|| {
        let shapes = [[1, 1, LARGEST_EXTENT], [LARGEST_EXTENT, 64, 1], [1 << 29, 1 << 29, 1], [1 << 19; 3]];
        for (shape, transform) in shapes.into_iter().flat_map(|shape| {
            [Transform::Dct, Transform::Dft, Transform::U].map(|transform| (shape, transform))
        }) {
            // With few slices, `u` fits, and is learnt from all the elements before memory runs out.
            if matches!(transform, Transform::U) && shape[2] == 1 {
                continue;
            }
            for way in Way::all() {
                let options = Options::with_rank(usize::MAX).transform(transform);
                let outcome = capped(512 * MIB, || way.factors(constant(&[1], shape).unwrap(), options));
                assert_refused(outcome, ErrorKind::Memory, "out of memory");
            }
        }
        Wave::new(SMALL).check(Way::AUTO);
    });
}

#[test]
fn a_block_far_beyond_an_open_sketch_is_refused_and_changes_nothing() {
    alone(|| {
        let (wave, control) = (Wave::new(SMALL), &Control::default());
        let shape = SketchShape { rows: SMALL[0], cols: SMALL[1], slices: None };
        let mut sketch = Sketch::new(shape, DType::Float64, &Options::with_rank(RANK)).unwrap();
        sketch.add(wave.view(), [0; 3], control).unwrap();
        assert_refused(
            sketch.add(wave.view(), [0, 0, usize::MAX], control),
            ErrorKind::Value,
            "does not fit",
        );
        let far = capped(512 * MIB, || sketch.add(wave.view(), [0, 0, 1 << 30], control));
        assert_refused(far, ErrorKind::Memory, "out of memory");
        wave.assert_equals(&sketch.finalize(control).unwrap().reconstruct(control).unwrap());
    });
}

#[test]
fn a_huge_rank_or_oversampling_is_lowered_to_the_size_of_a_slice() {
    let wave = Wave::new(SMALL);
    for way in Way::all() {
        wave.assert_equals(&wave.round_trip(way, Options::with_rank(usize::MAX)).unwrap());
        if !matches!(way, Way::Method(Method::TSvd)) {
            let options = Options::with_rank(RANK).oversample(usize::MAX);
            wave.assert_equals(&wave.round_trip(way, options).unwrap());
        }
    }
}

/// Were it tried, the memory would be granted, and the system would end the host when it is touched.
#[test]
fn a_core_size_far_beyond_the_slice_is_refused_or_lowered() {
    alone(|| {
        let wave = Wave::new(SMALL);
        for (size, &operator) in [30_000, 100_000_000, usize::MAX]
            .iter()
            .flat_map(|&size| Operator::ALL.iter().map(move |operator| (size, operator)))
        {
            let options = Options::with_rank(RANK).core_size(size).operator(operator);
            for (way, options) in [
                (Way::Method(Method::TSketch), options),
                (Way::Method(Method::TwoSided), options),
                (Way::Method(Method::TwoSided), options.safeguard(false)),
                (Way::Sketch, options),
            ] {
                match capped(512 * MIB, || way.factors(wave.view(), options)) {
                    Ok(factors) => assert_eq!(factors.max_rank(), RANK),
                    refused => assert_refused(refused, ErrorKind::Value, "core_size"),
                }
            }
        }
    });
}

/// Without a progress callback, such a call could not be stopped.
#[test]
fn power_iterations_without_end_are_refused() {
    let (wave, at_once) = (Wave::new(SMALL), |_| false);
    for way in [Way::AUTO, Way::Method(Method::TwoSided), Way::Method(Method::TSketch), Way::Passes] {
        for count in [1 << 31, usize::MAX] {
            let options = Options::with_rank(RANK).power_iters(count).control(watched(&at_once));
            assert_refused(way.factors(wave.view(), options), ErrorKind::Value, "power_iters");
        }
    }
}

/// A tensor of zeros, which take no memory, but for one element at each end: its rank is 2.
fn finds_the_first_and_the_last_element(shape @ [m, n, p]: [usize; 3], way: Way) {
    let mut data = Array::zeros(DType::Uint8, shape).unwrap();
    (data.bytes_mut()[0], data.bytes_mut()[m * n * p - 1]) = (3, 4);
    let factors = way.factors(data.view(), Options::with_rank(2)).unwrap();
    for (offset, expected) in [([0; 3], 3.0), ([m - 1, n - 1, p - 1], 4.0), ([m - 1, n - 1, 0], 0.0)] {
        let mut found = [f64::NAN];
        let target = TensorMut::new(&mut found, [1; 3], Order::RowMajor).unwrap();
        factors.reconstruct_into(offset, target, &Control::default()).unwrap();
        let expected = if p == 1 && offset[0] > 0 { 4.0 } else { expected };
        assert!((found[0] - expected).abs() < 1e-6, "{way:?} has {found:?} at {offset:?}");
    }
}

#[test]
#[ignore = "takes a minute; run it with --release"]
fn a_tensor_of_more_than_2_to_the_32_elements_works() {
    finds_the_first_and_the_last_element([33_000, 33_000, 4], Way::Method(Method::TwoSided));
}

#[test]
#[ignore = "takes a minute; run it with --release"]
fn a_slice_of_more_than_2_to_the_31_elements_works_in_one_pass() {
    finds_the_first_and_the_last_element([47_000, 46_000, 1], Way::Sketch);
}

#[test]
#[ignore = "takes a minute and 9 GB; run it with --release"]
fn a_slice_of_more_than_2_to_the_31_elements_works_as_a_copy_in_memory() {
    let one = 1f32.to_ne_bytes();
    let a = Tensor::strided(&one, 0, DType::Float32, [47_000, 46_000, 1], [0; 3]).unwrap();
    let factors = approximate(a, &Options::with_rank(1)).unwrap();
    let corner = a.block([0; 3], [9, 9, 1]).unwrap();
    let found = factors.compare(corner, [46_991, 45_991, 0], &Control::default()).unwrap();
    assert!(found.rel_error() < 1e-3 && (factors.norm() / (47e3 * 46e3f64).sqrt() - 1.0).abs() < 1e-3);
}
