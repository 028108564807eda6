//! What the readers of one input share.

use std::sync::Mutex;
use std::thread::available_parallelism;

use crate::memory::Memory;
use crate::terminal;

#[derive(Default)]
pub struct Reading {
    /// Of the input, for messages.
    pub name: String,
    pub memory: Memory,
    pub threads: Option<usize>,
    /// The array that is wanted, if one is named.
    pub variable: Option<String>,
    /// Whether pictures keep colour and every axis of a stack.
    pub all_axes: bool,
    /// Whether to pass over the gaps, the scale and the offset that the file declares.
    pub raw: bool,
    pub said: Mutex<Vec<String>>,
}

impl Reading {
    /// Says a thing once, however many frames it holds for.
    pub fn note(&self, text: impl Into<String>) {
        let (text, Ok(mut said)) = (text.into(), self.said.lock()) else { return };
        if !said.contains(&text) {
            terminal::say(format_args!("{}: {text}", self.name));
            said.push(text);
        }
    }

    /// How many threads decode chunks. More would only wait for their turn at the target.
    pub fn decoders(&self) -> usize {
        available_parallelism().map_or(1, usize::from).min(self.threads.unwrap_or(usize::MAX)).min(8)
    }
}
