"""Every key of the study file, with its type and default. `docs/study.md` explains them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridbrace.hazard.fragility import Fragility
from gridbrace.inputs.limits import MAX_STORMS
from gridbrace.inputs.section import (
    Amount,
    Count,
    KeyProblem,
    Name,
    Number,
    Positive,
    Section,
    Share,
    Speed,
)

Storms = Annotated[Count, Field(ge=1, le=MAX_STORMS)]
Level = Annotated[Number, Field(ge=0, lt=1)]
IndexName = Literal["cir", "trapezoid", "graph", "path", "risk", "customers"]

HAZARD_KEYS = {
    "fixed": ("wind_mps",),
    "weibull": ("scale_mps", "shape", "maxima"),
    "return_period": ("scale_mps", "shape", "maxima", "years"),
    "gumbel": ("location_mps", "scale_mps", "maxima"),
    "profile": ("table", "scale"),
}


class Hazard(Section):
    kind: Literal["fixed", "weibull", "return_period", "gumbel", "profile"] = "weibull"
    wind_mps: Speed | None = None
    scale_mps: Annotated[Speed, Field(gt=0)] | None = None
    shape: Annotated[Number, Field(ge=0.1)] | None = None
    location_mps: Speed | None = None
    years: Annotated[Number, Field(gt=1)] | None = None
    maxima: str | None = None
    table: str | None = None
    scale: Amount = 1.0
    basis: str | None = None
    storms_per_year: Amount | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        because = f'kind = "{self.kind}"'
        self.allow_only(
            "kind", *HAZARD_KEYS[self.kind], "basis", "storms_per_year", because=because
        )
        needed = {"fixed": ["wind_mps"], "return_period": ["years"], "profile": ["table"]}
        self.need(*needed.get(self.kind, []), because=because)
        if self.maxima and self.model_fields_set & {"scale_mps", "shape", "location_mps"}:
            raise KeyProblem("maxima", "give the law's parameters or a table to fit, not both.")
        return self


class Event(Section):
    storm_hours: Amount = 4.0
    repair_delay_hours: Amount = 6.0
    window_hours: Positive = 168.0
    crews: Annotated[
        Annotated[Count, Field(ge=1)] | None,
        BeforeValidator(lambda value: None if value == "unlimited" else value),
    ] = None
    repair_factor: Amount = 1.0
    switching: bool = True
    switching_delay_hours: Amount | None = None


class Economics(Section):
    voll_per_kwh: Amount = 10.0
    critical_weight: Amount = 5.0
    priority_weights: Annotated[list[Amount], Field(min_length=5, max_length=5)] = [1, 2, 3, 4, 5]
    expected_storms: Amount | None = None
    years: Annotated[Positive, Field(le=1000)] | None = None
    discount_rate: Level | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.discount_rate is not None:
            self.need("years", because="a discount_rate")
        return self


class Operation(Section):
    critical: list[Name] = []
    whole_loads: bool = False
    strict_priority: bool = False
    grid_forming: list[Name] = []
    switches: list[Name] | None = None
    substation_limits_mw: dict[str, Amount] = {}
    without_branches: list[Name] = []
    without_generators: list[Name] = []


BRANCH_KEYS = (
    "from_bus",
    "to_bus",
    "r_ohm",
    "x_ohm",
    "r_pu",
    "x_pu",
    "rating_mva",
    "assets",
    "region",
)
SOURCE_KEYS = ("bus", "p_max_mw", "grid_forming")
RATE_KEYS = ("failures_per_year", "repair_hours")
ADDITION_KEYS = {
    "line": BRANCH_KEYS + RATE_KEYS,
    "tie": BRANCH_KEYS,
    "switch": ("branch",),
    "generator": SOURCE_KEYS + RATE_KEYS,
    "battery": (*SOURCE_KEYS, "energy_mwh"),
}


class Addition(Section):
    """Something that the network file lacks: already built, a candidate, or an alternative's."""

    kind: Literal["line", "tie", "switch", "generator", "battery"]
    name: Name | None = None
    cost: Amount | None = None
    from_bus: Name | None = None
    to_bus: Name | None = None
    r_ohm: Amount | None = None
    x_ohm: Amount | None = None
    r_pu: Amount | None = None
    x_pu: Amount | None = None
    rating_mva: Positive | None = None
    assets: dict[str, Count] = {}
    region: Name = ""
    branch: Name | None = None
    bus: Name | None = None
    p_max_mw: Amount | None = None
    energy_mwh: Amount | None = None
    grid_forming: bool | None = None
    failures_per_year: Amount | None = None
    repair_hours: Amount | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        keys, because = ADDITION_KEYS[self.kind], f"a {self.kind}"
        self.allow_only("kind", "name", "cost", *keys, because=because)
        self.need(*keys[:2], because=because)
        given = self.model_fields_set
        if "x_pu" in keys and bool(given & {"r_ohm", "x_ohm"}) == bool(given & {"r_pu", "x_pu"}):
            raise KeyProblem("x_ohm", "give r_ohm and x_ohm, or else r_pu and x_pu.")
        return self

    @property
    def label(self) -> str:
        place = self.branch or self.bus or f"{self.from_bus}-{self.to_bus}"
        return self.name or f"{self.kind}_{place}"


class Pick(Section):
    """A measure on a branch, or a candidate by name."""

    branch: Name | None = None
    measure: str | None = None
    candidate: Name | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.candidate is not None:
            self.allow_only("candidate", because="an entry for a candidate")
        elif self.branch is None:
            raise KeyProblem("branch", "give a branch and a measure, or else a candidate.")
        return self


class Hardening(Section):
    budget: Amount | None = None
    measures: list[str] | None = None
    force: list[Pick] = []
    forbid: list[Pick] = []
    caps: dict[str, Amount] = {}
    cvar_weight: Share = 0.0
    cvar_level: Level = 0.95
    front: bool = False


class Effort(Section):
    population: Annotated[Count, Field(ge=4)] = 32
    generations: Count = 30
    bound_rounds: Count = 30
    proofs: Count | None = None
    ac_sample: Count = 50
    cache_mb: Annotated[Number, Field(ge=1)] = 256.0


class AssetType(Section):
    fragility: Fragility
    repair_hours: Annotated[
        tuple[Amount, Amount], BeforeValidator(lambda v: v if isinstance(v, list) else [v, v])
    ] = (3.0, 5.0)
    repair_cost: Amount = 0.0
    fails_after_hours: Amount | None = None
    pole: bool = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.repair_hours[0] > self.repair_hours[1]:
            raise KeyProblem("repair_hours", "give [shortest, longest], in that order.")
        return self


class Change(Section):
    becomes: str
    cost: Amount


class Cir(Section):
    cost_weight: Amount = 0.2
    energy_weight: Amount = 0.8
    kwh_per_dollar: Amount = 10.0
    critical_weight: Amount = 5.0
    stop_at: Positive | None = None
    least_storms: Storms = 250


class Risk(Section):
    level: Level = 0.95
    winds_mps: list[Speed] | None = None
    collapse_mps: Annotated[Speed, Field(gt=0)] = 60.0
    weights: dict[str, Annotated[list[Share], Field(min_length=5, max_length=5)]] = {
        "equal": [0.2] * 5
    }
    brittleness_as_published: bool = False


class Indices(Section):
    include: list[IndexName] = []
    cir: Cir = Cir()
    risk: Risk = Risk()
    generator_weights: dict[str, Amount] = {}


class Alternative(Section):
    name: Name
    cost: Amount = 0.0
    add: list[Addition] = []
    harden: list[Pick] = []
    plan: str | None = None
    programme: list[str] | None = None
    wind_mps: Speed | None = None
    wind_factor: Amount = 1.0
    repair_factor: Amount = 1.0
    critical: list[Name] | None = None
    switching: bool | None = None
    without_types: list[str] = []

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.programme is not None and (self.plan or self.harden):
            raise KeyProblem("programme", "it finds its own plan: remove `plan` and `harden`.")
        return self


class R3(Section):
    years: Storms = 1500
    load: Literal["peak", "hourly"] = "peak"
    generator_rates: str | None = None
    branch_rates: str | None = None
    load_profile: str | None = None
    tolerances: Annotated[list[Positive], Field(min_length=1)] = [1.0, 1.1, 1.2, 1.3, 1.4, 1.5]
    skip_buses: list[Name] = []
    recoveries: Annotated[Count, Field(ge=1)] = 5
    per_stage: Annotated[Count, Field(ge=1)] = 3
    stage_minutes: Positive = 15.0


class Compare(Section):
    base_name: Name = "base"
    storms: bool = True
    winds_mps: list[Speed] = []
    scenarios: dict[str, list[Name]] = {}
    also: list[str] = []
    sweep: bool = False
    r3: R3 | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if "index" in self.scenarios:
            raise KeyProblem(
                "scenarios", "'index' names the table's first column. Use another name."
            )
        return self


class Sweep(Section):
    budgets: list[Amount] = []
    winds_mps: list[Speed] = []


class Catalogue(Section):
    asset_types: dict[str, AssetType] = {}
    measures: dict[str, dict[str, Change]] = {}


class Settings(Catalogue):
    format: Literal[1] = 1
    title: str | None = None
    network: str
    model: Literal["radial", "dc", "connectivity"] | None = None
    assets: str | None = None
    loads: str | None = None
    synthetic: bool = False
    storms: Storms = 1000
    fresh_storms: Storms | None = None
    seed: Count = 1
    load_factor: Amount = 1.0
    hazard: Hazard = Hazard()
    event: Event = Event()
    economics: Economics = Economics()
    operation: Operation = Operation()
    hardening: Hardening = Hardening()
    effort: Effort = Effort()
    indices: Indices = Indices()
    compare: Compare = Compare()
    sweep: Sweep = Sweep()
    additions: list[Addition] = []
    candidates: list[Addition] = []
    alternatives: list[Alternative] = []

    def changed(self, **keys: Any) -> "Settings":
        """A copy with new, checked values. A dict changes just those keys of its section."""
        update = {
            key: getattr(self, key).model_copy(update=value) if isinstance(value, dict) else value
            for key, value in keys.items()
        }
        return self.model_copy(update=update)
