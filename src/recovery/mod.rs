//! Shrinkage of singular values, and what is built on it: completion and robust PCA.

mod data;
mod grid;
mod holdout;
mod job;
mod options;
mod penalty;
mod schedule;
mod shrink;
mod slice;
mod smooth;
mod solver;

pub use job::{complete, robust_pca};
pub use options::{Recovered, Recovery};
pub use shrink::Shrunk;
