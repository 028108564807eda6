//! What GDAL and ImageJ write into a TIFF about the meaning of its numbers.

use super::tags::{Directory, Tag, unsupported};
use crate::failure::{Failure, Result};
use crate::read::meaning::Meaning;

/// In the files of scientific programs, the tags on how to show a picture do not change its numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    /// ImageJ, or one of OME's.
    Microscopy,
    Geography,
    Other,
}

impl Writer {
    pub fn of(first: &Directory) -> Self {
        use Tag::*;
        if imagej(first, "ImageJ").or(imagej(first, "SCIFIO")).is_some() || ome(first).is_some() {
            Self::Microscopy
        } else if [GeoKeys, ModelTiepoint, ModelTransformation, GdalMetadata, GdalNodata]
            .into_iter()
            .any(|tag| first.has(tag))
        {
            Self::Geography
        } else {
            Self::Other
        }
    }
}

/// The value of `key` in ImageJ's description.
pub fn imagej<'a>(first: &'a Directory, key: &str) -> Option<&'a str> {
    let is_ours = |text: &&str| text.starts_with("ImageJ=") || text.starts_with("SCIFIO=");
    let text = first.text(Tag::ImageDescription).filter(is_ours)?;
    text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).map(str::trim)
}

/// OME's description, which is XML.
pub fn ome(first: &Directory) -> Option<&str> {
    first.text(Tag::ImageDescription).map(str::trim).filter(|text| text.ends_with("OME>"))
}

/// The XML parser calls itself for each level, so a depth that no real file has could exhaust the stack.
pub fn parse_xml(text: &str) -> Option<roxmltree::Document<'_>> {
    let mut depth = 0i32;
    for pair in text.as_bytes().windows(2) {
        depth = match pair {
            b"</" | b"/>" => (depth - 1).max(0),
            [b'<', b'!' | b'?'] => depth,
            [b'<', _] => Some(depth + 1).filter(|&depth| depth < 64)?,
            _ => depth,
        };
    }
    roxmltree::Document::parse(text).ok()
}

pub fn has_scale(tags: &Directory) -> bool {
    tags.text(Tag::GdalMetadata)
        .is_some_and(|text| text.contains("role=\"scale\"") || text.contains("role=\"offset\""))
}

fn refusal(what: impl std::fmt::Display) -> Failure {
    Failure::unsupported(what, "give --raw to take the stored numbers")
}

pub fn nodata(tags: &Directory) -> Result<Option<f64>> {
    let Some(value) = tags.value(Tag::GdalNodata) else { return Ok(None) };
    let number = match tags.text(Tag::GdalNodata).map(str::trim) {
        Some("") => return Ok(None),
        // Old libraries of Windows print NaN and infinity so, and some locales a decimal comma.
        Some(text) if text.contains("#QNAN") || text.contains("#IND") => Some(f64::NAN),
        Some(text) => text.replace("1.#INF", "inf").replace(',', ".").parse().ok(),
        None => value.as_f64(),
    };
    number.map(Some).ok_or_else(|| refusal("its nodata value is no number"))
}

/// Of a page with `channels` channels along `axis`.
pub fn meaning(tags: &Directory, channels: usize, axis: usize) -> Result<Meaning> {
    let (mut meaning, mut scales) = (Meaning::default(), vec![[1.0, 0.0]; channels]);
    nodata(tags)?.into_iter().for_each(|value| meaning.add_gap("nodata", value));
    if tags.has(Tag::MdGel) {
        return Err(refusal("it has the scaling of an MD Gel file"));
    }
    // ImageJ's calibration. It keeps signed 16-bit data so, too, as unsigned with an offset of -32768.
    match imagej(tags, "cf") {
        Some("0") => {
            let coefficient = |key| imagej(tags, key).and_then(|text| text.parse().ok());
            let line = coefficient("c1").zip(coefficient("c0"));
            scales.fill(line.ok_or_else(|| refusal("its ImageJ calibration lacks a coefficient"))?.into());
        }
        None | Some("20") => {}
        Some(code) => {
            return Err(refusal(format!(
                "its ImageJ calibration is the function {code}, not a straight line"
            )));
        }
    }
    let gdal = tags.text(Tag::GdalMetadata).unwrap_or_default();
    if gdal.contains("name=\"NODATA_VALUES\"") {
        return Err(refusal("it marks gaps by a colour, in NODATA_VALUES"));
    }
    if has_scale(tags) {
        let document = parse_xml(gdal).ok_or_else(|| refusal("its scale is in XML that does not parse"))?;
        for item in document.descendants() {
            let Some(part) = ["scale", "offset"].iter().position(|role| item.attribute("role") == Some(role))
            else {
                continue;
            };
            let sample = item.attribute("sample").and_then(|text| text.parse::<usize>().ok());
            let value = item.text().and_then(|text| text.trim().parse().ok());
            let (sample, value) =
                sample.zip(value).ok_or_else(|| refusal("a scale or an offset in it is no number"))?;
            scales.get_mut(sample).into_iter().for_each(|scale| scale[part] = value);
        }
    }
    meaning.set_scales(scales, axis);
    Ok(meaning)
}

/// Refuses the kinds of TIFF whose pages are not all of their data, or not what they seem.
pub fn check_kind(first: &Directory) -> Result<()> {
    if first.has(Tag::DngVersion) {
        return Err(Failure::unsupported("it is a camera's raw file", "develop it to a TIFF first"));
    }
    let described = first.text(Tag::ImageDescription).unwrap_or_default();
    if described.contains("\"truncated\": true") {
        return Err(Failure::unsupported(
            "only its first page is described",
            "save it without truncate=True",
        ));
    }
    if first.value(Tag::MetaMorphPlanes).is_some_and(|planes| planes.count() > 1) {
        return Err(unsupported("it is a stack of MetaMorph"));
    }
    Ok(())
}
