//! A dataset that is stored in chunks, of which any may never have been written.
//!
//! The crate finds the chunks. They are decoded here, side by side and straight into the box that is wanted.

use hdf5_reader::btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage};
use hdf5_reader::chunk_index::{self, ChunkEntry};
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::{Dataset, FilterRegistry};

use super::{File, WAY_OUT, dataset};
use crate::element::Encoding;
use crate::failure::{Failure, Result, ensure, sound};
use crate::grid::Grid;
use crate::memory::{Memory, check_claim};
use crate::read::chunks::{self, Codec, EXPANSION, Target, UNWRITTEN_BYTES, touched};
use crate::read::reading::Reading;
use crate::read::source::Disk;
use crate::read::store::Store;
use crate::units::{Size, product};

struct Chunk {
    corner: Vec<usize>,
    position: usize,
    len: usize,
    /// A bit for each filter that was left out.
    skipped: u32,
}

enum Filter {
    Ours(Codec),
    Shuffle(usize),
    Theirs(FilterDescription),
}

impl Filter {
    fn new(description: FilterDescription) -> Result<Self> {
        let name = match description.id {
            1 => return Ok(Self::Ours(chunks::inflate)),
            2 => return Ok(Self::Shuffle(description.client_data.first().map_or(1, |&size| size as usize))),
            // A checksum, SZIP, N-bit and scale-offset.
            3..=6 => return Ok(Self::Theirs(description)),
            32000 => return Ok(Self::Ours(chunks::lzf)),
            32015 => return Ok(Self::Ours(chunks::zstd)),
            307 => "bzip2".into(),
            32001 | 32026 => "Blosc".into(),
            32004 => "LZ4".into(),
            32008 => "bitshuffle".into(),
            id => description.name.unwrap_or(id.to_string()),
        };
        let way_out = "read it with h5py and hdf5plugin, or with netCDF4, and save it with numpy.save";
        Err(Failure::unsupported(format!("it is compressed by the filter {name}"), way_out))
    }

    /// Gives at most `most` bytes.
    fn undo(&self, packed: &[u8], size: usize, most: usize) -> Result<Vec<u8>> {
        match self {
            Self::Ours(codec) => {
                let mut bytes = Memory(None).zeroed(most)?;
                let len = codec(packed, &mut bytes)?;
                bytes.truncate(len);
                Ok(bytes)
            }
            Self::Shuffle(size) => Ok(unshuffle(packed, *size)),
            Self::Theirs(filter) => {
                Ok(FilterRegistry::new().apply_with_limit(filter, packed, size, Some(most))?)
            }
        }
    }
}

/// Joins the first bytes of all elements, their second bytes and so on into elements again.
fn unshuffle(planes: &[u8], size: usize) -> Vec<u8> {
    fn join<const N: usize>(planes: &[u8]) -> Vec<u8> {
        let count = planes.len() / N;
        let (parts, rest): ([_; N], _) =
            (std::array::from_fn(|k| &planes[k * count..][..count]), &planes[N * count..]);
        let mut bytes = vec![0; planes.len()];
        for (i, element) in bytes.as_chunks_mut::<N>().0[..count].iter_mut().enumerate() {
            *element = std::array::from_fn(|k| parts[k][i]);
        }
        bytes[N * count..].copy_from_slice(rest);
        bytes
    }
    match size {
        2 => join::<2>(planes),
        4 => join::<4>(planes),
        8 => join::<8>(planes),
        _ => hdf5_reader::filters::shuffle::unshuffle(planes, size),
    }
}

/// The chunks that the index at `address` lists.
fn entries(
    file: &File,
    dataset: &Dataset,
    address: u64,
    extents: &[u32],
    index: Option<&ChunkIndexing>,
) -> Result<Vec<ChunkEntry>> {
    let (storage, superblock, order) = (file.hdf5.storage(), file.hdf5.superblock(), extents.len());
    let (offsets, lengths, shape) = (superblock.offset_size, superblock.length_size, dataset.shape());
    // Indexes of a fixed size have a place for each chunk that the dataset may ever get.
    let largest = dataset.max_dims().unwrap_or(shape);
    Ok(match index {
        None => {
            let leaves = collect_btree_v1_leaves_storage(
                storage,
                address,
                offsets,
                lengths,
                Some(order as u32),
                extents,
                None,
            )?;
            let entry = |(key, address)| match key {
                BTreeV1Key::RawData { chunk_size, filter_mask, offsets } => {
                    Ok(ChunkEntry { address, size: u64::from(chunk_size), filter_mask, offsets })
                }
                BTreeV1Key::Group { .. } => {
                    Err(Failure::damaged("the index of its chunks is that of a group"))
                }
            };
            leaves.into_iter().map(entry).collect::<Result<_>>()?
        }
        Some(&ChunkIndexing::SingleChunk { filtered_size, filters }) => {
            vec![chunk_index::single_chunk_entry(address, filtered_size, filters, order)]
        }
        Some(ChunkIndexing::BTreeV2) => chunk_index::collect_v2_chunk_entries_storage(
            storage,
            address,
            offsets,
            lengths,
            order as u32,
            extents,
            None,
        )?,
        Some(ChunkIndexing::Implicit) => chunk_index::collect_implicit_chunk_entries(
            address,
            largest,
            extents,
            dataset.raw_element_size()?,
            None,
            storage.len(),
        )?,
        Some(ChunkIndexing::FixedArray { .. }) => collect_fixed_array_chunk_entries_storage(
            storage, address, offsets, lengths, largest, extents, None,
        )?,
        Some(ChunkIndexing::ExtensibleArray { .. }) => collect_extensible_array_chunk_entries_storage(
            storage,
            address,
            offsets,
            lengths,
            shape,
            Some(largest),
            extents,
            None,
        )?,
    })
}

pub struct Chunked {
    disk: Disk,
    layout: Grid,
    /// The extents of the dataset itself, beyond which a chunk holds nothing of worth.
    written: Vec<usize>,
    chunk: Grid,
    chunks: Vec<Chunk>,
    filters: Vec<Filter>,
    /// The element that stands where nothing was written, if there is such a place.
    fill: Option<Vec<u8>>,
    encoding: Encoding,
    threads: usize,
}

impl Chunked {
    /// A `layout` of another kind is that of a dataset to which nothing was written.
    pub fn open(
        file: &File,
        dataset: &Dataset,
        layout: Option<&DataLayout>,
        filters: Vec<FilterDescription>,
        extents: &[usize],
        encoding: Encoding,
        reading: &Reading,
    ) -> Result<Self> {
        let (written, order) = (dataset::shape(dataset), extents.len());
        let grain = dataset.chunks().unwrap_or(vec![1; order]);
        sound!(grain.len() == order && !grain.contains(&0), "its chunks do not fit its axes");
        let chunk =
            Grid::row_major(&grain.iter().map(|&extent| extent as usize).collect::<Vec<_>>(), encoding.size);
        Memory(None).check_picture(chunk.bytes())?;
        let entries = match layout {
            Some(DataLayout::Chunked { address, chunk_indexing, .. }) if !file.is_undefined(*address) => {
                entries(file, dataset, *address, &grain, chunk_indexing.as_ref())?
            }
            _ => Vec::new(),
        };
        let mut store = Self {
            disk: file.disk.clone(),
            layout: Grid::row_major(extents, encoding.size),
            written,
            chunk,
            chunks: Vec::new(),
            filters: filters.into_iter().map(Filter::new).collect::<Result<_>>()?,
            fill: None,
            encoding,
            threads: reading.decoders(),
        };
        entries.into_iter().try_for_each(|entry| store.add(file, entry))?;
        store.chunks.sort_by(|a, b| a.corner.cmp(&b.corner));
        sound!(store.chunks.windows(2).all(|pair| pair[0].corner != pair[1].corner), "it has a chunk twice");
        store.settle_fill(dataset, reading).map(|()| store)
    }

    fn add(
        &mut self,
        file: &File,
        ChunkEntry { address, size, filter_mask, offsets }: ChunkEntry,
    ) -> Result<()> {
        let corner: Vec<_> = offsets.iter().take(self.written.len()).map(|&offset| offset as usize).collect();
        let aligned = corner.iter().zip(&self.chunk.shape).all(|(offset, extent)| offset % extent == 0);
        sound!(aligned && corner.len() == self.written.len(), "a chunk is out of place");
        // A dataset that has shrunk may keep chunks beyond its end.
        if corner.iter().zip(&self.written).all(|(offset, extent)| offset < extent) {
            let (position, len) =
                (file.position(address), if size > 0 { size as usize } else { self.chunk.bytes() });
            self.disk.check(position, len)?;
            // Filters of the crate's can put a constant chunk into a few bytes.
            check_claim(self.chunk.bytes(), len, EXPANSION.max(UNWRITTEN_BYTES / len))?;
            self.chunks.push(Chunk { corner, position, len, skipped: filter_mask });
        }
        Ok(())
    }

    /// The part of `chunk` that is within the dataset.
    fn inside(&self, chunk: &Chunk) -> Grid {
        let room = self.written.iter().zip(&chunk.corner).map(|(extent, offset)| extent - offset);
        Grid {
            shape: room.zip(&self.chunk.shape).map(|(room, &extent)| room.min(extent)).collect(),
            ..self.chunk.clone()
        }
    }

    fn settle_fill(&mut self, dataset: &Dataset, reading: &Reading) -> Result<()> {
        let held = self.chunks.iter().map(|chunk| self.inside(chunk).bytes()).fold(0, usize::saturating_add);
        let (unwritten, size) = (self.layout.bytes() - held, self.encoding.size);
        check_claim(held.saturating_sub(UNWRITTEN_BYTES), self.disk.len(), EXPANSION)?;
        ensure!(
            unwritten <= UNWRITTEN_BYTES.max(self.disk.len().saturating_mul(1 << 10)),
            Input,
            "its header claims {} of data, but only {} were written; if that is right, {WAY_OUT}",
            Size(self.layout.bytes()),
            Size(held)
        );
        if unwritten > 0 {
            let fill =
                dataset.fill_value().and_then(|fill| fill.value.clone()).filter(|fill| fill.len() == size);
            reading.note(format!(
                "{} of its elements were never written, and have its fill value",
                unwritten / size
            ));
            self.fill = Some(fill.unwrap_or(vec![0; size]));
        }
        Ok(())
    }

    fn decode(&self, chunk: &Chunk) -> Result<Vec<u8>> {
        let (mut bytes, len) = (self.disk.take(chunk.position, chunk.len)?, self.chunk.bytes());
        for (i, filter) in self.filters.iter().enumerate().rev() {
            if chunk.skipped.checked_shr(i as u32).is_none_or(|bits| bits & 1 == 0) {
                // An earlier filter may have added a header or a checksum.
                bytes = filter.undo(&bytes, self.encoding.size, len + len / 64 + 1024)?;
            }
        }
        sound!(bytes.len() == len, "a chunk of {len} bytes has {}", bytes.len());
        Ok(bytes)
    }
}

impl Store for Chunked {
    fn layout(&self) -> &Grid {
        &self.layout
    }

    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn read(&self, offset: &[usize], grid: &Grid, bytes: &mut [u8]) -> Result<()> {
        let to = Grid::row_major(&grid.shape, self.encoding.size);
        if let Some(fill) = &self.fill {
            Grid { strides: vec![0; offset.len()], ..to.clone() }.copy(fill, &to, bytes);
        }
        let steps = &self.chunk.shape;
        let wanted: Vec<_> =
            (0..offset.len()).map(|i| touched(offset[i]..offset[i] + to.shape[i], steps[i])).collect();
        let is_wanted =
            |chunk: &&Chunk| (0..offset.len()).all(|i| wanted[i].contains(&(chunk.corner[i] / steps[i])));
        let [start, end] = [wanted[0].start, wanted[0].end]
            .map(|step| self.chunks.partition_point(|chunk| chunk.corner[0] < step * steps[0]));
        let jobs: Vec<_> = self.chunks[start..end].iter().filter(is_wanted).collect();
        Target::fill(bytes, &jobs, self.threads, |chunk, target| {
            target.place(&self.decode(chunk)?, (&self.inside(chunk), &chunk.corner), (&to, offset));
            Ok(())
        })?;
        self.encoding.decode(bytes, to.count())
    }

    fn grain(&self) -> Vec<usize> {
        self.chunk.shape.iter().zip(&self.layout.shape).map(|(&chunk, &whole)| chunk.min(whole)).collect()
    }

    fn scratch(&self) -> usize {
        const ENTRY: usize = 256;
        product(&[2, self.threads.min(self.chunks.len()), self.chunk.bytes()])
            + ENTRY * (1 + self.chunks.len())
    }

    fn held(&self) -> usize {
        self.disk.held()
    }
}
