//! `tsketch info`.

use std::path::PathBuf;

use serde_json::json;
use tsketch::Axes;

use super::report::Report;
use crate::element::{self, Encoding};
use crate::failure::Result;
use crate::memory::Memory;
use crate::read::{self, Data, Input, Opened, Selection};
use crate::survey::Survey;
use crate::units::significant;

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
    match read::open(path, &arguments.selection, Memory(None), None)? {
        Opened::Data(input) => data(&mut report, *input)?,
        Opened::Result(origin, factors) => {
            report.input(&origin);
            report.tensor(factors.axes().extents(), Encoding::plain(factors.source_dtype(), false));
            report.axes(factors.axes(), &[]);
            report.gaps(factors.missing_count(), factors.shape().iter().product());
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
    let (encoding, names, slice_axes) = (input.encoding(), input.names.clone(), input.slice_axes);
    let (mut survey, mut dtype, others) = (Survey::default(), encoding.dtype, input.origin.others.clone());
    report.input(&input.origin);
    let (shape, label) = match &input.data {
        Data::Entries(entries) if !entries.can_be_dense() => {
            entries.for_each_batch(&mut |_, values| {
                survey.add_values(values);
                Ok(())
            })?;
            (entries.shape.clone(), "entries")
        }
        _ => {
            let shape = input.scan(&mut |block, _| {
                dtype = block.dtype;
                survey.add(block);
                Ok(())
            })?;
            (shape, if dtype.is_complex() { "magnitudes" } else { "values" })
        }
    };
    let Survey { min, max, sum, count, gaps, not_finite } = survey;
    report.tensor(&shape, encoding);
    report.axes(Axes::new(&shape)?.with_slice_axes(slice_axes)?, &names);
    report.gaps(gaps, count);
    let mean = sum / (count - gaps - not_finite) as f64;
    let show = |value: f64| if element::is_integer(dtype) { value.to_string() } else { significant(value) };
    if min <= max {
        report.row(label, format!("{} to {}, mean {}", show(min), show(max), significant(mean)));
    }
    if let Some(others) = others {
        report.row("others", others);
    }
    if not_finite > 0 {
        report.row(
            "note",
            format!("{not_finite} elements are NaN or infinite; if they are gaps, give --missing nan"),
        );
    }
    report.fields(json!({ "kind": "data", "min": min, "max": max, "sum": sum, "not_finite": not_finite }));
    Ok(())
}
