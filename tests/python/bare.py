"""What the wheel must do on a system that has nothing but Python. scripts/test-wheel --bare runs it there."""

import os
import subprocess
import urllib.request

import asperity

COMMAND = "/venv/bin/asperity"
assert not os.path.exists("/usr/lib/x86_64-linux-gnu/libcairo.so.2")
assert subprocess.run([COMMAND, "analyze", "samples/scans", "--pdf", "--xlsx", "--out", "out"], check=True,
                      capture_output=True).stderr == b""
subprocess.run([COMMAND, "compare", "samples/compare/synthetic_turned.csv",
                "--process", "samples/compare/turning.toml"],
               check=True, stdout=subprocess.DEVNULL)
asperity.evaluate("samples/scans/turned_shaft.csv").save("page.pdf")
if os.path.exists("scan.datx"):
    assert asperity.read_scan("scan.datx").format == "datx"
    subprocess.run([COMMAND, "info", "scan.datx"], check=True, stdout=subprocess.DEVNULL)
else:
    print("SKIPPED: DATX, since ../shared is absent")

with subprocess.Popen([COMMAND, "serve", "samples", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
    try:
        address = next(word for word in server.stdout.readline().split() if word.startswith("http://127.0.0.1:"))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor())
        assert b"Asperity" in opener.open(address).read()
    finally:
        server.terminate()
