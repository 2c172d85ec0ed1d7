"""Choose a zlib level that compresses a payload within a time budget, on average."""

import random
import time
import zlib

import satframe as sf

WORDS = [f"word{i}" for i in range(500)]
PAYLOAD = " ".join(random.Random(0).choices(WORDS, k=20_000)).encode()


def milliseconds(level: str) -> float:
    began = time.perf_counter()
    zlib.compress(PAYLOAD, int(level))
    return 1000 * (time.perf_counter() - began)


if __name__ == "__main__":
    study = sf.Study.create(arms=["1", "3", "6", "9"], threshold=5, minimize=True)
    for _ in range(300):
        trial = study.ask()
        study.tell(trial, milliseconds(trial.arm))
        status = study.status()
        if status.verdict != "undecided":
            break
    print(f"{status.verdict} after {status.told} trials: level {status.arm}, as {status.reason}")
