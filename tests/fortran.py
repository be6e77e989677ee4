"""The runs whose Fortran output is kept in tests/expected.

`python -m tests.fortran PATH/TO/reference/run` prints them again. Never use pytest's --force-regen on
them, which would put the port's own output in the Fortran's place.
"""

import subprocess
import sys
from pathlib import Path

FIXTURES = Path(__file__).parent.parent / "fixtures"
EXPECTED = Path(__file__).parent / "expected"

ASSEMB = ["district", "culvert", "ridge", "turns"]
MOD = ["district", "culvert", "ridge", "estate", "run840", "network2", "network3"]
DPO = ["culvert", "ridge"]
MODEX = [
    ("road", "placing"),
    ("road", "one-level"),
    ("motorway", "placing"),
    ("network5", "placing"),
    ("hillside", "final"),
    ("estate", "one-level"),
]


def main(runner):
    def call(listing, *arguments):
        (EXPECTED / listing).write_bytes(subprocess.check_output([runner, *arguments]))

    for name in ASSEMB:
        call(f"{name}.assemb.lst", "assemb", FIXTURES / f"{name}.answers", FIXTURES / f"{name}.deck")
    for program, names in (("mod", MOD), ("dpo", DPO)):
        for name in names:
            call(f"{name}.{program}.lst", program, FIXTURES / f"{name}.deck")
    for cards, parameters in MODEX:
        name = f"{cards}.{parameters}"
        tape, punch = EXPECTED / f"{name}.tape", EXPECTED / f"{name}.cards"
        call(
            f"{name}.sort.lst",
            "sort",
            FIXTURES / f"{cards}.cards",
            FIXTURES / f"{parameters}.parameters",
            tape,
        )
        call(f"{name}.modex.lst", "modex", tape, punch)
        if punch.exists():
            second = EXPECTED / "second.tape"
            subprocess.check_output([runner, "sort", punch, FIXTURES / "final.parameters", second])
            call(f"{name}.final.lst", "modex", second)
            second.unlink()


if __name__ == "__main__":
    main(sys.argv[1])
