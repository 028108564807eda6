//! The command line, run as a user runs it.

mod arrays;
mod axes;
mod commands;
mod compact;
mod files;
mod frames;
mod harness;
// It asks the system for the memory that a child has held.
#[cfg(unix)]
mod large;
mod pictures;
mod recovery;
mod samples;
mod scientific;
mod tensors;
mod writers;
