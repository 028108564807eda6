//! What the commands tell, in words and as JSON. `docs/cli.md` lists the keys, which must stay as they are.

use serde_json::{Map, Value, json};
use tsketch::{Axes, Factors};

use crate::element::{Encoding, part_size};
use crate::failure::{Result, ensure};
use crate::options::Running;
use crate::read::Origin;
use crate::terminal;
use crate::units::{Dims, Size, product, significant};
use crate::write::Output;

#[derive(Default)]
pub struct Report {
    rows: Vec<[String; 2]>,
    fields: Map<String, Value>,
}

impl Report {
    pub fn row(&mut self, label: impl ToString, text: impl ToString) {
        self.rows.push([label.to_string(), text.to_string()]);
    }

    /// Adds the keys of an object.
    pub fn fields(&mut self, object: Value) {
        if let Value::Object(fields) = object {
            self.fields.extend(fields);
        }
    }

    pub fn input(&mut self, origin: &Origin) {
        let variable = origin.variable.as_ref().map_or(String::new(), |name| format!(", variable {name}"));
        let length = origin.length.map_or(String::new(), |length| format!(", {}", Size(length)));
        self.row("input", format!("{} ({}{variable}{length})", origin.name, origin.format));
        self.fields(json!({
            "input": origin.name,
            "format": origin.format,
            "variable": origin.variable,
            "input_file_bytes": origin.length,
        }));
    }

    /// Returns the bytes of the elements.
    pub fn tensor(&mut self, shape: &[usize], encoding: Encoding) -> usize {
        let (numbers, bytes) = (numbers(shape, encoding.dtype), product(&[product(shape), encoding.size]));
        let dtype = encoding.name();
        self.row("tensor", format!("{} {dtype}: {numbers} numbers, {}", Dims(shape), Size(bytes)));
        self.fields(json!({ "shape": shape, "dtype": dtype, "numbers": numbers, "bytes": bytes }));
        bytes
    }

    /// Tells which axes form a slice, unless that is plain. `names` may be empty, or have empty ones.
    pub fn axes(&mut self, axes: Axes, names: &[String]) {
        let named = names.iter().any(|name| !name.is_empty());
        let name = |axis: usize| {
            names.get(axis).filter(|name| !name.is_empty()).cloned().unwrap_or(format!("axis {axis}"))
        };
        if named || !axes.is_plain() {
            let ([m, n, _], slice) = (axes.shape(), axes.slice_axes().map(name).join(" x "));
            let long = axes.tube_axes().into_iter().filter(|&axis| axes.extents()[axis] > 1);
            let tubes = long.map(name).collect::<Vec<_>>().join(" x ");
            let tubes = if tubes.is_empty() { tubes } else { format!("; tubes along {tubes}") };
            self.row("slices", format!("{slice} ({m} x {n}){tubes}"));
        }
        self.fields(json!({ "slice_axes": axes.slice_axes(), "axis_names": named.then_some(names) }));
    }

    /// Tells that `gaps` of `count` elements are missing.
    pub fn gaps(&mut self, gaps: usize, count: usize) {
        if gaps > 0 {
            self.row(
                "gaps",
                format!("{gaps} elements ({:.1}%) are missing", 100.0 * gaps as f64 / count as f64),
            );
        }
        self.fields(json!({ "missing": gaps }));
    }

    /// Returns the bytes of the factors.
    pub fn factors(&mut self, factors: &Factors) -> usize {
        let (ranks, most, stored) = (factors.ranks(), factors.max_rank(), factors.stored());
        let (least, total) = (ranks.iter().copied().min().unwrap_or(0), ranks.iter().sum::<usize>());
        let bytes = stored * part_size(factors.factor_dtype());
        let transform = transform_names(&factors.tube_transforms());
        self.row("transform", &transform);
        match ranks.len() {
            _ if least == most => self.row("ranks", format!("{most} in every slice")),
            ..=8 => self.row("ranks", format!("{ranks:?}").trim_matches(['[', ']'])),
            _ => self.row("ranks", format!("{least} to {most}, {total} in all")),
        }
        let share = 100.0 * stored as f64 / numbers(&factors.shape(), factors.source_dtype()) as f64;
        self.row("factors", format!("{stored} numbers ({share:.1}% of the tensor's), {}", Size(bytes)));
        self.fields(json!({
            "transform": transform,
            "ranks": ranks,
            "max_rank": most,
            "stored": stored,
            "stored_bytes": bytes,
        }));
        bytes
    }

    pub fn error(&mut self, rel_error: f64, estimated: bool) {
        self.row("error", format!("{} relative{}", significant(rel_error), mark(estimated)));
        self.fields(json!({ "rel_error": rel_error, "estimated": estimated }));
    }

    pub fn output(&mut self, output: Option<&Output<'_>>) {
        let (name, length) = (output.map(Output::name), output.and_then(Output::length));
        if let (Some(name), Some(length)) = (&name, length) {
            self.row("output", format!("{name} ({})", Size(length)));
        }
        self.fields(json!({ "output": name, "output_file_bytes": length }));
    }

    pub fn print(self, json: bool) -> Result<()> {
        if json { terminal::print(Value::Object(self.fields)) } else { terminal::print_rows(&self.rows) }
    }

    /// Prints the report, unless the output has taken its place or makes it needless.
    pub fn conclude(self, running: &Running, output: Option<&Output<'_>>) -> Result<()> {
        let silent = output.is_some_and(|output| output.is_stdout() || (running.quiet && !running.json));
        if silent { Ok(()) } else { self.print(running.json) }
    }
}

/// Refuses to mix a report with data.
pub fn check_streams(running: &Running, output: Option<&Output<'_>>) -> Result<()> {
    let mixed = running.json && output.is_some_and(Output::is_stdout);
    ensure!(!mixed, Usage, "--json and -o - both write to standard output; name a file for the output");
    Ok(())
}

/// As `--transform` takes them: one name if all tube axes have the same.
pub fn transform_names(kinds: &[tsketch::TransformKind]) -> String {
    let count = if kinds.iter().all(|kind| *kind == kinds[0]) { 1 } else { kinds.len() };
    kinds.iter().take(count).map(|kind| kind.name()).collect::<Vec<_>>().join(",")
}

pub fn mark(estimated: bool) -> &'static str {
    if estimated { " (estimated)" } else { "" }
}

/// The real numbers of a tensor.
pub fn numbers(shape: &[usize], dtype: tsketch::DType) -> usize {
    product(&[product(shape), 1 + usize::from(dtype.is_complex())])
}

/// In dB, from the largest magnitude and the norm of `count` elements, and a relative error.
pub fn psnr(peak: f64, norm: f64, count: usize, rel_error: f64) -> f64 {
    let crest = peak / norm * (count as f64).sqrt();
    if rel_error > 0.0 { 20.0 * (crest / rel_error).log10() } else { f64::INFINITY }
}
