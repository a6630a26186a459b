import org.apache.hadoop.fs.Path
import org.apache.spark.sql.streaming.StreamingQuery

object QueryMarker {

  /** Call this on the main thread, in place of query.awaitTermination(). */
  def awaitStop(query: StreamingQuery, marker: String): Unit = {
    val path = new Path(marker)
    val fs = path.getFileSystem(query.sparkSession.sparkContext.hadoopConfiguration)
    while (!query.awaitTermination(1000)) {
      if (fs.exists(path)) {
        // stop() interrupts a batch, so let the one in flight commit first.
        val before = query.lastProgress
        while (query.isActive && query.status.isTriggerActive && (query.lastProgress eq before)) Thread.sleep(10)
        query.stop()
        fs.delete(path, false) // Tells ckpt that the job has stopped.
      }
    }
  }
}
