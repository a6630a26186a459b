import org.apache.kafka.common.serialization.StringDeserializer
import org.apache.spark.SparkConf
import org.apache.spark.streaming.{Seconds, StreamingContext}
import org.apache.spark.streaming.kafka010.{ConsumerStrategies, KafkaUtils, LocationStrategies}

/** Running totals of the words in a topic: KafkaTotals CHECKPOINT BROKERS TOPIC BATCH_SECONDS */
object KafkaTotals {
  def create(checkpoint: String, brokers: String, topic: String, batchSeconds: Int): StreamingContext = {
    val context = new StreamingContext(new SparkConf().setAppName("KafkaTotals"), Seconds(batchSeconds))
    context.checkpoint(checkpoint)
    val settings = Map[String, Object](
      "bootstrap.servers" -> brokers,
      "group.id" -> "totals",
      "key.deserializer" -> classOf[StringDeserializer],
      "value.deserializer" -> classOf[StringDeserializer],
      "auto.offset.reset" -> "earliest",
      "enable.auto.commit" -> "false",
      // The broker waits this long for a killed member before it lets the resumed one in.
      "session.timeout.ms" -> "6000"
    )
    val subscription = ConsumerStrategies.Subscribe[String, String](Seq(topic), settings)
    val totals = KafkaUtils
      .createDirectStream(context, LocationStrategies.PreferConsistent, subscription)
      .flatMap(_.value.split(" "))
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
    val Array(checkpoint, brokers, topic, batchSeconds) = args
    val context = StreamingContext.getOrCreate(checkpoint, () => create(checkpoint, brokers, topic, batchSeconds.toInt))
    context.start()
    context.awaitTermination()
  }
}
