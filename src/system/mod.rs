//! What differs between operating systems: pages of memory, paths, error codes and loaded libraries.
//!
//! `unix.rs` and `windows.rs` offer the same items, and the first documents them.

#![allow(unsafe_code)]

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod native;

pub(crate) use native::*;
