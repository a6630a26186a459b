"""Runs streams one after another. Usage: gated.py NAME (WAY PORT FOLDER CHECKPOINT)...

Each batch appends its records to FOLDER/processed. One that holds the record "slow" first creates FOLDER/busy and
waits for FOLDER/release. WAY is "signal", or the shipped snippet that watches for the marker CHECKPOINT.stop.
"""
import os
import sys
import time

from pyspark.sql import SparkSession
from pyspark.streaming import StreamingContext


def process(folder, records):
    if "slow" in records:
        open(f"{folder}/busy", "w").close()
        while not os.path.exists(f"{folder}/release"):
            time.sleep(0.05)
    with open(f"{folder}/processed", "a") as processed:
        processed.writelines(f"{record}\n" for record in records)


def start_dstream(spark, port, folder, checkpoint):
    ssc = StreamingContext(spark.sparkContext, 1)
    ssc.checkpoint(checkpoint)
    ssc.socketTextStream("localhost", port).foreachRDD(
        lambda rdd: process(folder, rdd.collect() if rdd.getNumPartitions() else [])
    )
    ssc.start()
    return ssc


def start_query(spark, folder, checkpoint):
    lines = spark.readStream.text(f"file://{folder}/input")
    writer = lines.writeStream.foreachBatch(lambda batch, _: process(folder, [row.value for row in batch.collect()]))
    return writer.option("checkpointLocation", checkpoint).start()


def main(name, *streams):
    # The name is set here, so that it is not on the driver's command line.
    spark = SparkSession.builder.appName(name).getOrCreate()
    for way, port, folder, checkpoint in zip(*[iter(streams)] * 4):
        if way == "signal":
            start_dstream(spark, int(port), folder, checkpoint).awaitTermination()
        elif way == "python-dstream":
            from dstream_marker import await_stop

            await_stop(start_dstream(spark, int(port), folder, checkpoint), f"{checkpoint}.stop")
        else:
            from query_marker import await_stop

            await_stop(spark, start_query(spark, folder, checkpoint), f"{checkpoint}.stop")


main(*sys.argv[1:])
