"""Runs each query of the JSON argument until it has read all its input, and prints how that went."""
import json
import sys

from pyspark.sql import SparkSession
from pyspark.sql.functions import expr

spark = SparkSession.builder.getOrCreate()


def timed(session, folder, side):
    rows = session.readStream.text(folder).selectExpr("value as " + side, "cast(cast(value as int) as timestamp) as %s_at" % side)
    return rows.withWatermark(side + "_at", "1 hour")


def outcome(step):
    session = spark.newSession()
    for name, value in step.get("settings", {}).items():
        session.conf.set("spark.sql.streaming." + name, value)
    rows = session.readStream.text(step["input"])
    if "join" in step:
        rows = timed(session, step["input"], "a").join(timed(session, step["input"], "b"), expr("a = b and a_at = b_at"), step["join"])
    writer = rows.writeStream.format("console")
    if "count" in step:
        writer = rows.groupBy("value").count().writeStream.format("memory").queryName("counts").outputMode("complete")
    try:
        query = writer.option("checkpointLocation", step["checkpoint"]).start()
        query.processAllAvailable()
        query.stop()
        return "counted %d" % session.table("counts").first()[1] if "count" in step else "ran"
    except Exception as error:
        return str(error)


print("OUTCOMES " + json.dumps([outcome(step) for step in json.loads(sys.argv[1])]))
