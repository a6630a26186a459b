"""Writes three batches into each kind of table, in the working folder."""

import os

from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()
HERE = "file:" + os.getcwd()


def stream(name, finish):
    rows = spark.readStream.option("maxFilesPerTrigger", 1).text(f"{HERE}/in")
    query = finish(rows.writeStream.option("checkpointLocation", f"{HERE}/{name}-checkpoint"), f"{HERE}/{name}")
    query.processAllAvailable()
    query.stop()


def by_name(table):
    return lambda rows, batch: rows.write.format("delta").mode("append").options(txnAppId="orders", txnVersion=batch).save(table)


os.mkdir("in")
for number in range(3):
    with open(f"in/{number}", "w") as file:
        file.write(f"row {number}\n")

properties = "'delta.checkpointPolicy' = 'v2', 'delta.checkpointInterval' = '3'"
spark.sql(f"create table delta.`{HERE}/delta` (value string) using delta tblproperties ({properties})")
stream("delta", lambda writer, table: writer.format("delta").start(table))
stream("delta-by-name", lambda writer, table: writer.foreachBatch(by_name(table)).start())

spark.sql("create table here.iceberg (value string) using iceberg")
stream("iceberg", lambda writer, _: writer.format("iceberg").toTable("here.iceberg"))

for name, version in [("hudi", 8), ("hudi-0", 6)]:
    options = {"hoodie.table.name": "rows", "hoodie.metadata.enable": "false", "hoodie.write.table.version": version}
    options.update({"hoodie.embed.timeline.server": "false", "hoodie.datasource.write.recordkey.field": "value"})
    stream(name, lambda writer, table: writer.format("hudi").options(**options).start(table))
