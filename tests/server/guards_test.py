"""The guards and the jobs of the workbench, each on a server that the test starts on the loopback."""

import array
import json
import math
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from pathlib import Path
from typing import Callable

from served import COMMAND, ROOT, Workbench, recipe, write_map

SAMPLES = ROOT / "samples"
CUT = {"tool.type": "insert", "tool.corner_radius_mm": "0,8", "cut.feed_per_rev_mm": ".15"}


def eventually(condition: Callable[[], object]) -> bool:
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return bool(condition())


class Served(unittest.TestCase):
    def setUp(self) -> None:
        self.top = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.folder = self.top / "scans"
        self.outside = self.top / "scans-private"  # begins with the name of the served folder
        for folder in (self.folder, self.outside):
            folder.mkdir()
        shutil.copy(SAMPLES / "scans/ground_pin.pro", self.folder / "pin.pro")
        shutil.copy(SAMPLES / "scans/ground_pin.pro", self.outside / "secret.pro")
        self.server = self.enterContext(Workbench(self.folder, "--jobs", "1"))

    def names(self) -> list[str]:
        return [entry["name"] for entry in self.server.job("folder")["files"]]

    def raw(self, head: str) -> bytes:
        """The answer to these bytes, with nothing sent after them."""
        with socket.create_connection(("127.0.0.1", self.server.port), timeout=60) as connection:
            try:
                connection.sendall(head.replace("TOKEN", self.server.token).encode())
                return connection.recv(100)
            except ConnectionError:
                return b""

    def assert_serving(self) -> None:
        self.assertEqual(self.server.job("scan", id="pin.pro")["error"], "")


class Access(Served):
    def test_listens_on_the_loopback_only(self) -> None:
        self.assertEqual(self.server.address.hostname, "127.0.0.1")
        tables = [Path("/proc/net", name) for name in ("tcp", "tcp6")]
        rows = [line.split() for table in tables if table.exists() for line in table.read_text().splitlines()]
        port = f":{self.server.port:04X}"
        self.assertEqual([row[1] for row in rows if row[1].endswith(port) and row[3] == "0A"], ["0100007F" + port])

    def test_a_taken_port_is_not_shared(self) -> None:
        line = [COMMAND, "serve", str(self.folder), "--no-browser", "--port", str(self.server.port)]
        second = subprocess.run(line, capture_output=True, text=True, timeout=60)
        self.assertEqual((second.returncode, second.stdout), (3, ""))
        self.assertIn("is taken", second.stderr)

    def test_wrong_arguments(self) -> None:
        for words, code in (([str(self.folder / "pin.pro")], 3), (["--port", "70000"], 2)):
            self.assertEqual(subprocess.run([COMMAND, "serve", *words], capture_output=True).returncode, code)

    def test_every_route_needs_the_token(self) -> None:
        with Workbench(self.folder) as other:
            self.assertRegex(other.token, "^[0-9a-f]{32}$")
        job = b'{"job": "about", "args": {}}'
        routes = {"/": None, "/script": None, "/style": None, "/progress": None, "/job": job, "/upload": b"1"}
        for route, body in routes.items():
            for token in ("", other.token, self.server.token[:-1], self.server.token + "0"):
                self.assertEqual(self.server.ask(route, body, token=token, lane="view", name="new")[0], 403)
            self.assertEqual(self.names(), ["pin.pro"])
            self.assertEqual(self.server.ask(route, body, lane="view", name="new")[0], 200)

    def test_host_and_origin(self) -> None:
        port = self.server.port
        for host, status in (("localhost", 200), ("example.test", 403), ("127.0.0.1.example.test", 403)):
            self.assertEqual(self.server.ask("/", headers={"Host": f"{host}:{port}"})[0], status)
        self.assertIn(b" 403 ", self.raw("GET /?token=TOKEN HTTP/1.0\r\n\r\n"))
        for origin in ("null", f"http://example.test:{port}", f"http://127.0.0.1:{port + 1}"):
            self.assertEqual(self.server.ask("/upload", b"1", {"Origin": origin}, name="new")[0], 403)
        self.assertEqual(self.server.ask("/upload", b"1", {"Origin": f"http://127.0.0.1:{port}"}, name="new")[0], 200)

    def test_content_security_policy(self) -> None:
        for token in (self.server.token, "wrong"):
            with self.server.send("/", token=token).getresponse() as response:
                policy = response.headers["Content-Security-Policy"]
                self.assertEqual(response.headers["X-Content-Type-Options"], "nosniff")
            for rule in ("default-src 'none'", "script-src 'self';", "connect-src 'self';", "frame-ancestors 'none'"):
                self.assertIn(rule, policy)
            self.assertNotIn("unsafe", policy)


class Requests(Served):
    def test_a_bad_head_is_refused_before_its_body_is_sent(self) -> None:
        for route, header, status in (
            ("/job", "Content-Length: 9000000", 413),
            ("/upload", "Content-Length: 5000000000", 413),
            ("/upload", "Transfer-Encoding: chunked", 411),
            ("/upload", "Accept: */*", 411),
            ("/upload", "Content-Length: -1", 400),
            ("/upload", "Content-Length: 99999999999999999999999", 400),
            ("/job", "Content-Length: 9\r\nContent-Encoding: gzip", 400),
            ("/other", "Content-Length: 5000000000", 404),
        ):
            head = f"POST {route}?token=TOKEN&lane=view&name=new HTTP/1.1\r\nHost: 127.0.0.1\r\n{header}\r\n\r\n"
            self.assertIn(f" {status} ".encode(), self.raw(head), header)
        self.assertEqual(os.listdir(self.folder), ["pin.pro"])

    def test_an_endless_head_is_cut_off(self) -> None:
        start = "GET /?token=TOKEN HTTP/1.1\r\nHost: 127.0.0.1\r\n"
        for head in ("nonsense\r\n\r\n", "GET /" + "a" * 200_000, start + "A: b\r\n" * 50_000 + "\r\n"):
            self.assertRegex(self.raw(head), rb"^(HTTP/1.1 4|$)")
        self.assertIn(b" 200 ", self.raw(start + "Range: bytes=0-1,99999999-\r\n\r\n"))
        self.assert_serving()

    def test_malformed_jobs(self) -> None:
        deep = b"[" * 1_000_000
        bodies = [b"", b"{", b"[]", b"\xff", deep, b'{"job": "none", "args": {}}', b'{"job": "scan", "args": 1}']
        for body in bodies:
            self.assertEqual(self.server.ask("/job", body, lane="view")[0], 400, body[:40])
        self.assertEqual(self.server.try_job("about", lane="other")[0], 404)
        for window in ([1e300, -1e300, 1e300, -1e300], [-1e300, 1e300, 0, 0]):
            raster = self.server.job("scan", {"kind": "window", "stage": "Raw", "window": window}, id="pin.pro")
            self.assertEqual(len(raster["z"]), raster["nx"])
        status, message = self.server.try_job("scan", id="pin.pro", recipe=recipe(lambda_c="soon"))
        self.assertEqual(status, 422)
        self.assertIn(b"`lambda_c`", message)


class Confinement(Served):
    def setUp(self) -> None:
        super().setUp()
        (self.folder / "link.pro").symlink_to(self.outside / "secret.pro")
        (self.folder / "door").symlink_to(self.outside)
        (self.folder / "inner.pro").symlink_to("pin.pro")
        (self.folder / "dangling.toml").symlink_to(self.outside / "new.toml")
        os.mkfifo(self.folder / "pipe.txt")
        self.ways_out = ["link.pro", "door/secret.pro", "../scans-private/secret.pro", str(self.outside / "secret.pro")]

    def test_no_job_reads_outside(self) -> None:
        for name in [*self.ways_out, "%2e%2e/scans-private/secret.pro", "pin.pro%00", "pipe.txt"]:
            for job in ("scan", "card", "text", "open_recipe", "scan_report", "compare"):
                self.assertEqual(self.server.try_job(job, id=name, cut=CUT)[0], 403, (job, name))
        self.assertEqual(self.server.job("scan", id="inner.pro")["error"], "")

    def test_no_setting_key_or_cell_reads_outside(self) -> None:
        for name in self.ways_out:
            self.assertEqual(self.server.try_job("analyze", recipe=recipe(logo=name))[0], 403)
            self.assertEqual(self.server.try_job("simulate", cut=CUT | {"tool.edge_file": name})[0], 403)
            for cell in (name, f' "{name}" ', name.replace("/", "\\")):
                for heading in ("scan", "Force_File"):
                    status, _ = self.server.try_job("calibrate", cut=CUT, headings=[heading], rows=[[cell]])
                    self.assertEqual(status, 403, cell)
        smuggled = CUT | {"tool.corner_radius_mm": '0.8\nedge_file = "link.pro"'}
        status, message = self.server.try_job("process", cut=smuggled)
        self.assertEqual(status, 422)
        self.assertIn(b"corner_radius_mm", message)
        self.assertEqual(self.server.try_job("process", cut=CUT | {"program.file": "link.pro"})[0], 422)

    def test_listing_and_run_leave_links_out_and_say_so(self) -> None:
        self.assertEqual(self.names(), ["inner.pro", "pin.pro"])
        self.assertEqual(self.server.job("folder")["outside"], 2)
        run = self.server.job("analyze")
        self.assertEqual([result["file"] for result in run["results"]], ["inner.pro", "pin.pro"])
        self.assertIn("not examined", run["warnings"][-1])

    def test_a_side_file_may_not_lead_outside(self) -> None:
        (self.folder / "trace.tx1").write_text("1\n2\n")
        self.assertEqual(self.server.try_job("scan", id="trace.tx1")[0], 200)
        (self.folder / "trace.tx3").symlink_to(self.outside / "secret.pro")
        self.assertEqual(self.server.try_job("scan", id="trace.tx1")[0], 403)

    def test_nothing_is_replaced_or_written_outside(self) -> None:
        shutil.copy(SAMPLES / "scans/turned_shaft.csv", self.folder / "scan.toml")
        before = {path: path.read_bytes() for path in self.top.glob("*/*") if path.is_file()}
        for name in ["pin.pro", "scan.toml", "dangling.toml", "../new.toml", "door/new.toml", ".hidden.toml", ""]:
            self.assertIn(self.server.ask("/upload", b"new", name=name)[0], (403, 409), name)
            self.assertIn(self.server.try_job("save_recipe", name=name, replace=True)[0], (403, 409), name)
        self.server.job("analyze", recipe=recipe(surfaces="x3p", spectra="true"))
        self.assertEqual({path: path.read_bytes() for path in self.top.glob("*/*") if path.is_file()}, before)


class Files(Served):
    def test_an_upload_is_whole_or_absent(self) -> None:
        connection = self.server.send("/upload", b"half", {"Content-Length": "8"}, name="new.txt")
        self.assertTrue(eventually(lambda: len(os.listdir(self.folder)) == 2))
        self.assertEqual(self.names(), ["pin.pro"])
        connection.close()
        self.assertTrue(eventually(lambda: os.listdir(self.folder) == ["pin.pro"]))
        content = bytes(range(256)) * 40_000  # more than a job may hold
        self.assertEqual(self.server.ask("/upload", content, name="größe 1.bin")[0], 200)
        self.assertEqual((self.folder / "größe 1.bin").read_bytes(), content)

    def test_a_recipe_is_replaced_only_on_request(self) -> None:
        self.server.job("save_recipe", name="r.toml", replace=False, recipe=recipe(lambda_c="0.8mm"))
        self.assertEqual(self.server.try_job("save_recipe", name="r.toml", replace=False)[0], 409)
        self.assertEqual(self.server.job("open_recipe", id="r.toml"), recipe(lambda_c="0.8mm"))
        self.server.job("save_recipe", name="r.toml", replace=True)
        self.assertEqual(self.server.job("open_recipe", id="r.toml"), recipe())

    def test_a_name_that_is_no_text_can_be_opened(self) -> None:
        (self.folder / "pin.pro").rename(self.folder / os.fsdecode(b"gr\xf6\xdfe 50%41 \xe4"))
        (entry,) = self.server.job("folder")["files"]
        self.assertEqual(self.server.job("scan", id=entry["id"])["error"], "")

    def test_a_changed_file_gives_new_numbers(self) -> None:
        for height_um in (1, 3):
            write_map(self.folder / "a.gsf", 6, 4, array.array("f", [height_um * 1e-6, 0] * 12).tobytes())
            os.utime(self.folder / "a.gsf", (height_um, height_um))
            values = self.server.job("scan", id="a.gsf", recipe=recipe(form="mean", lambda_s="none", lambda_c="none"))
            self.assertAlmostEqual(next(v["value"] for v in values["values"] if v["symbol"] == "Sa"), height_um / 2, 5)

    def test_pictures_and_sections_lie_where_the_heights_do(self) -> None:
        nx, ny = 2100, 9  # three points to a block
        heights = [math.nan if ix < 3 else (ix + 100 * iy) * 1e-6 for iy in reversed(range(ny)) for ix in range(nx)]
        write_map(self.folder / "ramp.gsf", nx, ny, array.array("f", heights).tobytes())
        grid = self.server.job("scan", id="ramp.gsf")["stages"]["Raw"]
        x0, y0 = grid["x0"], grid["y0"]
        ((_, whole),) = self.server.job("scan", {"kind": "stages", "stages": ["Raw"]}, id="ramp.gsf")
        box = [x0 + 101, x0 + 119, y0 + 7, y0 + 14]
        window = self.server.job("scan", {"kind": "window", "stage": "Raw", "window": box}, id="ramp.gsf")
        self.assertEqual([(raster["nx"], raster["ny"]) for raster in (whole, window)], [(700, 9), (11, 4)])
        self.assertTrue(math.isnan(whole["z"][0]))
        for raster in (whole, window):
            x, y = raster["x0"] + 5 * raster["dx"] - x0, raster["y0"] + 2 * raster["dy"] - y0
            self.assertAlmostEqual(raster["base"] + raster["z"][2 * raster["nx"] + 5], x / 2 + 100 * y / 3, 3)
        line = [[x0 + 20, y0], [x0 + 60, y0 + 24]]
        ((_, section),) = self.server.job("scan", {"kind": "stages", "stages": ["Raw"], "line": line}, id="ramp.gsf")
        for index in (0, 15):
            share = index * section["dx"] / math.hypot(40, 24)
            self.assertAlmostEqual(section["base"] + section["z"][index], 10 + 820 * share, 2)


class Predictions(Served):
    def test_ra_is_given_on_a_patch_of_any_size(self) -> None:
        shutil.copy(SAMPLES / "compare/synthetic_turned.csv", self.folder / "turned.csv")
        model = self.server.job("calibrate", cut=CUT, headings=["scan"], rows=[["turned.csv"]])["model"]
        for size_mm, cutoff_um in (("6", 800), ("0.7", 250)):
            cut = CUT | {"patch.size_mm": size_mm}
            result = self.server.job("simulate", cut=cut, model=model, at={})
            ideal = next(v["value"] for v in result["directions"][-1]["kinematic"] if v["symbol"] == "Ra")
            self.assertEqual(result["cutoff"], cutoff_um)
            self.assertAlmostEqual(ideal, 0.0321 * 150**2 / 800, delta=0.2)


class Survival(Served):
    def test_damaged_scans_cost_a_sentence_each(self) -> None:
        for sample in (SAMPLES / "scans").iterdir():
            (self.folder / f"cut{sample.suffix}").write_bytes(sample.read_bytes()[:40])
        write_map(self.folder / "huge.gsf", 2**20, 2**20, bytes(16))
        for name in set(self.names()) - {"pin.pro"}:
            self.assertIn(name, self.server.job("card", id=name)["error"])
        self.assert_serving()

    def test_a_crash_costs_one_answer(self) -> None:
        self.assert_serving()
        (child,) = self.server.children()
        os.kill(child, signal.SIGSTOP)  # as if a scan kept it busy
        job = json.dumps({"job": "scan", "args": {"id": "pin.pro", "recipe": recipe()}}).encode()
        connection = self.server.send("/job", job, lane="view")
        self.assertEqual(len(self.server.job("folder", lane="files")["files"]), 1)
        os.kill(child, signal.SIGKILL)
        with connection.getresponse() as response:
            self.assertEqual(response.status, 500)
        self.assert_serving()

    def test_closing_the_connection_cancels_a_job_that_hangs(self) -> None:
        self.assert_serving()
        (child,) = self.server.children()
        os.kill(child, signal.SIGSTOP)
        self.server.send("/job", b'{"job": "about", "args": {}}', lane="view").close()
        self.assertTrue(eventually(lambda: child not in self.server.children()))
        self.assert_serving()


if __name__ == "__main__":
    unittest.main()
