"""One Spark driver that runs job after job: driver.py PORT FEED_HOST FEED_PORT

It connects to PORT and answers each line, {"call": "dstream.start", "args": {...}}, with {"value": ...}, with
{"failure": ...} where Spark or the job failed, or with {"bug": ...} where this script did.
"""

import functools
import json
import os
import runpy
import socket
import sys
import threading
import time
import traceback
import warnings

from py4j.protocol import Py4JJavaError
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.streaming import StreamingContext

warnings.simplefilter("ignore", FutureWarning)
SparkContext._ensure_initialized()
jvm = SparkContext._jvm
PATIENCE_SECONDS = 120


class JobFailed(Exception):
    pass


@functools.lru_cache(None)
def python_code(path):
    # No module holds these functions, so they are pickled whole, as those of a job's main script are.
    return runpy.run_path(path)


def stop_context():
    if SparkSession._instantiatedSession:
        SparkSession._instantiatedSession.stop()
    if SparkContext._active_spark_context:
        SparkContext._active_spark_context.stop()
    # A recovery that fails halfway leaves a context that Python never saw.
    leftover = getattr(getattr(jvm.org.apache.spark, "SparkContext$"), "MODULE$").getActive()
    if leftover.isDefined():
        leftover.get().stop()


class Cluster:
    def join(self, core_site):
        """From now on, jobs run on the cluster that this core-site.xml describes."""
        with open(os.path.join(os.environ["HADOOP_CONF_DIR"], "core-site.xml"), "w") as file:
            file.write(core_site)
        jvm.org.apache.hadoop.fs.FileSystem.closeAll()
        if "delta" in os.environ["SPARK_DIST_CLASSPATH"]:
            jvm.org.apache.spark.sql.delta.DeltaLog.clearCache()
        jvm.org.apache.spark.deploy.SparkHadoopUtil.get().conf().reloadConfiguration()
        if SparkContext._active_spark_context:
            SparkContext._active_spark_context._jsc.hadoopConfiguration().reloadConfiguration()


class DStream:
    context = server = receiver = None

    def start(self, code, function, source, paths, conf, now):
        def create():
            context = StreamingContext(SparkContext(conf=SparkConf().setAppName(function).setAll(conf.items())), 1)
            context.checkpoint(paths["checkpoint"])
            if source == "files":
                lines = context.textFileStream(paths["input"])
            else:
                lines = context.socketTextStream(source, int(sys.argv[3]))
            if code.endswith(".py"):
                python_code(code)[function](context, lines, paths["output"])
            else:
                scala = getattr(jvm, os.path.basename(code)[: -len(".scala")])
                getattr(scala, function)(context._jssc.ssc(), lines._jdstream.dstream(), paths["output"])
            return context

        stop_context()
        jvm.HeldClock.set(now)
        self.server = socket.create_server((sys.argv[2], int(sys.argv[3])))
        self.server.setblocking(False)
        self.context = StreamingContext.getOrCreate(paths["checkpoint"], create)
        self.context.start()

    def wait_for(self, condition):
        deadline = time.time() + PATIENCE_SECONDS
        while not condition():
            self.context.awaitTerminationOrTimeout(0.02)
            if time.time() > deadline:
                raise TimeoutError("The job neither went on nor failed")

    def run_batch(self, at):
        listener = self.context._jssc.ssc().progressListener()

        def is_done():
            last = listener.lastCompletedBatch()
            return last.isDefined() and last.get().batchTime().milliseconds() >= at

        jvm.HeldClock.set(at)
        self.wait_for(is_done)
        self.context.awaitTerminationOrTimeout(0.001)

    def send(self, line, now):
        """Returns when the receiver has stored the line and told the driver."""
        scheduler = self.context._jssc.ssc().scheduler()

        def is_connected():
            try:
                self.receiver = self.receiver or self.server.accept()[0]
            except BlockingIOError:
                info = self.context._jssc.ssc().progressListener().receiverInfo(0)
                if info.isDefined() and info.get().lastError():
                    raise JobFailed(info.get().lastError())
            return self.receiver

        jvm.HeldClock.set(now)
        self.wait_for(is_connected)
        self.receiver.sendall(line.encode() + b"\n")
        self.wait_for(scheduler.receiverTracker().hasUnallocatedBlocks)

    def stop_gracefully(self, now):
        """Such a stop needs further batches, so the clock runs. Returns the time at which it ended."""
        stopping = threading.Thread(target=self.context.stop, args=(True, True))
        stopping.start()
        while stopping.join(1) or stopping.is_alive():
            now += 1000
            jvm.HeldClock.set(now)
        return now

    def stop(self):
        if self.context:
            self.context.stop(False, False)
        stop_context()
        for end in filter(None, [self.receiver, self.server]):
            end.close()
        self.context = self.server = self.receiver = None


def iceberg_table(session, folder):
    """Makes the catalog "tables", in which the folder .../hadoop/out is the table hadoop.out."""
    warehouse, namespace, name = folder.rsplit("/", 2)
    session.conf.set("spark.sql.catalog.tables", "org.apache.iceberg.spark.SparkCatalog")
    for key, value in {"type": "hadoop", "warehouse": warehouse, "cache-enabled": "false"}.items():
        session.conf.set("spark.sql.catalog.tables." + key, value)
    return f"tables.{namespace}.{name}"


class Query:
    session = query = None

    def start(self, code, function, sink, paths, conf, options):
        self.session = SparkSession.builder.getOrCreate().newSession()
        for key, value in conf.items():
            self.session.conf.set(key, value)
        self.sink, self.output = sink, paths["output"]
        rows = python_code(code)[function](self.session, paths["input"])
        if sink == "noop":
            rows = rows.observe("seen", F.collect_list("value").alias("values"))
        writer = rows.writeStream.format(sink).option("checkpointLocation", paths["checkpoint"]).options(**options)
        if sink == "iceberg":
            table = iceberg_table(self.session, self.output)
            self.session.sql(f"create table if not exists {table} (value string) using iceberg")
            self.query = writer.toTable(table)
        elif sink == "delta by name":
            self.query = writer.foreachBatch(self.append_by_name).start()
        elif sink == "memory":
            self.query = writer.outputMode("complete").queryName("result").start()
        else:
            self.query = writer.start(None if sink == "noop" else self.output)

    def append_by_name(self, rows, batch):
        rows.write.format("delta").mode("append").options(txnAppId="orders", txnVersion=batch).save(self.output)

    def sql(self, statement, output):
        session = SparkSession.builder.getOrCreate().newSession()
        iceberg_table(session, output)
        session.sql(statement).collect()

    def repartition(self, checkpoint, partitions):
        session = SparkSession.builder.getOrCreate().newSession()
        session._jsparkSession.streamingCheckpointManager().repartition(checkpoint, partitions, True)

    def append(self, table, line):
        session = SparkSession.builder.getOrCreate()
        session.range(1, numPartitions=1).select(F.lit(line).alias("value")).write.format("delta").mode("append").save(table)

    def drain(self):
        # The first call may be answered by a trigger that listed the input before its newest file was there.
        self.query.processAllAvailable()
        self.query.processAllAvailable()

    def rows(self):
        if self.sink == "noop":
            seen = [json.loads(p.json()).get("observedMetrics") for p in self.query._jsq.recentProgress()]
            return [value for metrics in seen if metrics for value in metrics["seen"]["values"]]
        if self.sink == "memory":
            table = self.session.table("result")
        elif self.sink == "iceberg":
            table = self.session.table(iceberg_table(self.session, self.output))
        elif self.sink.startswith("delta"):
            table = self.session.read.format("delta").load(self.output)
        else:
            table = self.session.read.format(self.sink).schema("value string").load(self.output)
        return [row["value"] for row in table.collect()]

    def stop(self):
        if self.query:
            self.query.stop()
        self.query = None
        state = jvm.org.apache.spark.sql.execution.streaming.state
        getattr(getattr(state, "StateStore$"), "MODULE$").stop()


def causes(error):
    text = str(error)
    lines = [line.strip() for line in text.splitlines() if line.startswith((": ", "Caused by: "))]
    return " ".join(line[:300] for line in dict.fromkeys(lines[:1] + lines[-1:])) or text[:600]


targets = {"cluster": Cluster(), "dstream": DStream(), "query": Query()}
channel = socket.create_connection(("127.0.0.1", int(sys.argv[1]))).makefile("rw", encoding="utf-8")
for line in channel:
    request = json.loads(line)
    target, method = request["call"].split(".")
    try:
        answer = {"value": getattr(targets[target], method)(**request["args"])}
    except (Py4JJavaError, PySparkException, JobFailed) as error:
        traceback.print_exc()
        answer = {"failure": causes(error)}
    except Exception:
        answer = {"bug": traceback.format_exc()}
    print(json.dumps(answer), file=channel, flush=True)
