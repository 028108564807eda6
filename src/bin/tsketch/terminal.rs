//! What the user sees: reports on standard output; notes, errors and progress on standard error.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::failure::{Failure, Result};

const BAR_WIDTH: usize = 30;
const REDRAW: Duration = Duration::from_millis(100);

/// The length of the bar's line. It is wiped with spaces, as the console of Windows shows escape codes as text.
static SHOWN: AtomicUsize = AtomicUsize::new(0);

/// If standard error is closed, there is nobody left to tell.
fn to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn clear_bar() {
    if let width @ 1.. = SHOWN.swap(0, Ordering::Relaxed) {
        to_stderr(&format!("\r{:width$}\r", ""));
    }
}

/// Names come from files, and must neither break a line nor steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// One line on standard error.
pub fn say(text: impl Display) {
    clear_bar();
    to_stderr(&format!("tsketch: {}\n", printable(&text.to_string())));
}

pub fn print(text: impl Display) -> Result<()> {
    clear_bar();
    writeln!(io::stdout(), "{text}")
        .map_err(|error| Failure::from(error).in_writing().about("standard output"))
}

/// Prints labels and values in two columns.
pub fn print_rows(rows: &[[String; 2]]) -> Result<()> {
    rows.iter().try_for_each(|[label, value]| print(format!("{label:<11}{}", printable(value)).trim_end()))
}

/// A bar that is drawn only on a terminal.
pub struct Progress {
    /// When to draw next.
    due: Option<Cell<Instant>>,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        Self { due: (!quiet && io::stderr().is_terminal()).then(|| Cell::new(Instant::now())) }
    }

    fn draw(&self, line: impl FnOnce() -> String) {
        if let Some(due) = self.due.as_ref().filter(|due| due.get() <= Instant::now()) {
            due.set(Instant::now() + REDRAW);
            let line = line();
            let width = SHOWN.fetch_max(line.len(), Ordering::Relaxed);
            to_stderr(&format!("\r{line:width$}"));
        }
    }

    /// Returns `true`, which as a callback of the library means to go on.
    pub fn show(&self, task: &str, fraction: f64) -> bool {
        let filled = "#".repeat((fraction.clamp(0.0, 1.0) * BAR_WIDTH as f64) as usize);
        self.draw(|| format!("{task} [{filled:<BAR_WIDTH$}] {:3.0}%", 100.0 * fraction));
        true
    }

    /// For frames, whose number a pipe does not tell.
    pub fn count(&self, task: &str, done: usize, expected: Option<usize>) {
        if let Some(expected) = expected {
            self.show(task, done as f64 / expected.max(done) as f64);
        } else {
            self.draw(|| format!("{task}: frame {done}"));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        clear_bar();
    }
}
