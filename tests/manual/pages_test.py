"""Runs the commands that the guides show, on a copy of the samples, and follows every link of the manual."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands_of(page):
    """Each command with its exit code, which a comment such as `# exits with 1` gives."""
    for line in page.read_text().replace("\\\n", " ").splitlines():
        if re.match(r"\s*(asperity (?!serve)|cp )", line):
            code = re.search(r"# exits with (\d)", line)
            yield shlex.split(line, comments=True), int(code[1]) if code else 0


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


class Manual(unittest.TestCase):
    def run_commands(self, page, commands):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "samples", Path(folder, "samples"))
            for words, code in commands:
                with self.subTest(page=page.name, command=shlex.join(words)):
                    program = os.environ["ASPERITY"] if words[0] == "asperity" else words[0]
                    done = subprocess.run([program, *words[1:]], cwd=folder, capture_output=True, text=True)
                    self.assertEqual(done.returncode, code, done.stdout + done.stderr)

    def test_every_command_of_a_guide_runs(self):
        guides = [page for page in PAGES if page.name.startswith("guide-")]
        self.assertEqual(len(guides), 4)
        for page in guides:
            commands = list(commands_of(page))
            self.assertTrue(commands, page)
            self.run_commands(page, commands)

    def test_every_other_command_on_the_samples_runs(self):
        for page in PAGES:
            if not page.name.startswith("guide-"):
                commands = [(words, code) for words, code in commands_of(page) if "samples/" in " ".join(words)]
                self.run_commands(page, commands)

    def test_every_link_leads_somewhere(self):
        for page in PAGES:
            for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
                with self.subTest(page=page.name, link=f"{name}#{anchor}"):
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors_of(target))


if __name__ == "__main__":
    unittest.main()
