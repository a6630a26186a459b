import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.spark.streaming.api.java.JavaStreamingContext;

public final class JavaDStreamMarker {

  /** Call this on the main thread, in place of ssc.awaitTermination(). */
  public static void awaitStop(JavaStreamingContext ssc, String marker) throws Exception {
    Path path = new Path(marker);
    FileSystem fs = path.getFileSystem(ssc.sparkContext().hadoopConfiguration());
    while (!ssc.awaitTerminationOrTimeout(1000)) {
      if (fs.exists(path)) {
        ssc.stop(/* stopSparkContext */ false, /* stopGracefully */ true);
        fs.delete(path, false); // Tells ckpt that the job has stopped.
      }
    }
  }
}
