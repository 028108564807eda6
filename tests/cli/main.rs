//! The command line, run as a user runs it.

mod arrays;
mod axes;
mod commands;
mod compact;
mod files;
mod frames;
mod harness;
mod large;
mod pictures;
mod recovery;
mod samples;
mod scientific;
mod tensors;
mod writers;
