//! The methods and their results when memory runs out.

use super::{Passes, approximate};
use crate::error::Result;
use crate::factors::Factors;
use crate::linalg::faults::{SHAPE, data, never_keeps_half_an_update, survives_each_failed_allocation};
use crate::options::{Goal, Method, Options};
use crate::runtime::Control;
use crate::tensor::{DType, Order, Tensor};
use crate::transform::Transform;

const SERIAL: Control<'_> = Control { threads: Some(1), progress: None };

#[test]
fn every_method_survives_each_failed_allocation() {
    let data = data();
    let a = Tensor::new(&data, SHAPE, Order::RowMajor).unwrap();
    for transform in [Transform::Dct, Transform::Dft, Transform::U] {
        let by_rank = Method::ALL.iter().map(|&method| Options::with_rank(3).method(method));
        for options in by_rank.chain([Options::with_tol(0.5)]) {
            let options = options.transform(transform).control(SERIAL);
            survives_each_failed_allocation(|| {
                let factors = Factors::from_bytes(&approximate(a, &options)?.to_bytes()?)?;
                let smaller = factors.truncate(Goal::Rank(2), &SERIAL)?;
                Ok([smaller.reconstruct(&SERIAL)?.bytes(), smaller.svd(&SERIAL)?.u.bytes()].concat())
            });
        }
    }
}

#[test]
fn passes_survive_each_failed_allocation_and_keep_no_half_update() {
    let data = data();
    let a = Tensor::new(&data, SHAPE, Order::RowMajor).unwrap();
    let make = || Passes::new(SHAPE, DType::Float64, &Options::with_rank(3).control(SERIAL));
    let pass = |passes: &mut Passes| passes.add(a, [0; 3], &SERIAL).and_then(|()| passes.advance(&SERIAL));
    let finish = |passes: &mut Passes| -> Result<Vec<u8>> {
        while !passes.is_done() {
            pass(passes)?;
        }
        passes.finish(&SERIAL)?.to_bytes()
    };
    survives_each_failed_allocation(|| finish(&mut make()?));
    never_keeps_half_an_update(make, pass, finish);
}
