"""The entry point, and the exit codes."""

import importlib
import os
import pkgutil
import signal
import sys
from typing import NoReturn

import click

from sartools import __version__
from sartools.cli import commands
from sartools.errors import SartoolsError, UsageError

FAILED, USAGE, INTERRUPTED, TERMINATED = 1, 2, 130, 143


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="sartools")
def cli() -> None:
    """Put radar images on the map, and make elevation models from them."""


for _module in pkgutil.iter_modules(commands.__path__):
    cli.add_command(importlib.import_module(f"{commands.__name__}.{_module.name}").command)


def main(arguments: list[str] | None = None) -> NoReturn:
    # Tiles already fill the cores, and starting a BLAS thread pool takes longer than a small run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    sys.exit(run(arguments))


def run(arguments: list[str] | None = None) -> int:
    """Run a command line, and give its exit code."""
    try:
        return int(cli.main(arguments, prog_name="sartools", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return USAGE
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "sartools"
        return _fail(f"{error.format_message()} See `{command} --help`.", USAGE)
    except SartoolsError as error:
        return _fail(str(error), USAGE if isinstance(error, UsageError) else FAILED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(
            f"{place}{error.strerror or error}; check the path, its permissions and the free space", FAILED
        )
    except MemoryError:
        return _fail("out of memory; give fewer --threads, or a smaller area", FAILED)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", INTERRUPTED)


def _fail(message: str, code: int) -> int:
    click.echo(f"sartools: error: {' '.join(message.split())}", err=True)
    return code
