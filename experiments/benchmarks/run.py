"""Run the benchmarks beside their peers, and print the tables of docs/benchmarks.md.

    python experiments/benchmarks/run.py [NAME ...] [--quick] [--trees FOLDER] [--write [PAGE]]

Each runs in a process of its own, one after the other, on one core. It needs Linux or macOS.
"""

import argparse
import importlib
import multiprocessing
import os
import platform
import re
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from multiprocessing.connection import Connection
from pathlib import Path

from harness import ROOT, Options

sys.path.append(str(ROOT / "tests"))  # last, since both folders have a commands.py
from data_folder import data_folder

#: Each is a module whose `measure(options)` yields blocks of Markdown.
BENCHMARKS = (
    "sampler",
    "filtering",
    "closed_loop",
    "events",
    "trees",
    "commands",
    "ranking",
    "reading",
    "historian",
    "growth",
)
PAGE = ROOT / "docs" / "benchmarks.md"
PACKAGES = ("ppl-maint", "torch", "numpy", "pandas", "pyro-ppl", "numpyro", "jax", "pyagrum", "repyability")
THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


def machine() -> str:
    processor, versions = platform.processor() or platform.machine(), []
    with suppress(OSError):
        models = re.findall(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
        processor = models[0] if models else processor
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"Measured on one of {os.cpu_count()} cores ({processor}) with {memory:.0f} GB, "
        f"under {platform.system()} and Python {platform.python_version()}:\n{', '.join(versions)}."
    )


def use_one_core() -> None:
    """For this process and all that it starts. JAX heeds only the affinity."""
    os.environ.update(dict.fromkeys(THREADS, "1"))
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def _measure(name: str, options: Options, pipe: Connection) -> None:
    pipe.send("\n\n".join(importlib.import_module(name).measure(options)))


def run_alone(name: str, options: Options) -> str | None:
    """A benchmark's Markdown, or None if it failed. It has then said why."""
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe(duplex=False)
    process = context.Process(target=_measure, args=(name, options, there))
    process.start()
    there.close()
    try:
        return here.recv()
    except EOFError:
        return None
    finally:
        process.join()


def marked(name: str, text: str) -> str:
    return f"<!-- {name} -->\n{text}\n<!-- /{name} -->"


def _block(name: str) -> re.Pattern[str]:
    return re.compile(rf"<!-- {name} -->.*?<!-- /{name} -->", re.DOTALL)


def rewritten(page: str, blocks: Mapping[str, str]) -> str:
    for name, text in blocks.items():
        page = marked(name, text).join(_block(name).split(page))
    return page


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Run the benchmarks beside their peers.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="tiny problems, to see that everything runs")
    parser.add_argument(
        "--trees",
        type=Path,
        metavar="FOLDER",
        help="Open-PSA files to solve too; by default those in the folder of public data (docs/data.md)",
    )
    parser.add_argument(
        "--write",
        type=Path,
        nargs="?",
        const=PAGE,
        metavar="PAGE",
        help="put the tables between their markers in this page; by default docs/benchmarks.md",
    )
    arguments = parser.parse_args()
    arguments.names = list(dict.fromkeys(arguments.names or BENCHMARKS))
    for name in set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {name!r}. Choose from {', '.join(BENCHMARKS)}.")
    if arguments.trees and not any(arguments.trees.glob("*.xml")):
        parser.error(f"--trees {arguments.trees}: there is no .xml file there.")
    if not arguments.trees:
        try:
            aralia = data_folder() / "fault_trees"
        except NotADirectoryError as error:
            parser.error(str(error))
        arguments.trees = aralia if aralia.is_dir() else None
    if page := arguments.write:
        if arguments.quick and page.resolve() == PAGE:
            parser.error("the figures of --quick mean nothing, so they are not written into the manual.")
        if not page.is_file():
            parser.error(f"--write {page}: there is no such page. Give the names before --write.")
        for name in ("machine", *arguments.names):
            if not _block(name).search(page.read_text("utf-8")):
                parser.error(f"--write {page}: add the lines <!-- {name} --> and <!-- /{name} --> to it.")
    return arguments


def main() -> None:
    arguments = parse()
    options = Options(arguments.quick, arguments.trees)
    use_one_core()
    blocks, failed = {"machine": machine()}, []
    print(marked("machine", blocks["machine"]), flush=True)
    for name in arguments.names:
        start = time.perf_counter()
        if (text := run_alone(name, options)) is None:
            failed.append(name)
            continue
        blocks[name] = text
        print(f"\n{marked(name, text)}", flush=True)
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}." + " Nothing was written." * bool(arguments.write))
    if page := arguments.write:
        from ppl_maint.core.staging import replace_file

        text = rewritten(page.read_text("utf-8"), blocks)
        replace_file(page, lambda path: path.write_text(text, encoding="utf-8"))


if __name__ == "__main__":
    main()
