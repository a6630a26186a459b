package ckpt

import org.apache.spark.sql.catalyst.InternalRow
import org.apache.spark.sql.catalyst.expressions.{BoundReference, XXH64}
import org.apache.spark.sql.catalyst.plans.physical.HashPartitioning
import org.apache.spark.unsafe.Platform

/** Which partition a key belongs in, by the very expression of Spark's shuffle. */
case class Rule(columns: List[BoundReference], partitions: Int) {
  @transient private lazy val expression = HashPartitioning(columns, partitions).partitionIdExpression

  def apply(key: InternalRow): Int = expression.eval(key).asInstanceOf[Int]

  /** The rules that a query would follow whose input came partitioned by some of the columns: the shortest 1,000. */
  def rivals: List[Rule] = (1 to columns.size).iterator
    .flatMap(size => columns.combinations(size).flatMap(_.permutations))
    .filter(_ != columns)
    .take(1000)
    .map(Rule(_, partitions))
    .toList
}

/**
 * @param digest The sum of the rows' hashes, which no order changes.
 * @param misplaced How many rows lie in another partition than the rule says.
 * @param rivals The columns of each other rule that fits every row too, and whether it would move a row elsewhere.
 */
case class Survey(rows: Long, digest: Long, misplaced: Long, rivals: Map[List[Int], Boolean]) {
  def doubt: Option[List[Int]] = rivals.filter(_._2).keys.toList.sortBy(_.size).headOption

  def provesRule: Boolean = misplaced == 0 && doubt.isEmpty

  def +(other: Survey): Survey = Survey(
    rows + other.rows,
    digest + other.digest,
    misplaced + other.misplaced,
    for ((columns, differs) <- rivals; too <- other.rivals.get(columns)) yield columns -> (differs || too))
}

object Survey {
  private class Rival(val now: Rule, val next: Rule, var differs: Boolean = false)

  /** Without a rule, the rows stay in their partitions and are only counted. `next` is the new number of those. */
  def apply(all: Rows, rule: Option[Rule], rivals: Seq[Rule], next: Int): Survey =
    all.rdd.mapPartitionsWithIndex { (partition, rows) =>
      val nextRule = rule.map(_.copy(partitions = next))
      var fitting = rivals.map(rival => new Rival(rival, rival.copy(partitions = next)))
      var count, digest, misplaced = 0L
      for ((key, bytes) <- rows) {
        count += 1
        digest += XXH64.hashUnsafeBytes(bytes, Platform.BYTE_ARRAY_OFFSET, bytes.length, 0)
        if (rule.exists(_(key) != partition)) misplaced += 1
        fitting = fitting.filter(_.now(key) == partition)
        for (rival <- fitting if !rival.differs) rival.differs = nextRule.exists(_(key) != rival.next(key))
      }
      Iterator(Survey(count, digest, misplaced, fitting.map(rival => rival.now.columns.map(_.ordinal) -> rival.differs).toMap))
    }.reduce(_ + _)
}
