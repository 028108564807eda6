//! The four operators of Algorithm 1, and the one of the error sketch.

use super::estimate::{ERROR_ROWS, draw_theta};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Mat, Scalar};
use crate::operator::{Columns, Guide, Map, Operator, Purpose, Random, Sweep, safeguard};
use crate::options::Settings;
use crate::tensor::{DType, compare};

/// The columns of Ω and Υ, of Φ, and of Ψ.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Widths {
    pub k: usize,
    pub phi: usize,
    pub psi: usize,
}

impl Widths {
    pub fn new(settings: &Settings<'_>, [m, n]: [usize; 2]) -> Self {
        // An orthonormal operator has no use for more columns than rows.
        let core =
            |rows: usize| if settings.safeguard { settings.core_size.min(rows) } else { settings.core_size };
        Self { k: settings.width, phi: core(m), psi: core(n) }
    }

    /// The extents of Y, of `[Xt Et]` and of Zt.
    pub fn extents(self, [m, n]: [usize; 2]) -> [[usize; 2]; 3] {
        [[m, self.k], [n, self.k + ERROR_ROWS], [self.psi, self.phi]]
    }
}

pub(crate) struct Operators {
    pub widths: Widths,
    /// `[Ω Ψ]`.
    pub right: Map,
    /// `[Υ Θ]`.
    pub left: Map,
    /// Φ.
    pub core: Map,
}

impl Operators {
    /// Operators that all slices share.
    pub fn draw<T: Scalar>(
        cx: &Context,
        settings: &Settings<'_>,
        guide: Option<Guide<'_>>,
        [m, n]: [usize; 2],
    ) -> Result<Self> {
        let widths = Widths::new(settings, [m, n]);
        let long = [(Purpose::Upsilon, widths.k), (Purpose::Phi, widths.phi)];
        let wide = [(Purpose::Omega, widths.k), (Purpose::Psi, widths.psi)];
        let ([upsilon, phi], [omega, psi]) = match guide {
            None => {
                let pair = |rows, [first, core]: Pair| {
                    Ok([
                        plain::<T>(cx, settings, first, rows, false)?,
                        plain::<T>(cx, settings, core, rows, true)?,
                    ])
                };
                cx.join(|| pair(m, long), || pair(n, wide))?
            }
            Some(guide) => {
                let both = |rows, [first, core]: Pair| {
                    plain::<T>(cx, settings, first, rows, false)?
                        .beside(plain::<T>(cx, settings, core, rows, false)?)
                };
                let (right, left) = cx.join(|| both(n, long), || both(m, wide))?;
                let (from_right, from_left) = guide.pass::<T>(cx, &right, &left)?;
                drop((right, left));
                cx.join(|| guided(cx, settings, from_right, long), || guided(cx, settings, from_left, wide))?
            }
        };
        Self::from_maps(cx, widths, [omega, upsilon, phi, psi], draw_theta::<T>(cx, settings.seed, m)?)
    }

    pub fn from_maps(
        cx: &Context,
        widths: Widths,
        [omega, upsilon, phi, psi]: [Map; 4],
        theta: Map,
    ) -> Result<Self> {
        let (right, left) = cx.join(|| omega.beside(psi), || upsilon.beside(theta))?;
        Ok(Self { widths, right, left, core: phi })
    }

    pub fn sweep(&self) -> Sweep<'_> {
        Sweep {
            right: &self.right,
            left: &self.left,
            core: &self.core,
            origin: [0, 0],
            scale: 1.0,
            alpha: 1.0,
        }
    }

    /// Whether the operators are equal but for rounding, which the pilot's weak directions amplify.
    pub fn agree(&self, other: &Self, dtype: DType) -> Result<bool> {
        let cx = Context::new(1);
        let mut agree = self.widths == other.widths;
        for (ours, theirs) in
            [(&self.right, &other.right), (&self.left, &other.left), (&self.core, &other.core)]
        {
            agree = agree
                && compare(&cx, ours.to_array(dtype)?.view(), theirs.to_array(dtype)?.view(), [0; 3])?
                    .rel_error()
                    < 0.1;
        }
        Ok(agree)
    }

    pub fn psi(&self) -> Columns<'_> {
        self.right.columns(self.widths.k..self.widths.k + self.widths.psi)
    }

    pub fn theta(&self) -> Columns<'_> {
        self.left.columns(self.widths.k..self.widths.k + ERROR_ROWS)
    }
}

/// The purposes and widths of the two operators on one side.
type Pair = [(Purpose, usize); 2];

/// An operator that has not seen the pilot.
fn plain<T: Scalar>(
    cx: &Context,
    settings: &Settings<'_>,
    (purpose, width): (Purpose, usize),
    rows: usize,
    core: bool,
) -> Result<Map> {
    /// With one entry in a row, two leading coordinates that collide lose one of their directions for good.
    const COUNT_ENTRIES: usize = 4;
    let random = Random::new(settings.seed, purpose);
    let operator = match settings.operator {
        operator if !settings.safeguard => operator,
        _ if core && width == rows => return identity::<T>(rows),
        // A structured matrix that is nearly square, or tiny, is often singular.
        _ if 2 * width > rows || rows < 64 => Operator::Gaussian,
        // Coordinates that collide in a CountSketch or an SRHT make the core's least squares ill-conditioned.
        Operator::Count | Operator::Srht if core => Operator::SparseSign,
        Operator::Count => return Map::sparse::<T>(random, rows, width, COUNT_ENTRIES),
        operator => operator,
    };
    Map::draw::<T>(cx, operator, random, rows, width)
}

fn identity<T: Scalar>(order: usize) -> Result<Map> {
    Mat::<T>::diagonal(&vec![1.0; order]).map(Map::from_mat)
}

/// Makes the two operators of one side from their products with the pilot.
fn guided<T: Scalar>(
    cx: &Context,
    settings: &Settings<'_>,
    products: Mat<T>,
    [first, core]: Pair,
) -> Result<[Map; 2]> {
    let finish = |start: usize, (purpose, width): (Purpose, usize)| {
        let columns = products.view().col_range(start..start + width);
        if !settings.safeguard {
            let length = (columns.energy() / width as f64).sqrt();
            return columns.scaled::<T>(if length > 0.0 { 1.0 / length } else { 1.0 }).map(Map::from_mat);
        }
        if width == columns.rows() {
            return identity::<T>(width);
        }
        let mut operator = columns.to_mat()?;
        safeguard(cx, &mut operator, Random::new(settings.seed, purpose))?;
        Ok(Map::from_mat(operator))
    };
    cx.join(|| finish(0, first), || finish(first.1, core)).map(Into::into)
}
