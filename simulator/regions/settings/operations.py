"""The `[operations]` table: how a service dispatches and redeploys its vehicles."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from simulator.errors import did_you_mean
from simulator.files.toml_files import Name, Settings
from simulator.limits import MOST_VEHICLES
from simulator.regions.settings.policy_names import dispatch_names


class Penalties(Settings):
    """Minutes that `penalty` adds to a drive. The defaults are those of Theeuwes et al."""

    handing_over: NonNegativeFloat = 7.0
    less_urgent_call: NonNegativeFloat = 4.0
    neighbouring_service: NonNegativeFloat = 6.0
    other_service: NonNegativeFloat = 10.0
    shift_ending: NonNegativeFloat = 4.0
    shift_ending_within: NonNegativeFloat = 40.0


class Operations(Settings):
    dispatch: str = "closest"
    max_response: PositiveFloat | None = None
    survival_busy: Literal["erlang", "ratio"] = "erlang"
    penalties: Penalties = Penalties()
    dispatch_en_route: bool = True
    return_speed: PositiveFloat = 1.0
    when_busy: Literal["queue", "lose"] = "queue"
    turnout_from: Literal["anywhere", "station"] = "anywhere"
    urgent_only_last: NonNegativeFloat = 0.0  # minutes of a shift
    hospital_choice: Literal["shares", "nearest"] = "shares"  # where the region has shares

    redispatch: bool = False
    reevaluation: bool = False
    reevaluation_gain: PositiveFloat = 1.0

    redeployment: Literal["home", "dmexclp", "mclp", "compliance-table", "priority-list"] = "home"
    redeploy_to: Literal["any", "staffed"] = "any"
    busy_fraction: float = Field(default=0.3, ge=0, lt=1)
    compliance_table: tuple[tuple[Name, ...], ...] | None = None
    priority_list: tuple[Name, ...] | None = None
    home_threshold: NonNegativeFloat | None = None
    move_on_dispatch: bool = False
    split_moves_over: NonNegativeFloat | None = None

    reserved: int = Field(default=0, ge=0, le=MOST_VEHICLES)
    reservation: Literal["dedicated", "last-free"] = "dedicated"

    @field_validator("dispatch")
    @classmethod
    def _policy_exists(cls, name: str) -> str:
        if name not in dispatch_names():
            raise ValueError(f"There is no such policy. {did_you_mean(name, dispatch_names())}")
        return name

    @field_validator("compliance_table")
    @classmethod
    def _row_n_places_n_vehicles(
        cls, table: tuple[tuple[str, ...], ...] | None
    ) -> tuple[tuple[str, ...], ...] | None:
        for available, row in enumerate(table or (), start=1):
            if len(row) != available:
                raise ValueError(
                    f"row {available} lists {len(row)} stations. It is for {available} available "
                    f"vehicles, so list {available}, repeating a station that should get several"
                )
        return table

    @model_validator(mode="after")
    def _combination_makes_sense(self) -> Self:
        moves = {
            "move_on_dispatch": self.move_on_dispatch,
            "split_moves_over": self.split_moves_over is not None,
        }
        has_threshold = self.home_threshold is not None
        if self.redeployment == "home":
            _refuse(
                {**moves, "home_threshold": has_threshold},
                'redeployment = "home", which never relocates a vehicle',
            )
        if self.redeployment in ("compliance-table", "priority-list"):
            _refuse(
                {"home_threshold": has_threshold},
                f'redeployment = "{self.redeployment}", which has no gain to compare',
            )
        if not self.dispatch_en_route:
            on_the_road = {
                'dispatch = "penalty"': self.dispatch == "penalty",
                "redispatch": self.redispatch,
                "reevaluation": self.reevaluation,
            }
            _refuse(
                {**on_the_road, **moves},
                "dispatch_en_route = false, under which a vehicle on the road takes no call",
            )
        return self


def _refuse(in_use: dict[str, bool], conflict: str) -> None:
    for name, used in in_use.items():
        if used:
            raise ValueError(f"{name} makes no sense with {conflict}. Change one of them")
