import datetime

import numpy as np
import pytest
from scipy import stats

from fitting._forecast.calibration import FEWEST_OUTCOMES, KNOWN_WEEKS, Issued, recalibrate, stretch, stretch_paths
from fitting._forecast.hub import LEVELS, MEDIAN
from fitting._forecast.outlook import count_quantiles
from fitting._forecast.scores import covers


def history(claimed_sd, regions=10, weeks=60, late=0):
    """Outcomes are lognormal with sd 0.2 around 10,000, and become known `late` weeks after they end."""
    totals = np.round(1e4 * np.exp(0.2 * np.random.default_rng(1).standard_normal((regions, weeks + KNOWN_WEEKS + 4))))
    quantiles = np.tile(np.round(1e4 * np.exp(claimed_sd * stats.norm.ppf(LEVELS))), (4, 1))
    issued, outcomes = [], []
    for week in range(weeks):
        for region, series in enumerate(totals):
            known = series[week : week + KNOWN_WEEKS].copy()
            known[KNOWN_WEEKS - late :] = np.nan
            issued.append(
                Issued(str(region), datetime.date(2021, 1, 2) + datetime.timedelta(weeks=week), quantiles, known)
            )
            outcomes.append(series[week + KNOWN_WEEKS :][:4])
    return issued, np.array(outcomes)


@pytest.mark.parametrize(("claimed_sd", "late"), [(0.1, 0), (0.1, 2), (0.24, 0)])
def test_intervals_of_the_wrong_width_come_to_cover_what_they_state(claimed_sd, late):
    issued, outcomes = history(claimed_sd, late=late)
    later = np.vstack([one.quantiles for one in recalibrate(issued)[200:]])
    assert covers(later, outcomes[200:].ravel(), 0.5).mean() == pytest.approx(0.5, abs=0.02)
    assert covers(later, outcomes[200:].ravel(), 0.95).mean() == pytest.approx(0.95, abs=0.025)
    assert (later[:, MEDIAN] == 1e4).all()


def test_a_horizon_with_too_few_outcomes_is_left_as_issued():
    issued, _ = history(0.01, regions=1, weeks=FEWEST_OUTCOMES + 1)
    last = recalibrate(issued)[-1]
    assert last.outcomes.tolist() == [FEWEST_OUTCOMES - week for week in range(4)]
    assert (last.quantiles[1:] == issued[-1].quantiles[1:]).all()
    assert last.quantiles[0, -1] > issued[-1].quantiles[0, -1]


def test_stretched_paths_are_whole_counts_with_the_calibrated_weekly_quantiles():
    rng = np.random.default_rng(1)
    paths = rng.poisson(np.exp(5 + 0.4 * rng.standard_normal(2000)), (28, 2000)).astype(float)
    issued = count_quantiles(paths.reshape(4, 7, -1).sum(axis=1))
    wanted = stretch(issued, np.array([[0.5, 0.3], [-0.5, 0], [0, 0], [1, 1]]))
    moved = stretch_paths(paths, issued, wanted)
    assert (moved >= 0).all() and (moved % 1 == 0).all()
    np.testing.assert_allclose(count_quantiles(moved.reshape(4, 7, -1).sum(axis=1)), wanted, rtol=0.01)
