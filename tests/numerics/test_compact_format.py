"""Compact archives against docs/format-compact.md: a second reader, the fixtures, and damage."""

import zlib
from pathlib import Path

import numpy as np
import pytest
import reference
from compact_decoder import Fields, decode, sections

import tsketch

FIXTURES = Path(__file__).parents[1] / "fixtures"
ARCHIVES = {path.stem: path.read_bytes() for path in sorted(FIXTURES.glob("compact-1/*.tsk"))}


def assert_same(found, expected):
    """Up to rounding, which the fixtures' integers do not come near."""
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    if found.dtype.kind in "fc":
        slack = 100 * np.finfo(found.dtype).eps * np.nanmax(np.abs(expected))
        np.testing.assert_allclose(found, expected, 0, slack)
    else:
        np.testing.assert_array_equal(found, expected)


def count(value):
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + count(value >> 7)


def sealed(found, version=1):
    """An archive of these sections, with a right checksum."""
    body = b"".join(tag.encode() + count(len(each)) + each for tag, all_ in found.items() for each in all_)
    covered = b"\x89TSK\r\n\x1a\n" + bytes([version]) + body + b"E\x04"
    return covered + zlib.crc32(covered).to_bytes(4, "little")


def with_header(archive, changes):
    """Replaces counts of the header, by their places."""
    found = sections(archive)
    fields = Fields(found["H"][0])
    counts = fields.counts(3)
    counts += fields.counts(counts[2] + 6)
    header = b"".join(count(changes.get(place, value)) for place, value in enumerate(counts))
    return sealed({**found, "H": [header + fields.read()]})


def test_every_fixture_is_there():
    assert sorted(ARCHIVES) == sorted(np.load(FIXTURES / "compact-1-expected.npz"))


@pytest.mark.parametrize("name", ARCHIVES)
def test_the_library_and_a_reader_from_the_specification_read_the_fixtures(name):
    expected, found = np.load(FIXTURES / "compact-1-expected.npz")[name], tsketch.decompress(ARCHIVES[name])
    assert_same(decode(ARCHIVES[name])[0], expected)
    assert_same(np.asarray(found), expected)
    assert tsketch.Factors.from_bytes(ARCHIVES[name]).source_dtype == expected.dtype


@pytest.mark.parametrize("transform", ["u", "dct", "dft", ("dft", "u"), ("u", "dft")])
@pytest.mark.parametrize(("unit", "tol"), [(1, 0.03), (1 + 1j, 1e-11)])
def test_a_reader_from_the_specification_reads_what_is_written_now(transform, unit, tol):
    t, j, c, i = np.ogrid[:4, :23, :3, :70]
    a = np.sin(i / 9 * unit.real + j / 5 + t * c * unit) + (i > 50) * (j > 9 + t) * (tol > 1e-3)
    data = tsketch.compress(a, tol, slice_axes=(3, 1), transform=transform)
    assert "F" in sections(data)
    assert_same(tsketch.decompress(data), decode(data)[0])


def test_a_reader_from_the_specification_reads_several_streams():
    a = np.random.default_rng(0).standard_normal((480, 140, 1)).cumsum(axis=0)
    data = tsketch.compress(a, 1e-3)
    assert_same(tsketch.decompress(data), decode(data)[0])


@pytest.mark.parametrize("name", ["uint8-u", "int64-lossless"])
def test_every_truncation_and_every_flipped_bit_is_refused(name):
    whole = ARCHIVES[name]
    cut = (whole[:length] for length in range(len(whole)))
    flipped = (
        whole[:at] + bytes([whole[at] ^ 1 << bit]) + whole[at + 1 :]
        for at in range(len(whole))
        for bit in range(8)
    )
    for damaged in (*cut, *flipped, whole + b"\0"):
        for read in (tsketch.decompress, tsketch.Factors.from_bytes):
            with pytest.raises(ValueError, match="damaged"):
                read(damaged)


@pytest.mark.parametrize("name", ARCHIVES)
def test_a_header_that_lies_about_an_extent_is_refused(name):
    extents = decode(ARCHIVES[name])[0].shape
    for axis, extent in enumerate(extents):
        for claim in {0, extent - 1, extent + 1, 10**6, 2**31 - 1, 2**31, 2**62}:
            with pytest.raises(ValueError, match="damaged"):
                tsketch.decompress(with_header(ARCHIVES[name], {3 + axis: claim}))


@pytest.mark.parametrize(
    ("factor", "words"), [(1e-15, "a slice is far larger than the norm"), (1e15, "but the cores are of size")]
)
def test_a_norm_that_does_not_fit_the_factors_is_refused(factor, words):
    found = sections(ARCHIVES["uint8-u"])
    (model,) = found["F"]
    norm = np.frombuffer(model[:8], "<f8") * factor
    with pytest.raises(ValueError, match=f"damaged: .*{words}"):
        tsketch.Factors.from_bytes(sealed({**found, "F": [norm.tobytes() + model[8:]]}))


def test_there_is_room_for_later_releases():
    found = sections(archive := ARCHIVES["uint8-u"])
    grown = sealed({"x": [b"later"], **found, "H": [found["H"][0] + b"later"]})
    assert_same(tsketch.decompress(grown), tsketch.decompress(archive))
    for words, newer in [
        ("version 2", sealed(found, version=2)),
        ("section 'X'", sealed({**found, "X": [b"later"]})),
        ("method is 3", with_header(archive, {0: 3})),
    ]:
        with pytest.raises(ValueError, match=words):
            tsketch.decompress(newer)


@pytest.mark.parametrize("name", ARCHIVES)
def test_damage_behind_a_right_checksum_is_an_error_or_an_array(name):
    rng, found, refused = np.random.default_rng(0), sections(ARCHIVES[name]), 0
    for _ in range(150):
        tag = str(rng.choice(list(found)))
        body = bytearray(found[tag][0])
        # The fields at the start of a section decide the most.
        for at in rng.integers(min(len(body), rng.choice([40, 10**6])), size=rng.integers(1, 3)):
            body[at] = rng.choice([0, 1, 127, 255, rng.integers(256), body[at] ^ 1])
        damaged = sealed({**found, tag: [bytes(body), *found[tag][1:]]})
        try:
            tsketch.decompress(damaged)
            tsketch.Factors.from_bytes(damaged).singular_values()
        except ValueError:
            refused += 1
    assert refused > 50


@pytest.mark.skipif(reference.DATA is None, reason="TSKETCH_DATA is not set")
@pytest.mark.parametrize(
    ("name", "sizes"), [("hall", (4146, 15902, 46399)), ("jasper", (9387, 37536, 137989))]
)
def test_real_data_takes_less_than_the_entropy_of_the_plain_method(name, sizes):
    """That takes exact SVDs, one DCT of each whole vector, and 16 bits for each needed entry of `u`."""
    a = reference.workload(name)[0]
    for tol, size in zip((0.05, 0.02, 0.01), sizes, strict=True):
        data = tsketch.compress(a, tol)
        assert np.linalg.norm(tsketch.decompress(data) - a) <= tol * np.linalg.norm(a)
        assert len(data) <= 0.9 * size
