//! The C ABI, from which cbindgen writes `include/tsketch.h`. It only translates.
//!
//! `cbindgen.toml` states the conventions. They are the safety contract of every function here: a pointer
//! is null or valid for the call, and a tensor describes memory that exists.

#![allow(unsafe_code, unsafe_op_in_unsafe_fn, non_camel_case_types)]
#![allow(dead_code, reason = "the constants are for the header")]

mod algebra;
mod archives;
mod arguments;
mod boundary;
mod compact;
mod factors;
mod gaps;
mod handle;
mod library;
mod options;
mod passes;
mod recovery;
mod sketch;
mod tensor;
