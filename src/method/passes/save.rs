//! The current pass as bytes, for workers that hold blocks but take no decisions.

use super::{Pass, Passes, Task};
use crate::archive::{Reader, Writer, read_bytes, write_bytes};
use crate::error::{Result, ensure, fail};
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Tensor};
use crate::transform::Domain;

const KIND: &str = "pass";

impl Passes {
    /// The current pass with an empty state, for [`from_bytes`](Self::from_bytes) of the same version.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Some(pass) = &self.pass else { fail!(Value, "all passes are done") };
        write_bytes(KIND, &|archive| {
            archive.text("signature", &self.signature)?;
            archive.count("completed", self.completed)?;
            pass.write(archive)
        })
    }

    /// A copy that can add blocks and show its state, which is then summed into the original.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        read_bytes(bytes, KIND, |archive| {
            let (signature, completed) = (archive.text("signature")?, archive.count("completed")?);
            Ok(Self { pass: Some(Pass::read(archive)?), driver: None, signature, completed })
        })
    }
}

impl Pass {
    fn write(&self, archive: &mut Writer<'_>) -> Result<()> {
        archive.counts("shape", &self.shape)?;
        archive.text("source_dtype", self.dtype.name())?;
        archive.text("task", self.task.name())?;
        archive.number("scale", self.scale)?;
        if let Some(domain) = &self.domain {
            Domain::write(archive, domain.kind(), domain.matrix()?.as_ref())?;
        }
        archive.count("operands", self.operands.len())?;
        self.operands
            .iter()
            .enumerate()
            .try_for_each(|(i, operand)| archive.matrix(&format!("operand{i}"), operand))
    }

    fn read(archive: &mut Reader<'_>) -> Result<Self> {
        let (shape @ [m, n, p], dtype) =
            (archive.fixed_counts("shape")?, archive.text("source_dtype")?.parse::<DType>()?);
        Tensor::check_shape("the shape", shape)?;
        let (task, scale) = (archive.text("task")?.parse()?, archive.number("scale")?);
        if task == Task::Gram {
            return Self::new(shape, dtype, task, None, scale, Vec::new());
        }
        let (kind, matrix) = Domain::read(archive)?;
        let matrix = matrix.as_ref().map(Array::view);
        let domain =
            run(&Control::default(), 0.0, |cx| Domain::restore(cx, kind, matrix, p, dtype.is_complex()))?;
        let (count, each) = (archive.count("operands")?, 1 + usize::from(task == Task::Measure));
        ensure!(
            count == each * domain.stored() || (count == 1 && each == 1),
            Format,
            "there are {count} operands for {p} slices"
        );
        let mut operands: Vec<Array> = Vec::new();
        for i in 0..count {
            let operand = archive.matrix(&format!("operand{i}"))?;
            let rows =
                if task == Task::MultiplyAdjoint || (task == Task::Measure && i % 2 == 0) { m } else { n };
            let fits = operand.shape()[0] == rows
                && operand.shape()[1] <= m.min(n)
                && (each == 1 || operand.dtype() == domain.slice_type(i / 2, false))
                && (each == 1 || i % 2 == 0 || operand.shape()[1] == operands[i - 1].shape()[1]);
            ensure!(fits, Format, "operand {i} does not fit the shape");
            operands.push(operand);
        }
        Self::new(shape, dtype, task, Some(domain), scale, operands)
    }
}
