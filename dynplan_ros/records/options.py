"""The options that settle an ambiguous recording: the same in a scenario and as flags."""

import json
import re
import shlex
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from dynplan_ros.world.sections import Section

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}


def _split(given: Any) -> Any:
    words = given if isinstance(given, list | tuple) else str(given).split(",")
    return [str(word).strip() for word in words]


Names = Annotated[tuple[str, ...], BeforeValidator(_split)]  # a list, or text with commas


class ReadOptions(Section):
    columns: Names = Field(
        (), description="name the table's columns in order, such as _,t,y,z,x (_ skips one)"
    )
    position: Names = Field((), description="the columns that hold x,y,z, or x,y on the floor")
    time: str | None = Field(None, description="the column that holds the time")
    id: str | None = Field(None, description="the column that tells the bodies apart")
    rate: Annotated[float, Field(gt=0, le=1e6)] | None = Field(
        None, description="frames or rows a second, for a table with no time column"
    )
    time_unit: Literal["s", "ms", "us", "ns"] | None = Field(
        None, description="s, ms, us or ns, whatever the header says"
    )
    length_unit: Literal["m", "cm", "mm"] | None = Field(
        None, description="m, cm or mm, whatever the header says"
    )
    up: Literal["y", "z"] | None = Field(None, description="y or z: the axis that points up")
    bodies: Names = Field((), description="keep only these ids, topics or TF frames")
    clock: Literal["header", "bag"] | None = Field(
        None, description="a bag's times: from each header, or from when the bag received it"
    )
    encoding: str | None = Field(None, description="the code page of a table not in Unicode")

    @field_validator("position")
    @classmethod
    def _is_a_point(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) not in (0, 2, 3) or len(set(names)) < len(names):
            raise ValueError("name three different columns, such as px,py,pz, or two")
        return names

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            return name and "".encode(name).decode(name) + name
        except LookupError:
            raise ValueError(f"'{name}' is unknown; code pages are named like cp1252") from None


def option(name: str, value: str) -> str:
    """An option as a message offers it, ready to copy into a shell or into a scenario's replay.

    Offer only a value that the file bears out. Otherwise give a word in capitals, to be replaced.
    """
    text = value if re.fullmatch(r"[\w/.]+", value) else json.dumps(value, ensure_ascii=False)
    flag = f"--{name.replace('_', '-')} {shlex.quote(value)}"
    return f"{flag} (in a scenario, read: {{{name}: {text}}})"
