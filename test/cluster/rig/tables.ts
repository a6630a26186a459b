import { mavenJars } from './cache.ts';

const alone = { transitive: false };

/** For Spark 3.5. */
export const TABLE_JARS = {
  delta: () => mavenJars('delta', ['io.delta:delta-spark_2.12:3.3.0', 'io.delta:delta-storage:3.3.0'], alone),
  iceberg: () => mavenJars('iceberg', ['org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.9.2'], alone),
  hudi: () => mavenJars('hudi', ['org.apache.hudi:hudi-spark3.5-bundle_2.12:1.0.2'], alone),
};

export const DELTA = {
  'spark.sql.extensions': 'io.delta.sql.DeltaSparkSessionExtension',
  'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
  'spark.databricks.delta.snapshotPartitions': 1,
};
