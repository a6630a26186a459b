import kafka.serializer.StringDecoder
import org.apache.spark.SparkConf
import org.apache.spark.streaming.{Seconds, StreamingContext}
import org.apache.spark.streaming.kafka.KafkaUtils

/** KafkaTotals with the connector for Kafka 0.8: Kafka08Totals CHECKPOINT BROKERS TOPIC,TOPIC... BATCH_SECONDS */
object Kafka08Totals {
  def create(checkpoint: String, brokers: String, topics: Set[String], batchSeconds: Int): StreamingContext = {
    val context = new StreamingContext(new SparkConf().setAppName("Kafka08Totals"), Seconds(batchSeconds))
    context.checkpoint(checkpoint)
    val settings = Map("bootstrap.servers" -> brokers, "auto.offset.reset" -> "smallest")
    val totals = KafkaUtils
      .createDirectStream[String, String, StringDecoder, StringDecoder](context, settings, topics)
      .flatMap(_._2.split(" "))
      .map((_, 1))
      .updateStateByKey[Int]((counts: Seq[Int], total: Option[Int]) => Some(counts.sum + total.getOrElse(0)))
    totals.checkpoint(Seconds(batchSeconds))
    totals.foreachRDD { (rdd, time) =>
      val pairs = rdd.collect().sorted.map { case (word, total) => s"$word=$total" }
      println(s"TOTALS ${time.milliseconds} [${pairs.mkString(" ")}]")
    }
    context
  }

  def main(args: Array[String]): Unit = {
    val Array(checkpoint, brokers, topics, batchSeconds) = args
    val context =
      StreamingContext.getOrCreate(checkpoint, () => create(checkpoint, brokers, topics.split(",").toSet, batchSeconds.toInt))
    context.start()
    context.awaitTermination()
  }
}
