import pytest

from harness import require_bpf
from recording import Recorder, open_folder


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
