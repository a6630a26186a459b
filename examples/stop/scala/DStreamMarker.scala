import org.apache.hadoop.fs.Path
import org.apache.spark.streaming.StreamingContext

object DStreamMarker {

  /** Call this on the main thread, in place of ssc.awaitTermination(). */
  def awaitStop(ssc: StreamingContext, marker: String): Unit = {
    val path = new Path(marker)
    val fs = path.getFileSystem(ssc.sparkContext.hadoopConfiguration)
    while (!ssc.awaitTerminationOrTimeout(1000)) {
      if (fs.exists(path)) {
        ssc.stop(stopSparkContext = false, stopGracefully = true)
        fs.delete(path, false) // Tells ckpt that the job has stopped.
      }
    }
  }
}
