package ckpt

import java.io.IOException
import java.nio.ByteBuffer
import java.util.{Arrays, UUID}

import org.apache.hadoop.fs.Path
import org.apache.spark.{HashPartitioner, TaskContext}
import org.apache.spark.rdd.RDD
import org.apache.spark.sql.SparkSession
import org.apache.spark.sql.catalyst.InternalRow
import org.apache.spark.sql.catalyst.expressions.{BoundReference, UnsafeRow}
import org.apache.spark.sql.execution.streaming.state._
import org.apache.spark.sql.types.{DataType, StructType}
import org.apache.spark.util.SerializableConfiguration

/** Reads and writes each store through Spark's provider for it. Keys and values keep their bytes. */
class ThroughProviders(spark: SparkSession, plan: Plan) extends Mover {
  private val hadoop = new SerializableConfiguration(spark.sessionState.newHadoopConf())

  private def filesOf(side: Side, store: Store, changelog: Boolean = false): StoreFiles = {
    val conf = spark.sessionState.conf.clone()
    side.settings.foreach { case (name, value) => conf.setConfString(name, value) }
    conf.setConfString("spark.sql.streaming.stateStore.rocksdb.changelogCheckpointing.enabled", changelog.toString)
    // The schema that some releases record for the values of a deduplication is not the one that they store.
    new StoreFiles(side.checkpoint, store, new StateStoreConf(conf, Map("formatValidationCheckValue" -> "false")), hadoop)
  }

  def read(side: Side, store: Store, version: Long): Rows = {
    val files = filesOf(side, store)
    val partitions = if (side == plan.from) store.from else store.to
    val rdd = spark.sparkContext.parallelize(0 until partitions, partitions).flatMap(files.read(_, version))
    val hashed = files.key.take(store.hashedColumns).zipWithIndex.map { case (column, index) =>
      BoundReference(index, column.dataType, nullable = true)
    }
    Rows(rdd, hashed.toList)
  }

  def move(): Unit = for (version <- plan.versions; store <- plan.stores) {
    val isFirst = version == plan.versions.head
    val files = filesOf(plan.to, store, plan.changelog && !isFirst)
    spark.sparkContext.setJobDescription(s"Write version $version of operator ${store.operator}, store ${store.name}")
    shuffled(store, version).foreachPartition { rows =>
      val partition = TaskContext.getPartitionId()
      if (isFirst) files.writeSnapshot(partition, version, rows) else files.writeChange(partition, version, rows)
    }
  }

  private def shuffled(store: Store, version: Long): RDD[Array[Byte]] = {
    val Rows(rdd, hashed) = read(plan.from, store, version)
    val rule = Rule(hashed, store.to)
    if (store.from == store.to) rdd.map(_._2)
    else rdd.map { case (key, bytes) => (rule(key), bytes) }.partitionBy(new HashPartitioner(store.to)).values
  }
}

/** Used within tasks. A row travels as one array: the length of its key, its key, and its value. */
class StoreFiles(checkpoint: String, store: Store, conf: StateStoreConf, hadoop: SerializableConfiguration) extends Serializable {
  private def schema(json: String) = StructType(DataType.fromJson(json).asInstanceOf[StructType].map(_.copy(nullable = true)))

  val key: StructType = schema(store.key)
  private val value = schema(store.value)

  private def idOf(partition: Int) = StateStoreId(s"$checkpoint/state", store.operator, partition, store.name)

  private def open(partition: Int): StateStoreProvider = {
    val id = StateStoreProviderId(idOf(partition), UUID.randomUUID())
    val provider = Providers.open(id, key, value, store.prefixColumns, conf, hadoop.value)
    TaskContext.get().addTaskCompletionListener[Unit](_ => provider.close())
    provider
  }

  def read(partition: Int, version: Long): Iterator[(InternalRow, Array[Byte])] =
    open(partition).getReadStore(version).iterator().map { row =>
      val (key, value) = (row.key.getBytes, row.value.getBytes)
      (row.key, ByteBuffer.allocate(4 + key.length + value.length).putInt(key.length).put(key).put(value).array)
    }

  private def commit(state: StateStore, rows: Iterator[Array[Byte]]): Unit = {
    def row(columns: Int, bytes: Array[Byte]) = { val row = new UnsafeRow(columns); row.pointTo(bytes, bytes.length); row }
    for (bytes <- rows) {
      val end = 4 + ByteBuffer.wrap(bytes).getInt
      state.put(row(key.length, Arrays.copyOfRange(bytes, 4, end)), row(value.length, Arrays.copyOfRange(bytes, end, bytes.length)))
    }
    state.commit()
  }

  /** A provider writes only the version after one that it has loaded. But version 1 is built on nothing, like a snapshot. */
  def writeSnapshot(partition: Int, version: Long, rows: Iterator[Array[Byte]]): Unit = {
    val folder = idOf(partition).storeCheckpointLocation()
    val fs = folder.getFileSystem(hadoop.value)
    // What an earlier attempt at this task has left.
    fs.delete(folder, true)
    commit(open(partition).getStore(0), rows)
    val (written, name) = if (conf.providerClass.contains("RocksDB")) ("1.zip", s"$version.zip") else ("1.delta", s"$version.snapshot")
    if (written != name && !fs.rename(new Path(folder, written), new Path(folder, name))) {
      throw new IOException(s"Could not rename $folder/$written to $name")
    }
  }

  /** Not as a snapshot, which would outlast the delta that Spark writes when it runs that batch again. */
  def writeChange(partition: Int, version: Long, rows: Iterator[Array[Byte]]): Unit = {
    val state = open(partition).getStore(version - 1)
    state.iterator().foreach(row => state.remove(row.key))
    commit(state, rows)
  }
}
