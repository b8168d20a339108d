"""python -m benchmarks.service [peers] [costs] [flood] [scale]. Exits 1 if a target is missed."""

import argparse
import sys

import uvloop

from benchmarks.service import costs, flood, peers, scale
from benchmarks.service.stage import open_stage

PARTS = {"peers": peers, "costs": costs, "flood": flood, "scale": scale}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or list(PARTS)
    if not set(chosen) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    with open_stage() as stage:
        for name in chosen:
            uvloop.run(PARTS[name].run(stage))
    sys.exit(bool(stage.missed))
