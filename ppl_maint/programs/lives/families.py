"""The built-in families of lives, by the names that users give them."""

from ppl_maint.programs.lives.lognormal import Lognormal
from ppl_maint.programs.lives.shape_scale import ShapeScale
from ppl_maint.programs.lives.weibull import Weibull

FAMILIES: dict[str, type[ShapeScale]] = {
    "exponential": Weibull,
    "weibull": Weibull,
    "lognormal": Lognormal,
    "weibull3": Weibull,
}
