"""What `fenceline sites` says of a program, line by line."""
import json
import re
from pathlib import Path

from harness import fenceline


def listing(binary, *options):
    return json.loads(fenceline("sites", "--json", "-", *options, binary, status=0).stdout)


def line_in(site, source):
    """The innermost line of a site in that file, or None."""
    return next((frame["line"] for frame in site["frames"]
                 if Path(frame["file"]).name == Path(source).name), None)


def summary(site):
    """A site as the `is:` comments spell it. A call that lends its order may be any access."""
    kind = "store" if "source-store" in site["flags"] else site["kind"]
    if kind == "marker":
        kind = "access" if "lends" in site["flags"] else "fence"
    return " ".join(filter(None, (kind, site["order"] + "?" * (not site["known"]),
                                  site["expression"])))


def ordered_sites(binary, source, *options):
    """The (line, summary) of each site of `source` that is not plain, by address."""
    return [(line_in(site, source), summary(site))
            for site in listing(binary, "--function", "*", *options)["sites"]
            if site["kind"] != "call" and site["order"] != "plain" and line_in(site, source)]


def expectations(source):
    """For each line with an `is:` comment, the summaries that it lists."""
    found = ((number, re.search(r"/\* is:(.*?)\*/", text))
             for number, text in enumerate(Path(source).read_text().splitlines(), 1))
    return {number: [part.strip() for part in match[1].split(";") if part.strip()]
            for number, match in found if match}
