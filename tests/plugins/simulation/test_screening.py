import numpy as np
import pytest
from scipy.special import logsumexp

from bril_core import InputError
from bril_plugins.simulation import simulate_film


def advantage(film):
    """Nats a look by which the regions beat the viewer's favourite places, given the true map."""
    regions, degree = film.recording.regions, film.subject.degree
    raw = film.recording.eyes["right"]
    gaze = ((raw - film.subject.offset) / film.subject.gain / degree).reshape(-1, 12, 2)
    gaze = np.ma.masked_invalid(gaze)
    still = ((gaze.ptp(axis=1).max(axis=1) < 2) & (gaze.count(axis=1)[:, 0] >= 6)).filled(False)
    looks, time = gaze[still].mean(axis=1).data, film.recording.time[6::12][still]
    broad = np.full(len(looks), 1 / (40 * 25))
    moments, rows = regions.at(time - 0.3)

    def on_regions(scale):
        variance = 0.5**2 + scale * (regions.size[rows] / degree / 4) ** 2
        away = (looks[moments] - regions.center[rows] / degree) ** 2 / variance
        density = np.exp(-away.sum(axis=1) / 2) / (2 * np.pi * np.sqrt(variance.prod(axis=1)))
        name, pull, share = regions.name[rows], np.ones(len(regions.names)), 0.7
        for _ in range(15):
            prior = pull[name] / np.bincount(moments, pull[name], len(looks))[moments]
            total = share * np.bincount(moments, prior * density, len(looks)) + (1 - share) * broad
            owed = share * prior * density / total[moments]
            share = owed.sum() / len(looks)
            got, due = (np.bincount(name, w, len(pull)) + 2 for w in (owed, share * prior))
            pull *= got / due
        return np.log(total).mean()

    def on_favourites(width):
        apart = ((looks[:, None] - looks) ** 2).sum(axis=2) / width**2
        other = np.abs(time[:, None] - time) > 10
        kernel = logsumexp(-apart / 2, b=other, axis=1) - np.log(other.sum(axis=1))
        return np.log(0.9 * np.exp(kernel) / (2 * np.pi * width**2) + 0.1 * broad).mean()

    return max(map(on_regions, (1, 2, 3))) - max(map(on_favourites, (1, 2, 3)))


def test_the_film_has_the_counts_of_the_real_one():
    regions = simulate_film().recording.regions
    assert 55 <= len(regions.names) <= 85
    assert 4500 <= len(regions) <= 7000
    assert np.median(regions.end - regions.start) == pytest.approx(0.04)
    assert set(np.bincount(regions.at(np.arange(0.01, 240, 0.5))[0])) == {3, 4, 5, 6}
    assert regions.ellipse.mean() > 0.5
    assert regions.angle.any()


def test_regions_explain_gaze_only_a_little_better_than_favourite_places_do():
    assert (
        0.45 < np.median([advantage(simulate_film(seed=s, film_seed=s)) for s in range(5)]) < 0.85
    )
    assert advantage(simulate_film(watching=0)) < 0


def test_viewers_share_a_film_and_a_short_film_is_the_start_of_a_long_one():
    short, long = (simulate_film(duration=d, seed=d).recording.regions for d in (20, 40))
    assert np.array_equal(short.center, long.center[long.start < 20])
    other = simulate_film(duration=20, film_seed=1).recording.regions
    assert not np.array_equal(short.center[:3], other.center[:3])


@pytest.mark.parametrize("tracker", ["fair", "poor", "raw"])
def test_the_truth_explains_the_samples_of_the_film_and_of_the_dots_around_it(tracker):
    film = simulate_film(duration=20, dots=5, tracker=tracker, drift=3, untidy=False, attention=1)
    visit, who = film.recording, film.subject
    assert visit.stimuli[0].start == visit.regions.start.min() == 10
    assert film.later.time[0] == 30
    for part, places in (
        (visit, film.gaze),
        (visit, visit.targets),
        (film.later, film.later.targets),
    ):
        miss = (part.eyes["left"] - who.to_raw(places, part.time, "left")) / who.gain / who.degree
        assert np.nanmedian(np.hypot(*miss.T)) < 0.7


@pytest.mark.parametrize("bad", [{"duration": 0}, {"watching": 2}, {"tracker": "x"}, {"eyes": 3}])
def test_bad_options_are_refused(bad):
    with pytest.raises(InputError):
        simulate_film(**bad)
