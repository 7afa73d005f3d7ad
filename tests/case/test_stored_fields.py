import json

from tests.case.keep_version import FOLDER, stored_fields


def test_the_stored_fields_are_the_listed_ones():
    """A difference changes the file format: docs/case-file.md says what that needs."""
    assert stored_fields() == json.loads((FOLDER / "fields.json").read_text(encoding="utf-8"))
