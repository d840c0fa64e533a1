import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def samples():
    return Path(__file__).resolve().parents[2] / "samples"


@pytest.fixture
def command(tmp_path):
    """The JSON of the command that came with the package."""
    def run(*arguments):
        done = subprocess.run([Path(sys.executable).with_name("asperity"), *map(str, arguments), "--json"],
                              capture_output=True, text=True, cwd=tmp_path)
        assert done.returncode in (0, 1), done.stderr
        return json.loads(done.stdout)
    return run
