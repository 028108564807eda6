//! The directories of a TIFF file, and the tags that matter here.

use tiff_reader::header::TiffHeader;
use tiff_reader::ifd::parse_ifd_chain_with_budgets;
use tiff_reader::source::TiffSource;
use tiff_reader::{ByteOrder, Ifd, ParseBudgets, TagValue, TiffError};

use crate::failure::{Failure, Result};
use crate::read::source::Disk;

#[derive(Clone, Copy, Debug)]
pub enum Tag {
    NewSubfileType = 254,
    SubfileType = 255,
    ImageWidth = 256,
    ImageLength = 257,
    BitsPerSample = 258,
    Compression = 259,
    Photometric = 262,
    FillOrder = 266,
    ImageDescription = 270,
    StripOffsets = 273,
    Orientation = 274,
    SamplesPerPixel = 277,
    RowsPerStrip = 278,
    StripByteCounts = 279,
    PlanarConfiguration = 284,
    Predictor = 317,
    ColorMap = 320,
    TileWidth = 322,
    TileLength = 323,
    TileOffsets = 324,
    TileByteCounts = 325,
    ExtraSamples = 338,
    SampleFormat = 339,
    JpegTables = 347,
    YCbCrCoefficients = 529,
    ReferenceBlackWhite = 532,
    ImageDepth = 32997,
    TileDepth = 32998,
    MdGel = 33445,
    MetaMorphPlanes = 33629,
    ModelTiepoint = 33922,
    ModelTransformation = 34264,
    FluoView = 34361,
    ZeissLsm = 34412,
    GeoKeys = 34735,
    GdalMetadata = 42112,
    GdalNodata = 42113,
    DngVersion = 50706,
}

impl TiffSource for Disk {
    fn len(&self) -> u64 {
        Disk::len(self) as u64
    }

    fn read_exact_at(&self, offset: u64, len: usize) -> std::result::Result<Vec<u8>, TiffError> {
        self.take(offset as usize, len).map_err(|_| TiffError::Other("it ends too early".into()))
    }
}

impl From<TiffError> for Failure {
    fn from(error: TiffError) -> Self {
        Self::damaged(error)
    }
}

pub struct Directory {
    ifd: Ifd,
    pub order: ByteOrder,
}

pub fn directories(disk: &Disk) -> Result<Vec<Directory>> {
    let (header, length) = (TiffHeader::parse(&disk.take(0, disk.len().min(16))?)?, disk.len());
    // Directories may share a value, such as a palette, so together they can have more bytes than the file.
    let max_metadata_value_bytes = length.saturating_add(1 << 26);
    let budgets = ParseBudgets {
        max_ifds: length / 32,
        max_tag_value_bytes: length,
        max_metadata_value_bytes,
        max_ifd_entries: 1 << 10,
    };
    let chain = parse_ifd_chain_with_budgets(disk, &header, budgets)?;
    Ok(chain.into_iter().map(|ifd| Directory { ifd, order: header.byte_order }).collect())
}

impl Directory {
    pub fn value(&self, tag: Tag) -> Option<&TagValue> {
        self.ifd.tag(tag as u16).map(|tag| &tag.value)
    }

    pub fn has(&self, tag: Tag) -> bool {
        self.value(tag).is_some()
    }

    pub fn text(&self, tag: Tag) -> Option<&str> {
        let value = self.value(tag)?;
        value
            .as_str()
            .or_else(|| str::from_utf8(value.as_bytes()?).ok())
            .map(|text| text.trim_end_matches('\0'))
    }

    /// None if the tag is not there.
    pub fn numbers(&self, tag: Tag) -> Result<Vec<usize>> {
        fn whole<T: Copy + TryInto<usize>>(values: &[T]) -> Option<Vec<usize>> {
            values.iter().map(|&value| value.try_into().ok()).collect()
        }
        let numbers = match self.value(tag) {
            None => Some(Vec::new()),
            Some(TagValue::Byte(values)) => whole(values),
            Some(TagValue::Short(values)) => whole(values),
            Some(TagValue::SShort(values)) => whole(values),
            Some(TagValue::Long(values)) => whole(values),
            Some(TagValue::SLong(values)) => whole(values),
            Some(TagValue::Long8(values)) => whole(values),
            Some(_) => None,
        };
        numbers.ok_or_else(|| Failure::damaged(format!("its tag {tag:?} has no whole numbers")))
    }

    /// A tag that has a number for each sample must have the same for all.
    pub fn number(&self, tag: Tag, default: usize) -> Result<usize> {
        match self.numbers(tag)?[..] {
            [] => Ok(default),
            [first, ref rest @ ..] if rest.iter().all(|&other| other == first) => Ok(first),
            _ => Err(unsupported(format!("its samples differ in {tag:?}"))),
        }
    }
}

pub fn unsupported(what: impl std::fmt::Display) -> Failure {
    Failure::unsupported(what, "convert it in Python: numpy.save('a.npy', tifffile.imread(FILE))")
}
