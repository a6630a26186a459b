import time


def await_stop(spark, query, marker):
    """Call this on the main thread, in place of query.awaitTermination()."""
    sc = spark.sparkContext
    path = sc._jvm.org.apache.hadoop.fs.Path(marker)
    fs = path.getFileSystem(sc._jsc.hadoopConfiguration())
    while not query.awaitTermination(1):
        if fs.exists(path):
            # stop() interrupts a batch, so let the one in flight commit first.
            before = last_trigger(query)
            while query.isActive and query.status["isTriggerActive"] and last_trigger(query) == before:
                time.sleep(0.01)
            query.stop()
            fs.delete(path, False)  # Tells ckpt that the job has stopped.


def last_trigger(query):
    progress = query.lastProgress
    return progress and progress["timestamp"]
