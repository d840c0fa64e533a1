#!/usr/bin/env bash
# Installs the build in $1 into an empty prefix, and uses command, man page, completion and library from there.
set -euxo pipefail
example=$(cd "$(dirname "$0")/../docs/example" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cmake --install "$1" --prefix "$scratch/prefix" >/dev/null
cd "$scratch"
PATH=$scratch/prefix/bin:$PATH
scans=prefix/share/asperity/samples/scans

asperity analyze $scans $scans/../compare/synthetic_turned.csv
test -s asperity-analyze/report.html
grep -q '^\.SS asperity optimize feed$' prefix/share/man/man1/asperity.1

completed() {
  COMP_WORDS=(asperity "$@") COMP_CWORD=$#
  _asperity asperity "${!#}" || true
  echo "${COMPREPLY[*]}"
}
source prefix/share/bash-completion/completions/asperity
[[ $(completed ana) == analyze ]]
[[ $(completed optimize f) == feed ]]
[[ $(completed analyze scans --lambda) == "--lambda-s --lambda-c --lambda-f" ]]

# A sine of amplitude 1 µm has Ra 2/π.
awk 'BEGIN { print "x [um],z [um]"; for (i = 0; i < 9600; ++i) print i / 2 "," sin(i * atan2(0, -1) / 200) }' >sine.csv
cmake -S "$example" -B consumer -G Ninja -DCMAKE_PREFIX_PATH="$scratch/prefix" >/dev/null
cmake --build consumer
[[ $(consumer/roughness sine.csv) == "sine.csv: Ra 0.636"* ]]
