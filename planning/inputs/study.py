"""A study: a network, its assets and loads, a hazard and the economics, read and checked."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

import gridbrace.data
from gridbrace.errors import InputError, suggest
from gridbrace.hazard.wind import Wind
from gridbrace.inputs.additions import added, element_of, operated
from gridbrace.inputs.assets import inventory, read_assets, regions_in, synthetic_inventory
from gridbrace.inputs.catalogue import catalogue_of, known_name, offered_measures
from gridbrace.inputs.loads import Loads, read_loads
from gridbrace.inputs.names import locate
from gridbrace.inputs.networks.load import BUNDLED, READERS, load_network
from gridbrace.inputs.schema import Addition, Catalogue, Settings
from gridbrace.inputs.study_checks import review
from gridbrace.inputs.study_file import StudyFile
from gridbrace.inputs.text import digest, read_text, resolve
from gridbrace.inputs.winds import read_wind
from gridbrace.models.arrays import FloatArray
from gridbrace.models.choose import default_model
from gridbrace.models.feeder import Rules
from gridbrace.models.network import Network

STUDY_FOLDER = Path(gridbrace.data.__file__).parent / "studies"
STUDY_FILE = "study.toml"


@dataclass(frozen=True, eq=False)
class Files:
    """What the study's files hold, before any option or alternative changes it."""

    file: StudyFile
    network: Network
    catalogue: Catalogue
    assets: pd.DataFrame
    loads: Loads
    hashes: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Its network holds every candidate too. `candidate_elements` are out until they are built."""

    name: str
    settings: Settings
    files: Files
    wind: Wind
    model: str
    network: Network
    assets: pd.DataFrame
    loads: Loads
    measures: tuple[str, ...]
    candidate_elements: tuple[int, ...]

    def __repr__(self) -> str:
        return f"<Study {self.name}: {self.network.name}, {self.model}, wind {self.wind}>"

    def changed(self, wind: Wind | None = None, **keys: Any) -> "Study":
        """A copy with another wind or other settings; see `Settings.changed`."""
        return _assemble(self.name, self.settings.changed(**keys), self.files, wind or self.wind)

    def where(self, *keys: str | int) -> str:
        return self.files.file.where(*keys)

    def path(self, name: str) -> Path:
        return resolve(name, self.files.file.folder)

    @property
    def catalogue(self) -> Catalogue:
        return self.files.catalogue

    @property
    def rules(self) -> Rules:
        return Rules(self.settings.operation.whole_loads, self.settings.operation.strict_priority)

    @property
    def synthetic(self) -> bool:
        return self.settings.synthetic or self.settings.assets is None

    @property
    def storm_hours(self) -> float:
        profile = self.wind.hourly_mps
        return self.settings.event.storm_hours if profile is None else profile.shape[1]

    @property
    def cost_per_mwh(self) -> FloatArray:
        return 1000 * self.loads.voll_per_kwh(self.settings.economics)

    @cached_property
    def warnings(self) -> list[str]:
        return [*self.network.notes, *self.files.warnings, *review(self)]

    def also_reading(self, paths: Iterable[Path]) -> "Study":
        """A copy that counts more files among its inputs."""
        hashes = (*self.files.hashes, *map(digest, paths))
        return replace(self, files=replace(self.files, hashes=hashes))

    def identity(self) -> dict[str, Any]:
        """All that a result depends on, for a checkpoint to compare."""
        read = {"files": self.files.hashes, "network data": self.network.fingerprint()}
        return {**read, "wind": str(self.wind), **self.settings.model_dump()}


def bundled_studies() -> list[str]:
    return sorted(path.parent.name for path in STUDY_FOLDER.glob(f"*/{STUDY_FILE}"))


def load_study(source: "str | os.PathLike[str] | Study | Network") -> Study:
    """Read and check a study: its file, its folder or a bundled name.

    A network alone makes a study with every default, and a synthetic inventory.
    """
    if isinstance(source, Study):
        return source
    given = source if isinstance(source, Network) else None
    name = given.name if given else os.fspath(source)  # type: ignore[arg-type]
    path = None if given else _find(name)
    if path is None:
        file = StudyFile(
            name, Path(), f"network = {json.dumps(name.replace(os.sep, '/'), ensure_ascii=False)}"
        )
    else:
        file = StudyFile(path.name, path.parent.absolute(), read_text(path))
    settings = file.settings()
    network = given or load_network(settings.network, beside=file.folder)
    if path and network.name not in BUNDLED:  # so that a command which quotes it runs from here
        network = network.changed(name=str(resolve(settings.network, path.parent)))

    def table(key: str, written: str | None) -> Path | None:
        found = None if written is None else resolve(written, file.folder)
        if found is not None and not os.path.isfile(found):
            raise InputError(
                f"{file.where(*key.split('.'))}: there is no file {found}. Check the path."
            )
        return found

    hazard = settings.hazard
    winds = table("hazard.table", hazard.table) or table("hazard.maxima", hazard.maxima)
    assets_path, loads_path = table("assets", settings.assets), table("loads", settings.loads)
    catalogue = catalogue_of(settings, file)
    assets, warnings = (
        read_assets(assets_path, network, catalogue.asset_types)
        if assets_path
        else (synthetic_inventory(network), [])
    )
    loads = read_loads(loads_path, network)
    hashes = (*(digest(p) for p in (path, assets_path, loads_path, winds) if p), *network.files)
    files = Files(file, network, catalogue, assets, loads, hashes, (*warnings, *loads.warnings))
    new = [*settings.additions, *settings.candidates]
    new += [addition for alternative in settings.alternatives for addition in alternative.add]
    cells = {*assets["region"].unique(), *(addition.region for addition in new)}
    regions = {region for cell in cells for region in regions_in(cell)}
    return _assemble(name, settings, files, read_wind(hazard, winds, regions))


def _find(name: str) -> Path | None:
    """The study's file, or None if the name is a network's."""
    path = resolve(os.path.expanduser(name), Path())
    inside = resolve(STUDY_FILE, path) if os.path.isdir(path) else path
    if os.path.isfile(inside):
        return None if inside.suffix.lower() in READERS else inside
    if name in bundled_studies():
        return STUDY_FOLDER / name / STUDY_FILE
    if name in BUNDLED or os.path.isdir(path):
        return None
    raise InputError(
        f"There is no study file {name}. Check the path, make one with `gridbrace init`, or name "
        f"a bundled study. {suggest(name, bundled_studies())}"
    )


def _assemble(name: str, settings: Settings, files: Files, wind: Wind) -> Study:
    file, model = files.file, settings.model or default_model(files.network)
    network = operated(files.network, settings.operation, file).scaled(settings.load_factor)
    new_assets: list[dict[str, Any]] = []
    for key in "additions", "candidates":
        for number, addition in enumerate(getattr(settings, key)):
            where = file.where(key, number)
            if key == "candidates" and addition.cost is None:
                raise InputError(f"{where}: a candidate needs a `cost`. Add it.")
            network = added(network, addition, model, where)
            new_assets += _assets_on(addition, len(network.branches) - 1, files.catalogue, where)
    critical = files.loads.critical.copy()
    where = file.where("operation", "critical")
    critical[locate(network.buses.ids, settings.operation.critical, "bus", where)] = True
    return Study(
        name=name,
        settings=settings,
        files=files,
        wind=wind,
        model=model,
        network=network,
        assets=pd.concat([files.assets, inventory(new_assets)], ignore_index=True),
        loads=replace(files.loads, critical=critical),
        measures=tuple(offered_measures(settings, files.catalogue, file)),
        candidate_elements=tuple(element_of(network, new) for new in settings.candidates),
    )


def _assets_on(
    new: Addition, branch: int, catalogue: Catalogue, where: str
) -> list[dict[str, Any]]:
    return [
        {
            "branch": branch,
            "type": known_name(kind, catalogue.asset_types, "asset type", where),
            "count": count,
            "region": new.region,
        }
        for kind, count in new.assets.items()
    ]
