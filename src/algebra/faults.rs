//! The algebra when memory runs out.

use super::Algebra;
use crate::linalg::faults::{SHAPE, data, survives_each_failed_allocation};
use crate::runtime::Control;
use crate::tensor::{Order, Tensor};
use crate::transform::Transform;

#[test]
fn the_algebra_survives_each_failed_allocation() {
    let (data, control) = (data(), Control { threads: Some(1), progress: None });
    let a = Tensor::new(&data, SHAPE, Order::RowMajor).unwrap();
    survives_each_failed_allocation(|| {
        let algebra = Algebra { transform: Transform::Dft, control };
        let square = algebra.product(algebra.pinv(a, None)?.view(), algebra.qr(a)?.0.view())?;
        Ok(algebra.inverse(square.view())?.bytes().to_vec())
    });
}
