"""Runs Autobahn's cases through kosoku, in the tools' own environment, and prints the verdicts as JSON.

autobahn.py URL CASE...     against the server at URL
autobahn.py serve CASE...   for a client, after a first line with the URL
"""

import asyncio
import json
import os
import sys

import kosoku


async def run(target, cases):
    if target != "serve":
        # Each case has a time limit, which a short one would miss beside the large ones.
        return await kosoku.run_fuzzingclient(target, cases, concurrency=1 if "*" in cases else 8)
    async with kosoku.run_fuzzingserver(cases, port=0) as server:
        print(f"ws://{server.address}:{server.port}", flush=True)
        return await server.get_result()


try:
    results = asyncio.run(run(sys.argv[1], sys.argv[2:]))
except kosoku.FailureError as failure:
    results = failure.results
print(json.dumps({result.case_id: [result.behavior.value, result.behavior_close.value] for result in results}))
sys.stdout.flush()
os._exit(0)  # kosoku's threads sometimes abort the interpreter while it shuts down
