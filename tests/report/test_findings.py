import pytest

from fitting._report.findings import finding, interval, number, probability


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.0123"), (9.996, "10.0"), (135393, "135,393"), (4.3e-6, "4.30e-06"), (0, "0"), (None, "–")],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text


def test_an_interval_gets_the_digits_that_tell_its_ends_apart():
    assert interval(1.234, 0.8, 1.5) == "1.23 (0.80 to 1.50)"
    assert interval(0.5002, 0.4991, 0.5013) == "0.500 (0.499 to 0.501)"


def test_draws_never_make_a_thing_certain():
    assert [probability(value) for value in (0, 0.45, 1)] == ["below 0.01", "0.45", "above 0.99"]


@pytest.mark.parametrize(("rt", "is_explained"), [(0.95, False), (1.4, True)])
def test_an_rt_above_r0_is_explained(rt, is_explained):
    r0 = {"median": 1.0, "q025": 0.8, "q975": 1.2}
    summary = {
        "R0": {"start": r0, "end": r0},
        "Rt": {"end": {"median": rt, "q025": 0.7, "q975": 1.6, "p_above_1": 0.5}},
        "regime": {"end": {"endemic": 0.45, "dies_out": 0.55}},
        "persistence": {"end": 0.45},
    }
    sentences = finding(summary, "1 July", "31 July")
    assert sentences[0] == "R0 1.00 (0.80 to 1.20); probability that the disease persists 0.45."
    assert sentences[-1].startswith("Rt is above R0") == is_explained
