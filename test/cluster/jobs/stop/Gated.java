import java.io.File;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.nio.file.StandardOpenOption;
import java.util.List;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.streaming.StreamingQuery;
import org.apache.spark.streaming.Durations;
import org.apache.spark.streaming.api.java.JavaStreamingContext;

/** The JVM's counterpart of gated.py, with the same arguments. */
public class Gated {
  static void process(String folder, List<String> records) throws Exception {
    if (records.contains("slow")) {
      new File(folder, "busy").createNewFile();
      while (!new File(folder, "release").exists()) Thread.sleep(50);
    }
    Files.write(Paths.get(folder, "processed"), records, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
  }

  static JavaStreamingContext create(SparkSession spark, int port, String folder, String checkpoint) {
    JavaSparkContext context = new JavaSparkContext(spark.sparkContext());
    JavaStreamingContext ssc = new JavaStreamingContext(context, Durations.seconds(1));
    ssc.checkpoint(checkpoint);
    ssc.socketTextStream("localhost", port).foreachRDD(rdd -> process(folder, rdd.collect()));
    return ssc;
  }

  static JavaStreamingContext startDStream(SparkSession spark, int port, String folder, String checkpoint) {
    JavaStreamingContext ssc =
        JavaStreamingContext.getOrCreate(checkpoint, () -> create(spark, port, folder, checkpoint));
    ssc.start();
    return ssc;
  }

  static StreamingQuery startQuery(SparkSession spark, String folder, String checkpoint) throws Exception {
    VoidFunction2<Dataset<String>, Long> sink = (batch, id) -> process(folder, batch.collectAsList());
    Dataset<String> lines = spark.readStream().textFile("file://" + folder + "/input");
    return lines.writeStream().foreachBatch(sink).option("checkpointLocation", checkpoint).start();
  }

  public static void main(String[] args) throws Exception {
    SparkSession spark = SparkSession.builder().appName(args[0]).getOrCreate();
    for (int at = 1; at < args.length; at += 4) {
      int port = Integer.parseInt(args[at + 1]);
      String folder = args[at + 2];
      String checkpoint = args[at + 3];
      String marker = checkpoint + ".stop";
      switch (args[at]) {
        case "scala-dstream":
          DStreamMarker.awaitStop(startDStream(spark, port, folder, checkpoint).ssc(), marker);
          break;
        case "java-dstream":
          JavaDStreamMarker.awaitStop(startDStream(spark, port, folder, checkpoint), marker);
          break;
        case "scala-query":
          QueryMarker.awaitStop(startQuery(spark, folder, checkpoint), marker);
          break;
        case "java-query":
          JavaQueryMarker.awaitStop(startQuery(spark, folder, checkpoint), marker);
          break;
        default:
          startDStream(spark, port, folder, checkpoint).awaitTermination();
          // A main method that returns in time makes YARN count the attempt a success, and start no other.
          Thread.currentThread().join();
      }
    }
  }
}
