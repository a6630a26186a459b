import java.util.Arrays;
import java.util.stream.Collectors;
import org.apache.spark.SparkConf;
import org.apache.spark.streaming.Duration;
import org.apache.spark.streaming.Durations;
import org.apache.spark.streaming.api.java.JavaPairDStream;
import org.apache.spark.streaming.api.java.JavaStreamingContext;
import scala.Tuple2;

/** Totals of the last ten minutes' words on a socket: WindowTotals CHECKPOINT HOST PORT OUTPUT BATCH_SECONDS */
public final class WindowTotals {
  static JavaStreamingContext create(String checkpoint, String host, int port, String output, Duration batch) {
    JavaStreamingContext context = new JavaStreamingContext(new SparkConf().setAppName("WindowTotals"), batch);
    context.checkpoint(checkpoint);
    JavaPairDStream<String, Integer> totals =
        context
            .socketTextStream(host, port)
            .flatMap(line -> Arrays.asList(line.split(" ")).iterator())
            .mapToPair(word -> new Tuple2<>(word, 1))
            .reduceByKeyAndWindow((a, b) -> a + b, (a, b) -> a - b, Durations.minutes(10), batch);
    totals.checkpoint(batch);
    totals.foreachRDD(
        (rdd, time) -> {
          String pairs =
              rdd.collect().stream().map(pair -> pair._1() + "=" + pair._2()).sorted().collect(Collectors.joining(" "));
          // The output path is a captured argument of this lambda, where a move has to find it.
          rdd.saveAsTextFile(output + "-" + time.milliseconds());
          System.out.println("LABEL [" + rdd.context().getConf().get("spark.totals.label", "None") + "]");
          System.out.println("TOTALS " + time.milliseconds() + " [" + pairs + "]");
        });
    return context;
  }

  public static void main(String[] args) throws InterruptedException {
    Duration batch = Durations.seconds(Long.parseLong(args[4]));
    JavaStreamingContext context =
        JavaStreamingContext.getOrCreate(
            args[0], () -> create(args[0], args[1], Integer.parseInt(args[2]), args[3], batch));
    context.start();
    context.awaitTermination();
  }
}
