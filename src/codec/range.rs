//! A binary range coder that uses integers alone, so that every machine reads the same bits.
//!
//! Writing and reading share one trait. A model of the data is thus written once, and the two cannot drift
//! apart.

use crate::error::{Error, Result, ensure};

/// [`Odds`] stay so far from certainty that a byte holds fewer decisions than this. It bounds what a damaged
/// archive can make a reader allocate.
pub(super) const MOST_DECISIONS_PER_BYTE: usize = 1500;

/// The range is kept at or above this.
const NARROW: u64 = 1 << 32;

/// The chance of a 1, in units of 2^-16. It follows the bits that are coded with it, quickly at first.
#[derive(Clone, Copy)]
pub(super) struct Odds {
    one: u16,
    age: u8,
}

impl Odds {
    pub const EVEN: Self = Self::new(1 << 15);

    pub const fn new(one: u16) -> Self {
        Self { one, age: 8 }
    }

    /// The part of `range` that stands for a 1.
    #[inline(always)]
    fn split(self, range: u64) -> u64 {
        (range >> 16) * u64::from(self.one)
    }

    #[inline(always)]
    fn learn(&mut self, bit: bool) {
        let inertia = u8::BITS - self.age.leading_zeros();
        self.one = if bit { self.one + (!self.one >> inertia) } else { self.one - (self.one >> inertia) };
        self.age = self.age.saturating_add(1);
    }
}

/// A writer takes each value and returns it. A reader ignores the value, and returns what was written.
pub(super) trait Coder {
    fn bit(&mut self, odds: &mut Odds, bit: bool) -> bool;

    /// The low `count` bits of `value`, at most 16, with all patterns equally likely.
    fn plain(&mut self, count: u32, value: u64) -> u64;

    /// False once a reader has met nonsense or the end of its bytes, or a writer has run out of memory.
    fn is_sound(&self) -> bool;
}

pub(super) struct Encoder {
    low: u64,
    range: u64,
    bytes: Vec<u8>,
    sound: bool,
}

impl Encoder {
    pub fn new() -> Self {
        Self { low: 0, range: u64::MAX, bytes: Vec::new(), sound: true }
    }

    pub fn finish(mut self) -> Result<Vec<u8>> {
        self.shift();
        self.shift();
        if self.sound { Ok(self.bytes) } else { Err(Error::memory(2 * self.bytes.len())) }
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, range: u64) {
        let carry;
        ((self.low, carry), self.range) = (self.low.overflowing_add(start), range);
        if carry {
            for byte in self.bytes.iter_mut().rev() {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
        if range < NARROW {
            self.shift();
        }
    }

    fn shift(&mut self) {
        self.sound &= self.bytes.try_reserve(4).is_ok();
        if self.sound {
            self.bytes.extend_from_slice(&self.low.to_be_bytes()[..4]);
        }
        self.low <<= 32;
        self.range <<= 32;
    }
}

impl Coder for Encoder {
    #[inline(always)]
    fn bit(&mut self, odds: &mut Odds, bit: bool) -> bool {
        let split = odds.split(self.range);
        self.narrow(if bit { 0 } else { split }, if bit { split } else { self.range - split });
        odds.learn(bit);
        bit
    }

    #[inline(always)]
    fn plain(&mut self, count: u32, value: u64) -> u64 {
        let (value, range) = (value & ((1 << count) - 1), self.range >> count);
        self.narrow(value * range, range);
        value
    }

    fn is_sound(&self) -> bool {
        self.sound
    }
}

pub(super) struct Decoder<'a> {
    /// How far the writer's final number lies above the start of the range.
    code: u64,
    range: u64,
    rest: &'a [u8],
    sound: bool,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { code: 0, range: 0, rest: bytes, sound: true };
        decoder.shift();
        decoder.shift();
        decoder.range = u64::MAX;
        decoder
    }

    /// A writer ends on the start of its range, so a reader that has lost step with it is all but sure to
    /// fail here.
    pub fn finish(self) -> Result<()> {
        // That would also keep a fuzzer from all the code that follows.
        let in_step = cfg!(fuzzing) || (self.code == 0 && self.rest.is_empty());
        ensure!(self.sound && in_step, Format, "its coded numbers do not fit its header");
        Ok(())
    }

    #[inline(always)]
    fn narrow(&mut self, start: u64, range: u64) {
        (self.code, self.range) = (self.code - start, range);
        if range < NARROW {
            self.shift();
        }
    }

    #[inline(always)]
    fn shift(&mut self) {
        self.code <<= 32;
        self.range <<= 32;
        match self.rest.split_first_chunk() {
            Some((word, rest)) => {
                (self.code, self.rest) = (self.code | u64::from(u32::from_be_bytes(*word)), rest)
            }
            None => self.sound = false,
        }
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn bit(&mut self, odds: &mut Odds, _: bool) -> bool {
        let split = odds.split(self.range);
        let bit = self.code < split;
        self.narrow(if bit { 0 } else { split }, if bit { split } else { self.range - split });
        odds.learn(bit);
        bit
    }

    #[inline(always)]
    fn plain(&mut self, count: u32, _: u64) -> u64 {
        let range = self.range >> count;
        let value = if count == 1 { u64::from(self.code >= range) } else { self.code / range };
        self.narrow(value * range, range);
        self.sound &= value >> count == 0 && self.code < self.range;
        value & ((1 << count) - 1)
    }

    fn is_sound(&self) -> bool {
        self.sound
    }
}
