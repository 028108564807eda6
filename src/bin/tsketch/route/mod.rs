//! The ways from an input to its factors: whole in memory, in passes over a file, or in one pass.

mod need;
mod pieces;

use std::time::{Duration, Instant};

use tsketch::{Comparison, Factors, Method, Operator, Options, Pilot};

use crate::failure::{Result, ensure, fail};
use crate::read::{Data, Input};
use crate::terminal::{self, Progress};
use crate::units::{Size, product};
use crate::volume::{Memory, tube_last};
use need::Need;

/// Up to this many elements, an error that the method only estimates is measured without being asked for.
const MEASURED_UP_TO: usize = 1 << 25;

pub struct Job<'a> {
    pub options: Options<'a>,
    pub memory: Memory,
    /// Whether to measure an estimated error at any size.
    pub measure: bool,
    pub progress: &'a Progress,
}

pub struct Outcome {
    pub factors: Factors,
    pub route: &'static str,
    /// The largest magnitude in the input.
    pub peak: f64,
    pub measured: Option<Comparison>,
    /// In the library, and in reading where the two take turns.
    pub time: Duration,
}

impl Job<'_> {
    pub fn run(&self, input: Input) -> Result<Outcome> {
        let name = input.origin.name.clone();
        let outcome = match (self.takes_pieces(&input), input) {
            (Ok(false), input) => return self.in_memory(input),
            (Ok(true), Input { data: Data::File(file), .. }) => pieces::from_file(self, &file, &name),
            (Ok(true), Input { data: Data::Frames(mut frames), .. }) => {
                pieces::from_frames(self, &mut frames)
            }
            (Ok(true), _) => unreachable!("a whole tensor has no pieces"),
            (Err(failure), _) => Err(failure),
        };
        outcome.map_err(|failure| failure.about(name))
    }

    /// The option that a single pass cannot follow, if there is one.
    fn needs_more_passes(&self) -> Option<&'static str> {
        let Options { power_iters, pilot, operator, safeguard, .. } = self.options;
        let obstacles = [
            (power_iters.is_some_and(|count| count > 0), "--power-iters"),
            (matches!(pilot, Some(Pilot::Mean)), "--pilot mean"),
            (
                operator == Some(Operator::Count) && safeguard == Some(false),
                "--operator count without the safeguard",
            ),
        ];
        obstacles.into_iter().find_map(|(given, option)| given.then_some(option))
    }

    fn takes_pieces(&self, input: &Input) -> Result<bool> {
        let (method, dtype) = (self.options.method.unwrap_or(Method::Auto), input.encoding().dtype);
        let (shape, held) = match &input.data {
            Data::Whole(volume) => (volume.grid.shape, volume.bytes.len()),
            Data::File(file) => (file.grid.shape, file.room_for(file.grid)),
            Data::Frames(frames) => {
                let [rows, cols, _] = frames.first.grid.shape;
                let shape = [rows, cols, frames.expected().unwrap_or(1)];
                (
                    tube_last(input.tube_axis).map(|axis| shape[axis]),
                    product(&[product(&shape), dtype.size()]),
                )
            }
        };
        let need = Need { shape, dtype, options: &self.options }.in_memory().saturating_add(held);
        let (fits, is_pipe) =
            (self.memory.holds(need), input.origin.is_pipe() && matches!(input.data, Data::Frames(_)));
        let obstacle = match (&input.data, method) {
            (Data::File(_), Method::Auto) => None,
            (Data::File(_), Method::TwoSided) => self.needs_more_passes(),
            (Data::File(_), _) => Some("a method other than auto and two-sided"),
            (Data::Frames(_), Method::TwoSided) if input.tube_axis != 2 => Some("--tube-axis"),
            (Data::Frames(_), Method::TwoSided) if self.measure => Some("--measure"),
            (Data::Frames(_), Method::TwoSided) => self.needs_more_passes(),
            (Data::Frames(_), _) => Some("a method other than two-sided"),
            (Data::Whole(_), _) => Some("a format other than a .npy file"),
        };
        let Some(obstacle) = obstacle else { return Ok(is_pipe || !fits) };
        if is_pipe {
            ensure!(
                self.memory.0.is_none(),
                Usage,
                "with {obstacle} a pipe of any length is held whole; leave out that or --memory"
            );
            if method == Method::TwoSided {
                terminal::say(format_args!(
                    "{}: it is held whole, since {obstacle} needs that",
                    input.origin.name
                ));
            }
        }
        if !fits {
            fail!(
                Usage,
                "with {obstacle} it is held whole, which may take {}, but --memory is {}; change either",
                Size(need),
                Size(self.memory.0.unwrap_or(0))
            );
        }
        Ok(false)
    }

    fn measures(&self, factors: &Factors) -> bool {
        factors.is_estimated() && (self.measure || product(&factors.shape()) <= MEASURED_UP_TO)
    }

    fn in_memory(&self, input: Input) -> Result<Outcome> {
        let name = input.origin.name.clone();
        let volume = input.load(self.progress)?;
        let compute = || {
            let (a, peak, start) = (volume.view().tensor()?, volume.view().peak(), Instant::now());
            let (factors, time) = (tsketch::approximate(a, &self.options)?, start.elapsed());
            let show = |fraction| self.progress.show("measuring", fraction);
            let control = tsketch::Control { progress: Some(&show), ..self.options.control };
            let measured =
                self.measures(&factors).then(|| factors.compare(a, [0; 3], &control)).transpose()?;
            Result::Ok(Outcome { factors, route: "memory", peak, measured, time })
        };
        compute().map_err(|failure| failure.about(name))
    }
}
