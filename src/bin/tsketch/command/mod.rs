//! The commands, one in each file.

pub mod approximate;
pub mod compress;
pub mod decompress;
pub mod info;
pub mod reconstruct;
pub mod recover;
mod report;
pub mod spectrum;
