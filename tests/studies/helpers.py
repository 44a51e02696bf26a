import csv
import os
import signal

import fastucp


def small_cases(count):
    return [fastucp.generate(10, 12, seed) for seed in range(count)]


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def die():
    os.kill(os.getpid(), signal.SIGKILL)


class Fatal(fastucp.Case):
    """Kills whichever other process comes to solve it."""

    @classmethod
    def like(cls, case):
        fatal = cls(name="fatal", demand=case.demand, units=case.units)
        fatal.__dict__["home"] = os.getpid()
        return fatal

    @property
    def periods(self):
        if self.__dict__.get("home", os.getpid()) != os.getpid():
            die()
        return len(self.demand)
