import pytest

from harness import require_bpf
from recording import Recorder, open_folder


def pytest_addoption(parser):
    parser.addoption("--one-case-each", action="store_true",
                     help="run each test once for each engine, with the first of its parameters")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--one-case-each", default=False):
        return
    first = {}
    for item in items:
        chosen = getattr(getattr(item, "callspec", None), "params", {})
        engine = chosen.get("engine", chosen.get("recorder", "")).partition("-")[0]
        first.setdefault((item.path, item.originalname, engine), item)
    items[:] = first.values()


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["uprobe", "inline"])
def engine(request):
    if request.param == "uprobe":
        require_bpf()
    return request.param


@pytest.fixture(params=["uprobe", "inline", "inline-unprivileged"])
def recorder(request, monkeypatch):
    """`record` with each engine, and with the inline one also as a user without privileges."""
    engine, _, unprivileged = request.param.partition("-")
    if engine == "uprobe":
        require_bpf()
    if unprivileged:
        monkeypatch.chdir(open_folder())
    return Recorder(engine, bool(unprivileged))
