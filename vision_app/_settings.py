"""Every setting, once: type, range, default and help. Flags, TOML and the panel derive from it."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
)

from vision_app._errors import SettingsError
from vision_app._ground import fit_ground, format_ground, parse_ground

MIN_DETAIL, MAX_DETAIL = 16, 16384  # width of the working grid, in cells
FARTHEST = 1000  # frames from the first one; no place lies further off
_USUAL_MIN_AREA = 0.00005


class _Checked(BaseModel):
    """Immutable values whose faults are reported in one line."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise SettingsError(self._explain(error)) from None

    @classmethod
    def _explain(cls, error: ValidationError) -> str:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        if fault["type"] == "extra_forbidden":
            guesses = get_close_matches(name.lower(), cls.model_fields, n=1)
            hint = f"did you mean {guesses[0]!r}?" if guesses else _listing(cls)
            return f"unknown setting {name!r}; {hint}"
        if fault["type"] == "missing":
            return f"{name} is incomplete or missing"
        if fault["type"] == "value_error":
            return f"{name}: {fault['ctx']['error']}"
        reason = fault["msg"].replace("Input should", "must").replace("Tuple should", "must")
        return f"{name}: {reason.replace(' after validation', '')} (got {fault['input']!r:.60})"


def _listing(model: type[BaseModel]) -> str:
    return f"the names are {', '.join(model.model_fields)}"


class _Shape(_Checked):
    """It lies on the ground, where the first frame shows its points."""

    name: str = Field("", max_length=200)
    off_frame: bool = False  # points may lie outside the first frame, where the camera turns later

    @classmethod
    def through(cls, points: Iterable[Iterable[float]], name: str = "") -> Self:
        """With points that were mapped into the first frame, wherever that put them."""
        places = tuple(tuple(map(float, point)) for point in points)
        values: dict[str, Any] = {"points": places, "off_frame": bool(_outside_frame(places))}
        return cls(name=name, **values)

    @field_validator("points", check_fields=False)
    @classmethod
    def _refuse_outside(cls, points: Any, info: ValidationInfo) -> Any:
        if not info.data.get("off_frame") and (outside := _outside_frame(points)):
            raise ValueError(f"must lie between 0 and 1 (got {outside[0]:g})")
        if any(abs(value) > FARTHEST for point in points for value in point):
            raise ValueError(f"must lie within {FARTHEST} frames of the first")
        return points

    @model_serializer(mode="wrap")
    def _without_usual(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not False}


def _outside_frame(points: Iterable[Iterable[float]]) -> list[float]:
    return [value for point in points for value in point if not 0 <= value <= 1]


class Region(_Shape):
    """A polygon whose corners are (x, y), from (0, 0) at the top left to (1, 1)."""

    points: tuple[tuple[float, float], ...] = Field(min_length=3, max_length=1000, fail_fast=True)


class Line(_Shape):
    """A line to count crossings of, between two points (x, y) from (0, 0) to (1, 1)."""

    points: tuple[tuple[float, float], ...] = Field(min_length=2, max_length=2, fail_fast=True)

    @field_validator("points")
    @classmethod
    def _refuse_no_length(cls, points: Any) -> Any:
        if points[0] == points[1]:
            raise ValueError(f"the two ends of a line must differ (got {points[0]} twice)")
        return points


def _setting(
    default: Any, title: str, help: str, *, group: str, unit: str = "", **range: Any
) -> Any:
    extra: dict[str, Any] = {"group": group, "unit": unit}
    return Field(default, title=title, description=help, json_schema_extra=extra, **range)


class Settings(_Checked):
    """All that a user can tune. Times are seconds of video; sizes are relative to the frame."""

    rank: int = _setting(
        8, "Rank", "How many states of the scene are remembered.",
        group="main", ge=1, le=64,
    )  # fmt: skip
    step: float = _setting(
        0.005, "Step", "How fast the background follows a slow change, per frame. 0 freezes it.",
        group="main", ge=0, le=1,
    )  # fmt: skip
    sensitivity: float = _setting(
        1.0, "Sensitivity", "Larger finds fainter objects, and more noise.",
        group="main", ge=0.1, le=10,
    )  # fmt: skip
    detail: Literal["auto", "full"] | int = _setting(
        "auto", "Detail", "Size of the working grid: auto, full, or its width in pixels.",
        group="main",
    )  # fmt: skip
    look_ahead: bool = _setting(
        True, "Look ahead", "In a file, use later frames to see behind what rests at the start.",
        group="objects",
    )  # fmt: skip
    absorb_after: float = _setting(
        90.0, "Absorb after", "How long a still object stays foreground before it is background.",
        group="objects", unit="s", ge=0.1, le=86400,
    )  # fmt: skip
    min_area: float = _setting(
        _USUAL_MIN_AREA,
        "Smallest object", "Objects that cover less of the frame than this are dropped.",
        group="objects", ge=0, le=1,
    )  # fmt: skip
    shadows: bool = _setting(
        True, "Mark shadows", "Mark cast shadows as 127 in the mask, instead of as background.",
        group="objects",
    )  # fmt: skip
    animals: int = _setting(
        0, "Known animals", "How many each watched region, or else the frame, holds. 0 if unknown.",
        group="objects", ge=0, le=100,
    )  # fmt: skip
    scene_width: float = _setting(
        0.0, "Scene width", "Metres across a frame that is seen from straight above. 0 if unknown.",
        group="objects", unit="m", ge=0, le=10000,
    )  # fmt: skip
    event_min_length: float = _setting(
        0.25, "Shortest event", "Activity that is over sooner than this is not an event.",
        group="events", unit="s", ge=0, le=3600,
    )  # fmt: skip
    event_gap: float = _setting(
        1.0, "Longest pause", "An event ends once nothing has been seen for this long.",
        group="events", unit="s", ge=0, le=3600,
    )  # fmt: skip
    event_before: float = _setting(
        1.0, "Padding before", "How much video an event's clip shows before the event starts.",
        group="events", unit="s", ge=0, le=60,
    )  # fmt: skip
    event_after: float = _setting(
        2.0, "Padding after", "How much video an event's clip shows after the event ends.",
        group="events", unit="s", ge=0, le=3600,
    )  # fmt: skip
    watch: tuple[Region, ...] = _setting(
        (), "Watched regions", "If there are any, only foreground inside these polygons counts.",
        group="regions", max_length=256, fail_fast=True,
    )  # fmt: skip
    ignore: tuple[Region, ...] = _setting(
        (), "Ignored regions", "Foreground inside these polygons never counts.",
        group="regions", max_length=256, fail_fast=True,
    )  # fmt: skip
    line: tuple[Line, ...] = _setting(
        (), "Lines", "Objects that cross these lines are counted, by direction.",
        group="regions", max_length=256, fail_fast=True,
    )  # fmt: skip
    ground: str = _setting(
        "", "Ground plane", "Four or more points of the picture, each with its place in metres.",
        group="regions",
    )  # fmt: skip

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some settings changed."""
        return type(self)(**{**dict(self), **changes})

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_number(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name].annotation is not bool:
            raise ValueError(f"must not be true or false (got {value!r})")
        return value

    @field_validator("ground", mode="before")
    @classmethod
    def _read_ground(cls, value: Any) -> Any:
        try:
            text = value if isinstance(value, str) else format_ground(value)
        except (TypeError, ValueError):
            raise ValueError(f"write 'x,y=X,Y x,y=X,Y ...' (got {value!r:.60})") from None
        if pairs := parse_ground(text):
            fit_ground(pairs)
        return format_ground(pairs)

    @field_validator("detail", mode="before")
    @classmethod
    def _read_detail(cls, value: Any) -> Any:
        if isinstance(value, str):
            word = value.strip().lower()
            if word in ("auto", "full"):
                return word
            value = int(word) if word.isdecimal() else value
        if isinstance(value, Integral) and MIN_DETAIL <= int(value) <= MAX_DETAIL:
            return int(value)
        raise ValueError(
            f"must be auto, full, or a width from {MIN_DETAIL} to {MAX_DETAIL} (got {value!r:.60})"
        )


def smallest_modelled(settings: Settings) -> float:
    """A larger `min_area` than the default is applied after the model, as regions are."""
    return min(settings.min_area, _USUAL_MIN_AREA)


def settings_with(settings: Settings | None, changes: dict[str, Any]) -> Settings:
    """What a caller means by a `Settings`, keywords, or both."""
    if not isinstance(settings, Settings | None):
        raise SettingsError(f"expected Settings, or keywords such as rank=8 (got {settings!r})")
    return (settings or Settings()).replace(**changes)
