import pytest

from gridbrace import InputError
from gridbrace.indices.fuzzy import choquet_score, shapley_score, shapley_values, sugeno_lambda

# Tables I to IV of the risk-based resilience study of the IEEE 123-bus feeder.
BASE = [0.01115, 0.00012, 0.01656, 0.0037, 0.00005]
SMART = [0.01932, 0.00012, 0.01656, 0.0039, 0.00314]
CASES = [
    ([0.9, 0.25, 0.15, 0.6, 0.85], [0.35235, 0.07617, 0.04451, 0.20400, 0.32294], [5.45, 9.36]),
    ([0.6, 0.5, 0.45, 0.5, 0.6], [0.23225, 0.18573, 0.16404, 0.18573, 0.23225], [6.03, 8.68]),
    ([0.3, 0.8, 0.85, 0.6, 0.2], [0.09441, 0.30385, 0.33202, 0.20849, 0.06121], [7.36, 8.36]),
    ([0.9, 0.6, 0.6, 0.6, 0.2], [0.34422, 0.19903, 0.19903, 0.19903, 0.05869], [7.89, 10.93]),
    ([0.2, 0.6, 0.6, 0.6, 0.9], [0.05869, 0.19903, 0.19903, 0.19903, 0.34422], [4.72, 6.31]),
]


@pytest.mark.parametrize(("weights", "shapley", "scores"), CASES)
def test_the_published_tables_to_one_in_their_last_digit(weights, shapley, scores):
    assert shapley_values(weights).round(5) == pytest.approx(shapley, abs=1.01e-5)
    found = [round(1000 * shapley_score(values, weights), 2) for values in (BASE, SMART)]
    assert found == pytest.approx(scores, abs=0.0101)


def test_lambda_and_the_true_choquet_integral():
    weights = CASES[0][0]
    assert sugeno_lambda(weights) == pytest.approx(-0.995909, abs=1e-6)
    found = [1000 * choquet_score(values, weights) for values in (BASE, SMART)]
    assert found == pytest.approx([11.218, 17.947], abs=1e-3)


@pytest.mark.parametrize(
    ("weights", "sugeno", "shapley", "choquet"),
    [
        ([0.1, 0.2, 0.7], 0, [0.1, 0.2, 0.7], 2.6),
        ([1, 0, 0], 0, [1, 0, 0], 1),
        ([1, 1, 1], -1, [1 / 3] * 3, 3),
        ([1, 0.5, 0], -1, [0.75, 0.25, 0], 1.5),
        ([0.25, 0, 0.25], 8, [0.5, 0, 0.5], 1.5),
    ],
)
def test_weights_at_the_edges(weights, sugeno, shapley, choquet):
    assert sugeno_lambda(weights) == pytest.approx(sugeno)
    assert shapley_values(weights) == pytest.approx(shapley)
    assert choquet_score([1, 2, 3], weights) == pytest.approx(choquet)


@pytest.mark.parametrize(
    "weights", [[], [0, 0], [0.5, 0], [1.2, 0.1], [-0.1, 0.9], [float("nan"), 0.5], [0.5] * 3]
)
def test_weights_that_fit_no_measure_or_not_the_values(weights):
    with pytest.raises(InputError, match="Give"):
        choquet_score([1, 2], weights)
