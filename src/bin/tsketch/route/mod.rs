//! The ways from an input to its factors: whole in memory, in passes over a file, or in one pass.

mod compact;
mod need;
mod pieces;
mod rounding;

use std::time::{Duration, Instant};

use tsketch::{Axes, Comparison, Factors, Method, Operator, Options, Pilot, Route};

use crate::failure::{Result, ensure, fail};
use crate::memory::Memory;
use crate::read::{Data, Input};
use crate::survey::Survey;
use crate::terminal::{self, Progress};
use crate::units::{Size, product};
use crate::volume::with_gaps;
use need::Need;
pub use rounding::rounded_error;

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
    /// Of the input.
    pub seen: Survey,
    pub measured: Option<Comparison>,
    /// The same after rounding to the input's integers, where that may exceed the tolerance.
    pub rounded: Option<Comparison>,
    /// In the library, and in reading where the two take turns.
    pub time: Duration,
}

impl Job<'_> {
    pub fn run(&self, input: Input) -> Result<Outcome> {
        let name = input.origin.name.clone();
        let axes = || Result::Ok(Axes::new(&input.shape())?.with_slice_axes(input.slice_axes)?);
        let route = axes().and_then(|axes| Ok((axes, self.takes_pieces(&input, axes)?)));
        let outcome = match route.map_err(|failure| failure.about(&name))? {
            (_, false) => return self.in_memory(input),
            (axes, true) => match input.data {
                Data::Array(mut array) => pieces::from_array(self, &mut array, axes, &input.notes, &name),
                Data::Frames(mut frames) => pieces::from_frames(self, &mut frames, &input.notes),
                Data::Entries(entries) => pieces::from_entries(self, &entries, axes),
            },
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

    fn takes_pieces(&self, input: &Input, axes: Axes) -> Result<bool> {
        let (method, count) = (self.options.method.unwrap_or(Method::Auto), product(axes.extents()));
        let (dtype, gap, held) = match &input.data {
            Data::Array(array) => (array.dtype(), array.gap(), array.loaded_bytes()),
            Data::Frames(frames) => {
                (frames.first.dtype, frames.first.gap, count.saturating_mul(frames.first.grid.size))
            }
            Data::Entries(_) => {
                let guided = matches!(self.options.pilot, Some(Pilot::First));
                return Ok(method == Method::TwoSided
                    && self.needs_more_passes().is_none()
                    && !guided
                    && !self.measure);
            }
        };
        // Whether there are gaps shows only in reading, and only auto takes any.
        let options = &with_gaps(self.options, gap.filter(|_| method == Method::Auto));
        let need = Need { axes, dtype, options }.by(Route::Memory)?.saturating_add(held);
        let (fits, is_pipe) =
            (self.memory.holds(need), input.origin.is_pipe() && matches!(input.data, Data::Frames(_)));
        let obstacle = match (&input.data, method) {
            (Data::Array(array), _) if array.held() > 0 => {
                Some("a pipe, or a format that unlike .npy is unpacked at once,")
            }
            (Data::Array(_), Method::Auto) => None,
            (Data::Array(_), Method::TwoSided) => self.needs_more_passes(),
            (Data::Array(_), _) => Some("a method other than auto and two-sided"),
            (Data::Frames(_), Method::TwoSided)
                if input.moved.is_some_and(|axis| axis + 1 < axes.order()) =>
            {
                Some("--tube-axis")
            }
            (Data::Frames(_), Method::TwoSided) if input.slice_axes != [0, 1] => Some("--slice-axes"),
            (Data::Frames(frames), Method::TwoSided) if frames.first.gap.is_some() => {
                Some("frames that declare gaps")
            }
            (Data::Frames(_), Method::TwoSided) if self.measure => Some("--measure"),
            (Data::Frames(_), Method::TwoSided) => self.needs_more_passes(),
            _ => Some("a method other than two-sided"),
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
            let (view, seen, start) = (volume.view(), Survey::of(volume.view()), Instant::now());
            let (a, origin) = (view.tensor()?, vec![0; view.grid.shape.len()]);
            let (factors, time) = (tsketch::approximate(a, &view.with_gaps(self.options))?, start.elapsed());
            let show = |fraction| self.progress.show("measuring", fraction);
            let control = tsketch::Control { progress: Some(&show), ..self.options.control };
            let measured =
                self.measures(&factors).then(|| factors.compare_nd(a, &origin, &control)).transpose()?;
            let rounds = self.may_round_beyond_tol(&factors, &seen);
            let rounded = rounds.then(|| self.compare_rounded(&factors, view, &origin)).transpose()?;
            Result::Ok(Outcome { factors, route: "memory", seen, measured, rounded, time })
        };
        compute().map_err(|failure| failure.about(name))
    }
}
