"""A tagged line's lengths and obstructions, of format 2. Never change the file."""

import json
from pathlib import Path

from vitalio.apps.tags.consists import read_consists

PATH = Path(__file__).parent / "tags-2" / "tags.consists.json"


def test_it_opens_whole():
    stored = json.loads(PATH.read_text("utf-8"))
    assert read_consists(PATH).model_dump(mode="json") == stored | {"format": 3, "twins": []}
