"""Starts `asperity serve` on a folder and talks to it as the page does. The benchmark uses it too."""

import array
import http.client
import json
import os
import struct
import subprocess
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit

ROOT = Path(__file__).resolve().parents[2]
COMMAND = os.environ.get("ASPERITY", str(ROOT / "build" / "asperity"))


def recipe(**settings: str) -> dict[str, Any]:
    return {"settings": {key: [text] for key, text in settings.items()}, "overrides": []}


def write_map(path: Path, nx: int, ny: int, heights_m: bytes, dx_um: float = 2, dy_um: float = 3) -> None:
    """A Gwyddion Simple Field, whose heights are 32-bit floats with the top row first."""
    head = (
        f"Gwyddion Simple Field 1.0\nXRes = {nx}\nYRes = {ny}\nXReal = {nx * dx_um}e-6\nYReal = {ny * dy_um}e-6\n"
        "XYUnits = m\nZUnits = m\n"
    ).encode()
    path.write_bytes(head + bytes(4 - len(head) % 4) + heights_m)


class Workbench:
    def __init__(self, folder: Path, *flags: str) -> None:
        line = [COMMAND, "serve", str(folder), "--no-browser", *flags]
        self.process = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        assert self.process.stdout
        self.address = urlsplit(self.process.stdout.readline().strip())
        self.port = self.address.port or 0
        self.token = parse_qs(self.address.query)["token"][0]

    def __enter__(self) -> "Workbench":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.process.terminate()
        self.process.communicate()

    def send(
        self, route: str, body: bytes | None = None, headers: dict[str, str] | None = None, **query: str
    ) -> http.client.HTTPConnection:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        target = f"{route}?{urlencode({'token': self.token, **query})}"
        connection.request("GET" if body is None else "POST", target, body, headers or {})
        return connection

    def ask(
        self, route: str, body: bytes | None = None, headers: dict[str, str] | None = None, **query: str
    ) -> tuple[int, bytes]:
        with self.send(route, body, headers, **query).getresponse() as response:
            return response.status, response.read()

    def try_job(self, job: str, part: object = None, lane: str = "view", **args: object) -> tuple[int, bytes]:
        request = {"job": job, "args": {"recipe": recipe(), **args}} | ({"part": part} if part else {})
        return self.ask("/job", json.dumps(request).encode(), lane=lane)

    def job(self, job: str, part: object = None, lane: str = "view", **args: object) -> Any:
        status, body = self.try_job(job, part, lane, **args)
        assert status == 200, body
        end = 4 + struct.unpack_from("I", body)[0]

        def with_heights(value: dict[str, Any]) -> dict[str, Any]:
            if "z" in value:
                value["z"] = array.array("f", body[end + 4 * value["z"][0]:end + 4 * sum(value["z"])])
            return value

        return json.loads(body[4:end], object_hook=with_heights)

    def children(self) -> list[int]:
        """The processes of the lanes."""
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                if int(stat.read_text().rpartition(")")[2].split()[1]) == self.process.pid:
                    found.append(int(stat.parent.name))
            except OSError:
                continue  # it has just ended
        return found
