import pytest

from harness import require_bpf


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["uprobe", "inline"])
def engine(request):
    if request.param == "uprobe":
        require_bpf()
    return request.param
