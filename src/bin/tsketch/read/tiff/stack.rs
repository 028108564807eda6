//! The axes that the planes of a TIFF stand for, as ImageJ, OME and tifffile describe them.

use roxmltree::Node;
use serde_json::Value;

use super::metadata::{imagej, ome, parse_xml};
use super::tags::{Directory, Tag};
use crate::read::reading::Reading;
use crate::units::product;

pub struct Stack {
    /// The name and the extent of each axis, the slowest first.
    pub axes: Vec<(String, usize)>,
    /// The plane of the file at each index, where that is not the index itself.
    pub order: Option<Vec<usize>>,
}

/// Why the axes cannot be told.
type Told<T> = Result<T, String>;

impl Stack {
    pub fn flat(planes: usize) -> Self {
        Self { axes: vec![(String::new(), planes)], order: None }
    }

    /// Of a file with `planes` planes, each of `plane` rows, columns and samples.
    pub fn new(first: &Directory, planes: usize, plane: &[usize], reading: &Reading) -> Told<Self> {
        let described = first.text(Tag::ImageDescription).unwrap_or_default();
        let mut stack = if let Some(xml) = ome(first) {
            Self::of_ome(xml, planes)?
        } else if let Some(stack) = Self::of_imagej(first, planes, plane[2]) {
            stack
        } else if let Some(stack) = Self::of_tifffile(described, product(plane)) {
            stack
        } else if [Tag::ZeissLsm, Tag::FluoView].into_iter().any(|tag| first.has(tag)) && planes > 1 {
            return Err("its axes are in the tags of Zeiss or FluoView".into());
        } else {
            let depth = first.number(Tag::ImageDepth, 1).unwrap_or(1);
            Self { axes: vec![(String::new(), planes / depth), ("z".into(), depth)], order: None }
        };
        stack.axes.retain(|(_, extent)| *extent != 1);
        match stack.count() {
            count if count == planes => Ok(stack),
            // Frames that were added one by one.
            1 => Ok(Self::flat(planes)),
            count if stack.axes.len() == 1 => {
                reading.note(format!(
                    "it describes a stack of {count} planes, but has {planes}; all become slices"
                ));
                Ok(Self::flat(planes))
            }
            count => Err(format!("it describes a stack of {count} planes, but has {planes}")),
        }
    }

    fn count(&self) -> usize {
        product(&self.axes.iter().map(|(_, extent)| *extent).collect::<Vec<_>>())
    }

    fn of_imagej(first: &Directory, planes: usize, samples: usize) -> Option<Self> {
        imagej(first, "images")?;
        let order = imagej(first, "order").unwrap_or("czt").to_ascii_lowercase();
        let axis = |letter: char| {
            let key = ["channels", "slices", "frames"].get("czt".find(letter)?)?;
            Some((letter.to_string(), imagej(first, key).and_then(|text| text.parse().ok()).unwrap_or(1)))
        };
        let mut stack = Self { axes: order.chars().rev().filter_map(axis).collect(), order: None };
        // Some writers count each channel of a colour page as an image.
        if stack.count() == planes * samples {
            stack.axes.retain(|(name, extent)| name != "c" || *extent != samples);
        }
        Some(stack)
    }

    /// Its description has the shape of the whole array, which ends in that of a plane of `elements`.
    fn of_tifffile(described: &str, elements: usize) -> Option<Self> {
        let old = described
            .strip_prefix("shape=(")
            .map(|rest| format!("{{\"shape\": [{}]}}", rest.trim_end_matches(')')));
        let json: Value = serde_json::from_str(old.as_deref().unwrap_or(described)).ok()?;
        let shape: Vec<usize> = serde_json::from_value(json.get("shape")?.clone()).ok()?;
        let split = (0..shape.len()).rev().take(64).find(|&split| product(&shape[split..]) == elements)?;
        let mut letters = json.get("axes").and_then(Value::as_str).unwrap_or_default().chars();
        let mut name = || letters.next().map_or(String::new(), |letter| letter.to_lowercase().collect());
        Some(Self { axes: shape[..split].iter().map(|&extent| (name(), extent)).collect(), order: None })
    }

    fn of_ome(xml: &str, planes: usize) -> Told<Self> {
        let document = parse_xml(xml).ok_or("its OME description does not parse")?;
        let named = |node: &Node<'_, '_>, name: &str| node.tag_name().name() == name;
        let number =
            |node: Node<'_, '_>, name: &str| node.attribute(name).and_then(|text| text.parse::<usize>().ok());
        let images: Vec<_> = document.descendants().filter(|node| named(node, "Pixels")).collect();
        let &pixels = images.first().ok_or("its axes are described in another file")?;
        let samples =
            pixels.children().find_map(|channel| number(channel, "SamplesPerPixel")).unwrap_or(1).max(1);
        let letters: Vec<_> = pixels
            .attribute("DimensionOrder")
            .unwrap_or_default()
            .chars()
            .rev()
            .filter(|letter| "ZCT".contains(*letter))
            .collect();
        let extent = |letter: char| {
            number(pixels, &format!("Size{letter}")).unwrap_or(1).div_ceil(if letter == 'C' {
                samples
            } else {
                1
            })
        };
        let axes = letters.iter().map(|&letter| (letter.to_lowercase().to_string(), extent(letter)));
        let mut stack = Self { axes: axes.collect(), order: None };
        match stack.count() {
            _ if document.descendants().any(|node| node.tag_name().name().starts_with("ModuloAlong")) => {
                return Err("it folds more axes into z, c or t by OME's Modulo".into());
            }
            count if count == planes => {}
            _ if images.len() > 1 => return Err(format!("it holds {} images of OME", images.len())),
            count => return Err(format!("it has {planes} of the {count} planes that OME describes")),
        }
        // Each TiffData says where a run of planes starts, in the stack and among the directories.
        let (mut order, mut left) = ((0..planes).collect::<Vec<_>>(), planes);
        for data in pixels.children().filter(|node| named(node, "TiffData")) {
            let step = |index: usize, &letter: &char| {
                product(&[index, extent(letter)])
                    .saturating_add(number(data, &format!("First{letter}")).unwrap_or(0))
            };
            let (start, directory) = (letters.iter().fold(0, step), number(data, "IFD"));
            let count = number(data, "PlaneCount").unwrap_or(if directory.is_some() { 1 } else { planes });
            let run = order.iter_mut().skip(start).take(count.min(left));
            left -= run.len();
            run.enumerate().for_each(|(i, plane)| *plane = directory.unwrap_or(0).saturating_add(i));
        }
        let mut sorted = order.clone();
        sorted.sort_unstable();
        if !sorted.iter().copied().eq(0..planes) {
            return Err("its planes are not all in this file once".into());
        }
        stack.order = (order != sorted).then_some(order);
        Ok(stack)
    }
}
