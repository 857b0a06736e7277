"""What `cmake --install` and the Debian package deliver works far from the checkout."""
import contextlib
import os
import re
import select
import shutil
import subprocess

import pytest

from harness import FENCELINE, ROOT, fenceline, require_bpf
from predicting import AMPLE, example
from recording import PATIENCE, as_nobody, open_folder, program, require_root, started


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix():
    folder = open_folder()
    output_of("cmake", "--install", FENCELINE.parent, "--prefix", folder)
    return folder


@pytest.fixture(scope="module")
def options():
    """Each command's long options, as its own help gives them."""
    commands = re.findall(r"^  (\w+) ", fenceline("--help").stdout, re.M)
    assert {"record", "check", "doctor"} <= set(commands)
    return {command: set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", fenceline(command, "--help").stdout,
                                    re.M)) for command in commands}


def hidden_from_checkout(*command):
    """The command, run where empty folders hide the sources and the build."""
    hide = 'mount -t tmpfs none "$0" && { [ ! -e "$1" ] || mount -t tmpfs none "$1"; }'
    return ["unshare", "--mount", "sh", "-c", f'{hide} && shift && exec "$@"', ROOT,
            FENCELINE.parent, *map(str, command)]


def without_checkout(*command):
    return output_of(*hidden_from_checkout(*command))


def assert_screen_shows(text, command):
    ours, theirs = os.openpty()
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, start_new_session=True,
                          env={**os.environ, "TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        while text not in shown:
            assert select.select([ours], [], [], PATIENCE)[0], shown
            shown += os.read(ours, 4096)
        os.write(ours, b"q")
        with contextlib.suppress(OSError):
            while os.read(ours, 4096):
                pass
    os.close(ours)
    assert process.returncode == 0


def test_it_records_checks_and_views_with_the_checkout_gone(prefix):
    require_root()
    require_bpf()
    installed = prefix / "bin" / "fenceline"
    assert without_checkout(installed, "record", program("relay_race")) == "60\n"
    assert "allowed" in without_checkout(installed, "check")
    proved = subprocess.run(hidden_from_checkout(installed, "run", "-o", "proved.trace", *AMPLE,
                                                 "--", example("lost_wakeup")),
                            capture_output=True, text=True, timeout=300)
    assert proved.returncode == 1 and "confirmed:" in proved.stderr
    with started([program("steady")]) as target:
        target.stdout.readline()
        without_checkout(installed, "record", "--pid", target.pid, "--max-events", 100)
    assert_screen_shows(b"ring", hidden_from_checkout(installed, "view"))


def test_the_man_page_has_every_option(prefix, options):
    done = subprocess.run(["man", "--warnings", "-l", prefix / "share/man/man1/fenceline.1.gz"],
                          capture_output=True, text=True,
                          env={"MANWIDTH": "200", "PATH": "/usr/bin", "LC_ALL": "C"})
    assert done.stderr == ""
    sections = dict(re.findall(r"^   fenceline (\w+)(.*?)(?=^   \w|^\w)", done.stdout, re.M | re.S))
    for command, names in options.items():
        assert names - {"--help"} <= set(re.findall(r"--[\w-]+", sections[command]))


def bash_offers(prefix, *words):
    script = ('source "$0"; COMP_WORDS=(fenceline "$@"); COMP_CWORD=$#; _fenceline; '
              'printf "%s\\n" "${COMPREPLY[@]}"')
    return set(output_of("bash", "-c", script,
                         prefix / "share/bash-completion/completions/fenceline", *words).split())


def test_bash_completion(prefix, options, tmp_path):
    (tmp_path / "one.trace").touch()
    assert bash_offers(prefix, "") == {*options, "--help", "--version"}
    for command, names in options.items():
        assert bash_offers(prefix, command, "--") == names
    assert bash_offers(prefix, "record", "--engine", "") == {"inline", "uprobe"}
    assert bash_offers(prefix, "record", "--engine", "=", "u") == {"uprobe"}
    assert bash_offers(prefix, "check", "--model", "tso,ar") == {"tso,arm64"}
    assert bash_offers(prefix, "check", "o") == {"one.trace"}
    assert "1" in bash_offers(prefix, "record", "--pid", "")
    assert "true" in bash_offers(prefix, "record", "--", "tru")


@pytest.mark.thorough
def test_zsh_completion(prefix, tmp_path):
    completed = {
        "doc": "doctor",
        "record --max": "record --max-events=",
        "record --engine up": "record --engine uprobe",
        "check --model tso,ar": "check --model tso,arm64",
    }
    (tmp_path / ".zshrc").write_text(f"""
        fpath=({prefix}/share/zsh/site-functions $fpath)
        autoload compinit && compinit -u -D
        save() {{ print -r -- $BUFFER >> lines; BUFFER= }}
        zle -N save && bindkey '^G' save
        PS1=ready""")
    script = ('zmodload zsh/zpty; zpty shell ZDOTDIR=. zsh -d -i; zpty -r shell seen "*ready*"; '
              'zpty -w shell "$1"; zpty -r shell; true')
    keys = "".join(f"fenceline {typed}\t\a" for typed in completed)
    output_of("zsh", "-fc", script, "zsh", keys + "exit", errors="replace")
    lines = (tmp_path / "lines").read_text().splitlines()
    assert [line.rstrip(" ,") for line in lines] == [f"fenceline {line}"
                                                     for line in completed.values()]


@pytest.mark.thorough
def test_the_debian_package(tmp_path):
    output_of("cpack", "--config", FENCELINE.parent / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("fenceline_*_amd64.deb")
    depends = output_of("dpkg-deb", "--field", package, "Depends")
    for library in ("libbpf1", "libdw1", "libglib2.0-0", "libunwind8", "libzydis"):
        assert library in depends
    output_of("dpkg-deb", "--extract", package, "root")
    for path in ("man/man1/fenceline.1.gz", "bash-completion/completions/fenceline",
                 "zsh/vendor-completions/_fenceline", "doc/fenceline/copyright"):
        assert (tmp_path / "root/usr/share" / path).is_file()
    assert output_of("root/usr/bin/fenceline", "record", program("relay_race")) == "60\n"


def test_capabilities_stand_in_for_root(monkeypatch):
    require_root()
    require_bpf()
    folder = open_folder()
    monkeypatch.chdir(folder)
    copy = shutil.copy(FENCELINE, folder)
    output_of("setcap", "cap_bpf,cap_perfmon,cap_sys_ptrace+ep", copy)
    user = as_nobody()
    for engine in ("inline", "uprobe"):
        done = subprocess.run([copy, "record", "--engine", engine, "grep", "CapPrm",
                               "/proc/self/status"], capture_output=True, text=True, **user)
        assert "exited with status 0" in done.stderr
        assert int(done.stdout.split()[1], 16) == 0
    with started([program("steady")], **user) as target:
        target.stdout.readline()
        done = subprocess.run([copy, "record", "--pid", str(target.pid), "--max-events", "100"],
                              capture_output=True, text=True, **user)
        assert "wrote 100 events" in done.stderr
