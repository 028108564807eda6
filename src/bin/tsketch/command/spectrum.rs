//! `tsketch spectrum`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;
use tsketch::{Algebra, Axes, Control, DType, Factors, Options, Transform, TransformKind};

use super::report::{Report, check_streams, mark, psnr, transform_names};
use crate::element::Encoding;
use crate::failure::{Result, ensure};
use crate::memory::Memory;
use crate::options::{Running, Transforms, each_transform, transform_of};
use crate::plot::{self, Figure, round_numbers};
use crate::read::{self, Opened, Selection};
use crate::survey::Survey;
use crate::terminal::Progress;
use crate::units::{parse_count, product, significant};
use crate::volume::View;
use crate::write::{self, Output};

const BAR_WIDTH: f64 = 24.0;

/// Show the singular values and the error at each rank, to choose one
#[derive(clap::Args)]
pub struct Arguments {
    /// Any input of tsketch approximate, or a result
    input: PathBuf,
    /// Also plot both curves, as .svg or .png
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Go only up to this rank, by the method auto: far quicker on a large input, but not exact
    #[arg(short = 'k', long, value_name = "K", value_parser = parse_count)]
    rank: Option<usize>,
    /// What multiplies each tube: dct, dft, u, or a file with an invertible p x p matrix;
    /// or one for each tube axis, such as dct,dft [default: dct]
    #[arg(long, value_name = "NAME|FILE", value_parser = Transforms::parse, verbatim_doc_comment)]
    transform: Option<Transforms>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    running: Running,
}

struct Spectrum {
    axes: Axes,
    transform: String,
    values: Vec<f64>,
    /// The relative error at each rank from 1 up.
    errors: Vec<f64>,
    norm: f64,
    estimated: bool,
}

impl Spectrum {
    /// The errors that follow from `values`, where `rest` is the norm of all that lies beyond them.
    fn errors(values: &[f64], mut rest: f64, norm: f64) -> Vec<f64> {
        let mut errors = vec![0.0; values.len()];
        for (error, value) in errors.iter_mut().zip(values).rev() {
            *error = if norm > 0.0 { rest / norm } else { 0.0 };
            rest = rest.hypot(*value);
        }
        errors
    }

    fn of_factors(factors: &Factors, control: &Control<'_>) -> Result<Self> {
        let (values, norm, kinds) =
            (factors.singular_values(control)?, factors.norm(), factors.tube_transforms());
        let errors = Self::errors(&values, factors.rel_error() * norm, norm);
        let estimated = factors.is_estimated() || kinds.contains(&TransformKind::Matrix);
        Ok(Self { axes: factors.axes(), transform: transform_names(&kinds), values, errors, norm, estimated })
    }

    fn of_data(
        data: View<'_>,
        rank: Option<usize>,
        each: &[Transform<'_>],
        control: Control<'_>,
    ) -> Result<Self> {
        let (a, kinds): (_, Vec<_>) = (data.tensor()?, each.iter().map(Transform::kind).collect());
        if let Some(rank) = rank {
            let options = Options::with_rank(rank).transform(transform_of(each)).control(control);
            return Self::of_factors(&tsketch::approximate(a, &data.with_gaps(options))?, &control);
        }
        ensure!(data.gap.is_none(), Usage, "it has gaps, so it has no exact spectrum; give --rank K");
        // The algebra takes u as a matrix, one for each tube axis.
        let each = if let [only] = each { vec![*only; a.axes().order() - 2] } else { each.to_vec() };
        let u_of = |(axis, transform)| {
            matches!(transform, &Transform::U).then(|| Algebra::u_matrix_nd(a, axis, &control)).transpose()
        };
        let matrices = each.iter().enumerate().map(u_of).collect::<tsketch::Result<Vec<_>>>()?;
        let each: Vec<_> = matrices
            .iter()
            .zip(each)
            .map(|(u, given)| u.as_ref().map_or(given, |u| Transform::Matrix(u.view())))
            .collect();
        let values = Algebra { transform: transform_of(&each), control }.singular_values(a)?;
        let norm = values.iter().fold(0.0f64, |norm, value| norm.hypot(*value));
        let (errors, estimated) = (Self::errors(&values, 0.0, norm), kinds.contains(&TransformKind::Matrix));
        Ok(Self { axes: a.axes(), transform: transform_names(&kinds), values, errors, norm, estimated })
    }

    fn psnr(&self, seen: &Survey, error: f64) -> f64 {
        psnr(seen.peak(), self.norm, product(self.axes.extents()) - seen.gaps, error)
    }

    /// A line for some ranks, with a bar that shrinks with the logarithm of the error.
    fn table(&self, seen: Option<&Survey>, report: &mut Report) {
        let ([m, n, _], count) = (self.axes.shape(), self.values.len());
        let ranks: Vec<_> =
            round_numbers().take_while(|&rank| rank < count).chain((count > 0).then_some(count)).collect();
        let shown = || ranks.iter().map(|rank| self.errors[rank - 1]).filter(|&error| error > 0.0);
        let [high, low] = [shown().fold(0.0, f64::max), shown().fold(f64::INFINITY, f64::min) / 2.0];
        report.row("", "");
        report.row("rank", format!("{:>9} {:>10} {:>8} {:>8}", "value", "error", "PSNR", "numbers"));
        for &rank in &ranks {
            let (value, error) = (self.values[rank - 1], self.errors[rank - 1]);
            let psnr = seen.map_or("-".into(), |seen| format!("{:.1}", self.psnr(seen, error)));
            let share = 100.0 * ((m + n + rank) * rank) as f64 / (m * n) as f64;
            let length = if error > 0.0 { BAR_WIDTH * (error / low).log(high / low) } else { 0.0 };
            let bar = "#".repeat(length.ceil() as usize);
            let [value, error] = [value, error].map(significant);
            report.row(rank, format!("{value:>9} {error:>10} {psnr:>8} {share:>7.1}%  {bar}"));
        }
        let reach = |tol: f64| {
            Some(format!("{tol} at rank {}", self.errors.iter().position(|&error| error <= tol)? + 1))
        };
        let reached: Vec<_> = [0.1, 0.05, 0.01, 0.001].into_iter().filter_map(reach).collect();
        report.row("", "");
        if !reached.is_empty() {
            report.row("error", reached.join(", ") + mark(self.estimated));
        }
    }

    fn plot(&self, output: &Output<'_>) -> Result<()> {
        // The last error of a whole spectrum is zero, which has no place on a logarithmic scale.
        let errors = self.errors.strip_suffix(&[0.0]).filter(|rest| !rest.is_empty()).unwrap_or(&self.errors);
        let values = format!("Singular values ({})", self.transform);
        let figure = Figure::new(&[
            (&values, &self.values),
            (&format!("Relative error{}", mark(self.estimated)), errors),
        ]);
        let shape = [figure.size[1], figure.size[0], 3];
        output.write(|sink| match output.extension().as_str() {
            "png" => write::png(sink, &mut plot::pixels(&figure), shape, DType::Uint8),
            _ => Ok(sink.write_all(figure.svg().as_bytes())?),
        })
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { running, rank, transform, .. } = arguments;
    let opened = read::open(&arguments.input, &arguments.selection, Memory(None), running.threads)?;
    let (origin, names) = match &opened {
        Opened::Data(input) => (&input.origin, input.names.clone()),
        Opened::Result(origin, _) => (origin, Vec::new()),
    };
    let inputs: Vec<_> =
        origin.paths.iter().cloned().chain(transform.iter().flat_map(Transforms::paths)).collect();
    let output = arguments.output.as_ref().map(|path| Output::new(path, &inputs)).transpose()?;
    check_streams(running, output.as_ref())?;
    if let Some(output) = &output {
        let known = output.is_stdout() || matches!(output.extension().as_str(), "svg" | "png");
        ensure!(
            known,
            Usage,
            "{}: its name tells no format of a plot; end it in .svg or .png",
            output.name()
        );
    }

    let (mut report, name, progress) = (Report::default(), origin.name.clone(), Progress::new(running.quiet));
    report.input(origin);
    let show = |fraction| progress.show("decomposing", fraction);
    let (spectrum, encoding, seen) = match opened {
        Opened::Result(_, factors) => {
            let plain = rank.is_none() && transform.is_none();
            ensure!(plain, Usage, "{name}: it is a result, whose rank and transform are set; leave them out");
            let encoding = Encoding::plain(factors.source_dtype(), false);
            (Spectrum::of_factors(&factors, &running.control(&show)), encoding, None)
        }
        Opened::Data(input) => {
            let transforms = transform.clone().unwrap_or_default().load()?;
            let volume = input.load(&progress)?;
            let spectrum = Spectrum::of_data(
                volume.view(),
                *rank,
                &each_transform(&transforms)?,
                running.control(&show),
            );
            (spectrum, volume.encoding, Some(Survey::of(volume.view())))
        }
    };
    let spectrum = spectrum.map_err(|failure| failure.about(name))?;
    output.as_ref().map_or(Ok(()), |output| spectrum.plot(output))?;

    report.tensor(spectrum.axes.extents(), encoding);
    report.axes(spectrum.axes, &names);
    report.row("transform", &spectrum.transform);
    spectrum.table(seen.as_ref(), &mut report);
    report.output(output.as_ref());
    let decibels = |seen| spectrum.errors.iter().map(|&error| spectrum.psnr(seen, error)).collect::<Vec<_>>();
    report.fields(json!({
        "transform": spectrum.transform,
        "singular_values": spectrum.values,
        "rel_errors": spectrum.errors,
        "psnrs": seen.as_ref().map(decibels),
        "norm": spectrum.norm,
        "estimated": spectrum.estimated,
    }));
    report.conclude(running, output.as_ref())
}
