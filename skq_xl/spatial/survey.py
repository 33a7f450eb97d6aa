"""The two tables, checked: chemicals at the sample sites, and outcomes and covariates at the homes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skq_xl.arrays import Array
from skq_xl.settings.spatial import SpatialSettings
from skq_xl.spatial.places import Places
from skq_xl.study.units import split_unit


@dataclass(frozen=True)
class Term:
    """A chemical, a numeric covariate, or one label of a covariate against its `reference`."""

    column: str
    unit: str | None = None
    logged: bool = False
    label: str | None = None
    reference: str | None = None

    @property
    def name(self) -> str:
        return self.column if self.label is None else f"{self.column}: {self.label}"

    @property
    def bare(self) -> str:
        """Its name without the unit."""
        return split_unit(self.column)[0] if self.unit else self.name


@dataclass(frozen=True, eq=False)
class Survey:
    """Rows are sorted, so that their order in the tables makes no difference. Places are in the user's coordinates."""

    settings: SpatialSettings  # with every column's role filled in
    places: Places
    sites: Array  # (samples, 2)
    chemicals: Sequence[Term]
    values: Array  # (samples, chemicals): logged where asked, and NaN where missing
    homes: Array  # (people, 2)
    covariates: Sequence[Term]
    design: Array  # (people, covariates)
    case: Array  # (people,): 0 or 1
    notes: Sequence[str]
    stored: tuple[list[list[Any]], list[list[Any]]]  # the columns in use, for the sheets Samples and Outcomes

    @property
    def terms(self) -> list[Term]:
        """In the order of the coefficients, after the intercept."""
        return [*self.covariates, *self.chemicals]

    def measured(self, chemical: int) -> tuple[Array, Array]:
        """The sites that have a value of it, and the values."""
        known = np.isfinite(self.values[:, chemical])
        return self.sites[known], self.values[known, chemical]
