package ckpt

import scala.util.Try

import org.apache.hadoop.conf.Configuration
import org.apache.hadoop.fs.{LocalFileSystem, Path, RawLocalFileSystem}
import org.apache.hadoop.fs.permission.FsPermission

/**
 * Without its native library, Hadoop starts several processes for each local file, to set its mode and to look for links.
 * ckpt's folder on its own machine is private and has no links.
 */
class ScratchFileSystem extends LocalFileSystem(new RawLocalFileSystem {
  override def setPermission(path: Path, permission: FsPermission): Unit = ()
})

object ScratchFileSystem {
  def useIn(hadoop: Configuration): Unit = {
    hadoop.set("fs.file.impl", classOf[ScratchFileSystem].getName)
    hadoop.setBoolean("fs.file.impl.disable.cache", true)
    // It moved in Spark 4.1.
    Seq("streaming", "streaming.checkpointing")
      .map(place => s"org.apache.spark.sql.execution.$place.FileSystemBasedCheckpointFileManager")
      .find(name => Try(Class.forName(name)).isSuccess)
      .foreach(hadoop.set("spark.sql.streaming.checkpointFileManagerClass", _))
  }
}
