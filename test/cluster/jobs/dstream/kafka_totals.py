"""Running totals of the words in a topic, on Spark 2: kafka_totals.py CHECKPOINT BROKERS TOPIC,TOPIC... BATCH_SECONDS"""
import sys

from pyspark import SparkContext
from pyspark.streaming import StreamingContext
from pyspark.streaming.kafka import KafkaUtils


def report(time, rdd):
    pairs = " ".join("%s=%d" % pair for pair in sorted(rdd.collect()))
    print("TOTALS %d [%s]" % (round(time.timestamp() * 1000), pairs), flush=True)


def create(checkpoint, brokers, topics, batch_seconds):
    context = StreamingContext(SparkContext(appName="KafkaTotals"), batch_seconds)
    context.checkpoint(checkpoint)
    settings = {"metadata.broker.list": brokers, "auto.offset.reset": "smallest"}
    totals = (
        KafkaUtils.createDirectStream(context, topics, settings)
        .flatMap(lambda record: [(word, 1) for word in record[1].split()])
        .updateStateByKey(lambda counts, total: sum(counts) + (total or 0))
    )
    totals.checkpoint(batch_seconds)
    totals.foreachRDD(report)
    return context


if __name__ == "__main__":
    checkpoint, brokers, topics, batch_seconds = sys.argv[1:]
    context = StreamingContext.getOrCreate(
        checkpoint, lambda: create(checkpoint, brokers, topics.split(","), int(batch_seconds))
    )
    context.start()
    context.awaitTermination()
