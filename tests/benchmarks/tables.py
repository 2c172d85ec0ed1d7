"""Print how long `read_log` takes for 100,000 and 1,000,000 rows of several kinds of file."""

import random
import tempfile
import time
from pathlib import Path

from satframe.tables import read_log

SIZES = (100_000, 1_000_000)
FILLER = ",0.029411" * 42

# Each kind is a header, and a row made of an arm's number and a reward.
KINDS = {
    "plain": ("arm,reward", lambda arm, x: f"arm {arm},{x}"),
    "TRUE/FALSE": ("arm,reward", lambda arm, x: f"arm {arm},{str(x < 0.2).upper()}"),
    "quoted": ('"arm","reward"', lambda arm, x: f'"arm {arm}","{x}"'),
    "decimal commas": ("arm;reward", lambda arm, x: f"arm {arm};{x}".replace(".", ",")),
    "currency": ("arm\treward", lambda arm, x: f"arm {arm}\t${x * 1e6:,.2f}"),
    "44 columns": ("arm,reward" + ",other" * 42, lambda arm, x: f"arm {arm},{x}{FILLER}"),
}


def load_time(path, header, row, size):
    rng = random.Random(0)
    with path.open("w") as file:
        print(header, file=file)
        file.writelines(row(rng.randrange(30), rng.random()) + "\n" for _ in range(size))
    start = time.perf_counter()
    log = read_log(path, labels=["arm"], numbers=["reward"])
    seconds = time.perf_counter() - start
    assert len(log.rows) == size
    return seconds


def main():
    print(f"{'rows':16}" + "".join(f"{size:>12,}" for size in SIZES))
    with tempfile.TemporaryDirectory() as folder:
        for kind, (header, row) in KINDS.items():
            times = [load_time(Path(folder, "log.csv"), header, row, size) for size in SIZES]
            print(f"{kind:16}" + "".join(f"{seconds:10.2f} s" for seconds in times))


if __name__ == "__main__":
    main()
