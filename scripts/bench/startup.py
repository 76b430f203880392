"""`sartools --help` against importing the two libraries that the command line stands on."""

import sys

from scripts.bench.harness import Bench


def run(bench: Bench) -> None:
    floor = bench.process("import click, rich", sys.executable, "-c", "import click, rich", repeat=20)
    entry_point = "from sartools.cli.main import main; main(['--help'])"
    ours = bench.process("sartools --help", sys.executable, "-c", entry_point, repeat=20)
    bench.figure("--help over the imports", ours.seconds / floor.seconds, "times", at_most=2)
