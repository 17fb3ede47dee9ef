"""A run's verdict as JUnit XML, which a CI server shows."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from xml.etree import ElementTree

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Status(StrEnum):
    PASSED = "passed"
    FAILURE = "failure"  # a check found the design wrong
    ERROR = "error"  # the run came to no verdict
    SKIPPED = "skipped"


FAILED = (Status.FAILURE, Status.ERROR)


@dataclass(frozen=True)
class Case:
    name: str
    status: Status = Status.PASSED
    message: str = ""
    seconds: float = field(default=0, compare=False)


def text(suites: Mapping[str, Sequence[Case]]) -> str:
    """The file's text, for the cases of each suite by its name."""
    every = [case for cases in suites.values() for case in cases]
    root = ElementTree.Element("testsuites", _totals(every), name="igs sim")
    for name, cases in suites.items():
        suite = ElementTree.SubElement(root, "testsuite", _totals(cases), name=name)
        for case in cases:
            names = {"classname": name, "name": case.name, "time": f"{case.seconds:.3f}"}
            element = ElementTree.SubElement(suite, "testcase", names)
            if case.status != Status.PASSED:
                first_line = case.message.partition("\n")[0]
                ElementTree.SubElement(element, case.status, message=first_line).text = case.message
    ElementTree.indent(root)
    return _NOT_XML.sub("?", ElementTree.tostring(root, encoding="unicode")) + "\n"


def _totals(cases: Sequence[Case]) -> dict[str, str]:
    count = Counter(case.status for case in cases)
    return {
        "tests": str(len(cases)),
        "failures": str(count[Status.FAILURE]),
        "errors": str(count[Status.ERROR]),
        "skipped": str(count[Status.SKIPPED]),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
