//! The axes of a tensor of any order, and how they fold into the three that the methods see.

use std::fmt;

use crate::error::{Result, ensure};

/// The most axes that a tensor may have.
pub const MAX_ORDER: usize = 8;

/// Prints extents as `m x n x p`.
pub(crate) struct Dims<'a>(pub &'a [usize]);

impl fmt::Display for Dims<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "))
    }
}

/// The extents of a tensor as its caller has them, and the two axes that form a slice.
///
/// The others are its tube axes. Slices are counted in C order of those, so the last runs fastest.
///
/// ```
/// use tsketch::{Control, Options, Order, Tensor, Transform};
///
/// // Frames x rows x columns x colours, with the first index running fastest.
/// let video: Vec<f64> = (0..4 * 20 * 30 * 3).map(|i| (0.01 * i as f64).sin()).collect();
/// let a = Tensor::new_nd(&video, &[4, 20, 30, 3], Order::ColumnMajor)?.slice_axes([1, 2])?;
/// assert_eq!(a.shape(), [20, 30, 12]);
/// let options = Options::with_rank(2).transform(Transform::PerAxis(&[Transform::Dft, Transform::Dct]));
/// let near = tsketch::approximate(a, &options)?.reconstruct(&Control::default())?;
/// assert_eq!(near.axes(), a.axes());
/// assert!(near.as_slice::<f64>().unwrap().iter().zip(&video).all(|(x, y)| (x - y).abs() < 1e-5));
/// # Ok::<(), tsketch::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Axes {
    /// Those beyond the order are 1.
    extents: [usize; MAX_ORDER],
    order: u8,
    slice_axes: [u8; 2],
}

impl From<[usize; 3]> for Axes {
    fn from(shape: [usize; 3]) -> Self {
        Self::of(&shape)
    }
}

impl Axes {
    /// From 2 to [`MAX_ORDER`] extents, of which the first two form a slice. A matrix gets a third extent of 1.
    pub fn new(extents: &[usize]) -> Result<Self> {
        let order = extents.len();
        ensure!(
            (2..=MAX_ORDER).contains(&order),
            Value,
            "the order of the tensor is {order}, but must be from 2 to {MAX_ORDER}"
        );
        check_size(extents)?;
        Ok(Self::of(extents))
    }

    fn of(given: &[usize]) -> Self {
        let mut extents = [1; MAX_ORDER];
        extents[..given.len()].copy_from_slice(given);
        Self { extents, order: given.len().max(3) as u8, slice_axes: [0, 1] }
    }

    /// Axes whose extents are all 1.
    pub(super) fn ones(order: usize, slice_axes: [u8; 2]) -> Self {
        Self { extents: [1; MAX_ORDER], order: order as u8, slice_axes }
    }

    /// The same extents, with the rows of a slice along axis `rows` and its columns along axis `cols`.
    pub fn with_slice_axes(self, [rows, cols]: [usize; 2]) -> Result<Self> {
        ensure!(
            rows != cols && rows.max(cols) < self.order(),
            Value,
            "slice_axes[{rows}, {cols}] must be two different axes of the {} that {self} has",
            self.order()
        );
        check_size(self.extents())?;
        Ok(Self { slice_axes: [rows as u8, cols as u8], ..self })
    }

    /// The same axes for slices of `m x n`.
    #[must_use]
    pub fn with_slice(self, [m, n]: [usize; 2]) -> Self {
        let [rows, cols] = self.slice_axes();
        self.with_extent(rows, m).with_extent(cols, n)
    }

    pub(crate) fn with_extent(mut self, axis: usize, extent: usize) -> Self {
        self.extents[axis] = extent;
        self
    }

    /// The number of axes, at least 3.
    pub fn order(&self) -> usize {
        self.order.into()
    }

    /// The extent of each axis.
    pub fn extents(&self) -> &[usize] {
        &self.extents[..self.order()]
    }

    /// The axes of a slice's rows and of its columns.
    pub fn slice_axes(&self) -> [usize; 2] {
        self.slice_axes.map(usize::from)
    }

    /// The other axes, rising.
    pub fn tube_axes(&self) -> Vec<usize> {
        self.tubes().collect()
    }

    /// The extents of the tube axes.
    pub fn tube_extents(&self) -> Vec<usize> {
        self.tubes().map(|axis| self.extents[axis]).collect()
    }

    pub(super) fn tubes(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let slice_axes = self.slice_axes();
        (0..self.order()).filter(move |axis| !slice_axes.contains(axis))
    }

    /// `[m, n, p]`: the extents of a slice, and the number of slices.
    pub fn shape(&self) -> [usize; 3] {
        let [m, n] = self.slice_axes().map(|axis| self.extents[axis]);
        [m, n, self.tubes().map(|axis| self.extents[axis]).product()]
    }

    /// Whether there are three axes, of which the first two form a slice.
    pub fn is_plain(&self) -> bool {
        self.order == 3 && self.slice_axes == [0, 1]
    }

    /// Refuses a number that counts beyond the tube axes.
    pub(crate) fn check_tube_axis(&self, tube: usize) -> Result<()> {
        let count = self.order() - 2;
        ensure!(tube < count, Value, "tube_axis[{tube}] does not exist; {self} has {count}");
        Ok(())
    }

    /// The extents, and the slice axes unless they are the first two.
    pub(crate) fn describe(&self) -> String {
        self.describe_open(None)
    }

    /// As `describe`, with the word "open" for the extent of one axis.
    pub(crate) fn describe_open(&self, open: Option<usize>) -> String {
        let extent = |axis| if open == Some(axis) { "open".into() } else { self.extents[axis].to_string() };
        let extents = (0..self.order()).map(extent).collect::<Vec<_>>().join(" x ");
        match self.slice_axes() {
            [0, 1] => extents,
            axes => format!("{extents} with slice_axes{axes:?}"),
        }
    }

    /// The index along each axis of element `[i, j]` of slice `t`.
    pub(crate) fn index_of(&self, [i, j, mut t]: [usize; 3]) -> Vec<usize> {
        let mut index = self.with_slice([i, j]).extents().to_vec();
        for axis in self.tubes().rev() {
            (index[axis], t) = (t % self.extents[axis], t / self.extents[axis]);
        }
        index
    }

    /// Checks that a block fits at `offset`, and returns the row, the column and the slice of its first element.
    ///
    /// An offset of zeros may have any length.
    pub(crate) fn place(&self, offset: &[usize], block: &[usize]) -> Result<[usize; 3]> {
        let order = self.order();
        ensure!(
            block.len() == order,
            Value,
            "the block is {}, but must have the {order} axes of {self}",
            Dims(block)
        );
        let offset = if offset.iter().all(|&index| index == 0) { &[0; MAX_ORDER][..order] } else { offset };
        ensure!(offset.len() == order, Value, "offset{offset:?} must have an index for each axis of {self}");
        let fits =
            |axis: usize| offset[axis].checked_add(block[axis]).is_some_and(|end| end <= self.extents[axis]);
        ensure!(
            (0..order).all(fits),
            Value,
            "a block of {} at offset{offset:?} does not fit in {self}",
            Dims(block)
        );
        let [row, col] = self.slice_axes().map(|axis| offset[axis]);
        Ok([row, col, self.tubes().fold(0, |slice, axis| slice * self.extents[axis] + offset[axis])])
    }
}

impl fmt::Display for Axes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Dims(self.extents()).fmt(f)
    }
}

/// Refuses extents whose elements could not be addressed in the widest working type, of 16 bytes.
pub(super) fn check_size(extents: &[usize]) -> Result<()> {
    let bytes =
        extents.iter().try_fold(16isize, |bytes, &extent| bytes.checked_mul(extent.max(1).try_into().ok()?));
    ensure!(bytes.is_some(), Value, "a tensor of {} elements is beyond the limit of 2^59", Dims(extents));
    Ok(())
}
