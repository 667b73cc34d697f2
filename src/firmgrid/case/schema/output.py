"""The keys of a source's output, which may be modelled from the weather."""

from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from firmgrid.case.schema.fields import KeyProblem, Share
from firmgrid.case.schema.signal import SIDES, SeriesSpec, SignalSpec, TermSpec, plain_number
from firmgrid.errors import did_you_mean
from firmgrid.weather.pv import Tracking
from firmgrid.weather.wind import curve_of, named_curve

PV_KEYS = ("tilt", "azimuth", "tracking", "dc_ac_ratio", "albedo")
WIND_KEYS = ("turbine", "power_curve", "hub_m", "measured_m", "shear")
_WITH_WEATHER = ("timezone", "fill_gaps_hours", "scale", "align")
_TRACKING = {"none": "fixed", "single": "single_axis", "one_axis": "single_axis"}
_TRACKING |= {"dual": "dual_axis", "two_axis": "dual_axis"}


def _tracking(value: Any) -> Any:
    if isinstance(value, bool):
        return "single_axis" if value else "fixed"
    word = str(value).lower().replace("-", "_").replace(" ", "_")
    if _TRACKING.get(word, word) not in get_args(Tracking):
        raise ValueError(f"cannot be {value!r}. {did_you_mean(word, get_args(Tracking))}")
    return _TRACKING.get(word, word)


def _bearing(degrees: float) -> float:
    if not 0 <= degrees <= 360:
        raise ValueError(
            f"must be from 0 to 360, not {degrees:g}: 0 is north, 90 east, 180 south and 270 "
            "west. Add 180 to an azimuth from PVGIS."
        )
    return degrees


def _known_turbine(name: str) -> str:
    named_curve(name)
    return name


def _power_curve(value: Any) -> Any:
    if isinstance(value, str):
        return value
    pairs = isinstance(value, list | tuple) and all(isinstance(p, list | tuple) for p in value)
    if not pairs or any(
        isinstance(x, bool) or not isinstance(x, int | float) for p in value for x in p
    ):
        raise ValueError("must be a CSV file, or pairs of m/s and kW such as [[3, 0], [12, 50]].")
    curve_of(value)
    return [[float(x) for x in pair] for pair in value]


Height = Annotated[float, Field(ge=1, le=500)]


class OutputSpec(SignalSpec):
    weather: str | None = Field(default=None, title="Weather file")
    """An EPW, TMY3, NSRDB or PVGIS file, from which the output is modelled."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = Field(
        default=None, title="Latitude (degrees north)"
    )
    """Instead of a file: a typical year is downloaded from PVGIS, once."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = Field(
        default=None, title="Longitude (degrees east)"
    )
    """West is negative."""
    losses: Share | None = None
    """The share lost to wiring, dirt and the like: 0.14 for PV, 0 for wind."""
    tilt: Annotated[float, Field(ge=0, le=90)] | None = Field(default=None, title="Tilt (degrees)")
    """From the horizontal. Without it, the latitude, kept from 10 to 35."""
    azimuth: Annotated[float, AfterValidator(_bearing)] | None = Field(
        default=None, title="Azimuth (degrees)"
    )
    """0 is north, 90 east and 180 south. Without it, towards the equator."""
    tracking: Annotated[Tracking, BeforeValidator(_tracking)] | None = None
    """Whether the modules follow the sun."""
    dc_ac_ratio: Annotated[float, Field(ge=0.5, le=5)] | None = Field(
        default=None, title="DC to AC ratio"
    )
    """kW of modules for each kW of inverter. Without it, 1.2."""
    albedo: Share | None = None
    """The share of light that the ground reflects. Without it, 0.2."""
    turbine: Annotated[str, AfterValidator(_known_turbine)] | None = None
    """A name such as E-53/800. The file is then a series of wind speeds."""
    power_curve: Annotated[str | list[list[float]], BeforeValidator(_power_curve)] | None = None
    """Instead of a turbine: pairs of m/s and kW, or a CSV file of them."""
    hub_m: Height | None = Field(default=None, title="Height of the hub")
    """Above the ground."""
    measured_m: Height | None = Field(default=None, title="Height of the speeds")
    """Without it, the weather file's, or the hub's for a series."""
    shear: Share | None = None
    """The exponent of the speed's rise with height. Without it, 1/7."""

    @property
    def is_wind(self) -> bool:
        return bool(self.given("turbine", "power_curve"))

    @property
    def modelled(self) -> bool:
        """Whether it is worked out for each kW, from weather or from a series of speeds."""
        return self.is_wind or bool(self.given("weather", "latitude", "longitude"))

    @property
    def unit_kw(self) -> float | None:
        """The rating of one turbine, where the case itself shows it."""
        if self.turbine is not None:
            return named_curve(self.turbine).rated_kw
        return curve_of(self.power_curve).rated_kw if isinstance(self.power_curve, list) else None

    def sources(self) -> list[TermSpec]:
        return [] if self.modelled else super().sources()

    def check_origin(self) -> None:
        if not self.modelled:
            super().check_origin()
            self._refuse(WIND_KEYS, "needs turbine or power_curve. Add one, or remove it.")
            self._refuse((*PV_KEYS, "losses"), "needs weather, or latitude and longitude.")
            return
        for key, other in (("latitude", "longitude"), ("longitude", "latitude")):
            if self.given(key) and not self.given(other):
                raise KeyProblem(other, f"is missing. Add it beside {key}, in degrees.")
        self.exactly_one("weather", "latitude", "file")
        self._refuse(("value", "periods", "sum", "offset"), "has no use in a model. Remove it.")
        for side in SIDES:
            if isinstance(getattr(self, side), str):
                raise KeyProblem(side, "is a range on the modelled power. Use error, or a number.")
        if self.is_wind:
            self._check_wind()
            return
        self._refuse(WIND_KEYS, "needs turbine or power_curve. Add one, or remove it.")
        self._check_weather_keys()
        if self.tracking == "dual_axis":
            self._refuse(("tilt", "azimuth"), "has no use with two axes. Remove it.")

    def _check_wind(self) -> None:
        self.exactly_one("turbine", "power_curve")
        self._refuse(PV_KEYS, "is for PV, and this is a turbine. Remove it.")
        if self.file is None and (self.column is None or self.weather is None):
            self._check_weather_keys()
        if self.hub_m is None and self.given("latitude", "measured_m", "shear"):
            raise KeyProblem("hub_m", "is missing. Add the height of the hub, in metres.")

    def _check_weather_keys(self) -> None:
        unused = tuple(key for key in SeriesSpec.model_fields if key not in _WITH_WEATHER)
        self._refuse(unused, "applies to a file, not to weather. Remove it.")
        if self.align is False:
            raise KeyProblem("align", "weather is always laid onto the case's dates. Remove it.")

    def _refuse(self, keys: tuple[str, ...], message: str) -> None:
        for key in self.given(*keys):
            raise KeyProblem(key, message)


Output = Annotated[OutputSpec, BeforeValidator(plain_number)]
