"""Arrays, errors, threads and processes."""

import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import asperity
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::asperity.AsperityWarning")
PLAIN = {"form": "mean", "lambda_s": "none", "lambda_c": "none"}


def egg_crate(amplitude=100):
    """Whole waves, so that Sq is half the amplitude."""
    return amplitude * np.outer(np.sin(np.arange(60) * np.pi / 10), np.sin(np.arange(90) * np.pi / 15))


def sq_of(amplitude):
    return asperity.evaluate(asperity.Surface(egg_crate(amplitude), 0.5, 0.8), **PLAIN)


@pytest.mark.parametrize("convert", [
    np.asfortranarray, lambda z: z.astype(">f4"), lambda z: z.round().astype(np.int16), lambda z: z[::-1, ::-1],
    lambda z: np.repeat(z, 2, axis=1)[:, ::2], lambda z: z.tolist(), lambda z: z.astype(object)])
def test_any_array_is_taken(convert):
    result = asperity.evaluate(asperity.Surface(convert(egg_crate()), 0.5, 0.8), **PLAIN)
    assert result.parameters["Sq"] == pytest.approx(50, rel=2e-3)


def test_masked_points_are_unmeasured():
    heights = egg_crate().round().astype(int)
    heights[:20] = 9999
    result = asperity.evaluate(asperity.Surface(np.ma.masked_equal(heights, 9999), 0.5, 0.8), **PLAIN)
    assert result.parameters["Sq"] == pytest.approx(50, rel=2e-3)
    assert result.data["measured_pct"] == pytest.approx(200 / 3)


def test_heights_are_shared_and_outlive_their_owner(tmp_path):
    heights = egg_crate()
    heights[3, 7] = np.nan
    surface = asperity.Surface(heights, 0.5, 0.8, x0_um=3)
    assert surface.heights is heights
    asperity.write_scan(tmp_path / "a.x3p", surface)
    read = asperity.read_scan(tmp_path / "a.x3p").surface.heights
    primary = sq_of(100).primary.heights
    gc.collect()
    litter = [np.ones(heights.shape) for _ in range(20)]
    np.testing.assert_allclose(read, heights, atol=1e-9)
    np.testing.assert_allclose(primary, egg_crate(), atol=1e-9)
    assert litter and not read.flags.owndata and not primary.flags.writeable


def test_filters_pass_half_at_the_cutoff():
    wave = asperity.Surface(np.cos(np.arange(4001) * np.pi / 100), dx_um=0.5)
    assert wave.low_pass(100).heights[2000] == pytest.approx(0.5, abs=1e-6)
    assert wave.high_pass("0.1mm", filter="spline").heights[2000] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("job, error, setting", [
    (lambda: asperity.read_scan("no such file.x3p"), asperity.Error, ""),
    (lambda: asperity.Surface(np.zeros((2, 2, 2)), 1, 1), asperity.UsageError, "heights"),
    (lambda: asperity.Surface(egg_crate(), 1), asperity.UsageError, "dy_um"),
    (lambda: asperity.evaluate(egg_crate()), asperity.UsageError, ""),
    (lambda: asperity.evaluate(asperity.Surface([1, np.inf, 2], 1)), asperity.UsageError, "heights"),
    (lambda: asperity.evaluate(asperity.Surface([np.nan] * 9, 1)), asperity.Error, ""),
    (lambda: asperity.evaluate(asperity.Surface(egg_crate(), 1, 1), lambda_c=-1), ValueError, "lambda_c"),
    (lambda: asperity.evaluate(asperity.Surface(egg_crate(), 1, 1), lamda_c=8), asperity.UsageError, "lambda_c"),
    (lambda: asperity.Surface(egg_crate(), 0).high_pass(8), asperity.Error, "spacing"),
    (lambda: asperity.fit({"a": [1, 2], "b": [1]}, "a", "b"), asperity.UsageError, ""),
])
def test_bad_input_raises(job, error, setting):
    with pytest.raises(error) as raised:
        job()
    assert raised.value.setting == setting
    assert pickle.loads(pickle.dumps(raised.value)).setting == setting


def test_findings_are_warnings_at_the_callers_line():
    with pytest.warns(asperity.AsperityWarning, match="fewer than 3 points") as seen:
        asperity.Surface(egg_crate(), 1, 1).low_pass(2)
    assert seen[0].filename == __file__


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, *(multiprocessing.get_context(method).Pool
                                                        for method in ("fork", "spawn"))])
def test_threads_and_processes(pool):
    asperity.Surface(np.tile(egg_crate(), (8, 8)), 1, 1).high_pass(25)  # so that the library's threads are up
    with pool(2) as workers:
        results = list(workers.map(sq_of, [2, 4, 6, 8]))
    assert [result.parameters["Sq"] for result in results] == pytest.approx([1, 2, 3, 4])
    assert results[1].primary.heights.max() == pytest.approx(4, rel=0.01)
    assert "Sq" in str(results[0]) and "Sq" in results[0]._repr_html_() and len(results[0].to_frame()) > 5


def test_ctrl_c_stops_a_folder(tmp_path):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts out deaf to it
    asperity.write_scan(tmp_path / "first.x3p", asperity.Surface(np.tile(egg_crate(), (5, 5)), 1, 1))
    for number in range(3000):
        os.link(tmp_path / "first.x3p", tmp_path / f"{number}.x3p")

    def interrupt(done, _):
        if done:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)

    with pytest.raises(KeyboardInterrupt):
        asperity.analyze(tmp_path, out=tmp_path / "out", progress=interrupt)
    for thread in threading.enumerate():
        if thread.name == "asperity":
            thread.join()
    assert 0 < len(list((tmp_path / "out/.asperity-cache").iterdir())) < 3000
    assert not (tmp_path / "out/results.json").exists()


def test_pictures_and_reports(tmp_path):
    surface = asperity.Surface(egg_crate(), 0.5, 0.8)
    assert "<img" in surface._repr_html_() and "<svg" in asperity.Surface(egg_crate()[3], 0.5)._repr_html_()
    assert surface.plot().get_xlabel() == "x (µm)"
    sq_of(2).save(tmp_path / "page.pdf")
    assert "Sq" in subprocess.run(["pdftotext", tmp_path / "page.pdf", "-"], capture_output=True, text=True).stdout
