//! The `tsketch` command: low-tubal-rank approximation of photos, videos and arrays.

// Each module imports only from those above it.
mod failure;

mod units;

mod system;
mod terminal;

mod element;

mod memory;

mod grid;

mod volume;

mod survey;

mod read;

mod write;

mod plot;

mod options;

mod route;

mod command;

use std::panic;
use std::process::ExitCode;
use std::sync::Mutex;

use clap::{CommandFactory, Parser, Subcommand};

use command::{approximate, compress, decompress, info, reconstruct, recover, spectrum};
use failure::{Failure, Kind, Result};

const AFTER_HELP: &str = "\
Inputs: .npy, .npz, .mat, HDF5, NetCDF, NIfTI, ENVI, PNG, JPEG, BMP, TIFF, a folder of frames, Y4M, raw YUV
and sparse .tns; - is standard input.

Examples:
  tsketch spectrum photo.jpg
  tsketch approximate photo.jpg -o photo.npz --rank 50
  tsketch reconstruct photo.npz -o near.png
  tsketch compress cube.npy -o cube.tsk --tol 0.01

Exit codes: 0 done, 1 the computation failed, 2 bad usage, 3 bad input, 4 the output cannot be written.";

/// Fast low-tubal-rank approximation of photos, videos and other tensors
#[derive(Parser)]
#[command(name = "tsketch", after_help = AFTER_HELP, arg_required_else_help = true)]
struct Arguments {
    /// Print the version, and the BLAS with its kernel and threads
    #[arg(short = 'V', long)]
    version: bool,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Approximate(Box<approximate::Arguments>),
    Reconstruct(reconstruct::Arguments),
    Compress(Box<compress::Arguments>),
    Decompress(decompress::Arguments),
    Complete(Box<recover::Complete>),
    RobustPca(Box<recover::RobustPca>),
    Info(info::Arguments),
    Spectrum(spectrum::Arguments),
}

fn run(arguments: Arguments) -> Result<()> {
    match arguments.command {
        _ if arguments.version => info::library(false),
        Some(Command::Approximate(arguments)) => approximate::run(&arguments),
        Some(Command::Reconstruct(arguments)) => reconstruct::run(&arguments),
        Some(Command::Compress(arguments)) => compress::run(&arguments),
        Some(Command::Decompress(arguments)) => decompress::run(&arguments),
        Some(Command::Complete(arguments)) => recover::complete(*arguments),
        Some(Command::RobustPca(arguments)) => recover::robust_pca(*arguments),
        Some(Command::Info(arguments)) => info::run(&arguments),
        Some(Command::Spectrum(arguments)) => spectrum::run(&arguments),
        None => Err(Failure::new(Kind::Usage, Arguments::command().render_usage().to_string())),
    }
}

fn main() -> ExitCode {
    // A decoder's panic becomes a message about the file, so a panic is told only if it gets this far.
    static PANIC: Mutex<String> = Mutex::new(String::new());
    let arguments = Arguments::parse();
    panic::set_hook(Box::new(|panic| {
        let _ = PANIC.lock().map(|mut text| *text = panic.to_string());
    }));
    let outcome = panic::catch_unwind(|| run(arguments)).unwrap_or_else(|_| {
        let text = PANIC.lock().map(|text| text.clone()).unwrap_or_default();
        Err(Failure::new(Kind::Run, format!("a fault in tsketch itself: {text}")))
    });
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    if failure.kind != Kind::Closed {
        terminal::say(&failure.message);
    }
    ExitCode::from(failure.kind as u8)
}
