"""A tagged line's lengths, obstructions and twins, of format 2. Never change the file."""

import json
from pathlib import Path

from vitalio.apps.tags.consists import read_consists

PATH = Path(__file__).parent / "tags-2" / "tags.consists.json"


def test_it_opens_whole_and_unchanged():
    assert read_consists(PATH).model_dump(mode="json") == json.loads(PATH.read_text("utf-8"))
