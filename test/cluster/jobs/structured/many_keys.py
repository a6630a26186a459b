"""One batch of a grouped sum with this many keys: many_keys.py FOLDER KEYS"""
import os
import sys

from pyspark.sql import SparkSession

folder, keys = sys.argv[1], int(sys.argv[2])
os.makedirs(f"{folder}/input")
with open(f"{folder}/input/thousands", "w") as file:
    file.writelines(f"{number}\n" for number in range(keys // 1000))

spark = SparkSession.builder.getOrCreate()
numbers = spark.readStream.text(f"{folder}/input").selectExpr("explode(sequence(bigint(value) * 1000, bigint(value) * 1000 + 999)) as n")
totals = numbers.selectExpr("concat('customer-', n) as id", "n").groupBy("id").sum("n")
writer = totals.writeStream.outputMode("update").format("noop").option("checkpointLocation", f"{folder}/checkpoint")
writer.trigger(availableNow=True).start().awaitTermination()
