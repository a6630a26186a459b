def await_stop(ssc, marker):
    """Call this on the main thread, in place of ssc.awaitTermination()."""
    sc = ssc.sparkContext
    path = sc._jvm.org.apache.hadoop.fs.Path(marker)
    fs = path.getFileSystem(sc._jsc.hadoopConfiguration())
    while not ssc.awaitTerminationOrTimeout(1):
        if fs.exists(path):
            ssc.stop(stopSparkContext=False, stopGraceFully=True)
            fs.delete(path, False)  # Tells ckpt that the job has stopped.
