"""Checks of the C++ source's structure that no compiler makes. Each returns its complaints."""

import re
from pathlib import Path

INCLUDE = re.compile(r'^#include "([^"]+)"', re.MULTILINE)
NAMESPACE = re.compile(r"namespace ?([\w:]*) ?\{$")
FORWARD_DECLARATION = re.compile(r"namespace [\w:]+ \{\n(struct|class) \w+;\n\}\n")
TYPE = re.compile(r"(?:struct|class|enum class|enum) ([\w:]+)(?: final)? (?:: |\{)")
DEFINITION = re.compile(
    r"(?!using |template |namespace |static_assert)[\w:\[][\w:<>,*&()\[\] ]*?[ &*](\w+)(?:[({;]| =)"
)

# A folder includes only itself and the folders on earlier lines.
LAYERS = [
    "src/system",
    "core",
    "filters params registration",
    "src/io",
    "src/evaluation src/machining",
    "src/comparison",
    "src/models",
    "src/prediction",
    "src/optimize",
    "src/report",
    "src/workflows",
    "src/server",
    "src/cli python",
]
RANKS = {folder: rank for rank, line in enumerate(LAYERS) for folder in line.split()}

# A public header counts as part of the folder that implements it; one that is not named here, of the workflows.
HOMES = {
    "core": "error surface threads version",
    "filters": "filters",
    "params": "parameters",
    "src/io": "io table",
    "src/evaluation": "evaluate",
    "src/machining": "forces process simulate",
    "src/comparison": "compare wear",
    "src/models": "model",
    "src/prediction": "predict",
}
PUBLIC_ONLY = ("src/server", "python")
SYSTEM_SPECIFIC = re.compile(r"^#include <(?:sys/.*|unistd|fcntl|spawn|dlfcn|malloc|windows)\.h>|<csignal>", re.M)
FLAG_IN_TEXT = re.compile(r'^[^/\n]*"[^"\n]*(?<![\w(-])--[a-z]+[a-z-]*[ ".,;][^\n]*', re.MULTILINE)


def layer_of(path: Path) -> str | None:
    if path.parts[0] == "include":
        return next((folder for folder, stems in HOMES.items() if path.stem in stems.split()), "src/workflows")
    return next((folder for folder in RANKS if path.is_relative_to(folder)), None)


def included_by(path: Path) -> list[Path]:
    folders = [path.parent, Path("."), Path("src"), Path("include")]
    candidates = (folder / name for name in INCLUDE.findall(path.read_text()) for folder in folders)
    return [candidate for candidate in candidates if candidate.is_file()]


def broken_layers(files: list[Path]) -> list[str]:
    complaints = []
    for file in files:
        layer = layer_of(file)
        if layer is None:
            if file.parts[0] == "src":
                complaints.append(f"{file}: its folder has no place among the layers of scripts/structure.py.")
            continue
        is_face = layer in PUBLIC_ONLY
        for header in included_by(file):
            other = layer_of(header)
            is_public = header.parts[0] == "include"
            if other != layer and (other is None or RANKS[other] >= RANKS[layer]):
                complaints.append(f"{file}: includes {header}, which is not on an earlier layer.")
            elif not is_public and (file.parts[0] == "include" or is_face and other not in (layer, "src/system")):
                complaints.append(f"{file}: includes {header}, which is not public.")
        text = file.read_text()
        if layer != "src/system" and (found := SYSTEM_SPECIFIC.search(text)):
            complaints.append(f"{file}: {found[0]} belongs in src/system.")
        if RANKS[layer] <= RANKS["src/workflows"] and (found := FLAG_IN_TEXT.search(text)):
            complaints.append(f"{file}: names a flag; write the setting's `key`, as in core/wording.hpp.")
        if "long double" in text or "<fmt/core.h>" in text:
            complaints.append(f"{file}: long double and <fmt/core.h> are not portable.")
    return complaints


def weak_checks(files: list[Path]) -> list[str]:
    """JSON's null is less than every number, so such a check would pass on a missing value."""
    element = r'"\](?:\[\w+\])*'
    compared = re.compile(rf"(?:CHECK|REQUIRE)\(.*(?:{element} [<>]=? | [<>]=? \S*{element}\);).*")
    found = ((file, check) for file in files for check in compared.findall(file.read_text()))
    return [f"{file}: {check} compares JSON; take its value with get<double>()." for file, check in found]


def twin_names(files: list[Path]) -> list[str]:
    """Two types of one name share each other's template code. A folder is compiled as one, private names and all."""
    homes: dict[tuple[str, str], Path] = {}
    complaints = []
    for file in files:
        namespaces: list[str] = []
        is_grouped = layer_of(file) is not None or file.is_relative_to("tests/support")
        for line in FORWARD_DECLARATION.sub("", file.read_text()).splitlines():
            keys = []
            if opened := NAMESPACE.match(line):
                namespaces.append(opened[1])
            elif line.startswith("}  // namespace"):
                namespaces.pop()
            elif defined := TYPE.match(line) or (not all(namespaces) and DEFINITION.match(line)):
                name = "::".join([*filter(None, namespaces), defined[1]])
                keys = [("", name)] * all(namespaces) + [(str(file.parent), name)] * is_grouped
            for key in keys:
                if homes.setdefault(key, file) != file:
                    complaints.append(f"{file}: {key[1]} is also defined in {homes[key]}; merge or rename them.")
    return complaints
