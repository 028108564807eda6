//! `tsketch info`.

use std::path::PathBuf;

use serde_json::json;

use super::report::Report;
use crate::element::{self, Encoding};
use crate::failure::Result;
use crate::read::{self, Input, Opened, Selection};
use crate::units::significant;
use crate::volume::Memory;

/// Describe an input as tsketch reads it, a result, or with no file the library and its BLAS
#[derive(clap::Args)]
pub struct Arguments {
    /// Any input of tsketch approximate, or a result
    input: Option<PathBuf>,
    /// Report as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    selection: Selection,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Some(path) = &arguments.input else { return library(arguments.json) };
    let mut report = Report::default();
    match read::open(path, &arguments.selection, Memory(None))? {
        Opened::Data(input) => data(&mut report, input)?,
        Opened::Result(origin, factors) => {
            report.input(&origin);
            report.tensor(factors.shape(), Encoding::plain(factors.source_dtype(), false));
            report.factors(&factors);
            report.error(factors.rel_error(), factors.is_estimated());
            report.row("norm", significant(factors.norm()));
            report.fields(json!({ "kind": "result", "norm": factors.norm() }));
        }
    }
    report.print(arguments.json)
}

pub fn library(json: bool) -> Result<()> {
    let (mut report, version, blas) = (Report::default(), env!("CARGO_PKG_VERSION"), tsketch::blas_info()?);
    report.row("tsketch", version);
    report.row("BLAS", &blas.name);
    report.row("kernel", &blas.kernel);
    report.row("threads", blas.threads);
    report.fields(json!({
        "kind": "library",
        "version": version,
        "blas": blas.name,
        "kernel": blas.kernel,
        "threads": blas.threads,
    }));
    report.print(json)
}

fn data(report: &mut Report, input: Input) -> Result<()> {
    let (encoding, mut not_finite) = (input.encoding(), 0usize);
    let (dtype, size) = (encoding.dtype, encoding.dtype.size());
    let (mut min, mut max, mut sum) = (f64::INFINITY, f64::NEG_INFINITY, 0.0);
    report.input(&input.origin);
    let shape = input.scan(&mut |block, _| {
        for value in
            block.runs().flat_map(|run| run.chunks_exact(size)).map(|bytes| element::value(dtype, bytes))
        {
            if value.is_finite() {
                (min, max, sum) = (min.min(value), max.max(value), sum + value);
            } else {
                not_finite += 1;
            }
        }
        Ok(())
    })?;
    report.tensor(shape, encoding);
    let mean = sum / (shape.iter().product::<usize>() - not_finite) as f64;
    let show = |value: f64| if element::is_integer(dtype) { value.to_string() } else { significant(value) };
    if min <= max {
        let label = if dtype.is_complex() { "magnitudes" } else { "values" };
        report.row(label, format!("{} to {}, mean {}", show(min), show(max), significant(mean)));
    }
    if not_finite > 0 {
        report.row("note", format!("{not_finite} elements are NaN or infinite; fill or remove them first"));
    }
    report.fields(json!({ "kind": "data", "min": min, "max": max, "sum": sum, "not_finite": not_finite }));
    Ok(())
}
