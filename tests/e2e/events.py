"""Records a program and reads its events back from the text export."""
import re
from typing import NamedTuple

from harness import fenceline

TRACE = "fenceline.trace"
DECLARATIONS = {"thread", "location", "caveat", "recording", "init", "final"}
MARKS = {"unsure", "failed_cas", "nontemporal", "range"}


class Event(NamedTuple):
    thread: str
    kind: str
    words: list
    keys: dict

    @property
    def location(self):
        """The name of the variable, or the address."""
        return re.split("[+:]", self.words[0])[0] if self.words else ""

    @property
    def values(self):
        count = {"load": 1, "store": 1, "rmw": 2}.get(self.kind, 0)
        return [] if "range" in self.words else self.words[1:1 + count]

    def brief(self):
        """Such as "load +8:4 6": what happened, without the variable's name."""
        place = self.words[0][len(self.location):]
        marks = [word for word in self.words[1:] if word in MARKS]
        return " ".join(filter(None, [self.kind, place, *self.values, *marks]))


def export(trace=TRACE):
    return fenceline("export", "--format", "text", trace, status=0).stdout


def parse(text):
    events = []
    for line in text.splitlines():
        thread, *words = re.sub(r' at=".*', "", line).split() or ["#"]
        if thread in DECLARATIONS or thread.startswith("#") or not words:
            continue
        keys = dict(word.split("=", 1) for word in words if "=" in word)
        operands = [word for word in words[1:] if "=" not in word]
        events.append(Event(thread, words[0], operands, keys))
    return events


def record(engine, *command, trace=TRACE, **options):
    """Returns the program's output and its events."""
    done = fenceline("record", "--engine", engine, "-o", trace, "--", *command, status=0,
                     text=False, **options)
    assert b"exited with status 0" in done.stderr
    return done.stdout, parse(export(trace))


def on(events, location):
    return [event for event in events if event.location == location]
