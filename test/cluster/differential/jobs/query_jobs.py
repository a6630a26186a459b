"""Each query takes the session and its input folder, and gives a stream with one column of text, "value"."""

from pyspark.sql import functions as F


def words(spark, folder):
    return spark.readStream.text(folder).selectExpr(
        "explode(split(value, ' ')) as word", "cast(substring_index(value, '-', -1) as int) as number"
    )


def lines(spark, folder):
    return spark.readStream.text(folder)


def records(spark, folder):
    return words(spark, folder).selectExpr("concat(word, ' in ', number) as value")


def distinct(spark, folder):
    return words(spark, folder).dropDuplicates(["word"]).selectExpr("word as value")


def totals(spark, folder):
    return words(spark, folder).groupBy("word").count().selectExpr("concat(word, '=', count) as value")


def join(spark, folder):
    left, right = words(spark, folder).alias("l"), words(spark, folder).alias("r")
    return left.join(right, "word").selectExpr("concat_ws(' ', word, l.number, r.number) as value")


def delta_records(spark, table):
    return spark.readStream.format("delta").load(table).select("value")


def delta_records_with_schema_log(spark, table):
    checkpoint = table.rsplit("/", 1)[0] + "/checkpoint"
    return spark.readStream.format("delta").option("schemaTrackingLocation", checkpoint).load(table).select("value")
