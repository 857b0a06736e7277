"""`fenceline view`, driven through tmux. The saved screens leave out the analysis's sentences."""
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, build, fenceline, report, require_bpf
from terminal import Terminal, sample_trace, wait_until

MESSAGE_PASSING = """\
P0 store data 1
P0 fence wmb
P0 store flag 1
P1 load flag 0
P1 load flag 0
P1 load flag 1
P1 load data 0
"""
BELOW_HEADER = slice(1, None)


@pytest.fixture
def terminal():
    terminal = Terminal()
    yield terminal
    terminal.close()


@pytest.fixture
def text_trace():
    Path("mp.txt").write_text(MESSAGE_PASSING)
    return "mp.txt"


def quits(terminal):
    terminal.press("Q").wait_for("status 0")
    terminal.assert_restored()


def at(microseconds):
    """The cursor's row in a sample recording."""
    return "▸" + f"+{microseconds}us".rjust(9)


def rounds(terminal, **options):
    """A recording under the model that predicts nothing, so that it opens at its start."""
    terminal.view("--model", "sc", sample_trace("rounds"), **options).wait_for("sc: allowed")
    return terminal


def test_a_prediction_is_drawn_explained_and_mended(terminal):
    terminal.view("--model", "tso", sample_trace("wakeup")).wait_for(
        "tso: allowed", "1 predicted", "finding 1 of 1", "WRITE_ONCE(tail, pos);", "smp_mb()",
        "got 1 in this run; it can get 0")
    terminal.press("s").expect("prediction", BELOW_HEADER)
    terminal.press("x").wait_for("Step by step", "NOTHING KEEPS IT BEFORE")
    terminal.press("q", "p").expect("prediction_perceived", BELOW_HEADER)
    terminal.press("q", "B").wait_for("followed the store at ring.c:5")
    terminal.press("j", "Enter").wait_for("What if wmb after ring.c:5? Finding 1 stays.")
    terminal.press("B", "Enter").wait_for("What if mb after ring.c:5? Finding 1 goes away.",
                                          "mb (supposed)", "no findings")
    terminal.press("f").wait_for("1   gone")
    terminal.press("u").wait_for("1   predicted", without="What if")
    terminal.press("Enter").wait_for("these can swap")
    terminal.press("m", "j", "Enter").wait_for("What if sc? Finding 1 goes away.", "sc: allowed")
    quits(terminal)


def test_a_confirmed_finding_shows_its_forced_run(terminal):
    fenceline("run", "--model", "tso", "--budget", "60s", "--",
              build(ROOT / "examples" / "lost_wakeup.c"), status=1)
    terminal.view(size=(120, 44)).wait_for("confirmed under tso, forced run", "STALE", "Forced: ",
                                           "not seen", "these can swap", "✖ the program hangs")
    terminal.press("x", "G").wait_for("in the hang:", "lost_wakeup.c:")
    terminal.press("q", "r").wait_for("Drawn: ", without="forced run")
    terminal.press("r").wait_for("forced run")
    terminal.escape(until_gone="forced run")
    quits(terminal)


def test_a_cause_comes_before_what_its_fix_closes(terminal):
    fenceline("record", "--", build(ROOT / "examples/sequence_lock.c"), status=0)
    findings = [finding for finding in report("fenceline.trace")["findings"]
                if finding["status"] != "benign"]
    causes = [finding for finding in findings if "closed_by" not in finding]
    symptom = next(finding for finding in findings if "closed_by" in finding)
    terminal.view("fenceline.trace", size=(120, 40))
    for cause in causes:
        terminal.wait_for(f"finding {cause['id']} of", without="closes this one")
        terminal.press("n")
    terminal.wait_for(f"finding {symptom['id']} of", f"finding {symptom['closed_by']} closes this")


def test_a_text_trace(terminal, text_trace):
    terminal.view("--model", "tso,arm64", text_trace).wait_for("1 observed")
    terminal.press("s").expect("text")
    terminal.press("p").expect("text_perceived")
    terminal.press("q", "K", "v").wait_for("under arm64", "1 or 0")
    terminal.press("z").wait_for(without="×2")
    terminal.press("m", "j", "j", "j", "Enter").wait_for("Finding 1 goes away")
    terminal.press("B", "j", "j", "Enter").wait_for("rmb after line 6", "arm64: forbidden")
    quits(terminal)


def test_lanes_spins_migrations_and_gaps(terminal):
    rounds(terminal).wait_for("1,200 lost")
    terminal.expect("start", BELOW_HEADER)
    terminal.press("End").expect("end", BELOW_HEADER)
    terminal.press("c").expect("end_by_cpu", BELOW_HEADER)
    for keys, time in [(["Home", "Down", "j"], 8.4), (["Up"], 8.2), (["NPage"], 18.2),
                       (["PPage"], 8.2), (["G", "k"], 60.0), ([":", "1", "Enter"], 0.2),
                       ([":", "100%", "Enter"], 60.2), ([":", "9us", "Enter"], 9.0)]:
        terminal.press(*keys).wait_for(at(time))
    terminal.press(":", "x", "Enter").wait_for("'x' is no place")


def test_inspecting(terminal):
    rounds(terminal).press(":", "19.4us", "Enter").wait_for("it read the store #")
    terminal.press("Enter").wait_for(at(18.6), "by client at ring.c:5 in submit")
    terminal.press("Enter").wait_for(at(19.4))
    terminal.press("BSpace").wait_for(at(18.6))
    terminal.press("d").wait_for("▸    1110  mov %edi, tail(%rip)", "(no instruction) smp_wmb")
    terminal.press("Tab").wait_for("submit  ring.c:5", "run  main.c:30")
    terminal.press("H").expect("history", BELOW_HEADER)
    terminal.press("End", "Enter").wait_for(at(59.4))
    terminal.press("[").wait_for(at(58.6))
    terminal.press("J").wait_for(at(58.8))
    terminal.press("?").wait_for("next / previous finding", "PgDn Space ^F / PgUp ^B")
    terminal.press("G").wait_for("Reading the timeline")
    terminal.press("q", "i").wait_for("./ring", "1,200")


def test_search_and_filter(terminal):
    rounds(terminal).press("/", "store tail = 3", "Enter").wait_for(at(28.6))
    terminal.press("/", "RING.C:15", "Enter").wait_for(at(29.2))
    terminal.press(".").wait_for(at(39.2))
    terminal.press(",", ",").wait_for(at(19.2))
    terminal.press("/", "nowhere", "Enter").wait_for("No event matches 'nowhere'")
    terminal.press("&", "thread:client !kind:fence", "Enter", "g").expect("filter", BELOW_HEADER)
    terminal.escape(until_gone="Only")
    terminal.press("a").wait_for("Only location:request", "request -> 400", without="asleep =")
    terminal.press("y").wait_for("Only kind:store", without="│ load ")
    terminal.press("t").wait_for("Only thread:client", without="poller  ")
    terminal.press("&", "C-u", "nowhere", "Enter").wait_for("No event passes the filter")
    terminal.press("j", "Enter", "p", "q", "H", "B", "e", "v", "t").wait_for(without="Only")
    quits(terminal)


def test_many_lanes_scroll_sideways(terminal):
    terminal.view("--model", "sc", sample_trace("crowd", 64)).wait_for("sc: allowed", "61›")
    terminal.press("Right", "l").wait_for("‹2", "59›", "‹ worker-0: store tail = 1")
    terminal.press("/", "thread:worker-40", "Enter").wait_for("‹38", "worker-40  CPU")
    terminal.press("h").wait_for("‹37")


def test_the_rest_of_a_long_trace_arrives(terminal):
    terminal.view("--model", "sc", sample_trace("long", 220000)).wait_for("time")
    terminal.press("/", "store tail 15000", "Enter").wait_for("store tail = 15000")
    terminal.press("p").wait_for("● tail = 15000")
    terminal.press("G").wait_for("load tail -> 20000")
    quits(terminal)


def test_mouse_and_resize(terminal):
    rounds(terminal, size=(100, 24)).mouse(0, 20, 5).wait_for(at(8.6))
    terminal.mouse(65, 20, 5).wait_for(at(9.2))
    terminal.tmux("send-keys", "-l", "\x1b[M 5$\x1b[M#5$")
    terminal.wait_for(at(8.8))
    terminal.mouse(0, terminal.screen().splitlines()[-1].index("? help"), 23).wait_for("Moving")
    terminal.press("q").tmux("resize-window", "-x", 170, "-y", 20)
    terminal.expect("wide", BELOW_HEADER)


def test_a_tiny_window(terminal):
    terminal.view("--model", "tso", sample_trace("wakeup"), size=(30, 8)).expect("tiny")
    for size in [(30, 8), (12, 4), (2, 2), (1, 1)]:
        terminal.tmux("resize-window", "-x", size[0], "-y", size[1])
        terminal.press(*"xGqfjqpjlqHjqmjqBjq?Gqiqvjdbsczn")
    terminal.tmux("resize-window", "-x", 80, "-y", 24)
    terminal.wait_for("these can swap")
    quits(terminal)


@pytest.mark.parametrize("kind", ["recording", "text"])
def test_an_empty_trace_is_not_called_clean(terminal, kind):
    Path("empty.trace").write_text("# nothing yet\n")
    terminal.view(sample_trace("empty") if kind == "recording" else "empty.trace", size=(60, 8))
    terminal.wait_for("undecided", "0 events", without="allowed")
    terminal.expect("empty", BELOW_HEADER)
    terminal.press(*"jGlcznxfjqpjlqHBevt.", "Enter", ":", "1", "Enter", "/", "x", "Enter")
    terminal.wait_for("No event matches")
    quits(terminal)


def test_ascii_and_no_colour(terminal):
    terminal.view("--model", "tso", sample_trace("wakeup"), LC_ALL="C", NO_COLOR="1")
    terminal.wait_for("1 predicted")
    terminal.press("s").expect("ascii", BELOW_HEADER)
    styled = terminal.screen("-e")
    assert styled.isascii() and "7m" in styled and not re.search(r"\x1b\[3[0-8]", styled)


def test_control_characters_stay_text(terminal):
    terminal.view(sample_trace("hostile"), size=(160, 40)).wait_for(
        r"cli\x1b[?1049l\x0aent", r"ta\x1b[31mil", r"\x1b]0;owned\x07", "predicted")
    terminal.press("s").wait_for(r"\x1b[2Jrequest\xff")
    terminal.press("e").wait_for("is not on this machine")
    state = terminal.tmux("display-message", "-p", "#{alternate_on} #{pane_title}")
    assert state.startswith("1 ") and "owned" not in state


def test_the_editor_gets_the_file_as_one_argument(terminal):
    name = "-c $(touch pwned);.txt"
    Path(name).write_text(MESSAGE_PASSING)
    Path("editor").write_text('#!/bin/sh\nprintf "%s\\n" "$@" >arguments; echo editing; read x\n')
    Path("editor").chmod(0o755)
    terminal.view(f"./{name}", EDITOR="./editor --wait").wait_for("observed")
    terminal.press("e").wait_for("editing")
    terminal.assert_restored()
    terminal.press("Enter").wait_for("observed")
    assert Path("arguments").read_text().splitlines() == ["--wait", "+7", str(Path.cwd() / name)]
    assert not Path("pwned").exists()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP, signal.SIGABRT])
def test_a_fatal_signal_restores_the_terminal(terminal, text_trace, ending):
    terminal.view(text_trace).wait_for("observed")
    os.kill(terminal.pid, ending)
    terminal.wait_for(f"status {128 + ending}")
    terminal.assert_restored()


def test_suspend_and_interrupt_restore_the_terminal(terminal, text_trace):
    terminal.view(text_trace).wait_for("observed")
    terminal.press("C-z").wait_for(f"status {128 + signal.SIGTSTP}")
    terminal.assert_restored()
    terminal.press('fg; echo "then $?"', "Enter").wait_for("observed")
    terminal.press("C-c").wait_for("then 0")
    terminal.assert_restored()


def test_a_trace_on_standard_input(terminal, text_trace):
    terminal.view("-", piped=text_trace).wait_for("observed")
    terminal.press("e").wait_for("no file to edit")
    quits(terminal)


def test_without_a_terminal_it_says_so(text_trace):
    assert "needs a terminal" in fenceline("view", text_trace, status=2).stderr


@pytest.mark.parametrize("arguments, environment, complaint", [
    (["missing.trace"], {}, "missing.trace"),
    (["late.txt"], {}, "late.txt:70001"),
    (["--intent", "intent", "wakeup.trace"], {}, "other.c:3"),
    (["wakeup.trace"], {"TERM": "dumb"}, "set TERM"),
])
def test_trouble_is_told_on_a_restored_terminal(terminal, arguments, environment, complaint):
    sample_trace("wakeup")
    Path("late.txt").write_text("P0 store x 1\n" * 70000 + "P0 stroe x 1\n")
    Path("intent").write_text("ignore other.c:3\n")
    terminal.view(*arguments, size=(200, 24), **environment).wait_for(complaint, "status 2")
    terminal.assert_restored()


def test_an_intent_file_counts(terminal):
    Path("intent").write_text("ignore ring.c:6\n")
    terminal.view("--intent", "intent", "--model", "tso", sample_trace("wakeup"))
    terminal.wait_for("tso: allowed", without="predicted")


@pytest.fixture
def ticking():
    require_bpf()
    with subprocess.Popen([build("ticking.c")], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process
        assert process.poll() is None
        process.kill()


def events_in_header(screen):
    return int(screen.split(" event")[0].split()[-1].replace(",", "").rstrip("+"))


def test_live_follows_pauses_and_keeps_the_trace(terminal, ticking):
    terminal.view("--pid", ticking.pid, "-o", "live.trace", size=(120, 24))
    terminal.wait_for("LIVE", "ticks")
    paused = events_in_header(terminal.press("Space").wait_for("PAUSED", "tso: "))
    assert "lost" not in terminal.screen()
    assert "lost" not in terminal.press("End").wait_for("The recording goes on")
    terminal.press("Space").wait_for("LIVE")
    assert wait_until(lambda: events_in_header(terminal.screen()), paused.__lt__) > paused
    quits(terminal)
    kept = report("live.trace")
    assert kept["events"] > paused and kept["lost"] == 0


def test_a_killed_live_viewer_still_completes_the_trace(terminal, ticking):
    terminal.view("--pid", ticking.pid, size=(200, 24)).wait_for("LIVE", "ticks")
    os.kill(terminal.pid, signal.SIGKILL)
    terminal.wait_for("wrote")
    assert report("fenceline.trace")["lost"] == 0
