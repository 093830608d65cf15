from hypothesis import Phase, find, given, settings

from gaitbench.strategies import trials


@settings(max_examples=12)
@given(
    trials(sites=["shank_left"], presets=["healthy", "elderly"], rates_hz=[50], duration_s=(8, 9))
)
def test_trials_keep_to_what_was_asked(trial):
    assert list(trial.streams) == ["shank_left"]
    assert len(trial.streams["shank_left"]) in (400, 450)
    assert trial.subject.cohort in ("healthy", "elderly")
    assert len(trial.truth.steps) > 0


def test_a_search_finds_and_shrinks_a_counterexample():
    quick = settings(max_examples=50, phases=[Phase.generate, Phase.shrink])
    found = find(trials(duration_s=(7, 8)), lambda t: t.subject.cohort != "healthy", settings=quick)
    assert (found.subject.cohort, found.name, len(found.streams["waist"])) == (
        "elderly",
        "p000",
        700,
    )
