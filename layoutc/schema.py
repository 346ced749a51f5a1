"""JSON Schemas of the files that users write and keep."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import ModelSchema

from layoutc.ir import Layout
from layoutc.model import Model, meanings
from layoutc.reading import choose
from layoutc.target import Target

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def json_schema(kind: str) -> dict[str, Any]:
    """The schema of a "target" file or of a "layout".

    >>> json_schema("layout")["properties"]["format_version"]["const"]
    1
    """
    if choose(kind, ("target", "layout"), what="schema") == "layout":
        return _described(Layout)

    # A file may leave any key, the noise model's name included, to the target that it extends.
    schema = _described(Target)
    for table in (schema, *schema["$defs"].values()):
        table.pop("required", None)
    schema["properties"]["noise"] = {"anyOf": schema["properties"]["noise"]["oneOf"]}
    schema["properties"]["extends"] = {
        "type": "string",
        "description": "A shipped target, or a file's path from this one, to take other keys from.",
    }
    return schema


def _described(model: type[Model]) -> dict[str, Any]:
    return {"$schema": _DIALECT} | model.model_json_schema(schema_generator=_WithMeanings)


class _WithMeanings(GenerateJsonSchema):
    def model_schema(self, schema: ModelSchema) -> dict[str, Any]:
        table = super().model_schema(schema)
        for key, meaning in meanings(schema["cls"]).items():
            table["properties"][key]["description"] = meaning
        return table
