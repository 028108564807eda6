//! How much memory each route takes, beside the input that it holds: the library's figure, and the program.

use tsketch::{Axes, DType, Options, Passes, Route, memory_needed};

use crate::failure::Result;

pub const PROGRAM: usize = 12_000_000;

pub struct Need<'a> {
    pub axes: Axes,
    pub dtype: DType,
    pub options: &'a Options<'a>,
}

impl Need<'_> {
    pub fn by(&self, route: Route) -> Result<usize> {
        Ok(memory_needed(self.axes, self.dtype, route, self.options)?.saturating_add(PROGRAM))
    }

    /// For the pass that comes next, whose bases a tolerance may have made wider.
    pub fn in_pass(&self, passes: &Passes) -> Result<usize> {
        Ok(passes.memory_needed(self.options)?.saturating_add(PROGRAM))
    }
}
