"""What the tests of plans share."""

from dataclasses import dataclass

from conftest import Argument, Json, Tmcscan


@dataclass(frozen=True)
class Outcome:
    """One plan's part of a JSON report."""

    json: Json

    @property
    def verdict(self) -> str:
        return str(self.json["verdict"])

    def rows(self, verdict: str) -> list[Json]:
        return [row for row in self.json["steps"] if row["verdict"] == verdict]

    def labels(self, verdict: str) -> list[str]:
        return [row["step"] for row in self.rows(verdict)]

    @property
    def failure(self) -> tuple[str, int | None, str]:
        """The label, frame and detail of the one step that failed."""
        assert self.verdict == "fail", self.json
        (row,) = self.rows("fail")
        return row["step"], row["frame"], row["detail"]

    @property
    def doubts(self) -> dict[str, str]:
        """The reason for each inconclusive step, of a plan in which none failed."""
        assert self.verdict == "inconclusive" and not self.rows("fail"), self.json
        return {row["step"]: row["detail"] for row in self.rows("inconclusive")}


def expect(tmcscan: Tmcscan, capture: Argument, plan: Argument, *options: Argument) -> Outcome:
    (outcome,) = tmcscan.check(capture, "--expect", plan, *options).json["plans"]
    return Outcome(outcome)
