//! Which array of a file is meant.

use super::array::Array;
use super::reading::Reading;
use crate::element::Encoding;
use crate::failure::{Result, ensure, fail};
use crate::units::Dims;

/// Bounds on a walk through groups, structs and cells, which a damaged file can make endless.
pub const DEEPEST: usize = 32;
pub const MOST_VARIABLES: usize = 200_000;

/// A file with named arrays.
pub trait Catalog {
    fn variables(&self) -> &[Variable];

    /// Opens a variable that holds numbers.
    fn open(&mut self, index: usize, reading: &Reading) -> Result<Array>;
}

/// How strongly a variable suggests itself when none is named.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// Coordinates, or the bounds of cells.
    Auxiliary,
    Ordinary,
    /// In `.npz` and `.mat` up to version 7: an array of two or three dimensions outside of structs and cells.
    Preferred,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    /// The extents and the type of a numeric array, or else what it is.
    pub content: std::result::Result<(Vec<usize>, Encoding), &'static str>,
    pub standing: Standing,
}

impl Variable {
    pub fn new(name: String, content: std::result::Result<(Vec<usize>, Encoding), &'static str>) -> Self {
        Self { name, content, standing: Standing::Ordinary }
    }

    /// How many extents are above 1, if it has elements.
    fn dimensions(&self) -> usize {
        let shape = self.content.as_ref().map_or(&[][..], |(shape, _)| shape);
        if shape.contains(&0) { 0 } else { shape.iter().filter(|&&extent| extent > 1).count() }
    }

    pub fn is_candidate(&self) -> bool {
        self.dimensions() >= 2
    }

    #[must_use]
    pub fn preferring_three_axes(self) -> Self {
        if matches!(self.dimensions(), 2 | 3) { Self { standing: Standing::Preferred, ..self } } else { self }
    }

    pub fn describe(&self) -> String {
        match &self.content {
            Ok((shape, encoding)) if shape.is_empty() => {
                format!("{} (scalar) {}", self.name, encoding.name())
            }
            Ok((shape, encoding)) => format!("{} ({}) {}", self.name, Dims(shape), encoding.name()),
            Err(kind) => format!("{} ({kind})", self.name),
        }
    }
}

pub fn list<'a>(variables: impl IntoIterator<Item = &'a Variable>) -> String {
    const SHOWN: usize = 40;
    let mut all: Vec<_> = variables.into_iter().collect();
    all.sort_by_key(|variable| !variable.is_candidate());
    let shown = all.iter().take(SHOWN).map(|variable| variable.describe()).collect::<Vec<_>>().join(", ");
    match all.len() {
        0 => "nothing".into(),
        1..=SHOWN => shown,
        count => format!("{shown} and {} more", count - SHOWN),
    }
}

/// Refuses a walk that has come to `depth` and has found `count` variables.
pub fn check_walk(depth: usize, count: usize) -> Result<()> {
    ensure!(
        depth <= DEEPEST && count <= MOST_VARIABLES,
        Input,
        "it has more than {MOST_VARIABLES} variables, or nests them more than {DEEPEST} deep; \
         save the array to a file of its own"
    );
    Ok(())
}

/// The index of the variable that is wanted, or else of the only one that can be meant.
pub fn choose(variables: &[Variable], reading: &Reading) -> Result<usize> {
    if let Some(wanted) = &reading.variable {
        // Appending to a .mat file can repeat a name, and MATLAB loads the last.
        let is_wanted =
            |variable: &Variable| [wanted, wanted.trim_start_matches('/')].contains(&&*variable.name);
        let Some(index) = variables.iter().rposition(is_wanted) else {
            fail!(Input, "it has no variable {wanted}, but {}; name one of those", list(variables))
        };
        if let Err(kind) = variables[index].content {
            let others = list(variables.iter().filter(|variable| variable.is_candidate()));
            fail!(
                Input,
                "variable {wanted} is no dense numeric array ({kind}); save it as one. It has {others}"
            )
        }
        return Ok(index);
    }
    let candidates = || variables.iter().enumerate().filter(|(_, variable)| variable.is_candidate());
    let best = candidates().map(|(_, variable)| variable.standing).max();
    let (first, others): (Vec<_>, Vec<_>) =
        candidates().partition(|(_, variable)| Some(variable.standing) == best);
    match first[..] {
        [(only, variable)] => {
            if others.iter().any(|(_, other)| other.standing != Standing::Auxiliary) {
                let others = list(others.iter().map(|(_, other)| *other));
                reading.note(format!("{} is read; --variable can choose {others}", variable.name));
            }
            Ok(only)
        }
        [] => fail!(
            Input,
            "it has no dense numeric array of two or more dimensions, but {}; save one as a variable of its own",
            list(variables)
        ),
        _ => fail!(
            Input,
            "it has several arrays: {}; choose one with --variable NAME",
            list(candidates().map(|(_, variable)| variable))
        ),
    }
}

/// Refuses extents that are no tensor's.
pub fn check_shape(extents: &[usize]) -> Result<()> {
    ensure!(
        !extents.contains(&0),
        Input,
        "its array is {}, which is empty; save one with data",
        Dims(extents)
    );
    ensure!(!extents.is_empty(), Input, "it holds a single number; save an array of two or more dimensions");
    ensure!(
        extents.len() > 1,
        Input,
        "its array is 1-dimensional ({}); reshape it to two or more dimensions",
        Dims(extents)
    );
    Ok(())
}
