"""How many examples a property test draws: a few by default, and many under the deep profile."""

from hypothesis import HealthCheck, settings

_USUAL = 40

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=_USUAL,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
# pytest --hypothesis-profile=deep -m hypothesis draws new examples on every run.
settings.register_profile(
    "deep",
    settings.get_profile("seeded"),
    derandomize=False,
    max_examples=25 * _USUAL,
    print_blob=True,
)


def examples(usual, **others):
    """Settings for a slow test, which draws `usual` examples by default."""
    return settings(max_examples=usual * settings().max_examples // _USUAL, **others)
