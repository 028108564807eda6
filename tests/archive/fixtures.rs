//! The archives of each format version that are kept in `tests/fixtures`.

use tsketch::npy::Header;
use tsketch::*;

use crate::members::{Members, unpack};
use crate::{fixture, fixtures};

fn expected(version: u32) -> Members {
    unpack(&std::fs::read(fixtures().join(format!("format-{version}-expected.npz"))).unwrap())
}

fn tensor(member: &[u8]) -> Tensor<'_> {
    let (header, start) = Header::read(&mut &member[..]).unwrap();
    Tensor::from_bytes_nd(&member[start..], DType::Complex128, &header.shape, header.order).unwrap()
}

fn names(version: u32, kind: &str) -> Vec<String> {
    let paths = std::fs::read_dir(fixtures().join(format!("format-{version}")))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let names = paths.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned());
    names.filter(|name| name.starts_with(kind)).collect()
}

/// The name says the transform and the source's type.
fn assert_holds(name: &str, factors: &Factors, expected: Tensor<'_>) {
    let transforms: Vec<_> = factors.tube_transforms().into_iter().map(TransformKind::name).collect();
    assert!(name.contains(&format!("-{}-{}", transforms.join("-"), factors.source_dtype())), "{name}");
    let control = &Control::default();
    // The expected tensor has NaN at the gaps, so this fails if one is lost.
    let distance = factors.compare_nd(expected, &[], control).unwrap().rel_error();
    assert!(distance < if factors.dtype().is_single() { 1e-4 } else { 1e-12 }, "{name} is off by {distance}");
}

#[test]
fn results_of_each_version_hold_their_tensor_and_their_numbers() {
    for (version, count) in [(1, 19), (2, 6)] {
        let names = names(version, "result");
        assert_eq!(names.len(), count);
        assert_results_hold(version, names);
    }
}

fn assert_results_hold(version: u32, names: Vec<String>) {
    let expected = expected(version);
    for name in names {
        let factors = Factors::load(fixtures().join(format!("format-{version}/{name}.npz"))).unwrap();
        assert_holds(&name, &factors, tensor(&expected[&name]));
        let values = expected[&name]
            [expected[&name].len() - 16 * factors.shape().iter().product::<usize>()..]
            .as_chunks::<16>()
            .0;
        let gaps = values.iter().filter(|value| bytemuck::pod_read_unaligned::<f64>(&value[..8]).is_nan());
        assert_eq!(factors.missing_count(), gaps.count(), "{name}");
        let mut numbers = vec![factors.norm(), factors.rel_error(), f64::from(factors.is_estimated())];
        numbers.extend(factors.ranks().iter().map(|&rank| rank as f64));
        assert!(expected[&format!("{name}-numbers")].ends_with(bytemuck::cast_slice(&numbers)), "{name}");
    }
}

#[test]
fn sketches_of_version_1_are_resumed_and_merged() {
    let (expected, names, control) = (expected(1), names(1, "sketch"), &Control::default());
    assert_eq!(names.len(), 4);
    for name in names {
        let [mut first, mut second] = [(); 2].map(|()| Sketch::from_bytes(&fixture(&name)).unwrap());
        assert_eq!(first.is_open(), name.ends_with("open"));
        let (member, dtype) = (&expected[&name], first.source_dtype());
        // A real sketch takes the real parts, which come first in each element.
        let wide = DType::floating(false, dtype.is_complex());
        let whole =
            Tensor::strided(member, member.len() - 7 * 6 * 4 * 16, wide, [7, 6, 4], [384, 64, 16]).unwrap();
        second.scale(0.0).unwrap();
        second.add(whole.block([0, 0, 2], [7, 6, 2]).unwrap(), [0, 0, 2], control).unwrap();
        first.merge(&second).unwrap();
        assert_holds(&name, &first.finalize(control).unwrap(), tensor(member));
    }
}

#[test]
fn a_sketch_of_version_2_grows_along_its_open_axis() {
    let (name, control) = ("sketch-matrix-dft-float64-open", &Control::default());
    let (mut sketch, member) = (Sketch::from_bytes(&fixture(name)).unwrap(), &expected(2)[name]);
    assert_eq!((sketch.axes().extents(), sketch.open_axis()), (&[3, 7, 6, 2][..], Some(3)));
    let first = member.len() - 3 * 7 * 6 * 4 * 16;
    let real =
        Tensor::strided_nd(member, first, DType::Float64, &[3, 7, 6, 4], &[2688, 384, 64, 16]).unwrap();
    sketch.add_nd(real.block_nd(&[0, 0, 0, 2], &[3, 7, 6, 2]).unwrap(), &[0, 0, 0, 2], control).unwrap();
    assert_holds(name, &sketch.finalize(control).unwrap(), tensor(member));
}

#[test]
fn saving_what_was_loaded_gives_its_members_bit_for_bit() {
    for name in [1, 2].into_iter().flat_map(|version| names(version, "")) {
        let old = fixture(&name);
        let new = match name.starts_with("result") {
            true => Factors::from_bytes(&old).unwrap().to_bytes(),
            false => Sketch::from_bytes(&old).unwrap().to_bytes(),
        };
        assert!(unpack(&new.unwrap()) == unpack(&old), "{name}");
    }
}
