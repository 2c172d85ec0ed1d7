"""Snapshots spare a study from replaying its events. One that is in any doubt is passed over."""

import contextlib
import json
import zlib
from typing import Any

from satframe.kit import state
from satframe.kit.state import UnsaveableError
from satframe.study.choosing.plugins import Plugins, parameter_values
from satframe.study.choosing.search import Search
from satframe.study.config import Config
from satframe.study.log.storage import Snapshot
from satframe.study.verdict import evidence as evidence_format
from satframe.study.verdict.evidence import Evidence


def saves(search: Search) -> bool:
    """Only of our own policies do we know that all their state can be seen. Others are replayed."""
    return search.player.algorithm.is_ours


def take(search: Search, with_policy: bool) -> Snapshot:
    evidence, searched = search.evidence, b""
    if with_policy and saves(search):
        with contextlib.suppress(UnsaveableError):
            searched = _sealed(search.player.save(), f"{evidence.events} {_key(search)}")
    label = f"{evidence.events} {evidence_format.VERSION}"
    return Snapshot(evidence.events, _sealed(evidence.save(), label), searched)


def evidence_from(snapshot: Snapshot | None, config: Config) -> Evidence:
    """The evidence of a sound snapshot, or else that of no events."""
    evidence = Evidence(config)
    if snapshot and (saved := _opened(snapshot, snapshot.evidence, evidence_format.VERSION)):
        evidence.restore(saved)
    return evidence


def search_from(snapshot: Snapshot | None, config: Config, plugins: Plugins) -> Search:
    """The search of a sound snapshot, with its evidence, or else that of no events."""
    if snapshot and snapshot.search:
        search = Search(plugins, evidence_from(snapshot, config))
        saved = _opened(snapshot, snapshot.search, _key(search))
        if saved and search.evidence.events and saves(search):
            with contextlib.suppress(UnsaveableError):
                search.player.restore(saved)
                return search
    return Search(plugins, Evidence(config))


def _key(search: Search) -> str:
    """Stands for what gives a saved state its meaning."""
    algorithm = search.player.algorithm
    both = [plugin for plugin in (algorithm.meta, algorithm.oracle) if plugin]
    return json.dumps([state.VERSION, *((p.name, parameter_values(p)) for p in both)])


def _sealed(saved: dict[str, Any], label: str) -> bytes:
    body = json.dumps(saved, separators=(",", ":")).encode()
    return _seal(body, label) + body


def _seal(body: bytes, label: str) -> bytes:
    return b"%08x" % zlib.crc32(body, zlib.crc32(label.encode()))


def _opened(snapshot: Snapshot, part: bytes | None, key: object) -> dict[str, Any] | None:
    if not part or part[:8] != _seal(part[8:], f"{snapshot.events} {key}"):
        return None
    saved: dict[str, Any] = json.loads(part[8:])
    return saved
