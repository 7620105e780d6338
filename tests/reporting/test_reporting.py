import math
from decimal import Decimal
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import sdpframe
from sdpframe import families
from sdpframe.cones import Layout
from sdpframe.data import LabelledMatrix, Point
from sdpframe.linalg import Term
from sdpframe.reporting import performance_profile, summary_html, write_report
from sdpframe.reporting.canvas import save_figure
from sdpframe.reporting.spectra import eigenvalues
from sdpframe.reporting.summary import bound_text
from sdpframe.support.text import printable, strict_json

NAMES = ["<script>alert(1)</script>", '"><img src=x>', "a&amp;b $x_{$"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def result():
    weights = LabelledMatrix(NAMES, np.triu(np.ones((3, 3))))
    return sdpframe.solve(families.lop(weights), method="mprw")


def test_the_page_is_self_contained_and_names_stay_text(result, tmp_path):
    write_report(result, tmp_path / "r.html", title="</title><b>\udcff")
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert not {"script", "b", "link"} & set(page.tags)
    assert len(page.links) == 6 and all(link.startswith("data:") for link in page.links)
    assert [text for text in page.texts if text in NAMES] == NAMES
    assert {r"</title><b>\udcff", "3, proven optimal", "Parts chosen by mprw"} <= set(page.texts)


def test_the_plot_draws_the_history(result):
    errors, _, sigma, *_ = result.plot().axes
    assert list(sigma.lines[0].get_ydata()) == [record.sigma for record in result.history]
    assert list(errors.lines[1].get_ydata()) == [r.dual for r in result.history if r.dual > 0]


@pytest.mark.filterwarnings("error")
def test_a_result_without_iterations_can_be_shown(tmp_path):
    result = sdpframe.solve(sdpframe.Problem(np.eye(2), [np.zeros((2, 2))], [1.0]))
    assert result.status == "infeasible"
    save_figure(result.plot(), tmp_path / "plot.svg")
    assert "nothing to show" in (tmp_path / "plot.svg").read_text()
    assert "Certificate" in Page(summary_html(result)).texts


def test_the_spectrum_of_a_huge_factor_needs_no_dense_matrix():
    n = 10**6
    factor = np.column_stack([np.ones(n), np.arange(n) % 2 - 0.5])
    point = Point.of_terms(Layout([sdpframe.PSD(n)]), Term(0, factor, np.array([1.0, 2.0])))
    assert eigenvalues(point) == pytest.approx([n, n / 2])


@given(st.floats(allow_nan=False, allow_infinity=False), st.booleans())
def test_a_printed_bound_is_still_a_bound(value, maximize):
    text = bound_text(SimpleNamespace(user_maximizes=maximize), SimpleNamespace(value=value))
    printed = Decimal(text.split()[-1])
    assert printed >= Decimal(value) if maximize else printed <= Decimal(value)
    assert abs(printed - Decimal(value)) <= abs(Decimal(value)) / 10**9


def test_the_profile_counts_instances_within_each_factor(tmp_path):
    inf = math.inf
    figure = performance_profile({"_a": [1, 8, inf, inf], "$b_{$": [2, 2, 0, inf]})
    first, second = (line.get_xydata()[:-1].tolist() for line in figure.axes[0].lines)
    assert first == [[1, 0], [1, 0.25], [4, 0.5]]
    assert second == [[1, 0], [1, 0.25], [1, 0.5], [2, 0.75]]
    assert len(figure.legends[0].get_texts()) == 2
    save_figure(figure, tmp_path / "profile.svg")  # the second name is no valid formula
    with pytest.raises(sdpframe.InputError, match="one time for each instance"):
        performance_profile({"a": [1], "b": [1, 2]})


def test_text_keeps_letters_and_spells_out_controls():
    assert printable("Zürich 東京\x1b[0m\n") == r"Zürich 東京\x1b[0m\n"
    assert strict_json({1: [np.float32("nan"), np.int64(2)]}) == '{"1": [null, 2]}'
