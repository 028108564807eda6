//! `tsketch spectrum`.

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;
use tsketch::{Algebra, Control, DType, Factors, Options, Transform, TransformKind};

use super::report::{Report, check_streams, mark, psnr};
use crate::element::Encoding;
use crate::failure::{Result, ensure};
use crate::options::{Choice, Running, parse_transform, transform_of};
use crate::plot::{self, Figure, round_numbers};
use crate::read::{self, Opened, Selection};
use crate::terminal::Progress;
use crate::units::{parse_count, significant};
use crate::volume::{Memory, View};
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
    /// What multiplies each tube: dct, dft, u, or a file with an invertible p x p matrix [default: dct]
    #[arg(long, value_name = "NAME|FILE", value_parser = parse_transform)]
    transform: Option<Choice<TransformKind>>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    running: Running,
}

struct Spectrum {
    shape: [usize; 3],
    transform: TransformKind,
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
        let (values, norm, transform) =
            (factors.singular_values(control)?, factors.norm(), factors.transform());
        let errors = Self::errors(&values, factors.rel_error() * norm, norm);
        let estimated = factors.is_estimated() || transform == TransformKind::Matrix;
        Ok(Self { shape: factors.shape(), transform, values, errors, norm, estimated })
    }

    fn of_data(
        data: View<'_>,
        rank: Option<usize>,
        transform: Transform<'_>,
        control: Control<'_>,
    ) -> Result<Self> {
        let (a, kind) = (data.tensor()?, transform.kind());
        if let Some(rank) = rank {
            let factors =
                tsketch::approximate(a, &Options::with_rank(rank).transform(transform).control(control))?;
            return Self::of_factors(&factors, &control);
        }
        let u = (kind == TransformKind::U).then(|| Algebra::u_matrix(a, &control)).transpose()?;
        let transform = u.as_ref().map_or(transform, |u| Transform::Matrix(u.view()));
        let values = Algebra { transform, control }.singular_values(a)?;
        let norm = values.iter().fold(0.0f64, |norm, value| norm.hypot(*value));
        let (errors, estimated) = (Self::errors(&values, 0.0, norm), kind == TransformKind::Matrix);
        Ok(Self { shape: a.shape(), transform: kind, values, errors, norm, estimated })
    }

    /// A line for some ranks, with a bar that shrinks with the logarithm of the error.
    fn table(&self, peak: Option<f64>, report: &mut Report) {
        let ([m, n, _], count) = (self.shape, self.values.len());
        let ranks: Vec<_> =
            round_numbers().take_while(|&rank| rank < count).chain((count > 0).then_some(count)).collect();
        let shown = || ranks.iter().map(|rank| self.errors[rank - 1]).filter(|&error| error > 0.0);
        let [high, low] = [shown().fold(0.0, f64::max), shown().fold(f64::INFINITY, f64::min) / 2.0];
        report.row("", "");
        report.row("rank", format!("{:>9} {:>10} {:>8} {:>8}", "value", "error", "PSNR", "numbers"));
        for &rank in &ranks {
            let (value, error) = (self.values[rank - 1], self.errors[rank - 1]);
            let psnr =
                peak.map_or("-".into(), |peak| format!("{:.1}", psnr(peak, self.norm, self.shape, error)));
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
    let opened = read::open(&arguments.input, &arguments.selection, Memory(None))?;
    let (Opened::Data(read::Input { origin, .. }) | Opened::Result(origin, _)) = &opened;
    let inputs: Vec<_> =
        origin.paths.iter().cloned().chain(transform.as_ref().and_then(Choice::path)).collect();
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
    let (spectrum, encoding, peak) = match opened {
        Opened::Result(_, factors) => {
            let plain = rank.is_none() && transform.is_none();
            ensure!(plain, Usage, "{name}: it is a result, whose rank and transform are set; leave them out");
            let encoding = Encoding::plain(factors.source_dtype(), false);
            (Spectrum::of_factors(&factors, &running.control(&show)), encoding, None)
        }
        Opened::Data(input) => {
            let transform = transform
                .as_ref()
                .unwrap_or(&Choice::Named(TransformKind::Dct))
                .load(TransformKind::Matrix)?;
            let volume = input.load(&progress)?;
            let spectrum =
                Spectrum::of_data(volume.view(), *rank, transform_of(&transform)?, running.control(&show));
            (spectrum, volume.encoding, Some(volume.view().peak()))
        }
    };
    let spectrum = spectrum.map_err(|failure| failure.about(name))?;
    output.as_ref().map_or(Ok(()), |output| spectrum.plot(output))?;

    let Spectrum { shape, norm, .. } = spectrum;
    report.tensor(shape, encoding);
    report.row("transform", spectrum.transform);
    spectrum.table(peak, &mut report);
    report.output(output.as_ref());
    let decibels =
        |peak| spectrum.errors.iter().map(|&error| psnr(peak, norm, shape, error)).collect::<Vec<_>>();
    report.fields(json!({
        "transform": spectrum.transform.name(),
        "singular_values": spectrum.values,
        "rel_errors": spectrum.errors,
        "psnrs": peak.map(decibels),
        "norm": norm,
        "estimated": spectrum.estimated,
    }));
    report.conclude(running, output.as_ref())
}
