//! What the library does to the process that hosts it. Most tests run in a process of their own.

#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

mod callbacks;
mod calls;
mod files;
mod fork;
mod host;
mod loading;
mod memory;
mod sizes;
mod threads;
