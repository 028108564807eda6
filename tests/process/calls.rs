//! A tensor whose approximation is known, and every way to ask for it.

use tsketch::*;

pub const RANK: usize = 2;
/// Small enough to stay on the caller's thread.
pub const SMALL: [usize; 3] = [24, 20, 5];
/// Large enough for every method to start threads.
pub const THREADED: [usize; 3] = [250, 220, 16];

/// `sin(i + j + t)` with unequal steps. Its tubal rank is 2 under every transform, so it is its own answer.
pub struct Wave {
    values: Vec<f64>,
    shape: [usize; 3],
}

impl Wave {
    pub fn new(shape @ [m, n, p]: [usize; 3]) -> Self {
        let phase = |at: usize| 0.7 * (at % m) as f64 + 1.1 * (at / m % n) as f64 + 0.3 * (at / m / n) as f64;
        Self { values: (0..m * n * p).map(|at| phase(at).sin()).collect(), shape }
    }

    pub fn view(&self) -> Tensor<'_> {
        Tensor::new(&self.values, self.shape, Order::ColumnMajor).unwrap()
    }

    pub fn assert_equals(&self, found: &Array) {
        assert_eq!(found.shape(), self.shape);
        let pairs = self.values.iter().zip(found.as_slice::<f64>().unwrap());
        assert!(pairs.into_iter().all(|(expected, found)| (expected - found).abs() < 1e-6), "a wrong result");
    }

    /// Takes `way` to the factors, and those back to the tensor.
    pub fn round_trip(&self, way: Way, options: Options<'_>) -> Result<Array> {
        way.factors(self.view(), options)?.reconstruct(&options.control)
    }

    pub fn check(&self, way: Way) {
        self.assert_equals(&self.round_trip(way, Options::with_rank(RANK)).unwrap());
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Way {
    Method(Method),
    Tolerance,
    Sketch,
    Passes,
}

impl Way {
    pub const AUTO: Self = Self::Method(Method::Auto);

    pub fn all() -> Vec<Self> {
        let methods = Method::ALL.iter().copied().map(Self::Method);
        methods.chain([Self::Tolerance, Self::Sketch, Self::Passes]).collect()
    }

    pub fn factors(self, a: Tensor<'_>, mut options: Options<'_>) -> Result<Factors> {
        let control = &options.control.clone();
        match self {
            Self::Method(method) => approximate(a, &options.method(method)),
            Self::Tolerance => {
                (options.rank, options.tol) = (None, Some(1e-9));
                approximate(a, &options)
            }
            Self::Sketch => {
                let mut sketch = Sketch::new(a.shape(), a.dtype(), &options)?;
                sketch.add(a, [0; 3], control)?;
                sketch.finalize(control)
            }
            Self::Passes => {
                let mut passes = Passes::new(a.shape(), a.dtype(), &options)?;
                while !passes.is_done() {
                    passes.add(a, [0; 3], control)?;
                    passes.advance(control)?;
                }
                passes.finish(control)
            }
        }
    }
}

/// A tensor of any size whose elements are all the one byte given.
pub fn constant(byte: &[u8; 1], shape: [usize; 3]) -> Result<Tensor<'_>> {
    Tensor::strided(byte, 0, DType::Uint8, shape, [0; 3])
}

pub fn watched<'a>(progress: &'a dyn Fn(f64) -> bool) -> Control<'a> {
    Control { threads: None, progress: Some(progress) }
}
