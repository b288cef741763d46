import sys

import pytest

from morphology3d._engine.base import progress


@pytest.mark.parametrize("enabled", [False, True])
def test_a_bar_is_drawn_only_when_enabled(enabled, capsys):
    with progress.bar(enabled, 5, "counting") as advance:
        advance(2)
        advance(3)
    drawn = capsys.readouterr().err
    assert ("counting" in drawn and "5/5" in drawn) if enabled else not drawn


def test_a_percent_bar_fills_even_if_the_work_ends_early(capsys):
    with progress.percent_bar(True, "counting") as show:
        show(1 / 3)
    assert "100/100" in capsys.readouterr().err


def test_a_request_lasts_for_its_context():
    with progress.requested(False):
        assert not progress.is_requested()
    with progress.requested(True):
        assert progress.is_requested()
    assert not progress.is_requested()


def test_missing_tqdm_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with progress.bar(False, 1, "") as advance:
        advance(1)
    for context in (progress.bar(True, 1, ""), progress.requested(True)):
        with pytest.raises(ImportError, match="pip install tqdm"), context:
            pass
