import pytest

from sdpframe_plugins.reductions.programs import forms


@pytest.fixture(params=["compact", "PrimalForm", "DualForm"])
def form(request, monkeypatch):
    """The stage for small models and either form must be right, whichever would be chosen."""
    if request.param != "compact":
        monkeypatch.setattr(forms, "best_form", getattr(forms, request.param))
        monkeypatch.setattr("sdpframe_plugins.steps.compact.step._can_run", lambda _: False)
    return request.param
