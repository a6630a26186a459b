package ckpt

import org.apache.hadoop.conf.Configuration
import org.apache.spark.sql.execution.streaming.state._
import org.apache.spark.sql.types.StructType

/** Spark 4's way to open a provider. */
object Providers {
  def open(id: StateStoreProviderId, key: StructType, value: StructType, prefixColumns: Int, conf: StateStoreConf, hadoop: Configuration): StateStoreProvider = {
    val encoding = if (prefixColumns > 0) PrefixKeyScanStateEncoderSpec(key, prefixColumns) else NoPrefixKeyStateEncoderSpec(key)
    StateStoreProvider.createAndInit(id, key, value, encoding, false, conf, new Configuration(hadoop), false, None)
  }
}
