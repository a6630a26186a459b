import org.apache.hadoop.fs.Path
import org.apache.spark.SparkConf
import org.apache.spark.streaming.{Seconds, StreamingContext}

/** How often each line has come, in one-second batches, until MARKER exists: CountedRecords CHECKPOINT PORT MARKER */
object CountedRecords {
  def create(checkpoint: String, port: Int): StreamingContext = {
    val context = new StreamingContext(new SparkConf().setAppName("CountedRecords"), Seconds(1))
    context.checkpoint(checkpoint)
    val totals = context
      .socketTextStream("localhost", port)
      .map((_, 1))
      .updateStateByKey[Int]((counts: Seq[Int], total: Option[Int]) => Some(counts.sum + total.getOrElse(0)))
    // Saved at every batch, so that state, generations and logs are all written and deleted during a backup.
    totals.checkpoint(Seconds(1))
    totals.foreachRDD { (rdd, time) =>
      val pairs = rdd.collect().map { case (line, total) => s"$line=$total" }
      println(s"TOTALS ${time.milliseconds} [${pairs.mkString(" ")}]")
    }
    context
  }

  def main(args: Array[String]): Unit = {
    val Array(checkpoint, port, marker) = args
    val context = StreamingContext.getOrCreate(checkpoint, () => create(checkpoint, port.toInt))
    val stop = new Path(marker)
    val files = stop.getFileSystem(context.sparkContext.hadoopConfiguration)
    context.start()
    while (!context.awaitTerminationOrTimeout(200)) {
      if (files.exists(stop)) context.stop(stopSparkContext = true, stopGracefully = true)
    }
    files.delete(stop, false)
  }
}
