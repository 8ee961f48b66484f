"""The printed JSON Schema, as a general validator reads it."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

SCENARIOS = sorted((Path(__file__).parents[2] / "scenarios").glob("*.json"))


@pytest.fixture(scope="module")
def validator_of(flocculus):
    validators = {}

    def of_model(model):
        if model not in validators:
            schema = json.loads(flocculus("schema", model).stdout)
            Draft202012Validator.check_schema(schema)
            validators[model] = Draft202012Validator(schema)
        return validators[model]

    return of_model


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_a_built_in_scenario_is_valid_as_written_and_filled_in(flocculus, validator_of, path):
    filled = json.loads(flocculus("show", path.stem).stdout)
    validator_of(filled["model"]).validate(filled)
    validator_of(filled["model"]).validate(json.loads(path.read_text("utf-8")))


@pytest.mark.parametrize(
    ("scenario", "is_valid"),
    [
        ({}, True),
        ({"extends": "okr", "network": {"cells": {"golgi": {"leak_ns": 2}}}}, True),
        ({"phases": [{"cycles": 2, "stimulus": {"kind": "eyeblink", "isi_ms": 300}}]}, True),
        ({"phases": [{"repeat": 2, "phases": [{"repeat": 2, "phases": [{}]}]}]}, True),
        ({"sed": 1}, False),
        ({"network": {"cells": {"golgi": {"leak": 2}}}}, False),
        ({"network": {"cells_per_cluster": 0}}, False),
        ({"phases": [{"stimulus": {"kind": "sine", "isi_ms": 300}}]}, False),
        ({"phases": [{"repeat": 2}]}, False),
        ({"phases": [{"repeat": 2, "phases": [{"cycels": 1}]}]}, False),
    ],
)
def test_the_schema_agrees_with_the_loader(flocculus, validator_of, tmp_path, scenario, is_valid):
    assert validator_of("network").is_valid(scenario) == is_valid
    (tmp_path / "mine.json").write_text(json.dumps(scenario))
    flocculus("show", tmp_path / "mine.json", status=0 if is_valid else 2)
