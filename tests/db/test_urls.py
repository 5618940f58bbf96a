"""A variable in a URL is escaped where it is a login or an option, and nowhere else."""

import pytest

from pipeplan.db.urls import with_environment


@pytest.mark.parametrize(
    ("url", "value", "filled"),
    [
        ("mailtos://me:${X}@mail?to=duty@gas", "a/b@c", "mailtos://me:a%2Fb%40c@mail?to=duty@gas"),
        ("postgresql://${X}:a/b@db/plan", "me@gas", "postgresql://me%40gas:a/b@db/plan"),
        ("mailtos://me:pw@${X}?to=duty@gas", "mail:587", "mailtos://me:pw@mail:587?to=duty@gas"),
        ("slack://${X}/@duty", "a/b/c", "slack://a/b/c/@duty"),
    ],
)
def test_only_a_login_is_escaped(monkeypatch, url, value, filled):
    monkeypatch.setenv("X", value)
    assert with_environment(url, "It") == filled
