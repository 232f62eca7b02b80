"""Times one round of `dlms collect`, and prints its row of the table in benchmark.sh."""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

ROWS_A_DAY = 96


def measure(dlms: Path, work: Path, count: int) -> None:
    database = work / "meters.db"
    options = [f"--db={database}", "--tasks=load-profile", "--format=json"]
    start = time.monotonic()
    # The status is 1, for the dead meters.
    run = subprocess.run([dlms, "collect", work / "fleet.csv", *options], stdout=subprocess.PIPE)
    wall, used = time.monotonic() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    if not run.stdout:
        sys.exit(f"the collector ended with status {run.returncode} and no summary")
    summary = json.loads(run.stdout)
    read, rows = summary["succeeded"], summary["profile_rows"]
    cells = [
        f"{count:,}",
        f"{read:,}",
        f"{rows:,}",
        f"{wall:.1f} s",
        f"{used.ru_utime + used.ru_stime:.1f} s",
        f"{used.ru_maxrss * 1024 / 1e6:.0f} MB",
        f"{database.stat().st_size / 1e6:.0f} MB",
        f"{os.getloadavg()[0]:.1f}",
    ]
    print("|", " | ".join(cells), "|")
    if (read, rows) != (count - count // 20, ROWS_A_DAY * read):
        causes = {failure["cause"] for failure in summary["failures"]}
        sys.exit(f"not every live meter was read: {causes}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dlms", type=Path, help="the command")
    parser.add_argument("work", type=Path, help="the folder that has fleet.csv")
    parser.add_argument("count", type=int, help="its meters, of which a twentieth are dead")
    arguments = parser.parse_args()
    measure(arguments.dlms, arguments.work, arguments.count)
