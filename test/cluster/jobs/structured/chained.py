"""Two queries under one root, of which the second reads the sink of the first: chained.py ROOT

Each stops on a marker of its own, through the shipped snippet.
"""
import sys
import threading

from pyspark.sql import SparkSession
from query_marker import await_stop

root = sys.argv[1]
spark = SparkSession.builder.appName("chained").getOrCreate()


def write(rows, name, checkpoint):
    writer = rows.writeStream.trigger(processingTime="500 milliseconds").option("checkpointLocation", f"{root}/{checkpoint}")
    query = writer.format("text").start(f"{root}/{name}/out")
    watcher = threading.Thread(target=await_stop, args=(spark, query, f"{root}/{name}/stop"))
    watcher.start()
    return watcher


watchers = [
    write(spark.readStream.text(f"{root}/inbox").dropDuplicates(["value"]), "orders", "orders/ck"),
    # This one keeps no state, so it would write a row that it reads twice, twice.
    write(spark.readStream.text(f"{root}/orders/out"), "totals", "totals/out/_checkpoint"),
]
for watcher in watchers:
    watcher.join()
