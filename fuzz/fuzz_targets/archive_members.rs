//! Edits whole members of sound archives of every kind, so that each stays a valid array.

#![no_main]

use std::sync::LazyLock;

use arbitrary::{Result, Unstructured};
use tsketch::npy::{Header, descr};
use tsketch::{
    Axes, Control, DType, Options, Order, Passes, Sketch, SketchShape, Tensor, Transform, approximate,
};
use tsketch_fuzz::load_and_use;
use tsketch_fuzz::members::{Members, array, counts, number, pack, text, unpack};

const COUNTS: [i64; 14] = [0, 1, 2, 3, 4, 5, 6, 13, -1, 1 << 16, (1 << 31) - 1, 1 << 31, 1 << 59, i64::MAX];
const NUMBERS: [f64; 9] = [0.0, 1.0, -1.0, 5e-324, 1e-300, 1e38, f64::MAX, f64::INFINITY, f64::NAN];

static SOUND: LazyLock<Vec<Members>> = LazyLock::new(|| sound_archives().unwrap());

fn sound_archives() -> tsketch::Result<Vec<Members>> {
    let (shape, control, mut archives) = ([5, 4, 3], &Control::default(), Vec::new());
    let bytes: Vec<u8> = (0..60u32).map(|i| (i * i % 23) as u8).collect();
    let a = Tensor::new(&bytes, shape, Order::RowMajor)?;
    let matrix = Tensor::new(&[2i8, 1, 0, 0, 1, 0, 1, 0, 3], [3, 3, 1], Order::RowMajor)?;
    for transform in [Transform::Dct, Transform::Dft, Transform::U, Transform::Matrix(matrix)] {
        let options = Options::with_rank(2).transform(transform);
        archives.push(approximate(a, &options)?.to_bytes()?);
        for (dtype, slices) in
            [(DType::Float64, Some(3)), (DType::Float32, None), (DType::Complex64, Some(3))]
        {
            let mut sketch = Sketch::new(SketchShape { rows: 5, cols: 4, slices }, dtype, &options)?;
            sketch.add(a, [0; 3], control)?;
            archives.extend([sketch.to_bytes()?, sketch.finalize(control)?.to_bytes()?]);
        }
        // So small a tolerance takes a pass that measures.
        let options = if let Transform::Dft = transform {
            Options::with_tol(1e-12).transform(transform)
        } else {
            options
        };
        let mut passes = Passes::new(shape, DType::Uint8, &options)?;
        while !passes.is_done() {
            archives.push(passes.to_bytes()?);
            passes.add(a, [0; 3], control)?;
            passes.advance(control)?;
        }
    }
    let axes = Axes::new(&[3, 5, 2, 2])?.with_slice_axes([1, 2])?;
    let a = Tensor::new_nd(&bytes, axes.extents(), Order::RowMajor)?;
    for each in [[Transform::Dft; 2], [Transform::Matrix(matrix), Transform::U]] {
        let options = Options::with_rank(2).transform(Transform::PerAxis(&each));
        let mut sketch = Sketch::new_nd(axes, Some(3), DType::Float32, &options)?;
        sketch.add_nd(a, &[0; 4], control)?;
        archives.extend([sketch.to_bytes()?, sketch.finalize(control)?.to_bytes()?]);
        archives.push(Passes::new_nd(axes, DType::Uint8, &options)?.to_bytes()?);
    }
    Ok(archives.iter().map(|archive| unpack(archive)).collect())
}

fn edit(members: &mut Members, u: &mut Unstructured<'_>) -> Result<()> {
    let other = u.choose(&SOUND)?;
    let (name, theirs) = u.choose_iter(other)?;
    let mut member = members.remove(name).unwrap_or_else(|| theirs.clone());
    let (mut header, start) = Header::read(&mut &member[..]).unwrap();
    let word = u.int_in_range(0..=255usize)? * 8 % (member.len() - start).max(1);
    let mut put =
        |value: [u8; 8]| member.iter_mut().skip(start + word).zip(value).for_each(|(to, from)| *to = from);
    match u.int_in_range(0..=8)? {
        0 => return Ok(()),
        1 => put(u.choose(&COUNTS)?.to_le_bytes()),
        2 => put(u.choose(&NUMBERS)?.to_le_bytes()),
        3 => member = theirs.clone(),
        4 => {
            member = counts(
                &(0..u.int_in_range(0..=5)?)
                    .map(|_| u.choose(&COUNTS).copied())
                    .collect::<Result<Vec<_>>>()?,
            )
        }
        5 => member = number(*u.choose(&NUMBERS)?),
        6 => member = text(u.choose(DType::ALL)?.name()),
        7 => member = array(&header.descr, Order::RowMajor, &header.shape, &member[start..]),
        _ => {
            let dtype = *u.choose(DType::ALL)?;
            for extent in &mut header.shape {
                *extent = if u.arbitrary()? { u.int_in_range(0..=16)? } else { *extent };
            }
            let elements = vec![u.arbitrary()?; header.count().unwrap() * dtype.size()];
            member = array(&descr(dtype), header.order, &header.shape, &elements);
        }
    }
    members.insert(name.clone(), member);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let u = &mut Unstructured::new(bytes);
    let mut members = u.choose(&SOUND).unwrap().clone();
    while !u.is_empty() && edit(&mut members, u).is_ok() {}
    load_and_use(&pack(&members, zip::CompressionMethod::Stored));
});
