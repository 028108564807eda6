//! The commands, one in each file.

pub mod approximate;
pub mod info;
pub mod reconstruct;
mod report;
pub mod spectrum;
