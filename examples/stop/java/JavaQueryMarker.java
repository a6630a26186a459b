import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.apache.spark.sql.streaming.StreamingQueryProgress;

public final class JavaQueryMarker {

  /** Call this on the main thread, in place of query.awaitTermination(). */
  public static void awaitStop(StreamingQuery query, String marker) throws Exception {
    Path path = new Path(marker);
    FileSystem fs = path.getFileSystem(query.sparkSession().sparkContext().hadoopConfiguration());
    while (!query.awaitTermination(1000)) {
      if (fs.exists(path)) {
        // stop() interrupts a batch, so let the one in flight commit first.
        StreamingQueryProgress before = query.lastProgress();
        while (query.isActive() && query.status().isTriggerActive() && query.lastProgress() == before) {
          Thread.sleep(10);
        }
        query.stop();
        fs.delete(path, false); // Tells ckpt that the job has stopped.
      }
    }
  }
}
