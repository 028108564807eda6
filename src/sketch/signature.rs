//! Tells whether states from different places may be summed.

use std::fmt::Display;

use crate::error::{Result, ensure};
use crate::linalg::C64;
use crate::tensor::{Array, DType, Tensor};
use crate::transform::Part;

/// Settings as one line of text: `name=value; name=value`.
#[derive(Default)]
pub(crate) struct Signature(Vec<String>);

impl Signature {
    pub fn with(mut self, name: &str, value: impl Display) -> Self {
        self.0.push(format!("{name}={value}"));
        self
    }

    pub fn text(&self) -> String {
        self.0.join("; ")
    }
}

/// Checks that two signatures of a [`Sketch`](crate::Sketch) or of [`Passes`](crate::Passes) are equal, and
/// names the first setting in which they differ.
pub fn check_signatures(ours: &str, theirs: &str) -> Result<()> {
    for (ours, theirs) in ours.split("; ").zip(theirs.split("; ")) {
        let [(name, own), (_, other)] =
            [ours, theirs].map(|pair| pair.split_once('=').unwrap_or(("kind", pair)));
        ensure!(
            ours == theirs,
            Value,
            "the parts cannot be merged: {name} is {own} in one and {other} in the other"
        );
    }
    ensure!(ours == theirs, Value, "the parts cannot be merged: their signatures differ in length");
    Ok(())
}

/// A name for the transforms of the tube axes.
pub(crate) fn digest_transform(parts: &[Part<'_>]) -> Result<String> {
    let names = parts.iter().map(|(kind, matrix)| matrix.map_or(Ok(kind.to_string()), digest));
    Ok(names.collect::<Result<Vec<_>>>()?.join(","))
}

/// A name for the values of a matrix, whatever their type and layout (FNV-1a over words, with a fold).
pub(crate) fn digest(matrix: Tensor<'_>) -> Result<String> {
    const BAND: usize = 64;
    let mut hash = 0xcbf2_9ce4_8422_2325_u64;
    for first in (0..matrix.shape()[1]).step_by(BAND) {
        let band =
            Array::converted(matrix.along(1, first..matrix.shape()[1].min(first + BAND)), DType::Complex128)?;
        for part in band.scalars::<C64>().iter().flat_map(|value| [value.re, value.im]) {
            // Adding zero makes the two zeros one.
            hash = (hash ^ (part + 0.0).to_bits()).wrapping_mul(0x0100_0000_01b3);
            hash ^= hash >> 32;
        }
    }
    Ok(format!("matrix {hash:016x}"))
}
