import pytest

from support.lines import line_site
from vitalio import InputError
from vitalio.apps.line import settings as line


def cautions(edits=None, extra=""):
    return [each.text for each in line.check(line_site(edits, extra))]


def test_the_template_needs_no_caution():
    assert cautions() == []


@pytest.mark.parametrize("signal_m", [150, 257])
def test_the_signal_may_stand_anywhere_that_stops_a_train(signal_m):
    assert cautions({"# signal_m = 200": f"signal_m = {signal_m}"}) == []


def test_the_worst_reaction_time_adds_every_link():
    site = line_site()
    settings = line.settings_of(site)
    work = settings.works["bridge"]
    reading = 100 + 500 + 1000 + 1000
    assert line.phone_reaction_ms(site, settings, work) == reading + 2000 + 250
    assert line.worst_reaction_ms(site, settings, work) == reading + 500 + 1000 + 1000 + 105


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"speed_kmh = 40": "speed_kmh = 43"}, r"line 22: .* gives 24.9 s .* needs 361 m .* 360 m"),
        ({"phone_timeout_ms = 2000": "phone_timeout_ms = 5000"}, "reaction time of 7.85 s"),
        ({"[line]": "[timing]\ntimeout_ms = 2000\n[line]"}, "reaction time of 9.705 s"),
        ({"one_way = true": ""}, "comes from after t3 on track 'main' gives 0.0 s"),
        ({'["t1", "t2"]': '["t1"]'}, "and has 0 m"),
        ({'["t1", "t2"]': '["t2", "t4"]'}, "and has 180 m"),
        ({'at = ["t3"]': 'at = ["t3", "t2"]'}, "comes from before t2"),
        ({'["t1", "t2"]': '["t1", "t22"]'}, "'t22' is not a section .* Did you mean 't2'"),
        ({"t4 = 100": "t5 = 100"}, "t5: is not an input"),
        ({"t4 = 100": "t4 = nan"}, "sections.t4"),
        ({"t4 = 100": "t4 = 0"}, "greater than 0"),
        ({"one_way": "braking_ms2 = 0.2\none_way"}, "needs 434 m to stop.* 537 m of approach"),
        ({"brake_delay_s = 3": "brake_delay_s = 8"}, "may not stop short"),
        ({"one_way": "acceleration_ms2 = 3\none_way"}, "may not stop short"),
        ({"confirm_s = 4": "confirm_s = 14"}, "19.205 s to drop, so it needs 364 m"),
        ({"# signal_m = 200": "signal_m = 147"}, "signal_m: .*too near.* needs 150 m .* has 147 m"),
        ({"# signal_m = 200": "signal_m = 258"}, "258 m before the site.* needs 361 m"),
        ({"# signal_m": "signal_m", 'protect = "signal"': ""}, "needs a `protect`"),
        ({"confirm_s = 4": "confirm_s = 25"}, "leaves no time"),
        ({'siren = "quiet"': 'siren = "signal"'}, "is already `siren` of 'bridge'"),
        ({'siren = "quiet"': 'siren = "t1"'}, "there is no output 't1'"),
        ({'demand = ["quiet", "signal"]': 'demand = ["quiet"]'}, "Add 'signal' to `demand`"),
        ({'[clients.line]\nread = ["*"]': "[clients.line]"}, "is out of sight"),
        ({"[clients.train]": ""}, "needs the client 'train'"),
        ({"[line]": '[line]\nurl = "http://centre"'}, "line.url"),
        ({"[line]": '[line]\nkey = "key.pem"'}, "needs a `certificate`"),
        ({"[boards]": "[line.tracks.up]\nspeed_kmh = 9\nsections.t1 = 5\n[boards]"}, "of 'main'"),
    ],
)
def test_it_refuses(edits, message):
    with pytest.raises(InputError, match=message):
        cautions(edits)


def test_a_brake_delay_that_is_only_assumed_refuses_no_file():
    fast = {"speed_kmh = 40": "speed_kmh = 100", "180, t2 = 180": "450, t2 = 450"}
    unstated = fast | {"brake_delay_s = 3": ""}
    assert "needs 954 m of approach and has 900 m" in cautions(unstated)[0]
    for edits in (fast, unstated | {"one_way": "braking_ms2 = 0.5\none_way"}):
        with pytest.raises(InputError, match="may not stop short"):
            cautions(edits)


def test_trains_with_no_signal_must_be_told_in_time():
    unsignalled = {'protect = "signal"': ""}
    assert cautions(unsignalled) == []
    assert "told too late" in cautions(unsignalled | {"one_way": "braking_ms2 = 0.2\none_way"})[0]


def test_it_cautions():
    assert "Add a section beyond it" in cautions({", t4 = 100": ""})[0]
    assert "stops no train" in cautions({'protect = "signal"': "", 'trains = ["train"]': ""})[0]
    assert "overrides" in cautions({"[clients.train]": '[clients.train]\ndemand = ["q*"]'})[0]


@pytest.mark.parametrize(
    ("siren", "least_s"), [('siren = "quiet"', 2.605), ("", 2.25)], ids=["siren", "phones"]
)
def test_too_short_a_time_to_confirm_is_a_caution(siren, least_s):
    def with_time(seconds):
        return cautions({'siren = "quiet"': siren, "confirm_s = 4": f"confirm_s = {seconds}"})

    assert f"may take {least_s} s" in with_time(least_s - 0.01)[0]
    assert with_time(least_s) == []
