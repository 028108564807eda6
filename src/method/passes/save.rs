//! The current pass as bytes, for workers that hold blocks but take no decisions.

use super::filling::Filling;
use super::{Pass, Passes, Subject, Task};
use crate::archive::{Reader, Writer, read_bytes, version_for, write_bytes};
use crate::context::Context;
use crate::error::{Error, Result, ensure, fail};
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Order, Tensor, peak};
use crate::transform::{Domain, Recipe};

const KIND: &str = "pass";
const LIBRARY: &str = env!("CARGO_PKG_VERSION");

impl Passes {
    /// The current pass with an empty state, for [`from_bytes`](Self::from_bytes) of the same version.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Some(pass) = &self.pass else { fail!(Value, "all passes are done") };
        write_bytes(KIND, version_for(pass.subject.axes), &|archive| {
            archive.text("library", LIBRARY)?;
            archive.text("signature", &self.signature)?;
            archive.count("completed", self.completed)?;
            pass.write(archive)
        })
    }

    /// A copy that can add blocks and show its state, which is then summed into the original.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        // Its layout may change between versions, so nothing else of another's message is read.
        let writer = read_bytes(bytes, KIND, |archive| archive.text("library"))?;
        ensure!(
            writer == LIBRARY,
            Format,
            "the pass comes from tsketch {writer}, but this is {LIBRARY}; run one version in all processes"
        );
        read_bytes(bytes, KIND, |archive| {
            let (signature, completed) = (archive.text("signature")?, archive.count("completed")?);
            Ok(Self { pass: Some(Pass::read(archive)?), driver: None, rounds: None, signature, completed })
        })
    }
}

impl Pass {
    fn write(&self, archive: &mut Writer<'_>) -> Result<()> {
        archive.axes(self.subject.axes)?;
        archive.text("source_dtype", self.subject.dtype.name())?;
        archive.text("task", self.task.name())?;
        archive.number("scale", self.scale)?;
        archive.count("takes_masks", self.subject.takes_masks.into())?;
        self.filling.as_ref().map_or(Ok(()), |filling| filling.write(archive))?;
        match &self.domain {
            Some(domain) => domain.recipe()?.write(archive)?,
            None => self.subject.recipe.write(archive)?,
        }
        // One member for all, since there may be more operands than an archive may have members.
        archive.begin("layout", DType::Int64, &[2, self.operands.len()])?;
        for operand in &self.operands {
            archive.append(bytemuck::cast_slice(&[operand.dtype() as i64, operand.shape()[1] as i64]))?;
        }
        let length = self.operands.iter().map(|operand| operand.bytes().len()).sum();
        archive.begin("operands", DType::Uint8, &[length])?;
        self.operands.iter().try_for_each(|operand| archive.append(operand.bytes()))
    }

    fn read(archive: &mut Reader<'_>) -> Result<Self> {
        let (axes, dtype) = (archive.axes()?, archive.text("source_dtype")?.parse::<DType>()?);
        Tensor::check_shape("the shape", axes)?;
        let (takes_masks, filling) = (archive.count("takes_masks")? != 0, Filling::read(archive, axes)?);
        let ([m, n, p], subject) =
            (axes.shape(), Subject { axes, dtype, recipe: Recipe::read(archive, axes)?.into(), takes_masks });
        let (task, scale) = (archive.text("task")?.parse()?, archive.number("scale")?);
        ensure!(f64::is_normal(scale) && scale > 0.0, Format, "the scale is {scale}, but must be above 0");
        let surveys = filling.as_ref().is_some_and(|filling| filling.sources.is_empty());
        ensure!(
            surveys == (task == Task::Survey),
            Format,
            "task {task} does not go with how gaps are filled"
        );
        if task == Task::Gram || surveys {
            return Self::new(subject, task, None, scale, Vec::new(), filling);
        }
        let parts = subject.recipe.views();
        let domain =
            run(&Control::default(), 0.0, |cx| Domain::restore(cx, &parts, axes, dtype.is_complex()))?;
        let (layout, bytes) = (archive.counts("layout")?, archive.raw("operands")?);
        let (count, each) = (layout.len() / 2, 1 + usize::from(task == Task::Measure));
        ensure!(
            count == each * domain.stored() || (count == 1 && each == 1),
            Format,
            "there are {count} operands for {p} slices"
        );
        let (mut operands, mut rest) = (Vec::<Array>::new(), bytes.bytes());
        operands.try_reserve_exact(count).map_err(|_| Error::memory(count * size_of::<Array>()))?;
        for (i, &[code, cols]) in layout.as_chunks().0.iter().enumerate() {
            let kind = DType::from_code(code.try_into().unwrap_or(i32::MAX))?;
            let rows =
                if task == Task::MultiplyAdjoint || (task == Task::Measure && i % 2 == 0) { m } else { n };
            let fits = kind == kind.working()
                && cols <= m.min(n)
                && (each == 1 || kind == domain.slice_type(i / 2, false))
                && (each == 1 || i % 2 == 0 || cols == operands[i - 1].shape()[1]);
            let Some(own) = fits.then(|| rest.split_off(..rows * cols * kind.size())).flatten() else {
                fail!(Format, "operand {i} does not fit the shape")
            };
            let operand = Tensor::from_bytes(own, kind, [rows, cols, 1], Order::ColumnMajor)?;
            peak(&Context::new(1), "operand", operand, [0; 3])?;
            operands.push(Array::converted(operand, kind)?);
        }
        Self::new(subject, task, Some(domain), scale, operands, filling)
    }
}
