"""The checker's own command line, and its report."""

import argparse
import json
from typing import Any

from .certificate import check, read_instance
from .values import Refused


def in_words(facts: dict[str, Any]) -> str:
    if not facts["valid"]:
        return f"refused: {facts['cause']}"
    if facts["status"] == "infeasible":
        return "valid: the problem has no design"
    words = f"valid: no design costs less than {facts['bound']:.15g}"
    if facts["objective"] is None:
        return f"{words}; the certificate holds no design"
    words += f"; its design costs {facts['objective']:.15g}, a gap of {100 * facts['gap']:.3g} %"
    return words + (": optimal" if facts["status"] == "optimal" else ": not proved optimal")


def main() -> int:
    parser = argparse.ArgumentParser("checker", description="Check a design certificate.")
    parser.add_argument("instance", help="an SNDlib network (native), or a JSON instance or result")
    parser.add_argument("certificate")
    parser.add_argument("--model", help="an SNDlib model name, such as U-U-M-N-C-A-N-N")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    try:
        instance = read_instance(given.instance, given.model)
        facts = check(instance, given.certificate).report() | {"model": instance.model}
    except Refused as error:
        facts = {"valid": False, "bound": None, "cause": str(error)}
    print(json.dumps(facts) if given.json else in_words(facts))
    return 0 if facts["valid"] else 1
