//! A sketch when memory runs out.

use super::{Sketch, SketchShape};
use crate::linalg::faults::{SHAPE, data, never_keeps_half_an_update, survives_each_failed_allocation};
use crate::options::Options;
use crate::runtime::Control;
use crate::tensor::{DType, Order, Tensor};

#[test]
fn a_sketch_survives_each_failed_allocation_and_keeps_no_half_update() {
    let (data, control) = (data(), &Control { threads: Some(1), progress: None });
    let a = Tensor::new(&data, SHAPE, Order::RowMajor).unwrap();
    let options = Options::with_rank(3).control(*control);
    survives_each_failed_allocation(|| {
        let mut sketch = Sketch::new(SHAPE, DType::Float64, &options)?;
        sketch.add(a, [0; 3], control)?;
        sketch.merge(&Sketch::from_bytes(&sketch.to_bytes()?)?)?;
        sketch.finalize(control)?.to_bytes()
    });
    never_keeps_half_an_update(
        || Sketch::new(SketchShape { slices: None, ..SHAPE.into() }, DType::Float64, &options),
        |sketch| sketch.add(a, [0; 3], control),
        |sketch| sketch.finalize(control)?.to_bytes(),
    );
}
