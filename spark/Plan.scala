package ckpt

import scala.collection.JavaConverters._

import com.fasterxml.jackson.databind.JsonNode
import org.apache.spark.rdd.RDD
import org.apache.spark.sql.catalyst.InternalRow
import org.apache.spark.sql.catalyst.expressions.BoundReference

/** A checkpoint's address, and the settings with which its stores are opened. */
case class Side(checkpoint: String, settings: Map[String, String])

/**
 * One store of one operator, over all its partitions.
 *
 * @param key The schema of its keys, as JSON. Likewise `value`.
 * @param hashedColumns How many of the key's first columns decide a row's partition.
 * @param prefixColumns How many of them RocksDB encodes apart, for a scan by prefix.
 * @param mayHashFewer The query was free to partition by just some of those columns.
 * @param from Its number of partitions now. Likewise `to`.
 */
case class Store(
    operator: Int,
    name: String,
    key: String,
    value: String,
    hashedColumns: Int,
    prefixColumns: Int,
    mayHashFewer: Boolean,
    from: Int,
    to: Int)

/**
 * @param mover The name of a class that extends `Mover`.
 * @param versions The version that the next batch loads, and perhaps the one after it.
 * @param changelog Whether RocksDB writes that second version as a changelog.
 */
case class Plan(mover: String, from: Side, to: Side, versions: List[Long], changelog: Boolean, stores: List[Store])

object Plan {
  def apply(json: JsonNode): Plan = {
    def side(node: JsonNode) =
      Side(node.get("checkpoint").asText, node.get("settings").fields.asScala.map(f => f.getKey -> f.getValue.asText).toMap)
    def store(node: JsonNode) = Store(
      node.get("operator").asInt,
      node.get("name").asText,
      node.get("key").asText,
      node.get("value").asText,
      node.get("hashedColumns").asInt,
      node.get("prefixColumns").asInt,
      node.get("mayHashFewer").asBoolean,
      node.get("from").asInt,
      node.get("to").asInt)
    Plan(
      json.get("mover").asText,
      side(json.get("from")),
      side(json.get("to")),
      json.get("versions").asScala.map(_.asLong).toList,
      json.get("changelog").asBoolean,
      json.get("stores").asScala.map(store).toList)
  }
}

/**
 * A store's rows, each in the partition where it lies: its key, and all its bytes.
 *
 * @param hashed The columns of that key which decide the partition.
 */
case class Rows(rdd: RDD[(InternalRow, Array[Byte])], hashed: List[BoundReference])

/** Its constructor takes the session and the plan. */
trait Mover {
  def read(side: Side, store: Store, version: Long): Rows

  /** Writes each version of each store of the plan. */
  def move(): Unit
}
