import java.sql.Timestamp

import org.apache.spark.sql.{DataFrame, Encoders}
import org.apache.spark.sql.streaming._

/** Spark 4's transformWithState, with each kind of variable and a timer. */
object Variables {
  type Event = (String, Int, Long, Timestamp)

  class Processor extends StatefulProcessor[String, Event, String] {
    @transient private var total: ValueState[Long] = _
    @transient private var amounts: ListState[Long] = _
    @transient private var byShop: MapState[Int, Long] = _

    override def init(outputMode: OutputMode, timeMode: TimeMode): Unit = {
      total = getHandle.getValueState("total", Encoders.scalaLong, TTLConfig.NONE)
      amounts = getHandle.getListState("amounts", Encoders.scalaLong, TTLConfig.NONE)
      byShop = getHandle.getMapState("byShop", Encoders.scalaInt, Encoders.scalaLong, TTLConfig.NONE)
    }

    override def handleInputRows(id: String, rows: Iterator[Event], timers: TimerValues): Iterator[String] = {
      for ((_, shop, amount, _) <- rows.toList.sortBy(_._3)) {
        total.update((if (total.exists()) total.get() else 0L) + amount)
        amounts.appendValue(amount)
        byShop.updateValue(shop, (if (byShop.containsKey(shop)) byShop.getValue(shop) else 0L) + amount)
      }
      getHandle.registerTimer(timers.getCurrentWatermarkInMs() + 20000)
      Iterator(s"$id ${total.get()} ${amounts.get().toList} ${byShop.iterator().toList.sorted}")
    }

    override def handleExpiredTimer(id: String, timers: TimerValues, expired: ExpiredTimerInfo): Iterator[String] =
      Iterator(s"$id timer ${expired.getExpiryTimeInMs()}")
  }

  def apply(events: DataFrame): DataFrame = {
    import events.sparkSession.implicits._
    events.withWatermark("time", "20 seconds").where("id is not null").as[Event].groupByKey(_._1)
      .transformWithState(new Processor, TimeMode.EventTime(), OutputMode.Append()).toDF
  }
}
