//! The one error type.

use std::{fmt, io};

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of failure an [`Error`] is. Each has its own status in the C ABI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or an element of a tensor has a value that is not allowed.
    Value,
    /// A tensor has an element type that is not allowed.
    Type,
    /// Memory ran out.
    Memory,
    /// The progress callback asked to stop.
    Cancelled,
    /// A file could not be read or written.
    Io,
    /// An archive is damaged, of another kind, or of a newer version.
    Format,
    /// LAPACK failed to converge.
    Numerical,
    /// The BLAS in use is unfit.
    Blas,
    /// A fault in tsketch itself.
    Internal,
}

/// A failure, with a message that says what was wrong and what would be right.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    os_error: Option<i32>,
}

impl Error {
    /// An error of the given kind.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), os_error: None }
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The C library's `errno` behind an [`ErrorKind::Io`], if there is one. On Windows it is no Win32 code.
    pub fn os_error(&self) -> Option<i32> {
        self.os_error
    }

    /// Puts `subject` before the message.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        self.message = format!("{subject}: {}", self.message);
        self
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled by the progress callback")
    }

    pub(crate) fn memory(bytes: usize) -> Self {
        Self::new(ErrorKind::Memory, format!("out of memory: could not allocate {bytes} bytes"))
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let kind = if error.kind() == io::ErrorKind::OutOfMemory { ErrorKind::Memory } else { ErrorKind::Io };
        Self { kind, message: error.to_string(), os_error: crate::system::errno(&error) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Returns an error of the named kind.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+)))
    };
}

/// Returns an error of the named kind unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        match $condition {
            true => {}
            false => $crate::error::fail!($kind, $($message)+),
        }
    };
}

pub(crate) use {ensure, fail};
