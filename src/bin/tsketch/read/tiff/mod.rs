//! TIFF: pictures, stacks and volumes, with what GDAL, ImageJ, OME and tifffile add to them.
//!
//! The crate reads the directories. Its own reading of pixels knows no volumes, so chunks are placed here.

mod colour;
mod metadata;
mod page;
mod pages;
mod stack;
mod tags;

use std::collections::{BTreeMap, BTreeSet};

use super::array::Array;
use super::meaning::Meaning;
use super::picture::takes_luma;
use super::reading::Reading;
use super::source::Disk;
use crate::failure::{Failure, Result, ensure, guarded, sound};
use crate::units::{Dims, Span, product};
use metadata::Writer;
use page::Page;
use pages::Pages;
use stack::Stack;
use tags::{Directory, Tag, unsupported};

pub struct Opened {
    pub array: Array,
    /// In the file: its pages, times their depth.
    pub planes: usize,
    pub rgb: bool,
    /// Whether the span of frames has been taken.
    pub spanned: bool,
}

/// `span` is taken from a stack that has one axis, so that the pages outside it need not fit the others.
pub fn open(disk: Disk, span: Span, reading: &Reading) -> Result<Opened> {
    guarded(|| File::open(disk, reading)?.into_array(span, reading))
}

struct File {
    disk: Disk,
    /// The directories of full pictures.
    directories: Vec<Directory>,
    /// GDAL's mask of a single picture.
    mask: Option<Directory>,
    /// ImageJ gives only the first page of a large stack a directory, and the others follow its data.
    pages: usize,
    writer: Writer,
}

impl File {
    fn open(disk: Disk, reading: &Reading) -> Result<Self> {
        const MASK: usize = 4;
        let (mut directories, mut masks, mut passed_over) = (Vec::new(), Vec::new(), false);
        for tags in tags::directories(&disk)? {
            metadata::check_kind(&tags)?;
            match tags.number(Tag::NewSubfileType, usize::from(tags.number(Tag::SubfileType, 1)? == 2))?
                & 0b101
            {
                0 => directories.push(tags),
                MASK if tags.number(Tag::Photometric, 1)? == MASK => masks.push(tags),
                _ => passed_over = true,
            }
        }
        let Some(first) = directories.first() else { return Err(unsupported("it has only thumbnails")) };
        let mask = masks.pop_if(|_| directories.len() == 1 && !reading.raw);
        if passed_over || !masks.is_empty() {
            reading.note("its thumbnails, overviews and masks are passed over");
        }
        let count = |key| metadata::imagej(first, key).and_then(|text| text.parse().ok()).unwrap_or(1);
        let (images, samples) = (count("images"), first.number(Tag::SamplesPerPixel, 1)?);
        // Some writers count each channel of a colour page as an image.
        let per_page = if images == product(&[count("slices"), count("frames")]) { 1 } else { samples };
        let all_there = images <= product(&[directories.len(), per_page]);
        sound!(all_there || directories.len() == 1, "it has {} of its {images} pages", directories.len());
        let (pages, writer) = (if all_there { directories.len() } else { images }, Writer::of(first));
        Ok(Self { disk, directories, mask, pages, writer })
    }

    fn page(&self, index: usize, reading: &Reading) -> Result<Page> {
        let tags = self.directories.get(index).unwrap_or(&self.directories[0]);
        let mut page =
            Page::new(tags, self.writer, metadata::nodata(tags).ok().flatten().unwrap_or(0.0), reading)?;
        if self.pages > self.directories.len() {
            page = page
                .following(index)
                .ok_or_else(|| Failure::damaged(format!("it has 1 of its {} pages", self.pages)))?;
        }
        Ok(page)
    }

    /// The axes of the planes as they are to be read.
    fn stack(&self, planes: usize, plane: &[usize], reading: &Reading) -> Result<Stack> {
        let note = match Stack::new(&self.directories[0], planes, plane, reading) {
            Ok(stack) if reading.all_axes || (stack.axes.len() <= 1 && stack.order.is_none()) => {
                return Ok(stack);
            }
            Ok(Stack { axes, .. }) => {
                let extents: Vec<_> = axes.into_iter().map(|(_, extent)| extent).collect();
                format!(
                    "its stack of {} planes is flattened in the order of the file; --all-axes keeps its axes",
                    Dims(&extents)
                )
            }
            Err(why) if reading.all_axes && planes > 1 => {
                return Err(Failure::unsupported(
                    why,
                    "without --all-axes its pages are the slices, of which --frames takes some",
                ));
            }
            Err(why) => format!("{why}; its pages become slices in the order of the file"),
        };
        reading.note(note);
        Ok(Stack::flat(planes))
    }

    /// What the pages with these `indices` declare. Those that declare nothing follow the file's first.
    fn meaning(&self, indices: impl Iterator<Item = usize>, channels: usize, axis: usize) -> Result<Meaning> {
        let (first, mut common) = (metadata::meaning(&self.directories[0], channels, axis)?, None::<Meaning>);
        for index in indices.filter(|&index| index < self.directories.len()) {
            let own = metadata::meaning(&self.directories[index], channels, axis)?;
            let own = if own.is_plain() { first.clone() } else { own };
            ensure!(
                common.get_or_insert_with(|| own.clone()).agrees_with(&own),
                Input,
                "frame {index} has another nodata value, scale or offset than those before it; \
                 take a part with --frames, or give --raw"
            );
        }
        Ok(common.unwrap_or(first))
    }

    /// The pages with these `indices`, which must be alike.
    fn pages(
        &self,
        indices: BTreeSet<usize>,
        depth: usize,
        reading: &Reading,
    ) -> Result<BTreeMap<usize, Page>> {
        let (mut pages, is_stack) = (BTreeMap::new(), self.pages * depth > 1);
        for index in indices {
            let page = self.page(index, reading).and_then(|mut page| {
                page.check(1, &self.disk)?;
                page.luma = is_stack && takes_luma(page.colour.channels, page.colour.rgb, reading)?;
                Ok(page)
            });
            let page =
                page.map_err(
                    |failure| if is_stack { failure.about(format_args!("frame {index}")) } else { failure },
                )?;
            let (start, first) = pages.first_key_value().unwrap_or((&index, &page));
            ensure!(
                describe(&page) == describe(first),
                Input,
                "frame {index} is {}, but frame {start} is {}; \
                 give all frames one size and type, or take a part with --frames",
                describe(&page),
                describe(first)
            );
            if page.shape[0] != depth {
                return Err(unsupported("its pages differ in depth"));
            }
            pages.insert(index, page);
        }
        Ok(pages)
    }

    fn into_array(self, span: Span, reading: &Reading) -> Result<Opened> {
        let tags = &self.directories[0];
        let depth = tags.number(Tag::ImageDepth, 1)?.max(1);
        if self.pages > self.directories.len() || depth > 1 {
            self.page(0, reading)?.check(self.pages, &self.disk)?;
        }
        let count = self.pages * depth;
        ensure!(
            count <= 1 << 22,
            Input,
            "it claims {count} planes, but the limit is 4194304; save it as .npy"
        );
        let plane = [
            tags.number(Tag::ImageLength, 0)?,
            tags.number(Tag::ImageWidth, 0)?,
            tags.number(Tag::SamplesPerPixel, 1)?,
        ];
        let Stack { mut axes, order } = self.stack(count, &plane, reading)?;
        let (mut planes, spanned) =
            (order.unwrap_or_else(|| (0..count).collect()), count > 1 && axes.len() == 1);
        if spanned {
            planes = planes[span.within(count)?].into();
            axes[0].1 = planes.len();
        }
        axes.retain(|_| count > 1);

        let pages = self.pages(planes.iter().map(|plane| plane / depth).collect(), depth, reading)?;
        let first = &pages[&(planes[0] / depth)];
        // Pages may all point to the same bytes.
        pages.values().max_by_key(|page| page.expansion).unwrap_or(first).check(pages.len(), &self.disk)?;
        let (channels, rgb, last) = (first.channels(), first.colour.rgb, 2 + axes.len());
        let mut meaning = if reading.raw {
            Meaning::default()
        } else {
            self.meaning(pages.keys().copied(), first.colour.channels, last)?
        };
        ensure!(
            meaning.is_plain() || pages.values().all(|page| !page.luma),
            Input,
            "its colour frames have gaps or a scale, which their luma would lose; give --all-axes"
        );
        if first.orientation > 1 {
            reading.note("it is turned upright, as its tag Orientation says");
        }
        let (names, extents): (Vec<_>, Vec<_>) = axes.into_iter().unzip();
        let store = Pages::new(self.disk.clone(), pages, planes, &extents, reading);
        if let Some(tags) = self.mask.as_ref().filter(|_| count == 1) {
            self.add_mask(tags, &store, &mut meaning, reading)?;
        }
        let mut array = Array::new(store, meaning);
        if names.iter().any(|name| !name.is_empty()) {
            array =
                array.named(["y", "x"].into_iter().chain(names.iter().map(String::as_str)).chain(["colour"]));
        }
        if channels == 1 && count > 1 {
            array.permute(&(0..last).collect::<Vec<_>>());
        }
        Ok(Opened { array, planes: count, rgb, spanned })
    }

    fn add_mask(
        &self,
        tags: &Directory,
        picture: &Pages,
        meaning: &mut Meaning,
        reading: &Reading,
    ) -> Result<()> {
        let (mut page, picture) = (Page::new(tags, self.writer, 0.0, reading)?, picture.first());
        if page.shape != [1, picture.shape[1], picture.shape[2], 1] {
            return Err(Failure::unsupported(
                "it has a mask of another size than its picture",
                "give --raw to pass it over",
            ));
        }
        page.orientation = picture.orientation;
        page.check(1, &self.disk)?;
        let mut mask = Array::plain(Pages::new(self.disk.clone(), [(0, page)].into(), vec![0], &[], reading))
            .load(reading.memory)?;
        mask.grid = mask.grid.permuted(&[0, 1]).with_axis(2, picture.channels());
        meaning.masks.push(mask);
        meaning.causes.push("a mask".into());
        Ok(())
    }
}

/// All that must be the same in each page.
fn describe(page: &Page) -> String {
    let more = [page.shape[0], page.channels()].into_iter().filter(|&extent| extent > 1);
    format!(
        "{} {}",
        Dims(&page.extents().into_iter().chain(more).collect::<Vec<_>>()),
        page.encoding().name()
    )
}
