from datetime import datetime

import pytest

from gistel import UsageError, config


def test_options_override_the_file_which_overrides_the_folder(tmp_path):
    (path := tmp_path / "c.toml").write_text(
        'method = "published"\nresolution = 0.1\nturbidity = "tl.nc"\nend = 2021-06-30', "utf-16"
    )
    found = config.load(path, {"resolution": 0.2, "channel": None}, {"channel": "HRV", "method": "robust"})
    assert (found.method, found.resolution, found.channel, found.turbidity) == (
        "published",
        0.2,
        "HRV",
        tmp_path / "tl.nc",
    )
    assert datetime(2021, 6, 30, 23, 59) < found.end < datetime(2021, 7, 1)


@pytest.mark.parametrize(
    "text, message",
    [
        ("resolutoin = 1", "Did you mean resolution"),
        ("[weather]\nrelative_humidity = 60", "0.6, not 60"),
        ("bbox = [12, 19, -9, 37]", "west, south, east, north"),
        ("method = robust", "not valid TOML"),
        ('start = "30/06/2021"', "2021-06-30"),
        ("start = 2021", "not a date"),
        ("turbidity = 40", "between 1 and 15"),
    ],
)
def test_wrong_settings_say_the_way_out(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(UsageError, match=message):
        config.load(tmp_path / "c.toml")


def test_the_class_raises_the_same_error():
    with pytest.raises(UsageError, match="resolution = -1"):
        config.Config(resolution=-1)


def test_an_option_changes_one_key_of_the_remembered_image_table():
    found = config.load(None, {"image": {"quantity": "counts"}}, {"image": {"quantity": "radiance", "k": 2}})
    assert (found.image.quantity, found.image.k) == ("counts", 2)
