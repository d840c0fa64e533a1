"""Starts the command `asperity`, without the time that importing NumPy would take."""

import os
import signal
import sys
from importlib.util import find_spec


def main() -> None:
    package = find_spec("asperity")
    if package is None or package.origin is None:
        sys.exit("asperity: The package is incomplete; install it again.")
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, which the command would inherit
    os.execv(os.path.join(os.path.dirname(package.origin), "asperity"), ["asperity", *sys.argv[1:]])
