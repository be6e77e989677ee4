import pytest

from drainopt.thesis import run_thesis


@pytest.fixture(scope="session")
def studies():
    """Every study, just as the plain command runs it. Its users share the xdist group "thesis"."""
    return {study.key: study for study in run_thesis()}


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 1)


@pytest.fixture
def studies_are_done(studies, monkeypatch):
    """Lets the command use the studies that have been run already."""
    monkeypatch.setattr(
        "drainopt.cli.thesis.run_selection", lambda chosen, *_, **__: [studies[key] for key in chosen.keys]
    )
