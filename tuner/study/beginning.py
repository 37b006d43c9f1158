"""Starts a study's store, or checks that a setup may continue it."""

import json
import uuid
from dataclasses import replace

from tuner.definition.file import write_definition
from tuner.definition.setup import Setup
from tuner.runs import Status
from tuner.store.writer import Writer
from tuner.study.folder import Folder
from tuner.study.identity import identity, require_unchanged


def begin(folder: Folder, setup: Setup, store: Writer, same_target: bool) -> Setup:
    """Failures alone bind a study to nothing: their target is about to be mended."""
    goes_on = bool(store.query("SELECT 1 FROM runs WHERE status != ? LIMIT 1", Status.FAILED))
    if goes_on:
        setup = _with_stored_default(setup, store)
    now = identity(setup)
    if goes_on:
        require_unchanged(now, setup, store, same_target)
    write_definition(folder.definition, setup.definition)
    if not goes_on:
        facts = {"identity": now, "space": json.loads(setup.space.to_json()), "id": uuid.uuid4().hex}
        store.begin(facts | {"default_source": setup.default_source}, setup.train, setup.test)
    store.set_fact("identity", now)
    store.set_fact("measure", vars(setup.measure))
    store.rename_instances(setup.train, setup.test)
    return setup


def _with_stored_default(setup: Setup, store: Writer) -> Setup:
    """The live configuration changes, not least through this study. The stored runs need the default to stay."""
    source = store.fact("default_source", setup.default_source)
    if "promoted" not in (source, setup.default_source):
        return setup
    return replace(setup, initial=(store.fact("identity")["default"], *setup.initial), default_source=source)
