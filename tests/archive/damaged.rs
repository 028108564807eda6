//! Archives that are cut, corrupted, edited, newer, or something else altogether.

use tsketch::*;
use zip::CompressionMethod::{Deflated, Stored};

use crate::members::*;
use crate::{assert_refused, fixture};

const RESULT: &str = "result-dct-float64";
const SKETCH: &str = "sketch-dct-float64";

/// Loads `archive` as the kind that `name` starts with, and saves it again.
fn reload(name: &str, archive: &[u8]) -> Result<Vec<u8>> {
    match name.split('-').next() {
        Some("result") => Factors::from_bytes(archive)?.to_bytes(),
        Some("sketch") => Sketch::from_bytes(archive)?.to_bytes(),
        _ => Passes::from_bytes(archive)?.to_bytes(),
    }
}

fn with_member(archive: &[u8], member: &str, content: Vec<u8>) -> Vec<u8> {
    let mut members = unpack(archive);
    members.insert(member.into(), content);
    pack(&members, Stored)
}

fn filled(shape: &[usize], value: f64) -> Vec<u8> {
    array("<f8", Order::ColumnMajor, shape, bytemuck::cast_slice(&vec![value; shape.iter().product()]))
}

#[track_caller]
fn assert_edit_refused(name: &str, member: &str, content: Vec<u8>, words: &str) {
    assert_refused(reload(name, &with_member(&fixture(name), member, content)), words);
}

#[test]
fn an_archive_that_is_cut_anywhere_is_refused() {
    for name in [RESULT, SKETCH] {
        let whole = fixture(name);
        (0..whole.len()).for_each(|end| assert_refused(reload(name, &whole[..end]), "damaged"));
    }
}

#[test]
fn a_changed_bit_anywhere_is_refused_or_changes_nothing() {
    for (name, method) in
        [("result-u-float32", Stored), (RESULT, Deflated), ("sketch-dft-float32-open", Stored)]
    {
        let mut archive = pack(&unpack(&fixture(name)), method);
        let sound = reload(name, &archive).unwrap();
        for at in 0..archive.len() {
            archive[at] ^= 1 << (at % 8);
            match reload(name, &archive) {
                Ok(found) => assert!(found == sound, "{name} is misread when byte {at} changes"),
                refused => assert_refused(refused, ""),
            }
            archive[at] ^= 1 << (at % 8);
        }
    }
}

#[test]
fn a_missing_member_is_named() {
    for name in ["result-matrix-float64", "sketch-matrix-complex128"] {
        for member in unpack(&fixture(name)).into_keys() {
            let mut members = unpack(&fixture(name));
            members.remove(&member);
            let words = match member.as_str() {
                "version" | "kind" => "tsketch did not write".into(),
                "transform_matrix" => "no matrix is given".into(),
                _ => format!("member {member} is missing"),
            };
            assert_refused(reload(name, &pack(&members, Stored)), &words);
        }
    }
}

#[test]
fn a_newer_version_is_refused_with_the_way_out() {
    for name in [RESULT, SKETCH] {
        let words = "version is 3, but this tsketch reads versions up to 2; use a newer tsketch";
        assert_edit_refused(name, "version", counts(&[3]), words);
        assert_edit_refused(name, "version", counts(&[0]), "version is 0");
    }
}

#[test]
fn an_archive_of_another_kind_says_what_it_holds() {
    assert_refused(reload(RESULT, &fixture(SKETCH)), "it holds a sketch, not a result");
    assert_refused(reload(SKETCH, &fixture(RESULT)), "it holds a result, not a sketch");
    assert_refused(reload(RESULT, &pass([5, 4, 3])), "it holds a pass, not a result");
    let foreign = pack(&[("arr_0".into(), counts(&[1]))].into(), Stored);
    assert_refused(reload(RESULT, &foreign), "an archive that tsketch did not write");
    for other in [&counts(&[1])[..], b"", &vec![7; 1 << 20]] {
        assert_refused(reload(RESULT, other), "it is no .npz archive");
    }
}

#[test]
fn a_directory_of_very_many_members_is_refused_before_it_is_read_whole() {
    let mut members = unpack(&fixture(RESULT));
    members.extend((0..1000).map(|i| (i.to_string(), Vec::new())));
    reload(RESULT, &pack(&members, Stored)).unwrap();
    members.extend((0..6000).map(|i| (i.to_string(), Vec::new())));
    assert_refused(reload(RESULT, &pack(&members, Stored)), "262144 bytes");
}

#[test]
fn a_member_that_claims_more_than_it_holds_is_refused_before_it_is_allocated() {
    for shape in [[1 << 20, 1 << 20], [usize::MAX, 2]] {
        assert_edit_refused(
            RESULT,
            "q",
            array("<f8", Order::ColumnMajor, &shape, &[0; 64]),
            "not what its header",
        );
    }
    for method in [Stored, Deflated] {
        let mut archive = pack(&unpack(&fixture(RESULT)), method);
        // In the directory, a member's size stands 22 bytes before its name.
        let at = archive.windows(5).rposition(|name| name == b"q.npy").unwrap() - 22;
        archive[at..at + 4].copy_from_slice(&4_000_000_000u32.to_le_bytes());
        assert_refused(reload(RESULT, &archive), "member q");
    }
}

#[test]
fn a_result_with_an_edited_member_is_refused_with_the_cause() {
    for (member, content, words) in [
        ("shape", counts(&[6, 5]), "must hold 3 numbers"),
        ("shape", counts(&[6, -5, 4]), "negative"),
        ("shape", counts(&[7, 5, 4]), "q is 6 x 8 of float64, but must be 7 x 8"),
        ("shape", counts(&[i64::MAX, i64::MAX, 4]), "2^59"),
        ("ranks", counts(&[2, 2, 2]), "3 ranks for 4 slices"),
        ("ranks", counts(&[2, 2, 2, i64::MAX]), "a rank is above 5"),
        ("ranks", filled(&[4], 2.0), "must be of type int64"),
        ("transform", text("wavelet"), "wavelet"),
        ("transform", text("u"), "its matrix is not given"),
        ("transform_matrix", filled(&[4, 4], 1.0), "takes no matrix"),
        ("source_dtype", text("float32"), "must be 6 x 8 of float32"),
        ("source_dtype", text(&"x".repeat(2000)), "unexpected type <U2000"),
        ("q", filled(&[6, 8], 1.0), "Q of slice[0] does not have orthonormal columns"),
        ("p", filled(&[5, 8], 1e300), "P of slice[0] does not have orthonormal columns"),
        ("p", filled(&[5, 8, 1], 1.0), "3 dimensions"),
        ("c", filled(&[16], f64::NAN), "is NaN"),
        ("c", filled(&[16], 1e300), "scale the norm together with C"),
        ("c", array(">f8", Order::RowMajor, &[16], &[0; 128]), "unexpected type >f8"),
        ("c", array("|O", Order::RowMajor, &[16], &[0; 128]), "unexpected type |O"),
        ("norm", number(1e300), "scale the norm together with C"),
        ("norm", number(-1.0), "norm is -1"),
        ("rel_error", number(f64::NAN), "rel_error is NaN"),
    ] {
        assert_edit_refused(RESULT, member, content, words);
    }
    assert_edit_refused("result-dft-float64", "ranks", counts(&[2, 2, 2, 1]), "conjugate slices differ");
    assert_edit_refused("result-matrix-float64", "transform_matrix", filled(&[4, 4], 1.0), "singular");
}

#[test]
fn axes_and_transforms_of_version_2_that_do_not_fit_are_refused() {
    for name in ["result-matrix-dct-complex128", "sketch-matrix-dft-float64-open"] {
        for (member, content, words) in [
            ("shape", counts(&[1; 9]), "order of the tensor is 9"),
            ("shape", counts(&[3, 7, 6, 2, 1]), "transform has 2 entries"),
            ("shape", counts(&[1 << 30, 7, 6, 1 << 40]), "2^59"),
            ("slice_axes", counts(&[1, 1]), "two different axes"),
            ("slice_axes", counts(&[1, 4]), "two different axes"),
            ("transform", text("matrix,per-axis"), "for each tube axis"),
            ("transform_matrix_0", filled(&[2, 2], 1.0), "must be 3 x 3"),
            ("transform_matrix_1", filled(&[2, 2], 1.0), "takes no matrix"),
        ] {
            assert_edit_refused(name, member, content, words);
        }
    }
    assert_edit_refused("sketch-matrix-dft-float64-open", "open_axis", counts(&[1]), "only a tube axis");
}

#[test]
fn a_sketch_with_an_edited_member_is_refused_with_the_cause() {
    let signature = Sketch::from_bytes(&fixture(SKETCH)).unwrap().signature().to_owned();
    for (member, content, words) in [
        ("shape", counts(&[7, 6, 0]), "at least 1"),
        ("shape", counts(&[7, 6, i32::MAX.into()]), "member state is"),
        ("rank", counts(&[3]), "do not fit"),
        ("widths", counts(&[2, 5, i64::MAX]), "do not fit"),
        ("widths", counts(&[2, 4, 5]), "phi is 7 x 5"),
        ("phi", filled(&[7, 5], f64::INFINITY), "phi[0, 0, 0] is Inf"),
        ("open", counts(&[1]), "lacks shape=7 x 6 x open"),
        ("signature", text(&signature.replace("float64", "float32")), "lacks dtype=float64"),
    ] {
        assert_edit_refused(SKETCH, member, content, words);
    }
}

/// The second pass, in which each slice has an operand of its own.
fn pass(shape: [usize; 3]) -> Vec<u8> {
    let values: Vec<u8> = (0..shape.iter().product()).map(|i: usize| (i * i % 251) as u8).collect();
    let mut passes =
        Passes::new(shape, DType::Uint8, &Options::with_rank(1).transform(Transform::Dft)).unwrap();
    passes.add(Tensor::new(&values, shape, Order::RowMajor).unwrap(), [0; 3], &Control::default()).unwrap();
    passes.advance(&Control::default()).unwrap();
    passes.to_bytes().unwrap()
}

#[test]
fn a_pass_over_more_slices_than_an_archive_may_have_members_arrives_whole() {
    let message = pass([3, 2, 12_000]);
    assert!(reload("pass", &message).unwrap() == message);
}

#[test]
fn a_pass_from_another_release_or_with_an_edited_member_is_refused_with_the_cause() {
    let message = pass([5, 4, 3]);
    for (member, content, words) in [
        ("library", text("0.0.1"), "comes from tsketch 0.0.1"),
        ("scale", number(f64::NAN), "scale is NaN"),
        ("layout", counts(&[]), "0 operands for 3 slices"),
        ("layout", counts(&[1, i64::MAX]), "operand 0 does not fit"),
        ("layout", counts(&[DType::Uint8 as i64, 1]), "operand 0 does not fit"),
        ("operands", counts(&[]), "operand 0 does not fit"),
    ] {
        assert_refused(reload("pass", &with_member(&message, member, content)), words);
    }
}

#[test]
fn gaps_that_do_not_fit_the_shape_are_refused() {
    // The tensor has 7 x 6 x 3 entries, which leave two bits of 16 bytes over.
    let edit = |descr, bytes: &[u8], words| {
        let member = array(descr, Order::RowMajor, &[bytes.len()], bytes);
        assert_edit_refused("result-dct-float64-gaps", "missing", member, words);
    };
    edit("|u1", &[1; 15], "the gaps are 15 bytes of uint8, but 7 x 6 x 3 needs 16");
    edit("|b1", &[1; 16], "16 bytes of bool");
    edit("|u1", &[64; 16], "gaps beyond the last entry");
}
