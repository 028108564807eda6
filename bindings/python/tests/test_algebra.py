import numpy as np
import pytest
import scipy.fft
from samples import decaying, distance

import tsketch

MATRICES = {"dct": scipy.fft.dct(np.eye(5), axis=0, norm="ortho"), "dft": np.fft.fft(np.eye(5))}
MATRICES["own"] = np.tri(5) + 1j * np.eye(5)


@pytest.fixture(params=MATRICES)
def domain(request):
    """The option, and what applies a matrix function to every transformed slice."""
    matrix = MATRICES[request.param]

    def slicewise(function, *tensors):
        slices = function(*(np.moveaxis(tensor @ matrix.T, 2, 0) for tensor in tensors))
        return np.moveaxis(slices, 0, 2) @ np.linalg.inv(matrix).T

    return {"transform": matrix if request.param == "own" else request.param}, slicewise


def adjoint(slices):
    return slices.conj().swapaxes(1, 2)


@pytest.mark.parametrize("dtype", [complex, float])
def test_operations_are_those_of_the_transformed_slices(domain, dtype):
    option, slicewise = domain
    a, b = decaying((7, 4, 5), dtype), decaying((4, 4, 5), dtype, seed=1)
    assert distance(tsketch.product(a, b, **option), slicewise(np.matmul, a, b)) < 1e-12
    assert distance(tsketch.transpose(a, **option), slicewise(adjoint, a)) < 1e-12
    assert distance(tsketch.inverse(b, **option), slicewise(np.linalg.inv, b)) < 1e-9
    assert distance(tsketch.pinv(a, **option), slicewise(np.linalg.pinv, a)) < 1e-9
    assert distance(slicewise(np.matmul, a, tsketch.identity(4, 5, **option)), a) < 1e-12
    assert distance(slicewise(np.matmul, *tsketch.qr(a, **option)), a) < 1e-12
    assert distance(slicewise(lambda u, s, v: u @ s @ adjoint(v), *tsketch.svd(a, **option)), a) < 1e-12
    assert distance(tsketch.backward(tsketch.forward(a, **option), **option), a) < 1e-12


def test_forward_is_the_usual_transform():
    a = decaying((3, 4, 5))
    assert distance(tsketch.forward(a), scipy.fft.dct(a, norm="ortho")) < 1e-13
    assert distance(tsketch.forward(a, transform="dft"), np.fft.fft(a)) < 1e-13


def test_the_spectrum_of_a_matrix_is_its_singular_values():
    a = np.diag([1.0, 3.0, 1e-3, 0.0])
    assert np.allclose(tsketch.singular_values(a), [3, 1, 1e-3, 0])
    assert (tsketch.tubal_rank(a), tsketch.tubal_rank(a, 0.01)) == (3, 2)
    assert tsketch.tail_energy(a, 1) == pytest.approx(1 + 1e-6)
    assert np.allclose(tsketch.pinv(a, 0.01)[:, :, 0], np.diag([1, 1 / 3, 0, 0]))
    assert [x.shape for x in tsketch.svd(a, 2)] == [(4, 2, 1), (2, 2, 1), (4, 2, 1)]


def test_u_matrix_makes_the_slices_orthogonal():
    a = decaying((7, 4, 5), complex)
    unfolding = tsketch.forward(a, transform=tsketch.u_matrix(a)).reshape(-1, 5)
    values = np.linalg.svd(a.reshape(-1, 5), compute_uv=False)
    assert distance(unfolding.conj().T @ unfolding, np.diag(values**2)) < 1e-12


def test_results_are_single_only_if_every_operand_is():
    single = np.ones((2, 2, 2), np.float32)
    assert tsketch.product(single, single).dtype == tsketch.identity(2, 2, dtype="f4").dtype == np.float32
    assert tsketch.product(single, single.astype(np.uint8)).dtype == np.float64


def test_measures_follow_their_definitions_for_arrays_and_results():
    a = decaying()
    f = tsketch.approximate(a, 3)
    psnr = 10 * np.log10(np.abs(a).max() ** 2 / np.mean((a - f.reconstruct()) ** 2))
    for near in (f, f.reconstruct()):
        assert (tsketch.rel_error(a, near), tsketch.psnr(a, near)) == pytest.approx((distance(f, a), psnr))
        with pytest.raises(ValueError, match="59"):
            tsketch.compare(a[1:], near)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda a: tsketch.product(a, a), "3 x 4 x 2"),
        (lambda a: tsketch.inverse(a), "square"),
        (lambda a: tsketch.inverse(a[:, :3]), "singular"),
        (lambda a: tsketch.transpose(a, transform="u"), "matrix"),
        (lambda a: tsketch.svd(a, -1), "rank is -1"),
        (lambda a: tsketch.svd(a, 0), "rank is 0"),
        (lambda a: tsketch.pinv(a, -1), "rtol is -1"),
        (lambda a: tsketch.tubal_rank(a, -0.5), "rtol is -0.5"),
        (lambda a: tsketch.identity(-2, 2), "n is -2"),
    ],
)
def test_bad_values_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call(np.ones((3, 4, 2)))
