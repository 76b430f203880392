"""Run the benchmarks named on the command line, or all. Nothing else should be running."""

import importlib
import os
import pkgutil
import platform
import sys

from scripts import bench
from scripts.bench.harness import Bench, Unavailable


def main(wanted: list[str]) -> int:
    modules = {m.name: f"{bench.__name__}.{m.name}" for m in pkgutil.iter_modules(bench.__path__)}
    loaded = {
        name: importlib.import_module(path) for name, path in modules.items() if not name.startswith("_")
    }
    benchmarks = {name: module for name, module in loaded.items() if hasattr(module, "run")}
    if set(wanted) - set(benchmarks):
        for name, module in benchmarks.items():
            print(f"{name:<14} {(module.__doc__ or '').splitlines()[0]}")
        return int(wanted != ["--list"])
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = []
    for name in wanted or benchmarks:
        print(f"\n== {name}: {(benchmarks[name].__doc__ or '').splitlines()[0]}", flush=True)
        session = Bench(name)
        try:
            benchmarks[name].run(session)
        except Unavailable as reason:
            print(f"   not run: {reason}")
        missed += session.missed
    print("\nTargets missed: " + ("; ".join(missed) or "none"))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
