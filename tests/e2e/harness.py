"""Builds test programs and drives the fenceline executable."""
import atexit
import collections
import functools
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "tests" / "programs"
BUGS = ROOT / "tests" / "bugs"
FENCELINE = Path(os.environ.get("FENCELINE", ROOT / "build" / "fenceline")).resolve()
BUG_MANIFEST = {bug["name"]: bug for bug in json.loads((BUGS / "manifest.json").read_text())}

_BUILT = Path(tempfile.mkdtemp(prefix="fenceline-programs-"))
_BUILT.chmod(0o755)
atexit.register(shutil.rmtree, _BUILT, ignore_errors=True)


def fenceline(*arguments, status=None, timeout=120, **options):
    """Runs fenceline and, if `status` is given, insists on that exit status."""
    options.setdefault("text", True)
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([FENCELINE, *map(str, arguments)], capture_output=True,
                          timeout=timeout, **options)
    if status is not None:
        assert done.returncode == status, f"{done.stdout}\n{done.stderr}"
    return done


def report(trace, *options):
    """The JSON report of `check`."""
    done = fenceline("check", "--json", "-", *options, trace)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


@functools.lru_cache(maxsize=None)
def build(source, *flags, compiler=None, libs=()):
    """Compiles a file (by default one in tests/programs) once for each set of flags."""
    source = PROGRAMS / source
    compiler = compiler or {".cpp": "g++", ".rs": "rustc"}.get(source.suffix, "gcc")
    flags = flags or (("-O", "-g") if compiler == "rustc" else ("-O2", "-g", "-pthread"))
    folder = Path(tempfile.mkdtemp(dir=_BUILT))
    folder.chmod(0o755)
    subprocess.run([compiler, *flags, source, "-o", folder / source.stem, *libs], check=True)
    return folder / source.stem


def build_bug(name, fixed=False, clang=False, optimise=None):
    """One of tests/bugs, built as its manifest says."""
    bug = BUG_MANIFEST[name]
    compiler, *flags = bug["build"]
    if clang:
        compiler = {"gcc": "clang", "g++": "clang++"}[compiler]
    if optimise is not None and compiler == "rustc":
        flags = [f"-Copt-level={optimise}" if flag == "-O" else flag for flag in flags]
    elif optimise is not None:
        flags.append(f"-O{optimise}")
    if fixed:
        flags += bug["fixed_flags"]
    return build(BUGS / bug["file"], *flags, compiler=compiler, libs=tuple(bug["libs"]))


def marked_pairs(source):
    """The (first, second) line numbers that a program marks with comments."""
    lines = list(enumerate(Path(source).read_text().splitlines(), 1))
    return set(zip(*([number for number, text in lines if f"/* {mark} */" in text]
                     for mark in ("first", "second"))))


def named_pairs(findings, source, statuses=("observed", "predicted", "confirmed")):
    """The (first, second) line numbers in `source` that findings of those statuses name."""
    def lines(access):
        return [frame["line"] for frame in access["frames"]
                if Path(frame["file"]).name == Path(source).name]
    return {(first, second)
            for finding in findings if finding["status"] in statuses
            for pair in finding["pairs"]
            for first in lines(pair["first"]) for second in lines(pair["second"])}


def site_list(program, *options):
    """The JSON of `sites`."""
    return json.loads(fenceline("sites", "--json", "-", *options, program, status=0).stdout)


def sites_by_line(program, source):
    """For each line of `source`, the sites whose innermost frame in that file it is."""
    lines = collections.defaultdict(list)
    for site in site_list(program)["sites"]:
        own = [frame for frame in site["frames"] if Path(frame["file"]).name == Path(source).name]
        if own:
            lines[own[0]["line"]].append(site)
    return lines


def skip_or_fail_in_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI may not skip a test: {reason}")
    pytest.skip(reason)


def require_bpf():
    if os.geteuid() != 0:
        skip_or_fail_in_ci("needs BPF privileges; run the tests as root")
