import scala.io.Source

import org.apache.hadoop.fs.{LocalFileSystem, Path, RawLocalFileSystem}
import org.apache.hadoop.fs.permission.FsPermission
import org.apache.spark.sql.{DataFrame, SparkSession}
import org.apache.spark.sql.execution.streaming.state.StateStore
import org.apache.spark.sql.functions._
import org.apache.spark.sql.streaming._

/** Each line of the file that it is given is one run. A query is the union of its operators. */
object StateQueries {
  private def operator(name: String, events: DataFrame): DataFrame = {
    import events.sparkSession.implicits._
    val timed = events.withWatermark("time", "20 seconds")
    def join(kind: String) = {
      val right = timed.where($"amount" % 3 === 0).select($"id".as("id2"), $"shop".as("shop2"), $"amount".as("amount2"), $"time".as("time2"))
      timed.join(right, expr("shop = shop2 and id = id2 and time2 > time and time2 <= time + interval 25 seconds"), kind)
    }
    name match {
      case "sum" => events.groupBy("id", "shop").agg(sum("amount"), max("time"))
      case "total" => events.agg(sum("amount"), count("id"))
      case "subset" => events.repartition($"shop").groupBy("id", "shop").agg(sum("amount"))
      case "window" => timed.groupBy(window($"time", "30 seconds", "15 seconds"), $"id").agg(sum("amount"))
      case "session" => timed.groupBy(session_window($"time", "12 seconds"), $"id", $"shop").agg(sum("amount"))
      case "distinct" => events.select("id", "shop").dropDuplicates()
      case "timedDistinct" => timed.select("id", "time").dropDuplicates("id", "time")
      case "withinWatermark" =>
        val ids = timed.select($"id", $"time")
        // Spark 3.5 brought it.
        ids.getClass.getMethod("dropDuplicatesWithinWatermark", classOf[Array[String]]).invoke(ids, Array("id")).asInstanceOf[DataFrame].select("id")
      case "join" => join("inner")
      case "outerJoin" => join("leftOuter")
      case "limit" => events.select(lit(1).as("one")).limit(250)
      case "groups" =>
        events.select("id", "shop", "amount").as[(String, Int, Long)].groupByKey(event => (event._1, event._2))
          .flatMapGroupsWithState(OutputMode.Append, GroupStateTimeout.NoTimeout) {
            (key: (String, Int), rows: Iterator[(String, Int, Long)], state: GroupState[Long]) =>
              state.update(state.getOption.getOrElse(0L) + rows.map(_._3).sum)
              Iterator((key._1, key._2, state.get))
          }.toDF
      case other => Class.forName(other).getMethod("apply", classOf[DataFrame]).invoke(null, events).asInstanceOf[DataFrame]
    }
  }

  def main(args: Array[String]): Unit = {
    val spark = SparkSession.builder().getOrCreate()
    for (line <- Source.fromFile(args(0), "UTF-8").getLines()) {
      val run = new QueryRun(spark, line)
      run.drive(run.operators.map(name => run.linesOf(name, operator(name, run.events))).reduce(_ union _))
    }
    spark.stop()
  }
}

/**
 * @param line Fields with a tab between them: the operators, the steps of input to write and process, the input folder,
 *   the checkpoint, the output folder, and then settings.
 */
class QueryRun(shared: SparkSession, line: String) {
  private val Array(operatorList, stepList, input, checkpoint, output, settings @ _*) = line.split("\t")
  private val steps = stepList.split(",").map(_.toInt)
  val operators: Array[String] = operatorList.split(",")
  val spark: SparkSession = shared.newSession()
  for (Array(name, value) <- settings.map(_.split("=", 2))) spark.conf.set(name, value)

  private val fs = new Path(input).getFileSystem(spark.sparkContext.hadoopConfiguration)
  fs.mkdirs(new Path(input))
  // Copies of a query share their input, and another may have come further.
  for (file <- fs.listStatus(new Path(input)) if file.getPath.getName.toInt >= steps.head) fs.delete(file.getPath, false)
  val events: DataFrame = spark.readStream.schema("id string, shop int, amount long, time timestamp").json(input)

  def linesOf(operator: String, rows: DataFrame): DataFrame = rows.select(concat(lit(s"$operator "), to_json(struct("*"))))

  /** A step has 90 events in 15 seconds, and the last 10 before it once more. Keys come back after a gap, and one is null. */
  private def eventsOf(step: Int): String = (step * 90 - 10 until step * 90 + 90).map { n =>
    val key = Math.floorMod(n * 7, 41)
    val id = if (key == 0) "null" else "\"k\u00e9y-" + key + "\""
    s"""{"id":$id,"shop":${(key + n / 110) % 5},"amount":$n,"time":${1700000000 + n / 6}}"""
  }.mkString("\n")

  def drive(lines: DataFrame): Unit = {
    val writer = lines.writeStream.option("checkpointLocation", checkpoint)
    val query =
      if (!operators.exists(Set("sum", "total", "subset", "pandas"))) writer.format("text").start(output)
      else writer.outputMode("update").foreachBatch((rows: DataFrame, batch: Long) => rows.write.mode("overwrite").text(s"$output/$batch")).start()
    query.processAllAvailable()
    for (step <- steps) {
      val file = fs.create(new Path(input, ".next"))
      try file.write(eventsOf(step).getBytes("UTF-8")) finally file.close()
      fs.rename(new Path(input, ".next"), new Path(input, step.toString))
      // It may return on a look at the input that began before the file was there.
      for (_ <- 1 to 2) query.processAllAvailable()
    }
    if (spark.conf.getOption("awaitSnapshot").nonEmpty) awaitSnapshots()
    query.stop()
    // As after a restart, the next run has to load the files.
    StateStore.stop()
  }

  /** Waits until Spark's maintenance has given each store a snapshot that is newer than its oldest file. */
  private def awaitSnapshots(): Unit = {
    val Version = "(\\d+)[^.]*\\.(snapshot|zip|delta|changelog)".r
    def isDone(folder: Path): Boolean = {
      val (folders, files) = fs.listStatus(folder).partition(_.isDirectory)
      val versions = files.map(_.getPath.getName).collect { case Version(version, kind) => (version.toLong, kind) }
      val isNew = versions.exists { case (version, kind) => Set("snapshot", "zip")(kind) && version > versions.map(_._1).min }
      (versions.isEmpty || isNew) && folders.forall(each => isDone(each.getPath))
    }
    while (!isDone(new Path(checkpoint, "state"))) Thread.sleep(100)
  }
}

/** Without its native library, Hadoop starts a process to set the mode of each local file. */
class WithoutModes extends LocalFileSystem(new RawLocalFileSystem {
  override def setPermission(path: Path, permission: FsPermission): Unit = ()
})
