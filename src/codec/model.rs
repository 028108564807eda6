//! Rounded factors as a compact archive holds them: tables of integers, and their section.

use super::container::{Bytes, Fields};
use super::header::Header;
use super::integers::{Entries, Numbers};
use super::range::{Coder, Decoder, Encoder, MOST_DECISIONS_PER_BYTE};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{Mat, MatRef, Scalar, probe_memory};
use crate::tensor::{Array, DType, Order, Tensor};
use crate::transform::TransformKind;

/// A reader completes the rows of `u` to a square matrix, which must stay cheap whatever a header claims.
pub(super) const LONGEST_U: usize = 1024;
/// The levels between one step and twice that.
pub(super) const LEVELS_PER_OCTAVE: f64 = 8.0;
/// Streams are coded side by side, but each has to learn the odds anew. So one takes tables up to this many
/// entries.
const STREAM: usize = 1 << 16;

/// Vectors after their DCT, one to a column. A complex one takes two columns, the real part first.
pub(super) struct Table {
    pub entries: Mat<f64>,
    pub blocks: usize,
}

/// The rows of one `u`, in one table; or the left and the right vectors of one slice, in two or none.
#[derive(Default)]
pub(super) struct Group {
    pub tables: Vec<Table>,
    /// How much larger the step of a slice is than the common one.
    pub level: i64,
}

pub(super) struct Model {
    pub norm: f64,
    pub rel_error: f64,
    pub step: f64,
    /// For each tube axis, with the caller's matrix if there is one.
    pub transforms: Vec<(TransformKind, Option<Array>)>,
    /// One for each axis under `u`, then one for each stored slice.
    pub groups: Vec<Group>,
}

/// A group without its entries.
#[derive(Clone, Copy, Default)]
struct Outline {
    cols: usize,
    level: i64,
    blocks: [usize; 2],
}

impl Model {
    pub fn entries(&self) -> usize {
        self.groups.iter().flat_map(|group| &group.tables).map(Table::len).sum()
    }

    pub fn write(&mut self, cx: &Context, header: &Header) -> Result<Vec<u8>> {
        let mut bytes = Bytes::default();
        bytes.put(bytemuck::cast_slice(&[self.norm, self.rel_error, self.step]))?;
        for (kind, matrix) in &self.transforms {
            bytes.count(*kind as usize)?;
            if let Some(matrix) = matrix {
                bytes.count(matrix.dtype() as usize)?;
                bytes.put(matrix.bytes())?;
            }
        }
        let heights = Heights::new(header, &self.transforms);
        bytes.count(self.groups.len() - heights.u.len())?;
        let (mut encoder, mut directory) = (Encoder::new(), Directory::new());
        for (k, Group { tables, level }) in self.groups.iter().enumerate() {
            let cols = tables.first().map_or(0, |table| table.entries.cols());
            let blocks = [0, 1].map(|side| tables.get(side).map_or(0, |table| table.blocks));
            directory.code(&mut encoder, heights.of(k), Outline { cols, level: *level, blocks })?;
        }
        bytes.run(&encoder.finish()?)?;

        let (mut streams, mut filled) = (Vec::<(Vec<&mut Table>, Vec<u8>)>::new(), STREAM);
        for table in self.groups.iter_mut().flat_map(|group| &mut group.tables) {
            if filled >= STREAM {
                streams.push(Default::default());
                filled = 0;
            }
            filled += table.len();
            streams.last_mut().expect("one was pushed").0.push(table);
        }
        cx.for_each(&mut streams, |_, (tables, coded)| {
            let mut encoder = Encoder::new();
            code_stream(cx, &mut encoder, tables)?;
            encoder.finish().map(|stream| *coded = stream)
        })?;
        for (tables, coded) in &streams {
            bytes.count(tables.len())?;
            bytes.run(coded)?;
        }
        Ok(bytes.0)
    }

    pub fn read(cx: &Context, header: &Header, section: &[u8]) -> Result<Self> {
        let mut fields = Fields(section);
        let (norm, rel_error, step) = (fields.size("norm")?, fields.size("rel_error")?, fields.size("step")?);
        let transforms =
            header.axes.tube_extents().into_iter().map(|extent| read_transform(&mut fields, extent));
        let transforms: Vec<_> = transforms.collect::<Result<_>>()?;
        let (heights, p) = (Heights::new(header, &transforms), header.axes.shape()[2]);
        let (stored, listed) = (fields.count()?, fields.run()?);
        ensure!((p.div_ceil(2)..=p).contains(&stored), Format, "it stores {stored} slices of {p}");
        ensure!(
            stored / MOST_DECISIONS_PER_BYTE <= listed.len(),
            Format,
            "it is too short for {stored} slices"
        );
        probe_memory(stored.saturating_mul(4 * size_of::<Group>()))?;

        let (mut decoder, mut directory, mut groups) = (Decoder::new(listed), Directory::new(), Vec::new());
        let mut room = fields.0.len().saturating_mul(MOST_DECISIONS_PER_BYTE);
        for k in 0..heights.u.len() + stored {
            let Outline { cols, level, blocks } =
                directory.code(&mut decoder, heights.of(k), Outline::default())?;
            let mut tables = Vec::new();
            for (&rows, blocks) in heights.of(k).iter().zip(blocks).filter(|_| cols > 0) {
                let Some(left) = room.checked_sub(rows.saturating_mul(cols)) else {
                    fail!(Format, "it is too short for a table of {rows} x {cols}")
                };
                room = left;
                tables.push(Table { entries: Mat::zeros(rows, cols)?, blocks });
            }
            groups.push(Group { tables, level });
        }
        decoder.finish()?;

        let (mut tables, mut streams) = (groups.iter_mut().flat_map(|group| &mut group.tables), Vec::new());
        while !fields.0.is_empty() {
            let count = fields.count()?;
            let taken: Vec<_> = tables.by_ref().take(count).collect();
            ensure!(
                count > 0 && taken.len() == count,
                Format,
                "a stream has {count} of the {} tables left",
                taken.len()
            );
            streams.push((taken, fields.run()?));
        }
        ensure!(tables.next().is_none(), Format, "its streams end before its tables do");
        cx.for_each(&mut streams, |_, (tables, coded)| {
            let mut decoder = Decoder::new(coded);
            code_stream(cx, &mut decoder, tables)?;
            decoder.finish()
        })?;
        Ok(Self { norm, rel_error, step, transforms, groups })
    }
}

fn read_transform(fields: &mut Fields<'_>, extent: usize) -> Result<(TransformKind, Option<Array>)> {
    let code = |fields: &mut Fields<'_>| fields.count().map(|code| code.try_into().unwrap_or(i32::MAX));
    let kind = TransformKind::from_code(code(fields)?)?;
    match kind {
        TransformKind::Dct | TransformKind::Dft => {}
        TransformKind::U => {
            ensure!(extent <= LONGEST_U, Format, "u has {extent} rows, but the limit is {LONGEST_U}")
        }
        TransformKind::Matrix => {
            let dtype = DType::from_code(code(fields)?)?;
            ensure!(
                dtype == DType::floating(false, dtype.is_complex()),
                Format,
                "a transform has type {dtype}"
            );
            let bytes = fields.take(extent.saturating_mul(extent).saturating_mul(dtype.size()))?;
            let matrix = Tensor::from_bytes(bytes, dtype, [extent, extent, 1], Order::ColumnMajor)?;
            return Ok((kind, Some(Array::converted(matrix, dtype)?)));
        }
        _ => fail!(Format, "a tube axis has the transform {kind}"),
    }
    Ok((kind, None))
}

fn code_stream(cx: &Context, coder: &mut impl Coder, tables: &mut [&mut Table]) -> Result<()> {
    let mut model = Entries::new();
    for table in tables {
        if coder.is_sound() {
            model.code_table(cx, coder, &mut table.entries, table.blocks)?;
        }
    }
    Ok(())
}

/// The rows of the tables in each group.
struct Heights {
    u: Vec<usize>,
    slice: [usize; 2],
}

impl Heights {
    fn new(header: &Header, transforms: &[(TransformKind, Option<Array>)]) -> Self {
        let (axes, [m, n, _]) = (header.axes.tube_extents().into_iter().zip(transforms), header.axes.shape());
        let u = axes.filter(|(_, transform)| transform.0 == TransformKind::U).map(|(extent, _)| extent);
        Self { u: u.collect(), slice: [m, n] }
    }

    fn of(&self, group: usize) -> &[usize] {
        self.u.get(group).map_or(&self.slice, std::slice::from_ref)
    }
}

/// Codes each number of an outline by its distance from the last one of its kind.
struct Directory([(Numbers, i64); 4]);

impl Directory {
    fn new() -> Self {
        Self(std::array::from_fn(|_| (Numbers::new(), 0)))
    }

    fn code(&mut self, coder: &mut impl Coder, heights: &[usize], mut outline: Outline) -> Result<Outline> {
        let mut code = |kind: usize, name: &str, value: i64, [least, most]: [i64; 2]| {
            let (numbers, last) = &mut self.0[kind];
            *last = numbers.code_near(coder, *last, value);
            ensure!(
                (least..=most).contains(last),
                Format,
                "{name} is {last}, but must be from {least} to {most}"
            );
            Ok(*last)
        };
        let most = 2 * *heights.iter().min().expect("a group has a side") as i64;
        outline.cols = code(0, "the width of a table", outline.cols as i64, [0, most])? as usize;
        if outline.cols > 0 {
            outline.level = code(1, "the level of a step", outline.level, [-4096, 4096])?;
            for (side, (blocks, &rows)) in outline.blocks.iter_mut().zip(heights).enumerate() {
                *blocks = code(2 + side, "the number of blocks", *blocks as i64, [1, rows as i64])? as usize;
            }
        }
        Ok(outline)
    }
}

impl Table {
    fn len(&self) -> usize {
        self.entries.data().len()
    }
}

/// The columns of a table that one vector of type `T` takes.
pub(super) const fn parts<T: Scalar>() -> usize {
    1 + T::COMPLEX as usize
}

/// Vectors as the columns of a table.
pub(super) fn split<T: Scalar>(vectors: MatRef<'_, T>) -> Result<Mat<f64>> {
    if !T::COMPLEX {
        return vectors.scaled(1.0);
    }
    let part = |value: T, j: usize| if j.is_multiple_of(2) { value.re() } else { value.im() };
    Mat::from_fn(vectors.rows(), 2 * vectors.cols(), |i, j| part(vectors.col(j / 2)[i], j))
}

/// The vectors in the columns of a table.
pub(super) fn join<T: Scalar>(table: &Mat<f64>) -> Result<Mat<T>> {
    if !T::COMPLEX {
        return table.view().scaled(1.0);
    }
    Mat::from_fn(table.rows(), table.cols() / 2, |i, j| T::new(table.col(2 * j)[i], table.col(2 * j + 1)[i]))
}

/// The vectors in a table, each divided by its length unless that is 0.
pub(super) fn directions<T: Scalar>(table: &Mat<f64>) -> Result<Mat<T>> {
    let mut vectors = join::<T>(table)?;
    vectors.view_mut().scale_cols(|j| {
        let energy = table.view().col_range(parts::<T>() * j..parts::<T>() * (j + 1)).energy();
        if energy > 0.0 { energy.sqrt().recip() } else { 0.0 }
    });
    Ok(vectors)
}
