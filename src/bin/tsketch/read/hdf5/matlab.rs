//! MATLAB's `.mat` files of version 7.3.
//!
//! An array is a dataset with its axes reversed, and a struct is a group. A cell, and each field of a struct
//! array, is a dataset of references to members of the group `#refs#`.

use std::collections::HashMap;

use hdf5_reader::group::Group;
use hdf5_reader::{Dataset, Datatype};
use tsketch::DType;

use super::{File, dataset};
use crate::element::Encoding;
use crate::failure::{Failure, Result};
use crate::read::array::Array;
use crate::read::mat::{is_within, member_name};
use crate::read::meaning::Meaning;
use crate::read::reading::Reading;
use crate::read::source::Disk;
use crate::read::variable::{Catalog, Variable, check_walk};
use crate::units::product;

#[derive(Clone)]
enum Object {
    Group(Group),
    Dataset(Box<Dataset>),
}

/// With their names and addresses.
fn members(group: &Group) -> Result<Vec<(String, u64, Object)>> {
    let (groups, datasets) = group.members()?;
    let groups = groups.into_iter().map(|group| (group.name().into(), group.address(), Object::Group(group)));
    let datasets =
        datasets.into_iter().map(|set| (set.name().into(), set.address(), Object::Dataset(set.into())));
    Ok(datasets.chain(groups).collect())
}

pub struct Matlab {
    file: File,
    variables: Vec<Variable>,
    objects: Vec<Object>,
    /// The members of `#refs#` by their addresses, once one is needed.
    referred: Option<HashMap<u64, Object>>,
}

impl Matlab {
    pub fn list(disk: Disk, reading: &Reading) -> Result<Self> {
        let mut matlab =
            Self { file: File::open(disk)?, variables: Vec::new(), objects: Vec::new(), referred: None };
        for (name, _, object) in members(&matlab.file.hdf5.root_group()?)? {
            if !name.starts_with('#') {
                let enter = reading.variable.as_ref().is_none_or(|wanted| is_within(wanted, &name));
                matlab.add(name, object, enter.then_some(0))?;
            }
        }
        Ok(matlab)
    }

    /// Lists `object`, and all that it holds unless `depth` is `None`.
    fn add(&mut self, name: String, object: Object, depth: Option<usize>) -> Result<()> {
        let attributes = dataset::attributes(match &object {
            Object::Group(group) => group.attributes()?,
            Object::Dataset(dataset) => dataset.attributes(),
        });
        let has = |name: &str| attributes.get(name).is_some();
        let content = match (&object, attributes.text("MATLAB_class").unwrap_or_default()) {
            _ if has("MATLAB_sparse") => Err("sparse"),
            // An empty array holds its extents in place of elements.
            _ if has("MATLAB_empty") => Err("empty"),
            _ if has("MATLAB_object_decode") => Err("object"),
            (_, "char") => Err("text"),
            (Object::Group(_), "struct" | "") => Err("struct"),
            (Object::Group(_), _) => Err("object"),
            (Object::Dataset(_), "cell") => Err("cell"),
            (Object::Dataset(dataset), class) => dataset::encoding(dataset.dtype()).map(|encoding| {
                let logical = class == "logical" && encoding.size == 1;
                let shape = dataset::shape(dataset).into_iter().rev().collect();
                (shape, if logical { Encoding::plain(DType::Bool, false) } else { encoding })
            }),
        };
        let kind = content.as_ref().err().copied();
        self.variables.push(Variable::new(name.clone(), content));
        self.objects.push(object.clone());
        let Some(depth) = depth.map(|depth| depth + 1) else { return Ok(()) };
        check_walk(depth, self.variables.len())?;
        match (object, kind) {
            (Object::Dataset(cell), Some("cell")) => self.add_referred(&name, None, &cell, depth),
            (Object::Group(group), Some("struct")) => {
                members(&group)?.into_iter().try_for_each(|(field, _, object)| match object {
                    Object::Dataset(list)
                        if matches!(list.dtype(), Datatype::Reference { .. })
                            && list.attribute("MATLAB_class").is_err() =>
                    {
                        self.add_referred(&name, Some(&field), &list, depth)
                    }
                    object => self.add(member_name(&name, Some(&field), 0, 1), object, Some(depth)),
                })
            }
            _ => Ok(()),
        }
    }

    fn add_referred(
        &mut self,
        parent: &str,
        field: Option<&str>,
        list: &Dataset,
        depth: usize,
    ) -> Result<()> {
        let count = product(&dataset::shape(list));
        check_walk(depth, count.saturating_add(self.variables.len()))?;
        if self.referred.is_none() {
            let all = members(&self.file.hdf5.group("#refs#")?)?;
            self.referred = Some(all.into_iter().map(|(_, address, object)| (address, object)).collect());
        }
        let mut bytes = vec![0; count * usize::from(self.file.hdf5.superblock().offset_size)];
        list.read_raw_bytes_into(&mut bytes)?;
        for (index, address) in self.file.references(&bytes)?.into_iter().enumerate() {
            let object = self.referred.as_ref().and_then(|referred| referred.get(&address)).cloned();
            let object = object.ok_or_else(|| Failure::damaged(format!("{parent} refers to nothing")))?;
            self.add(member_name(parent, field, index, count), object, Some(depth))?;
        }
        Ok(())
    }
}

impl Catalog for Matlab {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn open(&mut self, index: usize, reading: &Reading) -> Result<Array> {
        let (Object::Dataset(set), Ok((shape, encoding))) =
            (&self.objects[index], &self.variables[index].content)
        else {
            return Err(Failure::damaged("an array has no elements"));
        };
        let mut array =
            dataset::open(&self.file, set, &dataset::shape(set), *encoding, Meaning::default(), reading)?;
        array.permute(&(0..shape.len()).rev().collect::<Vec<_>>());
        Ok(array)
    }
}
