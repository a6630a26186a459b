// Moves a streaming query's state into another number of partitions, or into another state store.
// ckpt compiles this with the Scala compiler among Spark's jars, and gives it a plan as one line of JSON on stdin.
// It only reads the checkpoint `from`, and writes into `to`, which is ckpt's work folder.
package ckpt

import java.io.{BufferedReader, InputStreamReader}
import java.nio.charset.StandardCharsets.UTF_8
import java.util.concurrent.atomic.AtomicInteger

import com.fasterxml.jackson.databind.ObjectMapper
import com.fasterxml.jackson.module.scala.DefaultScalaModule
import org.apache.spark.Success
import org.apache.spark.scheduler.{SparkListener, SparkListenerTaskEnd}
import org.apache.spark.sql.SparkSession

object Reshape {
  private val json = new ObjectMapper().registerModule(DefaultScalaModule)

  /** One line for ckpt, which judges what is measured here. */
  private def tell(event: String, fields: (String, Any)*): Unit =
    println("ckpt " + json.writeValueAsString(fields.toMap + ("event" -> event)))

  def main(args: Array[String]): Unit = {
    val input = new BufferedReader(new InputStreamReader(System.in, UTF_8))
    val text = input.readLine()
    endWith(input)
    try {
      val spark = SparkSession.builder().getOrCreate()
      try run(spark, Plan(json.readTree(text)))
      finally spark.stop()
    } catch {
      case error: Throwable =>
        error.printStackTrace()
        tell("failed", "errors" -> Iterator.iterate(error)(_.getCause).takeWhile(_ != null).take(20).map(_.toString).toList)
        sys.exit(1)
    }
    sys.exit(0)
  }

  /** The input ends when ckpt does, even by SIGKILL. Nobody is then left to use the result. */
  private def endWith(input: BufferedReader): Unit = {
    val watch = new Thread(() => { while (input.read() >= 0) (); sys.exit(1) })
    watch.setDaemon(true)
    watch.start()
  }

  private def run(spark: SparkSession, plan: Plan): Unit = {
    if (spark.sparkContext.isLocal) ScratchFileSystem.useIn(spark.sparkContext.hadoopConfiguration)
    plan.from.settings.foreach { case (name, value) => spark.conf.set(name, value) }
    // Spark 4's providers report to the coordinator that this starts.
    spark.streams
    val mover = Class.forName(plan.mover).getConstructors()(0).newInstance(spark, plan).asInstanceOf[Mover]
    val done = new AtomicInteger
    spark.sparkContext.addSparkListener(new SparkListener {
      override def onTaskEnd(task: SparkListenerTaskEnd): Unit =
        if (task.reason == Success) tell("tasks", "done" -> done.incrementAndGet())
    })

    def survey(event: String, side: Side, partitions: Store => Int): Seq[Survey] =
      for (version <- plan.versions; store <- plan.stores) yield {
        val rows = mover.read(side, store, version)
        val rule = if (store.from == store.to) None else Some(Rule(rows.hashed, partitions(store)))
        val rivals = if (side == plan.from && store.mayHashFewer) rule.toSeq.flatMap(_.rivals) else Nil
        val found = Survey(rows, rule, rivals, store.to)
        tell(event, "operator" -> store.operator, "store" -> store.name, "version" -> version, "rows" -> found.rows,
          "digest" -> f"${found.digest}%016x", "misplaced" -> found.misplaced, "rival" -> found.doubt.orNull)
        found
      }

    if (survey("read", plan.from, _.from).forall(_.provesRule)) {
      mover.move()
      survey("read back", plan.to, _.to)
    }
  }
}
