"""A problem's cones in a stored file: by their codes, and never as anything that could be run."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import islice
from typing import Any

import numpy as np

from sdpframe.cones import Cone, Power
from sdpframe.storage.archive import Archive, Refusal
from sdpframe.support import InputError

NAMED = -1  # the kind of a cone whose code is a name, which stands with its fields in "cones"
FIRST_CODES = 4  # so many kinds were known to version 1


def version_for(cones: Sequence[Cone]) -> int:
    return max(3 if isinstance(c.code, str) else 1 + (c.code >= FIRST_CODES) for c in cones)


def tree_of(cones: Sequence[Cone]) -> dict[str, Any]:
    kinds = [NAMED if isinstance(cone.code, str) else cone.code for cone in cones]
    exponents = [a for cone in cones if type(cone) is Power for a in cone.exponents]
    named = [_described(cone) for cone in cones if isinstance(cone.code, str)]
    return {
        "cone_kinds": np.array(kinds, np.int8),
        "cone_sizes": np.array([cone.size for cone in cones], np.int64),
        **({"exponents": np.array(exponents)} if exponents else {}),
        **({"cones": named} if named else {}),
    }


def _described(cone: Cone) -> dict[str, Any]:
    with suppress(TypeError, ValueError):
        fields = json.loads(json.dumps(asdict(cone), allow_nan=False))
        built = _built(type(cone), fields)
        if built == cone and vars(built).items() >= _own(cone).items():
            return {"code": cone.code, "fields": fields}
    raise InputError(
        f"The cone {cone} cannot be stored. Make it a frozen dataclass whose fields are numbers, "
        "text or tuples of those."
    )


def _own(cone: Cone) -> dict[str, Any]:
    """What it holds, but for cached properties."""
    return {k: v for k, v in vars(cone).items() if k in asdict(cone) or not hasattr(type(cone), k)}


def _built(kind: type[Cone], fields: dict[str, Any]) -> Cone:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return kind(**{name: frozen(value) for name, value in fields.items()})


def read(tree: dict[str, Any], sizes: list[int], opened: Archive) -> Iterator[Cone]:
    exponents = iter(opened.array(tree["exponents"]).tolist() if "exponents" in tree else ())
    named = iter(tree.get("cones", ()))
    for code, size in zip(opened.array(tree["cone_kinds"]).tolist(), sizes, strict=True):
        if code == NAMED:
            if (own := next(named))["code"] not in Cone.by_code:
                raise Refusal(f"holds the cone {own['code']!s:.200}. Import its class first")
            cone = _built(Cone.by_code[own["code"]], own["fields"])
        else:
            kind = Cone.by_code[code]
            cone = Power(list(islice(exponents, size))) if kind is Power else kind(size)
        if cone.size != size:
            raise ValueError("cone_sizes does not fit the rest")
        yield cone
    if next(exponents, None):
        raise ValueError("exponents does not fit the rest")
