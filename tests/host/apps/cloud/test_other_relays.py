"""A station's site file is changed, and the live version was made before that."""

import pytest

from support.cloud import DEFAULT_TIMING, V1, Box, cloud_site, logic_data
from vitalio.apps.cloud import picture
from vitalio.apps.cloud.cluster.logic import Logic
from vitalio.apps.cloud.cluster.signed import LogicData
from vitalio.apps.cloud.settings import logic_digest, station_of

SPARE = '[inputs.spare]\npair = "main"\nfront = { tx = 26, rx = 26 }\n'


@pytest.mark.parametrize(
    ("added", "is_named"),
    [
        (SPARE, False),
        (SPARE + '[cloud.inputs]\nline = "spare"\n', True),
        ('[cloud.outputs]\ndown = "up"\nup = "down"\n', True),
        ('[clients.tester]\ndemand = ["up"]\n', True),
    ],
)
def test_a_version_that_has_other_relays_than_the_site_is_named(added, is_named):
    site = cloud_site(DEFAULT_TIMING | {"[clients.cloud]": added + "[clients.cloud]"})
    box, own = Box(site, units=()), station_of(site)
    box.library[V1] = Logic(LogicData.model_validate_json(logic_data(cloud_site()).content))
    box.resume()
    assert bool(picture.notices(box.terminal, logic_digest(own.layout, own.relays))) == is_named
