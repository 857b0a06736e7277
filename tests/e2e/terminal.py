"""Drives `fenceline view` in a tmux of its own, as a user at a shell would."""
import os
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from harness import FENCELINE

SCREENS = Path(__file__).with_name("screens")
PATIENCE = 60


def sample_trace(name, *count):
    """One of the recordings of tests/tools/sample_trace.c, in the current folder."""
    subprocess.run([FENCELINE.with_name("sample_trace"), name, f"{name}.trace", *map(str, count)],
                   check=True)
    return f"{name}.trace"


def wait_until(probe, accept):
    """The last result of `probe`: an accepted one, unless patience ran out."""
    deadline = time.monotonic() + PATIENCE
    while not accept(result := probe()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return result


class Terminal:
    def __init__(self):
        self._folder = tempfile.mkdtemp(prefix="fenceline-tmux-")

    def tmux(self, *arguments):
        return subprocess.run(["tmux", "-u", "-f", os.devnull, "-S", f"{self._folder}/socket",
                               *map(str, arguments)],
                              check=True, capture_output=True, encoding="utf-8").stdout

    def close(self):
        if Path(self._folder, "socket").exists():
            self.tmux("kill-server")
        shutil.rmtree(self._folder)

    def view(self, *arguments, size=(80, 24), piped=None, **environment):
        """Starts the viewer under a shell with job control, which then shows the exit status."""
        environment = {"TERM": "tmux-256color", "LC_ALL": "C.UTF-8", "NO_COLOR": "", **environment}
        command = shlex.join(["env", *(f"{name}={value}" for name, value in environment.items()),
                              str(FENCELINE), "view", *map(str, arguments)])
        if piped:
            command += f" < <(cat {shlex.quote(piped)})"
        script = (f"set -m; ulimit -c 0; stty -g >modes; (echo $BASHPID >pid; exec {command}); "
                  'echo "status $?"; while read -r line; do eval "$line"; done')
        self.tmux("new-session", "-d", "-c", Path.cwd(), "-x", size[0], "-y", size[1],
                  "bash", "-c", script)
        return self

    @property
    def pid(self):
        return int(Path("pid").read_text())

    def press(self, *keys):
        """Keys by tmux's names. A word that names none is typed."""
        self.tmux("send-keys", "--", *keys)
        return self

    def escape(self, until_gone):
        """Esc is told from the start of a sequence by the pause after it."""
        self.press("Escape").wait_for(without=until_gone)
        return self

    def mouse(self, button, column, row):
        report = f"\x1b[<{button};{column + 1};{row + 1}"
        self.tmux("send-keys", "-l", report + "M" + (report + "m" if button == 0 else ""))
        return self

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def wait_for(self, *texts, without=None):
        def shown(screen):
            return all(text in screen for text in texts) and not (without and without in screen)
        screen = wait_until(self.screen, shown)
        assert shown(screen), f"waited for {texts}, without {without!r}:\n{screen}"
        return screen

    def expect(self, name, rows=slice(None)):
        """Waits for the saved rows. With SAVE_SCREENS=1 it saves the ones that settle."""
        def shown():
            return "".join(self.screen().splitlines(keepends=True)[rows])
        saved = SCREENS / f"{name}.txt"
        if os.environ.get("SAVE_SCREENS"):
            time.sleep(1)
            saved.write_text(shown(), encoding="utf-8")
        expected = saved.read_text(encoding="utf-8")
        assert wait_until(shown, expected.__eq__) == expected
        return self

    def assert_restored(self):
        flags = "#{alternate_on} #{cursor_flag} #{mouse_any_flag} #{keypad_cursor_flag}"
        assert self.tmux("display-message", "-p", flags).strip() == "0 1 0 0"
        terminal = self.tmux("display-message", "-p", "#{pane_tty}").strip()
        modes = subprocess.check_output(["stty", "-g", "-F", terminal], text=True)
        assert modes == Path("modes").read_text()
