import csv
from dataclasses import replace

import numpy as np
import pytest
import reference
from PIL import Image

import tsketch
from experiments import inputs, methods, plots, tables
from experiments.checks import checks
from experiments.measure import CLOCKS, measure
from experiments.studies import Files, study


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("photo") / "small.png"
    with Image.open(inputs.PACKAGED_PHOTO) as image:
        image.draft("RGB", (96, 64))
        image.resize((96, 64)).save(path)
    return measure(study("photo", Files(photo=path), quick=False), CLOCKS["cpu"])


def shifted(result, method, db):
    runs = [run._replace(psnr=run.psnr + db) if run.method is method else run for run in result.runs]
    return replace(result, runs=runs)


def failures(result):
    return [check.fact for check in checks(result) if check.holds is False]


def test_a_small_picture_gets_lower_ranks_and_none_of_the_papers_numbers(result):
    assert result.study.ranks == (2, 5, 10, 16)
    assert result.study.paper is None


def test_the_csv_holds_numpys_optimum_at_every_rank(result, tmp_path):
    tables.write_csv([result], tmp_path / "results.csv")
    with (tmp_path / "results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["method"] == "t-SVD"]
    assert tuple(int(row["rank"]) for row in rows) == result.study.ranks
    a = result.study.given
    for row in rows:
        best = reference.t_svd(a, int(row["rank"])).reconstruct()
        assert float(row["psnr"]) == pytest.approx(reference.psnr(a, best))
        assert float(row["squared_error"]) == pytest.approx(np.sum((a - best) ** 2) / np.sum(a**2))


def test_the_spectrum_with_power_iteration_is_that_of_the_product(result):
    a = result.study.given
    values = tsketch.singular_values(tsketch.product(tsketch.product(a, tsketch.transpose(a)), a))
    assert plots.tube_norms(result.spectrum, 1) == pytest.approx(values[:16] / values[0])


@pytest.mark.parametrize(
    ("method", "db", "fact"),
    [(methods.SKETCH_PI, 9, "beats"), (methods.AUTO, -1.5, "auto"), (methods.SKETCH_PI, -9, "power")],
)
def test_a_wrong_result_fails_its_check(result, method, db, fact):
    assert failures(result) == []
    (failure,) = failures(shifted(result, method, db))
    assert fact in failure


@pytest.mark.skipif(reference.DATA is None, reason="needs TSKETCH_DATA")
def test_operators_without_a_pilot_miss_the_papers_gaps_on_the_hall_clip(monkeypatch):
    monkeypatch.setitem(methods.SKETCH.options, "pilot", "none")
    hall = replace(study("video", Files(), quick=False), ranks=(40,), seeds=1)
    (failure,) = failures(measure(hall, CLOCKS["cpu"]))
    assert "five gaps" in failure


def test_the_noisy_code_has_the_papers_psnr():
    code = study("code", Files(), quick=False)
    assert code.given.shape == (800, 800, 3)
    assert reference.psnr(code.input.tensor, code.given) == pytest.approx(10.11, abs=0.02)


def test_packages_stand_in_at_the_papers_sizes(monkeypatch):
    monkeypatch.setattr(reference, "DATA", None)
    assert inputs.photo(None, large=False).tensor.shape == (1200, 1800, 3)
    clip = inputs.video(None, None)
    assert clip.tensor.shape == (144, 176, 30)
    assert not clip.same_as_paper


def test_raw_yuv_gives_the_luma_of_its_first_frames(tmp_path):
    luma = np.random.default_rng(0).integers(16, 236, (32, 24, 40), np.uint8)
    path = tmp_path / "clip: é.yuv"
    path.write_bytes(b"".join(frame.tobytes() + bytes([128]) * (frame.size // 2) for frame in luma))
    full_range = (luma[:30].transpose(1, 2, 0) - 16.0) * 255 / 219
    assert np.abs(inputs.read_video(path, "40x24") - full_range).max() <= 1
    with pytest.raises(inputs.InputError, match="--video-size"):
        inputs.read_video(path)


def test_a_picture_of_16_bits_keeps_its_values(tmp_path):
    grey = np.arange(600, dtype=np.uint16).reshape(20, 30) * 100
    Image.fromarray(grey).save(tmp_path / "deep.png")
    assert np.array_equal(inputs.read_picture(tmp_path / "deep.png")[:, :, 0], grey)


@pytest.mark.parametrize("content", [None, b"", b"neither a picture nor a video"])
@pytest.mark.parametrize(("name", "file"), [("photo", "a.png"), ("video", "a.mp4"), ("video", "a.npy")])
def test_an_unreadable_file_is_refused_by_name(tmp_path, name, file, content):
    if content is not None:
        (tmp_path / file).write_bytes(content)
    with pytest.raises(inputs.InputError, match=file):
        study(name, Files(**{name: tmp_path / file}), quick=False)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.ones((8, 40, 2)), "a side of 8"),
        (np.zeros((40, 40, 2)), "not all zero"),
        (np.full((40, 40, 2), np.nan), "finite"),
        (np.ones((40, 40, 2, 3)), "4-D"),
    ],
)
def test_an_unfit_array_is_refused_with_the_cause(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(inputs.InputError, match=cause):
        study("video", Files(video=tmp_path / "a.npy"), quick=False)
