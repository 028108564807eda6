"""The algebra against its definitions, and its laws on seeded random tensors."""

import numpy as np
import pytest
from oracle import FLOATS, distance, epsilon, low_rank, normal, optimum, reference, wide

import tsketch


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("p", [1, 2, 3, 4, 7, 18])
def test_dft_product_equals_block_circulant_product(dtype, p):
    rng = np.random.default_rng(p)
    a, b = normal(rng, (4, 3, p), dtype), normal(rng, (3, 5, p), dtype)
    circulant = np.block([[wide(a[:, :, (i - j) % p]) for j in range(p)] for i in range(p)])
    expected = np.stack(np.split(circulant @ np.vstack(list(b.transpose(2, 0, 1))), p), axis=2)
    found = tsketch.product(a, b, transform="dft")
    assert found.dtype == dtype and distance(expected, found) < 20 * epsilon(dtype)


def test_dct_product_equals_that_of_mprod():
    mprod = pytest.importorskip("mprod")
    rng = np.random.default_rng(0)
    a, b = normal(rng, (6, 4, 9)), normal(rng, (4, 5, 9))
    assert distance(mprod.m_prod(a, b, *mprod.generate_dct(9)), tsketch.product(a, b)) < 1e-14


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("name", ["dct", "dft"])
@pytest.mark.parametrize("p", [1, 2, 3, 15, 16, 17, 64, 401, 512])
def test_transform_equals_scipys_and_goes_back(dtype, name, p):
    a = normal(np.random.default_rng(p), (7, 5, p), dtype)
    expected = wide(a) @ reference.transform_matrix(a, name).T * (np.sqrt(p) if name == "dft" else 1)
    found = tsketch.forward(a, transform=name)
    assert distance(expected, found) < 30 * epsilon(dtype)
    assert distance(a, tsketch.backward(found, transform=name)) < 30 * epsilon(dtype)
    # Real tubes take another way inside the other operations, which keep only half of a DFT.
    twice = tsketch.transpose(tsketch.transpose(a, transform=name), transform=name)
    assert distance(a, twice) < 60 * epsilon(dtype)


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("kind", ["dct", "dft", "u", "real", "complex"])
@pytest.mark.parametrize("seed", range(4))
def test_laws_hold(dtype, kind, seed):
    rng = np.random.default_rng(seed)
    m, n, p = (int(extent) for extent in rng.integers(2, 9, 3))
    a, b, c = normal(rng, (m, n, p), dtype), normal(rng, (n, 3, p), dtype), normal(rng, (3, 4, p), dtype)
    transform = {
        "u": tsketch.u_matrix(a),
        "real": 3 * np.eye(p) + normal(rng, (p, p)) / p,
        "complex": 3 * np.eye(p) + normal(rng, (p, p), np.complex128) / p,
    }.get(kind, kind)

    def mul(first, *rest):
        return tsketch.product(first, mul(*rest), transform=transform) if rest else first

    def adjoint(x):
        return tsketch.transpose(x, transform=transform)

    def eye(order):
        return tsketch.identity(order, p, transform=transform)

    def assert_equal(expected, found):
        assert distance(expected, found) < 3000 * epsilon(dtype)

    assert_equal(mul(mul(a, b), c), mul(a, b, c))
    assert_equal(adjoint(mul(a, b)), mul(adjoint(b), adjoint(a)))
    assert_equal(a, mul(eye(m), a, eye(n)))

    square = mul(adjoint(a), a) + eye(n)
    assert_equal(eye(n), mul(tsketch.inverse(square, transform=transform), square))
    pseudo = tsketch.pinv(a, transform=transform)
    assert_equal(a, mul(a, pseudo, a))
    assert_equal(pseudo, mul(pseudo, a, pseudo))
    assert_equal(mul(a, pseudo), adjoint(mul(a, pseudo)))

    q, r = tsketch.qr(a, transform=transform)
    assert_equal(a, mul(q, r))
    assert_equal(eye(min(m, n)), mul(adjoint(q), q))
    triangles = tsketch.forward(r, transform=transform).transpose(2, 0, 1)
    assert_equal(triangles, np.triu(triangles))

    u, s, v = tsketch.svd(a, transform=transform)
    assert_equal(a, mul(u, s, adjoint(v)))
    assert_equal(eye(min(m, n)), mul(adjoint(u), u))
    assert_equal(np.linalg.norm(np.diagonal(s), axis=0), tsketch.singular_values(a, transform=transform))


@pytest.mark.parametrize("dtype", FLOATS)
@pytest.mark.parametrize("transform", ["dct", "dft"])
def test_tubal_rank_and_tail_energy_follow_the_singular_values(dtype, transform):
    a = low_rank(np.random.default_rng(0), (20, 15, 6), 5, dtype)
    assert tsketch.tubal_rank(a, transform=transform) == 5
    expected = (optimum(a, 2, transform) * np.linalg.norm(a)) ** 2
    assert tsketch.tail_energy(a, 2, transform=transform) == pytest.approx(expected, rel=1e-4)


def test_psnr_takes_the_largest_magnitude_as_its_peak():
    rng = np.random.default_rng(0)
    a = normal(rng, (9, 8, 3)) - 5
    near = a + 0.01 * normal(rng, a.shape)
    assert tsketch.psnr(a, near) == pytest.approx(reference.psnr(a, near))


def test_singular_and_mismatched_operands_are_named():
    a = normal(np.random.default_rng(0), (4, 4, 3))
    with pytest.raises(ValueError, match="transform matrix is singular"):
        tsketch.product(a, a, transform=np.ones((3, 3)))
    with pytest.raises(ValueError, match="b must be 4 x n x 3"):
        tsketch.product(a, a[:3])
    with pytest.raises(ValueError, match=r"singular: its transformed slice\[[12]\]"):
        tsketch.inverse(np.repeat(a[:, :, :1], 3, axis=2))
    with pytest.raises(ValueError, match="multiple of a unitary matrix"):
        tsketch.approximate(a, tol=0.1, transform=np.triu(np.ones((3, 3))))
