//! A result as an archive. `docs/format.md` describes the members.

use std::path::Path;

use super::{Accuracy, Factors};
use crate::archive::{Reader, Writer, read_bytes, read_file, version_for, write_bytes, write_file};
use crate::error::{Result, ensure};
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Gaps, Order, Tensor};
use crate::transform::{Domain, Recipe};

const KIND: &str = "result";

impl Factors {
    /// Writes a `.npz` archive. The file is replaced atomically, so a failure leaves the old one whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), KIND, self.version(), &|archive| self.write(archive))
    }

    /// Reads what [`save`](Self::save) wrote, bit for bit.
    pub(crate) fn load_npz(path: &Path) -> Result<Self> {
        read_file(path, KIND, Self::read)
    }

    /// The archive, in memory.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        write_bytes(KIND, self.version(), &|archive| self.write(archive))
    }

    /// Reads an archive from memory.
    pub(crate) fn from_npz(bytes: &[u8]) -> Result<Self> {
        read_bytes(bytes, KIND, Self::read)
    }

    fn version(&self) -> u32 {
        if self.gaps.is_some() { 2 } else { version_for(self.axes()) }
    }

    fn write(&self, archive: &mut Writer<'_>) -> Result<()> {
        let ([m, n, _], dtype) = (self.shape(), self.factor_dtype());
        archive.axes(self.axes())?;
        archive.text("source_dtype", self.source.name())?;
        self.domain.recipe()?.write(archive)?;
        archive.number("norm", self.norm())?;
        archive.number("rel_error", self.rel_error())?;
        archive.count("estimated", usize::from(self.is_estimated()))?;
        archive.counts("ranks", &self.ranks())?;
        if let Some(gaps) = &self.gaps {
            archive.begin("missing", DType::Uint8, &[gaps.bits().len()])?;
            archive.append(gaps.bits())?;
        }
        let [columns, entries] =
            [1, 2].map(|power| self.slices.iter().map(|slice| slice.rank().pow(power)).sum());
        for (which, (name, shape)) in
            [("q", &[m, columns][..]), ("c", &[entries]), ("p", &[n, columns])].into_iter().enumerate()
        {
            archive.begin(name, dtype, shape)?;
            for factor in self.domain.stored_in_order().map(|i| self.slices[i].arrays()[which]) {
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
        let (axes, source) = (archive.axes()?, archive.text("source_dtype")?.parse::<DType>()?);
        let recipe = Recipe::read(archive, axes)?;
        let accuracy = Accuracy {
            norm: archive.number("norm")?,
            rel_error: archive.number("rel_error")?,
            estimated: archive.count("estimated")? != 0,
        };
        let ([m, n, p], ranks) = (axes.shape(), archive.counts("ranks")?);
        ensure!(ranks.len() == p, Format, "there are {} ranks for {p} slices", ranks.len());
        ensure!(ranks.iter().all(|&rank| rank <= m.min(n)), Format, "a rank is above {}", m.min(n));
        Tensor::check_shape("the shape", axes)?;
        let domain = run(&Control::default(), 0.0, |cx| {
            Domain::restore(cx, &recipe.views(), axes, source.is_complex())
        })?;
        ensure!(
            (0..p).all(|i| ranks[i] == ranks[domain.slice_of(domain.locate(i).0)]),
            Format,
            "conjugate slices differ in rank"
        );

        let stored = || domain.stored_in_order().map(|i| (i, ranks[domain.slice_of(i)]));
        let dtype = domain.spectral_type(source.is_single());
        let [columns, entries] =
            [1, 2].map(|power| stored().fold(0, |sum: usize, (_, rank)| sum.saturating_add(rank.pow(power))));
        let q = archive.matrix_of("q", dtype, [m, columns])?;
        let c = archive.matrix_of("c", dtype, [entries, 1])?;
        let p = archive.matrix_of("p", dtype, [n, columns])?;
        // The rank of each stored slice, and where it starts in the columns of `q` and `p` and in `c`.
        let (mut places, mut next) = (vec![[0; 3]; domain.stored()], [0, 0]);
        for (i, rank) in stored() {
            places[i] = [rank, next[0], next[1]];
            next = [next[0] + rank, next[1] + rank * rank];
        }
        let slice = |i: usize| {
            let [rank, column, entry] = places[i];
            let core = &c.bytes()[entry * dtype.size()..][..rank * rank * dtype.size()];
            let core = Tensor::from_bytes(core, dtype, [rank, rank, 1], Order::ColumnMajor);
            let [q, p] = [&q, &p].map(|bases| bases.view().along(1, column..column + rank));
            [q, core.expect("the length fits the rank"), p]
        };
        let has_gaps = archive.version() > 1 && archive.has("missing");
        let gaps = if has_gaps { Gaps::from_bits(archive.raw("missing")?, axes)? } else { None };
        run(&Control::default(), 0.0, |cx| Self::from_stored(cx, &domain, axes, source, accuracy, &slice))
            .map(|factors| factors.with_gaps(gaps))
    }
}
