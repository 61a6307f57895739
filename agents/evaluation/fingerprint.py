"""Digests that tell whether a stored episode came from this code, this world and this policy.

Only names, settings and files are digested. What a user's code does cannot be read off it.
"""

import hashlib
import json
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import uav_gym
from agents.evaluation.episode import name_of
from agents.evaluation.method import Method
from agents.parts import is_built_in
from agents.policies.registry import source_of
from agents.runs.folder import WEIGHTS
from agents.runs.record import RECORD
from agents.versions import installed_versions
from uav_gym.io.digests import file_digest

_PACKAGES = (Path(uav_gym.__file__).parent, Path(__file__).parents[1])


class Fingerprint(NamedTuple):
    """Of a policy or a world. Two that differ in `digest` are different."""

    digest: str
    complete: bool  # Whether two that agree in it are the same: no user's code takes part.


@cache
def versions() -> dict[str, str]:
    """Of all that shapes the numbers. `source` tells apart two edits of one release."""
    source = hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted(package.rglob("*")):
            if path.suffix in (".py", ".json", ".safetensors"):
                source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return installed_versions() | {"source": source.hexdigest()[:12]}


def digest(values: object) -> str:
    """Of JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def policy_fingerprint(policy: Any, env: Any) -> Fingerprint:
    """A built-in is known by its name, and a run folder by the two files that it is loaded from."""
    if isinstance(policy, Method):
        inner, seen = policy_fingerprint(policy.policy, env), policy.observation
        built_in = not policy.wrappers and (seen is None or is_built_in("observation", seen))
        return Fingerprint(inner.digest, inner.complete and built_in)
    if not isinstance(policy, str | os.PathLike):
        return Fingerprint(digest(["object", name_of(policy)]), complete=False)
    source = source_of(policy, env)
    if source.kind != "folder":
        return Fingerprint(digest(source), complete=source.kind == "built-in")
    paths = [Path(source.name, name) for name in (RECORD, WEIGHTS["best"])]
    files = [file_digest(path) for path in paths if path.is_file()]
    return Fingerprint(digest([files, source.rules]), complete=True)
