"""As StateQueries.scala, for the one operator that only Python has."""
import sys

import pandas
from pyspark.sql import DataFrame, SparkSession


def add_up(key, frames, state):
    total = (state.get[0] if state.exists else 0) + sum(int(frame["amount"].sum()) for frame in frames)
    state.update((total,))
    yield pandas.DataFrame({"id": [key[0]], "shop": [key[1]], "total": [total]})


shared = SparkSession.builder.getOrCreate()
for line in open(sys.argv[1], encoding="utf-8").read().splitlines():
    run = shared._jvm.QueryRun(shared._jsparkSession, line)
    events = DataFrame(run.events(), SparkSession(shared.sparkContext, run.spark())).select("id", "shop", "amount")
    totals = events.groupBy("id", "shop").applyInPandasWithState(
        add_up, "id string, shop int, total long", "total long", "update", "NoTimeout"
    )
    run.drive(run.linesOf("pandas", totals._jdf))
shared.stop()
