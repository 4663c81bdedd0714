"""1,000 mixed jobs through the production stack under random faults: python -m tests.soak [JOBS] [SEED]"""

import random
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from lifemark.valuations.kinds import KINDS
from tests.blocks import CURVE, HULL_WHITE, INTEREST_SENSITIVE
from tests.servers import Postgres, Stack, until
from tests.support import changed, example, outcome

LONGEST_SECONDS = 1500


def requests():
    found = [(name, kind.example) for name, kind in KINDS.items()]
    tranches = changed(example("tranches"), {"/simulation/paths": 4096})
    found.append(("tranches", changed(tranches, {"/simulation/paths": 400_000})))
    found.append(("tranches", tranches | {"sweep": [{"path": "/safety_margin", "values": [0.3, 0.4]}]}))
    paths = {"scenarios": HULL_WHITE, "measures": [], "simulation": {"paths": 2048, "seed": 1}}
    found.append(("durations", {"block": INTEREST_SENSITIVE, "curve": CURVE, **paths}))
    return [(kind, request, outcome(kind, request)) for kind, request in found]


def inflict(stack, workers, chance, over, faults):
    def restart(process, end):
        end()
        process.start()

    def freeze(process, seconds):
        with process.frozen():
            time.sleep(seconds)

    while not over.wait(chance.uniform(1, 4)):
        worker = chance.choice(workers)
        actions = {
            "worker killed": (restart, worker, worker.kill),
            "worker stopped": (restart, worker, worker.stop),
            "worker frozen": (freeze, worker, 5),
            "Redis killed": (restart, stack.redis, stack.redis.kill),
            "Redis flushed": (stack.redis.client.flushall,),
            "Redis frozen": (freeze, stack.redis, 3),
            "Postgres restarted": (restart, stack.postgres, stack.postgres.stop),
            "API killed": (restart, stack.api, stack.api.kill),
        }
        name = chance.choice(list(actions))
        action, *arguments = actions[name]
        action(*arguments)
        faults[name] += 1


def main(count=1000, seed=1):
    threadpool_limits(1)
    chance, mix, faults, over = random.Random(seed), requests(), Counter(), threading.Event()
    plan = [(chance.choice(mix), chance.choice(["", "respond-async"]), chance.random() < 0.05) for _ in range(count)]
    with (
        Postgres() as postgres,
        Stack(postgres, lease_seconds=3) as stack,
        stack.worker() as one,
        stack.worker() as two,
    ):
        started = time.monotonic()

        def call(method, path, **options):
            """As a careful client does: again after a lost connection or a 503."""

            def answered():
                reply = stack.api.http.request(method, path, **options)
                if reply.status_code != 503:
                    return [reply]
                time.sleep(0.2)
                return None

            return until(answered, max(started + LONGEST_SECONDS - time.monotonic(), 0), path)[0]

        def follow(number):
            (kind, request, expected), prefer, cancel = plan[number]
            headers = {"Idempotency-Key": str(number), "Prefer": prefer}
            url = call("POST", f"/v1/valuations/{kind}", json=request, headers=headers).headers["location"]
            if cancel:
                call("POST", f"{url}/cancel")
            while (job := call("GET", url, headers={"Prefer": "wait=10"}).json())["status"] in ("queued", "running"):
                pass
            right = job["status"] == "succeeded" and job.items() >= expected.items()
            return job["status"] if right or (cancel and job["status"] == "cancelled") else "wrong"

        with ThreadPoolExecutor(9) as pool:
            chaos = pool.submit(inflict, stack, [one, two], chance, over, faults)
            try:
                ends = Counter(pool.map(follow, range(count)))
            finally:
                over.set()
            chaos.result()
        ((stored, left, retried),) = stack.sql(
            "SELECT (SELECT count(*) FROM jobs), (SELECT count(*) FROM steps), "
            "(SELECT sum(value) FROM counters WHERE name = 'retries')"
        )
    print(f"{count} jobs in {time.monotonic() - started:.0f} s: {dict(ends)}; {stored} stored, {left} steps left over")
    print(f"{faults.total()} faults: {dict(faults)}; {retried or 0:.0f} steps tried again")
    return int(ends["wrong"] > 0 or stored != count or left > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
