"""Settings of the spatial joint model."""

from dataclasses import dataclass

from skq_xl.settings.declaration import confidence, names, numbers, setting, text, whole, yes_no
from skq_xl.settings.reading import CellSettings


@dataclass(frozen=True)
class SpatialSettings(CellSettings):
    coordinates: tuple[str, ...] | None = setting(
        None, names, "The two columns, in both tables, that give the place, such as x; y. Blank: worked out."
    )
    chemicals: tuple[str, ...] | None = setting(
        None, names, "Columns of the samples that hold concentrations. Blank: every other column of numbers."
    )
    log: tuple[str, ...] | None = setting(None, names, "Chemicals to model on a log scale, or all. Blank: none.")
    outcome: str | None = setting(None, text, "Column of the yes/no outcome. Blank: worked out.")
    case: str | None = setting(None, text, "The outcome's value for a case. Blank: 1, yes, true or case.")
    covariates: tuple[str, ...] | None = setting(
        None, names, "Columns of the outcomes to adjust for, numbers or labels, or all. Blank: none."
    )
    labels: tuple[str, ...] | None = setting(
        None, names, "Covariates whose numbers are only codes for groups. Blank: none."
    )
    degrees: str = setting(
        "auto", text, "Whether the coordinates are longitude and latitude. auto goes by their names.",
        ["auto", "yes", "no"],
    )  # fmt: skip
    ranges: tuple[float, ...] | None = setting(
        None, numbers, "Matérn range parameter, one for all chemicals or one each, in the coordinates' unit (km for "
        "degrees). Blank: from each variogram.",
    )  # fmt: skip
    knots: int | None = setting(
        None,
        whole(3, 1000),
        "Number of knots. Blank: 80% of the sample sites, from 40 to 300, and more where homes crowd.",
    )
    knots_at: str = setting(
        "samples", text, "Spread the knots over the sample sites, or put them where the outcomes are densest.",
        ["samples", "outcomes"],
    )  # fmt: skip
    priors: str = setting(
        "default", text, "Leave it unless you are reproducing the paper, whose priors inflate the odds ratios.",
        ["default", "published"],
    )  # fmt: skip
    random_effect: bool = setting(False, yes_no, "Whether each person has a random effect, as in the paper.")
    sensitivity: bool = setting(True, yes_no, "Whether the report fits again with the ranges halved and doubled.")
    level: float = setting(0.95, confidence, "Probability that each interval holds the truth.")
    max_draws: int = setting(
        5000, whole(20, 100_000), "Most draws in each of the four chains. They stop sooner once they have converged."
    )
    seed: int = setting(0, whole(0, 2**32 - 1), "Seed of the random numbers. The same seed gives the same results.")
    samples_sheet: str | None = setting(None, text, "Sheet of the samples. Blank: Samples, or worked out.")
    outcomes_sheet: str | None = setting(None, text, "Sheet of the outcomes. Blank: Outcomes, or worked out.")
