"""Runs Structured Streaming queries one after another, so that many share one start of Spark.

The argument is a JSON list of steps; test/cluster/structured/queries.ts describes them. Each step prints one line:
OUTCOME and a JSON object. Queries with "keepRunning" go on until the job is killed.
"""

import json
import sys
import threading

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

spark = SparkSession.builder.appName("queries").getOrCreate()


def source(session, step):
    reader = session.readStream.options(**step.get("options", {}))
    if "topic" not in step:
        return reader.text(step["input"])
    records = reader.format("kafka").option("subscribe", step["topic"]).option("startingOffsets", "earliest").load()
    return records.select(F.col("value").cast("string"), "timestamp").withWatermark("timestamp", "1 hour")


def with_group(rows):
    return rows.withColumn("group", F.when(F.col("value").rlike("[02468]$"), "even 50% #é").otherwise("odd"))


SHAPES = {
    "copy": with_group,
    "distinct": lambda rows: with_group(rows.dropDuplicates(["value"])),
    "join": lambda rows: with_group(rows.alias("left").join(rows.alias("right"), "value")),
    "count": lambda rows: rows.groupBy("value").count(),
    "total": lambda rows: rows.union(rows).groupBy().count().withColumn("value", F.lit("all")),
}


def run(step, outcome):
    session = spark.newSession()
    for key, value in step.get("conf", {}).items():
        session.conf.set(key, value)
    writer = SHAPES[step["shape"]](source(session, step)).writeStream.option("checkpointLocation", step["checkpoint"])

    def remember(batch, _):
        outcome["counts"] = {row["value"]: row["count"] for row in batch.collect()}

    if "output" in step:
        writer = writer.format("parquet").partitionBy("group").option("path", step["output"])
    else:
        writer = writer.outputMode("complete").foreachBatch(remember)
    if step.get("keepRunning"):
        writer.start()
        return
    query = writer.trigger(availableNow=True).start()
    query.awaitTermination()
    outcome["batches"] = [progress["batchId"] for progress in query.recentProgress]
    outcome["inputRows"] = sum(progress["numInputRows"] for progress in query.recentProgress)


def read(folder, outcome):
    rows = spark.read.schema("value string, group string").parquet(folder).collect()
    outcome["rows"] = sorted(row["value"] for row in rows)
    outcome["groups"] = sorted({row["group"] for row in rows})


steps = json.loads(sys.argv[1])
for step in steps:
    outcome = {}
    try:
        if "shape" in step:
            run(step, outcome)
        if step.get("read"):
            read(step["output"], outcome)
    except Exception as error:
        outcome["error"] = str(error)[:600]
    print("OUTCOME", json.dumps(outcome), flush=True)

if any(step.get("keepRunning") for step in steps):
    threading.Event().wait()
