"""Reads a compact archive in plain Python and NumPy, as docs/format-compact.md describes it.

It shares no code with the library. It trusts its input, apart from the checksum.
"""

import io
import itertools
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Odds = list[int]

TYPES = "float64 float32 complex128 complex64 uint8 uint16 uint32 uint64 int8 int16 int32 int64 bool"
DCT, DFT, U, MATRIX = 1, 2, 3, 4


class Fields(io.BytesIO):
    def count(self) -> int:
        byte = self.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self.count()

    def counts(self, how_many: int) -> list[int]:
        return [self.count() for _ in range(how_many)]

    def run(self) -> bytes:
        return self.read(self.count())

    def elements(self, dtype: np.dtype[Any], how_many: int) -> Array:
        return np.frombuffer(self.read(how_many * dtype.itemsize), dtype)

    def dtype(self) -> np.dtype[Any]:
        return np.dtype(TYPES.split()[self.count() - 1])

    def has_more(self) -> bool:
        return self.tell() < len(self.getbuffer())


def odds(how_many: int, one: int = 32768) -> list[Odds]:
    return [[one, 8] for _ in range(how_many)]


def log2(x: int) -> int:
    return x.bit_length() - 1


class Stream:
    def __init__(self, data: bytes) -> None:
        self.data, self.code, self.range = Fields(data[8:]), int.from_bytes(data[:8], "big"), 2**64 - 1

    def narrow(self, start: int, size: int) -> None:
        self.code, self.range = self.code - start, size
        if size < 2**32:
            self.code, self.range = (self.code << 32) + int.from_bytes(self.data.read(4), "big"), size << 32

    def decision(self, odds: Odds) -> int:
        one, age = odds
        split, s = (self.range >> 16) * one, log2(age) + 1
        decision = self.code < split
        self.narrow(*((0, split) if decision else (split, self.range - split)))
        odds[:] = one + ((65535 - one) >> s) if decision else one - (one >> s), min(age + 1, 255)
        return int(decision)

    def plain(self, bits: int) -> int:
        if bits == 0:
            return 0
        size, rest = self.range >> min(bits, 16), max(bits - 16, 0)
        value = self.code // size
        self.narrow(value * size, size)
        return (value << rest) + self.plain(rest)

    def ones(self, each: list[Odds]) -> int:
        return next((k for k, odds in enumerate(each) if not self.decision(odds)), len(each))

    def number(self, each: list[Odds]) -> int:
        digits = self.ones(each)
        return (1 << digits) - 1 + self.plain(digits)

    def signed(self, magnitude: int) -> int:
        return -magnitude if magnitude and self.plain(1) else magnitude

    def end(self) -> None:
        assert self.code == 0
        assert not self.data.has_more()


def sections(archive: bytes) -> dict[str, list[bytes]]:
    assert archive.startswith(b"\x89TSK\r\n\x1a\n\x01")
    assert archive[-6:] == b"E\x04" + zlib.crc32(archive[:-4]).to_bytes(4, "little")
    fields, found = Fields(archive[9:-6]), dict[str, list[bytes]]()
    while fields.has_more():
        tag = fields.read(1).decode()
        found.setdefault(tag, []).append(fields.run())
    return found


def read_gaps(section: bytes, h: int, w: int, p: int) -> Array:
    stream, (changes, *each), slices = Stream(section), odds(33), [[0] * (h * w)]
    for _ in range(p):
        x = y = slices[-1]
        if stream.decision(changes):
            x = [0] * (h * w)
            for k in range(h * w):
                a, b, c, d = (x[at] if at >= 0 else 0 for at in (k - 1, k - h + 1, k - h, k - h - 1))
                x[k] = stream.decision(each[16 * a + 8 * b + 4 * c + 2 * d + y[k]])
        slices.append(x)
    stream.end()
    return np.array(slices[1:], bool).reshape(p, w, h).T


def read_table(
    stream: Stream, numbers: list[Odds], classes: list[list[Odds]], shape: tuple[int, ...]
) -> Array:
    (rows, width, b), h = shape, list[int]()
    table = np.zeros((rows, width))
    for j in range(width):
        s: list[int] = []
        for i in range(rows):
            s1 = s[i - 1] if i else 0
            s2 = s[i - b] if i >= b else s1
            e = s1 + 2 * s2 + (s[i - 2 * b] if i >= 2 * b else s2)
            if j:
                below, above, after = (h[at if 0 <= at < rows else i] for at in (i - b, i + b, i + 1))
                e += 5 * h[i] + 3 * below + 3 * above + after
            e //= 16 if j else 4
            shift, o = max(log2(e) - 7, 0), log2(e + 4) - 2
            q = stream.ones(classes[4 * o + ((e + 4) >> o) % 4 if e < 256 else 25 + (e >> (shift + 5)) % 4])
            q += stream.number(numbers) if q == 12 else 0
            table[i, j] = entry = stream.signed((q << shift) + stream.plain(shift))
            s.append(64 * min(abs(entry), 2**40))
        g = min(256, 256 * sum(s) // (sum(h) + 1))
        h = [(3 * g * old // 256 + new) // 4 for old, new in zip(h, s, strict=True)] if j else s
    blocks = np.array_split(np.arange(rows), b)
    return np.concatenate([dct(len(block)).T @ table[k::b] for k, block in enumerate(blocks)])


def dct(n: int) -> Array:
    f = np.arange(n)[:, None]
    return np.asarray(np.cos(np.pi * f * (f.T + 0.5) / n) * np.sqrt((1 + (f > 0)) / n))


def read_groups(fields: Fields, heights: list[list[int]]) -> list[tuple[int, list[Array]]]:
    """The level of each group, and its tables after the inverse DCT."""
    directory, sets, last = Stream(fields.run()), [odds(52) for _ in range(4)], [0] * 4

    def value(kind: int) -> int:
        last[kind] += directory.signed(directory.number(sets[kind]))
        return last[kind]

    outlines = []
    for sides in heights:
        width = value(0)
        level = value(1) if width else 0
        outlines.append((level, [(rows, width, value(2 + k)) for k, rows in enumerate(sides) if width]))
    directory.end()
    shapes, tables = (shape for _, shapes in outlines for shape in shapes), []
    least = [((4 + c % 4) << (c // 4)) - 4 if c < 25 else (c - 21) * 32 for c in range(29)]
    while fields.has_more():
        how_many, stream = fields.count(), Stream(fields.run())
        numbers, classes = odds(52), [odds(12, 65536 * (x + 2) // (x + 66)) for x in least]
        tables += [read_table(stream, numbers, classes, next(shapes)) for _ in range(how_many)]
        stream.end()
    return [(level, [tables.pop(0) for _ in shapes]) for level, shapes in outlines]


def vectors(table: Array, is_complex: bool) -> Array:
    return table[:, ::2] + 1j * table[:, 1::2] if is_complex else table


def read_factors(section: bytes, dtype: np.dtype[Any], m: int, n: int, tubes: list[int]) -> Array:
    fields, kinds, inverses = Fields(section), [], []
    _, _, step = fields.elements(np.dtype(float), 3)
    for p in tubes:
        kinds.append(kind := fields.count())
        given = fields.elements(fields.dtype(), p * p).reshape(p, p).T if kind == MATRIX else dct(p)
        inverses.append(np.linalg.inv(np.fft.fft(np.eye(p)) if kind == DFT else given))
    learned = [axis for axis, kind in enumerate(kinds) if kind == U]
    groups = read_groups(fields, [[tubes[axis]] for axis in learned] + [[m, n]] * fields.count())
    for axis in learned:
        inverses[axis] = np.zeros((tubes[axis],) * 2, complex)
        for table in groups.pop(0)[1]:
            q, r = np.linalg.qr(vectors(table, dtype.kind == "c"))
            inverses[axis][:, : len(r)] = (q * np.diag(r) / abs(np.diag(r))).conj()

    slices = np.zeros((*tubes, m, n), complex)
    for index in np.ndindex(*tubes):
        mirrored = [kind == DFT and dtype.kind != "c" for kind in kinds]
        partner = tuple(-i % p if flip else i for i, p, flip in zip(index, tubes, mirrored, strict=True))
        if partner < index:
            slices[index] = slices[partner].conj()
            continue
        level, tables = groups.pop(0)
        if tables:
            a, v = (vectors(table, dtype.kind == "c" or partner != index) for table in tables)
            lengths = np.maximum(np.linalg.norm(a, axis=0), 0.5)
            slices[index] = step * 2 ** (level / 8) * (a / lengths) @ v.conj().T
    for axis, inverse in enumerate(inverses):
        slices = np.moveaxis(np.tensordot(inverse, slices, (1, axis)), 0, axis)
    values = np.moveaxis(slices.reshape(-1, m, n), 0, 2)
    if dtype.kind in "iu":
        whole = np.frompyfunc(round, 1, 1)(values.real)
        return np.array(np.clip(whole, np.iinfo(dtype).min, np.iinfo(dtype).max), dtype)
    return (values if dtype.kind == "c" else values.real > 0.5 if dtype.kind == "b" else values.real).astype(
        dtype
    )


def decode(archive: bytes) -> tuple[Array, Array]:
    """The tensor, and a boolean array that is true at its gaps."""
    found = sections(archive)
    header = Fields(found["H"][0])
    method, dtype, extents = header.count(), header.dtype(), header.counts(header.count())
    slice_axes, tile, gap_kind = header.counts(2), header.counts(3), header.count()
    m, n = (extents[axis] for axis in slice_axes)
    tubes = [extent for axis, extent in enumerate(extents) if axis not in slice_axes]
    gaps = np.zeros((m, n, int(np.prod(tubes))), bool)
    cuts = [
        [slice(at, at + size) for at in range(0, end, size)]
        for end, size in zip(gaps.shape, tile, strict=True)
    ]

    for stack, section in zip(itertools.product(*cuts[:2]), found.get("G", []), strict=gap_kind > 0):
        gaps[stack] = read_gaps(section, *gaps[stack].shape)
    values = (
        read_factors(found["F"][0], dtype, m, n, tubes or [1]) if method == 1 else np.zeros(gaps.shape, dtype)
    )
    for box, section in zip(itertools.product(*cuts), found.get("V", []), strict=method == 2):
        planes = np.frombuffer(zlib.decompress(section[1:], -15) if section[0] else section[1:], np.uint8)
        values[box].T[~gaps[box].T] = np.frombuffer(planes.reshape(dtype.itemsize, -1).T.tobytes(), dtype)
    if gap_kind == 1:
        marker, values = header.elements(np.dtype(np.uint8), dtype.itemsize), np.ascontiguousarray(values)
        raw = values.view(np.uint8).reshape(*gaps.shape, -1)
        raw[(raw == marker).all(axis=3), 0] ^= 1
        raw[gaps] = marker
    values, gaps = (np.moveaxis(x.reshape(m, n, *tubes), (0, 1), slice_axes) for x in (values, gaps))
    return values, gaps
