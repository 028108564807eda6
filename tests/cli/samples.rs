//! Files that other programs wrote, from the folder that `TSKETCH_DATA` names.

use std::io::Write;
use std::path::Path;
use std::{env, io};

use crate::harness::*;

#[test]
fn every_sample_file_has_its_recorded_shape_type_and_sum() {
    let Some(data) = env::var_os("TSKETCH_DATA") else {
        // Unlike eprintln, this shows although the test passes.
        return writeln!(io::stderr(), "skipped: the sample files need TSKETCH_DATA").unwrap();
    };
    let folder = Folder::new();
    folder.copy(&Path::new(&data).join("formats"), "formats");
    let table = String::from_utf8(folder.get("formats/expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    assert!(rows.len() > 50);
    for row in rows {
        let input =
            format!("formats/{}{}", row[0], if row[0].ends_with(".yuv") { " --size 32x24" } else { "" });
        let report = folder.json(&format!("info {input}"));
        let shape: Vec<usize> = row[1].split('x').map(|extent| extent.parse().unwrap()).collect();
        assert_eq!((&report["shape"], &report["dtype"]), (&shape.clone().into(), &row[2].into()), "{input}");
        if let Ok(sum) = row[3].parse::<f64>() {
            assert!((number(&report, "sum") - sum).abs() < 1e-6, "{input}: {report}");
        }
        if row[0].starts_with("generated/") {
            let name = if row[0].ends_with("frames") || row[0].contains("_frames") { "_frames" } else { "" };
            let file = folder.get(&format!("formats/generated/expected{name}.npy"));
            let bytes = &file[file.len() - shape.iter().product::<usize>()..];
            let values = bytes.iter().map(|&byte| byte.into()).collect();
            folder.reads(&input, &Cube { shape: shape.try_into().unwrap(), values });
        }
    }
}
