//! Sizes, shapes and ranges as people write them.

use std::fmt;
use std::ops::Range;

use crate::failure::{Result, ensure};

type Parsed<T> = std::result::Result<T, String>;

/// Reads `2G`, `1.5GB` or `512MiB`. Only a unit with an `i` counts in powers of 1024.
pub fn parse_bytes(text: &str) -> Parsed<usize> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let unit = unit.strip_suffix('b').unwrap_or(unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000f64), |prefix| (prefix, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix);
    let bytes = number.trim().parse::<f64>().ok().zip(power).map(|(n, power)| n * base.powi(power as i32));
    let bytes = bytes.filter(|bytes| *bytes >= 1.0).ok_or("give a size such as 500M, 2GB or 1.5GiB")?;
    Ok(bytes as usize)
}

pub fn parse_count(text: &str) -> Parsed<usize> {
    Ok(text.trim().parse().ok().filter(|&count| count > 0).ok_or("give a whole number of at least 1")?)
}

/// Reads `WIDTHxHEIGHT`.
pub fn parse_frame_size(text: &str) -> Parsed<[usize; 2]> {
    let extent = |text: &str| parse_count(text).ok();
    let size =
        text.split_once(['x', 'X']).and_then(|(width, height)| Some([extent(width)?, extent(height)?]));
    Ok(size.ok_or("give the width and the height, such as 352x288")?)
}

/// Reads extents such as `200x100x4`.
pub fn parse_shape(text: &str) -> Parsed<Box<[usize]>> {
    let shape: Parsed<Box<[usize]>> = text.split(['x', 'X', ',']).map(parse_count).collect();
    Ok(shape.ok().filter(|shape| shape.len() >= 2).ok_or("give the extents, such as 2000x1000x4")?)
}

/// Reads `25` or `30000/1001`.
pub fn parse_rate(text: &str) -> Parsed<[u32; 2]> {
    let part = |text: &str| text.parse().ok().filter(|&part: &u32| part > 0);
    let (frames, seconds) = text.split_once(['/', ':']).unwrap_or((text, "1"));
    Ok(part(frames).zip(part(seconds)).ok_or("give a whole number or a ratio, such as 30000/1001")?.into())
}

/// The frames from `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub start: usize,
    pub end: Option<usize>,
}

impl Span {
    /// Reads `A:B`, where either may be left out.
    pub fn parse(text: &str) -> Parsed<Self> {
        let bound = |text: &str| if text.is_empty() { Some(None) } else { text.parse().ok().map(Some) };
        let bounds = text.split_once(':').and_then(|(start, end)| bound(start).zip(bound(end)));
        let (start, end) =
            bounds.ok_or("give A:B, counting from 0 and leaving out B, such as 0:30 or 10:")?;
        let start = start.unwrap_or(0);
        if end.is_some_and(|end| end <= start) {
            return Err("A:B leaves out frame B, so B must be above A".into());
        }
        Ok(Self { start, end })
    }

    pub fn within(self, count: usize) -> Result<Range<usize>> {
        let end = self.end.unwrap_or(count);
        ensure!(
            self.start < end && end <= count,
            Usage,
            "--frames is {}:{}, but it has {count} frames; stay within 0:{count}",
            self.start,
            self.end.map_or(String::new(), |end| end.to_string())
        );
        Ok(self.start..end)
    }
}

/// Prints extents as `m x n x p`.
pub struct Dims<'a>(pub &'a [usize]);

impl fmt::Display for Dims<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "))
    }
}

/// Prints a number of bytes to three digits.
pub struct Size(pub usize);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = self.0.max(1).ilog(1000).min(6);
        let value = self.0 as f64 / 1000f64.powi(power as i32);
        let decimals = if power == 0 { 0 } else { 2 - (value.log10() as usize).min(2) };
        write!(f, "{value:.decimals$} {}", ["bytes", "kB", "MB", "GB", "TB", "PB", "EB"][power as usize])
    }
}

/// Four significant digits, with an exponent only where it is shorter.
pub fn significant(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e6 => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

/// The fewest digits that read back as `value`; as a float32, if it is one.
pub fn shortest(value: f64) -> String {
    let (single, plain) = (value as f32, value == 0.0 || (1e-4..1e15).contains(&value.abs()));
    match (f64::from(single) == value && (value.fract() != 0.0 || !plain), plain) {
        (true, true) => single.to_string(),
        (true, false) => format!("{single:e}"),
        (false, true) => value.to_string(),
        (false, false) => format!("{value:e}"),
    }
}

/// A product that stops at the largest number, which every size check then refuses.
pub fn product(factors: &[usize]) -> usize {
    factors.iter().fold(1, |product, &factor| product.saturating_mul(factor))
}
