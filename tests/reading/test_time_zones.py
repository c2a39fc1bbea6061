"""A time with no zone is never taken for UTC beside times that have one."""

import io

import pytest

from qemfit import DataError, read, read_delays

WEST = "time\n2024-03-01T20:00:00-08:00\n2024-03-02T08:00:00-08:00\n"
CLOCKS_CHANGE = "time\n2024-03-09T08:00-08:00\n2024-03-09T09:00-08:00\n2024-03-11T08:00-07:00\n"


def hours(text, **options):
    data = read(io.StringIO(text), unit="hours", **options)
    return data.lower.tolist(), " ".join(data.source.notes)


def test_a_plain_origin_takes_the_zone_of_the_file():
    ages, notes = hours(WEST, origin="2024-03-01T08:00")
    assert ages == [12, 24]
    assert "origin= names no time zone, and was read at UTC-08:00" in notes
    assert hours(WEST, origin="2024-03-01")[0] == [20, 32]


def test_a_zoned_origin_is_an_instant():
    assert hours(WEST, origin="2024-03-01T16:00Z")[0] == [12, 24]
    assert hours(CLOCKS_CHANGE, origin="2024-03-09T00:00-08:00")[0] == [8, 9, 55]


def test_a_plain_time_beside_several_offsets_is_asked_about():
    with pytest.raises(DataError, match=r"several offsets from UTC \(-08:00, -07:00\)"):
        hours(CLOCKS_CHANGE, origin="2024-03-09T06:00")


def test_plain_times_take_the_zone_of_the_origin():
    ages, notes = hours(WEST.replace("-08:00", ""), origin="2024-03-01T08:00+05:30")
    assert ages == [12, 24]
    assert "read at UTC+05:30" in notes


def test_a_column_of_bare_dates_takes_the_zone_of_the_times():
    ages, notes = hours("Installed,time\n2024-03-01,2024-03-01T05:00+09:00\n", origin="Installed")
    assert ages == [5]
    assert "no time zone were read at UTC+09:00" in notes


def test_the_end_of_observation_takes_the_zone_of_the_file():
    times = ",".join(f"2024-03-0{day}T06:00+09:00" for day in (1, 2, 3, 4))
    text = f"exposure_lower,exposure_upper,onset_lower,onset_upper\n{times}\n"
    data = read_delays(io.StringIO(text), observed_until="2024-03-05 06:00")
    assert (data.observed_until - data.exposure_lower).tolist() == [4]
