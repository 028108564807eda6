//! The datasets of a plain HDF5 file or of NetCDF-4, by their paths.

use std::collections::HashSet;

use hdf5_reader::Dataset;
use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::LinkTarget;

use super::{File, dataset};
use crate::failure::{Failure, Result};
use crate::read::array::Array;
use crate::read::cf::{self, Attributes};
use crate::read::reading::Reading;
use crate::read::source::Disk;
use crate::read::variable::{Catalog, Standing, Variable, check_walk};

/// NetCDF gives a variable this prefix if it has the name of a dimension without being its coordinate.
const RENAMED: &str = "_nc4_non_coord_";

pub struct Groups {
    file: File,
    variables: Vec<Variable>,
    /// One for each variable; a link to another file has none.
    datasets: Vec<Option<(Dataset, Attributes)>>,
    /// The addresses of the groups and datasets so far. One may have several names.
    seen: HashSet<u64>,
    pub is_netcdf: bool,
}

impl Groups {
    pub fn list(disk: Disk, reading: &Reading) -> Result<Self> {
        let file = File::open(disk)?;
        let root = file.hdf5.root_group()?;
        let is_netcdf = root
            .attributes()?
            .iter()
            .any(|attribute| matches!(&*attribute.name, "_NCProperties" | "_nc3_strict"));
        let mut groups =
            Self { file, variables: Vec::new(), datasets: Vec::new(), seen: HashSet::new(), is_netcdf };
        let walked = groups.walk(&root, "", 0);
        // A name may lead through a link that the walk has passed over, or past an object that has ended it.
        let wanted = reading.variable.as_deref().map(|name| name.trim_start_matches('/'));
        match wanted.and_then(|name| Some((name, groups.file.hdf5.dataset(name).ok()?))) {
            Some((name, dataset)) if groups.variables.iter().all(|variable| variable.name != name) => {
                groups.add(name.into(), dataset)
            }
            Some(_) => {}
            None => walked?,
        }
        let attributes = || groups.datasets.iter().flatten().map(|(_, attributes)| attributes);
        cf::demote(&mut groups.variables, attributes().flat_map(Attributes::auxiliaries));
        groups.is_netcdf |= attributes().any(|attributes| attributes.get("_Netcdf4Dimid").is_some());
        Ok(groups)
    }

    fn walk(&mut self, group: &Group, path: &str, depth: usize) -> Result<()> {
        if !self.seen.insert(group.address()) {
            return Ok(());
        }
        check_walk(depth, self.seen.len())?;
        for message in &self.file.hdf5.get_or_parse_header(group.address())?.messages {
            if let HdfMessage::Link(link) = message
                && let LinkTarget::External { .. } = link.target
            {
                self.variables
                    .push(Variable::new(format!("{path}{}", link.name), Err("a link to another file")));
                self.datasets.push(None);
            }
        }
        let (groups, mut datasets) = group.members()?;
        // Of two with one name the last is chosen, which is to be the variable and not the dimension.
        datasets.sort_by_key(|dataset| dataset.name().starts_with(RENAMED));
        for dataset in datasets {
            self.add(format!("{path}{}", dataset.name().trim_start_matches(RENAMED)), dataset);
        }
        groups.iter().try_for_each(|group| self.walk(group, &format!("{path}{}/", group.name()), depth + 1))
    }

    fn add(&mut self, name: String, dataset: Dataset) {
        let attributes = dataset::attributes(dataset.attributes());
        let mut content = dataset::encoding(dataset.dtype())
            .map(|encoding| (dataset::shape(&dataset), attributes.signed_as_declared(encoding)));
        if attributes.text("NAME").is_some_and(|name| name.starts_with("This is a netCDF dimension but not"))
        {
            content = Err("a dimension");
        }
        let standing =
            if self.seen.insert(dataset.address()) { Standing::Ordinary } else { Standing::Auxiliary };
        self.variables.push(Variable { name, content, standing });
        self.datasets.push(Some((dataset, attributes)));
    }

    /// The address of the dimension that each axis of `dataset` is tied to.
    fn dimensions(&self, dataset: &Dataset) -> Vec<Option<u64>> {
        let lists =
            dataset.attribute("DIMENSION_LIST").map(|attribute| attribute.raw_data).unwrap_or_default();
        let size = self.file.hdf5.superblock().offset_size.into();
        let first = |list| {
            self.file
                .references(&dataset.resolve_vlen_reference_bytes(list, size).ok()?)
                .ok()?
                .first()
                .copied()
        };
        let mut lists = lists.chunks(dataset.vlen_reference_size());
        (0..dataset.ndim()).map(|_| lists.next().and_then(first)).collect()
    }

    /// The length of an unlimited dimension of NetCDF: that of the longest variable along it.
    fn records(&self, dimension: u64) -> usize {
        let length = |(dataset, _): &(Dataset, _)| {
            let own = (dataset.address() == dimension).then_some(0);
            let axis =
                own.or_else(|| self.dimensions(dataset).iter().position(|&other| other == Some(dimension)));
            dataset.shape().get(axis?).copied()
        };
        self.datasets.iter().flatten().filter_map(length).max().unwrap_or(0) as usize
    }
}

impl Catalog for Groups {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn open(&mut self, index: usize, reading: &Reading) -> Result<Array> {
        let (dataset, attributes) =
            self.datasets[index].as_ref().ok_or_else(|| Failure::damaged("it is a link"))?;
        let stored = dataset::encoding(dataset.dtype()).map_err(Failure::damaged)?;
        let (mut extents, dimensions) = (dataset::shape(dataset), self.dimensions(dataset));
        let mut labels = dataset
            .attribute("DIMENSION_LABELS")
            .and_then(|labels| labels.read_strings())
            .unwrap_or_default()
            .into_iter();
        let mut names = Vec::new();
        for (axis, &dimension) in dimensions.iter().enumerate() {
            let unlimited = dataset.max_dims().is_some_and(|largest| largest.get(axis) == Some(&u64::MAX));
            if let Some(dimension) = dimension.filter(|_| unlimited && self.is_netcdf) {
                extents[axis] = self.records(dimension);
            }
            let scale = self.datasets.iter().flatten().find(|(scale, _)| Some(scale.address()) == dimension);
            let label = labels.next().filter(|label| !label.is_empty());
            names.push(label.or(scale.map(|(scale, _)| scale.name().into())).unwrap_or_default());
        }

        // Files from before NetCDF 4.4 do not say what they are, but have its default as HDF5's fill value.
        let fill =
            dataset.fill_value().and_then(|fill| fill.value.as_ref()).map(|bytes| stored.number(bytes));
        let prefilled = fill.is_some() && fill == cf::default_fill(stored.dtype);
        let filled = self.is_netcdf || (prefilled && dimensions.iter().all(Option::is_some));
        let meaning = attributes.meaning(stored, filled, reading)?;
        Ok(dataset::open(
            &self.file,
            dataset,
            &extents,
            attributes.signed_as_declared(stored),
            meaning,
            reading,
        )?
        .named(names))
    }
}
