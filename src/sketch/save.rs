//! A sketch as an archive. It holds its operators, so it does not depend on the random generator.

use std::path::Path;

use super::stream::{checked_recipe, emptied};
use super::{Operators, Sketch, State, Widths};
use crate::archive::{Reader, Writer, read_bytes, read_file, version_for, write_bytes, write_file};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::operator::Map;
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Tensor, peak};
use crate::transform::Recipe;

const KIND: &str = "sketch";

impl Sketch {
    /// Writes a `.npz` archive. The file is replaced atomically, so a failure leaves the old one whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path.as_ref(), KIND, version_for(self.axes), &|archive| self.write(archive))
    }

    /// Resumes a sketch that [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read_file(path.as_ref(), KIND, Self::read)
    }

    /// The archive, in memory.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        write_bytes(KIND, version_for(self.axes), &|archive| self.write(archive))
    }

    /// Reads an archive from memory.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read_bytes(bytes, KIND, Self::read)
    }

    fn write(&self, archive: &mut Writer<'_>) -> Result<()> {
        // A state that could not be loaded again must not replace a good file.
        self.largest(&Context::new(1))?;
        let (Operators { widths, right, left, core }, dtype) = (&self.operators, self.state.dtype());
        archive.axes(self.axes)?;
        archive.count("open", usize::from(self.is_open()))?;
        if let Some(axis) = self.open.filter(|_| archive.version() > 1) {
            archive.count("open_axis", axis)?;
        }
        archive.text("source_dtype", self.source.name())?;
        self.recipe.write(archive)?;
        archive.count("rank", self.rank)?;
        archive.counts("widths", &[widths.k, widths.phi, widths.psi])?;
        archive.text("signature", &self.signature)?;
        for (name, map) in [("omega_psi", right), ("upsilon_theta", left), ("phi", core)] {
            archive.matrix(name, &map.to_array(dtype)?)?;
        }
        archive.begin("state", dtype, &[self.state.stride(), self.state.slices()])?;
        archive.append(self.state.bytes())
    }

    fn read(archive: &mut Reader<'_>) -> Result<Self> {
        let (axes, is_open) = (archive.axes()?, archive.count("open")? != 0);
        let open = is_open
            .then(|| if archive.version() > 1 { archive.count("open_axis") } else { Ok(2) })
            .transpose()?;
        emptied(axes, open)?;
        let [m, n, p] = axes.shape();
        Tensor::check_shape("the shape", [m, n, p.max(1)])?;
        let ([k, phi, psi], rank) = (archive.fixed_counts("widths")?, archive.count("rank")?);
        let ordered =
            (1..=k).contains(&rank) && k <= m.min(n).min(phi).min(psi) && phi.max(psi) <= i32::MAX as usize;
        ensure!(ordered, Format, "rank {rank} and widths {k}, {phi}, {psi} do not fit slices of {m} x {n}");
        let (widths, source) = (Widths { k, phi, psi }, archive.text("source_dtype")?.parse::<DType>()?);

        let given = Recipe::read(archive, axes)?;
        let recipe = run(&Control::default(), 0.0, |cx| checked_recipe(cx, &given.views(), axes, open))?;

        let (dtype, cx) = (source.working(), Context::new(1));
        let mut finite = |name: &str, extents: [usize; 2]| -> Result<Array> {
            let matrix = archive.matrix_of(name, dtype, extents)?;
            peak(&cx, name, matrix.view(), [0; 3])?;
            Ok(matrix)
        };
        let operators = Operators {
            widths,
            right: Map::dense(finite("omega_psi", [n, k + psi])?),
            left: Map::dense(finite("upsilon_theta", [m, widths.extents([m, n])[1][1]])?),
            core: Map::dense(finite("phi", [m, phi])?),
        };
        let mut state = State::zeros(dtype, widths, [m, n, 0])?;
        let stored = finite("state", [state.stride(), p])?;
        state.grow(p)?;
        state.bytes_mut().copy_from_slice(stored.bytes());
        // Merging goes by the signature, and would misread a state of another shape or precision.
        let signature = archive.text("signature")?;
        for setting in
            [format!("shape={}", axes.describe_open(open)), format!("dtype={dtype}"), format!("rank={rank}")]
        {
            ensure!(
                signature.split("; ").any(|given| given == setting),
                Format,
                "the signature lacks {setting}"
            );
        }
        Ok(Self { axes, open, source, rank, recipe, signature, operators, state, space: Vec::new() })
    }
}
