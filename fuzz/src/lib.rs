//! What the targets share.

#[path = "../../tests/archive/members.rs"]
pub mod members;

use tsketch::*;

unsafe extern "C" {
    /// Makes the sequence of calls that `size` bytes at `data` spell, and aborts if the ABI breaks a promise.
    pub fn drive_c_abi(data: *const u8, size: usize);
}

/// A few bytes can describe a tensor of zeros of any size, which is not worth forming.
const MOST_ELEMENTS: usize = 1 << 14;

/// Any error will do but one that admits a fault.
fn allowed<T>(outcome: Result<T>) -> Option<T> {
    outcome.inspect_err(|error| assert_ne!(error.kind(), ErrorKind::Internal, "{error}")).ok()
}

/// Loads `archive` as each kind. What loads must be usable, and must load again once saved.
pub fn load_and_use(archive: &[u8]) {
    if let Some(factors) = allowed(Factors::from_bytes(archive)) {
        use_result(&factors);
    }
    if let Some(sketch) = allowed(Sketch::from_bytes(archive)) {
        use_sketch(sketch);
    }
    if let Some(mut passes) = allowed(Passes::from_bytes(archive)) {
        Passes::from_bytes(&passes.to_bytes().unwrap()).unwrap();
        if passes.state_mut().unwrap().len() <= MOST_ELEMENTS {
            for p in 1..=5 {
                allowed(passes.add(ones([2, 2, p]), [1, 0, 0], &Control::default()));
            }
        }
    }
}

/// What opens must decompress or be refused, and must serve as a result.
pub fn open_compact(archive: &[u8]) {
    let control = &Control::default();
    let Some(compact) = allowed(Compact::open(archive, control)) else { return };
    if compact.extents().iter().product::<usize>() <= MOST_ELEMENTS {
        allowed(decompress(archive, control));
        allowed(Factors::from_bytes(archive)).inspect(use_result);
    }
}

fn ones(shape: [usize; 3]) -> Tensor<'static> {
    Tensor::strided(&[1], 0, DType::Uint8, shape, [0; 3]).unwrap()
}

fn use_result(factors: &Factors) {
    let (control, saved) = (&Control::default(), factors.to_bytes().unwrap());
    assert!(Factors::from_bytes(&saved).unwrap().to_bytes().unwrap() == saved);
    if factors.shape().iter().product::<usize>() <= MOST_ELEMENTS {
        allowed(factors.reconstruct(control));
        allowed(factors.svd(control));
        allowed(factors.singular_values(control));
        allowed(factors.slice(factors.shape()[2] - 1));
        for goal in [Goal::Rank(1), Goal::Tol(0.9)] {
            if let Some(smaller) = allowed(factors.truncate(goal, control)) {
                allowed(smaller.reconstruct(control));
            }
        }
    }
}

fn use_sketch(mut sketch: Sketch) {
    let control = &Control::default();
    allowed(sketch.merge(&Sketch::from_bytes(&sketch.to_bytes().unwrap()).unwrap()));
    allowed(sketch.add(ones([1, 1, 2]), [0, 0, 1], control));
    allowed(sketch.add_entries(&[0, 1, 1, 0, 0, 0, 0, 0][..sketch.axes().order()], ones([1; 3]), control));
    allowed(sketch.scale(0.5));
    if let Some(factors) = allowed(sketch.finalize(control)) {
        use_result(&factors);
    }
}
