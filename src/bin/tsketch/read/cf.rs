//! The attributes by which NetCDF and HDF5 files declare gaps and packing: those of the CF conventions.

use tsketch::DType;

use super::meaning::Meaning;
use super::reading::Reading;
use super::variable::{Standing, Variable};
use crate::element::{Encoding, is_integer};
use crate::failure::{Failure, Result};
use crate::units::shortest;

pub enum Value {
    Text(String),
    Numbers(Vec<f64>, DType),
    Other,
}

impl Value {
    pub fn numbers(bytes: &[u8], encoding: Encoding) -> Self {
        Self::Numbers(
            bytes.chunks_exact(encoding.size).map(|bytes| encoding.number(bytes)).collect(),
            encoding.dtype,
        )
    }
}

/// Those of one variable.
#[derive(Default)]
pub struct Attributes(pub Vec<(String, Value)>);

impl Attributes {
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(other, _)| other == name).map(|(_, value)| value)
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        if let Some(Value::Text(text)) = self.get(name) {
            Some(text.trim_end_matches('\0').trim())
        } else {
            None
        }
    }

    /// The encoding as `_Unsigned` corrects it. Classic NetCDF has only signed integers.
    pub fn signed_as_declared(&self, mut encoding: Encoding) -> Encoding {
        use DType::*;
        let declared = self.text("_Unsigned").map(str::to_ascii_lowercase);
        for [signed, unsigned] in [[Int8, Uint8], [Int16, Uint16], [Int32, Uint32], [Int64, Uint64]] {
            match declared.as_deref() {
                Some("true") if encoding.dtype == signed => encoding.dtype = unsigned,
                Some("false") if encoding.dtype == unsigned => encoding.dtype = signed,
                _ => {}
            }
        }
        encoding
    }

    /// The numbers of an attribute that is there, which must be `count` unless that is 0.
    fn numbers(&self, name: &str, count: usize) -> Result<Option<Vec<f64>>> {
        const MOST: usize = 256;
        let numbers = match self.get(name) {
            None => return Ok(None),
            Some(Value::Numbers(numbers, _)) => Some(numbers.clone()),
            Some(_) => self.text(name).and_then(|text| {
                text.split([',', ' ']).filter(|word| !word.is_empty()).map(|word| word.parse().ok()).collect()
            }),
        };
        let expected = ["a list of numbers", "one number", "two numbers"][count];
        let way_out = "give --raw to take the stored numbers, and --missing for their gaps";
        let fits = |numbers: &Vec<f64>| numbers.len() == count || (count == 0 && numbers.len() <= MOST);
        let refusal = || Failure::unsupported(format!("its attribute {name} is not {expected}"), way_out);
        numbers.filter(fits).map(Some).ok_or_else(refusal)
    }

    /// For a variable of the type `stored`. `filled` says whether NetCDF's default fill value counts.
    pub fn meaning(&self, stored: Encoding, filled: bool, reading: &Reading) -> Result<Meaning> {
        let (mut meaning, dtype) = (Meaning::default(), self.signed_as_declared(stored).dtype);
        if reading.raw {
            return Ok(meaning);
        }
        // Under `_Unsigned`, an attribute of the variable's own type has the wrong sign too.
        let like_data = |name: &str, value: f64| match self.get(name) {
            Some(Value::Numbers(_, own)) if *own == stored.dtype && *own != dtype => {
                let span = 2f64.powi(8 * dtype.size() as i32);
                let is_signed = dtype.name().starts_with('i');
                value
                    + if value < 0.0 {
                        span
                    } else if is_signed && value >= span / 2.0 {
                        -span
                    } else {
                        0.0
                    }
            }
            _ => value,
        };
        let one = |name: &str| Result::Ok(self.numbers(name, 1)?.map(|numbers| numbers[0]));
        let packing = [one("scale_factor")?.unwrap_or(1.0), one("add_offset")?.unwrap_or(0.0)];
        meaning.set_scales(vec![packing], 0);

        // Integers cannot be meant by a fraction, which then speaks of the unpacked values.
        let is_unpacked = |name: &str| match self.get(name) {
            Some(Value::Numbers(_, own)) => packing != [1.0, 0.0] && is_integer(dtype) && !is_integer(*own),
            _ => false,
        };
        for name in ["_FillValue", "missing_value"] {
            for value in self.numbers(name, 0)?.unwrap_or_default() {
                meaning.add_gap(name, like_data(name, value));
            }
        }
        let default = default_fill(dtype).filter(|_| filled && dtype == stored.dtype);
        if let (Some(value), None) = (default, self.get("_FillValue")) {
            meaning.add_gap("the default fill value", value);
        }
        let (names, ends) = match self.numbers("valid_range", 2)? {
            Some(range) => (["valid_range"; 2], [Some(range[0]), Some(range[1])]),
            None => (["valid_min", "valid_max"], [one("valid_min")?, one("valid_max")?]),
        };
        for (side, end) in ends.into_iter().enumerate() {
            let Some(end) = end.map(|end| like_data(names[side], end)).filter(|end| !end.is_nan()) else {
                continue;
            };
            let gaps = if is_unpacked(names[side]) { &mut meaning.scaled } else { &mut meaning.stored };
            gaps.valid.get_or_insert([f64::NEG_INFINITY, f64::INFINITY])[side] = end;
            meaning.causes.push(format!("{} {} {}", ["below", "above"][side], names[side], shortest(end)));
        }
        Ok(meaning)
    }

    /// The variables that only describe this one's axes.
    pub fn auxiliaries(&self) -> impl Iterator<Item = String> {
        let lists = ["coordinates", "bounds", "climatology"].into_iter().filter_map(|name| self.text(name));
        lists.flat_map(str::split_whitespace).map(String::from)
    }
}

/// What NetCDF leaves where nothing was written. Bytes have no value to spare, so theirs marks no gap.
pub fn default_fill(dtype: DType) -> Option<f64> {
    Some(match dtype {
        DType::Int16 => -32767.0,
        DType::Uint16 => 65535.0,
        DType::Int32 => -2_147_483_647.0,
        DType::Uint32 => 4_294_967_295.0,
        DType::Int64 => i64::MIN as f64,
        DType::Uint64 => u64::MAX as f64,
        DType::Float32 | DType::Float64 => 9.969_209_968_386_869e36,
        _ => return None,
    })
}

/// Marks the variables that `names` has as those that are never meant unless they are named.
pub fn demote(variables: &mut [Variable], names: impl Iterator<Item = String>) {
    let leaf = |name: &str| name.rsplit('/').next().unwrap_or_default().to_owned();
    let names: std::collections::HashSet<_> = names.map(|name| leaf(&name)).collect();
    for variable in variables.iter_mut().filter(|variable| names.contains(&leaf(&variable.name))) {
        variable.standing = Standing::Auxiliary;
    }
}
