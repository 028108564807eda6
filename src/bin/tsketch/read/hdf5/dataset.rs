//! One dataset: its type, its attributes, and where its elements are.

use std::sync::Arc;

use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype};
use tsketch::DType;

use super::chunked::Chunked;
use super::{File, WAY_OUT};
use crate::element::Encoding;
use crate::failure::{Failure, Result, sound};
use crate::grid::Grid;
use crate::read::array::Array;
use crate::read::cf::{Attributes, Value};
use crate::read::meaning::Meaning;
use crate::read::reading::Reading;
use crate::read::source::Disk;
use crate::read::store::Flat;
use crate::read::variable::check_shape;

/// How numbers of `datatype` are stored, or else what it is.
pub fn encoding(datatype: &Datatype) -> std::result::Result<Encoding, &'static str> {
    let named = |kind: char, size: u32, order: &ByteOrder| {
        let order = if *order == ByteOrder::BigEndian { '>' } else { '<' };
        Encoding::from_descr(&format!("{order}{kind}{size}")).or(Err("numbers of an unusual size"))
    };
    match datatype {
        Datatype::FixedPoint { size, signed, byte_order } => {
            named(if *signed { 'i' } else { 'u' }, (*size).into(), byte_order)
        }
        Datatype::FloatingPoint { size, byte_order } => named('f', (*size).into(), byte_order),
        // These two are how h5py and PyTables store booleans.
        Datatype::Bitfield { size: 1, .. } => Ok(Encoding::plain(DType::Bool, false)),
        Datatype::Enum { base, members } => {
            let boolean = members
                .iter()
                .map(|member| (&*member.name, &member.value[..]))
                .eq([("FALSE", &[0][..]), ("TRUE", &[1])]);
            if boolean { Ok(Encoding::plain(DType::Bool, false)) } else { encoding(base) }
        }
        Datatype::Compound { size, fields } => {
            let [re, im] = &fields[..] else { return Err("records") };
            let names = [re, im].map(|field| field.name.to_ascii_lowercase());
            let paired = matches!([&*names[0], &*names[1]], ["r", "i"] | ["re", "im"] | ["real", "imag"])
                && re.datatype == im.datatype
                && [re.byte_offset, im.byte_offset] == [0, size / 2];
            match &re.datatype {
                Datatype::FloatingPoint { size: part, byte_order }
                    if paired && 2 * u32::from(*part) == *size =>
                {
                    named('c', *size, byte_order)
                }
                Datatype::FixedPoint { .. } if paired => Err("complex integers"),
                _ => Err("records"),
            }
        }
        Datatype::String { .. } | Datatype::VarLen { .. } => Err("text or lists"),
        Datatype::Array { .. } => Err("an array in each element"),
        _ => Err("no numbers"),
    }
}

pub fn shape(dataset: &Dataset) -> Vec<usize> {
    dataset.shape().iter().map(|&extent| extent as usize).collect()
}

pub fn attributes(attributes: Vec<Attribute>) -> Attributes {
    let value = |attribute: &Attribute| match encoding(&attribute.datatype) {
        Ok(encoding) => Value::numbers(&attribute.raw_data, encoding),
        Err(_) => attribute.read_strings().map_or(Value::Other, |lines| Value::Text(lines.join("\n"))),
    };
    Attributes(attributes.iter().map(|attribute| (attribute.name.clone(), value(attribute))).collect())
}

/// HDF5 can describe numbers with any bits, which the crate's `Datatype` does not tell from the usual ones.
fn check_bits(dataset: &Dataset) -> Result<()> {
    let message = dataset.raw_datatype()?;
    let usual = match (dataset.dtype(), message.get(8..).unwrap_or_default()) {
        (Datatype::FixedPoint { size, .. }, bits) => bits.starts_with(&[0, 0, size.saturating_mul(8), 0]),
        // The offset and the number of all bits, of the exponent's and of the mantissa's. Flag 0x40 is the VAX.
        (Datatype::FloatingPoint { size, .. }, bits) => {
            let expected = match size {
                2 => [0, 0, 16, 0, 10, 5, 0, 10, 15, 0],
                4 => [0, 0, 32, 0, 23, 8, 0, 23, 127, 0],
                8 => [0, 0, 64, 0, 52, 11, 0, 52, 255, 3],
                _ => [0, 0, 80, 0, 64, 15, 0, 64, 255, 63],
            };
            bits.starts_with(&expected) && message[1] & 0x40 == 0
        }
        _ => true,
    };
    if usual {
        Ok(())
    } else {
        Err(Failure::unsupported("its numbers have an unusual layout of bits", WAY_OUT))
    }
}

/// Opens `dataset` with `extents`, which exceed its own where NetCDF has more records than it.
pub fn open(
    file: &File,
    dataset: &Dataset,
    extents: &[usize],
    encoding: Encoding,
    meaning: Meaning,
    reading: &Reading,
) -> Result<Array> {
    check_shape(extents)?;
    check_bits(dataset)?;
    let (header, mut layout, mut filters) =
        (file.hdf5.get_or_parse_header(dataset.address())?, None, Vec::new());
    for message in &header.messages {
        match message {
            HdfMessage::DataLayout(message) => layout = Some(&message.layout),
            HdfMessage::FilterPipeline(message) => filters.clone_from(&message.filters),
            HdfMessage::ExternalFiles(_) => {
                return Err(Failure::unsupported("its elements are in another file", WAY_OUT));
            }
            _ => {}
        }
    }
    let grid = Grid::row_major(&shape(dataset), encoding.size);
    let (disk, first, size) = match layout {
        Some(DataLayout::Compact { data }) => (Disk::Held(Arc::new(data.clone())), 0, data.len()),
        Some(DataLayout::Contiguous { address, size }) if !file.is_undefined(*address) => {
            (file.disk.clone(), file.position(*address), *size as usize)
        }
        layout => {
            let store = Chunked::open(file, dataset, layout, filters, extents, encoding, reading)?;
            return Ok(Array::new(store, meaning));
        }
    };
    sound!(size == grid.bytes(), "an array of {} bytes is given {size}", grid.bytes());
    Ok(Array::new(Flat::new(disk, Grid { first, ..grid }, encoding)?, meaning))
}
