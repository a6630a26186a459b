"""Running totals of the words on a socket: stateful_totals.py CHECKPOINT HOST PORT OUTPUT BATCH_SECONDS"""
import sys

from pyspark import SparkContext
from pyspark.streaming import StreamingContext


def create(checkpoint, host, port, output, batch_seconds):
    context = StreamingContext(SparkContext(appName="StatefulTotals"), batch_seconds)
    context.checkpoint(checkpoint)
    totals = (
        context.socketTextStream(host, port)
        .flatMap(lambda line: [(word, 1) for word in line.split()])
        .updateStateByKey(lambda counts, total: sum(counts) + (total or 0))
    )
    totals.checkpoint(batch_seconds)

    def report(time, rdd):
        batch = round(time.timestamp() * 1000)
        pairs = " ".join("%s=%d" % pair for pair in sorted(rdd.collect()))
        # The output path is part of the pickled closure, where a move has to find it.
        rdd.saveAsTextFile("%s-%d" % (output, batch))
        print("LABEL [%s]" % rdd.context.getConf().get("spark.totals.label"), flush=True)
        print("TOTALS %d [%s]" % (batch, pairs), flush=True)

    totals.foreachRDD(report)
    return context


if __name__ == "__main__":
    checkpoint, host, port, output, batch_seconds = sys.argv[1:]
    context = StreamingContext.getOrCreate(
        checkpoint, lambda: create(checkpoint, host, int(port), output, int(batch_seconds))
    )
    context.start()
    context.awaitTermination()
