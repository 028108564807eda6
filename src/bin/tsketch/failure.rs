//! Why a command stopped, and the exit code that tells it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt, io};

use tsketch::ErrorKind;

pub type Result<T> = std::result::Result<T, Failure>;

/// Each number is the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The reader of standard output has all that it wants.
    Closed = 0,
    Run = 1,
    Usage = 2,
    Input = 3,
    Output = 4,
}

#[derive(Debug)]
pub struct Failure {
    pub kind: Kind,
    pub message: String,
}

impl Failure {
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// For a file that breaks the rules of its own format.
    pub fn damaged(cause: impl fmt::Display) -> Self {
        let cause = cause.to_string();
        let cause = cause.trim().trim_end_matches('.');
        Self::new(Kind::Input, format!("it is cut short or damaged ({cause}); copy or save it again"))
    }

    /// For a file that is sound, but has something that is not read.
    pub fn unsupported(what: impl fmt::Display, way_out: &str) -> Self {
        Self::new(Kind::Input, format!("{what}, which is unsupported; {way_out}"))
    }

    pub fn about(self, subject: impl fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// Trouble with a file counts as the input's unless it arose in writing.
    pub fn in_writing(self) -> Self {
        Self { kind: if self.kind == Kind::Input { Kind::Output } else { self.kind }, ..self }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            BrokenPipe => Self::new(Kind::Closed, error.to_string()),
            OutOfMemory => Self::new(Kind::Run, "out of memory; take a part with --frames, or see --memory"),
            UnexpectedEof => Self::damaged("it ends too early"),
            InvalidData | InvalidInput => Self::damaged(error),
            NotFound => Self::new(Kind::Input, "there is no such file or folder; check the name"),
            _ => Self::new(Kind::Input, error.to_string()),
        }
    }
}

impl From<tsketch::Error> for Failure {
    fn from(error: tsketch::Error) -> Self {
        /// How the library's messages start when it is the data that it refuses, and not an option.
        const ABOUT_DATA: [&str; 5] = ["a[", "a is ", "pilot[", "the norm ", "the block holds "];
        let message = error.to_string();
        let kind = match error.kind() {
            ErrorKind::Io | ErrorKind::Format => Kind::Input,
            ErrorKind::Value if ABOUT_DATA.iter().any(|start| message.starts_with(start)) => Kind::Input,
            ErrorKind::Value | ErrorKind::Type => Kind::Usage,
            _ => Kind::Run,
        };
        if kind != Kind::Usage {
            let flag = if message.contains("inf;") { "with --missing inf" } else { "with --missing nan" };
            return Self::new(kind, message.replace("with missing", flag));
        }
        Self::new(kind, message.replace("core_size", "--core-size").replace("power_iters", "--power-iters"))
    }
}

/// Runs a decoder. One that panics has met a damaged file.
pub fn guarded<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(Failure::damaged("the decoder gave up")))
}

/// Returns a failure of the named kind.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::failure::Failure::new($crate::failure::Kind::$kind, format!($($message)+)))
    };
}

/// Returns a failure of the named kind unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        if !$condition {
            $crate::failure::fail!($kind, $($message)+)
        }
    };
}

/// Calls the file damaged unless the condition holds.
macro_rules! sound {
    ($condition:expr, $($cause:tt)+) => {
        if !$condition {
            return Err($crate::failure::Failure::damaged(format!($($cause)+)));
        }
    };
}

pub(crate) use {ensure, fail, sound};
