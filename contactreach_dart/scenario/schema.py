"""The scenario's JSON Schema. ``python -m contactreach_dart.scenario.schema`` prints config/scenario.schema.json."""

from __future__ import annotations

import json
from typing import Any

from .table import SCENARIO


def json_schema() -> dict[str, Any]:
    """The table of keys, for editors. Rules that compare one value with another are the loader's alone."""
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "contactreach scenario", **SCENARIO.schema()}


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=2))
