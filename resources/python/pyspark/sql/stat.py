from typing import TYPE_CHECKING

from millpond import expression as E
from millpond.refusals import Refusing, refuse

from pyspark.sql.column import Column, of_value

if TYPE_CHECKING:
    from pyspark.sql.dataframe import DataFrame


def _number(name: str) -> E.Expression:
    return E.build("CAST(", E.named(name), " AS DOUBLE)")


class DataFrameStatFunctions(Refusing):
    def __init__(self, df: "DataFrame") -> None:
        self._frame = df

    def _of_pair(self, function: str, col1: str, col2: str, otherwise: float) -> float:
        """As in Spark, NULL counts as 0 here, although the SQL function leaves it out."""
        both = (E.call("coalesce", _number(name), E.literal(0.0)) for name in (col1, col2))
        value = self._frame.select(Column(E.call(function, *both))).collect()[0][0]
        return otherwise if value is None else float(value)

    def corr(self, col1: str, col2: str, method: str | None = None) -> float:
        if method not in (None, "pearson"):
            refuse(f"The correlation {method}", 'Spark has only "pearson".')
        return self._of_pair("corr", col1, col2, float("nan"))

    def cov(self, col1: str, col2: str) -> float:
        return self._of_pair("covar_samp", col1, col2, 0.0)

    def approxQuantile(self, col: str | list[str], probabilities: list[float], relativeError: float) -> object:
        if not isinstance(col, str):
            return [self.approxQuantile(name, probabilities, relativeError) for name in col]
        numbers = E.call("nanvl", _number(col), E.literal(None))
        quantiles = E.call("percentile_approx", numbers, of_value(list(map(float, probabilities))))
        return self._frame.select(Column(quantiles)).collect()[0][0] or []
