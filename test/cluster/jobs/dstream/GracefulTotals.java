import java.io.File;
import java.util.*;
import org.apache.spark.SparkConf;
import org.apache.spark.streaming.Durations;
import org.apache.spark.streaming.api.java.*;
import scala.Tuple2;

/** Running totals of the lines on a socket, until MARKER exists: GracefulTotals CHECKPOINT HOST PORT MARKER */
public class GracefulTotals {
  static JavaStreamingContext create(String[] args) {
    JavaStreamingContext context = new JavaStreamingContext(new SparkConf(), Durations.seconds(5));
    context.checkpoint(args[0]);
    JavaPairDStream<String, Integer> totals =
        context
            .socketTextStream(args[1], Integer.parseInt(args[2]))
            .mapToPair(line -> new Tuple2<>(line, 1))
            .updateStateByKey(
                (counts, total) -> org.apache.spark.api.java.Optional.of(total.or(0) + counts.size()));
    totals.checkpoint(Durations.seconds(5));
    totals.foreachRDD(
        (rdd, time) -> System.out.println("TOTALS " + time.milliseconds() + " " + new TreeMap<>(rdd.collectAsMap()).entrySet()
            .toString().replace(",", "")));
    return context;
  }

  public static void main(String[] args) throws Exception {
    JavaStreamingContext context = JavaStreamingContext.getOrCreate(args[0], () -> create(args));
    context.start();
    while (!new File(args[3]).exists()) context.awaitTerminationOrTimeout(10);
    context.stop(true, true);
  }
}
