package ckpt

import org.apache.hadoop.conf.Configuration
import org.apache.spark.sql.execution.streaming.state._
import org.apache.spark.sql.types.StructType

/** Spark 3's way to open a provider. */
object Providers {
  def open(
      id: StateStoreProviderId,
      key: StructType,
      value: StructType,
      prefixColumns: Int,
      conf: StateStoreConf,
      hadoop: Configuration): StateStoreProvider = {
    val provider = StateStoreProvider.create(conf.providerClass)
    provider.init(id.storeId, key, value, prefixColumns, conf, hadoop)
    provider
  }
}
