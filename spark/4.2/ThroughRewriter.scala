package ckpt

import java.nio.charset.StandardCharsets.UTF_8

import org.apache.spark.sql.{DataFrame, SparkSession}
import org.apache.spark.sql.catalyst.expressions.BoundReference
import org.apache.spark.sql.execution.streaming.runtime.StreamingQueryCheckpointMetadata
import org.apache.spark.sql.execution.streaming.state.StateRewriter
import org.apache.spark.sql.functions.col
import org.apache.spark.sql.types.StructType

/**
 * Spark's own repartitioning, which knows column families and checkpoint ids. Its public entry point adds a batch
 * that no sink sees, which leaves a hole in a file sink's log. So this calls what that entry point calls, and writes
 * the same batch into the other folder.
 */
class ThroughRewriter(spark: SparkSession, plan: Plan) extends Mover {
  private val batch = plan.versions.head - 1

  def read(side: Side, store: Store, version: Long): Rows = {
    val state = spark.read.format("statestore")
      .option("batchId", batch)
      .option("operatorId", store.operator)
      .option("storeName", store.name)
      .option("_readAllColumnFamilies", "true")
      .load(side.checkpoint)
    val columns = state.schema("partition_key").dataType.asInstanceOf[StructType]
    val width = columns.length
    val rdd = state.queryExecution.toRdd.map { row =>
      (row.getStruct(0, width), row.getBinary(1) ++ row.getBinary(2) ++ row.getString(3).getBytes(UTF_8))
    }
    Rows(rdd, columns.zipWithIndex.map { case (column, index) => BoundReference(index, column.dataType, nullable = true) }.toList)
  }

  def move(): Unit = {
    val partitions = plan.stores.head.to
    val ids = new StateRewriter(
      spark,
      readBatchId = batch,
      writeBatchId = batch,
      resolvedCheckpointLocation = plan.to.checkpoint,
      hadoopConf = spark.sessionState.newHadoopConf(),
      readResolvedCheckpointLocation = Some(plan.from.checkpoint),
      transformFunc = Some((state: DataFrame) => state.repartition(partitions, col("partition_key")))).run()
    if (ids.nonEmpty) {
      val commits = new StreamingQueryCheckpointMetadata(spark, plan.to.checkpoint).commitLog
      val commit = commits.get(batch).get.withStateUniqueIds(ids)
      commits.purgeAfter(batch - 1)
      require(commits.add(batch, commit), s"Could not write the commit of batch $batch")
    }
  }
}
