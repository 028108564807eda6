//! A result as an archive. `docs/format.md` describes the members.

use std::path::Path;

use super::{Description, Factors};
use crate::archive::{Reader, Writer, read_bytes, read_file, write_bytes, write_file};
use crate::error::{Error, Result, ensure};
use crate::runtime::{Control, run};
use crate::tensor::{Array, Order, Tensor};
use crate::transform::Domain;

const KIND: &str = "result";

impl Factors {
    /// Writes a `.npz` archive. The file is replaced atomically, so a failure leaves the old one whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), KIND, &|archive| self.write(archive))
    }

    /// Reads what [`save`](Self::save) wrote, bit for bit.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read_file(path.as_ref(), KIND, Self::read)
    }

    /// The archive, in memory.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        write_bytes(KIND, &|archive| self.write(archive))
    }

    /// Reads an archive from memory.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read_bytes(bytes, KIND, Self::read)
    }

    fn write(&self, archive: &mut Writer<'_>) -> Result<()> {
        let ([m, n, _], dtype) = (self.shape(), self.factor_dtype());
        archive.counts("shape", &self.shape())?;
        archive.text("source_dtype", self.source.name())?;
        Domain::write(archive, self.transform(), self.transform_matrix()?.as_ref())?;
        archive.number("norm", self.norm())?;
        archive.number("rel_error", self.rel_error())?;
        archive.count("estimated", usize::from(self.is_estimated()))?;
        archive.counts("ranks", &self.ranks())?;
        let [columns, entries] =
            [1, 2].map(|power| self.slices.iter().map(|slice| slice.rank().pow(power)).sum());
        for (which, (name, shape)) in
            [("q", &[m, columns][..]), ("c", &[entries]), ("p", &[n, columns])].into_iter().enumerate()
        {
            archive.begin(name, dtype, shape)?;
            for factor in self.slices.iter().map(|slice| slice.arrays()[which]) {
                if factor.dtype() == dtype {
                    archive.append(factor.bytes())?;
                } else {
                    archive.append(Array::converted(factor.view(), dtype)?.bytes())?;
                }
            }
        }
        Ok(())
    }

    fn read(archive: &mut Reader<'_>) -> Result<Self> {
        let (transform, matrix) = Domain::read(archive)?;
        let description = Description {
            shape: archive.fixed_counts("shape")?,
            source_dtype: archive.text("source_dtype")?.parse()?,
            transform,
            transform_matrix: matrix.as_ref().map(Array::view),
            norm: archive.number("norm")?,
            rel_error: archive.number("rel_error")?,
            estimated: archive.count("estimated")? != 0,
        };
        let ([m, n, p], ranks) = (description.shape, archive.counts("ranks")?);
        ensure!(ranks.len() == p, Format, "there are {} ranks for {p} slices", ranks.len());
        ensure!(ranks.iter().all(|&rank| rank <= m.min(n)), Format, "a rank is above {}", m.min(n));
        let domain = run(&Control::default(), 0.0, |cx| description.domain(cx))?;
        ensure!(
            (0..p).all(|i| ranks[i] == ranks[domain.locate(i).0]),
            Format,
            "conjugate slices differ in rank"
        );

        let (ranks, dtype) =
            (&ranks[..domain.stored()], domain.spectral_type(description.source_dtype.is_single()));
        let [columns, entries] =
            [1, 2].map(|power| ranks.iter().fold(0, |sum: usize, rank| sum.saturating_add(rank.pow(power))));
        let q = archive.matrix_of("q", dtype, [m, columns])?;
        let c = archive.matrix_of("c", dtype, [entries, 1])?;
        let p = archive.matrix_of("p", dtype, [n, columns])?;
        let mut rest = [q.bytes(), c.bytes(), p.bytes()];
        let mut slices = Vec::new();
        slices
            .try_reserve_exact(ranks.len())
            .map_err(|_| Error::memory(ranks.len() * size_of::<[Tensor; 3]>()))?;
        for &rank in ranks {
            let [q, c, p] = [(0, m), (1, rank), (2, n)].map(|(which, rows)| {
                let (bytes, after) = rest[which].split_at(rows * rank * dtype.size());
                rest[which] = after;
                Tensor::from_bytes(bytes, dtype, [rows, rank, 1], Order::ColumnMajor)
            });
            slices.push([q?, c?, p?]);
        }
        run(&Control::default(), 0.0, |cx| Self::from_stored(cx, domain, &description, &slices))
    }
}
