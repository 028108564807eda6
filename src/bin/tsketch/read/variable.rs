//! Which array of a file is meant, and its shape as a tensor.

use crate::failure::{Result, ensure, fail};
use crate::units::Dims;

/// An entry of a `.npz` or `.mat` file.
pub struct Variable {
    pub name: String,
    /// The extents of a numeric array, or else what it is.
    pub shape: std::result::Result<Vec<usize>, &'static str>,
}

impl Variable {
    fn is_candidate(&self) -> bool {
        let long = |shape: &Vec<usize>| shape.iter().filter(|&&extent| extent > 1).count();
        self.shape.as_ref().is_ok_and(|shape| matches!(long(shape), 2 | 3) && !shape.contains(&0))
    }

    fn describe(&self) -> String {
        match &self.shape {
            Ok(shape) if shape.is_empty() => format!("{} (scalar)", self.name),
            Ok(shape) => format!("{} ({})", self.name, Dims(shape)),
            Err(kind) => format!("{} ({kind})", self.name),
        }
    }
}

fn list<'a>(variables: impl Iterator<Item = &'a Variable>) -> String {
    const SHOWN: usize = 12;
    let all: Vec<_> = variables.map(Variable::describe).collect();
    match all.len() {
        0 => "nothing".into(),
        1..=SHOWN => all.join(", "),
        count => format!("{} and {} more", all[..SHOWN].join(", "), count - SHOWN),
    }
}

/// The index of the variable that is `wanted`, or else of the only one that can be meant.
pub fn choose(variables: &[Variable], wanted: Option<&str>) -> Result<usize> {
    if let Some(wanted) = wanted {
        // Appending to a .mat file can repeat a name, and MATLAB loads the last.
        let Some(index) = variables.iter().rposition(|variable| variable.name == wanted) else {
            fail!(Input, "it has no variable {wanted}, but {}; name one of those", list(variables.iter()))
        };
        if let Err(kind) = variables[index].shape {
            fail!(Input, "variable {wanted} is no dense numeric array ({kind}); save it as one")
        }
        return Ok(index);
    }
    let candidates: Vec<_> = (0..variables.len()).filter(|&i| variables[i].is_candidate()).collect();
    match candidates[..] {
        [only] => Ok(only),
        [] => fail!(
            Input,
            "it has no dense numeric array of two or three dimensions, but {}; \
             save one as a variable of its own",
            list(variables.iter())
        ),
        _ => fail!(
            Input,
            "it has several arrays: {}; choose one with --variable NAME",
            list(candidates.iter().map(|&i| &variables[i]))
        ),
    }
}

/// `[m, n, p]`. Extents of 1 are dropped as far as there are more than three.
pub fn tensor_shape(extents: &[usize]) -> Result<[usize; 3]> {
    ensure!(
        !extents.contains(&0),
        Input,
        "its array is {}, which is empty; save one with data",
        Dims(extents)
    );
    let mut shape = extents.to_vec();
    while let Some(axis) = shape.iter().rposition(|&extent| extent == 1).filter(|_| shape.len() > 3) {
        shape.remove(axis);
    }
    match shape[..] {
        [m, n] => Ok([m, n, 1]),
        [m, n, p] => Ok([m, n, p]),
        [] => fail!(Input, "it holds a single number; save an array of two or three dimensions"),
        _ => fail!(
            Input,
            "its array is {}-dimensional ({}); reshape it to two or three dimensions",
            extents.len(),
            Dims(extents)
        ),
    }
}
