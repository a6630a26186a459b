import org.apache.hadoop.io.{IntWritable, Text}
import org.apache.hadoop.mapreduce.lib.output.TextOutputFormat
import org.apache.spark.SparkConf
import org.apache.spark.streaming.{Seconds, State, StateSpec, StreamingContext}

/** Running totals of the words in a folder's files: FileTotals CHECKPOINT INPUT OUTPUT BATCH_SECONDS */
object FileTotals {
  def create(checkpoint: String, input: String, output: String, batchSeconds: Int): StreamingContext = {
    val context = new StreamingContext(new SparkConf().setAppName("FileTotals"), Seconds(batchSeconds))
    context.checkpoint(checkpoint)
    val add = (_: String, count: Option[Int], total: State[Int]) =>
      total.update(total.getOption().getOrElse(0) + count.getOrElse(0))
    val updates = context.textFileStream(input).flatMap(_.split(" ")).map((_, 1)).mapWithState(StateSpec.function(add))
    updates.checkpoint(Seconds(batchSeconds))
    val totals = updates.stateSnapshots()
    totals
      .map { case (word, total) => (new Text(word), new IntWritable(total)) }
      .saveAsNewAPIHadoopFiles[TextOutputFormat[Text, IntWritable]](output, "")
    totals.foreachRDD { (rdd, time) =>
      val pairs = rdd.collect().sorted.map { case (word, total) => s"$word=$total" }
      println(s"LABEL [${rdd.context.getConf.get("spark.totals.label", "None")}]")
      println(s"TOTALS ${time.milliseconds} [${pairs.mkString(" ")}]")
    }
    context
  }

  def main(args: Array[String]): Unit = {
    val Array(checkpoint, input, output, batchSeconds) = args
    val context = StreamingContext.getOrCreate(checkpoint, () => create(checkpoint, input, output, batchSeconds.toInt))
    context.start()
    context.awaitTermination()
  }
}
